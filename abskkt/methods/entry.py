"""`solve` and `factor`: check the input, then hand it to a method."""

from dataclasses import replace

import numpy as np

from abskkt.arrays import EPS, Array, as_tolerance
from abskkt.errors import InputError
from abskkt.limits import require_order
from abskkt.methods.auto import Auto
from abskkt.methods.factorization import Factorization, as_vectors, require_finite
from abskkt.methods.table import Method, find_method
from abskkt.system import Solution, System, make_right_hand_sides, make_system, rounding_of_sides


def solve(
    B: object,
    A: object,
    b: object,
    c: object,
    *,
    method: str = "auto",
    engine: str = "blocked",
    tolerance: float | None = None,
) -> Solution:
    """Solve [[B, Aᵀ], [A, 0]]·[x; y] = [b; c], for a symmetric n × n B and an m × n A.

    The result has `x`, `y` and the `rank` of the whole matrix. The default method, "auto", refines
    to full accuracy, gives a singular system its solution of least 2-norm, and also sets
    `inertia`, `minimizer`, `error_bound` and `path`. Its `tolerance` is the relative change in the
    entries within which a dependence counts as exact.

    The paper's methods are "mod.huang", "impl.lu8", "impl.lu9", "lu lapack", "range space" and
    "null space"; `engine` is "blocked" or "paper". No argument is ever changed.

    Raises `InputError` for bad input, `IncompatibleError` if there is no solution, and
    `BreakdownError` if the method gives no finite answer.
    """
    chosen = find_method(method)
    engine = chosen.engine(engine)
    system = make_system(B, A)
    top, bottom = make_right_hand_sides(system, b, c)
    require_order(system.n, system.m, copies=1)
    tolerance, rounding = _tolerance(chosen, tolerance), rounding_of_sides(b, c)
    return solve_checked(system, top, bottom, chosen, engine, tolerance, rounding)


def factor(
    B: object,
    A: object,
    *,
    method: str = "auto",
    engine: str = "blocked",
    tolerance: float | None = None,
) -> Factorization:
    """Factor once; the result's `solve(b, c)` then takes O((n + m)²) for each right-hand side.

    The arguments are those of `solve`. Changing B or A afterwards does not affect the result.
    """
    chosen = find_method(method)
    if chosen.engine(engine) == "paper":
        raise InputError(
            "the paper engine keeps no factors: use engine='blocked' with factor, or call solve"
        )
    tolerance = _tolerance(chosen, tolerance)
    system = make_system(B, A)
    require_order(system.n, system.m, copies=1 + chosen.blocked.reads_system_again)
    if chosen.blocked.reads_system_again:
        system = replace(system, B=system.B.copy("K"), A=system.A.copy("K"))
    with np.errstate(all="ignore"):
        return _factor(system, chosen, tolerance)


def solve_checked(
    system: System,
    b: Array,
    c: Array,
    method: Method,
    engine: str,
    tolerance: float | None = None,
    rounding: float = EPS,
) -> Solution:
    """Solve for checked matrices b and c. Only `auto` looks at the last two arguments."""
    with np.errstate(all="ignore"):
        if engine == "blocked" or method.paper is None:
            return as_vectors(
                require_finite(_factor(system, method, tolerance).solve_rounded(b, c, rounding))
            )
        if b.shape[1] != 1:
            raise InputError("the paper engine takes one right-hand side; use engine='blocked'")
        return require_finite(method.paper(system, b[:, 0], c[:, 0]))


def _factor(system: System, method: Method, tolerance: float | None) -> Factorization:
    return Auto(system, tolerance) if method.blocked is Auto else method.blocked(system)


def _tolerance(method: Method, tolerance: float | None) -> float | None:
    if tolerance is None:
        return None
    if method.blocked is not Auto:
        raise InputError(f"only auto takes a tolerance; {method.name} runs as the paper has it")
    return as_tolerance(tolerance)
