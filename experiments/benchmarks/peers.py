"""Other sparse solvers as their users drive them: assemble K, factor, and refine in double."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from interior_point import Factor, Solve
from scipy import sparse
from scipy.sparse.linalg import splu

from abskkt.core.arrays import Array, Sparse

# Clarabel's defaults: a shift, and at most ten steps towards this relative residual.
SHIFT, STEPS, RESIDUAL = 1e-8, 10, 1e-13
# splu pivots, so it needs only enough of a shift to get past redundant rows.
PIVOTED_SHIFT = 1e-12


def assembled(B: Sparse, A: Sparse, C: Array | Sparse | None = None) -> Sparse:
    """K, where C is a sparse matrix or the diagonal of one."""
    corner = None if C is None else -C if sparse.issparse(C) else sparse.diags(-C)
    return sparse.csc_array(sparse.bmat([[B, A.T], [A, corner]], "csc"))


def refined(
    K: Sparse, inverse: Callable[[Array], Array], b: Array, c: Array
) -> tuple[Array, Array]:
    f = np.concatenate([b, c])
    z = inverse(f)
    residual = f - K @ z
    for _ in range(STEPS):
        if (size := np.abs(residual).max()) <= RESIDUAL * np.abs(f).max():
            break
        better = z + inverse(residual)
        residual = f - K @ better
        if (new := np.abs(residual).max()) < size:
            z = better
        if not new < size / 2:
            break
    return z[: len(b)], z[len(b) :]


def shifted(K: Sparse, n: int, shift: float) -> Sparse:
    return K + sparse.diags(np.repeat([shift, -shift], [n, K.shape[0] - n]), format="csc")


def with_splu() -> Factor:
    def factor(B: Sparse, A: Sparse, C: Array) -> Solve:
        K = assembled(B, A, C)
        return partial(refined, K, splu(shifted(K, B.shape[0], PIVOTED_SHIFT)).solve)

    return factor


def with_qdldl() -> Factor:
    """Its ordering and its symbolic factorization are reused."""
    import qdldl

    solver: Any = None

    def factor(B: Sparse, A: Sparse, C: Array) -> Solve:
        nonlocal solver
        K = assembled(B, A, C)
        upper = sparse.triu(shifted(K, B.shape[0], SHIFT), format="csc")
        if solver is None:
            solver = qdldl.Solver(upper, upper=True)
        else:
            solver.update(upper, upper=True)
        return partial(refined, K, solver.solve)

    return factor


def by_mumps(B: Sparse, A: Sparse, b: Array, c: Array) -> tuple[Array, Array]:
    """Its symmetric solver, with its own choice of ordering, scaling and pivots."""
    import mumps

    K, context = assembled(B, A), mumps.Context()
    context.set_matrix(K, symmetric=True)
    context.factor()
    return refined(K, context.solve, b, c)
