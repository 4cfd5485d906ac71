"""The dense parts of the benchmark. Each returns a Markdown table."""

import io
from functools import partial

import numpy as np
import pages
import scipy.linalg
from matplotlib.figure import Figure
from racing import Contender, clock, duration, race

import abskkt
from abskkt.api.table import PAPER_METHODS
from abskkt.core.arrays import EPS, Array
from abskkt.kernels import blas
from abskkt.kernels.moves import lower_copy
from abskkt.kernels.symmetric import SymmetricFactors
from abskkt.problems.problem import Problem

SHAPES = ((1000, 900), (1200, 600), (1500, 200))
ORDERS = (5, 18, 60, 180, 600, 1800, 6000)
LARGE = 10  # from this scale on, only the fastest contenders run
TUNING_ORDER = 3000  # DSYSV is tuned on a smaller copy of any larger problem
SCIPY = "scipy.linalg.solve"


def ours(problem: Problem, method: str = "auto", engine: str = "blocked") -> Array:
    solution = abskkt.solve(
        problem.B, problem.A, problem.b, problem.c, method=method, engine=engine
    )
    return np.concatenate([solution.x, solution.y])


def assembled(problem: Problem) -> tuple[Array, Array, Array]:
    assert problem.x is not None and problem.y is not None
    f, z = np.concatenate([problem.b, problem.c]), np.concatenate([problem.x, problem.y])
    return problem.system.assemble(), f, z


def dsysv(K: Array, f: Array, lower: int, block: int) -> Array:
    z: Array = scipy.linalg.lapack.dsysv(K, f, lower=lower, lwork=block * len(K))[2]
    return z


def peers(K: Array, f: Array) -> list[Contender]:
    """DSYSV comes first, with the triangle and the block size that suit it best."""
    sample = K
    if len(K) > TUNING_ORDER:  # keep the proportions of the blocks
        every = np.linspace(0, len(K) - 1, TUNING_ORDER).astype(int)
        sample = np.asfortranarray(K[np.ix_(every, every)])
    settings = [(lower, block) for lower in (0, 1) for block in (48, 64)]
    runs = [partial(dsysv, sample, f[: len(sample)], *each) for each in settings]
    best = settings[int(np.median([[clock(run)[0] for run in runs] for _ in range(3)], 0).argmin())]
    return [
        Contender("dsysv", partial(dsysv, K, f, *best), peer=True),
        Contender("numpy.linalg.solve", lambda: np.linalg.solve(K, f).astype(float), peer=True),
        Contender(SCIPY, partial(scipy.linalg.solve, K, f, assume_a="sym"), peer=True),
    ]


def by_order(rounds: int) -> tuple[str, dict[int, tuple[float, float]]]:
    """Also, for each order, our time over SciPy's and over the best peer's."""
    lines, ratios = [], {}
    for order in ORDERS:
        problem = abskkt.generate("RR100", order - round(order / 3), round(order / 3))
        K, f, truth = assembled(problem)
        auto, others = Contender("auto", partial(ours, problem)), peers(K, f)
        best = race([auto, *others], rounds * (3 if order < 1000 else 1), truth)
        ratios[order] = auto.seconds / others[-1].seconds, auto.seconds / best
        times = (duration(seconds) for seconds in (auto.seconds, others[-1].seconds, best))
        lines.append([f"{order:,}", *times, *(f"{ratio:.2f}" for ratio in ratios[order])])
    headers = ["n + m", "auto", SCIPY, "Best peer", "auto over SciPy", "auto over best"]
    return pages.grid(headers, lines), ratios


def plot(ratios: dict[int, tuple[float, float]]) -> bytes:
    figure = Figure(figsize=(6.4, 3.6), layout="constrained")
    axes = figure.add_subplot(xscale="log", yscale="log", xlabel="n + m")
    for column, label, marker in ((1, "the best peer", "o"), (0, SCIPY, "s")):
        axes.plot([*ratios], [pair[column] for pair in ratios.values()], marker=marker, label=label)
    axes.axhline(1, color="black", linewidth=0.8)
    axes.set_ylabel("time of auto over the peer's; lower is better")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:,g}")
    axes.grid(color="#e8e8e8", which="both")
    axes.legend(title="against")
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return svg.getvalue()


def repeated(rounds: int) -> str:
    problem = abskkt.generate("RR100", *SHAPES[1])
    K, f, _ = assembled(problem)
    factors, LU, n = abskkt.factor(problem.B, problem.A), scipy.linalg.lu_factor(K), len(problem.B)
    many = np.random.default_rng(0).standard_normal((len(K), 200))

    def again(sides: Array, refine: bool) -> Array:
        return factors.solve(sides[:n], sides[n:], refine=refine).x

    lines = []
    for name, sides, refine in (
        ("One right-hand side", f, True),
        ("200 right-hand sides", many, True),
        ("One, with `refine=False`", f, False),
    ):
        auto = Contender("auto", partial(again, sides, refine))
        peer = Contender("lu_solve", partial(scipy.linalg.lu_solve, LU, sides), peer=True)
        best = race([auto, peer], 3 * rounds)
        lines.append([name, duration(auto.seconds), duration(best), f"{auto.seconds / best:.2f}"])
    return pages.grid(["", "`factor(...).solve`", "`lu_solve`", "Ratio"], lines)


def our_kernel_on_K(K: Array, f: Array) -> Array:
    z = f.copy()
    SymmetricFactors(lower_copy(K), "K").solve(z[:, None])
    return z


def shapes(scale: float, engines: tuple[str, ...], rounds: int) -> tuple[str, list[float]]:
    """Also how many times as fast as the fastest peer auto is at each shape."""
    sizes = [(round(n * scale), round(m * scale)) for n, m in SHAPES]
    cells: dict[str, list[str]] = {}
    gains = []
    for n, m in sizes:
        problem = abskkt.generate("RR100", n, m)
        K, f, truth = assembled(problem)
        auto = Contender("auto", partial(ours, problem))
        contenders = [*peers(K, f)[: 1 if scale >= LARGE else None], auto]
        contenders += [
            Contender(f"{method}, {engine}", partial(ours, problem, method, engine))
            for engine in engines
            for method in (["impl.lu9"] if scale >= LARGE else PAPER_METHODS)
        ]
        contenders.append(Contender("our symmetric kernel on K", partial(our_kernel_on_K, K, f)))
        best = race(contenders, rounds * (2 if scale <= 1 else 1), truth)
        gains.append(best / auto.seconds)
        for each in contenders:
            speed = f"{duration(each.seconds)}, {best / each.seconds:.2f}×"
            cells.setdefault(each.name, []).append(
                f"{speed}; {each.memory / 1e6:.0f} MB, {each.error:.0e}"
            )
    lines = [[name, *own] for name, own in cells.items()]
    return pages.grid(["(n, m)", *map(str, sizes)], lines), gains


def hard(rounds: int) -> str:
    (n, m), lines = SHAPES[1], []
    for matrix, rank_of_A, rank in (
        ("IR500R", None, None),
        ("IR50", 540, n + 540),
        ("IDF2", None, 6),
    ):
        problem = abskkt.generate(matrix, n, m, rank=rank_of_A)
        K, f, truth = assembled(problem)
        if rank is None:
            contenders = peers(K, f)
        else:
            # The solution of least norm is the true one's part in the range of K.
            values, vectors = scipy.linalg.eigh(K, driver="evd")
            span = vectors[:, np.argsort(-np.abs(values))[:rank]]
            truth = blas.product(span, blas.product(span.T, truth))
            contenders = [
                Contender(f"scipy.linalg.lstsq ({driver})", partial(lstsq, K, f, driver), peer=True)
                for driver in ("gelsd", "gelsy")
            ]
        contenders.append(Contender("auto", partial(ours, problem)))
        race(contenders, rounds, truth)
        name = f"{matrix}, A of rank {rank_of_A}" if rank_of_A else matrix
        lines += [
            [name, each.name, duration(each.seconds), f"{each.error:.0e}"] for each in contenders
        ]
    return pages.grid(["Problem", "Solver", "Time", "Error"], lines)


def lstsq(K: Array, f: Array, driver: str) -> Array:
    z: Array = scipy.linalg.lstsq(K, f, cond=len(K) * EPS, lapack_driver=driver)[0]
    return z
