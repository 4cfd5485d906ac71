"""Least squares with a sparse matrix, by its normal equations."""

import numpy as np
from scipy import sparse

from abskkt.auto.factors.inverse import Inverse
from abskkt.auto.factors.pattern import shifted
from abskkt.auto.thresholds import GRAM_ENTRIES, SMALL_GRAM
from abskkt.core.arrays import Array, Mask, Sparse
from abskkt.kernels.sparse import factor


def long_rows(R: Sparse) -> Mask:
    """Which rows must be left out, the longest first, for RᵀR to stay sparse."""
    entries = np.diff(R.indptr).astype(float) ** 2
    ascending = np.sort(entries)
    affordable = ascending[ascending.cumsum() <= GRAM_ENTRIES * R.nnz + SMALL_GRAM]
    return np.asarray(entries > affordable.max(initial=0))


def gram(S: Sparse | None, R: Sparse) -> Sparse:
    """G = S + RᵀR. A long row r of R borders it instead, as in [[G, r], [rᵀ, −1]]."""
    is_long = long_rows(R)
    short = R[np.flatnonzero(~is_long)] if is_long.any() else R
    G = short.T.tocsr() @ short if S is None else S + short.T.tocsr() @ short
    if not is_long.any():
        return G
    border = R[np.flatnonzero(is_long)]
    return sparse.bmat([[G, border.T], [border, -sparse.identity(border.shape[0])]], "csr")


class NormalEquations(Inverse):
    """(S + RᵀR + shift·I)⁻¹(f_S + Rᵀf_R), which tends to a pseudoinverse of [S; R].

    A semidefinite S enters as it is. Squaring it would hide its small eigenvalues.
    """

    def __init__(
        self, S: Sparse | None, R: Sparse, shift: Array | float, *, pivoting: bool = False
    ) -> None:
        self._RT, self._long = R.T.tocsr(), np.flatnonzero(long_rows(R))
        self._count, self._top = R.shape[1], 0 if S is None else S.shape[0]
        shifts = np.r_[np.full(self._count, shift), np.zeros(len(self._long))]
        self._factors = factor(shifted(gram(S, R), shifts), pivoting=pivoting)

    def apply(self, f: Array) -> Array:
        # A long row keeps its own equation. Within Rᵀf, it would cancel by up to 1 / shift.
        short = np.array(f[self._top :])
        border, short[self._long] = short[self._long], 0
        sides = self._RT @ short
        sides[: self._top] += f[: self._top]
        return self._factors.solve(np.vstack([sides, border]))[: self._count]

    def solve(self, f: Array) -> Array:
        """u = (S + RᵀR + shift·I)⁻¹f, and below it the product of each long row with u."""
        return self._factors.solve(np.vstack([f, np.zeros((len(self._long), f.shape[1]))]))

    def apply_transposed(self, f: Array) -> Array:
        """The transpose of `apply`: [u; Ru], or Ru alone if there is no S."""
        u, border = np.split(self.solve(f), [self._count])
        Ru = self._RT.T @ u
        Ru[self._long] = border
        return np.vstack([u[: self._top], Ru])
