"""What the two implicit LU methods share: the first m steps, and the way to y.

Those steps solve Ax = c, equation (7), and leave an H with HAᵀ = 0. Multiplying Bx + Aᵀy = b,
equation (6), by H therefore removes y.
"""

from abc import abstractmethod

import numpy as np

from abskkt.abaffian.implicit_lu import ImplicitLU
from abskkt.abaffian.recurrence import solve_transposed
from abskkt.abaffian.steps import Watch, announce
from abskkt.core.arrays import Array
from abskkt.core.system import Solution, System
from abskkt.errors import BreakdownError
from abskkt.kernels import blas
from abskkt.kernels.lu import factor_lu
from abskkt.kernels.moves import fortran_copy, fresh, gather_lower
from abskkt.methods.engines import BlockedFactors
from abskkt.methods.stages import MULTIPLIERS


def require_no_surplus(system: System) -> None:
    """Methods that test no rank need rows of A that can be independent."""
    if system.m > system.n:
        raise BreakdownError(
            f"A has more rows ({system.m}) than columns ({system.n}), so K is singular"
        )


class PaperElimination:
    """Implicit LU after its m steps on Ax = c, with room for `most` steps in all."""

    def __init__(self, system: System, c: Array, most: int, watch: Watch | None) -> None:
        require_no_surplus(system)
        self._system, self._watch = system, watch
        announce(watch, "implicit LU on Ax = c (7)")
        self.process = ImplicitLU(system.n, most, watch)
        self.process.run_without_rank_test(system.A, c, "A")
        # Later steps reorder only the free unknowns, and leave these m columns of P alone.
        self.basic, self.free = np.split(self.process.order.copy(), [system.m])

    @property
    def S(self) -> Array:
        """The nonzero rows of H. Valid until another step is taken."""
        return self.process.H[self.free]

    def times_S(self, X: Array) -> Array:
        """SX, where S = [G, I] is the nonzero part of H. Valid until another step is taken."""
        result = X[self.free]
        blas.gemm(1, self.process.G, X[self.basic], 1, result)
        return result

    def finish(self, x: Array, b: Array) -> Solution:
        """y from equation (6) times Pᵀ: Lᵀy = Pᵀ(b − Bx), where L = AP."""
        system, m = self._system, self._system.m
        gradient = blas.minus_product(b, system.B, x)[self.basic]
        P, pivots = self.process.triangle[:m, :m], np.array(self.process.pivots[:m])
        y = solve_transposed(system.A.take(self.basic, axis=1), P, pivots, gradient)
        announce(self._watch, MULTIPLIERS, {"x": x, "y": y})
        return Solution(x, y, system.n + m)


class BlockedElimination(BlockedFactors):
    """The same m steps as an LU factorization: Aᵀ[order] = [L₁; L₂]U, and G = −L₂L₁⁻¹.

    Write B₁₁ = T + Tᵀ with T lower triangular, and W = B₂₁ + GT. The reduced matrix is then
    SBSᵀ = B₂₂ + GWᵀ + WGᵀ, and T and W are all that a solve needs of B.
    """

    def __init__(self, system: System) -> None:
        super().__init__(system)
        require_no_surplus(system)
        n, m = system.n, system.m
        LU = fortran_copy(system.A.T)
        self._order = order = factor_lu(LU, "A")
        self._LU, self._minus_G = LU[:m], LU[m:]
        blas.triangular_solve(self._LU.T, self._minus_G.T, lower=False, unit=True)
        work = fresh(n, n)
        self._T, self._W, self._reduced = work[:m, :m], work[m:, :m], work[m:, m:]
        gather_lower(system.B, order[:m], self._T)
        np.fill_diagonal(self._T, self._T.diagonal() / 2)
        self._W[...] = self._minus_G
        blas.triangular_multiply(self._T.T, self._W.T, lower=False)
        for j, column in enumerate(order[:m].tolist()):
            np.subtract(system.B[:, column].take(order[m:]), self._W[:, j], out=self._W[:, j])
        gather_lower(system.B, order[m:], self._reduced, start=m)
        blas.syr2k(-1, self._minus_G, self._W, self._reduced)

    @abstractmethod
    def _solve_reduced(self, q: Array) -> None:
        """q ← (SBSᵀ)⁻¹q"""

    def solve_columns(self, b: Array, c: Array) -> Solution:
        basic, free = np.split(self._order, [self._m])
        x1 = np.array(c, order="F")
        blas.triangular_solve(self._LU.T, x1, lower=True)
        blas.triangular_solve(self._LU.T, x1, lower=False, unit=True)
        y = np.asfortranarray(b[basic]) - self._times_T(x1, transposed=True)
        q = blas.minus_product(b[free], self._W, x1)
        blas.gemm(-1, self._minus_G, y, 1, q)  # S(b − Bx)
        self._solve_reduced(q)
        blas.gemm(-1, self._minus_G.T, q, 1, x1)  # x + Sᵀq
        y -= self._times_T(x1, transposed=False)
        blas.gemm(-1, self._W.T, q, 1, y)  # the first m rows of b − Bx
        blas.triangular_solve(self._LU, y, lower=True, unit=True)
        blas.triangular_solve(self._LU, y, lower=False)
        x = np.empty(b.shape, order="F")
        x[basic], x[free] = x1, q
        return Solution(x, y, self.rank)

    def _times_T(self, X: Array, *, transposed: bool) -> Array:
        X = np.array(X, order="F")
        blas.triangular_multiply(self._T.T if transposed else self._T, X, lower=not transposed)
        return X
