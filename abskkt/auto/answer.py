"""From the result of the plan to a `Solution`: solve, bound the error, and word the warnings."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import LinAlgWarning

from abskkt.auto import blocks, storage, thresholds
from abskkt.auto.attempts import Diagnosis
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
from abskkt.core.arrays import Array, Indices
from abskkt.core.method import Factors
from abskkt.core.system import AnySystem, Inertia, Request, Rounding, Solution
from abskkt.core.warned import warn_caller
from abskkt.kernels.direct import column_norms


class _Answer(NamedTuple):
    """The answer to some columns of f."""

    z: Array
    bound: float
    warnings: list[str | None]
    is_solution: bool = True  # as opposed to a closest fit, which minimizes no objective


class AutoFactors(Factors):
    """What `auto` keeps of one K. `state` is for the next system of a sequence."""

    def __init__(self, system: AnySystem, found: Diagnosis, state: Reduction) -> None:
        super().__init__(system.n, system.m)
        self._system, self._found, self.state = system, found, state
        self._tolerance = tolerance = state.tolerance
        if found.solver and not found.dependences:
            self._solver = found.solver
        else:
            self._solver = LeastNormSolver(
                system, tolerance, found.dependences, found.kept, found.solver
            )
        self._signs = Signs(system, self.rank, self._solver.negative, found.redundant)

    @property
    def rank(self) -> int:
        return len(self._found.kept)

    @property
    def inertia(self) -> Inertia | None:
        return self._signs.inertia()

    @property
    def path(self) -> str:
        return self._solver.path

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
        return Solution(
            z[: self._n],
            z[self._n :],
            self.rank,
            self._signs.inertia,
            max(part.bound for part in parts) if request.refine else None,
            self.path,
            self._signs.minimizer if all(part.is_solution for part in parts) else False,
            misfit,
        )

    def _answer(self, f: Array, request: Request) -> _Answer:
        solver, fit = self._solver, Compatibility()
        if isinstance(solver, SmallSolver) and (done := solver.in_one_step(f, request.refine)):
            return _Answer(*done, [])
        if isinstance(solver, LeastNormSolver):
            (z, error), fit = solver.solve_and_judge(f, request)
            if fit.refusal and not request.least_squares:
                raise fit.refusal()
        else:
            z, error = solver.solve(f, thresholds.GOAL if request.refine else None)
        said, whole = [self._found.warning, fit.warning], math.inf
        if request.refine:
            # A closest fit may be exactly 0 where f is not, and then nothing has underflowed.
            error = error + bound.UNDERFLOW * (z if fit.refusal else f).any(axis=0)
            whole, of_x = map(bound.relative, self._shares(error, z))
            said.append(_bound_warning(whole, of_x) if np.isfinite(z).all() else None)
        if not self._tolerance.exact:
            said.append(self._rounding_warning(z) if request.refine else None)
            said.append(None if isinstance(solver, SmallSolver) else self._noise_warning(request))
        return _Answer(z, whole, said, not fit.refusal)

    def _shares(self, changes: Array, z: Array) -> tuple[float, float]:
        """From the changes in x and y: the larger over ‖z‖∞, and that in x over ‖x‖∞."""
        whole = worst_ratio(changes[: 1 + bool(self._m)].max(axis=0), largest(z))
        return whole, worst_ratio(changes[0], largest(z[: self._n]))

    def _rounding_warning(self, z: Array) -> str | None:
        """A warning if rounding in the data changes z by much. A clearly regular K needs none.

        Rounding in B and C always counts. That in A counts only if a spectrum fades into the
        tolerance, since the paper's nearly dependent rows are exact data.
        """
        found, rounding = self._found, self._system.rounding
        if found.warning or (found.is_clearly_regular and not found.unclear):
            return None
        loose = self._tolerance.of(*rounding)
        is_exact = not (self._tolerance.given or blocks.data_error(self._system.A, rounding.A))
        weights = Rounding(
            loose if found.unclear - {Kind.REDUNDANT} else rounding.B,
            loose if found.unclear and not is_exact else 0,
            rounding.C,
        )
        changes = self._solver.typical_change(blocks.term_sizes(self._system, z, weights), self._n)
        change, x_change = self._shares(changes, z)
        if change < thresholds.DECIDED_BY_ROUNDING:
            return None
        if x_change <= thresholds.GOOD_X:
            return "K is nearly singular: the last digits of the data decide y, but x is good"
        return "K is nearly singular: the last digits of the data decide the answer"

    def _noise_warning(self, request: Request) -> str | None:
        """A warning if a row of A is tiny throughout, and its entry of c is 0."""
        if request.c.all() or not len(rows := self._noise_rows):
            return None
        if not len(rows := rows[(request.c[rows] == 0).any(axis=1)]):
            return None
        return (
            f"{name_rows(rows)} of A may be only rounding noise, but counts as a constraint; "
            "if it is noise, set it to zero (rows count from 1)"
        )

    @cached_property
    def _noise_rows(self) -> Indices:
        return noise.tiny_rows(self._system)


def _bound_warning(whole: float, of_x: float) -> str | None:
    """A warning if the error bound leaves the first digit open."""
    if whole < thresholds.NO_DIGIT:
        return None
    if of_x <= thresholds.GOOD_X:
        return f"no digit of y is certain, but x is good: the error bound is {whole:.1e}"
    return f"no digit of the answer is certain: the error bound is {whole:.1e}"
