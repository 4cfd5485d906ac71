"""Reveal the rank of a scaled K = 2·rank(A) + rank(ZᵀBZ), one term at a time.

Judging A and ZᵀBZ apart is what keeps an ill-conditioned system regular: κ(K) is about κ(A)².
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from abskkt.arrays import EPS, Array, Indices
from abskkt.auto.null_basis import NullBasis
from abskkt.auto.regular import Regular, gaussian
from abskkt.auto.scaling import Scaled
from abskkt.kernels import blas
from abskkt.kernels.householder import QR
from abskkt.kernels.lu import factor_lu
from abskkt.kernels.moves import fortran_copy, lower_copy
from abskkt.system import System


def default_tolerance(system: System) -> float:
    """Room for the rounding of the entries and of our own factorizations, which is in double."""
    return max(16 * float(np.sqrt(system.n + system.m)) * EPS, 4 * max(system.rounding))


@dataclass(frozen=True)
class Revealed:
    """K[kept][:, kept] is regular and has the rank of K; `core` is its factors, if it has any."""

    scaled: Scaled
    kept: Indices
    core: Regular | None
    null: NullBasis  # first a vector for each redundant constraint, then the flat directions
    redundant: int


def reveal(scaled: Scaled, tolerance: float) -> Revealed:
    system = scaled.system
    n, size = system.n, system.n + system.m
    rows, redundant, coefficients, sensitivity = _independent_rows(system.A, tolerance)
    kept = np.concatenate([np.arange(n), n + rows])
    part = _principal(scaled, kept)
    core = Regular.if_clearly_regular(part, tolerance) if len(redundant) else None
    flat, dropped = np.zeros((len(kept), 0)), np.zeros(0, np.intp)
    if core is None:
        flat, dropped = _flat_directions(part.system, tolerance)

    vectors = np.zeros((size, len(redundant) + len(dropped)), order="F")
    vectors[n + rows, : len(redundant)] = -coefficients
    vectors[n + redundant, np.arange(len(redundant))] = 1
    vectors[kept, len(redundant) :] = flat
    kept = np.delete(kept, dropped)
    if core is None and len(kept):
        core = Regular(_principal(scaled, kept), orthogonal=True)

    # How far a change in the entries moves each entry of each of the two kinds of vector.
    amplification = np.zeros((size, 2))
    amplification[n + rows, 0] = sensitivity
    if core is not None and len(dropped):
        answers = core.apply_inverse(gaussian(len(kept), 16))
        amplification[kept, 1] = scaled.largest * blas.row_norms(answers) / 2
    amplification *= 2 * max(tolerance / np.sqrt(size), 16 * EPS)
    kinds = np.repeat([0, 1], [len(redundant), len(dropped)])
    null = NullBasis(vectors, np.concatenate([n + redundant, dropped]), amplification, kinds)
    return Revealed(scaled, kept, core, null, len(redundant))


def _principal(scaled: Scaled, kept: Indices) -> Scaled:
    system = scaled.system
    unknowns, rows = kept[kept < system.n], kept[kept >= system.n] - system.n
    B, A = system.B, system.A if len(rows) == system.m else system.A[rows]
    if len(unknowns) < system.n:
        B, A = B[np.ix_(unknowns, unknowns)].T, A[:, unknowns]
    return Scaled(System(B, A), scaled.exponents[kept], scaled.largest)


def _independent_rows(A: Array, tolerance: float) -> tuple[Indices, Indices, Array, Array]:
    """Huang's method with row pivoting, as LAPACK has it: QR of Aᵀ with column pivoting.

    Returns the independent rows, the others, the C in A[others] = CᵀA[independent], and how much
    each row of C magnifies a change in A.
    """
    if not A.any():
        return np.zeros(0, np.intp), np.arange(len(A)), np.zeros((0, len(A))), np.zeros(0)
    lengths = blas.row_norms(A)
    lengths[lengths == 0] = lengths.max()
    unit_rows = np.divide(A, lengths[:, None], order="C")
    _, R, order = scipy.linalg.qr(unit_rows.T, True, mode="raw", pivoting=True, check_finite=False)
    rank = int((np.minimum.accumulate(np.abs(R.diagonal())) > tolerance).sum())
    inside, outside = order[:rank].astype(np.intp), order[rank:].astype(np.intp)
    coefficients, sensitivity = np.array(R[:rank, rank:], order="F"), np.zeros(rank)
    if len(outside):
        blas.triangular_solve(R[:rank, :rank], coefficients, lower=False)
        coefficients *= lengths[outside] / lengths[inside, None]
        inverse, _ = scipy.linalg.lapack.dtrtri(R[:rank, :rank])
        sensitivity = blas.row_norms(inverse) * lengths.max() / lengths[inside]
    by_row, by_other = inside.argsort(), outside.argsort()
    return inside[by_row], outside[by_other], coefficients[by_row][:, by_other], sensitivity[by_row]


def _flat_directions(system: System, tolerance: float) -> tuple[Array, Indices]:
    """Null vectors (x, y) of a K whose A has full rank, and the unknowns where they are I."""
    B, A, n, m = system.B, system.A, system.n, system.m
    Q = QR(fortran_copy(A.T))
    reduced, B_size = Q.reduce(lower_copy(B)), float(blas.row_norms(B.T).max())
    if np.sqrt(2) * blas.norm(blas.row_norms(np.tril(reduced))) <= tolerance * B_size:
        values, vectors = np.zeros(n - m), np.eye(n - m)  # no eigenvalue can be any larger
    else:
        values, vectors = scipy.linalg.eigh(reduced, driver="evd", check_finite=False)
    small = np.flatnonzero(np.abs(values) <= np.sqrt(tolerance) * B_size)
    X = Q.apply(np.vstack([np.zeros((m, len(small))), vectors[:, small]]))
    Y = -Q.apply(blas.product(B, X), transposed=True)[:m]
    blas.triangular_solve(Q.R, Y, lower=False)
    # To first order, changing the entries moves an eigenvalue by xᵀδBx + 2yᵀδAx.
    A_size = float(blas.row_norms(A).max(initial=0) / np.sqrt(n))
    flat = np.abs(values[small]) <= tolerance * (B_size + 2 * A_size * blas.row_norms(Y.T))
    X, Y = np.asfortranarray(X[:, flat]), Y[:, flat]

    count = X.shape[1]
    order = factor_lu(X, "the null space")
    blas.triangular_solve(X[:count].T, Y.T, lower=True)
    basis = np.zeros((n + m, count), order="F")
    basis[order[count:]], basis[n:] = X[count:], Y
    blas.triangular_solve(X[:count].T, basis.T, lower=False, unit=True)
    basis[order[:count], np.arange(count)] = 1
    # The unknowns to drop are x's alone, so y is given no weight.
    steadied = NullBasis(basis, order[:count].copy())
    steadied.rebase(np.repeat([1.0, 0.0], [n, m]))
    return steadied.vectors, steadied.free
