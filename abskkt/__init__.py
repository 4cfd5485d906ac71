"""Solve KKT systems [[B, Aᵀ], [A, −C]]·[x; y] = [b; c], and compare methods on them."""

from importlib import import_module
from typing import TYPE_CHECKING

from abskkt.version import __version__ as __version__

if TYPE_CHECKING:
    from abskkt.abaffian.linear import LinearSolution, solve_linear
    from abskkt.api.entry import factor, solve
    from abskkt.api.load import load
    from abskkt.api.own.variant import abs_method
    from abskkt.comparison import Comparison, compare
    from abskkt.core.factorization import Factorization
    from abskkt.core.system import Inertia, Solution
    from abskkt.errors import BreakdownError, IncompatibleError, InputError
    from abskkt.problems.families import generate
    from abskkt.problems.problem import Problem

__all__ = [
    "BreakdownError",
    "Comparison",
    "Factorization",
    "IncompatibleError",
    "Inertia",
    "InputError",
    "LinearSolution",
    "Problem",
    "Solution",
    "abs_method",
    "compare",
    "factor",
    "generate",
    "load",
    "solve",
    "solve_linear",
]

# Loaded on first use, so that `abskkt --help` does not wait for NumPy and SciPy.
_HOMES = {
    "BreakdownError": "errors",
    "Comparison": "comparison",
    "Factorization": "core.factorization",
    "IncompatibleError": "errors",
    "Inertia": "core.system",
    "InputError": "errors",
    "LinearSolution": "abaffian.linear",
    "Problem": "problems.problem",
    "Solution": "core.system",
    "abs_method": "api.own.variant",
    "compare": "comparison",
    "factor": "api.entry",
    "generate": "problems.families",
    "load": "api.load",
    "solve": "api.entry",
    "solve_linear": "abaffian.linear",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'abskkt' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"abskkt.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
