"""Set up the matrix whose null vectors are those of one kind, and have it searched."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from abskkt.auto.blocks import (
    Matrix,
    entries,
    sizes_times,
    stacked,
    times,
    transposed,
    with_entries,
)
from abskkt.auto.factors.scaling import row_maxima
from abskkt.auto.inertia import is_convex_or_concave
from abskkt.auto.rank import dense as dense_candidates
from abskkt.auto.rank import sparse as sparse_candidates
from abskkt.auto.rank.basis import Explicit
from abskkt.auto.rank.dependence import Dependences, Finding, Kind
from abskkt.auto.rank.noise import denoised
from abskkt.auto.thresholds import SWEEPS, Tolerance
from abskkt.core.arrays import Indices, is_sparse
from abskkt.core.system import AnySystem


def find(system: AnySystem, kind: Kind, tolerance: Tolerance) -> Finding:
    """The null vectors are those with Sv = 0 and Rv = 0, for a symmetric S or none."""
    n, m, rounding = system.n, system.m, max(system.rounding)
    noisy = np.zeros(0, np.intp)
    if kind is Kind.REDUNDANT:
        rounding = max(system.rounding.A, system.rounding.C)
        A, noisy = denoised(system, tolerance)
        S, R, first = system.C, transposed(A), n
    elif kind is Kind.FLAT:
        S, R, first = system.B, system.A, 0
    elif m and n and not is_convex_or_concave(system):
        S, first = system.assemble(), 0
        R = S[:0]
    else:
        return Finding()
    loose = _unpinned(R if S is None else stacked([S, R]))
    if not len(loose):
        return Finding()
    if len(loose) < R.shape[1]:
        if S is not None:  # its other rows are equations like those of R
            others = np.setdiff1d(np.arange(S.shape[0]), loose, assume_unique=True)
            S, R = S[loose][:, loose], stacked([S[others], R])
        R = R[:, loose]
    R = R[np.flatnonzero(row_maxima(R))]
    search = sparse_candidates.search if is_sparse(R) else dense_candidates.search
    found = search(S, R, first + loose, kind, rounding, tolerance)
    if kind is Kind.MIXED:
        return Finding(tuple(d for d in found.dependences if _is_mixed(system, d, tolerance)))
    return found._replace(dependences=tuple(_as_stored(d, n + noisy) for d in found.dependences))


def _as_stored(found: Dependences, noisy: Indices) -> Dependences:
    """A dependence among rows that were rid of noise does not hold for the stored numbers."""
    is_rounded = np.isin(found.places, noisy).any()
    return replace(found, is_exact=partial(bool, 0)) if is_rounded else found


def _unpinned(M: Matrix) -> Indices:
    """A row with one entry pins its unknown to zero. That settles a diagonal block at once."""
    pattern = with_entries(M, (entries(M) != 0) * 1.0)
    loose = np.ones(M.shape[1])
    for _ in range(SWEEPS):
        single = (times(pattern, loose) == 1) * 1.0
        if not single.any():
            break
        loose[times(pattern.T, single) > 0] = 0
    return np.flatnonzero(loose)


def _is_mixed(system: AnySystem, found: Dependences, tolerance: Tolerance) -> bool:
    """An ill-conditioned A gives K an eigenvalue of σ² too, but with xᵀBx + yᵀCy ≠ 0."""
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
