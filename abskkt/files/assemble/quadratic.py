"""Quadratic programs, min ½xᵀPx + qᵀx + r, in the layouts of OSQP, quadprog, qpsolvers, PIQP."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from abskkt.core.arrays import is_sparse
from abskkt.core.labels import KKT, SIDES, Meanings
from abskkt.core.limits import require_order
from abskkt.core.names import counted, fold
from abskkt.errors import InputError
from abskkt.files import layout
from abskkt.files.assemble import blocks, sizes
from abskkt.files.assemble.readings import settle
from abskkt.files.stored import Stored, Variables, floating, reading, require_shape
from abskkt.problems.problem import Problem

_INFINITE = 9e19  # OSQP's layout writes infinity as about 1e20
_ANY_SPELLING = {fold(key): key for key in ("Aeq", "beq", "Aineq", "bineq", "lb", "ub")}
_ANY_SPELLING |= {fold("x_l"): "lb", fold("x_lb"): "lb", fold("x_u"): "ub", fold("x_ub"): "ub"}


class _Names(NamedTuple):
    """The variables of lower ≤ matrix·x ≤ upper. No matrix is the identity; no limit, infinity."""

    matrix: str | None
    lower: str | None
    upper: str | None


class _Rows(NamedTuple):
    """The equalities among some rows, and a count of the others that are not free."""

    A: Any
    c: NDArray[Any]
    inequalities: int
    bounds: int
    labels: Sequence[str] = ()  # of the equalities, if the rows have any


def is_program(names: Collection[str]) -> bool:
    return "P" in names or ("H" in names and ("f" in names or "q" in names))


def from_program(
    name: str, variables: Variables, equalities_only: bool, triangle: bool
) -> tuple[Problem, set[str]]:
    """The problem, and the variables that it was made from."""
    spelled = {_ANY_SPELLING.get(fold(key), key): key for key in variables}
    P = "P" if "P" in spelled else "H"
    q = "f" if "f" in spelled and (P == "H" or "q" not in spelled) else "q"
    is_piqp = q not in spelled and "c" in spelled and bool(spelled.keys() & {"G", "lb", "ub"})
    q = "c" if is_piqp else q
    if q not in spelled:
        raise InputError("a quadratic program needs P and q, H and f, or P, c and G; it lacks q")
    groups = _constraint_names(spelled, P)
    keys = {P, q, "r", layout.FILE_STEMS["C"], *(key for group in groups for key in group)}
    parts, notes = settle(
        {key: variables[spelled[key]]() for key in spelled if key in keys},
        partial(_check_sizes, groups=groups, P=P, q=q),
        _meanings(groups, P, q),
    )
    n = sizes.order_of(parts[P], P)
    constant = 0.0
    if "r" in parts:
        constant = float(blocks.load_vector(parts["r"], "r")[0])
    if _Names("A", "b", "b") in groups and "G" not in parts:
        notes.append("took A and b for equalities, as qpsolvers does; inequalities are G and h")

    found = list(_read_groups(groups, parts, P, n))
    if dropped := _describe_others(found):
        if not equalities_only:
            raise InputError(
                f"this quadratic program has {dropped}, so it is not a KKT system; "
                "pass --equalities-only to drop them"
            )
        notes.append(f"dropped {dropped}; the solution may violate what was dropped")
    linear = floating(parts[q].dense().ravel()) if parts[q].size else np.zeros(n)
    arrays = {"B": parts[P].load(), "b": 0.0 - linear}  # a plain minus would give −0.0
    if is_piqp and not triangle and blocks.is_one_triangle(arrays["B"]):
        arrays["B"] = blocks.mirrored(arrays["B"])
        notes.append("mirrored P, of which PIQP needs only one triangle")
    places = {"B": parts[P].place, "b": f"{parts[q].place}, which is −b"}
    if equalities := [rows for rows in found if rows.c.size]:
        arrays["A"] = _stack([rows.A for rows in equalities])
        arrays["c"] = np.concatenate([rows.c for rows in equalities])
        places["A"] = f"{parts[P].place.rpartition(': ')[0]}: among the equalities"
    if (C := parts.get(layout.FILE_STEMS["C"])) and C.size:
        sizes.require_corner(C, len(arrays.get("c", ())))
        arrays["C"], places["C"] = C.load(), C.place
    problem = replace(
        blocks.from_arrays(name, arrays, places, triangle), objective_constant=constant
    )
    problem = blocks.with_labels(problem, [label for rows in found for label in rows.labels])
    return blocks.with_notes(problem, notes), {spelled[key] for key in parts}


def _constraint_names(given: Collection[str], hessian: str) -> list[_Names]:
    if "l" in given or "u" in given or "b" not in given:
        plain = _Names("A", "l", "u")
    elif hessian == "H" or "Aeq" in given:
        plain = _Names("A", None, "b")
    else:
        plain = _Names("A", "b", "b")
    groups = []
    for group in (
        _Names("Aeq", "beq", "beq"),
        plain,
        _Names("Aineq", None, "bineq"),
        _Names("G", "h_l" if "h_l" in given else None, "h_u" if "h_u" in given else "h"),
    ):
        keys = dict.fromkeys(key for key in group if key)
        missing = [key for key in keys if key not in given]
        if not missing:
            groups.append(group)
        elif len(missing) < len(keys) and group.matrix != "G":  # G or h alone may mean anything
            raise InputError(
                f"in a quadratic program, {' and '.join(keys)} go together; "
                f"it lacks {', '.join(missing)}"
            )
    return [*groups, _Names(None, "lb", "ub")]


def _meanings(groups: list[_Names], P: str, q: str) -> Meanings:
    meanings = {P: KKT["B"], q: KKT["b"]}
    for matrix, *limits in groups:
        if matrix:
            meanings[matrix] = matrix, "x"
        meanings |= {key: (matrix or "x", SIDES) for key in limits if key}
    equalities = groups[0].matrix or "x"
    return meanings | {layout.FILE_STEMS["C"]: (equalities, equalities)}


def _check_sizes(parts: Mapping[str, Stored], groups: list[_Names], P: str, q: str) -> None:
    n = sizes.order_of(parts[P], P)
    require_order(n, 0, sparse=any(part.is_sparse for part in parts.values()))
    if "r" in parts:
        sizes.require_length(parts["r"], "r", 1, "it is the objective's constant")
    for matrix, *vectors in (_Names(None, q, None), *groups):
        count, reason = n, f"{P} is {n} × {n}"
        if matrix:
            with reading(parts[matrix].place):
                require_shape(parts[matrix].shape, sparse=True)  # its sides alone
            count = sizes.rows_of(parts[matrix], n, P, matrix)
            reason = f"{matrix} has {counted(count, 'row')}"
        for key in vectors:
            if key and key in parts and (matrix or parts[key].size):
                sizes.require_length(parts[key], key, count, reason)


def _read_groups(
    groups: list[_Names], parts: Mapping[str, Stored], hessian: str, n: int
) -> Iterator[_Rows]:
    for names in groups:
        count = sizes.rows_of(parts[names.matrix], n) if names.matrix else n
        lower, upper = np.full(count, -np.inf), np.full(count, np.inf)
        if names.lower and names.lower in parts and (names.matrix or parts[names.lower].size):
            lower = _limits(parts[names.lower])
        if names.upper and names.upper in parts and (names.matrix or parts[names.upper].size):
            upper = _limits(parts[names.upper])
        if names.lower != names.upper:
            lower, upper = _with_infinities(lower), _with_infinities(upper)
        if (never := np.flatnonzero((lower > upper) | (lower == np.inf) | (upper == -np.inf))).size:
            i = never[0]
            raise InputError(
                f"row {i + 1} can never hold: {names.matrix or 'x'} is limited to "
                f"[{lower[i]:g}, {upper[i]:g}] there"
            )
        if count:
            A = parts[names.matrix].load() if names.matrix else sparse.identity(n, np.float32)
            rows = _sort_rows(A, lower, upper, n, may_end_in_bounds=names.lower in ("l", "lb"))
            labels = parts[names.matrix or hessian].row_names or ()
            yield rows._replace(labels=[*compress(labels, lower == upper)])


def _limits(stored: Stored) -> NDArray[Any]:
    with reading(stored.place):
        values: NDArray[Any] = floating(stored.dense().ravel())
        if np.isnan(values).any():
            raise InputError(f"entry {np.isnan(values).argmax() + 1} is NaN")
    return values


def _with_infinities(limits: NDArray[Any]) -> NDArray[Any]:
    limits = limits.copy()
    limits[np.abs(limits) > _INFINITE] *= np.inf
    return limits


def _sort_rows(
    A: Any, lower: NDArray[Any], upper: NDArray[Any], n: int, *, may_end_in_bounds: bool
) -> _Rows:
    A = floating(sparse.csr_array(A) if is_sparse(A) else A.reshape(len(lower), n))
    equal = lower == upper
    unequal = ~equal & (np.isfinite(lower) | np.isfinite(upper))
    bounds = 0
    if may_end_in_bounds and len(lower) >= n:
        last = A[-n:]
        if (last != 0).sum() == n and (last.diagonal() == 1).all():
            bounds = int(unequal[-n:].sum())
    return _Rows(A[np.flatnonzero(equal)], lower[equal], int(unequal.sum()) - bounds, bounds)


def _describe_others(found: list[_Rows]) -> str:
    words = []
    if inequalities := sum(rows.inequalities for rows in found):
        words.append(counted(inequalities, "inequality", "inequalities"))
    if bounds := sum(rows.bounds for rows in found):
        words.append(f"bounds on {counted(bounds, 'variable')}")
    return " and ".join(words)


def _stack(matrices: list[Any]) -> Any:
    if any(map(is_sparse, matrices)):
        return sparse.vstack([sparse.csr_array(matrix) for matrix in matrices], "csr")
    return np.vstack(matrices)
