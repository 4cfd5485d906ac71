"""Users' own methods, from the command line and from `abskkt.compare`."""

import dataclasses
import functools
import json
import os
import shutil
import sys
from importlib.util import cache_from_source
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

import abskkt
from abskkt.api.own import hashing
from abskkt.api.table import METHODS, PAPER_METHODS

EXAMPLES = Path(__file__).parents[2] / "experiments" / "examples" / "own_methods.py"
TINY = "compare tiny.toml --format json"
MINE = """import os, sys
import numpy as np

def solve(B, A, b, c):
    K = np.block([[B, A.T], [A, np.zeros((len(c), len(c)))]])
    z = np.linalg.solve(K, np.r_[b, c]) * 1.0
    return z[: len(b)], z[len(b) :]

def other(B, A, b, c):
    BODY
"""


def dense(B, A, b, c):
    z = np.linalg.solve(np.block([[B, A.T], [A, np.zeros((len(c),) * 2)]]), np.r_[b, c])
    return z[: len(b)], z[len(b) :]


def column(rows, key):
    return [row[key] for row in rows]


def saved_methods():
    return [json.loads(line)["method"] for line in Path("rows.jsonl").read_text().splitlines()]


@pytest.fixture(autouse=True)
def write(run, monkeypatch):
    """Writes mine.py, with this body for its function `other`."""
    monkeypatch.setattr(sys, "path", sys.path.copy())
    Path("tiny.toml").write_text('matrix = ["IR50", "RR100"]\nn = 8\nm = 4\n')

    def write(body="pass", name="mine.py"):
        Path(name).write_text(MINE.replace("BODY", body))

    write()
    return write


@pytest.mark.parametrize("name", ["mine.py:solve", "mine:solve"])
def test_it_is_scored_beside_the_others(run, name):
    document = run(f"{TINY} --method all --method {name}").json
    assert document["tables"]["solution"]["methods"] == [*PAPER_METHODS, "auto", "solve"]
    row, p = document["rows"][7], abskkt.generate("IR50", 8, 4)
    z, truth = np.concatenate(dense(p.B, p.A, p.b, p.c)), np.r_[p.x, p.y]
    assert row["solution_error"] == np.abs(z - truth).max() / np.abs(truth).max()
    assert (row["status"], row["rank"], row["operations"]) == ("ok", 12, None)


@pytest.mark.parametrize("format_name", ["paper", "csv", "markdown", "latex"])
@pytest.mark.slow
def test_it_is_in_every_format_and_the_report(run, format_name):
    line = "compare --all --scale 0.01 --method all --method mine.py:solve --versus-paper"
    report = "--report r.html" if format_name == "paper" else ""
    result = run(f"{line} --method mine.py:other --format {format_name} {report}")
    assert result.status == 0 and "crashed" in result.out and "solve" in result.out
    assert not report or ">solve<" in Path("r.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        ("1 / 0", "crashed", "ZeroDivisionError: division by zero (mine.py, line 10)"),
        ("np.linalg.inv(0 * B)", "breakdown", "Singular matrix (mine.py, line 10)"),
        ("sys.exit(0)", "crashed", "SystemExit"),
        ("pass", "crashed", "returned None"),
        ("return np.r_[b, c]", "crashed", "pair (x, y)"),
        ("return c, b", "crashed", "x has shape (4,), but must have shape (8,)"),
        ("return b.reshape(2, 4), c", "crashed", "x has shape (2, 4)"),
        ("return b, None", "crashed", "y has shape"),
        ("return b * 1j, c", "crashed", "complex"),
        ("return b * np.nan, c", "breakdown", "not finite"),
        ("raise NotImplementedError('B is indefinite')", "unsupported", "B is indefinite"),
        ("B[:] = A[:] = b[:] = c[:] = 0; os.chdir('..'); 1 / 0", "crashed", "ZeroDivision"),
    ],
)
def test_a_failure_is_a_row_and_harms_no_other(run, write, body, status, words):
    write(body)
    alone = run(f"{TINY} --method lu-lapack").json["rows"]
    rows = run(f"{TINY} --method mine.py:other --method lu-lapack").json["rows"]
    assert column(rows, "status") == [status, "ok"] * 2 and words in rows[0]["message"]
    assert column(rows[1::2], "solution_error") == column(alone, "solution_error")
    assert Path("tiny.toml").exists()


@pytest.mark.parametrize("jobs", ["", "--jobs 2"])
@pytest.mark.slow
def test_what_it_prints_stays_out_of_stdout(start, write, jobs):
    write("print('a'); os.write(1, b'b'); print('c', file=sys.__stdout__); return b, c")
    Path("mine.py").write_text(Path("mine.py").read_text() + "print('loading')\n")
    out, err = start(f"abskkt {TINY} --method mine.py:other {jobs}").communicate()
    assert column(json.loads(out)["rows"], "status") == ["ok", "ok"] and "loading" in err


@pytest.mark.parametrize(("body", "jobs"), [("os._exit(3)", 1), ("os.kill(os.getpid(), 9)", 2)])
@pytest.mark.slow
def test_ending_its_process_costs_only_its_row(run, write, body, jobs):
    write(body)
    methods = "--method auto --method mine.py:other --method mine.py:solve --method mine:other"
    rows = run(f"{TINY} {methods} --jobs {jobs}").json["rows"]
    assert column(rows, "status") == ["ok", "crashed", "ok", "crashed"] * 2
    assert "its process" in rows[1]["message"] and rows[1]["condition"] == rows[0]["condition"]


def test_an_edit_reruns_only_its_rows(run, write):
    line = f"{TINY} --method auto --method mine.py:solve --results rows.jsonl"
    first = run(line).json
    assert run(line).json == first and len(saved_methods()) == 4
    Path("mine.py").write_text(Path("mine.py").read_text().replace("* 1.0", "* 2.0"))
    rows = run(line).json["rows"]
    assert saved_methods()[4:] == ["solve"] * 2 and rows[1]["solution_error"] == pytest.approx(1)
    Path("mine.py").write_text("raise SystemExit('it was loaded')")
    for name in ("solve", "mine.py:solve"):
        assert run(f"compare rows.jsonl --method {name} --format json").json["rows"] == rows[1::2]


@pytest.mark.parametrize("file", ["own_factor.py", "own_factor/__init__.py"])
@pytest.mark.parametrize("place", ["mine.py", "mine"])
def test_so_does_an_edit_of_a_module_beside_it(run, write, monkeypatch, file, place):
    """Even within one second and at the same size, which Python's cached bytecode misses."""
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    monkeypatch.delitem(sys.modules, "mine", raising=False)
    write("import own_factor; return [own_factor.F * part for part in solve(B, A, b, c)]")
    (helper := Path(file)).parent.mkdir(exist_ok=True)
    cached = Path(cache_from_source(file))
    for factor in (1, 3):
        helper.write_text(f"F = {factor}\n")
        os.utime(helper, (1e9 + factor / 10,) * 2)
        rows = run(f"{TINY} --method {place}:other --results rows.jsonl").json["rows"]
        assert rows[0]["solution_error"] == pytest.approx(factor - 1)
        os.utime(cached, (1e9 + factor / 10 + 0.1,) * 2)
    run(f"{TINY} --method {place}:solve")
    assert cached.stat().st_mtime < 1e9 + 1  # sound bytecode is left alone


def test_a_crash_is_tried_again(run, write):
    write("open('needed').close(); return b, c")
    line = f"{TINY} --method mine.py:other --results rows.jsonl"
    assert column(run(line).json["rows"] + run(line).json["rows"], "status") == ["crashed"] * 4
    assert len(saved_methods()) == 2
    Path("needed").touch()
    assert column(run(line).json["rows"], "status") == ["ok"] * 2


def test_our_methods_are_hashed_from_their_own_source(tmp_path, monkeypatch):
    def hashes():
        hashing.hash_of_our_modules.cache_clear()
        return {name: hashing.source_hash(method) for name, method in METHODS.items()}

    shutil.copytree(Path(abskkt.__file__).parent, tmp_path / "abskkt")
    before = hashes()
    with monkeypatch.context() as patch:
        patch.setattr(hashing, "_OUR_ROOT", tmp_path)
        with (tmp_path / "abskkt/abaffian/blocked_huang.py").open("a") as file:
            file.write("EDITED = True\n")
        after = hashes()
    assert before["mod.huang"] != after["mod.huang"] and before["lu lapack"] == after["lu lapack"]
    assert hashes() == before


def test_no_two_methods_share_a_label(run, write):
    write(name="yours.py")
    Path("mine.py").write_text(Path("mine.py").read_text() + "auto = solve\n")
    names = ["mine.py:solve", "yours.py:solve", "mine.py:auto", "mine.py:solve"]
    rows = run(f"{TINY} --method {' --method '.join(names)}").json["rows"]
    assert column(rows, "method") == ["solve", "yours.py:solve", "mine.py:auto"] * 2


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("absent.py:solve", "cannot read absent.py"),
        ("mine.py", "FILE.py:FUNCTION"),
        ("mine.py:slove", "did you mean 'solve'"),
        ("absent:solve", "No module named 'absent'"),
        ("broken.py:solve", "SyntaxError"),
        ("leaves.py:solve", "SystemExit"),
    ],
)
def test_code_that_cannot_be_loaded_is_one_line(run, name, cause):
    Path("broken.py").write_text("def solve(:\n")
    Path("leaves.py").write_text("raise SystemExit(0)\n")
    run(f"{TINY} --method {name}").refused(cause)


def test_a_spec_cannot_name_code(run):
    Path("mine.py").write_text("open('loaded', 'w').close()\n")
    Path("tiny.toml").write_text('matrix = "IR50"\nn = 8\nm = 4\nmethod = "mine.py:solve"\n')
    run(TINY).refused("--method")
    assert not Path("loaded").exists()


def test_the_examples_take_C_and_sparse_systems_as_they_say():
    B, A, x, y = np.diag([2.0, 3, 4]), np.array([[1.0, 1, 0]]), np.array([1, 2, 3]), np.array([4])
    b = B @ x + A.T @ y
    problems = [(B, A, b, A @ x), (sparse.csr_array(B), sparse.csr_array(A), b, A @ x - 2 * y, 2)]
    methods = [f"{EXAMPLES}:{name}" for name in ("numpy_solve", "lstsq", "spsolve")]
    rows = abskkt.compare(problems, [*methods, "lu lapack", "null space"]).rows
    assert column(rows, "status") == ["ok"] * 5 + ["unsupported", "ok", "ok", "ok", "unsupported"]
    assert all(row["residual_error"] < 1e-14 for row in rows if row["status"] == "ok")
    K = np.block([[B, A.T], [A, -2 * np.eye(1)]])
    assert rows[-1]["condition"] == pytest.approx(np.linalg.cond(K))


def test_the_library_gives_the_rows_of_the_command(run):
    def untimed(rows):
        return [row | {"seconds": 0, "busy": None} for row in rows]

    problems = [abskkt.generate(name, 8, 4) for name in ("IR50", "RR100")]
    result = abskkt.compare(problems, seeds=2)
    assert untimed(result.rows) == untimed(run(f"{TINY} --seeds 2").json["rows"])
    assert untimed(abskkt.compare("tiny.toml", seeds=2).rows) == untimed(result.rows)
    assert "solution error  -  4  KKT" in str(result) and "<table" in result._repr_html_()
    frame = pytest.importorskip("pandas").DataFrame(result.rows)
    assert tuple(frame.method[:6]) == PAPER_METHODS
    assert len(abskkt.compare("all", "auto", scale=0.01).rows) == 24


def test_a_generated_problem_that_was_changed_is_taken_as_it_is():
    p = abskkt.generate("IR50", 8, 4)
    (row,) = abskkt.compare(dataclasses.replace(p, b=2 * p.b, c=2 * p.c), [dense]).rows
    assert row["solution_error"] == pytest.approx(1)


@pytest.mark.parametrize("jobs", [None, 2])
@pytest.mark.slow
def test_closures_are_labelled_and_keyed_on_their_values(jobs):
    pytest.importorskip("cloudpickle")

    def scaled(factor):
        return lambda *system: [factor * part for part in dense(*system)]

    def errors(*methods):
        rows = abskkt.compare("tiny.toml", methods, results="rows.jsonl", jobs=jobs).rows[:3]
        assert column(rows, "method") == ["lambda", "lambda 2", "dense"]
        return column(rows, "solution_error")

    assert errors(scaled(2), scaled(3), functools.partial(dense)) == pytest.approx([1, 2, 0])
    assert errors(scaled(2), scaled(5), functools.partial(dense)) == pytest.approx([1, 4, 0])
    assert saved_methods()[6:] == ["lambda 2"] * 2
    assert abskkt.compare("tiny.toml", {"mine": dense}).rows[0]["method"] == "mine"


@pytest.mark.parametrize(
    ("problems", "options", "cause"),
    [
        ([], {}, "no problems"),
        ([3], {}, "problem 1 is of type int"),
        ([([[1]], [[1]], [1, 2], [1])], {}, "system 1: b has"),
        (([[1]], [[1]], [1], [1]), {"seeds": 2}, "only to specs"),
        ("all", {"methods": [3]}, "a name or a function"),
        ("all", {"engine": "fast"}, "unknown engine"),
        ("all", {"seeds": 0}, "seeds must be"),
    ],
)
def test_bad_arguments_are_input_errors(problems, options, cause):
    with pytest.raises(abskkt.InputError, match=cause):
        abskkt.compare(problems, **options)


def test_the_types_of_results_are_public():
    system = [[2]], [[1]], [3], [1]
    assert isinstance(abskkt.solve(*system), abskkt.Solution)
    assert isinstance(abskkt.solve(*system).inertia, abskkt.Inertia)
    assert isinstance(abskkt.factor(*system[:2]), abskkt.Factorization)
    assert isinstance(abskkt.generate("IR50", 2, 1), abskkt.Problem)
    assert isinstance(abskkt.solve_linear([[1]], [1]), abskkt.LinearSolution)
    assert isinstance(abskkt.compare(system), abskkt.Comparison)
