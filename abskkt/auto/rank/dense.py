"""Candidates for the null vectors of a dense matrix: QR with column pivoting."""

from functools import partial

import numpy as np

from abskkt.auto.factors.inverse import Applied
from abskkt.auto.factors.scaling import scale, scaled
from abskkt.auto.rank.dependence import Candidates, Columns, Kind, SearchResult, judged
from abskkt.auto.refine.loop import Precision, refine
from abskkt.auto.refine.stopping import SmallSteps
from abskkt.auto.thresholds import REFINED_NULL_VECTOR, Tolerance
from abskkt.core.arrays import Array, Indices
from abskkt.kernels import blas, lapack
from abskkt.kernels.direct import column_norms
from abskkt.kernels.sliced import SlicedRectangle


def search(
    S: Array | None, R: Array, places: Indices, kind: Kind, rounding: float, tolerance: Tolerance
) -> SearchResult:
    """The null vectors of [S; R], whose columns are the unknowns of K at these `places`."""
    M = R if S is None else np.vstack([S[S.any(axis=1)], R])
    units = scale(None, M)
    M = scaled(M, units.y, units.x)
    shrink = -np.frexp(column_norms(M))[1]
    columns = Columns(
        M * np.ldexp(1.0, shrink), units.x + shrink, places, kind, rounding, tolerance
    )
    candidates = _by_pivoted_qr(columns.M, columns.searched)
    return judged(columns, candidates) if candidates else SearchResult()


def _by_pivoted_qr(M: Array, tolerance: float) -> Candidates | None:
    """A candidate for each column whose pivot is under the tolerance; None if there is none."""
    QR, count = np.array(M, order="F"), M.shape[1]
    order, tau = lapack.geqp3(QR) if len(M) else (np.arange(count), np.zeros(0))
    pivots = np.minimum.accumulate(np.abs(QR.diagonal()))
    if (rank := int((pivots > tolerance).sum())) == count:
        return None
    kept, free = order[:rank], order[rank:]
    vectors, gains = np.zeros((count, len(free)), order="F"), np.zeros(count)
    vectors[free, np.arange(len(free))] = 1
    if rank:
        # With M[:, kept] = QR, a change δM moves a null vector v by R⁻¹Qᵀ·δM·v. So row i of R⁻¹
        # is the gain from errors in the entries to an error in v[i].
        inverse = lapack.upper_inverse(QR[:rank, :rank])
        pseudoinverse = blas.product(inverse, lapack.orgqr(QR[:, :rank], tau[:rank]).T)
        solver = Applied(partial(blas.product, pseudoinverse))
        basic = SlicedRectangle(M[:, kept], 1.0)
        # The last step is itself good to gain·ε.
        rule = SmallSteps(REFINED_NULL_VECTOR, Precision(1, 2 * basic.bits), np.ones(len(free)))
        fit = refine(basic, solver, [np.asfortranarray(M[:, free])], rule)
        vectors[kept], gains[kept] = -(fit.z() + fit.next_step()), blas.row_norms(inverse)
    return Candidates(vectors, free, gains, float(pivots[rank - 1]) if rank else 1.0)
