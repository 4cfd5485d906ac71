r"""Three own methods, to copy from. docs/own-methods.md has the rules.

abskkt compare --all --scale 0.1 --method all \
    --method experiments/examples/own_methods.py:numpy_solve
"""

from typing import Any, TypeAlias

import numpy as np
import scipy.linalg
import scipy.sparse
import scipy.sparse.linalg

Matrix: TypeAlias = Any
Vector: TypeAlias = Any


def numpy_solve(B: Matrix, A: Matrix, b: Vector, c: Vector) -> tuple[Vector, Vector]:
    """Without a parameter C, it is `unsupported` on a system that has one."""
    n, m = len(b), len(c)
    K = np.block([[B, A.T], [A, np.zeros((m, m))]])
    z = np.linalg.solve(K, np.concatenate([b, c]))
    return z[:n], z[n:]


def lstsq(B: Matrix, A: Matrix, b: Vector, c: Vector, C: Matrix) -> tuple[Vector, Vector]:
    """C has no default, so it is always passed: as zeros, if the system has none."""
    z = scipy.linalg.lstsq(np.block([[B, A.T], [A, -C]]), np.concatenate([b, c]))[0]
    return z[: len(b)], z[len(b) :]


def spsolve(B: Matrix, A: Matrix, b: Vector, c: Vector, C: Matrix) -> tuple[Vector, Vector]:
    K = scipy.sparse.bmat([[B, A.T], [A, -C]], format="csc")
    z = scipy.sparse.linalg.spsolve(K, np.concatenate([b, c]))
    return z[: len(b)], z[len(b) :]


spsolve.sparse = True  # type: ignore[attr-defined]  # it gets B, A and C as sparse arrays
