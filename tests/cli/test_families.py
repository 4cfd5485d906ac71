"""An own family works wherever a built-in one does."""

import json
from pathlib import Path

import numpy as np
import pytest

import abskkt

FAMILY = """
import numpy as np
from scipy import sparse

def graded(n, m, rng, decades=1, C=0, kind="plain", flag=False):
    print("called with", repr(decades), repr(kind), flag)
    if decades == 13:
        raise ValueError("unlucky")
    return np.diag(np.logspace(0, -decades, n)), rng.standard_normal((m, n)), C

def chain(n, m, rng):
    return sparse.identity(n), sparse.eye(m, n)
"""
MINE = "--matrix mine.py:graded --n 8 --m 3"
ONE = f"compare {MINE} --method impl.lu9"


@pytest.fixture(autouse=True)
def mine(tmp_path):
    (tmp_path / "mine.py").write_text(FAMILY)


def edit():
    Path("mine.py").write_text(FAMILY.replace("-decades", "-2 * decades"))


def test_a_sweep_over_a_parameter(run):
    line = f"{ONE} --set decades=1:3 --set flag=TRUE --seeds 2 --check"
    rows = run(f"{line} --format json").json["rows"]
    assert [(row["matrix"], row["parameters"], row["seed"]) for row in rows] == [
        ("graded", {"decades": k, "flag": True}, seed) for k in (1, 2, 3) for seed in (0, 1)
    ]
    assert all(row["solution_error"] < 1e-11 for row in rows)
    out = run(line).out
    assert "Solution error against decades on graded, n = 8, m = 3, flag = true" in out
    assert "called" not in out


def test_values_keep_their_types(run):
    err = run(f"{ONE} --set decades=2,0.5:1:0.5 --set kind=a:b").err
    assert [line.split()[2:4] for line in err.splitlines()] == [
        [value, "'a:b'"] for value in ("2", "0.5", "1.0")
    ]


@pytest.mark.parametrize("name", ["p.npz", "p.mat", "p"])
@pytest.mark.parametrize("family", [f"{MINE} --set decades=2", "--matrix randsvd --n 8 --m 3"])
def test_a_generated_file_opens_without_the_code(run, family, name):
    direct = run(f"solve {family} --set C=0.5 --method auto --format json").json["rows"][0]
    assert run(f"generate {family} --set C=0.5 -o {name}").status == 0
    Path("mine.py").unlink()
    (row,) = run(f"compare {name} --method auto --format json").json["rows"]
    for key in ("matrix", "parameters", "solution_error"):
        assert row[key] == direct[key]
    problem = abskkt.load(name)
    assert np.linalg.norm(problem.C, 2) == pytest.approx(0.5)
    assert abskkt.compare(problem, "auto").rows[0]["solution_error"] == row["solution_error"]


def test_each_value_gets_a_file_of_its_own(run):
    run(f"generate {MINE} --set decades=1,2 -o suite")
    assert sorted(path.name for path in Path("suite").iterdir()) == [
        f"graded-n8-m3-decades_{k}-seed0.npz" for k in (1, 2)
    ]


def test_an_edit_reruns_the_rows_and_their_condition_numbers(run):
    line = f"{ONE} --set decades=3 --set C=0,1 --results r.jsonl --format json"
    first, again = run(line), run(line)
    assert [row["status"] for row in first.json["rows"]] == ["ok", "unsupported"]
    assert "called" not in again.err and again.json["rows"] == first.json["rows"]
    edit()
    row = run(line).json["rows"][0]
    assert row["condition"] > 10 * first.json["rows"][0]["condition"]
    assert run("compare r.jsonl --format json").json["rows"][0] == row


def test_rows_from_before_and_after_an_edit_are_not_mixed_in_silence(run):
    run(f"{ONE} --results r.jsonl")
    assert "differs" not in run(f"{ONE} --baseline r.jsonl").out
    edit()
    assert "code of graded differs" in run(f"{ONE} --baseline r.jsonl").out
    run(f"compare {MINE} --method auto --results r.jsonl")
    assert "code of graded was edited" in run("compare r.jsonl").err


@pytest.mark.parametrize("jobs", ["", pytest.param("--jobs 1", marks=pytest.mark.slow)])
def test_a_failure_is_named_and_loses_no_saved_row(run, jobs):
    result = run(f"{ONE} --set decades=1,13 --results r.jsonl {jobs}")
    assert result.status == 2
    assert "graded n=8 m=3 decades=13 seed=0: the function raised ValueError: unl" in result.err
    (saved,) = map(json.loads, Path("r.jsonl").read_text().splitlines())
    assert saved["solution_error"] == run(f"{ONE} --format json").json["rows"][0]["solution_error"]


def test_a_large_sparse_family_stays_sparse(run):
    line = "compare --matrix mine.py:chain --n 50000 --m 10 --method auto --method impl.lu9"
    ours, dense = run(f"{line} --format json").json["rows"]
    assert ours["solution_error"] < 1e-14 and ours["condition"] is None
    assert dense["status"] == "unsupported"


def test_a_spec_never_loads_code(run):
    Path("mine.py").write_text("open('ran', 'w')")
    Path("s.toml").write_text('matrix = "mine.py:graded"\nn = 4\nm = 2\n')
    run("compare s.toml").refused("a spec never loads")
    assert not Path("ran").exists()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"{ONE} --set decads=1", "unknown parameter of graded 'decads'"),
        (f"{ONE} --set decades", "NAME=VALUES"),
        (f"{ONE} --set decades=1 --set decades=2", "set twice"),
        (f"{ONE} --set decades=3:1", "is empty"),
        (f"{ONE} --set decades=inf", "finite"),
        (f"{ONE} --set a=1:999 --set b=1:999", "10,000 combinations"),
        (f"{ONE} --set a=1:9999,1:9999", "the list has too many values"),
        ("compare --all --seed 1:9999,1:9999", "the list has too many values"),
        (f"solve {MINE} --set decades=1,2", "--set takes one value here"),
        ("compare --all --set cond_A=2", "--set needs --matrix"),
        ("compare --matrix mine.py --n 2 --m 1", "names no function"),
        ("compare --matrix mine.py:grade --n 2 --m 1", "did you mean 'graded'"),
    ],
)
def test_bad_input_is_one_line(run, line, cause):
    run(line).refused(cause)
