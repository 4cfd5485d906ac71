"""What `compare` shows and writes, once it has its rows."""

import shlex
import sys
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from abskkt.cli.options import PATH, choice, file_option

if TYPE_CHECKING:
    from abskkt.study.outcome import Outcome

# Those that set our results beside the paper's, and then all the others.
PAPER_TABLES = (
    *("verdicts", "evidence", "rules", "agreement", "published-rows", "conditions"),
    *("shares-solution", "shares-residual", "rates"),
)
TABLES = (
    *("rows", "wins-solution", "wins-residual", "medians", "win-rates"),
    *("sweep-solution", "sweep-x", "sweep-y", "sweep-seconds", "check", "baseline", "old-and-new"),
    *PAPER_TABLES,
)

options = [
    click.option(
        "--table",
        type=choice(*TABLES),
        metavar="NAME",
        help="Print one table alone, such as verdicts, evidence, rows or wins-solution.",
    ),
    click.option(
        "-q",
        "--quiet",
        is_flag=True,
        help="Print only the faults that the checks find, and a closing line.",
    ),
    click.option(
        "--versus-paper",
        is_flag=True,
        help="Set the results beside the paper's, and say whether its claims hold.",
    ),
    file_option("--report", "Write an HTML report. Needs the extra 'plot'."),
    click.option(
        "--figures",
        type=PATH,
        metavar="FOLDER",
        help="Write each figure of the report as PDF and SVG. Needs the extra 'plot'.",
    ),
]


class Wanted(NamedTuple):
    quiet: bool
    versus_paper: bool
    report: Path | None
    figures: Path | None
    table: str | None


def take_options(given: dict[str, Any], format_name: str) -> Wanted:
    """Take these options out of `given`, and refuse now what would fail after the work."""
    wanted = Wanted(*map(given.pop, Wanted._fields))
    if wanted.quiet and format_name == "csv":
        raise click.UsageError("--quiet leaves out the rows, which are all that CSV holds")
    if wanted.table and (wanted.quiet or format_name in ("json", "csv")):
        other = "--quiet" if wanted.quiet else f"--format {format_name}"
        raise click.UsageError(f"--table cannot be combined with {other}")
    if wanted.report:
        _check_report(wanted.report)
    if wanted.figures:
        _check_drawing("--figures", wanted.figures, folder=True)
    return wanted._replace(versus_paper=wanted.versus_paper or wanted.table in PAPER_TABLES)


def show(outcome: "Outcome", format_name: str, wanted: Wanted) -> None:
    from abskkt.cli import terminal
    from abskkt.core.atomic import atomic_file

    quiet, versus_paper, report, figures, table = wanted
    drawn, left_out = 0, list[str]()
    try:
        if report:
            from abskkt.report.html import page

            text = page.render(outcome, shlex.join(["abskkt", *sys.argv[1:]]))
            with atomic_file(report) as file:
                file.write(text.encode())
        if figures:
            from abskkt.report.html.plots import write_figures

            drawn = write_figures(outcome, figures, left_out)
    finally:  # neither a full disk nor a closed pipe may cost both the rows and the report
        terminal.show(outcome, format_name, is_quiet=quiet, table=table)
    if quiet:
        return
    if versus_paper and format_name == "csv":
        terminal.tell("CSV holds the rows alone; every other --format has the verdicts.")
    if report:
        terminal.tell(f"Wrote the report to {report}")
    if figures and drawn:
        terminal.tell(f"Wrote the figures to {figures}, as PDF and SVG, with captions.txt")
    elif figures:
        terminal.warn("no figure can be drawn from these rows")
    for note in left_out:
        terminal.tell(note)


def _check_report(report: Path) -> None:
    if report.suffix.lower() not in (".html", ".htm"):
        raise click.UsageError(f"--report needs a name that ends in .html, not {report}")
    _check_drawing("--report", report)


def _check_drawing(option: str, path: Path, *, folder: bool = False) -> None:
    from abskkt.core.atomic import require_writable
    from abskkt.errors import missing_extra

    try:
        import_module("abskkt.report.html.page")
        import_module("abskkt.report.html.plots")
    except ImportError:
        raise missing_extra(option, "plot") from None
    require_writable(path, folder=folder)
