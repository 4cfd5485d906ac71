"""The protocol of a factorization: an approximate inverse that refinement can apply."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from abskkt.auto.factors.scaling import Exponents
from abskkt.core.arrays import Array
from abskkt.kernels.accurate import total
from abskkt.kernels.sliced import Sliced

# A count of eigenvalues that is made only when called for. It is None if it cannot be had.
Count = Callable[[], int | None]


@dataclass(frozen=True)
class Known:
    """A function that returns a value known already. Unlike a lambda, it can be pickled."""

    value: Any

    def __call__(self) -> Any:
        return self.value


class Inverse(ABC):
    """An approximation F⁻¹ to the inverse of a matrix, or to its pseudoinverse."""

    @abstractmethod
    def apply(self, f: Array) -> Array:
        """F⁻¹f, as a new array."""

    def apply_to_vector(self, f: Array) -> Array:
        """F⁻¹f for a vector, where the others take and give columns."""
        return self.apply(f[:, None])[:, 0]

    def apply_to_sum(self, terms: list[Array]) -> Array:
        """F⁻¹ times the sum of the terms. Only extended precision sees more than its rounding."""
        return self.apply(total(terms))


class Applied(Inverse):
    """An `Inverse` that a plain function applies."""

    def __init__(self, function: Callable[[Array], Array]) -> None:
        self._function = function

    def apply(self, f: Array) -> Array:
        return self._function(f)


class SymmetricInverse(Inverse):
    """An approximate inverse of the scaled K that also counts its negative eigenvalues."""

    path: str  # as `Solution.path` gives it
    negative: Count  # of F; if refinement converges, K has as many
    # True if F is K up to rounding, unless the pivots grow. If not, convergence must be measured.
    is_backward_stable = True
    is_shifted = False  # True if F is K plus a shift that is well over rounding
    # If pivoting takes the constraints of a sparse K first: the largest entry of the scaled C.
    largest_C: float | None = None
    # True if it is stable up to κ(A) = 1/ε, where κ(K) is the square of that.
    keeps_blocks_apart = False


class Factored(NamedTuple):
    """The scaled matrix WKW, with W = diag(2^exponents), and an approximate inverse of it."""

    K: Sliced
    inverse: SymmetricInverse
    exponents: Exponents
    n: int  # the first n unknowns are x
