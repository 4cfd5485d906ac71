"""impl.lu9: implicit LU on Ax = c, then the reduced system SBSᵀq = S(b − Bx), equation (11).

Putting x + Hᵀq into equation (6) times H gives HBHᵀq = H(b − Bx), equation (10). The first m rows
of H are zero, so the first m entries of q are free, and are taken as zero.
"""

import numpy as np

from abskkt.abaffian.implicit_lu import ImplicitLU
from abskkt.abaffian.steps import Watch, announce
from abskkt.core.arrays import Array, Indices
from abskkt.core.system import Solution, System
from abskkt.kernels import blas
from abskkt.kernels.moves import mirror_lower
from abskkt.kernels.symmetric import SymmetricFactors
from abskkt.methods import stages
from abskkt.methods.elimination import BlockedElimination, PaperElimination
from abskkt.methods.engines import ABSMethod


def solve_paper(system: System, b: Array, c: Array, watch: Watch | None = None) -> Solution:
    first = PaperElimination(system, c, system.m, watch)
    x, size = first.process.x, system.n - system.m
    reduced = _reduced_matrix(system.B, first)
    sides = first.times_S(blas.minus_product(b, system.B, x))
    if watch:
        stages.reduced(watch, system.B, first.S, reduced, sides)
    second = ImplicitLU(size, size, watch)
    second.run_without_rank_test(reduced, sides, "SBSᵀ")
    q = second.x
    announce(watch, stages.MOVE, {"q": q})
    x[first.basic] += blas.product(first.process.G.T, q)
    x[first.free] = q
    return first.finish(x, b)


def _reduced_matrix(B: Array, first: PaperElimination) -> Array:
    """SBSᵀ = B₂₂ + GWᵀ + WGᵀ with W = B₂₁ + ½GB₁₁. Only one triangle is computed."""

    def block(rows: Indices, columns: Indices) -> Array:
        return B.T.take(columns, axis=0).take(rows, axis=1).T

    G, W = np.asfortranarray(first.process.G), block(first.free, first.basic)
    blas.gemm(0.5, G, block(first.basic, first.basic), 1, W)
    reduced = block(first.free, first.free)
    blas.syr2k(1, G, W, reduced)
    mirror_lower(reduced)
    return reduced.T  # the same matrix, stored by rows


class Blocked(BlockedElimination):
    """The reduced system is symmetric, so it takes half the work of an LU factorization."""

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self.reduced_factors = SymmetricFactors(self._reduced, "SBSᵀ")

    def _solve_reduced(self, q: Array) -> None:
        self.reduced_factors.solve(q)


def _doubles(n: int, m: int, engine: str) -> float:
    p = max(n - m, 0)
    return n * m + max(2 * n * m, 2 * m * p + n * p + p * p) if engine == "paper" else n * n + n * m


METHOD = ABSMethod(name="impl.lu9", stepwise=solve_paper, blocked=Blocked, doubles=_doubles)
