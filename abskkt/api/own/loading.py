"""Load the function that FILE.py:FUNCTION or module:FUNCTION names."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from dataclasses import dataclass
from functools import cache
from importlib import import_module, invalidate_caches
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import cache_from_source
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from abskkt.api.own.hashing import (
    hash_of_texts,
    imported_names,
    local_modules,
    module_files,
)
from abskkt.core.names import unknown
from abskkt.core.user_code import describe_failure, is_installed
from abskkt.errors import InputError

_added_folders: list[str] = []  # to the end of sys.path, the latest first
_loaded_texts: dict[str, bytes] = {}  # of the user's modules, as they were when we imported them


class Loaded(NamedTuple):
    function: Callable[..., Any]
    source_hash: str


@dataclass(frozen=True)
class Code:
    """Where a function is. A file travels with its text, so a worker need not have it."""

    place: str  # as typed
    function: str
    folder: Path  # where its imports are looked for
    text: bytes | None  # None for a module

    @classmethod
    def named(cls, name: str) -> "Code":
        place, _, function = name.rpartition(":")
        if not place or not function.isidentifier():
            raise InputError(f"{name} names no function: write FILE.py:FUNCTION or module:FUNCTION")
        if not place.lower().endswith(".py"):
            if not all(map(str.isidentifier, place.split("."))):
                raise InputError(f"{place} is neither a .py file nor the name of a module")
            return cls(place, function, Path.cwd(), None)
        path = Path(place).expanduser()
        try:
            return cls(place, function, path.resolve().parent, path.read_bytes())
        except OSError as error:
            raise InputError(f"cannot read {place}: {error.strerror}") from None

    def load(self) -> Loaded:
        try:
            with _importing_from(self.folder):
                module, texts = self._import() if self.text is None else self._run(self.text)
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            raise InputError(f"cannot load {self.place}: {describe_failure(error)}") from None
        function = getattr(module, self.function, None)
        if not callable(function):
            defined = [
                name
                for name, value in vars(module).items()
                if callable(value) and getattr(value, "__module__", None) == module.__name__
            ]
            if not defined:
                raise InputError(f"{self.place} has no function {self.function!r}")
            raise InputError(f"{self.place}: {unknown('function', self.function, defined)}")
        return Loaded(function, hash_of_texts([self.function.encode(), *texts]))

    def _run(self, text: bytes) -> tuple[ModuleType, list[bytes]]:
        only = "." if is_installed(self.folder) else None  # there, no neighbour is the user's
        neighbours = local_modules(imported_names(text), self.folder, only)
        _forget_if_edited(neighbours, self.folder)
        texts = [text, *neighbours.values()]
        return _module_of(self.folder / Path(self.place).name, text, hash_of_texts(texts)), texts

    def _import(self) -> tuple[ModuleType, list[bytes]]:
        _forget_if_edited(local_modules([self.place], self.folder), self.folder)
        module = import_module(self.place)
        if not getattr(module, "__file__", None):
            return module, []
        path = Path(str(module.__file__))
        root = path.parents[self.place.count(".") + hasattr(module, "__path__")]
        only = self.place.partition(".")[0] if is_installed(root) else None
        texts = local_modules([self.place], root, only)
        return module, list(texts.values()) or [path.read_bytes()]


@cache  # two functions of one file share one run of it
def _module_of(path: Path, text: bytes, version: str) -> ModuleType:
    module = ModuleType(f"own_method_{version}")  # the file's own name might hide a real module
    module.__file__ = str(path)
    module.__loader__ = loader = SourceFileLoader(module.__name__, str(path))
    module.__spec__ = ModuleSpec(module.__name__, loader)  # Python 3.15 warns without one
    sys.modules[module.__name__] = module
    exec(compile(text, path, "exec", dont_inherit=True), vars(module))
    return module


def _forget_if_edited(texts: dict[str, bytes], folder: Path) -> None:
    """In a notebook, Python would go on using a module as it first found it."""
    if any(_loaded_texts.get(name, text) != text for name, text in texts.items()):
        for name in texts:
            sys.modules.pop(name, None)
    _loaded_texts.update(texts)
    for name in texts:
        for source in module_files(name, folder):
            _drop_older_bytecode(source)


def _drop_older_bytecode(source: Path) -> None:
    """Python goes by size and whole seconds, so it would miss a quick edit."""
    cached = Path(cache_from_source(str(source)))
    with suppress(OSError):
        if cached.stat().st_mtime_ns <= source.stat().st_mtime_ns:
            cached.unlink()


@contextmanager
def _importing_from(folder: Path) -> Iterator[None]:
    """The folder comes first, as for a script; later it comes last, to hide nothing from us."""
    name = str(folder)
    sys.path.insert(0, name)
    invalidate_caches()
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        with suppress(ValueError):
            sys.path.remove(name)
        sys.path[:] = [entry for entry in sys.path if entry not in _added_folders]
        if name not in sys.path:
            _added_folders[:] = dict.fromkeys([name, *_added_folders])
        sys.path += _added_folders
