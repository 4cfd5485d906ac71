"""Results go to stdout; progress and warnings to stderr. A pipe gets plain text."""

import os
import sys
from collections.abc import Iterable, Iterator

import click

from abskkt.core.names import printable
from abskkt.report import formats, quiet
from abskkt.report.text import appendix, columns
from abskkt.study.outcome import Outcome
from abskkt.study.rows import Row

FAULT = 3


def tell(message: str) -> None:
    """A log gets one line for each message; a terminal gets it broken between words."""
    lines = columns.wrap(message) if sys.stderr.isatty() else [printable(message)]
    print(*lines, sep="\n", file=sys.stderr, flush=True)  # click.echo would garble a progress bar


def warn(message: str) -> None:
    tell(f"Warning: {message}")


def write(text: str, *, err: bool = False) -> None:
    """Flushed at once."""
    click.echo(text, nl=False, err=err)


def reserve_stdout() -> None:
    """From now on, what compiled code or a subprocess prints goes to stderr, even at exit."""
    if (stream := sys.__stdout__) and sys.stdout is stream and sys.stderr:
        stream.flush()
        sys.stdout = open(os.dup(1), "w", encoding=stream.encoding, errors=stream.errors)  # noqa: SIM115
        os.dup2(2, 1)


def _has_colour() -> bool:
    environ = os.environ
    return sys.stdout.isatty() and not environ.get("NO_COLOR") and environ.get("TERM") != "dumb"


def rendered(outcome: Outcome, format_name: str, *, is_quiet: bool = False) -> str:
    render = quiet.render if is_quiet else formats.render
    return render(outcome, format_name, colour=_has_colour())


def show(
    outcome: Outcome, format_name: str, *, is_quiet: bool = False, table: str | None = None
) -> None:
    if table:
        write(formats.render_table(outcome, table, format_name, colour=_has_colour()))
    else:
        write(rendered(outcome, format_name, is_quiet=is_quiet))
    for message in outcome.warnings():
        warn(message)


def conclude(outcome: Outcome, *, is_shown: bool) -> None:
    """End with status 3 on a fault. If the output went to a file, the log must still say why."""
    if not is_shown:
        write(appendix.findings(outcome), err=True)
    if outcome.faults:
        raise click.exceptions.Exit(FAULT)


def progress(rows: Iterable[Row], missing: int, total: int) -> Iterator[Row]:
    if missing < total:
        tell(f"{total - missing} of {total} rows are already saved.")
    if not sys.stderr.isatty():
        yield from rows
        return
    from rich import progress as rich
    from rich.console import Console

    columns = (
        rich.BarColumn(),
        rich.MofNCompleteColumn(),
        rich.TimeElapsedColumn(),
        rich.TextColumn("{task.description}", markup=False),
    )
    # Redrawn only between runs: a drawing thread would disturb the times.
    with rich.Progress(
        *columns, console=Console(stderr=True), transient=True, auto_refresh=False
    ) as bar:
        task = bar.add_task("", total=total, completed=total - missing)
        for row in rows:
            done = printable(f"{row.matrix} {row.n} × {row.m}, {row.method}")
            bar.update(task, advance=1, description=done, refresh=True)
            yield row
