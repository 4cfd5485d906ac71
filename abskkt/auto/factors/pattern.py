"""Assemble a sparse K. Where each entry goes is worked out once for a pattern."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from abskkt.auto.factors.scaling import row_of_each
from abskkt.auto.thresholds import CHAIN_LENGTH, CHAIN_WIDTH
from abskkt.core.arrays import Array, Sparse
from abskkt.core.system import SparseSystem
from abskkt.kernels.moves import holding


class Pattern:
    """The pattern of K in compressed rows, with every diagonal entry stored, even a zero."""

    def __init__(self, system: SparseSystem) -> None:
        n, order = system.n, system.n + system.m
        self._places = _places(system)
        rows, columns = [np.arange(order, dtype=np.int32)], [np.arange(order, dtype=np.int32)]
        numbers, count = [np.zeros(order, np.int32)], 1  # number 0 stands for a zero
        for M, top, left in zip(_blocks(system), (0, n, n), (0, 0, n), strict=False):
            own = np.arange(count, count := count + M.nnz, dtype=np.int32)
            down, across = row_of_each(M) + top, M.indices.astype(np.int32) + left
            mirrors = [(down, across)] if top == left else [(across, down), (down, across)]
            for row, column in mirrors:
                rows.append(row)
                columns.append(column)
                numbers.append(own)
        places = np.concatenate(rows), np.concatenate(columns)
        self._numbered = sparse.csr_array((np.concatenate(numbers), places), (order, order))
        self.diagonal = np.flatnonzero(self._numbered.indices == row_of_each(self._numbered))

    @cached_property
    def is_chain(self) -> bool:
        """True if a breadth-first search reaches most unknowns, through many narrow levels."""
        order = len(self.diagonal)
        reached, parents = breadth_first_order(self._numbered, order // 2)
        turns = np.empty(order, np.intp)
        turns[reached] = np.arange(len(reached))
        width = (turns[reached[1:]] - turns[parents[reached[1:]]]).max(initial=1)
        return bool(2 * len(reached) > order and width <= min(CHAIN_WIDTH, order / CHAIN_LENGTH))

    def matches(self, system: SparseSystem) -> bool:
        """True if the blocks have their nonzeros where this pattern has."""
        return _places(system) == self._places

    def assemble(self, system: SparseSystem) -> Sparse:
        """K, from blocks that match this pattern, by a single gather."""
        corner = [] if system.C is None else [-system.C.data]
        values = np.concatenate([[0.0], system.B.data, system.A.data, *corner])
        return holding(self._numbered, values.take(self._numbered.data))


def _blocks(system: SparseSystem) -> list[Sparse]:
    return [system.B, system.A] if system.C is None else [system.B, system.A, system.C]


def _places(system: SparseSystem) -> list[bytes]:
    return [part.tobytes() for M in _blocks(system) for part in (M.indptr, M.indices)]


def shifted(S: Sparse, shift: Array) -> Sparse:
    """S + diag(shift), with its whole diagonal stored."""
    own = SparseSystem(sparse.csr_array(S), sparse.csr_array((0, S.shape[0])))
    pattern = Pattern(own)
    result = pattern.assemble(own)
    result.data[pattern.diagonal] += shift
    return result
