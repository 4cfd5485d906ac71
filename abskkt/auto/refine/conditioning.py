"""What random probes tell of factors: how near K is to singular, and whether they converge."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from abskkt.auto.factors.inverse import Factored
from abskkt.auto.refine.loop import Iterate, Precision, Target, depth_for, refine
from abskkt.auto.refine.probes import gaussian
from abskkt.auto.thresholds import FEW_PROBES, MARGIN, PROBES, REMOVED
from abskkt.core.arrays import EPS, Array
from abskkt.kernels.accurate import compress
from abskkt.kernels.direct import column_norms
from abskkt.kernels.sliced import Sliced


class Quality(NamedTuple):
    """Estimates of the largest 2-norm of a row of two matrices."""

    inverse_norm: float  # K⁻¹
    contraction: float  # I − F⁻¹K, which takes one step's error to the next

    @classmethod
    def assumed(cls, K: Sliced, inverse_norm: float) -> "Quality":
        """That of backward stable factors of a matrix that is clearly regular."""
        return cls(inverse_norm, inverse_norm * math.sqrt(K.order) * K.noise(0))


def clears(tolerance: float, condition: float) -> bool:
    """The one test for "clearly regular": no change within the tolerance can make K singular."""
    return MARGIN * max(tolerance, EPS) * condition < 1


class Trial:
    """Factors, and what is found out about them when it is first asked."""

    def __init__(self, factored: Factored, tolerance: float) -> None:
        self.factored, self._tolerance = factored, tolerance
        self._probes = PROBES if factored.inverse.is_backward_stable else FEW_PROBES

    @cached_property
    def is_clearly_regular(self) -> bool:
        K, inverse, _, n = self.factored
        norms = column_norms(self._answers)
        if inverse.keeps_blocks_apart:
            # x grows as 1 / λ(ZᵀBZ) from b alone. x from c, and y from b, grow as 1 / σ(A).
            # y from c grows as the square of that, which does such factors no harm.
            norms = column_norms(self._answers[:n])
            from_b = column_norms(self._answers[n:, : self._probes])
            norms[: self._probes] += 2 * from_b / math.sqrt(K.row_length)
        condition = K.largest * math.sqrt(K.row_length) * float(norms.max())
        return clears(self._tolerance, condition) and (
            inverse.is_backward_stable or self.measured is not None
        )

    @property
    def quality(self) -> Quality | None:
        """None if the factors cannot be trusted."""
        if self.factored.inverse.is_backward_stable and self.is_clearly_regular:
            return Quality.assumed(self.factored.K, self._inverse_norm)
        return self.measured

    @cached_property
    def measured(self) -> Quality | None:
        """None unless refinement removes random errors, which shows that F stands for K.

        A residual alone cannot show that: where F is far larger than K along some direction,
        refinement looks settled while the error along it stays.
        """
        if not math.isfinite(self._inverse_norm):
            return None
        target = self.remove_errors()
        return Quality(self._inverse_norm, target.contraction) if target.is_reached else None

    def negative(self) -> int | None:
        """Eigenvalues of K, if these factors can be trusted and have signs."""
        return self.factored.inverse.negative() if self.quality else None

    def remove_errors(self) -> "RemovedErrors":
        K, inverse, _, _ = self.factored
        depth = depth_for(K, self._inverse_norm * math.sqrt(K.order) / REMOVED)
        precision = Precision(depth, max(depth * K.bits, 52))
        errors, terms = K.terms(gaussian(K.order, self._probes), *precision)
        target = RemovedErrors(errors, precision)
        refine(K, inverse, compress(terms, depth * K.bits), target)
        return target

    @cached_property
    def reduced_inverse_norm(self) -> float:
        """‖(ZᵀBZ)⁻¹‖ against the size of K, where the columns of Z span the feasible directions."""
        K, inverse, _, n = self.factored
        from_b = self._answers[:, : self._probes]
        if not inverse.keeps_blocks_apart:
            from_b = inverse.apply(
                gaussian(K.order, self._probes) * (np.arange(K.order) < n)[:, None]
            )
        return K.largest * float(column_norms(from_b[:n]).max())

    @property
    def has_clear_curvature(self) -> bool:
        """Whether no null vector can have an x."""
        condition = math.sqrt(self.factored.K.row_length) * self.reduced_inverse_norm
        return clears(self._tolerance, condition) and self.quality is not None

    @property
    def has_clear_constraints(self) -> bool:
        """Whether no constraint can be redundant: ‖K⁻¹‖ would be at least 1 / σ(A)²."""
        return clears(self._tolerance, math.sqrt(self.factored.K.largest * self._inverse_norm))

    @cached_property
    def _answers(self) -> Array:
        """F⁻¹ times the probes; where the blocks are kept apart, their b and c are too."""
        K, inverse, _, n = self.factored
        if not inverse.keeps_blocks_apart:
            return inverse.apply(gaussian(K.order, self._probes))
        probes = np.array(gaussian(K.order, 2 * self._probes), order="F")
        probes[n:, : self._probes] = probes[:n, self._probes :] = 0
        return inverse.apply(probes)

    @cached_property
    def _inverse_norm(self) -> float:
        z, count = self._answers, self._probes
        return float(np.abs(z if z.shape[1] == count else z[:, :count] + z[:, count:]).max())


class RemovedErrors(Target):
    """Solving Kz = Ke finds the e that we know. After k steps, (I − F⁻¹K)ᵏe is `left` of it."""

    patience = 2

    def __init__(self, errors: Array, precision: Precision) -> None:
        self._errors, self._precision = errors, precision
        self.left, self.contraction, self.is_reached = errors, 0.0, False

    def remaining(self, iterate: Iterate, step: Array) -> float:
        self.left = iterate.z(less=self._errors)
        self.contraction = self.contraction or float(np.abs(self.left).max())
        length = float(column_norms(self.left).max())
        self.is_reached = length <= REMOVED
        return 0 if self.is_reached else length

    def precision(self, iterate: Iterate) -> Precision:
        return self._precision
