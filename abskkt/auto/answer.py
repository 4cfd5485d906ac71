"""From the result of the plan to a `Solution`: solve, bound the error, and word the warnings."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import LinAlgWarning

from abskkt.auto import blocks, storage, thresholds
from abskkt.auto.attempts import Diagnosis
from abskkt.auto.blocks import Matrix
from abskkt.auto.inertia import Signs
from abskkt.auto.rank import noise
from abskkt.auto.rank.compatibility import Compatibility
from abskkt.auto.rank.dependence import Kind
from abskkt.auto.rank.reduction import Reduction
from abskkt.auto.rank.refusals import name_rows
from abskkt.auto.rank.solver import LeastNormSolver
from abskkt.auto.refine import bound
from abskkt.auto.refine.probes import largest, worst_ratio
from abskkt.auto.refine.small import SmallSolver
from abskkt.core.arrays import EPS, Array, Indices
from abskkt.core.method import Factors
from abskkt.core.system import Inertia, Request, Rounding, Solution
from abskkt.core.warned import warn_caller
from abskkt.kernels.direct import column_norms

_WAYS_OUT = (
    "; if K is meant to be singular, give its null vectors as null_space=, or the relative error "
    "of its entries as tolerance= (--tolerance); if the data are exact, give tolerance=0"
)
_IN_DOUBT = f"K is nearly singular: the last digits of the data decide the answer{_WAYS_OUT}"
_MAY_FLOAT = f"K is nearly singular, and b and c would fit a singular K{_WAYS_OUT}"


class _Answer(NamedTuple):
    """The answer to some columns of f."""

    z: Array
    bound: float
    x_bound: float
    warnings: list[str | None]
    is_solution: bool = True  # as opposed to a closest fit, which minimizes no objective


class AutoFactors(Factors):
    """What `auto` keeps of one K. `state` is for the next system of a sequence."""

    def __init__(self, found: Diagnosis, state: Reduction) -> None:
        self._system = system = found.state.system
        super().__init__(system.n, system.m)
        self._found, self._tolerance, self.state = found, state.tolerance, state
        self._solver = found.solver or LeastNormSolver(found.state, None)
        if found.solver and found.state.dependences:
            self._solver = LeastNormSolver(found.state, found.solver)
        self._signs = Signs(system, self.rank, self._solver.negative, len(found.state.redundant))

    @property
    def rank(self) -> int:
        return len(self._found.state.kept)

    @property
    def inertia(self) -> Inertia | None:
        return self._signs.inertia()

    @property
    def path(self) -> str:
        return self._solver.path

    @property
    def redundant(self) -> Indices:
        return self._found.state.redundant.copy()

    def null_space(self) -> Matrix:
        if isinstance(self._solver, LeastNormSolver):
            return self._solver.null_vectors()
        return np.zeros((self._n + self._m, 0))

    def answer(self, request: Request) -> Solution:
        f = np.concatenate([request.b, request.c])
        width = max(min(thresholds.WORK_COLUMNS, thresholds.WORK_ENTRIES // len(f)), 1)
        with storage.memory_refused(self._system):
            starts = range(0, max(f.shape[1], 1), width)
            parts = [self._answer(f[:, j : j + width], request) for j in starts]
        z = parts[0].z if len(parts) == 1 else np.hstack([part.z for part in parts])
        for message in dict.fromkeys(said for part in parts for said in part.warnings if said):
            warn_caller(message, LinAlgWarning)
        misfit = None
        if request.least_squares:
            misfit = float(column_norms(blocks.residual(self._system, z, f)).max(initial=0))
        whole = max(part.bound for part in parts) if request.refine else None
        of_x = max(part.x_bound for part in parts) if request.refine else None
        x, y, signs = z[: self._n], z[self._n :], self._signs
        minimizer: Any = signs.minimizer if all(part.is_solution for part in parts) else False
        facts = self.rank, signs.inertia, whole, self.path, minimizer, misfit, of_x, self.redundant
        return Solution(x, y, *facts)

    def _answer(self, f: Array, request: Request) -> _Answer:
        """Solve for these columns. Warnings come from the plan, the misfit, the bound and noise."""
        solver, found, fit, moved = self._solver, self._found, Compatibility(), None
        if isinstance(solver, SmallSolver) and (done := solver.in_one_step(f, request.refine)):
            return _Answer(*done, [])
        if isinstance(solver, LeastNormSolver):
            (z, error), fit, moved = solver.answer(f, request)
            if fit.refusal and not request.least_squares:
                if found.may_refuse:
                    raise fit.refusal()
                error += np.inf  # K may be regular after all, and then z is no answer
        else:
            z, error = solver.solve(f, thresholds.GOAL if request.refine else None)
        said = [found.warning or (_IN_DOUBT if found.state.is_doubtful else None)]
        said += [] if request.least_squares else [fit.warning]
        whole = of_x = math.inf
        if request.refine:
            # A closest fit may be exactly 0 where f is not, and then nothing has underflowed.
            error = error + bound.UNDERFLOW * (z if fit.refusal else f).any(axis=0)
            whole, of_x = map(bound.relative, self._shares(error, z))
            if np.isfinite(z).all():
                said.append(self._bound_warning(z, error, whole, of_x))
            if not (self._tolerance.exact or said[0]):
                warning = None if moved is None else self._singular_warning(z, request, moved)
                said.append(warning or self._rounding_warning(z, f, request))
        if not self._tolerance.exact and not isinstance(solver, SmallSolver):
            said.append(self._noise_warning(f))
        return _Answer(z, whole, of_x, said, not fit.refusal)

    def _shares(self, changes: Array, z: Array) -> tuple[float, float]:
        """From the changes in x and y: the larger over ‖z‖∞, and that in x over ‖x‖∞."""
        whole = worst_ratio(changes[: 1 + bool(self._m)].max(axis=0), largest(z))
        return whole, worst_ratio(changes[0], largest(z[: self._n]))

    def _loses_x(self, z: Array, changes: Array, share: float) -> bool:
        """True if `changes[0]` is over this share of x in a column whose x is not simply zero.

        It is zero if it is tiny in the caller's units, change and all, and Bx is lost beside Aᵀy.
        """
        sizes, tiny = largest(z[: self._n]), thresholds.ZERO_X
        if not (is_lost := changes[0] > share * sizes).any():
            return False
        Bx, Ay = (blocks.term_sizes(self._system, z, Rounding(w, 1 - w, 0)) for w in (1, 0))
        is_zero = (sizes + changes[0] <= tiny) & (largest(Bx) <= tiny * largest(Ay[: self._n]))
        return bool((is_lost & ~is_zero).any())

    def _bound_warning(self, z: Array, error: Array, whole: float, of_x: float) -> str | None:
        """A warning if an error bound leaves the first digit open."""
        if whole >= thresholds.NO_DIGIT and of_x <= thresholds.GOOD_X:
            return f"no digit of y is certain, but x is good: the error bound is {whole:.1e}"
        if whole >= thresholds.NO_DIGIT:
            return f"no digit of the answer is certain: the error bound is {whole:.1e}"
        if of_x >= thresholds.NO_DIGIT and self._loses_x(z, error, thresholds.NO_DIGIT / 2):
            return f"no digit of x is certain: its error bound is {of_x:.1e}"
        return None

    def _singular_warning(self, z: Array, request: Request, moved: Array) -> str | None:
        """A warning if K is singular only up to rounding, and that has `moved` x by over 1e-6.

        Data that are known to be worse than doubles get none, since the error bound says as much.
        """
        is_double = (
            not self._tolerance.given and max(*self._system.rounding, *request.rounding) == EPS
        )
        if not (is_double and self._loses_x(z, moved, thresholds.GOOD_X)):
            return None
        if all(found.is_exact() for found in self._found.state.dependences):
            return None
        share = self._shares(moved, z)[1]
        return f"K is singular, and rounding in the data may change x by {share:.0e} of its size"

    def _rounding_warning(self, z: Array, f: Array, request: Request) -> str | None:
        """A warning if the last digits of the data decide x, or decide y.

        For x, the rounding of every block counts. For y, that of A counts only if its spectrum
        fades, and that of f never: nearly parallel rows would otherwise always be warned of.
        """
        system, solver, unclear, n = self._system, self._solver, self._found.state.unclear, self._n
        if Kind.FLAT in unclear:
            return _IN_DOUBT
        is_clear = self._found.is_clearly_regular and not unclear
        if is_clear and (isinstance(solver, LeastNormSolver) or not solver.may_lose_x(z)):
            return None
        is_rounded = self._tolerance.given or blocks.data_error(system.A, system.rounding.A)
        of_A = self._tolerance.of(*system.rounding) if unclear and is_rounded else 0
        for_y = blocks.term_sizes(system, z, Rounding(system.rounding.B, of_A, system.rounding.C))
        for_x = blocks.rounding_noise(system, z, f, request.rounding, 0) + for_y * (not is_clear)
        if self._loses_x(z, changes := solver.typical_change(for_x, n), thresholds.NO_DIGIT):
            return (
                "the last digits of the data decide x, as y is so large" if is_clear else _IN_DOUBT
            )
        change, x_change = self._shares(changes, z)
        if is_clear or (
            change < thresholds.DECIDED_BY_ROUNDING and x_change < thresholds.WEAK_MODE
        ):
            return None
        change, x_change = self._shares(solver.typical_change(for_y, n), z)
        if change >= thresholds.DECIDED_BY_ROUNDING and x_change <= thresholds.GOOD_X:
            return "K is nearly singular: the last digits of the data decide y, but x is good"
        if change >= thresholds.DECIDED_BY_ROUNDING:
            return _IN_DOUBT
        if x_change < thresholds.WEAK_MODE or not blocks.data_error(system.B, system.rounding.B):
            return None
        is_balanced = self._loses_x(
            z, solver.typical_change(EPS * np.abs(f), n), thresholds.BALANCED_LOAD
        )
        return _MAY_FLOAT if is_balanced else None

    def _noise_warning(self, f: Array) -> str | None:
        """A warning if a row of K is tiny throughout, and its entry of f is 0."""
        if f.all() or not len(rows := self._noise_rows[(f[self._noise_rows] == 0).any(axis=1)]):
            return None
        block, rows = ("B", rows[rows < self._n]) if rows[0] < self._n else ("A", rows - self._n)
        return (
            f"{name_rows(rows)} of {block} may be only rounding noise, but counts as an equation; "
            "if it is noise, set it to zero (rows count from 1)"
        )

    @cached_property
    def _noise_rows(self) -> Indices:
        return noise.tiny_rows(self._system)
