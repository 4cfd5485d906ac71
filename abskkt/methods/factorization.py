"""What every blocked method is: factor once, then solve."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from abskkt.arrays import Array
from abskkt.errors import BreakdownError
from abskkt.system import Solution, System, make_right_hand_sides, rounding_of_sides


class Factorization(ABC):
    """The factors of one KKT matrix."""

    reads_system_again: ClassVar[bool] = False  # whether solving looks at B or A themselves

    def __init__(self, system: System) -> None:
        self._system = system
        self._n, self._m = system.n, system.m
        self.rank = system.n + system.m

    @abstractmethod
    def solve_columns(self, b: Array, c: Array) -> Solution:
        """Solve for checked matrices b and c, which are left as they are."""

    def solve_rounded(self, b: Array, c: Array, rounding: float) -> Solution:
        """`solve_columns`, for a method that may allow for the `rounding` of b and c."""
        return self.solve_columns(b, c)

    def solve(self, b: ArrayLike, c: ArrayLike | None = None) -> Solution:
        """Solve for vectors b and c, or for matrices with a column for each right-hand side."""
        top, bottom = make_right_hand_sides(self._system, b, c)
        with np.errstate(all="ignore"):
            solution = require_finite(self.solve_rounded(top, bottom, rounding_of_sides(b, c)))
        c_is_matrix = not self._m or (c is not None and np.shape(c) == bottom.shape)
        are_matrices = np.shape(b) == top.shape and c_is_matrix
        return solution if are_matrices else as_vectors(solution)


def require_finite(solution: Solution) -> Solution:
    """The one check, for every method, that nothing overflowed."""
    if not (np.isfinite(solution.x).all() and np.isfinite(solution.y).all()):
        raise BreakdownError("the answer is not finite: a division overflowed")
    return solution


def as_vectors(solution: Solution) -> Solution:
    """A solution with one column, as vectors."""
    if solution.x.shape[1] != 1:
        return solution
    return replace(solution, x=solution.x[:, 0], y=solution.y[:, 0])
