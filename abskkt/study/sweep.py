"""Run a list of tasks, doing only what a results file does not hold yet."""

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace

from abskkt.study import cluster
from abskkt.study.environment import thread_pools
from abskkt.study.grouping import contests
from abskkt.study.measure import Task, run_task
from abskkt.study.rows import Row
from abskkt.study.saved import ResultsFile
from abskkt.study.sources import Source, distinct
from abskkt.study.workers import LocalWorkers, Workers, require_room
from abskkt.system import Solution

Progress = Callable[[Iterable[Row], int, int], Iterable[Row]]  # rows; how many to run, and in all


def make_tasks(
    sources: list[Source],
    methods: tuple[str, ...],
    engine: str,
    condition: bool,
    tolerance: float | None,
) -> list[Task]:
    positions: dict[str, int] = {}
    return [
        Task(
            source,
            methods,
            engine,
            condition,
            tolerance,
            positions.setdefault(source.problem, len(positions)),
        )
        for source in distinct(sources)
    ]


def open_workers(
    jobs: int, scheduler: str | None, threads: int | None, tasks: list[Task]
) -> AbstractContextManager[Workers]:
    if scheduler is None:
        return nullcontext(LocalWorkers(jobs, threads, tasks))
    return cluster.connect(scheduler, threads)


def run_sweep(
    tasks: list[Task], workers: Workers, saved: ResultsFile | None, progress: Progress
) -> list[Row]:
    """One row for each task and method, in that order."""
    done = {}
    if saved:
        saved.require_same_conditions(workers.environments, [task.source for task in tasks])
        done = {row.run_key: row for row in saved.rows}

    def is_missing(task: Task, method: str) -> bool:
        row = done.get(task.run_key(method))
        lacks_condition = row is not None and task.condition and row.condition is None
        return row is None or lacks_condition or row.tolerance != task.tolerance_of(method)

    remaining = [
        replace(task, methods=methods)
        for task in tasks
        if (methods := tuple(method for method in task.methods if is_missing(task, method)))
    ]
    missing, total = (sum(len(task.methods) for task in some) for some in (remaining, tasks))
    for row in progress(workers.run(remaining), missing, total):
        if saved:
            saved.append(row)
        done[row.run_key] = row
    # The pairing with the paper belongs to this run's specs, not to the saved measurement.
    return [
        replace(
            done[task.run_key(method)], paper=task.source.paper, inference=task.source.inference
        )
        for task in tasks
        for method in task.methods
    ]


def run_with_answer(task: Task, threads: int | None) -> tuple[list[Row], Solution | None]:
    """The row and the answer of a task's one method; no answer if the system has no solution."""
    require_room([task])
    with thread_pools().limit(limits=threads):
        ((row, answer),) = run_task(task)
    return [row], None if row.no_solution else answer


def why_unsolved(rows: list[Row]) -> str | None:
    """The cause, if some problem has no solution or got none from any method."""
    for problem in contests(rows):
        first, *others = sorted(problem.values(), key=lambda row: row.status != "incompatible")
        if first.no_solution:
            return f"{first.matrix} has no solution: {first.no_solution}"
        if not any(row.solved for row in (first, *others)):
            if first.status == "incompatible":
                return f"{first.matrix} has no solution: {first.message}"
            hint = "; try --method auto" * ("auto" not in problem)
            return f"{first.method} gave no answer for {first.matrix}: {first.message}{hint}"
    return None
