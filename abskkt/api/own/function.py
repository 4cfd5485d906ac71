"""A user's function (B, A, b, c) -> (x, y), as a method like any other."""

import inspect
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import chdir, contextmanager, redirect_stdout
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from abskkt.abaffian.steps import Watch
from abskkt.api.own.hashing import hash_of_function
from abskkt.api.own.loading import Code
from abskkt.api.own.variant import ChoiceError, Variant, abs_method
from abskkt.api.table import ALL, METHODS, PAPER_METHODS, select_methods
from abskkt.core.arrays import Array, as_numbers, is_sparse
from abskkt.core.method import Factors, Method, refuse_least_squares
from abskkt.core.names import quoted
from abskkt.core.system import AnySystem, Request, Shape, Solution, System
from abskkt.core.user_code import describe_failure
from abskkt.errors import (
    BreakdownError,
    CrashError,
    IncompatibleError,
    InputError,
    UnsupportedError,
)
from abskkt.methods.engines import SteppingMethod

Function = Callable[..., Any]
Choice = str | Function
Choices = Choice | Iterable[Choice] | Mapping[str, Choice] | None


@dataclass(frozen=True, kw_only=True)
class OwnMethod(Method):
    function: Function
    source_hash: str
    takes_C: bool
    needs_C: bool  # its parameter C has no default
    takes_sparse: bool
    code: Code | None = None
    engine: str = "own"

    @staticmethod
    def of(choice: Choice) -> "OwnMethod":
        if isinstance(choice, str):
            code = Code.named(choice)
            name, (function, source_hash) = code.function, code.load()
        else:
            code, function = None, choice
            name, source_hash = _name_of(choice), hash_of_function(choice)
        C = _parameters(function).get("C")
        is_variant = isinstance(function, Variant)
        accuracy = getattr(function, "accuracy", "A" if is_variant else "K")
        if not (isinstance(accuracy, str) and accuracy in ("K", "A", "B")):
            raise InputError(f'{name}.accuracy must be "K", "A" or "B", not {quoted(accuracy)}')
        return (OwnVariant if is_variant else OwnMethod)(
            name=name,
            function=function,
            source_hash=source_hash,
            takes_C=C is not None,
            needs_C=C is not None and C.default is C.empty,
            takes_sparse=getattr(function, "sparse", False) is True,
            accuracy=accuracy,
            code=code,
        )

    def unsupported(self, shape: Shape) -> str | None:
        if shape.has_C and not self.takes_C:
            return "the lower right block is not zero, and the function has no parameter C"
        return None if self.takes_sparse else super().unsupported(shape)

    def memory(self, shape: Shape, *, keep: bool = False) -> int:
        """Its copies; and for a dense function, a guess: one K and its factors."""
        if self.takes_sparse:
            return 2 * shape.dense_bytes if shape.nonzeros is None else 16 * shape.nonzeros
        return shape.dense_bytes + 16 * (shape.n + shape.m) ** 2

    def factor(self, system: AnySystem, *, keep: bool = False) -> Factors:
        return _Call(self, system)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | ({"function": None} if self.code else {})

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A worker loads the code for itself. If it cannot, the method's rows say so."""
        vars(self).update(state)
        if self.code:
            try:
                function, source_hash = self.code.load()
                if source_hash != self.source_hash:
                    raise InputError(f"{self.code.place}, or a module that it imports, differs")
            except InputError as error:
                function = self._failing(f"on the worker, {error}")
            vars(self)["function"] = function

    def _failing(self, message: str) -> Function:
        return partial(_fail, message)


@dataclass(frozen=True, kw_only=True)
class OwnVariant(OwnMethod, SteppingMethod):
    """One from `abs_method`. Its steps are ours, so they can be counted and traced."""

    counted = True

    def _method(self) -> SteppingMethod:
        assert isinstance(self.function, Variant)
        return self.function.method()

    def unsupported(self, shape: Shape) -> str | None:
        return self._method().unsupported(shape)

    def memory(self, shape: Shape, *, keep: bool = False) -> int:
        return self._method().memory(shape, keep=keep)

    def factor(self, system: AnySystem, *, keep: bool = False) -> Factors:
        with _running_choices():
            return self._method().factor(system, keep=keep)

    def trace(self, system: System, b: Array, c: Array, watch: Watch) -> Solution:
        with _running_choices():
            return self._method().trace(system, b, c, watch)

    def _failing(self, message: str) -> Function:
        return abs_method(z=partial(_fail, message))


@contextmanager
def _running_choices() -> Iterator[None]:
    try:
        with redirect_stdout(sys.stderr), chdir(Path.cwd()):
            yield
    except ChoiceError as error:
        raise _VariantCrash(str(error)) from None


class _VariantCrash(CrashError, np.linalg.LinAlgError):
    """Like a breakdown, it is passed over on the tiny problem that warms up a counted method."""


class _Call(Factors):
    """All the work waits for the right-hand side."""

    def __init__(self, method: OwnMethod, system: AnySystem) -> None:
        super().__init__(system.n, system.m)
        self._method, self._system = method, system

    def answer(self, request: Request) -> Solution:
        refuse_least_squares(request)
        method, system, m = self._method, self._system, self._m
        arguments = [self._copy(system.B), self._copy(system.A)]
        arguments += [request.b[:, 0].copy(), request.c[:, 0].copy()]
        keywords = {}
        if system.C is not None:
            keywords["C"] = self._copy(system.C)
        elif method.needs_C:
            from scipy.sparse import csr_array

            keywords["C"] = self._copy(csr_array((m, m)))
        try:
            with redirect_stdout(sys.stderr), chdir(Path.cwd()):
                returned = method.function(*arguments, **keywords)
        except NotImplementedError as error:
            raise UnsupportedError(str(error) or "it raised NotImplementedError") from None
        except (KeyboardInterrupt, IncompatibleError, BreakdownError, CrashError):
            raise
        except np.linalg.LinAlgError as error:
            raise BreakdownError(describe_failure(error)) from None
        except BaseException as error:
            raise CrashError(describe_failure(error)) from None
        return _solution(returned, self._n, m)

    def _copy(self, block: Any) -> Any:
        if self._method.takes_sparse:
            from scipy.sparse import csr_array

            return csr_array(block, copy=True)
        return block.toarray() if is_sparse(block) else block.copy("K")


def _solution(returned: Any, n: int, m: int) -> Solution:
    if isinstance(returned, Solution):
        x, y, rank = returned.x, returned.y, returned.rank
    elif isinstance(returned, tuple | list) and len(returned) == 2:
        (x, y), rank = returned, n + m
    else:
        found = "None" if returned is None else f"one {type(returned).__name__}"
        raise CrashError(f"it must return the pair (x, y), but returned {found}")
    return Solution(_column(x, n, "x"), _column([] if y is None else y, m, "y"), rank)


def _column(value: object, length: int, name: str) -> Array:
    try:
        array = as_numbers(value, name)
    except InputError as error:
        raise CrashError(f"its {error}") from None
    if array.size != length or array.squeeze().ndim > (1 if length else 2):
        raise CrashError(f"its {name} has shape {array.shape}, but must have shape ({length},)")
    if not np.isfinite(array).all():
        raise BreakdownError(f"its {name} is not finite")
    return np.array(array, dtype=np.float64).reshape(length, 1)


def _fail(message: str, *arguments: object, **keywords: object) -> NoReturn:
    raise CrashError(message)


def _name_of(function: Function) -> str:
    if isinstance(function, partial):
        return _name_of(function.func)
    return str(getattr(function, "__name__", type(function).__name__)).strip("<>")


def _parameters(function: Function) -> Mapping[str, inspect.Parameter]:
    try:
        return inspect.signature(function).parameters
    except (TypeError, ValueError):  # compiled code may not tell
        return {}


def is_own(choice: Choice) -> bool:
    return callable(choice) or ":" in choice or choice.lower().endswith(".py")


def choose_methods(choices: Choices, *, least_squares: bool = False) -> tuple[Method, ...]:
    """Each method once, under a name of its own.

    None at all means the paper's six; for least squares, which they cannot do, it means all.
    """
    chosen: dict[str, Method] = {}
    labelled = _labelled(choices)
    # A function keeps its name unless one of `all` has it, or another of ours that is asked for.
    ours = select_methods(
        ["all", *(c for _, c in labelled if isinstance(c, str) and not is_own(c))]
    )
    for label, choice in labelled:
        if not (isinstance(choice, str) or callable(choice)):
            raise InputError(f"a method is a name or a function, not {quoted(choice)}")
        if isinstance(choice, str) and not is_own(choice):
            chosen |= {name: METHODS[name] for name in select_methods([choice])}
        else:
            method = OwnMethod.of(choice)
            name = _free_name(
                label or method.name, choice, {**{name: METHODS[name] for name in ours}, **chosen}
            )
            chosen[name] = replace(method, name=name)
    defaults = ALL if least_squares else PAPER_METHODS
    return tuple(chosen.values()) or tuple(METHODS[name] for name in defaults)


def _labelled(choices: Choices) -> list[tuple[str | None, Choice]]:
    if isinstance(choices, Mapping):
        return [(str(label), choice) for label, choice in choices.items()]
    if isinstance(choices, str) or not isinstance(choices, Iterable):
        return [] if choices is None else [(None, choices)]
    listed = list(choices)
    return [(None, choice) for i, choice in enumerate(listed) if choice not in listed[:i]]


def _free_name(name: str, choice: Choice, taken: Mapping[str, Method]) -> str:
    """If `name` is taken: the whole of FILE.py:FUNCTION, or else the name with a number."""
    numbered = (f"{name} {number}" for number in range(2, len(taken) + 2))
    candidates = [name, choice if isinstance(choice, str) else name, *numbered]
    return next(candidate for candidate in candidates if candidate not in taken)
