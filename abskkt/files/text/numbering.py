"""Whole numbers in a table that may be no data: they number its columns, rows or entries."""

import re
from collections.abc import Iterable

ENOUGH = 3  # numbers in sequence; a vector that is too long and begins with 0 proves nothing
SURE = 1000  # the evidence for a numbering that its spelling gives away
_INDEX_NAMES = re.compile(r"(?:i|rows?) (?:j|cols?|columns?) \S+", re.I)
TRIPLETS = (
    "if its lines are 'i j value', count from 1, put the line 'rows columns entries' "
    "above them, and name the file .mtx"
)


def is_sequence(cells: Iterable[str], firsts: tuple[int, ...] = (0, 1)) -> bool:
    rest = map(str.strip, cells)
    first = next(rest, "")
    if first not in map(str, firsts):
        return False
    return all(cell == str(i) for i, cell in enumerate(rest, int(first) + 1))


def header_evidence(rows: list[list[str]]) -> int:
    """How strongly the first of these rows suggests pandas' header 0, 1, 2; 0 if it cannot be."""
    first = rows[0]
    if len(rows) < 2 or not is_sequence(first, (0,)):
        return 0
    # pandas writes every float, even a whole one, with a point.
    rest = [cell.strip() for row in rows[1:] for cell in row]
    pointed = not any(cell.lstrip("+-").isdigit() for cell in rest)
    if pointed and (len(first) > 2 or any(cell.endswith((".0", ",0")) for cell in rest)):
        return SURE
    return min(len(first), SURE - 1)


def is_unlike_data(rows: list[list[str]]) -> bool:
    """Whether the first row is years, or has no decimals while all others do, even in 2.0."""
    first = [cell.strip() for cell in rows[0]]
    rest = [cell.strip() for row in rows[1:] for cell in row]
    if not all(map(str.isdecimal, first)):
        return False
    are_years = len(first) > 1 and len(first[0]) == 4 and is_sequence(first, (int(first[0]),))
    has_whole = any(cell.lstrip("+-").isdigit() for cell in rest)
    return are_years or (not has_whole and any(cell.endswith((".0", ",0")) for cell in rest))


def may_be_triplets(rows: list[list[str]], headers: list[list[str]]) -> bool:
    """Whether each row could be the place and the value of a nonzero entry."""
    if len(rows[0]) != 3:
        return False
    places = {(_index(i), _index(j)) for i, j, _ in rows}
    nonzero = all(re.search("[1-9]", value) for _, _, value in rows)
    return _named_so(headers) or (len(places) > 1 and min(map(min, places)) >= 0 and nonzero)


def passes_for_triplets(rows: list[list[str]], headers: list[list[str]]) -> bool:
    """Whether such triplets would also fit a matrix of the table's own shape."""
    if not may_be_triplets(rows, headers):
        return False
    i, j = [_index(row[0]) for row in rows], [_index(row[1]) for row in rows]
    first = min(*i, *j, 1)
    inside = max(i) < len(rows) + first and max(j) < 3 + first
    in_order = i == sorted(i) and i[0] == first
    # Small matrices are full of 0 and 1, so a count from 0 needs a further sign.
    spelled_apart = all("." in value and "." not in row for row, _, value in rows)
    reaches_last_row = first == 1 and max(i) == len(rows)
    return _named_so(headers) or (inside and (in_order or spelled_apart or reaches_last_row))


def _named_so(headers: list[list[str]]) -> bool:
    return any(_INDEX_NAMES.fullmatch(" ".join(header)) for header in headers)


def _index(cell: str) -> int:
    """-1 unless it is a whole number, which numpy.savetxt spells 1.000e+00."""
    try:
        value = float(cell)
    except ValueError:
        return -1
    return int(value) if value.is_integer() else -1
