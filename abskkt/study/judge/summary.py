"""Medians and ranges over the seeds of each problem."""

import statistics
from dataclasses import dataclass
from typing import NamedTuple

from abskkt.study.grouping import entered, group
from abskkt.study.rows import Row


class Spread(NamedTuple):
    median: float
    low: float
    high: float


@dataclass(frozen=True)
class Summary:
    """One method on one problem. A failure counts as infinitely bad, so it cannot flatter."""

    first: Row
    seeds: int
    failures: int
    solution_error: Spread | None
    residual_error: Spread | None
    x_error: Spread | None
    y_error: Spread | None
    seconds: Spread | None
    rank: int | None  # the median
    operations: int | None  # the median, over the runs that gave an answer
    paper_condition: float | None  # the median


def spread_of(values: list[float]) -> Spread:
    return Spread(statistics.median(values), min(values), max(values))


def spread(rows: list[Row], name: str) -> Spread | None:
    values = [value for row in entered(rows) if (value := row.score(name)) is not None]
    return spread_of(values) if values else None


def summarize(rows: list[Row]) -> list[Summary]:
    summaries = []
    for runs in group(rows, lambda row: (row.problem, row.method, row.engine)).values():
        ranks = [row.rank for row in runs if row.rank is not None]
        counts = [row.operations for row in runs if row.solved and row.operations is not None]
        conditions = [row.paper_condition for row in runs if row.paper_condition]
        summaries.append(
            Summary(
                runs[0],
                len(runs),
                sum(not row.solved for row in entered(runs)),
                spread(runs, "solution_error"),
                spread(runs, "residual_error"),
                spread(runs, "x_error"),
                spread(runs, "y_error"),
                spread(runs, "seconds"),
                statistics.median_low(ranks) if ranks else None,
                statistics.median_low(counts) if counts else None,
                statistics.median(conditions) if conditions else None,
            )
        )
    return summaries
