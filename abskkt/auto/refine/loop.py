"""The one refinement loop: z = Σd, where each step d = F⁻¹r is taken off the residual, r ← r − Kd.

The residual is kept as a sum of doubles. K is cut into slices, and each step is cut short enough
that its product with those slices is exact. With no slices, this is refinement in plain double.
"""

import math
from abc import ABC, abstractmethod
from functools import reduce
from typing import NamedTuple

import numpy as np

from abskkt.auto.factors.inverse import Inverse
from abskkt.auto.thresholds import MOST_SLICES, MOST_STEPS
from abskkt.core.arrays import Array
from abskkt.kernels.accurate import compress, plus, total
from abskkt.kernels.sliced import Sliced


class Precision(NamedTuple):
    """How accurately one step's product Kd is formed. The default is plain double."""

    depth: int = 0  # how many slices of K are multiplied without rounding
    step_bits: float = 52  # how many bits of the step are kept


class Iterate:
    """The sum of the steps so far, and the residual that they leave, both as terms of a sum."""

    def __init__(self, inverse: Inverse, residual: list[Array], words: list[Array]) -> None:
        self._inverse, self.residual, self._words = inverse, residual, words
        self._next_step: Array | None = None

    def next_step(self) -> Array:
        """F⁻¹r, which is computed once."""
        if self._next_step is None:
            self._next_step = self._inverse.apply_to_sum(self.residual)
        return self._next_step

    def z(self, less: Array | None = None) -> Array:
        """Σd − less. Added from the first word on, that is exact for as long as it cancels."""
        first, *others = self._words
        return total([first if less is None else first - less, *others])

    def advanced(self, K: Sliced, precision: Precision) -> tuple["Iterate", Array]:
        """The next iterate, and the step that led to it: `next_step`, cut to its precision."""
        step, terms = K.terms(self.next_step(), *precision)
        bits, residual = precision.depth * K.bits, self.residual
        if len(residual) == 1 and len(terms) <= 2 and bits < 26:
            # The first term is exact, and so near the residual that their difference hardly rounds.
            residual = [reduce(np.subtract, terms, residual[0])]
        else:
            residual = compress([*residual, *(-term for term in terms)], bits)
        most = max(len(self._words), 1 + math.ceil(bits / 52))
        return Iterate(self._inverse, residual, plus(self._words, step, most)), step


class StoppingRule(ABC):
    """Says when one refinement has done enough; stopping.py has the rules."""

    patience = 1  # the loop gives up after this many steps that do not halve what remains
    _precision = Precision()

    @abstractmethod
    def remaining(self, iterate: Iterate, step: Array) -> float:
        """A measure that falls as the iteration converges, and is 0 once the rule is met."""

    def precision(self, iterate: Iterate) -> Precision:
        """The precision of the next step."""
        return self._precision


def refine(K: Sliced, inverse: Inverse, f: list[Array], rule: StoppingRule) -> Iterate:
    """Solve Kz = Σf, and return the last iterate: when the rule is met, or progress stops."""
    iterate, best, idle = Iterate(inverse, f, []), math.inf, 0
    for _ in range(MOST_STEPS):
        iterate, step = iterate.advanced(K, rule.precision(iterate))
        remaining = rule.remaining(iterate, step)
        best, idle = (remaining, 0) if remaining < best / 2 else (best, idle + 1)
        if not remaining or idle == rule.patience:
            break
    return iterate


def depth_for(K: Sliced, gain: float) -> int:
    """The fewest slices at which the rounding of a product with K, times `gain`, is under 1."""
    return next((d for d in range(MOST_SLICES) if gain * K.noise(d) <= 1), MOST_SLICES)
