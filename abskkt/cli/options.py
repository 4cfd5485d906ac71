"""Options that more than one command takes."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

Command = TypeVar("Command", bound=Callable[..., Any])

PATH = click.Path(path_type=Path)


def together(*decorators: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def choice(*names: str) -> "click.Choice[str]":
    return click.Choice(names, case_sensitive=False)


def file_option(name: str, text: str, *aliases: str) -> Callable[[Command], Command]:
    return click.option(name, *aliases, type=PATH, metavar="FILE", help=text)


test_problem = together(
    click.option("--matrix", metavar="NAME",
                 help="IR500, IR500R, IR500C, IR500S, IR500B, RR100, IDF1, IDF2, IDF3, IR50, "
                      "or another of the same pattern, such as RR10C."),
    click.option("--n", type=int, help="Unknowns: the order of B."),
    click.option("--m", type=int, help="Constraints: the rows of A."),
    click.option("--i1", type=int, help="With a suffix R, C, S or B: the row to copy, from 1."),
    click.option("--i2", type=int, help="The row to copy it to."),
    click.option("--i3", type=int, help="The column in which the two differ."),
    click.option("--i4", type=int, help="They differ by 2^-i4.  [default: 11; 7 for the suffix B]"),
    click.option("--i4b", type=int, help="The same for the matrix B alone.  [default: i4]"),
    click.option("--rank", type=int, help="Repeat rows of A down to this rank."),
)  # fmt: skip

seed = click.option(
    "--seed", type=int, help="The seed of every problem.  [default: the spec's, or 0]"
)
scale = click.option("--scale", type=float, default=1.0, metavar="F", help="Multiply n and m by F.")
file_format = click.option(
    "--file-format",
    type=choice("npz", "mat", "mtx", "csv"),
    help="What -o writes; mtx and csv make a folder.  [default: by the suffix, else mtx]",
)

running = together(
    click.option("--method", "methods", multiple=True, metavar="NAME",
                 help="mod.huang, impl.lu8, impl.lu9, lu-lapack, range-space, null-space, auto, "
                      "all, or your own as FILE.py:FUNCTION or module:FUNCTION. May be repeated.  "
                      "[default: the paper's six; auto with -o]"),
    click.option("--engine", type=choice("paper", "blocked"),
                 help="As published, or tuned on level-3 BLAS.  [default: paper]"),
    click.option("--format", "format_name", default="paper", show_default=True,
                 type=choice("paper", "json", "csv", "markdown", "latex"), help="Of the output."),
    click.option("--condition/--no-condition", default=None,
                 help="Compute the condition number, which is slow for a large system.  "
                      "[default: yes, but not with -o or for a large sparse system]"),
    click.option("--tolerance", type=float,
                 help="For auto: a dependence within this relative change counts as exact."),
    click.option("--least-squares", is_flag=True,
                 help="For auto: if there is no solution, minimize the residual instead."),
    click.option("--triangle", is_flag=True,
                 help="B, C or K holds one triangle, which is to be mirrored."),
    click.option("--equalities-only", is_flag=True,
                 help="Drop a quadratic program's inequalities and bounds."),
    click.option("--threads", type=click.IntRange(1, 1024), help="BLAS threads for each problem."),
)  # fmt: skip


def refuse(given: dict[str, Any], reason: str) -> None:
    """An option that would have no effect is an error, never silently dropped."""
    for name, value in given.items():
        if value is not None and value is not False:
            raise click.UsageError(f"--{name.replace('_', '-')} {reason}")
