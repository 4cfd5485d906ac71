"""The inertia of K, and whether x is a minimizer. The work waits until a caller asks."""

from contextlib import suppress

import numpy as np

from abskkt.auto import storage
from abskkt.auto.factors.definite import is_diagonally_dominant, is_semidefinite
from abskkt.auto.factors.inverse import Count, Known
from abskkt.auto.factors.recipes import Recipe
from abskkt.auto.refine.trials import Trials
from abskkt.core.system import AnySystem, Inertia, SparseSystem, System
from abskkt.errors import InputError

# The factorizations whose pivots have the signs of the eigenvalues, in the order to try them.
WITH_SIGNS = Recipe.IMPLICIT_LU, Recipe.DENSE_LDL, Recipe.SPARSE_LDL, Recipe.SPARSE_LDL_FOR_SIGNS


class Signs:
    """Computes the inertia on request. Solutions keep this alive, so it copies the caller's C."""

    def __init__(self, system: AnySystem, rank: int, negative: Count, redundant: int = 0) -> None:
        self._rank, self._order, self._independent = rank, system.n + system.m, system.m - redundant
        self._negative, C = negative, system.C
        self._C = C.copy() if C is not None and isinstance(system, System) else C

    def inertia(self) -> Inertia | None:
        """The inertia of K, or None if no factors can tell it. The first call may factor K."""
        with np.errstate(all="ignore"):
            self._negative = Known(negative := self._negative())
        if negative is None:
            return None
        return Inertia(self._rank - negative, negative, self._order - self._rank)

    def minimizer(self) -> bool | None:
        """True if K has one negative eigenvalue for each independent constraint, and no more."""
        with np.errstate(all="ignore"):
            if (inertia := self.inertia()) is None or not is_semidefinite(self._C):
                return None
        return inertia.negative == self._independent


def count_negative(trials: Trials) -> int | None:
    """The number of negative eigenvalues, from the first symmetric factors that converge."""
    counts = (trial.negative() for trial in trials.each(WITH_SIGNS))
    return next((count for count in counts if count is not None), None)


def count_quick_negative(trials: Trials, may_factor: bool) -> int | None:
    """The same for `quick`: from the factors at hand, if they converge and have signs.

    Without `may_factor`, the caller's arrays may have changed, and no more factors are made.
    """
    system, counts = (
        trials.system,
        (trial.negative() for trial in list(trials.made.values()) if trial),
    )
    if (count := next((c for c in counts if c is not None), None)) is not None or not may_factor:
        return count
    if is_semidefinite(system.B) and is_semidefinite(system.C):
        return system.m if trials.first_convergent() else None
    return count_negative(trials)


def count_sparse_negative(system: SparseSystem, at_hand: Count, may_go_dense: bool) -> int | None:
    """The number of negative eigenvalues of a regular sparse K, by the cheapest sure way.

    It is m if B and C are positive semidefinite. `at_hand` reads the factors that exist.
    """
    if is_diagonally_dominant(system.B) and is_diagonally_dominant(system.C):
        return system.m
    with suppress(InputError, MemoryError):  # no room for more factors
        if (count := at_hand()) is not None:
            return count
        if is_semidefinite(system.B) and is_semidefinite(system.C):
            return system.m
        count = count_negative(Trials(system))
        if count is None and may_go_dense and storage.fits_matrices(system.shape, 5):
            return count_negative(Trials(system.dense()))
        return count
    return None
