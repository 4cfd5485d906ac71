"""What all ABS recurrences share: they take one equation at a time."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any

import numpy as np

from abskkt.abaffian.steps import Callback, Step
from abskkt.core.arrays import Array, Indices
from abskkt.errors import IncompatibleError
from abskkt.kernels.blas import dot, minus_product, row_norms

# A skipped equation holds if its residual is under this share of the size of its terms.
# It is looser than the test for rank, since x carries the error of every accepted step.
COMPATIBLE = 1e-9


class Recurrence(ABC):
    """The state (x, H) of an ABS process in n unknowns."""

    passes = 1  # how often a step applies H
    # The u and v of the latest H ← H − uvᵀ, in a process that allows row pivoting.
    last_update: tuple[Array, Array]

    def __init__(self, n: int, callback: Callback | None = None) -> None:
        self.n = n
        self.rank = 0
        self._callback = callback
        self._index, self._matrix = 0, "A"  # the equation in hand is this row of this matrix

    @abstractmethod
    def step(self, a: Array, beta: float, negligible: float) -> bool:
        """Steps (B) to (E) on aᵀx = β; False, with nothing changed, if ‖Ha‖ ≤ negligible."""

    @property
    @abstractmethod
    def x(self) -> Array:
        """A solution of the equations accepted so far."""

    @property
    @abstractmethod
    def H(self) -> Array:
        """The Abaffian, in full."""

    @property
    @abstractmethod
    def P(self) -> Array:
        """The search vectors, one column for each accepted equation."""

    def run(
        self,
        A: Array,
        b: Array,
        negligible: Array,
        order: Iterable[int] | None = None,
        name: str = "A",
    ) -> Indices:
        """Take the rows of Ax = b in turn, or in `order`; returns the accepted ones, as taken."""
        accepted, sides, smalls = [], b.tolist(), negligible.tolist()
        for i in range(len(A)) if order is None else order:
            self._index, self._matrix = i, name
            if self._take(A[i], sides[i], smalls[i]):
                accepted.append(i)
        return np.array(accepted, dtype=np.intp)

    def _take(self, a: Array, beta: float, negligible: float) -> bool:
        if self.rank < self.n:
            return self.step(a, beta, negligible)
        if self._callback:  # H is zero: whatever is left of it is rounding error
            self._report(a, beta, np.zeros(self.n))
        return False

    def _report(self, a: Array, beta: float, s: Array, **move: Any) -> None:
        """Hand the step that has just ended to the callback; `move` is empty if it was skipped."""
        assert self._callback
        state = a.copy(), float(beta), s.copy(), self.x.copy(), self.H.copy()
        self._callback(Step(self._index, *state, matrix=self._matrix, **move))


def solve_transposed(A: Array, P: Array, diagonal: Array, r: Array) -> Array:
    """The y with Aᵀy = r, from Lᵀy = Pᵀr by back substitution. L = AP has this `diagonal`.

    L is never formed: that would cost O(m³), and its rounding errors ruin y where pivots are tiny.
    """
    r, y = r.copy(), np.zeros(len(A))
    for i in reversed(range(len(A))):
        y[i] = dot(P[:, i], r) / diagonal[i]
        r -= y[i] * A[i]
    return y


def require_compatible(
    A: Array,
    b: Array,
    x: Array,
    accepted: Indices,
    message: str,
    tolerance: float = COMPATIBLE,
    *,
    in_order: bool = True,
) -> None:
    """Step (B)'s test on the rows that were skipped, for one right-hand side or several."""
    skipped = np.setdiff1d(np.arange(len(A)), accepted)
    if not len(skipped):
        return
    rows, X, sides = A[skipped], x.reshape(len(x), -1), b[skipped].reshape(len(skipped), -1)
    terms = np.outer(row_norms(rows), row_norms(X.T)) + np.abs(sides)
    failed = skipped[(np.abs(minus_product(sides, rows, X)) > tolerance * terms).any(axis=1)]
    if len(failed):
        others = "the rows before it" if in_order else "other rows"
        raise IncompatibleError(
            f"{message}: row {failed[0] + 1} depends on {others}, but its right-hand side does not",
            rows=failed,
        )
