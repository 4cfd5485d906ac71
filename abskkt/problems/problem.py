"""A problem: a system, its right-hand side, and what else is known about it."""

from dataclasses import dataclass
from typing import Any

from abskkt.core.arrays import EPS, Array
from abskkt.core.names import summary
from abskkt.core.system import AnySystem, Request
from abskkt.problems.spec import Spec


@dataclass(frozen=True, repr=False)
class Problem:
    """A system and its right-hand side, as `abskkt.generate` and `abskkt.load` return them.

    Attributes
    ----------
    name : str
    B, A : ndarray or sparse array
    C : ndarray, sparse array or None
        None if it is zero.
    b, c : ndarray
        Vectors.
    x, y : ndarray or None
        The true solution, if it is known.
    objective_constant : float or None
        The r of a quadratic program, min ½xᵀBx − bᵀx + r.
    warnings : tuple of str
        What was guessed, reordered or left out when it was read.
    constraint_labels : tuple of str or None
        The name of each row of A, if the files give them.
    """

    name: str
    system: AnySystem
    b: Array
    c: Array
    x: Array | None = None
    y: Array | None = None
    spec: Spec | None = None
    objective_constant: float | None = None
    warnings: tuple[str, ...] = ()
    rounding: tuple[float, float] = (EPS, EPS)  # the relative spacing of the numbers in b and in c
    constraint_labels: tuple[str, ...] | None = None

    @property
    def B(self) -> Any:
        return self.system.B

    @property
    def A(self) -> Any:
        return self.system.A

    @property
    def C(self) -> Any:
        return self.system.C

    @property
    def request(self) -> Request:
        return Request(self.b[:, None], self.c[:, None], self.rounding)

    def __repr__(self) -> str:
        shape = self.system.shape
        return summary(
            self,
            name=self.name,
            n=shape.n,
            m=shape.m,
            nonzeros=shape.nonzeros,
            has_C=shape.has_C or None,
            seed=self.spec.seed if self.spec else None,
        )
