"""Work on the blocks of K that reads the same whether they are dense or sparse."""

from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from abskkt.auto.thresholds import UNUSED_BITS
from abskkt.core.arrays import EPS, Array, Indices, is_sparse
from abskkt.core.system import AnySystem, Rounding, SparseSystem, System
from abskkt.kernels import direct
from abskkt.kernels.moves import holding

Matrix: TypeAlias = Any  # a dense array, or a sparse one in compressed rows

_ROWS = 256  # of a dense |M| that are held at a time


def times(M: Matrix, X: Matrix) -> Matrix:
    """MX, on SciPy's BLAS if both are dense."""
    if is_sparse(M) or is_sparse(X):
        return M @ X
    return direct.product(M, X)


def sizes_times(M: Matrix, X: Matrix) -> Matrix:
    """|M|·X"""
    if is_sparse(M):
        return holding(M, np.abs(M.data)) @ X
    if len(M) <= _ROWS:
        return times(abs(M), X)
    return np.concatenate([times(np.abs(M[i : i + _ROWS]), X) for i in range(0, len(M), _ROWS)])


def entries(M: Matrix) -> Array:
    """The entries that are stored: all those of a dense M, or the nonzeros of a sparse one."""
    stored: Array = M.data if is_sparse(M) else M
    return stored


def with_entries(M: Matrix, stored: Array) -> Matrix:
    """A matrix with the pattern of M, and these in place of `entries(M)`."""
    return holding(M, stored) if is_sparse(M) else stored


def lengths(M: Matrix, weights: Array | None = None) -> Array:
    """‖v ∘ weights‖₂ for each column v of M. Where the squares underflow, the 1-norm stands in."""
    if weights is None and not is_sparse(M):
        return direct.column_norms(M)
    weights = np.ones(M.shape[0]) if weights is None else np.abs(weights)
    top = float(weights.max(initial=0)) or 1.0
    norms = top * np.sqrt(times((M * M).T, (weights / top) ** 2))
    safe: Array = np.maximum(norms, times(abs(M).T, weights) / np.sqrt(len(weights) or 1))
    return safe


def stacked(blocks: list[Matrix]) -> Matrix:
    if any(map(is_sparse, blocks)):
        return sparse.vstack([sparse.csr_array(block) for block in blocks], format="csr")
    return np.vstack(blocks)


def transposed(M: Matrix) -> Matrix:
    return M.T.tocsr() if is_sparse(M) else M.T


def as_dense(M: Matrix) -> Array:
    dense: Array = M.toarray() if is_sparse(M) else M
    return dense


def part(system: AnySystem, kept: Indices) -> AnySystem:
    """The principal submatrix of K on these unknowns, which are in ascending order."""
    n = system.n
    if len(kept) == n + system.m:
        return system
    if isinstance(system, System):
        return system.part(kept)
    x, y = kept[kept < n], kept[kept >= n] - n
    B, A, C = system.B, system.A[y], None if system.C is None else system.C[y][:, y]
    if len(x) < n:
        B, A = B[x][:, x], A[:, x]
    return SparseSystem(B, A, C if C is not None and C.nnz else None, system.rounding)


def residual(system: AnySystem, z: Array, f: Array) -> Array:
    """f − Kz in plain double."""
    x, y = z[: system.n], z[system.n :]
    top, bottom = times(system.B, x) + times(system.AT, y), times(system.A, x)
    if system.C is not None:
        bottom -= times(system.C, y)
    r: Array = f - np.vstack([top, bottom])
    return r


def term_sizes(system: AnySystem, z: Array, weights: Rounding) -> Array:
    """|K||z|, with each block times its weight."""
    n, sizes = system.n, np.zeros(z.shape)
    x, y = np.abs(z[:n]), np.abs(z[n:])
    if weights.B:
        sizes[:n] += weights.B * sizes_times(system.B, x)
    if weights.A:
        sizes[:n] += weights.A * sizes_times(system.AT, y)
        sizes[n:] += weights.A * sizes_times(system.A, x)
    if weights.C and system.C is not None:
        sizes[n:] += weights.C * sizes_times(system.C, y)
    return sizes


def rounding_noise(
    system: AnySystem, z: Array, f: Array, sides: tuple[float, float], least: float
) -> Array:
    """The change in each equation of Kz = f that undoing the rounding of the data could make.

    `sides` are the roundings of b and c. Every block is taken to be off by at least `least`.
    """
    errors = map(data_error, (system.B, system.A, system.C), system.rounding)
    noise = term_sizes(system, z, Rounding(*(max(error, least) for error in errors)))
    for rows, rounding in zip((slice(system.n), slice(system.n, None)), sides, strict=True):
        noise[rows] += max(data_error(f[rows], rounding), least) * np.abs(f[rows])
    return noise


def data_error(M: Matrix | None, rounding: float) -> float:
    """The relative error of M's entries: `rounding`, or 0 if they look exact.

    Doubles look exact if none of them uses its last bits, as with whole numbers.
    """
    if rounding > EPS or M is None:
        return 0.0 if M is None else rounding
    bits = np.bitwise_or.reduce(entries(M).view(np.uint64), axis=None) & np.uint64(UNUSED_BITS)
    return EPS if bits else 0.0
