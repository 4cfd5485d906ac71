"""A matrix or vector in CSV or plain text, with the titles and labels that people add.

numpy.loadtxt must be told the separator and the headings, and cannot say what is ambiguous.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from abskkt.core.arrays import Array
from abskkt.core.names import counted, shorten
from abskkt.errors import InputError
from abskkt.files import packed
from abskkt.files.stored import NO_NUMBERS, Stored, require_shape
from abskkt.files.text import dialect, numbering
from abskkt.files.text.cells import is_number, to_number
from abskkt.files.text.dialect import COMMA_ADVICE, SPACES, Line, split
from abskkt.files.text.block import find_body, find_headers
from abskkt.files.text.plain import parse_values
from abskkt.files.text.printed import parse_printed

_SAMPLE = 2**16
_LONG = 2**18  # bytes, from which a column of plain numbers is parsed at once
_JUDGED = 20  # the rows that decide what a table looks like
_CELLS_AT_ONCE = 2**16


def open_table(path: Path, decimal_column: int | None = None) -> Stored:
    """`decimal_column` is the length of a vector whose fellow files use semicolons."""
    with packed.unpacked(path) as file:
        sample = file.read(_SAMPLE)
    is_plain = not re.search(rb"[^-+.\deE\r\n]", sample)
    if (
        is_plain
        and packed.checked_size(path, 8) > _LONG
        and (column := _open_plain_column(path, sample))
    ):
        return column
    cells = len(re.findall(rb"\d[^\s,;]*", sample))
    packed.checked_size(path, 2 + (16 * cells + 200 * sample.count(b"\n")) / max(len(sample), 1))
    with packed.text_of(path) as text:
        return parse_table(str(path), dialect.read_lines(text), decimal_column)


def parse_table(place: str, text: dialect.Text, decimal_column: int | None = None) -> Stored:
    lines, declared = text.lines, text.separator
    if not lines:
        return Stored(place, (0, 0), lambda: np.zeros((0, 0)), hint=NO_NUMBERS)
    if (printed := parse_printed(lines)) is not None:
        return Stored(place, printed.shape, lambda: printed)
    separator = declared or dialect.find_separator(lines)
    if not declared and separator in (",", SPACES) and _is_one_column(lines, decimal_column):
        separator = ";"
    require_shape((len(split(lines[-1], separator)),))
    body, margin = find_body(lines, separator)
    if separator == ",":
        dialect.refuse_split_numbers(body)
    width = _common_width(body, separator, margin)
    shape = len(body), width - margin
    if shape[1] < 1:
        raise InputError(f"line {body[0].number} holds no numbers")
    require_shape(shape)
    _require_clear_marks(body, separator, margin, shape[1])
    headings = lines[: len(lines) - len(body)]
    table = _stored(place, headings, body, separator, margin)
    others = _other_readings(place, headings, body, separator, margin)
    hidden = [
        f"line {line.number} ({shorten(line.text, 20)}) was skipped as a comment; "
        "if it is a row, begin its label with a letter"
        for line in text.hidden_rows
        if margin and len(split(line, separator)) == width
    ]
    return replace(table, other_readings=tuple(others), notes=(*table.notes, *hidden))


def _other_readings(
    place: str, headings: list[Line], body: list[Line], separator: str, margin: int
) -> Iterator[Stored]:
    """The table without a first row or column that may only number the others."""
    if margin and split(body[-1], separator)[margin - 1].strip():  # it has labels
        return
    rows = [split(line, separator)[margin:] for line in body[:_JUDGED]]
    width = len(rows[0])
    headed = width > 1 and bool(find_headers(headings, separator, margin + 1, width - 1))
    if evidence := numbering.header_evidence(rows):
        skipped = f"line {body[0].number} ({shorten(body[0].text, 20)})"
        headless = _stored(place, [], body[1:], separator, margin)
        yield replace(headless, skipped=skipped, evidence=evidence)
    if width == 1 or (_may_be_decimal_commas(rows, separator) and not headed):
        return
    # Data often run 1, 2, 3, so R's numbering needs R's header too.
    indices = (split(line, separator)[margin] for line in body)
    if numbering.is_sequence(indices, (0, 1) if headed else (0,)):
        evidence = len(rows) + (numbering.ENOUGH if headed else 0)
        bare = _stored(place, headings, body, separator, margin + 1)
        yield replace(bare, skipped="the first column", evidence=evidence)


def _may_be_decimal_commas(rows: list[list[str]], separator: str) -> bool:
    return separator == "," and all(len(row) == 2 and is_number(",".join(row)) for row in rows)


def _open_plain_column(path: Path, sample: bytes) -> Stored | None:
    """A vector may have millions of lines, which need not be looked at one by one."""
    with packed.text_of(path) as text:
        values = parse_values(text.read().rstrip())
    if values is None:
        return None
    column = values[:, None].copy()
    others: tuple[Stored, ...] = ()
    if evidence := numbering.header_evidence(
        [[cell] for cell in sample.decode().split()[:_JUDGED]]
    ):
        headless = Stored(str(path), (len(column) - 1, 1), lambda: column[1:])
        others = (replace(headless, skipped="line 1 (0)", evidence=evidence),)
    return Stored(str(path), column.shape, lambda: column, other_readings=others)


def _stored(
    place: str, headings: list[Line], body: list[Line], separator: str, margin: int
) -> Stored:
    rows = [split(line, separator)[margin:] for line in body[:_JUDGED]]
    shape = len(body), len(rows[0])
    headers = find_headers(headings, separator, margin, shape[1])

    def unpack() -> Array:
        table, step = np.empty(shape, order="F"), max(1, _CELLS_AT_ONCE // shape[1])
        for i in range(0, len(body), step):
            table[i : i + step] = _numbers(body[i : i + step], separator, margin).reshape(
                -1, shape[1]
            )
        return table

    labels = [(1, tuple(header)) for header in headers]
    if margin:
        labels.append((0, tuple(split(line, separator)[margin - 1].strip() for line in body)))
    notes: tuple[str, ...] = ()
    small = len(body) <= _JUDGED and not numbering.header_evidence(rows)
    if small and numbering.passes_for_triplets(rows, headers):
        notes = (f"it was read as a dense matrix, not as triplets; {numbering.TRIPLETS}",)
    return Stored(
        place,
        shape,
        unpack,
        hint=_shape_hint(rows, headers, separator, body[0].number),
        semicolons=separator == ";",
        notes=notes,
        labels=tuple(labels),
    )


def _is_one_column(lines: list[Line], length: int | None) -> bool:
    return length is not None and sum(is_number(line.text.strip('"; ')) for line in lines) == length


def _common_width(body: list[Line], separator: str, margin: int) -> int:
    first = split(body[0], separator)
    for line in body[1:]:
        cells = split(line, separator)
        if len(cells) != len(first):
            _numbers([body[0], line], separator, margin)  # a stray word explains more than a count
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


def _shape_hint(rows: list[list[str]], headers: list[list[str]], separator: str, start: int) -> str:
    tall, wide = len(rows) > 1, len(rows[0]) > 1
    hints = {
        COMMA_ADVICE: _may_be_decimal_commas(rows, separator),
        "if its first column numbers the rows, remove it": (
            tall and wide and numbering.is_sequence([row[0] for row in rows])
        ),
        f"if line {start} numbers the columns, remove it": numbering.header_evidence(rows) > 0,
        f"triplets are not read from a table: {numbering.TRIPLETS}": (
            numbering.may_be_triplets(rows, headers)
        ),
        f"the numbers begin at line {start}": start > 1,
    }
    return "; ".join(hint for hint, applies in hints.items() if applies)


def _numbers(lines: list[Line], separator: str, margin: int) -> Array:
    """Those of all the lines, one after another."""
    rows = [split(line, separator)[margin:] for line in lines]
    joined = "\n".join(map("\n".join, rows)).replace("−", "-")
    # float() takes more than numbers (1_0, other scripts' digits, nan), so those go the slow way.
    if joined.isascii() and "_" not in joined:
        with suppress(ValueError):
            plain = joined.replace(",", ".").replace("D", "e").replace("d", "e").split("\n")
            values = np.fromiter(map(float, plain), np.float64, len(plain))
            if np.isfinite(values).all():
                return values
    return np.array(
        [
            to_number(cell, f"line {line.number}, column {column}", decimal_comma=True)
            for line, cells in zip(lines, rows, strict=True)
            for column, cell in enumerate(cells, margin + 1)
        ]
    )
