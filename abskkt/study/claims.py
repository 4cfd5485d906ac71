"""Judge each of the paper's conclusions on every seed, and see whether the seeds agree."""

from collections import Counter
from dataclasses import dataclass
from itertools import zip_longest

from abskkt.solvers.table import PAPER_METHODS
from abskkt.study.grouping import contests, group
from abskkt.study.rows import Row
from abskkt.study.rules import RULES, CannotDecide, Finding, Problem, Rule

_VERDICTS = {True: "holds", False: "fails", None: "undecided"}
_TALLIES = {True: "holds on", False: "fails on", None: "too close on"}


@dataclass(frozen=True)
class Claim:
    id: str
    verdict: str
    evidence: str
    claim: str
    rule: str
    engine: str


def judge(rows: list[Row]) -> list[Claim]:
    """Ten claims for each engine that the rows were run on."""
    engines = group((row for row in rows if row.method in PAPER_METHODS), lambda row: row.engine)
    claims = []
    for engine, own in (engines or {rows[0].engine: []}).items():
        seeds = _samples(own)
        for rule in RULES:
            verdict, evidence = _over_seeds(rule, seeds or [[]])
            claims.append(Claim(rule.id, verdict, evidence, rule.claim, rule.rule, engine))
    return claims


def _samples(rows: list[Row]) -> list[list[Problem]]:
    """Every problem on its first seed, then on its second, and so on."""
    by_problem = [contests(own) for own in group(rows, lambda row: row.problem).values()]
    return [[each for each in sample if each] for sample in zip_longest(*by_problem)]


def _over_seeds(rule: Rule, seeds: list[list[Problem]]) -> tuple[str, str]:
    findings, reasons = [], []
    for problems in seeds:
        try:
            findings.append(rule.judge(problems))
        except CannotDecide as reason:
            reasons.append(str(reason))
    if not findings:
        return "undecided", reasons[0]
    tally = Counter(finding.holds for finding in findings)
    evidence = _figures(findings)
    if len(tally) > 1:
        counts = ", ".join(
            f"{words} {tally[key]}" for key, words in _TALLIES.items() if key in tally
        )
        return "undecided", f"{evidence}; the seeds disagree: {counts}"
    holds = findings[0].holds
    evidence += "; too close to call" * (holds is None)
    return _VERDICTS[holds], evidence + f" ({len(findings)} seeds)" * (len(findings) > 1)


def _figures(findings: list[Finding]) -> str:
    """The findings' sentence, with each figure as its range over the seeds."""
    text = max((finding.text for finding in findings), key=len)
    ranges = []
    for values in zip(
        *(finding.figures for finding in findings if finding.text == text), strict=True
    ):
        ends = (_number(value) for value in (min(values), max(values)))
        ranges.append("–".join(dict.fromkeys(ends)))
    return text.format(*ranges)


def _number(value: float) -> str:
    return (
        str(value) if isinstance(value, int) else f"{value:.2f}" if value < 1000 else f"{value:.0e}"
    )
