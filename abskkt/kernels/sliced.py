"""A matrix that multiplies vectors to any precision, at the cost of a few passes."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from abskkt.core.arrays import EPS, Array, Sparse
from abskkt.kernels import blas, direct
from abskkt.kernels.accurate import VECTOR_BITS, cut, matrix_bits, total
from abskkt.kernels.moves import holding

_SLAB = 2**18  # entries sliced at a time, so that the slices stay in the cache
_FEW_COLUMNS = 3  # up to here, one pass for each is faster than packing the matrix for dgemm


class Sliced(ABC):
    """K = K₁ + … + K_depth + rest, where each slice has `bits` bits on one grid for all of K."""

    def __init__(self, order: int, largest: float, row_length: int, *, evenly: bool) -> None:
        """A product has 53 bits for both slices and the sum. Unless they are shared `evenly`, the
        matrix gets the most: a slice of it then counts for more, but the vector takes two."""
        self.order, self.largest, self.row_length = order, largest, row_length
        room = matrix_bits(row_length) + VECTOR_BITS
        self.vector_bits = room // 2 if evenly else VECTOR_BITS
        self.bits = room - self.vector_bits
        self._exponent = math.frexp(largest)[1]
        self._noise = EPS * max(math.sqrt(row_length) / 4, 2) * largest

    def terms(self, X: Array, depth: int, bits: float = 52) -> tuple[Array, list[Array]]:
        """X rounded to about `bits` bits, and terms that add up to K times that."""
        if not depth:
            return X, [self.times(X)]
        pieces = max(round(bits / self.vector_bits), 1)
        parts = cut(X, self.vector_bits, pieces)
        rounded, width = np.asfortranarray(total(parts)), X.shape[1]
        beside = rounded if len(parts) == 1 else np.asfortranarray(np.hstack(parts))
        *exact, rest = self._products(beside, rounded, depth)
        columns = range(0, len(parts) * width, width)
        return rounded, [*(each[:, j : j + width] for each in exact for j in columns), rest]

    def times(self, X: Array) -> Array:
        """KX in plain double."""
        X = np.asfortranarray(X)
        return self._products(X, X, 0)[0]

    def times_vector(self, x: Array) -> Array:
        """Kx in plain double, for a vector."""
        return self.times(x[:, None])[:, 0]

    def sizes_times(self, X: Array) -> Array:
        """|K|X for a vector or columns X ≥ 0, or an estimate of it from above."""
        return np.broadcast_to(self.largest * X.sum(axis=0), X.shape)

    def noise(self, depth: int) -> float:
        """The error in an entry of the sum of `terms`, as a share of ‖X‖₂."""
        return self._noise * 2.0 ** (-self.bits * depth)

    @abstractmethod
    def _products(self, parts: Array, X: Array, depth: int) -> list[Array]:
        """Each slice times `parts`, and then the rest times X."""

    def _split(self, M: Array, slices: list[Array]) -> list[Array]:
        """Fill `slices` with those of M; the last one gets the rest."""
        rest = M
        for level, part in enumerate(slices[:-1], 1):
            shift = math.ldexp(1.5, self._exponent + 52 - self.bits * level)
            np.add(rest, shift, out=part)
            part -= shift
            rest = np.subtract(rest, part, out=slices[-1])
        return [*slices[:-1], rest]


class Block(NamedTuple):
    """A block in Fortran order and its place. One off the diagonal stands for its mirror too."""

    M: Array
    top: int
    left: int


class SlicedDense(Sliced):
    """A symmetric one. With `keep`, its slices of depth 1 are stored: two copies of the blocks."""

    def __init__(
        self,
        blocks: list[Block],
        order: int,
        largest: float,
        *,
        evenly: bool = False,
        keep: bool = False,
    ) -> None:
        super().__init__(order, largest, order, evenly=evenly)
        self.blocks = [block for block in blocks if block.M.size]
        self._kept = [
            self._split(block.M, [np.empty_like(block.M), np.empty_like(block.M)])
            for block in (self.blocks if keep else [])
        ]

    def _products(self, parts: Array, X: Array, depth: int) -> list[Array]:
        factors = [*[parts] * depth, X]
        sums = [np.zeros(each.shape, order="F") for each in factors]
        for number, block in enumerate(self.blocks):
            if depth == 0 or (depth == 1 and self._kept):
                slices = self._kept[number] if depth else [block.M]
                for part, factor, result in zip(slices, factors, sums, strict=True):
                    _add_block(block._replace(M=part), factor, result)
                continue
            for slices, top, left, skipped in self._slabs(block, depth):
                rows, columns = slices[0].shape
                down, across = slice(top, top + rows), slice(left, left + columns)
                below = slice(top + skipped, top + rows)
                for part, factor, result in zip(slices, factors, sums, strict=True):
                    for j in _column_groups(factor):
                        blas.gemm(1, part, factor[across, j], 1, result[down, j])
                        blas.gemm(1, part[skipped:].T, factor[below, j], 1, result[across, j])
        return sums

    def _slabs(self, block: Block, depth: int) -> Iterator[tuple[list[Array], int, int, int]]:
        """The slices of a few columns, their place, and how many of their rows have no mirror."""
        M, top, left = block
        width = max(_SLAB // len(M), 16)
        buffers = np.empty((depth + 1, min(len(M) * width, M.size)))
        for j in range(0, M.shape[1], width):
            start = j if top == left else 0  # of a symmetric block, read from the diagonal down
            slab = M[start:, j : j + width]
            room = [buffer[: slab.size].reshape(slab.shape, order="F") for buffer in buffers]
            yield (
                self._split(slab, room),
                top + start,
                left + j,
                slab.shape[1] if top == left else 0,
            )


def _column_groups(X: Array) -> list[int | slice]:
    return [*range(X.shape[1])] if X.shape[1] <= _FEW_COLUMNS else [slice(None)]


def _add_block(block: Block, X: Array, result: Array) -> None:
    M, top, left = block
    down, across = slice(top, top + M.shape[0]), slice(left, left + M.shape[1])
    for j in _column_groups(X):
        if top == left and isinstance(j, int):
            result[down, j] += blas.symmetric_product(M, X[down, j])
            continue
        blas.gemm(1, M, X[across, j], 1, result[down, j])
        if top != left:
            blas.gemm(1, M.T, X[down, j], 1, result[across, j])


class SlicedRectangle(Sliced):
    """Any dense matrix."""

    def __init__(self, M: Array, largest: float) -> None:
        super().__init__(len(M), largest, M.shape[1], evenly=True)
        self._M = M

    def _products(self, parts: Array, X: Array, depth: int) -> list[Array]:
        room = [np.empty_like(self._M) for _ in range(depth + 1)] if depth else []
        pairs = zip(self._split(self._M, room), [*[parts] * depth, X], strict=True)
        return [direct.product(part, factor) for part, factor in pairs]


class SlicedSparse(Sliced):
    """Any matrix in compressed rows."""

    def __init__(self, K: Sparse, largest: float) -> None:
        longest = int((K.indptr[1:] - K.indptr[:-1]).max(initial=1))
        super().__init__(K.shape[0], largest, longest, evenly=True)
        self.K = K
        self._kept: list[Sparse | None] = []

    def times_vector(self, x: Array) -> Array:
        product: Array = self.K @ x
        return product

    def sizes_times(self, X: Array) -> Array:
        product: Array = holding(self.K, np.abs(self.K.data)) @ X
        return product

    def _products(self, parts: Array, X: Array, depth: int) -> list[Array]:
        products = []
        for data, factor in zip(self._slices(depth), [*[parts] * depth, X], strict=True):
            if data is not None:
                products.append(_by_columns(data, factor))
        return products

    def _slices(self, depth: int) -> list[Sparse | None]:
        """None for a slice of zeros; whole numbers fill only the first. The last ones are kept."""
        K = self.K
        if not depth:
            return [K]
        kept = self._kept
        if len(kept) != depth + 1:
            *exact, rest = self._split(K.data, [np.empty(K.nnz) for _ in range(depth + 1)])
            kept = [holding(K, data) if data.any() else None for data in exact]
            self._kept = kept = [*kept, holding(K, rest)]
        return kept


def _by_columns(M: Sparse, X: Array) -> Array:
    """MX in Fortran order. SciPy's own product would copy X into rows first."""
    if X.shape[1] == 1:
        column: Array = M @ X[:, 0]
        return column[:, None]
    return np.array([M @ column for column in X.T]).reshape(-1, M.shape[0]).T
