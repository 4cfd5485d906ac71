"""`solve_linear`: any ABS algorithm on a general system Ax = b."""

import reprlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from abskkt.abaffian.huang import ExplicitHuang, FactoredHuang
from abskkt.abaffian.implicit_lu import ImplicitLU, ImplicitLX
from abskkt.abaffian.recurrence import COMPATIBLE, Recurrence, require_compatible
from abskkt.abaffian.scaled import Choice, ScaledABS
from abskkt.abaffian.steps import Callback, as_callback
from abskkt.core.arrays import Array, as_columns, as_doubles, as_tolerance, require_finite
from abskkt.core.labels import KKT, match_frames
from abskkt.core.limits import require_memory, require_order
from abskkt.core.names import look_up
from abskkt.errors import BreakdownError, InputError
from abskkt.kernels import blas

_RECURRENCES: dict[str, Callable[..., Recurrence]] = {
    "huang": partial(ExplicitHuang, passes=1),
    "modified-huang": partial(ExplicitHuang, passes=2),
    "huang-2": partial(FactoredHuang, passes=1),
    "modified-huang-2": partial(FactoredHuang, passes=2),
    "implicit-lu": ImplicitLU,
    "implicit-lx": ImplicitLX,
}
ALGORITHMS = (*_RECURRENCES, "scaled")
_ALIASES = {
    "huang-1": "huang",
    "modified-huang-1": "modified-huang",
    "mod.huang": "modified-huang",
    "mod.huang-2": "modified-huang-2",
    "impl.lu": "implicit-lu",
    "impl.lx": "implicit-lx",
}


@dataclass(frozen=True, repr=False)
class LinearSolution:
    """What `solve_linear` returns. Every solution of Ax = b is x + Hᵀq: the paper's equation (1).

    Attributes
    ----------
    x : ndarray, shape (n,)
        One solution.
    rank : int
        The number of equations that were accepted.
    H : ndarray, shape (n, n)
        The Abaffian: HAᵀ = 0.
    P : ndarray, shape (n, rank)
        The search vectors: the accepted rows of AP are lower triangular. Huang's have unit length.
    skipped : tuple of int
        The dependent equations, counting from 0.

    Examples
    --------
    >>> import abskkt
    >>> line = abskkt.solve_linear([[2, 1]], [4], algorithm="implicit-lu")
    >>> line
    LinearSolution(x=[2. 0.], rank=1, skipped=())
    >>> line.general_solution([0, 2])
    array([1., 2.])
    """

    x: Array
    rank: int
    H: Array
    P: Array
    skipped: tuple[int, ...]

    def __repr__(self) -> str:
        x = np.array2string(self.x, threshold=6, max_line_width=200)
        return f"LinearSolution(x={x}, rank={self.rank}, skipped={reprlib.repr(self.skipped)})"

    def general_solution(self, q: ArrayLike) -> Array:
        """x + Hᵀq, for a vector q of n entries, or for each column of a matrix."""
        column = as_columns(q, len(self.x), "q", "one for each unknown")
        shifted = self.x[:, None] + blas.product(self.H.T, column)
        return shifted[:, 0] if column.shape[1] == 1 else shifted


def solve_linear(
    A: ArrayLike,
    b: ArrayLike,
    *,
    algorithm: str = "modified-huang",
    tolerance: float = 1e-11,
    H1: ArrayLike | None = None,
    x1: ArrayLike | None = None,
    v: Choice | None = None,
    z: Choice | None = None,
    w: Choice | None = None,
    callback: Callback | None = None,
) -> LinearSolution:
    """Solve Ax = b, of any shape and rank, one equation at a time.

    Parameters
    ----------
    A : array_like, shape (m, n)
    b : array_like, shape (m,)
    algorithm : str
        "huang" or "modified-huang" (the paper's Algorithm 1), "huang-2" or "modified-huang-2"
        (Algorithm 2), "implicit-lu" (3), "implicit-lx" (4) or "scaled" (steps (A) to (F)).
        The Huang algorithms give the solution of least 2-norm.
    tolerance : float
        A row a is skipped as dependent if ‖Ha‖ ≤ `tolerance`·‖a‖.
    H1, x1 : array_like, optional
        Where "scaled" starts; I and 0 by default.
    v, z, w : array_like or callable, optional
        The choices of "scaled". Each is a matrix with a column for each equation, or a function
        of the equation's index and the current Abaffian.
    callback : callable, optional
        Called after each equation aᵀx = β with a step, which has `index` (from 0), `a`, `beta`,
        `s`, `skipped`, `p`, `divisor`, `alpha`, `pivot`, and the new `x` and `H`.

    Returns
    -------
    LinearSolution

    Raises
    ------
    IncompatibleError
        If a skipped row does not hold at the solution.
    BreakdownError
        If a divisor is zero, or the answer overflows.
    InputError
        If an argument is malformed.

    Examples
    --------
    >>> import abskkt
    >>> steps = []
    >>> abskkt.solve_linear([[1, 1], [2, 2]], [2, 4], callback=steps.append)
    LinearSolution(x=[1. 1.], rank=1, skipped=(1,))
    >>> [step.skipped for step in steps]
    [False, True]
    """
    name = look_up("algorithm", algorithm, ALGORITHMS, _ALIASES)
    if name != "scaled" and any(choice is not None for choice in (H1, x1, v, z, w)):
        raise InputError(f"{name} fixes H1, x1, v, z and w; to choose them, use algorithm='scaled'")
    tolerance = as_tolerance(tolerance)
    if callback is not None:
        callback = as_callback(callback)
    rows, sides = _checked(A, b)
    m, n = rows.shape
    process: Recurrence
    with np.errstate(all="ignore"):
        if name == "scaled":
            process = ScaledABS((m, n), H1, x1, v, z, w, callback)
            rows, sides, accepted = process.run_scaled(rows, sides, tolerance)
        else:
            process = _RECURRENCES[name](n, m, callback=callback)
            accepted = process.run(rows, sides, tolerance * blas.row_norms(rows))
        x = process.x
        if not np.isfinite(x).all():
            raise BreakdownError(f"{name} gave no finite answer")
        message = "the system is incompatible"
        require_compatible(rows, sides, x, accepted, message, max(COMPATIBLE, tolerance))
    skipped = tuple(np.setdiff1d(np.arange(m), accepted).tolist())
    return LinearSolution(x, process.rank, process.H, process.P, skipped)


def _checked(A: ArrayLike, b: ArrayLike) -> tuple[Array, Array]:
    _, (A, b) = match_frames(None, {"A": KKT["A"], "b": KKT["c"]}, A=A, b=b)
    rows = np.atleast_2d(as_doubles(A, "A"))
    if rows.ndim != 2 or rows.shape[1] == 0:
        raise InputError(f"A must be a matrix with at least one column; its shape is {rows.shape}")
    require_order(rows.shape[1], 0)
    require_memory(32 * rows.shape[1] ** 2, f"a system in {rows.shape[1]:,} unknowns")
    require_finite(rows, "A")
    sides = as_columns(b, len(rows), "b", "one for each row of A")
    if sides.shape[1] != 1:
        raise InputError(f"b must be one right-hand side, not {sides.shape[1]}")
    return rows, sides[:, 0]
