"""Huang and modified Huang: the paper's Algorithms 1 and 2."""

from abc import abstractmethod

import numpy as np

from abskkt.abaffian.recurrence import Recurrence
from abskkt.abaffian.steps import Callback
from abskkt.core.arrays import Array
from abskkt.errors import BreakdownError
from abskkt.kernels import blas


class Huang(Recurrence):
    """H₁ = I and z = w = a. The modified method applies H twice: `passes` is 2.

    Search vectors are kept at unit length, so that no scale of the data can overflow.
    """

    def __init__(self, n: int, most: int, passes: int, callback: Callback | None = None) -> None:
        super().__init__(n, callback)
        self.passes = passes
        self._x = np.zeros(n)
        self._P = np.zeros((n, min(n, most)), order="F")
        self._inverse_D = np.zeros(min(n, most))

    @abstractmethod
    def apply(self, X: Array) -> Array:
        """HX"""

    def _update(self, p: Array, weight: float) -> None:
        """Step (E), beyond keeping p and its weight."""

    def project(self, X: Array) -> Array:
        for _ in range(self.passes):
            X = self.apply(X)
        return X

    def step(self, a: Array, beta: float, negligible: float) -> bool:
        s = p = self.apply(a)  # (2)
        length = blas.norm(s)
        if self.passes == 2 and length > negligible:
            p = self.apply(s)
            length = blas.norm(p)
        if length <= negligible:
            if self._callback:
                self._report(a, beta, s)
            return False
        unit = p / length
        d = blas.dot(a, unit)
        if d == 0:
            raise BreakdownError(f"Huang's divisor aᵀp is zero at step {self.rank + 1}")
        distance = (blas.dot(a, self._x) - beta) / d
        self._x -= distance * unit
        # The 1 / aᵀp of (3), for p at unit length. The modified method takes its equal, 1 / pᵀp,
        # which keeps H a projector after a row that was only just accepted.
        weight = length / d if self.passes == 1 else 1.0
        self._P[:, self.rank], self._inverse_D[self.rank] = unit, weight
        self._update(unit, weight)
        self.last_update = weight * unit, unit
        self.rank += 1
        if self._callback:
            self._report(a, beta, s, p=p, divisor=d * length, alpha=distance / length)
        return True

    @property
    def x(self) -> Array:
        return self._x

    @property
    def P(self) -> Array:
        return self._P[:, : self.rank]

    @property
    def H(self) -> Array:
        return self.apply(np.eye(self.n, order="F"))


class ExplicitHuang(Huang):
    """Algorithm 1: H is stored, as one triangle of I − H.

    The second projection then subtracts a tiny correction, and so adds hardly any rounding error.
    """

    def __init__(self, n: int, most: int, passes: int, callback: Callback | None = None) -> None:
        super().__init__(n, most, passes, callback)
        self._complement = np.zeros((n, n), order="F")

    def apply(self, X: Array) -> Array:
        removed = blas.symmetric_product(self._complement, X)
        return np.subtract(X, removed, out=removed)

    def _update(self, p: Array, weight: float) -> None:
        blas.syr(weight, p, self._complement)


class FactoredHuang(Huang):
    """Algorithm 2: H = I − PD⁻¹Pᵀ, equation (4), is never formed."""

    def apply(self, X: Array) -> Array:
        weighted = blas.product(self.P.T, X).T * self._inverse_D[: self.rank]
        return blas.minus_product(X, self.P, weighted.T)
