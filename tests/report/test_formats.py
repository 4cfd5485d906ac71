"""Every format shows any method, status, name and size; and the LaTeX compiles and fits."""

import csv
import html
import json
import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest

from abskkt.cli.showing import TABLES
from abskkt.report import formats
from abskkt.report.html import page
from abskkt.report.text.tex_text import escape
from abskkt.study.judge.published import published_rows
from abskkt.study.outcome import Outcome

EXPERIMENTS = Path(__file__).parents[2] / "experiments"
OURS = [replace(row, engine="paper", seed=0, environment={}) for row in published_rows()]
FOR_PEOPLE = ["paper", "markdown", "latex", "html"]
NAMES = ["λ=0.1", "数据 😀", "Lukšan é\u0301ø", "a_b%#&$^~\\{[*", "W" * 200, "*x", "\udcff\x1b"]


def shown(rows, name, **options):
    outcome = Outcome(rows, **options)
    return page.fragment(outcome) if name == "html" else formats.render(outcome, name)


@pytest.mark.parametrize("name", [*FOR_PEOPLE, "json", "csv"])
def test_own_methods_and_their_statuses(name):
    failed = {"solution_error": None, "residual_error": None, "rank": None, "seconds": None}
    rows = [
        *OURS[:6],
        replace(OURS[0], method="mine (fast)"),
        replace(OURS[0], method="picky", status="unsupported", message="needs C", **failed),
        replace(OURS[0], method="buggy", status="crashed", message="KeyError", **failed),
    ]
    text = shown(rows, name, show_paper=True)
    for words in ("mine (fast)", "unsupported", "needs C", "crashed", "KeyError"):
        assert words in text


def test_a_method_on_both_engines_is_labelled_but_not_renamed():
    rows = OURS + [replace(row, engine="blocked") for row in OURS if row.method == "impl.lu8"]
    document = json.loads(shown(rows, "json", show_paper=True))
    labels = document["tables"]["solution"]["methods"]
    assert (labels[0], labels[1], labels[6]) == (
        "mod.huang",
        "impl.lu8 (paper)",
        "impl.lu8 (blocked)",
    )
    assert len({each["method"] for each in document["rows"]}) == 6
    assert "impl.lu8 (blocked)" in shown(rows, "markdown", show_paper=True)


@pytest.mark.parametrize("name", FOR_PEOPLE)
def test_the_reference_is_named_once(name):
    rows = [replace(row, reference="auto") for row in OURS[:18]]
    assert shown(rows, name).count("No true solution is known") == 1
    assert "No true solution" not in shown(OURS[:18], name)


@pytest.mark.parametrize("name", FOR_PEOPLE)
def test_a_distance_from_one_of_many_solutions_is_explained(name):
    def explains(rows):
        return "has other solutions too" in " ".join(shown(rows, name).split())

    regular = [replace(row, reference="auto") for row in OURS[:6]]
    assert explains([replace(regular[0], status="singular", rank=5), *regular[1:]])
    assert not explains(regular)


@pytest.mark.parametrize("name", [*FOR_PEOPLE, "json", "csv"])
def test_a_stand_in_is_labelled(name):
    rows = [replace(row, inference="an inferred match") for row in OURS[:6]]
    assert "inferred" in shown(rows, name)


def test_a_huge_sparse_row_lines_up_and_says_only_what_is_known():
    huge = {"n": 1_500_000, "m": 1_000_000, "rank": 2_500_000, "problem": "mesh", "paper": None}
    rows = [OURS[0], replace(OURS[0], method="auto", path="sparse", error_bound=1e-16, **huge)]
    text = shown(rows, "paper", show_tables=False)
    heading, *lines = (line for line in text.splitlines() if re.match(" (matrix|IR500)", line))
    assert {len(line) for line in lines} == {len(heading)}
    assert "sparse path; error bound 1.0e-16" in text and "minimizer" not in text


def test_later_columns_of_the_csv_come_last():
    later = {"operations": 12, "x_error": 0.5, "y_error": 2.0, "parameters": {"a": 1e6, "b": True}}
    for options in ({}, {"show_paper": True}):
        text = shown([replace(OURS[0], **later)], "csv", **options)
        ends = [line[-4:] for line in csv.reader(text.splitlines())]
        assert ends == [[*later], ["12", "0.5", "2.0", "a=1e6 b=true"]]


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@SUM(A1)", " =1"])
def test_a_spreadsheet_runs_no_cell_of_the_csv(name):
    row = replace(OURS[0], matrix=name, method=name, message=name)
    (cells,) = csv.DictReader(shown([row], "csv").splitlines())
    assert [cells[key] for key in ("matrix", "method", "message")] == [f"'{name}"] * 3


def test_each_claim_has_the_same_conclusion_and_sentence_in_every_format():
    claims = json.loads(shown(OURS, "json", show_paper=True))["claims"]
    for name in FOR_PEOPLE:
        text = " ".join(html.unescape(shown(OURS, name, show_paper=True)).split())
        for claim in claims:
            said = escape(claim["summary"]) if name == "latex" else claim["summary"]
            start = text.index(said)
            assert claim["conclusion"] in text[start - 40 : start]


def test_latex_has_powers_and_a_caption_and_a_label_of_its_own_for_each_table():
    text = shown([replace(row, seed=k) for k in (0, 1) for row in OURS], "latex", show_paper=True)
    labels = re.findall(r"\\caption\{.*\}\\label\{(.*?)\}", text)
    assert len(set(labels)) == len(labels) == text.count(r"\begin{longtable}")
    assert "tab:wins-solution" in labels and "$10^{12}$" in text
    assert escape("10⁻¹³ and B⁻¹") == "$10^{-13}$ and B$^{-1}$"


@pytest.mark.slow
def test_each_table_can_be_had_alone(run):
    sweep = "--matrix RR100 --n 500 --m 1,2 --method lu-lapack --no-condition"
    run(f"compare {sweep} --results sweep.jsonl")
    run("compare --all --scale 0.02 --seeds 2 --results paper.jsonl")
    shutil.copy("paper.jsonl", "old.jsonl")
    lines = [
        "compare sweep.jsonl",
        "compare paper.jsonl --versus-paper --check --baseline old.jsonl",
    ]
    found = set()
    for line in lines:
        for name in set(
            re.findall(r"\\label\{tab:([a-z-]*[a-z])\}", run(f"{line} --format latex").out)
        ):
            alone = run(f"{line} --format latex --table {name}").out
            assert set(re.findall(r"tab:([a-z-]*[a-z])", alone)) == {name}
            assert max(map(len, run(f"{line} --table {name}").out.splitlines())) <= 80
            found.add(name)
    assert found == set(TABLES) - {"check", "baseline"}  # a check that passes is one line


def test_a_table_that_cannot_be_had_is_refused(run):
    run("compare --published --table medians").refused("it has rows, wins-solution")
    run("compare --published --table rows --format json").refused("cannot be combined")
    assert run("compare --published --table verdicts").out.startswith("The paper's conclusions")


def test_the_text_ends_on_one_screen(run):
    out = run("compare --all --scale 0.02 --versus-paper").out
    screen = out[out.rindex("The paper's conclusions") :].splitlines()
    assert len(screen) <= 25 and max(map(len, screen)) <= 80
    for words in ("at scale 0.02", "provisional", "README"):
        assert words in " ".join(screen)
    assert "144 of 144 solution errors" in " ".join(shown(OURS, "paper", show_paper=True).split())


def test_the_screen_on_the_published_rows_speaks_of_no_seed_and_no_symbol(run):
    out = run("compare --published --versus-paper").out
    screen = out[out.rindex("The paper's conclusions") :]
    assert "ran each problem once" in screen and "seed" not in screen and "κ" not in screen


def test_wins_stand_beside_the_papers_as_shares():
    rows = [replace(row, seed=seed) for seed in range(3) for row in OURS]
    text = shown(rows, "markdown", show_paper=True).replace(" ", "")
    shares = "||42%|46%|46%|79%|58%|54%|"  # 10, 11, 11, 19 and 14 of 24, and 65 of 120
    assert f"|mod.huang|paper{shares}\n||ours{shares}" in text


def test_the_implied_rate_is_the_count_over_the_published_time():
    rows = [replace(row, operations=int(row.seconds * 5e7), seconds=1.0) for row in OURS]
    rates = json.loads(shown(rows, "json", show_paper=True))["published"]["rates"]
    assert list(rates.values()) == [{"median": 50, "low": 50, "high": 50}] * 6


def compile_latex(tables):
    Path("main.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{longtable}}\begin{{document}}{tables}\end{{document}}",
        "ascii",
    )
    for _ in range(2):  # longtable settles its widths on the second pass
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "main.tex"]
        result = subprocess.run(command, capture_output=True, text=True, errors="replace")
    assert result.returncode == 0, result.stdout[-2000:]
    assert not re.findall("Overfull.*|Missing character.*", Path("main.log").read_text("latin-1"))


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not on PATH")
@pytest.mark.slow
def test_latex_compiles_and_fits_a_default_article(run):
    study = f"{EXPERIMENTS / 'calibrated.toml'} --scale 0.02 --seeds 2 --method all"
    compile_latex(run(f"compare {study} --versus-paper --format latex").out)
    compile_latex(run("compare --published --versus-paper --format latex").out)
    rows = [
        replace(OURS[0], matrix=name, problem=name, seed=seed, method=method, n=10**6, paper=None)
        for name in NAMES
        for seed in range(2)
        for method in [*NAMES, *(f"method_{k}" for k in range(9))]
    ]
    rows[0] = replace(rows[0], status="crashed", message=" ".join(NAMES))
    text = shown(rows, "latex")
    compile_latex(text)
    assert r"$\lambda$=0.1" in text and r"Luk\v{s}an" in text and "U+6570" in text
