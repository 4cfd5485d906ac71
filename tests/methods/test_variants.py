"""`abs_method` and the named variants, against NumPy, the paper's steps and its own methods."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import abskkt
from abskkt import BreakdownError, IncompatibleError, InputError, abs_method, generate, solve
from support import exact

NAMED = ["huang", "impl.lx", "piv.huang"]
FORMS = ["coupled", "reduced"]


def largest(a, s):
    return np.eye(len(s))[abs(s).argmax()]


def row(a, s):
    return a


def signs(a, s):
    return np.sign(s)


CHOICES = [(None, None), (row, None), (largest, largest), (largest, signs), (signs, largest)]
each_variant = pytest.mark.parametrize(
    "method",
    NAMED
    + [
        abs_method(z, w, form=form, passes=passes, pivot_rows=pivot_rows)
        for (z, w), form, passes, pivot_rows in itertools.product(
            CHOICES, FORMS, (1, 2), (False, True)
        )
    ],
)


def draw(n, m, seed=0):
    rng = np.random.default_rng([n, m, seed])
    B = rng.standard_normal((n, n))
    return B + B.T, rng.standard_normal((m, n)), rng.standard_normal(n), rng.standard_normal(m)


def whole(solution):
    return np.concatenate([solution.x, solution.y])


def watched(system, method, **options):
    steps = []
    return solve(*system, method=method, callback=steps.append, **options), steps


@each_variant
def test_any_shape_and_any_unit(method):
    for n, m in (1, 0), (1, 1), (2, 1), (4, 0), (4, 4), (9, 4):
        B, A, b, c = system = draw(n, m)
        expected = np.linalg.solve(exact.assemble(B, A), np.r_[b, c])
        for exponent in (0, -700, 700):
            found = solve(*(np.ldexp(each, exponent) for each in system), method=method)
            assert found.rank == n + m
            assert_allclose(whole(found), expected, atol=1e-9 * abs(expected).max())


@each_variant
def test_a_singular_system_is_solved_or_refused(method):
    B, A = np.diag([1.0, 2, 3, 0]), np.array([[1.0, 2, 3, 0], [2, 4, 6, 0], [0, 0, 0, 0]])
    K, b, c = exact.assemble(B, A), [1, 1, 1, 0], [1, 2, 0]
    found = solve(B, A, b, c, method=method)
    assert found.rank == np.linalg.matrix_rank(K)
    assert_allclose(K @ whole(found), b + c, atol=1e-13)
    with pytest.raises(IncompatibleError, match="constraints conflict: row 2"):
        solve(B, A, b, [1, 3, 0], method=method)
    with pytest.raises(IncompatibleError, match="no stationary point"):
        solve(B, A, [1, 1, 1, 1], c, method=method)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("passes", [1, 2])
@pytest.mark.parametrize(("z", "w"), [*CHOICES[1:], (None, lambda a, s: 3 * largest(a, s))])
def test_each_step_is_the_papers(z, w, passes, form):
    system = draw(6, 2)
    method = abs_method(z, w, form=form, passes=passes)
    found, steps = watched(system, method)
    later = [("HB", i) for i in range(6)] if form == "coupled" else [("SBSᵀ", i) for i in range(4)]
    assert [(step.matrix, step.index) for step in steps] == [("A", 0), ("A", 1), *later]
    assert np.array_equal(whole(found), whole(solve(*system, method=method)))
    x, H = np.zeros(6), np.eye(6)
    for step in steps:
        if len(step.a) < len(x):
            x, H = np.zeros(4), np.eye(4)
        a = step.a
        assert_allclose(step.s, H @ a, atol=1e-10)
        if not step.skipped:
            s = step.s
            p, free = H.T @ (z or row)(a, s), (w or z)(a, s)
            alpha = (a @ x - step.beta) / (a @ p)
            assert_allclose([*step.p, step.divisor, step.alpha], [*p, a @ p, alpha], atol=1e-9)
            x, H = x - alpha * p, H - np.outer(s, free @ H) / (free @ s)
        assert_allclose(np.c_[step.x, step.H], np.c_[x, H], atol=1e-9)


@pytest.mark.parametrize("z", [None, row])
@pytest.mark.parametrize("matrix", ["RR100", "IR500R", "IDF2"])
def test_two_passes_are_modified_huang(z, matrix):
    p = generate(matrix, 300, 150)
    ours = solve(p.B, p.A, p.b, p.c, method=abs_method(z, passes=2))
    assert abs(p.B @ ours.x + p.A.T @ ours.y - p.b).max() < 1e-11 * abs(p.b).max()
    if matrix == "RR100":
        papers = solve(p.B, p.A, p.b, p.c, method="mod.huang", engine="paper")
        assert_allclose(whole(ours), whole(papers), atol=1e-8)


@pytest.mark.parametrize("method", ["impl.lx", abs_method(largest, largest, form="reduced")])
def test_the_largest_entry_gives_implicit_lx(method):
    system, expected = draw(30, 20), []
    abskkt.solve_linear(system[1], system[3], algorithm="implicit-lx", callback=expected.append)
    for ours, theirs in zip(watched(system, method)[1][:20], expected, strict=True):
        assert ours.pivot == theirs.pivot
        assert_allclose(
            np.c_[ours.x, ours.p, ours.H], np.c_[theirs.x, theirs.p, theirs.H], 0, 1e-12
        )


@pytest.mark.parametrize("z", [None, largest])
def test_row_pivoting_takes_the_largest_projection(z):
    B, A, b, c = draw(90, 80)
    A[40:] = A[:40] + np.logspace(-11, -7, 40)[:, None] * A[40:]  # updated lengths cancel
    A *= np.logspace(-30, 30, 80)[:, None]
    steps = watched((B, A, b, 0 * c), abs_method(z, passes=2, pivot_rows=True))[1][:80]
    H, left = np.eye(90), list(range(80))
    assert steps[0].index == 0
    for step in steps:
        shares = np.linalg.norm(A @ H.T, axis=1) / np.linalg.norm(A, axis=1)
        assert shares[step.index] > 0.99 * shares[left].max()
        left.remove(step.index)
        H = step.H


def test_row_pivoting_goes_on_among_the_rows_of_hb():
    steps = watched(draw(12, 6), "piv.huang")[1]
    HB = np.array([step.a for step in steps[6:]])
    for before, step in itertools.pairwise(steps[5:12]):
        assert np.linalg.norm(step.s) == pytest.approx(np.linalg.norm(HB @ before.H, axis=1).max())


def test_with_row_pivoting_a_row_may_depend_on_later_ones():
    with pytest.raises(IncompatibleError, match="row 2 depends on other rows"):
        solve(np.eye(2), [[1, 0], [1, 1], [0, 1]], [0, 0], [1, 1, 1], method="piv.huang")


def test_row_pivoting_breaks_ties_by_the_order_of_the_rows():
    for seed in range(10):
        assert watched(draw(20, 10, seed), "piv.huang")[1][0].index == 0


PAPER_SIZES = [(1000, 900), (1200, 600), (1500, 200)]


@pytest.mark.parametrize(
    "size", [(100, 60), *(pytest.param(size, marks=pytest.mark.slow) for size in PAPER_SIZES)]
)
def test_row_pivoting_finds_the_rank_of_idf2(size):
    p = generate("IDF2", *size)
    assert solve(p.B, p.A, p.b, p.c, method="piv.huang").rank == 6


@pytest.mark.parametrize("form", FORMS)
def test_rounding_in_a_large_abaffian_is_not_taken_for_an_equation(form):
    def first(a, s):
        return np.eye(len(s))[np.flatnonzero(s)[0]]

    a, v = np.array([1e-6, 0.7, 0.3]), np.array([0.9, 0.11, 0.13])
    B = np.outer(a, v) + np.outer(v, a)  # it vanishes on the null space of a
    assert solve(B, [a], 0 * a, [0], method=abs_method(first, form=form)).rank == 2


def test_the_tolerance_decides_what_is_dependent():
    system = np.eye(2), [[1, 1], [1, 1 + 1e-6]], [0, 0], [1, 1]
    assert solve(*system, method=abs_method()).rank == 4
    assert solve(*system, method=abs_method(tolerance=1e-5)).rank == 3


def test_storage_and_engine_do_not_matter():
    B, A, b, c = draw(8, 3)
    for name in NAMED:
        plain = whole(solve(B, A, b, c, method=name))
        assert np.array_equal(whole(solve(B, A, b, c, method=name, engine="paper")), plain)
        assert_allclose(whole(solve(sparse.csr_array(B), A, b, c, method=name)), plain, atol=1e-11)
        with pytest.raises(InputError, match="zero lower right block"):
            solve(B, A, b, c, C=1, method=name)


def test_a_variant_factors_once_and_can_be_called():
    calls, (B, A, b, c) = [], draw(5, 2)
    method = abs_method(lambda a, s: calls.append(a.fill(np.nan)) or s, form="reduced")
    factors = abskkt.factor(B, A, method=method)
    assert_allclose(whole(factors.solve(b, c)), whole(solve(B, A, b, c)), atol=1e-12)
    assert len(calls) == 5
    assert np.array_equal(method(B, A, b, c).x, factors.solve(b, c).x)


@pytest.mark.parametrize("name", ["z", "w"])
@pytest.mark.parametrize(
    ("choice", "error", "words"),
    [
        (lambda a, s: 0 * s, BreakdownError, r"inadmissible at step 1 \(row 1 of A\)"),
        (lambda a, s: [s[1], -s[0], 0, 0], BreakdownError, "inadmissible at step 1 "),
        (lambda a, s: s * np.nan, BreakdownError, "not finite at step 1 "),
        (lambda a, s: np.linalg.inv([[0]]), BreakdownError, "step 1 .*Singular matrix"),
        (lambda a, s: 1 / 0, InputError, r"step 1 .*ZeroDivisionError.*test_variants.py, line"),
        (lambda a: a, InputError, "step 1 .*TypeError"),
        (lambda a, s: s[1:], InputError, r"vector of 4 .*step 1 .*shape \(3,\)"),
        (lambda a, s: s.reshape(2, 2), InputError, r"shape \(2, 2\)"),
        (lambda a, s: s.argmax(), InputError, "returned one number"),
        (lambda a, s: None, InputError, "returned None"),
        (lambda a, s: 1j * s, InputError, "4 real numbers"),
    ],
)
def test_a_bad_choice_is_named_with_its_step(name, choice, error, words):
    with pytest.raises(error, match=f"^{name} .*{words}"):
        solve(*draw(4, 2), method=abs_method(**{name: choice}))


def test_a_choice_at_right_angles_to_a_small_s_is_inadmissible():
    B, A, b, c = draw(5, 2)
    A[1] = A[0] + 1e-6 * A[1]
    method = abs_method(lambda a, s: s if np.array_equal(a, s) else [s[1], -s[0], 0, 0, 0])
    with pytest.raises(BreakdownError, match="inadmissible at step 2"):
        solve(B, A, b, c, method=method)


@pytest.mark.parametrize(("m", "place"), [(2, "row 2 of A"), (1, "row 1 of HB")])
def test_a_choice_that_is_used_up_is_inadmissible(m, place):
    """After a step with w, Hᵀw is zero but for rounding, however small the next s is."""
    for seed in range(10):
        B, A, b, c = draw(5, m, seed)
        A[1:] = A[0] + 1e-6 * A[1:]
        with pytest.raises(BreakdownError, match=rf"inadmissible at step 2 \({place}\)"):
            solve(B, A, b, c, method=abs_method(lambda a, s: np.arange(1, 6)))


@pytest.mark.parametrize(
    "options",
    [
        {"z": np.eye(2)},
        {"w": 1},
        {"form": "x"},
        {"passes": 3},
        {"passes": 1.5},
        {"pivot_rows": "no"},
        {"tolerance": -1},
    ],
)
def test_a_bad_option_is_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        abs_method(**options)


@pytest.mark.parametrize(
    ("method", "later"),
    [
        ("mod.huang", ["HB"] * 5),
        ("impl.lu8", ["SB"] * 3),
        ("impl.lu9", ["SBSᵀ"] * 3),
        ("huang", ["HB"] * 5),
        ("impl.lx", ["SBSᵀ"] * 3),
        ("piv.huang", ["HB"] * 5),
    ],
)
def test_a_callback_gets_each_equation_and_changes_nothing(method, later):
    system = draw(5, 2)
    found, steps = watched(system, method, engine="paper")
    assert [step.matrix for step in steps] == ["A", "A", *later]
    assert np.array_equal(whole(found), whole(solve(*system, method=method, engine="paper")))
    with np.errstate(divide="raise"), pytest.raises(FloatingPointError):
        solve(*system, method=method, engine="paper", callback=lambda step: 1 / (0 * step.x))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "auto takes no single steps"),
        ({"method": "lu lapack", "engine": "paper"}, "use one of mod.huang.*piv.huang"),
        ({"method": "mod.huang"}, "needs engine='paper'"),
        ({"method": "huang", "callback": 1}, "must be a function"),
        ({"method": "huang", "least_squares": True}, "only auto"),
        ({"method": "huang", "b": np.eye(2), "c": [[1, 1]]}, "one right-hand side"),
        ({"method": abs_method(), "tolerance": 0.1}, "to abs_method"),
        ({"method": largest}, "come from abs_method"),
    ],
)
def test_what_solve_cannot_do_is_refused(options, words):
    given = {"B": np.eye(2), "A": [[1, 1]], "b": [1, 1], "c": [1], "callback": pytest.fail}
    with pytest.raises(InputError, match=words):
        solve(**given | options)
