"""Dependences in unconnected parts of a sparse K, as in a flow of several commodities."""

import numpy as np
import pytest
from scipy import linalg, sparse

import abskkt
from abskkt.auto.rank import components, iteration
from abskkt.auto.rank import sparse as candidates
from support.systems import network, z_of

pytestmark = pytest.mark.filterwarnings("error")


def commodities(combinations, rounded=False):
    """A network for each, with that many more rows that combine three of its own."""
    rng, part = np.random.default_rng(0), network(4).toarray()
    parts = []
    for count in combinations:
        weights = np.zeros((count, len(part)))
        for row in weights:
            row[rng.permutation(len(part))[:3]] = rng.random(3) + 1 if rounded else (1, 2, 5)
        parts.append(np.vstack([part, weights @ part]))
    A = linalg.block_diag(*parts)
    A = A[rng.permutation(len(A))]
    n = A.shape[1]
    B = np.diag(rng.integers(1, 9, n) * 1.0)
    return B, A, rng.normal(size=n), A @ rng.integers(-9, 9, n)


@pytest.fixture
def projected(monkeypatch):
    """The number of vectors in each projection of the search."""
    widths = []

    def counted(M, inverse, V, share):
        widths.append(V.shape[1])
        return iteration.null_part(M, inverse, V, share)

    monkeypatch.setattr(candidates, "null_part", counted)
    return widths


@pytest.mark.parametrize("rounded", [False, True])
@pytest.mark.parametrize("batch", [1, 2**15])
def test_parts_of_any_nullity_get_the_least_norm(monkeypatch, rounded, batch):
    monkeypatch.setattr(iteration, "PROJECTED_ENTRIES", batch)
    B, A, b, c = commodities([0, 3, 1, 0, 7, 0, 2, 0], rounded)
    K = np.block([[B, A.T], [A, np.zeros((len(A), len(A)))]])
    wanted, _, rank, _ = linalg.lstsq(K, np.r_[b, c], cond=1e-10)
    found = abskkt.solve(sparse.csr_array(B), sparse.csr_array(A), b, c)
    assert (found.path, found.rank) == ("sparse, rank-revealing", rank)
    assert z_of(found) == pytest.approx(wanted, abs=1e-10)


def test_twenty_parts_take_no_more_projections_than_one(projected):
    B, A, b, c = commodities([0] * 20)
    assert abskkt.solve(sparse.csr_array(B), sparse.csr_array(A), b, c).inertia.zero == 20
    assert projected == [2, 1]


def test_too_many_vectors_in_all_get_no_basis(projected, monkeypatch):
    monkeypatch.setattr(candidates, "MOST_VECTORS", 12)
    B, A, b, c = commodities([1] * 8)
    assert abskkt.solve(sparse.csr_array(B), sparse.csr_array(A), b, c).inertia.zero == 16
    assert projected == [2]


def test_too_many_parts_are_not_looked_at_one_by_one(monkeypatch):
    monkeypatch.setattr(candidates, "MOST_VECTORS", 12)
    monkeypatch.setattr(candidates, "_span", lambda *_: pytest.fail("a part was looked at"))
    B, A, b, c = commodities([0] * 20)
    assert abskkt.solve(sparse.csr_array(B), sparse.csr_array(A), b, c).inertia.zero == 20


def test_a_conflict_is_found_in_its_own_part():
    B, A, b, c = commodities([0] * 20)
    c[5] += 1
    with pytest.raises(abskkt.IncompatibleError) as caught:
        abskkt.solve(sparse.csr_array(B), sparse.csr_array(A), b, c)
    rows = list(caught.value.rows)
    assert len(rows) == 16 and 5 in rows and not A[rows].sum(axis=0).any()


def test_curvature_links_columns_as_constraints_do():
    S = sparse.csr_array(([1.0, 1], ([0, 1], [1, 0])), (4, 4))
    labels = components.of_columns(S, sparse.csr_array([[0.0, 1, 1, 0]]))
    assert (labels == labels[0]).tolist() == [True, True, True, False]
