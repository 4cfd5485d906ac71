"""Split rows into the runs that the claims are judged on, one at a time."""

from typing import NamedTuple

from abskkt.study.grouping import group
from abskkt.study.judge import published
from abskkt.study.rows import Row


class Run(NamedTuple):
    """One engine on one set of problems."""

    engine: str
    seeds: int = 1
    scale: float = 1  # of its problems against the paper's; the smallest, if they differ
    has_stand_ins: bool = False
    is_of_paper: bool = True  # whether some of its problems are the paper's

    @property
    def is_published(self) -> bool:
        return self.engine == published.ENGINE


def describe_run(engine: str, rows: list[Row]) -> Run:
    by_problem = group(rows, lambda row: row.problem).values()
    return Run(
        engine,
        max((len({row.seed for row in own}) for own in by_problem), default=1),
        min((row.n / row.paper.n for row in rows if row.paper), default=1),
        any(row.inference for row in rows),
        any(row.paper for row in rows),
    )


def runs(rows: list[Row]) -> list[tuple[Run, list[Row]]]:
    """A run for each engine; or two, if it has some problems both as described and as stand-ins."""
    found = []
    for engine, own in group(rows, lambda row: row.engine).items():
        replaced = {row.paper for row in own if row.inference and row.paper}
        described = [row for row in own if not row.inference]
        inferred = [row for row in own if row.inference or row.paper not in replaced]
        for each in [own] if len(inferred) == len(own) else [described, inferred]:
            found.append((describe_run(engine, each), each))
    return sorted(found, key=lambda each: (each[0].engine != "paper", each[0].has_stand_ins))
