"""Solve a regular system to the last digit with inexact factors, and bound the error.

With G = I − F⁻¹K, let the steps so far leave the error e, and a computed residual r = Ke + η.
The next step is d = F⁻¹r = (I − G)·K⁻¹r, so the error after it is

    e − d = −K⁻¹η + G·K⁻¹r,   where K⁻¹r ≈ d.

The first term is the `floor` below, and the second the `rest`. Each entry of either is a row of a
matrix times a vector, and so at most the product of their 2-norms. See docs/error-bound.md, and
Higham, Accuracy and Stability of Numerical Algorithms, 2nd edition (SIAM, 2002), section 12.1.
"""

import math
from abc import ABC, abstractmethod
from functools import partial
from typing import NamedTuple

import numpy as np

from abskkt.auto.factors.inverse import Count, Factored
from abskkt.auto.factors.scaling import Exponents
from abskkt.auto.refine.conditioning import Quality
from abskkt.auto.refine.loop import Iterate, Precision, Target, depth_for, refine
from abskkt.auto.refine.probes import largest, worst_ratio
from abskkt.auto.thresholds import GOAL, SAFETY, UNSCALED_RANGE, X_SLACK
from abskkt.core.arrays import EPS, Array, Indices
from abskkt.kernels.direct import column_norms


class Estimate(NamedTuple):
    z: Array
    error: Array  # estimates from above of the largest error: a row for x, and one for y


class Core(ABC):
    """A regular matrix that can be solved with. It takes and gives the caller's units."""

    path: str
    negative: Count

    @abstractmethod
    def solve(self, f: Array, goal: float | None = GOAL) -> Estimate:
        """To a relative error of `goal`; None asks for the factors' first answer."""


class Units:
    """WKW·(z/W) = Wf. Each column of f is also brought to the size of K, far from overflow."""

    def __init__(self, factored: Factored, f: Array) -> None:
        exponents = factored.exponents[:, None]
        self._exponents, self._shift = exponents, np.zeros(f.shape[1], np.int32)
        self.f = np.ldexp(f, exponents, order="F")
        if not all(1 / UNSCALED_RANGE < size < UNSCALED_RANGE for size in largest(self.f).tolist()):
            top = np.where(f == 0, -(2**20), np.frexp(f)[1] + exponents).max(axis=0)
            self._shift = np.where(f.any(axis=0), top - math.frexp(factored.K.largest)[1], 0)
            self.f = np.ldexp(f, exponents - self._shift, order="F")

    def unscaled(self, z: Array, exponents: Exponents | None = None) -> Array:
        powers = self._exponents if exponents is None else exponents[:, None]
        result: Array = np.ldexp(z, powers + self._shift)
        return result


class Regular(Core):
    """Without a `quality`, the factors are not to be trusted, and no error can be estimated."""

    def __init__(self, factored: Factored, quality: Quality | None, negative: Count) -> None:
        self._factored, self._quality = factored, quality
        self.path, self.negative = factored.inverse.path, negative
        exponents, n = factored.exponents, factored.n
        least = int(exponents.min())
        self._tops = np.array([part.max(initial=least) for part in (exponents[:n], exponents[n:])])
        self._weights = np.ldexp(1.0, exponents - np.repeat(self._tops, [n, len(exponents) - n]))

    def solve(self, f: Array, goal: float | None = GOAL) -> Estimate:
        K, inverse, _, _ = self._factored
        units = Units(self._factored, f)
        if goal is None or self._quality is None:
            unknown = np.where(f.any(axis=0), np.inf, 0)
            return Estimate(units.unscaled(inverse.apply(units.f)), np.stack([unknown, unknown]))
        target = _ForwardError(self._factored, self._quality, goal, self._weights, self._tops)
        refine(K, inverse, [units.f], target)
        return Estimate(units.unscaled(target.z), units.unscaled(target.error, self._tops))


class Apart(Core):
    """Parts that share no entry of K, each with the places of its unknowns."""

    def __init__(self, parts: list[tuple[Indices, Core]]) -> None:
        self._parts, self.path = parts, parts[-1][1].path
        self.negative = partial(_sum_of, [core.negative for _, core in parts])

    def solve(self, f: Array, goal: float | None = GOAL) -> Estimate:
        z, error = np.empty(f.shape), np.zeros((2, f.shape[1]))
        for places, core in self._parts:
            z[places], own = core.solve(f[places], goal)
            error = np.maximum(error, own)
        return Estimate(z, error)


def _sum_of(counts: list[Count]) -> int | None:
    values = [count() for count in counts]
    return None if None in values else sum(filter(None, values))


class _ForwardError(Target):
    """The error is under `goal` times z in the caller's units, and x has digits of its own.

    The caller's x is 2^tops[0] times `weights` times the scaled x, and likewise y.
    """

    def __init__(
        self, factored: Factored, quality: Quality, goal: float, weights: Array, tops: Exponents
    ) -> None:
        self._K, self._n, self._contraction = factored.K, factored.n, quality.contraction
        self._gain = SAFETY * quality.inverse_norm * math.sqrt(self._K.order)
        self._goal, self._weights = goal, weights[:, None]
        self._x_unit, self._y_unit = np.ldexp(1.0, np.maximum(tops - tops.max(), -900))
        self._count = 0
        self._floor: Array | float = 0.0

    def precision(self, iterate: Iterate) -> Precision:
        K, step = self._K, iterate.next_step
        self._count = count = self._count + 1
        if count == 1:
            self._lengths, self._sizes = column_norms(step), largest(step)
            # Poor factors may overstate z at first, which would allow too much noise.
            self._allowed = self._allowed_in(step) / (1 + self._contraction) ** 2
        # Step k may spend 1/2k² of the error, which adds up to less than all of it.
        depth = depth_for(K, 2 * count**2 * self._gain * worst_ratio(self._lengths, self._allowed))
        self._floor = self._floor + self._gain * K.noise(depth) * self._lengths
        self._planned = step
        # Bits of a step beyond those that it has right are wasted, unless F⁻¹K magnifies a cut.
        lost = math.log2(self._contraction or EPS)
        return Precision(depth, min(8 - lost, depth * K.bits) if lost < -1 else 52 + min(lost, 200))

    def remaining(self, iterate: Iterate, step: Array) -> float:
        cut_off, step, before = self._planned - step, iterate.next_step, self._sizes
        self._lengths, self._sizes = column_norms(step), largest(step)
        # With exact factors, this step would be what was cut off the last. So G is seen at work.
        seen = np.where(before == 0, 0, largest(step - cut_off) / before)
        rest = SAFETY * (self._contraction * self._lengths + seen * self._sizes)
        self.z, self.error = iterate.z() + step, self._floor + rest
        self._allowed = self._allowed_in(self.z)
        room = np.maximum(self._allowed - self._floor, self._floor / 4)
        return 0 if worst_ratio(rest, room) <= 1 else float(self._sizes.max())

    def _allowed_in(self, z: Array) -> Array:
        """The error that a scaled z may have. An x that is all but zero has no digits to get."""
        sizes = self._weights * np.abs(z)
        x, y = sizes[: self._n].max(axis=0, initial=0), sizes[self._n :].max(axis=0, initial=0)
        whole = np.maximum(self._x_unit * x, self._y_unit * y)
        own = X_SLACK * np.maximum(x, EPS * whole / self._x_unit)
        allowed: Array = self._goal * np.minimum(whole, own)
        return allowed
