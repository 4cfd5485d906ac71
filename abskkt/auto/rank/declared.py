"""Null vectors that the caller declares. They are checked, and then need no gap."""

import math

import numpy as np
from scipy import linalg

from abskkt.auto.blocks import lengths, times
from abskkt.auto.factors.inverse import Known
from abskkt.auto.factors.recipes import scaled_whole
from abskkt.auto.rank.basis import Explicit
from abskkt.auto.rank.dependence import Columns, Dependences, Kind, SearchResult, null_test
from abskkt.auto.rank.rebase import rebased
from abskkt.auto.thresholds import DECLARED_APART, Tolerance
from abskkt.core.arrays import Array, Indices
from abskkt.core.system import AnySystem
from abskkt.errors import InputError


def search(system: AnySystem, vectors: Array, tolerance: Tolerance) -> SearchResult:
    """The space that these columns span, sorted by kind. One that is far from null is refused."""
    n, order, rounding = system.n, system.n + system.m, max(system.rounding)
    if vectors.ndim not in (1, 2) or len(vectors) not in (n, order):
        raise InputError(
            f"null_space has shape {vectors.shape}, but needs one vector in each column, "
            f"of n = {n} or n + m = {order} entries"
        )
    K, sliced, exponents = scaled_whole(system)
    V = np.zeros((order, vectors.size // len(vectors)))
    V[: len(vectors)] = vectors.reshape(len(vectors), V.shape[1])
    V = np.ldexp(V, -exponents[:, None])
    V /= np.abs(V).max(axis=0) + math.ulp(0)
    loose, places = Tolerance(math.sqrt(tolerance.searched(rounding)), order), np.arange(order)
    columns = Columns(K / sliced.largest, 0, exponents, places, Kind.MIXED, rounding, loose)
    residuals, is_small, *_ = null_test(columns, V, V, places[:0])
    # A smooth vector may have a small residual, but more curvature than any noise explains.
    curvatures = np.abs((V * times(columns.M, V)).sum(axis=0)) / (V * V).sum(axis=0)
    is_small &= curvatures <= max(Tolerance(None, order).gap(rounding), tolerance.given or 0)
    if len(bad := np.flatnonzero(~is_small & V.any(axis=0))):
        raise InputError(
            f"column {bad[0] + 1} of null_space is no null vector: K times it is "
            f"{residuals[bad[0]]:.0e} of its length, once K is scaled (columns count from 1)"
        )
    is_exact = Known(not np.nan_to_num(residuals).any())
    X, rounding = V * (places < n)[:, None], max(rounding, np.nan_to_num(residuals).max(initial=0))
    is_mixed = lengths(times(columns.M, X)) > columns.searched * lengths(V)
    groups = (V - X)[:, ~is_mixed], X[:, ~is_mixed], V[:, is_mixed]
    # Each kind gets a basis that is the identity in rows of its own, and zero in those before.
    found, earlier = [], list[tuple[Array, Indices]]()
    for kind, W in zip(Kind, groups, strict=True):
        for U, free in earlier:
            W = W - times(U, W[free])
        Q, values, _ = linalg.svd(W, full_matrices=False) if W.size else (W, np.zeros(0), W)
        # Two vectors that are nearly the same differ by their errors, which are not null.
        is_new = (values > DECLARED_APART) & null_test(columns, Q, Q, places[:0]).is_small
        Q, values = Q[:, is_new], values[is_new]
        if count := len(values):
            free = linalg.qr(Q.T, pivoting=True, mode="r")[1][:count]
            U = times(Q, linalg.inv(Q[free])) * np.any(W, axis=1, keepdims=True)
            earlier.append((U, free))
            own = np.flatnonzero(U.any(axis=1))
            errors = np.full(len(own), rounding * values[0] / values[-1])
            basis = Explicit(*rebased(U[own], own.searchsorted(free), errors, exponents[own])[:2])
            found.append(Dependences(kind, own, free, basis, math.inf, rounding, is_exact))
    return SearchResult(tuple(found))
