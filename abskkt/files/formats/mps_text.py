"""Check an MPS file line by line, and write it again in the one form that HiGHS reads right.

HiGHS passes over a section or a sense that it does not know, takes a column called "name" for a
section, makes up columns, and reads as much of a number as it can. The copy has plain names,
c0, c1, ... and r0, r1, ..., and numbers as Python spells them.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TextIO

from abskkt.core.decoding import END_MARKS
from abskkt.core.names import shorten
from abskkt.errors import InputError
from abskkt.files.text.cells import is_number, to_number
from abskkt.files.text.dialect import Idle

NOT_CONTINUOUS = "it has integer or semi-continuous variables, so it is not a KKT system"
_MAX_LINE = 10_000
_HESSIANS = ("QUADOBJ", "QMATRIX", "QSECTION")
_SECTIONS = {
    "NAME",
    "OBJSENSE",
    "OBJNAME",
    "ROWS",
    "COLUMNS",
    "RHS",
    "RANGES",
    "BOUNDS",
    *_HESSIANS,
}
_FOREIGN = {"QCMATRIX", "CSECTION", "SOS", "SETS", "INDICATORS", "GENCONS", "PWLOBJ", "LAZYCONS"}
_FIELDS = [(1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61)]  # of the fixed format
_SENSE_COMMENT = re.compile(r"\*\s*SENSE:\s*(MAX|MIN)", re.I)  # as PuLP writes it
_INFINITY = re.compile(r"[-+]?inf(?:inity)?", re.I)
_PLAIN = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_OBJECTIVE, _FREE = "objective", ""


@dataclass
class Copier:
    """Makes the copy, and keeps what HiGHS must find in it."""

    out: TextIO
    is_fixed: bool  # whether names may hold spaces, so that the place of a field tells it
    number: int = 0  # of the line that is being read
    section: str = ""
    maximizes: bool = False
    is_integer: bool = False  # whether the line lies between two markers
    objective: str | None = None
    rows: dict[str, str] = field(default_factory=dict)  # each name, and its name in the copy
    constraints: list[str] = field(default_factory=list)
    columns: dict[str, str] = field(default_factory=dict)
    nonzeros: int = 0  # of A
    products: set[tuple[str, str]] = field(default_factory=set)  # the entries of a triangle
    limited: set[tuple[str, str]] = field(default_factory=set)  # sections, and their rows
    sets: dict[str, set[str]] = field(default_factory=dict)  # the vectors named in each section

    def copy(self, text: TextIO) -> None:
        idle, filled = Idle(), 0
        self.out.write("NAME copy\n")
        for line in iter(lambda: text.readline(_MAX_LINE), ""):
            self.number += 1
            if len(line) == _MAX_LINE:
                raise InputError(f"line {self.number} is too long for an MPS file")
            words = line.strip(END_MARKS + "\n").split()
            if not words or line[0] == "*":
                idle.add(line, self.number, filled)
                if (sense := _SENSE_COMMENT.match(line)) and self.section in ("", "NAME"):
                    self.maximizes = sense[1].upper() == "MAX"
                continue
            filled += 1
            if self.section == "ENDATA":  # CUTEst's files have their Hessian there
                raise InputError(f"line {self.number} follows ENDATA; move its section before that")
            if not self._begins_section(line, words):
                self._entry(_fixed_fields(line) or words if self.is_fixed else words)
        if self.section != "ENDATA":
            raise InputError("it has no line ENDATA: it is truncated, or not an MPS file")

    def _fault(self, cause: str) -> InputError:
        return InputError(f"line {self.number}: {cause}")

    def _begins_section(self, line: str, words: list[str]) -> bool:
        """A row or a column may have the name of a section, but then more follows it."""
        word, is_flush = words[0].upper(), not line[0].isspace()
        word = "OBJSENSE" if word == "OBJSEN" else word
        if word in _FOREIGN and (len(words) == 1 or (is_flush and words[0] == word)):
            raise self._fault(f"it has a section {word}, so it is not a KKT system")
        if word not in _SECTIONS and word != "ENDATA":
            return False
        if self.section == "OBJNAME" and self.objective is None:
            return False
        if len(words) > 1 and self.section and not (is_flush and len(words) == 2):
            return False
        if word in _HESSIANS and self.sets.keys() & _HESSIANS:
            raise self._fault(f"{word} gives the Hessian a second time; keep only one section")
        if word == "QSECTION" and words[1:] and self._row(words[1]) != _OBJECTIVE:
            raise self._fault("it has a quadratic constraint, so it is not a KKT system")
        self.section, self.sets[word] = word, self.sets.get(word, set())
        if word in ("OBJSENSE", "OBJNAME") and words[1:]:
            self._entry(words[1:])
        elif word not in ("NAME", "OBJSENSE", "OBJNAME"):
            self.out.write("QUADOBJ\n" if word == "QSECTION" else f"{word}\n")
        if word == "ROWS":
            self.out.write(f" N {_OBJECTIVE}\n")
        elif (
            word == "ENDATA" and self.objective is not None and _OBJECTIVE not in self.rows.values()
        ):
            raise InputError(f"OBJNAME is {self.objective!r}, which is no row of type N")
        return True

    def _entry(self, words: list[str]) -> None:
        section = self.section
        if section == "COLUMNS":
            self._column(words)
        elif section in ("RHS", "RANGES"):
            self.sets[section].update(words[: len(words) % 2])
            for row, value in self._pairs(words[len(words) % 2 :]):
                if (section, row) in self.limited:
                    raise self._fault(
                        f"{section} has a second value for {shorten(row)!r}; keep one"
                    )
                self.limited.add((section, row))
                if self._row(row) != _FREE:
                    self.out.write(f" set {self.rows[row]} {self._limit(value)!r}\n")
        elif section == "BOUNDS":
            self._bound(words)
        elif section in _HESSIANS:
            self._product(words)
        elif section == "ROWS":
            self._new_row(words)
        elif section == "OBJSENSE" and re.fullmatch("(MAX|MIN)(IMI[SZ]E)?", words[0].upper()):
            self.maximizes = words[0].upper().startswith("MAX")
        elif section == "OBJNAME" and not self.rows and self.objective is None:
            self.objective = " ".join(words)
        else:
            raise self._misplaced(words)

    def _misplaced(self, words: list[str]) -> InputError:
        where = f"an entry of {self.section}" if self.section else "an entry"
        return self._fault(f"{shorten(' '.join(words))!r} is neither a known section nor {where}")

    def _new_row(self, words: list[str]) -> None:
        if len(words) > 2 and words[2].startswith("$"):
            words = words[:2]
        if len(words) != 2 or words[0].upper() not in ("N", "E", "L", "G"):
            raise self._misplaced(words)
        kind, name = words[0].upper(), words[1]
        if name in self.rows:
            raise self._fault(f"there are two rows named {shorten(name)!r}")
        if kind == "N":  # the first is the objective, unless OBJNAME says otherwise
            self.objective = name if self.objective is None else self.objective
            self.rows[name] = _OBJECTIVE if name == self.objective else _FREE
        else:
            self.rows[name] = f"r{len(self.constraints)}"
            self.constraints.append(name)
            self.out.write(f" {kind} {self.rows[name]}\n")

    def _column(self, words: list[str]) -> None:
        if "'MARKER'" in words:
            self.is_integer = "'INTEND'" not in words
            return
        if self.is_integer:
            raise InputError(NOT_CONTINUOUS)
        is_new = words[0] not in self.columns
        column = self.columns.setdefault(words[0], f"c{len(self.columns)}")
        entries = [(self._row(row), self._value(value)) for row, value in self._pairs(words[1:])]
        entries = [(row, value) for row, value in entries if row != _FREE]
        for row, value in entries or [(_OBJECTIVE, 0.0)] * is_new:
            self.nonzeros += row != _OBJECTIVE and value != 0
            self.out.write(f" {column} {row} {value!r}\n")

    def _bound(self, words: list[str]) -> None:
        kind, *rest = words[0].upper(), *words[1:]
        if kind in ("BV", "LI", "UI", "SC", "SI"):
            raise InputError(NOT_CONTINUOUS)
        has_value = kind in ("LO", "UP", "FX")
        is_nameless = len(rest) == 2 and rest[0] in self.columns and rest[1] not in self.columns
        if not has_value and (len(rest) == 3 or (is_nameless and is_number(rest[1]))):
            rest.pop()  # a value, which means nothing here
        if len(rest) - has_value not in (1, 2) or not (has_value or kind in ("FR", "MI", "PL")):
            raise self._misplaced(words)
        value = repr(self._limit(rest.pop())) if has_value else ""
        self.sets["BOUNDS"].update(rest[:-1])
        self.out.write(f" {kind} set {self._known(rest[-1])} {value}\n")

    def _product(self, words: list[str]) -> None:
        first = self._known(words[0])
        for name, value in self._pairs(words[1:]):
            second = self._known(name)
            is_repeated = (first, second) in self.products
            if is_repeated or (self.section != "QMATRIX" and (second, first) in self.products):
                raise self._fault(
                    f"{self.section} has the entry of {shorten(words[0])!r} and {shorten(name)!r} "
                    "twice; give one triangle in QUADOBJ, or both in QMATRIX"
                )
            if number := self._value(value):
                self.products.add((first, second))
                self.out.write(f" {first} {second} {number!r}\n")

    def _pairs(self, words: list[str]) -> Iterator[tuple[str, str]]:
        if len(words) > 2 and words[2].startswith("$") and words[2] not in self.rows:
            words = words[:2]  # a comment
        if len(words) % 2 or not words:
            raise self._fault(f"in {self.section}, each name must be followed by one number")
        return zip(words[::2], words[1::2], strict=True)

    def _row(self, name: str) -> str:
        if name not in self.rows:
            raise self._fault(f"the row {shorten(name)!r} is not defined in ROWS")
        return self.rows[name]

    def _known(self, name: str) -> str:
        if name not in self.columns:
            raise self._fault(f"the column {shorten(name)!r} is not defined in COLUMNS")
        return self.columns[name]

    def _value(self, word: str) -> float:
        if _PLAIN.fullmatch(word) and math.isfinite(value := float(word)):
            return value
        return to_number(word, f"line {self.number}")

    def _limit(self, word: str) -> float:
        return math.copysign(1e30, float(word)) if _INFINITY.fullmatch(word) else self._value(word)


def _fixed_fields(line: str) -> list[str]:
    """The filled fields of a line, or none if it has anything between them."""
    fields = [line[start:end].strip() for start, end in _FIELDS]
    is_aligned = "".join(fields).replace(" ", "") == "".join(line.split())
    return [text for text in fields if text] if is_aligned else []
