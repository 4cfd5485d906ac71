"""Solve a scaled system whose rank has been revealed: the least norm, or why there is no answer."""

import numpy as np

from abskkt.arrays import EPS, Array, Indices
from abskkt.auto.null_basis import LeastNorm
from abskkt.auto.rank import Revealed
from abskkt.auto.regular import Refined
from abskkt.auto.residual import accurate_residual, constraint_sizes, term_sizes
from abskkt.errors import IncompatibleError
from abskkt.kernels import blas

_NAMED_ROWS = 12
_NAMED_GROUPS = 3
_PERHAPS_ROUNDING = 1e-5  # data printed with six digits miss by less than this


class Singular:
    def __init__(self, revealed: Revealed, tolerance: float) -> None:
        self._revealed, self._tolerance = revealed, tolerance
        self._scaled = revealed.scaled
        self._null = revealed.null.vectors.copy()  # before the least norm mixes the two kinds
        exponents = self._scaled.exponents
        centre = (int(exponents.max()) + int(exponents.min())) // 2
        self._weights = np.ldexp(1.0, np.clip(exponents - centre, -500, 500))
        self._least_norm = LeastNorm(revealed.null, self._weights)

    def refine(self, f: Array, rounding: float) -> Refined:
        """`rounding` is that of f."""
        kept, core = self._revealed.kept, self._revealed.core
        z, converged = np.zeros(f.shape), True
        if core is not None:
            z[kept], _, converged = core.refine(f[kept])
        self._require_compatible(f, z, max(self._tolerance, 16 * EPS, 4 * rounding))
        if core is None:
            return Refined(z, z, True)
        z = self._least_norm.project(z)
        # The projection rounds; one more step takes that out again.
        step = self._project_kept(core.apply_inverse(self._residual(f, z)[kept]))
        if np.abs(step).max() < np.sqrt(EPS) * np.abs(z).max():
            z += step
        # The true answer is that of the system before its entries were rounded.
        rounding = max(
            rounding, *self._scaled.system.rounding, self._tolerance / (16 * np.sqrt(len(z)))
        )
        noise = np.abs(self._residual(f, z)) + rounding * (term_sizes(self._scaled, z) + np.abs(f))
        error = core.spread(noise[kept], self._project_kept)
        error += self._least_norm.error(z) / self._weights[:, None]
        return Refined(z, error if converged else np.full(z.shape, np.inf), converged)

    def _project_kept(self, part: Array) -> Array:
        z = np.zeros((len(self._weights), part.shape[1]))
        z[self._revealed.kept] = part
        return self._least_norm.project(z)

    def _residual(self, f: Array, z: Array) -> Array:
        return accurate_residual(self._scaled, f, z, np.zeros(z.shape), depth=2)[0]

    def _require_compatible(self, f: Array, z: Array, tolerance: float) -> None:
        """Each null vector must be orthogonal to f, up to the tolerance on the entries."""
        N, n = self._null, self._scaled.system.n
        unknowns = np.abs(z) + EPS * np.abs(z).max(axis=0)
        sizes = term_sizes(self._scaled, unknowns)
        # B's units can pair a large entry of A with a large unknown that it never multiplies.
        as_given = constraint_sizes(self._scaled.system.A, unknowns[:n], self._weights[:n])
        sizes[n:] = np.fmin(sizes[n:], as_given)
        sizes += np.abs(f)
        slopes = np.abs(blas.product(N.T, self._residual(f, z)))
        terms = np.sqrt(blas.product((N * N).T, sizes * sizes))
        failed = np.flatnonzero((slopes > tolerance * terms).any(axis=1))
        if not len(failed):
            return
        miss, hint = np.nanmax(slopes[failed] / terms[failed]), ""
        if miss < _PERHAPS_ROUNDING:
            hint = f"; it misses by only {miss:.0e}, so raise the tolerance if that is rounding"
        if len(conflicts := failed[failed < self._revealed.redundant]):
            groups = sorted((np.flatnonzero(N[n:, j]) for j in conflicts), key=len)
            rows = np.unique(np.concatenate(groups))
            raise IncompatibleError(_describe(groups) + hint, "constraints", rows)
        raise IncompatibleError(
            "the objective has no stationary point on the constraints: "
            f"it has a slope along a feasible direction of zero curvature{hint}",
            "objective",
        )


def _describe(groups: list[Indices]) -> str:
    more = len(groups) - _NAMED_GROUPS
    parts = [*map(_describe_group, groups[:_NAMED_GROUPS]), *[f"and {more} more"] * (more > 0)]
    return f"the constraints conflict: {'; '.join(parts)} (rows count from 1)"


def _describe_group(rows: Indices) -> str:
    if len(rows) == 1:
        return f"row {rows[0] + 1} of A is zero, but its entry of c is not"
    names = [str(row + 1) for row in rows[:_NAMED_ROWS]]
    last = f"{len(rows) - _NAMED_ROWS} others" if len(rows) > _NAMED_ROWS else names.pop()
    return f"rows {', '.join(names)} and {last} cannot hold together"
