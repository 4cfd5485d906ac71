"""The factorizations of a dense K."""

from collections.abc import Iterator

import numpy as np

from abskkt.auto.factors.congruence import Congruence, congruence_bytes
from abskkt.auto.factors.inverse import Factored, Known, SymmetricInverse
from abskkt.auto.factors.scaling import Exponents, scale, scaled
from abskkt.auto.thresholds import C_SHIFT, LEVELS
from abskkt.core.arrays import Array
from abskkt.core.limits import fits
from abskkt.core.system import System
from abskkt.kernels.moves import lower_copy
from abskkt.kernels.sliced import Block, SlicedDense
from abskkt.kernels.symmetric import SymmetricFactors
from abskkt.methods import impl_lu9

IMPLICIT_LU = "implicit LU"


class _ImplicitLU(SymmetricInverse):
    path = IMPLICIT_LU
    keeps_blocks_apart = True

    def __init__(self, system: System) -> None:
        self._factors, self._n = impl_lu9.Blocked(system), system.n
        self.negative = Known(system.m + int((self._factors.reduced_factors.d < 0).sum()))

    def apply(self, f: Array) -> Array:
        solution = self._factors.solve_columns(f[: self._n], f[self._n :])
        z = np.empty(f.shape, order="F")
        z[: self._n], z[self._n :] = solution.x, solution.y
        return z


class _Symmetric(SymmetricInverse):
    path = "symmetric"

    def __init__(self, K: Array, shift: Array | float) -> None:
        lower = lower_copy(K)
        np.fill_diagonal(lower, K.diagonal() + shift)
        self._factors = SymmetricFactors(lower, "K")
        self.negative = Known(int((self._factors.d < 0).sum()))
        self.is_backward_stable, self.is_shifted = not np.any(shift), bool(np.any(shift))

    def apply(self, f: Array) -> Array:
        z = np.array(f, order="F")
        self._factors.solve(z)
        return z


def implicit_lu(system: System) -> Factored:
    """Factor by blocked impl.lu9, which never assembles K."""
    units, n = scale(system.B, system.A), system.n
    B, A = scaled(system.B, units.x, units.x), scaled(system.A, units.y, units.x)
    blocks = [Block(B, 0, 0), Block(A, n, 0) if A.flags.f_contiguous else Block(A.T, 0, n)]
    K = SlicedDense(blocks, n + system.m, units.largest)
    return Factored(K, _ImplicitLU(System(B, A)), units.exponents, n)


def symmetric(system: System, shift: float = 0) -> Factored:
    """Factor the whole of K as LDLᵀ, with pivoting. A shift is added to B and to C."""
    K, sliced, exponents = whole(system)
    shifts = sliced.largest * np.repeat([shift, -C_SHIFT * shift], [system.n, system.m])
    return Factored(sliced, _Symmetric(K, shifts), exponents, system.n)


def in_extended_precision(system: System) -> Iterator[Factored]:
    """Factorizations of ever higher precision, as far as the memory goes."""
    K, sliced, exponents = whole(system)
    for levels in LEVELS:
        if fits(congruence_bytes(len(K), levels)):
            yield Factored(sliced, Congruence(K, levels), exponents, system.n)


def whole(system: System) -> tuple[Array, SlicedDense, Exponents]:
    """The scaled K as an array, the same cut into slices, and the exponents of the scaling."""
    units = scale(system.B, system.A, system.C)
    K = scaled(system.assemble(), units.exponents, units.exponents)
    return K, SlicedDense([Block(K, 0, 0)], len(K), units.largest), units.exponents


def count_negative(K: Array) -> int:
    """The number of negative eigenvalues of a clearly regular K."""
    return int((SymmetricFactors(lower_copy(K), "K").d < 0).sum())
