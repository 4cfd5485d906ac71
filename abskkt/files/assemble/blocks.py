"""Make a problem out of the stored blocks of K."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from abskkt.core.arrays import Array, as_doubles, is_sparse, require_finite
from abskkt.core.checks import make_request, make_system
from abskkt.core.limits import require_memory
from abskkt.core.names import printable
from abskkt.errors import InputError
from abskkt.files.assemble import sizes
from abskkt.files.assemble.readings import settle
from abskkt.files.stored import NO_NUMBERS, FileError, Stored, explained_by, floating, reading
from abskkt.problems.problem import Problem


def from_parts(name: str, parts: Mapping[str, Stored], triangle: bool) -> Problem:
    """`parts` holds B and b, and may hold A, C, c and the true x and y."""
    parts, notes = settle(parts, sizes.check_blocks)
    for role, meaning in (("A", "there are no constraints"), ("C", "C is zero")):
        if role in parts and parts[role].hint == NO_NUMBERS:  # a failed export looks the same
            notes.append(f"{parts[role].place} is empty, so {meaning}")
    given = {role: part for role, part in parts.items() if part.size}
    arrays = {role: given[role].load() for role in "BAC" if role in given}
    arrays |= {role: given[role].dense().ravel() for role in "bc" if role in given}
    places = {role: part.place for role, part in parts.items()}
    with explained_by(notes):
        problem = from_arrays(name, arrays, places, triangle)
    if "A" in given:
        problem = with_labels(problem, given["A"].row_names)
    x, y = (load_vector(given[role], role) if role in given else None for role in "xy")
    if x is not None and (y is not None or problem.system.m == 0):
        problem = replace(problem, x=x, y=np.zeros(0) if y is None else y)
    elif x is not None or y is not None:
        notes.append("the true solution is ignored, because it needs both x and y")
    return with_notes(problem, notes)


def from_arrays(
    name: str, arrays: Mapping[str, Any], places: Mapping[str, str], triangle: bool
) -> Problem:
    """The arrays come in their stored types. An error names the place of the one at fault."""
    B, A, C = (arrays.get(role) for role in "BAC")
    if isinstance(A, np.ndarray):  # one layout, so that no result depends on the format
        A = np.ascontiguousarray(A)
    if triangle:
        B, C = mirrored(B), mirrored(C)
    try:
        system = make_system(B, A, C)
        request = make_request(system.n, system.m, arrays["b"], arrays.get("c"))
    except InputError as error:
        role = str(error).split()[0]  # the checks begin with the array's letter
        advice = triangle_advice(arrays[role]) if role in ("B", "C") and not triangle else ""
        raise FileError(f"{places.get(role, places['B'])}: {error}{advice}") from None
    return Problem(name, system, request.b[:, 0], request.c[:, 0], rounding=request.rounding)


def with_notes(problem: Problem, notes: list[str]) -> Problem:
    return replace(problem, warnings=(*problem.warnings, *map(printable, notes)))


def with_labels(problem: Problem, names: Sequence[str] | None) -> Problem:
    """With names for the rows of A, if there is one for each."""
    if not names or len(names) != problem.system.m:
        return problem
    return replace(problem, constraint_labels=tuple(map(printable, names)))


def load_vector(vector: Stored, role: str) -> Array:
    """For those that are no part of the system."""
    with reading(vector.place):
        values = as_doubles(vector.dense(), role).ravel()
        require_finite(values, role)
    return values


def mirrored(S: Any) -> Any:
    """The symmetric matrix of which S is one triangle; S itself if it is anything else."""
    if not is_one_triangle(S):
        return S
    if is_sparse(S):
        S = floating(S.tocsr())
        return S + sparse.tril(S, -1).T + sparse.triu(S, 1).T
    require_memory(17 * S.size, "the mirrored triangle")
    return np.where(S == 0, S.T, S)


def is_one_triangle(S: Any) -> bool:
    if S is None or len(S.shape) != 2 or S.shape[0] != S.shape[1]:
        return False
    if is_sparse(S):
        below, above = sparse.tril(S, -1).count_nonzero(), sparse.triu(S, 1).count_nonzero()
    else:
        below, above = np.tril(S != 0, -1).any(), np.triu(S != 0, 1).any()
    return bool(below) != bool(above)


def triangle_advice(S: Any) -> str:
    return "; --triangle mirrors one triangle" if is_one_triangle(S) else ""
