"""Columns of M that no equation links have separate null vectors, so one vector can carry many."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from abskkt.core.arrays import Array, Indices, Sparse


def of_columns(S: Sparse | None, R: Sparse) -> Indices:
    """A label for each column of [S; R], the same for all in one connected component."""
    count = R.shape[1]
    links = sparse.vstack([sparse.csr_array((count, count)) if S is None else S, R], "csr")
    links.resize(links.shape[0], links.shape[0])  # each row of R is a node of its own
    labels: Indices = connected_components(links, directed=False)[1][:count]
    return labels


class Packing:
    """Vectors that each lie in one component, laid over each other in as few columns as can be."""

    def __init__(self, labels: Indices, homes: Indices) -> None:
        """`homes` has the component of each vector."""
        self._inside = labels[:, None] == homes
        self._columns = np.tril(homes[:, None] == homes, -1).sum(axis=1)

    def packed(self, V: Array) -> Array:
        """The columns of V, with those of different components added up."""
        P = np.zeros((len(V), self._columns.max() + 1), order="F")
        for j, column in enumerate(self._columns):
            P[:, column] += V[:, j] * self._inside[:, j]
        return P

    def unpacked(self, P: Array) -> Array:
        """The inverse of `packed`."""
        V: Array = P[:, self._columns] * self._inside
        return V
