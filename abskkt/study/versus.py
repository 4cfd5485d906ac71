"""Our rows beside the paper's."""

from dataclasses import dataclass, replace

from abskkt.study.grouping import method_names, with_distinct_methods
from abskkt.study.published import published_rows
from abskkt.study.rows import MEASURES, Row
from abskkt.study.summary import Summary, summarize
from abskkt.study.wins import WinTable, win_tables

FACTORS = (10, 100)
BASELINE = "lu lapack"


@dataclass(frozen=True)
class Pair:
    """The paper's row, and the medians over our seeds. Times are ratios to lu lapack's."""

    published: Row
    ours: Summary
    published_time: float | None
    our_time: float | None

    def errors(self, measure: str) -> tuple[float, float | None]:
        ours = getattr(self.ours, measure)
        return getattr(self.published, measure), ours.median if ours else None

    def agrees(self, measure: str, factor: float) -> bool:
        theirs, ours = self.errors(measure)
        return ours is not None and theirs / factor <= ours <= theirs * factor


@dataclass(frozen=True)
class Versus:
    """Both sets of tables cover the same problems and methods: those that have a pair."""

    pairs: list[Pair]
    tables: dict[str, WinTable]
    published_tables: dict[str, WinTable]

    def agreement(self) -> dict[str, dict[int, int]]:
        return {
            name: {
                factor: sum(pair.agrees(measure, factor) for pair in self.pairs)
                for factor in FACTORS
            }
            for name, measure in MEASURES.items()
        }


def versus_paper(rows: list[Row]) -> Versus:
    published = {(row.paper, row.method): row for row in published_rows()}
    paired = [row for row in rows if (row.paper, row.method) in published]
    ours, theirs = _median_ratios(paired), _median_ratios(list(published_rows()))
    pairs = []
    for summary in summarize(paired):
        row = published[summary.first.paper, summary.first.method]
        pairs.append(Pair(row, summary, theirs[_key(row)], ours.get(_key(summary.first))))
    order = method_names(paired)
    same = sorted(
        {pair.published.run_key: pair.published for pair in pairs}.values(),
        key=lambda row: order.index(row.method),
    )
    return Versus(pairs, win_tables(with_distinct_methods(paired)), win_tables(same))


def time_ratios(rows: list[Row]) -> list[Row]:
    """The solved rows, each with its time divided by that of lu lapack on the same problem."""
    solved = [row for row in rows if row.solved]
    baseline = {
        (row.problem, row.seed, row.engine): row.seconds for row in solved if row.method == BASELINE
    }
    return [
        replace(row, seconds=row.seconds / unit)
        for row in solved
        if row.seconds and (unit := baseline.get((row.problem, row.seed, row.engine)))
    ]


def _key(row: Row) -> tuple[str, str, str]:
    return row.problem, row.method, row.engine


def _median_ratios(rows: list[Row]) -> dict[tuple[str, str, str], float]:
    return {
        _key(each.first): each.seconds.median
        for each in summarize(time_ratios(rows))
        if each.seconds
    }
