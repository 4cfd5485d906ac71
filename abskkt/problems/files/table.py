"""A matrix or vector in CSV or plain text, with the titles and labels that people add."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from abskkt.arrays import Array
from abskkt.errors import InputError
from abskkt.limits import require_memory
from abskkt.problems.files import dialect
from abskkt.problems.files.cells import is_number, is_word, to_number
from abskkt.problems.files.decoding import as_text
from abskkt.problems.files.dialect import COMMA_ADVICE, SPACES, Line, split
from abskkt.problems.files.stored import Stored, counted, require_shape, shorten

_SAMPLE = 2**16


def open_table(path: Path, decimal_column: int | None = None) -> Stored:
    """`decimal_column` is the length of a vector whose fellow files use semicolons."""
    lines, declared = _read(path)
    if not lines:
        return Stored(str(path), (0, 0), lambda: np.zeros((0, 0)), hint="it holds no numbers")
    separator = declared or dialect.find_separator(lines[-1])
    if not declared and separator in (",", SPACES) and _is_one_column(lines, decimal_column):
        separator = ";"
    require_shape((len(split(lines[-1], separator)),))
    body, margin = _find_body(lines, separator)
    if separator == ",":
        dialect.refuse_split_numbers(body)
    width = _common_width(body, separator, margin)
    shape = len(body), width - margin
    require_shape(shape)
    if any("," in line.text and (separator != "," or '"' in line.text) for line in body):
        if separator == SPACES and shape[1] == 1:
            line = next((line for line in body if "," in line.text.rstrip(",; ")), None)
            if line:
                raise InputError(
                    f"line {line.number}: {shorten(line.text)!r} is ambiguous: it may be one "
                    f"number or two; {COMMA_ADVICE}"
                )
        rows = ((line.number, split(line, separator)[margin:]) for line in body)
        dialect.require_clear_decimals(rows, separator)
    if body[0] is lines[0]:
        _refuse_numbered_header(body, separator)

    def unpack() -> Array:
        table = np.empty(shape, order="F")
        for i, line in enumerate(body):
            table[i] = _numbers(line, split(line, separator)[margin:], margin)
        return table

    hint = _shape_hint(body, separator, margin)
    return Stored(str(path), shape, unpack, hint=hint, semicolons=separator == ";")


def _read(path: Path) -> tuple[list[Line], str | None]:
    size = path.stat().st_size
    with path.open("rb") as file:
        sample = file.read(_SAMPLE)
        cells = len(re.findall(rb"\d[^\s,;]*", sample)) * size // max(len(sample), 1)
        require_memory(2 * size + 16 * cells, f"a text file of {size:,} bytes")
        file.seek(0)
        with as_text(file, path) as text:
            return dialect.read_lines(text)


def _is_one_column(lines: list[Line], length: int | None) -> bool:
    return length is not None and sum(is_number(line.text.strip('"; ')) for line in lines) == length


def _find_body(lines: list[Line], separator: str) -> tuple[list[Line], int]:
    """The rows of numbers, and how many columns before them are empty or hold labels."""
    last = split(lines[-1], separator)
    margin = _indent(last)
    if margin and not all(_indent(split(line, separator)) >= margin for line in lines[-2:]):
        margin = 0  # an empty cell, which is named later
    labelled = len(last) > margin + 1 and is_word(last[margin])
    if labelled and len(lines) > 1 and is_number((split(lines[-2], separator) + last)[margin]):
        labelled = False  # a mistake in the last row, which is named later
    start = 0
    while start < min(len(lines) - 1, dialect.MAX_TITLE_LINES) and _is_heading(
        split(lines[start], separator), len(last), margin, labelled, separator
    ):
        start += 1
    labels = [split(line, separator)[margin : margin + 1] for line in lines[start:]]
    first = split(lines[start], separator)[margin:]
    if len(labels) > 1 and len(first) > 1 and _is_sequence(first[1:]):
        # Numbered columns, as pandas writes them: the corner is empty and the rows have names.
        names = [cell for label in labels[1:] for cell in label]
        if not first[0].strip() and (labelled or _is_sequence(names)):
            return lines[start + 1 :], margin + 1
    if start and not labelled:
        header = split(lines[start - 1], separator)
        if len(header) == len(last) and _indent(header) == margin + 1:
            return lines[start:], margin + 1  # under an empty corner, even numbers are labels
    if labelled:
        for line, label in zip(lines[start:], labels, strict=True):
            if label and is_number(label[0]):
                raise InputError(
                    f"line {lines[-1].number}, column {margin + 1}: {shorten(last[margin])!r} is "
                    f"not a number, and if it is a row label, line {line.number} lacks one"
                )
    return lines[start:], margin + labelled


def _indent(cells: list[str]) -> int:
    return next((i for i, cell in enumerate(cells) if cell.strip()), 0)


def _is_heading(cells: list[str], width: int, margin: int, labelled: bool, separator: str) -> bool:
    """Whether a line above the numbers is a title or a header, and not a row with a mistake."""
    filled = [cell for cell in cells if cell.strip()]
    words = sum(map(is_word, filled[:100]))
    numbers = sum(map(is_number, filled[:100]))
    if words == len(filled[:100]) or (
        not numbers and re.fullmatch(r"[-=_*+| ]{3,}", "".join(filled))
    ):
        return True
    if not words:
        return False
    if separator == SPACES and words > numbers and re.search(r"[^\W\d]{3}", " ".join(filled)):
        return True  # prose, such as "Hessian of order 3"
    # Where a whole row of numbers could be hiding in the line, it is not skipped.
    could_be_row = len(cells) == width or numbers >= min(width - margin - labelled, 99) > 1
    return is_word(filled[0]) and not could_be_row and not (labelled and numbers > 1)


def _is_sequence(cells: list[str]) -> bool:
    found = [cell.strip() for cell in cells]
    return any(found == [str(i + first) for i in range(len(found))] for first in (0, 1))


def _common_width(body: list[Line], separator: str, margin: int) -> int:
    first = split(body[0], separator)
    for line in body[1:]:
        cells = split(line, separator)
        if len(cells) != len(first):
            for row, found in ((body[0], first), (line, cells)):
                _numbers(row, found[margin:], margin)  # a stray word explains more than a count
            raise _ragged(body[0], len(first), line, len(cells), separator, line is body[-1])
    return len(first)


def _ragged(
    first: Line, width: int, line: Line, count: int, separator: str, last: bool
) -> InputError:
    short, filled = (line, count) if count < width else (first, width)
    message = (
        f"line {line.number} has {counted(count, 'cell')}, but line {first.number} has {width:,}"
    )
    if separator in (",", SPACES) and {width, count} == {1, 2} and "," in first.text + line.text:
        return InputError(f"{message}, which is ambiguous; {COMMA_ADVICE}")
    if separator != SPACES and short.text.count(separator) >= max(width, count) - 1:
        return InputError(
            f"line {short.number}, column {filled + 1}: the cell is empty; write 0 for a zero"
        )
    cause = "the file is truncated or its rows are ragged" if last else "the rows are ragged"
    return InputError(f"{message}: {cause}")


def _refuse_numbered_header(body: list[Line], separator: str) -> None:
    """pandas heads columns 0, 1, 2, and writes every value, even a whole one, with a point."""
    first = split(body[0], separator)
    if len(body) < 2 or first[0].strip() != "0" or not _is_sequence(first):
        return
    rest = [cell.strip() for line in body[1:20] for cell in split(line, separator)]
    pointed = not any(cell.lstrip("+-").isdigit() for cell in rest)
    if pointed and (len(first) > 2 or any(cell.endswith(".0") for cell in rest)):
        raise InputError(
            f"line {body[0].number}: {shorten(body[0].text)!r} is ambiguous: it may number the "
            "columns; remove it if so, or else write its first number as 0.0"
        )


def _shape_hint(body: list[Line], separator: str, margin: int) -> str:
    rows = [split(line, separator)[margin:] for line in body[:20]]
    if len(rows) > 1 and len(rows[0]) > 1 and _is_sequence([row[0] for row in rows]):
        return "if its first column numbers the rows, remove it"
    if separator == "," and len(rows[0]) == 2 and all(is_number(",".join(row)) for row in rows):
        return COMMA_ADVICE
    if len(rows) > 1 and rows[0][0].strip() == "0" and _is_sequence(rows[0]):
        return f"if line {body[0].number} numbers the columns, remove it"
    return ""


def _numbers(line: Line, cells: list[str], margin: int) -> Array:
    # float() takes more than numbers (1_0, other scripts' digits, nan), so those go the slow way.
    joined = "\n".join(cells).replace("−", "-")
    if joined.isascii() and "_" not in joined:
        with suppress(ValueError):
            plain = joined.replace(",", ".").replace("D", "e").replace("d", "e").split("\n")
            row = np.fromiter(map(float, plain), np.float64, len(cells))
            if np.isfinite(row).all():
                return row
    return np.array(
        [
            to_number(cell, f"line {line.number}, column {column}", decimal_comma=True)
            for column, cell in enumerate(cells, margin + 1)
        ]
    )
