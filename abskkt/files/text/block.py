"""Find the block of numbers in a table. Labels stand above it and to its left; the rest is remarks.

A row near the end shows which columns hold numbers. The block begins at the first line that has
numbers in those columns. What a label spells plays no part.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from abskkt.core.spelling import is_default
from abskkt.files.text.cells import is_failed_number, is_number, may_be_mistyped
from abskkt.files.text.dialect import MAX_TITLE_LINES, SPACES, Line, split, unsigned

JUDGED = 20  # the rows that decide what a table looks like
_JUDGED_CELLS = 100  # of a line, which decide whether it is a row
_MAX_NOTES = 2  # lines with numbers that may stand above a header
_MARKDOWN_RULE = re.compile(r"(?=.*\|)(?=.*--)[-|: ]+")


@dataclass(frozen=True)
class Block:
    """Where the numbers of a table are."""

    lines: list[Line]  # all of the table's
    separator: str
    model: list[str]  # the cells of a typical row
    columns: list[int]
    start: int = 0

    @cached_property
    def body(self) -> list[Line]:
        return self.lines[self.start :]

    @property
    def is_labelled(self) -> bool:
        return any(map(str.strip, self.model[: self.columns[0]]))

    def numbers(self, cells: list[str]) -> list[str]:
        """The cells of a line that lie in the block's columns; fewer if the line ends early."""
        first, last = self.columns[0], self.columns[-1]
        if last - first + 1 == len(self.columns):
            return cells[first : last + 1]
        return [cells[j] for j in self.columns if j < len(cells)]

    def cells(self, line: Line) -> list[str]:
        """Those of a line, with the empty corner that cannot be seen between spaces."""
        cells = split(line, self.separator)
        if self.separator == SPACES and (missing := len(self.model) - len(cells)) > 0:
            depth = indent(line) - indent(self.lines[-1])
            is_numbering = cells[0] == "0" and is_default(cells) and line is not self.lines[-1]
            if depth == missing or (missing == 1 and (depth > 0 or is_numbering)):
                return [""] * missing + cells
        return cells

    def sample(self) -> list[list[str]]:
        """The numbers of the first rows."""
        return [self.numbers(self.cells(line)) for line in self.body[:JUDGED]]

    def count(self, cells: list[str]) -> int:
        """How many numbers a line has in the block's columns, of the first hundred."""
        return sum(map(is_number, self.numbers(cells)[:_JUDGED_CELLS]))

    def is_full(self, cells: list[str]) -> bool:
        return self.count(cells) == min(len(self.columns), _JUDGED_CELLS)

    def names_all(self, cells: list[str], skip: int = 0) -> bool:
        """Whether a line has text or a number in each column but the first `skip`."""
        names = self.numbers(cells)[skip:]
        return len(names) == len(self.columns) - skip > 0 and all(map(str.strip, names))

    def is_prose(self, cells: list[str]) -> bool:
        """Whether it is a sentence that was split at its spaces."""
        numbers = sum(map(is_number, cells[:_JUDGED_CELLS]))
        fits = len(cells) == len(self.model) and self.is_full(cells)
        words = len(cells[:_JUDGED_CELLS]) - numbers - (not cells[0])
        return self.separator == SPACES and words > max(numbers, 1) and not fits

    def corner(self, cells: list[str]) -> int:
        """The column at which a header with an empty corner begins; 0 for any other line."""
        edge = _first_filled(cells)
        skip = sum(j < edge for j in self.columns[:_JUDGED_CELLS])
        is_header = self.names_all(cells, skip) or skip == len(self.columns)
        return edge if is_header and _first_filled(self.model) < edge < len(self.model) else 0


def find_block(lines: list[Line], separator: str) -> Block:
    """The plainest reading: whatever may be a mistake in a number is left in, to be named."""
    lines = _without_notes(lines, separator)
    model = _model_row(lines, separator)
    columns = [j for j, cell in enumerate(model) if is_number(cell)] or [len(model) - 1]
    block = Block(lines, separator, model, columns)
    block = replace(block, start=_first_row(block))
    headings = [block.cells(line) for line in lines[: block.start]]
    edge = max(map(block.corner, headings), default=0)
    if all(re.fullmatch(r'"\d+"[\s,;][^"]+', line.text) for line in block.body):
        edge = 1  # R quotes the numbers of its rows
    numeric, filled = _other_columns(block)
    columns = sorted(j for j in {*columns, *numeric} if j >= edge) or [edge]
    # Text among the numbers is a remark under a header, and else it may be a mistake.
    headers = (
        cells
        for line, cells in zip(lines, headings, strict=False)
        if len(cells) >= len(model) or line.text.endswith(separator)
    )
    if not any(block.corner(cells) or block.names_all(cells) for cells in headers):
        columns = list(range(columns[0], max(*columns, *filled, 0) + 1))
    return replace(block, columns=columns)


def _without_notes(lines: list[Line], separator: str) -> list[Line]:
    """Drop the cells that stand alone in their row, and are comments or are words at the end."""

    def is_note(line: Line, pattern: str) -> bool:
        if not re.match(pattern, line.text):
            return False
        cells = [cell for cell in split(line, separator) if cell.strip()]
        return len(cells) == 1 and not may_be_mistyped(cells[0])

    end = len(lines)
    while end > 1 and is_note(lines[end - 1], r"\W*[^\W\d]+:? [^\W\d]"):
        end -= 1
    signed = (line for line in lines[:end] if line.text[0] in '"#%!/\t ')
    notes = {line.number for line in signed if is_note(line, r'\s*"?(?:[#%!]|//)')}
    return [line for line in lines[:end] if line.number not in notes] or lines


def _model_row(lines: list[Line], separator: str) -> list[str]:
    """Of the last three lines, the one with the most numbers: another may have a mistake."""
    last, *others = (split(line, separator) for line in lines[:-4:-1])
    counts = [sum(map(is_number, cells)) for cells in (last, *others)]
    rows = [
        (count, cells)
        for count, cells in zip(counts, (last, *others), strict=True)
        if cells is last or len(cells) == len(last) or 2 * count > len(cells)  # not a title
    ]
    return max(rows, key=lambda row: row[0])[1]


def _first_row(block: Block) -> int:
    top = block.lines[: min(len(block.lines) - 1, MAX_TITLE_LINES)]
    start, notes = 0, 0
    for i, line in enumerate(top):
        cells = block.cells(line)
        if _MARKDOWN_RULE.fullmatch(line.text) and notes <= 1:
            return i + 1
        is_header = len(cells) > 1 and (block.corner(cells) or block.names_all(cells))
        if _is_row(block, cells, is_first=not notes):
            notes += 1
        elif not notes or (is_header and not block.count(cells)):
            start, notes = i + 1, 0
        if notes > _MAX_NOTES:
            break
    return start


def _is_row(block: Block, cells: list[str], *, is_first: bool) -> bool:
    """Whether a line is a row of the block, perhaps with a mistake, and no title or header."""
    names = [cell.strip() for cell in block.numbers(cells) if cell.strip()]
    if is_first and block.corner(cells):  # among numbers alone, it may be a zero left out
        is_plain = not block.is_labelled and all(map(is_number, cells[block.corner(cells) :]))
        return is_plain and not is_default(names)
    if not block.count(cells):
        is_faulty = may_be_mistyped if len(block.columns) == 1 else is_failed_number
        return block.names_all(cells) and all(map(is_faulty, names)) and not block.is_prose(cells)
    filled = [cell for cell in cells[:_JUDGED_CELLS] if cell.strip()] or names
    is_word = not (is_number(filled[0]) or may_be_mistyped(filled[0]))
    is_titled = is_word and sum(map(is_number, filled)) == 1
    is_short = len(cells) != len(block.model) and not block.is_full(cells)
    is_aside = not block.is_labelled and _first_filled(cells) < block.columns[0]
    return not (block.is_prose(cells) or (is_titled and (is_short or is_aside)))


def _other_columns(block: Block) -> tuple[set[int], set[int]]:
    """The further columns that hold a number in some row, and those that hold anything."""
    numeric, filled = set(), set()
    others = sorted({*range(len(block.model))} - {*block.columns})
    separator, width = block.separator.strip(SPACES) or None, len(block.model)
    longer = (line for line in block.body if len(line.text.split(separator, width)) > width)
    for cells in map(block.cells, block.body if others else longer):
        for j in (*others, *range(len(block.model), len(cells))):
            if j < len(cells) and cells[j].strip():
                filled.add(j)
                if is_number(cells[j]):
                    numeric.add(j)
    return numeric, filled


def dropped_rows(block: Block, comments: list[Line]) -> Iterator[Line]:
    """The titles and comments that have numbers where the block has them."""
    has_header = False
    for line in block.lines[: block.start]:
        cells = block.cells(line)
        if block.is_prose(cells):
            ends_as_row = all(map(is_number, cells[-len(block.columns) :]))
            if block.is_labelled and ends_as_row:
                yield line
        elif block.count(cells) and (has_header or not _heads(block, line)):
            yield line
        has_header = has_header or bool(block.corner(cells))
    for line in comments:
        forms = (split(form, block.separator) for form in (line, unsigned(line)))
        if any(block.is_full(cells) and len(cells) <= len(block.model) for cells in forms):
            yield line


def _heads(block: Block, line: Line) -> bool:
    """Whether a line with numbers is marked as a header, by an empty corner or by a rule."""
    is_ruled = _MARKDOWN_RULE.fullmatch(block.lines[block.start - 1].text)
    return bool(
        block.corner(block.cells(line)) or (is_ruled and line is block.lines[block.start - 2])
    )


def _first_filled(cells: list[str]) -> int:
    return next((j for j, cell in enumerate(cells) if cell.strip()), 0)


def indent(line: Line) -> int:
    return len(line.text) - len(line.text.lstrip())
