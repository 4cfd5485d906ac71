"""Many solves with one K, as in ADMM; and long chains, where a shift would decide the answer."""

import logging
from unittest.mock import patch

import control
import numpy as np
import pytest
from scipy import sparse
from scipy.linalg import LinAlgWarning

import abskkt
from abskkt.auto.rank import search
from support.systems import KKT, distance, network, whole, z_of

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def recipes(caplog):
    """Lists the factorizations that have been made."""
    caplog.set_level(logging.DEBUG, "abskkt")
    return lambda: [line.split()[0] for line in caplog.messages if line.endswith("made.")]


@pytest.fixture(scope="module")
def admm():
    B, A, b, c, C = control.admm_systems(35, 5)[-1]
    return abskkt.factor(B, A, C=C, method="quick"), b, c, z_of(abskkt.solve(B, A, b, c, C=C))


@pytest.mark.parametrize("refine", [True, False])
def test_a_quasi_definite_k_is_not_shifted_and_needs_one_solve(admm, refine):
    factors, b, c, z = admm
    inverse = factors._factors._first.inverse
    with patch.object(inverse, "apply", wraps=inverse.apply) as solve:
        found = factors.solve(b, c, refine=refine)
    assert distance(z_of(found), z) < 1e-11 and solve.call_count == 1
    assert distance(z_of(factors.solve(list(b), c, refine=refine)), z) < 1e-11
    assert found.inertia == (len(b), len(c), 0) and 0 < found.residual < 1e-10


def test_plain_vectors_skip_the_general_checks_but_no_fault_does(admm):
    factors, b, c, z = admm
    with patch("abskkt.core.factorization.make_request", side_effect=AssertionError):
        factors.solve(b, c)
    for value, words in (np.nan, "NaN"), (np.inf, "infinite"):
        for place in 0, len(b) - 1:
            with pytest.raises(abskkt.InputError, match=f"b has .*{words}"):
                factors.solve(np.where(np.arange(len(b)) == place, value, b), c)
    for size in 1e-305, 1e300:
        assert distance(z_of(factors.solve(size * b, size * c)), size * z) < 1e-11
    assert not factors.solve(0 * b, 0 * c).x.any()
    with pytest.raises(abskkt.InputError, match="only auto"):
        factors.solve(b, c, least_squares=True)


def test_an_answer_that_overflows_is_an_error():
    factors = abskkt.factor(1e-300 * sparse.identity(2), [[1e-300, 0]], C=1e-300, method="quick")
    with pytest.raises(abskkt.BreakdownError):
        factors.solve(np.full(2, 1e10), np.ones(1))


def test_a_singular_b_beside_a_positive_c_gets_the_shift_after_all(recipes):
    A = network(12)
    B, x = A @ A.T, whole(144)
    found = abskkt.solve(B, np.eye(1, 144), B @ x, [x[0]], C=1e-3, method="quick")
    assert distance(found.x, x) < 1e-9


def smoother(level, is_chain):
    B, A, b, c, C = control.whittaker_smoother(3000)
    if not is_chain:  # a row on the sum of x, which is too weak to matter
        A, c = sparse.vstack([A, np.ones((1, 3000))]), np.r_[c, 0]
        C = sparse.block_diag([C, [[1e30]]])
    return (B, A, b + level, c), C


@pytest.mark.parametrize(("level", "is_chain"), [(0, True), (1e6, True), (0, False), (1e3, False)])
@pytest.mark.parametrize("refine", [True, False])
def test_the_shift_does_not_decide_the_answer(level, is_chain, refine):
    (B, A, b, c), C = smoother(level, is_chain)
    wanted = abskkt.solve(B, A, b, c, C=C).x
    once = abskkt.solve(B, A, b, c, C=C, method="quick", refine=refine)
    again = abskkt.factor(B, A, C=C, method="quick").solve(b, c, refine=refine)
    assert max(distance(once.x, wanted), distance(again.x, wanted)) < 1e-8


def test_where_pivoting_leaves_a_large_residual_its_answer_is_still_the_better():
    """y is 1e10 times x, so its rounding is in the residual. A shift leaves a smaller one."""
    A = sparse.diags([1.0, -4, 6, -4, 1], range(5), (2996, 3000))
    t = np.linspace(0, 1, 3000)
    b = np.sin(9 * t)
    with pytest.warns(LinAlgWarning, match="residual stays at"):
        found = abskkt.solve(sparse.identity(3000), A, b, np.zeros(2996), method="quick")
    assert distance(found.x, np.polyval(np.polyfit(t, b, 3), t)) < 1e-2


def test_redundant_rows_that_disagree_a_little_get_no_warning_and_no_early_pivoting(recipes):
    A = network(12)
    B, c = sparse.identity(A.shape[1]), A @ whole(A.shape[1]) + 1e-10 * np.eye(144)[3]
    factors = abskkt.factor(B, A, method="quick")
    assert factors.solve(whole(A.shape[1], 1), c).residual < 1e-9
    assert factors.refactor(B, A).path == "sparse LDL"


def test_a_smaller_shift_is_tried_before_pivoting(recipes):
    (B, A, b, c), C = smoother(0, is_chain=False)
    abskkt.solve(B, A, b, c, C=C + 1e-12 * sparse.identity(len(c)), method="quick")
    assert recipes() == ["SPARSE_LDL", "SPARSE_LDL_FINE"]


CHAINS = [
    lambda: control.pendulum(100),
    lambda: control.kalman_smoother(3000, 0.01),
    lambda: control.beam(1000, 2),
    lambda: control.whittaker_smoother(3000),
]


@pytest.mark.parametrize("make", CHAINS)
def test_auto_factors_a_chain_once_and_searches_nothing(make, recipes, monkeypatch):
    monkeypatch.delattr(search, "find")
    B, A, b, c, C = make()
    assert abskkt.solve(B, A, b, c, C=C).error_bound < 1e-13
    assert recipes() == ["SPARSE_LU"]


@pytest.mark.parametrize("trouble", ["redundant", "redundant in C", "flat"])
@pytest.mark.parametrize(("error", "tolerance"), [(0, None), (1e-11, 1e-9)])
def test_a_dependence_in_a_chain_is_still_found(trouble, error, tolerance):
    D = sparse.diags([1.0, -1.0], [0, 1], (599, 600), "csr")
    weights = sparse.diags(np.linspace(0.1, 0.9, 599))
    S = D.T @ weights @ D + error * sparse.identity(600)
    B, A, C = (S, D, None) if trouble == "flat" else (weights, D.T, S)
    if trouble == "redundant":
        row = D[[298]] / 3 + D[[299]] / 7 + error * sparse.eye(1, 600, 299)
        B, A, C = sparse.identity(600), sparse.vstack([D[:300], row, D[300:]]), None
    assert abskkt.factor(B, A, C=C, tolerance=tolerance).inertia.zero == 1


@pytest.mark.parametrize(("width", "path"), [(5, "sparse LU"), (40, "sparse LDL")])
def test_a_wide_strip_is_no_chain(width, path):
    along, across = (sparse.diags([-1.0, 2, -1], [-1, 0, 1], (k, k)) for k in (200, width))
    assert abskkt.factor(sparse.kronsum(along, across), None).path == path


def test_quick_keeps_the_signs_of_a_nonconvex_chain_at_hand():
    B, A, b, c, _ = control.pendulum(100)
    found = KKT.of(B - sparse.identity(len(b)), A, b, c).solve(method="quick")
    assert found.path == "sparse LDL"
