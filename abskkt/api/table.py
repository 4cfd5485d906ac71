"""The table of methods. A new one takes a file, and a line here."""

from collections.abc import Iterable

from abskkt.auto import Auto, Quick
from abskkt.core.method import Method
from abskkt.core.names import fold, look_up
from abskkt.methods import impl_lu8, impl_lu9, lu_lapack, mod_huang, null_space, range_space
from abskkt.methods.variant import NAMED

_PAPER = (mod_huang, impl_lu8, impl_lu9, lu_lapack, range_space, null_space)
PAPER_METHODS: tuple[str, ...] = tuple(module.METHOD.name for module in _PAPER)
DEFAULT = Auto(name="auto")  # also the reference, where no true solution is known
METHODS: dict[str, Method] = {
    method.name: method
    for method in (*(module.METHOD for module in _PAPER), DEFAULT, Quick(name="quick"), *NAMED)
}
ALL = (*PAPER_METHODS, DEFAULT.name)  # any other is asked for by name


def find_method(name: object) -> Method:
    return METHODS[look_up("method", name, METHODS)]


def select_methods(names: Iterable[str]) -> tuple[str, ...]:
    """Proper names, each once, in the order asked for. None at all means the paper's six."""
    chosen: list[str] = []
    for name in names:
        chosen += ALL if fold(name) == "all" else [look_up("method", name, [*METHODS, "all"])]
    return tuple(dict.fromkeys(chosen)) or PAPER_METHODS
