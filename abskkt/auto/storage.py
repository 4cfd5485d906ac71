"""Whether a system is worked on dense or sparse, and the memory that each form takes."""

from abskkt.auto import thresholds
from abskkt.core.limits import MAX_ORDER, fits
from abskkt.core.system import AnySystem, Shape
from abskkt.errors import InputError


def stays_sparse(shape: Shape) -> bool:
    """True if a sparse system is large with few nonzeros, or if its dense form does not fit."""
    order, most = shape.n + shape.m, thresholds.DENSE_SHARE * (shape.n + shape.m) ** 2
    if order > thresholds.DENSE_ORDER and (shape.nonzeros or 0) < most:
        return True
    return not fits_matrices(shape, 4)


def fits_matrices(shape: Shape, count: int) -> bool:
    """True if the memory holds this many dense matrices of the order of K."""
    return shape.n + shape.m <= MAX_ORDER and fits(count * 8 * (shape.n + shape.m) ** 2)


def fits_dense(shape: Shape) -> bool:
    """True if the memory holds the dense form of K, and the search for its null space."""
    return fits_matrices(shape, thresholds.SEARCH_MATRICES + 1)


def sparse_bytes(shape: Shape) -> int:
    """The memory for a sparse system before any fill-in, as measured."""
    return 100 * (shape.nonzeros or 0) + 1000 * (shape.n + shape.m)


def dense_bytes(shape: Shape, *, keep: bool) -> int:
    """The memory for the first dense factors. A later attempt asks for its own."""
    n, m, order = shape.n, shape.m, shape.n + shape.m
    matrix = order**2 if shape.has_C or m > n else n * order
    # The factors, the scaled matrix, and the kernels' panels; then the slices that are kept.
    doubles = 2 * matrix + (m * m if shape.has_C else 0) + order * min(order, 1024)
    doubles += 2 * matrix if keep and order <= thresholds.KEPT_ORDER else 0
    doubles = max(doubles, 6 * order**2) if order <= thresholds.SMALL_ORDER else doubles
    return 8 * doubles + (shape.dense_bytes if keep or shape.nonzeros is not None else 0)


class memory_refused:
    """A context that turns a MemoryError into the InputError of a system that is too large."""

    def __init__(self, system: AnySystem) -> None:
        self._system = system

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: object, trace: object) -> None:
        if isinstance(error, MemoryError):
            message = f"{self._system.shape.describe()} is too large: it ran out of memory"
            raise InputError(message) from None
