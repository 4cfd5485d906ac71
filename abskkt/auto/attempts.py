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
from abskkt.auto.rank import declared, exact
from abskkt.auto.rank.dependence import SearchResult
from abskkt.auto.rank.reduction import Reduction
from abskkt.auto.refine import small
from abskkt.auto.refine.conditioning import Trial
from abskkt.auto.refine.solver import BlockDiagonalSolver, RefiningSolver, RegularSolver, resliced
from abskkt.auto.refine.trials import ReuseHints, Trials
from abskkt.core.arrays import Array
from abskkt.core.system import AnySystem, SparseSystem, System
from abskkt.errors import BreakdownError


class Options(NamedTuple):
    """What the caller asked for."""

    tolerance: thresholds.Tolerance
    keep: bool = False  # whether the factors will serve more right-hand sides
    null_space: Array | None = None  # declared null vectors, with n or n + m rows
    last_resorts: bool = True  # False forbids the dense form of a large K, and extended precision


class Diagnosis(NamedTuple):
    """What the plan found out about K, and a solver for its regular part."""

    state: Reduction  # the null vectors, and the doubts about them
    solver: RegularSolver | None  # for the unknowns that are kept; None if there are none
    is_clearly_regular: bool = False  # the regular part; if not, answers are checked for noise
    warning: str | None = None  # to be given with every answer
    may_refuse: bool = True  # False if null vectors were taken in spite of the doubt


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
        self.known_redundancy = earlier and not self.has_null_space() and earlier.redundancy
        hints = earlier.trials.hints() if earlier else ReuseHints()
        self.state = Reduction.start(Trials(system, recipes, options.tolerance, hints))

    def always(self) -> bool:
        return True

    def is_dense(self) -> bool:
        return isinstance(self.state.system, System)

    def is_faster_dense(self) -> bool:
        return not self.is_dense() and not storage.stays_sparse(self.state.system.shape)

    def has_null_space(self) -> bool:
        return self.options.null_space is not None

    def is_small_dense(self) -> bool:
        return self.is_dense() and len(self.state.kept) == self.order <= thresholds.SMALL_ORDER

    def is_chain(self) -> bool:
        return not self.known_redundancy and self.state.trials.is_chain()

    def is_large(self) -> bool:
        return self.order > thresholds.SPLIT_ORDER and not self.has_null_space()

    def is_costly_doubt(self) -> bool:
        """True if the rank is in doubt, and the last resorts are forbidden, or slow and needless.

        They are needless if most of B is zero, since no smooth kernel has such a pattern.
        """
        B = self.state.system.B
        is_sparse = 2 * np.count_nonzero(blocks.entries(B)) < B.shape[0] ** 2
        is_slow = is_sparse and self.order >= thresholds.SLOW_RESORT_ORDER
        return self.state.is_doubtful and (is_slow or not self.options.last_resorts)

    def may_extend(self) -> bool:
        return self.options.last_resorts and self.is_dense()

    def may_go_dense(self) -> bool:
        is_allowed = self.options.last_resorts and not self.is_dense()
        return is_allowed and storage.fits_dense(self.state.system.shape)


def store_dense(work: Work) -> None:
    """Go on with dense arrays, for which the factors are faster to make."""
    work.state = Reduction.start(work.state.trials.for_system(work.state.system.dense()))


def drop_declared_vectors(work: Work) -> None:
    """Check the null vectors that the caller gave, and drop an unknown for each."""
    state, vectors = work.state, np.asarray(work.options.null_space)
    work.state = state.taking(declared.search(state.system, vectors, state.tolerance))


def use_unscaled_lu(work: Work) -> Diagnosis | None:
    """Take LAPACK's LU of the whole of K, if that shows K to be clearly regular."""
    solver = small.if_clearly_regular(work.state.trials)
    return Diagnosis(work.state, solver, True) if solver else None


def put_pivoting_first(work: Work) -> None:
    """On a chain, pivoting costs little, and the smallest eigenvalues are often under the shift."""
    work.state.trials.pivots_first = True


def use_first_factors(work: Work) -> Diagnosis | None:
    """Scale K and take the first factorization, if that shows K to be clearly regular.

    Rows that were redundant in the last system are dropped first, if A has not changed.
    """
    work.state = work.state.reusing(work.known_redundancy or None)
    return use_convergent_factors(work) if work.state.is_clearly_regular() else None


def drop_redundant_rows(work: Work) -> None:
    """Search A and C for constraints that depend on others."""
    work.state = work.state.without_redundancy()


def drop_flat_directions(work: Work) -> None:
    """Factor what is kept. Unless that rules them out, search for directions without curvature."""
    if not work.state.has_clear_curvature():
        work.state = work.state.without_flat_directions()


def use_convergent_factors(work: Work) -> Diagnosis | None:
    """Take the first factorization of what is kept under which refinement removes errors."""
    if not len(work.state.kept):
        return Diagnosis(work.state, None)
    if (trial := work.state.trials.first_convergent()) is None:
        return None
    work.state = work.state.cleared_by(trial)
    solver = _solver(work.state.trials.system, trial, work.options)
    return Diagnosis(work.state, solver, trial.is_clearly_regular)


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
    groups = map(np.flatnonzero, (~troubled, troubled))
    parts = [(own, work.diagnose(blocks.part(system, own), work.options)[0]) for own in groups]
    state = Reduction.start(Trials(system, (), work.state.tolerance))
    for own, (part, *_) in parts:
        found = SearchResult(part.dependences, part.unclear, part.is_doubtful).placed(own)
        state = state.taking(found, own[part.system.n + part.redundant] - system.n)
    solvers = [
        (state.kept.searchsorted(own[p.state.kept]), p.solver) for own, p in parts if p.solver
    ]
    (_, rest), (_, trouble) = parts
    doubts = rest.warning or trouble.warning, rest.may_refuse and trouble.may_refuse
    return Diagnosis(state, BlockDiagonalSolver(solvers) if solvers else None, False, *doubts)


def drop_doubtful_vectors(work: Work) -> Diagnosis | None:
    """Diagnose again with the tolerance stated, so that null vectors need no gap.

    The last resorts would take long to find digits of the stored system that rounding decides.
    """
    system, (_, keep, null_space, _) = work.state.system, work.options
    stated = thresholds.Tolerance(thresholds.entry_tolerance(max(system.rounding)), work.order)
    found, _ = work.diagnose(system, Options(stated, keep, null_space, last_resorts=False))
    state = found.state.taking(SearchResult(is_doubtful=True))
    return None if found.warning else Diagnosis(state, found.solver, may_refuse=False)


def use_extended_precision(work: Work) -> Diagnosis | None:
    """Drop what depends exactly on the rest. What is left is regular, given enough precision."""
    part = work.state.trials.system
    assert isinstance(part, System)
    _announce(part, "finding its exact rank, and solving in extended precision")
    kept = exact.independent_unknowns(part)
    if len(kept) == len(work.state.kept):
        trial = _extended_trial(part)
        return Diagnosis(work.state, _solver(part, trial, work.options)) if trial else None
    regular = part.part(kept)
    trial = Trials(regular, work.state.trials.recipes).first_convergent()
    if (trial := trial or _extended_trial(regular)) is None or trial.quality is None:
        return None
    solver = _solver(regular, trial, work.options)
    if not (found := exact.search(part, kept, solver)).dependences:
        return None
    rows = work.state.kept[part.n + exact.redundant_rows(part)] - work.state.system.n
    work.state = work.state.taking(found.placed(work.state.kept), rows)
    return Diagnosis(work.state, solver)


def start_again_dense(work: Work) -> Diagnosis:
    """Take the dense form of a sparse K down the plan from its top."""
    _announce(work.state.system, "no sparse factors settle it, so it is solved in dense form")
    return work.diagnose(work.state.system.dense(), work.options)[0]


def use_shifted_factors(work: Work) -> Diagnosis:
    """Give some answer from factors of a shifted K, with a warning and no error bound."""
    recipe = Recipe.DENSE_SHIFTED if work.is_dense() else Recipe.SPARSE_SHIFTED
    why = "too large for" if work.options.last_resorts else "last_resorts=False does not allow"
    warning = f"K is singular or nearly so, and {why} its rank to be decided"
    warning += "; null_space= or tolerance= may settle it"
    if (trial := work.state.trials.make(recipe)) is None:
        raise BreakdownError(warning)
    return Diagnosis(work.state, RefiningSolver(trial.factored, None, Known(None)), False, warning)


def _extended_trial(system: System) -> Trial | None:
    """The first extended precision that converges, or else the last that fits the memory."""
    trial = None
    for factored in dense.in_extended_precision(system):
        if (trial := Trial(factored, thresholds.Tolerance(0, 0))).quality:
            break
    return trial


def _solver(system: AnySystem, trial: Trial, options: Options) -> RegularSolver:
    factored, quality, negative = trial.factored, trial.quality, trial.factored.inverse.negative
    if quality is None:
        return RefiningSolver(factored, None, Known(None))
    if isinstance(system, SparseSystem):
        negative = partial(count_sparse_negative, system, negative, options.last_resorts)
        return RefiningSolver(factored, quality, negative)
    return RefiningSolver(resliced(factored, quality, options.keep), quality, negative)


def _announce(system: AnySystem, what: str) -> None:
    if (order := system.n + system.m) >= thresholds.SLOW_RESORT_ORDER:
        message = f"K, of order {order:,}, is nearly singular: {what}. That may take long."
        logging.getLogger("abskkt").info(message)
