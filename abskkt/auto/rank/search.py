"""Set up the matrix whose null vectors are those of one kind, and have it searched."""

import math
from dataclasses import replace

import numpy as np

from abskkt.auto import blocks
from abskkt.auto.blocks import Matrix, sizes_times, stacked, times
from abskkt.auto.factors.definite import is_semidefinite
from abskkt.auto.factors.inverse import Known
from abskkt.auto.factors.scaling import Exponents, row_maxima, scale, scaled
from abskkt.auto.rank import dense, sparse
from abskkt.auto.rank.basis import Explicit
from abskkt.auto.rank.dependence import Columns, Dependences, Kind, SearchResult
from abskkt.auto.rank.noise import denoised
from abskkt.auto.thresholds import PINNING_ROUNDS, SEARCH_MATRICES, Tolerance
from abskkt.core.arrays import Indices, is_sparse
from abskkt.core.limits import require_memory
from abskkt.core.system import AnySystem


def find(system: AnySystem, kind: Kind, tolerance: Tolerance) -> SearchResult:
    """The null vectors of this kind. They have Sv = 0 and Rv = 0, where S is symmetric or None."""
    if not is_sparse(system.B):
        require_memory(SEARCH_MATRICES * 8 * (system.n + system.m) ** 2, system.shape.describe())
    rounding, first = max(system.rounding), 0
    system, noisy = denoised(system, tolerance, of_B=kind is not Kind.REDUNDANT)
    if kind is Kind.REDUNDANT:
        rounding = max(system.rounding.A, system.rounding.C)
        S, R, first = system.C, blocks.transposed(system.A), system.n
    elif kind is Kind.FLAT:
        S, R = system.B, system.A
    elif system.m and system.n and not _is_convex_or_concave(system):
        S = system.assemble()
        R = S[:0]
    else:
        return SearchResult()
    loose = _unpinned(R if S is None else stacked([S, R]))
    if not len(loose):
        return SearchResult()
    if len(loose) < R.shape[1]:
        if S is not None:  # its other rows are equations like those of R
            others = np.setdiff1d(np.arange(S.shape[0]), loose, assume_unique=True)
            S, R = S[loose][:, loose], stacked([S[others], R])
        R = R[:, loose]
    M, exponents = _scaled(S, R[np.flatnonzero(row_maxima(R))])
    curved = 0 if S is None else len(loose)
    columns = Columns(M, curved, exponents, first + loose, kind, rounding, tolerance)
    found, unclear, _ = (sparse if is_sparse(M) else dense).search(columns)
    if kind is Kind.MIXED:
        found, unclear = tuple(d for d in found if _is_mixed(system, d, tolerance)), frozenset()
    # A dependence among entries that were rid of noise does not hold for the stored numbers.
    marked = (replace(d, is_exact=Known(False)) if noisy[d.places].any() else d for d in found)
    return SearchResult(tuple(marked), unclear)


def _scaled(S: Matrix | None, R: Matrix) -> tuple[Matrix, Exponents]:
    """M = [S; R] scaled so that its columns have a length near 1, and their exponents.

    S is scaled symmetrically, and gets a diagonal that is mostly positive.
    """
    units = scale(S, R)
    R, x = scaled(R, units.y, units.x), units.x
    S = None if S is None else scaled(-S if np.sign(S.diagonal()).sum() < 0 else S, x, x)
    M = R if S is None else stacked([S, R])
    rows = np.zeros(M.shape[0], np.int32)
    shrink = -np.frexp(blocks.lengths(R if is_sparse(M) else M))[1]
    if is_sparse(M):  # its normal equations need S to stay symmetric
        shrink = np.minimum(shrink, 0)
        rows[: M.shape[0] - R.shape[0]] = 0 if S is None else shrink
    return scaled(M, rows, shrink), x + shrink


def _is_convex_or_concave(system: AnySystem) -> bool:
    """True if B and C are semidefinite with one sign. Then no null vector is of the mixed kind."""
    B, C = system.B, system.C
    if is_semidefinite(B) and is_semidefinite(C):
        return True
    return is_semidefinite(-B) and is_semidefinite(None if C is None else -C)


def _unpinned(M: Matrix) -> Indices:
    """The columns of M that a null vector can touch. A row with one entry pins its own to zero."""
    pattern = blocks.with_entries(M, (blocks.entries(M) != 0) * 1.0)
    loose = np.ones(M.shape[1])
    for _ in range(PINNING_ROUNDS):
        single = (times(pattern, loose) == 1) * 1.0
        if not single.any():
            break
        loose[times(pattern.T, single) > 0] = 0
    return np.flatnonzero(loose)


def _is_mixed(system: AnySystem, found: Dependences, tolerance: Tolerance) -> bool:
    """True if each vector has an x, and xᵀBx + yᵀCy = 0, as a null vector must.

    A small singular value σ of A gives K an eigenvalue of σ² too, but that vector has curvature.
    """
    if not isinstance(found.basis, Explicit) or is_sparse(found.basis.N):
        return found.is_exact()
    V = np.zeros((system.n + system.m, len(found.dropped)))
    V[found.places] = found.basis.N
    curvature = terms = np.zeros(V.shape[1])
    for S, v in (system.B, V[: system.n]), (system.C, V[system.n :]):
        if S is not None:
            curvature = curvature + (v * times(S, v)).sum(axis=0)
            terms = terms + (np.abs(v) * sizes_times(S, np.abs(v))).sum(axis=0)
    is_flat = np.abs(curvature) <= math.sqrt(tolerance.searched(found.rounding)) * terms
    return bool(is_flat.all() and V[: system.n].any(axis=0).all())
