"""Variants in comparisons: from a file and from Python, saved, traced and sent to workers."""

import pickle
import sys
from pathlib import Path

import pytest

import abskkt
from abskkt.api.own.function import choose_methods
from abskkt.errors import CrashError

MINE = """import abskkt, numpy as np

def largest(a, s):
    BODY

lx = abskkt.abs_method(z=largest, form="reduced")
"""
LARGEST = "return np.arange(len(s)) == abs(s).argmax()"
SYSTEM = "--matrix RR100 --n 5 --m 2 --method mine.py:lx"
COMPARE = f"compare {SYSTEM} --format json"


@pytest.fixture(autouse=True)
def write(run, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())

    def write(body=LARGEST):
        Path("mine.py").write_text(MINE.replace("BODY", body))

    write()
    return write


def facts(rows):
    return [(row["method"], row["solution_error"], row["operations"]) for row in rows]


def test_variants_are_scored_and_counted(run):
    rows = run(f"{COMPARE} --method huang --method IMPL-LX --method piv.huang --check").json["rows"]
    assert [row["method"] for row in rows] == ["lx", "huang", "impl.lx", "piv.huang"]
    assert all(row["solution_error"] < 1e-11 and row["operations"] > 100 for row in rows)
    assert rows[3]["operations"] > rows[1]["operations"]


@pytest.mark.slow
def test_workers_give_the_same_rows(run):
    line = f"{COMPARE} --method piv.huang"
    assert facts(run(f"{line} --jobs 1").json["rows"]) == facts(run(line).json["rows"])


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_rows():
    distributed = pytest.importorskip("distributed")
    problem = abskkt.generate("RR100", 8, 3)
    methods = ["mine.py:lx", "piv.huang", abskkt.abs_method(lambda a, s: s)]
    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    with distributed.LocalCluster(host="127.0.0.1", **options) as cluster:
        sent = abskkt.compare(problem, methods, scheduler=cluster.scheduler_address)
    assert facts(sent.rows) == facts(abskkt.compare(problem, methods).rows)


def test_a_worker_that_cannot_load_it_says_so():
    (method,) = choose_methods("mine.py:lx")
    object.__setattr__(method, "source_hash", "another")
    problem = abskkt.generate("RR100", 4, 2)
    with pytest.raises(CrashError, match="on the worker"):
        pickle.loads(pickle.dumps(method)).solve(problem.system, problem.request)


def test_an_edit_reruns_the_saved_rows(run, write):
    line = f"{COMPARE} --results rows.jsonl"
    before = run(line).json["rows"]
    assert run(line).json["rows"] == before
    write("return 0 * s")
    assert run(line).json["rows"][0]["status"] == "breakdown"


def test_another_choice_or_option_reruns_them_in_python():
    def seconds(z, **options):
        method = abskkt.abs_method(z, **options)
        problem = abskkt.generate("RR100", 5, 2)
        (row,) = abskkt.compare(problem, method, results="rows.jsonl").rows
        assert row["method"] == "variant"
        return row["seconds"]

    first = seconds(lambda a, s: s)
    assert seconds(lambda a, s: s) == first
    assert len({first, seconds(lambda a, s: a), seconds(lambda a, s: a, passes=2)}) == 3


@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        ("1 / 0", "crashed", "division by zero (mine.py, line 4)"),
        ("raise SystemExit", "crashed", "SystemExit"),
        ("return s[1:]", "crashed", "shape (4,)"),
        ("return np.eye(len(s))[0]", "breakdown", "inadmissible at step 2"),
    ],
)
def test_a_failure_is_a_row_and_ends_the_trace(run, write, body, status, words):
    write(body)
    (row,) = run(COMPARE).json["rows"]
    assert row["status"] == status and words in row["message"]
    assert "lx stops: z " in run(f"solve {SYSTEM} --trace").out


def test_it_is_traced_on_either_engine_and_its_prints_stay_out(run, write):
    write(f"print('chatter'); {LARGEST}")
    result = run(f"solve {SYSTEM} --method piv.huang --trace --engine blocked")
    assert result.status == 0 and "chatter" in result.err and "chatter" not in result.out
    assert result.out.count("pivot s[") == 5 and result.out.count("y from Lᵀy") == 2
