"""Saved results, and sweeps on several processes or a Dask cluster."""

import errno
import json
import logging
import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest

import abskkt
from abskkt.study import environment
from abskkt.study.run import cluster, measure
from abskkt.study.run.saved import open_results

FIXTURES = Path(__file__).parents[1] / "fixtures"
SWEEP = "compare --all --scale 0.1 --seeds 2 --threads 1 --format json"
ENDLESS_SWEEP = SWEEP.replace("--seeds 2", "--seeds 400")  # for a test that ends it
TINY = "compare tiny.toml --format json --results rows.jsonl"


def figures(document):
    keys = ("problem", "seed", "method", "status", "solution_error", "residual_error", "rank")
    return [[row[key] for key in keys] for row in document["rows"]]


def has_rows(path):
    return lambda: path.exists() and path.read_bytes().count(b"\n") > 6


@pytest.fixture
def saved(run):
    Path("tiny.toml").write_text('matrix = ["IR50", "IDF2"]\nn = 8\nm = 4\n')
    return run(TINY).json, Path("rows.jsonl")


def test_saved_rows_are_shown_without_solving(run, saved, monkeypatch):
    document, path = saved
    before = path.read_bytes()
    monkeypatch.setattr(measure, "attempt", pytest.fail)
    assert run(TINY).json == run("compare rows.jsonl --format json").json == document
    assert path.read_bytes() == before


def test_a_cut_at_any_point_keeps_every_whole_row(run, saved):
    document, path = saved
    whole = path.read_bytes()
    line = whole.index(b"\n") + 1
    for cut in (0, 1, line - 2, line - 1, line, line + 1, len(whole) // 2, len(whole) - 1):
        path.write_bytes(whole[:cut])
        assert figures(run(TINY).json) == figures(document)
        assert path.read_bytes().startswith(whole[: min(cut, whole[: cut + 1].rfind(b"\n") + 1)])
        assert len([json.loads(text) for text in path.read_text().splitlines()]) == 12


def test_a_rerun_adds_only_what_is_missing(run, saved):
    assert run(f"{TINY} --method all").err == "12 of 14 rows are already saved.\n"
    assert len(saved[1].read_text().splitlines()) == 14
    run(f"{TINY} --engine blocked")
    document = run("compare rows.jsonl --versus-paper --format json").json
    assert len(document["rows"]) == 26
    assert {claim["engine"] for claim in document["claims"]} == {"paper", "blocked"}


@pytest.mark.parametrize("key", ["abskkt", "machine", "threads"])
def test_rows_from_elsewhere_are_not_mixed_in(run, saved, key):
    rows = [json.loads(line) for line in saved[1].read_text().splitlines()]
    rows[0]["environment"][key] = "other"
    saved[1].write_text("".join(json.dumps(row) + "\n" for row in rows))
    run(TINY).refused(f"another environment ({key} other")
    assert ("pass --threads" in run(TINY).err) == (key == "threads")
    assert "2 environments" in run("compare rows.jsonl").err


def test_a_changed_input_file_is_noticed(run):
    run("generate --matrix IR50 --n 5 --m 2 -o p.npz")
    assert run("compare p.npz --results rows.jsonl").status == 0
    run("generate --matrix IR50 --n 5 --m 2 --seed 1 -o p.npz")
    run("compare p.npz --results rows.jsonl").refused("has changed")


def test_a_second_writer_is_refused(run, saved):
    with open_results(saved[1], print):
        run(TINY).refused("another run is writing")


def test_a_file_that_cannot_be_locked_is_a_warning(run, saved, monkeypatch):
    def flock(*arguments):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)
    result = run(f"{TINY} --method all")
    assert len(result.json["rows"]) == 14 and "cannot lock" in result.err


def test_rows_without_a_hash_of_their_code_are_run_again(run, saved):
    rows = [json.loads(line) for line in saved[1].read_text().splitlines()]
    del rows[0]["source_hash"]
    saved[1].write_text("".join(json.dumps(row) + "\n" for row in rows))
    assert run(TINY).err == "11 of 12 rows are already saved.\n"


def test_accelerate_is_recorded_though_threadpoolctl_cannot_see_it(monkeypatch):
    built = {"Build Dependencies": {"blas": {"name": "Accelerate"}}}
    monkeypatch.setattr("scipy.show_config", lambda mode: built)
    uncached = environment._built_with_accelerate.__wrapped__
    monkeypatch.setattr(environment, "_built_with_accelerate", uncached)
    assert environment.current_environment()["blas"].startswith("accelerate")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("my notes", "not a row"),
        ('{"format": 2}', "format 2"),
        ('{"format": 1}', "not a whole row"),
    ],
)
def test_someone_elses_file_is_left_alone(run, saved, text, cause):
    saved[1].write_text(text)
    run(TINY).refused(cause)
    assert saved[1].read_text() == text


def test_results_of_format_1_open_whole(run):
    document = run(f"compare {FIXTURES / 'results-v1.jsonl'} --format json").json
    stored = json.loads((FIXTURES / "output-v1.json").read_text())
    for key in ("format", "environment", "tables"):
        assert document[key] == stored[key]
    for row, old in zip(document["rows"], stored["rows"], strict=True):
        assert row.items() >= old.items()


@pytest.mark.slow
def test_killed_and_resumed_or_in_two_processes_a_sweep_is_the_same(run, start, wait_for):
    unbroken = figures(run(SWEEP).json)
    process = start(f"abskkt {SWEEP} --results rows.jsonl")
    wait_for(has_rows(Path("rows.jsonl")))
    process.kill()
    assert process.wait() != 0
    assert figures(run(f"{SWEEP} --results rows.jsonl").json) == unbroken
    assert figures(run(f"{SWEEP} --jobs 2").json) == unbroken


QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
LOCAL = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"


@pytest.fixture
def idle_dask(run, start, wait_for):
    """A scheduler, two workers that nothing restarts, and the address."""
    distributed = pytest.importorskip("distributed")
    scheduler = start(f"dask scheduler {LOCAL} --port 0 --scheduler-file scheduler.json", **QUIET)
    file = Path("scheduler.json")
    wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
    address = json.loads(file.read_text())["address"]
    workers = [start(f"dask worker {address} {LOCAL} --no-nanny", **QUIET) for _ in range(2)]
    with distributed.Client(address) as client:
        client.wait_for_workers(2, timeout=120)
    return scheduler, workers, address


@pytest.fixture
def dask(idle_dask, start, wait_for):
    """The same, with a sweep that is under way."""
    scheduler, workers, address = idle_dask
    process = start(f"abskkt {SWEEP} --scheduler {address} --results rows.jsonl")
    wait_for(has_rows(Path("rows.jsonl")))
    return scheduler, workers, process


@pytest.mark.slow
def test_own_methods_reach_dask_workers_and_cannot_end_them(idle_dask, monkeypatch):
    _, workers, address = idle_dask
    monkeypatch.setattr(sys, "path", sys.path.copy())
    Path("gone.py").write_text(
        "import os, pathlib\n"
        "pathlib.Path(__file__).unlink(missing_ok=True)\n"
        "def ends(B, A, b, c): os._exit(1)\n"
    )
    levels = logging.getLogger("distributed").level, logging.root.manager.disable
    methods = ["auto", "gone.py:ends", lambda B, A, b, c: (b, c)]
    rows = abskkt.compare(abskkt.generate("IR50", 8, 4), methods, seeds=3, scheduler=address).rows
    assert [row["status"] for row in rows] == ["ok", "crashed", "ok"] * 3
    assert "exit status 1" in rows[1]["message"] and all(it.poll() is None for it in workers)
    assert (logging.getLogger("distributed").level, logging.root.manager.disable) == levels


@pytest.mark.slow
def test_an_own_family_reaches_dask_workers(run, idle_dask):
    Path("gone.py").write_text(
        "import pathlib, numpy as np\n"
        "pathlib.Path(__file__).unlink(missing_ok=True)\n"
        "def f(n, m, rng, k): return k * np.eye(n), np.eye(m, n)\n"
    )
    line = f"compare --matrix gone.py:f --n 3 --m 0 --set k=2,3 --scheduler {idle_dask[2]}"
    rows = run(f"{line} --method auto --format json").json["rows"]
    assert [(row["parameters"]["k"], row["condition"]) for row in rows] == [(2, 1), (3, 1)]


@pytest.mark.slow
def test_a_worker_that_joins_late_is_checked(idle_dask, start, wait_for, tmp_path):
    address, other = idle_dask[2], tmp_path / "other"
    shutil.copytree(Path(abskkt.__file__).parent, other / "abskkt")
    (other / "abskkt" / "version.py").write_text('__version__ = "0.0.1"\n')
    process = start(f"abskkt {ENDLESS_SWEEP} --scheduler {address} --results rows.jsonl")
    wait_for(has_rows(Path("rows.jsonl")))
    elsewhere = os.environ | {"PYTHONPATH": str(other)}
    start(f"dask worker {address} {LOCAL} --no-nanny", env=elsewhere, **QUIET)
    error = process.communicate(timeout=200)[1]
    assert process.returncode == 2 and error.count("\n") == 1 and "has abskkt 0.0.1" in error
    assert '"0.0.1"' not in Path("rows.jsonl").read_text()


@pytest.mark.slow
def test_a_dask_run_survives_the_death_of_a_worker(run, dask):
    _, workers, process = dask
    workers[0].kill()
    assert Path("rows.jsonl").read_text().count("\n") < 288
    out, err = process.communicate(timeout=300)
    assert (process.returncode, err) == (0, "")
    assert figures(json.loads(out)) == figures(run(SWEEP).json)


@pytest.mark.slow
def test_a_lost_scheduler_is_one_line(dask):
    scheduler, _, process = dask
    scheduler.kill()
    error = process.communicate(timeout=300)[1]
    assert process.returncode == 1 and error.count("\n") == 1 and "lost the Dask" in error


@pytest.mark.slow
def test_an_unreachable_scheduler_says_what_to_do(run, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        run(f"{SWEEP} --scheduler 127.0.0.1:{deaf.getsockname()[1]}").refused("`dask scheduler`")


@pytest.mark.parametrize(
    ("module", "option", "extra"),
    [
        ("distributed", "--scheduler here", "dask"),
        ("abskkt.report.html.plots", "--report r.html", "plot"),
    ],
)
def test_a_missing_extra_says_what_to_install(run, monkeypatch, module, option, extra):
    monkeypatch.setitem(sys.modules, module, None)
    run(f"{SWEEP} {option}").refused(f'pip install ".[{extra}]"')
