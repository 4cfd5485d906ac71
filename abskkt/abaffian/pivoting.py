"""Row pivoting: take next the equation that is furthest from depending on those already taken."""

from collections.abc import Iterator

import numpy as np

from abskkt.abaffian.recurrence import Recurrence
from abskkt.core.arrays import Array
from abskkt.kernels import blas

_TIE = 1e-10  # of the rows this close to the largest, the first is taken, whatever the rounding
_DELAY = 32  # this many updates of H are applied to the rows in one product
_CANCELLED = 1e-4  # an updated ‖Ha‖² that fell to this share of itself is computed afresh


def largest_first(process: Recurrence, A: Array, sizes: Array) -> Iterator[int]:
    """Each row of A once: always the remaining one with the largest ‖Ha‖ / size.

    The process must take each row before the next is asked for.
    """
    rows = np.array(A.T / np.where(sizes > 0, sizes, 1), order="F")
    lengths = _Lengths(blas.product(process.H, rows) if process.rank else rows)
    while lengths.is_left.any() and process.rank < process.n:
        rank = process.rank
        yield lengths.pop_largest()
        if process.rank > rank:
            lengths.update(*process.last_update)
    yield from lengths.indices[lengths.is_left].tolist()


class _Lengths:
    """‖Ha‖² for the remaining rows, kept up as LAPACK's pivoted QR keeps its column norms.

    The vectors r = Ha are the columns of R − UT, where UT holds the updates not yet applied.
    """

    def __init__(self, R: Array) -> None:
        self.indices = np.arange(R.shape[1])
        self._restart(R)

    def _restart(self, R: Array) -> None:
        self._R, self._pending = R, 0
        self._U, self._T = np.zeros((len(R), _DELAY), order="F"), np.zeros((_DELAY, R.shape[1]))
        self._squares = blas.row_norms(R.T) ** 2
        self._floors = _CANCELLED * self._squares
        self.is_left = np.ones(R.shape[1], dtype=bool)

    def pop_largest(self) -> int:
        left = np.flatnonzero(self.is_left)
        squares = self._squares[left]
        k = left[(squares >= (1 - _TIE) * squares.max()).argmax()]
        self.is_left[k] = False
        return int(self.indices[k])

    def update(self, u: Array, v: Array) -> None:
        """After H ← H − uvᵀ, each r becomes r − tu with t = vᵀr."""
        t = self._products(v)
        self._squares += t * (t * blas.dot(u, u) - 2 * self._products(u))
        self._U[:, self._pending], self._T[self._pending] = u, t
        self._pending += 1
        if self._pending == _DELAY or (self._squares < self._floors)[self.is_left].any():
            R, self.indices = self._R.T[self.is_left].T, self.indices[self.is_left]
            blas.gemm(-1, self._U[:, : self._pending], self._T[: self._pending, self.is_left], 1, R)
            self._restart(R)

    def _products(self, vector: Array) -> Array:
        """vectorᵀr for each r."""
        U, T = self._U[:, : self._pending], self._T[: self._pending]
        return blas.minus_product(blas.product(self._R.T, vector), T.T, blas.product(U.T, vector))
