"""The trace of the ABS methods. test_tutorial.py checks one in full."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from abskkt import InputError, Problem, abs_method, generate, solve
from abskkt.abaffian.recurrence import Recurrence
from abskkt.abaffian.steps import Stage
from abskkt.api.table import METHODS
from abskkt.core.checks import make_system
from abskkt.report.text import trace

ABS = ["mod.huang", "impl.lu8", "impl.lu9", "huang", "impl.lx", "piv.huang"]
each_method = pytest.mark.parametrize("method", ABS)


def text(problem, *methods, engine="paper"):
    return trace.text(problem, [METHODS[name].given(engine=engine) for name in methods])


def own(B, A, b, c, C=None):
    return Problem("own", make_system(B, A, C), np.array(b, float), np.array(c, float))


def stages(problem, method):
    events = []
    solution = METHODS[method].trace(problem.system, problem.b, problem.c, events.append)
    named = [event.arrays for event in events if isinstance(event, Stage)]
    return solution, {name: array for arrays in named for name, array in arrays.items()}


@each_method
def test_the_trace_is_of_the_solve_itself(method):
    problem = generate("RR100", 7, 3)
    plain = solve(problem.B, problem.A, problem.b, problem.c, method=method, engine="paper")
    _, shown = stages(problem, method)
    assert np.array_equal(shown["x"], plain.x) and np.array_equal(shown["y"], plain.y)


def test_the_reduced_systems_are_those_of_the_paper():
    problem = generate("RR100", 7, 3)
    B, A, x = problem.B, problem.A, problem.x
    H = np.eye(7) - np.linalg.pinv(A) @ A
    assert_allclose(stages(problem, "mod.huang")[1]["HB"], H @ B, atol=1e-10)
    lu8, lu9 = stages(problem, "impl.lu8")[1], stages(problem, "impl.lu9")[1]
    S = np.linalg.solve(B, lu8["SB"].T).T
    assert_allclose(S @ A.T, 0, atol=1e-10)
    assert_allclose(lu8["SB"] @ x, lu8["Sb"])
    assert_allclose(lu9["SBSᵀ"], S @ B @ S.T)
    assert_allclose(lu9["SBSᵀ"] @ lu9["q"], lu9["r"])


@each_method
def test_nothing_is_reported_unless_someone_watches(method, monkeypatch):
    monkeypatch.setattr(Recurrence, "_report", None)
    problem = generate("IR50", 6, 3)
    found = solve(problem.B, problem.A, problem.b, problem.c, method=method, engine="paper")
    assert_allclose(found.x, problem.x, atol=1e-9)


@pytest.mark.parametrize(("n", "m"), [(1, 0), (1, 1), (3, 0), (8, 4), (8, 8)])
@pytest.mark.parametrize("unit", [1, 1e-120, 1e200])
def test_any_small_system_fits_in_80_columns(n, m, unit):
    problem = generate("RR100", n, m)
    shown = text(own(*(unit * getattr(problem, name) for name in "BAbc")), *ABS)
    assert max(map(len, shown.splitlines())) <= 80
    assert shown.count("y from Lᵀy") == len(ABS)


def test_a_dependent_row_is_skipped_or_ends_the_method():
    system = np.eye(3), [[1, 1, 0], [2, 2, 0]], [1, 1, 1]
    assert "dependent on earlier ones, and is skipped" in text(own(*system, [2, 4]), "mod.huang")
    broken = text(own(*system, [2, 4]), "impl.lu8")
    assert "skipped" not in broken
    assert broken.endswith("impl.lu8 stops: implicit LU met an exact zero pivot at row 2 of A\n")
    assert "mod.huang stops: the constraints conflict" in text(own(*system, [2, 5]), "mod.huang")


def test_a_tiny_entry_of_the_data_is_not_taken_for_noise():
    shown = text(own([[1, 0], [0, 1e-20]], [[1, 1]], [1, 1], [1]), "impl.lu9")
    assert "1e-20" in shown.partition("An ABS")[0]


def test_methods_without_steps_are_passed_over():
    problem = generate("IR5", 3, 1)
    assert text(problem, *METHODS) == text(problem, *ABS)


@pytest.mark.parametrize(
    ("problem", "method", "engine", "cause"),
    [
        (generate("IR5", 9, 1), "mod.huang", "paper", "too large to read"),
        (generate("IR5", 3, 1), "auto", "paper", "no ABS method.*mod.huang, impl.lu8, impl.lu9"),
        (generate("IR5", 3, 1), "impl.lu8", "blocked", "needs --engine paper"),
        (own([[1]], [[1]], [1], [1], C=1), "impl.lu9", "paper", "zero lower right block"),
    ],
)
def test_what_cannot_be_traced_is_said(problem, method, engine, cause):
    with pytest.raises(InputError, match=cause):
        text(problem, method, engine=engine)


def printed(shown, name):
    """The last array that the trace shows under this name."""
    rows = re.findall(rf"^ *{name} = (.*(?:\n {{8}}.*)*)", shown, re.M)[-1]
    return np.array([row.replace("~", "").split() for row in rows.splitlines()], dtype=float)


@each_method
def test_the_way_to_y_can_be_checked_by_hand(method):
    problem = generate("IR5", 5, 3)
    shown = text(problem, method)
    order = [int(i) - 1 for i in re.findall(r"^    y\[(\d)\]", shown, re.M)][::-1]
    P, L, sides = printed(shown, "P"), printed(shown, "L"), printed(shown, "Pᵀg")[0]
    assert_allclose(problem.A[order] @ P, L, rtol=2e-3, atol=0.02)
    assert_allclose(P.T @ problem.A.T @ problem.y, sides, rtol=2e-3, atol=0.1)
    for i, formula, value in re.findall(r"^    y\[(\d)\] = (.*) = (.*)", shown, re.M):
        worked = eval(formula.replace("−", "-").replace("~", ""))
        assert_allclose([worked, float(value)], problem.y[int(i) - 1], atol=0.05)


def test_a_skipped_row_has_no_place_in_the_triangle():
    shown = text(own(np.eye(2), [[1, 1], [2, 2], [1, 0]], [1, 1], [2, 4, 1]), "mod.huang")
    assert "L are: 1, 3. A skipped row gets y = 0." in " ".join(shown.split())


@pytest.mark.parametrize("method", ["impl.lu8", "impl.lu9"])
@pytest.mark.parametrize("unit", [1, 2.0**-80])
@pytest.mark.parametrize("where", ["A", "A, by an entry of H", "A, at a zero", "B"])
def test_a_pivot_of_rounding_noise_is_marked(method, unit, where):
    """A pivot that is exactly zero, as on some machines, ends the method instead."""
    B, A = {
        "A": (np.eye(3), [[1, 2, 3], [2, 4, 6]]),
        "A, by an entry of H": (np.eye(3), [[3, 0, 0.3], [7, 9, 0.7], [0, 1, 0]]),
        "A, at a zero": (np.eye(3), [[3, 0, 1], [0, 7, 1], [3, -7, 0]]),
        "B": (np.outer([0.1, 0.7], [0.1, 0.7]), [[0.3, 2.1]]),
    }[where]
    c = [1, 3, 2][: len(A)]
    shown = text(own(unit * B, unit * np.array(A), np.ones(len(B)), c), method)
    assert shown.count("pivot is only rounding noise") + shown.count("exact zero pivot") == 1


def test_a_row_of_hb_that_is_only_noise_is_marked_if_it_is_taken():
    problem = own(1 + np.eye(3), [[0.1, 0.7, 0], [0.3, 0.2, 0]], [1, 1, 1], [1, 1])
    shown = trace.text(problem, [abs_method(tolerance=0).method()])
    first = shown.partition("on to HBx")[2].split("\n\n")[1]
    assert "s is only rounding noise" in first or "skipped" in first


def test_implicit_lx_forms_the_reduced_system_of_implicit_lu():
    problem = generate("RR100", 7, 3)
    lx, lu = (stages(problem, method)[1]["SBSᵀ"] for method in ("impl.lx", "impl.lu9"))
    assert_allclose(np.sort(lx, axis=None), np.sort(lu, axis=None))


@each_method
def test_a_pivot_that_is_merely_small_is_not_marked(method):
    for B, A in (
        (np.diag([1, 1e-20]), [[1, 0]]),
        (np.eye(2), [[1, 0], [1, 1e-20]]),
        (np.eye(2), [[1, 1], [1, 1 + 1e-11]]),
    ):
        assert "noise" not in text(own(B, A, [0, 0], np.zeros(len(A))), method)
