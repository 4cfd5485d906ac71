"""Whether a symmetric matrix is positive semidefinite. None stands for a matrix of zeros."""

from contextlib import suppress

import numpy as np

from abskkt.auto.blocks import Matrix, sizes_times
from abskkt.auto.factors.pattern import shifted
from abskkt.auto.factors.scaling import scaled
from abskkt.auto.thresholds import ROUNDING
from abskkt.core.arrays import is_sparse
from abskkt.errors import BreakdownError
from abskkt.kernels import lapack
from abskkt.kernels.sparse import factor


def is_semidefinite(S: Matrix | None) -> bool:
    """True if S is positive semidefinite up to rounding: by Gershgorin's discs, or by Cholesky."""
    if S is None or is_diagonally_dominant(S):
        return True
    diagonal = S.diagonal()
    if (diagonal < 0).any() or sizes_times(S, (diagonal == 0) * 1.0).any():
        return False
    powers = -(np.frexp(diagonal)[1] // 2)
    unit = scaled(S, powers, powers)
    if not is_sparse(S):
        unit = np.asfortranarray(unit + ROUNDING * len(S) * np.eye(len(S)))
        return bool(np.isfinite(unit).all()) and lapack.potrf(unit)
    shift = np.full(len(diagonal), 4 * ROUNDING * np.diff(S.indptr).max())
    with suppress(BreakdownError):
        return factor(shifted(unit, shift), pivoting=False).negative() == 0
    return False


def is_diagonally_dominant(S: Matrix | None) -> bool:
    """True if each Sᵢᵢ is at least the sum of the other |Sᵢⱼ|, which makes S semidefinite."""
    return S is None or bool((2 * S.diagonal() >= sizes_times(S, np.ones(S.shape[0]))).all())
