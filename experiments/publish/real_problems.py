"""Run every method on the Maros–Mészáros .mat files in FOLDER, and write docs/verdict.md."""

from collections import Counter
from pathlib import Path

import click
import pages

from abskkt import files
from abskkt.api.table import PAPER_METHODS
from abskkt.report import sections
from abskkt.report.text import markdown
from abskkt.study.environment import describe
from abskkt.study.judge.wins import win_table
from abskkt.study.outcome import Outcome

POOR = 0.01


def order(path: Path) -> int:
    system = files.read_problem(path, equalities_only=True).system
    return system.n + system.m


def block(outcome: Outcome, largest: int) -> str:
    rows = outcome.rows
    names = ", ".join(dict.fromkeys(row.matrix for row in rows))
    parts = [f"The files with n + m ≤ {largest:,}: {names}."]
    if unsolvable := dict.fromkeys(row.matrix for row in rows if row.no_solution):
        parts[0] += f" Without a solution, and not counted: {', '.join(unsolvable)}."
    parts[0] += f" Measured with {describe(rows[0].environment)}."
    six = [row for row in rows if row.method in PAPER_METHODS]
    tables = {"residual": outcome.tables["residual"], "solution": win_table(six, "solution_error")}
    for name, table in tables.items():
        wins = sections.wins_table(name, table)
        parts += [f"{wins.title}:", markdown.body(wins)]
    failed = Counter(row.method for row in rows if not row.solved and not row.no_solution)
    counts = ", ".join(f"{method} on {count}" for method, count in failed.most_common())
    poor = ", ".join(
        f"{row.method} on {row.matrix}" for row in rows if (row.residual_error or 0) > POOR
    )
    parts.append(f"No answer: {counts or 'none'}. A residual error over {POOR}: {poor or 'none'}.")
    return "\n\n".join(parts)


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--largest", default=5000, show_default=True, help="Leave out a larger n + m.")
@click.option("--saved", type=click.Path(dir_okay=False, path_type=Path), default="out/real.jsonl")
@pages.root_option
def main(folder: Path, largest: int, saved: Path, root: Path) -> None:
    page = root / "docs" / "verdict.md"
    pages.filled(page, {"real": ""})
    paths = [path for path in sorted(folder.glob("*.mat")) if order(path) <= largest]
    if not paths:
        raise click.ClickException(f"{folder} has no .mat file with n + m ≤ {largest}")
    saved.parent.mkdir(parents=True, exist_ok=True)
    options = ("--equalities-only", "--method", "all", "--no-condition", "--results", saved)
    pages.fill(page, {"real": block(Outcome(pages.compare(*paths, *options)), largest)})


if __name__ == "__main__":
    main()
