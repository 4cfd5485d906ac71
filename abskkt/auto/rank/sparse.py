"""Candidates for the null vectors of a sparse matrix M = [S; R], in three ways.

1. Columns that are zero, or equal to another, need no factorization.
2. Random vectors are projected onto what is nearly null, and the SVD of M on their span tells the
   null vectors from the rest (Rayleigh–Ritz).
3. If there are too many for that, implicit.py counts them and does without a basis.
"""

import math
from contextlib import suppress
from functools import partial

import numpy as np
from scipy import linalg, sparse

from abskkt.auto import thresholds
from abskkt.auto.blocks import stacked, times
from abskkt.auto.factors.inverse import Applied, Inverse, Known
from abskkt.auto.factors.normal import NormalEquations
from abskkt.auto.factors.scaling import Exponents, scale, scaled
from abskkt.auto.rank import components, dependence, implicit
from abskkt.auto.rank.basis import Explicit
from abskkt.auto.rank.dependence import Candidates, Columns, Dependences, Kind, SearchResult
from abskkt.auto.rank.iteration import null_part
from abskkt.auto.refine.probes import gaussian
from abskkt.auto.thresholds import FEW_PROBES, MOST_VECTORS, OVERSHOOT, SPANNED, VANISHED, Tolerance
from abskkt.core.arrays import EPS, Array, Indices, Mask, Sparse
from abskkt.errors import BreakdownError
from abskkt.kernels import blas, lapack
from abskkt.kernels.direct import column_norms
from abskkt.kernels.sliced import SlicedSparse


def search(
    S: Sparse | None, R: Sparse, places: Indices, kind: Kind, rounding: float, tolerance: Tolerance
) -> SearchResult:
    """The null vectors of [S; R], whose columns are the unknowns of K at these `places`."""
    S, R, exponents = _scaled(S, R)
    columns = Columns(
        R if S is None else stacked([S, R]), exponents, places, kind, rounding, tolerance
    )
    repeats, others = _repeats(columns)
    if not len(others):
        return SearchResult(repeats)
    rest, rest_S, rest_R = columns, S, R
    if repeats:  # a repeated column of S has a repeated row
        rest_S, rest_R = None if S is None else S[others][:, others], R[:, others]
        M = rest_R if rest_S is None else stacked([rest_S, rest_R])
        rest = Columns(M, exponents[others], places[others], kind, rounding, tolerance)
    # What is within the tolerance, or under the gap, must outlast the iteration.
    power, gap = 2 if S is None else 1, min(Tolerance(None, tolerance.order).gap(rounding), 1)
    stated = thresholds.SHIFT_OVER_TOLERANCE * columns.searched**power if tolerance.given else 0
    shift = max(thresholds.GRAM_SHIFT, gap**2, stated)
    with suppress(BreakdownError):
        inverse = NormalEquations(rest_S, rest_R, shift, pivoting=kind is Kind.MIXED)
        M = SlicedSparse(rest.M, 1.0)
        labels = components.of_columns(rest_S, rest_R)
        if (span := _nearly_null(M, inverse, labels)) is not None:
            candidates = _by_rayleigh_ritz(rest, M, inverse, span, labels) if span.size else None
            found = dependence.judged(rest, candidates) if candidates else SearchResult()
            return SearchResult(repeats + found.dependences, found.unclear)
        if many := implicit.dependences(columns, S, R, shift):
            return SearchResult((many,))
    return SearchResult(repeats, frozenset({kind}))


def _scaled(S: Sparse | None, R: Sparse) -> tuple[Sparse | None, Sparse, Exponents]:
    """S and R scaled, and the exponents of their columns.

    S stays symmetric, and gets a diagonal that is mostly positive. No column of R is over 1 long.
    """
    units = scale(S, R)
    R = scaled(R, units.y, units.x)
    squares = np.bincount(R.indices, R.data**2, R.shape[1])
    shrink = -np.maximum(np.frexp(np.sqrt(squares))[1], 0)
    exponents = units.x + shrink
    if S is not None:
        S = scaled(S, exponents, exponents)
        S = -S if S.diagonal().sum() < 0 else S
    return S, scaled(R, np.zeros(R.shape[0], np.int32), shrink), exponents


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
    is_rounded = columns.entry_error > EPS and gap >= columns.tolerance.gap(columns.rounding)
    packing = components.Packing(labels, labels[free])
    V, rest = null_part(
        M, inverse, packing.packed(V), 2 * EPS if is_rounded else VANISHED / OVERSHOOT
    )
    V = packing.unpacked(V)
    # V·V[free]⁻¹, as a correction that hardly rounds. A rounded null vector has shrunk a little.
    V = blas.minus_product(V, V, linalg.inv(V[free]) @ (V[free] - np.eye(len(free))))
    V[free] = np.eye(len(free))
    vanish = float(np.abs(rest).max(initial=0)) <= VANISHED
    return Candidates(V, free, np.abs(answers).max(axis=1) + 1, gap, vanish)
