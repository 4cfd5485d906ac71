"""Everything that is derived from a list of rows, ready to be shown."""

from dataclasses import dataclass
from functools import cached_property

from abskkt.study.environment import Environment, differences
from abskkt.study.grouping import Entrant, entrant, group, labels
from abskkt.study.judge import published
from abskkt.study.judge.baseline import Baseline, Changes, changes, require_overlap
from abskkt.study.judge.check import Check, Fault, check
from abskkt.study.judge.claims import Claim, judge
from abskkt.study.judge.conclusions import Conclusion, conclude
from abskkt.study.judge.summary import Summary, summarize
from abskkt.study.judge.versus import Versus, versus_paper
from abskkt.study.judge.wins import WinTable, win_tables
from abskkt.study.rows import Row
from abskkt.study.run.load import busy_warnings
from abskkt.study.varied import Varied, varied


@dataclass(frozen=True)
class Outcome:
    rows: list[Row]
    show_tables: bool = True
    show_paper: bool = False
    checked: bool = False
    baseline: Baseline | None = None

    def __post_init__(self) -> None:
        if self.baseline:
            require_overlap(self.baseline, self.rows)

    @cached_property
    def check(self) -> Check | None:
        return check(self.rows) if self.checked else None

    @cached_property
    def changes(self) -> Changes | None:
        return changes(self.baseline, self.rows) if self.baseline else None

    @property
    def faults(self) -> list[Fault]:
        return [fault for gate in (self.changes, self.check) if gate for fault in gate.faults]

    @cached_property
    def varied(self) -> Varied | None:
        return varied(self.rows)

    @cached_property
    def labels(self) -> dict[Entrant, str]:
        return labels(self.rows)

    def label(self, row: Row) -> str:
        return self.labels[entrant(row)]

    @cached_property
    def tables(self) -> dict[str, WinTable]:
        return win_tables(self.rows)

    @cached_property
    def summaries(self) -> list[Summary]:
        return summarize(self.rows)

    @cached_property
    def versus(self) -> Versus:
        return versus_paper(self.rows)

    @cached_property
    def claims(self) -> list[Claim]:
        return judge(self.rows)

    @cached_property
    def conclusions(self) -> list[Conclusion]:
        return conclude(self.claims)

    @cached_property
    def environments(self) -> list[Environment]:
        return list({repr(row.environment): row.environment for row in self.rows}.values())

    @property
    def seeds(self) -> int:
        return max(summary.seeds for summary in self.summaries)

    @property
    def has_seeds(self) -> bool:
        return self.seeds > 1

    @property
    def has_stand_ins(self) -> bool:
        return any(row.inference for row in self.rows)

    @property
    def scale(self) -> float:
        """Of our problems against the paper's; the smallest, if they differ."""
        return min((row.n / row.paper.n for row in self.rows if row.paper), default=1)

    @property
    def is_published(self) -> bool:
        return self.rows[0].engine == published.ENGINE

    def warnings(self) -> list[str]:
        notes = list(dict.fromkeys(note for row in self.rows for note in row.warnings))
        notes += busy_warnings(self.rows)
        if len(self.environments) > 1:
            cause = differences(*self.environments[:2])
            notes.append(
                f"these rows come from {len(self.environments)} environments ({cause}), "
                "so their times may not be comparable"
            )
        for matrix, own in group(self.rows, lambda row: row.matrix).items():
            if len({row.family_hash for row in own} - {None}) > 1:
                notes.append(
                    f"the code of {matrix} was edited between these rows, so its matrices may "
                    "differ; run all its rows again"
                )
        return notes
