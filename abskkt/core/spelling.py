"""When two labels are the same label, and when labels only count."""

import re
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from datetime import datetime
from decimal import Decimal

_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?")
_PREFIX = re.compile(r"(\D*)([01])")


def loosely(label: str) -> Hashable:
    """What is left of a label when programs have passed it on: its value, or else its words.

    1 is 1.0, a date is its midnight, and R turns "New York" into New.York and 1Y into X1Y.
    """
    label = re.sub(r"^X(?=\d)", "", label.strip())
    if _NUMBER.fullmatch(number := label.replace(",", ".")):
        return Decimal(number)
    with suppress(ValueError):
        label = str(datetime.fromisoformat(label)).removesuffix(" 00:00:00")
    return tuple(re.findall(r"[^\W_]+", label.casefold())) or label


# From the strictest on, since a looser one may not tell two labels apart.
SPELLINGS: tuple[Callable[[str], Hashable], ...] = (
    str,
    lambda label: label.strip().casefold(),
    loosely,
)


def counts_rows(labels: Sequence[str]) -> bool:
    """Whether they count from 0 or 1, after a common prefix if any: x1, x2, x3."""
    first = _PREFIX.fullmatch(labels[0])
    if first is None:
        return False
    return all(label == f"{first[1]}{i}" for i, label in enumerate(labels, int(first[2])))


def is_default(labels: Sequence[str]) -> bool:
    """Whether they are what pandas or R gives to rows and columns that have no names."""
    return bool(labels) and labels[0] in ("0", "1", "V1") and counts_rows(labels)
