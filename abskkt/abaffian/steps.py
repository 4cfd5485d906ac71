"""What an ABS process shows to whoever watches it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from abskkt.core.arrays import Array
from abskkt.core.names import quoted
from abskkt.errors import InputError


@dataclass(frozen=True)
class Step:
    """Steps (B) to (E) on one equation aᵀx = β. Its arrays are copies, in the unknowns' own order.

    A skipped equation leaves x and H as they were, and has no p, divisor, alpha or pivot.
    """

    index: int  # of the equation, from 0
    a: Array  # in the scaled class, Aᵀv
    beta: float
    s: Array  # Ha, with the H before the step
    x: Array  # after the step: x − αp
    H: Array  # after the step
    p: Array | None = None  # the search vector
    divisor: float | None = None  # aᵀp, which in implicit LU is the pivot s_k
    alpha: float | None = None  # the step size (aᵀx − β) / aᵀp
    pivot: int | None = None  # implicit LU's k, from 0
    matrix: str = "A"  # whose row a is; a KKT method goes on to HB, SB or SBSᵀ

    @property
    def skipped(self) -> bool:
        """Whether the equation depends on those before it."""
        return self.p is None


@dataclass(frozen=True)
class Stage:
    """What a method for KKT systems does next, and the arrays that it has formed for that."""

    title: str
    arrays: dict[str, Array]
    terms: Array | None = None  # for each entry of a new matrix, the sum of its terms' sizes


Callback = Callable[[Step], object]
Watch = Callable[[Step | Stage], object]


def as_callback(callback: Callback) -> Callback:
    """The user's function, to be run under the NumPy error settings that hold now."""
    if not callable(callback):
        raise InputError(f"callback must be a function of one step, not {quoted(callback)}")
    return np.errstate(**np.geterr())(callback)


def announce(watch: Watch | None, title: str, arrays: dict[str, Array] | None = None) -> None:
    if watch:
        watch(Stage(title, {name: array.copy() for name, array in (arrays or {}).items()}))
