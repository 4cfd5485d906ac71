"""The plan of `auto`: which factors a system gets, and what is found out about it on the way."""

import logging
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from abskkt.auto import blocks, storage
from abskkt.auto.factors import dense
from abskkt.auto.factors.inverse import Known
from abskkt.auto.inertia import count_sparse_negative
from abskkt.auto.rank import exact
from abskkt.auto.rank.dependence import Dependences, Kind
from abskkt.auto.rank.reduction import Reduction, Redundancy
from abskkt.auto.refine import small
from abskkt.auto.refine.conditioning import Trial
from abskkt.auto.refine.solver import Apart, Core, Regular
from abskkt.auto.refine.trials import NO_EXPERIENCE, Experience, Ladder, Rung
from abskkt.auto.thresholds import (
    ANNOUNCED_ORDER,
    DENSE_ORDER,
    REMOVED,
    SMALL_ORDER,
    Tolerance,
)
from abskkt.core.arrays import Indices
from abskkt.core.system import AnySystem, SparseSystem, System
from abskkt.errors import BreakdownError

_LOG = logging.getLogger("abskkt")


class Diagnosis(NamedTuple):
    core: Core | None  # solves with K[kept][:, kept]; None if nothing is kept
    kept: Indices | None = None  # None for all
    dependences: tuple[Dependences, ...] = ()
    redundant: int = 0  # rows of [A, −C] that depend on others
    is_clearly_regular: bool = True  # the core; if not, each answer's sensitivity is checked
    unclear: frozenset[Kind] = frozenset()  # where the spectrum fades into the tolerance
    warning: str | None = None  # for every answer
    state: Reduction | None = None  # for the next system of a sequence


def diagnose(
    system: AnySystem,
    tolerance: Tolerance,
    *,
    keep: bool = False,
    earlier: tuple[Experience, Redundancy | None] = (NO_EXPERIENCE, None),
) -> Diagnosis:
    """Each step ends the plan if it can.

    1. A small dense K that is clearly regular as it stands gets LAPACK's LU.
    2. K is scaled and gets the first rung of its ladder. If that shows it clearly regular, done.
    3. Redundant constraints are dropped, and then directions without curvature.
    4. What is left gets the first rung under which refinement is seen to converge.
    5. If there is none, the part of K that holds the trouble is set apart, and made dense. Its
       exact dependences are dropped, and the rest is solved in extended precision.
    6. If that does not fit the memory, or fails, the answer comes with a warning and no bound.
    """
    if isinstance(system, SparseSystem) and not storage.stays_sparse(system.shape):
        system = system.dense()
    if core := small.if_clearly_regular(system, tolerance.of(*system.rounding), SMALL_ORDER):
        return Diagnosis(core)
    state = Reduction.start(system, tolerance, *earlier)
    if not state.is_clearly_regular:
        state = state.without_redundancy()
    if not state.has_clear_curvature:
        state = state.without_flat_directions()
    if not len(state.kept):
        return _diagnosis(state, None)
    if trial := state.ladder.convergent:
        if Kind.REDUNDANT in state.unclear and trial.has_clear_constraints:
            state = replace(state, unclear=state.unclear - {Kind.REDUNDANT})
        return _diagnosis(state, _core(state.ladder.system, trial, keep), trial.is_clearly_regular)
    as_a_whole = _exactly if isinstance(system, System) else _in_dense_form
    return _in_parts(state) or as_a_whole(state) or _undecided(state)


def _core(system: AnySystem, trial: Trial, keep: bool = False) -> Core:
    factored, quality, negative = trial.factored, trial.quality, trial.factored.inverse.negative
    if quality is None:
        return Regular(factored, None, Known(None))
    if isinstance(system, SparseSystem):
        return Regular(factored, quality, partial(count_sparse_negative, system, negative))
    return Regular(dense.resliced(factored, quality, keep=keep), quality, negative)


def _diagnosis(state: Reduction, core: Core | None, is_clearly_regular: bool = False) -> Diagnosis:
    found = state.dependences
    redundant = sum(len(each.dropped) for each in found if each.kind is Kind.REDUNDANT)
    kept = state.kept if found else None
    return Diagnosis(core, kept, found, redundant, is_clearly_regular, state.unclear, None, state)


def _exactly(state: Reduction) -> Diagnosis | None:
    """Drop what depends exactly on the rest. What is left is regular, in enough precision."""
    part = state.ladder.system
    assert isinstance(part, System)
    _announce(part, "finding its exact rank, and solving in extended precision")
    kept = exact.independent_unknowns(part)
    if len(kept) == len(state.kept):
        trial = _in_extended_precision(part)
        return _diagnosis(state, _core(part, trial)) if trial else None
    regular = part.part(kept)
    trial = Ladder(regular).convergent or _in_extended_precision(regular)
    if trial is None or trial.quality is None:
        return None
    found = _diagnosis(state, core := _core(regular, trial))
    return found._replace(
        kept=state.kept[kept],
        dependences=(*state.dependences, exact.dependences(part, kept, core).placed(state.kept)),
        redundant=found.redundant + exact.redundant_rows(part),
    )


def _in_extended_precision(system: System) -> Trial | None:
    """The first that converges, or else the last that fits the memory."""
    trial = None
    for factor in dense.extended_precision(system):
        if (trial := Trial(factor(), 0)).quality:
            break
    return trial


def _in_parts(state: Reduction) -> Diagnosis | None:
    """Unknowns that share no equation with the trouble must not make it too large to settle."""
    system, tolerance = state.system, state.tolerance
    if system.n + system.m <= DENSE_ORDER:
        return None
    ladder = Ladder(system)
    trial = ladder.first if isinstance(system, SparseSystem) else ladder.trial(Rung.SHIFTED)
    if trial is None:
        return None
    _, labels = connected_components(system.assemble() != 0, directed=False)
    settled = (np.abs(trial.remove_errors().left) <= REMOVED).all(axis=1)
    troubled = np.isin(labels, labels[~settled])
    if troubled.all() or not troubled.any():
        return None
    cores, kept, found, parts = [], np.zeros(0, np.intp), list[Dependences](), []
    for places in np.flatnonzero(~troubled), np.flatnonzero(troubled):
        parts.append(part := diagnose(blocks.part(system, places), tolerance))
        own = places if part.kept is None else places[part.kept]
        kept = np.union1d(kept, own)
        cores += [(own, part.core)] if part.core else []
        found += [each.placed(places) for each in part.dependences]
    rest, trouble = parts
    core = Apart([(kept.searchsorted(own), core) for own, core in cores]) if cores else None
    redundant, unclear = rest.redundant + trouble.redundant, rest.unclear | trouble.unclear
    warning = rest.warning or trouble.warning
    return Diagnosis(core, kept, tuple(found), redundant, False, unclear, warning, state)


def _in_dense_form(state: Reduction) -> Diagnosis | None:
    if not storage.fits_dense(state.system.shape):
        return None
    _announce(state.system, "no sparse factors settle it, so it is solved in dense form")
    return diagnose(state.system.dense(), state.tolerance)._replace(state=state)


def _undecided(state: Reduction) -> Diagnosis:
    """Shifted factors give some answer, and no bound."""
    if (trial := state.ladder.trial(Rung.SHIFTED)) is None:
        raise BreakdownError("K is singular, and too large for its rank to be decided")
    warning = "K is singular or nearly so, and too large for its rank to be decided"
    return _diagnosis(state, Regular(trial.factored, None, Known(None)))._replace(warning=warning)


def _announce(system: AnySystem, what: str) -> None:
    if (order := system.n + system.m) >= ANNOUNCED_ORDER:
        _LOG.info("K, of order %s, is nearly singular: %s. That may take long.", f"{order:,}", what)
