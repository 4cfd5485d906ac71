"""A user's matrix family, named as FILE.py:FUNCTION."""

import inspect
from typing import Any

from abskkt.api.own.hashing import hash_of_function
from abskkt.api.own.loading import Code
from abskkt.errors import InputError
from abskkt.problems.parameters import Function


class LoadedFamily:
    """Stands for the function. It is pickled as its code, which a worker loads for itself."""

    def __init__(self, code: Code, expected_hash: str | None = None) -> None:
        self._code = code
        self._function, self.source_hash = code.load()
        self.__name__ = code.function
        if expected_hash not in (None, self.source_hash):
            raise InputError(f"on the worker, {code.place}, or a module that it imports, differs")

    @property
    def __signature__(self) -> inspect.Signature:
        return inspect.signature(self._function)

    def __call__(self, *arguments: Any, **parameters: Any) -> Any:
        return self._function(*arguments, **parameters)

    def __reduce__(self) -> tuple[Any, ...]:
        return LoadedFamily, (self._code, self.source_hash)


def family_hash(function: Function) -> str:
    """A hash of the family's code, so that an edit reruns its saved rows."""
    return (
        function.source_hash if isinstance(function, LoadedFamily) else hash_of_function(function)
    )
