"""Solve a scaled system that is believed regular, refine, and bound the error."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from abskkt.arrays import EPS, Array
from abskkt.auto.residual import accurate_residual, term_sizes, updated_residual
from abskkt.auto.scaling import Scaled
from abskkt.errors import BreakdownError
from abskkt.kernels import blas
from abskkt.kernels.accurate import two_sum
from abskkt.methods import impl_lu9, null_space

PROBES = 4
_MOST_STEPS = 40
_PATIENCE = 3  # y lags behind x when A is ill-conditioned, so a step may gain nothing visible
_MARGIN = 100  # by which the fast path must clear the rank tolerance
_SAFETY = 16  # four Gaussian probes all fall this far short once in 160,000 times


class Refined(NamedTuple):
    z: Array
    error: Array  # a bound on each entry's error
    converged: bool


def gaussian(rows: int, columns: int) -> Array:
    """Probes that look random to the data, but are the same in every call."""
    return np.random.default_rng(2001).standard_normal((columns, rows)).T


class Regular:
    """The factors of a scaled system: by implicit LU, or by orthogonal transformations."""

    def __init__(self, scaled: Scaled, *, orthogonal: bool) -> None:
        self.scaled = scaled
        self._factors = (null_space.Blocked if orthogonal else impl_lu9.Blocked)(scaled.system)
        self._inverse_rows: Array | None = None  # estimates of the row norms of K⁻¹
        d, m = self._factors.reduced_factors.d, scaled.system.m
        self.positive, self.negative = m + int((d > 0).sum()), m + int((d < 0).sum())

    @classmethod
    def if_clearly_regular(cls, scaled: Scaled, tolerance: float) -> "Regular | None":
        """Implicit LU's factors, unless a few solves come near either test of `reveal`."""
        try:
            fast = cls(scaled, orthogonal=False)
        except BreakdownError:
            return None
        n, m = scaled.system.n, scaled.system.m
        probes = gaussian(n + m, 2 * PROBES)
        probes[n:, :PROBES] = probes[:n, PROBES:] = 0
        z = fast.apply_inverse(probes)
        fast._inverse_rows = np.abs(z[:, :PROBES] + z[:, PROBES:]).max(axis=1, keepdims=True)
        z *= scaled.largest
        # x grows as 1 / σ(A) from c alone, and as 1 / λ(ZᵀBZ) from b alone.
        growth = np.sqrt(n) * blas.row_norms(z[:n].T)
        growth[:PROBES] += 2 * blas.row_norms(z[n:, :PROBES].T)
        return fast if (_MARGIN * max(tolerance, EPS) * growth < 1).all() else None

    def apply_inverse(self, f: Array) -> Array:
        n = self.scaled.system.n
        solution = self._factors.solve_columns(f[:n], f[n:])
        return np.vstack([solution.x, solution.y])

    def spread(self, noise: Array, then: Callable[[Array], Array] = lambda z: z) -> Array:
        """An estimate from above of |K⁻¹|·noise, or of |then(K⁻¹)|·noise for a linear `then`.

        A Gaussian probe measures the 2-norm of a row, which is within √N of its 1-norm.
        """
        size, width = noise.shape
        probes = (noise[:, :, None] * gaussian(size, PROBES)[:, None, :]).reshape(size, -1)
        answers = np.abs(then(self.apply_inverse(np.asfortranarray(probes))))
        largest: Array = answers.reshape(-1, width, PROBES).max(axis=2)
        return _SAFETY * float(np.sqrt(size)) * largest

    def refine(self, f: Array) -> Refined:
        """Iterative refinement, with z kept as an unevaluated sum of two doubles."""
        z, low = self.apply_inverse(f), np.zeros(f.shape)
        best, idle = np.inf, 0
        for count in range(_MOST_STEPS):
            # A well-conditioned system is done after one step on a residual of half the cost.
            r, noise = accurate_residual(self.scaled, f, z, low, depth=2 if count else 1)
            step = self.apply_inverse(r)
            z, low = two_sum(z, low + step)
            change = self._relative(step, z)
            best, idle = (change, 0) if change < best / 2 else (best, idle + 1)
            done = (count > 0 and change <= EPS / 8) or idle == _PATIENCE
            if done or count == 0:
                r, more_noise = updated_residual(self.scaled, r, step)
                error = self._error(np.abs(r) + noise + more_noise, z)
                if done or self._relative(error, z) <= EPS:
                    break
        else:
            return Refined(z, np.full(z.shape, np.inf), False)
        if self._relative(error, z) > np.sqrt(EPS):
            # Unknowns of very different sizes need not meet in a row, as the noise assumed.
            r, noise = accurate_residual(self.scaled, f, z, low, depth=2)
            local = 4 * EPS * term_sizes(self.scaled, z)
            error = np.minimum(error, self.spread(np.abs(r) + np.minimum(noise, local)))
        converged = bool(count == 0 or self._relative(step, z, weighted=False) <= np.sqrt(EPS))
        if not converged:  # the factors are no guide to K⁻¹
            error = np.full(z.shape, np.inf)
        return Refined(z, error + np.abs(low), converged)

    def _error(self, noise: Array, z: Array) -> Array:
        """`spread`, but without its solve where the probes made earlier are good enough."""
        if self._inverse_rows is not None:
            error: Array = _SAFETY * np.sqrt(len(z)) * self._inverse_rows * noise.max(axis=0)
            if self._relative(error, z) <= EPS:
                return error
        return self.spread(noise)

    def _relative(self, part: Array, z: Array, *, weighted: bool = True) -> float:
        """‖part‖∞ / ‖z‖∞ in the worst column, in the worse of the scaled and the caller's units."""
        ratios = [relative_size(part, z)]
        if weighted:
            exponents = self.scaled.exponents[:, None] - self.scaled.exponents.max()
            ratios.append(relative_size(np.ldexp(part, exponents), np.ldexp(z, exponents)))
        return max(ratios)


def relative_size(part: Array, z: Array) -> float:
    """‖part‖∞ / ‖z‖∞ in the worst column; 0 / 0 is 0, and NaN is infinite."""
    top, bottom = np.abs(part).max(axis=0, initial=0), np.abs(z).max(axis=0, initial=0)
    worst = float(np.where(top == 0, 0, top / bottom).max(initial=0))
    return np.inf if np.isnan(worst) else worst
