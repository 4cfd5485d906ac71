"""Solve a singular system: give the solution of least norm, or say why there is none.

K without the dropped unknowns is regular, and has the rank of K. Its solution, padded with zeros,
solves Kz = f if anything does. Taking off its part in the null space gives the least norm.
"""

import math
from functools import cached_property

import numpy as np
from scipy import sparse

from abskkt.auto import blocks
from abskkt.auto.factors.dense import whole
from abskkt.auto.factors.inverse import Known
from abskkt.auto.factors.scaling import Exponents
from abskkt.auto.factors.sparse import ScaledSparse
from abskkt.auto.rank.basis import Basis, Explicit
from abskkt.auto.rank.compatibility import Compatibility, Equations, judge
from abskkt.auto.rank.dependence import Dependences, Kind
from abskkt.auto.refine import bound
from abskkt.auto.refine.probes import largest
from abskkt.auto.refine.solver import Approximation, RegularSolver
from abskkt.auto.thresholds import EXACT_SLICES, GOAL, ROUNDING, SAFETY, Tolerance
from abskkt.core.arrays import EPS, Array, Indices, is_sparse
from abskkt.core.system import AnySystem, Request, Rounding, System
from abskkt.kernels.accurate import compress, total
from abskkt.kernels.sliced import Sliced


class LeastNormSolver(RegularSolver):
    """Solves with K on the complement of its null space, where K is regular."""

    def __init__(
        self,
        system: AnySystem,
        tolerance: Tolerance,
        dependences: tuple[Dependences, ...],
        kept: Indices,
        regular: RegularSolver | None,
    ) -> None:
        self._system, self._tolerance, self._dependences = system, tolerance, dependences
        self._kept, self._regular = kept, regular
        self._spaces = _disjoint_spaces(dependences)
        self.negative = regular.negative if regular else Known(0)
        is_sparse = regular and regular.path.startswith("sparse")
        self.path = "sparse, rank-revealing" if is_sparse else "rank-revealing"

    def solve(self, f: Array, goal: float | None = GOAL) -> Approximation:
        """The z of least norm that meets the equations that are kept."""
        n, particular, error = self._system.n, np.zeros(f.shape), np.zeros((2, f.shape[1]))
        if self._regular:
            particular[self._kept], error = self._regular.solve(f[self._kept], goal)
        z, own = self._project(particular)
        for places, _ in self._spaces:
            touched = [bool(places[0] < n), bool(places[-1] >= n)]
            error[touched] = bound.after_projection(error[touched], len(places))
        return Approximation(z, error + np.stack([largest(own[:n]), largest(own[n:])]))

    def solve_and_judge(self, f: Array, request: Request) -> tuple[Approximation, Compatibility]:
        """The answer, and whether it meets the dropped equations too. This raises nothing."""
        fitted, noise = f, np.zeros(f.shape)
        if request.least_squares:
            fitted, noise = self._project(f)
            noise += EPS * np.abs(fitted) * (fitted != f)
        z, error = self.solve(fitted, GOAL if request.refine else None)
        fit = self._judge(f, z, request)
        if request.refine and (request.least_squares or not fit.refusal):
            # The true answer is that of the system before its entries were rounded.
            noise += self._rounding_noise(z, fitted, request)
            error += SAFETY * self.typical_change(noise, self._system.n)
        return Approximation(z, error), fit

    def _project(self, z: Array) -> tuple[Array, Array]:
        """The part of z that is orthogonal to the null space, and the error of each entry."""
        z, errors = z.copy(), np.zeros(z.shape)
        for places, basis in self._spaces:
            z[places], errors[places] = basis.project(np.asfortranarray(z[places]))
        return z, errors

    def _judge(self, f: Array, z: Array, request: Request) -> Compatibility:
        """The first refusal in any column, those of constraints first; else the first warning."""
        warning = None
        for found in sorted(self._dependences, key=lambda each: each.kind is not Kind.REDUNDANT):
            for j in range(f.shape[1]):
                equations = Equations(self._system, f[:, [j]], self, self._residual)
                fit = judge(found, equations, z[:, [j]], request, self._tolerance)
                if fit.refusal:
                    return fit
                warning = warning or fit.warning
        return Compatibility(warning=warning)

    def _residual(self, z: Array, f: Array) -> Array:
        """f − Kz. Exact data may conflict in their last bit, so they get extended precision."""
        if not self._tolerance.exact:
            return blocks.residual(self._system, z, f)
        K, exponents = self._sliced
        bits, powers = EXACT_SLICES * K.bits, exponents[:, None]
        _, terms = K.terms(np.ldexp(-z, -powers, order="F"), EXACT_SLICES, bits + 52)
        return np.ldexp(total(compress([np.ldexp(f, powers), *terms], bits)), -powers)

    @cached_property
    def _sliced(self) -> tuple[Sliced, Exponents]:
        if isinstance(self._system, System):
            return whole(self._system)[1:]
        scaled = ScaledSparse(self._system)
        return scaled.K, scaled.exponents

    def _rounding_noise(self, z: Array, f: Array, request: Request) -> Array:
        """The change in each equation that undoing the rounding of the data could make."""
        if self._tolerance.exact:
            return np.zeros(f.shape)
        system, n = self._system, self._system.n
        # A tolerance that the caller gives tells how good the data are.
        stated = EPS * (self._tolerance.given or 0) / (ROUNDING * math.sqrt(len(f)))
        noise = blocks.term_sizes(system, z, Rounding(*(max(e, stated) for e in self._data_errors)))
        for rows, rounding in zip((slice(n), slice(n, None)), request.rounding, strict=True):
            noise[rows] += max(blocks.data_error(f[rows], rounding), stated) * np.abs(f[rows])
        return noise

    @cached_property
    def _data_errors(self) -> list[float]:
        system = self._system
        return list(map(blocks.data_error, (system.B, system.A, system.C), system.rounding))


def _disjoint_spaces(dependences: tuple[Dependences, ...]) -> list[tuple[Indices, Basis]]:
    """Each basis with its unknowns. Those that share unknowns are joined, so all are orthogonal."""
    spaces: list[tuple[Indices, Basis]] = []
    for found in dependences:
        places, basis = found.places, found.basis
        for other in [space for space in spaces if np.isin(space[0], places).any()]:
            spaces = [space for space in spaces if space is not other]
            places, basis = _joined([other, (places, basis)])
        spaces.append((places, basis))
    return spaces


def _joined(spaces: list[tuple[Indices, Basis]]) -> tuple[Indices, Basis]:
    """Two explicit bases side by side, on the union of their unknowns."""
    places = np.union1d(*(own for own, _ in spaces))
    vectors, errors = [], []
    for own, basis in spaces:
        assert isinstance(basis, Explicit)
        rows = sparse.identity(len(places), format="csr")[places.searchsorted(own)].T
        vectors.append(rows @ basis.N)
        errors.append(rows @ basis.errors)
    if not any(map(is_sparse, vectors)):
        return places, Explicit(np.hstack(vectors), np.hstack(errors))
    N, E = (sparse.hstack([sparse.csr_array(M) for M in each], "csr") for each in (vectors, errors))
    return places, Explicit(sparse.csr_array(N), sparse.csr_array(E))
