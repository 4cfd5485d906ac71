"""Turn arguments into the problems and tasks that they name."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from abskkt.arrays import as_tolerance
from abskkt.cli.options import refuse
from abskkt.errors import InputError
from abskkt.files import read_problem
from abskkt.names import fold
from abskkt.problems.spec import NAMED, make_spec
from abskkt.problems.spec_file import Entry, is_spec_file, paper_suite, read_spec_file
from abskkt.solvers.table import METHODS, select_methods
from abskkt.study.measure import Task
from abskkt.study.saved import is_results_file
from abskkt.study.sources import Files, Source, file_source, spec_sources
from abskkt.study.sweep import make_tasks


def unless_one(value: float) -> float | None:
    return None if value == 1 else value


def generated(
    path: Path | None, numbers: dict[str, Any], scale: float, seed: int | None
) -> list[Source]:
    """The problems of a spec file, or the one that --matrix and its options describe."""
    if path is None:
        return spec_sources([Entry(make_spec(**numbers))], scale=scale, seed=seed)
    refuse(numbers, "cannot be combined with a spec file; set it in the file")
    return spec_sources(read_spec_file(path), scale=scale, seed=seed)


def one_system(
    path: Path | None,
    parts: dict[str, Path | None],
    numbers: dict[str, Any],
    scale: float,
    seed: int | None,
    equalities_only: bool,
) -> list[Source]:
    """What `solve` was given, in any of its ways."""
    given = {role: file for role, file in parts.items() if file}
    if path:
        refuse_names((path,))
        refuse(given, f"cannot be combined with {path}")
        if is_results_file(path):
            raise click.UsageError(f"{path} holds saved results; show them with `abskkt compare`")
    if not path or is_spec_file(path):
        refuse({"equalities_only": equalities_only}, "applies only to a quadratic program's file")
    if is_spec_file(path) if path else not given:
        if not path and numbers["matrix"] is None:
            raise click.UsageError(
                "nothing to solve: give a file, or --matrix NAME --n N --m M, "
                "or --hessian, --constraints, --b and --c"
            )
        return generated(path, numbers, scale, seed)
    n = numbers["n"]
    refuse(
        numbers | {"n": None, "seed": seed, "scale": unless_one(scale)},
        "applies only to a test problem, not to a file",
    )
    if given.keys() & {"kkt", "rhs"}:
        if given.keys() != {"kkt", "rhs"}:
            raise click.UsageError("a whole matrix takes --kkt and --rhs, and no other file")
        if n is None:
            raise click.UsageError("missing --n, the order of B inside K")
    elif given:
        refuse({"n": n}, "is not needed: B gives it")
        needed = ["hessian", "b", *["constraints", "c"] * bool(given.keys() & {"constraints", "c"})]
        if missing := [f"--{role}" for role in needed if role not in given]:
            raise click.UsageError(f"missing {' and '.join(missing)}")
    return [
        file_source(Files((("file", path),) if path else tuple(given.items()), n, equalities_only))
    ]


def many_systems(
    paths: tuple[Path, ...],
    scale: float,
    seed: int | None,
    seeds: int | None,
    n: int | None,
    equalities_only: bool,
) -> list[Source]:
    """What `compare` was given; no path at all means the paper's problems."""
    paths = tuple(member for path in paths for member in _problems_in(path))
    if all(map(is_spec_file, paths)):
        refuse({"n": n, "equalities_only": equalities_only}, "applies only to a problem's file")
    elif not any(map(is_spec_file, paths)):
        refuse(
            {"scale": unless_one(scale), "seed": seed, "seeds": seeds},
            "applies only to specs, not to files",
        )
    from_specs = partial(spec_sources, scale=scale, seed=seed, seeds=seeds or 1)
    sources = [] if paths else from_specs(paper_suite())
    for path in paths:
        if is_spec_file(path):
            sources += from_specs(read_spec_file(path))
        else:
            sources.append(file_source(Files((("file", path),), n, equalities_only)))
    return sources


def _problems_in(path: Path) -> list[Path]:
    """A folder of nothing but .npz and .mat files stands for them, unless they are one's arrays."""
    members = sorted(path.glob("[!.]*")) if path.is_dir() else []
    if members and all(member.suffix.lower() in (".npz", ".mat") for member in members):
        return [path] if _holds_problem(path) else members
    return [path]


def _holds_problem(path: Path) -> bool:
    try:
        read_problem(path, equalities_only=True)
    except InputError:
        return False
    return True


def refuse_names(paths: tuple[Path, ...]) -> None:
    """The name of a method or a matrix, typed without its option, would be taken for a file."""
    for path in paths:
        if not path.exists():
            if fold(str(path)) in map(fold, METHODS):
                raise click.UsageError(
                    f"there is no file {path}; give each method its own --method"
                )
            if str(path).upper() in NAMED:
                raise click.UsageError(
                    f"there is no file {path}; try `abskkt solve --matrix {path}`"
                )


def tasks_for(
    sources: list[Source],
    methods: tuple[str, ...],
    engine: str | None,
    condition: bool,
    tolerance: float | None,
) -> list[Task]:
    chosen = select_methods(methods)
    if tolerance is not None:
        refuse({"tolerance": "auto" not in chosen}, "applies only to --method auto")
        tolerance = as_tolerance(tolerance)
    return make_tasks(sources, chosen, engine or "paper", condition, tolerance)


def protect(output: Path, paths: list[Path], sources: list[Source]) -> None:
    """Never write an answer over an input, or over any other problem."""
    inputs = [
        *paths,
        *(p for s in sources if isinstance(s.origin, Files) for p in s.origin.members()),
    ]
    if output.exists() and any(path.exists() and output.samefile(path) for path in inputs):
        raise InputError(f"{output} is an input of this run; name another file to write")
    if output.is_file() and _holds_problem(output):
        raise InputError(f"{output} holds a problem; name another file to write")
