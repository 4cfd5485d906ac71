"""The validated KKT system and its solution."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from abskkt.arrays import EPS, Array, as_columns, as_doubles, as_numbers, require_finite
from abskkt.errors import InputError
from abskkt.limits import require_order

_SINGLE_EPS = float(np.finfo(np.float32).eps)
_TILE = 192  # two tiles fit a core's cache, which makes reading one transposed cheap


@dataclass(frozen=True)
class System:
    """K = [[B, Aᵀ], [A, 0]]: finite, read-only, with B exactly symmetric and in Fortran order."""

    B: Array
    A: Array
    rounding: float = EPS  # the relative spacing of the numbers that the entries were given in

    @property
    def n(self) -> int:
        return len(self.B)

    @property
    def m(self) -> int:
        return len(self.A)

    def assemble(self) -> Array:
        n = self.n
        K = np.zeros((n + self.m, n + self.m), order="F")
        K[:n, :n], K[n:, :n], K[:n, n:] = self.B, self.A, self.A.T
        return K


class Inertia(NamedTuple):
    """How many eigenvalues have each sign."""

    positive: int
    negative: int
    zero: int


@dataclass(frozen=True)
class Solution:
    """x and y are vectors, or matrices with a column for each right-hand side.

    `rank` is that of K; a method that detects none gives n + m. The rest is set by `auto` alone.
    """

    x: Array
    y: Array
    rank: int
    inertia: Inertia | None = None  # of K
    error_bound: float | None = None  # on ‖z − z*‖∞ / ‖z*‖∞, z = (x, y); the worst column
    path: str | None = None  # "implicit LU" or "rank-revealing"
    minimizer: bool | None = None  # whether x minimizes ½xᵀBx − bᵀx subject to Ax = c


def make_system(B: object, A: object) -> System:
    """Check B and A. The caller's arrays are shared where possible, and never written to."""
    require_order(_declared_rows(B), _declared_rows(A), copies=0)
    given = as_numbers(B, "B"), as_numbers([] if A is None else A, "A")
    hessian, constraints = as_doubles(given[0], "B"), as_doubles(given[1], "A")
    if hessian.size == 1 and hessian.ndim < 2:
        hessian = hessian.reshape(1, 1)
    if hessian.ndim != 2 or hessian.shape[0] != hessian.shape[1] or hessian.size == 0:
        raise InputError(
            f"B must be a square matrix of order 1 or more; its shape is {hessian.shape}"
        )
    n = len(hessian)
    if constraints.shape in ((0,), (0, 0), (1, 0)):
        constraints = constraints.reshape(0, n)
    constraints = np.atleast_2d(constraints)
    if constraints.ndim != 2 or constraints.shape[1] != n:
        hint = "; is it transposed?" if constraints.shape[0] == n else ""
        raise InputError(
            f"A has shape {given[1].shape}, but B is {n} × {n}, so A must have {n} columns{hint}"
        )
    require_order(n, len(constraints), copies=0)
    require_finite(constraints, "A")
    hessian = _symmetric(hessian, _rounding(given[0]))
    hessian = hessian if hessian.flags.f_contiguous else hessian.T
    return System(hessian, constraints, max(map(_rounding, given)))


def make_right_hand_sides(system: System, b: object, c: object) -> tuple[Array, Array]:
    """b and c as matrices with a column for each right-hand side."""
    n, m = system.n, system.m
    top = as_columns(b, n, "b", f"B is {n} × {n}")
    bottom = as_columns([] if c is None else c, m, "c", f"A has {m} row{'s' * (m != 1)}")
    if m == 0:
        bottom = np.zeros((0, top.shape[1]))
    if top.shape[1] != bottom.shape[1]:
        raise InputError(
            f"b has {top.shape[1]} columns and c has {bottom.shape[1]}; "
            "each needs one for every right-hand side"
        )
    return top, bottom


def rounding_of_sides(b: object, c: object) -> float:
    """The relative spacing of the numbers in right-hand sides that have passed their checks."""
    return max(_rounding(as_numbers(side, "b")) for side in (b, [] if c is None else c))


def _declared_rows(matrix: object) -> int:
    """Known before a sparse matrix is made dense; 0 for what has no shape yet."""
    shape: tuple[int, ...] = getattr(matrix, "shape", ())
    return shape[0] if len(shape) == 2 else 0


def _rounding(array: NDArray[Any]) -> float:
    """Single-precision entries count as rounded only if some use their last bits."""
    if array.dtype == np.float32 and (array.view(np.uint32) & 0xF).any():
        return _SINGLE_EPS
    return EPS


def _symmetric(B: Array, rounding: float) -> Array:
    """B itself if it is finite and symmetric, its symmetric part if it is so up to rounding."""
    if _is_finite_and_symmetric(B):
        return B
    require_finite(B, "B")
    require_order(len(B), 0, copies=3)
    half = B / 2
    gap = np.abs(half - half.T)
    size = np.sqrt(np.maximum(np.abs(half).max(axis=0), np.abs(half).max(axis=1)))
    one_triangle = not (np.tril(B, -1).any() and np.triu(B, 1).any())
    # A row that is all cancellation noise is judged against the whole matrix.
    noise = 0 if one_triangle else 8 * rounding * size.max() ** 2
    gap -= np.outer(max(1e-12, 64 * rounding) * size, size) + noise
    i, j = np.unravel_index(gap.argmax(), gap.shape)
    if gap[i, j] > 0:
        hint = "; it looks like one triangle, so give both" if one_triangle else ""
        raise InputError(
            f"B is not symmetric{hint}: entry ({i + 1}, {j + 1}) is {float(B[i, j])!r} "
            f"and entry ({j + 1}, {i + 1}) is {float(B[j, i])!r}"
        )
    return as_doubles(half + half.T, "B")


def _is_finite_and_symmetric(B: Array) -> bool:
    """One pass finds both: a NaN or an infinity leaves NaN in B − Bᵀ."""
    B = B if B.flags.c_contiguous else B.T
    with np.errstate(all="ignore"):
        for i in range(0, len(B), _TILE):
            for j in range(0, i + 1, _TILE):
                mirrored = np.array(B[j : j + _TILE, i : i + _TILE].T, order="C")
                mirrored -= B[i : i + _TILE, j : j + _TILE]
                if (mirrored != 0).any():
                    return False
    return True
