"""Scale K to WKW, where W is a diagonal of powers of two, so that no digit changes.

Rounding is relative to each entry, so it looks the same under every scaling. A matrix that is
clearly regular under any one scaling is therefore not singular up to rounding.

The unknowns that B touches get their units from B alone, by Ruiz's equilibration. Units then
spread along A: to the rows that hold such unknowns, to the other unknowns in those rows, and so on.
Every row of K ends with a largest entry near 1. Only exponents are added, so nothing overflows.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from abskkt.auto.blocks import Matrix
from abskkt.auto.thresholds import EVEN_BITS, SWEEPS, UNSCALED_RANGE
from abskkt.core.arrays import Array, is_sparse
from abskkt.kernels.direct import largest_entry
from abskkt.kernels.moves import holding

Exponents = NDArray[np.int32]

_NONE = -12_000  # the exponent of 0; two of them and a real one still add up in 16 bits
_ROWS = 64  # read at a time, so that a second look at them finds them in the cache


class Scaling(NamedTuple):
    """The powers of two on the diagonal of W."""

    x: Exponents
    y: Exponents
    largest: float  # a bound on the scaled entries, and near the largest

    @property
    def exponents(self) -> Exponents:
        return np.concatenate([self.x, self.y], dtype=np.int32)


def scale(B: Matrix | None, A: Matrix, C: Matrix | None = None) -> Scaling:
    """The exponents of W for x and for y.

    Without a B, this brings the columns of A to one size, then its rows, then its columns.
    """
    m, n = A.shape
    x, level = (np.full(n, _NONE, np.int32), 0) if B is None else _units_of_hessian(B)
    # A large entry of C sets the scale of its row, and must not drag the others down with it.
    most = np.full(m, -_NONE) if C is None else (level - _Magnitudes(C).rows(np.zeros(m, int))) // 2
    entries, y = _Magnitudes(A), np.full(m, _NONE, np.int32)

    def fill(units: Exponents, maxima: Exponents, cap: Exponents | int = -_NONE) -> bool:
        """Give units to those that have none and that `maxima` reaches. True if any got some."""
        reached = (units == _NONE) & (maxima > _NONE // 2)
        np.copyto(units, np.minimum(level - maxima, cap), where=reached, casting="unsafe")
        return bool(reached.any())

    for _ in range(SWEEPS if B is not None else 0):
        if not (fill(y, entries.rows(x), most) and (x == _NONE).any()):
            break
        fill(x, entries.columns(y))
    if (y == _NONE).any():  # out of reach of B
        provisional = x.copy()
        if (x == _NONE).any():
            fill(provisional, entries.columns(np.zeros(m, np.int32)))
        fill(y, entries.rows(provisional), most)
        np.copyto(y, np.where(most < -_NONE // 4, most, 0), where=y == _NONE, casting="unsafe")
    if (x == _NONE).any():
        fill(x, entries.columns(y))
        x[x == _NONE] = 0
    return Scaling(x, y, 2.0**level)


def _units_of_hessian(B: Matrix) -> tuple[Exponents, int]:
    """Units for the rows of B that are not zero, and the exponent of the largest scaled entry."""
    units = np.zeros(B.shape[0], np.int32)
    if not is_sparse(B) and B.size:
        # A few columns often show that every row comes near the largest entry.
        least, most = _row_maxima(B[:, :_ROWS]).min(), largest_entry(B)
        if 1 / UNSCALED_RANGE < most <= least * 2**EVEN_BITS and most < UNSCALED_RANGE:
            return units, int(np.frexp(most)[1])
    entries = _Magnitudes(B if is_sparse(B) else B.T)
    for _ in range(1 if entries.is_diagonal() else SWEEPS):
        maxima = entries.rows(units)
        curved = maxima > _NONE // 2
        change = np.where(curved, -((maxima + units + 1) // 2), 0)
        units += change
        if np.abs(change).max(initial=0) <= 1:
            break
    return np.where(curved, units, _NONE), 0


class _Magnitudes:
    """The exponent of the largest entry in each row or column of M, once the others are scaled."""

    def __init__(self, M: Matrix) -> None:
        self._M = M

    def is_diagonal(self) -> bool:
        """A cheap test for a diagonal CSR matrix. Always False for a dense one."""
        M = self._M
        return is_sparse(M) and M.nnz <= M.shape[0] and bool((M.indices == self._row_of).all())

    def rows(self, columns: Exponents) -> Exponents:
        M = self._M
        if is_sparse(M):
            return _maxima_at(self._row_of, self._exponents + columns.take(M.indices), M.shape[0])
        if not columns.any():
            return _exponents(_row_maxima(M))
        maxima: Exponents = (self._exponents + columns.astype(np.int16)).max(axis=1, initial=_NONE)
        return maxima.astype(np.int32)

    def columns(self, rows: Exponents) -> Exponents:
        M = self._M
        if is_sparse(M):
            return _maxima_at(M.indices, self._exponents + rows.take(self._row_of), M.shape[1])
        scaled = self._exponents + rows.astype(np.int16)[:, None]
        maxima: Exponents = scaled.max(axis=0, initial=_NONE).astype(np.int32)
        return maxima

    @cached_property
    def _row_of(self) -> Exponents:
        return row_of_each(self._M)

    @cached_property
    def _exponents(self) -> Exponents:
        M = self._M
        if is_sparse(M):
            return _exponents(M.data)
        exponents = np.empty(M.shape, np.int16)
        for i in range(0, len(M), _ROWS):
            exponents[i : i + _ROWS] = _exponents(M[i : i + _ROWS])
        return exponents


def scaled(M: Matrix, rows: Exponents, columns: Exponents) -> Matrix:
    """M with its rows and columns times these powers of two; M itself if they are all 1."""
    if is_sparse(M):
        values = np.ldexp(
            M.data, rows.repeat(M.indptr[1:] - M.indptr[:-1]) + columns.take(M.indices)
        )
        return holding(M, values)
    if not (rows.any() or columns.any()):
        return M
    if not M.flags.c_contiguous and M.flags.f_contiguous:
        return scaled(M.T, columns, rows).T
    result = np.empty(M.shape)
    for i in range(0, len(M), _ROWS):
        powers = rows[i : i + _ROWS, None] + columns if columns.any() else rows[i : i + _ROWS, None]
        np.ldexp(M[i : i + _ROWS], powers, out=result[i : i + _ROWS])
    return result


def row_maxima(M: Matrix) -> Array:
    """The largest |entry| of each row."""
    if not is_sparse(M):
        return _row_maxima(M)
    sizes = np.zeros(M.shape[0])
    np.maximum.at(sizes, row_of_each(M), np.abs(M.data))
    return sizes


def row_of_each(M: Matrix) -> Exponents:
    """The row of each stored entry of a matrix in compressed rows."""
    starts = M.indptr
    return np.arange(len(starts) - 1, dtype=np.int32).repeat(starts[1:] - starts[:-1])


def _row_maxima(M: Array) -> Array:
    height = _ROWS if M.flags.c_contiguous else max(len(M), 1)
    sizes = np.empty(len(M))
    for i in range(0, len(M), height):
        rows = M[i : i + height]
        sizes[i : i + height] = np.maximum(
            rows.max(axis=1, initial=0), -rows.min(axis=1, initial=0)
        )
    return sizes


def _maxima_at(places: Exponents, values: Exponents, count: int) -> Exponents:
    maxima = np.full(count, _NONE, np.int32)
    np.maximum.at(maxima, places, values.astype(np.int32, copy=False))
    return maxima


def _exponents(sizes: Array) -> Exponents:
    exponents = np.frexp(sizes)[1]
    return exponents if sizes.all() else np.where(sizes == 0, np.int32(_NONE), exponents)
