"""Dependences that hold exactly as stored, where the spectrum has no gap to show them."""

from functools import partial

import numpy as np

from abskkt.auto.factors.dense import whole
from abskkt.auto.rank.basis import Explicit
from abskkt.auto.rank.dependence import Dependences, Kind
from abskkt.auto.rank.rebase import rebased
from abskkt.auto.refine.solver import Core
from abskkt.core.arrays import EPS, Indices
from abskkt.core.system import System
from abskkt.kernels import lapack
from abskkt.kernels.direct import column_norms
from abskkt.kernels.modular import echelon


def independent_unknowns(system: System) -> Indices:
    """A basis among the columns of K, by elimination modulo a prime. Those of QR come first."""
    order, _ = lapack.geqp3(np.array(whole(system)[0], order="F"))
    return np.sort(order[echelon(system.assemble()[np.ix_(order, order)]).independent])


def redundant_rows(system: System) -> int:
    return system.m - len(echelon(system.assemble()[system.n :]).independent)


def dependences(system: System, kept: Indices, core: Core) -> Dependences:
    """Each other column of K is a combination of those `kept`, which `core` solves for."""
    K = system.assemble()
    free = np.setdiff1d(np.arange(len(K)), kept)
    vectors, errors = np.zeros((len(K), len(free))), np.zeros(len(K))
    found, error = core.solve(K[np.ix_(kept, free)], EPS**2)
    error = error[(kept >= system.n).astype(int)]
    vectors[kept] = np.where(np.abs(found) < error, 0, -found)
    vectors[free, np.arange(len(free))] = 1
    errors[kept] = (error / column_norms(vectors)).max(axis=1)
    N, N_errors, _ = rebased(vectors, free, errors, np.zeros(len(K), np.int32))
    basis, rounding = Explicit(N, N_errors), max(system.rounding)
    return Dependences(Kind.MIXED, np.arange(len(K)), free, basis, 0, rounding, partial(bool, 1))
