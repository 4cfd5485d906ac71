"""Run tasks in this process, or in several on this machine."""

import queue
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import Protocol

from abskkt.core.limits import require_memory
from abskkt.study.environment import Environment, current_environment
from abskkt.study.rows import Row
from abskkt.study.run.child import Child, pack
from abskkt.study.run.load import Meter, default_threads, using_threads
from abskkt.study.run.measure import Bench, Task


class Workers(Protocol):
    environments: list[Environment]  # those that the rows will record

    def run(self, tasks: list[Task]) -> Iterator[Row]:
        """Rows in the order in which they finish."""


def limited_environment(threads: int | None) -> Environment:
    with using_threads(threads):
        return current_environment()


def memory_of(task: Task) -> int:
    """The most that a task holds at once. A method that cannot take the system needs nothing."""
    shape = task.source.shape
    needs = [method.memory(shape) for method in task.methods if not method.unsupported(shape)]
    problem = 0  # one from files or arrays is in memory already
    if task.source.spec:
        problem = shape.dense_bytes if shape.nonzeros is None else 16 * shape.nonzeros
    return problem + max(needs, default=0)


def require_room(tasks: list[Task], at_once: int = 1) -> None:
    """Refuse, before any work, problems that would run out of memory."""
    if largest := sorted(tasks, key=memory_of, reverse=True)[:at_once]:
        what = largest[0].source.shape.describe()
        if len(largest) > 1:
            what += f", with {len(largest)} jobs at a time,"
        require_memory(sum(map(memory_of, largest)), what)


class LocalWorkers:
    """Without `jobs`, tasks run in this process, where a debugger can follow them."""

    def __init__(self, jobs: int | None, threads: int | None, tasks: list[Task]) -> None:
        require_room(tasks, jobs or 1)
        self._jobs = jobs
        self._threads = threads or default_threads((task.source.shape for task in tasks), jobs or 1)
        self.environments = [limited_environment(self._threads)]

    def run(self, tasks: list[Task]) -> Iterator[Row]:
        if self._jobs and tasks:
            yield from self._run_in_children(tasks, min(self._jobs, len(tasks)))
        else:
            with using_threads(self._threads):
                yield from Meter().watch(row for task in tasks for row in Bench(task).rows())

    def _run_in_children(self, tasks: list[Task], count: int) -> Iterator[Row]:
        children = [Child(self._threads) for _ in range(count)]
        idle: queue.SimpleQueue[Child] = queue.SimpleQueue()
        for child in children:
            idle.put(child)

        def run_one(task: Task) -> list[Row]:
            child = idle.get()
            try:
                return child.run(pack(task))
            finally:
                idle.put(child)

        pool = ThreadPoolExecutor(count)
        try:
            for future in as_completed([pool.submit(run_one, task) for task in tasks]):
                yield from future.result()
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            for child in children:
                child.close()
            pool.shutdown()
