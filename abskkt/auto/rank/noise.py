"""Entries of A that are what quadrature leaves of a zero, such as 1e-17 beside 0.1."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, structural_rank

from abskkt.auto.blocks import Matrix, entries, with_entries
from abskkt.auto.factors.scaling import row_maxima, row_of_each
from abskkt.auto.thresholds import LARGEST_NOISE, NOISE_GAP, ROUNDING, Tolerance
from abskkt.core.arrays import Array, Indices, Mask, is_sparse
from abskkt.core.system import AnySystem


def denoised(system: AnySystem, tolerance: Tolerance) -> tuple[Matrix, Indices]:
    """A without its noise, and the rows that had some. If this has dependent rows, so has A.

    An entry is noise if it is lost beside the largest of its row, both as given and with each
    column divided by √|Bⱼⱼ|. A column with Bⱼⱼ = 0 has no second size, and so no noise.
    """
    A: Matrix = system.A
    if not may_have_noise(system, tolerance):
        return A, np.zeros(0, np.intp)
    roots = np.sqrt(np.abs(system.B.diagonal()))
    weights = np.divide(1, roots, out=np.zeros(len(roots)), where=roots > 0)
    weights = weights[A.indices] if is_sparse(A) else weights
    levels = _levels(_connected_orders(A), system.rounding.A)
    noise = _under(A, levels) & _under(with_entries(A, entries(A) * weights), levels)
    if _structural_rank(A, ~noise) < _structural_rank(A, True):
        # Any numbers would then look dependent, so the entries themselves must look like noise:
        # tiny, and clear of the rest of their row. The 1 in (1, t, t²) is neither.
        is_clear = _for_each_entry(A, _row_maxima(A, _under(A, NOISE_GAP) & ~noise)) == 0
        noise &= is_clear & (np.abs(entries(A)) <= LARGEST_NOISE)
    return with_entries(A, np.where(noise, 0, entries(A))), np.flatnonzero(_row_maxima(A, noise))


def may_have_noise(system: AnySystem, tolerance: Tolerance) -> bool:
    """True if A has entries that `denoised` could set to zero, whatever B is."""
    level = Tolerance(None, tolerance.order).of(system.rounding.A)
    return not tolerance.exact and bool(_under(system.A, level).any())


def tiny_rows(system: AnySystem) -> Indices:
    """The rows of A that are tiny, and within rounding of zero beside the largest entry of A."""
    sizes = row_maxima(system.A)
    noise = (sizes > 0) & (sizes <= min(ROUNDING * sizes.max(initial=0), LARGEST_NOISE))
    if system.C is not None and noise.any():
        noise &= system.C.diagonal() == 0
    return np.flatnonzero(noise)


def _levels(orders: Indices, rounding: float) -> Array:
    """The default tolerance for each order. On a mesh, noise grows as 1/h, and √order as fast."""
    distinct, which = np.unique(orders, return_inverse=True)
    return np.array([Tolerance(None, order).of(rounding) for order in distinct.tolist()])[which]


def _connected_orders(A: Matrix) -> Indices:
    """For each row of A, the number of rows and columns in its connected component."""
    pattern = sparse.csr_array(A)
    _, labels = connected_components(sparse.bmat([[None, pattern], [pattern.T, None]]))
    return np.asarray(np.bincount(labels)[labels[: A.shape[0]]])


def _under(A: Matrix, share: Array | float) -> Mask:
    """The nonzero entries that are under this share of the largest in their row."""
    sizes = np.abs(entries(A))
    under: Mask = sizes < _for_each_entry(A, share * row_maxima(A))
    return under & (sizes > 0)


def _for_each_entry(A: Matrix, of_rows: Array) -> Array:
    return of_rows[row_of_each(A)] if is_sparse(A) else of_rows[:, None]


def _row_maxima(A: Matrix, chosen: Mask) -> Array:
    return row_maxima(with_entries(A, entries(A) * chosen))


def _structural_rank(A: Matrix, chosen: Mask | bool) -> int:
    pattern = sparse.csr_matrix(with_entries(A, (entries(A) != 0) & chosen), copy=True)
    pattern.eliminate_zeros()
    return int(structural_rank(pattern))
