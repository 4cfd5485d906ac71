"""Candidates for the null vectors of a sparse matrix M = [S; R], in three ways.

1. Columns that are zero, or equal to another, need no factorization.
2. Random vectors are projected onto what is nearly null, and the SVD of M on their span tells the
   null vectors from the rest (Rayleigh–Ritz).
3. If there are too many for that, a small M is searched in dense form. For a large one, implicit.py
   counts them and does without a basis.
"""

import math
from contextlib import suppress
from functools import partial

import numpy as np
from scipy import linalg, sparse

from abskkt.auto import thresholds
from abskkt.auto.blocks import times
from abskkt.auto.factors.inverse import Applied, Inverse, Known
from abskkt.auto.factors.normal import NormalEquations
from abskkt.auto.factors.scaling import scaled
from abskkt.auto.rank import components, dense, dependence, implicit
from abskkt.auto.rank.basis import Explicit
from abskkt.auto.rank.dependence import Candidates, Columns, Dependences, Kind, SearchResult
from abskkt.auto.rank.iteration import null_part
from abskkt.auto.refine.probes import gaussian
from abskkt.auto.thresholds import FEW_PROBES, MOST_VECTORS, OVERSHOOT, SPANNED, VANISHED
from abskkt.core.arrays import EPS, Array, Indices, Mask
from abskkt.errors import BreakdownError
from abskkt.kernels import blas, lapack
from abskkt.kernels.direct import column_norms
from abskkt.kernels.sliced import SlicedSparse


def search(columns: Columns) -> SearchResult:
    """The null vectors of a sparse M."""
    repeats, others = _repeats(columns)
    if not len(others):
        return SearchResult(repeats)
    rest = columns.part(others) if repeats else columns
    # What is within the tolerance must outlast the iteration. R enters it squared.
    given = columns.tolerance.given or (columns.searched if columns.rounding > EPS else 0)
    stated = thresholds.SHIFT_OVER_TOLERANCE * given ** (1 if columns.curved else 2)
    shift = max(thresholds.GRAM_SHIFT, stated)
    found = _with_basis(rest, shift)
    is_uneven = np.ptp(rest.exponents) > thresholds.UNEVEN_BITS
    budget = thresholds.DENSE_SEARCH * (thresholds.UNEVEN_COST if is_uneven else 1)
    if found is None and rest.M.shape[0] * len(others) ** 2 <= budget:
        found = dense.search(Columns(rest.M.toarray(), *rest[1:]))
    if found is not None:
        return SearchResult(repeats + found.dependences, found.unclear)
    with suppress(BreakdownError):
        if many := implicit.dependences(columns, shift):
            return SearchResult((many,))
    return SearchResult(repeats, frozenset({columns.kind}))


def _with_basis(columns: Columns, shift: float) -> SearchResult | None:
    """The null vectors by iteration; None if too many vectors are nearly null."""
    S, R = columns.blocks()
    try:
        inverse = NormalEquations(S, R, shift, pivoting=columns.kind is Kind.MIXED)
    except BreakdownError:
        return None
    M, labels = SlicedSparse(columns.M, 1.0), components.of_columns(S, R)
    if (span := _nearly_null(M, inverse, labels)) is None:
        return None
    candidates = _by_rayleigh_ritz(columns, M, inverse, span, labels) if span.size else None
    return dependence.judged(columns, candidates) if candidates else SearchResult()


def _repeats(columns: Columns) -> tuple[tuple[Dependences, ...], Indices]:
    """The dependences of columns that are zero or repeat another, and the other columns' indices.

    A repeat may differ by a sign and a power of two.
    """
    M, count = columns.M, len(columns.places)
    sums = M.T @ gaussian(M.shape[0], 1)[:, 0]
    fractions, powers = np.frexp(np.abs(sums))
    powers = powers - columns.exponents
    order = np.lexsort((-powers, fractions))  # the largest of each group comes first, and stays
    is_first = np.r_[True, np.diff(fractions[order]) != 0]
    original = np.empty(count, np.intp)
    original[order] = order[np.flatnonzero(is_first)[is_first.cumsum() - 1]]
    free = np.flatnonzero((original != np.arange(count)) | (sums == 0))
    if not len(free):
        return (), np.arange(count)
    ratios = np.divide(sums, sums[original], out=np.zeros(count), where=sums != 0)
    rows, ones = np.r_[free, original[free]], np.ones(len(free))
    at = rows, np.tile(np.arange(len(free)), 2)
    V = sparse.csr_array((np.r_[ones, -ratios[free]], at), (count, len(free)))
    # Equal sums only suggest equal columns. This product is exact, and proves it.
    proven = np.flatnonzero(dependence.null_test(columns, V, V, free).residuals == 0)
    if not len(proven):
        return (), np.arange(count)
    V, free = V[:, proven], free[proven]
    support = np.flatnonzero(np.diff(V.indptr))
    N = scaled(V, columns.exponents, -columns.exponents[free])[support]
    places, dropped = columns.places[support], columns.places[free]
    basis, is_exact = Explicit(N, sparse.csr_array(N.shape)), Known(True)
    gap = math.inf  # the other columns have no part in it
    found = Dependences(columns.kind, places, dropped, basis, gap, columns.rounding, is_exact)
    return (found,), np.setdiff1d(np.arange(count), free, assume_unique=True)


def _nearly_null(M: SlicedSparse, inverse: Inverse, labels: Indices) -> Array | None:
    """An orthonormal basis of what the iteration leaves, or None if that is too large.

    A probe counts for every component, so the one of the largest nullity sets their number.
    """
    count, width = M.K.shape[1], FEW_PROBES
    V = np.zeros((count, 0))
    while width <= MOST_VECTORS:
        new_probes = gaussian(count, width)[:, V.shape[1] :]
        V = np.hstack([V, null_part(M, inverse, new_probes, SPANNED / OVERSHOOT)[0]])
        # The squared length of a projected probe is about the dimension.
        squares = np.bincount(labels, (V**2).sum(axis=1))
        left = np.flatnonzero(squares > SPANNED**2)
        if not np.isfinite(V).all() or len(left) > MOST_VECTORS:
            return None
        spans = [_span(V, labels == label) for label in left]
        if sum(span.shape[1] for span in spans) > MOST_VECTORS:
            return None
        if all(span.shape[1] < width for span in spans):
            return np.asfortranarray(np.hstack([V[:, :0], *spans]))
        width = round(1.5 * max(width, float(squares.max()) / width))
    return None


def _span(V: Array, rows: Mask) -> Array:
    """An orthonormal basis for V with zeros in its other rows."""
    Q, values, _ = linalg.svd(V[rows], full_matrices=False, lapack_driver="gesvd")
    span = np.zeros((len(V), int((values > SPANNED).sum())), order="F")
    span[rows] = Q[:, : span.shape[1]]
    return span


def _deflated(inverse: Inverse, U: Array, V: Array, f: Array) -> Array:
    """The pseudoinverse of M times f, made exact on the columns of V, where MV = U."""
    along = times(U.T, f)
    step: Array = inverse.apply(f - times(U, along)) + times(V, along)
    return step


def _by_rayleigh_ritz(
    columns: Columns, M: SlicedSparse, inverse: Inverse, span: Array, labels: Indices
) -> Candidates | None:
    """The vectors in `span` that M takes under the tolerance, refined; None if there are none."""
    rows, width = M.order, span.shape[1]
    product = np.vstack([M.times(span), np.zeros((max(width - rows, 0), width))])
    U, values, turn = linalg.svd(product, full_matrices=False, lapack_driver="gesvd")
    V, is_null = blas.product(span, turn.T), values <= columns.searched
    if not is_null.any():
        return None
    if not is_null.all():
        others = U[:rows, ~is_null], V[:, ~is_null] / values[~is_null]
        inverse = Applied(partial(_deflated, inverse, *others))
    V = np.asfortranarray(V[:, is_null])
    answers = inverse.apply(gaussian(rows, FEW_PROBES))
    answers = answers - times(V, times(V.T, answers))
    gap = 1 / max(float(column_norms(answers).max()), 1)
    free = lapack.geqp3(np.array(V.T, order="F"))[0][: V.shape[1]]
    V = blas.product(V, linalg.inv(V[free]))
    # Exactness is in question only if it could decide.
    is_rounded = columns.entry_error > EPS and gap >= columns.tolerance.gap(columns.rounding, True)
    packing = components.Packing(labels, labels[free])
    share = 2 * EPS if is_rounded else VANISHED / OVERSHOOT
    V, rest = null_part(M, inverse, packing.packed(V), share)
    V = packing.unpacked(V)
    # V·V[free]⁻¹, as a correction that hardly rounds. A rounded null vector has shrunk a little.
    V = blas.minus_product(V, V, linalg.inv(V[free]) @ (V[free] - np.eye(len(free))))
    V[free] = np.eye(len(free))
    vanish = float(np.abs(rest).max(initial=0)) <= VANISHED
    return Candidates(V, free, np.abs(answers).max(axis=1) + 1, gap, vanish)
