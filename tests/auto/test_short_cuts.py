"""Short cuts that change no answer, seen by the calls that they save."""

from unittest.mock import Mock, patch

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import abskkt
from abskkt.auto.factors import scaling
from abskkt.auto.rank import iteration
from abskkt.auto.refine.solver import RegularSolver
from abskkt.core import labels
from abskkt.kernels.sparse.superlu import SuperLU
from support.systems import flow, network


def spy(owner, name):
    return patch.object(owner, name, autospec=True, side_effect=getattr(owner, name))


def test_probes_are_projected_once_each_and_in_batches(monkeypatch):
    A = network(12)
    A = sparse.vstack([A, A[:5] + 3 * A[5:10]], "csr")
    m, n = A.shape
    monkeypatch.setattr(iteration, "PROJECTED_ENTRIES", 2 * n)
    with spy(iteration, "_null_part") as project:
        assert abskkt.solve(sparse.identity(n), A, np.ones(n), np.zeros(m)).inertia.zero == 6
    batches = [call.args[2] for call in project.call_args_list]
    assert max(V.shape[1] for V in batches) == 2
    vectors = [v.tobytes() for V in batches for v in V.T]
    assert len(set(vectors)) == len(vectors)


def test_one_sweep_scales_a_diagonal_hessian():
    diagonal = 10.0 ** np.arange(-9, 9)
    with spy(scaling._Magnitudes, "rows") as sweep:
        units, _ = scaling._units_of_hessian(sparse.csr_array(np.diag(diagonal)))
    assert sweep.call_count == 1 and np.abs(np.log2(diagonal) + 2 * units).max() <= 2


@pytest.mark.parametrize(
    ("pivoting", "width", "trans"), [(False, 1, "T"), (False, 3, "N"), (True, 2, "T")]
)
def test_few_columns_take_the_transposed_solve(monkeypatch, pivoting, width, trans):
    S, X = sparse.csr_array([[2.0, 1], [1, -3]]), np.ones((2, width))
    factors = SuperLU(pivoting).factor(S)
    watched = Mock(wraps=factors._owner.factors)
    monkeypatch.setattr(factors, "_owner", Mock(factors=watched))
    assert factors.solve(S @ X) == pytest.approx(X)
    assert watched.solve.call_args.args[1] == trans


def test_a_well_conditioned_system_is_not_probed_for_rounding():
    system = flow(12, orders=1)
    with spy(RegularSolver, "typical_change") as probe:
        system.solve()
    assert not probe.called


def test_plain_arrays_are_not_searched_for_labels():
    with spy(labels, "_in_order") as match:
        abskkt.solve(np.eye(2), None, [1, 2], None)
        assert not match.called
        abskkt.solve(np.eye(2), None, pd.Series([1, 2]), None)
        assert match.called
