"""A matrix or vector in CSV or plain text, with the titles and labels that people add.

numpy.loadtxt must be told the separator and the headings, and cannot say what is ambiguous.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product, zip_longest
from pathlib import Path

import numpy as np

from abskkt.core.arrays import Array
from abskkt.core.names import counted, shorten
from abskkt.core.spelling import loosely
from abskkt.errors import InputError
from abskkt.files import packed
from abskkt.files.stored import NO_NUMBERS, Stored, require_shape
from abskkt.files.text import dialect, numbering
from abskkt.files.text.block import JUDGED, Block, dropped_rows, find_block
from abskkt.files.text.cells import TRUTHS, is_number, may_be_mistyped, to_number
from abskkt.files.text.dialect import COMMA_ADVICE, SPACES, Line
from abskkt.files.text.names import column_names, row_names
from abskkt.files.text.plain import parse_values
from abskkt.files.text.printed import parse_printed

_SAMPLE = 2**16
_LONG = 2**18  # bytes, from which a column of plain numbers is parsed at once
_CELLS_AT_ONCE = 2**16
_TOTAL = re.compile(r"(?:grand |sub)?(?:totals?|sum|summe|gesamt|somme|suma|totale):?", re.I)
_SPACED_DECIMAL = re.compile(r"[^,]*|[^,]+ -?\d+,\d+\s*")  # x 1,5 may be x and 1.5, or "x 1" and 5
_SIGNED_LABEL = re.compile(r"\s*(?:[%!]|#\d|# ?of )")  # more often a label than a row taken out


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
    """The plainest reading of a table, with the others among which its fellow files may choose."""
    lines, comments = text.lines, text.comments
    if lines and (printed := parse_printed(lines)) is not None:
        return Stored(place, printed.shape, lambda: printed)
    signed = _signed_rows(text)
    likely = [line for line in signed if _SIGNED_LABEL.match(line.text)]
    readings: list[Stored] = []
    for taken in dict.fromkeys(map(tuple, (likely, signed, []))):
        if not (rows := sorted([*lines, *taken]) if taken else lines):
            readings.append(Stored(place, (0, 0), lambda: np.zeros((0, 0)), hint=NO_NUMBERS))
            continue
        separator = text.separator or dialect.find_separator(rows)
        if separator in (",", SPACES) and _is_one_column(rows, decimal_column):
            separator = text.separator or ";"
        require_shape((rows[-1].text.count(separator) if separator != SPACES else 1,))
        block = find_block(dialect.without_comments(rows, separator), separator)
        left = sorted({*comments} - {*taken})
        notes = _mention([*dropped_rows(block, left)], "holds numbers, but was skipped")
        notes += _mention(taken, "was read as a row, though it begins with a comment sign")
        if len(block.columns) == 1:
            unclear = [*filter(dialect.may_hide_value, block.body[:JUDGED])]
            notes += _mention(
                unclear, "is ambiguous: its sign may start a comment or be in a label"
            )
        table = _stored(place, block, left)
        others = () if readings else _other_readings(table, block, left)
        for reading in (table, *others):
            readings.append(replace(reading, notes=(*reading.notes, *notes)))
    return replace(readings[0], other_readings=tuple(readings[1:]))


def _signed_rows(text: dialect.Text) -> list[Line]:
    """The comments that are rows of a labelled table, if their sign belongs to their label."""
    found = [line for line in text.comments if re.search(r"[,;|\s][-+.]*\d", line.text)]
    if not found:
        return []
    lines = sorted([*text.lines, *found])
    block = find_block(lines, text.separator or dialect.find_separator(lines))
    body, width = {*block.body}, min(len(block.columns), JUDGED)
    found = [line for line in found if line in body and 2 * block.count(block.cells(line)) >= width]
    # Between spaces, a sign that stands alone is no label.
    return [line for line in found if block.is_labelled and len(block.cells(line)[0].strip()) > 1]


def _mention(lines: Sequence[Line], fact: str) -> tuple[str, ...]:
    more = f", like {counted(len(lines) - 1, 'other line')}" if lines[1:] else ""
    return tuple(f"line {it.number} ({shorten(it.text, 20)}) {fact}{more}" for it in lines[:1])


def _other_readings(table: Stored, block: Block, comments: list[Line]) -> Iterator[Stored]:
    """The table without a first row or column of numbers that may be labels, or without remarks."""
    doubtful = [_doubtful_columns(block, block.sample()[start:]) for start in (0, 1)]
    for drops_remarks, drops_row, drops_column in product((False, True), repeat=3):
        remarks = doubtful[drops_row]
        kept = [j for j in block.columns if j not in remarks] if drops_remarks else block.columns
        if (drops_remarks and not remarks) or len(kept) <= drops_column:
            continue
        if not (drops_remarks or drops_row or drops_column) or len(block.body) <= drops_row:
            continue
        whole = replace(block, columns=kept)
        rest = replace(whole, start=block.start + drops_row, columns=kept[drops_column:])
        evidence = _evidence(whole, rest) if drops_row or drops_column else numbering.ENOUGH
        if evidence is None:
            continue
        reading = _stored(table.place, rest, comments)
        first = block.body[0]
        skipped = [f"line {first.number} ({shorten(first.text, 20)})"] * drops_row
        skipped += ["the first column"] * drops_column
        skipped += [f"column {j + 1}" for j in remarks[:3]] * drops_remarks
        # The rows of two tables are as alike without their first as with it.
        by_rows = drops_column or (evidence and reading.shape[1] == 1)
        by_columns = drops_row or not block.is_labelled
        fresh = (it for it in reading.labels if it not in table.labels)
        claims = tuple(it for it in fresh if (by_rows, by_columns)[it[0]])
        top = [rest.numbers(rest.cells(line)) for line in block.body[:JUDGED]]
        yield replace(
            reading,
            skipped=" and ".join(skipped),
            evidence=evidence,
            claims=claims,
            skips_odd_row=drops_row and numbering.is_unlike_data(top),
        )


def _evidence(whole: Block, rest: Block) -> int | None:
    """How strongly the table itself marks as labels what `rest` leaves out; None if it is data."""
    rows = whole.sample()
    header = [cell.strip() for cell in rest.numbers(whole.cells(whole.body[0]))]
    drops_row, drops_column = rest.start > whole.start, rest.columns != whole.columns
    if not all(rows) or (drops_row and len({*header} - {""}) != len(rest.columns)):
        return None
    if drops_row and whole.is_labelled and (drops_column or column_names(whole, []).labels):
        return None
    if not drops_column:
        is_text = not any(map(is_number, header))
        return numbering.ENOUGH if is_text else numbering.header_evidence(rows)
    index = [row[0].strip() for row in rows]
    if drops_row:
        if is_number(index[0]) or may_be_mistyped(index[0]):
            return None
        repeats = len(index) > 2 and {*map(loosely, index[1:])} <= {*map(loosely, header)}
        return (
            numbering.SURE if repeats or not index[0] else numbering.header_evidence([header] * 2)
        )
    headed = any(column_names(rest, []))
    is_one_column = _may_be_decimal_commas(rows, whole.separator)
    is_corner = not is_number(index[0]) and all(map(is_number, index[1:]))  # of a header, then
    if (is_one_column or is_corner) and not headed:
        return None
    # Data often run 1, 2, 3, so R's numbering needs R's header too.
    counts = (whole.numbers(whole.cells(line))[0] for line in whole.body)
    if not whole.is_labelled and numbering.is_sequence(counts, (0, 1) if headed else (0,)):
        return len(rows) + (numbering.ENOUGH if headed else 0)
    return None if is_one_column and not column_names(whole, []).labels else 0


def _doubtful_columns(block: Block, rows: list[list[str]]) -> list[int]:
    """Those that may be remarks: they hold a word or a truth value, or no number."""

    def is_word(cell: str) -> bool:
        is_text = not is_number(cell) or cell.lower() in TRUTHS
        return is_text and bool(re.search(r"[^\W\d]", cell)) and not may_be_mistyped(cell)

    columns = zip(block.columns, zip_longest(*rows, fillvalue=""), strict=False)
    return [j for j, cells in columns if any(map(is_word, cells)) or not any(map(is_number, cells))]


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
    if evidence := numbering.header_evidence([[cell] for cell in sample.decode().split()[:JUDGED]]):
        headless = Stored(str(path), (len(column) - 1, 1), lambda: column[1:])
        others = (replace(headless, skipped="line 1 (0)", evidence=evidence),)
    return Stored(str(path), column.shape, lambda: column, other_readings=others)


def _stored(place: str, block: Block, comments: list[Line]) -> Stored:
    body, rows = block.body, block.sample()
    shape = len(body), len(block.columns)
    require_shape(shape)
    axes = [*enumerate((row_names(block), column_names(block, comments)))]
    headers = [list(names) for names in axes[1][1].labels]

    def unpack() -> Array:
        _require_clear_marks(block, body)
        table, step = np.empty(shape, order="F"), max(1, _CELLS_AT_ONCE // shape[1])
        for i in range(0, len(body), step):
            table[i : i + step] = _numbers(block, body[i : i + step]).reshape(-1, shape[1])
        return table

    for names in axes[0][1].labels:
        if _TOTAL.fullmatch(names[-1]) and len(body) > 2:
            _refuse_total(block, names[-1])
    notes: tuple[str, ...] = ()
    is_even = all(len(row) == shape[1] for row in rows)
    small = len(body) <= JUDGED and not numbering.header_evidence(rows)
    if is_even and small and numbering.passes_for_triplets(rows, headers):
        notes = (f"it was read as a dense matrix, not as triplets; {numbering.TRIPLETS}",)
    if block.separator == "," and all(
        _SPACED_DECIMAL.fullmatch(it.text) for it in block.lines[:JUDGED]
    ):
        notes += ("ambiguous: its commas were taken to separate cells, not to mark decimals",)
    return Stored(
        place,
        shape,
        unpack,
        hint=_fault(block) or _shape_hint(block, rows, headers),
        semicolons=block.separator == ";",
        notes=notes,
        labels=tuple((axis, names) for axis, naming in axes for names in naming.labels),
        guesses=tuple((axis, names) for axis, naming in axes for names in naming.guesses),
    )


def _refuse_total(block: Block, name: str) -> None:
    """A spreadsheet may round what it shows, so a total is told to two digits."""
    try:
        table, line = _numbers(block, block.body).reshape(len(block.body), -1), block.body[-1]
    except InputError:  # which is said if this reading is used
        return
    if (abs(table[:-1].sum(0) - table[-1]) <= 0.01 * abs(table[:-1]).sum(0)).all():
        raise InputError(
            f"line {line.number}: a row named {name!r} is ambiguous, since it adds up the "
            "others: remove it, or else rename it"
        )


def _fault(block: Block) -> str:
    """A mistake in the first or last rows, which may be why the table has the wrong size."""
    lines = block.body[:JUDGED] + block.body[JUDGED:][-3:]
    try:
        _require_clear_marks(block, lines)
        _numbers(block, lines)
    except InputError as error:
        return str(error)
    return ""


def _is_one_column(lines: list[Line], length: int | None) -> bool:
    """Whether as many lines are one number as the matrix has rows, with or without its first."""
    if length is None:
        return False
    numbers = [text for line in lines if is_number(text := line.text.strip('"; '))]
    is_indexed = numbering.is_sequence(text.partition(",")[0] for text in numbers)
    return len(numbers) == length or (len(numbers) == length - 1 > 1 and not is_indexed)


def _ragged(block: Block, line: Line) -> InputError:
    """The error for a line that ends before the last column of the block."""
    separator, count = block.separator, len(block.cells(line))
    full = max(block.body, key=lambda other: len(block.cells(other)))
    width = len(block.cells(full))
    message = (
        f"line {line.number} has {counted(count, 'cell')}, but line {full.number} has {width:,}"
    )
    if separator in (",", SPACES) and (count, width) == (1, 2) and "," in full.text:
        return InputError(f"{message}, which is ambiguous; {COMMA_ADVICE}")
    if separator != SPACES and line.text.count(separator) >= width - 1:
        return InputError(
            f"line {line.number}, column {count + 1}: the cell is empty; write 0 for a zero"
        )
    is_last = line is block.body[-1]
    cause = "the file is truncated or its rows are ragged" if is_last else "the rows are ragged"
    return InputError(f"{message}: {cause}")


def _require_clear_marks(block: Block, lines: list[Line]) -> None:
    def rows() -> dialect.Rows:
        return ((line.number, block.numbers(block.cells(line))) for line in lines)

    if block.separator == SPACES and len(block.model) == 1:
        for line in lines:
            if "," in line.text and "," in "".join(block.numbers(block.cells(line))):
                raise InputError(
                    f"line {line.number}: {shorten(line.text)!r} is ambiguous: "
                    f"it may be one number or two; {COMMA_ADVICE}"
                )
    dialect.require_clear_marks(rows, lines, block.separator)


def _shape_hint(block: Block, rows: list[list[str]], headers: list[list[str]]) -> str:
    tall, wide, start = len(rows) > 1, len(rows[0]) > 1, block.body[0].number
    hints = {
        COMMA_ADVICE: _may_be_decimal_commas(rows, block.separator),
        "if its first column numbers the rows, remove it": (
            tall and wide and numbering.is_sequence([row[0] for row in rows])
        ),
        f"if line {start} numbers the columns, remove it": numbering.header_evidence(rows) > 0,
        f"triplets are not read from a table: {numbering.TRIPLETS}": (
            numbering.may_be_triplets(rows, headers)
        ),
        f"the numbers begin at line {start}, column {block.columns[0] + 1}": (
            start > 1 or block.is_labelled
        ),
    }
    return "; ".join(hint for hint, applies in hints.items() if applies)


def _numbers(block: Block, lines: list[Line]) -> Array:
    """Those of all the lines, one after another."""
    rows = [block.numbers(block.cells(line)) for line in lines]
    joined = "\n".join(map("\n".join, rows)).replace("−", "-")
    is_even = min(map(len, rows)) == len(block.columns)
    # float() takes more than numbers (1_0, other scripts' digits, nan), so those go the slow way.
    if is_even and joined.isascii() and "_" not in joined:
        with suppress(ValueError):
            plain = joined.replace(",", ".").replace("D", "e").replace("d", "e").split("\n")
            values = np.fromiter(map(float, plain), np.float64, len(plain))
            if np.isfinite(values).all():
                return values
    values = np.array(
        [
            to_number(cell, f"line {line.number}, column {j + 1}", decimal_comma=True)
            for line, cells in zip(lines, rows, strict=True)
            for j, cell in zip(block.columns, cells, strict=False)
        ]
    )
    for line, cells in zip(lines, rows, strict=True):  # a stray word explains more than a count
        if len(cells) < len(block.columns):
            raise _ragged(block, line)
    return values
