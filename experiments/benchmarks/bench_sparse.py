"""The sparse part of the benchmark."""

import math
import os
import statistics
from collections.abc import Callable
from pathlib import Path

import applied
import numpy as np
import pages
from racing import Contender, duration, megabytes, race
from scipy import sparse
from scipy.sparse.linalg import spsolve

import abskkt
from abskkt.core.arrays import Array, Sparse
from abskkt.files import read_problem

PROGRAMS = ("AUG2DC", "DTOC3", "CONT-050", "CONT-200", "CVXQP3_M")
MESH_ORDERS = (10**4, 10**5, 10**6)


def mesh(order: int) -> tuple[Sparse, Sparse, Array, Array]:
    """The flow of least energy over a square grid: arcs are unknowns, and nodes constraints."""
    A, rng = (
        applied.incidence(round(math.sqrt(order / 3)))[1:],
        np.random.default_rng(0),
    )  # grounded
    m, n = A.shape
    return sparse.diags(rng.uniform(1, 10, n)), A, rng.standard_normal(n), rng.standard_normal(m)


def contenders(source: Path | int) -> tuple[list[Contender], int]:
    """auto and spsolve on a program's file or on a mesh, and the order of K."""
    if isinstance(source, int):
        B, A, b, c = mesh(source)
    else:
        problem = read_problem(source, equalities_only=True)
        B, A, b, c = problem.B, problem.A, problem.b, problem.c
    K, f, solve = sparse.bmat([[B, A.T], [A, None]], "csc"), np.concatenate([b, c]), abskkt.solve
    K.eliminate_zeros()
    auto = Contender("auto", lambda: solve(B, A, b, c).x)
    return [auto, Contender("spsolve", lambda: spsolve(K, f), peer=True)], len(f)


def _run(source: Path | int, which: int) -> Callable[[], Array]:
    return contenders(source)[0][which].run


def program_files() -> list[Path]:
    """Maros–Mészáros programs whose equalities give a regular sparse K; none without the data."""
    folder = os.environ.get("ABSKKT_TEST_DATA")
    return [Path(folder, "maros-meszaros", f"{name}.mat") for name in PROGRAMS] if folder else []


def table(rounds: int) -> str:
    files = program_files()
    sources: list[Path | int] = [*files, *MESH_ORDERS]
    lines, ratios = [], []
    for source in sources:
        (auto, peer), order = contenders(source)
        race([auto, peer], rounds * (2 if order < 50_000 else 1), memory=False)
        ours, theirs = (megabytes(_run, source, which) for which in (0, 1))
        ratios.append(auto.seconds / peer.seconds)
        times = [duration(auto.seconds), duration(peer.seconds), f"{ratios[-1]:.2f}"]
        sizes = [f"{ours:.0f} MB", f"{theirs:.0f} MB", f"{ours / max(theirs, 1):.2f}"]
        lines.append(
            [source.stem if isinstance(source, Path) else "mesh", f"{order:,}", *times, *sizes]
        )
    headers = ["", "n + m", "auto", "spsolve", "Ratio", "auto's memory", "spsolve's", "Ratio"]
    if not files:
        return pages.grid(headers, lines) + "\n\nABSKKT_TEST_DATA is not set."
    mean = statistics.geometric_mean(ratios[: len(files)])
    summary = f"The geometric mean of the ratios of times on the five programs is {mean:.2f}."
    return f"{pages.grid(headers, lines)}\n\n{summary}"
