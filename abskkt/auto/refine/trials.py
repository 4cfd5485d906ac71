"""The factorizations in double precision that a system can have, each made when first asked for."""

from collections.abc import Iterator
from contextlib import suppress
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

from abskkt.auto.factors import dense
from abskkt.auto.factors.inverse import Factored
from abskkt.auto.factors.sparse import ScaledSparse, Symbolic
from abskkt.auto.refine.conditioning import Trial
from abskkt.auto.thresholds import RETRY_AFTER, SIGN_SHIFT, SINGULAR_SHIFT
from abskkt.core.system import AnySystem, SparseSystem, System
from abskkt.errors import BreakdownError


class Rung(IntEnum):
    CHEAPEST = 0  # dense: implicit LU, if C = 0; sparse: LDLᵀ of a shifted K, without pivoting
    PIVOTED = 1  # dense: LDLᵀ of the whole of K; sparse: LU
    SHIFTED = 2  # the same with a shift, which a singular K has factors for too


class Experience(NamedTuple):
    """What one system of a sequence hands on to the next."""

    symbolic: Symbolic | None = None
    streak: int = 0  # how many in a row have needed pivoting


NO_EXPERIENCE = Experience()


class Ladder:
    def __init__(
        self, system: AnySystem, tolerance: float = 0, earlier: Experience = NO_EXPERIENCE
    ) -> None:
        self.system, self._tolerance, self._earlier = system, tolerance, earlier
        self._trials: dict[Rung, Trial | None] = {}
        # The rung that the last system needed comes first.
        self.rungs = [Rung.CHEAPEST, Rung.PIVOTED][:: -1 if earlier.streak % RETRY_AFTER else 1]
        if isinstance(system, System) and not dense.takes_implicit_lu(system):
            self.rungs = [Rung.PIVOTED]

    def for_part(self, part: AnySystem) -> "Ladder":
        return Ladder(part, self._tolerance, self._earlier)

    def trials(self, *more: Rung) -> Iterator[Trial]:
        """Of its `rungs`, and then of these. One that breaks down is left out."""
        return (trial for rung in (*self.rungs, *more) if (trial := self.trial(rung)))

    def trial(self, rung: Rung) -> Trial | None:
        if rung not in self._trials:
            trial = None
            with suppress(BreakdownError):
                trial = Trial(self._factored(rung), self._tolerance)
            self._trials[rung] = trial
        return self._trials[rung]

    @property
    def first(self) -> Trial | None:
        return self.trial(self.rungs[0])

    @property
    def convergent(self) -> Trial | None:
        return next((trial for trial in self.trials() if trial.quality), None)

    @property
    def made(self) -> list[Trial]:
        return [trial for trial in list(self._trials.values()) if trial]

    def count_negative(self) -> int | None:
        """Eigenvalues of K, from the first symmetric factors that are seen to stand for it."""
        if self._sparse is None:
            trial = self.convergent
            return trial.negative() if trial else None
        if (trial := self.trial(Rung.CHEAPEST)) and (count := trial.negative()) is not None:
            return count
        with suppress(BreakdownError):
            return Trial(self._sparse.unpivoted(SIGN_SHIFT), 0).negative()
        return None

    def experience(self) -> Experience:
        streak = self._earlier.streak + 1 if Rung.PIVOTED in self._trials else 0
        if self._sparse is None:
            return Experience(None, streak)
        return Experience(self._sparse.symbolic([trial.factored for trial in self.made]), streak)

    @cached_property
    def _sparse(self) -> ScaledSparse | None:
        if isinstance(self.system, SparseSystem):
            return ScaledSparse(self.system, self._earlier.symbolic)
        return None

    def _factored(self, rung: Rung) -> Factored:
        if sparse := self._sparse:
            return (sparse.unpivoted, sparse.pivoted, sparse.shifted)[rung]()
        assert isinstance(self.system, System)
        shift = SINGULAR_SHIFT if rung is Rung.SHIFTED else 0
        return dense.symmetric(self.system, shift) if rung else dense.implicit_lu(self.system)
