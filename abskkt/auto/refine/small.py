"""A small, well-conditioned system in a few dozen calls, where Python's overhead is the cost.

This is implicit LU on the whole of K, which is LAPACK's LU (see docs/methods.md), and the first
step of the refinement loop written out for one vector.
"""

import math
from functools import cached_property, partial

import numpy as np

from abskkt.auto.factors.dense import IMPLICIT_LU, count_negative
from abskkt.auto.factors.inverse import Factored, SymmetricInverse
from abskkt.auto.refine import bound
from abskkt.auto.refine.conditioning import is_well_conditioned, stable_quality
from abskkt.auto.refine.probes import gaussian
from abskkt.auto.refine.solver import Approximation, RefiningSolver, RegularSolver
from abskkt.auto.refine.trials import Trials
from abskkt.auto.thresholds import GOAL, PROBES, SAFETY, UNSCALED_RANGE, X_SLACK
from abskkt.core.arrays import EPS, Array
from abskkt.kernels.direct import add_product, factor_lu, largest_entry, product, solve_lu
from abskkt.kernels.sliced import Block, SlicedDense


class _LU(SymmetricInverse):
    path = IMPLICIT_LU

    def __init__(self, K: Array) -> None:
        self.factors = factor_lu(K)
        self.negative = partial(count_negative, K)

    def apply(self, f: Array) -> Array:
        return solve_lu(self.factors, f)


def if_clearly_regular(trials: Trials) -> "SmallSolver | None":
    """A solver from LAPACK's LU of a dense K; None unless K is clearly regular with no scaling."""
    system = trials.system
    K, tolerance = system.assemble(), trials.tolerance.of(*system.rounding)
    entry = largest_entry(K)
    if not 1 / UNSCALED_RANGE < entry < UNSCALED_RANGE:
        return None
    inverse, order = _LU(K), len(K)
    inverse_norm = float(np.abs(inverse.apply(gaussian(order, PROBES))).max())
    if is_well_conditioned(tolerance, order * entry * inverse_norm):
        return SmallSolver(K, system.n, inverse, entry, inverse_norm)
    return None


class SmallSolver(RegularSolver):
    """Solves with the LU of a small K, in one step of refinement where that will do.

    K = high + low, and z is cut likewise, so that BLAS multiplies high·z without rounding.
    """

    path = IMPLICIT_LU

    def __init__(self, K: Array, n: int, inverse: _LU, entry: float, inverse_norm: float) -> None:
        self._K, self._n, self._inverse = K, n, inverse
        self._entry, self._inverse_norm, self.negative = entry, inverse_norm, inverse.negative
        self._bits = bits = (53 - len(K).bit_length()) // 2
        shift = math.ldexp(1.5, math.frexp(entry)[1] + 52 - bits)
        self._high = K + shift
        self._high -= shift
        self._low = K - self._high
        self._error = bound.of_one_step(inverse_norm, entry, len(K), bits)

    def solve(self, f: Array, goal: float | None = GOAL) -> Approximation:
        return self._general.solve(f, goal)

    def first_answer(self, f: Array) -> tuple[Array, Array]:
        """The answer of the factors alone, and its residual in plain double."""
        z = self._inverse.apply(f)
        return z, f - product(self._K, z)

    def in_one_step(self, f: Array, refine: bool) -> tuple[Array, float, float] | None:
        """z, its relative error bound, and that of x; None if one step is not enough."""
        if f.shape[1] != 1 or (refine and self._error > GOAL):
            return None
        first = self._inverse.apply(f[:, 0])
        scale = largest_entry(first)
        if not 1 / UNSCALED_RANGE < scale < UNSCALED_RANGE:
            return None
        if not refine:
            return first[:, None], math.inf, math.inf
        shift = math.ldexp(1.5, math.frexp(scale)[1] + 52 - self._bits)
        z = first + shift
        z -= shift
        residual = f[:, 0] - add_product(1.0, self._high, z)
        step = self._inverse.apply(add_product(-1.0, self._low, z, residual))
        z += step
        # Growth in the factors would show in the first answer, and spoil the step as much.
        growth = SAFETY * largest_entry(z - first) * largest_entry(step) / scale**2
        x_scale = largest_entry(z[: self._n])
        if growth > EPS / 2 or self._error * scale > GOAL * X_SLACK * x_scale:
            return None
        return z[:, None], self._error + EPS, self._error * (scale / x_scale) + EPS

    @cached_property
    def _general(self) -> RefiningSolver:
        """The general loop, on the same factors."""
        order, evenly = len(self._K), self._error <= GOAL
        K = SlicedDense([Block(self._K, 0, 0)], order, self._entry, evenly=evenly, keep=True)
        factored = Factored(K, self._inverse, np.zeros(order, np.int32), self._n)
        quality = stable_quality(K, self._inverse_norm, self._inverse_norm)
        return RefiningSolver(factored, quality, self.negative)
