"""The inertia, and whether x is a minimizer. Work for either waits until it is asked for."""

from contextlib import suppress
from functools import cached_property

import numpy as np

from abskkt.auto.blocks import Matrix, sizes_times
from abskkt.auto.factors.inverse import Count
from abskkt.auto.factors.pattern import shifted
from abskkt.auto.factors.scaling import scaled
from abskkt.auto.refine.trials import Ladder
from abskkt.auto.thresholds import ROUNDING
from abskkt.core.arrays import is_sparse
from abskkt.core.limits import MAX_ORDER, fits
from abskkt.core.system import AnySystem, Inertia, SparseSystem, System
from abskkt.errors import BreakdownError, InputError
from abskkt.kernels import lapack
from abskkt.kernels.sparse import factor


class Signs:
    """Solutions keep this alive, so it holds none of the caller's arrays."""

    def __init__(self, system: AnySystem, rank: int, negative: Count, redundant: int = 0) -> None:
        self._rank, self._order, self._independent = rank, system.n + system.m, system.m - redundant
        self._count = negative
        self._C = (
            system.C.copy() if system.C is not None and isinstance(system, System) else system.C
        )

    def inertia(self) -> Inertia | None:
        if self._negative is None:
            return None
        return Inertia(self._rank - self._negative, self._negative, self._order - self._rank)

    def minimizer(self) -> bool | None:
        return self._minimizer

    @cached_property
    def _negative(self) -> int | None:
        with np.errstate(all="ignore"):
            return self._count()

    @cached_property
    def _minimizer(self) -> bool | None:
        """Each independent constraint brings one negative eigenvalue; any more are curvature."""
        with np.errstate(all="ignore"):
            if self._negative is None or not is_semidefinite(self._C):
                return None
        return self._negative == self._independent


def count_sparse_negative(system: SparseSystem, at_hand: Count) -> int | None:
    """For a regular K, by the cheapest way that can be trusted."""
    if _is_dominant(system.B) and (system.C is None or _is_dominant(system.C)):
        return system.m
    with suppress(InputError, MemoryError):  # no room for more factors
        if (count := at_hand()) is not None:
            return count
        if is_semidefinite(system.B) and is_semidefinite(system.C):
            return system.m
        if (count := Ladder(system).count_negative()) is not None:
            return count
        order = system.n + system.m
        if order <= MAX_ORDER and fits(5 * 8 * order**2):
            return Ladder(system.dense()).count_negative()
    return None


def is_convex_or_concave(system: AnySystem) -> bool:
    """Whether B and C are semidefinite, with one sign."""
    B, C = system.B, system.C
    if is_semidefinite(B) and is_semidefinite(C):
        return True
    return is_semidefinite(-B) and is_semidefinite(None if C is None else -C)


def is_semidefinite(S: Matrix | None) -> bool:
    """Whether S is positive semidefinite, up to rounding: by Gershgorin's discs, or by Cholesky."""
    if S is None or _is_dominant(S):
        return True
    diagonal = S.diagonal()
    if (diagonal < 0).any() or sizes_times(S, (diagonal == 0) * 1.0).any():
        return False
    powers = -(np.frexp(diagonal)[1] // 2)
    unit = scaled(S, powers, powers)
    if not is_sparse(S):
        unit = np.asfortranarray(unit + ROUNDING * len(S) * np.eye(len(S)))
        return bool(np.isfinite(unit).all()) and lapack.potrf(unit)
    shift = np.full(len(diagonal), 4 * ROUNDING * np.diff(S.indptr).max())
    with suppress(BreakdownError):
        return factor(shifted(unit, shift), pivoting=False).negative() == 0
    return False


def _is_dominant(S: Matrix) -> bool:
    return bool((2 * S.diagonal() >= sizes_times(S, np.ones(S.shape[0]))).all())
