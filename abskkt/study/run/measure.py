"""Run the methods on one problem, and make a row of each. No method scores itself."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from abskkt.api.attempt import Attempt, attempt
from abskkt.api.own.hashing import hash_of_texts, source_hash
from abskkt.api.own.loading import Code
from abskkt.core.arrays import Array
from abskkt.core.method import Method
from abskkt.core.system import Solution
from abskkt.problems.problem import Problem
from abskkt.study.environment import current_environment, thread_pools
from abskkt.study.rows import Row, RunKey
from abskkt.study.run import scores, stability
from abskkt.study.run.sources import Source


@dataclass(frozen=True)
class Task:
    """The unit of work: all its methods run in one process, so their times are comparable."""

    source: Source
    methods: tuple[Method, ...]
    reference: Method  # its answer stands in for a true solution that is not known
    condition: bool = True
    position: int = 0
    known_condition: float | None = None

    def run_key(self, method: Method) -> RunKey:
        return self.source.problem, self.source.seed, method.name, method.engine

    def planned_rows(self) -> list[Row]:
        """With no more than what tells each from all others."""
        source, (n, m, *_) = self.source, self.source.shape
        blank = Row(
            "", n, m, source.seed, "", "", "ok", problem=source.problem, digest=source.digest
        )
        blank = replace(blank, other_digests=source.other_digests)
        return [replace(blank, method=each.name, engine=each.engine) for each in self.methods]

    def dense_methods(self) -> list[str]:
        """The names of those, beside the reference, that will work on a dense K or its blocks."""
        shape = self.source.shape
        return [
            method.name
            for method in self.methods
            if method != self.reference
            and not method.unsupported(shape)
            and method.memory(shape) >= (shape.dense_bytes if shape.nonzeros else 0)
        ]

    def reference_hash(self) -> str:
        method = self.reference
        parts = source_hash(method), method.tolerance, method.least_squares
        return hash_of_texts([repr(parts).encode()])


class Bench:
    """One problem, made ready. `done` holds, by name, the attempts that need not be repeated."""

    def __init__(self, task: Task, done: dict[str, Attempt] | None = None) -> None:
        self._task, self._problem, self._done = task, task.source.load(), dict(done or {})
        source, problem, spec = task.source, self._problem, self._problem.spec
        condition = task.known_condition
        if condition is None and task.condition:
            condition = scores.condition_number(problem.system)
        self.blank = Row(
            problem.name,
            source.shape.n,
            source.shape.m,
            seed=spec.seed if spec else None,
            method="",
            engine="",
            status="ok",
            condition=condition,
            paper_condition=None if condition is None else scores.paper_condition(problem.system),
            problem=source.problem,
            position=task.position,
            settings=spec.settings() if spec else {},
            parameters=dict(spec.parameters) if spec else {},
            family_hash=source.family_hash,
            i4=spec.i4 if spec else None,
            digest=source.digest,
            other_digests=source.other_digests,
            paper=source.paper,
            inference=source.inference,
            singular_rank=spec.singular_rank() if spec else None,
            warnings=tuple(named(problem, problem.warnings)),
            environment=current_environment(),
        )
        self._norm = stability.norm_of_K(problem.system)
        self._truth: Array | None = None
        self._truth_name = "true"
        if problem.x is not None and problem.y is not None:
            self._truth = np.concatenate([problem.x, problem.y])
        else:
            self._ask_reference()

    def _ask_reference(self) -> None:
        """Without room for it, or without a digit from it, the solution errors are missing."""
        reference = self._task.reference
        self._truth_name = reference.name
        if reference.name not in self._done:
            has_row = reference in self._task.methods
            self._done[reference.name] = attempt(reference, self._problem, inertia=has_row)
        best = self._done[reference.name]
        self.blank = replace(self.blank, reference_hash=self._task.reference_hash())
        if best.status == "incompatible":
            self.blank = replace(self.blank, no_solution=best.message)
        elif best.solution and (best.solution.error_bound or 0) < 1:
            self._truth = np.concatenate([best.solution.x, best.solution.y])

    @cached_property
    def _condition_B(self) -> float | None:
        if self.blank.condition is None:
            return None
        return stability.condition_of_B(self._problem.system)

    def rows(self) -> Iterator[Row]:
        for method in self._task.methods:
            with thread_pools().limit():  # undoes a method's own change to the threads
                result = self._done.get(method.name) or attempt(method, self._problem)
            row = replace(
                row_of(method, self.blank),
                method_code=code_of(method),
                status=result.status,
                message=result.message,
                seconds=result.seconds,
                operations=result.operations,
                condition_B=self._condition_B if method.accuracy == "B" else None,
                warnings=(*self.blank.warnings, *named(self._problem, result.warnings, method)),
            )
            yield self._scored(row, result.solution) if result.solution else row

    def _scored(self, row: Row, solution: Solution) -> Row:
        problem = self._problem
        is_reference = row.reference_hash is not None and row.method == self._truth_name
        truth = None if is_reference else self._truth
        residual = scores.residual_error(problem, solution)
        error = None if truth is None else scores.solution_error(solution, truth)
        x_error, y_error = (None, None) if truth is None else scores.block_errors(solution, truth)
        is_program = problem.objective_constant is not None
        objective = scores.objective(problem, solution.x) if is_program else None
        if not all(math.isfinite(value or 0) for value in (residual, error, objective)):
            return replace(
                row, status="breakdown", message="the answer is so large that its error overflows"
            )
        return replace(
            row,
            solution_error=error,
            x_error=x_error,
            y_error=y_error,
            residual_error=residual,
            backward_error=stability.backward_error(problem, solution, residual, self._norm),
            rank=solution.rank,
            reference=None if truth is None else self._truth_name,
            objective=objective,
            inertia=solution.inertia,
            minimizer=solution.minimizer,
            error_bound=solution.error_bound,
            path=solution.path,
            residual=solution.residual,
        )


def row_of(method: Method, blank: Row) -> Row:
    """With all that says what ran."""
    return replace(
        blank,
        method=method.name,
        engine=method.engine,
        tolerance=method.tolerance,
        least_squares=method.least_squares,
        accuracy=method.accuracy,
        source_hash=source_hash(method),
    )


def code_of(method: Method) -> str | None:
    """FILE.py:FUNCTION as it was typed, for an own method that was named so."""
    code: Code | None = getattr(method, "code", None)
    return f"{code.place}:{code.function}" if code else None


def named(problem: Problem, notes: tuple[str, ...], method: Method | None = None) -> list[str]:
    """Warnings as the user sees them."""
    about = f"{problem.name}, {method.name}" if method else problem.name
    return [f"{about}: {note}" for note in notes]
