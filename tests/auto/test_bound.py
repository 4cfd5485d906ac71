"""Each term of the error bound, on a system where it alone covers the error."""

from fractions import Fraction

import numpy as np
import pytest

import abskkt
from abskkt.auto.factors.inverse import Factored, Known, SymmetricInverse
from abskkt.auto.rank.basis import Explicit
from abskkt.auto.rank.reduction import Reduction
from abskkt.auto.rank.solver import LeastNormSolver
from abskkt.auto.refine.bound import Quality
from abskkt.auto.refine.solver import Approximation, RefiningSolver, RegularSolver
from abskkt.kernels.sliced import Block, SlicedDense
from support import exact

pytestmark = pytest.mark.filterwarnings("error")


class Given(SymmetricInverse):
    path = "given"

    def __init__(self, matrix):
        self.matrix = matrix

    def apply(self, f):
        return np.asfortranarray(self.matrix @ f)


def refined(K, inverse, quality, f, goal):
    """The true error, and the bound on it."""
    sliced = SlicedDense([Block(np.asfortranarray(K), 0, 0)], len(K), np.abs(K).max())
    factored = Factored(sliced, Given(inverse), np.zeros(len(K), np.int32), len(K))
    z, error = RefiningSolver(factored, quality, Known(0)).solve(f[:, None], goal)
    return float(np.abs(exact.rational(z[:, 0]) - exact.any_solution(K, f)).max()), error[0, 0]


def test_the_rounding_of_the_products():
    """The inverse is exact, and the loose goal allows products in plain double."""
    K = np.array([[0.3, 0.7], [0.7, 0.49 / 0.3 + 1e-9]])
    inverse = exact.doubles([exact.any_solution(K, e) for e in np.eye(2)])
    sides = [K @ [np.pi, k] for k in range(1, 40)]
    errors, bounds = np.transpose([refined(K, inverse, Quality(1e10, 0, 0), f, 0.1) for f in sides])
    assert errors.max() > 1e-8 and (errors < bounds).all()


def test_the_contraction_that_is_estimated():
    """The first step removes the error along e₁, and hides that along e₂ it is slow."""
    error, bound = refined(np.eye(2), np.diag([1, 0.3]), Quality(1, 0.7, 0), np.r_[1, 1e-4], 0.1)
    assert 1e-5 < error < bound


def test_the_contraction_that_is_seen():
    """The factors are worse than they were taken to be, as growth in the pivots makes them."""
    error, bound = refined(np.eye(2), 0.9 * np.eye(2), Quality(1, 1e-16, 0), np.ones(2), 1e-6)
    assert 1e-12 < error < bound < 1e-6


def test_the_one_step_of_a_small_system():
    worst = 0
    for seed in range(30):
        rng = np.random.default_rng(seed)
        Q = np.linalg.qr(rng.standard_normal((4, 4)))[0]
        B = (Q * [1, 1, 1, 3e-7]) @ Q.T
        B, b = (B + B.T) / 2, rng.standard_normal(4)
        found = abskkt.solve(B, None, b, None)
        assert exact.error(found, exact.any_solution(B, b)) <= found.error_bound
        worst = max(worst, found.error_bound)
    assert worst > 1e-15


class Erring(RegularSolver):
    """For K = I. Each entry errs by as much as it says."""

    path, negative = "erring", Known(0)

    def solve(self, f, goal=None):
        return Approximation(f + 1e-6, np.full((2, f.shape[1]), 1e-6))


def test_a_projection_gathers_errors():
    v = np.r_[1, np.full(100, 0.1)]
    state = abskkt.factor(np.eye(101) - np.outer(v, v) / 2, None)._factors.state
    assert isinstance(state, Reduction) and state.dependences[0].dropped.tolist() == [0]
    z, bound = LeastNormSolver(state, Erring()).solve(np.zeros((101, 1)))
    assert 4e-6 < np.abs(z).max() < bound[0, 0]


@pytest.mark.parametrize("z", [[1.0, 1.0], [1.0, -1.0]], ids=["what is taken off", "the tilt"])
def test_the_error_of_the_basis(z):
    z, true = np.array(z)[:, None], np.array([[1], [1 + 1e-6]])
    with np.errstate(all="ignore"):
        found, error = Explicit(np.ones((2, 1)), np.array([[0], [1e-6]])).project(z)
    wanted = z - true * (true.T @ z) / (true.T @ true)
    assert 1e-7 < np.abs(found - wanted).max() <= error.max() * 1.01


def test_the_rounding_of_the_data():
    A, x = exact.rational([[1, 1], [1024, 1025], [1, 1]]), exact.rational([5, 3]) / Fraction(7)
    found = abskkt.solve(np.zeros((2, 2)), exact.doubles(A), [0, 0], exact.doubles(A @ x))
    assert 1e-14 < exact.error(found, np.r_[x, 0, 0, 0]) < found.error_bound


@pytest.mark.filterwarnings("ignore::scipy.linalg.LinAlgWarning")
def test_underflow():
    found = abskkt.solve([[3e300]], None, [1e-20], None)
    assert 1e-6 < exact.error(found, exact.rational([1e-20]) / Fraction(3e300)) < found.error_bound
