"""Where a problem comes from: a spec, files, or a caller's arrays. Workers get these."""

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from io import BufferedReader
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from abskkt import files
from abskkt.api.own.family import family_hash
from abskkt.core.arrays import is_sparse
from abskkt.core.checks import make_system
from abskkt.core.limits import MAX_PROBLEMS
from abskkt.core.names import quoted
from abskkt.core.system import Shape
from abskkt.errors import InputError
from abskkt.problems.families import build
from abskkt.problems.problem import Problem
from abskkt.problems.spec import Spec, scaled
from abskkt.problems.spec_file import Entry
from abskkt.study.judge.published import paper_problems
from abskkt.study.rows import PaperProblem

_PRACTICAL_ORDER = 5000  # beyond it, the dense form of a sparse system takes minutes and gigabytes


@dataclass(frozen=True)
class Files:
    """`paths` holds one "file"; or "kkt" and "rhs"; or the arguments of `files.read_parts`."""

    paths: tuple[tuple[str, Path], ...]
    n: int | None = None
    equalities_only: bool = False
    triangle: bool = False
    label: str | None = None  # in place of the name of the first file
    regularization: float | None = None  # in place of a file for C

    def read(self) -> Problem:
        paths, n, triangle = dict(self.paths), self.n, self.triangle
        if "file" in paths:
            problem = files.read_problem(
                paths["file"], n=n, equalities_only=self.equalities_only, triangle=triangle
            )
        elif "kkt" in paths:
            problem = files.read_whole(kkt=paths["kkt"], rhs=paths["rhs"], n=n, triangle=triangle)
        else:
            problem = files.read_parts(
                hessian=paths["hessian"],
                constraints=paths.get("constraints"),
                regularization=paths.get("regularization"),
                b=paths["b"],
                c=paths.get("c"),
                triangle=triangle,
            )
        if self.regularization is not None:
            system: Any = problem.system
            C = make_system(system.B, system.A, self.regularization).C
            problem = replace(problem, system=replace(system, C=C))
        return replace(problem, name=self.label or problem.name)

    def members(self) -> list[Path]:
        return [member for _, path in self.paths for member in files.input_files(path)]

    def digests(self) -> tuple[str, ...]:
        """Hashes of the files: first with LF line ends, then as they are, and with CRLF.

        The first names the problem. Earlier releases saved the second, which on another checkout
        may have been either of the others. Equal hashes are given once.
        """
        number = "" if self.regularization is None else repr(self.regularization)
        totals = [hashlib.sha256(number.encode()) for _ in range(3)]
        for member in self.members():
            try:
                with member.open("rb") as file:
                    for total, digest in zip(totals, _file_digests(file), strict=True):
                        total.update(digest)
            except OSError as error:
                raise InputError(f"cannot read {member}: {error.strerror}") from None
        return tuple(dict.fromkeys(total.hexdigest()[:32] for total in totals))


def _file_digests(file: BufferedReader) -> list[bytes]:
    """With LF, as it is, and with CRLF. As in git, a zero byte near the start marks it binary."""
    is_binary = b"\0" in file.read(8000)
    file.seek(0)
    if is_binary:
        return [hashlib.file_digest(file, "sha256").digest()] * 3
    hashes = [hashlib.sha256() for _ in range(3)]
    while lines := file.read(2**20) + file.readline():
        unix = lines.replace(b"\r\n", b"\n")
        for each, text in zip(hashes, (unix, lines, unix.replace(b"\n", b"\r\n")), strict=True):
            each.update(text)
    return [each.digest() for each in hashes]


@dataclass(frozen=True)
class Source:
    origin: Spec | Files | Problem
    problem: str  # as in a row
    shape: Shape
    digest: str | None = None
    paper: PaperProblem | None = None
    inference: str | None = None
    family_hash: str | None = None  # of the code of an own family
    other_digests: tuple[str, ...] = ()  # of the same files with other line ends

    @property
    def spec(self) -> Spec | None:
        return self.origin if isinstance(self.origin, Spec) else None

    @property
    def seed(self) -> int | None:
        return self.spec.seed if self.spec else None

    @property
    def dense_is_practical(self) -> bool:
        return self.shape.nonzeros is None or self.shape.n + self.shape.m <= _PRACTICAL_ORDER

    def load(self) -> Problem:
        if isinstance(self.origin, Problem):
            return self.origin
        if isinstance(self.origin, Spec):
            return build(self.origin)
        problem, (digest, *_) = _read(self.origin)
        if digest != self.digest:
            _read.cache_clear()  # a worker may have read an earlier version
            problem, (digest, *_) = _read(self.origin)
        if digest != self.digest:
            raise InputError(f"{self.problem} has changed since this run began")
        return problem


@lru_cache(maxsize=1)  # checking a lone file and then solving it reads it once
def _read(origin: Files) -> tuple[Problem, tuple[str, ...]]:
    return origin.read(), origin.digests()


def file_source(origin: Files) -> Source:
    """Reads the files, so that a bad one is refused before any work starts."""
    _read.cache_clear()
    absolute = replace(origin, paths=tuple((role, path.resolve()) for role, path in origin.paths))
    try:
        problem, digests = _read(absolute)
    except InputError as error:  # name the files as the user did
        message = str(error)
        for (_, given), (_, resolved) in zip(origin.paths, absolute.paths, strict=True):
            message = message.replace(str(resolved), str(given))
        raise InputError(message) from None
    name = " + ".join(str(path) for _, path in absolute.paths)
    if origin.n is not None:
        name += f" n={origin.n}"
    if origin.regularization is not None:
        name += f" C={origin.regularization}"
    if origin.equalities_only:
        name += " (equalities only)"
    if origin.triangle:
        name += " (one triangle)"
    paper = _paper_problem(Entry(problem.spec)) if problem.spec else None
    return Source(
        absolute, name, problem.system.shape, digests[0], paper, other_digests=digests[1:]
    )


def array_source(problem: Problem) -> Source:
    """A problem that is known by its numbers."""
    digest = array_digest(problem)
    return Source(problem, f"{problem.name} {digest[:12]}", problem.system.shape, digest)


def array_digest(problem: Problem) -> str:
    total = hashlib.sha256(repr((problem.system.shape, problem.rounding)).encode())
    block: Any
    for block in (problem.B, problem.A, problem.C, problem.b, problem.c, problem.x, problem.y):
        if block is not None:
            for array in (block.indptr, block.indices, block.data) if is_sparse(block) else [block]:
                total.update(np.ascontiguousarray(array).data)
    return total.hexdigest()[:32]


def spec_sources(
    entries: Iterable[Entry], *, scale: float = 1, seed: int | None = None, seeds: int = 1
) -> list[Source]:
    """A source for each problem and seed, in that order. `seed` overrides those of the specs."""
    entries = list(entries)
    if not (isinstance(scale, Real) and 0 < float(scale) < 10**6):
        raise InputError(
            f"--scale must be a positive number of a sensible size, not {quoted(scale)}"
        )
    if len(entries) * seeds > MAX_PROBLEMS:
        raise InputError(
            f"{len(entries):,} problems with {seeds:,} seeds each are too many: "
            f"the limit is {MAX_PROBLEMS:,} in all"
        )
    functions = {id(each): each for entry in entries if (each := entry.spec.function)}
    hashes = {key: family_hash(function) for key, function in functions.items()}
    sources = []
    for entry in entries:
        paper = _paper_problem(entry)
        resized = entry.spec if scale == 1 else scaled(entry.spec, scale)
        inference = None
        if paper and (entry.spec.matrix != paper.matrix or entry.spec.departures()):
            inference = entry.inference or "not the problem that the paper's text describes"
        first = resized if seed is None else resized.changed(seed=seed)
        code = hashes.get(id(first.function))
        source = Source(first, first.name, _shape(first), None, paper, inference, code)
        numbers = range(first.seed, first.seed + seeds)
        sources += [replace(source, origin=first.changed(seed=number)) for number in numbers]
    return sources


def _shape(spec: Spec) -> Shape:
    """An own family shows whether it is sparse only when called. That matters if it is large."""
    if spec.is_own and spec.n + spec.m > _PRACTICAL_ORDER:
        return build(spec).system.shape
    return Shape(spec.n, spec.m)


def distinct(sources: Iterable[Source]) -> list[Source]:
    """Each problem and seed once: a repeat would count twice in every table."""
    first: dict[tuple[str, int | None], Source] = {}
    for source in _named_apart(sources):
        first.setdefault((source.problem, source.seed), source)
    return list(first.values())


def _named_apart(sources: Iterable[Source]) -> Iterator[Source]:
    """A second own family of the same name, as from another file, becomes NAME_2."""
    namesakes: dict[str, list[object]] = {}
    for source in sources:
        if (spec := source.spec) and spec.function:
            functions = namesakes.setdefault(spec.matrix, [])
            if spec.function not in functions:
                functions.append(spec.function)
            if place := functions.index(spec.function):
                spec = replace(spec, matrix=f"{spec.matrix}_{place + 1}")
                source = replace(source, origin=spec, problem=spec.name)
        yield source


def _paper_problem(entry: Entry) -> PaperProblem | None:
    spec = entry.spec
    wanted = PaperProblem((entry.published or spec.matrix).strip().upper(), spec.n, spec.m)
    if entry.published is None:
        return wanted if wanted in paper_problems() and not spec.departures() else None
    if wanted not in paper_problems():
        raise InputError(
            f"published = {quoted(entry.published)}: the paper has no such problem "
            f"with n = {spec.n} and m = {spec.m}"
        )
    return wanted
