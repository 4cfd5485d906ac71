"""`auto` as a method: answer from a diagnosis, and say what there is to say about the answer."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from abskkt.auto import blocks, plan, sensitivity, storage
from abskkt.auto.factors.inverse import Known
from abskkt.auto.inertia import Signs
from abskkt.auto.rank.compatibility import Verdict
from abskkt.auto.rank.dependence import Kind
from abskkt.auto.rank.reduction import Redundancy
from abskkt.auto.rank.refusals import name_rows
from abskkt.auto.rank.solver import Singular
from abskkt.auto.refine.probes import largest, worst_ratio
from abskkt.auto.refine.small import Small
from abskkt.auto.refine.solver import Estimate
from abskkt.auto.refine.trials import NO_EXPERIENCE, Experience
from abskkt.auto.speaking import memory_refused, warn
from abskkt.auto.thresholds import GOAL, WORK_COLUMNS, WORK_ENTRIES, Tolerance
from abskkt.core.arrays import EPS, Array, Indices
from abskkt.core.method import Factors, Method
from abskkt.core.system import AnySystem, Inertia, Request, Rounding, Shape, Solution, System
from abskkt.kernels.direct import column_norms

_UNDERFLOW = float(np.finfo(np.float64).smallest_subnormal)


@dataclass(frozen=True, kw_only=True)
class Auto(Method):
    options = frozenset({"tolerance", "least_squares"})
    counted = True

    def unsupported(self, shape: Shape) -> str | None:
        return None

    def memory(self, shape: Shape, *, keep: bool = False) -> int:
        if shape.nonzeros is not None and storage.stays_sparse(shape):
            return storage.sparse_bytes(shape)
        return storage.dense_bytes(shape, keep=keep)

    def factor(self, system: AnySystem, *, keep: bool = False) -> Factors:
        return AutoFactors(system, self.tolerance, keep, (NO_EXPERIENCE, None))

    def refactor(self, system: AnySystem, earlier: Factors) -> Factors:
        assert isinstance(earlier, AutoFactors)
        return AutoFactors(system, self.tolerance, True, earlier.handed_on())


class _Answer(NamedTuple):
    z: Array
    bound: float
    warnings: list[str | None]
    is_solution: bool = True  # as opposed to a closest fit, which minimizes no objective


class AutoFactors(Factors):
    def __init__(
        self,
        system: AnySystem,
        tolerance: float | None,
        keep: bool,
        earlier: tuple[Experience, Redundancy | None],
    ) -> None:
        super().__init__(system.n, system.m)
        self._tolerance = Tolerance(tolerance, self._n + self._m)
        self._system = system = system.copy() if keep and isinstance(system, System) else system
        with memory_refused(system):
            self._found = found = plan.diagnose(system, self._tolerance, keep=keep, earlier=earlier)
        self._singular = None
        if found.dependences:
            assert found.kept is not None
            self._singular = Singular(
                system, self._tolerance, found.dependences, found.kept, found.core
            )
        negative = found.core.negative if found.core else Known(0)
        self._signs = Signs(system, self.rank, negative, found.redundant)

    @property
    def rank(self) -> int:
        return self._n + self._m if self._found.kept is None else len(self._found.kept)

    @property
    def inertia(self) -> Inertia | None:
        return self._signs.inertia()

    @property
    def path(self) -> str:
        path = self._found.core.path if self._found.core else ""
        if not self._singular:
            return path
        return "sparse, rank-revealing" if path.startswith("sparse") else "rank-revealing"

    def handed_on(self) -> tuple[Experience, Redundancy | None]:
        state = self._found.state
        return (state.ladder.experience(), state.redundancy) if state else (NO_EXPERIENCE, None)

    def answer(self, request: Request) -> Solution:
        f = np.concatenate([request.b, request.c])
        width = max(min(WORK_COLUMNS, WORK_ENTRIES // len(f)), 1)
        with memory_refused(self._system):
            starts = range(0, max(f.shape[1], 1), width)
            parts = [self._answer(f[:, j : j + width], request) for j in starts]
        z = parts[0].z if len(parts) == 1 else np.hstack([part.z for part in parts])
        for message in dict.fromkeys(said for part in parts for said in part.warnings if said):
            warn(message)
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
        core, verdict = self._found.core, Verdict()
        is_small = isinstance(core, Small)
        if isinstance(core, Small) and (quickly := core.in_one_step(f, refine=request.refine)):
            return _Answer(*quickly, [])
        if self._singular:
            (z, error), verdict = self._singular.solve(f, request)
            if verdict.refusal and not request.least_squares:
                raise verdict.refusal()
        else:
            z, error = self._solve(f, GOAL if request.refine else None)
        said, bound = [self._found.warning, verdict.warning], math.inf
        if request.refine:
            # Underflow loses digits that the scaled answer had. A closest fit may be 0.
            error = error + _UNDERFLOW * (z if verdict.refusal else f).any(axis=0)
            bound, x_bound = (_bound(share) for share in self._shares(error, z))
            said.append(sensitivity.uncertain(bound, x_bound) if np.isfinite(z).all() else None)
        if not self._tolerance.exact:
            said.append(self._sensitivity(z) if request.refine else None)
            said.append(None if is_small else self._noise_warning(request))
        return _Answer(z, bound, said, not verdict.refusal)

    def _solve(self, f: Array, goal: float | None) -> Estimate:
        if self._singular:
            return self._singular.least_norm(f, goal)
        assert self._found.core
        return self._found.core.solve(f, goal)

    def _shares(self, changes: Array, z: Array) -> tuple[float, float]:
        """Changes in x and y as a share of z, and that in x as a share of x."""
        whole = worst_ratio(changes[: 1 + bool(self._m)].max(axis=0), largest(z))
        return whole, worst_ratio(changes[0], largest(z[: self._n]))

    def _sensitivity(self, z: Array) -> str | None:
        """Rounding in B and C always counts. That in A counts where its own spectrum fades."""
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
        noise = blocks.term_sizes(self._system, z, weights)
        changes = sensitivity.typical_change(self._solve, noise, self._n)
        return sensitivity.nearly_singular(*self._shares(changes, z))

    def _noise_warning(self, request: Request) -> str | None:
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
        return sensitivity.noise_rows(self._system)


def _bound(share: float) -> float:
    """From a share of the computed answer to one of the true answer, which is then rounded."""
    return share / (1 - share) + EPS if share < 1 else math.inf
