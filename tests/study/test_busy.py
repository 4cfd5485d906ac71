"""The choice of threads, and the warning on a busy machine. The clocks here are made up."""

import itertools
import json
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest

from abskkt.core.system import Shape
from abskkt.study.judge.claims import judge
from abskkt.study.judge.published import published_rows
from abskkt.study.run import load

SMALL, LARGE = Shape(500, 499), Shape(500, 500)


@pytest.mark.parametrize(
    ("shapes", "share", "jobs", "threads"),
    [([SMALL], 1, 1, 1), ([SMALL, LARGE], 0.9, 1, 8), ([LARGE], 0.6, 1, 1), ([LARGE], 1, 3, 2)],
)
def test_threads_are_for_large_systems_on_free_cores(monkeypatch, shapes, share, jobs, threads):
    monkeypatch.setattr(load, "cores", lambda: 8)
    monkeypatch.setattr(load, "current_environment", lambda: {"threads": 8})
    monkeypatch.setattr(load, "free_share", lambda count: share)
    assert load.default_threads(shapes, jobs) == threads


def test_one_busy_moment_does_not_cost_a_run_its_threads(monkeypatch):
    shares = iter([0.5, 0.99])
    monkeypatch.setattr(load, "cores", lambda: 8)
    monkeypatch.setattr(load, "current_environment", lambda: {"threads": 8})
    monkeypatch.setattr(load, "free_share", lambda count: next(shares))
    assert load.default_threads([LARGE]) == 8


def test_no_more_cores_are_free_than_there_are():
    assert 0 <= load.free_share(4 * load.cores()) < 0.5


def clocks(monkeypatch, ours, others=0.0, passed=1.0):
    """From one reading to the next, each clock goes on by its argument. There are two cores."""
    readings = (load.Clocks(k * passed, k * ours, k * others) for k in itertools.count())
    monkeypatch.setattr(load, "read_clocks", readings.__next__)
    monkeypatch.setattr(load, "cores", lambda: 2)
    monkeypatch.setattr(load, "_NOTICED_SECONDS", 1)


def marks(meter, threads=1, count=1):
    row = replace(published_rows()[0], environment={"threads": threads})
    return [each.busy for each in meter.watch([row] * count)]


@pytest.mark.parametrize(
    ("threads", "ours", "others", "is_busy"),
    [
        (2, 1, 0.1, False),
        (2, 1, 0.7, True),  # this thread spins, while the other one waits for its core
        (1, 1, 1, False),  # the other process has a core of its own
        (1, 0.4, 0, True),  # a quota
    ],
)
def test_busy_means_that_a_thread_lacks_a_core(monkeypatch, threads, ours, others, is_busy):
    clocks(monkeypatch, ours, others)
    assert marks(load.Meter(), threads) == [is_busy]


def test_a_row_is_judged_by_the_last_second_once_there_is_enough_of_it(monkeypatch):
    meter = load.Meter()
    clocks(monkeypatch, 0, passed=0.125)
    assert marks(meter, count=80) == [None, *[True] * 79]
    clocks(monkeypatch, 0.125, passed=0.125)
    assert marks(meter, count=8) == [*[True] * 5, *[False] * 3]


def test_our_own_threads_are_not_other_processes(monkeypatch):
    core = SimpleNamespace(user=4.0, system=1.0, idle=9.0)
    monkeypatch.setattr(load.psutil, "cpu_times", lambda percpu: [core] * 3)
    monkeypatch.setattr(load.os, "sched_getaffinity", lambda _: {0, 2}, raising=False)
    monkeypatch.setattr(load.time, "process_time", lambda: 9.5)
    assert load.read_clocks().others == 0.5


@pytest.mark.parametrize(("share", "is_busy"), [(0.4, True), (0.9, False)])
@pytest.mark.parametrize("command", ["solve", "compare"])
@pytest.mark.parametrize("source", ["--matrix IR50 --n 400 --m 100", "p.npz"])
def test_a_busy_machine_is_a_warning(run, monkeypatch, command, source, share, is_busy):
    run("generate --matrix IR50 --n 400 --m 100 -o p.npz")
    clocks(monkeypatch, share)
    result = run(f"{command} {source} --method mod.huang --no-condition")
    assert result.status == 0 and result.err.count("the machine was busy") == is_busy
    assert len(result.err) <= 80


def test_the_mark_is_saved_and_costs_no_warning_on_rows_too_small_to_time(run, monkeypatch):
    clocks(monkeypatch, 0.4)
    assert run("compare --matrix IR50 --n 8 --m 2 --results rows.jsonl").err == ""
    assert [row["busy"] for row in run("compare rows.jsonl --format json").json["rows"]] == [
        True
    ] * 6


def test_an_own_method_that_waits_is_not_a_busy_machine(run, monkeypatch):
    clocks(monkeypatch, 0)
    Path("mine.py").write_text("def f(B, A, b, c): return b, c\n")
    (row,) = run("compare --matrix IR50 --n 8 --m 2 --method mine.py:f --format json").json["rows"]
    assert row["busy"] is None


@pytest.mark.slow
def test_rows_from_other_processes_are_marked_too(run):
    line = "compare --matrix IR50 --n 1200 --m 600 --jobs 1 --threads 1 --format json"
    assert run(line).json["rows"][-1]["busy"] is not None


@pytest.mark.parametrize(
    ("busy_sizes", "verdict"), [({1500}, "holds"), ({1200, 1500}, "undecided")]
)
def test_the_clock_gives_no_verdict_from_busy_rows(busy_sizes, verdict):
    rows = [
        replace(row, busy=True, seconds=1e4 if row.method == "impl.lu8" else 1.0)
        if row.n in busy_sizes
        else row
        for row in published_rows()
    ]
    found = {claim.rule.id: claim.found for claim in judge(rows)}
    assert (found["1b"].verdict, found["1b"].evidence) == ("undecided", "the machine was busy")
    assert (found["1a"].verdict, found["3a"].verdict) == ("holds", verdict)
    assert found["4a"].verdict == "holds"


@pytest.mark.skipif(load.cores() < 2, reason="needs two cores")
def test_a_resumed_run_keeps_the_threads_of_its_rows(run):
    line = "compare --matrix IR50 --n 8 --m 2 --results rows.jsonl"
    run(f"{line} --threads 2")
    assert run(f"{line} --method auto").status == 0
    rows = map(json.loads, Path("rows.jsonl").read_text().splitlines())
    assert len({row["environment"]["threads"] for row in rows}) == 1
