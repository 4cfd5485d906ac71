"""auto on systems that are singular only up to rounding: right, or else warned of."""

import logging
import warnings
from unittest.mock import patch

import numpy as np
import pytest
from scipy import linalg, sparse
from scipy.linalg import LinAlgWarning

import abskkt
from abskkt.auto.rank import implicit
from support import exact, floating, hard
from support.floating import outcome
from support.systems import KKT, distance

pytestmark = pytest.mark.filterwarnings("error::scipy.linalg.LinAlgWarning")
kinds = pytest.mark.parametrize("kind", floating.KINDS, ids=lambda kind: kind.__name__)
sizes = pytest.mark.parametrize("size", [2, 5, pytest.param(11, marks=pytest.mark.slow)])


@kinds
@sizes
@pytest.mark.parametrize("contrast", [1, 1e6])
def test_it_is_right_in_any_units(kind, size, contrast):
    system = kind(size, contrast)
    assert outcome(system) == "right"
    assert outcome(system.in_units(size)).startswith("right")


@kinds
@sizes
def test_at_a_contrast_of_1e9_it_is_right_or_warns(kind, size):
    system = kind(size, 1e9)
    assert outcome(system).islower() and outcome(system.in_units(size)).islower()


@pytest.mark.parametrize("kind", [floating.plate, floating.elastic_strip, floating.space_truss])
def test_a_body_is_pinned_in_its_stiff_part(kind):
    system = kind(12, 1e9)
    found = system.solve(dense=True)
    assert distance(found.x, system.least_norm()) < min(found.x_error_bound, 1e-10)


def test_a_few_lost_digits_are_warned_of():
    with pytest.warns(LinAlgWarning, match="rounding in the data may change x by"):
        assert floating.eddy_sheet(2, 1e9).solve().inertia.zero == 8


def chain_with_a_stiff_middle(contrast, count=2000):
    """Springs. A stiff half moves as one, against the two soft springs that hold it."""
    D = sparse.diags([1.0, -1.0], [0, -1], (count + 1, count))
    stiffness = np.full(count + 1, 0.7 * contrast)
    stiffness[[0, -1]] = 0.7
    return KKT.of(D.T @ sparse.diags(stiffness) @ D, np.zeros((0, count)), np.ones(count), [])


def test_a_stiff_part_that_is_held_softly_is_not_taken_to_float():
    """Its eigenvalue is under the tolerance of so many unknowns, but over rounding."""
    with pytest.warns(LinAlgWarning, match="null_space="):
        found = chain_with_a_stiff_middle(2e10, 1000).solve()
    assert found.inertia.zero == 0 and distance(found.x, np.full(1000, 500 / 0.7)) < 1e-2


@pytest.mark.parametrize("n", [6, 12, 100])
def test_a_very_flat_kernel_is_solved_as_stored(n):
    t = np.random.default_rng(n).random(n)
    with pytest.warns(LinAlgWarning):
        found = abskkt.solve(np.exp(-1e-4 * (t[:, None] - t) ** 2), None, np.sin(9 * t), None)
    assert found.rank > min(n - 1, 50)


@pytest.mark.parametrize("padding", [2, 400])
def test_noise_in_b_counts_as_zero(padding):
    B = [[1, -1, 1e-17], [-1, 1, 0], [1e-17, 0, 1]]
    system = KKT.of(B, np.zeros((0, 3)), [1, -1, 1], []).padded(padding)
    assert system.solve().x[:3] == pytest.approx([0.5, -0.5, 1], abs=1e-15)
    assert system.solve(tolerance=0).inertia.zero == 0


def test_noise_in_c_counts_as_zero():
    C = np.array([[1, -1, 1e-17], [-1, 1, 0], [1e-17, 0, 1]])
    found = abskkt.solve([[1]], np.zeros((3, 1)), [1], [1, -1, 1], C=C)
    assert found.y == pytest.approx([-0.5, 0.5, -1], abs=1e-15) and len(found.redundant) == 1


def test_a_row_of_b_that_a_right_angle_leaves_is_warned_of():
    bars = np.array([[np.cos(0), np.sin(0)], [np.cos(np.pi), np.sin(np.pi)]])
    with pytest.warns(LinAlgWarning, match="row 2 of B may be only rounding noise"):
        abskkt.solve(bars.T @ bars, None, [1, 0], None)
    assert abskkt.solve(np.diag([1, 1e-32]), None, [1, 0], None).x.tolist() == [1, 0]


def test_a_null_vector_is_kept_beside_a_candidate_that_fails():
    """In xₖ₊₁ = 2.1·xₖ, nothing cancels. The two rows beside it are equal."""
    A = linalg.block_diag(np.eye(60) - 2.1 * np.eye(60, k=-1), [[1, 3], [1, 3]])
    A[0, 1] = 1e-30  # so that no row pins its unknown
    factors = abskkt.factor(np.eye(62), A, last_resorts=False)
    assert factors.redundant.tolist() in ([60], [61])


def test_an_x_that_is_all_rounding_is_warned_of_however_large_y_is():
    A = np.array([[0.3, 0.7]])
    with pytest.warns(LinAlgWarning, match="last digits of the data decide x"):
        found = abskkt.solve(np.eye(2), A, 1e17 * A[0] + [1, 0], [1])
    assert found.error_bound < 1e-14
    assert np.abs(abskkt.solve(np.eye(2), A, 3.3 * A[0], [0]).x).max() < 1e-15  # simply zero
    abskkt.solve(np.eye(2), [[1, 1]], [2.0**60, 2.0**60], [1])  # exact data


def test_an_x_without_a_digit_beside_a_good_y_is_warned_of():
    A = np.array([[0.3, 0.7], [0.3, 0.7]])
    with pytest.warns(LinAlgWarning, match="no digit of x is certain"):
        found = abskkt.solve(np.eye(2), A, 1e16 * A[0], [1, 1])
    assert found.error_bound < 1e-10 and found.x_error_bound > 0.1


@pytest.mark.parametrize("family", hard.FAMILIES[:4], ids=lambda family: family.__name__)
def test_the_bound_on_x_holds(family):
    warnings.simplefilter("ignore", LinAlgWarning)
    for seed in range(12):
        B, A, C, b, c = hard.draw(family, seed)
        if exact.rank(K := exact.assemble(B, A, C)) == len(K):
            x = exact.any_solution(K, np.r_[b, c])[: len(b)]
            found = abskkt.solve(B, A, b, c, C=C)
            assert (
                np.abs(exact.rational(found.x) - x).max() <= found.x_error_bound * np.abs(x).max()
            )
    assert abskkt.solve(B, A, b, c, C=C, refine=False).x_error_bound is None


def test_the_bound_on_a_small_x_is_larger_than_that_on_z():
    found = abskkt.solve([[2, 1], [1, 3]], [[1, 1]], [104, 107], [3])
    assert found.x.tolist() == [1, 2] and found.error_bound < found.x_error_bound < 1e-12


@pytest.mark.slow
def test_a_large_sparse_system_in_doubt_is_not_made_dense(caplog):
    system = floating.eddy_sheet(14, 1e9)
    with caplog.at_level(logging.INFO, "abskkt"), pytest.warns(LinAlgWarning) as caught:
        found = system.solve()
        unbalanced = system._replace(b=np.ones(len(system.b))).solve()  # is not refused
    assert not caplog.messages and found.path == "sparse, rank-revealing"
    assert "null_space=" in str(caught[0].message) and unbalanced.error_bound == np.inf
    assert distance(found.x, system.least_norm()) < 1e-3


def test_each_attempt_that_is_given_up_is_logged(caplog):
    with caplog.at_level(logging.DEBUG, "abskkt"):
        abskkt.factor(np.eye(2), [[1, 1], [2, 2]])
    assert "Order 4, after use_first_factors: K is not clearly regular." in caplog.messages


@pytest.mark.parametrize(("unit", "budget"), [(1, 2e9), (1e5, 2e7)])
def test_a_small_matrix_with_a_large_null_space_is_searched_in_dense_form(
    unit, budget, monkeypatch
):
    """Unknowns in very different units would make the search without a basis slower still."""
    monkeypatch.delattr(implicit, "dependences")
    monkeypatch.setattr("abskkt.auto.thresholds.DENSE_SEARCH", budget)
    system = floating.eddy_sheet(12, 1)
    units = sparse.diags(np.where(np.arange(len(system.b)) % 2, unit, 1.0))
    assert abskkt.factor(units @ system.B @ units, None).inertia.zero == system.null.shape[1]


@pytest.mark.slow
def test_without_a_basis_the_gap_is_right_and_a_projection_takes_few_steps(monkeypatch):
    monkeypatch.setattr("abskkt.auto.thresholds.DENSE_SEARCH", 0)
    system = floating.eddy_sheet(12, 1).in_units(1)
    factors = abskkt.factor(system.B, system.A)
    assert factors._factors.state.dependences[0].gap > 1e-3
    own = implicit._Implicit._null_part
    with patch.object(implicit._Implicit, "_null_part", autospec=True, side_effect=own) as project:
        assert distance(factors.solve(system.b).x, system.least_norm()) < 1e-11
    assert project.call_count < 150


def test_a_null_vector_that_fades_along_a_chain_is_warned_of():
    """xₖ₊₁ = 2.1·xₖ costs nothing, but no test can tell that from a change of units."""
    D = np.eye(59, 60, 1) - 2.1 * np.eye(59, 60)
    with pytest.warns(LinAlgWarning, match="null_space="):
        abskkt.solve(D.T @ np.diag(np.linspace(1, 2, 59) / 3) @ D, None, D[0], None)


def test_small_entries_of_a_null_vector_are_kept_across_a_contrast():
    system = floating.eddy_sheet(9, 1e9).in_units(1)
    with pytest.warns(LinAlgWarning):
        assert distance(system.solve(last_resorts=False).x, system.least_norm()) < 1e-2


def test_a_long_chain_on_one_weak_spring_is_not_refused():
    D = sparse.diags([1.0, -1.0], [0, -1], (5000, 5000))
    B = D.T @ sparse.diags(np.r_[0.7, np.full(4999, 0.7 * 2e10)]) @ D
    with pytest.warns(LinAlgWarning, match="null_space="):
        found = abskkt.solve(B, None, np.ones(5000), None)
    assert distance(found.x, np.full(5000, 5000 / 0.7)) < 1e-2


def test_noise_over_the_tolerance_is_warned_of_if_the_load_is_balanced():
    """As in a free body that was condensed, or printed with 13 digits."""
    system = floating.space_truss(3, 1)
    noise = np.random.default_rng(0).standard_normal(system.B.shape)
    B = system.B.toarray() * (1 + 1e-12 * (noise + noise.T))
    with pytest.warns(LinAlgWarning, match="would fit a singular K"):
        abskkt.solve(B, None, system.b, None)
    assert abskkt.solve(B, None, np.ones(len(B)), None).rank == len(B)  # a real load
    found = abskkt.solve(B, None, system.b, None, null_space=system.null)
    assert distance(found.x, system.least_norm()) < 1e-7


def test_a_float32_body_with_a_narrow_gap_floats():
    D = np.eye(16, 17) - np.eye(16, 17, 1)
    assert abskkt.factor(np.float32(D.T @ np.diag(np.linspace(1, 1.3, 16)) @ D), None).rank == 16


def test_rounding_of_one_sign_in_every_row_is_no_curvature():
    D = sparse.diags([1.0, -1.0], [0, 1], (20_000, 20_001))
    assert abskkt.factor(D.T @ sparse.diags(np.tile([0.69, 0.35], 10_000)) @ D, None).rank == 20_000


@pytest.mark.slow
def test_a_large_full_matrix_in_doubt_is_still_solved_as_stored():
    Q = np.linalg.qr(np.random.default_rng(0).standard_normal((500, 500)))[0]
    kernel = np.exp(-(np.subtract.outer(*[np.linspace(0, 1, 500)] * 2) ** 2))
    for B in kernel, (Q * np.r_[np.ones(479), 1e-11, np.zeros(20)]) @ Q.T:
        factors = abskkt.factor((B + B.T) / 2, None)
        assert (factors.rank, factors.path) == (500, "extended precision")
