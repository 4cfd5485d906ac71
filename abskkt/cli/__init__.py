"""The command line. Commands import the numerical code only once they run, so help is instant."""

import errno
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

import click

from abskkt.cli.compare import compare
from abskkt.cli.generate import generate
from abskkt.cli.solve import solve
from abskkt.version import __version__

DONE, NO_ANSWER, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 80})
@click.version_option(__version__, prog_name="abskkt")
def commands() -> None:
    """Compare three ABS methods with three LAPACK methods on KKT systems, as Bodon, Del Popolo,
    Luksan and Spedicato did in 2001. You can also test your own method, or solve your own system.

    \b
    A KKT system is [[B, A'], [A, -C]] [x; y] = [b; c].

    \b
    Examples:
      abskkt compare --all --versus-paper            the paper's tables, judged
      abskkt solve --matrix IR500R --n 1000 --m 900  six methods, one problem
      abskkt solve system.npz                        your own system
      abskkt compare --stress --check --quiet        a quick test for CI
      abskkt compare --all --method all --method mine.py:solve
      abskkt compare --matrix IR500R --n 200 --m 100 --i4 0:20:2
      abskkt generate --matrix RR100 --n 50 --m 20 -o problem.npz

    \b
    Exit status:
      0  done
      1  there is no solution, or the output could not be written
      2  bad input
      3  --check or --baseline found a fault

    \b
    Shell completion (for zsh, write zsh_source):
      eval "$(_ABSKKT_COMPLETE=bash_source abskkt)"
    """


for command in (generate, solve, compare):
    commands.add_command(command)


def main() -> NoReturn:
    _prepare_streams()
    try:
        sys.exit(_run(sys.argv[1:]))
    except (KeyboardInterrupt, click.Abort):
        click.echo("Interrupted.", err=True)
        sys.exit(INTERRUPTED)


def _prepare_streams() -> None:
    """A file or a pipe gets UTF-8, whatever the locale. A terminal keeps its own encoding."""
    # Python sets a closed stream to None. Writing results must then fail, but not warning.
    for name, number, mode in (("stdout", 1, os.O_RDONLY), ("stderr", 2, os.O_WRONLY)):
        if getattr(sys, name) is None:
            os.dup2(os.open(os.devnull, mode), number)
            os.set_inheritable(number, True)
            setattr(sys, name, open(number, "w", encoding="utf-8", closefd=False))  # noqa: SIM115
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a console without κ or ᵀ must not crash the run
            encoding = None if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def _run(arguments: list[str]) -> int:
    try:
        with _showing_log():
            status = commands.main(arguments or ["--help"], "abskkt", standalone_mode=False)
    except click.Abort:
        raise
    except Exception as error:
        return _explain(error)
    return status or DONE


class _Teller(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        from abskkt.cli import terminal

        terminal.tell(record.getMessage())


@contextmanager
def _showing_log() -> Iterator[None]:
    """A solver logs a line before a step that will take long."""
    logger, handler = logging.getLogger("abskkt"), _Teller()
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def _explain(error: Exception) -> int:
    """One line and an exit status for what is the user's to mend; anything else is our bug."""
    from numpy.linalg import LinAlgError

    from abskkt.core.names import printable
    from abskkt.errors import InputError, OutputError, WorkerError

    message, status = str(error), NO_ANSWER
    if isinstance(error, click.ClickException):
        message, status = error.format_message(), error.exit_code
    elif isinstance(error, InputError):
        status = BAD_INPUT
    elif isinstance(error, MemoryError):
        message, status = "out of memory: the problem is too large for this machine", BAD_INPUT
    elif isinstance(error, OSError) and not isinstance(error, OutputError):
        if error.errno == errno.EBADF:
            message = "cannot write the output: stdout is closed"
        # If it was stdout that failed, Python's last flush would complain again.
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    elif not isinstance(error, LinAlgError | OutputError | WorkerError):
        raise error
    click.echo(f"Error: {printable(message)}", err=True)
    return status
