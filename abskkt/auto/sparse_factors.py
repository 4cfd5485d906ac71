"""SuperLU's factors of a shifted sparse K, as an approximate inverse."""

import numpy as np
from scipy import sparse

from abskkt.arrays import Array, Sparse
from abskkt.auto.regular import Inverse
from abskkt.kernels.superlu import SparseLU

# Without pivoting, the factors are off by δ from the shift and by ε/δ from growth.
SHIFT = 2.0**-27


class SparseInverse(Inverse):
    def __init__(self, K: Sparse, shift: Array, *, pivoting: bool) -> None:
        self.factors = SparseLU(K, shift, pivoting=pivoting)
        self.path = "sparse LU" if pivoting else "sparse LDL"
        self.negative = unknown

    def apply(self, f: Array) -> Array:
        return self.factors.solve(f)


def unknown() -> None:
    """A count that cannot be had."""


def with_diagonal(K: Sparse) -> Sparse:
    """A copy in compressed rows with every diagonal entry stored, even a zero."""
    entries = K.tocoo()
    diagonal = np.arange(K.shape[0], dtype=entries.row.dtype)
    places = np.concatenate([entries.row, diagonal]), np.concatenate([entries.col, diagonal])
    return sparse.csr_array((np.concatenate([entries.data, np.zeros(len(diagonal))]), places), K.shape)
