"""Count the floating-point operations of the kernel calls that a solve really makes.

A call only leaves a note of its sizes; the arithmetic is done when the total is read. The
formulas are the leading terms of LAPACK Working Note 41, where a multiplication and an addition
are one operation each. A factorization that stops early, as DPOTRF may, is counted in full.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

Call = tuple[str, tuple[Any, ...]]
notes: ContextVar[list[Call] | None] = ContextVar("notes", default=None)


def _one_sided(side: bytes, m: int, n: int) -> float:
    return m * n * (m if side == b"L" else n)


def _elimination(m: int, n: int) -> float:
    """Of LU; Householder's QR takes twice as many."""
    return min(m, n) ** 2 * (max(m, n) - min(m, n) / 3)


def _reflections(side: bytes, m: int, n: int, k: int) -> float:
    return 4 * m * n * k - 2 * k * k * (n if side == b"L" else m)


# For each routine: where its sizes stand among its arguments, and its count in terms of them.
# A routine with a work space also has its length there, which is −1 in a mere query.
FORMULAS: dict[str, tuple[tuple[int, ...], Callable[..., float]]] = {
    "ddot": ((0,), lambda n: 2 * n),
    "dnrm2": ((0,), lambda n: 2 * n),
    "dgemv": ((1, 2), lambda m, n: 2 * m * n),
    "dger": ((0, 1), lambda m, n: 2 * m * n),
    "dsymv": ((1,), lambda n: 2 * n * n),
    "dsyr": ((1,), lambda n: n * n),
    "dtrmv": ((3,), lambda n: n * n),
    "dtrsv": ((3,), lambda n: n * n),
    "dgemm": ((2, 3, 4), lambda m, n, k: 2 * m * n * k),
    "dsymm": ((0, 2, 3), lambda side, m, n: 2 * _one_sided(side, m, n)),
    "dsyrk": ((2, 3), lambda n, k: n * n * k),
    "dsyr2k": ((2, 3), lambda n, k: 2 * n * n * k),
    "dtrmm": ((0, 4, 5), _one_sided),
    "dtrsm": ((0, 4, 5), _one_sided),
    "dgetrf": ((0, 1), _elimination),
    "dgetrs": ((1, 2), lambda n, sides: 2 * n * n * sides),
    "dgeqrt3": ((0, 1), lambda m, n: 3 * _elimination(m, n)),  # QR, and half as much for its T
    "dgeqp3": ((0, 1, 7), lambda m, n, work: 0 if work < 0 else 2 * _elimination(m, n)),
    "dorgqr": ((0, 1, 7), lambda m, n, work: 0 if work < 0 else 2 * _elimination(m, n)),
    "dgerqf": ((0, 1, 6), lambda m, n, work: 0 if work < 0 else 2 * _elimination(m, n)),
    "dormrq": ((0, 2, 3, 4, 11), lambda *sizes: 0 if sizes[4] < 0 else _reflections(*sizes[:4])),
    "dpotrf": ((1,), lambda n: n**3 / 3),
    "dsytrf": ((1,), lambda n: n**3 / 3),
    "dtrtri": ((2,), lambda n: n**3 / 3),
    "dspsv": ((1, 2), lambda n, sides: n**3 / 3 + 2 * n * n * sides),
    "dsptrs": ((1, 2), lambda n, sides: 2 * n * n * sides),
    "dsysv": ((1, 2, 9), lambda n, sides, work: 0 if work < 0 else n**3 / 3 + 2 * n * n * sides),
    "dsyevd": ((2,), lambda n: 14 * n**3 / 3),  # 4/3 to reduce, 4/3 to divide, 2 to transform back
    "daxpy": ((0,), lambda n: 2 * n),
    "dlaswp": ((0,), lambda _: 0),
    "dsyconv": ((2,), lambda _: 0),
}
_UNKNOWN = "unknown"


def note(name: str, *sizes: Any) -> None:
    """Of a routine that is called through SciPy's own wrapper."""
    if (calls := notes.get()) is not None:
        calls.append((name, sizes))


def note_unknown() -> None:
    """Of work that cannot be counted, such as SuperLU's."""
    note(_UNKNOWN)


class Tally:
    def __init__(self) -> None:
        self.calls: list[Call] = []

    def total(self) -> int | None:
        if any(name == _UNKNOWN for name, _ in self.calls):
            return None
        return round(sum(FORMULAS[name][1](*sizes) for name, sizes in self.calls))


@contextmanager
def counting() -> Iterator[Tally]:
    tally = Tally()
    token = notes.set(tally.calls)
    try:
        yield tally
    finally:
        notes.reset(token)
