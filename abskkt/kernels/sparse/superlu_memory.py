"""Keep SuperLU's ways with memory from harming the caller's process."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from abskkt.core.arrays import Sparse
from abskkt.core.limits import allocations_capped
from abskkt.kernels import blas

RESERVED = 30 * 24  # bytes that SuperLU asks for at the start for each nonzero, and may not touch
_WORK = 600, 60  # bytes for each unknown and each nonzero that it and the solves need besides
_THREAD = threading.local()


class Owner:
    """SciPy frees SuperLU's memory only in the thread that allocated it, and leaks it in any other.

    So factors that are dropped elsewhere go back to their thread, which frees them before it
    makes more, or when it ends.
    """

    def __init__(self, factors: Any) -> None:
        self.factors, self._thread, self._returned = factors, threading.get_ident(), _returned()

    def __del__(self, current_thread: Any = threading.get_ident) -> None:
        if current_thread() != self._thread:
            self._returned.append(self.factors)


def _returned() -> list[Any]:
    returned: list[Any] = vars(_THREAD).setdefault("returned", [])
    return returned


@contextmanager
def room_to_factor(S: Sparse) -> Iterator[None]:
    if not vars(_THREAD):  # OpenBLAS tries forever if its buffer cannot be had, so it gets that now
        blas.triangular_solve(np.eye(2), np.ones(2), lower=True)
    _returned().clear()
    with allocations_capped(16 * S.shape[0] ** 2, RESERVED * S.nnz):
        ballast = _ballast(RESERVED * S.nnz, _WORK[0] * S.shape[0] + _WORK[1] * S.nnz)
        yield
        del ballast


def _ballast(reserved: int, work: int) -> Any:
    """Under a limit on memory, SuperLU halves its first request until that is granted.

    What it then gets may leave no room for work, where less memory would have. Holding some
    memory meanwhile makes it halve once more. Its request is known only to within a tenth.
    """
    held: list[Any] = []
    while reserved > work and not held and not _can_allocate(reserved + work):
        while _can_allocate(reserved * 9 // 10):
            held.append(np.empty(reserved // 32, np.uint8))
        reserved //= 2
    return held


def _can_allocate(size: int) -> bool:
    """The pages are never touched, so this costs nothing."""
    try:
        np.empty(size, np.uint8)
    except MemoryError:
        return False
    return True
