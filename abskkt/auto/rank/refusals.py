"""Say why a system has no solution, and what can be done about it."""

from abskkt.auto.thresholds import PRINTED_DATA
from abskkt.core.arrays import Indices
from abskkt.errors import IncompatibleError

_NAMED_ROWS = 12
NAMED_GROUPS = 3
_LEAST_SQUARES = "least_squares=True (--least-squares) gives the closest fit"


def conflict(
    groups: list[Indices], count: int, rows: Indices, miss: float, *, exact: bool
) -> IncompatibleError:
    """The error for `count` groups of rows that cannot hold together; `groups` are the shortest."""
    parts = [_describe(group) for group in groups]
    if count > len(groups):
        parts.append(f"and {count - len(groups)} more")
    message = f"the constraints conflict: {'; '.join(parts)} (rows count from 1)"
    return IncompatibleError(message + _advice(miss, exact), "constraints", rows)


def excused(misfit: float) -> str:
    return (
        f"dependent equations disagree by {misfit:.0e}; that is within the rounding of so large "
        "an answer, and was taken for noise"
    )


def computed(misfit: float) -> str:
    return (
        f"dependent equations disagree by {misfit:.0e}; that was taken for rounding in b or c, "
        "as when they are differences of larger numbers; if they are exact, there is no solution"
    )


def slope(miss: float, *, exact: bool) -> IncompatibleError:
    return IncompatibleError(
        "the objective has no stationary point on the constraints: "
        f"it has a slope along a feasible direction of zero curvature{_advice(miss, exact)}",
        "objective",
    )


def _advice(miss: float, exact: bool) -> str:
    """What the user can do. If K is `exact`ly singular as stored, tolerance=0 would not help."""
    advice = [_LEAST_SQUARES]
    if miss < PRINTED_DATA:
        advice.insert(
            0, f"it misses by only {miss:.0e}, so raise the tolerance if that is rounding"
        )
    if not exact:
        advice.append("if the data are exact, tolerance=0 solves them as stored")
    return "; " + "; ".join(advice)


def name_rows(rows: Indices) -> str:
    """Such words as "rows 1, 2 and 5", from indices that count from 0."""
    names = [str(row + 1) for row in rows[:_NAMED_ROWS]]
    if len(rows) == 1:
        return f"row {names[0]}"
    last = f"{len(rows) - _NAMED_ROWS:,} others" if len(rows) > _NAMED_ROWS else names.pop()
    return f"rows {', '.join(names)} and {last}"


def _describe(rows: Indices) -> str:
    if len(rows) == 1:
        return f"{name_rows(rows)} of A is zero, but its entry of c is not"
    return f"{name_rows(rows)} cannot hold together"
