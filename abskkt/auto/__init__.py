"""Our solvers, `auto` and `quick`. docs/auto.md states the rules; read plan.py first.

    plan.py        the ordered table of what `auto` tries; attempts.py carries out each row
    answer.py      from the result of the plan to a Solution and its warnings
    quick.py       a shorter table over the same parts
    factors/       scaling, and each factorization; none of them knows what comes next
    refine/        the refinement loop, its stopping rules, the condition estimate and the bound
    rank/          candidate null vectors, the one test that they pass, and compatibility
    thresholds.py  each number that decides an outcome or a path, with its reason

Each of the three folders imports only those listed before it. Throughout, K = [[B, Aᵀ], [A, −C]],
z = (x, y), f = (b, c), and F⁻¹ is the approximate inverse that a factorization applies.
"""

from abskkt.auto.method import Auto
from abskkt.auto.quick import Quick

__all__ = ["Auto", "Quick"]
