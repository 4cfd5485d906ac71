"""Time contenders fairly on a noisy machine."""

import ctypes
import multiprocessing
import random
import statistics
import time
import tracemalloc
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy import sparse

import abskkt
from abskkt.core.arrays import Array
from abskkt.kernels.sparse import mumps

SLOW_SECONDS = 4  # a call this long needs no warm-up, and is timed in every third round only
PAUSE_SECONDS = 0.15  # lets the thread pool of the last call stop spinning
BATCH_SECONDS = 0.05  # a quicker call is timed in a loop, as it is used


@dataclass
class Contender:
    name: str
    run: Callable[[], Array]
    peer: bool = False
    times: list[float] = field(default_factory=list)
    error: float = 0
    memory: int = 0

    @property
    def seconds(self) -> float:
        return statistics.median(self.times)


def clock(run: Callable[[], Array], repeats: int = 1) -> tuple[float, Array]:
    time.sleep(PAUSE_SECONDS)
    start = time.perf_counter()
    for _ in range(repeats):
        answer = run()
    return (time.perf_counter() - start) / repeats, answer


def peak_resident(run: Callable[[], object]) -> int:
    """How far the run takes the resident size above what it is now; 0 where Linux does not say."""
    with suppress(OSError, AttributeError):
        ctypes.CDLL("libc.so.6").malloc_trim(0)  # or pages that malloc reuses would not count
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")  # resets the high-water mark
    before = _high_water_mark()
    run()
    return _high_water_mark() - before


def megabytes(prepare: Callable[..., Callable[[], object]], *arguments: object) -> float:
    """The peak memory of the run that `prepare` returns, in a fresh process."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        return fresh.submit(_peak_of, prepare, arguments).result() / 1e6


def _peak_of(prepare: Callable[..., Callable[[], object]], arguments: tuple[object, ...]) -> int:
    mumps.installed()  # so that loading code does not count
    abskkt.solve(sparse.identity(400), None, np.ones(400), None)
    return peak_resident(prepare(*arguments))


def _high_water_mark() -> int:
    with suppress(OSError):
        for line in Path("/proc/self/status").read_text().splitlines():
            if line.startswith("VmHWM"):
                return 1024 * int(line.split()[1])
    return 0


def _warm_up(contender: Contender) -> float:
    """Tracing misses the copy that NumPy makes for LAPACK, so the resident size counts too."""
    tracemalloc.start()
    start = time.perf_counter()
    resident = peak_resident(contender.run)
    seconds = time.perf_counter() - start
    contender.memory = max(tracemalloc.get_traced_memory()[1], resident)
    tracemalloc.stop()
    return seconds if seconds > BATCH_SECONDS else clock(contender.run, 3)[0]


def race(
    contenders: list[Contender], rounds: int, truth: Array | None = None, *, memory: bool = True
) -> float:
    """Fill in the contenders' figures, and return the time of the fastest peer."""
    first = {each.name: _warm_up(each) if memory else clock(each.run)[0] for each in contenders}
    for number in range(rounds):
        # A new order each round, so that no one always inherits the same state of memory.
        for each in random.Random(number).sample(contenders, len(contenders)):
            if first[each.name] > SLOW_SECONDS and number % 3:
                continue
            seconds, z = clock(each.run, max(int(BATCH_SECONDS / first[each.name]), 1))
            each.times.append(seconds)
            if truth is not None:
                each.error = max(each.error, float(np.abs(z - truth).max() / np.abs(truth).max()))
    return min(each.seconds for each in contenders if each.peer)


def timer(run: Callable[[], object]) -> Callable[[int], float]:
    """For `in_turns`. It reads the processor time, which suits work on one thread."""

    def seconds(repeats: int) -> float:
        start = time.process_time()
        for _ in range(repeats):
            run()
        return (time.process_time() - start) / repeats

    return seconds


def in_turns(timers: Mapping[str, Callable[[int], float]], rounds: int) -> dict[str, float]:
    """The median seconds of each, after a warm-up. A timer gives the mean of so many runs."""
    repeats = {name: int(BATCH_SECONDS / max(own(1), 1e-5)) + 1 for name, own in timers.items()}
    times: dict[str, list[float]] = {name: [] for name in timers}
    for number in range(rounds):
        for name in random.Random(number).sample(list(timers), len(timers)):
            times[name].append(timers[name](repeats[name]))
    return {name: statistics.median(own) for name, own in times.items()}


def duration(seconds: float) -> str:
    if seconds < 1e-3:
        return f"{1e6 * seconds:.0f} µs"
    return f"{1e3 * seconds:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"
