"""Residuals f − Kz of a scaled system, and the sizes that their errors are measured against."""

import numpy as np

from abskkt.arrays import EPS, Array
from abskkt.auto.scaling import Scaled
from abskkt.kernels import blas
from abskkt.kernels.accurate import accurate_difference, product_noise, product_terms

_ROWS = 128


def accurate_residual(
    scaled: Scaled, f: Array, high: Array, low: Array, depth: int
) -> tuple[Array, Array]:
    """f − K(high + low), and a bound on its error. Depth 2 gives about twice double precision."""
    system, n = scaled.system, scaled.system.n
    x, y = (high[:n], low[:n]), (high[n:], low[n:])
    Bx, _ = product_terms(system.B, scaled.largest, x, None, depth)
    Ax, Aty = product_terms(system.A, scaled.largest, x, y, depth)
    r = np.vstack([accurate_difference(f[:n], Bx + Aty), accurate_difference(f[n:], Ax)])
    noise = product_noise(max(n, system.m), depth) * _reach(scaled, high)
    return r, noise + EPS * np.abs(r)


def updated_residual(scaled: Scaled, r: Array, step: Array) -> tuple[Array, Array]:
    """r − K·step in plain double, and a bound on the error that this adds."""
    system, n = scaled.system, scaled.system.n
    r = np.array(r, order="F")
    blas.gemm(-1, system.B, step[:n], 1, r[:n])
    blas.gemm(-1, system.A.T, step[n:], 1, r[:n])
    blas.gemm(-1, system.A, step[:n], 1, r[n:])
    return r, EPS * np.sqrt(n) * _reach(scaled, step)


def term_sizes(scaled: Scaled, z: Array) -> Array:
    """For each row of Kz, the norm of the row times that of the unknowns that occur in it."""
    system, n = scaled.system, scaled.system.n
    x, y = z[:n], z[n:]
    return np.vstack([_sizes(system.B.T, x) + _sizes(system.A.T, y), _sizes(system.A, x)])


def constraint_sizes(A: Array, x: Array, units: Array) -> Array:
    """`term_sizes` of A's rows, with x in other units; at least |A||x|, whatever underflows."""
    return np.maximum(_sizes(A / units, units[:, None] * x), blas.product(np.abs(A), np.abs(x)))


def _sizes(M: Array, X: Array) -> Array:
    sizes, squares = np.zeros((len(M), X.shape[1]), order="F"), X * X
    for i in range(0, len(M), _ROWS):
        blas.gemm(1, (M[i : i + _ROWS] != 0).astype(np.float64), squares, 0, sizes[i : i + _ROWS])
    return blas.row_norms(M)[:, None] * np.sqrt(sizes)


def _reach(scaled: Scaled, z: Array) -> Array:
    """max|K|·‖z‖₂ for each row, where the rows of A see only x."""
    n = scaled.system.n
    reach = np.empty(z.shape)
    reach[:n], reach[n:] = blas.row_norms(z.T), blas.row_norms(z[:n].T)
    return scaled.largest * reach
