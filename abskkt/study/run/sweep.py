"""Run a list of tasks, doing only what a results file does not hold yet."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace

from abskkt.api.table import DEFAULT
from abskkt.core.arrays import as_tolerance
from abskkt.core.method import ENGINES, Method
from abskkt.core.names import look_up
from abskkt.errors import InputError
from abskkt.study.grouping import contests
from abskkt.study.rows import Row
from abskkt.study.run import cluster
from abskkt.study.run.measure import Task, code_of, row_of
from abskkt.study.run.options import RunOptions, SolveOptions
from abskkt.study.run.saved import ResultsFile
from abskkt.study.run.sources import Source, distinct
from abskkt.study.run.workers import LocalWorkers, Workers

Progress = Callable[[Iterable[Row], int, int], Iterable[Row]]  # rows; how many to run, and in all


def silently(rows: Iterable[Row], missing: int, total: int) -> Iterable[Row]:
    """A `Progress` that shows nothing."""
    return rows


def make_tasks(
    sources: list[Source], methods: Sequence[Method], solving: SolveOptions
) -> list[Task]:
    """Each method, and the reference, takes those of the options that it heeds."""
    options = {
        "engine": look_up("engine", "paper" if solving.engine is None else solving.engine, ENGINES),
        "tolerance": None if solving.tolerance is None else as_tolerance(solving.tolerance),
        "least_squares": bool(solving.least_squares),
    }
    given = tuple(method.given(**options) for method in methods)
    positions: dict[str, int] = {}
    return [
        Task(
            source,
            given,
            DEFAULT.given(**options),
            source.dense_is_practical if solving.condition is None else solving.condition,
            positions.setdefault(source.problem, len(positions)),
        )
        for source in distinct(sources)
    ]


def require_heeded(methods: Sequence[Method], solving: SolveOptions) -> None:
    """An option that would have no effect is an error, never silently dropped."""
    given = {"tolerance": solving.tolerance is not None, "least_squares": solving.least_squares}
    for name, is_given in given.items():
        if is_given and not any(name in method.options for method in methods):
            raise InputError(f"--{name.replace('_', '-')} applies only to --method {DEFAULT.name}")


def open_workers(running: RunOptions, tasks: list[Task]) -> AbstractContextManager[Workers]:
    if running.scheduler is None:
        return nullcontext(LocalWorkers(running.jobs, running.threads, tasks))
    if running.jobs is not None:
        raise InputError("--jobs and --scheduler cannot be combined")
    return cluster.connect(running.scheduler, running.threads)


def run_sweep(
    tasks: list[Task], workers: Workers, saved: ResultsFile | None, progress: Progress
) -> list[Row]:
    """One row for each task and method, in that order."""
    done, conditions = {}, {}
    if saved:
        saved.require_same_conditions(workers.environments, [task.source for task in tasks])
        done = {row.run_key: row for row in saved.rows}
        conditions = {
            (*row.run_key[:2], row.family_hash): row.condition
            for row in saved.rows
            if row.condition
        }
    remaining = []
    for task in tasks:
        methods = tuple(
            method
            for method in task.methods
            if not _still_holds(done.get(task.run_key(method)), task, method)
        )
        if methods:
            known = conditions.get((task.source.problem, task.source.seed, task.source.family_hash))
            known = known if task.condition else None
            remaining.append(replace(task, methods=methods, known_condition=known))
    missing, total = (sum(len(task.methods) for task in some) for some in (remaining, tasks))
    for row in progress(workers.run(remaining), missing, total):
        if saved and not _is_same_crash(row, done.get(row.run_key)):
            saved.append(row)
        done[row.run_key] = row
    # The pairing with the paper and the path of a method belong to this run, not to the saved row.
    return [
        replace(
            done[task.run_key(method)],
            paper=task.source.paper,
            inference=task.source.inference,
            method_code=code_of(method),
        )
        for task in tasks
        for method in task.methods
    ]


def _still_holds(row: Row | None, task: Task, method: Method) -> bool:
    if row is None or row != row_of(method, row):  # other code, or other options
        return False
    if row.family_hash != task.source.family_hash:
        return False
    if row.solution_error is not None and row.x_error is None:  # from an earlier release
        return False
    if task.condition and row.condition is None:
        return False
    if row.reference_hash and row.reference_hash != task.reference_hash():
        return False
    # These two may have had a cause outside the code, such as a lack of memory or of a package.
    if row.status == "unsupported" and row.seconds is None:
        shape = task.source.shape
        if task.source.spec and not task.source.spec.has_formula:  # its function may return a C
            shape = shape._replace(has_C=True)
        return method.unsupported(shape) is not None
    return row.status != "crashed"


def _is_same_crash(row: Row, earlier: Row | None) -> bool:
    if earlier is None or row.status != "crashed":
        return False
    return replace(row, seconds=earlier.seconds, busy=earlier.busy) == earlier


def why_unsolved(rows: list[Row]) -> str | None:
    """The cause, if some problem has no solution or got none from any method."""
    for problem in contests(rows):
        first, *others = sorted(problem.values(), key=lambda row: row.status != "incompatible")
        if first.no_solution:
            return f"{first.matrix} has no solution: {first.no_solution}"
        if not any(row.solved for row in (first, *others)):
            if first.status == "incompatible":
                return f"{first.matrix} has no solution: {first.message}"
            hint = "" if DEFAULT.name in problem else f"; try --method {DEFAULT.name}"
            return f"{first.method} gave no answer for {first.matrix}: {first.message}{hint}"
    return None
