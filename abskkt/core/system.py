"""The validated KKT system, what is asked of it, and its solution."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from abskkt.core.arrays import EPS, Array, Indices, Sparse
from abskkt.core.limits import require_memory, require_order
from abskkt.core.names import summary

Value = TypeVar("Value")


class Shape(NamedTuple):
    """All that a method needs to know to say whether it takes a system, and in how much memory."""

    n: int
    m: int
    has_C: bool = False
    nonzeros: int | None = None  # of K, if it is sparse

    @property
    def dense_bytes(self) -> int:
        """Of B, A and C as dense arrays."""
        return 8 * (self.n * (self.n + self.m) + (self.m**2 if self.has_C else 0))

    def describe(self) -> str:
        return f"a system with n = {self.n:,} and m = {self.m:,}"


class Rounding(NamedTuple):
    """The relative spacing of the numbers that each block was given in."""

    B: float = EPS
    A: float = EPS
    C: float = EPS


@dataclass(frozen=True)
class System:
    """K = [[B, Aᵀ], [A, −C]] in dense blocks, finite and read-only.

    B and C are exactly symmetric and in Fortran order. A zero C is None.
    """

    B: Array
    A: Array
    C: Array | None = None
    rounding: Rounding = Rounding()  # noqa: RUF009

    @property
    def n(self) -> int:
        return len(self.B)

    @property
    def m(self) -> int:
        return len(self.A)

    @property
    def shape(self) -> Shape:
        return Shape(len(self.B), len(self.A), self.C is not None)

    @property
    def AT(self) -> Array:
        return self.A.T

    def dense(self) -> "System":
        return self

    def copy(self) -> "System":
        """One that shares no memory with the caller's arrays."""
        C = None if self.C is None else self.C.copy("K")
        return System(self.B.copy("K"), self.A.copy("K"), C, self.rounding)

    def part(self, kept: Indices) -> "System":
        """The principal submatrix of K on these unknowns, which are in ascending order."""
        x, y = kept[kept < self.n], kept[kept >= self.n] - self.n
        B = self.B.T.take(x, axis=0).take(x, axis=1).T
        C = None if self.C is None else self.C[np.ix_(y, y)].T
        return System(
            B, self.A[np.ix_(y, x)], C if C is not None and C.any() else None, self.rounding
        )

    def assemble(self) -> Array:
        n, size = len(self.B), len(self.B) + len(self.A)
        K = np.zeros((size, size), order="F")
        K[:n, :n], K[n:, :n], K[:n, n:] = self.B, self.A, self.A.T
        if self.C is not None:
            np.negative(self.C, out=K[n:, n:])
        return K


@dataclass(frozen=True)
class SparseSystem:
    """The same in compressed rows, with no duplicate or stored zero. It shares no memory."""

    B: Sparse
    A: Sparse
    C: Sparse | None = None
    rounding: Rounding = Rounding()  # noqa: RUF009

    @property
    def n(self) -> int:
        return int(self.B.shape[0])

    @property
    def m(self) -> int:
        return int(self.A.shape[0])

    @cached_property
    def AT(self) -> Sparse:
        """It shares the entries of A, but takes SciPy as long to make as a product does."""
        return self.A.T

    @property
    def shape(self) -> Shape:
        nonzeros = self.B.nnz + 2 * self.A.nnz + (0 if self.C is None else self.C.nnz)
        return Shape(self.n, self.m, self.C is not None, nonzeros)

    def dense(self) -> System:
        require_order(self.n, self.m)
        require_memory(self.shape.dense_bytes, f"{self.shape.describe()}, made dense,")
        B, A, C = (None if M is None else M.toarray() for M in (self.B, self.A, self.C))
        assert B is not None and A is not None
        return System(B.T, A, None if C is None else C.T, self.rounding)

    def assemble(self) -> Sparse:
        from scipy import sparse

        corner = sparse.csr_array((self.m, self.m)) if self.C is None else -self.C
        return sparse.csr_array(sparse.bmat([[self.B, self.A.T.tocsr()], [self.A, corner]], "csr"))


AnySystem = System | SparseSystem


class Request(NamedTuple):
    """Checked right-hand sides, one in each column, and how they are to be solved."""

    b: Array
    c: Array
    rounding: tuple[float, float] = (EPS, EPS)  # of b and of c
    least_squares: bool = False
    refine: bool = True


class Inertia(NamedTuple):
    """How many eigenvalues have each sign."""

    positive: int
    negative: int
    zero: int


class _OnDemand(Generic[Value]):
    """A field that may be given a function in place of its value; the first read calls it."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: object, owner: type) -> Value | None:
        if instance is None:
            return None  # the field's default
        value: Value | Callable[[], Value | None] | None = vars(instance)[self._name]
        if callable(value):
            value = vars(instance)[self._name] = value()
        return value

    def __set__(self, instance: object, value: Value | Callable[[], Value | None] | None) -> None:
        vars(instance)[self._name] = value


class _Brief(NamedTuple):
    """Shows a short vector whole, a long one by its ends, and a matrix by its shape."""

    array: Array

    def __repr__(self) -> str:
        if np.ndim(self.array) != 1:
            return f"array of shape {np.shape(self.array)}"
        if len(self.array) <= 6:
            return f"[{_digits(self.array)}]"
        first, last = _digits(self.array[:2]), _digits(self.array[-2:])
        return f"[{first}, ..., {last}] ({len(self.array)} entries)"


def _digits(values: Array) -> str:
    return ", ".join(f"{value:.6g}" for value in values)


@dataclass(frozen=True, repr=False)
class Solution:
    """The answer to Kz = f, where z = (x, y). What a method does not find is None.

    Attributes
    ----------
    x, y : ndarray
        Vectors, or matrices with a column for each right-hand side.
    rank : int
        Of K. A method that detects none gives n + m.
    inertia : Inertia or None
        Of K, from "auto" and "quick". It may be computed only when it is first read.
    minimizer : bool or None
        Whether x minimizes the objective on the constraints. It comes with the inertia.
    error_bound : float or None
        From "auto": an estimate from above of ‖z − z*‖∞ / ‖z*‖∞ in the worst column.
    path : str or None
        The way that "auto" or "quick" took.
    residual : float or None
        ‖Kz − f‖₂ of the worst column, from "quick", and from "auto" with ``least_squares``.
    x_error_bound : float or None
        From "auto": like ``error_bound``, for ‖x − x*‖∞ / ‖x*‖∞ alone.
    redundant : ndarray of int, or None
        From "auto": the rows of A that depend on others and were dropped, counted from 0.
    """

    x: Array
    y: Array
    rank: int
    inertia: _OnDemand[Inertia] = _OnDemand()
    error_bound: float | None = None
    path: str | None = None
    minimizer: _OnDemand[bool] = _OnDemand()
    residual: float | None = None
    x_error_bound: float | None = None
    redundant: Indices | None = None

    def first_column(self) -> "Solution":
        """As vectors. `dataclasses.replace` would compute what no one has asked for."""
        first = object.__new__(Solution)  # `__init__` would add a twentieth to a tiny solve
        vars(first).update(vars(self), x=self.x[:, 0], y=self.y[:, 0])
        return first

    def __repr__(self) -> str:
        """It computes nothing, so it leaves out the inertia."""
        facts = {"rank": self.rank, "error_bound": self.error_bound, "residual": self.residual}
        sizes = {
            name: float(f"{v:.2g}") if isinstance(v, float) else v for name, v in facts.items()
        }
        return summary(self, x=_Brief(self.x), y=_Brief(self.y), **sizes, path=self.path)

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}
