"""Sweeps from the command line, and a terminal of 80 columns."""

import logging
import os
import re
from pathlib import Path

import numpy as np
import pytest
from click.shell_completion import ShellComplete

import abskkt
from abskkt.api.table import DEFAULT, METHODS, PAPER_METHODS
from abskkt.cli import commands, options
from abskkt.problems.spec import NUMBERS

ONE = "--matrix IR500R --n 12 --m 6"


def problems(run, line):
    rows = run(f"compare {line} --method lu-lapack --no-condition --format json").json["rows"]
    return [(row["problem"], row["seed"]) for row in rows]


def test_options_make_the_grid_that_a_spec_does(run):
    Path("grid.toml").write_text(
        'matrix = ["IR500R", "IR50R"]\nn = 20\nm = [2, 18]\ni4 = [0, 5, 10]\nseed = [3, 4]\n'
    )
    line = "--matrix IR500R,IR50R --n 20 --m 2,18 --i4 0:10:5 --seed 3:4"
    assert problems(run, line) == problems(run, "grid.toml") and len(problems(run, line)) == 24
    assert run(f"generate {line} -o all").status == 0 and len(os.listdir("all")) == 24
    assert set(options.SPEC_KEYS) >= set(NUMBERS)


@pytest.mark.parametrize(
    ("option", "values"),
    [
        ("--i4 9:3:-3", ["9", "6", "3"]),
        ("--i4 '1, 4:8:3'", ["1", "4", "7"]),
        ("--drift 0.1:0.3:0.1", ["0.1", "0.2", "0.3"]),
    ],
)
def test_a_range_includes_both_ends(run, option, values):
    assert [name.rpartition("=")[2] for name, _ in problems(run, f"{ONE} {option}")] == values


def test_a_list_of_seeds_applies_to_the_papers_problems_too(run):
    assert [seed for _, seed in problems(run, "--all --scale 0.01 --seed 7,2")] == [7, 2] * 24


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"compare {ONE} --i4 5:1", "is empty"),
        (f"compare {ONE} --i4 1:5:0", "is empty"),
        (f"compare {ONE} --i4 1,,2", "neither a whole number"),
        (f"compare {ONE} --i4 0.5", "neither a whole number"),
        (f"compare {ONE} --seed 0:99999999999", "too many"),
        (f"compare {ONE} --seed 0:{'9' * 400}", "--seed"),
        (f"compare {ONE} --i4 0:400 --seed 0:400", "the limit is"),
        ("compare --all --seed 0:9999", "too many seeds"),
        (f"compare {ONE} --shape 9x3", "not both"),
        ("compare --matrix IR50 --shape 9", "not a shape"),
        (f"compare {ONE} --all", "give one of"),
        (f"compare {ONE} --triangle", "only to a problem's file"),
        ("compare --all --i4 3", "needs --matrix"),
        ("compare --published --i4 3", "nothing is solved"),
        ("compare --published --check", "not --published"),
        (f"solve {ONE} --i4 1,20", "`abskkt compare` takes several"),
        (f"solve {ONE} --trace", "trace"),
    ],
)
def test_bad_input_is_one_line(run, line, cause):
    run(line).refused(cause)


def test_an_option_given_twice_is_a_warning(run):
    result = run(f"solve {ONE} --i4 1 --i4 20 --method auto --method impl.lu8 --format json")
    assert result.json["rows"][0]["i4"] == 20 and result.err.count("\n") == 1
    assert "--i4 is given 2 times; only the last, 20, counts" in result.err


@pytest.mark.parametrize(
    ("line", "side"),
    [
        (f"{ONE} --i4 1,11,3", ["i4", "1", "11", "3"]),
        (f"{ONE} --i1 1:3", ["i1", "1", "2", "3"]),
        ("--matrix IR50B --n 12 --m 6 --i4 5,7", ["i4", "5", "7"]),
        ("--matrix IR50B --n 12 --m 6 --i4 5,7 --i4b 7", ["i4", "5", "7"]),
        ("--matrix IR50 --n 12 --m 2,9 --seeds 3", ["m", "2", "9"]),
    ],
)
def test_one_setting_gives_a_table_for_each_error(run, line, side):
    out, of_x, of_y = run(f"compare {line}").out.split("\nError of ")
    assert of_x.startswith(f"x against {side[0]}") and of_y.startswith(f"y against {side[0]}")
    header, _, *lines = out[out.index(f"\n{side[0]} ") + 1 :].splitlines()[: len(side) + 1]
    assert [each.split()[0] for each in [header, *lines]] == side and len(out.splitlines()) < 12
    rows = run(f"compare {line} --format json").json["rows"]
    first = [row for row in rows if row["problem"] == rows[0]["problem"]]
    errors = [[row["solution_error"] for row in first if row["method"] == m] for m in PAPER_METHODS]
    assert lines[0].split()[1:7] == [f"{np.median(each):.1e}" for each in errors]


def test_two_settings_give_the_rows(run):
    assert "against" not in run("compare --matrix IR50R --n 9 --m 3,4 --i4 1,2").out


def test_a_sweep_says_why_a_cell_failed(run):
    Path("mine.py").write_text("def f(B, A, b, c): return b, [0, 0]\n")
    out = run("compare --matrix IR50 --n 9 --m 2:4 --method mine.py:f").out
    assert out.count("failed") == 2 * 3 and "f at m = 3, 4: crashed: its y has shape" in out


@pytest.mark.parametrize(
    "line",
    [
        *(f"{command} --help" for command in ("", "solve", "compare", "generate")),
        "compare --published --versus-paper",
        "compare --matrix IDF2,IR50 --n 9 --m 5 --seeds 12 --method all --versus-paper --check",
        f"compare {ONE} --i4 0:20:10 --method all --method mine.py:a_long_name --method mine.py:f",
        "compare --matrix IDF2 --n 9 --m 5 --method all --method mine.py:f --check",
        "solve none.npz --method all",
        "solve none.npz --least-squares",
    ],
)
def test_every_line_fits_80_columns(run, line):
    Path("mine.py").write_text("def f(B, A, b, c): raise KeyError('a b ' * 50)\na_long_name = f\n")
    np.savez("none.npz", B=np.eye(9) * 7, A=np.ones((2, 9)), b=-np.arange(9), c=[3, 4])
    lines = run(line).out.splitlines()
    assert len(lines) > 9 and [each for each in lines if len(each) > 80] == []


def test_help_is_in_sections_and_names_only_options_of_its_command(run):
    for name, command in commands.commands.items():
        own = {each for param in command.params for each in param.opts + param.secondary_opts}
        text = run(f"{name} --help").out
        assert set(re.findall(r"(?<![\w^-])--?[a-zA-Z][\w-]*\w|(?<!\S)-o\b", text)) <= own | {
            "--help"
        }
        assert len(re.findall(r"^\S.*:$", text, re.M)) >= 3


def test_the_shell_completes_methods_and_matrices():
    def offered(line, typed):
        completer = ShellComplete(commands, {}, "abskkt", "_ABSKKT_COMPLETE")
        return [item.value for item in completer.get_completions(line.split(), typed)]

    assert offered("solve --method", "") == [name.replace(" ", "-") for name in [*METHODS, "all"]]
    assert offered("compare --method", "impl.lu") == ["impl.lu8", "impl.lu9"]
    assert offered("generate --matrix", "RR100,idf1") == ["RR100,IDF1"]


def test_what_a_solver_logs_is_shown(run, monkeypatch):
    solve, logger = type(DEFAULT).solve, logging.getLogger("abskkt")

    def slow(*arguments):
        logger.info("this will take %s", "long")
        return solve(*arguments)

    monkeypatch.setattr(type(DEFAULT), "solve", slow)
    before = list(logger.handlers)
    assert "this will take long\n" in run(f"solve {ONE} --method auto").err
    assert (logger.handlers, logger.level) == (before, logging.NOTSET)


def test_a_trace_comes_first_and_stays_out_of_json(run):
    line = "solve --matrix IR50 --n 3 --m 1 --method impl.lu8"
    plain, traced = run(f"{line} --format json"), run(f"{line} --format json --trace")
    assert traced.json["rows"][0]["rank"] == 4 and "α" in traced.err and plain.err == ""
    assert run(f"{line} --trace").out.startswith(traced.err)


def test_a_trace_ends_on_the_answer(run):
    p = abskkt.generate("IR5", 4, 2)
    line = "solve --matrix IR5 --n 4 --m 2 --trace"
    out = run(line).out
    x, y = (each.split() for each in out.splitlines()[-2:])
    assert (x, y) == (["x", *(f"{v:g}" for v in p.x)], ["y", *(f"{v:g}" for v in p.y)])
    assert out.count("has a relative error") == 3 and "lu lapack" not in out
    assert "condition number" in run(f"{line} --check").out
    np.savez("p.npz", B=p.B, A=p.A, b=p.b, c=p.c)
    out = run("solve p.npz --trace").out
    assert "by auto" in out.split("\n\n")[-1] and "residual" not in out


def test_a_trace_without_a_solution_ends_on_that(run):
    np.savez("p.npz", B=np.eye(3), A=[[1, 2, 3], [2, 4, 6]], b=[1, 1, 1], c=[1, 3])
    result = run("solve p.npz --trace")
    assert result.status == 1 and "has no solution" in result.err and "Answer" not in result.out


def test_the_condition_number_that_the_paper_prints(run):
    line = "compare --all --scale 0.01 --method lu-lapack --versus-paper"
    row = run(f"{line} --format json").json["rows"][15]
    p = abskkt.generate("IDF1", 10, 9)
    inverse = np.linalg.norm(np.linalg.inv(p.system.assemble()), 1)
    assert row["paper_condition"] == pytest.approx((abs(p.A).max() + abs(p.B).max()) * inverse)
    out = run(line).out
    assert "the paper prints 0.80D+04 at n = 1000" in out and "not the same problems" in out
    assert re.search(r"IDF1 .* 8\.0e\+03 \| +7\.2e\+01", run(f"{line} --format markdown").out)
    assert run(f"{line} --no-condition --format json").json["rows"][15]["paper_condition"] is None
