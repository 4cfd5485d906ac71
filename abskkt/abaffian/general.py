"""Steps (C) to (E) for any z and w, with H stored in full."""

from collections.abc import Callable

import numpy as np

from abskkt.abaffian.recurrence import Recurrence
from abskkt.abaffian.steps import Callback
from abskkt.core.arrays import EPS, Array
from abskkt.errors import BreakdownError
from abskkt.kernels import blas

# Gives z or w from a, s = Ha, and the words that name the step in a message.
Rule = Callable[[Array, Array, str], Array]

# zᵀs counts as zero under this share of ‖z‖‖s‖. For Huang's z = a that share is ‖s‖/‖a‖, so this
# must stay under the usual tolerance for a dependent row, 1e-13.
_INADMISSIBLE = 100 * EPS


def apply_often(H: Array, X: Array, passes: int) -> Array:
    """HX, or H(HX) for two passes."""
    for _ in range(passes):
        X = blas.product(H, X)
    return X


class GeneralABS(Recurrence):
    """A process that assumes no structure in H. It takes over the given x₁ and H₁."""

    def __init__(self, x1: Array, H1: Array, most: int, callback: Callback | None) -> None:
        super().__init__(len(x1), callback)
        self._x, self._H = x1, H1
        self._P = np.zeros((self.n, min(self.n, most)), order="F")

    def _move(self, a: Array, beta: float, p: Array, u: Array, v: Array) -> tuple[float, float]:
        """Step (D) along p, and step (E) as H ← H − uvᵀ. Returns aᵀp and α."""
        divisor = blas.dot(a, p)
        alpha = float(np.divide(blas.dot(a, self._x) - beta, divisor))
        self._x -= alpha * p
        blas.ger(-1, u, v, self._H)
        self._P[:, self.rank], self.last_update = p, (u, v)
        self.rank += 1
        return divisor, alpha

    @property
    def x(self) -> Array:
        return self._x

    @property
    def P(self) -> Array:
        return self._P[:, : self.rank]

    @property
    def H(self) -> Array:
        return self._H


class ChosenABS(GeneralABS):
    """The basic ABS class from x₁ = 0 and H₁ = I. Without a rule, z = a and w = z.

    Every H is then a projector, so a second pass changes nothing but rounding errors.
    """

    def __init__(
        self,
        n: int,
        most: int,
        z: Rule | None,
        w: Rule | None,
        passes: int,
        callback: Callback | None = None,
    ) -> None:
        super().__init__(np.zeros(n), np.eye(n, order="F"), most, callback)
        self._z, self._w, self.passes = z, w, passes
        self._steps = 0
        self._is_symmetric = True  # H is, for as long as w = a

    def step(self, a: Array, beta: float, negligible: float) -> bool:
        self._steps += 1
        s = apply_often(self._H, a, self.passes)  # (B)
        if blas.norm(s) <= negligible:
            if self._callback:
                self._report(a, beta, s)
            return False
        place = f"step {self._steps} (row {self._index + 1} of {self._matrix})"
        z = self._z(a, s, place) if self._z else a
        p, size = self._times_H(z, a, s, "z", place)  # (C)
        w = self._w(a, s, place) if self._w else z
        v = p if w is z else self._times_H(w, a, s, "w", place)[0]
        self._is_symmetric &= np.array_equal(w, a)
        # With v = Hᵀw, the wᵀs of step (E) equals vᵀs, which keeps H a projector despite rounding.
        divisor, alpha = self._move(a, beta, p, s / blas.dot(v, s), v)
        if self._callback:
            is_unit = np.count_nonzero(z) == 1 and z.max() == 1
            move = {"p": p * size, "divisor": divisor * size, "alpha": alpha / size}
            self._report(a, beta, s, pivot=int(z.argmax()) if is_unit else None, **move)
        return True

    def _times_H(
        self, choice: Array, a: Array, s: Array, name: str, place: str
    ) -> tuple[Array, float]:
        """Hᵀz/size and size, for an admissible choice z. size = max|z| keeps products in range."""
        size = float(np.abs(choice).max())
        z = choice / (size or 1)
        if np.count_nonzero(z) == 1:  # Hᵀz is a row of H, and a second pass would not change it
            k = np.abs(z).argmax()
            p = z[k] * self._H[k]
        elif self._is_symmetric and np.array_equal(choice, a):
            p = s / size  # Hᵀa would differ by its rounding errors, and H would lose its symmetry
        else:
            p = apply_often(self._H.T, z, self.passes)
        # zᵀs = pᵀs. The second shows a zero more sharply where Hᵀz itself vanishes.
        product = min(abs(blas.dot(z, s)), abs(blas.dot(p, s)))
        if product <= _INADMISSIBLE * blas.norm(z) * blas.norm(s):
            raise BreakdownError(
                f"{name} is inadmissible at {place}: {name}ᵀHa is zero, or zero but for rounding"
            )
        return p, size
