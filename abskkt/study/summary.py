"""Medians and ranges over the seeds of each problem."""

import statistics
from dataclasses import dataclass
from typing import NamedTuple

from abskkt.study.grouping import group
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
    seconds: Spread | None
    rank: int | None  # the median


def spread(rows: list[Row], name: str) -> Spread | None:
    values = [value for row in rows if (value := row.score(name)) is not None]
    return Spread(statistics.median(values), min(values), max(values)) if values else None


def summarize(rows: list[Row]) -> list[Summary]:
    summaries = []
    for runs in group(rows, lambda row: (row.problem, row.method, row.engine)).values():
        ranks = [row.rank for row in runs if row.rank is not None]
        summaries.append(
            Summary(
                runs[0],
                len(runs),
                sum(not row.solved for row in runs),
                spread(runs, "solution_error"),
                spread(runs, "residual_error"),
                spread(runs, "seconds"),
                statistics.median_low(ranks) if ranks else None,
            )
        )
    return summaries
