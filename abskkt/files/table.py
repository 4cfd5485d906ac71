"""A matrix or vector in CSV or plain text, with the titles and labels that people add."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from abskkt.arrays import Array
from abskkt.decoding import as_text
from abskkt.errors import InputError
from abskkt.files import dialect
from abskkt.files.cells import is_number, to_number
from abskkt.files.dialect import COMMA_ADVICE, SPACES, Line, split
from abskkt.files.headings import find_body, is_sequence
from abskkt.files.stored import NO_NUMBERS, Stored, counted, require_shape, shorten
from abskkt.limits import require_memory

_SAMPLE = 2**16


def open_table(path: Path, decimal_column: int | None = None) -> Stored:
    """`decimal_column` is the length of a vector whose fellow files use semicolons."""
    lines, declared = _read(path)
    if not lines:
        return Stored(str(path), (0, 0), lambda: np.zeros((0, 0)), hint=NO_NUMBERS)
    separator = declared or dialect.find_separator(lines)
    if not declared and separator in (",", SPACES) and _is_one_column(lines, decimal_column):
        separator = ";"
    require_shape((len(split(lines[-1], separator)),))
    body, margin = find_body(lines, separator)
    if separator == ",":
        dialect.refuse_split_numbers(body)
    width = _common_width(body, separator, margin)
    shape = len(body), width - margin
    require_shape(shape)
    _require_clear_marks(body, separator, margin, shape[1])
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


def _require_clear_marks(body: list[Line], separator: str, margin: int, columns: int) -> None:
    def rows() -> Iterator[tuple[int, list[str]]]:
        return ((line.number, split(line, separator)[margin:]) for line in body)

    with_commas = [line for line in body if "," in line.text.rstrip(",; ")]
    if with_commas and separator == SPACES and columns == 1:
        raise InputError(
            f"line {with_commas[0].number}: {shorten(with_commas[0].text)!r} is ambiguous: "
            f"it may be one number or two; {COMMA_ADVICE}"
        )
    if any(separator != "," or '"' in line.text for line in with_commas):
        dialect.require_clear_decimals(rows(), separator)
    if separator == ";":
        dialect.refuse_grouping_points(rows())


def _refuse_numbered_header(body: list[Line], separator: str) -> None:
    """pandas heads columns 0, 1, 2, and writes every value, even a whole one, with a point."""
    first = split(body[0], separator)
    if len(body) < 2 or first[0].strip() != "0" or not is_sequence(first):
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
    pairs = separator == "," and all(len(row) == 2 and is_number(",".join(row)) for row in rows)
    tall, wide = len(rows) > 1, len(rows[0]) > 1
    hints = {
        COMMA_ADVICE: pairs,
        "if its first column numbers the rows, remove it": (
            tall and wide and is_sequence([row[0] for row in rows])
        ),
        f"if line {body[0].number} numbers the columns, remove it": (
            tall and rows[0][0].strip() == "0" and is_sequence(rows[0])
        ),
        f"the numbers begin at line {body[0].number}": body[0].number > 1,
    }
    return "; ".join(hint for hint, applies in hints.items() if applies)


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
