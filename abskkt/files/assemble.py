"""Make a problem out of stored arrays. Shapes are compared before anything is unpacked."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abskkt.arrays import Array, as_doubles, require_finite
from abskkt.checks import make_request, make_system
from abskkt.errors import InputError
from abskkt.files.stored import NO_NUMBERS, Stored, counted, reading
from abskkt.limits import require_memory, require_order
from abskkt.names import printable
from abskkt.problems.problem import Problem
from abskkt.system import Shape

_COPIES = 2  # the arrays, and the factors that any method makes of them


def from_arrays(name: str, B: Any, A: NDArray[Any] | None, b: Array, c: Array | None) -> Problem:
    # One layout for A, so that no result depends on the format that it came in.
    system = make_system(B, None if A is None else np.ascontiguousarray(A))
    request = make_request(system.n, system.m, b, c)
    return Problem(name, system, request.b[:, 0], request.c[:, 0], rounding=request.rounding)


def require_room(n: int, m: int) -> None:
    require_order(n, m)
    require_memory(8 * _COPIES * (n + m) ** 2, Shape(n, m).describe())


def order_of(matrix: Stored, role: str) -> int:
    order = matrix.shape[0] if matrix.shape else 1
    if matrix.size == 0 or (matrix.shape != (order, order) and matrix.size != 1):
        raise matrix.misfit(f"{role} must be a square matrix of order 1 or more")
    return order


def rows_of(matrix: Stored | None, n: int, hessian: str = "B") -> int:
    """How many constraints `matrix` holds."""
    if matrix is None or matrix.shape in ((0,), (0, 0), (1, 0)):
        return 0
    rows, columns = (1, 1, *matrix.shape)[-2:]
    if len(matrix.shape) > 2 or columns != n:
        hint = " (is it transposed?)" if rows == n else ""
        raise matrix.misfit(f"{hessian} is {n} × {n}, so A must have {counted(n, 'column')}{hint}")
    return rows


def require_length(vector: Stored, role: str, length: int, reason: str) -> None:
    if vector.size != length or (length and max(vector.shape, default=1) != length):
        several = len(vector.shape) == 2 and vector.shape[0] == length and role in "bcf"
        note = " (a file holds one right-hand side)" if several else ""
        entries = counted(length, "entry", "entries")
        raise vector.misfit(f"{role} must be a vector of {entries}, since {reason}{note}")


def load_vector(vector: Stored, role: str) -> Array:
    with reading(vector.place):
        values = as_doubles(vector.load(), role).ravel()
        require_finite(values, role)
    return values


def from_parts(name: str, parts: Mapping[str, Stored]) -> Problem:
    """`parts` holds B and b, and may hold A, c and the true x and y."""
    n = order_of(parts["B"], "B")
    m = rows_of(parts.get("A"), n)
    with reading(parts["B"].place):
        require_room(n, m)
    if m and "c" not in parts:
        raise InputError("there is A but no c; give both, or neither")
    if "A" not in parts and "c" in parts and parts["c"].size:
        raise InputError("there is c but no A; give both, or neither")
    sizes = dict.fromkeys("bx", (n, f"B is {n} × {n}"))
    sizes |= dict.fromkeys("cy", (m, f"A has {counted(m, 'row')}"))
    given = [role for role in "bcxy" if role in parts]
    for role in given:
        require_length(parts[role], role, *sizes[role])
    vectors = {role: load_vector(parts[role], role) for role in given}
    A = parts["A"].load() if m else None
    if A is not None:
        with reading(parts["A"].place):
            require_finite(np.atleast_2d(as_doubles(A, "A")), "A")
    with reading(parts["B"].place):
        problem = from_arrays(name, parts["B"].load(), A, vectors["b"], vectors.get("c"))
    x, y = vectors.get("x"), vectors.get("y", None if m else np.zeros(0))
    notes: tuple[str, ...] = ()
    if "A" in parts and parts["A"].hint == NO_NUMBERS:  # a failed export looks the same
        notes += (printable(f"{parts['A'].place} is empty, so there are no constraints"),)
    if x is None or y is None:
        if x is not None or (y is not None and m):
            notes += ("the true solution is ignored, because it needs both x and y",)
        x = y = None
    return Problem(name, problem.system, problem.b, problem.c, x, y, warnings=notes)


def from_whole(name: str, matrix: Stored, rhs: Stored, n: int) -> Problem:
    order = order_of(matrix, "K")
    require_length(rhs, "f", order, f"K is {order} × {order}")
    with reading(matrix.place):
        _require_split(order, n)
        f = load_vector(rhs, "f")
        return _split(name, matrix.load().reshape(order, order), f, n)


def from_augmented(name: str, table: Stored, n: int) -> Problem:
    if len(table.shape) != 2 or table.shape[1] != table.shape[0] + 1:
        raise table.misfit(
            "[K | f] has one more column than rows (for K alone, pass --kkt, --rhs and --n)"
        )
    _require_split(table.shape[0], n)
    both = table.load()
    return _split(name, both[:, :-1], as_doubles(both[:, -1], "f"), n)


def _require_split(order: int, n: int) -> None:
    if not 1 <= n <= order:
        raise InputError(f"n = {n} is out of range: it must be from 1 to {order}, the order of K")
    require_room(n, order - n)


def _split(name: str, K: NDArray[Any], f: Array, n: int) -> Problem:
    require_finite(K, "K")
    if (rows := np.flatnonzero(K[n:, n:].any(axis=1))).size:
        i = n + rows[0]
        j = n + np.flatnonzero(K[i, n:])[0]
        raise InputError(
            f"with n = {n}, the lower right block of K must be zero, but entry "
            f"({i + 1}, {j + 1}) is {float(K[i, j])!r}; is n right?"
        )
    tolerance = max(1e-12, 64 * float(np.finfo(K.dtype).eps)) if K.dtype.kind == "f" else 0
    for row in range(n, len(K)):
        left, top = K[row, :n].astype(np.float64), K[:n, row].astype(np.float64)
        if (apart := np.flatnonzero(np.abs(left - top) > tolerance * np.abs(left))).size:
            one_triangle = not (K[n:, :n].any() and K[:n, n:].any())
            hint = "; it looks like one triangle, so give both" if one_triangle else ""
            j = apart[0]
            raise InputError(
                f"K is not symmetric{hint}: entry ({row + 1}, {j + 1}) is {float(left[j])!r} "
                f"and entry ({j + 1}, {row + 1}) is {float(top[j])!r}"
            )
    return from_arrays(name, np.array(K[:n, :n], order="F"), K[n:, :n], f[:n], f[n:])
