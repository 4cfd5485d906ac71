"""How many BLAS threads to use, and whether other processes spoil the times.

BLAS threads wait for each other after every call. If one of them has lost its core, a method
that makes thousands of small calls takes fifty times as long as on one thread.
"""

import hashlib
import os
import threading
import time
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import NamedTuple

import psutil

from abskkt.core.names import counted
from abskkt.core.system import Shape
from abskkt.study.environment import cores, current_environment, thread_pools
from abskkt.study.judge.figures import is_timed
from abskkt.study.rows import Row

_THREADED_ORDER = 1000  # under it, a solve takes hundredths of a second on one thread
_FREE = 0.75  # the share of the cores that we must get, for the machine to count as free
_PROBE_SECONDS = 0.1
_TRIALS = 4  # a quiet machine has busy moments too, as when it writes out a fresh install
_NOTICED_SECONDS = 1.0  # of recent work, by which a row is judged; a quarter of it is the least
_turn = threading.RLock()


@contextmanager
def using_threads(count: int | None) -> Iterator[None]:
    """The count belongs to the whole process, so callers take turns, and each puts it back."""
    with _turn, thread_pools().limit(limits=count):
        yield


def default_threads(shapes: Iterable[Shape], jobs: int = 1) -> int:
    """For each job: one, unless a system is large and the cores are free."""
    if all(shape.n + shape.m < _THREADED_ORDER for shape in shapes):
        return 1
    threads: int = min(current_environment()["threads"] or cores(), max(cores() // jobs, 1))
    trials = (free_share(threads * jobs) for _ in range(_TRIALS))
    return threads if threads > 1 and any(share >= _FREE for share in trials) else 1


def free_share(count: int) -> float:
    """The share of `count` cores that this process gets when it asks for them.

    A trial also sees a container's quota, which the system's figures of load do not.
    """
    block, start = bytes(2**20), time.perf_counter()

    def spin(_: int) -> float:
        while time.perf_counter() < start + _PROBE_SECONDS:
            hashlib.sha256(block)  # it releases the interpreter's lock
        return time.thread_time()

    with ThreadPoolExecutor(count) as pool:
        used = sum(pool.map(spin, range(count)))
    return used / count / (time.perf_counter() - start)


def busy_warnings(rows: list[Row]) -> list[str]:
    """One warning, if the machine was busy for rows that are large enough to time."""
    count = sum(bool(row.busy) and is_timed(row) for row in rows)
    if not count:
        return []
    return [f"the machine was busy, so the times of {counted(count, 'row')} are unreliable"]


class Clocks(NamedTuple):
    """In seconds."""

    passed: float
    ours: float  # that this thread has run for
    others: float  # that other processes have run for, on the cores that we may use

    def since(self, earlier: "Clocks") -> "Clocks":
        return Clocks(*(now - then for now, then in zip(self, earlier, strict=True)))


def read_clocks() -> Clocks:
    taken = 0.0
    with suppress(OSError, psutil.Error):  # a sandbox may hide the system's figures
        times = psutil.cpu_times(percpu=True)
        allowed = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else range(len(times))
        for core, each in enumerate(times):
            if core in allowed:
                taken += sum(getattr(each, kind, 0) for kind in ("user", "nice", "system", "steal"))
    return Clocks(time.perf_counter(), time.thread_time(), taken - time.process_time())


class Meter:
    """Marks each row with whether the machine was busy while it was made.

    It was if this thread ran for under `_FREE` of the time, or if other processes left us under
    `_FREE` of a core for each BLAS thread. The first test alone would miss a BLAS thread that
    has lost its core, since this thread spins while it waits for that one.
    """

    def __init__(self) -> None:
        self._recent: deque[Clocks] = deque()
        self._seconds = 0.0  # that they cover
        self._busy_rows: list[Row] = []

    def watch(self, rows: Iterable[Row]) -> Iterator[Row]:
        """Of work in this thread. An own method may wait or start processes, so it is left out."""
        start = read_clocks()
        for row in rows:
            if row.engine != "own":
                self._add(read_clocks().since(start))
            row = replace(row, busy=self._is_busy(row.environment.get("threads") or 1))
            if row.busy:
                self._busy_rows.append(row)
            yield row
            start = read_clocks()

    def warnings(self) -> list[str]:
        return busy_warnings(self._busy_rows)

    def _add(self, work: Clocks) -> None:
        self._recent.append(work)
        self._seconds += work.passed
        while self._seconds - self._recent[0].passed >= _NOTICED_SECONDS:
            self._seconds -= self._recent.popleft().passed

    def _is_busy(self, threads: int) -> bool | None:
        if self._seconds < _NOTICED_SECONDS / 4:
            return None
        passed, ours, others = map(sum, zip(*self._recent, strict=True))
        return ours < _FREE * passed or cores() - others / passed < _FREE * threads
