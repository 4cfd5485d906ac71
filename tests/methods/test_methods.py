"""Every method on both engines, under the same tests."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import abskkt
from abskkt.abaffian import blocked_huang
from abskkt.api.table import METHODS, PAPER_METHODS
from abskkt.core.checks import make_request, make_system
from abskkt.core.method import ENGINES
from abskkt.kernels import householder, symmetric
from support import exact

EPS = np.finfo(float).eps
RUNS = [(method, engine) for method in PAPER_METHODS for engine in ENGINES] + [
    ("auto", "blocked"),
    ("quick", "blocked"),
    ("impl.lx", "paper"),
    ("piv.huang", "paper"),
]
each_run = pytest.mark.parametrize(("method", "engine"), RUNS)


def threshold(method):
    """For ‖f − Kz‖ / (‖K‖‖z‖ε): LAPACK's own 30.

    mod.huang is not backward stable: it takes the first rows of HB that pass its test, however
    nearly dependent they are.
    """
    return 5000 if method == "mod.huang" else 30


def arrays(problem):
    return problem.B, problem.A, problem.b, problem.c


def draw(n, m, definite=False):
    """Both B and K are well conditioned, so that one threshold serves range space too."""
    rng = np.random.default_rng([n, m])
    Q = np.linalg.qr(rng.standard_normal((n, n)))[0]
    signs = 1 if definite else rng.choice([-1, 1], n)
    B = Q * (signs * rng.uniform(1, 2, n)) @ Q.T
    A = np.linalg.qr(rng.standard_normal((m, m)))[0] @ Q.T[:m] + rng.uniform(-0.2, 0.2, (m, n)) / n
    return (B + B.T) / 2, A, rng.standard_normal(n), rng.standard_normal(m)


def residual_ratio(B, A, b, c, solution):
    K, z = exact.assemble(B, A), np.concatenate([solution.x, solution.y])
    residual = np.abs(np.concatenate([b, c]) - K @ z).sum()  # 1-norms, as in LAPACK's DGET02
    return residual / (np.abs(K).sum(axis=0).max() * np.abs(z).sum() * EPS)


@each_run
@pytest.mark.parametrize(("n", "m"), [(1, 0), (1, 1), (2, 1), (3, 0), (3, 3), (5, 2), (7, 6)])
def test_against_exact_arithmetic(method, engine, n, m):
    system = arrays(abskkt.generate("IR500", n, m))
    system = (*system[:2], system[2] + 1, system[3] - 1)
    solution = abskkt.solve(*system, method=method, engine=engine)
    assert (solution.x.shape, solution.y.shape, solution.rank) == ((n,), (m,), n + m)
    assert exact.error(solution, exact.solve_kkt(*system)) < 1e-12


@each_run
def test_a_zero_leading_column(method, engine):
    system = [[2, 1, 0], [1, 2, 0], [0, 0, 3]], [[0, 0, 1], [0, 2, 1]], [1, 2, 3], [4, 5]
    system = [np.array(part, dtype=float) for part in system]
    solution = abskkt.solve(*system, method=method, engine=engine)
    assert exact.error(solution, exact.solve_kkt(*system)) < 1e-14


@each_run
@pytest.mark.parametrize("exponent", [-200, 200])
def test_scaling_by_a_power_of_two_changes_nothing(method, engine, exponent):
    system = draw(10, 4)
    plain = abskkt.solve(*system, method=method, engine=engine)
    scaled = abskkt.solve(*(np.ldexp(a, exponent) for a in system), method=method, engine=engine)
    assert_allclose(np.r_[scaled.x, scaled.y], np.r_[plain.x, plain.y], atol=1e-13)


EDGES = sorted({symmetric.PANEL, householder.PANEL, blocked_huang.PANEL})
SIZES = [pytest.param(edge + k, marks=pytest.mark.slow) for edge in EDGES for k in (-1, 0, 1)]


@pytest.mark.parametrize("size", [50, *SIZES])
@pytest.mark.parametrize("definite", [False, True])
def test_either_side_of_every_block_boundary(size, definite, monkeypatch):
    monkeypatch.setattr(symmetric, "TAIL", symmetric.PANEL)  # small matrices get panels too
    for n, m in ((size, size), (2 * size, size), (size, 3)):
        system = draw(n, m, definite)
        for method, engine in RUNS:
            solution = abskkt.solve(*system, method=method, engine=engine)
            assert solution.rank == n + m
            assert residual_ratio(*system, solution) < threshold(method), (method, engine, n, m)


def strided(array):
    wide = np.zeros([2 * extent for extent in array.shape])
    view = wide[(slice(None, None, -2),) * array.ndim]
    view[...] = array
    return view


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


@each_run
@pytest.mark.parametrize("layout", [np.ascontiguousarray, np.asfortranarray, strided, read_only])
def test_any_layout_and_no_argument_is_changed(method, engine, layout):
    system = draw(40, 17)
    given = [layout(array.copy()) for array in system]
    solution = abskkt.solve(*given, method=method, engine=engine)
    assert residual_ratio(*system, solution) < threshold(method)
    assert all(map(np.array_equal, given, system))


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("method", ["impl.lu8", "impl.lu9"])
def test_implicit_lu_stops_only_at_an_exact_zero(method, engine):
    with pytest.raises(abskkt.BreakdownError, match="exact zero pivot at row 2 of A"):
        abskkt.solve(np.eye(2), [[1, 1], [2, 2]], [0, 0], [2, 4], method=method, engine=engine)
    A = [[1, 1], [1, 1 + 2 * EPS]]
    assert abskkt.solve(np.eye(2), A, [0, 0], [1, 1], method=method, engine=engine).rank == 4


@pytest.mark.parametrize("engine", ENGINES)
def test_range_space_alone_needs_a_regular_hessian(engine):
    system = [[0, 0], [0, 1]], [[1, 0]], [1, 2], [3]
    for method in set(METHODS) - {"range space"}:
        assert_allclose(abskkt.solve(*system, method=method, engine=engine).x, [3, 2])
    with pytest.raises(abskkt.BreakdownError, match="B is singular"):
        abskkt.solve(*system, method="range space", engine=engine)


@pytest.mark.parametrize("engine", ENGINES)
def test_modified_huang_finds_the_rank(engine):
    for problem, ranks in (
        (abskkt.generate("IR50", 320, 300, rank=200), [520]),
        (abskkt.generate("IDF2", 300, 150), range(6, 21)),
    ):
        solution = abskkt.solve(*arrays(problem), method="mod.huang", engine=engine)
        assert solution.rank in ranks
        assert residual_ratio(*arrays(problem), solution) < threshold("mod.huang")
    with pytest.raises(abskkt.IncompatibleError, match="constraints conflict"):
        abskkt.solve(np.eye(2), [[1, 1], [1, 1]], [0, 0], [2, 3], method="mod.huang", engine=engine)
    with pytest.raises(abskkt.IncompatibleError, match="no stationary point"):
        abskkt.solve([[1, 0], [0, 0]], [[1, 0]], [0, 1], [1], method="mod.huang", engine=engine)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("gap", "rank"), [(2.0**-40, 5), (2.0**-47, 4)])
def test_modified_huang_draws_the_line_at_1e_13(engine, gap, rank):
    options = {"method": "mod.huang", "engine": engine}
    A = [[1, 0, 0], [1, gap, 0]]
    assert abskkt.solve(np.eye(3), A, [0, 0, 0], [1, 1], **options).rank == rank
    B = np.diag([1, 1, 1, gap])
    assert abskkt.solve(B, [[1, 0, 0, 0]], [1, 1, 1, gap], [1], **options).rank == rank


@pytest.mark.parametrize("engine", ENGINES)
def test_modified_huang_needs_its_second_projection_of_the_rows_of_a(engine, monkeypatch):
    """Projected once, the sums of a Hilbert matrix's rows pass for new equations."""
    monkeypatch.setattr(blocked_huang, "PANEL", 3)  # inside one panel, QR does not project
    rows = 1 / (1 + np.add.outer(np.arange(8), np.arange(14)))
    A, x = np.vstack([rows, rows[:-1] + rows[1:]]), np.ones(14)
    found = abskkt.solve(np.eye(14), A, x, A @ x, method="mod.huang", engine=engine)
    assert found.rank == 14 + 8
    assert_allclose(found.x, x, atol=1e-4)


@pytest.mark.parametrize("engine", ENGINES)
def test_modified_huang_needs_its_second_projection_of_b(engine):
    """A row of HB is tiny here. Projected once, it is swamped by rounding errors."""
    problem = abskkt.generate("IR500R", 60, 20)
    found = abskkt.solve(*arrays(problem), method="mod.huang", engine=engine)
    f = np.r_[problem.b, problem.c]
    residual = problem.system.assemble() @ np.r_[found.x, found.y] - f
    assert np.abs(residual).max() < 1e-12 * np.abs(f).max()


@pytest.mark.parametrize("method", METHODS)
def test_factor_solves_one_right_hand_side_or_many(method):
    B, A, b, c = draw(30, 12)
    K, one = exact.assemble(B, A), abskkt.solve(B, A, b, c, method=method)
    factors = abskkt.factor(B, A, method=method)
    B[...], A[...] = 0, 0
    assert np.array_equal(factors.solve(b, c).x, one.x)
    for count in (1, 2, 40):
        f = np.random.default_rng(count).standard_normal((42, count))
        many = factors.solve(f[:30], f[30:])
        assert_allclose(np.vstack([many.x, many.y]), np.linalg.solve(K, f), atol=1e-12)


def test_the_paper_engine_says_that_it_cannot_factor():
    with pytest.raises(abskkt.InputError, match="engine='blocked'"):
        abskkt.factor(np.eye(2), [[1, 1]], method="impl.lu9", engine="paper")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"B": [[1, np.nan], [np.nan, 1]]}, "B has NaN at row 1, column 2"),
        ({"A": [[1, np.inf]]}, "A has an infinite value at row 1, column 2"),
        ({"c": [np.nan]}, "c has NaN"),
        ({"B": [[1, 2, 3], [2, 1, 0]]}, "square"),
        ({"B": [[1, 2], [3, 1]]}, r"not symmetric: entry \(1, 2\)"),
        ({"B": [[1, 2], [3]]}, "ragged"),
        ({"B": np.eye(2) * 1j}, "complex"),
        ({"A": [[1], [1]]}, "transposed"),
        ({"b": [1, 2, 3]}, "b has 3 entries, but must have 2"),
        ({"b": ["1", "2"]}, "real numbers"),
        ({"B": np.broadcast_to(0.0, (10**6, 10**6))}, "limit is 40,000"),
        ({"method": "impl.lu7"}, "did you mean 'impl.lu"),
        ({"engine": "block"}, "did you mean 'blocked'"),
        ({"tolerance": -1}, "tolerance"),
        ({"C": np.eye(2)}, "C has shape .* must be 1 × 1"),
        ({"C": np.nan}, "C has NaN"),
        ({"A": np.eye(2), "c": [1, 2], "C": [[1, 2], [0, 1]]}, "C is not symmetric"),
        ({"B": sparse.csr_array([[1, 2], [3, 1]])}, r"not symmetric: entry \(1, 2\)"),
        ({"B": sparse.csr_array([[1, np.inf], [0, 1]])}, "infinite value at row 1, column 2"),
        ({"B": sparse.csr_array(np.eye(2) * 1j)}, "complex"),
        ({"B": sparse.coo_array((10**7, 10**7))}, "sparse system is 5,000,000"),
        ({"method": "impl.lu9", "C": 1}, "zero lower right block"),
        ({"method": "lu lapack", "least_squares": True}, "only auto"),
    ],
)
def test_bad_input_names_its_cause(change, cause):
    arguments = {"B": np.eye(2), "A": [[1, 1]], "b": [1, 2], "c": [3]} | change
    with pytest.raises(ValueError, match=cause) as caught:
        abskkt.solve(**arguments)
    assert isinstance(caught.value, abskkt.InputError)


@each_run
@pytest.mark.parametrize("m", [2, 5])
def test_a_lower_right_block_is_taken_or_refused(method, engine, m):
    rng = np.random.default_rng(m)
    B, A, C = (rng.integers(-9, 10, shape).astype(float) for shape in ((3, 3), (m, 3), (m, m)))
    system, options = (B + B.T, A, np.ones(3), np.ones(m)), {"method": method, "engine": engine}
    if method in ("lu lapack", "range space", "auto", "quick"):
        truth = exact.any_solution(exact.assemble(B + B.T, A, C + C.T), np.ones(3 + m))
        assert exact.error(abskkt.solve(*system, C=C + C.T, **options), truth) < 1e-12
    else:
        with pytest.raises(abskkt.InputError, match="cannot take this system"):
            abskkt.solve(*system, C=C + C.T, **options)


def test_the_papers_methods_need_the_dense_form():
    B, ones = sparse.identity(50_000, format="csr"), np.ones(50_000)
    with pytest.raises(abskkt.InputError, match="needs the dense form"):
        abskkt.solve(B, None, ones, None, method="impl.lu9")
    assert abskkt.solve(B[:9, :9], None, ones[:9], None, method="impl.lu9").x.tolist() == [1] * 9


def traced_peak(run):
    tracemalloc.start()
    try:
        run()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.slow
@each_run
@pytest.mark.parametrize(("n", "m"), [(1000, 900), (1200, 600), (1500, 200)])
def test_a_method_states_the_memory_that_it_takes(method, engine, n, m):
    problem, chosen = abskkt.generate("RR100", n, m), METHODS[method].given(engine=engine)
    system = make_system(problem.B, problem.A * 2.0 ** (np.arange(m)[:, None] % 9))
    peak = traced_peak(lambda: chosen.solve(system, make_request(n, m, problem.b, problem.c)))
    assert peak <= chosen.memory(system.shape) <= 3 * peak
    if chosen.keeps_factors:
        request = make_request(n, m, problem.b, problem.c)
        peak = traced_peak(lambda: chosen.factor(system, keep=True).answer(request))
        assert peak <= chosen.memory(system.shape, keep=True) <= 3 * peak
