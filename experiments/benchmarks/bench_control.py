"""The parts of the benchmark on control and smoothing: an ADMM loop, and long chains."""

import statistics
import warnings
from collections.abc import Callable
from functools import partial

import control
import numpy as np
import pages
import peers
from bench_iteration import exact_residual
from control import Chain
from racing import duration, in_turns, megabytes, timer
from scipy import sparse
from scipy.linalg import LinAlgWarning
from scipy.sparse.linalg import splu

import abskkt
from abskkt.core.arrays import EPS, Array

HORIZONS = (35, 713)  # steps of the control problem, for orders 502 and 9,994
ITERATIONS = 20
REPEATED_SOLVES = 100_000
OURS = {
    "`quick`": ("quick", True),
    "`quick`, `refine=False`": ("quick", False),
    "`auto`": ("auto", True),
}

Answer = Array | abskkt.Solution  # a peer gives z, which is x and then y


def true_solution(system: Chain) -> Array:
    """z to about the last digit, without abskkt: `splu` on a balanced K, and exact residuals."""
    K, f = system.whole()
    w, z = np.ones(len(f)), np.zeros(len(f))
    for _ in range(20):  # Ruiz's scaling
        w /= np.sqrt(abs(sparse.diags(w) @ K @ sparse.diags(w)).max(axis=1).toarray().ravel())
    solve = splu(sparse.csc_array(sparse.diags(w) @ K @ sparse.diags(w))).solve
    for _ in range(40):
        step = w * solve(w * exact_residual(K, z, f))
        z += step
        if _size(step[: len(system.b)]) <= EPS * _size(z[: len(system.b)]):
            return z
    raise ArithmeticError("refinement does not converge, so the errors cannot be measured")


def _size(v: Array) -> float:
    return float(np.abs(v).max())


def judged(run: Callable[[], Answer], system: Chain, truth: Array) -> tuple[str, str]:
    """The relative error of x, with a note of any warning; and the relative residual."""
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always", LinAlgWarning)
        answer = run()
    z = np.r_[answer.x, answer.y] if isinstance(answer, abskkt.Solution) else answer
    (K, f), n = system.whole(), len(system.b)
    error = _size((z - truth)[:n]) / _size(truth[:n])
    note = ", warns" if any(each.category is LinAlgWarning for each in said) else ""
    return f"{error:.0e}{note}", f"{_size(f - K @ z) / _size(f):.0e}"


def _further_solves(systems: list[Chain]) -> dict[str, list[Callable[[], Answer]]]:
    """For each solver, a call for each right-hand side. K is factored already."""
    import qdldl

    (B, A, _, _, C), (K, _) = systems[0], systems[0].whole()
    others = {"splu": splu(K), "QDLDL": qdldl.Solver(sparse.triu(K, format="csc"), upper=True)}
    calls: dict[str, list[Callable[[], Answer]]] = {
        name: [partial(factors.solve, np.r_[each.b, each.c]) for each in systems]
        for name, factors in others.items()
    }
    for name, (method, refine) in OURS.items():
        factors = abskkt.factor(B, A, C=C, method=method)
        calls[name] = [partial(factors.solve, each.b, each.c, refine=refine) for each in systems]
    return calls


def _call_all(calls: list[Callable[[], Answer]], count: int) -> None:
    for number in range(count):
        calls[number % len(calls)]()


def _many_solves(horizon: int, count: int) -> Callable[[], None]:
    warnings.simplefilter("ignore", LinAlgWarning)  # this runs in a process of its own
    solves = _further_solves(control.admm_systems(horizon, ITERATIONS))
    calls = solves["`quick`"] + solves["`quick`, `refine=False`"]
    _call_all(calls, len(calls))
    return partial(_call_all, calls, count)


def admm(rounds: int) -> str:
    lines = []
    for horizon in HORIZONS:
        systems = control.admm_systems(horizon, ITERATIONS)
        solves, truth = _further_solves(systems), true_solution(systems[-1])
        timers = {name: timer(partial(_call_all, own, ITERATIONS)) for name, own in solves.items()}
        seconds = in_turns(timers, 5 * rounds)
        for name, own in seconds.items():
            ratios = (f"{own / seconds[peer]:.2f}" for peer in ("splu", "QDLDL"))
            accuracy = judged(solves[name][-1], systems[-1], truth)
            lines.append([f"{len(truth):,}", name, duration(own / ITERATIONS), *ratios, *accuracy])
    headers = ["n + m", "Solver", "One solve", "Over splu", "Over QDLDL", "Error of x", "Residual"]
    growth = megabytes(_many_solves, HORIZONS[0], REPEATED_SOLVES)
    return (
        f"{pages.grid(headers, lines)}\n\nOver {REPEATED_SOLVES:,} solves by `quick` at order "
        f"{lines[0][0]}, half of them refined, peak memory grows by {max(growth, 0):.1f} MB."
    )


def _whole_solves(system: Chain) -> dict[str, Callable[[], Answer]]:
    """For each solver, a call that factors and solves. The peers get K assembled."""
    import qdldl

    (B, A, b, c, C), (K, f) = system, system.whole()
    upper = sparse.triu(peers.shifted(K, len(b), peers.SHIFT), format="csc")
    return {
        "splu": lambda: splu(K).solve(f),
        "QDLDL": lambda: np.r_[peers.refined(K, qdldl.Solver(upper, upper=True).solve, b, c)],
        "quick": lambda: abskkt.solve(B, A, b, c, C=C, method="quick"),
        "auto": lambda: abskkt.solve(B, A, b, c, C=C),
    }


def chains(rounds: int) -> str:
    lines, times = [], []
    for name, make in control.CHAINS.items():
        system = make()
        solves, truth = _whole_solves(system), true_solution(system)
        seconds = in_turns({own: timer(run) for own, run in solves.items()}, rounds)
        cells = [
            f"{duration(seconds[own])}; {judged(run, system, truth)[0]}"
            for own, run in solves.items()
        ]
        lines.append([name, f"{len(truth):,}", *cells, f"{seconds['auto'] / seconds['splu']:.2f}"])
        times.append(seconds)
    auto, quick, qdldl = (
        statistics.geometric_mean(seconds[own] / seconds["splu"] for seconds in times)
        for own in ("auto", "quick", "QDLDL")
    )
    return (
        f"{pages.grid(['', 'n + m', *times[0], 'auto over splu'], lines)}\n\n"
        f"Geometric means of the times over splu's: `auto` {auto:.2f}, `quick` {quick:.2f}, "
        f"QDLDL {qdldl:.2f}."
    )
