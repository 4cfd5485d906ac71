"""Dependences that hold exactly as stored, where the spectrum has no gap to show them."""

import numpy as np

from abskkt.auto.factors.dense import whole
from abskkt.auto.factors.inverse import Known
from abskkt.auto.rank.basis import Explicit
from abskkt.auto.rank.dependence import Columns, Dependences, Kind, SearchResult, null_test
from abskkt.auto.rank.rebase import rebased
from abskkt.auto.refine.solver import RegularSolver
from abskkt.auto.thresholds import Tolerance
from abskkt.core.arrays import EPS, Indices
from abskkt.core.system import System
from abskkt.kernels import lapack
from abskkt.kernels.direct import column_norms
from abskkt.kernels.modular import echelon


def independent_unknowns(system: System) -> Indices:
    """A basis among the columns of K, by elimination modulo a prime in the order of pivoted QR."""
    order, _ = lapack.geqp3(np.array(whole(system)[0], order="F"))
    return np.sort(order[echelon(system.assemble()[np.ix_(order, order)]).independent])


def redundant_rows(system: System) -> Indices:
    """The rows of [A, −C] that depend exactly on those before them."""
    return np.setdiff1d(np.arange(system.m), echelon(system.assemble()[system.n :]).independent)


def search(system: System, kept: Indices, solver: RegularSolver) -> SearchResult:
    """The null vectors that write each other column of K as a combination of those `kept`.

    `solver` is for K[kept][:, kept]. The result is empty if its answers fail the test.
    """
    K, rounding = system.assemble(), max(system.rounding)
    places, free = np.arange(len(K)), np.setdiff1d(np.arange(len(K)), kept)
    vectors, errors = np.eye(len(K))[:, free], np.zeros(len(K))
    weights, error = solver.solve(K[np.ix_(kept, free)], EPS**2)
    error = error[(kept >= system.n).astype(int)]
    vectors[kept] = np.where(np.abs(weights) < error, 0, -weights)
    errors[kept] = (error / column_norms(vectors)).max(axis=1)
    M, sliced, exponents = whole(system)
    columns = Columns(
        M / sliced.largest, 0, exponents, places, Kind.MIXED, EPS, Tolerance(0, len(K))
    )
    V = np.ldexp(vectors, exponents[free] - exponents[:, None])
    if not null_test(columns, V, V, free, is_exact=True).passes.all():
        return SearchResult()
    basis = Explicit(*rebased(vectors, free, errors, np.zeros(len(K), np.int32))[:2])
    found = Dependences(Kind.MIXED, places, free, basis, 0, rounding, Known(True))
    return SearchResult((found,))
