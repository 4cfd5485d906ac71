"""Solve a singular system: give the solution of least norm, or say why there is none.

K without the dropped unknowns is regular, and has the rank of K. Its solution, padded with zeros,
solves Kz = f if anything does. Taking off its part in the null space gives the least norm.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg, sparse

from abskkt.auto import blocks
from abskkt.auto.blocks import Matrix
from abskkt.auto.factors.inverse import Known
from abskkt.auto.factors.recipes import scaled_whole
from abskkt.auto.factors.scaling import Exponents
from abskkt.auto.rank.basis import Basis, Explicit
from abskkt.auto.rank.compatibility import Compatibility, Equations, judge
from abskkt.auto.rank.dependence import Dependences, Kind
from abskkt.auto.rank.reduction import Reduction
from abskkt.auto.refine import bound
from abskkt.auto.refine.probes import largest
from abskkt.auto.refine.solver import Approximation, RegularSolver
from abskkt.auto.thresholds import EXACT_SLICES, GOAL, ROUNDING, SAFETY
from abskkt.core.arrays import EPS, Array, Indices
from abskkt.core.limits import require_memory
from abskkt.core.system import Request
from abskkt.kernels import lapack
from abskkt.kernels.accurate import compress, total
from abskkt.kernels.sliced import Sliced


class LeastNormSolver(RegularSolver):
    """Solves with K on the complement of its null space, where K is regular."""

    def __init__(self, state: Reduction, regular: RegularSolver | None) -> None:
        self._system, self._tolerance, self._kept = state.system, state.tolerance, state.kept
        self._dependences, self._regular = state.dependences, regular
        self._spaces = _disjoint_spaces(state.dependences)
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

    def answer(self, f: Array, request: Request) -> tuple[Approximation, Compatibility, Array]:
        """The answer, whether it meets the dropped equations, and how far rounding may move it.

        The true answer is that of the system before its entries were rounded, so the error
        includes that last term, which has a row for x and one for y. This raises nothing.
        """
        fitted, noise, moved = f, np.zeros(f.shape), np.zeros((2, f.shape[1]))
        if request.least_squares:
            fitted, noise = self._project(f)
            noise += EPS * np.abs(fitted) * (fitted != f)
        z, error = self.solve(fitted, GOAL if request.refine else None)
        fit = self._judge(f, z, request)
        if fit.warning and not request.least_squares:
            noise += math.sqrt(len(f)) * np.abs(f - self._project(f)[0])  # as the misfit shows
            z, error = self.solve(self._mended(f), GOAL if request.refine else None)
        if request.refine and (request.least_squares or not fit.refusal):
            if not self._tolerance.exact:  # one that is given tells how good the data are
                stated = EPS * (self._tolerance.given or 0) / (ROUNDING * math.sqrt(len(f)))
                noise += blocks.rounding_noise(self._system, z, fitted, request.rounding, stated)
            moved = SAFETY * self.typical_change(noise, self._system.n)
        return Approximation(z, error + moved), fit, moved

    def null_vectors(self) -> Matrix:
        """A basis of the null space, with n + m rows. It is sparse if any part of it is."""
        order, parts = self._system.n + self._system.m, []
        for found in self._dependences:
            if isinstance(found.basis, Explicit):
                parts.append(_spread(found.basis.N, found.places, np.arange(order)))
                continue
            # Each dropped column of K is a combination of those that are kept.
            require_memory(40 * order * len(found.dropped), "a basis of the null space")
            V = _spread(np.eye(len(found.dropped)), found.dropped, np.arange(order))
            assert self._regular
            columns = blocks.residual(self._system, V, 0 * V)
            V[self._kept] = self._regular.solve(columns[self._kept]).z
            parts.append(V)
        return _side_by_side(parts)

    def _project(self, z: Array) -> tuple[Array, Array]:
        """The part of z that is orthogonal to the null space, and the error of each entry."""
        z, errors = z.copy(), np.zeros(z.shape)
        for places, basis in self._spaces:
            z[places], errors[places] = basis.project(np.asfortranarray(z[places]))
        return z, errors

    def _mended(self, f: Array) -> Array:
        """f with the misfit of redundant rows taken off the rows that need the least change.

        Of equal ones, that is the first. The answer is then the same whichever row was dropped.
        """
        f = f.copy()
        for found in self._dependences:
            N = found.basis.N if isinstance(found.basis, Explicit) else None
            if found.kind is Kind.REDUNDANT and isinstance(N, np.ndarray):
                weights = N.T.astype(np.float32).astype(float, "F")  # rounding breaks no ties
                rows = lapack.geqp3(weights)[0][: N.shape[1]]
                f[found.places[rows]] -= linalg.solve(N[rows].T, blocks.times(N.T, f[found.places]))
        return f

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
        return scaled_whole(self._system)[1:]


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


def _joined(spaces: list[tuple[Indices, Any]]) -> tuple[Indices, Basis]:
    """Two explicit bases side by side, on the union of their unknowns."""
    places = np.union1d(*(own for own, _ in spaces))
    N = _side_by_side([_spread(basis.N, own, places) for own, basis in spaces])
    errors = _side_by_side([_spread(basis.errors, own, places) for own, basis in spaces])
    return places, Explicit(N, errors)


def _spread(N: Matrix, own: Indices, places: Indices) -> Matrix:
    """N, whose rows are the unknowns `own`, with rows of zeros for the other `places`."""
    return sparse.csr_array(sparse.identity(len(places)))[places.searchsorted(own)].T @ N


def _side_by_side(parts: list[Matrix]) -> Matrix:
    return blocks.transposed(blocks.stacked([part.T for part in parts]))
