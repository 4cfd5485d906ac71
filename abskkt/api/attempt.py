"""Run one method on one problem, and keep all that came of it. Only the solve is timed."""

import time
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache

from numpy.linalg import LinAlgError

from abskkt.core.limits import require_memory
from abskkt.core.method import Method
from abskkt.core.system import Solution
from abskkt.core.user_code import describe_failure
from abskkt.core.warned import collected_warnings
from abskkt.errors import (
    BreakdownError,
    CrashError,
    IncompatibleError,
    InputError,
    UnsupportedError,
)
from abskkt.kernels.operations import counting
from abskkt.problems.families import generate
from abskkt.problems.problem import Problem

_MOST_WARNINGS, _LONGEST_WARNING = 10, 1000
_STATUSES: dict[type[Exception], str] = {
    IncompatibleError: "incompatible",
    BreakdownError: "breakdown",
    InputError: "unsupported",  # the system is checked already, so it is the method that refuses
    CrashError: "crashed",
}


@dataclass(frozen=True)
class Attempt:
    status: str
    solution: Solution | None = None
    message: str | None = None
    seconds: float | None = None  # None if the method never started
    operations: int | None = None
    warnings: tuple[str, ...] = ()


def attempt(method: Method, problem: Problem, *, inertia: bool = True) -> Attempt:
    """Whatever goes wrong becomes a status. The result holds on to no factors."""
    shape = problem.system.shape
    try:
        if reason := method.unsupported(shape):
            raise UnsupportedError(reason)
        require_memory(method.memory(shape), shape.describe())
    except InputError as error:
        return Attempt("unsupported", message=str(error))
    if method.counted:
        _bind_kernels(method)
    with collected_warnings() as caught:
        with counting() as tally:
            start = time.perf_counter()
            result = _solve(method, problem)
            seconds = time.perf_counter() - start
        if found := result.solution:  # reading the inertia may cost another factorization
            signs, minimizer = (found.inertia, found.minimizer) if inertia else (None, None)
            result = replace(result, solution=replace(found, inertia=signs, minimizer=minimizer))
    said = dict.fromkeys(message[:_LONGEST_WARNING] for message in caught)
    return replace(
        result,
        seconds=seconds,
        operations=tally.total() if method.counted else None,
        warnings=tuple(said)[:_MOST_WARNINGS],
    )


def _solve(method: Method, problem: Problem) -> Attempt:
    try:
        solution = method.solve(problem.system, problem.request)
    except MemoryError:
        return Attempt("unsupported", message="it ran out of memory")
    except Exception as error:
        for kind, status in _STATUSES.items():
            if isinstance(error, kind):
                return Attempt(status, message=str(error)[:_LONGEST_WARNING])
        return Attempt("crashed", message=describe_failure(error))
    is_regular = solution.rank == problem.system.n + problem.system.m
    return Attempt("ok" if is_regular else "singular", solution)


@cache
def _bind_kernels(method: Method) -> None:
    """On a tiny problem, so that the method's first timed run does not pay for that."""
    problem = generate("RR100", 12, 6)
    with collected_warnings(), suppress(LinAlgError):
        method.solve(problem.system, problem.request)
