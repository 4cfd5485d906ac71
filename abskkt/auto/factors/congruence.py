"""An inverse for a K whose condition number is past 1/ε, and its exact inertia.

Eigenvectors computed in double cannot resolve the small eigenvalues, but they do set them apart.
With P = VΛVᵀ and X = |Λ|^−½ Vᵀ, the matrix XPXᵀ, formed without rounding, is about 1/ε times
better conditioned than P, and has its inertia. This is repeated until double precision will do.
It is the symmetric form of S. M. Rump, Inversion of extremely ill-conditioned matrices in
floating-point, Japan J. Indust. Appl. Math. 26 (2009), 249–277.
"""

import numpy as np

from abskkt.auto.factors.inverse import Known, SymmetricInverse
from abskkt.core.arrays import EPS, Array
from abskkt.kernels import blas, lapack
from abskkt.kernels.accurate import Multiplier, total


def congruence_bytes(order: int, levels: int) -> int:
    """The memory that a `Congruence` holds at its peak, as measured."""
    return 8 * order**2 * (22 + 14 * levels)


class Congruence(SymmetricInverse):
    """K⁻¹ as TᵀP⁻¹T, where P = TKTᵀ, and T is a product of `levels` such matrices X."""

    path = "extended precision"

    def __init__(self, K: Array, levels: int) -> None:
        self._stages: list[tuple[Multiplier, Array]] = []
        terms = [K]
        for remaining in range(levels, 0, -1):
            values, vectors = _eigen(total(terms))
            scales = np.ldexp(1.0, -(np.frexp(values)[1] // 2))[:, None]
            rotation, bits = Multiplier(vectors.T, slices=3), 53 * (remaining + 1)
            del vectors
            terms = [term.T for term in rotation.times(terms, bits)]
            terms = [term * scales * scales.T for term in rotation.times(terms, bits)]
            self._stages.append((rotation, scales))
        self._values, self._vectors = _eigen(total(terms))
        self.negative = Known(int((self._values < 0).sum()))

    def apply(self, f: Array) -> Array:
        return self.apply_to_sum([f])

    def apply_to_sum(self, terms: list[Array]) -> Array:
        bits = 53 * (len(self._stages) + 2)
        for rotation, scales in self._stages:
            terms = [term * scales for term in rotation.times(terms, bits)]
        z = blas.product(self._vectors.T, np.asfortranarray(total(terms)))
        z = blas.product(self._vectors, z / self._values[:, None])
        for rotation, scales in reversed(self._stages):
            z = rotation.transposed_times(z * scales)
        return z


def _eigen(P: Array) -> tuple[Array, Array]:
    """The eigenvalues and vectors of P. An eigenvalue under ε·‖P‖ is raised to that size."""
    values, vectors = lapack.syevd(P)
    floor = EPS * np.abs(values).max()
    return np.copysign(np.maximum(np.abs(values), floor), values), vectors
