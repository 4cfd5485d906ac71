"""When a misfit between dependent equations is noise, and when it is a conflict."""

import numpy as np
import pytest
from scipy import sparse
from scipy.linalg import LinAlgWarning

import abskkt
from support.systems import KKT, distance, equalities, flow, grounded, network, outside, whole

pytestmark = pytest.mark.filterwarnings("error")


def noisy_zeros(side, unit=1.0):
    """A balanced network at a feasible point: c is all rounding noise."""
    A = network(side)
    m, n = A.shape
    noise = 2.0**-54 * np.random.default_rng(0).integers(0, 3, m)
    return KKT.of(sparse.identity(n), A, unit * whole(n), unit * noise)


@pytest.mark.parametrize("side", [3, 15])
@pytest.mark.parametrize("unit", [1e-30, 1, 1e5])
def test_a_misfit_within_the_rounding_of_ax_is_no_conflict(side, unit):
    system = noisy_zeros(side, unit)
    assert distance(system.solve().x, grounded(system).solve().x) < 1e-14
    with pytest.raises(abskkt.IncompatibleError):
        system.solve(tolerance=0)


@pytest.mark.parametrize("side", [3, 15])
def test_a_c_that_is_a_computed_difference_is_warned_of(side):
    """With b = 0, x is as small as c, so the rounding of Ax cannot excuse the misfit."""
    system = noisy_zeros(side)._replace(b=np.zeros(2 * side * (side - 1)))
    with pytest.warns(LinAlgWarning) as caught:
        found = system.solve()
    assert "taken for rounding in b or c" in str(caught[0].message)
    assert np.abs(found.x).max() < 1e-13 and found.inertia.zero == 1
    assert system.solve(least_squares=True).residual < 1e-14  # which needs no warning


@pytest.mark.parametrize(
    ("c", "is_refused"),
    [
        ([3 * 2.0**-55, 2.0**-53], False),  # a few steps, and tiny
        ([1e6 + 2.0**-17, 1e6], False),  # one step, and a small share
        ([np.pi * 1e-8, np.pi * 1e-8 + 1e-16], False),  # tiny, and a small share
        ([1, 2], True),  # one step, but no more
        ([np.pi * 1e-30, np.e * 1e-30], True),  # tiny, but plain in its own digits
        ([np.pi * 1e6, np.pi * 1e6 + 1e-5], True),  # a small share, but no more
        ([3, 3 + np.pi * 1e-10], True),  # 3 is a round number, and not three steps
    ],
)
def test_only_a_plain_contradiction_is_refused(c, is_refused):
    expected = (
        pytest.raises(abskkt.IncompatibleError) if is_refused else pytest.warns(LinAlgWarning)
    )
    with expected:
        abskkt.solve(np.eye(2), [[1, 1], [1, 1]], [0, 0], c)


def test_a_misfit_that_is_warned_of_gives_one_answer_in_any_storage_and_is_in_the_bound():
    _, A, b, c = noisy_zeros(15)
    system = KKT.of(sparse.diags(np.linspace(1, 900, len(b))), A, 0 * b, c)
    with pytest.warns(LinAlgWarning):
        found, wanted = system.solve(), system.solve(dense=True)
    assert distance(found.x, wanted.x) < 1e-9
    assert distance(found.x, system.solve(least_squares=True).x) < found.x_error_bound


@outside
def test_qscorpio_is_solved():
    system = equalities("QSCORPIO")
    assert np.abs(system.residual(system.solve())).max() < 1e-11


@pytest.mark.parametrize("padding", [2, 400])
def test_the_larger_a_misfit_that_a_huge_x_hides_the_louder_the_answer(padding):
    def missing_by(misfit):
        system = KKT.of(1e-16 * np.eye(2), [[1, 1], [1, 1]], [1, -1], [2, 2 + misfit])
        return system.padded(padding).solve()

    assert missing_by(1e-10).inertia.zero == 1
    with pytest.warns(LinAlgWarning, match="disagree by 1e-06"):
        missing_by(1e-6)
    with pytest.raises(abskkt.IncompatibleError, match="rows 1 and 2"):
        missing_by(1e-3)


def test_a_large_x_that_the_constraints_call_for_excuses_its_rounding():
    A, x = np.array([[0.1, -0.1, 0], [0.3, -0.3, 0], [0, 1, 1], [0, 0, 1]]), [1e15, 1e15 + 1, 1]
    assert abskkt.solve(np.eye(3), A, np.zeros(3), A @ x + [0, 0.01, 0, 0]).inertia.zero == 1


def test_a_huge_y_hides_no_slope():
    B, A = np.diag([1e16, 0, 0]), [[1, 1, 1], [0, 1, 1]]
    with pytest.raises(abskkt.IncompatibleError, match="no stationary point"):
        abskkt.solve(B, A, [0, 0, 1], [1, 0])


@pytest.mark.parametrize(("error", "nullity"), [(3e-15, 1), (3e-13, 0)])
@pytest.mark.parametrize("padding", [2, 5000])
def test_the_default_tolerance_is_that_of_the_entries_that_a_dependence_touches(
    error, nullity, padding
):
    system = KKT.of(np.eye(2), [[1, 1], [1, 1 + error]], [0, 0], [2, 2]).padded(padding)
    assert system.solve().inertia.zero == nullity


@pytest.fixture(params=["searched in dense form", "without a basis"])
def large_null_space(request, monkeypatch):
    if request.param == "without a basis":
        monkeypatch.setattr("abskkt.auto.thresholds.DENSE_SEARCH", 0)


@pytest.mark.parametrize("factor", [1, 3, 0.1])
def test_a_large_null_space(factor, large_null_space):
    system = flow(12)
    longer = system.with_rows(factor * sparse.identity(len(system.c)))
    found, twin = longer.solve(), system.solve()
    assert (found.path, found.inertia.zero) == ("sparse, rank-revealing", len(system.c))
    wanted = np.r_[twin.x, np.kron([1, factor], twin.y) / (1 + factor**2)]
    assert distance(np.r_[found.x, found.y], wanted) <= found.error_bound < 1e-9
    longer.c[-1] += 1e-6
    with pytest.raises(abskkt.IncompatibleError) as caught:
        longer.solve()
    assert len(longer.c) - 1 in caught.value.rows
    fit = longer.solve(least_squares=True)
    assert fit.residual == pytest.approx(1e-6 / np.hypot(1, factor), 1e-5)


def test_many_flat_directions_that_share_unknowns(large_null_space):
    """B is the curl of the curl on a grid, so every gradient is a null vector."""
    side = 14
    steps, same = sparse.diags([1.0, -1.0], [0, 1], (side - 1, side)), sparse.identity(side - 1)
    curl = sparse.hstack([sparse.kron(steps, same), -sparse.kron(same, steps)])
    B = curl.T @ curl
    x = B @ whole(B.shape[0])
    found = abskkt.solve(B, None, B @ x, None)
    assert (found.path, found.inertia.zero) == ("sparse, rank-revealing", side**2 - 1)
    assert distance(found.x, x) <= found.error_bound < 1e-10


def test_a_redundant_row_is_told_from_a_nearly_parallel_one_beside_it():
    system = flow(16)
    close = system.A[[5]] + 2.0**-30 * sparse.csr_array(([1.0], ([0], [200])), (1, len(system.b)))
    A, x = sparse.vstack([system.A, close]), whole(len(system.b), 1)
    system = KKT.of(system.B, A, system.b, A @ x)
    longer = system.with_rows(np.r_[np.ones(7), np.zeros(len(system.c) - 7)][None])
    found = longer.solve()
    assert (found.path, found.inertia.zero) == ("sparse, rank-revealing", 1)
    assert distance(found.x, system.solve().x) < 1e-12


@pytest.mark.slow
def test_a_dense_column_does_not_fill_the_normal_equations():
    m = 20_000
    A = sparse.hstack([sparse.diags([1.0, -1.0, 1.0], [0, 1, 1 - m], (m, m)), np.ones((m, 1))])
    A = sparse.hstack([A, sparse.diags([1.0, 1.0, 1.0], [0, 1, 1 - m], (m, m))])
    system = KKT.of(sparse.identity(2 * m + 1), A, whole(2 * m + 1), whole(m))
    G = sparse.csr_array(([1.0, 2.0], ([0, 0], [3, 70])), (1, m))
    assert distance(system.with_rows(G).solve().x, system.solve().x) < 1e-13


@pytest.mark.parametrize("padding", [2, 400])
def test_a_stated_tolerance_finds_a_printed_dependence(padding):
    system = KKT.of(np.eye(2), [[1, 1 / 3], [3, 1.000001]], [0, 0], [1, 3]).padded(padding)
    assert (system.solve().inertia.zero, system.solve(tolerance=1e-5).inertia.zero) == (0, 1)


@pytest.mark.parametrize("padding", [2, 400])
def test_a_rounded_redundancy_without_a_gap_is_a_warning(padding):
    rows = np.array([[0.3, 0.7, 0.1, 0.9], [0.3, 0.7, 0.1 + 1e-11, 0.9]])
    A = np.vstack([rows, rows[0] / 3 + rows[1] / 7])
    with pytest.warns(LinAlgWarning, match="last digits of the data decide"):
        found = KKT.of(np.eye(4), A, np.ones(4), A @ [1, 2, 3, 4]).padded(padding).solve()
    assert found.inertia.zero == 0


def test_where_only_y_is_uncertain_the_warning_says_so():
    B, A = np.diag([1e16 / 3, 1e16 / 7, 1]), np.array([[1, 0, 0], [0, 1, 0], [1, 1, 1e-3]])
    x = np.array([0.1, 0.7, 1])
    with pytest.warns(LinAlgWarning, match=r" y.* but x is good"):
        found = abskkt.solve(B, np.vstack([A, A[0] / 3]), B @ x, np.r_[A @ x, x[0] / 3])
    assert distance(found.x, x) < 1e-12


def test_a_mixed_null_vector_that_shares_a_row_with_a_large_null_space(large_null_space):
    B, A, b, c = flow(12)
    B, A = sparse.block_diag([B, np.diag([1, -1])]), sparse.block_diag([A, [[1, 1]]])
    system = KKT.of(B, A, np.r_[b, 2, 0], np.r_[c, 2]).with_rows(3 * sparse.identity(len(c) + 1))
    found, wanted = system.solve(), system.solve(dense=True)
    assert found.inertia.zero == len(c) + 2 and distance(found.x, wanted.x) < 1e-13
