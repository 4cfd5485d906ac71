"""`abskkt solve` on a user's files: the answer, and what follows it."""

import os
import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat
from scipy.linalg import LinAlgWarning

from abskkt.api.table import DEFAULT, PAPER_METHODS
from abskkt.cli import answering
from abskkt.study.run import scores

PARTS = "--hessian hessian.txt --constraints A.txt --b top.txt --c bottom.txt"


@pytest.fixture(autouse=True)
def files(run):
    system = {"B": [[2, 1], [1, 3]], "A": [[1, 1]], "b": [7, 10], "c": [3]}
    np.savez("mine.npz", **system)
    for name, array in zip(PARTS.split()[1::2], system.values(), strict=True):
        np.savetxt(name, array)


@pytest.fixture
def solves(monkeypatch):
    """The orders of the systems that auto is asked to solve. It warns of each."""
    orders, solve = [], type(DEFAULT).solve

    def watched(self, system, request):
        orders.append(system.n + system.m)
        warnings.warn("doubtful", LinAlgWarning, stacklevel=1)
        return solve(self, system, request)

    monkeypatch.setattr(type(DEFAULT), "solve", watched)
    return orders


def test_the_answer_comes_first(run):
    result = run(f"solve {PARTS}")
    answer, _, rows = result.out.partition("\n\n")
    lines = ["x +1  2", "y +3", "rank +3 of 3", "inertia +2 positive, 1 negative", "objective +-18"]
    assert all(re.search(rf"^  {line}\b", answer, re.M) for line in [*lines, "error bound"])
    assert all(method in rows for method in PAPER_METHODS) and "hessian" not in result.out
    assert (result.out + result.err).lower().count("no true solution is known") == 1
    answer = run(f"solve {PARTS} --method null-space --format json").json["answer"]
    assert (answer["x"], answer["y"], answer["inertia"]) == ([1, 2], [3], [2, 1, 0])
    assert run(f"solve {PARTS} --format csv").out.startswith("matrix,")
    assert "answer" not in run("solve --matrix IR50 --n 3 --m 1 --format json").json


def test_a_long_answer_is_shortened_but_stdout_gets_every_bit(run):
    x = np.arange(1, 41) / 7
    np.savez("long.npz", B=np.eye(40), A=np.eye(1, 40), b=x, c=x[:1])
    assert re.search(r"x +0.1428571429 .* \.\.\. .* 5.714285714\n", run("solve long.npz").out)
    assert [*map(float, run("solve long.npz -o -").out.splitlines())] == [*x, 0]
    assert run("solve long.npz -o - --format json").json == {"x": x.tolist(), "y": [0]}
    assert not Path("-").exists()


@pytest.mark.parametrize("options", ["", "--method all", "--format json", "-o a.npz", "-o -"])
def test_auto_solves_once_and_its_warning_is_told_once(run, solves, options):
    result = run(f"solve mine.npz {options}")
    assert (result.status, solves.count(3), result.err.count("doubtful")) == (0, 1, 1)


def test_the_answer_is_out_before_a_slow_comparison_starts(run, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(answering, "_SLOW_ORDER", 3)
    assert run("solve mine.npz --method auto --no-condition").err == ""
    monkeypatch.setattr(scores, "condition_number", interrupt)
    result = run("solve mine.npz")
    assert result.status == 130 and "inertia" in result.out
    assert "slow" in result.err and "--method auto --no-condition" in result.err


@pytest.mark.slow
def test_a_large_sparse_system_is_never_made_dense(run):
    n = 60_000
    B = sparse.diags([-1.0, 4, -1], [-1, 0, 1], (n, n), format="csc")
    A, x = sparse.eye(2, n, format="csc"), np.arange(n) % 7.0
    savemat("large.mat", {"B": B, "A": A, "b": B @ x + A.T @ [1, 2], "c": A @ x})
    result = run("solve large.mat --format json")
    assert result.json["answer"]["x"] == pytest.approx(x) and "skipped" in result.err
    (row,) = result.json["rows"]
    assert row["residual_error"] < 1e-15 and row["condition"] is None
    rows = run("compare large.mat --method all --format json").json["rows"]
    assert [row["status"] for row in rows] == ["unsupported"] * 6 + ["ok"]


def test_a_slow_dense_form_is_made_only_when_asked_for(run, monkeypatch):
    monkeypatch.setattr("abskkt.study.run.sources._PRACTICAL_ORDER", 30)
    B, A = sparse.eye(40, format="csc"), sparse.eye(2, 40, format="csc")
    savemat("sparse.mat", {"B": B, "A": A, "b": np.ones(40), "c": [1, 2]})
    result = run("solve sparse.mat --format json")
    assert [(row["method"], row["condition"]) for row in result.json["rows"]] == [("auto", None)]
    assert "pass --method all" in result.err
    rows = run("solve sparse.mat --method all --condition --format json").json["rows"]
    assert [row["status"] for row in rows] == ["ok"] * 7 and rows[0]["condition"]
    assert "large and sparse" in run("compare sparse.mat").err


def test_a_regularization_and_a_triangle(run):
    np.savetxt("hessian.txt", [[2, 1], [0, 3]])
    np.savetxt("bottom.txt", [3 - 0.5 * 3])
    np.savetxt("C.txt", [0.5])
    document = run(f"solve {PARTS} --regularization C.txt --triangle --format json").json
    assert (document["answer"]["x"], document["answer"]["y"]) == ([1, 2], [3])
    solved = {row["method"]: row["residual_error"] for row in document["rows"] if row["rank"]}
    assert solved.keys() == {"lu lapack", "range space"} and max(solved.values()) < 1e-15
    np.savetxt("K.txt", [[2, 1, 1], [1, 3, 1], [1, 1, 0]])
    np.savetxt("f.txt", [7, 10, 3])
    assert run("solve --kkt K.txt --rhs f.txt -o -").out == "1.0\n2.0\n3.0\n"


def test_least_squares_answers_where_there_is_no_solution(run):
    B, A, f = np.eye(2), np.ones((2, 2)), np.array([0.0, 0, 1, 3])
    np.savez("none.npz", B=B, A=A, b=f[:2], c=f[2:])
    assert run("solve none.npz").status == 1
    z = np.linalg.pinv(np.block([[B, A.T], [A, 0 * B]])) @ f
    for options in ("", "--method auto", "-o a.npz"):
        answer = run(f"solve none.npz --least-squares {options} --format json").json["answer"]
        assert answer["x"] + answer["y"] == pytest.approx(z)
        assert answer["residual"] == pytest.approx(2**0.5)
    run("solve none.npz --least-squares --method lu-lapack -o b.npz").refused("--method auto")
    line = "compare none.npz --method all --format json --results rows.jsonl"
    assert run(line).json["rows"][-1]["status"] == "incompatible"
    rows = run(f"{line} --least-squares").json["rows"]
    assert rows[-1]["residual"] == pytest.approx(2**0.5) and not rows[0]["no_solution"]
    rows = run("compare none.npz --least-squares --format json").json["rows"]
    assert rows[-1]["residual"] == pytest.approx(2**0.5)
    rows = run("solve --matrix IR50 --n 3 --m 1 --least-squares --format json").json["rows"]
    assert [row["method"] for row in rows] == [*PAPER_METHODS, "auto"]


def test_the_objective_is_shown_with_a_C(run):
    np.savez("C.npz", B=[[2.0]], A=[[1.0]], regularization=1.0, b=[7.0], c=[2.0])  # x = 3, y = 1
    assert re.search(r"objective +-12, with no term for C", run("solve C.npz").out)
    assert run("solve C.npz --format json").json["answer"]["objective"] == -12


def test_the_tolerance_applies_to_the_answer(run):
    np.savez("near.npz", B=np.eye(2), A=[[1, 1], [1, 1 + 1e-9]], b=[1, 1], c=[2, 2 + 1e-9])
    assert run("solve near.npz --tolerance 0 --format json").json["answer"]["rank"] == 4
    assert run("solve near.npz --tolerance 1e-6 --format json").json["answer"]["rank"] == 3


def test_an_own_method_writes_its_answer_or_nothing(run):
    Path("own.py").write_text("def fixed(B, A, b, c): return [1, 2], [3]\ndef bad(*_): 1 / 0\n")
    assert run("solve mine.npz --method own.py:fixed -o -").out == "1.0\n2.0\n3.0\n"
    result = run("solve mine.npz --method own.py:bad -o a.npz")
    assert result.status == 1 and "ZeroDivisionError" in result.err and "a.npz" not in os.listdir()


@pytest.mark.parametrize("number", ["2", "2e0", "0"])
def test_regularization_may_be_a_number(run, number):
    K = np.array([[2, 1, 1], [1, 3, 1], [1, 1, -float(number)]])
    out = run(f"solve {PARTS} --regularization {number} -o -").out
    assert [*map(float, out.split())] == pytest.approx(np.linalg.solve(K, [7, 10, 3]))


def test_a_file_is_read_even_if_its_name_is_a_number(run):
    Path("2").write_text("0")
    assert run(f"solve {PARTS} --regularization 2 -o -").out.split() == ["1.0", "2.0", "3.0"]
    run(f"solve {PARTS} --regularization 2x").refused("2x")
    run(f"solve {PARTS} --regularization nan").refused("C ")


def test_a_problem_is_not_named_after_a_folder_above(run, monkeypatch):
    np.savetxt("K.txt", [[2, 1, 1], [1, 3, 1], [1, 1, 0]])
    np.savetxt("f.txt", [7, 10, 3])
    os.mkdir("below")
    monkeypatch.chdir("below")
    assert run("solve --kkt ../K.txt --rhs ../f.txt").out.startswith("Answer for K ")
    above = re.sub(r"(\S+\.txt)", r"../\1", PARTS)
    assert run(f"solve {above}").out.startswith("Answer for system ")


def test_a_csv_that_is_a_folder_says_so(run):
    result = run("solve mine.npz -o answer.csv")
    assert "is a folder" in result.err and "-o - > FILE.csv" in result.err
    assert "folder" not in run("solve mine.npz -o answer.npz").err


@pytest.mark.parametrize(("sign", "words"), [(1, "x is a minimizer"), (-1, "x is not a minimizer")])
def test_the_answer_says_whether_it_is_a_minimizer(run, sign, words):
    np.savez("own.npz", B=sign * np.eye(2), A=[[1, 1]], b=[1, 2], c=[3])
    assert " ".join(run("solve own.npz --method auto").out.split()).count(words) == 2


def test_redundant_rows_are_named_by_label_or_by_number(run, tmp_path):
    files = {"hessian": "1,0\n0,1\n", "b": "0\n0\n", "c": "2\n0\n1\n"}
    files["constraints"] = ",u,v\nbudget,1,1\nspare,0,0\ncap,1,0\n"
    for name, text in files.items():
        (tmp_path / f"{name}.csv").write_text(text)
    line = "solve --method auto " + " ".join(f"--{name} {name}.csv" for name in files)
    assert "row 'spare' of A follows from the others\n" in run(line).out
    answer = run(f"{line} --format json").json["answer"]
    assert answer["redundant"] == [1] and answer["x_error_bound"] < 1e-13
    (tmp_path / "constraints.csv").write_text("1,1\n0,0\n1,0\n")
    assert "row 2 of A follows from the others (rows count from 1)" in run(line).out
