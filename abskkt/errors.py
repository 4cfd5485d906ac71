"""What can go wrong: bad input, no solution, a method that fails, a file that cannot be written."""

from collections.abc import Iterable

from numpy.linalg import LinAlgError


class InputError(ValueError):
    """The input is not a problem that can be worked on; the message names the cause."""


class UnsupportedError(InputError):
    """The method cannot take this system; another method may."""


class IncompatibleError(LinAlgError):
    """The system has no solution.

    `cause` is "constraints" if equations conflict, and `rows` then holds their indices, from 0.
    It is "objective" if the constraints can be met, but no point on them is stationary.
    """

    def __init__(self, message: str, cause: str = "constraints", rows: Iterable[int] = ()) -> None:
        super().__init__(message)
        self.cause = cause
        self.rows = tuple(int(row) for row in rows)


class BreakdownError(LinAlgError):
    """The method gave no finite answer; another method may."""


class CrashError(RuntimeError):
    """A user's method raised something unexpected, or returned no (x, y)."""


class OutputError(OSError):
    """A result could not be written."""


class WorkerError(RuntimeError):
    """The processes that were to do the work have gone."""


def missing_extra(option: str, extra: str) -> InputError:
    return InputError(
        f"{option} needs the optional extra {extra!r}: "
        f'in a clone of abskkt, run pip install ".[{extra}]"'
    )
