"""quick: a small residual or a warning, and an inertia that is right or None."""

import pickle
import warnings

import numpy as np
import pytest
from scipy import sparse
from scipy.linalg import LinAlgWarning

import abskkt
from support import exact, hard
from support.systems import KKT, distance, flow, network, stokes, whole

pytestmark = pytest.mark.filterwarnings("error")
storages = pytest.mark.parametrize("dense", [True, False])


@storages
@pytest.mark.parametrize("family", hard.FAMILIES, ids=lambda family: family.__name__)
def test_it_is_never_silently_wrong(family, dense):
    inertias = 0
    for seed in range(25):
        B, A, C, b, c = hard.draw(family, seed)
        K, f = exact.assemble(B, A, C), np.r_[b, c]
        blocks = (B, A) if dense else (sparse.csr_array(B), sparse.csr_array(A))
        with warnings.catch_warnings(record=True, action="always") as caught:
            found = abskkt.solve(*blocks, b, c, C=C, method="quick")
        z = np.r_[found.x, found.y]
        left = exact.doubles(exact.rational(f) - exact.rational(K) @ exact.rational(z))
        rounding = 1e-14 * np.linalg.norm(np.abs(K) @ np.abs(z) + np.abs(f))
        assert abs(found.residual - np.linalg.norm(left)) <= rounding
        assert caught or np.abs(left).max() <= 1e-7 * np.abs(f).max() + rounding
        assert found.inertia in (None, exact.inertia(K)), seed
        inertias += found.inertia is not None
    assert inertias or family is hard.singular


@storages
@pytest.mark.parametrize(("side", "dense_path"), [(5, "implicit LU"), (12, "implicit LU")])
def test_a_regular_system(side, dense_path, dense):
    system = flow(side, orders=2)
    found, wanted = system.solve(dense=dense, method="quick"), system.solve()
    assert found.path == (dense_path if dense else "sparse LDL")
    assert distance(found.x, wanted.x) < 1e-9 and found.residual < 1e-10
    assert (found.inertia, found.minimizer, found.error_bound) == (wanted.inertia, True, None)


@storages
@pytest.mark.parametrize("cells", [2, 7])
def test_a_singular_system_gets_some_solution_and_a_contradiction_a_warning(cells, dense):
    system = stokes(cells)
    system = system.with_rows(np.eye(1, len(system.c)))
    found = system.solve(dense=dense, method="quick")
    assert np.abs(system.residual(found)).max() < 1e-9 and found.inertia is None
    system.c[-1] += 1e-3
    with pytest.warns(LinAlgWarning, match="residual stays at"):
        assert system.solve(dense=dense, method="quick").residual > 1e-4


def test_it_pivots_when_refinement_stalls():
    system = flow(12, orders=11)
    found = system.solve(method="quick")
    assert found.path == "sparse LU" and found.inertia == (len(system.b), len(system.c), 0)
    assert distance(found.x, system.solve().x) < 1e-5


def test_a_contradiction_in_small_units_is_warned_of():
    system = KKT.of(np.eye(2), [[1e-12, 1e-12], [1e-12, 1e-12]], [1, 2], [1e-12, 2e-12])
    with pytest.warns(LinAlgWarning, match="residual stays at"):
        system.solve(method="quick")


@storages
def test_several_right_hand_sides_and_zero(dense):
    B, A, b, c = flow(12)
    factors = abskkt.factor(*((B.toarray(), A.toarray()) if dense else (B, A)), method="quick")
    for same in factors, pickle.loads(pickle.dumps(factors)):
        found = same.solve(np.c_[b, 0 * b, 1e200 * b], np.c_[c, 0 * c, 1e200 * c])
        assert not found.x[:, 1].any() and distance(found.x[:, 2], 1e200 * found.x[:, 0]) < 1e-11
        assert same.inertia == (len(b), len(c), 0)


def test_it_takes_no_tolerance_and_fits_nothing():
    for options in {"tolerance": 0}, {"least_squares": True}:
        with pytest.raises(abskkt.InputError, match="only auto"):
            flow(3).solve(method="quick", **options)


def test_its_inertia_does_not_read_the_callers_arrays():
    B, A = np.diag(np.r_[-1.0, np.ones(399)]), np.eye(1, 400, 5)
    found = abskkt.solve(B, A, whole(400), [1], method="quick")
    B *= -1
    assert found.inertia == (399, 2, 0)


def test_a_users_function_of_that_name_keeps_it():
    def quick(B, A, b, c):
        found = abskkt.solve(B, A, b, c)
        return found.x, found.y

    warnings.filterwarnings("ignore", ".*busy")  # other tests may share the cores
    problem = abskkt.generate("RR100", 6, 3)
    assert [row["method"] for row in abskkt.compare([problem], [quick]).rows] == ["quick"]
    both = abskkt.compare([problem], [quick, "quick"])
    assert sorted(row["method"] for row in both.rows) == ["quick", "quick 2"]
    assert "quick" not in [row["method"] for row in abskkt.compare([problem], "all").rows]


def test_a_null_vector_with_as_much_x_as_y():
    found = abskkt.solve([[0, 1], [1, 0]], [[1, 0]], [0, 1], [1], method="quick")
    assert found.x[0] == pytest.approx(1) and found.residual < 1e-12


def test_flat_directions_beside_a_small_c():
    A, x = network(3), np.arange(12.0)
    found = abskkt.solve(A.T @ A, A, A.T @ (A @ x), A @ x, C=1e-8, method="quick")
    assert found.residual < 1e-10


def nonconvex(seed, n=200):
    """Half of the diagonal is zero, so that factors without pivoting grow."""
    rng = np.random.default_rng(seed)
    B, A = (rng.standard_normal((k, n)) * (rng.random((k, n)) < 2.5 / n) for k in (n, n // 2))
    B = B + B.T + np.diag(rng.standard_normal(n) * (rng.random(n) < 0.5))
    return KKT.of(B, A + np.eye(n // 2, n, n // 2), np.ones(n), np.ones(n // 2))


@pytest.mark.slow
def test_the_inertia_of_sparse_nonconvex_systems():
    checked = 0
    for B, A, _, _ in map(nonconvex, range(60)):
        values = np.linalg.eigvalsh(sparse.bmat([[B, A.T], [A, None]]).toarray())
        if np.abs(values).min() > 1e-7:
            wanted = (values > 0).sum(), (values < 0).sum(), 0
            assert abskkt.factor(B, A, method="quick").inertia == wanted
            checked += 1
    assert checked > 40
