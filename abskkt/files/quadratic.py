"""Quadratic programs: min ½xᵀPx + qᵀx + r subject to l ≤ Ax ≤ u."""

from dataclasses import replace
from typing import Any

import numpy as np

from abskkt.arrays import Array, as_numbers
from abskkt.errors import InputError
from abskkt.files import assemble
from abskkt.files.stored import Stored, Variables, counted, reading
from abskkt.limits import require_memory
from abskkt.problems.problem import Problem

KEYS = ("P", "q", "r", "A", "l", "u", "n", "m")
_INFINITE = 9e19  # the layout writes infinity as about 1e20
_MAX_ROWS = 10**7  # inequalities do not count towards n + m


def from_program(name: str, variables: Variables, equalities_only: bool) -> Problem:
    constrained = not variables.keys().isdisjoint("Alu")
    if missing := [key for key in ("qAlu" if constrained else "q") if key not in variables]:
        raise InputError(
            f"a quadratic program needs P, q, A, l and u; it lacks {', '.join(missing)}"
        )
    parts = {key: variables[key]() for key in "PqrAlu" if key in variables}
    n = assemble.order_of(parts["P"], "P")
    assemble.require_room(n, 0)
    assemble.require_length(parts["q"], "q", n, f"P is {n} × {n}")
    constant = 0.0
    if "r" in parts:
        assemble.require_length(parts["r"], "r", 1, "it is the objective's constant")
        constant = float(assemble.load_vector(parts["r"], "r")[0])
    A, c, dropped = None, None, ""
    if assemble.rows_of(parts.get("A"), n, "P"):
        A, c, dropped = _equalities(parts, n, equalities_only)
    b = 0.0 - assemble.load_vector(parts["q"], "q")  # a plain minus would give −0.0
    with reading(parts["P"].place):
        problem = assemble.from_arrays(name, parts["P"].load(), A, b, c)
    notes = (f"dropped {dropped}; the solution may violate what was dropped",) if dropped else ()
    return replace(problem, objective_constant=constant, warnings=notes)


def _equalities(parts: dict[str, Stored], n: int, drop: bool) -> tuple[Any, Array, str]:
    """A and c, and the count of the other constraints in words."""
    from scipy.sparse import csr_array

    rows = parts["A"].size // n
    if rows > _MAX_ROWS:
        raise parts["A"].misfit(f"the limit is {_MAX_ROWS:,} rows")
    lower, upper = (_limits(parts[key], key, rows) for key in "lu")
    if (empty := np.flatnonzero((lower > upper) | (lower == np.inf) | (upper == -np.inf))).size:
        i = empty[0]
        raise InputError(f"row {i + 1} can never hold: l is {lower[i]:g} and u is {upper[i]:g}")
    equal = lower == upper
    unequal = ~equal & (np.isfinite(lower) | np.isfinite(upper))
    assemble.require_room(n, int(equal.sum()))
    with reading(parts["A"].place):
        A = _unpack(parts["A"])
        if isinstance(A, np.ndarray):
            require_memory(24 * int(np.count_nonzero(A)), "it")
            A = A.reshape(rows, n).astype(np.result_type(A.dtype, np.float32), copy=False)
        A = csr_array(A)
    last = A[max(rows - n, 0) :]
    has_bounds = rows >= n and last.count_nonzero() == n and (last.diagonal() == 1).all()
    bounds = int(unequal[rows - n :].sum()) if has_bounds else 0
    dropped = ""
    if unequal.any():
        dropped = counted(int(unequal.sum()) - bounds, "inequality", "inequalities")
        dropped += f" and bounds on {counted(bounds, 'variable')}" if bounds else ""
        if not drop:
            raise InputError(
                f"this quadratic program has {dropped}, so it is not a KKT system; "
                "pass --equalities-only to drop them"
            )
    return as_numbers(A[np.flatnonzero(equal)], "A"), lower[equal], dropped


def _unpack(stored: Stored) -> Any:
    """The array without the limit on its sides, and still sparse if it was."""
    if stored.is_text:
        raise InputError("it holds text, not numbers")
    return stored.unpack()


def _limits(stored: Stored, key: str, rows: int) -> Array:
    assemble.require_length(stored, key, rows, f"A has {counted(rows, 'row')}")
    with reading(stored.place):
        values = as_numbers(_unpack(stored), key).astype(np.float64).ravel()
        if np.isnan(values).any():
            raise InputError(f"entry {np.isnan(values).argmax() + 1} is NaN")
    return np.where(np.abs(values) > _INFINITE, np.copysign(np.inf, values), values)
