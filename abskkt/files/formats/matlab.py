"""MATLAB .mat files of versions 5 to 7.

scipy.io.loadmat trusts the sizes and type codes in a file, and a damaged one can crash the
interpreter. Checking them takes a walk over every tag, which leaves nothing for it to do.
"""

import struct
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from math import prod
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from abskkt.core.limits import require_memory
from abskkt.errors import InputError
from abskkt.files.formats import sparse
from abskkt.files.stored import (
    COMPLEX,
    MAX_TEXT,
    MAX_VARIABLES,
    Stored,
    Struct,
    Variables,
    reading,
)

HEADER_SIZE = 128
_BYTE_ORDERS = {b"\0\1IM": "<", b"\1\0MI": ">"}
_CHUNK = 2**20
_MATRIX, _COMPRESSED = 14, 15
_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8"}
_TYPES |= {13: "u8", 16: "u1", 17: "u2", 18: "u4"}
_STRUCT, _CHAR, _SPARSE, _SINGLE, _LAST_NUMERIC, _OPAQUE = 2, 4, 5, 7, 15, 17
_OTHER_CLASSES = {1: "cell", 2: "struct"}
_NOT_NUMBERS = {"cell": "a cell array", "struct": "an array of structs"}
_COMPLEX_FLAG, _LOGICAL_FLAG = 0x800, 0x200


@dataclass(frozen=True)
class _Extent:
    """Where one variable lies in the file."""

    start: int
    size: int
    compressed: bool
    order: str
    field: int = 0  # where a field of it begins, in unpacked bytes


class _Header(NamedTuple):
    name: str
    shape: tuple[int, ...]
    flags: int

    @property
    def kind(self) -> int:
        return self.flags & 0xFF


class _Cursor:
    """Reads one variable, and never unpacks more than it is asked for."""

    def __init__(self, file: BinaryIO, extent: _Extent) -> None:
        file.seek(extent.start)
        self._file, self._left, self._order = file, extent.size, extent.order
        self._inflater = zlib.decompressobj() if extent.compressed else None
        self._padding, self._position, self._is_field = 0, 0, extent.field > 0
        if extent.compressed:
            code, _size = self._word(), self._word()
            if code != _MATRIX:
                raise ValueError("a packed block holds no variable")
        self._skip(extent.field - self._position if extent.field else 0)

    def header(self) -> _Header:
        flags = self._integers(2)
        if len(flags) != 2:
            raise ValueError("a variable has no class")
        shape = () if flags[0] & 0xFF == _OPAQUE else self._integers(64)
        name = self.element(4096).tobytes().decode("latin-1")
        if min(shape, default=0) < 0:
            raise ValueError("a size is negative")
        return _Header(name, shape, flags[0])

    def element(self, most: int) -> NDArray[Any]:
        """The next run of numbers, of which there may be `most`."""
        return self.numbers(*self.tag(), most)

    def tag(self) -> tuple[np.dtype[Any], int]:
        """The type of the next run of numbers, and its size in bytes."""
        self._read(self._padding)
        code = self._word()
        if code >> 16:  # up to four bytes are kept inside the tag
            code, size = code & 0xFFFF, code >> 16
            self._padding = -size % 4
        else:
            size = self._word()
            self._padding = -size % 8
        if code not in _TYPES:
            raise ValueError(f"unknown data type {code}")
        return np.dtype(self._order + _TYPES[code]), size

    def numbers(self, dtype: np.dtype[Any], size: int, most: int) -> NDArray[Any]:
        if size > most * dtype.itemsize:
            raise ValueError("there is more data than the sizes allow")
        require_memory(size, "it")
        return self._read(size).view(dtype).astype(dtype.newbyteorder("="), copy=False)

    def fields(self) -> Iterator[tuple[str, int, bool]]:
        """After a struct's header: each field's name, where it begins, and if it is a struct."""
        (width,) = self._integers(1)
        names = self.element(64 * MAX_VARIABLES).tobytes()
        if len(names) > width * MAX_VARIABLES:
            raise InputError(f"it has more than {MAX_VARIABLES:,} fields")
        self._read(self._padding)
        for start in range(0, len(names), max(width, 1)):
            code, size = self._word(), self._word()
            if code != _MATRIX:
                raise ValueError("a field holds no variable")
            end = self._position + size
            require_memory(end, "it")
            if size:
                name = names[start : start + width].partition(b"\0")[0]
                *_, flags = self._word(), self._word(), self._word()
                yield name.decode("latin-1"), end - size, flags & 0xFF == _STRUCT
            self._skip(end - self._position)
        self.finish()

    def finish(self) -> None:
        """Read on to the checksum, which alone shows a changed digit."""
        if self._inflater and not self._is_field:  # listing the fields has done so
            for _ in range(16):
                self._next(8)
            if not self._inflater.eof:
                raise ValueError("a packed variable does not end where it should")

    def _skip(self, size: int) -> None:
        for done in range(0, size, _CHUNK):
            self._read(min(size - done, _CHUNK))

    def _word(self) -> int:
        return int(self._read(4).view(self._order + "u4")[0])

    def _integers(self, most: int) -> tuple[int, ...]:
        return tuple(map(int, self.element(most)))

    def _read(self, size: int) -> NDArray[np.uint8]:
        data, done = np.empty(size, np.uint8), 0
        while done < size:
            piece = self._next(min(size - done, _CHUNK))
            if not piece:
                raise EOFError("a variable ends early")
            data[done : done + len(piece)] = np.frombuffer(piece, np.uint8)
            done += len(piece)
        self._position += size
        return data

    def _next(self, most: int) -> bytes:
        if self._inflater is None:
            return self._from_file(most)
        while not self._inflater.eof:
            packed = self._inflater.unconsumed_tail or self._from_file(2**14)
            piece = self._inflater.decompress(packed, most)
            if piece or not packed:
                return piece
        return b""

    def _from_file(self, most: int) -> bytes:
        data = self._file.read(min(most, self._left))
        self._left -= len(data)
        return data


def is_matlab(head: bytes) -> bool:
    return head[124:HEADER_SIZE] in _BYTE_ORDERS


def open_mat(path: Path) -> Variables:
    variables: dict[str, Callable[[], Stored]] = {}
    end = path.stat().st_size
    with path.open("rb") as file:
        order, position = _BYTE_ORDERS[file.read(HEADER_SIZE)[124:]], HEADER_SIZE
        for _ in range(MAX_VARIABLES + 1):
            if position == end:
                return variables
            file.seek(position)
            code, size = struct.unpack(order + "II", file.read(8).ljust(8, b"\0"))
            if position + 8 + size > end:
                raise InputError(
                    f"the file is truncated: the variable at byte {position:,} needs "
                    f"{size + 8:,} bytes, and {end - position:,} are left"
                )
            if code not in (_MATRIX, _COMPRESSED):
                raise ValueError(f"no variable begins at byte {position:,}")
            extent = _Extent(position + 8, size, code == _COMPRESSED, order)
            header = _Cursor(file, extent).header()
            if header.name:  # MATLAB keeps its objects in a nameless one
                variables[header.name] = _variable(path, extent, header)
            position += 8 + size
    raise InputError(f"it holds more than {MAX_VARIABLES:,} variables")


def not_numbers(kind: str | None) -> InputError:
    what = _NOT_NUMBERS.get(kind or "", "a MATLAB object")
    return InputError(f"it is {what}, not an array of numbers")


def _variable(path: Path, extent: _Extent, header: _Header) -> Callable[[], Stored]:
    if header.kind == _STRUCT and prod(header.shape) == 1:
        return _struct(path, extent, header.name)
    return partial(_open_variable, path, extent, header)


def _struct(path: Path, extent: _Extent, name: str) -> Struct:
    return Struct(f"{path}: variable {name}", partial(_fields, path, extent, name))


def _fields(path: Path, extent: _Extent, name: str) -> Variables:
    fields: dict[str, Callable[[], Stored]] = {}
    with path.open("rb") as file:
        cursor = _Cursor(file, extent)
        if prod(cursor.header().shape) != 1:  # a field that is an array of structs
            return fields
        for key, start, is_struct in cursor.fields():
            where = path, replace(extent, field=start), f"{name}.{key}"
            fields[key] = _struct(*where) if is_struct else partial(_open_field, *where)
    return fields


def _open_field(path: Path, extent: _Extent, name: str) -> Stored:
    with path.open("rb") as file:
        header = _Cursor(file, extent).header()
    return _variable(path, extent, header._replace(name=name))()


def _open_variable(path: Path, extent: _Extent, header: _Header) -> Stored:
    place = f"{path}: variable {header.name}"
    with reading(place):
        if not _CHAR <= header.kind <= _LAST_NUMERIC:
            raise not_numbers(_OTHER_CLASSES.get(header.kind))
        if header.flags & _COMPLEX_FLAG:
            raise InputError(COMPLEX)
        is_sparse = header.kind == _SPARSE or _is_sparse_logical(path, extent, header)
    unpack = partial(_unpack, path, extent, is_sparse)
    return Stored(place, header.shape, unpack, is_text=header.kind == _CHAR, is_sparse=is_sparse)


def _is_sparse_logical(path: Path, extent: _Extent, header: _Header) -> bool:
    """Octave gives it the class of a dense one, but it begins with row indices, not with bytes."""
    if not header.flags & _LOGICAL_FLAG:
        return False
    with path.open("rb") as file:
        cursor = _Cursor(file, extent)
        cursor.header()
        dtype, _ = cursor.tag()
    return dtype.kind == "i" and dtype.itemsize == 4


def _unpack(path: Path, extent: _Extent, is_sparse: bool) -> Any:
    with path.open("rb") as file:
        cursor = _Cursor(file, extent)
        header = cursor.header()
        value: Any
        if header.kind == _CHAR:
            value = "".join(map(chr, cursor.element(MAX_TEXT).astype(np.uint16)))
        elif is_sparse:
            value = _unpack_sparse(cursor, header)
        else:
            value = cursor.element(prod(header.shape)).reshape(header.shape, order="F")
            if header.kind == _SINGLE:  # whole numbers are stored in the least type that fits
                value = value.astype(np.float32, copy=False)
        cursor.finish()
    return value


def _unpack_sparse(cursor: _Cursor, header: _Header) -> Any:
    height, width = header.shape
    room = height * width + 1000  # spalloc may have reserved more than is used
    rows, starts = cursor.element(room), cursor.element(width + 1)
    dtype, size = cursor.tag()
    logical = header.flags & _LOGICAL_FLAG
    if logical and size <= rows.size:  # MATLAB writes bytes, and tags them as doubles
        dtype = np.dtype(np.uint8)
    values = cursor.numbers(dtype, size, room)
    return sparse.from_columns(values != 0 if logical else values, rows, starts, header.shape)
