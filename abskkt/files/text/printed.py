"""An array in brackets, as NumPy prints it or as it is typed in Python or MATLAB."""

import re

import numpy as np

from abskkt.core.arrays import Array
from abskkt.core.names import counted
from abskkt.errors import InputError
from abskkt.files.text.cells import to_number
from abskkt.files.text.dialect import Line, uncommented

_OPENING = re.compile(r"\s*+(?:\w++\s*+=\s*+)?(?:[\w.]++\()?(?=\[)")  # B = np.array(
_CLOSING = re.compile(r"(?:,\s*(?:dtype=[\w.'\"]+|shape=\([\d, ]*\)))*\)?;?\s*")
_TOKEN = re.compile(r"[\[\];]|[^\[\];,\s]+|,\s*,")


def parse_printed(lines: list[Line]) -> Array | None:
    """The array, or None if the lines are not one in brackets."""
    opening = _OPENING.match(lines[0].text)
    if not opening:
        return None
    text = "\n".join(uncommented(line).text for line in lines)[opening.end() :]
    inside, bracket, rest = text.rpartition("]")
    if not bracket or not _CLOSING.fullmatch(rest):
        return None
    rows: list[list[float]] = [[]]
    for line, part in zip(lines, inside.split("\n"), strict=False):
        for token in _TOKEN.findall(part):
            if token == "...":
                raise InputError(
                    f"line {line.number}: '...' stands for numbers that were not printed; "
                    "save the array with numpy.save or numpy.savetxt"
                )
            if token in ("[", "]", ";"):  # a long row is printed over several lines
                rows.append([])
            else:
                rows[-1].append(to_number(token, f"line {line.number}"))
    if text.count("[") != text.count("]"):
        raise InputError("its brackets do not match: the file is damaged or truncated")
    rows = [row for row in rows if row]
    for number, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            raise InputError(
                f"row {number} has {counted(len(row), 'number')}, but row 1 has {len(rows[0]):,}"
            )
    return np.array(rows, ndmin=2)
