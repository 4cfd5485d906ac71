"""Tell a user's code from ours and from installed packages, and say where it failed."""

import traceback
from pathlib import Path

_LONGEST_MESSAGE = 300


def is_users(filename: str) -> bool:
    """Neither ours, nor Python's, nor that of an installed package."""
    path = Path(filename)
    homes = (Path(__file__).parents[1], Path(traceback.__file__).parent)
    return not (is_installed(path) or any(map(path.is_relative_to, homes)))


def is_installed(path: Path) -> bool:
    return not {"site-packages", "dist-packages"}.isdisjoint(path.parts)


def describe_failure(error: BaseException) -> str:
    """The exception on one line, with the place in the user's code that it came from."""
    text = " ".join(str(error).split())[:_LONGEST_MESSAGE]
    said = f"{type(error).__name__}: {text}" if text else type(error).__name__
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        path = Path(frame.filename)
        if path.is_absolute() and is_users(frame.filename):
            return f"{said} ({path.name}, line {frame.lineno})"
    return said
