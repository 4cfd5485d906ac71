"""The one test for a dependence among the columns of a matrix M, whatever found the candidates.

A vector v is a dependence if both of these hold:

1. ‖Mv‖₂ ≤ tolerance·‖v‖₂, once the columns of M have length 1. The default tolerance grows with
   the number of rows and columns that v touches, and the rest of K has no say in it.
2. |Mv| ≤ √tolerance·|M||v| in every row. No scaling changes this, so a small singular value that
   comes from the units fails it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from abskkt.auto.blocks import Matrix, as_dense, data_error, sizes_times, times
from abskkt.auto.factors.scaling import Exponents
from abskkt.auto.rank.basis import Basis, Explicit
from abskkt.auto.rank.rebase import rebased
from abskkt.auto.thresholds import DENSE_ORDER, REFINED_NULL_VECTOR, ROUNDING, Tolerance
from abskkt.core.arrays import EPS, Array, Indices, Mask, is_sparse
from abskkt.kernels.direct import column_norms
from abskkt.kernels.modular import echelon


class Kind(Enum):
    """Judging these apart keeps an ill-conditioned system regular: κ(K) is about κ(A)²."""

    REDUNDANT = "(0, y) with Aᵀy = 0 and Cy = 0: constraints that depend on others"
    FLAT = "(x, 0) with Bx = 0 and Ax = 0: feasible directions of zero curvature"
    MIXED = "(x, y) with Bx = −Aᵀy ≠ 0; then xᵀBx + yᵀCy = 0, so B or C is indefinite"


class Columns(NamedTuple):
    """M, its columns scaled by 2^exponents to a length near 1, and what it is judged by."""

    M: Matrix
    exponents: Exponents
    places: Indices  # of its columns among the unknowns of K
    kind: Kind
    rounding: float
    tolerance: Tolerance

    @property
    def searched(self) -> float:
        """The singular value under which a vector is a candidate."""
        return self.tolerance.searched(self.rounding)

    @property
    def entry_error(self) -> float:
        """What the entries may be off by, as far as it moves a null vector."""
        stated = (self.tolerance.given or 0) / math.sqrt(sum(self.M.shape))
        if stated or data_error(self.M, self.rounding):
            return 2 * max(stated, self.rounding, ROUNDING)
        return REFINED_NULL_VECTOR * EPS


class Candidates(NamedTuple):
    vectors: Array  # the identity in the rows `free`
    free: Indices
    gains: Array  # from errors in M to the error in each row of a vector of length 1
    gap: float  # about the smallest of the other singular values
    vanish: bool = False  # whether refinement took Mv far below rounding


@dataclass(frozen=True)
class Dependences:
    """Null vectors of K, all of one kind."""

    kind: Kind
    places: Indices  # the unknowns that they touch, which are the rows of the basis
    dropped: Indices  # one unknown for each; K without these has lost no rank
    basis: Basis
    gap: float
    rounding: float
    is_exact: Callable[[], bool]  # whether they hold for the numbers as stored

    def placed(self, places: Indices) -> "Dependences":
        """Those of a part of K, whose unknowns have these places in the whole."""
        return replace(self, places=places[self.places], dropped=places[self.dropped])


class Finding(NamedTuple):
    dependences: tuple[Dependences, ...] = ()
    is_unclear: bool = False  # singular values under the tolerance that are no dependence


def passes(columns: Columns, vectors: Array, cleaned: Array, free: Indices) -> tuple[Mask, Mask]:
    """For each vector, whether it passes test 1, and test 2. They are the identity in `free`."""
    M, allowed = columns.M, np.array(columns.searched)
    terms = _product(abs(M), np.abs(cleaned), free)
    if not columns.tolerance.given:
        touched = np.count_nonzero(cleaned, axis=0) + np.count_nonzero(terms, axis=0)
        allowed = np.maximum(ROUNDING * np.sqrt(touched), 4 * columns.rounding)
    is_small = column_norms(_product(M, vectors, free)) <= allowed * column_norms(vectors)
    cancels = np.abs(_product(M, cleaned, free)) <= math.sqrt(columns.searched) * terms
    return is_small, np.asarray(cancels.all(axis=0))


def _product(M: Matrix, V: Array, free: Indices) -> Array:
    if is_sparse(M):
        return np.asarray(M @ V)
    bound = np.setdiff1d(np.arange(len(V)), free, assume_unique=True)
    return np.asarray(M[:, free] + times(M[:, bound], V[bound]))


def zeroed_below(vectors: Array, errors: Array) -> Array:
    """Entries under their error are set to zero; other units would blow them up."""
    return np.where(np.abs(vectors) < np.outer(errors, column_norms(vectors)), 0, vectors)


def judged(columns: Columns, candidates: Candidates) -> Finding:
    vectors, free, gains, gap, vanish = candidates
    # A dependence that holds exactly, as that of a copied row does, owes nothing to rounding.
    errors = (REFINED_NULL_VECTOR * EPS if vanish else columns.entry_error) * gains
    errors[free] = 0
    cleaned = zeroed_below(vectors, errors)
    small, cancels = passes(columns, vectors, cleaned, free)
    if not small.any():
        return Finding()
    if not small.all():
        cleaned, free, gap = cleaned[:, small], free[small], 0.0
    if not cancels[small].all():
        return Finding(is_unclear=True)
    support = np.flatnonzero(cleaned.any(axis=1))
    N, N_errors, free = rebased(
        cleaned[support], support.searchsorted(free), errors[support], columns.exponents[support]
    )
    places, basis = columns.places[support], Explicit(N, N_errors)
    is_exact = _Exactness(columns.M, support, len(free), vanish)
    found = Dependences(columns.kind, places, places[free], basis, gap, columns.rounding, is_exact)
    return Finding((found,))


@dataclass(frozen=True)
class _Exactness:
    """By elimination modulo a prime. Where that would be slow, refinement has the last word."""

    M: Matrix
    support: Indices
    nullity: int
    vanish: bool

    def __call__(self) -> bool:
        return self._holds

    @cached_property
    def _holds(self) -> bool:
        if is_sparse(self.M) and len(self.support) > DENSE_ORDER:
            return self.vanish
        M = self.M[:, self.support]
        M = as_dense(M[np.flatnonzero(sizes_times(M, np.ones(M.shape[1])))])
        return len(echelon(M.T).independent) <= len(self.support) - self.nullity
