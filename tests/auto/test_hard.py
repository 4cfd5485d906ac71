"""auto on systems that defeat double precision: never silently wrong, and no false refusal."""

import json
import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import LinAlgWarning, hilbert

import abskkt
from support import exact, hard

pytestmark = pytest.mark.filterwarnings("error")
CASES = json.loads((Path(__file__).parents[1] / "fixtures" / "hard-cases.json").read_text())


def error(solution, case):
    truth = np.r_[case["x"], case["y"]]
    return np.abs(np.r_[solution.x, solution.y] - truth).max() / np.abs(truth).max()


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_hard_cases(case):
    system, expect = [case[name] for name in "BAbc"], case["expect"]
    if expect == "exact":
        assert error(abskkt.solve(*system), case) < 1e-15
    elif expect == "exact or warned":
        with pytest.warns(LinAlgWarning, match="last digits of the data decide"):
            assert error(abskkt.solve(*system), case) < 1e-15
        assert error(abskkt.solve(*system, tolerance=0), case) < 1e-15
    elif expect == "warned":
        with pytest.warns(LinAlgWarning, match="row 2 of A may be only rounding noise") as caught:
            assert abskkt.solve(*system).x.tolist() == [1, 0]
        assert caught[0].filename == __file__
    else:
        with pytest.raises(abskkt.IncompatibleError, match="least_squares=True") as caught:
            abskkt.solve(*system)
        assert ("tolerance=0" in str(caught.value)) == (expect == "incompatible")
    if expect == "least squares":
        solution = abskkt.solve(*system, least_squares=True)
        assert error(solution, case) < 1e-15 and solution.residual == pytest.approx(0.5**0.5)


@pytest.mark.parametrize("family", hard.FAMILIES, ids=lambda family: family.__name__)
@pytest.mark.slow
def test_no_promise_is_broken(family):
    counts = hard.tally(family, range(60))
    assert all(outcome.islower() for outcome in counts), counts
    assert counts["right"] + counts["right, warned"] + counts["rightly refused"] >= 0.95 * 60


@pytest.mark.parametrize("family", hard.FAMILIES, ids=lambda family: family.__name__)
@pytest.mark.slow
def test_exact_data_are_solved_without_a_warning(family):
    assert hard.tally(family, range(60, 80), tolerance=0).keys() <= {"right", "rightly refused"}


@pytest.mark.parametrize("family", [hard.singular, hard.regularized])
@pytest.mark.slow
def test_least_squares_is_the_pseudoinverse(family):
    assert hard.tally(family, range(25), least_squares=True) == {"right": 25}


def unimodular(order, bound):
    """Whole numbers with determinant ±1, and a condition number that grows with both arguments."""
    rng = np.random.default_rng(order)
    L = np.tril(rng.integers(-bound, bound + 1, (order, order)), -1) + np.eye(order)
    return L * rng.choice([-1, 1], order) @ L.T


@pytest.mark.parametrize("order", [4, 6, 8, 10])
def test_far_past_double_precision_the_answer_and_the_inertia_are_exact(order):
    B = unimodular(order, 300)  # κ is about 1e14, 1e23, 1e32 and 1e41
    system = B, np.zeros((0, order)), None, np.arange(order) / 3, np.zeros(0)
    assert hard.outcome(*system, tolerance=0) == "right"


def test_beyond_every_precision_there_is_a_warning():
    with pytest.warns(LinAlgWarning, match="no digit"):
        abskkt.solve(unimodular(24, 10**5), None, np.ones(24), None, tolerance=0)


@pytest.mark.parametrize("tolerance", [None, 0])
@pytest.mark.slow
def test_an_exact_dependence_needs_no_gap(tolerance):
    twice = [*range(13), 0]  # a site that is given twice, on a kernel whose spectrum fades
    B, A, b, c = hilbert(13)[np.ix_(twice, twice)], np.ones((1, 14)), np.ones(14), np.zeros(1)
    b[[0, 13]] = 2
    assert hard.outcome(B, A, None, b, c, tolerance=tolerance).startswith("right")
    b[13] = 3
    assert hard.outcome(B, A, None, b, c, tolerance=tolerance) == "rightly refused"
    assert hard.outcome(B, A, None, b, c, tolerance=tolerance, least_squares=True)[:5] == "right"


def test_exact_data_conflict_by_a_single_bit():
    system = np.eye(2), [[1, 1], [1, 1]], [0, 0], [1, 1 + 2.0**-52]
    assert abskkt.solve(*system).rank == 3
    with pytest.raises(abskkt.IncompatibleError, match=r"rows 1 and 2 .* raise the tolerance"):
        abskkt.solve(*system, tolerance=0)


def test_a_huge_x_hides_no_conflict():
    with pytest.raises(abskkt.IncompatibleError, match="rows 1 and 2"):
        abskkt.solve(1e-16 * np.eye(2), [[1, 1], [1, 1]], [1, -1], [2, 2.001])


def test_a_float32_hessian_leaves_the_constraints_their_own_tolerance():
    B, A = np.float32([[1.1, 0.3, 0], [0.3, -1.7, 0], [0, 0, 2.1]]), [[1, 1, 1], [1, 1, 1 + 1e-9]]
    assert hard.outcome(B, np.array(A), None, np.ones(3), np.array([1.0, 2])) == "right"


def test_small_rows_are_no_noise_where_c_is_in_their_units():
    assert abskkt.solve(np.eye(2), [[1, 0], [0, 1e-20]], [0, 0], [1, 2e-20]).x.tolist() == [1, 2]
    assert abskkt.solve(np.eye(2), [[1, 0], [1, 3e18]], [0, 0], [0, 3e18]).x.tolist() == [0, 1]


@pytest.mark.parametrize("C", [2, [2, 2], [[2], [2]], 2 * np.eye(2)])
def test_a_number_or_a_vector_is_the_diagonal_of_c(C):
    solution = abskkt.solve([[1]], [[1], [1]], [6], [-3, -5], C=C)
    assert (solution.x.tolist(), solution.y.tolist()) == ([1], [2, 3])
    assert (solution.inertia, solution.minimizer) == ((1, 2, 0), True)
    assert abskkt.solve([[1]], [[1], [1]], [6], [-3, -5], C=[2, -5]).minimizer is None


@pytest.mark.parametrize("order", [6, 800])
@pytest.mark.parametrize("C", [None, 1e-3])
def test_unrefined_answers_have_no_bound(order, C):
    p = abskkt.generate("RR100", order, order // 2)
    factors = abskkt.factor(p.B, p.A, C=C)
    rough, fine = factors.solve(p.b, p.c, refine=False), factors.solve(p.b, p.c)
    assert rough.error_bound is None and fine.error_bound < 1e-14
    assert_allclose(rough.x, fine.x, rtol=0, atol=1e-8)
    assert (
        rough.inertia.negative
        == (
            np.linalg.eigvalsh(
                exact.assemble(p.B, p.A, None if C is None else C * np.eye(order // 2))
            )
            < 0
        ).sum()
    )


@pytest.mark.parametrize("family", hard.FAMILIES, ids=lambda family: family.__name__)
def test_using_or_pickling_factors_does_not_change_them(family):
    B, A, C, b, c = hard.draw(family, 3)
    factors = abskkt.factor(B, A, C=C)
    before = factors.rank, factors.inertia, factors.path
    with warnings.catch_warnings(action="ignore"):
        first = factors.solve(b, c, least_squares=True)
        factors.solve(np.ones((len(b), 3)), np.ones((len(c), 3)), least_squares=True)
        for same in (factors, pickle.loads(pickle.dumps(factors))):
            assert np.array_equal(same.solve(b, c, least_squares=True).x, first.x)
            assert (same.rank, same.inertia, same.path) == before


def test_what_is_computed_late_does_not_read_the_callers_arrays():
    B, A, C = np.diag([1.0, 2.0]), np.ones((1, 2)), np.ones((1, 1))
    solution = abskkt.solve(B, A, [1, 1], [1], C=C)
    B *= -1
    C *= -1
    assert (solution.inertia, solution.minimizer) == ((2, 1, 0), True)
    assert pickle.loads(pickle.dumps(solution)).inertia == (2, 1, 0)


def test_factors_that_grow_are_replaced_for_that_answer():
    """Partial pivoting doubles the entries of this A at every step (Wilkinson)."""
    W = np.eye(80) - np.tril(np.ones((80, 80)), -1)
    W[:, -1] = 1
    x = np.random.default_rng(0).integers(-99, 99, 80) / 64
    for A in (W, W.T):
        solution = abskkt.solve(np.zeros((80, 80)), A, A.T @ x, A @ x)
        assert_allclose(np.r_[solution.x, solution.y], np.r_[x, x], rtol=0, atol=1e-15)
        assert solution.inertia == (80, 80, 0)


@pytest.mark.parametrize(
    ("B", "A", "b", "c", "minimizer"),
    [
        (np.eye(2), [[1, 1], [2, 2]], [0, 0], [2, 4], True),
        (np.eye(2), [[1, 1], [2, 2]], [0, 0], [2, 5], False),  # no x is feasible
        (np.diag([1, 0]), [[1, 0]], [0, 1], [2], False),  # the objective has no floor
    ],
)
def test_a_closest_fit_is_no_minimizer(B, A, b, c, minimizer):
    assert abskkt.solve(B, A, b, c, least_squares=True).minimizer is minimizer


@pytest.mark.filterwarnings("error")
def test_a_closest_fit_of_zero_is_certain():
    solution = abskkt.solve(np.diag([1, 0]), None, [0, 3], None, least_squares=True)
    assert (solution.x.tolist(), solution.residual) == ([0, 0], 3)
    assert solution.error_bound < 1e-15


def test_only_a_clean_gap_makes_a_rounded_zero_eigenvalue_a_refusal():
    Q, b = np.linalg.qr(np.random.default_rng(0).standard_normal((4, 4)))[0], np.ones(4)

    def hessian(last_nonzero):
        B = (Q * [1, 1, last_nonzero, 0]) @ Q.T
        return (B + B.T) / 2

    for clear in 1e-4, 1e-8:
        with pytest.raises(abskkt.IncompatibleError):
            abskkt.solve(hessian(clear), None, b, None)
    with pytest.warns(LinAlgWarning, match="last digits of the data .*null_space=.*tolerance="):
        solution = abskkt.solve(hessian(1e-11), None, b, None)
    assert exact.error(solution, exact.any_solution(hessian(1e-11), b)) < 1e-13
