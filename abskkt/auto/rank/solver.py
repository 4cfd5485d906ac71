"""Solve a singular system: the least norm, or why there is no answer.

K without the dropped unknowns is regular, and has the rank of K. Its solution, padded with zeros,
solves Kz = f if anything does. Taking off its part in the null space gives the least norm.
"""

import math
from functools import cached_property

import numpy as np
from scipy import sparse

from abskkt.auto import blocks
from abskkt.auto.factors.dense import whole
from abskkt.auto.factors.scaling import Exponents
from abskkt.auto.factors.sparse import ScaledSparse
from abskkt.auto.rank.basis import Basis, Explicit
from abskkt.auto.rank.compatibility import Equations, Verdict, judge
from abskkt.auto.rank.dependence import Dependences, Kind
from abskkt.auto.refine.probes import largest
from abskkt.auto.refine.solver import Core, Estimate
from abskkt.auto.sensitivity import typical_change
from abskkt.auto.thresholds import EXACT_SLICES, GOAL, ROUNDING, SAFETY, Tolerance
from abskkt.core.arrays import EPS, Array, Indices, is_sparse
from abskkt.core.system import AnySystem, Request, Rounding, System
from abskkt.kernels.accurate import compress, total
from abskkt.kernels.sliced import Sliced


class Singular:
    def __init__(
        self,
        system: AnySystem,
        tolerance: Tolerance,
        dependences: tuple[Dependences, ...],
        kept: Indices,
        core: Core | None,
    ) -> None:
        self._system, self._tolerance, self._dependences = system, tolerance, dependences
        self._kept, self._core = kept, core
        self._spaces = _orthogonal_spaces(dependences)

    def least_norm(self, f: Array, goal: float | None = GOAL) -> Estimate:
        particular, error = np.zeros(f.shape), np.zeros((2, f.shape[1]))
        if self._core:
            particular[self._kept], error = self._core.solve(f[self._kept], goal)
        z, own = self._project(particular)
        n = self._system.n
        for places, _ in self._spaces:  # a projection may gather the errors into one entry
            touched = [bool(places[0] < n), bool(places[-1] >= n)]
            error[touched] = math.sqrt(len(places)) * error[touched].max(axis=0)
        return Estimate(z, error + np.stack([largest(own[:n]), largest(own[n:])]))

    def solve(self, f: Array, request: Request) -> tuple[Estimate, Verdict]:
        """The verdict refuses nothing: a closest fit has one too."""
        fitted, noise = f, np.zeros(f.shape)
        if request.least_squares:
            fitted, noise = self._project(f)
            noise += EPS * np.abs(fitted) * (fitted != f)
        z, error = self.least_norm(fitted, GOAL if request.refine else None)
        verdict = self._verdict(f, z, request)
        if request.refine and (request.least_squares or not verdict.refusal):
            # The true answer is that of the system before its entries were rounded.
            noise += self._rounding_noise(z, fitted, request)
            error += SAFETY * typical_change(self.least_norm, noise, self._system.n)
        return Estimate(z, error), verdict

    def _project(self, z: Array) -> tuple[Array, Array]:
        z, errors = z.copy(), np.zeros(z.shape)
        for places, basis in self._spaces:
            z[places], errors[places] = basis.project(np.asfortranarray(z[places]))
        return z, errors

    def _verdict(self, f: Array, z: Array, request: Request) -> Verdict:
        """Constraints come first, in every column."""
        warning = None
        for found in sorted(self._dependences, key=lambda each: each.kind is not Kind.REDUNDANT):
            for j in range(f.shape[1]):
                equations = Equations(self._system, f[:, [j]], self._solved, self._residual)
                verdict = judge(found, equations, z[:, [j]], request, self._tolerance)
                if verdict.refusal:
                    return verdict
                warning = warning or verdict.warning
        return Verdict(warning=warning)

    def _solved(self, f: Array) -> Array:
        return self.least_norm(f).z

    def _residual(self, z: Array, f: Array) -> Array:
        """Exact data may conflict in their last bit, which plain double would not see."""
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


def _orthogonal_spaces(dependences: tuple[Dependences, ...]) -> list[tuple[Indices, Basis]]:
    """Bases that share unknowns are joined, so that each space can be taken off on its own."""
    spaces: list[tuple[Indices, Basis]] = []
    for found in dependences:
        places, basis = found.places, found.basis
        for other in [space for space in spaces if np.isin(space[0], places).any()]:
            spaces = [space for space in spaces if space is not other]
            places, basis = _joined([other, (places, basis)])
        spaces.append((places, basis))
    return spaces


def _joined(spaces: list[tuple[Indices, Basis]]) -> tuple[Indices, Basis]:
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
