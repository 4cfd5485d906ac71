"""Excel workbooks, through openpyxl. Each sheet is read as the table that it would be in CSV."""

import re
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from abskkt.core.limits import describe_bytes, require_memory
from abskkt.errors import InputError, missing_extra
from abskkt.files import layout
from abskkt.files.stored import Stored, Variables, reading
from abskkt.files.text.cells import is_number
from abskkt.files.text.dialect import Line, Text
from abskkt.files.text.table import parse_table

WORKBOOK = "xl/workbook.xml"
MAX_UNPACKED = 250 * 10**6  # bytes; about six million numbers
MAX_CELLS = 20 * 10**6  # of a sheet, with the empty ones before and between its numbers
MAX_SHEETS = 1000
_MAX_ROWS = 2**20  # Excel's own limit
_MAX_SEARCHED = 50_000  # cells, in all the sheets whose names are no array's
_COST = 12  # bytes of memory for each unpacked byte
_STRICT = b"purl.oclc.org/ooxml/spreadsheetml"
_RECALCULATE = (
    "open the workbook in Excel, or in LibreOffice and choose Data > Calculate > Recalculate "
    "Hard (Ctrl+Shift+F9), and save it"
)
_ONE_LINE = str.maketrans('\t\r\n"', "   '")


def open_workbook(path: Path) -> Variables:
    _require_small(path)
    if _STRICT in _workbook_part(path):  # openpyxl would find no sheets in it
        raise InputError(
            "it was saved as Strict Open XML, which cannot be read; save it as a plain Excel "
            "workbook (.xlsx)"
        )
    with _opened(path) as book:
        if len(book.sheetnames) > MAX_SHEETS:
            raise InputError(f"it has more than {MAX_SHEETS:,} sheets")
        titles = [sheet.title for sheet in book.worksheets]
        names = {title: _array_name(title, titles) for title in titles}
        used = [
            title
            for title in titles
            if layout.role_of(names[title], ()) or _may_hold_numbers(book[title], len(titles))
        ]
    if len({names[title] for title in used}) < len(used):
        raise InputError("two of its sheets have the same name")
    return {names[title]: partial(_open_sheet, path, title) for title in used or titles[:1]}


def _array_name(title: str, titles: list[str]) -> str:
    """Sheets cannot differ by case alone, so openpyxl and pandas write b as b1 beside B."""
    return title[0] if title[1:] == "1" and title[0].swapcase() in titles else title.strip()


def _require_small(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
    # zipfile unpacks no more than the size that is declared, but only with these methods.
    if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
        raise InputError("it is packed in a way that Excel never uses")
    if (size := sum(member.file_size for member in members)) > MAX_UNPACKED:
        raise InputError(
            f"it is too large: it unpacks to {describe_bytes(size)}, and the limit is "
            f"{describe_bytes(MAX_UNPACKED)}; save it as CSV"
        )
    require_memory(_COST * size, f"a workbook that unpacks to {describe_bytes(size)}")


@contextmanager
def _opened(path: Path, *, values: bool = False) -> Iterator[Any]:
    try:
        from openpyxl import load_workbook
    except ImportError:
        raise missing_extra("an .xlsx file", "excel") from None
    try:
        with path.open("rb") as file:
            book = load_workbook(file, read_only=True, data_only=values, keep_links=False)
            book._date_formats -= book._timedelta_formats  # [h]:mm only shows a number of days
            with closing(book):
                yield book
    except (LookupError, TypeError, AttributeError, SyntaxError) as error:  # its words for damage
        raise ValueError(str(error)) from None


def _rows(sheet: Any, *, values_only: bool = True) -> Iterator[Any]:
    sheet.reset_dimensions()  # some programs record too small a range
    cells = 0
    for number, row in enumerate(sheet.iter_rows(values_only=values_only), 1):
        if (cells := cells + len(row)) > MAX_CELLS or number > _MAX_ROWS:
            raise InputError(
                f"it is too large: the limit for a sheet is {MAX_CELLS:,} cells, filled or not, "
                f"in {_MAX_ROWS:,} rows"
            )
        yield row


def _may_hold_numbers(sheet: Any, sheets: int) -> bool:
    """A sheet without any is empty, or a page of notes. Only its beginning is searched."""
    searched = 0
    for row in _rows(sheet):
        if _has_number(row) or (searched := searched + 1 + len(row)) > _MAX_SEARCHED / sheets:
            return True
    return False


def _has_number(row: Any) -> bool:
    return any(_is_formula(value) or is_number(_spelled(value)) for value in set(row) - {None})


def _open_sheet(path: Path, title: str) -> Stored:
    place = f"{path}: sheet {title}"
    with reading(place):
        with _opened(path) as book:
            rows = list(_rows(book[title]))
        notes: tuple[str, ...] = ()
        if formulas := _formula_cells(rows):
            rows = list(_computed(path, title, formulas))
            # LibreOffice keeps the zeros that XlsxWriter stores, and drops the request to compute.
            if all(rows[i - 1][j - 1] == 0 for i, j in formulas):
                notes = (f"all its formulas are 0, as if never computed; if so, {_RECALCULATE}",)
        texts = ("\t".join(map(_spelled, row)).rstrip("\t") for row in rows)
        lines = [Line(number, text) for number, text in enumerate(texts, 1) if text.strip()]
        table = parse_table(place, Text(lines, "\t", comments=[]))
        readings = (table, *table.other_readings)
        first, *others = (replace(it, notes=(*it.notes, *notes)) for it in readings)
        return replace(first, other_readings=tuple(others))


def _is_formula(value: object) -> bool:
    return value.startswith("=") if isinstance(value, str) else hasattr(value, "ref")


def _formula_cells(rows: list[Any]) -> set[tuple[int, int]]:
    """The row and column of each, counted from 1. An array formula stands only in its first."""
    from openpyxl.utils import range_boundaries

    cells = set()
    for i, row in enumerate(rows, 1):
        for j, value in enumerate(row, 1):
            if _is_formula(value):
                cells.add((i, j))
            if hasattr(value, "ref"):
                _, _, right, bottom = range_boundaries(value.ref)
                for below, later in enumerate(rows[i - 1 : bottom], i):
                    cells.update((below, k) for k in range(j, min(right, len(later)) + 1))
    return cells


def _workbook_part(path: Path) -> bytes:
    with zipfile.ZipFile(path) as archive:
        return archive.read(WORKBOOK)


def _computed(path: Path, title: str, formulas: set[tuple[int, int]]) -> Iterator[list[Any]]:
    """Libraries store a formula with no value, or with 0 and a request to compute it."""
    from openpyxl.utils import get_column_letter

    is_pending = re.search(rb'fullCalcOnLoad="(1|true)"', _workbook_part(path))
    with _opened(path, values=True) as book:
        for i, cells in enumerate(_rows(book[title], values_only=False), 1):
            for j, cell in enumerate(cells, 1):
                is_blank = cell.value is None or (is_pending and cell.value == 0)
                if is_blank and cell.data_type == "n" and (i, j) in formulas:
                    name = f"{get_column_letter(j)}{i}"
                    raise InputError(f"the formula in {name} has not been computed; {_RECALCULATE}")
            yield [cell.value for cell in cells]


def _spelled(value: object) -> str:
    if isinstance(value, int | float):
        return repr(value * 1)  # TRUE is 1
    return "" if value is None else str(value).translate(_ONE_LINE)
