"""The answer to a user's system: for people, in the JSON, and bare."""

import math
from typing import Any

import numpy as np

from abskkt.core.arrays import Array, Indices
from abskkt.core.system import Solution
from abskkt.problems.problem import Problem
from abskkt.report.sections import kind_of_point
from abskkt.report.text.columns import wrap
from abskkt.study.rows import Row
from abskkt.study.run.scores import objective

_WHOLE, _ENDS = 12, 2  # a vector of up to 12 entries is shown whole, a longer one by its ends
_MARGIN = 14


def record(problem: Problem, solution: Solution) -> dict[str, Any]:
    return {
        "x": solution.x.tolist(),
        "y": solution.y.tolist(),
        "rank": solution.rank,
        "inertia": solution.inertia,
        "minimizer": solution.minimizer,
        "error_bound": solution.error_bound,
        "objective": _objective(problem, solution),
        "residual": solution.residual,
        "path": solution.path,
        "x_error_bound": solution.x_error_bound,
        "redundant": None if solution.redundant is None else solution.redundant.tolist(),
    }


def bare(solution: Solution) -> str:
    """x and then y, a number on each line, with the digits that give the same double again."""
    return "".join(f"{value!r}\n" for value in np.concatenate([solution.x, solution.y]).tolist())


def text(problem: Problem, solution: Solution, method: str) -> str:
    n, m = problem.system.n, problem.system.m
    facts = {"x": _vector(solution.x), "y": _vector(solution.y)}
    facts["rank"] = f"{solution.rank} of {n + m}"
    if solution.rank < n + m:
        facts["rank"] += "; K is singular, and this is the answer of least norm"
    if solution.redundant is not None and len(solution.redundant):
        facts["redundant"] = _redundant(solution.redundant, problem.constraint_labels)
    facts["inertia"] = "not known"
    if solution.inertia:
        facts["inertia"] = "{} positive, {} negative, {} zero".format(*solution.inertia)
    if solution.minimizer is not None:
        facts["inertia"] += f"; {kind_of_point(solution.minimizer, solution.residual is not None)}"
    if solution.error_bound is not None:
        facts["error bound"] = f"{solution.error_bound:.1e}"
        if (
            solution.x_error_bound is not None
            and solution.x_error_bound > 10 * solution.error_bound
        ):
            facts["error bound"] += f"; for x alone, {solution.x_error_bound:.1e}"
    if solution.residual is not None:
        facts["residual"] = f"{solution.residual:.10g}, the least that ‖Kz − f‖₂ can be"
    if (value := _objective(problem, solution)) is not None:
        facts["objective"] = f"{value:.10g}"
        if problem.C is not None:
            facts["objective"] += ", with no term for C"
    lines = wrap(f"Answer for {problem.name} (n = {n}, m = {m}), by {method}")
    for name, fact in facts.items():
        lines += wrap(fact, _MARGIN, f"  {name}")
    if max(n, m) > _WHOLE:
        lines.append("  For every entry, use -o FILE or -o -.")
    return "\n".join(lines) + "\n"


def true_solution(problem: Problem) -> str:
    """The x and y from which a test problem's b and c were made."""
    assert problem.x is not None and problem.y is not None
    n, m = problem.system.n, problem.system.m
    lines = wrap(f"Answer for {problem.name} (n = {n}, m = {m}), as it was generated")
    for name, values in {"x": problem.x, "y": problem.y}.items():
        lines += wrap(_vector(values), _MARGIN, f"  {name}")
    return "\n".join(lines) + "\n"


def nearness(rows: list[Row]) -> str:
    """A sentence for each row, on how far its x and y are from the answer that follows."""
    lines = []
    for row in rows:
        if not row.solved:
            lines += wrap(f"{row.method} gives no answer: {row.message}")
        elif row.solution_error is not None:
            said = f"{row.method} has a relative error of {row.solution_error:.1e}."
            if row.status == "singular":
                said += (
                    f" It finds rank {row.rank} of {row.n + row.m}, so there are many solutions."
                )
            lines += wrap(said)
    return "".join(f"{line}\n" for line in lines)


def _redundant(rows: Indices, labels: tuple[str, ...] | None) -> str:
    """The rows of A that were dropped, by label if they have one."""
    names = [repr(labels[row]) if labels else str(row + 1) for row in rows[:_WHOLE]]
    names += [f"and {len(rows) - _WHOLE:,} more"] if len(rows) > _WHOLE else []
    words = "row {} of A follows" if len(rows) == 1 else "rows {} of A follow"
    counting = "" if labels else " (rows count from 1)"
    return f"{words.format(', '.join(names))} from the others{counting}"


def _objective(problem: Problem, solution: Solution) -> float | None:
    value = objective(problem, solution.x)
    return value if math.isfinite(value) else None


def _vector(values: Array) -> str:
    def joined(part: Array) -> str:
        return "  ".join(f"{value + 0:.10g}" for value in part)  # adding 0 turns −0 into 0

    if len(values) <= _WHOLE:
        return joined(values)
    return f"{joined(values[:_ENDS])}  ...  {joined(values[-_ENDS:])}"
