"""Run the methods on one problem. Only the solve is timed, and no method scores itself."""

import math
import time
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import scipy.linalg

from abskkt.arrays import Array
from abskkt.errors import BreakdownError, IncompatibleError
from abskkt.kernels import blas
from abskkt.kernels.operations import counting
from abskkt.problems.families import generate
from abskkt.problems.problem import Problem
from abskkt.solvers.table import METHODS
from abskkt.study.environment import current_environment
from abskkt.study.rows import Row, RunKey
from abskkt.study.sources import Source
from abskkt.system import Solution, System


@dataclass(frozen=True)
class Task:
    """The unit of work: all its methods run in one process, so their times are comparable."""

    source: Source
    methods: tuple[str, ...]
    engine: str
    condition: bool = True
    tolerance: float | None = None
    position: int = 0

    def run_key(self, method: str) -> RunKey:
        return (
            self.source.problem,
            self.source.seed,
            method,
            METHODS[method].given(engine=self.engine).engine,
        )

    def tolerance_of(self, method: str) -> float | None:
        return self.tolerance if method == "auto" else None


def run_task(task: Task) -> Iterator[tuple[Row, Solution | None]]:
    source, problem = task.source, task.source.load()
    spec = problem.spec
    truth, reference, no_solution = _reference(problem, task)
    common = Row(
        problem.name,
        source.n,
        source.m,
        seed=spec.seed if spec else None,
        method="",
        engine="",
        status="ok",
        condition=condition_number(problem.system.dense()) if task.condition else None,
        problem=source.problem,
        position=task.position,
        settings=spec.departures() if spec else {},
        i4=spec.i4 if spec else None,
        digest=source.digest,
        paper=source.paper,
        inference=source.inference,
        singular_rank=spec.singular_rank() if spec else None,
        no_solution=no_solution,
        environment=current_environment(),
    )
    for method in task.methods:
        engine, tolerance = (
            METHODS[method].given(engine=task.engine).engine,
            task.tolerance_of(method),
        )
        _warm_up(method, engine)
        with warnings.catch_warnings(record=True, action="always") as caught, counting() as tally:
            start = time.perf_counter()
            outcome = _attempt(problem, method, engine, tolerance)
            seconds = time.perf_counter() - start
        said = (*problem.warnings, *(each.message for each in caught or ()))
        notes = tuple(f"{problem.name}: {text}" for text in said)
        row = replace(
            common,
            method=method,
            engine=engine,
            seconds=seconds,
            operations=tally.total() if METHODS[method].counted else None,
            tolerance=tolerance,
            warnings=notes,
        )
        if isinstance(outcome, Solution):
            own_reference = method == reference
            row = _scored(row, problem, outcome, None if own_reference else truth, reference)
        else:
            status = "incompatible" if isinstance(outcome, IncompatibleError) else "breakdown"
            row = replace(row, status=status, message=str(outcome))
        yield row, outcome if isinstance(outcome, Solution) and row.solved else None


def condition_number(system: System) -> float:
    """κ₂(K), from the eigenvalues of the symmetric K."""
    K = system.assemble()
    sizes = np.abs(scipy.linalg.eigvalsh(K, overwrite_a=True, check_finite=False))
    return float(sizes.max()) / float(sizes.min()) if sizes.min() > 0 else math.inf


def _attempt(
    problem: Problem, method: str, engine: str, tolerance: float | None
) -> Solution | IncompatibleError | BreakdownError:
    chosen = METHODS[method].given(engine=engine, tolerance=tolerance)
    try:
        return chosen.solve(problem.system, problem.request)
    except (IncompatibleError, BreakdownError) as error:
        return error.with_traceback(None)  # the frames would keep the factors alive


@cache
def _warm_up(method: str, engine: str) -> None:
    """Bind the method's routines, so that its first timed run does not pay for that."""
    _attempt(generate("RR100", 12, 6), method, engine, None)


def _reference(problem: Problem, task: Task) -> tuple[Array | None, str | None, str | None]:
    """What solution errors are measured against, its label, and why there is no solution."""
    if problem.x is not None and problem.y is not None:
        return np.concatenate([problem.x, problem.y]), "true", None
    if task.methods != ("auto",):
        # Without room for auto, or without a digit from it, the errors are simply missing.
        with warnings.catch_warnings(action="ignore"), suppress(ValueError, MemoryError):
            best = _attempt(problem, "auto", "blocked", task.tolerance)
            if isinstance(best, IncompatibleError):
                return None, None, str(best)
            if isinstance(best, Solution) and (best.error_bound or 0) < 1:
                return np.concatenate([best.x, best.y]), "auto", None
    return None, None, None


def _scored(
    row: Row, problem: Problem, solution: Solution, truth: Array | None, reference: str | None
) -> Row:
    x, y = solution.x, solution.y
    with np.errstate(all="ignore"):
        Bx = blas.product(problem.B, x)
        Kz = np.concatenate([Bx + blas.product(problem.A.T, y), blas.product(problem.A, x)])
        residual = _relative_gap(Kz, np.concatenate([problem.b, problem.c]))
        error = None if truth is None else _relative_gap(np.concatenate([x, y]), truth)
        objective = problem.objective_constant
        if objective is not None:
            objective += blas.dot(x, Bx / 2 - problem.b)
    if not all(math.isfinite(value or 0) for value in (residual, error, objective)):
        return replace(
            row, status="breakdown", message="the answer is so large that its error overflows"
        )
    return replace(
        row,
        status="ok" if solution.rank == row.n + row.m else "singular",
        solution_error=error,
        residual_error=residual,
        rank=solution.rank,
        reference=None if truth is None else reference,
        objective=objective,
        inertia=solution.inertia,
        minimizer=solution.minimizer,
        error_bound=solution.error_bound,
        path=solution.path,
    )


def _relative_gap(found: Array, wanted: Array) -> float:
    return float(np.abs(found - wanted).max() / (np.abs(wanted).max() or 1))
