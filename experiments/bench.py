"""Time both engines and auto beside SciPy and NumPy. Run it with `make bench`."""

import random
import statistics
import time
import tracemalloc
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import click
import numpy as np
import scipy.linalg
from tabulate import tabulate

import abskkt
from abskkt.arrays import Array
from abskkt.kernels import blas
from abskkt.kernels.moves import lower_copy
from abskkt.kernels.symmetric import SymmetricFactors
from abskkt.method import ENGINES
from abskkt.problems.problem import Problem
from abskkt.solvers.table import PAPER_METHODS
from abskkt.study.environment import current_environment, describe

SHAPES = ((1000, 900), (1200, 600), (1500, 200))
LARGE = 10  # from this scale on, only the fastest contenders run
TUNING_ORDER = 6000  # DSYSV is tuned on a smaller copy of any larger problem
SLOW_SECONDS = 4  # a call this long needs no warm-up, and is timed in every third round only
PAUSE_SECONDS = 0.15  # lets the thread pool of the last call stop spinning


@dataclass
class Contender:
    name: str
    run: Callable[[], Array]
    operations: float | None = None
    peer: bool = False
    seconds: list[float] = field(default_factory=list)
    errors: list[float] = field(default_factory=list)
    memory: int = 0


def operations(method: str, n: int, m: int) -> float:
    """The leading terms of a blocked method's operation count; see docs/speed.md."""
    p = n - m
    eliminate = 2 * m**3 / 3 + 3 * m**2 * p + 2 * m * p**2
    return {
        "mod.huang": 4 * n**3 + 2 * n * p * (n + 3 * m),
        "impl.lu8": eliminate + 2 * p**3 / 3,
        "impl.lu9": eliminate + p**3 / 3,
        "lu lapack": (n + m) ** 3 / 3,
        "range space": (n + m) ** 3 / 3,
        "null space": 2 * m**2 * (n - m / 3) + 4 * (n**3 - p**3) / 3 + p**3 / 3,
    }[method]


def ours(problem: Problem, method: str, engine: str = "blocked") -> Array:
    solution = abskkt.solve(
        problem.B, problem.A, problem.b, problem.c, method=method, engine=engine
    )
    return np.concatenate([solution.x, solution.y])


def dsysv(K: Array, f: Array, lower: int, block: int) -> Array:
    z: Array = scipy.linalg.lapack.dsysv(K, f, lower=lower, lwork=block * len(K))[2]
    return z


def best_dsysv_setting(matrix: str, n: int, m: int) -> tuple[int, int]:
    """The triangle and the block size with which DSYSV is the fastest on this problem."""
    shrink = min(1, TUNING_ORDER / (n + m))
    K, f, _ = assembled(abskkt.generate(matrix, round(n * shrink), round(m * shrink)))
    settings = [(lower, block) for lower in (0, 1) for block in (48, 64)]
    times = [[clock(partial(dsysv, K, f, *each))[0] for each in settings] for _ in range(3)]
    return settings[int(np.median(times, axis=0).argmin())]


def our_kernel_on_K(K: Array, f: Array) -> Array:
    z = f.copy()
    SymmetricFactors(lower_copy(K), "K").solve(z[:, None])
    return z


def clock(run: Callable[[], Array]) -> tuple[float, Array]:
    time.sleep(PAUSE_SECONDS)
    start = time.perf_counter()
    answer = run()
    return time.perf_counter() - start, answer


def resident(key: str) -> int:
    with suppress(OSError):
        for line in Path("/proc/self/status").read_text().splitlines():
            if line.startswith(key):
                return 1024 * int(line.split()[1])
    return 0


def warm_up(contender: Contender) -> tuple[float, Array]:
    """Measure memory two ways: tracing misses NumPy's LAPACK copy, Linux misses reused pages."""
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")  # resets the high-water mark
    before = resident("VmHWM")
    tracemalloc.start()
    result = clock(contender.run)
    contender.memory = max(tracemalloc.get_traced_memory()[1], resident("VmHWM") - before)
    tracemalloc.stop()
    return result


def race(title: str, contenders: list[Contender], truth: Array, rounds: int) -> None:
    """Interleave the contenders with a DGEMM, and print their medians."""
    square = np.ones((2000, 2000), order="F")
    dgemm_seconds, slow = [], set()
    for number in range(rounds + 1):
        dgemm_seconds.append(clock(lambda: blas.product(square, square))[0])
        # A new order each round, so that no one always inherits the same state of memory.
        for contender in random.Random(number).sample(contenders, len(contenders)):
            if contender.name in slow and number % 3:
                continue
            seconds, z = clock(contender.run) if number else warm_up(contender)
            if not number and seconds > SLOW_SECONDS:
                slow.add(contender.name)
            if number or contender.name in slow:
                contender.seconds.append(seconds)
                contender.errors.append(float(np.abs(z - truth).max() / np.abs(truth).max()))
    rate = 2 * len(square) ** 3 / statistics.median(dgemm_seconds)
    best_peer = min(statistics.median(each.seconds) for each in contenders if each.peer)
    rows = []
    for each in contenders:
        seconds = statistics.median(each.seconds)
        share = f"{each.operations / seconds / rate:.0%}" if each.operations else ""
        figures = f"{seconds:.3f}", f"{best_peer / seconds:.2f}", share, f"{each.memory / 1e6:.0f}"
        rows.append([each.name, *figures, f"{max(each.errors):.0e}", len(each.seconds)])
    headers = ["", "seconds", "× fastest peer", "of dgemm", "peak MB", "error", "runs"]
    click.echo(f"\n## {title}; dgemm runs at {rate / 1e9:.0f} Gflop/s\n")
    click.echo(
        tabulate(rows, headers, "pipe", disable_numparse=True, colalign=["left", *["right"] * 6])
    )


def assembled(problem: Problem) -> tuple[Array, Array, Array]:
    assert problem.x is not None and problem.y is not None
    f, z = np.concatenate([problem.b, problem.c]), np.concatenate([problem.x, problem.y])
    return problem.system.assemble(), f, z


def regular(
    matrix: str, n: int, m: int, scale: float, engines: tuple[str, ...], rounds: int
) -> None:
    problem = abskkt.generate(matrix, n, m)
    K, f, truth = assembled(problem)
    count = len(K) ** 3 / 3
    lower, block = best_dsysv_setting(matrix, n, m)
    name = f"dsysv ({'UL'[lower]}, {block}N)"
    contenders = [Contender(name, partial(dsysv, K, f, lower, block), count, True)]
    if scale < LARGE:
        contenders += [
            Contender(
                "numpy.linalg.solve", lambda: np.linalg.solve(K, f).astype(float), 2 * count, True
            ),
            Contender(
                "scipy.linalg.solve", lambda: scipy.linalg.solve(K, f, assume_a="sym"), count, True
            ),
        ]
    contenders.append(
        Contender("auto", partial(ours, problem, "auto"), operations("impl.lu9", n, m))
    )
    for engine in engines:
        for method in PAPER_METHODS if scale < LARGE else ["impl.lu9"]:
            work = operations(method, n, m) if engine == "blocked" else None
            contenders.append(
                Contender(f"{method}, {engine}", partial(ours, problem, method, engine), work)
            )
    if engines:
        contenders.append(
            Contender("our symmetric kernel on K", partial(our_kernel_on_K, K, f), count)
        )
    race(f"{matrix}, n = {n}, m = {m}", contenders, truth, rounds)


def singular(matrix: str, n: int, m: int, rank: int | None, rounds: int) -> None:
    problem = abskkt.generate(matrix, n, m, rank=rank)
    K, f, z = assembled(problem)
    # The solution of least norm is the true one's part in the range of K.
    values, vectors = scipy.linalg.eigh(K, driver="evd")
    span = vectors[:, np.argsort(-np.abs(values))[: n + rank if rank else 6]]
    truth = blas.product(span, blas.product(span.T, z))
    cutoff = len(K) * np.finfo(float).eps  # lstsq's own default misses the rank

    def lstsq(driver: str) -> Array:
        answer: Array = scipy.linalg.lstsq(K, f, cond=cutoff, lapack_driver=driver)[0]
        return answer

    contenders = [
        Contender(f"scipy.linalg.lstsq ({name})", partial(lstsq, name), peer=True)
        for name in ("gelsd", "gelsy")
    ]
    contenders.append(Contender("auto", partial(ours, problem, "auto")))
    race(f"{matrix}, n = {n}, m = {m}, singular", contenders, truth, rounds)


@click.command()
@click.option(
    "--scale",
    "scales",
    type=float,
    multiple=True,
    default=(1, 3),
    show_default=True,
    help=f"Times the paper's sizes; from {LARGE} on, only the fastest methods run.",
)
@click.option(
    "--engine", "engines", type=click.Choice(ENGINES), multiple=True, help="Time this engine alone."
)
@click.option("--rounds", type=click.IntRange(1), default=6, show_default=True)
def main(scales: tuple[float, ...], engines: tuple[str, ...], rounds: int) -> None:
    """Print one Markdown table for each problem.

    The peers get K already assembled; abskkt is timed through `solve`, with its input checks.
    The error is the worst ‖z − z*‖∞ / ‖z*‖∞ of the timed answers.
    """
    warnings.simplefilter("ignore", scipy.linalg.LinAlgWarning)
    click.echo(describe(current_environment()))
    for scale in scales:
        chosen = ("blocked",) if scale >= LARGE else engines or ENGINES[::-1]
        for n, m in SHAPES:
            regular("RR100", round(n * scale), round(m * scale), scale, chosen, rounds)
    if (scale := min(scales)) < LARGE:
        n, m = (round(size * scale) for size in SHAPES[1])
        regular("IR500R", n, m, scale, (), rounds)
        singular("IR50", n, m, round(0.9 * m), rounds)
        singular("IDF2", n, m, None, rounds)


if __name__ == "__main__":
    main()
