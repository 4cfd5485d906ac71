"""Mehrotra's predictor-corrector method for a convex quadratic program, on abskkt. Copy it.

    python experiments/examples/interior_point.py PROGRAM.mat [METHOD]

minimizes ½xᵀPx + qᵀx subject to l ≤ Ax ≤ u, from a MATLAB file with these names. Each step
factors one KKT matrix of the same pattern, and solves with it twice (Nocedal and Wright,
Numerical Optimization, 2nd edition, Algorithm 16.4).
"""

import sys
from collections.abc import Callable
from inspect import signature
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.io import loadmat

import abskkt

Vector = Any
Matrix = Any
Solve = Callable[[Vector, Vector], tuple[Vector, Vector]]  # (b, c) to (x, y)
Factor = Callable[[Matrix, Matrix, Vector], Solve]  # from B, A and the diagonal of C
INFINITE = 9e19


def with_abskkt(method: str = "quick") -> Factor:
    """This is all that the loop knows of abskkt."""
    factors: abskkt.Factorization | None = None

    def factor(B: Matrix, A: Matrix, C: Vector) -> Solve:
        nonlocal factors
        if factors is None:
            factors = abskkt.factor(B, A, C=C, method=method)
        else:
            factors = factors.refactor(B, A, C=C)
        step = factors
        has_redundant_rows = step.redundant is not None and len(step.redundant) > 0

        def solve(b: Vector, c: Vector) -> tuple[Vector, Vector]:
            # Once c is little but rounding noise, redundant rows disagree. auto then fits them.
            solution = step.solve(b, c, least_squares=has_redundant_rows)
            return solution.x, solution.y

        return solve

    return factor


class Program(NamedTuple):
    """min ½xᵀPx + qᵀx subject to Ex = e and Gx ≤ h. The first `bounds` rows of G have one entry."""

    P: Matrix
    q: Vector
    E: Matrix
    e: Vector
    G: Matrix
    h: Vector
    bounds: int


class Result(NamedTuple):
    x: Vector
    objective: float
    steps: int
    converged: bool


def read_program(path: str) -> Program:
    # SciPy 1.18 warns unless it is told which sparse type to give; 1.12 cannot be told.
    options = {"spmatrix": False} if "spmatrix" in signature(loadmat).parameters else {}
    stored = loadmat(path, **options)
    P, A = (sparse.csr_array(stored[name]).astype(float) for name in "PA")
    q, lower, upper = (stored[name].astype(float).ravel() for name in "qlu")
    equal = lower == upper
    above, below = ~equal & (upper < INFINITE), ~equal & (lower > -INFINITE)
    G, h = (
        sparse.csr_array(sparse.vstack([A[above], -A[below]])),
        np.r_[upper[above], -lower[below]],
    )
    is_bound = np.diff(G.indptr) == 1
    order = np.argsort(~is_bound, kind="stable")
    return Program(P, q, A[equal], upper[equal], G[order], h[order], int(is_bound.sum()))


def minimize(program: Program, factor: Factor, tolerance: float = 1e-8, most: int = 150) -> Result:
    """The slacks s = h − Gx and their multipliers z stay positive; y belongs to Ex = e."""
    P, q, E, e, G, h, k = program
    bound, A = G[:k], sparse.csr_array(sparse.vstack([E, G[k:]]))
    hessian = sparse.csr_array(P + sparse.identity(len(q)))  # for its pattern, which never changes
    is_diagonal = hessian.indices == np.repeat(np.arange(len(q)), np.diff(hessian.indptr))
    curvature = P.diagonal()
    squares, ET, GT, bound_T = (M.T.tocsr() for M in (bound.power(2), E, G, bound))

    def newton(ratio: Vector) -> Callable[[Vector, Vector, Vector], tuple[Vector, Vector, Vector]]:
        """Solve P·dx + Eᵀdy + Gᵀdz = u, E·dx = v and G·dx − ratio·dz = w. Bounds go into B."""
        hessian.data[is_diagonal] = curvature + squares @ (1 / ratio[:k])
        solve = factor(hessian, A, np.r_[np.zeros(len(e)), ratio[k:]])

        def direction(u: Vector, v: Vector, w: Vector) -> tuple[Vector, Vector, Vector]:
            dx, dual = solve(u + bound_T @ (w[:k] / ratio[:k]), np.r_[v, w[k:]])
            return dx, dual[: len(e)], np.r_[(bound @ dx - w[:k]) / ratio[:k], dual[len(e) :]]

        return direction

    x, y, z = newton(np.ones(len(h)))(-q, e, h)
    s, z = (v + max(-1.5 * v.min(), 0) + 1 for v in (-z, z))
    for step in range(most + 1):
        Px, Ex, Gx = P @ x, E @ x, G @ x
        u, v, w = -(Px + q + ET @ y + GT @ z), e - Ex, h - Gx - s
        objective, gap = float(x @ (Px / 2 + q)), float(s @ z)
        dual = _size(u) / _size(1, Px, q)
        primal = _size(v, w) / _size(1, e, h, Gx)
        converged = max(primal, dual, gap / _size(1, objective)) <= tolerance
        if converged or step == most:
            break
        direction = newton(s / z)
        _, _, dz = direction(u, v, w + s)  # the predictor aims at s·z = 0
        ds = -s - s / z * dz
        length = _longest(s, ds, z, dz)
        centre = ((s + length * ds) @ (z + length * dz) / gap) ** 3 * gap / len(h)
        aim = (centre - ds * dz) / z - s
        dx, dy, dz = direction(u, v, w - aim)
        ds = aim - s / z * dz
        length = 0.99 * _longest(s, ds, z, dz)
        x, y, s, z = x + length * dx, y + length * dy, s + length * ds, z + length * dz
    return Result(x, objective, step, converged)


def _size(*vectors: Vector) -> float:
    return max(float(np.max(np.abs(vector), initial=0)) for vector in vectors)


def _longest(s: Vector, ds: Vector, z: Vector, dz: Vector) -> float:
    """The longest step up to 1 that keeps s and z nonnegative."""
    return 1 / max(1.0, float((-ds / s).max()), float((-dz / z).max()))


if __name__ == "__main__":
    result = minimize(read_program(sys.argv[1]), with_abskkt(*sys.argv[2:]))
    verdict = "converged" if result.converged else "did not converge"
    print(f"{verdict} in {result.steps} steps; the objective is {result.objective:.8g}")
