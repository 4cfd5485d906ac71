"""The one refinement loop: z = Σd, where each step d = F⁻¹r is taken off the residual, r ← r − Kd.

The residual is kept as a sum of doubles, and each step is cut short enough for Kd to be exact to
as many slices of K as the target asks. With no slices, this is refinement in plain double.
"""

import math
from abc import ABC, abstractmethod
from functools import reduce
from typing import NamedTuple

import numpy as np

from abskkt.auto.factors.inverse import Inverse
from abskkt.auto.refine.probes import largest, worst_ratio
from abskkt.auto.thresholds import MOST_SLICES, MOST_STEPS, PATIENCE
from abskkt.core.arrays import Array
from abskkt.kernels.accurate import compress, plus, total
from abskkt.kernels.sliced import Sliced


class Precision(NamedTuple):
    depth: int = 0  # slices of K that are multiplied without rounding
    step_bits: float = 52  # that are kept of a step


class Iterate:
    """The sum of the steps so far, and the residual that they leave, both as terms of a sum."""

    def __init__(self, inverse: Inverse, residual: list[Array], words: list[Array]) -> None:
        self._inverse, self.residual, self._words = inverse, residual, words
        self._next_step: Array | None = None

    @property
    def next_step(self) -> Array:
        if self._next_step is None:  # cached_property would make all threads take turns
            self._next_step = self._inverse.apply_to_sum(self.residual)
        return self._next_step

    def z(self, less: Array | None = None) -> Array:
        """Σd − less. Added from the first word on, that is exact for as long as it cancels."""
        first, *others = self._words
        return total([first if less is None else first - less, *others])

    def advanced(self, K: Sliced, precision: Precision) -> tuple["Iterate", Array]:
        """Also the step that was taken, which is the next one cut short."""
        step, terms = K.terms(self.next_step, *precision)
        bits, residual = precision.depth * K.bits, self.residual
        if len(residual) == 1 and len(terms) <= 2 and bits < 26:
            # The first term is exact, and so near the residual that their difference hardly rounds.
            residual = [reduce(np.subtract, terms, residual[0])]
        else:
            residual = compress([*residual, *(-term for term in terms)], bits)
        most = max(len(self._words), 1 + math.ceil(bits / 52))
        return Iterate(self._inverse, residual, plus(self._words, step, most)), step


class Target(ABC):
    """What one refinement is after."""

    patience = PATIENCE

    @abstractmethod
    def remaining(self, iterate: Iterate, step: Array) -> float:
        """Any measure that falls as the iteration converges; 0 once the target is reached."""

    def precision(self, iterate: Iterate) -> Precision:
        """For the next step."""
        return Precision()


def refine(K: Sliced, inverse: Inverse, f: list[Array], target: Target) -> Iterate:
    """Solve Kz = Σf, until the target is reached or `patience` steps do not halve what remains."""
    iterate, best, idle = Iterate(inverse, f, []), math.inf, 0
    for _ in range(MOST_STEPS):
        iterate, step = iterate.advanced(K, target.precision(iterate))
        remaining = target.remaining(iterate, step)
        best, idle = (remaining, 0) if remaining < best / 2 else (best, idle + 1)
        if not remaining or idle == target.patience:
            break
    return iterate


def depth_for(K: Sliced, gain: float) -> int:
    """The depth at which the noise in a product with K, times `gain`, is under 1."""
    return next((d for d in range(MOST_SLICES) if gain * K.noise(d) <= 1), MOST_SLICES)


class SmallSteps(Target):
    """The next step is under `share` of the `sizes`, or else of what is left of the residual."""

    patience = 1

    def __init__(self, share: float, precision: Precision, sizes: Array | None = None) -> None:
        self._share, self._precision, self._sizes = share, precision, sizes

    def remaining(self, iterate: Iterate, step: Array) -> float:
        steps = largest(iterate.next_step)
        sizes = largest(total(iterate.residual)) if self._sizes is None else self._sizes
        return 0 if worst_ratio(steps, sizes) <= self._share else float(np.max(steps))

    def precision(self, iterate: Iterate) -> Precision:
        return self._precision
