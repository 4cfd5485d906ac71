"""A null space too large for a basis. The iteration stands in for its projector P."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

from abskkt.auto import thresholds
from abskkt.auto.factors.inverse import Applied, Known
from abskkt.auto.factors.normal import NormalEquations, gram
from abskkt.auto.factors.pattern import shifted
from abskkt.auto.rank.basis import Basis
from abskkt.auto.rank.dependence import Columns, Dependences, Kind, null_test, zeroed_below
from abskkt.auto.rank.iteration import null_part
from abskkt.auto.refine.loop import Precision, refine
from abskkt.auto.refine.probes import gaussian, largest
from abskkt.auto.refine.stopping import SmallResidual, SmallSteps
from abskkt.auto.thresholds import FEW_PROBES, MOST_CG_STEPS, PROJECTION_ERROR, VANISHED
from abskkt.core.arrays import EPS, Array, Indices, Mask, Sparse
from abskkt.kernels.accurate import total
from abskkt.kernels.direct import column_norms
from abskkt.kernels.sliced import SlicedSparse
from abskkt.kernels.sparse.superlu import SuperLU


def dependences(columns: Columns, shift: float) -> Dependences | None:
    """The null space of M = [S; R], without a basis; None if it cannot be confirmed.

    Two random vectors of the space take the test. They pass only if all of it does.
    """
    M, count = SlicedSparse(columns.M, 1.0), len(columns.places)
    S, R = columns.blocks()
    inverse = NormalEquations(S, R, shift, pivoting=columns.kind is Kind.MIXED)
    V, rest = null_part(M, inverse, gaussian(count, FEW_PROBES), VANISHED / thresholds.OVERSHOOT)
    cleaned = zeroed_below(V, np.full(count, columns.entry_error))
    if not null_test(columns, V, cleaned, np.zeros(0, np.intp)).passes.all():
        return None
    free = _dependent_columns(gram(S, R), count, shift)
    if free is None:
        return None
    answers = inverse.apply(gaussian(M.order, FEW_PROBES))
    for _ in range(3):  # their null part is 1 / shift, and each round leaves ε / shift of it
        answers = answers - null_part(M, inverse, answers, 2 * EPS)[0]
    gain = max(float(np.abs(answers).max()), 1)
    support = np.asarray(cleaned.any(axis=1))
    basis = _Implicit(columns, M, inverse, support, columns.entry_error * gain + EPS)
    is_exact = Known(bool(np.abs(rest).max(initial=0) <= VANISHED))
    places = columns.places
    return Dependences(
        columns.kind, places, places[free], basis, 1 / gain, columns.rounding, is_exact
    )


def _dependent_columns(G: Sparse, count: int, shift: float) -> Indices | None:
    """The columns of G that depend on those before them in the order of elimination.

    Their pivots change sign between G + δI and G − δI. By Sylvester's law, the changes add up to
    the nullity. The result is None if a sign changes the other way.
    """
    shifts = np.where(np.arange(G.shape[0]) < count, shift, 0.0)
    above = SuperLU(pivoting=False).factor(shifted(G, shifts))
    before, after = (
        above.negative_pivots(),
        above.successor.factor(shifted(G, -shifts)).negative_pivots(),
    )
    if before is None or after is None or (before & ~after).any() or (after > before)[count:].any():
        return None
    return np.flatnonzero(after & ~before)


class _Implicit(Basis):
    """A null space that is known through its orthogonal projector P in the scaled units.

    The caller's null vectors are `weights` times the scaled ones.
    """

    def __init__(
        self,
        columns: Columns,
        M: SlicedSparse,
        inverse: NormalEquations,
        support: Mask,
        error: float,
    ) -> None:
        exponents = columns.exponents
        self._M, self._inverse, self._error = M, inverse, error
        self._MT = SlicedSparse(M.K.T.tocsr(), 1.0)
        powers = np.clip(exponents - exponents[support].max(), -thresholds.WEIGHT_BITS, 0).astype(
            np.int32
        )
        self._weights = np.where(support, np.ldexp(1.0, powers), 0)[:, None]
        # On the null space, (G + diag(shifts))⁻¹ is about the inverse of P·diag(shifts)·P.
        least, most = thresholds.WEIGHTED_SHIFTS
        shifts = np.minimum(
            np.ldexp(least, 2 * np.maximum(powers - powers[support].min(), 0)), most
        )
        self._weighted = NormalEquations(
            *columns.blocks(), shifts, pivoting=columns.kind is Kind.MIXED
        )

    def project(self, z: Array) -> tuple[Array, Array]:
        identity = SlicedSparse(sparse.identity(len(z), format="csr"), 1.0)
        touched = self._weights > 0
        fit = refine(identity, Applied(self._nearest), [z * touched], SmallSteps(EPS, Precision()))
        (projected,) = fit.residual
        sizes = column_norms(projected) + largest(fit.z())
        error = thresholds.SAFETY * largest(fit.next_step()) + self._error * sizes
        return np.where(touched, projected, z), touched * error

    def witnesses(self, misfit: Array) -> tuple[Array, Array]:
        v = self._null_part(self._weights * misfit[:, None] / (np.abs(misfit).max() or 1))
        v /= np.abs(v).max() or 1
        error = self._error + PROJECTION_ERROR
        return self._weights * np.where(np.abs(v) < error, 0, v), self._weights * error

    def _nearest(self, z: Array) -> Array:
        """The null vector W·u nearest to each column, to a few digits. W is diag(weights).

        Preconditioned conjugate gradients solve PW²P·u = PWz.
        """
        W, nearest, shape = self._weights, np.zeros(z.shape), (len(z), len(z))
        normal = LinearOperator(shape, lambda u: self._null_part(W**2 * u[:, None]), dtype=float)
        guess = LinearOperator(shape, lambda r: self._precondition(r[:, None]), dtype=float)
        for j, size in enumerate(largest(z)):
            side = self._null_part(W * z[:, [j]] / (size or 1))[:, 0]
            u, _ = cg(normal, side, rtol=PROJECTION_ERROR, maxiter=MOST_CG_STEPS, M=guess)
            nearest[:, [j]] = size * W * self._null_part(u[:, None])
        return nearest

    def _precondition(self, r: Array) -> Array:
        return null_part(self._M, self._inverse, self._weighted.solve(r)[: len(r)], 2 * EPS)[0]

    def _null_part(self, v: Array) -> Array:
        """Pv, to half the digits of its own size however small that is.

        The iteration ends in the null space, but rounding moves it by ε/δ of what it removed.
        Its transpose removes exactly nothing of the null part, so that goes first.
        """
        rule = SmallResidual(1.0, 0, Precision(2, 52))
        rest = refine(self._MT, Applied(self._inverse.apply_transposed), [v], rule)
        return null_part(self._M, self._inverse, total(rest.residual), 2 * EPS)[0]
