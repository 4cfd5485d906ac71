"""BLAS and LAPACK on whole small arrays, through SciPy's wrappers, which cost less to call."""

from typing import Any

from scipy.linalg.blas import dgemm, idamax
from scipy.linalg.lapack import dgetrf, dgetrs

from abskkt.arrays import Array
from abskkt.kernels.operations import note


def factor_lu(A: Array) -> tuple[Array, Any]:
    """A zero pivot shows as infinities in what is solved with it."""
    note("dgetrf", *A.shape)
    LU, pivots, _ = dgetrf(A)
    return LU, pivots


def solve_lu(factors: tuple[Array, Any], X: Array) -> Array:
    note("dgetrs", *X.shape)
    # The wrapper renumbers the pivots in place for a moment, so threads must not share them.
    solution: Array = dgetrs(factors[0], factors[1].copy(), X)[0]
    return solution


def add_product(alpha: float, A: Array, X: Array, Y: Array | None = None) -> Array:
    """Y + αAX, as a new array."""
    note("dgemm", *A.shape, X.shape[1])
    result: Array = dgemm(alpha, A, X) if Y is None else dgemm(alpha, A, X, 1.0, Y)
    return result


def largest_entry(X: Array) -> float:
    entries = X.ravel("K")
    return abs(entries.item(idamax(entries)))
