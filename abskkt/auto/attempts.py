"""The conditions and attempts in the table of plan.py.

An attempt returns a `Diagnosis` to end the plan. It returns None to let the plan go on, perhaps
after changing `work.state`.
"""

import logging
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from abskkt.auto import blocks, storage, thresholds
from abskkt.auto.factors import dense
from abskkt.auto.factors.inverse import Known
from abskkt.auto.factors.recipes import Recipe
from abskkt.auto.inertia import count_sparse_negative
from abskkt.auto.rank import exact
from abskkt.auto.rank.dependence import Dependences, Kind
from abskkt.auto.rank.reduction import Reduction
from abskkt.auto.refine import small
from abskkt.auto.refine.conditioning import Trial
from abskkt.auto.refine.solver import BlockDiagonalSolver, RefiningSolver, RegularSolver, resliced
from abskkt.auto.refine.trials import ReuseHints, Trials
from abskkt.core.arrays import Indices
from abskkt.core.system import AnySystem, SparseSystem, System
from abskkt.errors import BreakdownError


class Options(NamedTuple):
    """What the caller asked for."""

    tolerance: thresholds.Tolerance
    keep: bool = False  # whether the factors will serve more right-hand sides


class Diagnosis(NamedTuple):
    """What the plan found out about K, and a solver for its regular part."""

    solver: RegularSolver | None  # for K[kept][:, kept]; None if nothing is kept
    kept: Indices  # the unknowns that no null vector has replaced
    dependences: tuple[Dependences, ...] = ()
    redundant: int = 0  # how many rows of [A, −C] depend on others
    unclear: frozenset[Kind] = frozenset()  # kinds whose spectrum fades into the tolerance
    is_clearly_regular: bool = False  # the regular part; if not, answers are checked for noise
    warning: str | None = None  # to be given with every answer


class Work:
    """One system on its way down the plan. Its methods are the conditions of the table."""

    def __init__(
        self,
        system: AnySystem,
        options: Options,
        earlier: Reduction | None,
        recipes: tuple[Recipe, ...],
        diagnose: Callable[[AnySystem, Options], tuple[Diagnosis, Reduction]],
    ) -> None:
        self.options, self.diagnose, self.order = options, diagnose, system.n + system.m
        self.known_redundancy = earlier.redundancy if earlier else None
        hints = earlier.trials.hints() if earlier else ReuseHints()
        trials = Trials(system, recipes, options.tolerance.of(*system.rounding), hints)
        self.state = Reduction.start(trials, options.tolerance)

    def always(self) -> bool:
        return True

    def is_dense(self) -> bool:
        return isinstance(self.state.system, System)

    def is_faster_dense(self) -> bool:
        return not self.is_dense() and not storage.stays_sparse(self.state.system.shape)

    def is_small_dense(self) -> bool:
        return self.is_dense() and self.order <= thresholds.SMALL_ORDER

    def is_large(self) -> bool:
        return self.order > thresholds.SPLIT_ORDER

    def fits_dense(self) -> bool:
        return not self.is_dense() and storage.fits_dense(self.state.system.shape)

    def may_be_flat(self) -> bool:
        return not self.state.has_clear_curvature()

    def diagnosis(
        self, solver: RegularSolver | None, is_clear: bool = False, warning: str | None = None
    ) -> Diagnosis:
        """The result of the plan, given a solver for the unknowns that are now kept."""
        state = self.state
        found = state.kept, state.dependences, state.redundant, state.unclear
        return Diagnosis(solver, *found, is_clear, warning)


def store_dense(work: Work) -> None:
    """Go on with dense arrays, for which the factors are faster to make."""
    state = work.state
    work.state = Reduction.start(state.trials.for_system(state.system.dense()), state.tolerance)


def use_unscaled_lu(work: Work) -> Diagnosis | None:
    """Take LAPACK's LU of the whole of K, if that shows K to be clearly regular."""
    solver = small.if_clearly_regular(work.state.system, work.state.trials.tolerance)
    return work.diagnosis(solver, True) if solver else None


def use_first_factors(work: Work) -> Diagnosis | None:
    """Scale K and take the first factorization, if that shows K to be clearly regular.

    Rows that were redundant in the last system are dropped first, if A has not changed.
    """
    work.state = work.state.reusing(work.known_redundancy)
    return use_convergent_factors(work) if work.state.is_clearly_regular() else None


def drop_redundant_rows(work: Work) -> None:
    """Search A and C for constraints that depend on others."""
    work.state = work.state.without_redundancy()


def drop_flat_directions(work: Work) -> None:
    """Search B and A for feasible directions of zero curvature, and then K for any others."""
    work.state = work.state.without_flat_directions()


def use_convergent_factors(work: Work) -> Diagnosis | None:
    """Take the first factorization of what is kept under which refinement removes errors."""
    if not len(work.state.kept):
        return work.diagnosis(None)
    if (trial := work.state.trials.first_convergent()) is None:
        return None
    work.state = work.state.cleared_by(trial)
    solver = _solver(work.state.trials.system, trial, work.options.keep)
    return work.diagnosis(solver, trial.is_clearly_regular)


def split_into_components(work: Work) -> Diagnosis | None:
    """Split K into connected components, and diagnose apart those that do not converge.

    The expensive attempts that follow then see only the part of K that needs them.
    """
    system = work.state.system
    recipe = Recipe.DENSE_SHIFTED if work.is_dense() else Recipe.SPARSE_LDL
    if (trial := Trials(system, (recipe,)).first()) is None:
        return None
    _, labels = connected_components(system.assemble() != 0, directed=False)
    converged = (np.abs(trial.remove_errors().left) <= thresholds.REMOVED).all(axis=1)
    troubled = np.isin(labels, labels[~converged])
    if troubled.all() or not troubled.any():
        return None
    groups, options = map(np.flatnonzero, (~troubled, troubled)), Options(work.state.tolerance)
    parts = [(own, work.diagnose(blocks.part(system, own), options)[0]) for own in groups]
    (_, rest), (_, trouble) = parts
    kept = np.union1d(*(own[part.kept] for own, part in parts))
    solvers = [(kept.searchsorted(own[p.kept]), p.solver) for own, p in parts if p.solver]
    return Diagnosis(
        BlockDiagonalSolver(solvers) if solvers else None,
        kept,
        tuple(found.placed(own) for own, part in parts for found in part.dependences),
        rest.redundant + trouble.redundant,
        rest.unclear | trouble.unclear,
        warning=rest.warning or trouble.warning,
    )


def use_extended_precision(work: Work) -> Diagnosis | None:
    """Drop what depends exactly on the rest. What is left is regular, given enough precision."""
    part = work.state.trials.system
    assert isinstance(part, System)
    _announce(part, "finding its exact rank, and solving in extended precision")
    kept = exact.independent_unknowns(part)
    if len(kept) == len(work.state.kept):
        trial = _extended_trial(part)
        return work.diagnosis(_solver(part, trial)) if trial else None
    regular = part.part(kept)
    trial = Trials(regular, work.state.trials.recipes).first_convergent()
    if (trial := trial or _extended_trial(regular)) is None or trial.quality is None:
        return None
    solver = _solver(regular, trial)
    if not (found := exact.search(part, kept, solver)).dependences:
        return None
    work.state = work.state.taking(found.placed(work.state.kept))
    return work.diagnosis(solver)


def start_again_dense(work: Work) -> Diagnosis:
    """Take the dense form of a sparse K down the plan from its top."""
    _announce(work.state.system, "no sparse factors settle it, so it is solved in dense form")
    return work.diagnose(work.state.system.dense(), Options(work.state.tolerance))[0]


def use_shifted_factors(work: Work) -> Diagnosis:
    """Give some answer from factors of a shifted K, with a warning and no error bound."""
    recipe = Recipe.DENSE_SHIFTED if work.is_dense() else Recipe.SPARSE_SHIFTED
    if (trial := work.state.trials.make(recipe)) is None:
        raise BreakdownError("K is singular, and too large for its rank to be decided")
    warning = "K is singular or nearly so, and too large for its rank to be decided"
    return work.diagnosis(RefiningSolver(trial.factored, None, Known(None)), warning=warning)


def _extended_trial(system: System) -> Trial | None:
    """The first extended precision that converges, or else the last that fits the memory."""
    trial = None
    for factored in dense.in_extended_precision(system):
        if (trial := Trial(factored, 0)).quality:
            break
    return trial


def _solver(system: AnySystem, trial: Trial, keep: bool = False) -> RegularSolver:
    factored, quality, negative = trial.factored, trial.quality, trial.factored.inverse.negative
    if quality is None:
        return RefiningSolver(factored, None, Known(None))
    if isinstance(system, SparseSystem):
        return RefiningSolver(factored, quality, partial(count_sparse_negative, system, negative))
    return RefiningSolver(resliced(factored, quality, keep), quality, negative)


def _announce(system: AnySystem, what: str) -> None:
    if (order := system.n + system.m) >= thresholds.SLOW_RESORT_ORDER:
        message = f"K, of order {order:,}, is nearly singular: {what}. That may take long."
        logging.getLogger("abskkt").info(message)
