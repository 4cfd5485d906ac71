"""The win tables and the verdicts, on the published rows and on rows changed to flip them."""

import math
import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from abskkt.study.judge.claims import judge
from abskkt.study.judge.published import published_rows
from abskkt.study.judge.summary import summarize
from abskkt.study.judge.versus import versus_paper
from abskkt.study.judge.wins import win_table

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
    return {claim.rule.id: claim.found.verdict for claim in judge(rows)}


def claim_of(name, rows):
    return next(claim for claim in judge(rows) if claim.rule.id == name)


def noisy(rows, seeds, random, spread=0.3):
    """The rows on several seeds, each time and error off by a factor of its own."""
    return [
        replace(
            row,
            seed=seed,
            seconds=row.seconds * random.lognormal(0, spread),
            solution_error=row.solution_error * random.lognormal(0, spread),
        )
        for seed in range(seeds)
        for row in rows
    ]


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
    assert found == dict.fromkeys(found, "holds") | {"3b": "fails", "3c": "fails"}


def test_the_figures_follow_from_the_printed_ones():
    found = {claim.rule.id: claim.found for claim in judge(ROWS)}
    assert found["1b"].estimate == pytest.approx(39 / 59, rel=0.02)
    assert found["3d"].estimate == pytest.approx(36 / 187.5, rel=0.01)
    assert found["4a"].estimate == pytest.approx((19 - 62) / 120)
    assert found["4c"].estimate == pytest.approx((46 - 49) / 65)  # on 13 of the 24 problems
    assert found["3b"].estimate == pytest.approx(math.sqrt(12 / 1.4 * 3 / 0.08))
    assert "on IDF2 it finds 16, not 6" in found["3c"].evidence


@pytest.mark.parametrize(
    ("claim", "rows"),
    [
        ("1a", changed("null space", seconds=0.1)),
        ("1b", changed("lu lapack", lambda row: row.m == 200, seconds=1e4)),
        ("2", changed("impl.lu8", lambda row: row.m == 900, seconds=1e4)),
        ("2", changed("impl.lu9", lambda row: row.m == 200, seconds=1e4)),
        ("3a", changed("mod.huang", seconds=0.1)),
        ("3b", changed("mod.huang", solution_error=1e-9)),
        ("3c", changed("mod.huang", lambda row: row.matrix == "IDF2", rank=6)),
        ("3d", changed("mod.huang", seconds=100.0)),
        ("4a", changed("range space", solution_error=1e-20)),
        ("4b", changed("null space", solution_error=1e9)),
        ("4c", changed("lu lapack", solution_error=1e9)),
        ("4c", changed("lu lapack", solution_error=1e-16)),
    ],
)
def test_each_rule_flips(claim, rows):
    assert verdicts(rows)[claim] == ("holds" if claim in ("3b", "3c") else "fails")


def test_one_seed_is_provisional_and_a_figure_that_does_not_vary_has_no_width():
    assert all(claim.provisional and claim.found.interval is None for claim in judge(ROWS))
    thrice = [replace(row, seed=seed) for seed in range(3) for row in ROWS]
    assert verdicts(thrice) == verdicts(ROWS)
    for claim in judge(thrice):
        assert not claim.provisional
        assert claim.found.interval == (claim.found.estimate, claim.found.estimate)


@pytest.mark.slow
def test_a_true_effect_is_found_and_the_interval_is_that_of_the_seeds():
    rows = noisy(ROWS, 12, np.random.default_rng(0), spread=0.2)
    assert verdicts(rows) == verdicts(ROWS)
    assert judge(rows) == judge(rows)
    assert claim_of("1a", rows[::-1]).found == claim_of("1a", rows).found
    copied = [replace(row, problem=f"{row.problem} {k}") for k in range(4) for row in rows]
    assert claim_of("1b", copied).found.interval == claim_of("1b", rows).found.interval


@pytest.mark.slow
@pytest.mark.parametrize("seeds", [2, 3, 8])
def test_no_effect_stays_undecided(seeds):
    level = [replace(row, seconds=1.0, solution_error=1.0) for row in ROWS if row.m != 600]
    random, runs, decided = np.random.default_rng(seeds), 20, Counter()
    for _ in range(runs):
        found = verdicts(noisy(level, seeds, random))
        decided.update(n for n in ("1a", "1b", "2", "4a", "4c") if found[n] != "undecided")
    assert decided.total() <= 0.1 * 5 * runs, decided


def test_one_wrong_rank_on_one_seed_is_a_counterexample():
    right = changed("mod.huang", lambda row: row.matrix == "IDF2", rank=6)
    rows = [replace(row, seed=seed) for seed in range(1, 9) for row in right]
    assert (verdicts(rows)["3c"], verdicts(rows + ROWS)["3c"]) == ("holds", "fails")


@pytest.mark.slow
@pytest.mark.parametrize("scale", [0.05, 0.1])
def test_operations_decide_at_any_scale(run, scale):
    claims = run(f"compare --all --scale {scale} --versus-paper --format json").json["claims"]
    found = {claim["id"]: claim for claim in claims if "by_operations" in claim}
    assert list(found) == ["1a", "1b", "2", "3a", "3d"]
    assert {claim["verdict"] for claim in found.values()} == {"undecided"}
    assert {found[name]["by_operations"] for name in ("1a", "1b", "3a")} == {"holds"}
    assert found["2"]["by_operations"] == "undecided"
    assert "equal to leading order" in found["2"]["operations_evidence"]  # 2% is under 10/n
    assert f"at scale {scale}" in found["2"]["basis"]


def test_operations_are_judged_apart_from_the_clock():
    counted = [replace(row, engine="paper", operations=int(1e9 / row.seconds)) for row in ROWS]
    on_time = [claim for claim in judge(counted) if claim.by_operations]
    assert {claim.found.verdict for claim in on_time} == {"holds"}
    assert [claim.by_operations.verdict for claim in on_time] == [*["fails"] * 4, "undecided"]


@pytest.mark.parametrize(
    ("engine", "share", "verdict"),
    [("paper", 0.8, "undecided"), ("paper", 0.5, "holds"), ("blocked", 0.8, "fails")],
)
def test_operations_decide_3d_only_if_both_algorithms_agree(engine, share, verdict):
    rows = [
        replace(row, engine=engine, operations=int(1e9 * (share if row.matrix == "IDF2" else 1)))
        for row in ROWS
    ]
    found = claim_of("3d", rows).by_operations
    assert (found.verdict, found.estimate) == (verdict, pytest.approx(share))
    assert ("Algorithm 2 it would take 0.286 times" in found.evidence) == (engine == "paper")


def test_3b_gives_singular_and_nearly_singular_problems_apart():
    def kinds(rows):
        found = claim_of("3b", rows).found
        return found.verdict, re.findall(r"\((holds|fails)\)", found.evidence)

    assert kinds(ROWS) == ("fails", ["holds", "fails"])
    better = changed("mod.huang", lambda row: row.matrix.startswith("IR500"), solution_error=1e-9)
    assert kinds(better) == ("holds", ["holds", "holds"])
    worse = [replace(r, solution_error=1e30) if r.status == "singular" else r for r in better]
    assert kinds(worse) == ("fails", ["fails", "holds"])
    regular = [row for row in better if row.matrix not in ("IDF2", "IR50")]
    assert kinds(regular) == ("undecided", ["holds"])


def test_4c_leaves_out_the_very_ill_conditioned_problems():
    spoilt = changed("lu lapack", lambda row: row.condition >= 1e12, solution_error=1e30)
    assert claim_of("4c", spoilt).found == claim_of("4c", ROWS).found
    unknown = claim_of("4c", [replace(row, condition=None) for row in ROWS]).found
    assert (unknown.verdict, unknown.doubt) == ("undecided", unknown.evidence)


@pytest.mark.parametrize(("engine", "why"), [("paper", "saved without"), ("published", "gives no")])
def test_rows_without_counts_say_so(engine, why):
    claims = judge([replace(row, engine=engine) for row in ROWS])
    findings = [claim.by_operations for claim in claims if claim.by_operations]
    assert [(each.verdict, why in each.evidence) for each in findings] == [("undecided", True)] * 5


def test_a_condition_number_serves_both_engines():
    both = ROWS + [replace(row, engine="blocked", condition=None) for row in ROWS]
    assert [c.found.verdict for c in judge(both) if c.rule.id == "3b"] == ["fails", "fails"]


@pytest.mark.parametrize(("status", "wins", "failures"), [("unsupported", 0, 0), ("crashed", 1, 1)])
def test_a_crash_loses_and_an_unsupported_system_does_not_count(status, wins, failures):
    rows = [ROWS[0], replace(ROWS[1], status=status, solution_error=None)]
    table = win_table(rows, "solution_error")
    assert (table.wins[0][1], table.played(0, 1)) == (wins, wins)
    assert summarize(rows)[1].failures == failures


@pytest.mark.slow
def test_rows_that_cannot_decide_leave_a_claim_undecided():
    def undecided(rows):
        found = {claim.rule.id: claim.found for claim in judge(rows)}
        return {name: each.evidence for name, each in found.items() if each.verdict == "undecided"}

    tiny = undecided([replace(row, seconds=row.seconds * 1e-6) for row in ROWS])
    assert tiny == dict.fromkeys(
        ["1a", "1b", "2", "3a", "3d"], "the problems are too small to time"
    )
    assert undecided([r for r in ROWS if r.method != "range space"])["4a"] == "not run: range space"
    assert "3b" in undecided([replace(row, condition=None) for row in ROWS])
    one_right = [replace(row, rank=6) for row in ROWS if (row.matrix, row.m) == ("IDF2", 200)]
    assert {"3b", "3c"} <= undecided(one_right).keys()
    other_seed = [replace(row, seed=1) for row in changed("range space", solution_error=1e-20)]
    assert "too close to call" in undecided(ROWS + other_seed)["4a"]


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
