"""Saved results, and sweeps on several processes or a Dask cluster."""

import json
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from abskkt.study import cluster, measure
from abskkt.study.saved import open_results

FIXTURES = Path(__file__).parent / "fixtures"
SWEEP = "compare --all --scale 0.1 --seeds 2 --threads 1 --format json"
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


def test_killed_and_resumed_or_in_two_processes_a_sweep_is_the_same(run, start, wait_for):
    unbroken = figures(run(SWEEP).json)
    process = start(f"abskkt {SWEEP} --results rows.jsonl")
    wait_for(has_rows(Path("rows.jsonl")))
    process.kill()
    assert process.wait() != 0
    assert figures(run(f"{SWEEP} --results rows.jsonl").json) == unbroken
    assert figures(run(f"{SWEEP} --jobs 2").json) == unbroken


@pytest.fixture
def dask(run, start, wait_for):
    """A scheduler, two workers, and a sweep that is under way on them."""
    distributed = pytest.importorskip("distributed")
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    local = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
    scheduler = start(f"dask scheduler {local} --port 0 --scheduler-file scheduler.json", **quiet)
    file = Path("scheduler.json")
    wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
    address = json.loads(file.read_text())["address"]
    workers = [start(f"dask worker {address} {local} --no-nanny", **quiet) for _ in range(2)]
    with distributed.Client(address) as client:
        client.wait_for_workers(2, timeout=120)
    process = start(f"abskkt {SWEEP} --scheduler {address} --results rows.jsonl")
    wait_for(has_rows(Path("rows.jsonl")))
    return scheduler, workers, process


def test_a_dask_run_survives_the_death_of_a_worker(run, dask):
    _, workers, process = dask
    workers[0].kill()
    assert Path("rows.jsonl").read_text().count("\n") < 288
    out, err = process.communicate(timeout=300)
    assert (process.returncode, err) == (0, "")
    assert figures(json.loads(out)) == figures(run(SWEEP).json)


def test_a_lost_scheduler_is_one_line(dask):
    scheduler, _, process = dask
    scheduler.kill()
    error = process.communicate(timeout=300)[1]
    assert process.returncode == 1 and error.count("\n") == 1 and "lost the Dask" in error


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
        ("abskkt.report.plots", "--report r.html", "plot"),
    ],
)
def test_a_missing_extra_says_what_to_install(run, monkeypatch, module, option, extra):
    monkeypatch.setitem(sys.modules, module, None)
    run(f"{SWEEP} {option}").refused(f'pip install ".[{extra}]"')
