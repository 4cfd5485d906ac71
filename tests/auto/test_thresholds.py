"""Systems on the edge of a threshold, and the paths that only save time."""

import numpy as np
import pytest
from scipy import sparse
from scipy.linalg import LinAlgWarning, hilbert

import abskkt
from abskkt.auto.rank import implicit, search
from abskkt.auto.refine.probes import gaussian
from abskkt.auto.thresholds import PROBES
from support import exact, hard
from support.systems import KKT, distance, flow, network, whole

pytestmark = pytest.mark.filterwarnings("error")


def hidden_from_probes(order, share):
    """A unit vector of which every probe holds only this much."""
    probes = np.array(gaussian(order, PROBES))
    v = np.random.default_rng(0).standard_normal(order)
    v -= probes @ np.linalg.lstsq(probes, v, rcond=None)[0]
    return v / np.linalg.norm(v) + np.linalg.lstsq(probes.T, np.full(PROBES, share), rcond=None)[0]


def test_a_null_vector_that_the_probes_nearly_miss_is_still_found():
    v = hidden_from_probes(8, 0.01)
    B = np.eye(8) - (1 - 1e-7) * np.outer(v, v) / (v @ v)
    assert abskkt.factor(B, None, tolerance=1e-6).rank == 7


def test_the_bound_holds_where_the_probes_fall_short():
    """c is rounded, and its one small direction is nearly hidden from the probes."""
    worst = 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        A = exact.rational([[1, 1], [1024, 1025], [1, 1]])
        x = exact.rational(rng.integers(1, 999, 2).tolist()) / 7
        found = abskkt.solve(np.zeros((2, 2)), exact.doubles(A), [0, 0], exact.doubles(A @ x))
        worst = max(worst, exact.error(found, np.r_[x, 0, 0, 0]) / found.error_bound)
    assert 1e-3 < worst < 1 / 16


@pytest.mark.parametrize(
    ("side", "dense_rows", "path"),
    [(10, 0, "implicit LU"), (11, 0, "sparse LDL"), (11, 60, "implicit LU")],
)
def test_a_small_or_crowded_sparse_system_is_made_dense(side, dense_rows, path):
    B, A, b, c = flow(side)
    A = sparse.vstack([A, np.random.default_rng(0).standard_normal((dense_rows, len(b)))])
    assert KKT.of(B, A, b, np.r_[c, np.zeros(dense_rows)]).solve().path == path


def test_a_small_system_is_factored_whole_even_with_a_c():
    for n, path in (8, "implicit LU"), (700, "symmetric"):
        assert abskkt.factor(np.eye(n), np.ones((1, n)), C=1).path == path


def test_a_barrier_system_is_pivoted_on_its_constraints_and_stays_sparse():
    system = flow(12, orders=14)
    found = system.solve()
    assert found.path == "sparse LU" and found.error_bound < 1e-13
    assert distance(found.x, system.solve(dense=True).x) < 1e-13


def test_equal_rows_need_no_iteration(monkeypatch):
    monkeypatch.delattr(implicit, "dependences")
    system = flow(12)
    assert system.with_rows(-2 * sparse.identity(len(system.c))).solve().inertia.zero == 143


def test_rows_that_pin_one_another_need_no_search(monkeypatch):
    monkeypatch.delattr(search, "dense")
    A = np.eye(4) - 1e5 * np.eye(4, k=1)
    assert hard.outcome(np.eye(4), A, None, whole(4), whole(4, 1)) == "right"


@pytest.mark.parametrize(("change", "nullity"), [(0, 1), (2.0**-44, 0)])
def test_a_long_dependence_of_exact_data_is_exact_or_none(change, nullity):
    A = network(42).tolil()
    A[0, 0] += change
    found = abskkt.factor(sparse.identity(A.shape[1]), A, tolerance=0)
    assert found.path.startswith("sparse") and found.inertia.zero == nullity


@pytest.mark.slow
@pytest.mark.parametrize(
    ("n", "order", "unit", "error"), [(2000, 4, 1 / 3, 1e-5), (30_000, 3, 1, 1e-12)]
)
def test_ill_conditioned_constraints_are_no_reason_to_warn(n, order, unit, error):
    """Dozens of singular values of these differences are under the gap, and none is zero."""
    stencil = unit * np.poly(np.ones(order))
    A, t = sparse.diags(stencil, range(order + 1), (n - order, n)), np.linspace(-1, 1, n)
    found = abskkt.solve(sparse.identity(n), A, np.exp(t), np.zeros(n - order))
    assert distance(found.x, np.polyval(np.polyfit(t, np.exp(t), order - 1), t)) < error


def test_an_exact_dependence_in_a_matrix_that_needs_extended_precision():
    rows = np.r_[:14, 0]
    B, none = hilbert(14)[rows][:, rows], np.zeros((0, 15))
    assert hard.outcome(B, none, None, np.ones(15), np.zeros(0), tolerance=0) == "right"


def test_a_bound_that_leaves_the_first_digit_open_is_warned_of():
    A = np.array([[0.3, 0.7], [0.3, 0.7 + 1e-13], [0.3, 0.7]])
    with pytest.warns(LinAlgWarning, match="no digit of the answer is certain"):
        assert abskkt.solve(np.eye(2), A, [0, 0], A @ [1, 1]).error_bound > 0.1


def test_an_entry_that_is_small_in_the_units_of_b_is_no_noise_beside_a_repeated_row():
    A = [[1, 1, 1e-17], [1, 1, 0], [1, 1, 0]]
    found = abskkt.solve(np.diag([1, 1, 1e-34]), A, [0, 0, 0], [5, 2, 2])
    assert found.x == pytest.approx([1, 1, 3e17], rel=1e-10) and found.rank == 5


@pytest.mark.parametrize("size", [1e-305, 1e305])
def test_the_ends_of_the_range_of_doubles(size):
    B, A = size * np.array([[2, 1], [1, 3]]), [[size, size]]
    assert (
        hard.outcome(B, np.array(A), None, size * np.array([7, 10]), np.array([3 * size]))
        == "right"
    )


@pytest.mark.slow
@pytest.mark.parametrize("n", [20, 40])
def test_growth_in_the_factors_of_a_small_system_is_seen(n):
    """Wilkinson's matrix is well conditioned, but LU doubles its last column at every step."""
    A = np.eye(n) - np.tri(n, k=-1)
    A[:, -1] = 1 + np.sin(np.arange(n)) / 10
    b, c = np.sin(np.arange(n)), np.cos(np.arange(n))
    found = abskkt.solve(np.zeros((n, n)), A, b, c)
    assert exact.error(found, exact.solve_kkt(0 * A, A, b, c)) <= found.error_bound < 1e-14


def test_a_sparse_dependence_is_told_from_a_singular_value_just_over_the_gap():
    A = np.array([[0.3, 0.7, 0.1], [0.3, 0.7 + 1e-5, 0.1], [0.9, 2.1, 0.3]])
    found = KKT.of(np.eye(3), A, [1, 2, 3], A @ [1, 1, 1]).padded(400).solve()
    assert (found.path, found.inertia.zero) == ("sparse, rank-revealing", 1)


def beside_a_chain(B, A, C, b, c):
    B, A, b, c = KKT.of(B, A, b, c).padded(300)
    return abskkt.solve(B, A, b, c, C=C)


def test_x_is_refined_for_its_own_sake():
    B, A, C, b, c = system = hard.draw(hard.regularized, 58)
    wanted = exact.doubles(exact.any_solution(exact.assemble(B, A, C), np.r_[b, c]))
    assert distance(beside_a_chain(*system).x[: len(b)], wanted[: len(b)]) < 1e-12


def test_pivoted_sparse_factors_keep_off_an_exact_zero():
    assert beside_a_chain(*hard.draw(hard.barrier, 179)).path == "sparse LU"


@pytest.mark.parametrize("gap", [1e-8, 1e-9, 1e-10])
def test_nearly_parallel_rows_beside_an_indefinite_b_are_no_null_vector(gap):
    """K has an eigenvalue of gap², but its vector has curvature."""
    B, A = np.diag([1.0, -1, 0]), np.array([[0.3, 0.7, 0.2], [0.3 + gap, 0.7, 0.2 - gap]])
    found = beside_a_chain(B, A, None, [1, 2, 3], A @ [1, 1, 1])
    wanted = exact.doubles(exact.solve_kkt(B, A, np.array([1.0, 2, 3]), A @ [1, 1, 1]))
    assert distance(found.x[:3], wanted[:3]) < 1e-12


@pytest.mark.slow
def test_a_small_singular_value_that_comes_from_the_units_is_no_dependence():
    """In xₖ₊₁ = 2.1·xₖ + 1, with x₁ = 1, nothing cancels."""
    n = 60
    A = np.eye(n) - 2.1 * np.eye(n, k=-1)
    assert hard.outcome(np.eye(n), A, None, np.zeros(n), np.ones(n)) in ("right", "right, warned")
