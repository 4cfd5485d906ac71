"""The win tables and the verdicts, on the published rows and on rows changed to flip them."""

import math
from dataclasses import replace

import pytest

from abskkt.study.claims import judge
from abskkt.study.published import published_rows
from abskkt.study.summary import summarize
from abskkt.study.versus import versus_paper
from abskkt.study.wins import win_table

ROWS = list(published_rows())
PRINTED_TABLES = """
    mod.huang            10     11     11     19     14          65
    impl.lu8      14             9/6   10     20     12          65/6
    impl.lu9      13      9/6           9     20     11          62/6
    lu lapack     13     14     15            22     15          79
    range space    5      4      4      2             4          19
    null space    10     12     13      9     20                 64
    mod.huang            15/1   16     11     20/1    6          68/2
    impl.lu8       8/1          15/2    8     19      5          55/3
    impl.lu9       8      7/2           7/2   20      6          48/4
    lu lapack     13     16     15/2          22      8/2        74/4
    range space    3/1    5      4      2             5          19/1
    null space    18     19     18     14/2   19                 88/2
"""


def changed(method, where=lambda row: True, **values):
    return [replace(r, **values) if r.method == method and where(r) else r for r in ROWS]


def verdicts(rows):
    return {claim.id: claim.verdict for claim in judge(rows)}


def test_the_published_rows_give_the_printed_tables_cell_for_cell(run):
    out = run("compare --published").out
    assert [line for line in out.splitlines() if line[:5].strip() and line[:4] == "    "] == (
        PRINTED_TABLES.strip("\n").splitlines()
    )
    assert " IR500   1000  900    mod.huang    0.50D-07  0.36D-14   1900" in out


@pytest.mark.parametrize(
    ("first", "second", "wins", "ties"),
    [(1, 1.0102, 1, 0), (1, 1.01, 0, 1), (0, 0, 0, 1), (1e300, None, 1, 0), (None, None, 0, 1)],
)
def test_ties_and_breakdowns(first, second, wins, ties):
    rows = [
        replace(row, solution_error=error, status="breakdown" if error is None else "ok")
        for row, error in zip(ROWS, (first, second), strict=False)
    ]
    table = win_table(rows, "solution_error")
    assert (table.wins, table.ties) == ([[0, wins], [0, 0]], [[0, ties], [ties, 0]])


def test_the_verdicts_on_the_published_rows():
    found = verdicts(ROWS)
    assert list(found) == ["1a", "1b", "2", "3a", "3b", "3c", "3d", "4a", "4b", "4c"]
    assert {found[name] for name in ("1a", "1b", "2", "3a", "3d", "4a")} == {"holds"}
    assert found["3c"] == "fails"


@pytest.mark.parametrize(
    ("claim", "rows"),
    [
        ("1a", changed("null space", seconds=0.1)),
        ("1b", changed("lu lapack", lambda row: row.m == 200, seconds=1e4)),
        ("2", changed("impl.lu8", lambda row: row.m == 900, seconds=1e4)),
        ("2", changed("impl.lu9", lambda row: row.m == 200, seconds=1e4)),
        ("3a", changed("mod.huang", seconds=0.1)),
        ("3b", changed("mod.huang", solution_error=1e30)),
        ("3c", changed("mod.huang", lambda row: row.matrix == "IDF2", rank=6)),
        ("3d", changed("mod.huang", seconds=100.0)),
        ("4a", changed("range space", solution_error=1e-20)),
        ("4b", changed("null space", solution_error=1e9)),
        ("4c", changed("lu lapack", solution_error=1e9)),
        ("4c", changed("lu lapack", solution_error=1e-16)),
    ],
)
def test_each_rule_flips(claim, rows):
    assert {verdicts(ROWS)[claim], verdicts(rows)[claim]} == {"holds", "fails"}


def test_rows_that_cannot_decide_leave_a_claim_undecided():
    def undecided(rows):
        return {claim.id: claim.evidence for claim in judge(rows) if claim.verdict == "undecided"}

    tiny = undecided([replace(row, seconds=row.seconds * 1e-6) for row in ROWS])
    assert tiny == dict.fromkeys(
        ["1a", "1b", "2", "3a", "3d"], "the problems are too small to time"
    )
    assert undecided([r for r in ROWS if r.method != "range space"])["4a"] == "not run: range space"
    assert "3b" in undecided([replace(row, condition=None) for row in ROWS])
    one_right = [replace(row, rank=6) for row in ROWS if (row.matrix, row.m) == ("IDF2", 200)]
    assert {"3b", "3c"} <= undecided(one_right).keys()
    other_seed = [replace(row, seed=1) for row in changed("range space", solution_error=1e-20)]
    assert "the seeds disagree" in undecided(ROWS + other_seed)["4a"]


def test_agreement_counts_factors_either_way():
    factors = [5, 1 / 50, 500]
    rows = [
        replace(r, solution_error=r.solution_error * factors[i % 3]) for i, r in enumerate(ROWS)
    ]
    agreement = versus_paper(rows).agreement()
    assert agreement == {"solution": {10: 48, 100: 96}, "residual": {10: 144, 100: 144}}


def test_a_breakdown_cannot_flatter_a_median():
    rows = [replace(ROWS[0], seed=1, solution_error=1.0), replace(ROWS[0], solution_error=2.0)]
    (summary,) = summarize([*rows, replace(ROWS[0], seed=2, status="breakdown")])
    assert (summary.solution_error, summary.failures) == ((2, 1, math.inf), 1)
