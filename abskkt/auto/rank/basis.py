"""What is done with a null space: remove it from a vector, and test a right-hand side on it."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from abskkt.auto.blocks import Matrix, times
from abskkt.auto.factors.inverse import Inverse
from abskkt.auto.factors.normal import NormalEquations
from abskkt.auto.refine.loop import Precision, refine
from abskkt.auto.refine.stopping import SmallSteps
from abskkt.auto.thresholds import MOST_VECTORS
from abskkt.core.arrays import EPS, Array, is_sparse
from abskkt.kernels import blas
from abskkt.kernels.sliced import Sliced, SlicedRectangle, SlicedSparse
from abskkt.kernels.symmetric import SymmetricFactors


class Basis(ABC):
    """A null space in the caller's units, on just the unknowns that its vectors touch."""

    @abstractmethod
    def project(self, z: Array) -> tuple[Array, Array]:
        """The part of z that is orthogonal to the null space, and the error of each entry."""

    @abstractmethod
    def witnesses(self, misfit: Array) -> tuple[Matrix, Matrix]:
        """Null vectors along which this misfit would show, and the error of each entry."""


class Explicit(Basis):
    """A null space given by the columns of N, which holds an identity and no entry much over 1."""

    def __init__(self, N: Matrix, errors: Matrix) -> None:
        self.N, self.errors = N, errors  # the error of each entry
        self._pseudoinverse: Inverse | None = None

    def project(self, z: Array) -> tuple[Array, Array]:
        if self._pseudoinverse is None:
            N = self.N
            self._pseudoinverse = NormalEquations(None, N, 0) if is_sparse(N) else _Gram(N)
        # It is the residual of min ‖z − Nu‖₂. Each step takes off 16 more digits of a large z.
        fit = refine(self._sliced, self._pseudoinverse, [z], SmallSteps(EPS, Precision()))
        (projected,), removed = fit.residual, np.abs(fit.z())
        # Errors in N tilt the space, and spoil what was taken off.
        tilt = times(self.errors.T, np.abs(projected))
        if isinstance(self._pseudoinverse, _Gram) and self._pseudoinverse.inverse is not None:
            tilt = times(np.abs(self._pseudoinverse.inverse), tilt)  # any (NᵀN)⁻¹ is under 1
        tilt += np.abs(fit.next_step())
        return projected, times(self._sizes, tilt + EPS * removed) + times(self.errors, removed)

    def witnesses(self, misfit: Array) -> tuple[Matrix, Matrix]:
        return self.N, self.errors

    @cached_property
    def _sizes(self) -> Matrix:
        return abs(self.N)

    @cached_property
    def _sliced(self) -> Sliced:
        return (SlicedSparse if is_sparse(self.N) else SlicedRectangle)(self.N, 1.0)


class _Gram(Inverse):
    """The pseudoinverse (NᵀN)⁻¹Nᵀ. NᵀN is well conditioned, since N holds an identity."""

    def __init__(self, N: Array) -> None:
        gram = np.zeros((N.shape[1], N.shape[1]), order="F")
        blas.syrk(1, N.T, gram)
        self._N, self._factors = N, SymmetricFactors(gram, "the null space")
        self.inverse = None
        if len(gram) <= MOST_VECTORS:  # a product costs less to call than two triangular solves
            self._factors.solve(inverse := np.eye(len(gram), order="F"))
            self.inverse = inverse

    def apply(self, f: Array) -> Array:
        u: Array = times(self._N.T, f)
        if self.inverse is not None:
            return np.asarray(times(self.inverse, u))
        self._factors.solve(u)
        return u
