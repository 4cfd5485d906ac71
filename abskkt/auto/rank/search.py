"""Set up the matrix whose null vectors are those of one kind, and have it searched."""

import math
from dataclasses import replace

import numpy as np

from abskkt.auto import blocks
from abskkt.auto.blocks import Matrix, sizes_times, stacked, times
from abskkt.auto.factors.definite import is_semidefinite
from abskkt.auto.factors.inverse import Known
from abskkt.auto.factors.scaling import row_maxima
from abskkt.auto.rank import dense, sparse
from abskkt.auto.rank.basis import Explicit
from abskkt.auto.rank.dependence import Dependences, Kind, SearchResult
from abskkt.auto.rank.noise import denoised
from abskkt.auto.thresholds import PINNING_ROUNDS, SEARCH_MATRICES, Tolerance
from abskkt.core.arrays import Indices, is_sparse
from abskkt.core.limits import require_memory
from abskkt.core.system import AnySystem


def find(system: AnySystem, kind: Kind, tolerance: Tolerance) -> SearchResult:
    """The null vectors of this kind. They have Sv = 0 and Rv = 0, where S is symmetric or None."""
    if not is_sparse(system.B):
        require_memory(SEARCH_MATRICES * 8 * (system.n + system.m) ** 2, system.shape.describe())
    n, m, rounding = system.n, system.m, max(system.rounding)
    noisy = np.zeros(0, np.intp)
    if kind is Kind.REDUNDANT:
        rounding = max(system.rounding.A, system.rounding.C)
        A, noisy = denoised(system, tolerance)
        S, R, first = system.C, blocks.transposed(A), n
    elif kind is Kind.FLAT:
        S, R, first = system.B, system.A, 0
    elif m and n and not _is_convex_or_concave(system):
        S, first = system.assemble(), 0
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
    R = R[np.flatnonzero(row_maxima(R))]
    search = sparse.search if is_sparse(R) else dense.search
    found = search(S, R, first + loose, kind, rounding, tolerance)
    if kind is Kind.MIXED:
        return SearchResult(tuple(d for d in found.dependences if _is_mixed(system, d, tolerance)))
    return SearchResult(tuple(_as_stored(d, n + noisy) for d in found.dependences), found.unclear)


def _as_stored(found: Dependences, noisy: Indices) -> Dependences:
    """The same dependences, marked as inexact if they touch a row that was rid of noise."""
    is_rounded = np.isin(found.places, noisy).any()
    return replace(found, is_exact=Known(False)) if is_rounded else found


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
