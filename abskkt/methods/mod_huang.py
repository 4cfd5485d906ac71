"""mod.huang: modified Huang on Ax = c, continued on the rows of HBx = Hb.

The first is equation (7). It leaves HAᵀ = 0, so H times equation (6) is the second, equation (8).
"""

import numpy as np

from abskkt.abaffian.blocked_huang import BlockedHuang, project
from abskkt.abaffian.huang import ExplicitHuang
from abskkt.abaffian.recurrence import COMPATIBLE, require_compatible, solve_transposed
from abskkt.abaffian.steps import Watch, announce
from abskkt.core.arrays import Array
from abskkt.core.system import Solution, System
from abskkt.errors import IncompatibleError
from abskkt.kernels import blas
from abskkt.methods import stages
from abskkt.methods.engines import ABSMethod, BlockedFactors

# A row of A is dependent if ‖p‖ is under this share of its own norm. A row of HB is judged
# against the largest row of B instead, because a whole row of HB can be rounding noise.
TOLERANCE = 1e-13
CONFLICT = "the constraints conflict"


def solve_paper(system: System, b: Array, c: Array, watch: Watch | None = None) -> Solution:
    B, A, n = system.B, system.A, system.n
    B_size = _size(B)
    announce(watch, "modified Huang on Ax = c (7)")
    huang = ExplicitHuang(n, n, passes=2, callback=watch)
    accepted = huang.run(A, c, TOLERANCE * blas.row_norms(A))
    P = huang.P
    if huang.rank < n:
        rows, sides = np.ascontiguousarray(huang.project(B)), huang.project(b)
        if watch:
            stages.coupled(watch, B, huang.H, rows, sides)
        huang.run(rows, sides, np.full(n, TOLERANCE * B_size), name="HB")
    x = huang.x
    gradient = blas.minus_product(b, B, x)
    y, rows = np.zeros(system.m), A[accepted]
    y[accepted] = solve_transposed(rows, P, np.einsum("ij,ji->i", rows, P), gradient)
    require_compatible(A, c, x, accepted, CONFLICT)
    if huang.rank < n:
        require_stationary(_projected(P, gradient), B_size, x, b)
    announce(watch, stages.MULTIPLIERS, {"x": x, "y": y})
    return Solution(x, y, len(accepted) + huang.rank)


class Blocked(BlockedFactors):
    """The same equations in the same order; rows of HB are formed only as they are needed."""

    reads_system_again = True

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self._system = system
        B, A, n = system.B, system.A, system.n
        self._B_size = _size(B)
        huang = BlockedHuang(n)
        self._first = huang.run(lambda start, stop: A[start:stop].T, TOLERANCE * blas.row_norms(A))
        self._P = P = huang.P
        # Row j of HBx = Hb is hᵀBx = hᵀb with h = He_j. Both sides must use the same rounded h.
        self._H: dict[int, Array] = {}

        def rows_of_HB(start: int, stop: int) -> Array:
            H = blas.minus_product(np.eye(n, stop - start, -start), P, P[start:stop].T)
            project(P, H)
            self._H[start] = H
            return blas.product(B, H)

        self._second = huang.run(rows_of_HB, np.full(n, TOLERANCE * self._B_size))
        self._accepted = np.array(
            [i for block in self._first for i in block.indices], dtype=np.intp
        )
        self._determined = huang.rank == n
        self._rank = len(self._accepted) + huang.rank

    @property
    def rank(self) -> int:
        return self._rank

    def solve_columns(self, b: Array, c: Array) -> Solution:
        x, y = np.zeros(b.shape, order="F"), np.zeros(c.shape)
        Hb = np.zeros(b.shape)
        for start, H in self._H.items():
            Hb[start : start + H.shape[1]] = blas.product(H.T, b)
        for blocks, sides in ((self._first, c), (self._second, Hb)):
            for block in blocks:
                block.advance(x, sides)
        gradient = blas.minus_product(b, self._system.B, x)
        require_compatible(self._system.A, c, x, self._accepted, CONFLICT)
        if not self._determined:
            require_stationary(_projected(self._P, gradient), self._B_size, x, b)
        for block in reversed(self._first):  # Lᵀy = Pᵀ(b − Bx), by back substitution
            multipliers = blas.product(block.P.T, gradient)
            blas.triangular_solve(block.L.T, multipliers, lower=False)
            blas.gemm(-1, block.rows.T, multipliers, 1, gradient)
            y[block.indices] = multipliers
        return Solution(x, y, self.rank)


def _size(B: Array) -> float:
    return float(blas.row_norms(B.T).max())


def _projected(P: Array, X: Array) -> Array:
    X = X.copy("K")
    project(P, X)
    return X


def require_stationary(
    residual: Array, B_size: float, x: Array, b: Array, tolerance: float = COMPATIBLE
) -> None:
    """Step (B)'s test on the skipped rows of HBx = Hb, given the residual H(b − Bx)."""

    def sizes(X: Array) -> Array:
        return blas.row_norms(X.reshape(len(X), -1).T)

    if (sizes(residual) > tolerance * (B_size * sizes(x) + sizes(b))).any():
        raise IncompatibleError(
            "the objective has no stationary point on the constraints", "objective"
        )


def _doubles(n: int, m: int, engine: str) -> float:
    return 4 * n * n + 2 * n * m if engine == "paper" else 3.25 * n * n + n * m


METHOD = ABSMethod(
    name="mod.huang", stepwise=solve_paper, blocked=Blocked, doubles=_doubles, accuracy="A"
)
