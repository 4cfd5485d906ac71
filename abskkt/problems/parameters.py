"""The parameters of a family that is a function, as `--set` gives them."""

import inspect
import math
import re
from collections.abc import Callable, Collection, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from abskkt.core.names import quoted, unknown
from abskkt.errors import InputError

Value = bool | int | float | str | None
Function = Callable[..., Any]

_RESERVED = ("matrix", "n", "m", "rng", "seed")


def as_parameters(given: object) -> dict[str, Value]:
    """Plain values under plain names, so that a row can hold them as JSON."""
    if not isinstance(given, Mapping):
        raise InputError(f"parameters must be a table of names and values, not {quoted(given)}")
    for name in given:
        if not (isinstance(name, str) and name.isidentifier()):
            raise InputError(f"{quoted(name)} is not the name of a parameter")
        if name in _RESERVED:
            raise InputError(f"{name} cannot be set as a parameter; abskkt supplies it")
    return {name: _plain(name, value) for name, value in given.items()}


def _plain(name: str, value: object) -> Value:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real) and math.isfinite(value):
        return float(value)
    if isinstance(value, str | None):
        return value
    raise InputError(
        f"the parameter {name} must be a finite number, true, false or text, not {quoted(value)}"
    )


def spelled(value: object) -> str:
    """The value as `--set` takes it: true, 0.5 or 1e6."""
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, float):
        return str(value)
    short = f"{value:g}"
    if short.endswith("000"):
        short = re.sub(r"\.?0*e", "e", f"{value:.5e}")
    return re.sub(r"e\+?(-?)0*", r"e\1", short if float(short) == value else repr(value))


def require_accepted(family: str, function: Function, names: Collection[str]) -> None:
    """Raise `InputError` unless function(n, m, rng, ...) can be called with these parameters."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):  # compiled code may not tell
        return
    try:
        supplied = signature.bind_partial("n", "m", "rng").arguments
    except TypeError:
        raise InputError(f"{family} must take n, m and rng as its first three arguments") from None
    rest = [each for name, each in signature.parameters.items() if name not in supplied]
    named = [each for each in rest if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]
    known = [each.name for each in named]
    takes_any = any(each.kind == each.VAR_KEYWORD for each in rest)
    for name in names:
        if name not in known and not takes_any:
            if not known:
                raise InputError(f"{family} has no parameters, but {quoted(name)} is set")
            raise unknown(f"parameter of {family}", name, known)
    for each in named:
        if each.default is each.empty and each.name not in names:
            raise InputError(f"{family} needs its parameter {each.name}: --set {each.name}=VALUE")
