"""Hash the code of a method, so that saved rows are reused only while it is unchanged."""

import ast
import hashlib
import io
import pickle
import secrets
import sys
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from abskkt.core.method import Method
from abskkt.core.user_code import is_users

_OUR_ROOT = Path(__file__).parents[3]


def source_hash(method: Method) -> str:
    """An own method brings its hash. Ours are hashed from the modules that their parts are in."""
    own: str | None = getattr(method, "source_hash", None)
    parts = [type(method), *filter(callable, vars(method).values())]
    return own or hash_of_our_modules(*sorted({part.__module__ for part in parts}))


@cache
def hash_of_our_modules(*names: str) -> str:
    """Of these modules, and of all of ours that they import."""
    return hash_of_texts(local_modules(names, _OUR_ROOT, only="abskkt").values())


def hash_of_texts(texts: Iterable[bytes]) -> str:
    total = hashlib.sha256()
    for text in texts:
        total.update(hashlib.sha256(text.replace(b"\r\n", b"\n")).digest())
    return total.hexdigest()[:16]


def local_modules(names: Iterable[str], root: Path, only: str | None = None) -> dict[str, bytes]:
    """The text of those modules that lie under `root`, and of all that they import from there.

    They must be in the package `only`; or without it, in any but abskkt.
    """
    texts: dict[str, bytes] = {}
    waiting = list(names)
    while waiting:
        name = waiting.pop()
        top = name.partition(".")[0]
        if name in texts or not top or (top != only if only else top == "abskkt"):
            continue
        for path, package in module_files(name, root).items():
            if path.is_file():
                texts[name] = path.read_bytes()
                waiting += imported_names(texts[name], package)
                break
    return dict(sorted(texts.items()))


def module_files(name: str, root: Path) -> dict[Path, str]:
    """Where a module may be, in Python's order, each with the package of its relative imports."""
    stem = root.joinpath(*name.split("."))
    return {stem / "__init__.py": name, stem.with_suffix(".py"): name.rpartition(".")[0]}


@cache
def imported_names(text: bytes, package: str = "") -> tuple[str, ...]:
    """All that might be a module: in `from a import b`, both a and a.b."""
    try:
        nodes = list(ast.walk(ast.parse(text)))
    except (SyntaxError, ValueError):
        return ()  # importing it will say why
    names = []
    for node in nodes:
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            parent = package.rsplit(".", node.level - 1)[0] if node.level else ""
            module = ".".join(filter(None, [parent, node.module]))
            names += [module, *(f"{module}.{alias.name}" for alias in node.names)]
    return tuple(name for name in names if all(map(str.isidentifier, name.split("."))))


def hash_of_function(function: object) -> str:
    """Of its compiled code and of the values that it refers to, since it may have no file."""
    stream = io.BytesIO()
    try:
        _Describer(stream).dump(function)
    except Exception:  # it refers to something opaque, so it must always count as changed
        return secrets.token_hex(8)
    return hashlib.sha256(stream.getvalue()).hexdigest()[:16]


class _Describer(pickle.Pickler):
    """Writes out functions and the user's classes, of which pickle would give only the names."""

    def __init__(self, stream: io.BytesIO) -> None:
        super().__init__(stream)
        self._seen: set[int] = set()

    def persistent_id(self, value: object) -> str | None:
        """The order of a set differs from one process to the next."""
        return repr(sorted(map(repr, value))) if isinstance(value, set | frozenset) else None

    def reducer_override(self, value: Any) -> Any:
        parts: list[object]
        if isinstance(value, ModuleType):
            path = getattr(value, "__file__", None)
            parts = [value.__name__, Path(path).read_bytes() if path and is_users(path) else None]
        elif isinstance(value, CodeType):
            parts = [value.co_code, value.co_consts, value.co_names, value.co_varnames]
        elif isinstance(value, FunctionType) or _is_users_class(value):
            parts = [value.__name__] if id(value) in self._seen else list(_contents(value))
            self._seen.add(id(value))
        elif callable(value) and hasattr(value, "__wrapped__"):
            parts = [value.__wrapped__]  # as under functools.cache, or a compiler's decorator
        else:
            return NotImplemented
        return list, (parts,)


def _contents(value: FunctionType | type) -> Iterator[object]:
    if isinstance(value, type):
        yield value.__bases__
        for name, member in vars(value).items():
            if isinstance(member, property):
                yield member.fget
            elif isinstance(member, staticmethod | classmethod):
                yield member.__func__
            elif callable(member) or not name.startswith("_"):
                yield member
        return
    code, names = value.__code__, value.__globals__
    yield from (code, [cell.cell_contents for cell in value.__closure__ or ()])
    if is_users(code.co_filename):
        yield from (value.__defaults__, value.__kwdefaults__, vars(value))
        yield [names[name] for name in _names(code) if name in names]


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _is_users_class(value: object) -> bool:
    if not isinstance(value, type):
        return False
    path = getattr(sys.modules.get(value.__module__), "__file__", None)
    return value.__module__ == "__main__" or (path is not None and is_users(path))
