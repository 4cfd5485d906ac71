"""The factorizations of a dense K, from the cheapest up."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from abskkt.auto.factors.congruence import Congruence, congruence_bytes
from abskkt.auto.factors.inverse import Factored, Known, SymmetricInverse
from abskkt.auto.factors.scaling import Exponents, scale, scaled
from abskkt.auto.refine.conditioning import Quality
from abskkt.auto.thresholds import C_SHIFT, GOAL, KEPT_ORDER, LEVELS, SAFETY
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
        self.is_backward_stable = not np.any(shift)

    def apply(self, f: Array) -> Array:
        z = np.array(f, order="F")
        self._factors.solve(z)
        return z


def takes_implicit_lu(system: System) -> bool:
    return system.C is None and 0 < system.n >= system.m


def implicit_lu(system: System) -> Factored:
    """Blocked impl.lu9. K is never assembled."""
    units, n = scale(system.B, system.A), system.n
    B, A = scaled(system.B, units.x, units.x), scaled(system.A, units.y, units.x)
    blocks = [Block(B, 0, 0), Block(A, n, 0) if A.flags.f_contiguous else Block(A.T, 0, n)]
    K = SlicedDense(blocks, n + system.m, units.largest)
    return Factored(K, _ImplicitLU(System(B, A)), units.exponents, n)


def symmetric(system: System, shift: float = 0) -> Factored:
    """LDLᵀ of the whole of K, with pivoting. A shift is added to B and to C."""
    K, sliced, exponents = whole(system)
    shifts = sliced.largest * np.repeat([shift, -C_SHIFT * shift], [system.n, system.m])
    return Factored(sliced, _Symmetric(K, shifts), exponents, system.n)


def extended_precision(system: System) -> Iterator["partial[Factored]"]:
    """As far as the memory goes."""
    for levels in LEVELS:
        if fits(congruence_bytes(system.n + system.m, levels)):
            yield partial(_congruence, system, levels)


def _congruence(system: System, levels: int) -> Factored:
    K, sliced, exponents = whole(system)
    return Factored(sliced, Congruence(K, levels), exponents, system.n)


def whole(system: System) -> tuple[Array, SlicedDense, Exponents]:
    """K assembled and scaled, the same for accurate products, and the exponents."""
    units = scale(system.B, system.A, system.C)
    K = scaled(system.assemble(), units.exponents, units.exponents)
    return K, SlicedDense([Block(K, 0, 0)], len(K), units.largest), units.exponents


def resliced(factored: Factored, quality: Quality, *, keep: bool) -> Factored:
    """With the slices that suit these factors. Where one step will do, the vector takes one."""
    K = factored.K
    if not isinstance(K, SlicedDense):
        return factored
    even = SlicedDense(K.blocks, K.order, K.largest, evenly=True)
    one_step = SAFETY * quality.contraction * math.sqrt(K.order) * 2.0**-even.vector_bits
    keep = keep and K.order <= KEPT_ORDER
    K = SlicedDense(K.blocks, K.order, K.largest, evenly=one_step <= 2 * GOAL, keep=keep)
    return factored._replace(K=K)


def count_negative(K: Array) -> int:
    """Eigenvalues, of a clearly regular K."""
    return int((SymmetricFactors(lower_copy(K), "K").d < 0).sum())
