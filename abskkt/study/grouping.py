"""Sort rows into the groups that tables and verdicts are made of."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace
from typing import TypeVar

from abskkt.study.rows import Row

Key = TypeVar("Key", bound=Hashable)


def group(rows: Iterable[Row], key: Callable[[Row], Key]) -> dict[Key, list[Row]]:
    """Groups in the order of their first rows."""
    groups: dict[Key, list[Row]] = {}
    for row in rows:
        groups.setdefault(key(row), []).append(row)
    return groups


def contests(rows: Iterable[Row]) -> list[dict[str, Row]]:
    """For each problem and seed, its rows by method."""
    groups = group(rows, lambda row: (row.problem, row.seed))
    return [{row.method: row for row in members} for members in groups.values()]


def with_distinct_methods(rows: list[Row]) -> list[Row]:
    """Add the engine to a method's name where saved rows have it on both."""
    engines = {
        name: {row.engine for row in own}
        for name, own in group(rows, lambda row: row.method).items()
    }
    return [
        replace(row, method=f"{row.method} ({row.engine})") if len(engines[row.method]) > 1 else row
        for row in rows
    ]


def method_names(rows: Iterable[Row]) -> list[str]:
    return list(dict.fromkeys(row.method for row in rows))
