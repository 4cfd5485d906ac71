"""Drop unknowns from K, one kind of dependence at a time, until what is left is regular."""

from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple, Self

import numpy as np

from abskkt.auto import blocks
from abskkt.auto.blocks import Matrix
from abskkt.auto.rank import noise, search
from abskkt.auto.rank.basis import Explicit
from abskkt.auto.rank.dependence import Dependences, Kind, SearchResult
from abskkt.auto.refine.conditioning import Trial
from abskkt.auto.refine.trials import Trials
from abskkt.auto.thresholds import Tolerance
from abskkt.core.arrays import Indices, is_sparse
from abskkt.core.system import AnySystem


class Redundancy(NamedTuple):
    """The redundant rows of a system, which are those of any system with the same constraints."""

    system: AnySystem
    result: SearchResult

    def holds_for(self, system: AnySystem, tolerance: Tolerance) -> bool:
        """True if A is the same, and C is diagonal with the same zeros.

        B decides which entries of A are noise, so an A that may have some is searched again.
        """
        old, nonzero = self.system, _diagonal_pattern(system.C)
        return (
            type(old) is type(system)
            and old.rounding == system.rounding
            and _equal(old.A, system.A)
            and nonzero is not None
            and nonzero == _diagonal_pattern(old.C)
            and not noise.may_have_noise(system, tolerance)
        )


@dataclass(eq=False)
class Reduction:
    """A system, and the null vectors found in it so far. Each step returns a new `Reduction`."""

    system: AnySystem
    tolerance: Tolerance
    kept: Indices  # the unknowns that no null vector has replaced
    trials: Trials  # the factorizations of K[kept][:, kept]
    redundant: Indices  # the rows of [A, −C] that depend on others
    dependences: tuple[Dependences, ...] = ()
    unclear: frozenset[Kind] = frozenset()  # kinds whose spectrum fades into the tolerance
    is_doubtful: bool = False  # whether null vectors were given up for want of a gap
    redundancy: Redundancy | None = None  # once the constraints have been searched

    @classmethod
    def start(cls, trials: Trials) -> Self:
        """The whole system of these trials, with nothing dropped."""
        every = np.arange(trials.system.n + trials.system.m)
        return cls(trials.system, trials.tolerance, every, trials, every[:0])

    def is_clearly_regular(self) -> bool:
        """Make the first factors of what is kept, and say if they show it clearly regular."""
        first = self.trials.first()
        return first is not None and first.is_clearly_regular

    def has_clear_curvature(self) -> bool:
        """Make the first factors of what is kept, and say if they rule out flat directions."""
        if not len(self.kept) or self.is_clearly_regular():
            return True
        first = self.trials.first()
        return first is not None and first.has_clear_curvature()

    def reusing(self, known: Redundancy | None) -> Self:
        """Without the redundant rows of an earlier system, if they are this one's too."""
        if known and known.holds_for(self.system, self.tolerance):
            return replace(self.taking(known.result), redundancy=known)
        return self

    def without_redundancy(self) -> Self:
        """Without redundant rows. A rounded dependence needs a gap to the rest of σ([A, C])."""
        if self.redundancy:
            return self
        found = self._search(Kind.REDUNDANT)
        clean = tuple(each for each in found.dependences if self._is_clean(each, each.gap))
        result = SearchResult(clean, found.unclear, len(clean) < len(found.dependences))
        return replace(self.taking(result), redundancy=Redundancy(self.system, result))

    def without_flat_directions(self) -> Self:
        """Without null vectors that have an x. Their gap is the least eigenvalue of ZᵀBZ left."""
        state = self.taking(self._search(Kind.FLAT))
        if not state.has_clear_curvature():
            state = state.taking(state._search(Kind.MIXED))
        new, curvature = state.dependences[len(self.dependences) :], 1.0
        if new and len(state.kept):
            trial = state.trials.first_convergent()
            curvature = 1 / max(trial.reduced_inverse_norm, 1) if trial else 0
        clean = tuple(found for found in new if self._is_clean(found, min(found.gap, curvature)))
        if len(clean) == len(new):
            return state
        flat = tuple(found for found in clean if found.kind is Kind.FLAT)
        return self.taking(SearchResult(flat, state.unclear, True))

    def cleared_by(self, trial: Trial) -> Self:
        """Without a doubt about the constraints, if these convergent factors rule it out."""
        if Kind.REDUNDANT in self.unclear and trial.has_clear_constraints():
            return replace(self, unclear=self.unclear - {Kind.REDUNDANT})
        return self

    def taking(self, result: SearchResult, redundant: Indices | None = None) -> Self:
        """With these null vectors, and without the unknowns that they replace.

        `redundant` lists rows of A that depend on others, beyond what the kinds of `result` tell.
        """
        kept, trials = self.kept, self.trials
        rows = self.redundant if redundant is None else np.union1d(self.redundant, redundant)
        for found in result.dependences:
            kept = np.setdiff1d(kept, found.dropped, assume_unique=True)
            if found.kind is Kind.REDUNDANT:
                rows = np.union1d(rows, found.dropped - self.system.n)
        if result.dependences:
            trials = trials.for_system(blocks.part(self.system, kept))
        is_doubtful = (self.is_doubtful or result.is_doubtful) and not self.tolerance.exact
        state = replace(self, unclear=self.unclear | result.unclear, is_doubtful=is_doubtful)
        dependences = self.dependences + result.dependences
        return replace(state, kept=kept, trials=trials, redundant=rows, dependences=dependences)

    def _is_clean(self, found: Dependences, gap: float) -> bool:
        return gap >= self.tolerance.gap(found.rounding, found.is_full) or found.is_exact()

    def _search(self, kind: Kind) -> SearchResult:
        """The null vectors of this kind in what is kept, if they can be joined to the others."""
        result = search.find(self.trials.system, kind, self.tolerance).placed(self.kept)
        for old, new in product(self.dependences, result.dependences):
            can_join = isinstance(old.basis, Explicit) and isinstance(new.basis, Explicit)
            if not can_join and np.isin(old.places, new.places).any():
                return SearchResult(unclear=frozenset({kind}))
        return result


def _equal(M: Matrix, N: Matrix) -> bool:
    if not is_sparse(M):
        return bool(np.array_equal(M, N))
    parts = ("shape", "indptr", "indices", "data")
    return all(np.array_equal(getattr(M, part), getattr(N, part)) for part in parts)


def _diagonal_pattern(C: Matrix | None) -> bytes | None:
    """Which entries of a diagonal C are nonzero; None if C is not diagonal."""
    if C is None:
        return b""
    nonzero = C.diagonal() != 0
    is_diagonal = np.count_nonzero(blocks.entries(C)) == np.count_nonzero(nonzero)
    return bytes(nonzero.tobytes()) if is_diagonal else None
