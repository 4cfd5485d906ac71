"""Turn what a comparison is given into its sources: "all", "stress", paths, problems and tuples."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from abskkt.core.checks import make_request, make_system
from abskkt.core.labels import match_frames
from abskkt.errors import InputError
from abskkt.files import read_problem
from abskkt.problems.families import build
from abskkt.problems.problem import Problem
from abskkt.problems.spec_file import Entry, is_spec_file, paper_suite, read_spec_file
from abskkt.problems.stress import stress_suite
from abskkt.study.run.saved import is_results_file
from abskkt.study.run.sources import (
    Files,
    Source,
    array_digest,
    array_source,
    file_source,
    spec_sources,
)

_Item = list[Entry] | Path | Problem


@dataclass(frozen=True)
class Selection:
    scale: float = 1
    seed: int | None = None
    seeds: int = 1
    n: int | None = None
    equalities_only: bool = False
    triangle: bool = False

    def sources(self, problems: Any) -> list[Source]:
        listed = _listed(problems)
        if any(isinstance(each, str) and each == "stress" for each in listed):
            self._refuse(["scale"], "other problems: the stress suite has fixed sizes")
        items = [
            item for number, problem in enumerate(listed, 1) for item in _items(problem, number)
        ]
        if not items:
            raise InputError("there are no problems to compare")
        if not any(isinstance(item, Path) for item in items):
            self._refuse(["n", "equalities_only", "triangle"], "a problem's file")
        if not any(isinstance(item, list) for item in items):
            self._refuse(["scale", "seed", "seeds"], "specs, not to files or arrays")
        return [source for item in items for source in self._sources_of(item)]

    def _sources_of(self, item: _Item) -> list[Source]:
        if isinstance(item, list):
            return spec_sources(item, scale=self.scale, seed=self.seed, seeds=self.seeds)
        if isinstance(item, Problem):
            return [array_source(item)]
        return [file_source(Files((("file", item),), self.n, self.equalities_only, self.triangle))]

    def _refuse(self, names: list[str], wanted: str) -> None:
        for name in names:
            if getattr(self, name) != getattr(Selection, name):
                raise InputError(f"--{name.replace('_', '-')} applies only to {wanted}")


def _listed(problems: Any) -> list[Any]:
    """One problem may come without a list around it."""
    if isinstance(problems, str) or not isinstance(problems, Iterable):
        return [problems]
    if isinstance(problems, tuple) and problems:
        first = problems[0]
        is_system = isinstance(first, tuple) and len(first) in (4, 5)
        if not (is_system or isinstance(first, str | os.PathLike | Problem)):
            return [problems]
    return list(problems)


def _items(problem: Any, number: int) -> list[_Item]:
    if isinstance(problem, str) and problem == "all":
        return [paper_suite()]
    if isinstance(problem, str) and problem == "stress":
        return [stress_suite()]
    if isinstance(problem, str | os.PathLike):
        if is_results_file(path := Path(problem)):
            raise InputError(f"{path} holds saved results, not a problem; pass it as `results`")
        return [read_spec_file(each) if is_spec_file(each) else each for each in _members(path)]
    if isinstance(problem, Problem):
        spec = problem.spec
        can_build = spec and (spec.function or not spec.is_own)
        if spec and can_build and array_digest(build(spec)) == array_digest(problem):
            return [[Entry(spec)]]
        return [replace(problem, spec=None)]  # it was changed, or its function is not at hand
    if isinstance(problem, tuple | list) and len(problem) in (4, 5):
        return [_from_arrays(f"system {number}", *problem)]
    raise InputError(
        f"problem {number} is of type {type(problem).__name__}, but must be a generated problem, "
        'a tuple (B, A, b, c) or (B, A, b, c, C), a path, "all" or "stress"'
    )


def _from_arrays(
    name: str, B: object, A: object, b: object, c: object, C: object = None
) -> Problem:
    try:
        _, (B, A, C, b, c) = match_frames(None, B=B, A=A, C=C, b=b, c=c)
        system = make_system(B, A, C)
        request = make_request(system.n, system.m, b, c)
        if request.b.shape[1] != 1:
            raise InputError("a comparison takes one right-hand side")
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return Problem(name, system, request.b[:, 0], request.c[:, 0], rounding=request.rounding)


def _members(path: Path) -> list[Path]:
    """A folder of nothing but .npz and .mat files stands for them, unless they are one's arrays."""
    members = sorted(path.glob("[!.]*")) if path.is_dir() else []
    if members and all(member.suffix.lower() in (".npz", ".mat") for member in members):
        return [path] if holds_problem(path) else members
    return [path]


def holds_problem(path: Path) -> bool:
    for triangle in (False, True):
        try:
            read_problem(path, equalities_only=True, triangle=triangle)
        except InputError:
            continue
        return True
    return False
