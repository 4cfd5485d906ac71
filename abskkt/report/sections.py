"""The tables of a run as cells of plain text, for any format to lay out."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from abskkt.core.arrays import EPS
from abskkt.core.names import counted
from abskkt.problems.parameters import spelled
from abskkt.report.numbers import MISSING, median_and_range, plain, scientific, score, wins_and_ties
from abskkt.study.judge.published import CITATION
from abskkt.study.judge.wins import WinTable
from abskkt.study.outcome import Outcome
from abskkt.study.rows import Row

PUBLISHED_NOTE = f"These figures are as published in {CITATION}; nothing was computed."
WINS_LEGEND = "5/2: the row's method had the lower error on 5 systems, and tied on 2."
STAND_IN = "inferred stand-in"
STAND_IN_NOTE = (
    f"An {STAND_IN} is our guess at a problem that the paper's text does not give in full, chosen "
    "to match its printed condition number or rank."
)


@dataclass(frozen=True)
class Table:
    name: str  # for --table, and in its LaTeX label
    title: str
    headers: list[str]
    align: str  # "l" or "r" for each column
    cells: list[list[str]]
    notes: list[str] = field(default_factory=list)
    shared: tuple[str, ...] = ()  # the headers of the columns that describe a line's problem

    def columns(self, places: list[int]) -> "Table":
        return Table(
            self.name,
            self.title,
            [self.headers[k] for k in places],
            "".join(self.align[k] for k in places),
            [[line[k] for k in places] for line in self.cells],
            self.notes,
            self.shared,
        )

    def narrowed(self) -> tuple["Table", list[str]]:
        """The table without its shared columns, and for each line a heading that says them."""
        shared = [k for k, header in enumerate(self.headers) if header in self.shared]
        headings = []
        for line in self.cells:
            said = [f"{self.headers[k]} = {line[k]}" for k in shared[1:] if line[k] != MISSING]
            headings.append(", ".join([line[shared[0]], *said]) if shared else "")
        return self.columns([k for k in range(len(self.headers)) if k not in shared]), headings


def assignments(values: Mapping[str, object]) -> str:
    """As in "cond_A=1e6 definite=true"."""
    return " ".join(f"{name}={spelled(value)}" for name, value in values.items())


def settings(row: Row) -> str:
    """The recipe's settings, or else the family's parameters."""
    return recipe(row) or assignments(row.parameters)


def recipe(row: Row) -> str:
    return " ".join(f"{key}={value}" for key, value in row.settings.items())


def problem_label(row: Row) -> str:
    label = f"{row.matrix} {settings(row)}".strip()
    return f"{label} ({STAND_IN} for {row.paper.matrix})" if row.inference and row.paper else label


def explanations(outcome: Outcome) -> Iterator[str]:
    """Of what would otherwise look like a fault."""
    if any(0 < (row.solution_error or 0) < EPS**1.5 for row in outcome.rows):
        yield "An error far under 1e-16 is an exact answer, except for a tiny value in place of 0."
    if outcome.has_stand_ins:
        yield STAND_IN_NOTE


def busy_notes(outcome: Outcome) -> list[str]:
    if not (count := sum(bool(row.busy) for row in outcome.rows)):
        return []
    return [
        f"The machine was busy during {count:,} of the {counted(len(outcome.rows), 'row')}. Their "
        "times are unreliable, and no verdict rests on them."
    ]


def kind_of_point(minimizer: bool, least_squares: bool) -> str:
    """The closest fit to a system without a solution is no minimizer either, convex or not."""
    if minimizer:
        return "x is a minimizer"
    return ("" if least_squares else "the problem is not convex, so ") + "x is not a minimizer"


def remarks(row: Row) -> list[str]:
    """What a row has to say beyond its figures."""
    if not row.solved:
        return [f"{row.status}: {row.message}"]
    said = []
    if row.path:
        said.append(f"{row.path} path")
    if row.error_bound is not None:
        said.append(f"error bound {scientific(row.error_bound)}")
    if row.inertia:
        said.append("inertia {} positive, {} negative, {} zero".format(*row.inertia))
    if row.minimizer is not None:
        said.append(kind_of_point(row.minimizer, row.least_squares))
    if row.objective is not None:
        said.append(f"objective {row.objective:.10g}")
    return said


def reference_notes(rows: list[Row]) -> list[str]:
    """One note for the run, if some errors are measured against a method's answer."""
    measured = [row for row in rows if row.reference not in (None, "true")]
    if not measured:
        return []
    where = ""
    if any(row.reference == "true" for row in rows):
        where = " for " + ", ".join(dict.fromkeys(row.matrix for row in measured))
    note = (
        f"No true solution is known{where}, so solution errors are measured against "
        f"{measured[0].reference}'s answer."
    )
    if any(row.status == "singular" for row in measured):
        note += " A singular system has other solutions too, so judge it by the residual error."
    return [note]


def rows_table(outcome: Outcome) -> Table:
    headers = ["matrix", "n", "m", "seed", "method", "solution error", "residual error", "rank"]
    headers += ["seconds", "operations", "condition", "remarks"]
    cells = [
        [
            problem_label(row),
            *map(plain, (row.n, row.m, row.seed, outcome.label(row))),
            scientific(row.solution_error),
            scientific(row.residual_error),
            plain(row.rank),
            score(row.seconds, ".2f" if outcome.is_published else ".4f"),
            score(row.operations, ".2e"),
            scientific(row.condition),
            "; ".join(remarks(row)),
        ]
        for row in outcome.rows
    ]
    notes = [PUBLISHED_NOTE] if outcome.is_published else reference_notes(outcome.rows)
    notes += [*explanations(outcome), *busy_notes(outcome)]
    shared = ("matrix", "n", "m", "seed", "condition")
    table = Table("rows", "Rows", headers, "lrrrlrrrrrrl", cells, notes, shared)
    blank = {"operations": MISSING, "remarks": ""}
    return table.columns(
        [k for k, header in enumerate(headers) if any(c[k] != blank.get(header) for c in cells)]
    )


def win_cells(table: WinTable, i: int) -> list[str]:
    """Method i against each method, and then its total."""
    cells = [
        wins_and_ties(table.wins[i][k], table.ties[i][k]) if table.played(i, k) else MISSING
        for k in range(len(table.methods))
    ]
    cells[i] = ""
    total = wins_and_ties(sum(table.wins[i]), sum(table.ties[i]))
    return [*cells, MISSING if table.rate(i) is None else total]


def win_title(name: str, table: WinTable) -> str:
    return f"{name.capitalize()} error: wins/ties on {counted(table.problems, 'KKT system')}"


def wins_table(name: str, table: WinTable) -> Table:
    cells = [[method, *win_cells(table, i)] for i, method in enumerate(table.methods)]
    headers, align = ["", *table.methods, "total"], "l" + "r" * (len(cells) + 1)
    return Table(f"wins-{name}", win_title(name, table), headers, align, cells, [WINS_LEGEND])


def seed_tables(outcome: Outcome) -> list[Table]:
    if not outcome.has_seeds:
        return []
    headers = ["matrix", "n", "m", "method", "seeds", "failed"]
    headers += ["solution error", "range", "residual error", "range", "seconds", "range"]
    cells = [
        [
            problem_label(each.first),
            *map(plain, (each.first.n, each.first.m, outcome.label(each.first))),
            *map(plain, (each.seeds, each.failures)),
            *median_and_range(each.solution_error),
            *median_and_range(each.residual_error),
            *median_and_range(each.seconds, ".3f"),
        ]
        for each in outcome.summaries
    ]
    tables = list(outcome.tables.values())
    rates = [
        [method, *(score(table.rate(i), ".0%") for table in tables)]
        for i, method in enumerate(tables[0].methods)
    ]
    title, shared = "Medians and ranges over the seeds", ("matrix", "n", "m", "seeds")
    return [
        Table("medians", title, headers, "lrrlrrrrrrrr", cells, shared=shared),
        Table(
            "win-rates",
            "Win rates: the share of its pairwise contests that each method won",
            ["method", "solution error", "residual error"],
            "lrr",
            rates,
        ),
    ]
