"""The factorizations of K in double precision, by name. The plans choose among them."""

from enum import Enum
from functools import partial
from typing import Any

from abskkt.auto.blocks import Matrix
from abskkt.auto.factors import dense
from abskkt.auto.factors.scaling import Exponents
from abskkt.auto.factors.sparse import ScaledSparse
from abskkt.auto.thresholds import FINE_SHIFT, SIGN_SHIFT, SINGULAR_SHIFT
from abskkt.core.system import AnySystem, SparseSystem
from abskkt.kernels.sliced import Sliced


class Recipe(Enum):
    IMPLICIT_LU = "blocked impl.lu9, which needs C = 0 and m ≤ n"
    DENSE_LDL = "LDLᵀ of the whole of K, with pivoting"
    DENSE_SHIFTED = "the same with a small shift, so that a singular K has factors too"
    SPARSE_UNSHIFTED = "LDLᵀ without pivoting, which needs B and C to be positive definite"
    SPARSE_LDL = "LDLᵀ of a shifted K, without pivoting"
    SPARSE_LDL_FINE = "the same with a smaller shift, for eigenvalues that the first one hides"
    SPARSE_LDL_FOR_SIGNS = "the same with a larger shift, for the inertia of a nonconvex K"
    SPARSE_LU = "LU with pivoting, constraints first"
    SPARSE_SHIFTED = "LU with pivoting and a small shift, so that a singular K has factors too"

    def suits(self, system: AnySystem) -> bool:
        """True if this factorization can be tried on the system."""
        if self.name.startswith("SPARSE") != isinstance(system, SparseSystem):
            return False
        return self is not Recipe.IMPLICIT_LU or (system.C is None and 0 < system.n >= system.m)


# These do not pivot on the whole of K, and so may not converge.
WITHOUT_PIVOTING = Recipe.IMPLICIT_LU, Recipe.SPARSE_LDL, Recipe.SPARSE_LDL_FINE


def scaled_whole(system: AnySystem) -> tuple[Matrix, Sliced, Exponents]:
    """The scaled K as a matrix, the same cut into slices, and the exponents of the scaling."""
    if not isinstance(system, SparseSystem):
        return dense.whole(system)
    scaled = ScaledSparse(system)
    return scaled.K.K, scaled.K, scaled.exponents


# Each returns a `Factored`. The dense ones take a `System`, and the sparse ones a `ScaledSparse`.
FACTOR: dict[Recipe, Any] = {
    Recipe.IMPLICIT_LU: dense.implicit_lu,
    Recipe.DENSE_LDL: dense.symmetric,
    Recipe.DENSE_SHIFTED: partial(dense.symmetric, shift=SINGULAR_SHIFT),
    Recipe.SPARSE_UNSHIFTED: ScaledSparse.unshifted,
    Recipe.SPARSE_LDL: ScaledSparse.unpivoted,
    Recipe.SPARSE_LDL_FINE: partial(ScaledSparse.unpivoted, shift=FINE_SHIFT),
    Recipe.SPARSE_LDL_FOR_SIGNS: partial(ScaledSparse.unpivoted, shift=SIGN_SHIFT),
    Recipe.SPARSE_LU: ScaledSparse.pivoted,
    Recipe.SPARSE_SHIFTED: ScaledSparse.shifted,
}
