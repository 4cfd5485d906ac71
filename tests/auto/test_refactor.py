"""refactor: the answers of factor, for less work; and the clients that it is for."""

import interior_point
import numpy as np
import pytest
from scipy import sparse

import abskkt
from abskkt.api.table import METHODS
from abskkt.auto.rank import search
from abskkt.kernels.sparse import superlu
from support.systems import DATA, KKT, distance, flow, network, outside, stokes, whole

pytestmark = pytest.mark.filterwarnings("error")
ours = pytest.mark.parametrize("method", ["auto", "quick"])


@pytest.fixture
def orderings(monkeypatch):
    """The ordering that each call of SuperLU was asked for."""
    asked, splu = [], superlu.splu

    def spy(S, ordering, **options):
        asked.append(ordering)
        return splu(S, ordering, **options)

    monkeypatch.setattr(superlu, "splu", spy)
    return asked


@pytest.mark.parametrize("method", METHODS)
def test_every_method_refactors_and_the_old_factors_stay_valid(method):
    old, new = abskkt.generate("RR100", 30, 10), abskkt.generate("RR100", 20, 12, seed=1)
    first = abskkt.factor(old.B, old.A, method=method)
    second = first.refactor(new.B, new.A)
    for factors, problem in (first, old), (second, new):
        assert distance(factors.solve(problem.b, problem.c).x, problem.x) < 1e-9


def test_the_tolerance_is_kept():
    A = [[1, 1], [1, 1 + 1e-9]]
    assert abskkt.factor(np.eye(2), np.eye(2), tolerance=1e-6).refactor(np.eye(2), A).rank == 3


@ours
def test_any_sequence_of_systems_gets_the_answers_of_factor(method):
    plain, factors = flow(12), None
    repeated = plain.with_rows(np.eye(1, len(plain.c)))
    moved = repeated._replace(
        A=sparse.vstack([plain.A, plain.A[[7]]]), c=np.r_[plain.c, plain.c[7]]
    )
    sequence = [
        (plain, None),
        (flow(12, orders=7), None),
        (plain, 1e-3),
        (repeated, None),
        (repeated._replace(B=2 * plain.B), None),
        (repeated, np.r_[np.zeros(len(plain.c)), 1]),
        (repeated, np.r_[0, np.ones(len(plain.c) - 1), 0]),
        (moved, None),
        (KKT(moved.B.toarray(), moved.A.toarray(), moved.b, moved.c), None),
        (stokes(7), None),
        (flow(3), None),
        (plain, None),
    ]
    for (B, A, b, c), C in sequence:
        fresh = abskkt.factor(B, A, C=C, method=method)
        factors = factors.refactor(B, A, C=C) if factors else fresh
        assert distance(factors.solve(b, c).x, fresh.solve(b, c).x) < 1e-6
        assert (factors.rank, factors.inertia) == (fresh.rank, fresh.inertia)


@ours
def test_the_ordering_is_reused_and_the_inertia_takes_no_more_factors(method, orderings):
    B, A, b, c = flow(12)
    B = sparse.diags(np.where(np.arange(len(b)) % 9, 2.0, -7.1))
    factors = abskkt.factor(B, A, method=method).refactor(3 * B, A)
    K = sparse.bmat([[B, A.T], [A, None]]).toarray()
    assert factors.solve(b, c).inertia.negative == (np.linalg.eigvalsh(K) < 0).sum()
    assert orderings == ["MMD_AT_PLUS_A", "NATURAL"]


@ours
def test_the_pivoting_that_was_needed_comes_first_for_a_while(method):
    hard, easy = flow(12, orders=12), flow(12)
    factors, paths = abskkt.factor(hard.B, hard.A, method=method), []
    assert factors.solve(hard.b, hard.c).path == "sparse LU"
    for _ in range(8):
        paths.append((factors := factors.refactor(easy.B, easy.A)).path)
    assert paths == ["sparse LU"] * 7 + ["sparse LDL"]


def test_the_same_constraints_are_not_searched_again(monkeypatch):
    A = network(12)
    factors = abskkt.factor(sparse.identity(A.shape[1]), A)
    monkeypatch.delattr(search, "find")
    assert factors.refactor(2 * sparse.identity(A.shape[1]), A).inertia.zero == 1


def test_noise_in_the_same_constraints_is_judged_again():
    A = [[1, 1, 1e-17], [1, 1, 0]]
    factors = abskkt.factor(np.eye(3), A)
    assert (factors.rank, factors.refactor(np.diag([1, 1, 1e-34]), A).rank) == (4, 5)


@ours
@pytest.mark.parametrize(
    ("name", "optimum"),  # as published with the collection
    [("HS21", -99.96 + 100), ("QPCBLEND", -7.8425431e-3), ("QSCORPIO", 1880.5096)],
)
@outside
def test_the_interior_point_example_reaches_the_published_optima(method, name, optimum):
    program = interior_point.read_program(str(next(DATA.glob(f"*/{name}.mat"))))
    result = interior_point.minimize(program, interior_point.with_abskkt(method))
    assert result.converged and result.objective == pytest.approx(optimum, rel=1e-5)


def capacities():
    """The cheapest flow with |x| ≤ 2 on a grid."""
    _, A, q, _ = flow(11)
    n = len(q)
    G = sparse.csr_array(sparse.vstack([sparse.identity(n), -sparse.identity(n)]))
    P = sparse.csr_array(sparse.diags(np.arange(n) % 2 / 10))
    return interior_point.Program(P, q, A, A @ (whole(n, 1) / 5), G, np.full(2 * n, 2.0), 2 * n)


@ours
def test_cvxopt_and_the_example_agree(method):
    cvxopt = pytest.importorskip("cvxopt")  # it has no wheel at first for a new Python

    P, q, E, e, G, h, _ = program = capacities()
    factors = [abskkt.factor(P + G.T @ G, E, method=method)]

    def kktsolver(W):
        d = np.ravel(W["d"])
        factors.append(factors[-1].refactor(P + G.T @ sparse.diags(d**-2) @ G, E))

        def solve(x, y, z):
            found = factors[-1].solve(np.ravel(x) + G.T @ (np.ravel(z) / d**2), np.ravel(y))
            z[:] = cvxopt.matrix((G @ found.x - np.ravel(z)) / d)
            x[:], y[:] = cvxopt.matrix(found.x), cvxopt.matrix(found.y)

        return solve

    arguments = [cvxopt.matrix(M.toarray() if M.ndim == 2 else M) for M in (P, q, G, h, E, e)]
    options = {"show_progress": False}
    hooked = cvxopt.solvers.qp(*arguments, kktsolver=kktsolver, options=options)
    own = cvxopt.solvers.qp(*arguments, options=options)
    assert hooked["status"] == "optimal" and len(factors) > hooked["iterations"]
    assert hooked["primal objective"] == pytest.approx(own["primal objective"], rel=1e-9)
    result = interior_point.minimize(program, interior_point.with_abskkt(method))
    assert result.converged and result.objective == pytest.approx(own["primal objective"], rel=1e-6)


@pytest.mark.parametrize("dense", [True, False])
def test_a_nonconvex_newton_loop_corrects_its_inertia(dense):
    """min Σ (x² − 1)²/4 on a network, from a point where most curvatures are negative."""
    A = flow(11).A
    (m, n), A = A.shape, A.toarray() if dense else A
    x, factors, corrections = np.random.default_rng(0).uniform(-0.5, 0.5, n), None, 0
    for _ in range(80):
        for shift in (0, *(0.01 * 3.0 ** np.arange(8))):
            B = sparse.diags(3 * x**2 - 1 + shift)
            B = B.toarray() if dense else B
            factors = factors.refactor(B, A) if factors else abskkt.factor(B, A, method="quick")
            if corrections < 12:
                values = np.linalg.eigvalsh(
                    sparse.bmat([[B, A.T], [sparse.csr_array(A), None]]).toarray()
                )
                assert factors.inertia == ((values > 0).sum(), (values < 0).sum(), 0)
            if factors.inertia == (n, m, 0):
                break
            corrections += 1
        step, length = factors.solve(x - x**3, np.zeros(m)).x, 1.0
        while (((x + length * step) ** 2 - 1) ** 2).sum() > ((x**2 - 1) ** 2).sum() + 1e-9:
            length /= 2
        x = x + length * step
        if np.abs(step).max() < 1e-8:
            break
    assert np.abs(step).max() < 1e-8 and shift == 0 and corrections >= 12


@pytest.mark.parametrize("method", ["auto", "quick"])
def test_no_right_hand_side_at_all(method):
    factors = abskkt.factor(np.eye(2), [[1, 1]], method=method)
    assert factors.solve(np.zeros((2, 0)), np.zeros((1, 0))).x.shape == (2, 0)
