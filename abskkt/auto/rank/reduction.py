"""Drop unknowns from K, one kind of dependence at a time, until what is left is regular."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from abskkt.auto import blocks, storage
from abskkt.auto.blocks import Matrix
from abskkt.auto.rank import noise, search
from abskkt.auto.rank.basis import Explicit
from abskkt.auto.rank.dependence import Dependences, Finding, Kind
from abskkt.auto.refine.trials import Experience, Ladder
from abskkt.auto.thresholds import Tolerance
from abskkt.core.arrays import Indices, is_sparse
from abskkt.core.limits import require_memory
from abskkt.core.system import AnySystem, System


class Redundancy(NamedTuple):
    """What was found of the constraints of a system. It holds for any with the same ones."""

    system: AnySystem
    finding: Finding

    def holds_for(self, system: AnySystem, tolerance: Tolerance) -> bool:
        """A diagonal C matters only by where its zeros are. B matters only to noise in A."""
        old, pinned = self.system, _diagonal_pattern(system.C)
        return (
            type(old) is type(system)
            and old.rounding == system.rounding
            and _equal(old.A, system.A)
            and pinned is not None
            and pinned == _diagonal_pattern(old.C)
            and not noise.may_have_noise(system, tolerance)
        )


@dataclass(frozen=True)
class Reduction:
    """A system, and the null vectors that have been found in it so far."""

    system: AnySystem
    tolerance: Tolerance
    kept: Indices  # the unknowns that no null vector has replaced
    ladder: Ladder  # for K on those
    dependences: tuple[Dependences, ...] = ()
    unclear: frozenset[Kind] = frozenset()  # where the spectrum fades into the tolerance
    redundancy: Redundancy | None = None

    @classmethod
    def start(
        cls, system: AnySystem, tolerance: Tolerance, earlier: Experience, known: Redundancy | None
    ) -> Self:
        ladder = Ladder(system, tolerance.of(*system.rounding), earlier)
        state = cls(system, tolerance, np.arange(system.n + system.m), ladder)
        return state._after(known) if known and known.holds_for(system, tolerance) else state

    @property
    def is_clearly_regular(self) -> bool:
        first = self.ladder.first
        return first is not None and first.is_clearly_regular

    @property
    def has_clear_curvature(self) -> bool:
        if not len(self.kept) or self.is_clearly_regular:
            return True
        first = self.ladder.first
        return first is not None and first.has_clear_curvature

    def without_redundancy(self) -> Self:
        """A rounded dependence counts if the other singular values of [A, C] stay clear of it."""
        if self.redundancy:
            return self
        finding = self._find(Kind.REDUNDANT)
        clean = tuple(found for found in finding.dependences if self._is_clean(found, found.gap))
        is_unclear = finding.is_unclear or len(clean) < len(finding.dependences)
        return self._after(Redundancy(self.system, Finding(clean, is_unclear)))

    def without_flat_directions(self) -> Self:
        """Here the gap is the curvature that is left: the least eigenvalue of ZᵀBZ."""
        state = self._taking(self._find(Kind.FLAT), Kind.FLAT)
        if not state.has_clear_curvature:
            mixed = state._find(Kind.MIXED)
            # These share unknowns with the others, and only explicit bases can be joined.
            bases = [found.basis for found in state.dependences + mixed.dependences]
            if len(bases) == 1 or all(isinstance(basis, Explicit) for basis in bases):
                state = state._taking(mixed, Kind.MIXED)
        new = state.dependences[len(self.dependences) :]
        curvature = 1.0
        if new and len(state.kept):
            trial = state.ladder.convergent
            curvature = 1 / max(trial.reduced_inverse_norm, 1) if trial else 0
        clean = tuple(found for found in new if self._is_clean(found, min(found.gap, curvature)))
        if len(clean) == len(new):
            return state
        flat = tuple(found for found in clean if found.kind is Kind.FLAT)
        return self._taking(Finding(flat, is_unclear=True), Kind.FLAT)

    def _is_clean(self, found: Dependences, gap: float) -> bool:
        return gap >= self.tolerance.gap(found.rounding) or found.is_exact()

    def _find(self, kind: Kind) -> Finding:
        if isinstance(self.system, System):
            needed = storage.search_bytes(self.ladder.system.shape)
            require_memory(needed, self.system.shape.describe())
        finding = search.find(self.ladder.system, kind, self.tolerance)
        return finding._replace(dependences=tuple(d.placed(self.kept) for d in finding.dependences))

    def _after(self, known: Redundancy) -> Self:
        return replace(self._taking(known.finding, Kind.REDUNDANT), redundancy=known)

    def _taking(self, finding: Finding, kind: Kind) -> Self:
        state = replace(self, unclear=self.unclear | {kind}) if finding.is_unclear else self
        if not finding.dependences:
            return state
        dropped = np.concatenate([found.dropped for found in finding.dependences])
        kept = np.setdiff1d(self.kept, dropped, assume_unique=True)
        ladder = self.ladder.for_part(blocks.part(self.system, kept))
        dependences = self.dependences + finding.dependences
        return replace(state, kept=kept, ladder=ladder, dependences=dependences)


def _equal(M: Matrix, N: Matrix) -> bool:
    if not is_sparse(M):
        return bool(np.array_equal(M, N))
    parts = ("shape", "indptr", "indices", "data")
    return all(np.array_equal(getattr(M, part), getattr(N, part)) for part in parts)


def _diagonal_pattern(C: Matrix | None) -> bytes | None:
    if C is None:
        return b""
    nonzero = C.diagonal() != 0
    count = C.nnz if is_sparse(C) else np.count_nonzero(C)
    return bytes(nonzero.tobytes()) if count == np.count_nonzero(nonzero) else None
