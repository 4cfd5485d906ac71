"""Tell the numbers of a table from its title, header and row labels."""

import re

from abskkt.core.names import shorten
from abskkt.errors import InputError
from abskkt.files.text import dialect
from abskkt.files.text.cells import is_number, is_word
from abskkt.files.text.dialect import SPACES, Line, split
from abskkt.files.text.numbering import is_sequence, is_shuffled_sequence

_JUDGED = 100  # the cells of a line that decide whether it is a heading
_TOTAL = re.compile(r"\s*(?:grand |sub)?(?:totals?|sum|summe|gesamt|somme|suma|totale):?\s*", re.I)
_QUOTED_INDEX = re.compile(r'"\d+"[\s,;][^"]+')  # how R names a row
_LONG_WORD = re.compile(r"[^\W\d]{3}")


def find_body(lines: list[Line], separator: str) -> tuple[list[Line], int]:
    """The rows of numbers, and how many columns before them are empty or hold labels."""
    last = split(lines[-1], separator)
    margin = _indent(last)
    if margin and not all(_indent(split(line, separator)) >= margin for line in lines[-2:]):
        margin = 0  # an empty cell, which is named later
    labelled = len(last) > margin + 1 and is_word(last[margin])
    above = split(lines[-2], separator) if len(lines) > 1 else []
    numbers_columns = len(lines) == 2 and len(above) == len(last) - 1 and is_sequence(above, (0,))
    if labelled and len(above) > margin and is_number(above[margin]) and not numbers_columns:
        labelled = False  # a mistake in the last row, which is named later
    if labelled and _TOTAL.fullmatch(last[margin]):
        raise InputError(
            f"line {lines[-1].number}: a row named {last[margin].strip()!r} is ambiguous: "
            "remove it if it adds up the others, or else rename it"
        )
    start = 0
    while start < min(len(lines) - 1, dialect.MAX_TITLE_LINES) and _is_heading(
        split(lines[start], separator), len(last), labelled, separator
    ):
        start += 1
    if all(_QUOTED_INDEX.fullmatch(line.text) for line in lines[start:]):
        return lines[start:], 1
    if _heads_numbered_columns(lines[start:], separator, margin, labelled):
        return lines[start + 1 :], margin + 1
    if start and not labelled:
        header = split(lines[start - 1], separator)
        if len(header) == len(last) and _indent(header) == margin + 1:
            return lines[start:], margin + 1  # under an empty corner, even numbers are labels
    if labelled:
        for line in lines[start:]:
            label = split(line, separator)[margin : margin + 1]
            if label and is_number(label[0]):
                raise InputError(
                    f"line {lines[-1].number}, column {margin + 1}: {shorten(last[margin])!r} is "
                    f"not a number, and if it is a row label, line {line.number} lacks one"
                )
    return lines[start:], margin + labelled


def find_headers(headings: list[Line], separator: str, margin: int, width: int) -> list[list[str]]:
    """The lines above the numbers that have a name for each of `width` columns."""
    rows = [[cell.strip() for cell in split(line, separator)] for line in headings]
    return [cells[-width:] for cells in rows if len(cells) in (width, margin + width)]


def _heads_numbered_columns(lines: list[Line], separator: str, margin: int, labelled: bool) -> bool:
    """As pandas writes them: the rows have names, and the corner above those is empty."""
    if len(lines) < 2:
        return False
    first, second = (split(line, separator)[margin:] for line in lines[:2])
    if len(first) > 1 and not first[0].strip():
        numbered = is_sequence(first[1:]) or labelled
    else:  # between spaces, an empty corner cannot be seen
        short = separator == SPACES and len(first) == len(second) - 1
        numbered = short and (is_sequence(first, (0,)) or (labelled and lines[0].text[0] == " "))
    if not numbered or labelled:
        return numbered
    names = [cell for line in lines[1:] for cell in split(line, separator)[margin : margin + 1]]
    return is_shuffled_sequence(names)


def _indent(cells: list[str]) -> int:
    return next((i for i, cell in enumerate(cells) if cell.strip()), 0)


def _is_heading(cells: list[str], width: int, labelled: bool, separator: str) -> bool:
    """Whether a line above the numbers is a title or a header, and not a row with a mistake."""
    filled = [cell for cell in cells[:_JUDGED] if cell.strip()]
    text = " ".join(filled)
    words, numbers = sum(map(is_word, filled)), sum(map(is_number, filled))
    if words == len(filled) or re.fullmatch(r"[-=_*+| ]{3,}", text):
        return True
    if not (words and _LONG_WORD.search(text)):
        return False
    if words > numbers and (separator == SPACES or not numbers) and not (labelled and numbers > 1):
        return words > 1 or not re.search(r"\w", "".join(filled[1:]))  # prose, or units
    # Where a row of numbers could be hiding in the line, it is not skipped.
    could_be_row = len(cells) == width or numbers > 1
    return is_word(filled[0]) and not could_be_row
