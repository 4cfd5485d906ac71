"""SciPy's SuperLU. Without pivoting its LU is an LDLᵀ, with far less fill-in."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spilu, splu

from abskkt.core.arrays import Array, Indices, Mask, Sparse
from abskkt.errors import BreakdownError
from abskkt.kernels import operations
from abskkt.kernels.moves import holding
from abskkt.kernels.sparse.backend import crowded_rows, front_width, out_of_memory
from abskkt.kernels.sparse.superlu_memory import Owner, room_to_factor

_ON_THE_DIAGONAL: dict[str, Any] = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
_CROWDED_WEIGHT = 2.0**-70  # of a dense row, so that it is a pivot row only if no other can be
_WIDE_FILL = 400  # nonzeros in L and U for each unknown; on 3-D flow, wide panels gain from here
_NARROW_FILL = 64  # under this, as in most linear programs, single columns gain a tenth
_WIDE_FRONT = 1000  # which foretells as much, before there are any factors
_FEW_NONZEROS = 50_000  # too few for the forecast to repay its time


def panel_size(S: Sparse, fill: int | None) -> int:
    """Supernodes are narrow in most KKT matrices, and wide panels only pad them with zeros."""
    if fill is None:
        return 20 if S.nnz > _FEW_NONZEROS and front_width(S) > _WIDE_FRONT else 4
    if fill < _NARROW_FILL * S.shape[0]:
        return 1
    return 20 if fill > _WIDE_FILL * S.shape[0] else 4


class Ordering:
    """A symmetric permutation of one pattern, which takes a single gather to apply."""

    def __init__(self, S: Sparse, order: Indices) -> None:
        self.order, self.places = order, order.argsort()
        numbered = sparse.csr_array((np.arange(S.nnz, dtype=np.intc), S.indices, S.indptr), S.shape)
        rows = numbered[order]
        moved = sparse.csr_array((rows.data, self.places[rows.indices], rows.indptr), S.shape)
        self._moved = _columns(moved.tocsc())
        self._moved.sum_duplicates()  # there are none, and SciPy then knows it

    def applied(self, S: Sparse) -> Sparse:
        return holding(self._moved, S.data.take(self._moved.data))


@dataclass(frozen=True)
class SuperLU:
    pivoting: bool
    ordering: Ordering | None = None
    fill: int | None = None  # of the last factors of this pattern

    def factor(self, S: Sparse) -> "SuperLUFactors":
        operations.note_unknown()
        try:
            with room_to_factor(S):
                return SuperLUFactors(self, S)
        except (MemoryError, RuntimeError, SystemError) as error:
            if "singular" in str(error) or "failed to factorize" in str(error):
                raise BreakdownError("the sparse factorization met an exact zero pivot") from None
            raise out_of_memory(S) from None


class SuperLUFactors:
    def __init__(self, backend: SuperLU, S: Sparse) -> None:
        self._backend, self._S = backend, S
        self.name = "sparse LU" if backend.pivoting else "sparse LDL"
        method = "COLAMD" if backend.pivoting else "MMD_AT_PLUS_A"
        crowded, ordering = crowded_rows(S), backend.ordering
        if ordering is None and crowded.any():  # they would make minimum degree quadratic
            ordering = Ordering(S, _crowded_last(S, crowded, method))
        matrix = ordering.applied(S) if ordering else _columns(S)
        self._ordering, self._weights = ordering, None
        if ordering and backend.pivoting and crowded.any():  # as a pivot row, one fills all of U
            self._weights = np.where(crowded[ordering.order], _CROWDED_WEIGHT, 1.0)[:, None]
            matrix.data *= self._weights[matrix.indices, 0]
        options = {} if backend.pivoting else _ON_THE_DIAGONAL
        panel = panel_size(S, backend.fill)
        self._owner = Owner(
            splu(matrix, "NATURAL" if ordering else method, relax=1, panel_size=panel, **options)
        )

    @cached_property
    def successor(self) -> SuperLU:
        LU = self._owner.factors
        ordering = self._ordering or Ordering(self._S, LU.perm_c.argsort())
        return SuperLU(self._backend.pivoting, ordering, LU.nnz)

    def solve(self, X: Array) -> Array:
        # S is its own transpose, and SuperLU's code for that is faster on one or two columns.
        trans = "T" if X.shape[1] <= 2 and self._weights is None else "N"
        if self._ordering is None:
            result: Array = self._owner.factors.solve(X, trans)
            return result
        moved = X.T.take(self._ordering.order, axis=1).T
        result = self._owner.factors.solve(
            moved if self._weights is None else moved * self._weights, trans
        )
        return np.take(result.T, self._ordering.places, axis=1).T

    def negative_pivots(self) -> Mask | None:
        """For each unknown, whether its pivot is negative. Reading U copies the factors."""
        LU = self._owner.factors
        if self._backend.pivoting or not np.array_equal(LU.perm_r, LU.perm_c):
            return None
        signs: Mask = (LU.U.diagonal() < 0)[LU.perm_c]
        return signs[self._ordering.places] if self._ordering else signs

    def negative(self) -> int | None:
        signs = self.negative_pivots()
        return None if signs is None else int(signs.sum())

    def __reduce__(self) -> tuple[Any, ...]:
        return self._backend.factor, (self._S,)  # SuperLU's own object cannot be pickled


def _columns(S: Sparse) -> Sparse:
    """Compressed rows of a symmetric matrix are its compressed columns."""
    indices, starts = (part.astype(np.intc, copy=False) for part in (S.indices, S.indptr))
    return sparse.csc_array((S.data, indices, starts), S.shape)


def _crowded_last(S: Sparse, crowded: Mask, method: str) -> Indices:
    """SuperLU gives its ordering only with factors, so it gets a cheap matrix of this pattern."""
    others = np.flatnonzero(~crowded)
    if len(others):
        pattern = sparse.csc_array(S[others][:, others])
        pattern.data[:] = 1e-9
        pattern.setdiag(1.0)
        cheap = spilu(pattern, 0.5, 1, permc_spec=method, relax=1, panel_size=1, **_ON_THE_DIAGONAL)
        others = others[cheap.perm_c.argsort()]
    return np.concatenate([others, np.flatnonzero(crowded)])
