"""The one test for a dependence among the columns of a matrix M, whatever found the candidate.

A vector v is a dependence if both of these hold:

1. ‖Mv‖₂ ≤ tolerance·‖v‖₂, once the columns of M have length 1. The default tolerance grows with
   the number of rows and columns that v touches, and the rest of K has no say in it.
2. |Mv| ≤ √tolerance·|M||v| in every row, unless v is known to be exact. No scaling changes this,
   so a small singular value that comes from the units fails it.

M is [S; R], where S is B, C or K. A dependence is in doubt, as if it had no gap, if its curvature
vᵀSv is more than the rounding of its terms can leave, as that of a stiff part held softly is.
reduction.py then judges the gap.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum
from functools import partial
from typing import NamedTuple

import numpy as np

from abskkt.auto import blocks, thresholds
from abskkt.auto.blocks import Matrix
from abskkt.auto.factors.scaling import Exponents
from abskkt.auto.rank.basis import Basis, Explicit
from abskkt.auto.rank.rebase import rebased
from abskkt.auto.refine.probes import gaussian
from abskkt.core.arrays import EPS, Array, Indices, Mask, is_sparse
from abskkt.kernels.direct import column_norms
from abskkt.kernels.modular import echelon


class Kind(Enum):
    """The kinds of null vector. Searched together, a small σ(A) would look null, as σ(A)² does."""

    REDUNDANT = "(0, y) with Aᵀy = 0 and Cy = 0: constraints that depend on others"
    FLAT = "(x, 0) with Bx = 0 and Ax = 0: feasible directions of zero curvature"
    MIXED = "(x, y) with Bx = −Aᵀy ≠ 0; then xᵀBx + yᵀCy = 0, so B or C is indefinite"


class Columns(NamedTuple):
    """The matrix M to search, its columns scaled by 2^exponents to a length near 1."""

    M: Matrix
    curved: int  # its first rows are S, and the others R; 0 if there is no S
    exponents: Exponents
    places: Indices  # of its columns among the unknowns of K
    kind: Kind
    rounding: float  # the relative spacing of the numbers that M was given in
    tolerance: thresholds.Tolerance

    def blocks(self) -> tuple[Matrix | None, Matrix]:
        """S and R."""
        return (self.M[: self.curved], self.M[self.curved :]) if self.curved else (None, self.M)

    def part(self, kept: Indices) -> "Columns":
        """These columns alone. S stays square, so its other rows must depend on theirs."""
        rows = np.r_[kept[: self.curved], self.curved : self.M.shape[0]]
        curved, M = min(len(kept), self.curved), self.M[rows][:, kept]
        return self._replace(
            M=M, curved=curved, exponents=self.exponents[kept], places=self.places[kept]
        )

    @property
    def searched(self) -> float:
        """The singular value under which a vector is a candidate."""
        return self.tolerance.searched(self.rounding)

    @property
    def entry_error(self) -> float:
        """The relative error of M's entries: from the tolerance, from rounding, or next to none."""
        stated = (self.tolerance.given or 0) / math.sqrt(sum(self.M.shape))
        if stated or blocks.data_error(self.M, self.rounding):
            return 2 * max(stated, self.rounding, thresholds.ROUNDING)
        return thresholds.REFINED_NULL_VECTOR * EPS


class Candidates(NamedTuple):
    """Vectors that M takes nearly to zero, one in each column."""

    vectors: Array  # the identity in the rows `free`
    free: Indices
    gains: Array  # from errors in M to the error in each row of a vector of length 1
    gap: float  # about the smallest of the other singular values
    vanish: bool = False  # whether refinement took Mv far below rounding


@dataclass(frozen=True)
class Dependences:
    """Null vectors of K that passed the test, all of one kind."""

    kind: Kind
    places: Indices  # the unknowns that they touch, which are the rows of the basis
    dropped: Indices  # one unknown for each; K without these has lost no rank
    basis: Basis
    gap: float  # about the smallest singular value of M that is not theirs
    rounding: float  # the relative error of the data, or of declared vectors
    is_exact: Callable[[], bool]  # whether they hold for the numbers as stored
    is_full: bool = False  # whether most entries of M are nonzero in their columns

    def placed(self, places: Indices) -> "Dependences":
        """The same, renumbered from a part of K whose unknowns have these places in the whole."""
        return replace(self, places=places[self.places], dropped=places[self.dropped])


class SearchResult(NamedTuple):
    """What a search for null vectors found."""

    dependences: tuple[Dependences, ...] = ()
    # The kinds that have singular values under the tolerance which could not be confirmed.
    unclear: frozenset[Kind] = frozenset()
    is_doubtful: bool = False  # whether some passed the test, but were given up for want of a gap

    def placed(self, places: Indices) -> "SearchResult":
        """The same, renumbered from a part of K whose unknowns have these places in the whole."""
        return SearchResult(tuple(each.placed(places) for each in self.dependences), *self[1:])


class Outcome(NamedTuple):
    """The result of the test, for each candidate."""

    residuals: Array  # ‖Mv‖₂ / ‖v‖₂
    is_small: Mask  # condition 1
    passes: Mask  # both conditions
    is_curved: Mask


def null_test(
    columns: Columns, V: Matrix, cleaned: Matrix, free: Indices, *, is_exact: bool = False
) -> Outcome:
    """Test each column of V, which is the identity in its `free` rows.

    Condition 2 looks at `cleaned`, which is V with zeros for the entries that are only noise.
    """
    M, k, allowed = columns.M, columns.curved, np.array(columns.searched)
    product, terms = _product(M, V, free), _product(abs(M), abs(cleaned), free)
    if not columns.tolerance.given:
        touched = (cleaned != 0).sum(axis=0) + (terms != 0).sum(axis=0)
        allowed = np.maximum(thresholds.ROUNDING * np.sqrt(touched), 4 * columns.rounding)
    residuals = blocks.lengths(product) / blocks.lengths(V)
    left_over = abs(_product(M, cleaned, free)) > math.sqrt(columns.searched) * terms
    passes = (residuals <= allowed) & ((left_over.sum(axis=0) == 0) | is_exact)
    energies = abs(V[:k]) * terms[:k]
    flat = thresholds.entry_tolerance(columns.rounding) * blocks.lengths(energies)
    flat += thresholds.ALIGNED_ROUNDING * columns.rounding / EPS * energies.sum(axis=0)
    is_curved = abs((V[:k] * product[:k]).sum(axis=0)) > flat
    return Outcome(residuals, residuals <= allowed, passes, is_curved)


def _product(M: Matrix, V: Matrix, free: Indices) -> Matrix:
    """MV. A dense M skips the rows of V that are the identity, which may be nearly all."""
    if is_sparse(M) or not len(free):
        return blocks.times(M, V)
    bound = np.setdiff1d(np.arange(len(V)), free, assume_unique=True)
    return M[:, free] + blocks.times(M[:, bound], V[bound])


def zeroed_below(vectors: Array, errors: Array) -> Array:
    """The vectors with zeros for entries under their error, which other units would blow up."""
    return np.where(np.abs(vectors) < np.outer(errors, column_norms(vectors)), 0, vectors)


def judged(columns: Columns, candidates: Candidates) -> SearchResult:
    """The candidates that pass the test, as a basis in the caller's units."""
    vectors, free, gains, gap, vanish = candidates
    # A dependence that holds exactly, as that of a copied row does, owes nothing to rounding.
    errors = (thresholds.REFINED_NULL_VECTOR * EPS if vanish else columns.entry_error) * gains
    errors[free] = 0
    cleaned = zeroed_below(vectors, np.minimum(errors, thresholds.LARGEST_ZERO))
    _, is_small, passes, is_curved = null_test(columns, vectors, cleaned, free)
    if (is_small & ~passes).any():
        # Where a vector should be 0, its noise need not cancel. A random sum has fewer zeros.
        weights = gaussian(len(free), 1) * is_small[:, None]
        v, cleaned_v = blocks.times(vectors, weights), blocks.times(cleaned, weights)
        if null_test(columns, v, cleaned_v, free[:0]).passes[0]:
            passes = is_small
        else:  # zero all that may be noise, at the risk of small true entries
            cleaned = np.where(passes, cleaned, zeroed_below(vectors, errors))
            passes = null_test(columns, vectors, cleaned, free).passes
    unclear = frozenset({columns.kind} if (is_small & ~passes).any() else ())
    if not passes.any():
        return SearchResult((), unclear)
    if not passes.all() or is_curved.any():  # the candidates that failed are in the gap
        cleaned, free, gap = cleaned[:, passes], free[passes], 0.0
    support = np.flatnonzero(cleaned.any(axis=1))
    N, N_errors, free = rebased(
        cleaned[support], support.searchsorted(free), errors[support], columns.exponents[support]
    )
    places, basis = columns.places[support], Explicit(N, N_errors)
    is_exact = partial(_is_exact, columns.M, support, len(free), vanish)
    is_full = 2 * (columns.M != 0).sum(axis=0)[support].sum() > len(support) ** 2
    kind, rounding = columns.kind, columns.rounding
    found = Dependences(kind, places, places[free], basis, gap, rounding, is_exact, is_full)
    return SearchResult((found,), unclear)


def _is_exact(M: Matrix, support: Indices, nullity: int, vanish: bool) -> bool:
    """True if these columns of M have that nullity as stored, by elimination modulo a prime.

    That would be slow for many sparse columns. There, `vanish` from refinement decides.
    """
    if is_sparse(M) and len(support) > thresholds.MODULAR_COLUMNS:
        return vanish
    M = M[:, support]
    M = blocks.as_dense(M[np.flatnonzero(blocks.sizes_times(M, np.ones(M.shape[1])))])
    return len(echelon(M.T).independent) <= len(support) - nullity
