"""The family `randsvd`: random orthogonal factors around chosen singular values.

LAPACK's test matrices are made in this way (Higham, Accuracy and Stability of Numerical
Algorithms, 2nd edition, 2002, section 28.3).
"""

import inspect
from collections.abc import Mapping

import numpy as np
import scipy.linalg

from abskkt.core.arrays import Array
from abskkt.core.names import look_up, quoted
from abskkt.errors import InputError
from abskkt.kernels.blas import product
from abskkt.problems.parameters import Value, spelled

NAME = "randsvd"
_CONDITION_OF_C = 10
# Within these ranges, no entry of K, b or c can overflow.
_RANGES = {"cond_A": (1, 1e100), "cond_B": (1, 1e100), "C": (0, 1e100), "scale": (1e-150, 1e150)}


def randsvd(
    n: int,
    m: int,
    rng: np.random.Generator,
    cond_A: float = 10,
    cond_B: float = 10,
    definite: bool = False,
    C: float = 0,
    scale: float = 1,
) -> tuple[Array, Array, Array]:
    """B, A and C. The singular values of B and A fall geometrically from `scale`.

    B's eigenvalues alternate in sign unless it is `definite`. C is positive definite, with the
    2-norm `C` times `scale`.
    """
    signs = np.ones(n) if definite else -((-1.0) ** np.arange(n))
    B = _symmetric(rng, signs * _falling(n, cond_B))
    A = corner = np.zeros((0, 0))
    if m:
        A = product(_orthonormal(rng, m, m) * _falling(m, cond_A), _orthonormal(rng, n, m).T)
        corner = _symmetric(rng, C * _falling(m, _CONDITION_OF_C)) if C else np.zeros((m, m))
    return scale * B, scale * A, scale * corner


def checked(given: Mapping[str, Value]) -> dict[str, Value]:
    """The parameters under their proper names. Raises `InputError` for one that does not fit."""
    known = list(inspect.signature(randsvd).parameters)[3:]
    proper: dict[str, Value] = {}
    for key, value in given.items():
        name = look_up(f"parameter of {NAME}", key, known)
        if name in proper:
            raise InputError(f"the parameter {name} is given twice")
        if name == "definite":
            if value not in (True, False):
                raise InputError(f"definite must be true or false, not {quoted(value)}")
            proper[name] = bool(value)
            continue
        low, high = _RANGES[name]
        if isinstance(value, bool | str | None) or not low <= value <= high:
            raise InputError(
                f"{name} must be a number from {spelled(low)} to {spelled(high)}, "
                f"not {quoted(value)}"
            )
        proper[name] = float(value)
    return proper


def _falling(count: int, condition: float) -> Array:
    """From 1 down to 1/condition, with a constant ratio."""
    return np.geomspace(1, 1 / condition, count)


def _orthonormal(rng: np.random.Generator, rows: int, columns: int) -> Array:
    """Orthonormal columns from the Haar distribution (Stewart, SINUM 17, 1980)."""
    Q, R = scipy.linalg.qr(rng.standard_normal((rows, columns)), mode="economic")
    signed: Array = Q * np.copysign(1, np.diag(R))
    return signed


def _symmetric(rng: np.random.Generator, eigenvalues: Array) -> Array:
    Q = _orthonormal(rng, len(eigenvalues), len(eigenvalues))
    S = product(Q * eigenvalues, Q.T)
    return (S + S.T) / 2
