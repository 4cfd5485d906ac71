"""Entries of K that are what quadrature leaves of a zero, such as 1e-17 beside 0.1."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, structural_rank

from abskkt.auto.blocks import Matrix, entries, term_sizes, transposed, with_entries
from abskkt.auto.factors.scaling import row_maxima, row_of_each
from abskkt.auto.thresholds import LARGEST_NOISE, NOISE_GAP, ROUNDING, Tolerance, entry_tolerance
from abskkt.core.arrays import Array, Indices, Mask, is_sparse
from abskkt.core.system import AnySystem, Rounding


def denoised(system: AnySystem, tolerance: Tolerance, of_B: bool) -> tuple[AnySystem, Mask]:
    """The system with zeros for its noise, and which rows of K had some. B may be left alone.

    If this system is singular, so is the given one, up to rounding.
    """
    given: tuple[Matrix, ...] = system.B, system.A, system.C
    (B, A, C), rounding = given, system.rounding
    if not tolerance.exact:
        B, C = _denoised_symmetric(B, rounding.B) if of_B else B, _denoised_symmetric(C, rounding.C)
        A = _denoised_constraints(system, tolerance)
    if A is system.A and B is system.B and C is system.C:
        return system, np.zeros(system.n + system.m, bool)
    noise = type(system)(B - given[0], A - given[1], None if C is None else C - given[2])
    sums = term_sizes(noise, np.ones((system.n + system.m, 1)), Rounding(1, 1, 1))
    return type(system)(B, A, C, rounding), sums[:, 0] > 0


def _denoised_symmetric(S: Matrix, rounding: float) -> Matrix:
    """S with zeros where |Sᵢⱼ| is under the default tolerance times √|Sᵢᵢ·Sⱼⱼ|."""
    if S is None:
        return None
    roots, sizes = np.sqrt(np.abs(S.diagonal())), np.abs(entries(S))
    levels = _for_each_entry(S, entry_tolerance(rounding) * roots)
    noise = (sizes > 0) & (sizes < levels * (roots[S.indices] if is_sparse(S) else roots))
    return with_entries(S, np.where(noise, 0, entries(S))) if noise.any() else S


def _denoised_constraints(system: AnySystem, tolerance: Tolerance) -> Matrix:
    """A with zeros for its noise.

    An entry is noise if it is lost beside the largest of its row, both as given and with each
    column divided by √|Bⱼⱼ|. A column with Bⱼⱼ = 0 has no second size, and so no noise.
    """
    A: Matrix = system.A
    if not may_have_noise(system, tolerance):
        return A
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
    return with_entries(A, np.where(noise, 0, entries(A)))


def may_have_noise(system: AnySystem, tolerance: Tolerance) -> bool:
    """True if A has entries that `denoised` could set to zero, whatever B is."""
    level = Tolerance(None, tolerance.order).of(system.rounding.A)
    return not tolerance.exact and bool(_under(system.A, level).any())


def tiny_rows(system: AnySystem) -> Indices:
    """The rows of K that may be nothing but noise, though they could also be in tiny units.

    A row of A is one if it is within rounding of zero beside the largest entry of A. A row of B is
    one if its diagonal entry is the square of such noise, beside larger entries that are noise too,
    as a bar at a right angle leaves them. A diagonal barrier Hessian has no such row.
    """
    sizes, diagonal = row_maxima(system.A), np.abs(system.B.diagonal())
    of_A = (sizes > 0) & (sizes <= min(ROUNDING * sizes.max(initial=0), LARGEST_NOISE))
    if system.C is not None:
        of_A &= system.C.diagonal() == 0
    if (of_B := (diagonal > 0) & (diagonal <= ROUNDING**2 * diagonal.max())).any():
        sizes, level = row_maxima(system.B), ROUNDING * diagonal.max()
        of_B &= (diagonal < sizes) & (sizes <= level)
        of_B &= row_maxima(transposed(system.A)) <= ROUNDING
    return np.flatnonzero(np.concatenate([of_B, of_A]))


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
