"""Products with more than double precision, from plain BLAS (Ozaki's error-free splitting).

Each factor is cut into slices with so few bits that BLAS multiplies them without rounding,
whatever the order of its sums. Only adding up the partial products then needs care.
"""

import math

import numpy as np

from abskkt.arrays import EPS, Array
from abskkt.kernels.blas import gemm, product

_BLOCK = 2**15  # entries sliced at a time, so that the slices stay in a core's cache
_SLAB = 32  # columns sliced at a time, for the same reason
_VECTOR_BITS = 14  # vectors are cheap to slice, so they leave most of the bits to the matrix


def _matrix_bits(terms: int) -> int:
    return 53 - _VECTOR_BITS - max(terms - 1, 1).bit_length()


def _leading_part(X: Array, exponent: Array | int, bits: int) -> Array:
    """X rounded to a multiple of 2^(exponent − bits), where |X| ≤ 2^exponent."""
    shift = np.ldexp(1.5, np.asarray(exponent, dtype=np.int32) + (52 - bits))
    part: Array = X + shift
    part -= shift
    return part


def _all_slices(X: Array, bits: int) -> list[Array]:
    """Slices that add up to X exactly, each row on a grid of its own."""
    slices = []
    while (size := np.abs(X).max(axis=1, keepdims=True, initial=0)).any():
        slices.append(_leading_part(X, np.frexp(size)[1], bits))
        X = X - slices[-1]
    return slices


def rounded_product(blocks: list[tuple[Array, Array]]) -> Array:
    """ΣMv over the pairs (M, v), correctly rounded: the same bits on every machine."""
    terms: list[list[float]] = [[] for _ in blocks[0][0]]
    for M, v in blocks:
        pieces = _all_slices(v[None], _VECTOR_BITS)
        if not pieces:
            continue
        V, height = np.vstack(pieces).T, max(1, _BLOCK // len(v))
        for top in range(0, len(M), height):
            for part in _all_slices(M[top : top + height], _matrix_bits(len(v))):
                for i, exact in enumerate(product(part, V).tolist(), top):
                    terms[i] += exact
    return np.array([math.fsum(row) for row in terms])


class _SlicedProduct:
    """MX for a matrix that arrives in blocks, as terms whose sum is right to 26·`depth` more bits.

    All blocks share one grid, so the sums over them are exact too.
    """

    def __init__(self, high: Array, low: Array, rows: int, bits: int, depth: int) -> None:
        exponent = np.frexp(np.abs(high).max(axis=0, initial=0))[1]
        pieces, rest = [], high
        for level in range(-(-bits * depth // _VECTOR_BITS)):
            pieces.append(_leading_part(rest, exponent - level * _VECTOR_BITS, _VECTOR_BITS))
            rest = rest - pieces[-1]
        sliced = np.asfortranarray(np.hstack([*pieces, rest + low]))
        self._factors = [sliced] * depth + [np.asfortranarray(np.hstack([high, low]))]
        self._sums = [np.zeros((rows, X.shape[1]), order="F") for X in self._factors]
        self._width = high.shape[1]

    def add(self, slices: list[Array], top: int, left: int) -> None:
        rows, columns = slices[0].shape
        for part, X, total in zip(slices, self._factors, self._sums, strict=True):
            gemm(1, part, X[left : left + columns], 1, total[top : top + rows])

    def terms(self) -> list[Array]:
        width = self._width
        return [
            total[:, j : j + width] for total in self._sums for j in range(0, total.shape[1], width)
        ]


def product_terms(
    M: Array,
    largest: float,
    right: tuple[Array, Array],
    left: tuple[Array, Array] | None,
    depth: int,
) -> tuple[list[Array], list[Array]]:
    """Terms that add up to M·`right` and Mᵀ·`left`, in one pass over M.

    Each factor is a pair (high, low) that stands for its sum, and `largest` bounds |M|.
    Without `left`, M is symmetric, only one triangle is read, and the second list is empty.
    """
    if left is not None and not M.flags.f_contiguous:
        transposed, plain = product_terms(M.T, largest, left, right, depth)
        return plain, transposed
    rows, columns = M.shape
    bits, exponent = _matrix_bits(max(M.shape)), math.frexp(largest)[1]
    shifts = [math.ldexp(1.5, exponent + 52 - bits * level) for level in range(1, depth + 1)]
    forward = _SlicedProduct(*right, rows, bits, depth)
    backward = forward if left is None else _SlicedProduct(*left, columns, bits, depth)
    buffers = np.empty((depth + 1, rows * _SLAB))
    for j in range(0, columns, _SLAB):
        # Of a symmetric matrix, read from the diagonal down, and mirror only what is under it.
        top, diagonal = (j, _SLAB) if left is None else (0, 0)
        rest = M[top:, j : j + _SLAB]
        slices = [buffer[: rest.size].reshape(rest.shape, order="F") for buffer in buffers]
        for part, shift in zip(slices, shifts, strict=False):
            np.add(rest, shift, out=part)
            part -= shift
            rest = np.subtract(rest, part, out=slices[-1])
        forward.add(slices, top, j)
        backward.add([part[diagonal:].T for part in slices], j, top + diagonal)
    return forward.terms(), [] if left is None else backward.terms()


def product_noise(size: int, depth: int) -> float:
    """The error in the sum of `product_terms`, as a share of max|M|·‖X‖₂."""
    return EPS * math.sqrt(size) * (2.0 ** (-_matrix_bits(size) * depth) + 2 * EPS)


def two_sum(a: Array, b: Array) -> tuple[Array, Array]:
    """a + b rounded, and exactly what the rounding lost (Knuth)."""
    total = a + b
    virtual = total - a
    return total, (a - (total - virtual)) + (b - virtual)


def accurate_difference(first: Array, terms: list[Array]) -> Array:
    """`first` less all the terms, as if computed in twice the precision."""
    total, lost = first, np.zeros(first.shape)
    for term in sorted(terms, key=lambda term: -float(np.abs(term).max(initial=0))):
        total, error = two_sum(total, -term)
        lost += error
    return total + lost
