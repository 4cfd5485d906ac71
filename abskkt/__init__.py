"""Solve KKT systems [[B, Aᵀ], [A, −C]]·[x; y] = [b; c], and compare methods on them."""

import sys
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from abskkt.version import __version__ as __version__

if TYPE_CHECKING:
    from abskkt.abaffian.linear import LinearSolution, solve_linear
    from abskkt.compare import Comparison, compare
    from abskkt.errors import BreakdownError, IncompatibleError, InputError
    from abskkt.method import Factorization
    from abskkt.problems.families import generate
    from abskkt.problems.problem import Problem
    from abskkt.solvers.entry import factor, solve
    from abskkt.system import Inertia, Solution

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
    "compare",
    "factor",
    "generate",
    "solve",
    "solve_linear",
]

# Loaded on first use, so that `abskkt --help` does not wait for NumPy and SciPy.
_HOMES = {
    "BreakdownError": "errors",
    "Comparison": "compare",
    "Factorization": "method",
    "IncompatibleError": "errors",
    "Inertia": "system",
    "InputError": "errors",
    "LinearSolution": "abaffian.linear",
    "Problem": "problems.problem",
    "Solution": "system",
    "compare": "compare",
    "factor": "solvers.entry",
    "generate": "problems.families",
    "solve": "solvers.entry",
    "solve_linear": "abaffian.linear",
}


class _Package(ModuleType):
    def __getattr__(self, name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'abskkt' has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(f"abskkt.{_HOMES[name]}"), name)
        return value

    def __setattr__(self, name: str, value: object) -> None:
        """Importing the module abskkt.compare would put it in the place of the function."""
        if not (name in _HOMES and isinstance(value, ModuleType)):
            super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return [*__all__, "__version__"]


sys.modules[__name__].__class__ = _Package
