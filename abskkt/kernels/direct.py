"""BLAS and LAPACK on whole small arrays, through SciPy's wrappers, which cost less to call."""

from typing import Any

import numpy as np
from scipy.linalg.blas import dgemm, dgemv, dnrm2, idamax
from scipy.linalg.lapack import dgetrf, dgetrs

from abskkt.core.arrays import Array
from abskkt.kernels import blas
from abskkt.kernels.operations import note

_SMALL = 2**13  # entries that the wrappers may copy in less time than a call in place costs


def factor_lu(A: Array) -> tuple[Array, Any]:
    """A zero pivot shows as infinities in what is solved with it."""
    note("dgetrf", *A.shape)
    LU, pivots, _ = dgetrf(A)
    return LU, pivots


def solve_lu(factors: tuple[Array, Any], X: Array) -> Array:
    note("dgetrs", len(X), X.size // len(X))
    # The wrapper renumbers the pivots in place for a moment, so threads must not share them.
    solution: Array = dgetrs(factors[0], factors[1].copy(), X)[0]
    return solution


def add_product(alpha: float, A: Array, x: Array, y: Array | None = None) -> Array:
    """y + αAx, as a new vector."""
    note("dgemv", *A.shape)
    result: Array = dgemv(alpha, A, x) if y is None else dgemv(alpha, A, x, 1.0, y)
    return result


def product(A: Array, X: Array) -> Array:
    """AX, for a vector or a matrix X."""
    if not (0 < A.size <= _SMALL and 0 < X.size <= _SMALL):
        return blas.product(A, X if X.flags.forc else np.asfortranarray(X))
    if X.ndim == 1:
        return add_product(1.0, A, X)
    note("dgemm", len(A), X.shape[1], len(X))
    result: Array = dgemm(1.0, A, X)
    return result


def column_norms(X: Array) -> Array:
    """Their 2-norms, safe from overflow and underflow."""
    return np.array([dnrm2(column) for column in X.T]) if len(X) else np.zeros(X.shape[1])


def norm(x: Array) -> float:
    """The 2-norm of a vector that is not empty."""
    return float(dnrm2(x))


def largest_entry(X: Array) -> float:
    entries = X.ravel("K")
    return abs(entries.item(idamax(entries)))
