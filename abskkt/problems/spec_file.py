"""Read a TOML file of specs, in which a list of values makes a grid."""

import itertools
import math
import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any

from abskkt.core.decoding import decode_text
from abskkt.core.limits import MAX_PROBLEMS
from abskkt.core.names import look_up, quoted
from abskkt.errors import InputError
from abskkt.problems.spec import NUMBERS, Spec, make_spec

FORMAT = 1
_MAX_BYTES = 2**21
_MAX_DOTS, _MAX_WORD = 16, 1000
# TOML's strings and comments. One that is left open matches too, so nothing is scanned twice.
_TEXT = re.compile(
    r'''"""(?:\\.|[^\\])*?(?:"{3,5}|\\?\Z)|"(?:\\.|[^"\\\n])*+"?|'''
    r"'''.*?(?:'{3,5}|\Z)|'[^'\n]*+'?|#[^\n]*+",
    re.DOTALL,
)
_GRID_KEYS = ("matrix", "shape", *NUMBERS)  # the last varies fastest
_PROBLEM_KEYS = (*_GRID_KEYS, "parameters", "published", "inference")
_OPTIONS = {name: f"--{name}" for name in ("method", "engine", "scale")}
_OPTIONS |= {"methods": "--method", "seeds": "--seeds K, or list them as seed = [0, 1, 2]"}


@dataclass(frozen=True)
class Entry:
    spec: Spec
    published: str | None = None  # the paper's problem, of the same size, that this stands in for
    inference: str | None = None  # why it is thought to


def is_spec_file(path: Path) -> bool:
    return path.suffix.lower() == ".toml"


def paper_suite() -> list[Entry]:
    return _parse(files("abskkt.problems").joinpath("paper.toml").read_text("utf-8"))


def read_spec_file(path: Path) -> list[Entry]:
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > _MAX_BYTES:
        raise InputError(f"{path} is too large for a spec: the limit is {_MAX_BYTES // 2**20} MB")
    text = decode_text(data, path)
    try:
        return _parse(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def grid(table: dict[str, Any]) -> list[Entry]:
    """The problems of one [[problem]] table."""
    return list(_expand({}, _proper_keys(table, _PROBLEM_KEYS), 0))


def _refuse_long_keys(text: str) -> None:
    """tomllib takes quadratic time over a key's dotted parts, and Python over a number's digits."""
    bare = _TEXT.sub(lambda found: "s" + "\n" * found[0].count("\n"), text)
    for number, line in enumerate(bare.split("\n"), 1):
        for word in re.split(r"[=,\[\]{}]", line):
            if (dots := word.count(".")) > _MAX_DOTS:
                raise InputError(
                    f"line {number}: a key has {dots + 1:,} dotted parts, and a spec's have one"
                )
            if len(word.strip()) > _MAX_WORD:
                raise InputError(f"line {number}: a key or a number is far too long")


def _parse(text: str) -> list[Entry]:
    _refuse_long_keys(text)
    try:
        document = tomllib.loads(text.replace("\N{NO-BREAK SPACE}", " "))  # pasted from a page
    except (ValueError, RecursionError) as error:
        bare = set(text) & set("“”‘’") or re.search(r"(?im)^[ \t]*matrix\s*=[\s\[]*\w", text)
        hint = '; names need plain quotes, as in matrix = "IR500"' if bare else ""
        raise InputError(f"not valid TOML: {error}{hint}") from None
    # The version comes first: a later format may have keys that this one lacks.
    version = next((value for key, value in document.items() if key.lower() == "format"), FORMAT)
    if version not in (FORMAT, str(FORMAT)):
        raise InputError(f"its format is {quoted(version)}, and this abskkt reads format {FORMAT}")
    shared = _proper_keys(document, (*_PROBLEM_KEYS, "problem", "format"))
    shared.pop("format", None)
    tables = shared.pop("problem", [{}] if shared else [])
    tables = [tables] if isinstance(tables, dict) else tables
    if not tables or not isinstance(tables, list) or not all(isinstance(t, dict) for t in tables):
        raise InputError("it holds no problem: add a [[problem]] table with matrix, n and m")
    entries: list[Entry] = []
    for number, table in enumerate(tables, 1):
        try:
            entries += _expand(shared, _proper_keys(table, _PROBLEM_KEYS), len(entries))
        except InputError as error:
            raise InputError(f"problem {number}: {error}") from None
    return entries


def _proper_keys(table: dict[str, Any], known: tuple[str, ...]) -> dict[str, Any]:
    proper: dict[str, Any] = {}
    for key, value in table.items():
        if key.lower() in _OPTIONS:
            raise InputError(f"{key} is not a key of a spec; pass {_OPTIONS[key.lower()]}")
        name = look_up("key", key, known, {"problems": "problem"} if "problem" in known else None)
        if name in proper:
            raise InputError(f"the key {name} is given twice")
        proper[name] = value
    if "shape" in proper and proper.keys() & {"n", "m"}:
        raise InputError("give shape, or n and m, but not both")
    return proper


def _expand(shared: dict[str, Any], own: dict[str, Any], so_far: int) -> Iterator[Entry]:
    overridden = ("n", "m") if "shape" in own else ()
    table = {key: value for key, value in shared.items() if key not in overridden} | own
    if "matrix" not in table:
        raise InputError("matrix is missing")
    labels = [table.get(key) for key in ("published", "inference")]
    if not all(label is None or isinstance(label, str) for label in labels):
        raise InputError("published and inference must be text in quotes")
    axes = {key: _values(key, table[key]) for key in _GRID_KEYS if key in table}
    parameters = _parameter_axes(shared) | _parameter_axes(own)
    seeds = axes.pop("seed", [None])
    count = so_far + math.prod(map(len, [*axes.values(), *parameters.values(), seeds]))
    if count > MAX_PROBLEMS:
        raise InputError(f"the grid has {count:,} problems, and the limit is {MAX_PROBLEMS:,}")
    for point, chosen, seed in itertools.product(_points(axes), _points(parameters), seeds):
        numbers = dict(zip("nm", point.get("shape", ()), strict=False))
        numbers |= {key: value for key, value in point.items() if key != "shape"}
        yield Entry(make_spec(**numbers, parameters=chosen, seed=seed), *labels)


def _points(axes: dict[str, list[Any]]) -> list[dict[str, Any]]:
    """Every combination of one value for each key; the last key varies fastest."""
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def _parameter_axes(table: dict[str, Any]) -> dict[str, list[Any]]:
    parameters = table.get("parameters", {})
    if not isinstance(parameters, dict):
        raise InputError("parameters must be a table, as in parameters = { cond_A = 1e4 }")
    return {name: _values(f"the parameter {name}", value) for name, value in parameters.items()}


def _values(key: str, value: object) -> list[Any]:
    values = value if isinstance(value, list) else [value]
    if not values:
        raise InputError(f"{key} is an empty list")
    if key == "shape":
        values = values if isinstance(values[0], list) else [values]
        if not all(isinstance(pair, list) and len(pair) == 2 for pair in values):
            raise InputError("shape must be [n, m], or a list of such pairs")
    return values
