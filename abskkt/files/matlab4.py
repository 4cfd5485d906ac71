"""MATLAB .mat files of version 4: a row of headers, each followed by its numbers."""

import struct
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from abskkt.errors import InputError
from abskkt.files import sparse
from abskkt.files.stored import COMPLEX, MAX_VARIABLES, Stored, Variables, reading

_HEADER_SIZE = 20
_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
_FULL, _TEXT, _SPARSE = range(3)


class _Header(NamedTuple):
    dtype: np.dtype[Any]
    layout: int
    shape: tuple[int, int]
    imaginary: int
    name_size: int


def is_matlab4(head: bytes) -> bool:
    return _parse(head[:_HEADER_SIZE]) is not None


def open_mat4(path: Path) -> Variables:
    variables: dict[str, Callable[[], Stored]] = {}
    position, end = 0, path.stat().st_size
    with path.open("rb") as file:
        for _ in range(MAX_VARIABLES + 1):
            if position == end:
                return variables
            file.seek(position)
            if (header := _parse(file.read(_HEADER_SIZE))) is None:
                raise ValueError(f"no variable begins at byte {position:,}")
            name = file.read(header.name_size).rstrip(b"\0").decode("latin-1")
            start, (rows, columns) = file.tell(), header.shape
            position = start + rows * columns * header.dtype.itemsize * (1 + header.imaginary)
            if position > end:
                raise InputError(f"the file is truncated within variable {name}")
            variables[name] = partial(_open_variable, path, name, header, start)
    raise InputError(f"it holds more than {MAX_VARIABLES:,} variables")


def _parse(data: bytes) -> _Header | None:
    if len(data) < _HEADER_SIZE:
        return None
    for order, base in (("<", 0), (">", 1000)):
        code, rows, columns, imaginary, name_size = struct.unpack(order + "5I", data)
        precision, layout = divmod(code - base, 10)
        known = 0 <= precision < len(_TYPES) and layout <= _SPARSE
        if known and imaginary <= 1 and 0 < name_size < 4096:
            dtype = np.dtype(order + _TYPES[precision])
            return _Header(dtype, layout, (rows, columns), imaginary, name_size)
    return None


def _open_variable(path: Path, name: str, header: _Header, start: int) -> Stored:
    place, (rows, columns) = f"{path}: variable {name}", header.shape

    def numbers() -> Any:
        flat = np.fromfile(path, header.dtype, rows * columns, offset=start)
        return flat.astype(header.dtype.newbyteorder("="), copy=False).reshape(columns, rows).T

    with reading(place):
        if header.imaginary or (header.layout == _SPARSE and columns == 4):
            raise InputError(COMPLEX)
        if header.layout == _FULL:
            return Stored(place, header.shape, numbers)
        if header.layout == _TEXT:
            return Stored(
                place, header.shape, lambda: numbers().astype("u1").tobytes().decode(), True
            )
        if rows == 0 or columns != 3:
            raise InputError("this sparse matrix is damaged")
        triples = numbers()  # row, column and value; the last one holds the shape
        i, j = triples[:, :2].T.astype(np.int64)
        shape = int(i[-1]), int(j[-1])
        matrix = sparse.from_coordinates(triples[:-1, 2], i[:-1] - 1, j[:-1] - 1, shape)
        return Stored(place, shape, lambda: matrix)
