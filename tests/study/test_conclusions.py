"""One conclusion and one sentence for each claim, on the published rows changed to turn them."""

import json
from dataclasses import replace

import pytest

from abskkt.report import formats, sentences
from abskkt.study.judge.published import NOT_AS_DESCRIBED, published_rows
from abskkt.study.outcome import Outcome

# A run of ours that gives just what the paper prints, with counts that follow its times.
OURS = [
    replace(row, engine="paper", seed=0, operations=int(row.seconds * 5e7))
    for row in published_rows()
]


def changed(method, where=lambda row: True, rows=OURS, **values):
    return [replace(r, **values) if r.method == method and where(r) else r for r in rows]


def every(rows, **values):
    return [replace(row, **values) for row in rows]


def said(name, rows):
    (found,) = [each for each in Outcome(rows).conclusions if each.rule.id == name]
    return found.conclusion, sentences.summary(found)


SLOW_CLOCK = changed("null space", seconds=0.1)
EXACT_RANK = changed("mod.huang", lambda row: row.matrix == "IDF2", rank=6)
NO_LEAD = changed("lu lapack", solution_error=1e9)


@pytest.mark.parametrize("rows", [OURS, list(published_rows())])
def test_the_papers_own_figures(rows):
    found = {each.rule.id: each.conclusion for each in Outcome(rows).conclusions}
    assert found == dict.fromkeys(found, "holds") | {"3b": "depends", "3c": "fails"}
    assert said("3b", rows)[1] == (  # 1.0e3 / 0.76 on IR50
        "mod.huang is the most accurate on singular problems (up to 3.1 orders ahead of lu "
        "lapack), but not on nearly singular ones."
    )


@pytest.mark.parametrize(
    ("name", "rows", "conclusion", "words"),
    [
        ("1a", OURS, "holds", "0.3 times the best rival's operations."),
        ("1a", SLOW_CLOCK, "depends", "machine: it holds by operations, but not by our clock"),
        ("1a", every(SLOW_CLOCK, busy=True), "holds", "operations."),
        ("1a", changed("null space", seconds=17.5), "holds", "though the clock is undecided"),
        ("1a", every(OURS, busy=True, operations=None), "undecided", "the machine was busy"),
        ("1a", every(SLOW_CLOCK, engine="blocked"), "depends", "how the methods are tuned"),
        ("1a", OURS + every(SLOW_CLOCK, engine="blocked"), "holds", "except when all six methods"),
        ("1a", every(SLOW_CLOCK, paper=None), "depends", "on the kind of problem"),
        ("1a", [replace(r, n=r.n // 2, m=r.m // 2) for r in SLOW_CLOCK], "depends", "on the size"),
        ("2", changed("impl.lu9", operations=1), "depends", "near n depends on how the authors"),
        ("2", OURS, "holds", "m ≪ n; it is slower when m is near n."),
        ("3b", changed("mod.huang", solution_error=1e30), "depends", "singular problems depends"),
        ("3b", [r for r in OURS if r.matrix != "IDF2"], "undecided", "too few problems are"),
        ("3c", OURS, "fails", "does not detect the rank correctly: on IDF2 it finds 16, not 6."),
        ("3c", EXACT_RANK, "depends", "it holds in our results, but not in the paper's results"),
        ("4a", [r for r in OURS if r.method != "range space"], "undecided", "not run: range space"),
        ("4c", NO_LEAD, "depends", "matrices: it holds in the paper's results, but not in ours"),
    ],
)  # fmt: skip
def test_a_conclusion_follows_from_the_readings(name, rows, conclusion, words):
    found, sentence = said(name, rows)
    assert found == conclusion and words in sentence
    assert ". " not in sentence and sentence.endswith(".")


@pytest.mark.parametrize(
    ("name", "rows", "words"),
    [
        ("3b", changed("mod.huang", solution_error=1e30), "on singular or on nearly singular"),
        ("4c", NO_LEAD, "no lead in accuracy: null space wins more"),
        ("2", changed("impl.lu9", seconds=1e4), "impl.lu9 is slower than impl.lu8 when m ≪ n"),
    ],
)
def test_a_claim_fails_when_the_papers_rows_do_not_support_it_either(name, rows, words):
    found, sentence = said(name, every(rows, engine="published", operations=None))
    assert found == "fails" and words in sentence


def test_problems_as_described_and_their_stand_ins_are_two_runs_with_one_conclusion():
    stand_ins = [
        replace(row, inference="a guess", problem=f"{row.problem} again")
        for row in OURS
        if row.matrix in NOT_AS_DESCRIBED
    ]
    spoilt = changed("lu lapack", lambda row: row.matrix in NOT_AS_DESCRIBED, solution_error=1e9)
    document = json.loads(formats.render(Outcome(spoilt + stand_ins, show_paper=True), "json"))
    described, inferred = [claim for claim in document["claims"] if claim["id"] == "4c"]
    assert (described["verdict"], inferred["verdict"]) == ("fails", "holds")
    assert described["summary"] == inferred["summary"] and "stand-ins" in inferred["basis"]
    assert described["summary"].endswith("it holds with stand-ins, but not as described.")


@pytest.mark.parametrize(
    ("rows", "conclusion", "orders"),
    [
        (OURS, "holds", "3.1"),
        (changed("lu lapack", lambda row: row.rank == 1900, solution_error=1), "depends", "2.3"),
        (changed("lu lapack", lambda row: row.m == 900, status="breakdown"), "depends", "2.3"),
    ],
)
def test_up_to_four_orders_is_judged_apart(rows, conclusion, orders):
    claim = json.loads(formats.render(Outcome(rows, show_paper=True), "json"))["claims"][4]
    assert (claim["id"], claim["four_orders"]["conclusion"]) == ("3b", conclusion)
    assert f"paper's results and {orders} orders in ours" in claim["four_orders"]["summary"]


def test_each_of_the_four_conclusions_names_the_claims_that_do_not_hold():
    found = [sentences.of_topic(topic, Outcome(NO_LEAD).conclusions) for topic in sentences.TOPICS]
    assert [label for label, _ in found] == ["holds", "holds", "holds in part", "depends"]
    assert "it takes 0.3 times" in found[0][1]
    assert "nearly singular ones. mod.huang does not detect the rank correctly" in found[2][1]
    assert found[2][1].endswith("The rest holds.") and "slowest" not in found[2][1]
