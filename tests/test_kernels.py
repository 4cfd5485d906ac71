"""The kernels that are our own, against exact arithmetic and eigenvalues."""

import exact
import numpy as np
import pytest

from abskkt.kernels import accurate, blas, symmetric

EPS = np.finfo(float).eps


def symmetric_matrix(kind, size):
    rng = np.random.default_rng(size)
    S = rng.standard_normal((size, size))
    S += S.T
    if kind == "definite":
        S += size * np.eye(size)
    elif kind == "positive diagonal":
        np.fill_diagonal(S, 1)
    elif kind == "zero corner":
        S[: size // 2, : size // 2] = 0
    return S


def check_factors(S):
    factors = symmetric.SymmetricFactors(np.array(np.tril(S), order="F"), "S")
    z = np.ones((len(S), 1))
    factors.solve(z)
    assert np.abs(S @ z - 1).max() < 100 * EPS * np.abs(S).sum(axis=1).max() * np.abs(z).max()
    assert (factors.d > 0).sum() == (np.linalg.eigvalsh(S) > 0).sum()


@pytest.mark.parametrize("kind", ["indefinite", "definite", "positive diagonal", "zero corner"])
@pytest.mark.parametrize("size", [1, 2, 3, 10, 128, 129, 500])
def test_symmetric_factors_solve_and_keep_the_inertia(kind, size, monkeypatch):
    monkeypatch.setattr(symmetric, "TAIL", symmetric.PANEL)
    check_factors(symmetric_matrix(kind, size))


@pytest.mark.parametrize("size", [symmetric.TAIL, symmetric.TAIL + 1])
def test_either_side_of_the_hand_over_to_lapack(size):
    check_factors(symmetric_matrix("indefinite", size))


@pytest.mark.parametrize("shape", [(0, 3), (1, 1), (5, 3), (767, 600), (768, 600)])
def test_rank_one_update_by_either_routine(shape):
    x, y = np.arange(2.0 * shape[0])[::2], np.arange(3.0 * shape[1])[::3]
    A = np.ones((shape[0] + 2, shape[1]), order="F")
    blas.ger(-2, x, y, A[1:-1])
    assert np.array_equal(A[1:-1], 1 - 2 * np.outer(x, y))
    assert (A[[0, -1]] == 1).all()


def test_products_are_correctly_rounded():
    rng = np.random.default_rng(0)
    M, v = (rng.standard_normal(s) * 10.0 ** rng.integers(-8, 9, s) for s in ((9, 40), 40))
    wanted = exact.doubles(exact.rational(M) @ exact.rational(v))
    assert np.array_equal(accurate.rounded_product([(M, v)]), wanted)


@pytest.mark.parametrize("size", [1, 31, 32, 33, 70])
@pytest.mark.parametrize(("depth", "wanted"), [(1, 1e-22), (2, 1e-29)])
def test_a_residual_has_more_than_double_precision(size, depth, wanted):
    S = np.asfortranarray(symmetric_matrix("indefinite", size))
    z = np.random.default_rng(0).standard_normal((size, 1))
    f = S @ z
    terms, _ = accurate.product_terms(S, np.abs(S).max(), (z, 0 * z), None, depth)
    truth = exact.rational(f) - exact.rational(S) @ exact.rational(z)
    assert np.abs(exact.rational(accurate.accurate_difference(f, terms)) - truth).max() < wanted
