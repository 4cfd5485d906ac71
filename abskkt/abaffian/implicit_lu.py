"""Implicit LU and implicit LX: the paper's Algorithms 3 and 4."""

import numpy as np

from abskkt.abaffian.recurrence import Recurrence
from abskkt.abaffian.steps import Callback
from abskkt.core.arrays import Array, Indices
from abskkt.errors import BreakdownError
from abskkt.kernels import blas


class ImplicitLU(Recurrence):
    """Algorithm 3. With the unknowns taken in `order`, H = [[0, 0], [G, I]], equation (5).

    The paper calls G K; here K is always the KKT matrix.

    One table holds everything. After i steps its first i columns have Pᵀ in rows 0 to i − 1,
    G in rows i to n − 1, and x in row n, so that one dgemv and one dger make a whole step.
    """

    def __init__(self, n: int, most: int, callback: Callback | None = None) -> None:
        super().__init__(n, callback)
        self.order = np.arange(n)
        self.pivots: list[float] = []
        # By rows: threaded dgemv and dger then give each core the same rows, step after step.
        self._table = np.zeros((n + 1, min(n, most)))
        self._s = np.zeros(n + 1)

    def step(self, a: Array, beta: float, negligible: float) -> bool:
        i, n, table, order = self.rank, self.n, self._table, self.order
        self._s[:n], self._s[n] = a[order], -beta
        s = self._s[i:]  # becomes the nonzero part of Ha, followed by the residual
        blas.gemv(1, table[i:, :i], self._s[:i], 1, s)
        k = int(np.abs(s[:-1]).argmax())
        pivot = float(s[k])  # with its sign; the paper's |s_k| is a misprint
        if abs(pivot) <= negligible:
            if self._callback:
                self._report(a, beta, _scattered(s[:-1], order[i:], n))
            return False
        # Step (C): p = Hᵀe is the pivot's row of G, followed by the 1 of I.
        p = table[i + k, : i + 1].copy()
        p[i] = 1
        # Interchange unknowns i and i + k. The pivot's row of H is about to become zero, so its
        # place in the table goes to pᵀ, and the row that stood there moves to i + k.
        table[i + k, :i] = table[i, :i]
        table[i, : i + 1] = p
        s[k], s[0] = s[0], pivot
        order[i], order[i + k] = order[i + k], order[i]
        # Steps (E) and (D) at once: G ← [G, 0] − s·pᵀ/pivot, and x ← x − (aᵀx − β)·p/pivot.
        blas.ger(-1, p, s[1:] / pivot, table[i + 1 :, : i + 1].T)
        self.pivots.append(pivot)
        self.rank += 1
        if self._callback:
            alpha = float(s[-1]) / pivot
            s, p = _scattered(s[:-1], order[i:], n), _scattered(p, order[: i + 1], n)
            self._report(a, beta, s, p=p, divisor=pivot, alpha=alpha, pivot=int(order[i]))
        return True

    def run_without_rank_test(self, A: Array, b: Array, what: str) -> None:
        """Carry on through tiny pivots, as the paper does."""
        for i, (a, beta) in enumerate(zip(A, b.tolist(), strict=True)):
            self._index, self._matrix = i, what
            if not self.step(a, beta, 0):
                raise BreakdownError(
                    f"implicit LU met an exact zero pivot at row {i + 1} of {what}"
                )

    @property
    def G(self) -> Array:
        return self._table[self.rank : self.n, : self.rank]

    @property
    def triangle(self) -> Array:
        """The nonzero rows of P, in `order`: a unit upper triangle."""
        return self._table[: self.rank, : self.rank].T

    @property
    def x(self) -> Array:
        return _scattered(self._table[self.n, : self.rank], self.order[: self.rank], self.n)

    @property
    def P(self) -> Array:
        P = np.zeros((self.n, self.rank))
        P[self.order[: self.rank]] = self.triangle
        return P

    @property
    def H(self) -> Array:
        used, free = self.order[: self.rank], self.order[self.rank :]
        H = np.zeros((self.n, self.n))
        H[np.ix_(free, used)], H[free, free] = self.G, 1
        return H


class ImplicitLX(Recurrence):
    """Algorithm 4: nothing is interchanged. Only the pivot columns of H differ from those of I."""

    def __init__(self, n: int, most: int, callback: Callback | None = None) -> None:
        super().__init__(n, callback)
        self._x = np.zeros(n)
        self._pivots = np.zeros(min(n, most), dtype=np.intp)
        self._columns = np.zeros((n, min(n, most)), order="F")
        self._P = np.zeros((n, min(n, most)), order="F")

    def step(self, a: Array, beta: float, negligible: float) -> bool:
        i = self.rank
        s = a.copy()
        s[self._pivots[:i]] = 0
        blas.gemv(1, self._columns[:, :i], a[self._pivots[:i]], 1, s)
        k = int(np.abs(s).argmax())
        pivot = float(s[k])
        if abs(pivot) <= negligible:
            if self._callback:
                self._report(a, beta, s)
            return False
        self._pivots[i], self._columns[k, i] = k, 1
        used, p = self._pivots[: i + 1], self._columns[k, : i + 1].copy()  # p = Hᵀe_k
        alpha = (blas.dot(a, self._x) - beta) / pivot
        self._x[used] -= alpha * p
        self._P[used, i] = p
        blas.ger(-1, s / pivot, p, self._columns[:, : i + 1])
        self.rank += 1
        if self._callback:
            self._report(a, beta, s, p=self._P[:, i].copy(), divisor=pivot, alpha=alpha, pivot=k)
        return True

    @property
    def x(self) -> Array:
        return self._x

    @property
    def P(self) -> Array:
        return self._P[:, : self.rank]

    @property
    def H(self) -> Array:
        H = np.eye(self.n)
        H[:, self._pivots[: self.rank]] = self._columns[:, : self.rank]
        return H


def _scattered(values: Array, places: Indices, n: int) -> Array:
    vector = np.zeros(n)
    vector[places] = values
    return vector
