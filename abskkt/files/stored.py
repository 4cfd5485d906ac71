"""An array that is still in its file, and the errors that name the file."""

import struct
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from math import prod
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from abskkt.arrays import as_numbers
from abskkt.errors import InputError
from abskkt.limits import MAX_ORDER, require_memory
from abskkt.names import printable

MAX_VARIABLES = 10_000  # in one .npz or .mat file
MAX_TEXT = 10_000  # characters in a stored spec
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
        with warnings.catch_warnings(action="ignore"):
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


def shorten(text: str, length: int = 40) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def describe(shape: tuple[int, ...]) -> str:
    return " × ".join(f"{size:,}" for size in (*shape, 1, 1)[: max(2, len(shape))])


def require_shape(shape: tuple[int, ...]) -> None:
    """Refuse an array that no system within the limits has, or that there is no room for."""
    if len(shape) > 2:
        raise InputError(f"it has {len(shape)} dimensions; a matrix or a vector is expected")
    if max(shape, default=0) > MAX_ORDER + 1:  # [K | f] has one more column
        raise InputError(f"{describe(shape)} is too large: the limit on n + m is {MAX_ORDER:,}")
    require_memory(8 * prod(shape), f"a {describe(shape)} array")


@dataclass(frozen=True)
class Stored:
    """The shape comes from a header, so it can be checked before anything is unpacked."""

    place: str  # the file, and the variable in it
    shape: tuple[int, ...]
    unpack: Callable[[], Any]  # gives an array, a checked sparse matrix or a string
    is_text: bool = False
    hint: str = ""  # what may explain a shape that does not fit
    semicolons: bool = False  # whether it is a table with semicolons between its cells

    @property
    def size(self) -> int:
        return prod(self.shape)

    def load(self) -> NDArray[Any]:
        """The dense array, in its stored type: single precision tells how it was rounded."""
        with reading(self.place):
            if self.is_text:
                raise InputError("it holds text, not numbers")
            require_shape(self.shape)
            return as_numbers(self.unpack(), "it")

    def misfit(self, expectation: str) -> FileError:
        hint = f"; {self.hint}" if self.hint else ""
        return FileError(f"{self.place}: it is {describe(self.shape)}, but {expectation}{hint}")


# The variables of one file. Each is looked at only on demand, so strange ones do no harm.
Variables = Mapping[str, Callable[[], Stored]]
