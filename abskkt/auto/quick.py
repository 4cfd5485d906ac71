"""The plan of `quick`: factor, refine in plain double, and pivot only if that stalls.

It is for callers whose outer iteration corrects small errors. It decides no rank and bounds no
error. It measures its residual, and warns if that stays large.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import LinAlgWarning

from abskkt.auto import storage
from abskkt.auto.factors.definite import is_semidefinite
from abskkt.auto.factors.inverse import Factored
from abskkt.auto.factors.recipes import Recipe
from abskkt.auto.inertia import Signs, count_negative
from abskkt.auto.refine import small
from abskkt.auto.refine.conditioning import Trial
from abskkt.auto.refine.loop import Precision, refine
from abskkt.auto.refine.probes import largest, worst_ratio
from abskkt.auto.refine.solver import Units
from abskkt.auto.refine.stopping import SmallResidual
from abskkt.auto.refine.trials import ReuseHints, Trials
from abskkt.auto.thresholds import (
    QUICK_GOAL,
    QUICK_SMALL_ORDER,
    QUICK_STALL,
    QUICK_WARNING,
    Tolerance,
)
from abskkt.core.arrays import Array
from abskkt.core.method import Factors, Method, refuse_least_squares
from abskkt.core.system import AnySystem, Inertia, Request, Shape, Solution, System
from abskkt.core.warned import warn_caller
from abskkt.errors import BreakdownError
from abskkt.kernels.direct import column_norms

# Those that suit the system are tried in this order, until one leaves a small residual.
FACTORIZATIONS = Recipe.IMPLICIT_LU, Recipe.DENSE_LDL, Recipe.SPARSE_LDL, Recipe.SPARSE_LU
FOR_SINGULAR = Recipe.DENSE_SHIFTED, Recipe.SPARSE_SHIFTED

_TINY = float(np.finfo(np.float64).tiny)


@dataclass(frozen=True, kw_only=True)
class Quick(Method):
    counted = True

    def unsupported(self, shape: Shape) -> str | None:
        return None

    def memory(self, shape: Shape, *, keep: bool = False) -> int:
        if shape.nonzeros is not None:
            return storage.sparse_bytes(shape)
        return storage.dense_bytes(shape, keep=keep)

    def factor(self, system: AnySystem, *, keep: bool = False) -> Factors:
        return QuickFactors(system, keep, ReuseHints())

    def refactor(self, system: AnySystem, earlier: Factors) -> Factors:
        assert isinstance(earlier, QuickFactors)
        return QuickFactors(system, True, earlier.trials.hints())


class _Attempt(NamedTuple):
    share: float  # of the residual in f
    z: Array
    residual: Array
    path: str


class QuickFactors(Factors):
    def __init__(self, system: AnySystem, keep: bool, hints: ReuseHints) -> None:
        super().__init__(system.n, system.m)
        is_dense, order = isinstance(system, System), self._n + self._m
        system = system.copy() if keep and isinstance(system, System) else system
        tolerance = Tolerance(None, order).of(*system.rounding)
        self.trials = Trials(system, FACTORIZATIONS, tolerance, hints)
        is_small = is_dense and order <= QUICK_SMALL_ORDER
        self._small = small.if_clearly_regular(system, tolerance) if is_small else None
        if self._small:
            self._path, negative = self._small.path, self._small.negative
        else:
            with storage.memory_refused(system):
                first = next(self._each(), None)
            if first is None:
                raise BreakdownError("the factorization met an exact zero pivot; try auto")
            self._path = first.factored.inverse.path
            negative = partial(_count_negative, self.trials, keep or not is_dense)
        self._signs = Signs(system, self.rank, negative)

    @property
    def inertia(self) -> Inertia | None:
        return self._signs.inertia()

    @property
    def path(self) -> str:
        return self._path

    def answer(self, request: Request) -> Solution:
        refuse_least_squares(request)
        f, attempts = np.concatenate([request.b, request.c]), []
        with storage.memory_refused(self.trials.system):
            for attempt in self._attempts(f, request.refine):
                attempts.append(attempt)
                if attempt.share <= QUICK_STALL or not request.refine:
                    break
        share, z, residual, path = min(attempts, key=lambda attempt: attempt.share)
        if share > QUICK_WARNING and np.isfinite(z).all():
            warn_caller(
                f"the residual stays at {share:.0e} of the right-hand side: "
                "the system may have no solution, or K may be nearly singular; auto can tell",
                LinAlgWarning,
            )
        misfit = float(column_norms(residual).max(initial=0))
        x, y, signs = z[: self._n], z[self._n :], self._signs
        return Solution(x, y, self.rank, signs.inertia, None, path, signs.minimizer, misfit)

    def _each(self) -> Iterator[Trial]:
        yield from self.trials.each()
        yield from self.trials.each(FOR_SINGULAR)

    def _attempts(self, f: Array, refined: bool) -> Iterator[_Attempt]:
        if self._small:
            z, residual = self._small.first_answer(f)
            if (share := worst_ratio(largest(residual), largest(f))) <= QUICK_GOAL:
                yield _Attempt(share, z, residual, self._small.path)
        for trial in self._each():
            yield _attempt(trial.factored, f, refined)


def _attempt(factored: Factored, f: Array, refined: bool) -> _Attempt:
    K, inverse, exponents, _ = factored
    units = Units(factored, f)
    unscaled = np.ldexp(1.0, exponents.min() - exponents)[:, None]
    sizes, own_sizes = largest(units.f, _TINY), largest(unscaled * units.f, _TINY)
    weights = np.maximum(1 / sizes, unscaled / own_sizes)
    target = SmallResidual(weights, QUICK_GOAL if refined else math.inf, Precision())
    refine(K, inverse, [units.f], target)
    z, (residual,), share = target.best.z(), target.best.residual, target.least
    if target.steps > 1:  # the loop's own residual goes on falling below the true one
        residual = units.f - K.times(z)
        share = target.share(residual)
    return _Attempt(share, units.unscaled(z), units.unscaled(residual, -exponents), inverse.path)


def _count_negative(trials: Trials, may_factor: bool) -> int | None:
    """From factors that show K to be regular. More are made only if those at hand have no signs."""
    system = trials.system
    for trial in filter(None, list(trials.made.values())):
        if (count := trial.negative()) is not None:
            return count
    if not may_factor:  # the caller may have changed the arrays since
        return None
    if is_semidefinite(system.B) and is_semidefinite(system.C):
        return system.m if trials.first_convergent() else None
    return count_negative(trials)
