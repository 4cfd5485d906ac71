"""Candidates for the null vectors of a dense matrix: QR with column pivoting."""

from functools import partial

import numpy as np

from abskkt.auto.factors.inverse import Applied
from abskkt.auto.rank.dependence import Candidates, Columns, SearchResult, judged
from abskkt.auto.refine.loop import Precision, refine
from abskkt.auto.refine.stopping import SmallSteps
from abskkt.auto.thresholds import REFINED_NULL_VECTOR
from abskkt.core.arrays import Array
from abskkt.kernels import blas, lapack
from abskkt.kernels.sliced import SlicedRectangle


def search(columns: Columns) -> SearchResult:
    """The null vectors of a dense M."""
    M = columns.M[columns.M.any(axis=1)]
    candidates = _by_pivoted_qr(M, columns.searched)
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
