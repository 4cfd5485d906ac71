"""The plan of `quick`: factor, refine in plain double, and take the next factors if that stalls.

It is for callers whose outer iteration corrects small errors. It decides no rank and bounds no
error. It measures its residual, and warns if that stays large, or if a shift may decide the answer.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.linalg import LinAlgWarning

from abskkt.auto import storage, thresholds
from abskkt.auto.factors.definite import is_diagonally_dominant
from abskkt.auto.factors.inverse import Factored
from abskkt.auto.factors.recipes import Recipe
from abskkt.auto.inertia import Signs, count_quick_negative
from abskkt.auto.refine import small
from abskkt.auto.refine.loop import Precision, refine
from abskkt.auto.refine.probes import largest, worst_ratio
from abskkt.auto.refine.solver import Units
from abskkt.auto.refine.stopping import SmallResidual
from abskkt.auto.refine.trials import ReuseHints, Trials
from abskkt.auto.thresholds import QUICK_GOAL, QUICK_STALL, QUICK_WARNING, SOME_DIGITS
from abskkt.core.arrays import Array
from abskkt.core.method import Factors, Method, refuse_least_squares
from abskkt.core.system import AnySystem, Inertia, Request, Shape, Solution, System
from abskkt.core.warned import warn_caller
from abskkt.errors import BreakdownError
from abskkt.kernels.direct import column_norms, largest_entry, norm

# Those that suit the system are tried in this order, until one leaves a small residual. A small
# dense K first gets LAPACK's LU. On a convex chain, and after a system that had to pivot, those in
# WITHOUT_PIVOTING move to the end.
PLAN = (
    Recipe.IMPLICIT_LU,        # dense, with C = 0 and m ≤ n
    Recipe.DENSE_LDL,          # dense
    Recipe.SPARSE_UNSHIFTED,   # sparse, with positive diagonals in B and C, as in ADMM
    Recipe.SPARSE_LDL,         # sparse
    Recipe.SPARSE_LDL_FINE,    # sparse
    Recipe.SPARSE_LU,          # sparse
)  # fmt: skip
FOR_SINGULAR = Recipe.DENSE_SHIFTED, Recipe.SPARSE_SHIFTED  # always last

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
    """The answer of one factorization."""

    z: Array
    share: float  # of the residual in f
    is_shift_left: bool  # whether the residual still shows the shift of the factors
    residual: Array
    path: str


class QuickFactors(Factors):
    """The first factors of the plan. Later ones are made when an answer calls for them."""

    def __init__(self, system: AnySystem, keep: bool, hints: ReuseHints) -> None:
        super().__init__(system.n, system.m)
        is_dense, order = isinstance(system, System), self._n + self._m
        system = system.copy() if keep and isinstance(system, System) else system
        self.trials = Trials(system, PLAN, thresholds.Tolerance(None, order), hints)
        if self.trials.is_chain() and is_diagonally_dominant(system.B):
            self.trials.pivots_first = True  # if B is not convex, the inertia needs an LDLᵀ
        is_small = is_dense and order <= thresholds.QUICK_SMALL_ORDER
        self._small = small.if_clearly_regular(self.trials) if is_small else None
        with storage.memory_refused(system):
            trials = chain(self.trials.each(), self.trials.each(FOR_SINGULAR))
            self._first = None if self._small else next((each.factored for each in trials), None)
        if self._small:
            self._path, negative = self._small.path, self._small.negative
        elif self._first:
            self._path, self._W = self._first.inverse.path, np.ldexp(1.0, self._first.exponents)
            negative = partial(count_quick_negative, self.trials, keep or not is_dense)
        else:
            raise BreakdownError("the factorization met an exact zero pivot; try auto")
        self._signs = Signs(system, self.rank, negative)

    @property
    def inertia(self) -> Inertia | None:
        return self._signs.inertia()

    @property
    def path(self) -> str:
        return self._path

    def answer_vectors(self, b: Array, c: Array, refine: bool) -> Solution | None:
        """The first steps of `answer`, written out for one vector, where calls are the cost."""
        if self._first is None:
            return None
        (K, inverse, _, _), W, f = self._first, self._W, np.concatenate((b, c))
        r = g = W * f
        size, own_size, last = largest_entry(g), largest_entry(f), math.inf
        if not size:
            return None
        z, goal = None, QUICK_GOAL if refine or inverse.is_shifted else QUICK_WARNING
        while True:
            z = inverse.apply_to_vector(r) if z is None else z + inverse.apply_to_vector(r)
            own = (r := g - K.times_vector(z)) / W
            share = max(largest_entry(r) / size, largest_entry(own) / own_size)
            if share <= goal and not (inverse.is_shifted and _shows_shift(self._first, z, g, r)):
                z *= W
                is_finite = math.isfinite((misfit := norm(own)) + largest_entry(z))
                return self._solution(z, self._path, misfit) if is_finite else None
            if not share < last / 2:
                return None
            last = share

    def answer(self, request: Request) -> Solution:
        refuse_least_squares(request)
        f, attempts = np.concatenate([request.b, request.c]), list[_Attempt]()
        enough = QUICK_STALL if request.refine else QUICK_WARNING
        with storage.memory_refused(self.trials.system):
            for attempt in self._attempts(f, request.refine):
                attempts.append(attempt)
                if attempt.share <= enough and not attempt.is_shift_left:
                    break
        best = min(attempts, key=lambda each: max(each.share, each.is_shift_left * SOME_DIGITS))
        if (best.share > QUICK_WARNING or best.is_shift_left) and np.isfinite(best.z).all():
            what = f"the residual stays at {best.share:.0e} of the right-hand side"
            what += ", and a shift of K may decide x" * best.is_shift_left
            why = "the system may have no solution, or K may be nearly singular; auto can tell"
            warn_caller(f"{what}: {why}", LinAlgWarning)
        return self._solution(best.z, best.path, float(column_norms(best.residual).max(initial=0)))

    def _solution(self, z: Array, path: str, misfit: float) -> Solution:
        n, signs = self._n, self._signs
        return Solution(z[:n], z[n:], len(z), signs.inertia, None, path, signs.minimizer, misfit)

    def _attempts(self, f: Array, refined: bool) -> Iterator[_Attempt]:
        """The answer of each factorization in the plan, each made only when it is asked for."""
        if self._small:
            z, residual = self._small.first_answer(f)
            if (share := worst_ratio(largest(residual), largest(f))) <= QUICK_GOAL:
                yield _Attempt(z, share, False, residual, self._small.path)
        earlier = []
        for trial in self.trials.each():
            yield (attempt := _attempt(trial.factored, f, refined, []))
            earlier.append(attempt.z)
            if trial is self.trials.made.get(Recipe.SPARSE_LU) and attempt.share > QUICK_WARNING:
                self.trials.pivoting_failed = True
        for trial in self.trials.each(FOR_SINGULAR):
            yield _attempt(trial.factored, f, refined, earlier)


def _attempt(factored: Factored, f: Array, refined: bool, earlier: list[Array]) -> _Attempt:
    """Refine until the residual is small beside f, in the scaled units and in the caller's.

    Redundant rows leave their misfit in the residual, whatever the shift. So a shift is harmless
    if x is that of an `earlier` answer, which had another shift.
    """
    K, inverse, exponents, n = factored
    units, unscaled = Units(factored, f), np.ldexp(1.0, exponents.min() - exponents)[:, None]
    sizes, own_sizes = largest(units.f, _TINY), largest(unscaled * units.f, _TINY)
    goal = (
        thresholds.SHIFTED_GOAL if inverse.is_shifted else QUICK_GOAL if refined else QUICK_WARNING
    )
    rule = SmallResidual(np.maximum(1 / sizes, unscaled / own_sizes), goal, Precision())
    refine(K, inverse, [units.f], rule)
    z, (r,) = rule.best.z(), rule.best.residual
    if rule.steps > 1:  # the loop's own residual goes on falling below the true one
        r = units.f - K.times(z)
    is_left = inverse.is_shifted and _shows_shift(factored, z, units.f, r)
    z, residual = units.unscaled(z), units.unscaled(r, -exponents)
    gaps = (worst_ratio(largest((z - other)[:n]), largest(z[:n])) for other in earlier)
    is_left = is_left and not any(gap <= thresholds.SAME_X for gap in gaps)
    return _Attempt(z, rule.share(r), is_left, residual, inverse.path)


def _shows_shift(factored: Factored, z: Array, f: Array, r: Array) -> bool:
    """True if the residual of the equations for b, or for c, is above the rounding of their terms.

    Refinement cannot take the shift δ out of an eigenvector whose eigenvalue is under δ. That error
    leaves a residual which is small beside f, but which stable factors would not leave.
    """
    terms, n = factored.K.sizes_times(np.abs(z)) + np.abs(f), factored.n
    parts = (slice(n), slice(n, None))
    return any((largest(r[p]) > thresholds.SHIFT_LEFT * largest(terms[p])).any() for p in parts)
