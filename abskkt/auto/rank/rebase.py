"""Choose the basis of a null space that is well conditioned in the caller's units."""

import numpy as np

from abskkt.auto.factors.scaling import Exponents
from abskkt.auto.thresholds import EXCHANGE_GAIN, LARGEST_ZERO, MOST_EXCHANGES, WEIGHT_BITS
from abskkt.core.arrays import EPS, Array, Indices
from abskkt.kernels import blas
from abskkt.kernels.direct import column_norms


def rebased(
    vectors: Array, free: Indices, errors: Array, exponents: Exponents
) -> tuple[Array, Array, Indices]:
    """From scaled null vectors: a basis N in the caller's units, its errors, and its free rows.

    N is the identity in its free rows, and nowhere large.
    """
    centre = (int(exponents.max()) + int(exponents.min())) // 2
    weights = np.ldexp(1.0, np.clip(exponents - centre, -WEIGHT_BITS, WEIGHT_BITS))
    basis = _Exchanges(np.array(vectors, order="F"), free.copy(), errors)
    basis.rebase(weights)
    units = weights[:, None] / weights[basis.free]
    N = basis.vectors
    return N * units, np.where(N == 0, 0, basis.errors() + EPS * np.abs(N)) * units, basis.free


class _Exchanges:
    """A basis whose free rows can be exchanged, with the error of each entry kept up to date.

    Entry (i, j) starts with an error of errors[i]·‖column j‖₂. An entry under its error becomes 0.
    """

    def __init__(self, vectors: Array, free: Indices, errors: Array) -> None:
        self.vectors, self.free = vectors, free
        self._first_free, self._first_norms = free.copy(), column_norms(vectors) ** 2
        self._first_errors = self._row_errors = errors

    def errors(self, columns: slice = slice(None)) -> Array:
        """The error of each entry. It follows from N' = N·N[free']⁻¹ after any exchanges."""
        mixing = self.vectors[self._first_free, columns] ** 2
        errors = np.outer(self._row_errors, np.sqrt(blas.product(mixing.T, self._first_norms)))
        errors[self.free] = 0
        return errors

    def rebase(self, weights: Array) -> None:
        """Exchange free rows until no weighted entry is much larger than its column's 1."""
        N = self.vectors
        for _ in range(MOST_EXCHANGES):
            sizes = np.abs(N)
            sizes *= weights[:, None]
            columns = np.flatnonzero(sizes.max(axis=0) > EXCHANGE_GAIN * weights[self.free])
            if not len(columns):
                return
            for j in columns.tolist():
                self._drop_noise(slice(j, j + 1))
                i = int((weights * np.abs(N[:, j])).argmax())
                if weights[i] * abs(N[i, j]) > EXCHANGE_GAIN * weights[self.free[j]]:
                    self._exchange(i, j)
            self._drop_noise()

    def _exchange(self, i: int, j: int) -> None:
        N = self.vectors
        column = N[:, j] / N[i, j]
        blas.ger(-1, column, N[i].copy(), N)
        N[i], N[:, j], self.free[j] = 0, column, i
        inherited = blas.product(N * N, self._first_errors[self.free] ** 2)
        self._row_errors = np.sqrt(self._first_errors**2 + inherited)

    def _drop_noise(self, columns: slice = slice(None)) -> None:
        part = self.vectors[:, columns]
        part[np.abs(part) < np.minimum(self.errors(columns), LARGEST_ZERO * column_norms(part))] = 0
