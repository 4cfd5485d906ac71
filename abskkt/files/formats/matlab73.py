"""MATLAB .mat files of version 7.3, which are HDF5 files. SciPy does not read them; h5py does."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abskkt.core.limits import require_memory
from abskkt.errors import InputError, missing_extra
from abskkt.files.formats import sparse
from abskkt.files.formats.matlab import not_numbers
from abskkt.files.stored import COMPLEX, MAX_TEXT, Stored, Struct, Variables, reading

_INTEGERS = {f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)}
_ARRAY_CLASSES = {"double", "single", "logical", "char", *_INTEGERS}


def is_matlab73(head: bytes) -> bool:
    return head.startswith(b"MATLAB 7.3") or head[124:] in (b"\0\2IM", b"\2\0MI")


def open_mat73(path: Path) -> Variables:
    with _opened(path) as file:
        return _members(path, file, "")


def _members(path: Path, group: Any, prefix: str) -> Variables:
    names = {
        key: prefix + key for key in map(str, group) if not key.startswith("#")
    }  # MATLAB's own
    return {
        key: Struct(f"{path}: variable {name.replace('/', '.')}", partial(_fields, path, name))
        if _is_struct(group, key)
        else partial(_open_variable, path, name)
        for key, name in names.items()
    }


def _is_struct(file: Any, name: str) -> bool:
    try:
        return _class_of(_member(file, name)) == "struct" and hasattr(file[name], "keys")
    except InputError:  # which is said if it is used
        return False


def _class_of(variable: Any) -> str:
    return str(np.asarray(variable.attrs.get("MATLAB_class", "double")).astype(str).item())


def _fields(path: Path, name: str) -> Variables:
    with _opened(path) as file:
        return _members(path, file[name], f"{name}/")


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        import h5py
    except ImportError:
        raise missing_extra("a MATLAB v7.3 file (unlike one from save -v7)", "hdf5") from None
    try:
        with h5py.File(path, "r", locking=False) as file:
            yield file
    except (OSError, LookupError, TypeError, AttributeError) as error:  # h5py's words for damage
        raise ValueError(str(error)) from None


def _member(group: Any, name: str) -> Any:
    """HDF5 can point into other files, which MATLAB never does."""
    import h5py

    if isinstance(group.get(name, getlink=True), h5py.HardLink):
        member = group[name]
        if isinstance(member, h5py.Group) or not (member.external or member.is_virtual):
            return member
    raise InputError("its numbers are missing, or are kept in another place")


def _open_variable(path: Path, name: str) -> Stored:
    place = f"{path}: variable {name.replace('/', '.')}"
    with reading(place), _opened(path) as file:
        variable = _member(file, name)
        kind = _class_of(variable)
        if kind not in _ARRAY_CLASSES:
            raise not_numbers(kind)
        if "MATLAB_sparse" in variable.attrs:  # which holds the number of rows
            rows = int(np.asarray(variable.attrs["MATLAB_sparse"]).item())
            shape = rows, _member(variable, "jc").size - 1
            return Stored(place, shape, partial(_unpack_sparse, path, name, shape), is_sparse=True)
        if variable.attrs.get("MATLAB_empty"):  # it holds its sizes in place of numbers
            sizes = tuple(map(int, _numbers(variable).ravel()))
            empty = np.zeros(sizes if 0 in sizes else (0, 0))
            return Stored(place, empty.shape, lambda: empty)
        unpack = partial(_unpack_text if kind == "char" else _unpack_dense, path, name)
        return Stored(place, variable.shape[::-1], unpack, is_text=kind == "char")


def _numbers(dataset: Any) -> NDArray[Any]:
    if dataset.dtype.names == ("real", "imag"):
        raise InputError(COMPLEX)
    if dataset.dtype.kind not in "biuf":
        raise InputError("it must hold real numbers")
    require_memory(dataset.size * dataset.dtype.itemsize, "it")
    return np.asarray(dataset[()], dtype=dataset.dtype.newbyteorder("="))


def _unpack_dense(path: Path, name: str) -> NDArray[Any]:
    with _opened(path) as file:
        return _numbers(file[name]).T  # MATLAB stores columns, and HDF5 rows


def _unpack_text(path: Path, name: str) -> str:
    codes = _unpack_dense(path, name).ravel()[:MAX_TEXT]
    return "".join(map(chr, codes.astype(np.uint16)))


def _unpack_sparse(path: Path, name: str, shape: tuple[int, int]) -> Any:
    with _opened(path) as file:
        group = file[name]
        # A matrix of zeros has only its column starts.
        values, rows, starts = (
            _numbers(_member(group, key)).ravel() if key in group else np.zeros(0, np.int64)
            for key in ("data", "ir", "jc")
        )
    return sparse.from_columns(values, rows, starts, shape)
