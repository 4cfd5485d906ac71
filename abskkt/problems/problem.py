"""A problem: a system, its right-hand side, and what else is known about it."""

from dataclasses import dataclass

from abskkt.arrays import Array
from abskkt.problems.spec import Spec
from abskkt.system import System


@dataclass(frozen=True)
class Problem:
    """b, c, x and y are vectors. x and y are the true solution, and None if it is not known."""

    name: str
    system: System
    b: Array
    c: Array
    x: Array | None = None
    y: Array | None = None
    spec: Spec | None = None
    objective_constant: float | None = None  # the r of a quadratic program; None for other problems
    warnings: tuple[str, ...] = ()  # what the user should hear about how it was read

    @property
    def B(self) -> Array:
        return self.system.B

    @property
    def A(self) -> Array:
        return self.system.A
