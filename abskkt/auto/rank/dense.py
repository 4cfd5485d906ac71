"""Candidates for the null vectors of a dense matrix: QR with column pivoting."""

import numpy as np

from abskkt.auto.factors.inverse import Inverse
from abskkt.auto.factors.scaling import scale, scaled
from abskkt.auto.rank.dependence import Candidates, Columns, Finding, Kind, judged
from abskkt.auto.refine.loop import Precision, SmallSteps, refine
from abskkt.auto.thresholds import REFINED_NULL_VECTOR, Tolerance
from abskkt.core.arrays import Array, Indices
from abskkt.kernels import blas, lapack
from abskkt.kernels.direct import column_norms
from abskkt.kernels.sliced import SlicedRectangle


def search(
    S: Array | None, R: Array, places: Indices, kind: Kind, rounding: float, tolerance: Tolerance
) -> Finding:
    M = R if S is None else np.vstack([S[S.any(axis=1)], R])
    units = scale(None, M)
    M = scaled(M, units.y, units.x)
    shrink = -np.frexp(column_norms(M))[1]
    columns = Columns(
        M * np.ldexp(1.0, shrink), units.x + shrink, places, kind, rounding, tolerance
    )
    candidates = _by_pivoted_qr(columns.M, columns.searched)
    return judged(columns, candidates) if candidates else Finding()


class _Pseudoinverse(Inverse):
    def __init__(self, matrix: Array) -> None:
        self._matrix = matrix

    def apply(self, f: Array) -> Array:
        return blas.product(self._matrix, f)


def _by_pivoted_qr(M: Array, tolerance: float) -> Candidates | None:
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
        solver = _Pseudoinverse(blas.product(inverse, lapack.orgqr(QR[:, :rank], tau[:rank]).T))
        basic = SlicedRectangle(M[:, kept], 1.0)
        # The last step is itself good to gain·ε.
        target = SmallSteps(REFINED_NULL_VECTOR, Precision(1, 2 * basic.bits), np.ones(len(free)))
        fit = refine(basic, solver, [np.asfortranarray(M[:, free])], target)
        vectors[kept], gains[kept] = -(fit.z() + fit.next_step), blas.row_norms(inverse)
    return Candidates(vectors, free, gains, float(pivots[rank - 1]) if rank else 1.0)
