"""Read a problem from one file, from a folder, or from one file for each array."""

import json
import os
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from abskkt.core.arrays import Array, as_doubles
from abskkt.core.names import shorten
from abskkt.errors import InputError
from abskkt.files import layout
from abskkt.files.assemble import blocks, quadratic, whole
from abskkt.files.assemble.readings import settle
from abskkt.files.folder import survey
from abskkt.files.formats.detect import open_file
from abskkt.files.stored import NO_NUMBERS, Stored, Variables, reading
from abskkt.files.text.numbering import SURE
from abskkt.files.variables import as_collection, has_blocks, unwrapped
from abskkt.problems.problem import Problem
from abskkt.problems.spec import Spec

_VECTOR_MATRICES = {"b": "B", "x": "B", "c": "A", "y": "A", "C": "A", "f": "K"}  # as many rows


def read_problem(
    path: Path, *, n: int | None = None, equalities_only: bool = False, triangle: bool = False
) -> Problem:
    """The problem in one file or folder. `n` tells where to split a whole K."""
    with reading(path):
        if path.is_dir():
            problem = _from_folder(path, n, triangle)
        elif not isinstance(content := open_file(path), Stored):
            problem = _from_variables(path, content, n, equalities_only, triangle)
        else:
            problem = whole.from_whole(_stem(path), {"K": content}, n, triangle)
        if n not in (None, problem.system.n):
            raise InputError(f"--n is {n}, but the problem in it has n = {problem.system.n}")
    return problem


def read_parts(
    *,
    hessian: Path,
    constraints: Path | None,
    b: Path,
    c: Path | None,
    regularization: Path | None = None,
    triangle: bool = False,
) -> Problem:
    """The problem whose B, A, C, b and c each have a file."""
    if (constraints is None) != (c is None):
        raise InputError("--constraints and --c go together: pass both, or neither")
    paths = {"B": hessian, "A": constraints, "C": regularization, "b": b, "c": c}
    with reading(hessian):
        parts = _open_parts({role: path for role, path in paths.items() if path})
        return blocks.from_parts(_stem(hessian), parts, triangle)


def read_whole(*, kkt: Path, rhs: Path, n: int | None = None, triangle: bool = False) -> Problem:
    """The problem K·z = f, where B is the leading block of K of order `n`, or as inferred."""
    with reading(kkt):
        parts = _open_parts({"K": kkt, "f": rhs})
        return whole.from_whole(_stem(kkt), parts, n, triangle)


def read_array(path: Path) -> Array:
    """The one array in a file. Text always gives two dimensions."""
    with reading(path):
        stored = _open_array(path, None)
        if stored.hint == NO_NUMBERS:
            raise InputError(NO_NUMBERS)
        parts, _ = settle({"it": stored}, lambda _: None)
        return as_doubles(parts["it"].dense(), "it")


def input_files(path: Path) -> list[Path]:
    """The files that `read_problem` reads for `path`."""
    with reading(path):
        if not path.is_dir():
            return [path]
        roles, copies, _ = survey(path)
        names = [*roles.values(), *(name for _, name in copies), layout.MANIFEST]
        return sorted(path / name for name in names if (path / name).exists())


def _stem(path: Path) -> str:
    """Less one suffix, or two as in .mtx.gz and .csv.txt."""
    is_double = path.suffix.lower() == ".gz" or layout.is_array(path.stem)
    return Path(path.stem).stem if is_double else path.stem


def _listed(names: Iterable[str]) -> str:
    return shorten(", ".join(sorted(names)), 120) or "nothing"


def _open_array(path: Path, role: str | None, decimal_column: int | None = None) -> Stored:
    content = open_file(path, decimal_column)
    if isinstance(content, Stored):
        return content
    with reading(path):
        content = unwrapped(content)
        _check_version(content)
        if role in ("K", "f"):
            content = as_collection(content) or content
        names = list(content)
        if len(names) > 1:
            roles = layout.assign_roles({name: name for name in content})
            roles |= layout.needed_roles(roles)
            names = [roles[role]] if role in roles else []
        if not names:
            name = layout.FILE_STEMS["C"] if role == "C" else role
            wanted = f"a variable {name}, or only one array" if name else "only one array"
            raise InputError(f"it must hold {wanted}; it holds {_listed(content)}")
        return content[names[0]]()


def _open_parts(paths: Mapping[str, Path]) -> dict[str, Stored]:
    parts = {role: _open_array(paths[role], role) for role in "BAK" if role in paths}
    # A single column shows no semicolon, so the matrices tell whether 1,5 is one number.
    semicolons = any(part.semicolons for part in parts.values())
    for role, matrix in _VECTOR_MATRICES.items():
        if role in paths:
            shape = parts[matrix].shape if semicolons and matrix in parts else ()
            parts[role] = _open_array(paths[role], role, shape[0] if len(shape) == 2 else None)
    if "B" in parts:
        parts["B"] = _noting_rest(parts["B"], paths["B"], paths)
    return parts


def _noting_rest(hessian: Stored, path: Path, given: Collection[str]) -> Stored:
    """The file of B may hold further blocks, without which the problem is another one."""
    if hessian.place == str(path) or isinstance(content := open_file(path), Stored):
        return hessian
    names = unwrapped(content).keys()
    rest = [name for name in names if layout.role_of(name, names) in {"A", "C"} - {*given}]
    notes = [f"ignored {name} in the same file" for name in rest]
    return replace(hessian, notes=(*hessian.notes, *notes))


def _require_problem(roles: Collection[str], names: Iterable[str]) -> None:
    if "x" in roles and set(roles) <= {"x", "y"}:
        raise InputError("it holds a solution (x and y), not a problem")
    if missing := [role for role in ("Kf" if "K" in roles else "Bb") if role not in roles]:
        raise InputError(
            f"it has no {' and no '.join(missing)}; a problem is B (or hessian), A (or "
            f"constraints), b and c, or K and f (or rhs), and this holds {_listed(names)}"
        )


def _assemble(name: str, parts: Mapping[str, Stored], n: int | None, triangle: bool) -> Problem:
    if "K" in parts:
        return whole.from_whole(name, parts, n, triangle)
    return blocks.from_parts(name, parts, triangle)


def _annotate(problem: Problem, spec: Spec | None, unused: Collection[str]) -> Problem:
    if unused:  # a misnamed A and c must not pass for a problem with no constraints
        note = f"ignored {_listed(unused)}"
        if any(name.partition(".")[0] == "C" for name in unused):
            note += "; if C is that of K = [[B, Aᵀ], [A, −C]], rename it to regularization"
        problem = blocks.with_notes(problem, [note])
    if spec is None:
        return problem
    n, m = problem.system.n, problem.system.m
    if (spec.n, spec.m) != (n, m):
        raise InputError(
            f"its spec has n = {spec.n} and m = {spec.m}, but its arrays have n = {n} and m = {m}"
        )
    return replace(problem, name=spec.matrix, spec=spec)


def _from_folder(folder: Path, n: int | None, triangle: bool) -> Problem:
    manifest, (roles, copies, unused) = layout.read_manifest(folder), survey(folder)
    if manifest.get("unfinished"):
        raise InputError("writing it was interrupted, so its files may not belong together")
    _require_problem(roles, filter(layout.is_array, os.listdir(folder)))
    listed = {name.partition(".")[0] for name in manifest.get("files", ())}
    for role in "AC":  # without either, the rest is still a problem, but another one
        if role not in roles and (stem := layout.FILE_STEMS[role]) in listed:
            raise InputError(f"the file of the {stem} that {layout.MANIFEST} lists is missing")
    spec = layout.parse_spec(manifest["spec"]) if "spec" in manifest else None
    parts = _open_parts({role: folder / name for role, name in roles.items()})
    problem = _assemble(folder.resolve().stem, parts, n, triangle)
    for role, name in copies:
        try:
            same = _same_numbers(parts[role], _open_array(folder / name, role))
        except InputError:
            unused.add(name)
            continue
        if not same:
            raise InputError(
                f"both {roles[role]} and {name} would be {role}, and they differ; keep only one"
            )
    return _annotate(problem, spec, unused)


def _same_numbers(first: Stored, second: Stored) -> bool:
    """In any reading of the two, and up to the 15 digits that a spreadsheet exports."""
    return any(
        one.size == other.size
        and np.allclose(one.dense().ravel(), other.dense().ravel(), rtol=1e-14, atol=0)
        for one in _likely_readings(first)
        for other in _likely_readings(second)
    )


def _likely_readings(table: Stored) -> list[Stored]:
    others = [reading for reading in table.other_readings if reading.evidence]
    return [reading for reading in others if reading.evidence == SURE] + [table, *others]


def _from_variables(
    path: Path, variables: Variables, n: int | None, equalities_only: bool, triangle: bool
) -> Problem:
    variables = unwrapped(variables)
    _check_version(variables)
    if collection := as_collection(variables):
        if not any(layout.role_of(name, ()) in ("b", "f") for name in collection):
            raise InputError(
                "its A can be a whole K, but it has no right-hand side b; "
                "pass it as --kkt, and a file of that as --rhs"
            )
        problem = _from_variables(path, collection, n, equalities_only, triangle)
        return blocks.with_notes(problem, ["took A for the whole K, since there is no B"])
    if quadratic.is_program(variables) and not has_blocks(variables):
        problem, used = quadratic.from_program(_stem(path), variables, equalities_only, triangle)
        return _annotate(problem, None, variables.keys() - used - {"n", "m"})
    roles = layout.needed_roles(layout.assign_roles({name: name for name in variables}))
    if len(variables) == 1 and not roles:
        (only,) = variables.values()
        return whole.from_whole(_stem(path), {"K": only()}, n, triangle)
    _require_problem(roles, variables)
    if n is None and "K" in roles and "n" in variables:
        n = _whole_number(variables["n"]())
    spec = _read_spec(variables["spec"]()) if "spec" in variables else None
    parts = {role: variables[key]() for role, key in roles.items()}
    problem = _assemble(_stem(path), parts, n, triangle)
    known = {*roles.values(), layout.VERSION_KEY, "spec", "n", "m"}
    return _annotate(problem, spec, variables.keys() - known)


def _check_version(variables: Variables) -> None:
    if layout.VERSION_KEY in variables:
        layout.require_known_version(_whole_number(variables[layout.VERSION_KEY]()))


def _whole_number(stored: Stored) -> int:
    with reading(stored.place):
        if stored.size != 1 or not (value := float(stored.dense().item())).is_integer():
            raise InputError("it must be one whole number")
        return int(value)


def _read_spec(stored: Stored) -> Spec:
    with reading(stored.place):
        try:
            return layout.parse_spec(json.loads(stored.unpack()) if stored.is_text else None)
        except json.JSONDecodeError as error:
            raise InputError(f"it is not JSON: {error}") from None
