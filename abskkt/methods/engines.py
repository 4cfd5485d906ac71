"""One of the paper's methods, on either of its two engines."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np

from abskkt.abaffian.steps import Watch
from abskkt.core.arrays import Array
from abskkt.core.method import Factors, Method, refuse_least_squares, require_finite
from abskkt.core.system import AnySystem, Request, Shape, Solution, System
from abskkt.errors import InputError

Stepwise = Callable[[System, Array, Array], Solution]
_PANELS = 1024  # columns of work space that the blocked kernels may hold


class BlockedFactors(Factors):
    """The factors that the blocked engine keeps."""

    reads_system_again: ClassVar[bool] = False  # whether solving looks at B or A themselves

    def __init__(self, system: System) -> None:
        super().__init__(system.n, system.m)

    @abstractmethod
    def solve_columns(self, b: Array, c: Array) -> Solution:
        """Solve for matrices b and c, which are left as they are."""

    def answer(self, request: Request) -> Solution:
        refuse_least_squares(request)
        return self.solve_columns(request.b, request.c)


class _Postponed(Factors):
    """The paper's algorithms carry the right-hand side along, so nothing is done without it."""

    def __init__(self, system: System, solve: Stepwise) -> None:
        super().__init__(system.n, system.m)
        self._system, self._solve = system, solve

    def answer(self, request: Request) -> Solution:
        refuse_least_squares(request)
        if request.b.shape[1] != 1:
            raise InputError("the paper engine takes one right-hand side; use engine='blocked'")
        found = self._solve(self._system, request.b[:, 0], request.c[:, 0])
        return Solution(found.x[:, None], found.y[:, None], found.rank)


@dataclass(frozen=True, kw_only=True)
class PaperMethod(Method):
    stepwise: Stepwise
    blocked: type[BlockedFactors]
    doubles: Callable[[int, int, str], float]  # in its large arrays, for n, m and the engine
    takes_C: bool = False

    options = frozenset({"engine"})
    counted = True

    @property
    def keeps_factors(self) -> bool:
        return self.engine == "blocked"

    def unsupported(self, shape: Shape) -> str | None:
        if shape.has_C and not self.takes_C:
            return "it needs a zero lower right block"
        return super().unsupported(shape)

    def memory(self, shape: Shape, *, keep: bool = False) -> int:
        order = shape.n + shape.m
        copies = shape.nonzeros is not None or (keep and self.blocked.reads_system_again)
        work = self.doubles(shape.n, shape.m, self.engine) + order * min(order, _PANELS)
        return int(8 * work) + (shape.dense_bytes if copies else 0)

    def factor(self, system: AnySystem, *, keep: bool = False) -> Factors:
        dense = system.dense()
        if not self.keeps_factors:
            return _Postponed(dense, self.stepwise)
        must_copy = keep and self.blocked.reads_system_again and dense is system
        return self.blocked(dense.copy() if must_copy else dense)


class SteppingMethod(Method):
    """An ABS method. On any engine but the blocked one, it takes an equation at a time."""

    @abstractmethod
    def trace(self, system: System, b: Array, c: Array, watch: Watch) -> Solution:
        """Solve for the vectors b and c, and show each stage and step to `watch`."""


class _Watchable(Protocol):
    def __call__(
        self, system: System, b: Array, c: Array, /, watch: Watch | None = None
    ) -> Solution: ...


@dataclass(frozen=True, kw_only=True)
class ABSMethod(PaperMethod, SteppingMethod):
    """One of the paper's three ABS methods."""

    stepwise: _Watchable

    def trace(self, system: System, b: Array, c: Array, watch: Watch) -> Solution:
        with np.errstate(all="ignore"):
            return require_finite(self.stepwise(system, b, c, watch))
