"""Random vectors, which estimate norms, and the small measures that go with them."""

import math
from functools import lru_cache

import numpy as np

from abskkt.core.arrays import Array

_CACHED_ENTRIES = 2**15


def gaussian(rows: int, columns: int) -> Array:
    """Read-only probes that look random to the data, but are the same in every call."""
    draw = _draw if rows * columns <= _CACHED_ENTRIES else _draw.__wrapped__
    return draw(rows, columns)


@lru_cache(maxsize=32)
def _draw(rows: int, columns: int) -> Array:
    probes = np.random.default_rng(2001).standard_normal((columns, rows)).T
    probes.flags.writeable = False
    return probes


def largest(X: Array, least: float = 0) -> Array:
    """The ∞-norm of each column."""
    norms: Array = np.maximum.reduce(np.abs(X), axis=0, initial=least)
    return norms


def worst_ratio(tops: Array, bottoms: Array) -> float:
    """The largest of tops / bottoms, where 0 / 0 is 0 and NaN is infinite."""
    worst = float(np.where(tops == 0, 0, tops / bottoms).max(initial=0))
    return math.inf if math.isnan(worst) else worst
