"""Products with more than double precision, from plain BLAS (Ozaki's error-free splitting).

Each factor is cut into slices with so few bits that BLAS multiplies them without rounding,
whatever the order of its sums. Only adding up the partial products then needs care.
"""

import math

import numpy as np

from abskkt.arrays import Array
from abskkt.kernels.blas import product

_BLOCK = 2**15  # entries sliced at a time, so that the slices stay in a core's cache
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
