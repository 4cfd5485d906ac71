"""Settle what the tables of one problem leave open, by comparing them with each other."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import product
from os.path import basename, dirname

from abskkt.core.arrays import Array, Indices
from abskkt.core.labels import KKT, Labelled, Matcher, Meanings
from abskkt.core.spelling import loosely
from abskkt.errors import InputError
from abskkt.files.stored import Stored, explained_by
from abskkt.files.text.numbering import ENOUGH, SURE

Parts = Mapping[str, Stored]


def settle(
    parts: Parts, check_sizes: Callable[[Parts], object], meanings: Meanings = KKT
) -> tuple[Parts, list[str]]:
    """The reading of each table under which the sizes fit, and what the user should hear of it."""
    fitting = list(_fitting(parts, check_sizes))
    if not fitting:
        with explained_by(_notes(parts)):
            check_sizes(parts)  # raises
    chosen, bare = fitting[0], max(fitting, key=_evidence)
    if _evidence(chosen) or any(part.evidence == SURE for part in bare.values()):
        chosen = bare
    notes = _notes(chosen)
    if chosen is bare and (skipped := _skipped(bare.values(), parts)):
        notes.append(f"skipped as a header or an index: {skipped}")
    if doubted := _skipped(_headless_A(parts, chosen) if chosen is bare else bare.values(), parts):
        notes.append(
            f"ambiguous: read as data what may be a header or an index: {doubted}; "
            "remove it if so, or else write its first number with a point"
        )
    chosen, matches = _match_labels(chosen, meanings)
    return chosen, notes + matches


def _notes(parts: Parts) -> list[str]:
    return [f"{part.place}: {note}" for part in parts.values() for note in part.notes]


def _skipped(readings: Iterable[Stored], parts: Parts) -> str:
    return ", and ".join(f"{it.skipped} of {_short(it, parts)}" for it in readings if it.skipped)


def _headless_A(parts: Parts, chosen: Parts) -> list[Stored]:
    """The reading of A without its first row, if that row was kept but looks like a header.

    A numeric header above both A and c passes for one more constraint, so no size gives it away.
    """
    if "A" not in parts or any(axis == 1 for axis, _ in chosen.get("c", chosen["A"]).labels):
        return []  # a header above c leaves no doubt of its length
    labels = [names for role in chosen.keys() - {"A"} for _, names in chosen[role].labels]
    return [
        it
        for it in parts["A"].other_readings
        if (it.shape[0] + 1, it.shape[1]) == chosen["A"].shape
        and (it.skips_odd_row or any(axis == 1 and names in labels for axis, names in it.claims))
    ][:1]


def _evidence(parts: Parts) -> int:
    return sum(part.evidence for part in parts.values())


def _fitting(parts: Parts, check_sizes: Callable[[Parts], object]) -> Iterator[Parts]:
    """The first is `parts` itself, if that fits."""
    for choice in product(*((part, *part.other_readings) for part in parts.values())):
        reading = dict(zip(parts, choice, strict=True))
        try:
            check_sizes(reading)
        except InputError:
            continue
        reading = {role: _backed(part, reading) for role, part in reading.items()}
        is_backed = all(part.evidence for part in reading.values() if part.skipped)
        if is_backed and not 0 < _evidence(reading) < ENOUGH:
            yield reading


def _backed(part: Stored, parts: Parts) -> Stored:
    """With more evidence, if another table has the labels that this reading takes from numbers."""
    theirs = [names for other in parts.values() if other is not part for _, names in other.labels]
    for axis, names in part.claims:
        if axis == 1 == len(names):  # all vectors may be headed "value"
            continue
        alike = (other for other in theirs if len(other) == len(names))
        if any({*map(loosely, names)} == {*map(loosely, other)} for other in alike):
            is_sure = axis == 1 and not {"0", "1"} & {*names}  # unlike data
            part = replace(part, evidence=max(part.evidence, SURE if is_sure else ENOUGH))
    return part


def _match_labels(parts: Parts, meanings: Meanings) -> tuple[Parts, list[str]]:
    matcher, matched = Matcher(meanings), dict(parts)
    for role in filter(parts.__contains__, meanings):
        part = parts[role]
        shape, labels, guesses = part.shape, part.labels, part.guesses
        if role == "K" and "f" not in parts:  # the last column of [K | f] stays last
            shape = shape[0], shape[0]
            labels = tuple((axis, names[: shape[0]]) for axis, names in labels)
            guesses = tuple((axis, names[: shape[0]]) for axis, names in guesses)
        if orders := matcher.orders(role, Labelled(_short(part, parts), shape, labels, guesses)):
            matched[role] = replace(part, unpack=partial(_reordered, part, orders))
    for role in filter(parts.__contains__, meanings):
        matched[role] = replace(matched[role], row_names=matcher.names(meanings[role][0]))
    if not matcher.matches:
        return matched, matcher.doubts
    note = f"the labels are in a different order, so matched by name: {'; '.join(matcher.matches)}"
    return matched, [note, *matcher.doubts]


def _short(part: Stored, parts: Parts) -> str:
    """Its place, without the folder if all the files lie in one."""
    folders = {dirname(other.place) for other in parts.values()}
    return basename(part.place) if len(folders) == 1 else part.place


def _reordered(part: Stored, orders: dict[int, Indices]) -> Array:
    table: Array = part.unpack()
    for axis, order in orders.items():
        table = table.take([*order, *range(len(order), table.shape[axis])], axis)
    return table
