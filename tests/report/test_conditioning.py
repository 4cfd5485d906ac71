"""The errors of x and of y apart, and their figure."""

import json
from pathlib import Path

import numpy as np
import pytest

import abskkt
from abskkt.report.html import plots
from abskkt.study.outcome import Outcome
from abskkt.study.run.saved import read_results

EPS = np.finfo(float).eps
SMALL = "--matrix randsvd --n 12 --m 6 --method null-space"


def test_each_block_is_measured_against_its_own_size():
    p = abskkt.generate("RR100", 6, 3)
    (row,) = abskkt.compare(p, lambda B, A, b, c: (1.25 * p.x, 0.5 * p.y)).rows
    assert (row["x_error"], row["y_error"]) == pytest.approx((0.25, 0.5))


def test_without_constraints_y_has_no_error(run):
    out = run("compare --matrix randsvd --n 4,5 --m 0").out
    assert "Error of x" in out and "Error of y" not in out


def test_a_saved_row_without_them_is_run_again(run):
    line = f"compare {SMALL} --results r.jsonl --format json"
    first = run(line).json["rows"][0]
    old = json.loads(Path("r.jsonl").read_text())
    del old["x_error"], old["y_error"]
    Path("r.jsonl").write_text(json.dumps(old) + "\n")
    assert run(line).json["rows"][0]["x_error"] == first["x_error"] > 0


def drawn(run, line):
    run(f"compare {line} --results r.jsonl")
    rows = read_results([Path("r.jsonl")], pytest.fail)
    found = {plot.name: plot for plot in plots.draw(Outcome(rows))["sweeps"]}
    return rows, found.get("error-vs-condition")


def test_a_sweep_of_one_block_is_drawn_against_its_condition_number(run):
    rows, plot = drawn(run, f"{SMALL} --set cond_A=1e2,1e4,1e6")
    for panel, measure in zip(plot.figure.axes, ("x_error", "y_error"), strict=True):
        curve, first, second = (line.get_xydata().T for line in panel.lines)
        assert curve.tolist() == [[1e2, 1e4, 1e6], [getattr(row, measure) for row in rows]]
        assert first[1] / first[0] / EPS == pytest.approx(1)
        assert second[1] / second[0] ** 2 / EPS == pytest.approx(1)
        assert (panel.get_xscale(), panel.get_yscale()) == ("log", "log")
        assert panel.get_xlabel().endswith("of A")


def test_other_runs_are_drawn_against_that_of_K_without_the_singular_problems(run):
    rows, plot = drawn(run, "--matrix IR50,IDF2 --n 12 --m 5,6 --method null-space")
    marks = plot.figure.axes[1].collections[0].get_offsets().tolist()
    assert marks == [[row.condition, row.y_error] for row in rows[:2]]


@pytest.mark.parametrize("line", [SMALL, f"{SMALL} --set C=0,1 --no-condition"])
def test_it_needs_two_condition_numbers(run, line):
    assert drawn(run, line)[1] is None
