"""A basis of the null space of K, and the projection that gives the solution of least norm."""

from functools import cached_property

import numpy as np

from abskkt.arrays import EPS, Array, Indices
from abskkt.kernels import blas
from abskkt.kernels.symmetric import SymmetricFactors

_GAIN = 4  # an exchange must grow the basis's volume this much, so that exchanges come to an end
_MOST_SWEEPS = 50


class NullBasis:
    """Column j of `vectors` is 1 in row free[j], and 0 in the other free rows.

    Column j starts with an error of up to amplification[:, kinds[j]] times its norm. An entry
    within its error is set to zero: rows in very different units would blow it up.
    """

    def __init__(
        self,
        vectors: Array,
        free: Indices,
        amplification: Array | None = None,
        kinds: Indices | None = None,
    ) -> None:
        self.vectors, self.free = vectors, free
        self._first_free = free.copy()
        self._amplification = (
            np.zeros((len(vectors), 0)) if amplification is None else amplification
        )
        of_kind = np.arange(self._amplification.shape[1])[:, None] == (
            0 if kinds is None else kinds
        )
        self._first_norms = np.asfortranarray(of_kind * blas.row_norms(vectors.T) ** 2)
        self._row_errors = self._amplification
        self._drop_noise()

    def errors(self, columns: slice = slice(None)) -> Array:
        """The error of each entry. It follows from N' = N·N[free']⁻¹ after any exchanges."""
        mixing = self.vectors[self._first_free, columns] ** 2
        errors = blas.product(self._row_errors, np.sqrt(blas.product(self._first_norms, mixing)))
        errors[self.free] = 0
        return errors

    def rebase(self, weights: Array) -> None:
        """Exchange free rows until no weighted entry is much larger than its column's 1."""
        N = self.vectors
        for _ in range(_MOST_SWEEPS):
            sizes = np.abs(N)
            sizes *= weights[:, None]
            columns = np.flatnonzero(sizes.max(axis=0) > _GAIN * weights[self.free])
            if not len(columns):
                return
            for j in columns.tolist():
                self._drop_noise(slice(j, j + 1))
                i = int((weights * np.abs(N[:, j])).argmax())
                if weights[i] * abs(N[i, j]) > _GAIN * weights[self.free[j]]:
                    self._exchange(i, j)
            self._drop_noise()

    def _exchange(self, i: int, j: int) -> None:
        N = self.vectors
        column = N[:, j] / N[i, j]
        blas.ger(-1, column, N[i].copy(), N)
        N[i], N[:, j], self.free[j] = 0, column, i
        if self._amplification.size:
            inherited = blas.product(N * N, self._amplification[self.free] ** 2)
            self._row_errors = np.sqrt(self._amplification**2 + inherited)

    def _drop_noise(self, columns: slice = slice(None)) -> None:
        if self._amplification.size:
            part = self.vectors[:, columns]
            part[np.abs(part) < self.errors(columns)] = 0


class LeastNorm:
    """Project scaled vectors z so that weights·z is orthogonal to the weighted null space."""

    def __init__(self, null: NullBasis, weights: Array) -> None:
        null.rebase(weights)  # the normal equations below are then well conditioned
        self._null, self._weights = null, weights[:, None]
        self._bound = np.setdiff1d(np.arange(len(weights)), null.free)
        self._T = self._weighted(null.vectors)
        # N = [T; I], and (I + TᵀT)⁻¹ = I − Tᵀ(I + TTᵀ)⁻¹T: factor whichever is smaller.
        self._wide = self._T.shape[0] < self._T.shape[1]
        side = self._T if self._wide else self._T.T
        gram = np.eye(len(side), order="F")
        blas.syrk(1, side, gram)
        self._gram = SymmetricFactors(gram, "the null space")

    def project(self, z: Array) -> Array:
        """Repeated, because the first z can be many orders larger than the answer."""
        z, last = np.array(z, order="F"), np.inf
        for _ in range(_MOST_SWEEPS):
            weighted = self._weights * z
            step = self._coefficients(weighted)
            z[self._null.free] -= step / self._weights[self._null.free]
            z[self._bound] -= blas.product(self._T, step) / self._weights[self._bound]
            size = float((np.abs(step) / (np.abs(weighted).max(axis=0) + 1e-300)).max())
            if size <= EPS or (size > last / 2 and size < np.sqrt(EPS)):
                break
            last = size
        return z

    def error(self, z: Array) -> Array:
        """A bound, for each column, on what the basis's error does to the weighted projection."""
        weighted = self._weights * z
        tilt = blas.product(self._errors.T, np.abs(weighted[self._bound]))
        return blas.row_norms(tilt.T) + 2 * blas.row_norms(self._coefficients(weighted).T)

    @cached_property
    def _errors(self) -> Array:
        return self._weighted(self._null.errors() * (self._null.vectors != 0))

    def _weighted(self, vectors: Array) -> Array:
        return vectors[self._bound] * self._weights[self._bound] / self._weights[self._null.free].T

    def _coefficients(self, weighted: Array) -> Array:
        """(NᵀN)⁻¹Nᵀz"""
        step = blas.product(self._T.T, weighted[self._bound]) + weighted[self._null.free]
        if not self._wide:
            self._gram.solve(step)
            return step
        inner = blas.product(self._T, step)
        self._gram.solve(inner)
        return blas.minus_product(step, self._T.T, inner)
