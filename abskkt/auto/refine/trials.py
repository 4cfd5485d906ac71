"""The factorizations of one system. Each is made once, when a plan first asks for it."""

import logging
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from abskkt.auto.factors.recipes import FACTOR, WITHOUT_PIVOTING, Recipe
from abskkt.auto.factors.sparse import ScaledSparse, Symbolic
from abskkt.auto.refine.conditioning import Trial
from abskkt.auto.thresholds import RETRY_AFTER, Tolerance
from abskkt.core.system import AnySystem, SparseSystem, System
from abskkt.errors import BreakdownError


class ReuseHints(NamedTuple):
    """What one system of a sequence hands on to the next, to save it time."""

    symbolic: Symbolic | None = None
    streak: int = 0  # how many systems in a row have needed pivoting


class Trials:
    """Makes and keeps the factorizations of a system. `recipes` are a plan's, in its order."""

    def __init__(
        self,
        system: AnySystem,
        recipes: tuple[Recipe, ...] = (),
        tolerance: Tolerance = Tolerance(0, 0),  # noqa: B008
        hints: ReuseHints = ReuseHints(),  # noqa: B008
    ) -> None:
        self.system, self.recipes, self.tolerance, self._hints = system, recipes, tolerance, hints
        self.made: dict[Recipe, Trial | None] = {}
        self.pivots_first = bool(hints.streak % RETRY_AFTER)  # if so, WITHOUT_PIVOTING come last
        self.pivoting_failed = (
            False  # a plan sets this, so that the next system does not pivot first
        )

    def for_system(self, system: AnySystem) -> "Trials":
        """Trials with the same settings, for a part of this system or another form of it."""
        trials = Trials(system, self.recipes, self.tolerance, self._hints)
        trials.pivots_first = self.pivots_first
        return trials

    def is_chain(self) -> bool:
        """True if the system is sparse, and its graph long and thin."""
        return isinstance(self._source, ScaledSparse) and self._source.is_chain()

    def make(self, recipe: Recipe) -> Trial | None:
        """Factor by this recipe, unless that was done before. None if it breaks down."""
        if recipe not in self.made:
            try:
                trial = Trial(
                    FACTOR[recipe](self._source), self.tolerance, max(self.system.rounding)
                )
            except BreakdownError:
                trial = None
            self.made[recipe] = trial
            logging.getLogger("abskkt").debug("%s %s.", recipe.name, "made" if trial else "failed")
        return self.made[recipe]

    def each(self, recipes: tuple[Recipe, ...] = ()) -> Iterator[Trial]:
        """Factor by each recipe in turn, by default the plan's. Those that fail are left out."""
        return filter(None, map(self.make, self._suited(recipes)))

    def first(self) -> Trial | None:
        """Factor by the first recipe that suits the system. None if it breaks down."""
        return self.make(self._suited(())[0])

    def first_convergent(self) -> Trial | None:
        """Factor by each recipe in turn, until refinement is seen to converge."""
        return next((trial for trial in self.each() if trial.quality), None)

    def hints(self) -> ReuseHints:
        """What the next system of a sequence can reuse of the factorizations made so far."""
        made = dict(self.made)
        has_pivoted = Recipe.DENSE_LDL in made or Recipe.SPARSE_LU in made
        streak = self._hints.streak + 1 if has_pivoted and not self.pivoting_failed else 0
        if isinstance(source := self._source, System):
            return ReuseHints(None, streak)
        return ReuseHints(source.symbolic([t.factored for t in made.values() if t]), streak)

    def _suited(self, recipes: tuple[Recipe, ...]) -> list[Recipe]:
        order = recipes or sorted(
            self.recipes, key=lambda r: self.pivots_first and r in WITHOUT_PIVOTING
        )
        return [recipe for recipe in order if recipe.suits(self.system)]

    @cached_property
    def _source(self) -> System | ScaledSparse:
        """What the recipes start from. The sparse ones share one assembled and scaled K."""
        if isinstance(self.system, SparseSystem):
            return ScaledSparse(self.system, self._hints.symbolic)
        return self.system
