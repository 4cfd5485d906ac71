"""Rewrite the verdicts and figures in README.md and docs/ from the rows in experiments/results/.

Nothing is solved.
"""

import statistics
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import click
import pages
import stored
from stored import BLOCKED, DESCRIBED, RUNS, STAND_INS

from abskkt.report import beside, sentences, verdicts
from abskkt.report.sections import Table, busy_notes
from abskkt.report.text import markdown
from abskkt.study.environment import describe
from abskkt.study.grouping import group
from abskkt.study.judge.published import NOT_AS_DESCRIBED, published_rows
from abskkt.study.judge.versus import FACTORS, versus_paper
from abskkt.study.outcome import Outcome
from abskkt.study.rows import Row

CONDITION_SEEDS = 3  # on these every problem has its condition numbers
TITLES = {DESCRIBED: "As described", STAND_INS: "With stand-ins", BLOCKED: "Stand-ins, `blocked`"}
# For each file in docs/, the rows that it is drawn from and the name of their figure.
FIGURES = {
    "agreement.svg": (STAND_INS, "agreement-solution"),
    "operations.svg": (STAND_INS, "times-vs-operations"),
    "error-vs-cond-a.svg": ("cond-a", "error-vs-condition"),
    "error-vs-cond-b.svg": ("cond-b", "error-vs-condition"),
    "error-vs-i4.svg": ("i4", "error-vs-i4-1"),
}

Outcomes = dict[str, Outcome]  # by the name of the run or study; "all" has the three runs together


def together(rows: stored.Rows) -> list[Row]:
    """The three runs, as `abskkt compare experiments/results/*.gz` reads them."""
    return list({row.run_key: row for name in RUNS for row in rows[name]}.values())


def _grid(table: Table) -> str:
    """Our own words need no escaping."""
    headers = [header.capitalize() for header in table.headers]
    return "\n\n".join([pages.grid(headers, table.cells), *table.notes])


def found(outcomes: Outcomes) -> str:
    conclusions = outcomes["all"].conclusions
    lines = []
    for number, topic in enumerate(sentences.TOPICS, 1):
        label, why = sentences.of_topic(topic, conclusions)
        lines.append([f"{number}. {topic.statement}", f"**{label.capitalize()}.** {why}"])
    return pages.grid(["The paper concludes", "We find"], lines)


def claims(outcomes: Outcomes) -> str:
    return _grid(verdicts.conclusions_table(outcomes["all"]))


def reproduced(outcomes: Outcomes) -> str:
    described, inferred = outcomes[DESCRIBED].versus, outcomes[STAND_INS].versus
    misses = [pair for pair in described.pairs if not pair.agrees("solution_error", 100)]
    tame = sum(pair.published.matrix in NOT_AS_DESCRIBED for pair in misses)
    ours, better = (versus.agreement()["solution"][100] for versus in (described, inferred))
    return (
        f"Of the paper's {len(described.pairs)} solution errors, we match {ours} to within a "
        f"factor of 100. Of the misses, {tame} are on nine problems that its text makes far easier "
        f"than its figures show. With matrices inferred from those figures, we match {better}. "
        f"Ours are medians over {outcomes[DESCRIBED].seeds} seeds."
    )


def run(outcomes: Outcomes) -> str:
    whole = outcomes["all"]
    scale = f", at scale {whole.scale:.2g}" if whole.scale != 1 else ""
    said = f"Measured over {whole.seeds} seeds{scale}, with {describe(whole.environments[0])}."
    return " ".join([said, *busy_notes(whole)])


def evidence(outcomes: Outcomes) -> str:
    return _grid(verdicts.evidence_table(outcomes["all"].conclusions))


def rules(_: Outcomes) -> str:
    return _grid(verdicts.rules_table())


def rates(outcomes: Outcomes) -> str:
    return markdown.body(beside.rates_table(outcomes[STAND_INS]))


def agreement(outcomes: Outcomes) -> str:
    lines = []
    for run_name, title in TITLES.items():
        seeds = group(outcomes[run_name].rows, lambda row: row.seed).values()
        alone = [versus_paper(rows).agreement() for rows in seeds]
        cells = []
        for name, counts in outcomes[run_name].versus.agreement().items():
            for factor, count in counts.items():
                each = [of_seed[name][factor] for of_seed in alone]
                cells.append(f"{count} ({min(each)}–{max(each)})")
        lines.append([title, *cells])
    headers = [
        f"{name} error, {factor}×" for name in ("Solution", "Residual") for factor in FACTORS
    ]
    misses = Counter(
        pair.published.matrix
        for pair in outcomes[STAND_INS].versus.pairs
        if not pair.agrees("solution_error", 100)
    )
    families = ", ".join(f"{count} of {matrix}" for matrix, count in misses.most_common())
    return (
        f"{pages.grid(['', *headers], lines)}\n\nWith stand-ins, the solution errors that miss by "
        f"a factor of over 100 are: {families or 'none'}."
    )


def conditions(outcomes: Outcomes) -> str:
    printed = {row.paper: row.condition or 0 for row in published_rows()}
    early = [row for row in outcomes[STAND_INS].rows if (row.seed or 0) < CONDITION_SEEDS]
    lines: dict[str, list[str]] = {}
    shapes = dict.fromkeys(f"({row.n}, {row.m})" for row in early)
    for paper, own in group(early, lambda row: row.paper).items():
        assert paper
        ours = (
            statistics.median(getattr(row, name) for row in own)
            for name in ("paper_condition", "condition")
        )
        label = paper.matrix + (", stand-in" if own[0].inference else "")
        lines.setdefault(label, [label]).append(
            " / ".join(f"{figure:.1e}" for figure in (printed[paper], *ours))
        )
    seeds = len({row.seed for row in early})
    return (
        f"Each cell has the printed figure / `paper_condition` / κ₂. Ours are medians of {seeds} "
        f"seeds.\n\n{pages.grid(['', *shapes], list(lines.values()))}"
    )


def x_and_y(outcomes: Outcomes) -> str:
    outcome = outcomes["x-and-y"]
    lines = [
        [f"{matrix}, {block}", *(f"{getattr(each, f'{block}_error').median:.1e}" for each in own)]
        for matrix, own in group(outcome.summaries, lambda each: each.first.matrix).items()
        for block in "xy"
    ]
    return pages.grid(["Median error", *outcome.labels.values()], lines)


def ranks(outcomes: Outcomes) -> str:
    rows = outcomes["ranks"].rows
    shapes = dict.fromkeys(f"({row.n}, {row.m})" for row in rows)
    by_method = group(rows, lambda row: row.method)
    lines = [[method, *(str(row.rank) for row in own)] for method, own in by_method.items()]
    return pages.grid(["Rank found on IDF2 at (n, m)", *shapes], lines)


BLOCKS: dict[str, dict[str, Callable[[Outcomes], str]]] = {
    "README.md": {"found": found, "verdict": claims, "reproduced": reproduced},
    "docs/verdict.md": {
        "verdict": claims,
        "run": run,
        "rules": rules,
        "evidence": evidence,
        "rates": rates,
        "agreement": agreement,
    },
    "docs/departures.md": {"conditions": conditions},
    "docs/beyond.md": {"x-and-y": x_and_y, "ranks": ranks},
}


def texts(root: Path, rows: stored.Rows) -> dict[Path, str]:
    """Each page as the rows would have it."""
    outcomes = {name: Outcome(own) for name, own in (rows | {"all": together(rows)}).items()}
    return {
        root / page: pages.filled(root / page, {name: make(outcomes) for name, make in own.items()})
        for page, own in BLOCKS.items()
    }


def rebuild(root: Path, rows: stored.Rows) -> None:
    from abskkt.report.html import plots  # the texts alone need no matplotlib

    for path, text in texts(root, rows).items():
        pages.write(path, text.encode())
    for file, (name, figure) in FIGURES.items():
        drawn = {
            plot.name: plot for part in plots.draw(Outcome(rows[name])).values() for plot in part
        }
        pages.write(root / "docs" / file, drawn[figure].image("svg"))


@click.command(help=__doc__)
@pages.root_option
def main(root: Path) -> None:
    rebuild(root, stored.read(root))


if __name__ == "__main__":
    main()
