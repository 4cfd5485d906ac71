"""LU with row interchanges, of a square or tall matrix."""

import numpy as np

from abskkt.arrays import Array, Indices
from abskkt.errors import BreakdownError
from abskkt.kernels import blas, lapack

PANEL = 256


def factor_lu(A: Array, what: str) -> Indices:
    """Overwrite A with L and U, and return `order` such that A[order] = LU."""
    order = lapack.permutation(_recursive_lu(A), len(A))
    if len(zeros := np.flatnonzero(A.diagonal() == 0)):
        raise BreakdownError(f"implicit LU met an exact zero pivot at row {zeros[0] + 1} of {what}")
    return order


def _recursive_lu(A: Array) -> lapack.Pivots:
    """Halving the columns moves most of DGETRF's work into a few large products."""
    if A.shape[1] <= PANEL:
        return lapack.getrf(A)
    half = A.shape[1] // 2
    left, right = A[:, :half], A[:, half:]
    first = _recursive_lu(left)
    lapack.laswp(right, first)
    blas.triangular_solve(left[:half], right[:half], lower=True, unit=True)
    blas.gemm(-1, left[half:], right[:half], 1, right[half:])
    second = _recursive_lu(right[half:])
    lapack.laswp(left[half:], second)
    return np.concatenate([first, second + half])


class SquareLU:
    """The factors of a square matrix, which they overwrite."""

    def __init__(self, A: Array, what: str) -> None:
        self._order, self._LU = factor_lu(A, what), A

    def solve(self, X: Array) -> None:
        X[...] = X[self._order]
        blas.triangular_solve(self._LU, X, lower=True, unit=True)
        blas.triangular_solve(self._LU, X, lower=False)
