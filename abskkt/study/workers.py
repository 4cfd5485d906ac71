"""Run tasks in this process, or in several on this machine."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from typing import Protocol

from abskkt.errors import WorkerError
from abskkt.limits import require_memory
from abskkt.study.environment import Environment, cores, current_environment, thread_pools
from abskkt.study.measure import Task, run_task
from abskkt.study.rows import Row
from abskkt.system import Shape

_ONE_AT_A_TIME = threading.Lock()  # a worker with several threads must not time two tasks at once


class Workers(Protocol):
    environments: list[Environment]  # those that the rows will record

    def run(self, tasks: list[Task]) -> Iterator[Row]:
        """Rows in the order in which they finish."""


def run_limited(task: Task, threads: int | None) -> list[Row]:
    """What a worker does with a task."""
    with _ONE_AT_A_TIME, thread_pools().limit(limits=threads):
        require_room([task])
        return [row for row, _ in run_task(task)]


def limited_environment(threads: int | None) -> Environment:
    with _ONE_AT_A_TIME, thread_pools().limit(limits=threads):
        return current_environment()


def require_room(tasks: list[Task], at_once: int = 1) -> None:
    """Refuse, before any work, a problem that would run out of memory."""
    if tasks:
        largest = max(tasks, key=lambda task: task.source.n + task.source.m)
        # The problem itself, and the most that a method holds: mod.huang keeps five n × n arrays.
        copies = 6 if "mod.huang" in largest.methods else 3
        shape = Shape(largest.source.n, largest.source.m)
        require_memory(
            8 * copies * min(at_once, len(tasks)) * (shape.n + shape.m) ** 2, shape.describe()
        )


class LocalWorkers:
    def __init__(self, jobs: int, threads: int | None, tasks: list[Task]) -> None:
        require_room(tasks, jobs)
        if threads is None and jobs > 1:
            threads = min(current_environment()["threads"] or 1, max(cores() // jobs, 1))
        self._jobs, self._threads = jobs, threads
        self.environments = [limited_environment(threads)]

    def run(self, tasks: list[Task]) -> Iterator[Row]:
        if self._jobs > 1 and len(tasks) > 1:
            yield from self._run_in_processes(tasks)
            return
        with thread_pools().limit(limits=self._threads):
            for task in tasks:
                yield from (row for row, _ in run_task(task))

    def _run_in_processes(self, tasks: list[Task]) -> Iterator[Row]:
        # A fork would inherit BLAS threads that are gone, and the lock on the results file.
        context = multiprocessing.get_context("spawn")
        others = set(multiprocessing.active_children())
        pool = ProcessPoolExecutor(min(self._jobs, len(tasks)), context, _die_with_parent)
        try:
            with _children_ignore_interrupts():
                futures = [pool.submit(run_limited, task, self._threads) for task in tasks]
            for future in as_completed(futures):
                yield from future.result()
        except BrokenProcessPool:
            raise WorkerError(
                "a worker process died, perhaps out of memory; try fewer --jobs"
            ) from None
        finally:
            for child in set(multiprocessing.active_children()) - others:
                child.terminate()
            pool.shutdown(cancel_futures=True)


@contextmanager
def _children_ignore_interrupts() -> Iterator[None]:
    """Ctrl-C reaches the whole process group, and only the parent should answer it."""
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _die_with_parent() -> None:
    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
