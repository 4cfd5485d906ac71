"""A singular sparse system, without ever forming a basis of its null space.

F = K + E is regular for a tiny diagonal E. The iteration v ← v − F⁻¹Kv leaves a null vector as it
is and removes all else, so it converges to a projection P onto the null space. Its transpose,
r ← r − KF⁻¹r, removes the range of K. Each null vector puts one factor of E into det F, so
doubling E multiplies det F by 2^nullity.
"""

import math
from functools import partial

import numpy as np

from abskkt.arrays import EPS, Array
from abskkt.auto import conflicts
from abskkt.auto.regular import next_error
from abskkt.auto.sensitivity import rounding_noise
from abskkt.auto.solver import SAFETY, Count, Estimate, Solver, Tolerance, gaussian, largest
from abskkt.auto.sparse import ScaledSparse
from abskkt.auto.sparse_factors import SparseInverse, unknown
from abskkt.auto.sparse_inertia import count_sparse_negative
from abskkt.errors import BreakdownError
from abskkt.kernels import blas
from abskkt.kernels.accurate import compress, total
from abskkt.kernels.sliced import SlicedSparse
from abskkt.kernels.superlu import SparseLU
from abskkt.system import Request

_SHIFT = 2.0**-38  # far above the rounding in pivoted factors, and below any clean gap
_MOST_STEPS = 12
_MOST_DIRECTIONS = 100
_MOST_ROUNDS = 6
_WHOLE = 0.2  # how near a whole number the exponent of the determinants' ratio must be


def sparse_singular(scaled: ScaledSparse, tolerance: Tolerance) -> "SparseSingular | None":
    """None unless K has a null space that has a witness, and stands apart from its spectrum."""
    allowed = scaled.tolerance(tolerance)
    shift = max(_SHIFT, 2.0 ** math.ceil(math.log2(256 * allowed))) * scaled.signs
    try:
        inverse = SparseInverse(scaled.K.K, shift, pivoting=True)
        solver = SparseSingular(scaled, tolerance, inverse, shift)
        return solver if solver.has_clean_null_space() else None
    except BreakdownError:
        return None


def _nullity(
    K: SlicedSparse, shift: Array, doubled: Array, pivots: Array | None = None
) -> int | None:
    """Of the null vectors in the `doubled` unknowns; None if small eigenvalues blur the count."""
    if pivots is None:
        pivots = SparseLU(K.K, shift, pivoting=True).pivots()
    others = SparseLU(K.K, np.where(doubled, 2 * shift, shift), pivoting=True).pivots()
    count = float(np.log2(np.abs(others)).sum() - np.log2(np.abs(pivots)).sum())
    return round(count) if math.isfinite(count) and abs(count - round(count)) < _WHOLE else None


class SparseSingular(Solver):
    path = "sparse, rank-revealing"

    def __init__(
        self, scaled: ScaledSparse, tolerance: Tolerance, inverse: SparseInverse, shift: Array
    ) -> None:
        self._system, self._K, self._inverse = scaled.system, scaled.K, inverse
        self._tolerance, self._allowed, self._shift = tolerance, scaled.tolerance(tolerance), shift
        exponents = scaled.exponents[:, None]
        centre = (int(exponents.max()) + int(exponents.min())) // 2
        self._centre = centre
        self._weights = np.ldexp(1.0, np.clip(exponents - centre, -500, 500))
        self._is_x = scaled.signs > 0
        self._sizes = abs(scaled.K.K)
        self._steps = 0
        self._parts: list[Array] = []  # sets of unknowns that hold null vectors of their own

    def has_clean_null_space(self) -> bool:
        K, is_x = self._K, self._is_x
        v, last = gaussian(K.order, 2), math.inf
        for self._steps in range(1, _MOST_STEPS + 1):
            v = next_error(K, self._inverse, v, depth=2)
            rest = float(np.abs(K.times(v)).max() / np.abs(v).max())
            if not rest < last / 4:
                break
            last = rest
        else:
            return False
        if not (rest <= self._allowed * K.largest and blas.row_norms(v.T).max() > 1e-3):
            return False
        support = (np.abs(v) > max(1e-11, self._allowed) * largest(v)).any(axis=1)
        apart = [part for part in (support & is_x, support & ~is_x) if part.any()]
        separable = all(self._is_witness(v * part[:, None]) for part in apart)
        if not (separable or self._is_mixed_witness(v * support[:, None])):
            return False
        self._parts = apart if separable else [support]
        everything = np.ones(K.order, dtype=bool)
        nullity = _nullity(K, self._shift, everything, self._inverse.factors.pivots())
        if not nullity or nullity < 0:
            return False
        redundant: Count = unknown
        if separable and len(apart) == 1:
            redundant = 0 if support[is_x].any() else nullity
        elif separable:
            redundant = partial(_nullity, K, self._shift, ~is_x)
        self.rank, self.redundant = K.order - nullity, redundant
        lift = float(self._shift.max())
        self.negative = partial(count_sparse_negative, self._system, K, redundant, lift)
        return True

    def _is_witness(self, v: Array) -> bool:
        """|Kv| ≪ |K||v| in every row, which a small eigenvalue that comes from the units fails."""
        terms = self._sizes @ np.abs(v).max(axis=1)
        return bool((np.abs(self._K.times(v)).max(axis=1) <= 1e-4 * terms).all())

    def _is_mixed_witness(self, v: Array) -> bool:
        """A null vector with both an x and a y also has xᵀBx + yᵀCy = 0."""
        x, y = v * self._is_x[:, None], v * ~self._is_x[:, None]
        curvature = (x * self._K.times(x) - y * self._K.times(y)).sum(axis=0)
        terms = sum((abs(part) * (self._sizes @ abs(part))).sum(axis=0) for part in (x, y))
        flat = np.abs(curvature) <= math.sqrt(self._allowed) * terms
        return bool(flat.all()) and self._is_witness(v)

    def solve(self, f: Array, request: Request) -> Estimate:
        found = [self._column(f[:, [j]], request) for j in range(f.shape[1])]
        z, error = np.zeros(f.shape), np.array([each.error[0] for each in found])
        for j, each in enumerate(found):
            z[:, [j]] = each.z
        return Estimate(z, error)

    def respond(self, f: Array) -> Array:
        """The scaled K's own pseudoinverse stands in for the caller's."""
        scaled = self._weights * f
        z = self._inverse.apply(scaled - self._outside_range(scaled))
        return np.ldexp(self._weights * (z - self._null_part(z)), 2 * self._centre)

    def _column(self, f: Array, request: Request) -> Estimate:
        weights, noise = self._weights, np.zeros(f.shape)
        size = math.frexp(float(np.abs(weights * f).max()))[1]
        f = np.ldexp(f, -size)
        if request.least_squares:
            # A null vector is weights·v in the caller's units, for f as it is for z.
            fitted, error = self._shortest(f / weights)
            noise = (error + 4 * EPS * np.abs(f).max()) * np.any(self._parts, axis=0)[:, None]
            f = fitted * weights
        else:
            self._require_compatible(weights * f, request)
        z, error = self._least_norm(weights * f)
        z, f = np.ldexp(weights * z, 2 * self._centre + size), np.ldexp(f, size)
        noise = np.ldexp(noise, size) + rounding_noise(self._system, z, f, request, self._tolerance)
        spread = SAFETY * math.sqrt(len(z)) * self.spread(noise) if request.refine else np.zeros(1)
        return Estimate(z, spread + np.ldexp(error, 2 * self._centre + size))

    def _least_norm(self, f: Array) -> tuple[Array, float]:
        """In scaled units, with its error in the weighted ones."""
        z, last = np.zeros(f.shape), math.inf
        for _ in range(_MOST_ROUNDS):
            before = z
            for _ in range(self._steps):
                z = z + self._range_step(self._residual(f, z))
            z, error = self._shortest(z)
            change = float(np.abs(self._weights * (z - before)).max())
            if change <= 4 * EPS * np.abs(self._weights * z).max() or change > last / 2:
                break
            last = change
        return z, error + SAFETY * change

    def _residual(self, f: Array, z: Array) -> Array:
        short, terms = self._K.terms(-z, depth=2)
        return total(compress([f, *terms], 2 * self._K.bits)) - self._K.times(z + short)

    def _range_step(self, r: Array) -> Array:
        """F⁻¹KF⁻¹r: like F⁻¹r, without the huge null vector that a misfit in r would bring."""
        step = self._inverse.apply(r)
        return self._inverse.apply(-self._residual(np.zeros(r.shape), step))

    def _null_part(self, v: Array) -> Array:
        """Pv"""
        for _ in range(self._steps):
            v = next_error(self._K, self._inverse, v, depth=2)
        return v

    def _outside_range(self, r: Array) -> Array:
        """Pᵀr, to a few digits of its own size however small that is."""
        for _ in range(self._steps + 1):
            r = self._residual(r, self._inverse.apply(r))
        return r

    def _shortest(self, z: Array) -> tuple[Array, float]:
        """z plus the null vector that makes ‖weights·z‖₂ least, by conjugate directions."""
        z, error = z.copy(), 0.0
        for part in self._parts:
            weights = self._weights[part] / self._weights[part].max()
            spread, directions = float(weights.min()), list[Array]()
            for _ in range(_MOST_DIRECTIONS):
                gradient = np.zeros(z.shape)
                gradient[part] = weights**2 * z[part]
                gradient = self._outside_range(gradient) * part[:, None]
                length = blas.norm(weights[:, 0] * z[part, 0])
                left = blas.norm(gradient[:, 0]) / spread  # bounds the distance to the least
                if left <= 4 * EPS * length:
                    break
                direction = weights * self._null_part(gradient)[part]
                size = blas.norm(direction[:, 0])
                for earlier in directions * 2:
                    direction -= blas.dot(earlier[:, 0], direction[:, 0]) * earlier
                if not blas.norm(direction[:, 0]) > 1e-3 * size:  # rounding would take over
                    directions, direction = [], weights * self._null_part(gradient)[part]
                directions.append(direction / blas.norm(direction[:, 0]))
                step = blas.dot(directions[-1][:, 0], weights[:, 0] * z[part, 0])
                z[part] -= step * directions[-1] / weights
                if abs(step) <= EPS * length:
                    break
            error = max(error, left * float(self._weights[part].max()))
        return z, error

    def _require_compatible(self, f: Array, request: Request) -> None:
        """Constraints first, and on A and c alone."""
        n = self._system.n
        for part in reversed(self._parts):
            is_redundancy = not part[:n].any()
            own = f * ~self._is_x[:, None] if is_redundancy else f
            v = self._null_part(self._outside_range(own) * part[:, None])[:, 0] * part
            if not v.any():
                continue
            v /= np.abs(v).max()
            z = self._range_step(own)
            terms = (self._sizes @ np.abs(z - self._null_part(z)) + np.abs(own))[:, 0]
            miss = abs(blas.dot(v, own[:, 0])) / blas.norm(v * (terms + EPS * terms.max()))
            roundings = (request.rounding[1],) if is_redundancy else request.rounding
            blocks = self._system.rounding[1:] if is_redundancy else self._system.rounding
            if miss > max(self._tolerance.of(*blocks), 4 * max(roundings)):
                if not is_redundancy:
                    raise conflicts.slope(miss, exact=True)
                rows = np.flatnonzero(np.abs(v[n:]) > max(1e-9, 16 * EPS / miss))
                raise conflicts.conflict([rows], miss, exact=True)
