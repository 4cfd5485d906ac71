"""`null_space=`, `last_resorts=`, and what factors tell of the null space."""

import pickle
import warnings

import control
import numpy as np
import pytest
from scipy import linalg, sparse
from scipy.linalg import LinAlgWarning

import abskkt
from support import floating
from support.systems import KKT, distance, flow, network, whole, z_of

pytestmark = pytest.mark.filterwarnings("error::scipy.linalg.LinAlgWarning")
storages = pytest.mark.parametrize("dense", [True, False])


@storages
def test_declared_vectors_settle_a_doubt(dense):
    system = floating.eddy_sheet(11, 1e9)
    with pytest.warns(LinAlgWarning) as caught:
        system.solve(dense=dense, last_resorts=False)
    assert "null_space=" in str(caught[0].message)
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = system.solve(dense=dense, null_space=system.null)
    assert found.inertia.zero == system.null.shape[1]
    assert distance(found.x, system.least_norm()) < min(found.x_error_bound, 1e-4)


@storages
@pytest.mark.parametrize(
    "form",
    [
        lambda N: N,
        lambda N: N[:-3, 0],  # of n entries; the other one is still found
        lambda N: N[:, 1:],
        lambda N: sparse.csr_array(N),
        lambda N: N @ [[1, 2, 1e-200, 0], [1, -1, 1e-200, 0]],  # mixed, repeated, tiny and zero
        lambda N: N[:, :0],
        lambda N: N.astype(np.float32).tolist(),
    ],
)
def test_any_form_of_them_gives_the_same_answer(form, dense):
    system = floating.circuit(18, 1e3)
    found = system.solve(dense=dense, null_space=form(system.null))
    assert distance(z_of(found), system.least_norm()) < 1e-10
    assert (found.inertia.zero, len(found.redundant), found.minimizer) == (2, 1, True)


def test_a_declared_vector_may_have_both_x_and_y():
    system = np.diag([1, -1, 0]), [[1, 1, 0]], [2, 0, 0], [2]
    vectors = np.array([[1, -1, 50, -1], [0, 0, 1, 0]]).T
    found = abskkt.solve(*system, null_space=vectors)
    assert z_of(found) == pytest.approx(z_of(abskkt.solve(*system)), abs=1e-14) and found.rank == 2


def test_a_load_along_a_declared_vector_is_refused():
    system = floating.plate(3, 1)
    with pytest.raises(abskkt.IncompatibleError, match="no stationary point"):
        system._replace(b=system.null[:, 0]).solve(null_space=system.null)


@pytest.mark.parametrize(
    ("vectors", "words"),
    [
        ([[1, 1], [1, 0], [0, 0]], "column 2 of null_space is no null vector"),
        ([1, 1 + 1e-4, 0], "column 1 of null_space is no null vector"),
        ([0, 0, 1], "column 1"),  # its eigenvalue is small only in these units
        ([[1, 1, 0]], r"shape \(1, 3\).* n = 3"),
        (1, "shape"),
        ([1, np.nan, 0], "NaN"),
        ("rigid", "real numbers"),
    ],
)
def test_bad_vectors_are_named(vectors, words):
    B = [[1, -1, 0], [-1, 1, 0], [0, 0, 1e-20]]
    with pytest.raises(abskkt.InputError, match=words):
        abskkt.solve(B, None, [0, 0, 0], None, null_space=vectors)


def test_refactor_checks_them_again_or_takes_new_ones():
    B, vector = np.array([[1.0, -1], [-1, 1]]), np.ones(2)
    factors = abskkt.factor(B, None, null_space=vector)
    vector[0] = 7  # the caller's array is not kept
    assert pickle.loads(pickle.dumps(factors)).refactor(2 * B, None).rank == 1
    with pytest.raises(abskkt.InputError, match="no null vector"):
        factors.refactor(np.abs(B), None)
    assert factors.refactor(np.abs(B), None, null_space=[1, -1]).rank == 1


def test_only_auto_takes_these_options():
    for option in {"null_space": [0, 1]}, {"last_resorts": False}:
        with pytest.raises(abskkt.InputError, match=f"only auto takes {next(iter(option))}"):
            abskkt.factor(np.diag([1, 0]), None, method="quick", **option)
    factors = abskkt.factor(np.eye(2), None, method="quick")
    assert factors.redundant is None
    with pytest.raises(abskkt.InputError, match="only auto"):
        factors.null_space()


def repeated_rows():
    system = flow(12)
    return system.with_rows(sparse.identity(len(system.c)))


def combined_rows():
    system = flow(12)
    return system.with_rows(0.3 * sparse.identity(len(system.c)))


def beside_hilbert():
    B, A = linalg.block_diag(linalg.hilbert(14), [[1]]), np.eye(15)[[14, 14]]
    return KKT.of(B[np.ix_(*[[*range(15), 0]] * 2)], np.c_[A, [0, 0]], np.ones(16), [1, 1]).padded(
        400
    )


@storages
@pytest.mark.parametrize(
    "make",
    [
        lambda: flow(12),
        lambda: floating.circuit(18, 1e3),
        lambda: floating.eddy_sheet(10, 1),
        lambda: KKT.of(np.diag([1, -1]), [[1, 1]], [2, 0], [2]),
        repeated_rows,
        combined_rows,
        pytest.param(beside_hilbert, marks=pytest.mark.slow),
    ],
)
def test_factors_give_a_basis_and_the_redundant_rows(make, dense, monkeypatch):
    monkeypatch.setattr("abskkt.auto.thresholds.DENSE_SEARCH", 0)
    B, A = make()[:2]
    factors = abskkt.factor(*((B.toarray(), A.toarray()) if dense else (B, A)))
    K, N = sparse.bmat([[B, A.T], [A, None]]).toarray(), factors.null_space()
    N, A = N.toarray() if sparse.issparse(N) else N, A.toarray()
    assert N.shape == (len(K), len(K) - factors.rank)
    assert np.abs(K @ N).max(initial=0) < 1e-12 * np.abs(K).max()
    assert not N.size or np.linalg.matrix_rank(N) == N.shape[1]
    others = np.delete(A, factors.redundant, axis=0)
    assert not len(A) or len(others) == np.linalg.matrix_rank(others) == np.linalg.matrix_rank(A)


def test_a_solution_names_the_redundant_rows_and_shares_nothing():
    A = network(3)
    factors = abskkt.factor(sparse.identity(A.shape[1]), A)
    factors.solve(whole(A.shape[1]), np.zeros(9)).redundant[:] = -1
    assert len(factors.redundant) == 1 and factors.redundant[0] >= 0


@storages
def test_without_last_resorts_there_is_a_warning_and_nothing_slow(dense, monkeypatch):
    B = sparse.block_diag([linalg.hilbert(16), sparse.identity(400)], "lil")
    B[0, 16:] = B[16:, 0] = 1e-3
    system = KKT.of(B, np.zeros((0, 416)), B @ np.ones(416), [])
    monkeypatch.delattr("abskkt.auto.factors.dense.Congruence")
    monkeypatch.delattr("abskkt.core.system.SparseSystem.dense")
    for tolerance in None, 0:
        with pytest.warns(LinAlgWarning):
            found = system.solve(dense=dense, last_resorts=False, tolerance=tolerance)
        assert np.abs(system.residual(found)).max() < 1e-9
        assert found.inertia is None or found.inertia.zero


def test_without_last_resorts_the_inertia_makes_nothing_dense(monkeypatch):
    B, A, b, c, _ = control.pendulum(100)
    monkeypatch.setattr("abskkt.auto.inertia.count_negative", lambda trials: None)
    monkeypatch.delattr("abskkt.core.system.SparseSystem.dense")
    assert abskkt.solve(B - sparse.identity(len(b)), A, b, c, last_resorts=False).inertia is None


def test_a_vector_with_curvature_is_refused_unless_the_tolerance_covers_it():
    B = np.array([[1, -1], [-1, 1]]) + 1e-8 * np.eye(2)
    with pytest.raises(abskkt.InputError, match="no null vector"):
        abskkt.factor(B, None, null_space=[1, 1])
    assert abskkt.factor(B, None, null_space=[1, 1], tolerance=1e-7).rank == 1


def test_the_difference_of_two_copies_of_a_vector_is_no_second_one():
    vectors = np.array([[1, 1], [1, 1 + 1e-9]])
    assert abskkt.factor([[1, -1], [-1, 1]], None, null_space=vectors).rank == 1


def test_a_repeated_vector_adds_nothing_where_many_vectors_are_null():
    vectors = np.outer([0.1, 0.3, 0.7, 0], [1, 3, 7.1, np.pi])
    factors = abskkt.factor(np.diag([0, 0, 0, 1]), None, null_space=vectors)
    assert [len(found.dropped) for found in factors._factors.state.dependences] == [1, 2]
    assert factors.solve([0, 0, 0, 2]).x.tolist() == [0, 0, 0, 2]
