"""The factors that a caller keeps."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from abskkt.core.arrays import Indices, MatrixLike
from abskkt.core.checks import make_request, make_system
from abskkt.core.labels import Matcher, match_frames, rematch_frames
from abskkt.core.method import Factors, Method, as_vectors, require_finite
from abskkt.core.names import summary
from abskkt.core.system import Inertia, Solution

_DOUBLE = np.dtype(float)


def _is_vector(value: Any, length: int) -> bool:
    return type(value) is np.ndarray and value.shape == (length,) and value.dtype == _DOUBLE


class Factorization:
    """The factors of one KKT matrix, as `abskkt.factor` returns them. They never change.

    Attributes
    ----------
    rank, inertia, path, redundant
        As in `Solution`.
    """

    def __init__(
        self,
        method: Method,
        B: MatrixLike,
        A: MatrixLike | None,
        C: MatrixLike | None,
        earlier: "Factorization | None" = None,
    ) -> None:
        labels = earlier._labels if earlier else None
        self._labels: Matcher | None
        self._labels, blocks = rematch_frames(labels, B=B, A=A, C=C)
        system = make_system(*blocks)
        method.require_able(system.shape, keep=True)
        self._method, self._n, self._m = method, system.n, system.m
        with np.errstate(all="ignore"):
            if earlier is None:
                self._factors: Factors = method.factor(system, keep=True)
            else:
                self._factors = method.refactor(system, earlier._factors)

    @property
    def rank(self) -> int:
        """Of K; a method that detects none gives n + m."""
        return self._factors.rank

    @property
    def inertia(self) -> Inertia | None:
        """Of K, if the method finds it."""
        return self._factors.inertia

    @property
    def path(self) -> str | None:
        """The way that the method took, if it has a choice."""
        return self._factors.path

    @property
    def redundant(self) -> Indices | None:
        """The rows of A that "auto" dropped because they depend on others, counted from 0."""
        return self._factors.redundant

    def null_space(self) -> Any:
        """A basis of the null space of K, from "auto".

        Returns
        -------
        (n + m, n + m − rank) ndarray or sparse array
            One null vector in each column. They are independent, but not orthogonal.

        Examples
        --------
        >>> import abskkt
        >>> abskkt.factor([[1, 0], [0, 0]], [[1, 0]]).null_space().T
        array([[0., 1., 0.]])
        """
        with np.errstate(all="ignore"):
            return self._factors.null_space()

    def solve(
        self,
        b: ArrayLike,
        c: ArrayLike | None = None,
        *,
        least_squares: bool = False,
        refine: bool = True,
    ) -> Solution:
        """Solve with these factors.

        Parameters
        ----------
        b, c : array_like
            Vectors, or matrices with a column for each right-hand side. pandas labels are matched
            to those that B and A had.
        least_squares, refine : bool, optional
            As in `abskkt.solve`.

        Returns
        -------
        Solution

        Examples
        --------
        >>> import abskkt
        >>> abskkt.factor([[2, 1], [1, 3]], [[1, 1]]).solve([[7, 14], [10, 20]], [[3, 6]]).y
        array([[3., 6.]])
        """
        n, m = self._n, self._m
        is_plain = _is_vector(b, n) and _is_vector(c, m) and not (least_squares or self._labels)
        with np.errstate(all="ignore"):
            if is_plain and (solution := self._factors.answer_vectors(b, c, refine)):  # type: ignore[arg-type]
                return solution
            _, (b, c) = match_frames(self._labels, b=b, c=c)
            request = make_request(n, m, b, c, least_squares=least_squares, refine=refine)
            solution = require_finite(self._factors.answer(request))
        c_is_matrix = not m or (c is not None and np.shape(c) == request.c.shape)
        are_matrices = np.shape(b) == request.b.shape and c_is_matrix
        return solution if are_matrices else as_vectors(solution)

    def refactor(
        self,
        B: MatrixLike,
        A: MatrixLike | None,
        *,
        C: MatrixLike | None = None,
        null_space: MatrixLike | None = None,
    ) -> "Factorization":
        """Factor new values with the same method and options. These factors stay valid.

        What depends on the pattern alone is reused; a changed pattern is only slower.

        Parameters
        ----------
        B, A, C : array_like or sparse array
            As in `abskkt.factor`. Plain arrays keep the labels that these factors have.
        null_space : array_like or sparse array, optional
            New null vectors to declare. By default, any that were declared are checked again.

        Returns
        -------
        Factorization

        Examples
        --------
        >>> import abskkt
        >>> factors = abskkt.factor([[2, 1], [1, 3]], [[1, 1]])
        >>> factors.refactor([[4, 0], [0, 4]], [[1, 1]]).solve([7, 11], [3]).x
        array([1., 2.])
        """
        return Factorization(self._method.declaring(null_space), B, A, C, self)

    def __repr__(self) -> str:
        name, path = self._method.name, self.path
        return summary(self, method=name, n=self._n, m=self._m, rank=self.rank, path=path)
