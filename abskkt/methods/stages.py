"""What the ABS methods tell a watcher between their runs of steps.

Each system that they form comes with the sizes of the terms that were added up in its entries.
Against those, a watcher can tell a small entry from one that is only rounding error.
"""

import numpy as np

from abskkt.abaffian.steps import Stage, Watch
from abskkt.core.arrays import Array
from abskkt.kernels import blas

MOVE = "x moves by Sᵀq (1)"
MULTIPLIERS = "y from Lᵀy = Pᵀ(b − Bx), where L = AP"  # the last stage of each ABS method


def coupled(watch: Watch, B: Array, H: Array, HB: Array, Hb: Array) -> None:
    terms = blas.product(np.abs(H) + np.eye(len(H)), np.abs(B))  # H began as I
    watch(Stage("on to HBx = Hb (8)", {"HB": HB.copy(), "Hb": Hb.copy()}, terms))


def shortened(watch: Watch, B: Array, S: Array, SB: Array, Sb: Array) -> None:
    title = "on to SBx = Sb (9), where S is the nonzero rows of H"
    terms = blas.product(np.abs(S), np.abs(B))
    watch(Stage(title, {"SB": SB.copy(), "Sb": Sb.copy()}, terms))


def reduced(watch: Watch, B: Array, S: Array, SBS: Array, r: Array) -> None:
    title = (
        "the reduced system SBSᵀq = r (11), where r = S(b − Bx) and the rows of S span those "
        "of H. The process starts afresh on it, and its x is q"
    )
    terms = blas.product(blas.product(np.abs(S), np.abs(B)), np.abs(S).T)
    watch(Stage(title, {"S": S.copy(), "SBSᵀ": SBS.copy(), "r": r.copy()}, terms))
