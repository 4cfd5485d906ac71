"""What `compare` shows and writes, once it has its rows."""

import shlex
import sys
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from abskkt.cli.options import file_option, together

if TYPE_CHECKING:
    from abskkt.study.rows import Row

options = together(
    click.option(
        "--versus-paper", is_flag=True, help="Compare with the paper, and judge its conclusions."
    ),
    file_option("--report", "Write an HTML report. Needs the extra 'plot'."),
)


class Wanted(NamedTuple):
    versus_paper: bool
    report: Path | None


def take_options(given: dict[str, Any]) -> Wanted:
    """Take these options out of `given`, and refuse now what would fail after the work."""
    wanted = Wanted(*map(given.pop, Wanted._fields))
    if wanted.report:
        _check_report(wanted.report)
    return wanted


def show(rows: "list[Row]", format_name: str, wanted: Wanted) -> None:
    from abskkt.atomic import atomic_file
    from abskkt.cli import terminal
    from abskkt.study.outcome import Outcome

    versus_paper, report = wanted
    outcome = Outcome(rows, show_paper=versus_paper)
    try:
        if report:
            from abskkt.report import page

            text = page.render(outcome, shlex.join(["abskkt", *sys.argv[1:]]))
            with atomic_file(report) as file:
                file.write(text.encode())
    finally:  # neither a full disk nor a closed pipe may cost both the rows and the report
        terminal.show(outcome, format_name)
    if versus_paper and format_name == "csv":
        terminal.tell("CSV holds the rows alone; every other --format has the verdicts.")
    if report:
        terminal.tell(f"Wrote the report to {report}")


def _check_report(report: Path) -> None:
    from abskkt.atomic import require_writable
    from abskkt.errors import missing_extra

    if report.suffix.lower() not in (".html", ".htm"):
        raise click.UsageError(f"--report needs a name that ends in .html, not {report}")
    try:
        import_module("abskkt.report.plots")
    except ImportError:
        raise missing_extra("--report", "plot") from None
    require_writable(report)
