"""Choose between the fast and the rank-revealing path, and report in the caller's units."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.linalg import LinAlgWarning

from abskkt.arrays import EPS, Array
from abskkt.auto.rank import default_tolerance, reveal
from abskkt.auto.regular import Refined, Regular, relative_size
from abskkt.auto.scaling import other_scalings, scale_by_hessian
from abskkt.auto.singular import Singular
from abskkt.limits import require_memory
from abskkt.method import Factorization, Method
from abskkt.system import AnySystem, Inertia, Request, Shape, Solution, System

FAST, CAREFUL = "implicit LU", "rank-revealing"
_COLUMNS = 32  # right-hand sides refined at a time, each of which takes many columns of work
_NO_DIGIT = 0.1


@dataclass(frozen=True, kw_only=True)
class Auto(Method):
    options = frozenset({"tolerance", "least_squares"})
    counted = True

    def unsupported(self, shape: Shape) -> str | None:
        return "it needs a zero lower right block" if shape.has_C else super().unsupported(shape)

    def memory(self, shape: Shape, *, keep: bool = False) -> int:
        return (2 + keep) * shape.dense_bytes

    def factor(self, system: AnySystem, *, keep: bool = False) -> Factorization:
        return AutoFactors(system.dense().copy() if keep else system.dense(), self.tolerance)


class AutoFactors(Factorization):
    rank: int = 0
    inertia: Inertia | None = None

    def __init__(self, system: System, tolerance: float | None = None) -> None:
        super().__init__(system.n, system.m)
        self._system = system
        self._tolerance = default_tolerance(system) if tolerance is None else tolerance
        self._scaled = scale_by_hessian(system)
        self._solver: Regular | Singular
        if fast := Regular.if_clearly_regular(self._scaled, self._tolerance):
            self._solver, self.path = fast, FAST
            self._describe(fast)
        else:
            self._reveal_rank()

    def _reveal_rank(self) -> None:
        size = self._n + self._m
        require_memory(40 * size**2, self._system.shape.describe())
        revealed = reveal(self._scaled, self._tolerance)
        others = other_scalings(self._system, self._scaled)
        while len(revealed.kept) < size and (other := next(others, None)):
            revealed = max(revealed, reveal(other, self._tolerance), key=lambda it: len(it.kept))
        self._scaled, self.path = revealed.scaled, CAREFUL
        self._describe(revealed.core)
        if revealed.core is not None and self.rank == size:
            self._solver = revealed.core
        else:
            self._solver = Singular(revealed, self._tolerance)

    def _describe(self, core: Regular | None) -> None:
        positive, negative = (core.positive, core.negative) if core else (0, 0)
        self.rank = positive + negative
        self.inertia = Inertia(positive, negative, self._n + self._m - self.rank)
        # Each independent constraint brings one negative eigenvalue; any more are curvature.
        self._minimizer = core is None or negative == core.scaled.system.m

    def answer(self, request: Request) -> Solution:
        f, rounding = np.vstack([request.b, request.c]), max(request.rounding)
        z, bound = np.empty(f.shape, order="F"), 0.0
        for start in range(0, f.shape[1], _COLUMNS):
            columns = slice(start, start + _COLUMNS)
            z[:, columns], error = self._solve(f[:, columns], rounding)
            bound = max(bound, error)
        if bound >= _NO_DIGIT and np.isfinite(z).all():
            message = f"no digit of the answer is certain: the error bound is {bound:.1e}"
            warnings.warn(message, LinAlgWarning, stacklevel=4)
        x, y = z[: self._n], z[self._n :]
        return Solution(x, y, self.rank, self.inertia, bound, self.path, self._minimizer)

    def _solve(self, f: Array, rounding: float) -> tuple[Array, float]:
        refined = self._refine(f, rounding)
        if not refined.converged and self.path == FAST:
            self._reveal_rank()
            refined = self._refine(f, rounding)
        # An answer that underflows loses digits that the scaled one had.
        underflow = np.finfo(np.float64).smallest_subnormal * f.any(axis=0)
        error = relative_size(refined.error + underflow, refined.z)
        return refined.z, (error / (1 - error) if error < 1 else np.inf) + EPS

    def _refine(self, f: Array, rounding: float) -> Refined:
        """Scale each right-hand side to the size of the scaled K, solve, and scale back."""
        exponents = self._scaled.exponents[:, None]
        sizes = np.where(f == 0, -(2**20), np.frexp(f)[1] + exponents).max(axis=0)
        shift = (sizes - np.frexp(self._scaled.largest)[1]) * f.any(axis=0)
        f, solver = np.ldexp(f, exponents - shift), self._solver
        z, error, converged = (
            solver.refine(f, rounding) if isinstance(solver, Singular) else solver.refine(f)
        )
        return Refined(
            np.ldexp(z, exponents + shift), np.ldexp(error, exponents + shift), converged
        )
