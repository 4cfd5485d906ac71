r"""mod.huang as the paper's Algorithm 2: the reading that docs/departures.md weighs and rejects.

abskkt compare --all --seeds 15 --method mod.huang \
    --method experiments/examples/algorithm_2.py:algorithm_2
"""

import numpy as np

from abskkt import Solution
from abskkt.abaffian.huang import FactoredHuang
from abskkt.abaffian.recurrence import solve_transposed
from abskkt.core.arrays import Array
from abskkt.kernels import blas

# On ‖p‖, and absolute, so it suits only data of the paper's sizes. At 3e-8, IDF1 fails.
TOLERANCE = 1e-7


def algorithm_2(B: Array, A: Array, b: Array, c: Array) -> Solution:
    """H is formed once, for HB, and a negligible row of HB is skipped before it is projected."""
    n, m = len(b), len(c)
    huang = FactoredHuang(n, n, passes=2)
    accepted = huang.run(A, c, np.full(m, TOLERANCE))
    P = huang.P
    H = blas.minus_product(np.eye(n), P, P.T)
    HB, Hb = blas.product(B, H).T, blas.product(H, b)
    kept = blas.row_norms(HB) > TOLERANCE
    huang.run(HB[kept], Hb[kept], np.full(kept.sum(), TOLERANCE))
    y, rows = np.zeros(m), A[accepted]
    gradient = blas.minus_product(b, B, huang.x)
    y[accepted] = solve_transposed(rows, P, np.einsum("ij,ji->i", rows, P), gradient)
    return Solution(huang.x, y, len(accepted) + huang.rank)
