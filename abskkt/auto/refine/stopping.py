"""The four stopping rules of the refinement loop.

ForwardError    the error bound is at the last digit    every answer of `auto`
SmallResidual   the residual is small                   `quick`, and a projection
SmallSteps      the next step is small                  null vectors, and projections
RemovedErrors   a known error is nearly gone            the test of whether factors converge
"""

import math

import numpy as np

from abskkt.auto import thresholds
from abskkt.auto.factors.inverse import Factored
from abskkt.auto.factors.scaling import Exponents
from abskkt.auto.refine import bound
from abskkt.auto.refine.loop import Iterate, Precision, StoppingRule, depth_for
from abskkt.auto.refine.probes import largest, worst_ratio
from abskkt.core.arrays import EPS, Array
from abskkt.kernels.accurate import total
from abskkt.kernels.direct import column_norms


class ForwardError(StoppingRule):
    """Stop when the error is under `goal`·‖z‖∞ in the caller's units, and x has its own digits.

    The caller's x is 2^tops[0] times `weights` times the scaled x, and likewise y with tops[1].
    Afterwards `z` is the answer, and `error` the bound of bound.py, both in scaled units.
    """

    patience = thresholds.PATIENCE

    def __init__(
        self,
        factored: Factored,
        quality: bound.Quality,
        goal: float,
        weights: Array,
        tops: Exponents,
    ) -> None:
        self._K, self._n, self._contraction = factored.K, factored.n, quality.contraction
        self._gain = bound.gain(quality, self._K.order)
        self._goal, self._weights = goal, weights[:, None]
        self._x_unit, self._y_unit = np.ldexp(1.0, np.maximum(tops - tops.max(), -900))  # never 0
        self._count = 0
        self._floor: Array | float = 0.0

    def precision(self, iterate: Iterate) -> Precision:
        K, step = self._K, iterate.next_step()
        self._count = count = self._count + 1
        if count == 1:
            self._lengths, self._sizes = column_norms(step), largest(step)
            # Poor factors may overstate z at first, which would allow too much noise.
            self._allowed = self._allowed_in(step) / (1 + self._contraction) ** 2
        # Step k may spend 1/2k² of the error, which adds up to less than all of it.
        depth = depth_for(K, 2 * count**2 * self._gain * worst_ratio(self._lengths, self._allowed))
        self._floor = self._floor + bound.of_product(self._gain, K.noise(depth), self._lengths)
        self._planned = step
        # A step has −`lost` bits right, and 8 more are kept; or all, if F⁻¹K magnifies a cut.
        lost = math.log2(self._contraction or EPS)
        return Precision(depth, min(8 - lost, depth * K.bits) if lost < -1 else 52 + min(lost, 200))

    def remaining(self, iterate: Iterate, step: Array) -> float:
        cut_off, step, before = self._planned - step, iterate.next_step(), self._sizes
        self._lengths, self._sizes = column_norms(step), largest(step)
        # With exact factors, this step would be what was cut off the last. The difference is G's.
        seen = np.where(before == 0, 0, largest(step - cut_off) / before)
        rest = bound.of_last_step(self._contraction, self._lengths, seen, self._sizes)
        self.z, self.error = iterate.z() + step, self._floor + rest
        self._allowed = self._allowed_in(self.z)
        room = np.maximum(self._allowed - self._floor, self._floor / 4)
        return 0 if worst_ratio(rest, room) <= 1 else float(self._sizes.max())

    def _allowed_in(self, z: Array) -> Array:
        """The error that a scaled z may have. An x under ε·‖z‖∞ is refined as if it were that."""
        sizes = self._weights * np.abs(z)
        x, y = sizes[: self._n].max(axis=0, initial=0), sizes[self._n :].max(axis=0, initial=0)
        whole = np.maximum(self._x_unit * x, self._y_unit * y)
        own = thresholds.X_SLACK * np.maximum(x, EPS * whole / self._x_unit)
        allowed: Array = self._goal * np.minimum(whole, own)
        return allowed


class SmallResidual(StoppingRule):
    """Stop when no entry of `weights`∘r is over `goal`. `best` is the iterate that came nearest."""

    def __init__(self, weights: Array | float, goal: float, precision: Precision) -> None:
        self._weights, self._goal, self._precision = weights, goal, precision
        self.least, self.steps = math.inf, 0

    def share(self, r: Array) -> float:
        """The largest entry of |weights∘r|; infinite if one is NaN."""
        share = float(np.abs(self._weights * r).max(initial=0))
        return math.inf if math.isnan(share) else share

    def remaining(self, iterate: Iterate, step: Array) -> float:
        share, self.steps = self.share(total(iterate.residual)), self.steps + 1
        if share <= self.least:
            self.best, self.least = iterate, share
        return 0 if share <= self._goal else share


class SmallSteps(StoppingRule):
    """Stop when the next step is under `share` of the `sizes`; by default, of the residual."""

    def __init__(self, share: float, precision: Precision, sizes: Array | None = None) -> None:
        self._share, self._precision, self._sizes = share, precision, sizes

    def remaining(self, iterate: Iterate, step: Array) -> float:
        steps = largest(iterate.next_step())
        sizes = largest(total(iterate.residual)) if self._sizes is None else self._sizes
        return 0 if worst_ratio(steps, sizes) <= self._share else float(np.max(steps))


class RemovedErrors(StoppingRule):
    """For Kz = Ke with a known e: stop when z is near e. After k steps, `left` is −(I − F⁻¹K)ᵏe."""

    patience = 2

    def __init__(self, errors: Array, precision: Precision) -> None:
        self._errors, self._precision = errors, precision
        self.left, self.contraction, self.is_reached = errors, 0.0, False

    def remaining(self, iterate: Iterate, step: Array) -> float:
        self.left = iterate.z(less=self._errors)
        self.contraction = self.contraction or float(np.abs(self.left).max())
        length = float(column_norms(self.left).max())
        self.is_reached = length <= thresholds.REMOVED
        return 0 if self.is_reached else length
