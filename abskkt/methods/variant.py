"""Any ABS recurrence as a method for KKT systems, and the three variants that have names.

The recurrence solves Ax = c, equation (7), and leaves HAᵀ = 0. It then finds the rest of x from the
coupled system HBx = Hb (8), or from the reduced system SBSᵀq = S(b − Bx) (11).
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from abskkt.abaffian.general import apply_often
from abskkt.abaffian.huang import ExplicitHuang
from abskkt.abaffian.implicit_lu import ImplicitLX
from abskkt.abaffian.pivoting import largest_first
from abskkt.abaffian.recurrence import COMPATIBLE, Recurrence, require_compatible, solve_transposed
from abskkt.abaffian.steps import Watch, announce
from abskkt.core.arrays import Array, Indices
from abskkt.core.method import Factors, refuse_least_squares, require_finite
from abskkt.core.system import AnySystem, Request, Shape, Solution, System
from abskkt.kernels import blas, lapack
from abskkt.methods import stages
from abskkt.methods.engines import SteppingMethod
from abskkt.methods.mod_huang import CONFLICT, TOLERANCE, require_stationary

FORMS = ("coupled", "reduced")


@dataclass(frozen=True)
class Recipe:
    """What defines a variant. `abskkt.abs_method` explains the fields."""

    recurrence: Callable[..., Recurrence]  # of n, the most steps, and `callback`
    form: str = "coupled"
    pivot_rows: bool = False
    tolerance: float = TOLERANCE


class _Steps(NamedTuple):
    """The equations that a process accepted, in the order taken, with their search vectors."""

    indices: Indices
    rows: Array
    P: Array
    divisors: Array

    def advance(self, x: Array, sides: Array) -> Array:
        """x after step (D) on each of them, for these right-hand sides."""
        x = x.copy()
        for i, a, p, divisor in zip(self.indices, self.rows, self.P.T, self.divisors, strict=True):
            x -= (blas.dot(a, x) - sides[i]) / divisor * p
        return x


class VariantFactors(Factors):
    """The search vectors do not depend on b and c, so they serve every right-hand side.

    The b and c given here are only carried through the steps, for `watch` to see.
    """

    def __init__(
        self, recipe: Recipe, system: System, b: Array, c: Array, watch: Watch | None = None
    ) -> None:
        super().__init__(system.n, system.m)
        self._recipe, self._system, self._watch = recipe, system, watch
        B, A, n = system.B, system.A, system.n
        self._B_size = float(blas.row_norms(B.T).max())
        announce(watch, "on Ax = c (7)")
        process = recipe.recurrence(n, n, callback=watch)
        self._passes = process.passes
        self._first = self._take(process, A, c, blas.row_norms(A), "A")
        # The rows of S span the null space of A. The coupled form takes all those of H.
        self._S: Array = np.zeros((0, n))
        self._second = _Steps(np.zeros(0, np.intp), self._S, self._S.T, np.zeros(0))
        if process.rank < n:
            (self._take_coupled if recipe.form == "coupled" else self._take_reduced)(process, b)

    def _take_coupled(self, process: Recurrence, b: Array) -> None:
        B = self._system.B
        self._S = H = process.H.copy("K")
        rows = np.ascontiguousarray(apply_often(H, B, self._passes))
        sides = apply_often(H, b, self._passes)
        if self._watch:
            stages.coupled(self._watch, B, H, rows, sides)
        # A whole row of HB can be rounding noise, so it is judged against B and not itself.
        sizes = np.full(len(B), self._B_size * blas.row_norms(H).max())
        self._second = self._take(process, rows, sides, sizes, "HB")

    def _take_reduced(self, process: Recurrence, b: Array) -> None:
        B = self._system.B
        self._S = S = _row_basis(process.H, process.n - process.rank)
        reduced = blas.product(S, blas.product(B, S.T)).T  # symmetric, and now stored by rows
        sides = blas.product(S, blas.minus_product(b, B, process.x))
        if self._watch:
            stages.reduced(self._watch, B, S, reduced, sides)
        second = self._recipe.recurrence(len(S), len(S), callback=self._watch)
        lengths = blas.row_norms(S)
        sizes = self._B_size * lengths * lengths.max()
        self._second = self._take(second, reduced, sides, sizes, "SBSᵀ")
        announce(self._watch, stages.MOVE, {"q": second.x})

    def _take(self, process: Recurrence, A: Array, b: Array, sizes: Array, name: str) -> _Steps:
        """Run the process on Ax = b. A row is dependent if ‖Ha‖ ≤ tolerance · its size."""
        start = process.rank
        order = largest_first(process, A, sizes) if self._recipe.pivot_rows else None
        accepted = process.run(A, b, self._recipe.tolerance * sizes, order, name)
        rows, P = A[accepted], process.P[:, start:]
        return _Steps(accepted, rows, P, np.einsum("ij,ji->i", rows, P))

    @property
    def rank(self) -> int:
        return 2 * len(self._first.indices) + len(self._second.indices)

    def answer(self, request: Request) -> Solution:
        refuse_least_squares(request)
        x, y = np.zeros(request.b.shape), np.zeros(request.c.shape)
        for j in range(request.b.shape[1]):
            x[:, j], y[:, j] = self.solve_vectors(request.b[:, j], request.c[:, j])
        return Solution(x, y, self.rank)

    def solve_vectors(self, b: Array, c: Array) -> tuple[Array, Array]:
        """x and y, in O((n + m)²) operations."""
        B, S, first, second = self._system.B, self._S, self._first, self._second
        x = first.advance(np.zeros(self._n), c)
        if len(S) and self._recipe.form == "coupled":
            x = second.advance(x, apply_often(S, b, self._passes))
        elif len(S):
            q = second.advance(np.zeros(len(S)), blas.product(S, blas.minus_product(b, B, x)))
            x += blas.product(S.T, q)
        gradient, y = blas.minus_product(b, B, x), np.zeros(self._m)
        y[first.indices] = solve_transposed(first.rows, first.P, first.divisors, gradient)
        slack = max(COMPATIBLE, self._recipe.tolerance)
        in_order = not self._recipe.pivot_rows
        require_compatible(self._system.A, c, x, first.indices, CONFLICT, slack, in_order=in_order)
        if len(first.indices) + len(second.indices) < self._n:
            require_stationary(blas.product(S, gradient), self._B_size, x, b, slack)
        announce(self._watch, stages.MULTIPLIERS, {"x": x, "y": y})
        return x, y


def _row_basis(H: Array, rank: int) -> Array:
    """The nonzero rows of H if there are just `rank`; else an orthonormal basis of its rows."""
    nonzero = H[H.any(axis=1)]
    if len(nonzero) == rank:
        return np.array(nonzero)
    reflectors = np.array(H.T, order="F")
    _, scalars = lapack.geqp3(reflectors)
    return lapack.orgqr(reflectors[:, :rank], scalars[:rank]).T


@dataclass(frozen=True, kw_only=True)
class VariantMethod(SteppingMethod):
    """A variant has one implementation, which takes an equation at a time."""

    recipe: Recipe
    engine: str = "paper"

    counted = True

    def unsupported(self, shape: Shape) -> str | None:
        return "it needs a zero lower right block" if shape.has_C else super().unsupported(shape)

    def memory(self, shape: Shape, *, keep: bool = False) -> int:
        n, m = shape.n, shape.m
        copies = keep or shape.nonzeros is not None
        return 8 * (8 * n * n + 2 * n * m) + (shape.dense_bytes if copies else 0)

    def factor(self, system: AnySystem, *, keep: bool = False) -> Factors:
        dense = system.dense()
        dense = dense.copy() if keep and dense is system else dense
        return VariantFactors(self.recipe, dense, np.zeros(dense.n), np.zeros(dense.m))

    def trace(self, system: System, b: Array, c: Array, watch: Watch) -> Solution:
        with np.errstate(all="ignore"):
            factors = VariantFactors(self.recipe, system, b, c, watch)
            return require_finite(Solution(*factors.solve_vectors(b, c), factors.rank))


NAMED = (
    VariantMethod(name="huang", recipe=Recipe(partial(ExplicitHuang, passes=1)), accuracy="A"),
    VariantMethod(name="impl.lx", recipe=Recipe(ImplicitLX, form="reduced")),
    VariantMethod(
        name="piv.huang",
        recipe=Recipe(partial(ExplicitHuang, passes=2), pivot_rows=True),
        accuracy="A",
    ),
)
