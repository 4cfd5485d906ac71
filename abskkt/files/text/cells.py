"""What one cell of a text file is: a number, text, or a mistake."""

import math
import re

from abskkt.core.names import shorten
from abskkt.errors import InputError

SPREADSHEET_ERROR = r"#(?:N/A|NV|DIV/0!|[A-ZÀ-Ý¡¿]+[!?]|#+(?=[,;\t]|$))"
_RESPELLED = str.maketrans("−–‒﹣－dD", "-----ee", "\u200b\u200e\u200f\ufeff")
_NUMBER = re.compile(r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_LONG_EXPONENT = re.compile(r"([+-]?\d?\.\d+)([+-]\d{3})")  # Fortran drops the E to make room
_PERCENT = re.compile(r"([+-]?[\d.,]+)(?:[eE]([+-]?\d{1,4}))?[ \xa0\u202f]?%")
_MISSING = re.compile(rf"(?i:[+-]?(?:nan|inf|infinity|∞)|n/a|null|none|{SPREADSHEET_ERROR})|NA")
_COMPLEX = re.compile(r"\(?[\d.eE+\- ]{0,60}\d\.?\s?\*?(?:[ij]|im)\)?")
_GROUPED = re.compile(r"[+-]?\d{1,3}(?:[.,' ’\xa0\u202f]\d{3})+(?:[.,]\d+)?")
_MISTYPED = re.compile(r"[OolI]|(?:[Ol]\.|[-+−.]*)\d(?!.*[^\W\d]{3}|\d*[-/.]\d+[-/.]\d).*")
TRUTHS = {"true": "1", "false": "0"}


def respell(cell: str) -> str:
    """A number as Python spells it, but for a decimal comma."""
    cell = cell.strip()
    cell = TRUTHS.get(cell.lower()) or cell.translate(_RESPELLED)
    if parts := _PERCENT.fullmatch(cell):  # dividing by 100 would round twice
        return f"{parts[1]}e{int(parts[2] or 0) - 2}"
    return f"{parts[1]}e{parts[2]}" if (parts := _LONG_EXPONENT.fullmatch(cell)) else cell


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) or _NUMBER.fullmatch(respell(cell)))


def is_failed_number(cell: str) -> bool:
    """Whether `cell` is NaN, complex or grouped in thousands: meant as a number, but refused."""
    return any(kind.fullmatch(cell.strip()) for kind in (_MISSING, _COMPLEX, _GROUPED))


def may_be_mistyped(cell: str) -> bool:
    """Whether `cell` begins like a number, as 1.5x does, and is neither a date nor has a word."""
    return is_failed_number(cell) or _MISTYPED.fullmatch(cell.strip()) is not None


def to_number(cell: str, place: str, *, decimal_comma: bool = False) -> float:
    """The finite number in `cell`, or an error that begins with `place`."""
    cell = cell.strip()
    if is_number(cell) and (decimal_comma or "," not in cell):
        value = float(respell(cell).replace(",", "."))
        if math.isfinite(value):
            return value
        cause = "is too large for a double"
    elif not cell:
        raise InputError(f"{place}: the cell is empty; write 0 for a zero")
    elif _MISSING.fullmatch(cell):
        cause = "is not a finite number"
    elif _COMPLEX.fullmatch(cell):
        cause = "is complex; only real systems are solved"
    elif _GROUPED.fullmatch(cell):
        cause = "seems to have thousands separators; save the numbers without them"
    else:
        cause = "is not a number"
    raise InputError(f"{place}: {shorten(cell)!r} {cause}")
