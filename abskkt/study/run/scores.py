"""The figures by which an answer is judged. A sparse system stays sparse, except for κ."""

import math
from typing import Any

import numpy as np
import scipy.linalg
from scipy.linalg.lapack import dsycon, dsytrf, dsytrf_lwork

from abskkt.core.arrays import Array, is_sparse
from abskkt.core.limits import MAX_ORDER, fits
from abskkt.core.system import AnySystem, Solution
from abskkt.kernels import blas
from abskkt.problems.problem import Problem


def residual_error(problem: Problem, solution: Solution) -> float:
    """‖Kz − f‖∞ / ‖f‖∞"""
    x, y = solution.x, solution.y
    with np.errstate(all="ignore"):
        top, bottom = _product(problem.B, x) + _product(problem.A.T, y), _product(problem.A, x)
        if problem.C is not None:
            bottom -= _product(problem.C, y)
        return _relative_gap(np.concatenate([top, bottom]), np.concatenate([problem.b, problem.c]))


def solution_error(solution: Solution, truth: Array) -> float:
    """‖z − z*‖∞ / ‖z*‖∞"""
    with np.errstate(all="ignore"):
        return _relative_gap(np.concatenate([solution.x, solution.y]), truth)


def block_errors(solution: Solution, truth: Array) -> tuple[float, float | None]:
    """‖x − x*‖∞ / ‖x*‖∞, and the same for y; None for y if there are no constraints."""
    x, y = np.split(truth, [len(solution.x)])
    with np.errstate(all="ignore"):
        return _relative_gap(solution.x, x), _relative_gap(solution.y, y) if len(y) else None


def objective(problem: Problem, x: Array) -> float:
    """½xᵀBx − bᵀx, with the constant of a quadratic program."""
    with np.errstate(all="ignore"):
        value = blas.dot(x, _product(problem.B, x) / 2 - problem.b)
    return (problem.objective_constant or 0) + value


def condition_number(system: AnySystem) -> float | None:
    """κ₂(K), from the eigenvalues of the symmetric K; None if a dense K does not fit."""
    if (K := _dense_matrix(system)) is None:
        return None
    sizes = np.abs(scipy.linalg.eigvalsh(K, overwrite_a=True, check_finite=False))
    return float(sizes.max()) / float(sizes.min()) if sizes.min() > 0 else math.inf


def paper_condition(system: AnySystem) -> float | None:
    """(max|A| + max|B|)·‖K⁻¹‖₁, which the paper prints; None if a dense K does not fit.

    The norm is DSYCON's estimate, as a user of DSPSV would have had it.
    """
    if (K := _dense_matrix(system)) is None:
        return None
    blocks = K[: system.n, : system.n], K[system.n :, : system.n]
    size = sum(float(max(M.max(initial=0), -M.min(initial=0))) for M in blocks)
    work, _ = dsytrf_lwork(len(K), lower=1)
    factors, pivots, singular = dsytrf(K, lower=1, lwork=int(work), overwrite_a=1)
    reciprocal = 0 if singular else float(dsycon(factors, pivots, size, lower=1)[0])
    return 1 / reciprocal if reciprocal > 0 else math.inf


def _dense_matrix(system: AnySystem) -> Array | None:
    order = system.n + system.m
    if order > MAX_ORDER or not fits(8 * order**2):
        return None
    K: Any = system.assemble()
    dense: Array = K.toarray(order="F") if is_sparse(K) else K
    return dense


def _product(M: Any, v: Array) -> Array:
    product: Array = M @ v if is_sparse(M) else blas.product(M, v)
    return product


def _relative_gap(found: Array, wanted: Array) -> float:
    return float(np.abs(found - wanted).max() / (np.abs(wanted).max() or 1))
