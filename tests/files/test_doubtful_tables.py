"""A table that can be read in two ways is read as before, or with a warning."""

import pytest

from abskkt.files import read_array, read_problem

PLAIN = {"hessian": "4,-1\n-1,5\n", "b": "7\n-3\n"}
LABELLED = {"hessian": ",11,15\n11,4,-1\n15,-1,5\n", "b": "7\n-3\n"}
DOUBT = "read as data what may be a header"


def problem_of(folder, **texts):
    for name, text in texts.items():
        (folder / f"{name}.csv").write_text(text)
    return read_problem(folder)


@pytest.mark.parametrize(
    ("rest", "A", "c"),
    [
        (PLAIN, "2020,2021\n3,-2\n", "2024\n6\n"),
        (PLAIN, "name,2020,2021\nr,3,-2\n", "name,2024\nr,6\n"),
        (PLAIN, "11,15\n1.5,-1.0\n", "2024\n3.0\n"),
        (PLAIN, "11;15\n1,5;-1,0\n", "2024\n3\n"),
        (LABELLED, "11,15\n3,-2\n", "2024\n6\n"),
        (LABELLED, "11,15\n3,-2\n", "1001,6\n"),
        ({"hessian": "4\n", "b": " 0.5\nb -2.0\n"}, "0.5\n-2.0\n", "0.5\n2.25\n"),
    ],
)
def test_a_header_that_passes_for_a_constraint_is_named(tmp_path, rest, A, c):
    warning = problem_of(tmp_path, **rest, constraints=A, c=c).warnings[-1]
    assert DOUBT in warning and "line 1" in warning and "constraints.csv" in warning


@pytest.mark.parametrize("rest", [PLAIN, LABELLED])
@pytest.mark.parametrize(
    "A", ["1,2\n3,4\n", "0,1\n1,0\n", "1,2\n0.5,0.25\n", "11.0,15\n1.5,-1.0\n", "2020,2020\n1,2\n"]
)
def test_ordinary_rows_are_not_doubted(tmp_path, rest, A):
    problem = problem_of(tmp_path, **rest, constraints=A, c="3\n6.0\n")
    assert problem.A.shape == (2, 2) and DOUBT not in str(problem.warnings)


def test_a_header_above_c_settles_the_number_of_constraints(tmp_path):
    problem = problem_of(tmp_path, **PLAIN, constraints="2020,2021\n3,-2\n", c="c\n5\n6\n")
    assert not problem.warnings


def test_decimal_commas_follow_a_matrix_with_a_numeric_header(tmp_path):
    problem = problem_of(tmp_path, hessian="0;1\n3,0;1,75\n1,75;3,5\n", b="b\n-0,75\n0,5\n")
    assert problem.b.tolist() == [-0.75, 0.5]
    (tmp_path / "b.csv").write_text("i,b\n0,7\n1,3\n")
    assert read_problem(tmp_path).b.tolist() == [7, 3]
    assert problem_of(tmp_path, hessian="3;1\n1;3\n", b="7,3\n").b.tolist() == [7, 3]


@pytest.mark.parametrize(
    "text",
    [
        "7,5|\n-3,5|\n",
        "7.5| \n-3.5| \n",
        "7.5 # 1;2\n-3.5 # 1;2\n",
        "r,7.5 # 1;2\ns,-3.5 # 1;2\n",
        "r;7.5 # a;b\ns;-3.5\n",
        "r;7.5 % a;b\ns;-3.5 % a;b\n",
        "r;7.5\ns;-3.5 !a;b\n",
        "name;1 % fat;notes\nr;7.5\ns;-3.5\n",
        "| 2024 # 1 | 7.5 |\n| 2024 # 2 | -3.5 |\n",
    ],
)
def test_what_follows_the_only_number_of_a_row(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    assert read_array(tmp_path / "a.csv").tolist() == [[7.5], [-3.5]]


def test_a_comment_below_a_row_is_no_header(tmp_path):
    (tmp_path / "a.csv").write_text("r;1\ns;2 % a;b\nt;3\n")
    assert read_array(tmp_path / "a.csv").tolist() == [[1], [2], [3]]


def test_a_sign_that_may_be_in_a_label_is_named(tmp_path):
    problem = problem_of(tmp_path, hessian=PLAIN["hessian"], b="2024 # 1,7\n2025 # 2,-3\n")
    assert "may start a comment or be in a label" in problem.warnings[0]
