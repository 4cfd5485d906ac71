"""The terms of the error bound, as pure functions. docs/error-bound.md derives them.

With G = I − F⁻¹K, let the steps so far leave the error e, and a computed residual r = Ke + η.
The next step is d = F⁻¹r = (I − G)·K⁻¹r, so the error after it is

    e − d = −K⁻¹η + G·K⁻¹r,   where K⁻¹r ≈ d.

Each entry of either term is a row of a matrix times a vector, and so at most the product of their
2-norms. See N. J. Higham, Accuracy and Stability of Numerical Algorithms, 2nd edition (SIAM, 2002).
"""

import math
from typing import NamedTuple

from abskkt.auto.thresholds import SAFETY
from abskkt.core.arrays import EPS, Array

UNDERFLOW = math.ulp(0.0)  # what an entry can lose on its way back to the caller's units


class Quality(NamedTuple):
    """How good factors are: estimates of the largest 2-norm of a row of three matrices."""

    inverse_norm: float  # of K⁻¹
    contraction: float  # of G = I − F⁻¹K, which takes one step's error to the next
    x_norm: float  # of the rows of K⁻¹ that give x


def gain(quality: Quality, order: int) -> float:
    """The most that an error of 1 in every entry of the residual can move an entry of z."""
    return SAFETY * quality.inverse_norm * math.sqrt(order)


def of_product(gain: float, noise: float, lengths: Array) -> Array:
    """One step's share of ‖K⁻¹η‖∞. Each entry of its product Kd errs by `noise`·‖d‖₂."""
    return gain * noise * lengths


def of_last_step(contraction: float, lengths: Array, seen: Array, sizes: Array) -> Array:
    """‖Gd‖∞, by the estimate of G times ‖d‖₂, plus the contraction that was `seen` times ‖d‖∞."""
    return SAFETY * (contraction * lengths + seen * sizes)


def of_one_step(inverse_norm: float, entry: float, order: int, bits: int) -> float:
    """Both terms over ‖z‖∞, after one step with one slice of `bits` bits and stable factors."""
    return float(2 * SAFETY * inverse_norm * entry * EPS * order**1.5 * 2.0**-bits)


def after_projection(errors: Array, count: int) -> Array:
    """An orthogonal projection on `count` unknowns may gather all their errors in one entry."""
    gathered: Array = math.sqrt(count) * errors.max(axis=0)
    return gathered


def relative(share: float) -> float:
    """The error over the true answer, which is then rounded, from its `share` of the computed."""
    return share / (1 - share) + EPS if share < 1 else math.inf
