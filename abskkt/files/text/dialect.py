"""The lines of a table, what separates their cells, and what marks their decimals."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, TextIO

from abskkt.core.decoding import END_MARKS
from abskkt.core.limits import MAX_SPARSE_ORDER
from abskkt.core.names import shorten
from abskkt.errors import InputError
from abskkt.files.text.cells import SPREADSHEET_ERROR, is_failed_number, is_number

SPACES = " "
MAX_TITLE_LINES = 100
COMMA_ADVICE = "if the commas are decimal commas, put the line sep=; at the top"
_MAX_LINE = 64 * MAX_SPARSE_ORDER
_LIMIT = f"the limit on n + m is {MAX_SPARSE_ORDER:,}"
_MAX_IGNORED = 2**24  # characters in comments and empty rows, beyond a few for each row
_LINE_COST = 64  # reading a line takes as long as reading this many characters
_MAX_BREAKS = 20  # in one quoted cell
_JUDGED = 2000  # the characters of a line that decide its separator
# A tab before the sign is an empty cell, if the line has more of them.
_SIGN = re.compile(rf"(?!\t.*\S\t)\s*(?!{SPREADSHEET_ERROR})(?:[#%!]+|//|```)\s*")
_END_COMMENT = re.compile(rf"\s(?!{SPREADSHEET_ERROR})(?:#|//|[%!] ?[^\W\d])")
# One that follows a number, and that no further number follows as a cell.
_PLAIN_COMMENT = re.compile(
    rf'((?:^|[,;|\s])[-+.\d]++[,;|]?)\s*{_END_COMMENT.pattern}(?!.*(?:"|[,;\t|][-+.]*\d|\| )).*'
)
_SURE_COMMENT = re.compile(r"\s(?:#|//)\s")  # a label has "#3" or "% fat", but hardly "# 3"
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t| ])"(?:[^"]|"")*+$')
_TWO_NUMBERS = re.compile(r"\s*[-+−.\d][-+.,\deEdD%]*\s+[-+−.\d][-+.,\deEdD%]*(?:\s|$)")
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,; ]*', re.I)
_MAYBE_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2},\d{3}\s?%?")
_MAYBE_GROUPED = re.compile(r"[-+−]?[1-9]\d{0,2}\.\d{3}\s?%?")
_SPLIT_NUMBER = re.compile(r"(?<![\d.])\d+,0\d+")

Rows = Iterable[tuple[int, list[str]]]  # the number of each line, and its cells


class Line(NamedTuple):
    number: int
    text: str


class Text(NamedTuple):
    lines: list[Line]  # those that hold something
    separator: str | None  # if a line sep=; declares one
    comments: list[Line]  # those that begin with a comment sign


class Idle:
    """Counts what holds nothing, of which a small gzipped file may have millions of lines."""

    size = 0

    def add(self, line: str, number: int, filled: int) -> None:
        """Line `number` is blank or a comment, and `filled` lines before it were not."""
        self.size += len(line) + _LINE_COST
        if self.size > _MAX_IGNORED + 256 * filled:
            raise InputError(
                f"it is too large: up to line {number:,} it is mostly blank or comments"
            )


def read_lines(file: TextIO) -> Text:
    lines: list[Line] = []
    comments: list[Line] = []
    declared, idle = None, Idle()
    for number, raw in _records(file):
        if len(lines) > MAX_SPARSE_ORDER + MAX_TITLE_LINES:
            raise InputError(f"it has too many lines: {_LIMIT}")
        text = raw.strip("\n" + END_MARKS)
        is_filled = text.strip(' \t\f\xa0,;"')
        if not lines and (found := _SEPARATOR_LINE.fullmatch(text)):
            declared = found[1]
        elif is_filled and not _SIGN.match(text):
            lines.append(Line(number, text))
        else:
            idle.add(raw, number, len(lines))
            if is_filled:
                comments.append(Line(number, text))
    return Text(lines, declared, comments)


def _records(file: TextIO) -> Iterator[tuple[int, str]]:
    """The numbered lines. One that ends inside a quoted cell is joined to the next."""
    begun: list[tuple[int, str]] = []
    for number, raw in enumerate(iter(lambda: file.readline(_MAX_LINE), ""), 1):
        if len(raw) == _MAX_LINE:
            raise InputError(f"line {number} is too long: {_LIMIT}")
        if "\0" in raw:
            raise InputError(f"line {number} holds binary data; the file is damaged")
        is_odd = '"' in raw and raw.count('"') % 2
        if not begun and not (is_odd and _OPEN_QUOTE.search(raw)):
            yield number, raw
        elif begun and is_odd and not _OPEN_QUOTE.match(raw, raw.index('"') - 1):
            yield begun[0][0], "".join(text for _, text in begun).replace("\n", " ") + raw
            begun = []
        elif len(begun := [*begun, (number, raw)]) > _MAX_BREAKS:  # it was a stray quote
            yield from begun
            begun = []
    yield from begun


def unsigned(line: Line) -> Line:
    """The line without the comment sign that it begins with."""
    sign = _SIGN.match(line.text)
    return Line(line.number, line.text[sign.end() :]) if sign else line


def uncommented(line: Line) -> Line:
    """The line up to the first comment sign after a space, even if that is inside a cell."""
    return Line(line.number, _END_COMMENT.split(line.text, 1)[0])


def find_separator(lines: list[Line]) -> str:
    """The one that lays bare the most numbers in the last lines, since the first may be a title."""
    ends = [Line(number, _bare(text[:_JUDGED])) for number, text in lines[:-7:-1]]
    ends = [line for line in ends if re.search(r"\d|(?i:true|false)", line.text)] or ends
    if is_number(ends[0].text) and "," not in ends[0].text:  # one column, or a truncated line
        ends = [line for line in ends[1:2] if not re.search(r"[^\W\deE]", line.text)] or ends[:1]

    def separates(mark: str, line: Line) -> bool:
        closes = mark == "|" and line.text.rstrip(",; \t").endswith("|")
        return closes or len(split(line, mark)) > 1

    def numbers(mark: str) -> list[int]:
        rows = (split(line, mark) if separates(mark, line) else [] for line in ends)
        return [sum(is_number(cell) and cell[-1] != "," for cell in row) for row in rows]

    present = [mark for mark in ";\t|," if any(separates(mark, line) for line in ends)]
    best = max(present, key=numbers, default=SPACES)
    cells, words = split(ends[0], best), split(ends[0], SPACES)
    if not any(map(is_number, cells)) and not any(map(is_failed_number, cells)):
        return max(best, SPACES, key=numbers)
    has_decimal_commas = any(map(_TWO_NUMBERS.match, cells)) and all(map(is_number, words[1:]))
    return SPACES if has_decimal_commas else best


def _bare(text: str) -> str:
    """The line without what is a comment whichever the separator is."""
    text = re.sub(rf'^([^"]*[,;\t] ?[-+.\d]+){_SURE_COMMENT.pattern}.*', r"\1", text)
    return _PLAIN_COMMENT.sub(r"\1", text)


def split(line: Line, separator: str) -> list[str]:
    """The cells of a line, without a comment after its last number."""
    text = line.text
    if _has_sign(text):
        for sign in _END_COMMENT.finditer(text, 0 if len(text) < _JUDGED else len(text) - _JUDGED):
            head, rest = text[: sign.start()], text[sign.end() :]
            cells = cells_of(Line(line.number, head), separator)
            if head.count('"') % 2 or not is_number(cells[-1]):
                continue
            # In "2024 #1,5,6" the sign is inside a label, and more cells follow.
            goes_on = re.search(rf"\||{re.escape(separator)}\S", rest)
            ends_row = len(cells) > 1 and is_number(cells[-2])
            is_sure = _SURE_COMMENT.match(text, sign.start()) and not text.startswith("|")
            if separator == SPACES or ends_row or is_sure or (len(cells) <= 2 and not goes_on):
                return cells
    return cells_of(line, separator)


def without_comments(lines: list[Line], separator: str) -> list[Line]:
    """Cut off comments such as that of "r;7 % a;b", which would hide the number before them.

    The header "name;1 % fat;b" looks the same. So one such line must be the last, or follow a row.
    """

    def count(line: Line) -> int:
        return sum(map(is_number, split(line, separator)))

    marked = (i for i, line in enumerate(lines) if _has_sign(line.text) and '"' not in line.text)
    hiding = [i for i in marked if not count(lines[i]) and count(uncommented(lines[i]))]
    if not any(i == len(lines) - 1 or (i and count(lines[i - 1])) for i in hiding):
        return lines
    cut = {*hiding}
    return [uncommented(line) if i in cut else line for i, line in enumerate(lines)]


def may_hide_value(line: Line) -> bool:
    """Whether it reads both as a number with a comment and as a label with a number: 7 # 1;2."""
    return bool(re.search(rf"\d{_SURE_COMMENT.pattern}[^,;\t|]*[,;\t|] ?[-+.,\deE]*\d$", line.text))


def _has_sign(text: str) -> bool:
    return "#" in text or "%" in text or "!" in text or "//" in text


def cells_of(line: Line, separator: str) -> list[str]:
    """All the cells of a line, without empty ones at its end."""
    text = line.text.rstrip(",; \t")
    if separator == SPACES:
        if '"' not in text:
            return text.split() or [""]
        text = " ".join(text.split())
    if '"' in text:
        try:
            cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
        except (csv.Error, ValueError):
            raise InputError(f"line {line.number}: its quotes do not match") from None
    else:
        cells = text.split(separator)
    while len(cells) > 1 and not cells[-1].strip():
        cells.pop()
    return cells


def require_clear_marks(rows: Callable[[], Rows], lines: list[Line], separator: str) -> None:
    """Refuse a table in which a comma or a point may mean two things. `rows` are its numbers."""
    has_commas = any("," in line.text and (separator != "," or '"' in line.text) for line in lines)
    if separator == "," and any(_SPLIT_NUMBER.search(line.text, 0, 500) for line in lines):
        _refuse_split_numbers(rows())
    if has_commas:
        _require_clear_decimals(rows(), separator)
    if separator == ";":
        _refuse_grouping_points(rows())


def _refuse_split_numbers(rows: Rows) -> None:
    """In a comma-separated file, 1,05 and 1,000 are more likely one number than two."""
    for number, cells in rows:
        if found := _SPLIT_NUMBER.search(",".join(cell.replace(",", ".") for cell in cells[:50])):
            raise InputError(
                f"line {number}: {shorten(found[0])!r} is ambiguous: it may be one number "
                f"or two; remove thousands separators, or {COMMA_ADVICE}"
            )


def _require_clear_decimals(rows: Rows, separator: str) -> None:
    """Commas inside cells are decimal commas, unless they may be grouping thousands."""
    comma = point = None
    settled = separator == ";"  # spreadsheets turn to semicolons because the comma is taken
    for number, cells in rows:
        joined = "".join(cells)
        if "," in joined and not (comma and settled):
            found = [cell.strip() for cell in cells if "," in cell and is_number(cell)]
            comma = comma or ((number, shorten(found[0])) if found else None)
            settled = settled or not all(map(_MAYBE_THOUSANDS.fullmatch, found))
        if "." in joined and not point:
            found = [cell.strip() for cell in cells if "." in cell and is_number(cell)]
            point = (number, shorten(found[0])) if found else None
    if comma and point:
        raise InputError(
            f"line {comma[0]} has {comma[1]!r} and line {point[0]} has {point[1]!r}, which is "
            "ambiguous; use one decimal mark and no thousands separators"
        )
    if comma and not settled:
        raise InputError(
            f"line {comma[0]}: {comma[1]!r} is ambiguous: its comma may mark decimals or "
            "thousands; write decimal points and no thousands separators"
        )


def _refuse_grouping_points(rows: Rows) -> None:
    """Among semicolons and whole numbers, 1.234 may well be a thousand and more."""
    suspect, whole = None, False
    for number, cells in rows:
        if "." not in "".join(cells):
            whole = True
            continue
        for cell in map(str.strip, cells):
            if "." not in cell:
                whole = True
            elif _MAYBE_GROUPED.fullmatch(cell):
                suspect = suspect or (number, cell)
            else:
                return
    if suspect and whole:
        raise InputError(
            f"line {suspect[0]}: {suspect[1]!r} is ambiguous: its point may mark decimals or "
            "thousands; remove thousands separators, or add a 0 to the decimals"
        )
