"""lu lapack: LAPACK's Bunch–Kaufman factorization of the whole of K."""

from itertools import chain

import numpy as np

from abskkt.arrays import Array
from abskkt.kernels import lapack
from abskkt.kernels.moves import copy_into, lower_copy
from abskkt.kernels.symmetric import SymmetricFactors
from abskkt.methods.factorization import Factorization
from abskkt.system import Solution, System


def solve_paper(system: System, b: Array, c: Array) -> Solution:
    n, m = system.n, system.m
    pairs = zip(lapack.lower_columns(system.B), system.A.T, strict=True)
    columns = [*chain.from_iterable(pairs), np.zeros(m * (m + 1) // 2)]
    z = np.concatenate([b, c])
    lapack.spsv(lapack.pack(columns), z[:, None], "K")
    return Solution(z[:n], z[n:], n + m)


class Blocked(Factorization):
    """DSYTRF in full storage, on the only triangle that is assembled."""

    def __init__(self, system: System) -> None:
        super().__init__(system)
        n = system.n
        K = np.zeros((self.rank, self.rank), order="F")
        lower_copy(system.B, K[:n, :n])
        copy_into(K[n:, :n], system.A)
        self._factors = SymmetricFactors(K, "K", lapack_only=True)

    def solve_columns(self, b: Array, c: Array) -> Solution:
        z = np.asfortranarray(np.vstack([b, c]))
        self._factors.solve(z)
        return Solution(z[: self._n], z[self._n :], self.rank)
