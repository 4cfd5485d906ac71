"""What every method is, whether the paper's, `auto` or a user's."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from abskkt.core.arrays import Array, Indices, as_doubles, is_finite
from abskkt.core.arrays import require_finite as require_finite_entries
from abskkt.core.limits import MAX_ORDER, describe_bytes, fits, require_memory
from abskkt.core.system import AnySystem, Inertia, Request, Shape, Solution
from abskkt.errors import BreakdownError, InputError, UnsupportedError

ENGINES = ("paper", "blocked")


class Factors(ABC):
    """What a method has made of one KKT matrix. Using them never changes them."""

    def __init__(self, n: int, m: int) -> None:
        self._n, self._m = n, m

    @property
    def rank(self) -> int:
        """Of K; a method that detects none gives n + m."""
        return self._n + self._m

    @property
    def inertia(self) -> Inertia | None:
        """Of K, if the method finds it."""
        return None

    @property
    def path(self) -> str | None:
        """The way that the method took, if it has a choice."""
        return None

    @property
    def redundant(self) -> Indices | None:
        """The rows of A that were dropped because they depend on others, if the method looks."""
        return None

    def null_space(self) -> Any:
        """A basis of the null space of K, with one vector in each column."""
        raise InputError("only auto finds the null space")

    def answer_vectors(self, b: Array, c: Array, refine: bool) -> Solution | None:
        """A short cut for one right-hand side of doubles, whose entries have not been checked.

        It gives a finite answer that needs no warning, or else None, and `answer` takes over.
        """
        return None

    @abstractmethod
    def answer(self, request: Request) -> Solution:
        """x and y as matrices. The request's arrays are left as they are."""


@dataclass(frozen=True, kw_only=True)
class Method(ABC):
    """A way to solve, with its options. It is small and can be pickled, so workers get these."""

    name: str
    engine: str = "blocked"
    tolerance: float | None = None
    least_squares: bool = False
    accuracy: str = "K"  # what limits it: "A" if it orthogonalizes A's rows, "B" if it inverts B

    options: ClassVar[frozenset[str]] = frozenset()  # those of the fields that it heeds
    counted: ClassVar[bool] = False  # whether its arithmetic goes through our kernels

    def given(self, **options: Any) -> Self:
        """With those of the options that it heeds."""
        heeded = {
            name: value
            for name, value in options.items()
            if name in self.options and value is not getattr(self, name)
        }
        return replace(self, **heeded) if heeded else self

    def declaring(self, null_space: object, last_resorts: bool = True) -> Self:
        """With those of these options of `auto` that are not the default. Others refuse them."""
        options: dict[str, Any] = {} if last_resorts else {"last_resorts": False}
        if null_space is not None:
            options["null_space"] = vectors = np.array(as_doubles(null_space, "null_space"))
            require_finite_entries(vectors, "null_space")
        if refused := sorted(options.keys() - self.options):
            raise InputError(f"only auto takes {refused[0]}; {self.name} does not")
        return self.given(**options)

    @property
    def keeps_factors(self) -> bool:
        """False if all its work waits for the right-hand side."""
        return True

    def unsupported(self, shape: Shape) -> str | None:
        """Why it cannot take such a system. By default, it needs the dense form."""
        if shape.nonzeros is None:
            return None
        if shape.n + shape.m > MAX_ORDER:
            return f"it needs the dense form, and the limit on n + m is then {MAX_ORDER:,}"
        if not fits(needed := self.memory(shape)):
            return f"it needs the dense form, which would take {describe_bytes(needed)} of memory"
        return None

    @abstractmethod
    def memory(self, shape: Shape, *, keep: bool = False) -> int:
        """The most bytes that it holds at once, beyond the system itself."""

    @abstractmethod
    def factor(self, system: AnySystem, *, keep: bool = False) -> Factors:
        """With `keep`, the factors will be used again, perhaps after the system has changed."""

    def refactor(self, system: AnySystem, earlier: Factors) -> Factors:
        """Factors to keep. A method may reuse what its `earlier` ones hold of the pattern."""
        return self.factor(system, keep=True)

    def require_able(self, shape: Shape, *, keep: bool = False) -> None:
        if reason := self.unsupported(shape):
            raise UnsupportedError(f"{self.name} cannot take this system: {reason}")
        if not fits(needed := self.memory(shape, keep=keep)):
            require_memory(needed, shape.describe())

    def solve(self, system: AnySystem, request: Request) -> Solution:
        """Factor and answer, in vectors if there is one right-hand side."""
        if self.least_squares:
            request = request._replace(least_squares=True)
        with np.errstate(all="ignore"):
            return as_vectors(require_finite(self.factor(system).answer(request)))


def refuse_least_squares(request: Request) -> None:
    if request.least_squares:
        raise InputError("only auto finds least-squares solutions")


def require_finite(solution: Solution) -> Solution:
    """The one check, for every method, that nothing overflowed."""
    if not (is_finite(solution.x) and is_finite(solution.y)):
        raise BreakdownError("the answer is not finite: a division overflowed")
    return solution


def as_vectors(solution: Solution) -> Solution:
    return solution.first_column() if solution.x.shape[1] == 1 else solution
