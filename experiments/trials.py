"""Measure two design choices: Cholesky for the reduced system, and factoring in float32."""

import statistics
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import click
import numpy as np
import scipy.linalg
from numpy.typing import NDArray
from tabulate import tabulate

import abskkt
from abskkt.arrays import EPS, Array
from abskkt.auto.residual import accurate_residual
from abskkt.auto.scaling import Scaled
from abskkt.kernels import blas
from abskkt.kernels.moves import lower_copy
from abskkt.kernels.symmetric import SymmetricFactors
from abskkt.problems.problem import Problem
from abskkt.study.environment import current_environment, describe

ROUNDS = 5
MOST_STEPS = 30


def medians(*runs: Callable[[], object]) -> list[float]:
    times: list[list[float]] = [[] for _ in runs]
    for _ in range(ROUNDS):
        for run, own in zip(runs, times, strict=True):
            start = time.perf_counter()
            run()
            own.append(time.perf_counter() - start)
    return [statistics.median(own) for own in times]


def cholesky_row(size: int) -> list[object]:
    """−S has the pivots of the definite S, but its diagonal rules Cholesky out."""
    S = abskkt.generate("RR100", size, 0).B + 100 * size * np.eye(size, order="F")
    runs = (partial(lambda M: SymmetricFactors(lower_copy(M), "S"), M) for M in (S, -S))
    with_it, without = medians(*runs)
    return [size, f"{1000 * with_it:.1f}", f"{1000 * without:.1f}"]


def implicit_lu(problem: Problem, kind: type) -> Callable[[Array], Array]:
    """Blocked impl.lu9 on SciPy's wrappers, so that one text serves both precisions."""
    m = len(problem.A)
    LU, pivots = scipy.linalg.lu_factor(problem.A.T.astype(kind), True, False)
    order = np.arange(len(LU))
    for i, k in enumerate(pivots):
        order[[i, k]] = order[[k, i]]
    B: NDArray[Any] = problem.B.T.astype(kind)[order].take(order, axis=1).T
    top = np.asfortranarray(LU[:m])
    trsm, gemm, syr2k = scipy.linalg.get_blas_funcs(("trsm", "gemm", "syr2k"), (B,))
    sytrf, sytrs = scipy.linalg.get_lapack_funcs(("sytrf", "sytrs"), (B,))
    K = trsm(-1, top, LU[m:], side=1, lower=1, diag=1)
    reduced = syr2k(1, K, gemm(0.5, K, B[:m, :m], 1, B[m:, :m]), 1, B[m:, m:], lower=1)
    *factors, _ = sytrf(reduced, lower=1, lwork=64 * len(K), overwrite_a=1)

    def solve(f: Array) -> Array:
        scale = np.abs(f).max() or 1
        rounded: NDArray[Any] = (f / scale).astype(kind)
        b, c = rounded[order], rounded[len(B) :]
        x: NDArray[Any] = np.zeros_like(b)
        x[:m] = trsm(1, top, trsm(1, top, c, trans_a=1), lower=1, trans_a=1, diag=1)
        r = gemm(-1, B, x, 1, b)
        x[m:] = sytrs(*factors, gemm(1, K, r[:m], 1, r[m:]), lower=1)[0]
        x[:m] += gemm(1, K, x[m:], trans_a=1)
        y = trsm(1, top, trsm(1, top, gemm(-1, B, x, 1, b)[:m], lower=1, diag=1))
        z: Array = np.vstack([x[order.argsort()], y]).astype(float) * scale
        return z

    return solve


def refinement_steps(problem: Problem, kind: type) -> int | None:
    """Steps on auto's residual until the answer settles; None if it does not."""
    largest = max(np.abs(problem.B).max(), np.abs(problem.A).max())
    system = Scaled(problem.system.dense(), np.zeros(0, np.int32), largest)
    solve, f = implicit_lu(problem, kind), np.concatenate([problem.b, problem.c])[:, None]
    z, last = solve(f), np.inf
    for count in range(1, MOST_STEPS):
        step = solve(accurate_residual(system, f, z, 0 * z, depth=2)[0])
        z, size = z + step, blas.norm(step[:, 0]) / blas.norm(z[:, 0])
        if size * min(size / last, 1) <= EPS and (count > 1 or size * size <= EPS):
            return count
        if count > 3 and not size < last / 2:
            break
        last = size
    return None


def precision_row(matrix: str, n: int, m: int) -> list[object]:
    problem = abskkt.generate(matrix, n, m)
    runs = [partial(refinement_steps, problem, kind) for kind in (np.float64, np.float32)]
    with np.errstate(all="ignore"):
        cells = [
            (run() or "stalls", f"{t:.2f}") for run, t in zip(runs, medians(*runs), strict=True)
        ]
    return [matrix, n, m, *cells[0], *cells[1]]


def main() -> None:
    click.echo(describe(current_environment()) + "\n")
    rows = [cholesky_row(size) for size in (300, 1800, 3900)]
    click.echo(tabulate(rows, ["order", "Cholesky, ms", "indefinite, ms"], "pipe") + "\n")
    shapes = ((3000, 2700), (3600, 1800), (4500, 600))
    rows = [precision_row("RR100", *shape) for shape in shapes]
    rows += [precision_row(matrix, *shapes[1]) for matrix in ("IDF1", "IR500B", "IR500R")]
    headers = ["matrix", "n", "m", "float64 steps", "s", "float32 steps", "s"]
    click.echo(tabulate(rows, headers, "pipe"))


if __name__ == "__main__":
    main()
