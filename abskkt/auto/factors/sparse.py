"""The factorizations of a sparse K: without pivoting, and then with it.

K + δ·diag(I, −I) is quasi-definite if B and C are semidefinite, so it has an LDLᵀ in any order,
and the order can be chosen for sparsity alone (R. J. Vanderbei, Symmetric quasidefinite matrices,
SIAM J. Optim. 5 (1995), 100–113). Refinement against K itself then takes δ out again.
"""

import weakref
from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from abskkt.auto.factors.inverse import Factored, Known, SymmetricInverse
from abskkt.auto.factors.pattern import Pattern
from abskkt.auto.factors.scaling import scale, scaled
from abskkt.auto.thresholds import C_SHIFT, CONSTRAINTS_FIRST, PIVOTED_SHIFT, SHIFT, SINGULAR_SHIFT
from abskkt.core.arrays import EPS, Array, Sparse
from abskkt.core.system import SparseSystem
from abskkt.errors import BreakdownError
from abskkt.kernels.moves import holding
from abskkt.kernels.sliced import SlicedSparse
from abskkt.kernels.sparse import Backend, SparseFactors, factor


class Symbolic(NamedTuple):
    """What depends on the pattern of K alone, and so serves the next system of that pattern."""

    pattern: Pattern
    backends: Mapping[bool, Backend]  # with pivoting or without


class SparseInverse(SymmetricInverse):
    """An approximate inverse of K from factors of DKD. D = diag(weights) steers the pivoting."""

    is_backward_stable = False

    def __init__(self, factors: SparseFactors, weights: Array | None, is_shifted: bool) -> None:
        self.factors, self._weights, self.is_shifted = factors, weights, is_shifted
        self.path, self.is_pivoted = factors.name, weights is not None
        self.negative = _Pivots(factors)

    def apply(self, f: Array) -> Array:
        if self._weights is None:
            return self.factors.solve(f)
        return self._weights * self.factors.solve(self._weights * f)


class _Pivots:
    """Counts the negative pivots while the factors live. A solution must not keep them alive."""

    def __init__(self, factors: SparseFactors) -> None:
        self._factors = weakref.ref(factors)

    def __call__(self) -> int | None:
        factors = self._factors()
        return factors.negative() if factors else None

    def __reduce__(self) -> tuple[Any, ...]:
        return Known, (None,)


class ScaledSparse:
    """K assembled and scaled, which every sparse factorization starts from."""

    def __init__(self, system: SparseSystem, earlier: Symbolic | None = None) -> None:
        if earlier is None or not earlier.pattern.matches(system):
            earlier = Symbolic(Pattern(system), {})
        self._symbolic, self._n, self._C = earlier, system.n, system.C
        units = scale(system.B, system.A, system.C)
        self.exponents = units.exponents
        K = scaled(earlier.pattern.assemble(system), self.exponents, self.exponents)
        self.K = SlicedSparse(K, units.largest)

    def is_chain(self) -> bool:
        """True if the graph of K is long and thin, as in optimal control, smoothing and beams."""
        return self._symbolic.pattern.is_chain

    def unshifted(self) -> Factored:
        """Factor K itself as LDLᵀ, which a quasi-definite K has. Its diagonal must allow that."""
        if (self._signs * self.K.K.data[self._symbolic.pattern.diagonal]).min() < SHIFT:
            raise BreakdownError("B or C has a diagonal entry under the shift")
        return self._factored(self.K.K, None, is_shifted=False)

    def unpivoted(self, shift: float = SHIFT) -> Factored:
        """Factor K + shift·diag(I, −I) as LDLᵀ, in the order that keeps it sparsest."""
        return self._factored(self._plus(shift * self._signs), None)

    def pivoted(self) -> Factored:
        """Factor K as LU, with B made small so that pivoting takes the constraints first."""
        diagonal = np.abs(self.K.K.data[self._symbolic.pattern.diagonal])
        S = self._plus(self._signs * (EPS * diagonal + PIVOTED_SHIFT))
        # A stays as it is, and B shrinks. C grows as much, but not beyond A.
        most = np.where(diagonal > 0, -(np.frexp(diagonal)[1] // 2), CONSTRAINTS_FIRST)
        half = CONSTRAINTS_FIRST // 2
        powers = np.where(self._signs > 0, -half, np.minimum(half, most)).astype(np.int32)
        factored = self._factored(scaled(S, powers, powers), np.ldexp(1.0, powers)[:, None], False)
        y = self.exponents[self._n :]
        factored.inverse.largest_C = 0 if self._C is None else abs(scaled(self._C, y, y).data).max()
        return factored

    def shifted(self) -> Factored:
        """Factor a shifted K as LU. B is not made small here, since the shift would be lost."""
        shifts = SINGULAR_SHIFT * np.where(self._signs > 0, 1, -C_SHIFT)
        return self._factored(self._plus(shifts), np.ones((self.K.order, 1)))

    def symbolic(self, made: list[Factored]) -> Symbolic:
        """The pattern, and the orderings of the factors that were `made`, for the next system."""
        backends = dict(self._symbolic.backends)
        for _, inverse, _, _ in made:
            assert isinstance(inverse, SparseInverse)
            backends[inverse.is_pivoted] = inverse.factors.successor
        return Symbolic(self._symbolic.pattern, backends)

    @cached_property
    def _signs(self) -> Array:
        return np.repeat([1.0, -1.0], [self._n, self.K.order - self._n])

    def _plus(self, shift: Array) -> Sparse:
        pattern, values = self._symbolic.pattern, self.K.K.data.copy()
        values[pattern.diagonal] += shift
        return holding(self.K.K, values)

    def _factored(self, S: Sparse, weights: Array | None, is_shifted: bool = True) -> Factored:
        pivoting = weights is not None
        factors = factor(S, pivoting=pivoting, backend=self._symbolic.backends.get(pivoting))
        return Factored(
            self.K, SparseInverse(factors, weights, is_shifted), self.exponents, self._n
        )
