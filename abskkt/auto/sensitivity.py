"""How far the last digits of the data move the answer, and the warnings that follow from that."""

from collections.abc import Callable

import numpy as np

from abskkt.auto.factors.scaling import row_maxima
from abskkt.auto.refine.probes import gaussian, largest
from abskkt.auto.refine.solver import Estimate
from abskkt.auto.thresholds import (
    DECIDED_BY_ROUNDING,
    GOOD_X,
    LARGEST_NOISE,
    NO_DIGIT,
    PROBES,
    ROUNDING,
)
from abskkt.core.arrays import Array, Indices
from abskkt.core.system import AnySystem


def typical_change(solve: Callable[[Array, float | None], Estimate], noise: Array, n: int) -> Array:
    """The typical largest change in x, and in y, from a change in f of the sizes in `noise`.

    The factors' first answer will do: convergent ones may overstate it, but hardly understate it.
    """
    order, width = noise.shape
    if not noise.any():
        return np.zeros((2, width))
    probes = (noise[:, :, None] * gaussian(order, PROBES)[:, None, :]).reshape(order, -1)
    moved = solve(np.asfortranarray(probes), None).z
    changes: Array = np.stack([largest(moved[:n]), largest(moved[n:])])
    return np.asarray(changes.reshape(2, width, PROBES).max(axis=2))


def nearly_singular(change: float, x_change: float) -> str | None:
    """From the relative changes in z, and in x alone."""
    if change < DECIDED_BY_ROUNDING:
        return None
    if x_change <= GOOD_X:
        return "K is nearly singular: the last digits of the data decide y, but x is good"
    return "K is nearly singular: the last digits of the data decide the answer"


def uncertain(bound: float, x_bound: float) -> str | None:
    if bound < NO_DIGIT:
        return None
    if x_bound <= GOOD_X:
        return f"no digit of y is certain, but x is good: the error bound is {bound:.1e}"
    return f"no digit of the answer is certain: the error bound is {bound:.1e}"


def noise_rows(system: AnySystem) -> Indices:
    """The rows of A that are tiny, and within rounding of zero beside its largest entry."""
    sizes = row_maxima(system.A)
    noise = (sizes > 0) & (sizes <= min(ROUNDING * sizes.max(initial=0), LARGEST_NOISE))
    if system.C is not None and noise.any():
        noise &= system.C.diagonal() == 0
    return np.flatnonzero(noise)
