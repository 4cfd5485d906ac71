"""The tables of a report as cells of plain text, for any format to lay out."""

from dataclasses import dataclass, field

from abskkt.report.numbers import MISSING, median_and_range, plain, scientific, score, wins_and_ties
from abskkt.study.claims import Claim
from abskkt.study.grouping import with_distinct_methods
from abskkt.study.outcome import Outcome
from abskkt.study.published import CITATION, NOT_AS_DESCRIBED
from abskkt.study.rows import MEASURES, Row
from abskkt.study.versus import FACTORS, Pair, Versus
from abskkt.study.wins import WinTable

PUBLISHED_NOTE = f"These figures are as published in {CITATION}; nothing was computed."
REFERENCE_NOTE = "No true solution is known, so solution errors are measured against auto's answer."
STAND_IN = "inferred stand-in"


@dataclass(frozen=True)
class Table:
    title: str
    headers: list[str]
    align: str  # "l" or "r" for each column
    cells: list[list[str]]
    notes: list[str] = field(default_factory=list)


def settings(row: Row) -> str:
    return " ".join(f"{key}={value}" for key, value in row.settings.items())


def problem_label(row: Row) -> str:
    label = f"{row.matrix} {settings(row)}".strip()
    return f"{label} ({STAND_IN} for {row.paper.matrix})" if row.inference and row.paper else label


def remarks(row: Row) -> list[str]:
    """What a row has to say beyond its figures."""
    said = [f"{row.status}: {row.message}"] if not row.solved else []
    if row.inertia:
        said += [
            f"{row.path} path",
            f"error bound {scientific(row.error_bound)}",
            "inertia {} positive, {} negative, {} zero".format(*row.inertia),
            f"x is {'a' if row.minimizer else 'not a'} minimizer",
        ]
    if row.objective is not None:
        said.append(f"objective {row.objective:.10g}")
    return said


def rows_table(outcome: Outcome) -> Table:
    headers = [
        "matrix",
        "n",
        "m",
        "seed",
        "method",
        "solution error",
        "residual error",
        "rank",
        "seconds",
        "condition",
        "remarks",
    ]
    cells = [
        [
            problem_label(row),
            *map(plain, (row.n, row.m, row.seed, row.method)),
            scientific(row.solution_error) + " (against auto)" * (row.reference == "auto"),
            scientific(row.residual_error),
            plain(row.rank),
            score(row.seconds, ".2f" if outcome.is_published else ".4f"),
            scientific(row.condition),
            "; ".join(remarks(row)),
        ]
        for row in outcome.labelled
    ]
    columns = len(headers) - (not any(line[-1] for line in cells))
    notes = [PUBLISHED_NOTE] * outcome.is_published
    return Table(
        "Rows",
        headers[:columns],
        "lrrrlrrrrrl"[:columns],
        [line[:columns] for line in cells],
        notes,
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
    systems = "KKT system" + "s" * (table.problems != 1)
    return f"{name.capitalize()} error: wins/ties on {table.problems} {systems}"


def wins_table(name: str, table: WinTable) -> Table:
    cells = [[method, *win_cells(table, i)] for i, method in enumerate(table.methods)]
    return Table(
        win_title(name, table), ["", *table.methods, "total"], "l" + "r" * (len(cells) + 1), cells
    )


def seed_tables(outcome: Outcome) -> list[Table]:
    if not outcome.has_seeds:
        return []
    headers = [
        "matrix",
        "n",
        "m",
        "method",
        "seeds",
        "failed",
        "solution error",
        "range",
        "residual error",
        "range",
        "seconds",
        "range",
    ]
    cells = [
        [
            problem_label(each.first),
            *map(plain, (each.first.n, each.first.m, each.first.method, each.seeds, each.failures)),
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
    return [
        Table("Medians and ranges over the seeds", headers, "lrrlrrrrrrrr", cells),
        Table(
            "Win rates: the share of its pairwise contests that each method won",
            ["method", "solution error", "residual error"],
            "lrr",
            rates,
        ),
    ]


def versus_tables(outcome: Outcome) -> list[Table]:
    versus = outcome.versus
    if outcome.is_published or not versus.pairs:
        return []
    beside = (
        [_wins_beside(name, versus) for name in MEASURES]
        if len(versus.tables["solution"].methods) > 1
        else []
    )
    return [_pairs_table(versus), *beside, agreement_table(versus)]


def agreement_table(versus: Versus) -> Table:
    cells = [
        [f"{name} error", *(f"{counts[factor]} of {len(versus.pairs)}" for factor in FACTORS)]
        for name, counts in versus.agreement().items()
    ]
    headers = ["", *(f"within a factor of {factor}" for factor in FACTORS)]
    return Table(
        "Rows that agree with the paper's", headers, "lrr", cells, pair_notes(versus.pairs)
    )


def pair_notes(pairs: list[Pair]) -> list[str]:
    rows = [(pair.ours.first, pair.published) for pair in pairs]
    notes = [
        f"* {theirs.matrix}: an inference, {ours.matrix} {settings(ours)}: {ours.inference}."
        for ours, theirs in rows
        if ours.inference
    ]
    if any(map(is_not_as_described, pairs)):
        notes.append(
            "† As described, this problem is far better conditioned than the paper shows; "
            "experiments/calibrated.toml has a stand-in."
        )
    if any((ours.n, ours.m) != (theirs.n, theirs.m) for ours, theirs in rows):
        notes.append("Our problems were scaled; the paper's figures are for its own sizes.")
    return list(dict.fromkeys(notes))


def is_not_as_described(pair: Pair) -> bool:
    ours = pair.ours.first
    return (
        ours.matrix in NOT_AS_DESCRIBED
        and not ours.inference
        and ours.engine != pair.published.engine
    )


def _pairs_table(versus: Versus) -> Table:
    headers = [
        "matrix",
        "n",
        "m",
        "method",
        "solution: paper",
        "ours",
        "residual: paper",
        "ours",
        "rank: paper",
        "ours",
        "time: paper",
        "ours",
    ]
    labelled = with_distinct_methods([pair.ours.first for pair in versus.pairs])
    cells = [
        [
            pair.published.matrix + ("*" if row.inference else "†" * is_not_as_described(pair)),
            *map(plain, (row.n, row.m, row.method)),
            *(score(error) for measure in MEASURES.values() for error in pair.errors(measure)),
            *map(plain, (pair.published.rank, pair.ours.rank)),
            *(score(ratio, ".2f") for ratio in (pair.published_time, pair.our_time)),
        ]
        for pair, row in zip(versus.pairs, labelled, strict=True)
    ]
    notes = [
        "Times are ratios to that of lu lapack. Ours are medians over the seeds.",
        *pair_notes(versus.pairs),
    ]
    return Table("The published rows beside ours", headers, "lrrlrrrrrrrr", cells, notes)


def _wins_beside(name: str, versus: Versus) -> Table:
    ours, theirs = versus.tables[name], versus.published_tables[name]
    # Saved rows may have a method on both engines; each is set beside the one published method.
    twins = [theirs.methods.index(method.partition(" (")[0]) for method in ours.methods]
    cells = []
    for i, method in enumerate(ours.methods):
        published = win_cells(theirs, twins[i])
        cells += [
            [method, "paper", *(published[k] for k in [*twins, -1])],
            ["", "ours", *win_cells(ours, i)],
        ]
    title = f"{name.capitalize()} error: the paper's wins/ties on {theirs.problems} systems"
    title += f" beside ours on {ours.problems}"
    return Table(title, ["", "", *ours.methods, "total"], "ll" + "r" * (len(twins) + 1), cells)


def verdict_groups(outcome: Outcome) -> dict[str, list[Claim]]:
    """The claims under a title for each engine."""
    groups: dict[str, list[Claim]] = {}
    stand_ins = any(row.inference for row in outcome.rows)
    for claim in outcome.claims:
        basis = "its own published rows" if outcome.is_published else f"the {claim.engine} engine"
        title = f"The paper's conclusions, judged on {basis}" + f", with {STAND_IN}s" * stand_ins
        title += ", on problems other than its own" * (not any(row.paper for row in outcome.rows))
        groups.setdefault(title, []).append(claim)
    return groups


def verdict_tables(outcome: Outcome) -> list[Table]:
    return [
        Table(
            title,
            ["id", "conclusion", "verdict", "evidence", "rule"],
            "lllll",
            [[c.id, c.claim, c.verdict, c.evidence, c.rule] for c in claims],
        )
        for title, claims in verdict_groups(outcome).items()
    ]


def all_tables(outcome: Outcome) -> list[Table]:
    tables = [rows_table(outcome)]
    if outcome.show_tables:
        tables += [wins_table(*named) for named in outcome.tables.items()]
    tables += seed_tables(outcome)
    if outcome.show_paper:
        tables += [*versus_tables(outcome), *verdict_tables(outcome)]
    return tables
