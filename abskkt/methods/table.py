"""The table of methods. A new one takes a file, and a line here."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from abskkt.arrays import Array
from abskkt.methods import auto, impl_lu8, impl_lu9, lu_lapack, mod_huang, null_space, range_space
from abskkt.methods.factorization import Factorization
from abskkt.names import fold, look_up
from abskkt.system import Solution, System

ENGINES = ("paper", "blocked")


class Method(NamedTuple):
    name: str
    paper: Callable[[System, Array, Array], Solution] | None  # None: it ignores the engine
    blocked: type[Factorization]

    def engine(self, wanted: str) -> str:
        """The engine that runs when `wanted` is asked for."""
        wanted = look_up("engine", wanted, ENGINES)
        return wanted if self.paper else "blocked"


_TABLE = (
    Method("mod.huang", mod_huang.solve_paper, mod_huang.Blocked),
    Method("impl.lu8", impl_lu8.solve_paper, impl_lu8.Blocked),
    Method("impl.lu9", impl_lu9.solve_paper, impl_lu9.Blocked),
    Method("lu lapack", lu_lapack.solve_paper, lu_lapack.Blocked),
    Method("range space", range_space.solve_paper, range_space.Blocked),
    Method("null space", null_space.solve_paper, null_space.Blocked),
    Method("auto", None, auto.Auto),
)
METHODS = {method.name: method for method in _TABLE}
PAPER_METHODS = tuple(METHODS)[:6]


def find_method(name: object) -> Method:
    return METHODS[look_up("method", name, METHODS)]


def select_methods(names: Iterable[str]) -> tuple[str, ...]:
    """Proper names, each once, in the order asked for. None at all means the paper's six."""
    chosen: list[str] = []
    for name in names:
        chosen += METHODS if fold(name) == "all" else [look_up("method", name, [*METHODS, "all"])]
    return tuple(dict.fromkeys(chosen)) or PAPER_METHODS
