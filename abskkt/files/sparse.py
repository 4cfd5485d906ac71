"""Build sparse matrices from untrusted indices, which SciPy's C code follows unchecked."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from abskkt.errors import InputError

_DAMAGED = "the indices of this sparse matrix are damaged"


def from_coordinates(
    values: NDArray[Any], rows: NDArray[Any], columns: NDArray[Any], shape: tuple[int, ...]
) -> Any:
    from scipy.sparse import coo_array

    for indices, size in zip((rows, columns), shape, strict=True):
        if indices.dtype.kind not in "iu" or not indices.shape == values.shape == (values.size,):
            raise InputError(_DAMAGED)
        if indices.size and not 0 <= indices.min() <= indices.max() < size:
            raise InputError(f"{_DAMAGED}: some lie outside it")
    single = values.dtype.kind == "f" and values.itemsize == 4
    values = values.astype(np.float32 if single else np.float64)
    return coo_array((values, (rows.astype(np.intp), columns.astype(np.intp))), shape=shape)


def from_columns(
    values: NDArray[Any], rows: NDArray[Any], starts: NDArray[Any], shape: tuple[int, ...]
) -> Any:
    """Compressed columns: `starts` tells where each begins in `rows` and `values`."""
    if starts.dtype.kind not in "iu" or starts.shape != (shape[1] + 1,):
        raise InputError(_DAMAGED)
    lengths: NDArray[Any] = np.diff(starts.astype(np.int64))
    count = int(starts[-1])
    if starts[0] != 0 or starts.min() < 0 or (lengths < 0).any():
        raise InputError(_DAMAGED)
    if count > min(values.size, rows.size):
        raise InputError(_DAMAGED)
    columns = np.repeat(np.arange(shape[1]), lengths)
    return from_coordinates(values.ravel()[:count], rows.ravel()[:count], columns, shape)
