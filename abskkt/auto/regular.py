"""Solve a regular system to the last digit with inexact factors, and estimate the error."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from abskkt.arrays import EPS, Array
from abskkt.auto.scaling import Exponents
from abskkt.auto.solver import (
    GOAL,
    PROBES,
    SAFETY,
    Count,
    Estimate,
    Solver,
    gaussian,
    largest,
    worst_ratio,
)
from abskkt.kernels.accurate import compress, total
from abskkt.kernels.blas import row_norms
from abskkt.kernels.sliced import Sliced
from abskkt.system import Request

_MOST_STEPS = 120
_MOST_DEPTH = 24
_PATIENCE = 4  # y lags behind x when A is ill-conditioned, so a step may gain nothing visible
_TRIAL_STEPS = 16
_GONE = 1e-3  # a probe's part along any one direction starts near 1


class Inverse(ABC):
    """An approximation F⁻¹ to the inverse of the scaled matrix."""

    path: str
    negative: Count
    keeps_blocks_apart = False  # whether it is stable up to κ(A) = 1/ε, where κ(K) is its square

    @abstractmethod
    def apply(self, f: Array) -> Array:
        """F⁻¹f, as a new array."""

    def apply_to_sum(self, terms: list[Array]) -> Array:
        return self.apply(total(terms))


class Quality(NamedTuple):
    """Estimates, from Gaussian probes, of the largest 2-norm of a row of two matrices."""

    size: float  # K⁻¹
    slip: float  # I − F⁻¹K, which takes one step's error to the next

    @classmethod
    def assumed(cls, K: Sliced, size: float) -> "Quality":
        """That of backward stable factors of a matrix that is clearly regular."""
        return cls(size, size * math.sqrt(K.order) * K.noise(0))


def measure(K: Sliced, inverse: Inverse, probes: int = PROBES) -> Quality | None:
    """None unless refinement removes random errors, which shows that F stands for K.

    A residual alone cannot show that: where F is far larger than K along some direction,
    refinement looks settled while the error along it stays.
    """
    errors = gaussian(K.order, probes)
    size = float(np.abs(inverse.apply(errors)).max())
    if not math.isfinite(size):
        return None
    depth = depth_for(K, size * math.sqrt(K.order) / _GONE, least=0)
    lengths, slip = [math.inf, math.inf], 0.0
    for _ in range(_TRIAL_STEPS):
        errors = next_error(K, inverse, errors, depth)
        slip = slip or float(np.abs(errors).max())
        lengths.append(float(row_norms(errors.T).max()))
        if lengths[-1] <= _GONE:
            return Quality(size, slip)
        if not lengths[-1] < lengths[-3] / 8:
            break
    return None


def next_error(K: Sliced, inverse: Inverse, errors: Array, depth: int) -> Array:
    """(I − F⁻¹K)·errors"""
    if not depth:
        return errors - inverse.apply(K.times(errors))
    errors, terms = K.terms(errors, depth, pieces=4)
    return errors - inverse.apply_to_sum(compress(terms, depth * K.bits))


def depth_for(K: Sliced, gain: float, least: int = 1) -> int:
    """The depth at which the noise in a product with K, times `gain`, is under 1."""
    return next((d for d in range(least, _MOST_DEPTH) if gain * K.noise(d) <= 1), _MOST_DEPTH)


class Regular(Solver):
    """K is the caller's matrix scaled to WKW, with W = diag(2^exponents).

    Without a `quality`, the factors are not to be trusted, and no error can be estimated.
    """

    def __init__(
        self, K: Sliced, inverse: Inverse, exponents: Exponents, quality: Quality | None
    ) -> None:
        self._K, self._inverse, self._quality = K, inverse, quality
        self.path, self.rank, self.negative = inverse.path, K.order, inverse.negative
        self._exponents, self._top = exponents[:, None], int(exponents.max())
        self._weights = np.ldexp(1.0, self._exponents - self._top)
        self.softness = math.inf  # ‖(ZᵀBZ)⁻¹‖ against the size of K, where it was probed

    def solve(self, f: Array, request: Request) -> Estimate:
        if request.refine:
            return self.refined(f)
        return self._in_scaled_units(f, self._unrefined)

    def respond(self, f: Array) -> Array:
        return self.refined(f).z

    def refined(self, f: Array, wanted: slice = slice(None)) -> Estimate:
        """With an error far below the largest of the `wanted` unknowns, in the caller's units."""
        return self._in_scaled_units(f, lambda scaled: self._refined(scaled, wanted))

    def _in_scaled_units(self, f: Array, solve: Callable[[Array], Estimate]) -> Estimate:
        """WKW·(z/W) = Wf. Each column is also brought to the size of K, far from overflow."""
        sizes = np.where(f == 0, -(2**20), np.frexp(f)[1] + self._exponents).max(axis=0)
        shift = np.where(f.any(axis=0), sizes - math.frexp(self._K.largest)[1], 0)
        z, error = solve(np.ldexp(f, self._exponents - shift))
        return Estimate(np.ldexp(z, self._exponents + shift), np.ldexp(error, self._top + shift))

    def _unrefined(self, f: Array) -> Estimate:
        return Estimate(self._inverse.apply(f), np.where(f.any(axis=0), np.inf, 0))

    def _refined(self, f: Array, wanted: slice) -> Estimate:
        K, found, depth = self._K, self._unrefined(f), 0
        if self._quality is None:
            return Estimate(self._polished(f, found.z), found.error)
        # The first answer may overstate the unknowns that count, and so understate the depth.
        while worst_ratio(found.error, goal := self._goal(found.z, wanted)) > 1:
            gain = 2 * SAFETY * self._quality.size * math.sqrt(K.order)
            needed = depth_for(K, gain * worst_ratio(row_norms(found.z.T), goal))
            if needed <= depth:
                break
            depth = needed
            found = self._iterate(f, found.z, self._quality, depth, wanted)
        return found

    def _goal(self, z: Array, wanted: slice) -> Array:
        return GOAL * largest(self._weights[wanted] * z[wanted])

    def _iterate(
        self, f: Array, step: Array, quality: Quality, depth: int, wanted: slice
    ) -> Estimate:
        """z = Σd, where each d = F⁻¹r is cut short enough for r ← r − Kd to be all but exact.

        The error after a step is K⁻¹ times the noise in r, plus I − F⁻¹K times the error before
        it, which that step itself measures.
        """
        K, bits = self._K, depth * self._K.bits
        residual, taken, noise = [f], [], np.zeros(f.shape[1])
        best, idle = math.inf, 0
        for _ in range(_MOST_STEPS):
            short, terms = K.terms(-step, depth, pieces=2 if depth == 1 else 4)
            residual = compress([*residual, *terms], bits)
            noise += K.noise(depth) * row_norms(short.T)
            taken.append(-short)
            cut_off, before = step + short, largest(step)
            step = self._inverse.apply_to_sum(residual)
            z = taken[0] + step if len(taken) == 1 else total(compress([*taken, step], bits))
            seen = np.where(before == 0, 0, largest(step - cut_off) / before)
            floor = SAFETY * quality.size * math.sqrt(K.order) * noise
            rest = SAFETY * (quality.slip * row_norms(step.T) + seen * largest(step))
            excess = worst_ratio(rest, np.maximum(self._goal(z, wanted) - floor, floor / 4))
            length = float(largest(step).max())
            best, idle = (length, 0) if length < best / 2 else (best, idle + 1)
            if excess <= 1 or idle == _PATIENCE:
                break
        return Estimate(z, floor + rest)

    def _polished(self, f: Array, z: Array) -> Array:
        """Steps in plain double, for as long as they help."""
        residual = f - self._K.times(z)
        for _ in range(_TRIAL_STEPS):
            better = z + self._inverse.apply(residual)
            smaller = f - self._K.times(better)
            if not np.abs(smaller).max() < max(np.abs(residual).max() / 2 - EPS, 0):
                break
            z, residual = better, smaller
        return z
