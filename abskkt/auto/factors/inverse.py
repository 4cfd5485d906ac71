"""Factors that stand for a matrix. dense/rungs.py and sparse/rungs.py make them for K."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from abskkt.auto.factors.scaling import Exponents
from abskkt.core.arrays import Array
from abskkt.kernels.accurate import total
from abskkt.kernels.sliced import Sliced

Count = Callable[[], int | None]  # it may take work that few callers want; None if it cannot be had


class Inverse(ABC):
    """An approximation F⁻¹ to the inverse of a matrix, or to its pseudoinverse."""

    @abstractmethod
    def apply(self, f: Array) -> Array:
        """F⁻¹f, as a new array."""

    def apply_to_sum(self, terms: list[Array]) -> Array:
        return self.apply(total(terms))


class SymmetricInverse(Inverse):
    """Of a scaled K."""

    path: str
    # Of F. If refinement converges, no eigenvalue changes sign between F and K.
    negative: Count
    # Whether F is K up to rounding, unless the pivots grow. If not, convergence must be seen.
    is_backward_stable = True
    # Whether it is stable up to κ(A) = 1/ε, where κ(K) is the square of that.
    keeps_blocks_apart = False


class Factored(NamedTuple):
    """The caller's matrix scaled to K = WKW, with W = diag(2^exponents), and factors for that."""

    K: Sliced
    inverse: SymmetricInverse
    exponents: Exponents
    n: int


@dataclass(frozen=True)
class Known:
    """A count that took no work."""

    value: int | None

    def __call__(self) -> int | None:
        return self.value
