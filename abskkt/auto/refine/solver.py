"""Solve a regular system to the last digit with inexact factors, and bound the error."""

import math
from abc import ABC, abstractmethod
from functools import partial
from typing import NamedTuple

import numpy as np

from abskkt.auto.factors.inverse import Count, Factored
from abskkt.auto.factors.scaling import Exponents
from abskkt.auto.refine.bound import Quality
from abskkt.auto.refine.loop import refine
from abskkt.auto.refine.probes import gaussian, largest
from abskkt.auto.refine.stopping import ForwardError
from abskkt.auto.thresholds import (
    DECIDED_BY_ROUNDING,
    GOAL,
    KEPT_ORDER,
    PROBES,
    SAFETY,
    UNSCALED_RANGE,
)
from abskkt.core.arrays import Array, Indices
from abskkt.kernels.sliced import SlicedDense


class Approximation(NamedTuple):
    """An answer for each column of f, and estimates from above of its largest errors."""

    z: Array
    error: Array  # a row for x, and one for y


class RegularSolver(ABC):
    """Solves Kz = f for a regular K, in the caller's units."""

    path: str
    negative: Count

    @abstractmethod
    def solve(self, f: Array, goal: float | None = GOAL) -> Approximation:
        """Solve to a relative error of `goal`. None asks for the factors' first answer."""

    def may_lose_x(self, z: Array) -> bool:
        """False if a cheap estimate shows that rounding in the data cannot decide x."""
        return True

    def typical_change(self, noise: Array, n: int) -> Array:
        """The largest change in x, and in y, when each entry of f changes by about its `noise`.

        The factors' first answer will do: convergent ones may overstate it, but hardly understate.
        """
        order, width = noise.shape
        if not noise.any():
            return np.zeros((2, width))
        probes = (noise[:, :, None] * gaussian(order, PROBES)[:, None, :]).reshape(order, -1)
        moved = self.solve(np.asfortranarray(probes), None).z
        changes: Array = np.stack([largest(moved[:n]), largest(moved[n:])])
        return np.asarray(changes.reshape(2, width, PROBES).max(axis=2))


class Units:
    """Takes f to the units of the scaled system WKW·(z/W) = Wf, and the answer back.

    A column of f that is far from the size of K is also brought to it, to keep off overflow.
    """

    def __init__(self, factored: Factored, f: Array) -> None:
        exponents = factored.exponents[:, None]
        self._exponents, self._shift = exponents, np.zeros(f.shape[1], np.int32)
        self.f = np.ldexp(f, exponents, order="F")
        if not all(1 / UNSCALED_RANGE < size < UNSCALED_RANGE for size in largest(self.f).tolist()):
            top = np.where(f == 0, -(2**20), np.frexp(f)[1] + exponents).max(axis=0)
            self._shift = np.where(f.any(axis=0), top - math.frexp(factored.K.largest)[1], 0)
            self.f = np.ldexp(f, exponents - self._shift, order="F")

    def unscaled(self, z: Array, exponents: Exponents | None = None) -> Array:
        """z in the caller's units. Its rows take these powers of two, by default those of W."""
        powers = self._exponents if exponents is None else exponents[:, None]
        result: Array = np.ldexp(z, powers + self._shift)
        return result


class RefiningSolver(RegularSolver):
    """Refines with one factorization. Without a `quality` it cannot, and errors are infinite."""

    def __init__(self, factored: Factored, quality: Quality | None, negative: Count) -> None:
        self._factored, self._quality = factored, quality
        self.path, self.negative = factored.inverse.path, negative
        exponents, n = factored.exponents, factored.n
        least = int(exponents.min())
        self._tops = np.array([part.max(initial=least) for part in (exponents[:n], exponents[n:])])
        self._weights = np.ldexp(1.0, exponents - np.repeat(self._tops, [n, len(exponents) - n]))

    def solve(self, f: Array, goal: float | None = GOAL) -> Approximation:
        K, inverse, _, _ = self._factored
        units = Units(self._factored, f)
        if goal is None or self._quality is None:
            unknown = np.where(f.any(axis=0), np.inf, 0)
            return Approximation(units.unscaled(inverse.apply(units.f)), np.stack([unknown] * 2))
        rule = ForwardError(self._factored, self._quality, goal, self._weights, self._tops)
        refine(K, inverse, [units.f], rule)
        return Approximation(units.unscaled(rule.z), units.unscaled(rule.error, self._tops))

    def may_lose_x(self, z: Array) -> bool:
        K, _, exponents, n = self._factored
        z = np.ldexp(z, -exponents[:, None])
        gain = SAFETY * self._quality.x_norm if self._quality else math.inf
        return bool((gain * K.noise(0) * largest(z) > DECIDED_BY_ROUNDING * largest(z[:n])).any())


def resliced(factored: Factored, quality: Quality, keep: bool) -> Factored:
    """Dense factors with the slices of K that suit them: even ones if one step will then do."""
    K = factored.K
    assert isinstance(K, SlicedDense)
    even = SlicedDense(K.blocks, K.order, K.largest, evenly=True)
    one_step = SAFETY * quality.contraction * math.sqrt(K.order) * 2.0**-even.vector_bits
    keep = keep and K.order <= KEPT_ORDER
    K = SlicedDense(K.blocks, K.order, K.largest, evenly=one_step <= 2 * GOAL, keep=keep)
    return Factored(K, *factored[1:])


class BlockDiagonalSolver(RegularSolver):
    """Solves parts of K that share no entry. Each part comes with the places of its unknowns."""

    def __init__(self, parts: list[tuple[Indices, RegularSolver]]) -> None:
        self._parts, self.path = parts, parts[-1][1].path
        self.negative = partial(_sum_of, [solver.negative for _, solver in parts])

    def solve(self, f: Array, goal: float | None = GOAL) -> Approximation:
        z, error = np.empty(f.shape), np.zeros((2, f.shape[1]))
        for places, solver in self._parts:
            z[places], own = solver.solve(f[places], goal)
            error = np.maximum(error, own)
        return Approximation(z, error)


def _sum_of(counts: list[Count]) -> int | None:
    values = [count() for count in counts]
    return None if None in values else sum(filter(None, values))
