"""Turn arguments into the problems that they name."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from abskkt.api.own.family import LoadedFamily
from abskkt.api.own.loading import Code
from abskkt.api.table import METHODS
from abskkt.cli.options import refuse
from abskkt.cli.terminal import reserve_stdout
from abskkt.core.limits import MAX_PROBLEMS
from abskkt.core.names import fold
from abskkt.errors import InputError
from abskkt.problems.spec import BUILT_IN, names_code
from abskkt.problems.spec_file import grid, is_spec_file, read_spec_file
from abskkt.study.run.saved import is_results_file
from abskkt.study.run.selection import Selection, holds_problem
from abskkt.study.run.sources import Files, Source, file_source, spec_sources


def unless_one(value: float) -> float | None:
    return None if value == 1 else value


def generated(
    path: Path | None, keys: dict[str, list[Any]], scale: float, seeds: int = 1
) -> list[Source]:
    """The problems of a spec file, or those that --matrix and its options describe."""
    if path is None:
        families = {name: _family(name) for name in dict.fromkeys(keys["matrix"])}
        entries = grid(keys | {"matrix": [*families.values()]})
        return spec_sources(entries, scale=scale, seeds=seeds)
    refuse(keys | {"seed": None}, "cannot be combined with a spec file; set it in the file")
    entries = read_spec_file(path)
    return _on_each_seed(keys, lambda seed: spec_sources(entries, scale=scale, seed=seed))


def _family(name: str) -> str | LoadedFamily:
    if not names_code(name):
        return name
    reserve_stdout()
    return LoadedFamily(Code.named(name))


def compared(
    problems: list[Path] | str, keys: dict[str, list[Any]], chosen: Selection
) -> list[Source]:
    """What `compare` was given: files, or the name of a suite, unless `keys` has a matrix."""
    if "matrix" in keys:
        reading = {"triangle": chosen.triangle, "equalities_only": chosen.equalities_only}
        refuse(reading, "applies only to a problem's file")
        return generated(None, keys, chosen.scale, chosen.seeds)
    refuse(keys | {"n": None, "seed": None}, "needs --matrix")
    chosen = replace(chosen, n=_single(keys, "n", "takes one value for a file"))
    return _on_each_seed(keys, lambda seed: replace(chosen, seed=seed).sources(problems))


def _on_each_seed(
    keys: dict[str, list[Any]], sources: Callable[[int | None], list[Source]]
) -> list[Source]:
    """In the order problem, seed."""
    first, *others = keys.get("seed", [None])
    found = sources(first)
    if others and len(found) * (1 + len(others)) > MAX_PROBLEMS:
        raise InputError(f"there are too many seeds: the limit is {MAX_PROBLEMS:,} problems")
    found += [source for seed in others for source in sources(seed)]
    places = {name: k for k, name in enumerate(dict.fromkeys(each.problem for each in found))}
    return sorted(found, key=lambda source: places[source.problem])


def _single(keys: dict[str, list[Any]], key: str, reason: str) -> Any:
    first, *others = keys.get(key, [None])
    refuse({key: bool(others)}, reason)
    return first


def one_system(
    path: Path | None,
    parts: dict[str, Path | float | None],
    keys: dict[str, list[Any]],
    scale: float,
    equalities_only: bool,
    triangle: bool,
) -> list[Source]:
    """What `solve` was given, in any of its ways."""
    for key, values in keys.items():
        lists = values.values() if isinstance(values, dict) else [values]
        several = any(len(each) > 1 for each in lists)
        refuse({key: several}, "takes one value here; `abskkt compare` takes several")
    given = {role: file for role, file in parts.items() if file is not None}
    if path:
        refuse_names((path,))
        refuse(given, f"cannot be combined with {path}")
        if is_results_file(path):
            raise click.UsageError(f"{path} holds saved results; show them with `abskkt compare`")
    if not path or is_spec_file(path):
        refuse({"equalities_only": equalities_only}, "applies only to a quadratic program's file")
    if is_spec_file(path) if path else not given:
        if not path and "matrix" not in keys:
            raise click.UsageError(
                "nothing to solve: give a file, or --matrix NAME --n N --m M, "
                "or --hessian, --constraints, --b and --c"
            )
        refuse({"triangle": triangle}, "applies only to files of matrices")
        return generated(path, keys, scale)
    (n,) = keys.get("n", [None])
    refuse(
        keys | {"n": None, "scale": unless_one(scale)},
        "applies only to a test problem, not to a file",
    )
    if given.keys() & {"kkt", "rhs"}:
        if given.keys() != {"kkt", "rhs"}:
            raise click.UsageError("a whole matrix takes --kkt and --rhs, and no other file")
    elif given:
        refuse({"n": n}, "is not needed: B gives it")
        needed = ["hessian", "b"]
        if given.keys() & {"constraints", "c", "regularization"}:
            needed += ["constraints", "c"]
        if missing := [f"--{role}" for role in needed if role not in given]:
            raise click.UsageError(f"missing {' and '.join(missing)}")
    if path:
        return [file_source(Files((("file", path),), n, equalities_only, triangle))]
    paths = {role: file for role, file in given.items() if isinstance(file, Path)}
    number = next((value for value in given.values() if isinstance(value, float)), None)
    return [file_source(Files(tuple(paths.items()), n, False, triangle, _label(paths), number))]


def _label(parts: dict[str, Path]) -> str | None:
    """A whole K has its file's name. One block does not name a system, but their folder may."""
    if "kkt" in parts:
        return None
    folder, *others = {path.resolve().parent for path in parts.values()}
    return "system" if others or Path.cwd().is_relative_to(folder) else folder.name


def refuse_names(paths: tuple[Path, ...]) -> None:
    """The name of a method or a matrix, typed without its option, would be taken for a file."""
    for path in paths:
        if not path.exists():
            if fold(str(path)) in map(fold, METHODS):
                raise click.UsageError(
                    f"there is no file {path}; give each method its own --method"
                )
            if fold(str(path)) in map(fold, BUILT_IN):
                raise click.UsageError(f"there is no file {path}; try --matrix {path}")


def protect(output: Path, paths: list[Path], sources: list[Source]) -> None:
    """Never write an answer over an input, or over any other problem."""
    inputs = [
        *paths,
        *(p for s in sources if isinstance(s.origin, Files) for p in s.origin.members()),
    ]
    if output.exists() and any(path.exists() and output.samefile(path) for path in inputs):
        raise InputError(f"{output} is an input of this run; name another file to write")
    if output.is_file() and holds_problem(output):
        raise InputError(f"{output} holds a problem; name another file to write")
