"""The one test for compatibility: whether f is orthogonal to the null vectors, up to rounding.

For a null vector v, vᵀf = vᵀ(f − Kz) whatever z is. That misfit is no conflict if a change within
the tolerance in the terms of those equations explains it:

    |vᵀf| ≤ tolerance·‖v ∘ (|K||z| + |f|)‖₂,   where z is the answer.

f may also be a small difference of large numbers, as a Newton method's residual is. Their rounding
cannot be seen from here, so a misfit that it could explain is warned of, and not refused.

A huge x would explain anything, though. So a misfit that is notable in the caller's units must also
be explained by the z that its own block of f calls for: by c alone, for redundant constraints.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from abskkt.auto import blocks, thresholds
from abskkt.auto.blocks import Matrix, as_dense, times
from abskkt.auto.factors.scaling import row_maxima
from abskkt.auto.rank import refusals
from abskkt.auto.rank.dependence import Dependences, Kind
from abskkt.auto.refine.solver import RegularSolver
from abskkt.auto.thresholds import NOTABLE_MISFIT, PLAIN_MISFIT, ROUNDING, SAFETY, Tolerance
from abskkt.core.arrays import EPS, Array, Mask
from abskkt.core.system import AnySystem, Request, Rounding
from abskkt.errors import IncompatibleError


class Compatibility(NamedTuple):
    """The result of the test. With neither a refusal nor a warning, f is compatible."""

    refusal: Callable[[], IncompatibleError] | None = None  # wording it takes work
    warning: str | None = None


class Equations(NamedTuple):
    """Kz = f, with one right-hand side."""

    system: AnySystem
    f: Array
    solver: RegularSolver  # for the equations that are kept
    residual: Callable[[Array, Array], Array]  # of z and f


class _Misfits(NamedTuple):
    """How far f is from orthogonal to each of some null vectors."""

    N: Matrix  # the null vectors
    sizes: Array  # |vᵀf| for each column v of N
    shares: Array  # of the terms that make it up
    failed: Mask


def judge(
    found: Dependences, equations: Equations, z: Array, request: Request, tolerance: Tolerance
) -> Compatibility:
    """Whether f is compatible with these null vectors, given the z that meets the others."""
    system, f, n = equations.system, equations.f, equations.system.n
    sides = request.rounding[1] if found.kind is Kind.REDUNDANT else max(request.rounding)
    allowed = 0 if tolerance.exact else max(tolerance.of(found.rounding), ROUNDING, 4 * sides)
    misfits = _misfits(found, equations, z, allowed)
    if misfits.failed.any():
        is_excused = not tolerance.exact and _could_be_computed(found, equations, misfits)
        is_plain = misfits.failed & np.logical_not(is_excused)
        if is_plain.any():
            return Compatibility(partial(_refusal, found, misfits, is_plain, n))
        return Compatibility(warning=refusals.computed(float(misfits.sizes[misfits.failed].max())))
    if found.kind is Kind.MIXED or not allowed:
        return Compatibility()
    N, _ = found.basis.witnesses(f[found.places, 0])
    distances = _distances(found, system, N, np.abs(times(N.T, f[found.places, 0])))
    if not (distances > NOTABLE_MISFIT).any():
        return Compatibility()
    own = f * ((np.arange(len(f)) < n) == (found.kind is Kind.FLAT))[:, None]
    z = equations.solver.solve(own).z
    misfits = _misfits(found, Equations(system, own, *equations[2:]), z, allowed)
    distances = misfits.failed * _distances(found, system, misfits.N, misfits.sizes)
    if (distances > PLAIN_MISFIT).any():
        return Compatibility(partial(_refusal, found, misfits, distances > PLAIN_MISFIT, n))
    if (distances > NOTABLE_MISFIT).any():
        return Compatibility(warning=refusals.excused(float(misfits.sizes[distances.argmax()])))
    return Compatibility()


def _misfits(found: Dependences, equations: Equations, z: Array, allowed: float) -> _Misfits:
    f, places = equations.f, found.places
    r = equations.residual(z, f)[places, 0]
    terms = (blocks.term_sizes(equations.system, z, Rounding(1, 1, 1)) + np.abs(f))[places, 0]
    N, errors = found.basis.witnesses(np.where(np.abs(r) > allowed * terms, r, 0))
    sizes, scales = np.abs(times(N.T, r)), blocks.lengths(N, terms)
    if allowed:  # f itself may show that there is no misfit, but only to the precision of a double
        sizes = np.minimum(sizes, np.abs(times(N.T, f[places, 0])))
    # The errors of N meet only the residual, which is small.
    floor = SAFETY * (times(errors.T, np.abs(r)) + EPS * blocks.lengths(N, r))
    shares = np.where(sizes == 0, 0, sizes / scales)
    return _Misfits(N, sizes, shares, sizes > allowed * scales + floor)


def _could_be_computed(found: Dependences, equations: Equations, misfits: _Misfits) -> Mask:
    """For each misfit, whether rounding could have left it when f was computed as a difference.

    Two of these three signs must hold. The misfit is a few steps of the lowest bit that f uses, as
    a difference of larger numbers leaves it. It is tiny in the caller's units. It is a small share
    of its terms.
    """
    fractions, powers = np.frexp(equations.f[found.places, 0])
    digits = np.ldexp(fractions, 53).astype(np.int64)
    steps = np.ldexp((digits & -digits).astype(float), powers - 53)  # the lowest bit that is set
    steps[steps > SAFETY * misfits.sizes[misfits.failed].max()] = 0  # such as 1, a round number
    is_few_steps = misfits.sizes <= SAFETY * blocks.lengths(misfits.N, steps)
    distances = _distances(found, equations.system, misfits.N, misfits.sizes)
    is_tiny = distances <= thresholds.TINY_MISFIT
    is_tiny_in_c = is_tiny & (found.kind is Kind.REDUNDANT)
    is_small = misfits.shares <= np.where(
        is_tiny_in_c, thresholds.PLAIN_SHARE, thresholds.TINY_SHARE
    )
    return np.asarray(is_few_steps * 1 + is_tiny + is_small >= 2)


def _distances(found: Dependences, system: AnySystem, N: Matrix, sizes: Array) -> Array:
    """How far z would have to move to make up for these misfits."""
    if not sizes.any():
        return sizes
    of_x = np.maximum(row_maxima(system.B), row_maxima(blocks.transposed(system.A)))
    rows = np.concatenate([of_x, row_maxima(system.A)])[found.places]
    return np.where(sizes == 0, 0, sizes / blocks.lengths(N, rows))


def _refusal(found: Dependences, misfits: _Misfits, failed: Mask, n: int) -> IncompatibleError:
    """The error that names the conflicting rows of A, or else the slope of the objective."""
    miss, N = float(misfits.shares[failed].max()), misfits.N[:, np.flatnonzero(failed)]
    is_x = (found.places < n) * 1.0
    in_constraints = np.flatnonzero(times(abs(N).T, is_x) == 0)
    if not len(in_constraints):
        return refusals.slope(miss, exact=found.is_exact())
    N = N[:, in_constraints]
    lengths = times((N != 0).T * 1.0, np.ones(len(is_x)))
    shortest = as_dense(N[:, np.argsort(lengths, kind="stable")[: refusals.NAMED_GROUPS]])
    groups = [found.places[vector != 0] - n for vector in shortest.T]
    rows = found.places[times(abs(N), np.ones(N.shape[1])) > 0] - n
    return refusals.conflict(groups, N.shape[1], rows, miss, exact=found.is_exact())
