"""The types of options whose values click cannot read by itself, and their completions."""

import re
from pathlib import Path
from typing import Any

import click

_MOST_VALUES = 10_000  # no run has more problems; core/limits.py would load NumPy


class Several(click.ParamType):  # type: ignore[type-arg]
    """One value, or a list of values and ranges with commas between them. It gives a list."""

    name = "values"

    def __init__(self, kind: type) -> None:
        self._kind = kind

    def convert(self, value: Any, param: Any, ctx: Any) -> list[Any]:
        values: list[Any] = []
        try:
            for part in str(value).split(","):
                values += self.read(part.strip())
                if len(values) > _MOST_VALUES:
                    raise ValueError(f"the list has too many values: the limit is {_MOST_VALUES:,}")
        except (ValueError, OverflowError) as error:
            self.fail(str(error), param, ctx)
        return values

    def read(self, text: str) -> list[Any]:
        if self._kind is str:
            return [text]
        noun = "a whole number" if self._kind is int else "a number"
        try:
            numbers = [self._kind(part) for part in text.split(":", 2)]
        except ValueError:
            raise ValueError(f"{text!r} is neither {noun} nor first:last:step") from None
        return numbers if len(numbers) == 1 else self._range(text, *numbers)

    def _range(self, text: str, first: float, last: float, step: float = 1) -> list[Any]:
        # A little is added, since 0.3 / 0.1 is just under 3.
        steps = (last - first) / step + 1e-9 if step else -1
        if not steps >= 0:
            raise ValueError(f"the range {text} is empty: its step must lead from first to last")
        if steps >= _MOST_VALUES:
            raise ValueError(f"the range {text} has too many values: the limit is {_MOST_VALUES:,}")
        values = [first + k * step for k in range(int(steps) + 1)]
        return values if self._kind is int else [float(f"{value:.12g}") for value in values]


class Shapes(Several):
    def read(self, text: str) -> list[Any]:
        if not (sizes := re.fullmatch(r"([0-9]{1,9})[xX×]([0-9]{1,9})", text)):
            raise ValueError(f"{text!r} is not a shape such as 200x20")
        return [[int(size) for size in sizes.groups()]]


class _Values(Several):
    """Of a parameter: each is a whole number, a real one, a range, true, false, or else text."""

    def read(self, text: str) -> list[Any]:
        if not text:
            raise ValueError("a value is missing; write NAME=VALUES, such as cond_A=1e2,1e4")
        if text.lower() in ("true", "false"):
            return [text.lower() == "true"]
        for kind in (int, float):
            try:
                list(map(kind, text.split(":")))
            except ValueError:
                continue
            return Several(kind).read(text)
        return [text]


def read_parameters(
    ctx: click.Context, param: click.Parameter, texts: tuple[str, ...]
) -> dict[str, list[Any]] | None:
    """The values of each `--set NAME=VALUES`, by name; None if there is no such option."""
    parameters: dict[str, list[Any]] = {}
    combinations = 1
    for text in texts:
        name, _, values = (part.strip() for part in text.partition("="))
        if name in parameters:
            raise click.BadParameter(f"{name} is set twice; for several values, write {name}=1,2")
        parameters[name] = _Values(str).convert(values, param, ctx)
        combinations *= len(parameters[name])
        if combinations > _MOST_VALUES:
            raise click.BadParameter(
                f"there are too many values: the limit is {_MOST_VALUES:,} combinations"
            )
    return parameters or None


class FileOrNumber(click.Path):
    """A file, if there is one of that name."""

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        try:
            return Path(value) if Path(value).exists() else float(value)
        except (ValueError, OSError):
            return Path(value)


def complete_matrix(ctx: click.Context, param: click.Parameter, typed: str) -> list[str]:
    from abskkt.problems.spec import BUILT_IN

    before, comma, last = typed.rpartition(",")
    return [before + comma + name for name in BUILT_IN if name.upper().startswith(last.upper())]


def complete_method(ctx: click.Context, param: click.Parameter, typed: str) -> list[str]:
    from abskkt.api.table import METHODS

    names = [name.replace(" ", "-") for name in [*METHODS, "all"]]
    return [name for name in names if name.startswith(typed.lower())]
