"""MUMPS's multifrontal LDLᵀ, from the extra `mumps`. It pays where the factors are nearly dense."""

import inspect
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from abskkt.core.arrays import Array, Sparse
from abskkt.core.limits import fits
from abskkt.errors import BreakdownError, InputError
from abskkt.kernels import operations
from abskkt.kernels.sparse.backend import crowded_rows, front_width, out_of_memory

# MUMPS spends half a microsecond on each unknown in every solve, three times what SuperLU
# does. It wins that back from about this many operations for each unknown in the factorization.
LEAST_OPERATIONS = 15_000
LEAST_NONZEROS = 50_000  # below this, SuperLU is done before MUMPS has been imported
LEAST_FRONT = 200  # a narrower one stays under that, and the analysis would add a fifth to SuperLU
_DISSECTED = 1e6  # operations for each unknown, from which nested dissection repays its own time
# On a graph of k components, PORD takes 2k² ns, or about 40k² operations' time. It saves about
# a third of the operations, so it pays only if there are this many times k² of them.
_PER_PAIR_OF_COMPONENTS = 100
_PORD_BYTES = 600, 100  # for each unknown and each nonzero, which is ample for an analysis
_BLAS_BUFFER = 2**27  # bytes of address space that OpenBLAS maps for each of its threads
_SINGULAR = (-6, -10)  # error codes, from the chapter "Error diagnostics" of MUMPS's manual
_NO_MEMORY = (-5, -7, -8, -9, -11, -13, -14, -15, -17, -19, -20)
_LOCK = threading.RLock()  # MUMPS keeps its state in Fortran modules, which all instances share


@cache
def installed() -> ModuleType | None:
    with suppress(ImportError):
        module = import_module("mumps")
        if hasattr(module, "Context"):  # PyMUMPS has the same name, and another interface
            return module
    return None


def factor_if_it_pays(S: Sparse, *, pivoting: bool) -> "MumpsFactors | None":
    """MUMPS's factors, or None where SuperLU is the better choice."""
    if S.nnz < LEAST_NONZEROS or front_width(S) < LEAST_FRONT:
        return None
    try:
        _start()
    except MemoryError:
        return None
    if not installed():
        return None
    backend = Mumps(pivoting, "qamd" if crowded_rows(S).any() else "amf")  # QAMD sets those aside
    analysis = _Analysis(backend, S)
    if analysis.operations < LEAST_OPERATIONS * S.shape[0]:
        return None
    if backend.ordering == "amf" and _dissection_pays(S, analysis.operations):
        del analysis  # to free its memory first
        return Mumps(pivoting, "pord").factor(S)
    return MumpsFactors(backend, S, analysis)


def _dissection_pays(S: Sparse, work: float) -> bool:
    """Whether PORD saves more than it costs, if minimum fill leaves `work` operations."""
    if work < _DISSECTED * S.shape[0]:
        return False
    components: int = connected_components(S, connection="strong", return_labels=False)
    return work >= _PER_PAIR_OF_COMPONENTS * components**2


@cache
def _start() -> None:
    """Load MUMPS, if it is installed, and have its BLAS take its buffers.

    OpenBLAS tries forever if it cannot map a buffer, as under `ulimit -v`. So it must get them
    before the factors take the room. Raises MemoryError if there is too little even now.
    """
    # One buffer for each thread, and as much as two for the libraries.
    _require_address_space([_BLAS_BUFFER] * ((os.cpu_count() or 1) + 2))
    if not installed():
        return
    with _LOCK:
        context = _new_context()
        try:
            context.set_matrix(sparse.coo_array(np.eye(100) + 1), symmetric=True)
            context.factor(ordering="amf")
        finally:
            context.mumps_instance = None


def _require_address_space(sizes: list[int]) -> None:
    """Raise MemoryError unless all can be mapped at once. No page is touched, so it is cheap."""
    held = [np.empty(size, np.uint8) for size in sizes]
    del held


def _new_context() -> Any:
    """One that works in this process alone. By default, every rank of MPI would have to join."""
    mumps: Any = installed()
    if "comm" in inspect.signature(mumps.Context).parameters:
        with suppress(ImportError):  # such a wrapper imports mpi4py itself, if it is there
            return mumps.Context(comm=import_module("mpi4py.MPI").COMM_SELF)
    return mumps.Context()


@dataclass(frozen=True)
class Mumps:
    """An analysis belongs to one instance, whose factors must stay valid, so each gets its own."""

    pivoting: bool
    ordering: str

    def factor(self, S: Sparse) -> "MumpsFactors":
        return MumpsFactors(self, S, _Analysis(self, S))


class _Analysis:
    """Owns the instance of MUMPS that has ordered S, and that later holds its factors."""

    context: Any = None

    def __init__(self, backend: Mumps, S: Sparse) -> None:
        with _calling_mumps(S):
            _start()  # factors that were pickled come here first
            if backend.ordering == "pord":  # it ends the process if an allocation fails
                _require_address_space([_PORD_BYTES[0] * S.shape[0], _PORD_BYTES[1] * S.nnz])
            self.context = context = _new_context()
            context.set_matrix(S, symmetric=True)
            settings = context.mumps_instance.icntl
            settings[8] = 0  # S is scaled already
            if not backend.pivoting:
                settings[6], settings[12] = 0, 1  # so no 2 × 2 pivots are sought in the ordering
            context.analyze(ordering=backend.ordering)
        self.operations: float = context.analysis_stats.est_flops
        self.bytes: int = 10**6 * context.analysis_stats.est_mem_incore

    def __del__(self) -> None:
        # Freeing the instance is a call to MUMPS too. It is taken out of the context, which a
        # traceback may keep alive until after the lock is released.
        if self.context is not None:
            with _LOCK:
                self.context.mumps_instance = None


class MumpsFactors:
    name = "sparse LDL (MUMPS)"

    def __init__(self, backend: Mumps, S: Sparse, analysis: _Analysis) -> None:
        operations.note_unknown()
        self.successor, self._S, self._analysis = backend, S, analysis
        with _calling_mumps(S):
            if not fits(analysis.bytes):
                raise out_of_memory(S)
            analysis.context.factor(reuse_analysis=True, pivot_tol=0.01 if backend.pivoting else 0)
            self._negative = int(analysis.context.mumps_instance.infog[12])

    def solve(self, X: Array) -> Array:
        with _calling_mumps(self._S):
            result: Array = self._analysis.context.solve(np.array(X, order="F"), overwrite_b=True)
        return result

    def negative(self) -> int:
        return self._negative

    def __reduce__(self) -> tuple[Any, ...]:
        return self.successor.factor, (self._S,)


@contextmanager
def _calling_mumps(S: Sparse) -> Iterator[None]:
    """Hold the lock, and turn the errors of MUMPS into ours."""
    try:
        with _LOCK:
            yield
    except (MemoryError, RuntimeError) as error:
        code = getattr(error, "error", None)
        if code in _SINGULAR:
            raise BreakdownError("the sparse factorization met an exact zero pivot") from None
        if code in _NO_MEMORY or isinstance(error, MemoryError):
            raise out_of_memory(S) from None
        raise InputError(
            f"MUMPS could not solve a sparse system of order {S.shape[0]:,}: {error} "
            "Without the package python-mumps, SuperLU is used in its place."
        ) from None
