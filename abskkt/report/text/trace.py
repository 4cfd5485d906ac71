"""`solve --trace`: each step of an ABS method, in the paper's letters and in 80 columns."""

import textwrap
from collections.abc import Iterable, Iterator

import numpy as np

from abskkt.abaffian.steps import Stage, Step
from abskkt.api.table import METHODS
from abskkt.core.arrays import Array
from abskkt.core.method import Method
from abskkt.core.system import Shape, System
from abskkt.errors import BreakdownError, CrashError, IncompatibleError, InputError
from abskkt.methods.engines import SteppingMethod
from abskkt.methods.stages import MULTIPLIERS
from abskkt.problems.problem import Problem

_WIDTH, _MARGIN, _CELL = 80, 8, 9
LARGEST = (_WIDTH - _MARGIN) // _CELL  # for n and for m, so that a vector fits on a line
_NOISE = 1e-14  # of the largest entry beside it: some tens of rounding errors
_LEGEND = (
    "An ABS process starts from x = 0 and H = I, and takes one row aᵀx = β at a time. It finds "
    "(B) s = Ha and (C) a search vector p, (D) moves x by −αp, and (E) updates H. Letters and "
    "numbers in brackets are the paper's steps and equations. ~0 is zero but for rounding."
)


def traceable(methods: Iterable[Method], shape: Shape) -> list[SteppingMethod]:
    """Those of the methods that take single steps. Raises `InputError` if there is no trace."""
    chosen = [method for method in methods if isinstance(method, SteppingMethod)]
    if not chosen:
        names = ", ".join(name for name in METHODS if isinstance(METHODS[name], SteppingMethod))
        raise InputError(f"--trace has no ABS method to trace; give --method one of {names}")
    if any(method.engine == "blocked" for method in chosen):
        raise InputError("--trace needs --engine paper: the blocked engine takes no single steps")
    if max(shape.n, shape.m) > LARGEST:
        raise InputError(
            f"{shape.describe()} is too large to read step by step: "
            f"--trace takes n and m up to {LARGEST}"
        )
    if reason := chosen[0].unsupported(shape):
        raise InputError(f"--trace has no ABS method for this system: {reason}")
    return chosen


def text(problem: Problem, methods: Iterable[Method]) -> str:
    """The system, and then the steps of each ABS method among `methods`."""
    chosen = traceable(methods, problem.system.shape)
    system = problem.system.dense()
    lines = [f"The system Bx + Aᵀy = b (6), Ax = c (7), with n = {system.n} and m = {system.m}", ""]
    for name, array in {"B": system.B, "b": problem.b, "A": system.A, "c": problem.c}.items():
        lines += _array(name, array, size=0)
    lines += ["", *textwrap.wrap(_LEGEND, _WIDTH)]
    for method in chosen:
        with np.errstate(all="ignore"):
            lines += _run(method, system, problem.b, problem.c)
    return "\n".join(lines) + "\n"


def _run(method: SteppingMethod, system: System, b: Array, c: Array) -> Iterator[str]:
    events: list[Step | Stage] = []
    failure = None
    try:
        method.trace(system, b, c, events.append)
    except (BreakdownError, CrashError, IncompatibleError) as error:
        failure = error
    noise = _Noise(system.A)
    steps = [event for event in events if isinstance(event, Step)]
    for event in events:
        yield ""
        if isinstance(event, Step):
            # Implicit LU ends at a dependent row; the other methods skip it, whatever fails later.
            is_fatal = event is events[-1] and "zero pivot" in str(failure)
            yield from _step(event, is_fatal=is_fatal, is_noise=noise.is_in(event))
            continue
        yield from textwrap.wrap(f"{method.name}: {event.title}", _WIDTH)
        if event.title == MULTIPLIERS:
            accepted = [step for step in steps if step.matrix == "A" and not step.skipped]
            yield from _multipliers(accepted, system, b, event.arrays["x"], event.arrays["y"])
        else:
            noise.begin(event)
            for name, array in event.arrays.items():
                yield from _array(name, array)
    if failure:
        yield from ["", *textwrap.wrap(f"{method.name} stops: {failure}", _WIDTH)]


class _Noise:
    """Follows a trace, to tell an s = Ha that is only rounding error from one that is small."""

    def __init__(self, A: Array) -> None:
        self._terms = np.abs(A)  # of the matrix whose rows are being taken
        self._H_sizes = np.eye(A.shape[1])  # the largest term that went into each entry of H

    def begin(self, stage: Stage) -> None:
        if stage.terms is not None:
            self._terms = stage.terms
        if "SBSᵀ" in stage.arrays:  # a new process starts
            self._H_sizes = np.eye(len(self._terms))

    def is_in(self, step: Step) -> bool:
        """Whether the pivot, or without one all of s, is tiny beside the terms that made it."""
        terms = self._H_sizes @ self._terms[step.index]
        is_tiny = np.abs(step.s) <= _NOISE * terms
        is_noise = bool(is_tiny.all() if step.pivot is None else is_tiny[step.pivot])
        self._H_sizes = np.maximum(self._H_sizes, np.abs(step.H))
        if (
            step.p is not None and step.divisor and not is_noise
        ):  # step (E) passes any noise in s on to H
            passed_on = np.outer(terms * (is_tiny & (step.s != 0)), step.p) / step.divisor
            self._H_sizes = np.maximum(self._H_sizes, np.abs(passed_on))
        return is_noise


def _multipliers(steps: list[Step], system: System, b: Array, x: Array, y: Array) -> Iterator[str]:
    """The triangular system for y, from the accepted steps on A as they were printed."""
    yield from _array("x", x)
    if not steps:
        yield from _array("y", y)
        return
    taken = [step.index for step in steps]
    P = np.array([step.p for step in steps]).T
    L, gradient = np.tril(system.A[taken] @ P), b - system.B @ x
    np.fill_diagonal(L, [step.divisor for step in steps])
    sides = P.T @ gradient
    said = "The columns of P are the search vectors for A, and the diagonal of L is their divisors."
    if taken != list(range(system.m)):
        said += f" The rows of A in L are: {', '.join(str(i + 1) for i in taken)}."
    if len(taken) < system.m:
        said += " A skipped row gets y = 0."
    yield from textwrap.wrap(said + " With g = b − Bx:", _WIDTH)
    for name, array in {"g": gradient, "P": P, "L": L, "Pᵀg": sides}.items():
        yield from _array(name, array, size=0 if name == "L" else None)
    yield "Back substitution in Lᵀy = Pᵀg, from the last row up:"
    for k, i in reversed(list(enumerate(taken))):
        top, known = _cell(sides[k], _largest(sides)), L[k + 1 :, k] @ y[taken[k + 1 :]]
        if k + 1 < len(taken):
            top = f"({top} {'+' if known < 0 else '−'} {_number(abs(known))})"
        yield f"    y[{i + 1}] = {top} / {_number(L[k, k])} = {_number(y[i])}"
    yield from _array("y", y)


def _step(step: Step, *, is_fatal: bool, is_noise: bool) -> Iterator[str]:
    yield f"Row {step.index + 1}, with β = {_number(step.beta)}"
    yield from _array("a", step.a)
    yield from _array("(B) s", step.s, _largest(step.a) if step.skipped else None)
    if step.p is None or step.divisor is None or step.alpha is None:
        outcome = "" if is_fatal else ", and is skipped"
        yield f"    s = Ha vanishes, so this row is dependent on earlier ones{outcome}"
        return
    yield from _array("(C) p", step.p)
    divisor = "divisor aᵀp" if step.pivot is None else f"pivot s[{step.pivot + 1}]"
    yield f"(D) {divisor} = {_number(step.divisor)}, step size α = {_number(step.alpha)}"
    if is_noise:
        what = "s" if step.pivot is None else "pivot"
        yield f"    ! This {what} is only rounding noise: in exact arithmetic it may well be 0."
        yield "      The method divides by it all the same, so do not trust what follows."
    yield from _array("x", step.x)
    yield from _array("(E) H", step.H, max(_largest(step.H), 1))  # H began as I


def _array(label: str, array: Array, size: float | None = None) -> Iterator[str]:
    """A vector on one line, or a matrix on several. Noise is judged against `size`."""
    size = _largest(array) if size is None else size
    start = f"{label:>5} = "
    for row in np.atleast_2d(array) if array.size else ():
        yield start + "".join(_cell(value, size).rjust(_CELL) for value in row)
        start = " " * _MARGIN


def _cell(value: float, size: float) -> str:
    return "~0" if 0 < abs(value) < _NOISE * size else _number(value)


def _largest(array: Array) -> float:
    return float(np.abs(array[np.isfinite(array)]).max(initial=0))


def _number(value: float) -> str:
    """Four digits, or as many as leave a space in the cell."""
    spellings = (f"{value + 0.0:.{digits}g}" for digits in (4, 3, 2, 1))  # −0 + 0 is 0
    return next(each for each in spellings if len(each) < _CELL)
