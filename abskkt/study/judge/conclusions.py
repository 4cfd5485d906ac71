"""One conclusion for each claim, from all the ways in which it was tested.

A *reading* is one such way: one run, judged by its errors, by the clock or by operations. The
paper's own rows are always a reading, since a claim that holds there does not fail on every fair
one. docs/verdict.md states these rules for users.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from abskkt.study.judge import published
from abskkt.study.judge.claims import Claim, Finding, judge
from abskkt.study.judge.rules import RULES, Rule
from abskkt.study.judge.runs import Run


class Reading(NamedTuple):
    run: Run
    by: str  # "operations", "clock" or "errors"; the last includes ranks
    finding: Finding


class Part(NamedTuple):
    """What the readings say of one figure of a rule."""

    conclusion: str
    readings: list[Reading]  # ours first, and operations before the clock, since counts repeat
    tuned: list[Reading]  # those of the blocked engine, if they were set aside

    def saying(self, verdict: str) -> list[Reading]:
        return [each for each in self.readings if each.finding.verdict == verdict]


class Conclusion(NamedTuple):
    rule: Rule
    conclusion: str  # "holds", "fails", "depends" or "undecided"
    parts: list[Part]  # one for each figure
    aside: Part | None  # it does not bear on the conclusion


def conclude(claims: list[Claim]) -> list[Conclusion]:
    """Ten conclusions, however many runs the claims were judged on."""
    if not any(claim.run.is_published for claim in claims):
        claims = [*claims, *_published_claims()]
    conclusions = []
    for rule in RULES:
        own = [claim for claim in claims if claim.rule is rule]
        parts = [_part(list(_readings(own, k))) for k in range(len(rule.figures))]
        asides = [Reading(claim.run, "errors", claim.aside) for claim in own if claim.aside]
        conclusions.append(
            Conclusion(rule, _of_parts(rule, parts), parts, _part(asides) if asides else None)
        )
    return conclusions


@cache
def _published_claims() -> tuple[Claim, ...]:
    return tuple(judge(list(published.published_rows())))


def _readings(claims: list[Claim], figure: int) -> Iterator[Reading]:
    for claim in claims:
        if claim.by_operations and claim.by_operations.parts:
            yield Reading(claim.run, "operations", claim.by_operations.parts[figure])
        by = "clock" if claim.rule.on_time else "errors"
        yield Reading(claim.run, by, claim.found.parts[figure])


def _part(readings: list[Reading]) -> Part:
    """An undecided reading abstains, and the paper's rows decide nothing without one of ours."""
    tuned = []
    if any(each.run.engine == "paper" for each in readings):  # the paper speaks of no other
        tuned = [each for each in readings if each.run.engine == "blocked"]
    counted = [each for each in readings if each not in tuned]
    counted.sort(key=lambda each: (each.run.is_published, each.by != "operations"))
    ours = [each for each in counted if not each.run.is_published] or counted
    if all(each.finding.verdict == "undecided" for each in ours):
        return Part("undecided", counted, tuned)
    verdicts = {each.finding.verdict for each in counted} - {"undecided"}
    return Part(verdicts.pop() if len(verdicts) == 1 else "depends", counted, tuned)


def _of_parts(rule: Rule, parts: list[Part]) -> str:
    """A claim is as weak as its weakest part, unless its parts are kinds of problem."""
    found = {part.conclusion for part in parts}
    if rule.by_kind and found >= {"holds", "fails"}:
        return "depends"
    if rule.by_kind and len(found) > 1:
        found.discard("fails")  # it may yet hold on the other kind
    return next(each for each in ("fails", "depends", "undecided", "holds") if each in found)
