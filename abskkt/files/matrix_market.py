"""Matrix Market files, plain or gzipped.

scipy.io.mmread refuses vectors, allocates whatever a header asks for, and reads 1.5D+03 as 1.5.
"""

import gzip
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TextIO

import numpy as np

from abskkt.arrays import Array
from abskkt.decoding import END_MARKS, as_text
from abskkt.errors import InputError
from abskkt.files.cells import to_number
from abskkt.files.stored import COMPLEX, Stored, counted, describe, require_shape, shorten

GZIP_MAGIC = b"\x1f\x8b"
_BLOCK = 2**20
_SLACK = 2**20  # characters of comments and blanks that any file may have
_MAX_ENTRY = 128  # characters for each entry, on average
_MIRROR_SIGNS = {"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}
_BANNER_WORDS = (
    ("matrix", "vector"),
    ("array", "coordinate"),
    ("real", "double", "integer", "unsigned-integer", "pattern", "complex"),
    tuple(_MIRROR_SIGNS),
)


@dataclass(frozen=True)
class _Header:
    shape: tuple[int, int]
    entries: int
    indices: int  # in each entry; an array has none
    pattern: bool
    mirror: int  # the sign with which one triangle gives the other; 0 if both are stored
    lines: int

    @property
    def width(self) -> int:
        return self.indices + (not self.pattern)


def is_matrix_market(path: Path) -> bool:
    with _opened(path) as file:
        return _is_banner(file.read(256))


def open_matrix_market(path: Path) -> Stored:
    with _opened(path) as file:
        header = _read_header(file)
    return Stored(str(path), header.shape, partial(_unpack, path))


@contextmanager
def _opened(path: Path) -> Iterator[TextIO]:
    with path.open("rb") as file:
        packed = file.peek(2).startswith(GZIP_MAGIC)
        with as_text(gzip.GzipFile(fileobj=file) if packed else file, path) as text:
            yield text


def _is_banner(text: str) -> bool:
    return text.lstrip(END_MARKS + " \t\n").lower().startswith(("%%matrixmarket", "%matrixmarket"))


def _read_header(file: TextIO) -> _Header:
    banner: list[str] = []
    length = 0
    for number, line in enumerate(iter(lambda: file.readline(_SLACK), ""), 1):
        if (length := length + len(line) + 8) > _SLACK:
            raise InputError(f"line {number:,}: the header is too long; it has no line of sizes")
        if not banner and line.strip():
            banner = _banner_words(line, number)
        elif sizes := line.partition("%")[0].split():
            return _parse_sizes(banner, sizes, number)
    raise InputError("the file is empty or truncated: it has no line of sizes")


def _banner_words(line: str, number: int) -> list[str]:
    words = line.lower().split()[1:]
    if not _is_banner(line) or len(words) not in (3, 4):
        raise InputError(
            f"line {number}: a Matrix Market file begins with a line such as "
            "'%%MatrixMarket matrix array real general'"
        )
    words = [*words, "general"][:4]
    for word, known in zip(words, _BANNER_WORDS, strict=True):
        if word not in known:
            raise InputError(f"line {number}: {shorten(word)!r} is not one of {', '.join(known)}")
    if words[2] == "complex":
        raise InputError(f"line {number}: {COMPLEX}")
    if words[1:3] == ["array", "pattern"]:
        raise InputError(f"line {number}: a pattern needs the coordinate layout")
    return words


def _parse_sizes(banner: list[str], words: list[str], number: int) -> _Header:
    dimensions, sparse = 1 + (banner[0] == "matrix"), banner[1] == "coordinate"
    whole = all(word.isascii() and word.isdigit() and len(word) < 30 for word in words)
    if len(words) != dimensions + sparse or not whole:
        raise InputError(
            f"line {number}: the sizes must be {counted(dimensions + sparse, 'whole number')}, "
            f"not {shorten(' '.join(words))!r}"
        )
    rows, columns = int(words[0]), int(words[1]) if dimensions == 2 else 1
    require_shape((rows, columns))
    mirror = _MIRROR_SIGNS[banner[3]]
    if mirror and rows != columns:
        raise InputError(f"line {number}: a {banner[3]} matrix cannot be {rows} × {columns}")
    entries = rows * (rows + mirror) // 2 if mirror else rows * columns
    if sparse and (entries := int(words[-1])) > 16 * rows * columns + 10**6:
        raise InputError(
            f"line {number}: {entries:,} entries are too many for {describe((rows, columns))}"
        )
    pattern = banner[2] == "pattern"
    return _Header((rows, columns), entries, dimensions * sparse, pattern, mirror, number)


def _blocks(file: TextIO, header: _Header) -> Iterator[tuple[int, str]]:
    """Whole lines, a megabyte at a time, each block with the number of its first line."""
    number, length, blank, filled = header.lines + 1, 0, 0, 0
    while block := file.read(_BLOCK):
        block += (rest := file.readline(_BLOCK))
        if len(rest) == _BLOCK:
            raise InputError(f"a line after line {number - 1:,} is too long; the file is damaged")
        yield number, block
        number += (lines := block.count("\n"))
        length += len(block)
        blank += len(block) * (block.isspace() or lines > 0.75 * len(block))
        blank += 16 * block.count("%") if "%" in block else 0  # comments belong in the header
        filled += max(0, lines - 2 * block.count("\n\n"))  # never more than there are
        room = _SLACK + _MAX_ENTRY * min(header.entries, number)
        too_many = filled > header.entries + _SLACK // 16 or number > 3 * header.entries + _SLACK
        if length > room or blank > _SLACK or too_many:
            raise InputError(
                f"line {number:,}: the file is far too long for the "
                f"{counted(header.entries, 'entry', 'entries')} that its header promises"
            )


def _unpack(path: Path) -> Array:
    with _opened(path) as file:  # counting lines is quick, and shows most damage
        header = _read_header(file)
        most = sum(text.count("\n") + (text[-1] != "\n") for _, text in _blocks(file, header))
    if most < header.entries:
        raise _truncated(header, most)
    with _opened(path) as file:
        _read_header(file)
        entries = _entries(file, header)
        matrix = (_scatter if header.indices else _fill)(entries, header)
    if header.mirror:
        _mirror(matrix, header.mirror)
    return matrix


def _truncated(header: _Header, found: int) -> InputError:
    return InputError(
        f"the file is truncated: line {header.lines} promises "
        f"{counted(header.entries, 'entry', 'entries')}, one to a line, and only {found:,} follow"
    )


def _entries(file: TextIO, header: _Header) -> Iterator[Array]:
    count = 0
    for number, text in _blocks(file, header):
        block = _parse(text.rstrip(END_MARKS), number, header)
        if (count := count + len(block)) > header.entries:
            raise InputError(
                f"it has more entries than the {header.entries:,} that line {header.lines} promises"
            )
        yield block
    if count < header.entries:
        raise _truncated(header, count)


def _parse(text: str, first: int, header: _Header) -> Array:
    with suppress(ValueError):
        plain = text.replace("−", "-").replace("D", "e").replace("d", "e")
        block = np.loadtxt(plain.split("\n"), comments="%", ndmin=2)
        if block.shape[1] == header.width and np.isfinite(block).all():
            indices = block[:, : header.indices]
            inside = (indices >= 1) & (indices <= header.shape[: header.indices])
            if (inside & (indices == np.floor(indices))).all():
                return block
    # Line by line, to take rarer spellings or to say where the fault is.
    rows = [
        _parse_entry(words, f"line {number}", header)
        for number, line in enumerate(text.split("\n"), first)
        if (words := line.partition("%")[0].split())
    ]
    return np.array(rows, dtype=np.float64).reshape(-1, header.width)


def _parse_entry(words: list[str], place: str, header: _Header) -> list[float]:
    if len(words) != header.width:
        raise InputError(
            f"{place}: an entry is {counted(header.width, 'number')}, and this has {len(words)}"
        )
    entry = [to_number(word, place) for word in words]
    for index, size in zip(entry[: header.indices], header.shape, strict=False):
        if not (index.is_integer() and 1 <= index <= size):
            raise InputError(f"{place}: the index {index:g} is not a whole number from 1 to {size}")
    return entry


def _scatter(entries: Iterator[Array], header: _Header) -> Array:
    matrix = np.zeros(header.shape, order="F")
    for block in entries:
        indices = block[:, : header.indices].astype(np.intp) - 1
        columns = indices[:, 1] if header.indices == 2 else np.zeros(len(block), np.intp)
        np.add.at(matrix, (indices[:, 0], columns), 1.0 if header.pattern else block[:, -1])
    return matrix


def _fill(entries: Iterator[Array], header: _Header) -> Array:
    values, done = np.empty(header.entries), 0
    for block in entries:
        values[done : done + len(block)] = block[:, 0]
        done += len(block)
    if not header.mirror:
        return values.reshape(header.shape, order="F")
    matrix = np.zeros(header.shape, order="F")
    for j in range(len(matrix)):
        column = matrix[j + (header.mirror < 0) :, j]
        column[:], values = values[: len(column)], values[len(column) :]
    return matrix


def _mirror(matrix: Array, sign: int) -> None:
    if sign < 0 and matrix.diagonal().any():
        raise InputError("it is marked skew-symmetric, but has an entry on the diagonal")
    for j in range(len(matrix)):
        below, above = matrix[j + 1 :, j], matrix[j, j + 1 :]
        if (given := above != 0).any():
            if (both := np.flatnonzero(given & (below != 0))).size:
                i = j + 2 + both[0]
                raise InputError(
                    f"it should hold one triangle, but has both entry ({i}, {j + 1}) and "
                    f"({j + 1}, {i}); if it holds the whole matrix, mark it general in line 1"
                )
            below[given] = sign * above[given]
        above[:] = below if sign > 0 else 0.0 - below
