"""Match labelled rows and columns by name: one rule for pandas objects and for tables in files.

An axis that has the same labels as an earlier one, in another order, is put in that one's order.
B comes first and A second, so x follows B and y follows A. All else is matched by position,
with a warning if two arrays have labels that differ.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from abskkt.core.arrays import Indices
from abskkt.core.names import shorten
from abskkt.core.spelling import SPELLINGS, counts_rows, is_default, loosely
from abskkt.core.warned import warn_caller
from abskkt.errors import InputError

Names = tuple[str, ...]
Meanings = Mapping[str, tuple[str, str]]
SIDES = "right-hand sides"
# What the rows and the columns of each array stand for.
KKT: Meanings = {
    "B": ("x", "x"),
    "A": ("y", "x"),
    "C": ("y", "y"),
    "b": ("x", SIDES),
    "c": ("y", SIDES),
    "x": ("x", SIDES),
    "y": ("y", SIDES),
    "K": ("z", "z"),
    "f": ("z", SIDES),
}


class Labelled(NamedTuple):
    """An array's name in messages, and its labels. A table may have several lines of them."""

    place: str
    shape: tuple[int, ...]
    labels: Sequence[tuple[int, Names]] = ()  # an axis, and the names along it
    guesses: Sequence[tuple[int, Names]] = ()  # the same, for words that may be a title instead


class _Axis(NamedTuple):
    place: str
    where: str
    length: int
    namings: tuple[Names, ...]
    guesses: tuple[Names, ...] = ()
    is_moved: bool = False


@dataclass
class Matcher:
    """Takes the arrays of one problem in turn, and remembers their labels."""

    meanings: Meanings
    seen: dict[str, list[_Axis]] = field(default_factory=dict)
    matches: list[str] = field(default_factory=list)  # what was reordered
    doubts: list[str] = field(default_factory=list)  # what the user must hear

    def continued(self) -> "Matcher":
        """One that knows the same labels, for arrays that come later."""
        seen = {meaning: axes.copy() for meaning, axes in self.seen.items()}
        return replace(self, seen=seen, matches=[], doubts=[])

    def orders(self, role: str, array: Labelled) -> dict[int, Indices]:
        """For each axis that is out of order, the indices that put it right."""
        orders = {}
        for index, meaning in self.axes(role, array.shape):
            side = ("rows", "columns")[index] if len(array.shape) == 2 else "entries"
            namings, guesses = (
                tuple(names for axis, names in lines if axis == index)
                for lines in (array.labels, array.guesses)
            )
            where = f"the {side} of {array.place}"
            axis = _Axis(array.place, where, array.shape[index], namings, guesses)
            earlier = self.seen.setdefault(meaning, [])
            if (order := self._order(axis, earlier)) is not None:
                orders[index] = order
                moved = tuple(tuple(names[i] for i in order) for names in namings + guesses)
                axis = axis._replace(namings=moved, guesses=(), is_moved=True)
            self._doubt_the_unlabelled(axis, earlier)
            earlier.append(axis)
        return orders

    def has_moved(self) -> bool:
        """Whether any axis came in another order than the leading one."""
        return any(axis.is_moved for axes in self.seen.values() for axis in axes)

    def names(self, meaning: str) -> Names | None:
        """The labels of x or of y, in the order of the solution, unless they only count."""
        namings = (names for axis in self.seen.get(meaning, ()) for names in axis.namings)
        return next((names for names in namings if not is_default(names)), None)

    def axes(self, role: str, shape: tuple[int, ...]) -> Iterator[tuple[int, str]]:
        """Each axis of an array, and what it stands for."""
        rows, columns = self.meanings[role]
        if len(shape) == 1:
            yield 0, rows if columns == SIDES else columns
        elif len(shape) == 2:
            lengths = [axis.length for axis in self.seen.get(rows, ())]
            if shape[0] == 1 < shape[1] and shape[1] in lengths:  # given as a row
                yield 1, rows
            else:
                yield from ((0, rows), (1, columns))

    def _order(self, axis: _Axis, earlier: list[_Axis]) -> Indices | None:
        pairs = [
            (other, expected, found)
            for other in earlier
            for expected, found in product(
                other.namings + other.guesses, axis.namings + axis.guesses
            )
            if len(expected) == len(found) > 1 and not (is_default(expected) and is_default(found))
        ]
        pairs.sort(key=lambda pair: pair[2][0].isdecimal())  # names say more than row numbers
        for (other, expected, found), spell in product(pairs, SPELLINGS):
            wanted, given = list(map(spell, expected)), list(map(spell, found))
            if wanted == given:
                return None
            places = {name: i for i, name in enumerate(given)}
            if len(places) == len(given) and places.keys() == set(wanted):
                self.matches.append(f"{axis.where} to {other.where}")
                return np.array([places[name] for name in wanted])
        for other, expected, found in pairs:
            if expected not in other.namings or found not in axis.namings:
                continue
            if difference := _difference(expected, found, other, axis):
                if sorted(expected) == sorted(found):
                    raise InputError(
                        f"{difference}; some are repeated, so put them in one order yourself"
                    )
                self.doubts.append(f"{difference}; entries were matched by position")
                break
        return None

    def _doubt_the_unlabelled(self, axis: _Axis, earlier: list[_Axis]) -> None:
        """An axis without labels is in the order of the leading matrix, if that has one order."""
        if not earlier:
            return
        lead = earlier[0]
        if axis.is_moved and _is_foreign(axis, earlier):
            unsure = lead
        elif not axis.namings and any(o.is_moved and o.place == lead.place for o in earlier):
            unsure, axis = axis, lead
        else:
            return
        names = shorten(", ".join(axis.namings[0]))
        self.doubts.append(
            f"the labels come in different orders, and {unsure.where} do not have them; "
            f"those were taken to be in the order {names}"
        )


def _is_foreign(axis: _Axis, earlier: list[_Axis]) -> bool:
    """Whether its labels, which are in order now, are not those of the leading matrix."""
    leading = (o.namings + o.guesses for o in earlier if o.place == earlier[0].place)
    known = {tuple(map(loosely, names)) for namings in leading for names in namings}
    return known.isdisjoint(tuple(map(loosely, names)) for names in axis.namings)


def _difference(expected: Names, found: Names, first: _Axis, second: _Axis) -> str | None:
    """Says where two lists of labels differ, unless they are two ways to name the same order."""
    known, pairs = set(expected), [p for p in zip(expected, found, strict=True) if p[0] != p[1]]
    misplaced = [(theirs, ours) for theirs, ours in pairs if ours in known]
    if not misplaced and (
        first.place == second.place  # a matrix may name its equations and its unknowns apart
        or is_default(expected)
        or is_default(found)
        or (counts_rows(expected) and counts_rows(found))
    ):
        return None
    if any(map(is_default, (expected, found))) and _ascend(expected) and _ascend(found):
        return None  # a slice of a frame counts from anywhere
    theirs, ours = (misplaced or pairs)[0]
    return (
        f"the labels do not match: {second.where} have {shorten(ours)!r} "
        f"where {first.where} have {shorten(theirs)!r}"
    )


def _ascend(names: Names) -> bool:
    """Whether they are whole numbers, each one more than the last."""
    if not (names[0].isdecimal() and len(names[0]) < 20):
        return False
    return all(name == str(i) for i, name in enumerate(names, int(names[0])))


def match_frames(
    earlier: Matcher | None, meanings: Meanings = KKT, /, **arrays: Any
) -> tuple[Matcher | None, Collection[Any]]:
    """The labels to remember, and the arrays with the pandas objects among them put in order."""
    if not any(map(_is_frame, arrays.values())) and not (earlier and earlier.has_moved()):
        return earlier, arrays.values()
    matcher = earlier.continued() if earlier else Matcher(meanings)
    ordered = [_in_order(matcher, role, array) for role, array in arrays.items()]
    for doubt in matcher.doubts:
        warn_caller(doubt)
    return matcher, ordered


def rematch_frames(
    earlier: Matcher | None, **arrays: Any
) -> tuple[Matcher | None, Collection[Any]]:
    """Like `match_frames`, for new values of the matrices whose labels `earlier` has.

    A plain array is taken to be in the order of the earlier x and y, and is never reordered.
    """
    if earlier is None:
        return match_frames(None, **arrays)
    matcher, ordered, unsure = Matcher(earlier.meanings), [], []
    for role, array in arrays.items():
        if _is_frame(array):
            ordered.append(_in_order(matcher, role, array))
            continue
        ordered.append(array)
        shape = _shape(array)
        for index, meaning in matcher.axes(role, shape):
            before = [it for it in earlier.seen.get(meaning, ()) if it.length == shape[index]]
            now = matcher.seen.setdefault(meaning, [])
            if not now:  # this array sets the order, so the old labels still hold
                for it in before:
                    if all(it.where != kept.where for kept in now):  # or a loop would pile them up
                        now.append(it)
            if any(it.is_moved and it.place == role for it in before) or _is_rearranged(
                before, now
            ):
                unsure.append(role)
    if unsure:
        matcher.doubts.append(
            f"the labels came in different orders, and now {unsure[0]} has none; it was taken "
            "to be in the order of the rows of B and of A"
        )
    for doubt in matcher.doubts:
        warn_caller(doubt)
    return matcher, ordered


def _is_rearranged(before: list[_Axis], now: list[_Axis]) -> bool:
    """Whether the leading matrix has the labels that it had, in another order."""
    if not before or not now or before[0] is now[0]:
        return False
    pairs = product(before[0].namings, now[0].namings)
    return any(old != new and set(old) == set(new) for old, new in pairs)


def _in_order(matcher: Matcher, role: str, array: Any) -> Any:
    labels = []
    if _is_frame(array):  # as text, since read_csv gives 0 in an index and "0" in a header
        labels = [(i, tuple(map(str, axis.tolist()))) for i, axis in enumerate(array.axes)]
    for axis, order in matcher.orders(role, Labelled(role, _shape(array), labels)).items():
        array = array.take(order, axis=axis)
    return array


def _is_frame(value: object) -> bool:
    """A DataFrame or a Series, told without importing pandas."""
    return hasattr(value, "iloc")


def _shape(value: object) -> tuple[int, ...]:
    if isinstance(value, list | tuple) and value:
        return len(value), *_shape(value[0])
    return getattr(value, "shape", ())
