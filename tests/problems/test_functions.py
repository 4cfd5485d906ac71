"""Families that a function makes: `randsvd`, and a user's own."""

import tracemalloc
from functools import partial

import numpy as np
import pytest
from scipy import sparse

import abskkt
from abskkt.files.layout import parse_spec
from abskkt.problems import families
from abskkt.problems.parameters import spelled
from abskkt.problems.spec_file import read_spec_file
from support import exact


def graded(n, m, rng, decades=1):
    return np.diag(np.logspace(0, -decades, n)), rng.standard_normal((m, n))


@pytest.mark.parametrize("definite", [False, True])
def test_randsvd_has_the_singular_values_that_were_asked_for(definite):
    chosen = {"cond_A": 1e4, "cond_B": 1e6, "definite": definite, "C": 0.5, "scale": 8}
    p = abskkt.generate("randsvd", 7, 5, parameters=chosen)
    assert np.linalg.svd(p.A)[1] == pytest.approx(8 * np.logspace(0, -4, 5))
    assert np.linalg.svd(p.B)[1] == pytest.approx(8 * np.logspace(0, -6, 7))
    assert (np.linalg.eigvalsh(p.B) > 0).sum() == (7 if definite else 3)
    assert np.linalg.eigvalsh(p.C)[[0, -1]] == pytest.approx([0.4, 4]) and p.C.all()


def test_the_defaults_of_randsvd_and_its_seeds():
    p, same, other = (abskkt.generate("RandSVD", 6, 3, seed=seed) for seed in (0, 0, 1))
    assert p.C is None and [np.linalg.cond(p.A), np.linalg.cond(p.B)] == pytest.approx([10, 10])
    assert np.array_equal(p.A, same.A) and not np.allclose(p.A, other.A)


@pytest.mark.parametrize("store", [np.asarray, sparse.csr_array, sparse.coo_matrix])
@pytest.mark.parametrize("m", [0, 1, 4])
def test_b_and_c_are_correctly_rounded(store, m):
    def wide(n, m, rng):
        B, A, C = (
            rng.standard_normal(shape) * 10.0 ** rng.integers(-9, 9, shape)
            for shape in [(n, n), (m, n), (m, m)]
        )
        return store(B + B.T), store(A), store(C + C.T)

    p = abskkt.generate(wide, 6, m)
    assert sparse.issparse(p.B) == (store is not np.asarray)
    K, z = exact.rational(p.system.dense().assemble()), exact.rational(np.r_[p.x, p.y])
    assert [*p.b, *p.c] == [float(value) for value in K @ z]


def test_a_function_gets_the_seed_and_the_parameters():
    p = abskkt.generate(graded, 4, 2, seed=5, parameters={"decades": np.int64(3)})
    assert p.name == "graded" and p.B[3, 3] == pytest.approx(1e-3)
    assert np.array_equal(p.A, np.random.default_rng(5).standard_normal((2, 4)))
    assert np.array_equal(abskkt.generate(partial(graded, decades=3), 4, 2, seed=5).b, p.b)


def test_a_problem_shares_nothing_with_the_function():
    B = np.eye(2)
    p = abskkt.generate(lambda n, m, rng: (B, np.ones((1, 2), np.float32)), 2, 1)
    B[0, 0] = 7
    assert p.B[0, 0] == 1 and np.finfo(float).eps == p.system.rounding.A


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda n, m, rng: 1 / 0, r"n=3 m=2 seed=0: .*ZeroDivisionError.*test_functions.py, line"),
        (lambda n, m, rng: exit(4), "SystemExit"),
        (lambda n, m, rng: None, "returned None"),
        (lambda n, m, rng: np.eye(3), "returned one ndarray"),
        (lambda n, m, rng: [1] * 4, "returned 4 values"),
        (lambda n, m, rng: (np.eye(2), np.eye(2)), r"B has shape \(2, 2\), but must .*\(3, 3\)"),
        (lambda n, m, rng: (np.eye(3), np.eye(3)), r"A has shape \(3, 3\), but must .*\(2, 3\)"),
        (lambda n, m, rng: (np.eye(3), np.eye(3, 2)), "transposed"),
        (lambda n, m, rng: (rng.random((3, 3)), np.eye(2, 3)), "B is not symmetric"),
        (lambda n, m, rng: (np.eye(3), np.full((2, 3), np.nan)), "lambda n=3.* A"),
        (lambda n, m, rng: (np.eye(3) * 1e291, np.eye(2, 3)), "B has an entry over"),
        (lambda n, m: None, "must take n, m and rng"),
        (lambda n, m, rng, k: None, "needs its parameter k"),
    ],
)
def test_a_function_that_fails_is_named_with_the_cause(function, cause):
    with pytest.raises(abskkt.InputError, match=cause) as caught:
        abskkt.generate(function, 3, 2)
    assert "lambda" in str(caught.value)


@pytest.mark.parametrize(
    ("matrix", "keywords", "cause"),
    [
        (graded, {"parameters": {"decade": 1}}, "of graded 'decade'; did you mean 'decades'"),
        (graded, {"parameters": {"decades": [1]}}, "must be a finite number"),
        (graded, {"parameters": {"n": 1}}, "abskkt supplies it"),
        (graded, {"i4": 3}, "i4 has no effect on graded"),
        ("randsvd", {"parameters": {"kappa": 1}}, "unknown parameter of randsvd"),
        ("randsvd", {"parameters": {"cond_A": 0.5}}, "cond_A must be a number from 1"),
        ("randsvd", {"parameters": {"scale": 0}}, "scale must be"),
        ("randsvd", {"parameters": {"definite": "no"}}, "true or false"),
        ("IR500", {"parameters": {"cond_A": 2}}, "IR500 has no parameters"),
    ],
)
def test_a_bad_parameter_is_named(matrix, keywords, cause):
    with pytest.raises(abskkt.InputError, match=cause):
        abskkt.generate(matrix, 3, 2, **keywords)


def test_the_parameters_of_a_spec_make_a_grid(tmp_path):
    path = tmp_path / "grid.toml"
    path.write_text(
        'parameters = { definite = true, cond_A = 5 }\n[[problem]]\nmatrix = "randsvd"\n'
        "shape = [4, 2]\n[problem.parameters]\ncond_A = [100, 1e6]\n"
    )
    assert [entry.spec.name for entry in read_spec_file(path)] == [
        f"randsvd n=4 m=2 cond_A={value} definite=true" for value in ("100", "1e6")
    ]


@pytest.mark.parametrize("value", [1e6, 1e-7, 100.0, 0.1 + 0.2, 2.0**60, 2.0**-60, 1234567.0, 0.0])
def test_a_spelled_value_is_read_back_whole(value):
    assert float(spelled(value)) == value


def test_functions_of_one_name_are_different_families():
    def randsvd(n, m, rng):
        return graded(n, m, rng)

    functions = [partial(graded, decades=1), partial(graded, decades=2), randsvd, "randsvd"]
    problems = [abskkt.generate(each, 4, 2) for each in functions]
    rows = abskkt.compare(problems, "auto", seeds=2).rows
    assert [row["matrix"] for row in rows[::2]] == ["graded", "graded_2", "own_randsvd", "randsvd"]
    assert [row["seed"] for row in rows] == [0, 1] * 4


@pytest.mark.parametrize("stored", [{"matrix": "randsvd"}, {"matrix": "graded", "own": True}])
def test_the_spec_that_a_problem_file_stores(stored):
    stored = stored | {"n": 4, "m": 2, "seed": 3, "parameters": {"cond_A": 100.0}}
    spec = parse_spec(stored)
    assert spec.as_dict() == stored and spec.function is None


def test_randsvd_asks_for_the_memory_that_it_takes(monkeypatch):
    asked = []
    monkeypatch.setattr(families, "require_memory", lambda needed, what: asked.append(needed))
    tracemalloc.start()
    abskkt.generate("randsvd", 300, 300, parameters={"C": 1})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak <= asked[0]
