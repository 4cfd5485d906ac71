"""Judge the paper's claims on each run: a figure decides when its interval clears the threshold."""

import math
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np

from abskkt.api.table import PAPER_METHODS
from abskkt.core.arrays import Array
from abskkt.study.grouping import contests, entered, group
from abskkt.study.judge import published
from abskkt.study.judge.figures import UNCOUNTED, CannotDecide, Problem, Sample
from abskkt.study.judge.interval import Estimate, estimate
from abskkt.study.judge.rules import RULES, Figure, Rule
from abskkt.study.judge.runs import Run, describe_run, runs
from abskkt.study.rows import Row

CLOCK_NOISE = 1.05  # the factor that a lone seed's ratio of times must clear its threshold by
LOWER_ORDER = 10  # two methods' counts are equal to leading order if within this many parts in n
_LARGEST_LOGARITHM = 700  # whose exponential is still a double
_COSTS = {"seconds": "time", "operations": "operations"}


@dataclass(frozen=True)
class Finding:
    """The verdict on one figure, or on a whole rule."""

    verdict: str
    evidence: str
    seeds: int  # those that had something to say
    estimate: float | None = None
    interval: tuple[float, float] | None = None
    threshold: float | None = None
    doubt: str = ""  # why it is undecided
    example: str = ""  # the rival that the figure is against, or a counterexample
    as_algorithm_2: float | None = None  # the estimate, had the authors run that one
    parts: "tuple[Finding, ...]" = ()  # of a whole rule: the finding on each of its figures


@dataclass(frozen=True)
class Claim:
    """One of the paper's claims, judged on one run."""

    rule: Rule
    run: Run
    found: Finding  # by the errors or by the clock
    by_operations: Finding | None  # for a claim on time
    aside: Finding | None
    provisional: bool  # it rests on one seed, and so has no interval


def judge(rows: list[Row]) -> list[Claim]:
    """Ten claims for each run in the rows."""
    judged = [row for row in with_conditions(entered(rows)) if row.method in PAPER_METHODS]
    claims = []
    for run, own in runs(judged) or [(describe_run(rows[0].engine, rows), [])]:
        seeds = _by_seed(own) or [[]]
        for rule in RULES:
            found = _apply(rule, seeds, "seconds")
            by_operations = _by_operations(rule, own, seeds) if rule.on_time else None
            aside = _test(rule.aside, list(map(Sample, seeds)), False) if rule.aside else None
            provisional = (found.seeds or len(seeds)) == 1
            claims.append(Claim(rule, run, found, by_operations, aside, provisional))
    return claims


def with_conditions(rows: list[Row]) -> list[Row]:
    """A condition number is the problem's, so the one from another engine's run will do."""
    known = {(row.problem, row.seed): row.condition for row in rows if row.condition is not None}
    return [replace(row, condition=known.get((row.problem, row.seed))) for row in rows]


def _by_seed(rows: list[Row]) -> list[list[Problem]]:
    """Every problem on its first seed, then on its second, and so on."""
    in_order = sorted(rows, key=lambda row: row.seed or 0)
    by_problem = [contests(own) for own in group(in_order, lambda row: row.problem).values()]
    return [[each for each in sample if each] for sample in zip_longest(*by_problem)]


def _by_operations(rule: Rule, rows: list[Row], seeds: list[list[Problem]]) -> Finding:
    if rows and all(row.operations is None for row in rows):
        is_published = rows[0].engine == published.ENGINE
        why = "the paper gives no counts of operations" if is_published else UNCOUNTED
        return _undecidable(why)
    found = _apply(rule, seeds, "operations")
    if rule.as_algorithm_2 is None or not found.seeds or rows[0].engine != "paper":
        return found
    samples = [Sample(problems, "operations") for problems in seeds]
    other = _test(rule.as_algorithm_2, samples, rule.on_time)
    both = replace(
        found,
        evidence=f"as Algorithm 1, {found.evidence}; {other.evidence}",
        as_algorithm_2=other.estimate,
        parts=(),
    )
    if found.verdict != other.verdict:
        both = replace(both, verdict="undecided", doubt="Algorithms 1 and 2 disagree")
    return replace(both, parts=(both,))


def _undecidable(why: str) -> Finding:
    return Finding("undecided", why, 0, doubt=why)


def _apply(rule: Rule, seeds: list[list[Problem]], cost: str) -> Finding:
    """The finding on the figure that settles the rule, with the evidence of all its figures."""
    samples = [Sample(problems, cost) for problems in seeds]
    parts = tuple(_test(figure, samples, rule.on_time) for figure in rule.figures)
    worst = min(parts, key=lambda each: ("fails", "undecided", "holds").index(each.verdict))
    evidence = "; ".join(dict.fromkeys(each.evidence for each in parts))
    return replace(worst, evidence=evidence, parts=parts)


def _test(figure: Figure, samples: list[Sample], on_time: bool) -> Finding:
    try:
        samples, values = _over_seeds(figure, samples)
    except CannotDecide as reason:
        return _undecidable(str(reason))
    value, interval = _in_units(figure, estimate(values, discrete=figure.kind == "share"))
    low, high = interval or (value, value)
    cost, threshold, margin, doubt = samples[0].cost, figure.threshold, 1.0, "too close to call"
    if on_time and cost == "seconds" and interval is None:
        margin = CLOCK_NOISE
    elif cost == "operations" and threshold == 1:
        smallest = min(row.n for problem in samples[0].problems for row in problem.values())
        margin = 1 + LOWER_ORDER / smallest
        if 1 / margin <= low and high <= margin:
            doubt = "the counts are equal to leading order"
    verdict = "undecided"
    if high < threshold / margin:
        verdict = "holds"
    elif low > threshold * margin:
        verdict = "fails"
    example = next(filter(None, map(figure.example, samples)), "")
    shown = with_interval(figure, value, interval)
    evidence = figure.text.format(value=shown, cost=_COSTS[cost], verdict=verdict)
    evidence += f"; {example}" if example else ""
    if verdict == "undecided":
        evidence += f": {doubt}"
    if figure.rivals:
        example = figure.rivals[int(values.mean(axis=0).argmax())]
    return Finding(verdict, evidence, len(samples), value, interval, threshold, doubt, example)


def with_interval(figure: Figure, value: float, interval: tuple[float, float] | None) -> str:
    """As in "1.039 [0.968, 1.105]". A figure that did not vary has no brackets."""
    shown = f"{value:.0f}" if figure.kind == "counterexamples" else _number(value)
    if interval and interval[0] != interval[1]:
        shown += f" [{_number(interval[0])}, {_number(interval[1])}]"
    return shown


def _over_seeds(figure: Figure, samples: list[Sample]) -> tuple[list[Sample], Array]:
    """The seeds that give the figure, and its values on those."""
    useful, measured, reasons = [], [], []
    for sample in samples:
        try:
            measured.append(figure.measure(sample))
            useful.append(sample)
        except CannotDecide as reason:
            reasons.append(reason)
    if not measured:
        raise reasons[0]
    values = np.array(measured, dtype=float)
    if figure.kind == "counterexamples":  # the worst seed speaks for all
        values[:] = values.max()
    return useful, values


def _in_units(figure: Figure, found: Estimate) -> Estimate:
    def convert(value: float) -> float:
        if figure.kind == "ratio":
            return math.exp(min(value, _LARGEST_LOGARITHM))
        return min(max(value, -1), 1) if figure.kind == "share" else value

    ends = (convert(found.interval[0]), convert(found.interval[1])) if found.interval else None
    return Estimate(convert(found.value), ends)


def _number(value: float) -> str:
    return f"{value:.3f}" if 0.001 <= abs(value) < 2 else f"{value:.3g}"
