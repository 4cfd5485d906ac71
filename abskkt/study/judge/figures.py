"""The figures that the paper's conclusions turn on, each from the problems of one seed.

A figure is the least, over its choices, of the largest over its rivals; interval.py says why the
two are kept apart. A claim wants each of its figures small.
"""

import itertools
import math
import statistics
from collections.abc import Iterable
from typing import NamedTuple

from abskkt.api.table import PAPER_METHODS
from abskkt.core.arrays import EPS
from abskkt.study.judge.wins import win_table
from abskkt.study.rows import Row

Problem = dict[str, Row]  # by method
Values = list[list[float]]  # for each choice, a value for each rival; a ratio as its logarithm

HUANG, LU8, LU9, LAPACK, RANGE, NULL = PAPER_METHODS
VARIANTS = (LU8, LU9)
PAIRS = tuple(itertools.permutations((HUANG, LU8, LU9, LAPACK, NULL), 2))

NEAR, FAR = 0.8, 0.2  # the m/n from which m is near n, and up to which m ≪ n
TIMED_ORDER, TIMED_SECONDS = 500, 0.001  # below these, a time is mostly Python's
EXTREME = 1e12  # the κ from which a problem is very ill-conditioned: four digits or fewer are safe
ENOUGH = 3  # problems, for a claim about what usually happens
BUSY = "the machine was busy"
UNCOUNTED = "these rows were saved without counts of operations; run them again"


class CannotDecide(Exception):
    """The rows have nothing to say on the claim."""


class Sample(NamedTuple):
    """The problems of one seed, and the field of a row that stands for its time."""

    problems: list[Problem]
    cost: str = "seconds"


def is_timed(row: Row) -> bool:
    """Whether the row's time is long enough to be that of its arithmetic."""
    return row.n + row.m >= TIMED_ORDER and (row.seconds or 0) >= TIMED_SECONDS


def _need(problems: list[Problem], why: str, least: int = 1) -> list[Problem]:
    if len(problems) < least:
        raise CannotDecide(why)
    return problems


def all_but(*methods: str) -> tuple[str, ...]:
    return tuple(name for name in PAPER_METHODS if name not in methods)


def _having(sample: Sample, methods: tuple[str, ...]) -> list[Problem]:
    """The problems that all these methods took, with the rows of these methods alone."""
    absent = [name for name in methods if not any(name in each for each in sample.problems)]
    if absent:
        raise CannotDecide(f"not run: {', '.join(absent)}")
    whole = [each for each in sample.problems if each.keys() >= set(methods)]
    _need(whole, "the methods were not run on the same problem")
    return [{name: problem[name] for name in methods} for problem in whole]


def _with_costs(
    sample: Sample, methods: tuple[str, ...], low: float = 0, high: float = math.inf
) -> list[Problem]:
    first = methods[0]
    shaped = [p for p in _having(sample, methods) if low <= p[first].m / p[first].n <= high]
    _need(shaped, f"no problem has m/n ≥ {low}" if low else f"no problem has m/n ≤ {high}")
    solved = [p for p in shaped if all(row.solved for row in p.values())]
    _need(solved, "a method gave no answer on each problem that counts")
    if sample.cost == "seconds":
        timed = [p for p in solved if all(map(is_timed, p.values()))]
        _need(timed, "the problems are too small to time")
        quiet = [p for p in timed if not any(row.busy for row in p.values())]
        # If most were disturbed, the rest may well have been too.
        return _need(quiet, BUSY, least=len(timed) // 2 + 1)
    counted = [p for p in solved if all(row.operations for row in p.values())]
    return _need(counted, UNCOUNTED)


def _with_errors(sample: Sample, methods: tuple[str, ...]) -> list[Problem]:
    known = [
        problem
        for problem in _having(sample, methods)
        if all(row.score("solution_error") is not None for row in problem.values())
    ]
    return _need(known, f"too few problems with a known solution error; it takes {ENOUGH}", ENOUGH)


def _by_conditioning(sample: Sample) -> tuple[list[Problem], list[Problem], list[Problem]]:
    """The singular problems, the regular ones with κ ≥ EXTREME, and the rest."""
    problems = _with_errors(sample, PAPER_METHODS)
    if all(problem[HUANG].condition is None for problem in problems):
        raise CannotDecide("the condition numbers were not computed")
    singular, extreme, ordinary = [], [], []
    for problem in problems:
        row = problem[HUANG]
        if row.singular_rank or row.status == "singular":
            singular.append(problem)
        elif (row.condition or 0) >= EXTREME:
            extreme.append(problem)
        else:
            ordinary.append(problem)
    return singular, extreme, ordinary


def _ordinary(sample: Sample) -> list[Problem]:
    *_, ordinary = _by_conditioning(sample)
    return _need(ordinary, f"too few problems have κ < 10¹²; it takes {ENOUGH}", ENOUGH)


def _typical(ratios: Iterable[float]) -> float:
    return statistics.median(map(math.log, ratios))


def _cost_ratio(
    sample: Sample, first: str, second: str, low: float = 0, high: float = math.inf
) -> float:
    problems, cost = _with_costs(sample, (first, second), low, high), sample.cost
    return _typical(getattr(p[first], cost) / getattr(p[second], cost) for p in problems)


def _error(row: Row) -> float:
    """Finite and positive, so that any two have a ratio."""
    return min(max(row.score("solution_error") or 0, EPS / 2), 1e100)


def _error_ratio(problems: list[Problem], first: str, second: str) -> float:
    return _typical(_error(p[first]) / _error(p[second]) for p in problems)


def _shares_of_wins(problems: list[Problem]) -> dict[str, float]:
    table = win_table([row for problem in problems for row in problem.values()], "solution_error")
    return {name: table.rate(i) or 0 for i, name in enumerate(table.methods)}


def implicit_lu_over_others(sample: Sample) -> Values:
    _having(sample, PAPER_METHODS)
    return [
        [_cost_ratio(sample, variant, other, low=NEAR) for other in all_but(LU8, LU9)]
        for variant in VARIANTS
    ]


def lapack_over_implicit_lu(sample: Sample) -> Values:
    return [[_cost_ratio(sample, LAPACK, variant, high=FAR) for variant in VARIANTS]]


def lu8_over_lu9(sample: Sample) -> Values:
    return [[_cost_ratio(sample, LU8, LU9, low=NEAR)]]


def lu9_over_lu8(sample: Sample) -> Values:
    return [[_cost_ratio(sample, LU9, LU8, high=FAR)]]


def slowest_other_over_huang(sample: Sample) -> Values:
    problems = _with_costs(sample, PAPER_METHODS)
    _need(problems, f"too few timed problems; it takes {ENOUGH}", ENOUGH)
    costs = [{name: getattr(row, sample.cost) for name, row in p.items()} for p in problems]
    return [[_typical(max(p[name] for name in all_but(HUANG)) / p[HUANG] for p in costs)]]


def _huang_over_most_accurate_other(problems: list[Problem], kind: str) -> Values:
    _need(problems, f"too few problems are {kind}; it takes {ENOUGH}", ENOUGH)
    errors = [{name: _error(row) for name, row in p.items()} for p in problems]
    return [[_typical(p[HUANG] / min(p[name] for name in all_but(HUANG)) for p in errors)]]


def huang_over_others_if_singular(sample: Sample) -> Values:
    singular, _, _ = _by_conditioning(sample)
    return _huang_over_most_accurate_other(singular, "singular")


def huang_over_others_if_nearly_singular(sample: Sample) -> Values:
    _, extreme, _ = _by_conditioning(sample)
    return _huang_over_most_accurate_other(extreme, "nearly singular")


def huang_over_lapack_at_best(sample: Sample) -> Values:
    singular, _, _ = _by_conditioning(sample)
    answered = [p for p in singular if p[LAPACK].solved]  # a breakdown is no number of orders
    _need(answered, "lu lapack solved no singular problem")
    return [[min(math.log(_error(p[HUANG]) / _error(p[LAPACK])) for p in answered)]]


def _huang_on_singular(sample: Sample) -> list[Row]:
    return [p[HUANG] for p in _having(sample, (HUANG,)) if p[HUANG].singular_rank]


def a_wrong_rank(sample: Sample) -> str | None:
    for row in _huang_on_singular(sample):
        if row.rank != row.singular_rank:
            found = "none" if row.rank is None else row.rank
            return f"on {row.matrix} it finds {found}, not {row.singular_rank}"
    return None


def wrong_ranks(sample: Sample) -> Values:
    singular = _huang_on_singular(sample)
    if not singular:
        raise CannotDecide("no problem is singular with a known rank")
    wrong = sum(row.rank != row.singular_rank for row in singular)
    if not wrong and len(singular) < ENOUGH:  # whereas one wrong rank decides
        raise CannotDecide(f"too few problems are singular; it takes {ENOUGH}")
    return [[wrong]]


def idf2_over_regular(sample: Sample) -> Values:
    rows = [p[HUANG] for p in _with_costs(sample, (HUANG,))]
    ratios = []
    for row in rows:
        regular = [
            getattr(other, sample.cost)
            for other in rows
            if (other.n, other.m, other.status) == (row.n, row.m, "ok") and other.matrix != "IDF2"
        ]
        if row.matrix == "IDF2" and regular:
            ratios.append(getattr(row, sample.cost) / statistics.median(regular))
    if not ratios:
        raise CannotDecide("it takes IDF2 and a regular problem of the same size")
    return [[_typical(ratios)]]


def idf2_over_regular_as_algorithm_2(sample: Sample) -> Values:
    """By leading terms. Algorithm 2 takes 4n³ for its steps, 2n²m to form H and 2n³ for HB.

    On IDF2 it accepts only a few rows and skips the rest unprojected, so HB is all that is left.
    """
    rows = [p[HUANG] for p in _having(sample, (HUANG,)) if p[HUANG].matrix == "IDF2"]
    if not rows:
        raise CannotDecide("it takes IDF2")
    return [[_typical(2 * row.n / (6 * row.n + 2 * row.m) for row in rows)]]


def range_space_less_weakest_other(sample: Sample) -> Values:
    shares = _shares_of_wins(_with_errors(sample, PAPER_METHODS))
    return [[shares[RANGE] - shares[name] for name in all_but(RANGE)]]


def widest_error_ratio(sample: Sample) -> Values:
    problems = _with_errors(sample, all_but(RANGE))
    return [[_error_ratio(problems, *pair) for pair in PAIRS]]


def best_other_less_lapack(sample: Sample) -> Values:
    shares = _shares_of_wins(_ordinary(sample))
    return [[shares[name] - shares[LAPACK] for name in all_but(LAPACK)]]


def nearest_other_over_lapack(sample: Sample) -> Values:
    problems = _ordinary(sample)
    return [[_error_ratio(problems, name, LAPACK)] for name in all_but(LAPACK)]
