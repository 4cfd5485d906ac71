"""The names of a block's rows and columns, from the cells that stand around it."""

import re
from collections.abc import Iterable
from itertools import accumulate, filterfalse
from typing import NamedTuple

from abskkt.core.labels import Names
from abskkt.core.spelling import is_default
from abskkt.files.text.block import Block, indent
from abskkt.files.text.dialect import SPACES, Line, cells_of, uncommented, unsigned

_SENTENCE = re.compile(r"(?:^|\s)(?:of|for|the|and|in|from|by|with)\s|: ")


class Naming(NamedTuple):
    """The ways in which a table names one axis."""

    labels: list[Names]
    guesses: list[Names]  # from what may as well be a title or a remark


def row_names(block: Block) -> Naming:
    """The columns to the left of the block, or else those that stand in it or to its right."""
    others = sorted({*range(len(block.model))} - {*block.columns})
    if not others:
        return Naming([], [])
    rows = (block.cells(line) + [""] * len(block.model) for line in block.body)
    table = zip(*([cells[j].strip() for j in others] for cells in rows), strict=True)
    columns = {j: names for j, names in zip(others, table, strict=True) if any(names)}
    labels = _namings(names for j, names in columns.items() if j < block.columns[0])
    if not all(map(is_default, labels)):
        return Naming(labels, [])
    return Naming(labels, [names for j, names in columns.items() if j > block.columns[0]])


def column_names(block: Block, comments: list[Line]) -> Naming:
    """The lines above the block, or else a comment there, as `numpy.savetxt` writes its header."""
    first = block.body[0].number
    headings = [line for line in block.lines[: block.start] if re.search(r"[^-=_+|:\s]", line.text)]
    remarks = [line for line in comments if line.number < first][-1:]
    levels: list[Names] = []
    guesses: list[Names] = []
    for line in headings or map(unsigned, remarks):
        names = _over_columns(block, line)
        is_near = block.is_labelled or first - line.number <= len(headings or remarks)
        is_short = len(cells_of(line, block.separator)) <= block.columns[-1]
        is_sentence = _SENTENCE.search(line.text) if block.separator == SPACES else is_short
        is_title = not is_near or (is_sentence and '"' not in line.text)
        # A merged cell leaves gaps, but so does a title with a comma in it.
        has_gaps = not all(names) and not (block.is_labelled and sum(map(bool, names)) > 1)
        if not has_gaps:
            (guesses if is_title else levels).append(names)
    for line in (*headings[-2:], *remarks):
        guesses.append(_over_columns(block, uncommented(line) if line in headings else line))
    for line in map(unsigned, remarks):  # its separator need not be that of the numbers
        guesses.append(tuple(re.split(r"\s*[,;]\s*|\s+", line.text.strip())))
    labels = _namings(levels)
    return Naming(labels, [names for names in guesses if all(names) and names not in labels])


def _over_columns(block: Block, line: Line) -> Names:
    """What a line has above each column of the block; an empty string where it has nothing."""
    width, cells = len(block.model), cells_of(line, block.separator)
    if block.separator == SPACES:
        printed = re.split(r"\s{2,}", line.text.strip())  # as pandas prints names with spaces
        cells = printed if len(printed) == len(block.columns) < len(cells) else cells
        if block.is_labelled:
            cells = [""] * min(indent(line) - indent(block.lines[-1]), block.columns[0]) + cells
        if len(cells) != width and not block.is_labelled:
            cells = []
    # R leaves the corner out, and a column of remarks may have no name.
    is_right = block.separator == SPACES or len(cells) <= block.columns[-1] or line.text[0] == '"'
    if is_right and 0 < width - len(cells) <= block.columns[0] and "".join(cells[:1]).strip():
        cells = [""] * (width - len(cells)) + cells
    return tuple(cell.strip() for cell in block.numbers(cells + [""] * (block.columns[-1] + 1)))


def _namings(levels: Iterable[Names]) -> list[Names]:
    """The levels that name every row apart, alone or with those before them, as in a MultiIndex."""
    filled = [tuple(accumulate(names, _merged)) for names in levels]
    parts = filterfalse(is_default, filled)
    joined = [*accumulate(parts, lambda a, b: tuple(map(" ".join, zip(a, b, strict=True))))]
    apart = [names for names in dict.fromkeys(joined + filled) if len(set(names)) == len(names)]
    return apart or joined[-1:]


def _merged(before: str, name: str) -> str:
    """Only the first of some merged cells holds their name."""
    return name or before
