"""An array that is still in its file, and the errors that name the file."""

import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from math import prod
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abskkt.core.arrays import as_numbers
from abskkt.core.limits import MAX_SPARSE_ORDER, require_memory
from abskkt.core.names import printable, shorten
from abskkt.core.warned import collected_warnings
from abskkt.errors import InputError

MAX_VARIABLES = 10_000  # in one .npz or .mat file
MAX_SIDE = 2 * MAX_SPARSE_ORDER  # the inequalities of a program do not count towards n + m
MAX_TEXT = 10_000  # characters in a stored spec
MAX_DEFLATION = 1040  # deflate cannot pack tighter than about 1,032 to 1
COMPLEX = "it is complex; only real systems are solved"
NO_NUMBERS = "it holds no numbers"
_DAMAGE = (
    EOFError,
    NotImplementedError,
    OverflowError,
    RuntimeError,
    ValueError,
    struct.error,
    zipfile.BadZipFile,
    zlib.error,
)


class FileError(InputError):
    """Bad input whose message already begins with the file."""

    def __init__(self, message: str) -> None:
        super().__init__(printable(message))


@contextmanager
def reading(place: Path | str) -> Iterator[None]:
    """Turn whatever goes wrong into one line that begins with `place`."""
    try:
        with collected_warnings(), np.errstate(all="ignore"):
            yield
    except FileError:
        raise
    except InputError as error:
        named = str(error).startswith(printable(f"{place}: "))
        raise FileError(str(error) if named else f"{place}: {error}") from None
    except MemoryError:
        raise FileError(f"{place}: it is too large for the memory that is available") from None
    except (OSError, *_DAMAGE) as error:
        if isinstance(error, OSError) and error.strerror:
            raise FileError(f"{place}: cannot read it: {error.strerror}") from None
        detail = f" ({shorten(str(error), 100)})" if str(error) else ""
        raise FileError(f"{place}: the file is damaged or truncated{detail}") from None


@contextmanager
def explained_by(notes: list[str]) -> Iterator[None]:
    """How a file was read may be why it is refused."""
    try:
        yield
    except FileError as error:
        raise FileError("; ".join([str(error), *notes])) from None


def describe(shape: tuple[int, ...]) -> str:
    return " × ".join(f"{size:,}" for size in (*shape, 1, 1)[: max(2, len(shape))])


def require_shape(shape: tuple[int, ...], *, sparse: bool = False) -> None:
    """Refuse an array that no system within the limits has, or that there is no room for."""
    if len(shape) > 2:
        raise InputError(f"it has {len(shape)} dimensions; a matrix or a vector is expected")
    if max(shape, default=0) > MAX_SIDE:
        raise InputError(
            f"{describe(shape)} is too large: the limit on n + m is {MAX_SPARSE_ORDER:,}"
        )
    if not sparse:
        require_memory(8 * prod(shape), f"a {describe(shape)} array")


def floating(array: Any) -> Any:
    """In doubles, unless it is in single precision, which tells how it was rounded."""
    return array if array.dtype == np.float32 else array.astype(np.float64, copy=False)


@dataclass(frozen=True)
class Stored:
    """The shape comes from a header, so it can be checked before anything is unpacked."""

    place: str  # the file, and the variable in it
    shape: tuple[int, ...]
    unpack: Callable[[], Any]  # gives an array, a checked sparse matrix or a string
    is_text: bool = False
    is_sparse: bool = False
    # The rest is for text.
    hint: str = ""  # what may explain a shape that does not fit
    semicolons: bool = False  # whether it is a table with semicolons between its cells
    notes: tuple[str, ...] = ()  # what the user should hear if it is used
    labels: tuple[tuple[int, tuple[str, ...]], ...] = ()  # an axis, and the names along it
    guesses: tuple[tuple[int, tuple[str, ...]], ...] = ()  # the same, from a title or a remark
    row_names: tuple[str, ...] | None = None  # from any table of the problem, once matched
    other_readings: tuple["Stored", ...] = ()  # without a row or column that may be no data
    skipped: str = ""  # in such a reading, what it leaves out
    evidence: int = 0  # and how many numbers in sequence speak for that
    claims: tuple[tuple[int, tuple[str, ...]], ...] = ()  # labels that do so, if others have them
    skips_odd_row: bool = False  # whether that row looks like labels, which is worth a warning

    @property
    def size(self) -> int:
        return prod(self.shape)

    def load(self) -> Any:
        """The array in its stored type, and sparse if it was stored so."""
        with reading(self.place):
            if self.is_text:
                raise InputError("it holds text, not numbers")
            require_shape(self.shape, sparse=self.is_sparse)
            array = self.unpack()
            if array.dtype.kind == "c":
                raise InputError(COMPLEX)
            return array

    def dense(self) -> NDArray[Any]:
        with reading(self.place):
            return as_numbers(self.load(), "it")

    def misfit(self, expectation: str) -> FileError:
        hint = f"; {self.hint}" if self.hint else ""
        return FileError(f"{self.place}: it is {describe(self.shape)}, but {expectation}{hint}")


# The variables of one file. Each is looked at only on demand, so strange ones do no harm.
Variables = Mapping[str, Callable[[], Stored]]


@dataclass(frozen=True)
class Struct:
    """A variable that holds others."""

    place: str
    fields: Callable[[], Variables]

    def __call__(self) -> Stored:
        raise FileError(f"{self.place}: it is a struct, not an array of numbers")
