"""The parts of the benchmark that run on one thread, against the solvers made for such work."""

import math
import os
import statistics
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from pathlib import Path

import applied
import bench_dense
import interior_point
import numpy as np
import pages
import peers
from racing import Contender, duration, megabytes, race

import abskkt
from abskkt.core.arrays import Array, Sparse
from abskkt.kernels.sparse import mumps

WITH_INEQUALITIES = (
    *("CONT-050", "CONT-200", "CVXQP2_M", "CVXQP3_M", "DUAL1"),
    *("GOULDQP3", "HS21", "QPCBLEND", "QPCSTAIR"),
)
LOOPS: dict[str, Callable[[], interior_point.Factor]] = {
    "splu": peers.with_splu,
    "QDLDL": peers.with_qdldl,
    "quick": partial(interior_point.with_abskkt, "quick"),
    "auto": partial(interior_point.with_abskkt, "auto"),
}
RATIOS = (("quick", "splu"), ("quick", "QDLDL"), ("auto", "splu"), ("auto", "QDLDL"))
FLOWS = {"2-D": (88, 2), "3-D": (12, 3)}
TWINS: dict[str, Callable[[], applied.Blocks]] = {
    "Stokes flow": partial(applied.stokes, 48),
    "Membrane, a pin repeated": partial(applied.membrane, 210),
    "Network": partial(applied.network, 140),
    "Survey weights": partial(applied.survey, 20_000),
}


def exact_residual(K: Sparse, z: Array, f: Array) -> Array:
    """Halves of 26 bits multiply without rounding, and fsum adds without it."""

    def halves(v: Array) -> tuple[Array, Array]:
        high = (2**27 + 1) * v - ((2**27 + 1) * v - v)
        return high, v - high

    K = K.tocsr()
    terms = np.array([-a * b for a in halves(K.data) for b in halves(z[K.indices])]).T
    rows = (terms[start:stop].ravel().tolist() for start, stop in pairwise(K.indptr))
    return np.array([math.fsum([side, *row]) for side, row in zip(f, rows, strict=True)])


def error_of_x(system: applied.Blocks, C: Array | None, x: Array, y: Array) -> float:
    """The error e solves Ke = r, where r is the exact residual."""
    B, A, b, c = system
    r = exact_residual(peers.assembled(B, A, C), np.r_[x, y], np.r_[b, c])
    error = abskkt.solve(B, A, r[: len(b)], r[len(b) :], C=C, least_squares=True).x
    return float(np.abs(error).max() / np.abs(x + error).max())


def _last_system(program: interior_point.Program) -> tuple[applied.Blocks, Array]:
    factor = LOOPS["quick"]()
    seen: list[tuple[applied.Blocks, Array]] = []

    def recording(B: Sparse, A: Sparse, C: Array) -> interior_point.Solve:
        solve = factor(B, A, C)

        def recorded(b: Array, c: Array) -> tuple[Array, Array]:
            seen[:] = [((B.copy(), A, b, c), C)]
            return solve(b, c)

        return recorded

    interior_point.minimize(program, recording)
    return seen[0]


def _minimize(
    program: interior_point.Program, name: str, results: dict[str, interior_point.Result]
) -> Array:
    results[name] = interior_point.minimize(program, LOOPS[name]())
    return np.asarray(results[name].x)


def _steps(path: Path, name: str) -> Callable[[], object]:
    program = interior_point.read_program(str(path))
    return lambda: interior_point.minimize(program, LOOPS[name](), most=2)


def loop(rounds: int) -> tuple[str, dict[tuple[str, str], float]]:
    """Also the geometric means of our times over the peers', where both converge."""
    if not (folder := os.environ.get("ABSKKT_TEST_DATA")):
        return "ABSKKT_TEST_DATA is not set.", {}
    files = sorted(Path(folder, "barrier-programs").glob("*.mat"))
    files += [Path(folder, "maros-meszaros", f"{name}.mat") for name in WITH_INEQUALITIES]
    lines, seconds = [], []
    for path in files:
        program = interior_point.read_program(str(path))
        results: dict[str, interior_point.Result] = {}
        runs = {name: partial(_minimize, program, name, results) for name in LOOPS}
        contenders = [Contender(name, run, peer=True) for name, run in runs.items()]
        race(contenders, rounds, memory=False)
        seconds.append({c.name: c.seconds for c in contenders if results[c.name].converged})
        (B, A, b, c), C = _last_system(program)
        cells = [
            f"{duration(seconds[-1][name]) if name in seconds[-1] else 'does not converge'}; "
            f"{error_of_x((B, A, b, c), C, *make()(B, A, C)(b, c)):.0e}"
            for name, make in LOOPS.items()
        ]
        lines.append([path.stem, f"{len(b) + len(c):,}", str(results["auto"].steps), *cells])
    means = {
        (ours, peer): statistics.geometric_mean(
            own[ours] / own[peer] for own in seconds if ours in own and peer in own
        )
        for ours, peer in RATIOS
    }
    largest = max(files, key=lambda path: path.stat().st_size)
    sizes = [megabytes(_steps, largest, name) for name in LOOPS]
    lines.append([f"Memory on {largest.stem}", "", "", *(f"{size:.0f} MB" for size in sizes)])
    said = ", ".join(f"`{ours}` {mean:.2f} of {peer}'s" for (ours, peer), mean in means.items())
    table = pages.grid(["", "n + m", "Steps", *LOOPS], lines)
    return f"{table}\n\nGeometric means of the times: {said}.", means


def _by_abskkt(method: str, B: Sparse, A: Sparse, b: Array, c: Array) -> tuple[Array, Array]:
    solution = abskkt.solve(B, A, b, c, method=method)
    return solution.x, solution.y


def _flow(name: str, solver: str) -> Callable[[], tuple[Array, Array]]:
    system = applied.regular_twin(applied.stokes(*FLOWS[name]))
    return partial(peers.by_mumps if solver == "MUMPS" else partial(_by_abskkt, solver), *system)


def flow(rounds: int) -> tuple[str, list[float]]:
    """Also the time of auto over that of MUMPS alone."""
    if not mumps.installed():
        return "The extra `mumps` is not installed.", []
    lines, ratios = [], []
    for name in FLOWS:
        system = applied.regular_twin(applied.stokes(*FLOWS[name]))
        solvers = {"MUMPS": peers.by_mumps} | {m: partial(_by_abskkt, m) for m in ("quick", "auto")}
        contenders = [
            Contender(own, partial(lambda solve, s: np.concatenate(solve(*s)), solve, system), True)
            for own, solve in solvers.items()
        ]
        race(contenders, rounds, memory=False)
        ratios.append(contenders[-1].seconds / contenders[0].seconds)
        cells = [
            f"{duration(each.seconds)}; "
            f"{error_of_x(system, None, *solvers[each.name](*system)):.0e}; "
            f"{megabytes(_flow, name, each.name):.0f} MB"
            for each in contenders
        ]
        lines.append([name, f"{len(system[2]) + len(system[3]):,}", *cells, f"{ratios[-1]:.2f}"])
    return pages.grid(
        ["", "n + m", "MUMPS alone", "quick", "auto", "auto over MUMPS"], lines
    ), ratios


def dense(rounds: int) -> str:
    lines = []
    for n, m in (*bench_dense.SHAPES, (4500, 600)):
        problem = abskkt.generate("RR100", n, m)
        K, f, truth = bench_dense.assembled(problem)
        ours = [
            Contender(own, partial(bench_dense.ours, problem, own)) for own in ("quick", "auto")
        ]
        others = bench_dense.peers(K, f)
        best = race([*ours, *others], rounds * (3 if n < 2000 else 1), truth, memory=False)
        peer = min(others, key=lambda each: each.seconds)
        cells = [f"{each.seconds / best:.2f}; {each.error:.0e}" for each in ours]
        lines.append([str((n, m)), f"{peer.name}, {duration(best)}; {peer.error:.0e}", *cells])
    return pages.grid(["(n, m)", "Fastest peer", "quick", "auto"], lines)


def _twin(name: str, regular: bool) -> Callable[[], Array]:
    system = applied.regular_twin(TWINS[name]()) if regular else TWINS[name]()
    return lambda: abskkt.solve(*system).x


def twins(rounds: int) -> str:
    lines = []
    for name, make in TWINS.items():
        regular, singular = (Contender(str(own), _twin(name, own), own) for own in (True, False))
        best = race([regular, singular], 2 * rounds, memory=False)
        before, after = (megabytes(_twin, name, own) for own in (True, False))
        times = [duration(best), f"{singular.seconds / best:.1f}"]
        order = sum(make()[1].shape)
        lines.append([name, f"{order:,}", *times, f"{before:.0f} MB", f"{after / before:.1f}"])
    return pages.grid(["", "n + m", "Twin's time", "Ratio", "Twin's memory", "Ratio"], lines)
