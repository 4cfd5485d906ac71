"""The paper's ten conclusions, each with the rule that judges it on the rows of one seed."""

import itertools
import math
import statistics
from collections.abc import Callable
from typing import NamedTuple

from abskkt.arrays import EPS
from abskkt.solvers.table import PAPER_METHODS
from abskkt.study.rows import Row
from abskkt.study.wins import win_table

Problem = dict[str, Row]  # by method

HUANG, LU8, LU9, LAPACK, RANGE, NULL = PAPER_METHODS
OTHERS = (HUANG, LU8, LU9, LAPACK, NULL)

NEAR, FAR = 0.8, 0.2  # the m/n from which m is near n, and up to which m ≪ n
TIMED_ORDER, TIMED_SECONDS = 500, 0.001  # below these, a time is mostly Python's
TOO_CLOSE = 1.05
CUT = 0.75
COMPARABLE = 10
ENOUGH = 3  # problems, for a claim about what usually happens


class Finding(NamedTuple):
    holds: bool | None  # None: too close to call
    text: str  # with a {} for each figure
    figures: tuple[float, ...]


class CannotDecide(Exception):
    """The rows have nothing to say on the claim."""


class Rule(NamedTuple):
    id: str
    claim: str
    rule: str
    judge: Callable[[list[Problem]], Finding]


def _need(problems: list[Problem], least: int, why: str) -> list[Problem]:
    if len(problems) < least:
        raise CannotDecide(why)
    return problems


def _having(problems: list[Problem], methods: tuple[str, ...]) -> list[Problem]:
    absent = [name for name in methods if not any(name in problem for problem in problems)]
    why = (
        f"not run: {', '.join(absent)}"
        if absent
        else "the methods were not run on the same problem"
    )
    return _need([problem for problem in problems if problem.keys() >= set(methods)], 1, why)


def _timed(
    problems: list[Problem], methods: tuple[str, ...], low: float = 0, high: float = math.inf
) -> list[Problem]:
    shaped = [
        p for p in _having(problems, methods) if low <= p[methods[0]].m / p[methods[0]].n <= high
    ]
    _need(shaped, 1, f"no problem has m/n {f'≥ {low}' if low else f'≤ {high}'}")
    solved = [p for p in shaped if all(p[name].solved for name in methods)]
    _need(solved, 1, "a method gave no answer on each problem that counts")
    timed = [
        problem
        for problem in solved
        if all(
            row.n + row.m >= TIMED_ORDER and (row.seconds or 0) >= TIMED_SECONDS
            for row in map(problem.__getitem__, methods)
        )
    ]
    return _need(timed, 1, "the problems are too small to time")


def _fastest(problem: Problem, methods: tuple[str, ...]) -> float:
    return min(problem[name].seconds or math.inf for name in methods)


def _time_ratio(
    problems: list[Problem],
    first: tuple[str, ...],
    second: tuple[str, ...],
    low: float = 0,
    high: float = math.inf,
) -> float:
    timed = _timed(problems, first + second, low, high)
    return statistics.median(_fastest(p, first) / _fastest(p, second) for p in timed)


def _faster(*ratios: float) -> bool | None:
    """Whether every ratio is clearly under 1."""
    return False if max(ratios) > TOO_CLOSE else True if max(ratios) < 1 / TOO_CLOSE else None


def _majority(count: int, total: int) -> bool | None:
    return None if 2 * count == total else 2 * count > total


def _with_errors(problems: list[Problem], methods: tuple[str, ...], least: int) -> list[Problem]:
    known = [
        p
        for p in _having(problems, methods)
        if all(p[name].score("solution_error") is not None for name in methods)
    ]
    return _need(known, least, f"too few problems with a known solution error; it takes {least}")


def _error(row: Row) -> float:
    """Finite and positive, so that any two have a ratio."""
    return min(max(row.score("solution_error") or 0, EPS / 2), 1e100)


def _widest_gap(problems: list[Problem], pairs: list[tuple[str, str]]) -> float:
    logs = (
        statistics.median(math.log(_error(p[a]) / _error(p[b])) for p in problems) for a, b in pairs
    )
    return math.exp(max(map(abs, logs)))


def _wins(problems: list[Problem]) -> dict[str, int]:
    table = win_table([p[name] for p in problems for name in PAPER_METHODS], "solution_error")
    return dict(zip(table.methods, map(sum, table.wins), strict=True))


def _1a(problems: list[Problem]) -> Finding:
    ratio = _time_ratio(problems, (LU8, LU9), (HUANG, LAPACK, RANGE, NULL), low=NEAR)
    return Finding(
        _faster(ratio), "implicit LU takes {} of the time of the fastest other method", (ratio,)
    )


def _1b(problems: list[Problem]) -> Finding:
    ratio = _time_ratio(problems, (LAPACK,), (LU8, LU9), high=FAR)
    return Finding(_faster(ratio), "lu lapack takes {} of the time of implicit LU", (ratio,))


def _2(problems: list[Problem]) -> Finding:
    near, far = (
        _time_ratio(problems, (LU8,), (LU9,), low=NEAR),
        _time_ratio(problems, (LU8,), (LU9,), high=FAR),
    )
    text = "impl.lu8 takes {} of the time of impl.lu9 when m is near n, and {} when m ≪ n"
    return Finding(_faster(near, 1 / far), text, (near, far))


def _3a(problems: list[Problem]) -> Finding:
    timed = _need(
        _timed(problems, PAPER_METHODS), ENOUGH, f"too few timed problems; it takes {ENOUGH}"
    )
    count = sum(max(PAPER_METHODS, key=lambda name: p[name].seconds or 0) == HUANG for p in timed)
    return Finding(
        _majority(count, len(timed)),
        "mod.huang is the slowest on {} of {} problems",
        (count, len(timed)),
    )


def _3b(problems: list[Problem]) -> Finding:
    known = _with_errors(problems, PAPER_METHODS, 1)
    if all(p[HUANG].condition is None for p in known):
        raise CannotDecide("the condition numbers were not computed")
    extreme = [p for p in known if (p[HUANG].condition or 0) >= 1 / EPS]
    _need(extreme, ENOUGH, f"too few problems have κ ≥ 1/ε; it takes {ENOUGH}")
    count = sum(
        all(_error(p[HUANG]) < _error(p[name]) for name in PAPER_METHODS[1:]) for p in extreme
    )
    text = "mod.huang has the lowest error on {} of {} such problems"
    return Finding(_majority(count, len(extreme)), text, (count, len(extreme)))


def _3c(problems: list[Problem]) -> Finding:
    singular = [p[HUANG] for p in _having(problems, (HUANG,)) if p[HUANG].singular_rank]
    if not singular:
        raise CannotDecide("no problem is singular with a known rank")
    wrong = [row for row in singular if row.rank != row.singular_rank]
    if not wrong and len(singular) < ENOUGH:  # whereas one wrong rank decides
        raise CannotDecide(f"too few problems are singular; it takes {ENOUGH}")
    text, figures = (
        "its rank is right on {} of {} singular problems",
        [len(singular) - len(wrong), len(singular)],
    )
    for row in wrong[:1]:
        text += f"; on {row.matrix} it finds {{}}, where the rank is {{}}"
        figures += [row.rank or 0, row.singular_rank or 0]
    return Finding(not wrong, text, tuple(figures))


def _3d(problems: list[Problem]) -> Finding:
    rows = [p[HUANG] for p in _timed(problems, (HUANG,))]
    ratios = []
    for row in rows:
        regular = [
            other.seconds or 0
            for other in rows
            if (other.n, other.m, other.status) == (row.n, row.m, "ok") and other.matrix != "IDF2"
        ]
        if row.matrix == "IDF2" and regular:
            ratios.append((row.seconds or 0) / statistics.median(regular))
    if not ratios:
        raise CannotDecide("it takes IDF2 and a regular problem of the same size")
    ratio = statistics.median(ratios)
    return Finding(
        _faster(ratio / CUT), "on IDF2 it takes {} of its time on regular problems", (ratio,)
    )


def _4a(problems: list[Problem]) -> Finding:
    wins = _wins(_with_errors(problems, PAPER_METHODS, ENOUGH))
    own, least = wins[RANGE], min(wins[name] for name in OTHERS)
    return Finding(
        None if own == least else own < least,
        "range space has {} wins, and the weakest other method {}",
        (own, least),
    )


def _4b(problems: list[Problem]) -> Finding:
    gap = _widest_gap(
        _with_errors(problems, OTHERS, ENOUGH), list(itertools.combinations(OTHERS, 2))
    )
    return Finding(
        gap <= COMPARABLE, "the widest median ratio between two of their errors is {}", (gap,)
    )


def _4c(problems: list[Problem]) -> Finding:
    known = _with_errors(problems, PAPER_METHODS, ENOUGH)
    wins = _wins(known)
    own = wins.pop(LAPACK)
    best = max(wins, key=wins.__getitem__)
    gap = _widest_gap(known, [(LAPACK, best)])
    text = "lu lapack has {} wins, and the best other method {}; their errors are a factor {} apart"
    return Finding(
        None if own == wins[best] else own > wins[best] and gap <= COMPARABLE,
        text,
        (own, wins[best], gap),
    )


RULES = (
    Rule("1a", "Implicit LU is the fastest when m is near n",
         f"Where m/n ≥ {NEAR}, the faster variant beats the fastest other method.", _1a),
    Rule("1b", "lu lapack is faster than implicit LU when m ≪ n",
         f"Where m/n ≤ {FAR}, lu lapack beats the faster variant.", _1b),
    Rule("2", "impl.lu8 is the faster variant when m is near n, impl.lu9 when m ≪ n",
         f"impl.lu8 beats impl.lu9 where m/n ≥ {NEAR}, and loses to it where m/n ≤ {FAR}.", _2),
    Rule("3a", "mod.huang is usually the slowest",
         "It is the slowest of the six on more than half of the problems.", _3a),
    Rule("3b", "mod.huang is the most accurate on extremely ill-conditioned problems",
         "Its solution error is the lowest on more than half of the problems with κ ≥ 1/ε.", _3b),
    Rule("3c", "mod.huang detects the rank correctly",
         "Its rank is exact on every problem that is singular by construction.", _3c),
    Rule("3d", "Detecting the rank cuts the time of mod.huang on IDF2",
         f"It takes under {CUT} of its time on regular problems of the same size.", _3d),
    Rule("4a", "Range space is the least accurate",
         "It has the fewest wins in the table of solution errors.", _4a),
    Rule("4b", "The other five are comparable in accuracy",
         f"For each two, the median ratio of their solution errors is within {COMPARABLE}.", _4b),
    Rule("4c", "lu lapack has a marginal lead in accuracy",
         f"It has the most wins, with a median ratio to the runner-up within {COMPARABLE}.", _4c),
)  # fmt: skip
