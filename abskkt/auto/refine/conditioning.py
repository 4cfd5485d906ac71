"""What random probes tell of factors: how near K is to singular, and whether they converge.

For a Gaussian vector g, entry i of Mg is about the 2-norm of row i of M. So a few solves with such
probes estimate ‖K⁻¹‖. Nothing here factors a matrix.
"""

import math
from functools import cached_property

import numpy as np

from abskkt.auto.factors.inverse import Factored
from abskkt.auto.refine.bound import Quality
from abskkt.auto.refine.loop import Precision, depth_for, refine
from abskkt.auto.refine.probes import gaussian
from abskkt.auto.refine.stopping import RemovedErrors
from abskkt.auto.thresholds import (
    FEW_PROBES,
    PROBES,
    REGULAR_MARGIN,
    REMOVED,
    Tolerance,
    entry_tolerance,
)
from abskkt.core.arrays import EPS, Array
from abskkt.kernels.accurate import compress
from abskkt.kernels.direct import column_norms
from abskkt.kernels.sliced import Sliced


def is_well_conditioned(tolerance: float, condition: float) -> bool:
    """True if no change within the tolerance can make a matrix of this condition singular."""
    return REGULAR_MARGIN * max(tolerance, EPS) * condition < 1


def stable_quality(K: Sliced, inverse_norm: float, x_norm: float) -> Quality:
    """The quality of backward stable factors of a clearly regular K, which needs no measuring."""
    return Quality(inverse_norm, inverse_norm * math.sqrt(K.order) * K.noise(0), x_norm)


class Trial:
    """One factorization under test. Each estimate costs a few solves, when it is first read."""

    def __init__(self, factored: Factored, tolerance: Tolerance, rounding: float = EPS) -> None:
        self.factored, self._tolerance = factored, tolerance.of(rounding)
        # The error of one entry, as a share of the default tolerance, which grows with the order.
        is_default = tolerance.given is None
        self._entry_share = entry_tolerance(rounding) / self._tolerance if is_default else 1
        self._probes = PROBES if factored.inverse.is_backward_stable else FEW_PROBES

    @cached_property
    def is_clearly_regular(self) -> bool:
        """True if the factors stand for K, and no change within the tolerance makes K singular."""
        K, inverse, _, n = self.factored
        size, norms = K.largest * math.sqrt(K.row_length), column_norms(self._answers)
        if inverse.keeps_blocks_apart:
            # x grows as 1 / λ(ZᵀBZ) from b alone. x from c, and y from b, grow as 1 / σ(A).
            # y from c grows as the square of that, which does such factors no harm.
            norms = column_norms(self._answers[:n])
            from_b = column_norms(self._answers[n:, : self._probes])
            norms[: self._probes] += 2 * from_b / math.sqrt(K.row_length)
        elif inverse.largest_C is not None:
            # Likewise, only x need be moderate, and only beside the error of one entry, since a
            # flat direction has no more curvature than that. An error in C is magnified as y is.
            x, y = column_norms(self._answers[:n]), column_norms(self._answers[n:])
            norms = self._entry_share * x + inverse.largest_C * y
        return is_well_conditioned(self._tolerance, size * float(norms.max())) and (
            inverse.is_backward_stable or self._measured_quality is not None
        )

    @property
    def quality(self) -> Quality | None:
        """The estimates for the error bound; None if refinement does not converge."""
        if self.factored.inverse.is_backward_stable and self.is_clearly_regular:
            return stable_quality(self.factored.K, self._inverse_norm, self._x_norm())
        return self._measured_quality

    def negative(self) -> int | None:
        """How many eigenvalues of K are negative; None unless the factors converge and can tell."""
        return self.factored.inverse.negative() if self.quality else None

    def remove_errors(self) -> RemovedErrors:
        """Refine Kz = Kg for random g, and return the rule, which knows how far z is from g.

        A residual alone cannot show convergence: where F is far larger than K along some
        direction, refinement looks settled while the error along it stays.
        """
        K, inverse, _, _ = self.factored
        depth = depth_for(K, self._inverse_norm * math.sqrt(K.order) / REMOVED)
        precision = Precision(depth, max(depth * K.bits, 52))
        errors, terms = K.terms(self._g, *precision)
        refine(
            K, inverse, compress(terms, depth * K.bits), rule := RemovedErrors(errors, precision)
        )
        return rule

    @cached_property
    def reduced_inverse_norm(self) -> float:
        """‖(ZᵀBZ)⁻¹‖ times the size of K, where the columns of Z span the feasible directions."""
        K, inverse, _, n = self.factored
        from_b = self._answers[:, : self._probes]
        if not inverse.keeps_blocks_apart:
            is_x = (np.arange(K.order) < n)[:, None]
            from_b = inverse.apply(self._g * is_x)
        return K.largest * float(column_norms(from_b[:n]).max())

    def has_clear_curvature(self) -> bool:
        """True if ZᵀBZ is clearly regular, so that every null vector of K has x = 0."""
        condition = math.sqrt(self.factored.K.row_length) * self.reduced_inverse_norm
        return is_well_conditioned(self._tolerance, condition) and self.quality is not None

    def has_clear_constraints(self) -> bool:
        """True if no constraint can be redundant, judged by ‖K⁻¹‖ ≳ 1 / σ(A)²."""
        condition = math.sqrt(self.factored.K.largest * self._inverse_norm)
        return is_well_conditioned(self._tolerance, condition)

    def _x_norm(self) -> float:
        return float(np.abs(self._answers[: self.factored.n]).max(initial=0))

    @cached_property
    def _measured_quality(self) -> Quality | None:
        if not math.isfinite(self._inverse_norm):
            return None
        rule = self.remove_errors()
        return (
            Quality(self._inverse_norm, rule.contraction, self._x_norm())
            if rule.is_reached
            else None
        )

    @cached_property
    def _g(self) -> Array:
        return gaussian(self.factored.K.order, self._probes)

    @cached_property
    def _answers(self) -> Array:
        """F⁻¹ times the probes. Where the blocks are kept apart, b and c are probed apart too."""
        K, inverse, _, n = self.factored
        if not inverse.keeps_blocks_apart:
            return inverse.apply(self._g)
        probes = np.array(gaussian(K.order, 2 * self._probes), order="F")
        probes[n:, : self._probes] = probes[:n, self._probes :] = 0
        return inverse.apply(probes)

    @cached_property
    def _inverse_norm(self) -> float:
        z, count = self._answers, self._probes
        return float(np.abs(z if z.shape[1] == count else z[:, :count] + z[:, count:]).max())
