"""impl.lu8: implicit LU on Ax = c, continued on the n − m rows of SBx = Sb, equation (9)."""

from abskkt.abaffian.steps import Watch
from abskkt.core.arrays import Array
from abskkt.core.system import Solution, System
from abskkt.kernels.lu import SquareLU
from abskkt.kernels.moves import mirror_lower
from abskkt.methods import stages
from abskkt.methods.elimination import BlockedElimination, PaperElimination
from abskkt.methods.engines import ABSMethod


def solve_paper(system: System, b: Array, c: Array, watch: Watch | None = None) -> Solution:
    first = PaperElimination(system, c, system.n, watch)
    rows, sides = first.times_S(system.B.T), first.times_S(b)
    if watch:
        stages.shortened(watch, system.B, first.S, rows, sides)
    first.process.run_without_rank_test(rows, sides, "SB")
    return first.finish(first.process.x, b)


class Blocked(BlockedElimination):
    """The first m steps turn the rows of SB into those of SBSᵀ; the rest are its LU factors."""

    def __init__(self, system: System) -> None:
        super().__init__(system)
        mirror_lower(self._reduced)
        self._factors = SquareLU(self._reduced, "SB")

    def _solve_reduced(self, q: Array) -> None:
        self._factors.solve(q)


def _doubles(n: int, m: int, engine: str) -> float:
    return n * n + max(n * n, m * m) if engine == "paper" else n * n + n * m


METHOD = ABSMethod(name="impl.lu8", stepwise=solve_paper, blocked=Blocked, doubles=_doubles)
