"""The scaled ABS class, steps (A) to (F), with the caller's H₁, x₁, v, z and w."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from abskkt.abaffian.general import GeneralABS
from abskkt.abaffian.steps import Callback
from abskkt.core.arrays import EPS, Array, Indices, as_columns, as_doubles, require_finite
from abskkt.errors import BreakdownError, InputError
from abskkt.kernels import blas

# A matrix whose column i is the vector of step i, or a function of i (from 0) and H.
Choice = ArrayLike | Callable[[int, Array], ArrayLike]
_Rule = Callable[[int, Array], Array]


class ScaledABS(GeneralABS):
    """Without a choice, v = e_i and z = w = HAᵀv: always admissible, and Huang's if H₁ = I."""

    def __init__(
        self,
        shape: tuple[int, int],
        H1: ArrayLike | None,
        x1: ArrayLike | None,
        v: Choice | None,
        z: Choice | None,
        w: Choice | None,
        callback: Callback | None,
    ) -> None:
        m, n = shape
        H = np.eye(n, order="F") if H1 is None else np.array(_matrix(H1, "H1", n, n), order="F")
        if H1 is not None and np.linalg.matrix_rank(H) < n:
            raise InputError("H1 is singular; step (A) needs a nonsingular matrix")
        super().__init__(np.zeros(n) if x1 is None else _vector(x1, "x1", n).copy(), H, m, callback)
        self._v, self._z, self._w = _rule(v, "v", m, m), _rule(z, "z", n, m), _rule(w, "w", n, m)

    def run_scaled(self, A: Array, b: Array, tolerance: float) -> tuple[Array, Array, Indices]:
        """Take the equations of VᵀAx = Vᵀb; returns VᵀA, Vᵀb and those that were accepted."""
        rows, sides, accepted = np.array(A), np.array(b), []
        sizes, V = blas.row_norms(A), np.eye(len(A) if self._v else 0)
        H_size = float(blas.row_norms(self._H).max())
        for i in range(len(A)):
            self._index, size = i, float(sizes[i])
            if self._v:
                V[i] = v = self._v(i, self._H.copy())
                rows[i], sides[i], size = blas.product(A.T, v), blas.dot(v, b), blas.norm(v * sizes)
                if blas.norm(rows[i]) <= tolerance * size:  # all cancelled: 0 = vᵀb is left
                    rows[i] = 0
                    if abs(sides[i]) <= tolerance * blas.norm(v * b):
                        sides[i] = 0
            H_size = max(H_size, float(blas.row_norms(self._H).max()))
            if self._take(rows[i], sides[i], tolerance * size * H_size):
                accepted.append(i)
        if self._v and len(accepted) < len(A) and np.linalg.matrix_rank(V) < len(A):
            raise InputError(
                "the vectors v are linearly dependent; step (B) needs independent ones"
            )
        return rows, sides, np.array(accepted, dtype=np.intp)

    def step(self, a: Array, beta: float, negligible: float) -> bool:
        s = blas.product(self._H, a)  # (B)
        length = blas.norm(s)
        if length <= negligible:
            if self._callback:
                self._report(a, beta, s)
            return False
        direction = s / length
        z, w = (
            self._admissible(rule, name, direction)
            for rule, name in ((self._z, "z"), (self._w, "w"))
        )
        p = blas.product(self._H.T, z)  # (C)
        divisor, alpha = self._move(a, beta, p, s / blas.dot(w, s), blas.product(self._H.T, w))
        if self._callback:
            self._report(a, beta, s, p=p, divisor=divisor, alpha=alpha)
        return True

    def _admissible(self, rule: _Rule | None, name: str, direction: Array) -> Array:
        if rule is None:
            return direction
        vector = rule(self._index, self._H.copy())
        if abs(blas.dot(vector, direction)) <= EPS * blas.norm(vector * direction):
            raise BreakdownError(
                f"{name}ᵀHAᵀv is zero at step {self._index + 1}; choose another {name}"
            )
        return vector


def _matrix(value: object, name: str, rows: int, columns: int) -> Array:
    matrix = as_doubles(value, name)
    if matrix.shape != (rows, columns):
        raise InputError(f"{name} must have shape {(rows, columns)}, not {matrix.shape}")
    require_finite(matrix, name)
    return matrix


def _vector(value: object, name: str, length: int) -> Array:
    columns = as_columns(value, length, name, "see the shape of A")
    return _matrix(columns, name, length, 1)[:, 0]


def _rule(choice: Choice | None, name: str, length: int, steps: int) -> _Rule | None:
    if choice is None:
        return None
    if callable(choice):
        return lambda i, H: _vector(choice(i, H), name, length)
    matrix = _matrix(choice, name, length, steps)
    return lambda i, _: matrix[:, i]
