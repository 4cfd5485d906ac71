"""Huang and modified Huang: the paper's Algorithms 1 and 2."""

from abc import abstractmethod

import numpy as np

from abskkt.abaffian.recurrence import Recurrence
from abskkt.arrays import Array
from abskkt.errors import BreakdownError
from abskkt.kernels import blas


class Huang(Recurrence):
    """H₁ = I and z = w = a. The modified method applies H twice: `passes` is 2.

    Search vectors are kept at unit length, so that no scale of the data can overflow.
    """

    def __init__(self, n: int, most: int, passes: int) -> None:
        super().__init__(n)
        self._passes = passes
        self._x = np.zeros(n)
        self._P = np.zeros((n, min(n, most)), order="F")
        self._inverse_D = np.zeros(min(n, most))

    @abstractmethod
    def apply(self, X: Array) -> Array:
        """HX"""

    def _update(self, p: Array, weight: float) -> None:
        """Step (E), beyond keeping p and its weight."""

    def project(self, X: Array) -> Array:
        for _ in range(self._passes):
            X = self.apply(X)
        return X

    def step(self, a: Array, beta: float, negligible: float) -> bool:
        p = a
        for _ in range(self._passes):
            p = self.apply(p)  # (2)
            if (length := blas.norm(p)) <= negligible:
                return False
        p /= length
        d = blas.dot(a, p)
        if d == 0:
            raise BreakdownError(f"Huang's divisor aᵀp is zero at step {self.rank + 1}")
        self._x -= (blas.dot(a, self._x) - beta) / d * p
        weight = length / d  # the 1 / aᵀp of (3), for p at unit length
        self._P[:, self.rank], self._inverse_D[self.rank] = p, weight
        self._update(p, weight)
        self.rank += 1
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
    """Algorithm 1: H is stored, as one triangle."""

    def __init__(self, n: int, most: int, passes: int) -> None:
        super().__init__(n, most, passes)
        self._H = np.eye(n, order="F")

    def apply(self, X: Array) -> Array:
        return blas.symmetric_product(self._H, X)

    def _update(self, p: Array, weight: float) -> None:
        blas.syr(-weight, p, self._H)


class FactoredHuang(Huang):
    """Algorithm 2: H = I − PD⁻¹Pᵀ, equation (4), is never formed."""

    def apply(self, X: Array) -> Array:
        weighted = blas.product(self.P.T, X).T * self._inverse_D[: self.rank]
        return blas.minus_product(X, self.P, weighted.T)
