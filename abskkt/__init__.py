"""Solve dense KKT systems [[B, Aᵀ], [A, 0]]·[x; y] = [b; c]."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from abskkt.abaffian import solve_linear
    from abskkt.errors import BreakdownError, IncompatibleError, InputError
    from abskkt.problems.families import generate
    from abskkt.solvers.entry import factor, solve

__version__ = "0.1.0"

__all__ = [
    "BreakdownError",
    "IncompatibleError",
    "InputError",
    "factor",
    "generate",
    "solve",
    "solve_linear",
]

# Loaded on first use, so that `abskkt --help` does not wait for NumPy and SciPy.
_HOMES = {
    "BreakdownError": "errors",
    "IncompatibleError": "errors",
    "InputError": "errors",
    "factor": "solvers.entry",
    "generate": "problems.families",
    "solve": "solvers.entry",
    "solve_linear": "abaffian",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'abskkt' has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(f"abskkt.{_HOMES[name]}"), name)
        return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
