"""Options that more than one command takes."""

from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from abskkt.cli.command import Decorator
from abskkt.cli.values import Several, Shapes, complete_matrix, complete_method, read_parameters

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Options = TypeVar("Options", bound="DataclassInstance")

PATH = click.Path(path_type=Path)
LISTS = "Test problems (each a value, a list such as 20,180, or a range first:last:step)"

_NUMBERS = {
    "n": "The order of B, which is the length of x.",
    "m": "The number of constraints, which are the rows of A.",
    "i1": "A name that ends in R, C, S or B has two nearly equal rows or columns. "
    "This is the first, counted from 1.",
    "i2": "The second of the two.",
    "i3": "The entry in which the two differ.",
    "i4": "The two differ by 2^-i4.  [default: 11; 7 for the suffix B]",
    "i4b": "Like --i4, for the matrix B alone.  [default: i4]",
    "rank": "Repeat rows of A, so that it has this rank.",
    "drift": "Let each row differ only slightly from the one before it, at this rate.",
    "seed": "The seed of the random numbers.  [default: the spec's, or 0]",
}
SPEC_KEYS = ("matrix", "shape", *_NUMBERS, "parameters")


def choice(*names: str) -> "click.Choice[str]":
    return click.Choice(names, case_sensitive=False)


def file_option(name: str, text: str, *aliases: str) -> Decorator:
    return click.option(name, *aliases, type=PATH, metavar="FILE", help=text)


def test_problem(**texts: str) -> list[Decorator]:
    """An option for each key of a spec; `texts` replaces the help of some."""
    matrix = click.option(
        "--matrix", type=Several(str), metavar="NAME", shell_complete=complete_matrix,
        help="IR500, IR500R, IR500C, IR500S, IR500B, RR100, IDF1, IDF2, IDF3, IR50, "
             "or another of the same pattern, such as RR10C. randsvd has chosen condition "
             "numbers. Your own: FILE.py:FUNCTION.",
    )  # fmt: skip
    numbers = [
        click.option(f"--{key}", type=Several(float), metavar="F", help=text)
        if key == "drift"
        else click.option(f"--{key}", type=Several(int), metavar="N", help=text)
        for key, text in (_NUMBERS | texts).items()
    ]
    shape = click.option(
        "--shape",
        type=Shapes(list),
        metavar="NxM",
        help="Both sizes at once, in place of --n and --m.",
    )
    parameters = click.option(
        "--set", "parameters", multiple=True, metavar="NAME=VALUES", callback=read_parameters,
        help="A parameter of your function, or of randsvd: cond_A, cond_B, definite, C or scale. "
             "May be repeated.",
    )  # fmt: skip
    return [matrix, *numbers[:2], shape, parameters, *numbers[2:]]


def take_spec_keys(given: dict[str, Any]) -> dict[str, Any]:
    """Take these options out of `given`, and return those that have values."""
    return {key: values for key in SPEC_KEYS if (values := given.pop(key))}


def gathered(kind: type[Options], given: dict[str, Any]) -> Options:
    """A dataclass of options, each field from the command-line option of its name."""
    return kind(**{field.name: given[field.name] for field in fields(kind)})


def method(default: str) -> Decorator:
    return click.option(
        "--method", "methods", multiple=True, metavar="NAME", shell_complete=complete_method,
        help="The paper's methods: mod.huang, impl.lu8, impl.lu9, lu-lapack, range-space, "
             "null-space. "
             "ABS variants: huang, impl.lx, piv.huang. "
             "Ours: auto, quick. all: the six and auto. Your own: FILE.py:FUNCTION "
             f"or module:FUNCTION. May be repeated.  [default: {default}]",
    )  # fmt: skip


def condition(skipped: str) -> Decorator:
    text = f"Compute the condition number, which can be slow.  [default: yes, except {skipped}]"
    return click.option("--condition/--no-condition", default=None, help=text)


scale = click.option("--scale", type=float, default=1.0, metavar="F", help="Multiply n and m by F.")
file_format = click.option(
    "--file-format", type=choice("npz", "mat", "mtx", "csv"), metavar="KIND",
    help="What -o writes: npz, mat, or a folder of mtx or csv.  [default: by the suffix, else mtx]",
)  # fmt: skip
output_format = click.option(
    "--format", "format_name", default="paper", show_default=True, metavar="NAME",
    type=choice("paper", "json", "csv", "markdown", "latex"),
    help="paper, json, csv, markdown or latex.",
)  # fmt: skip
check = click.option(
    "--check", is_flag=True,
    help="Exit with status 3 if a method crashes, gives no answer on a regular problem, or has "
         "larger errors than the conditioning allows.",
)  # fmt: skip
reading = [
    click.option("--triangle", is_flag=True,
                 help="B, C or K holds one triangle, which is to be mirrored."),
    click.option("--equalities-only", is_flag=True,
                 help="Drop a quadratic program's inequalities and bounds."),
]  # fmt: skip
solving = [
    click.option("--engine", type=choice("paper", "blocked"), metavar="NAME",
                 help="paper runs the six methods as published, and blocked runs versions "
                      "tuned for speed.  [default: paper]"),
    click.option("--tolerance", type=float, metavar="F",
                 help="For auto: rows count as dependent if a relative change of F "
                      "makes them so."),
    click.option("--least-squares", is_flag=True,
                 help="For auto: if there is no solution, minimize the residual instead."),
    click.option("--threads", type=click.IntRange(1, 1024), metavar="N",
                 help="BLAS threads for each problem.  [default: 1 if the problems are small or "
                      "the machine is busy, else all]"),
]  # fmt: skip


def refuse(given: dict[str, Any], reason: str) -> None:
    """An option that would have no effect is an error, never silently dropped."""
    for name, value in given.items():
        if value is not None and value is not False:
            option = "set" if name == "parameters" else name.replace("_", "-")
            raise click.UsageError(f"--{option} {reason}")
