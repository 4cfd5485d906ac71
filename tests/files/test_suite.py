"""Writing the problems of an own family."""

import numpy as np
import pytest
from scipy import sparse

from abskkt.files import read_problem
from abskkt.files.suite import write_suite
from abskkt.problems.spec import make_spec


def banded(n, m, rng, source=""):
    return sparse.csr_array(sparse.identity(n)), sparse.csr_array(sparse.eye(m, n))


@pytest.mark.parametrize("name", ["p.npz", "p.mat"])
def test_a_large_sparse_family_is_written(tmp_path, name):
    (path,) = write_suite([make_spec(banded, n=100_000, m=3)], tmp_path / name, None)
    problem = read_problem(path)
    assert problem.B.nnz == 100_000 and np.array_equal(problem.c, problem.x[:3])


def test_a_sparse_family_is_not_blown_up_to_fit_version_1(tmp_path):
    (path,) = write_suite([make_spec(banded, n=4000, m=3)], tmp_path / "p.npz", None)
    assert path.stat().st_size < 10**6 and read_problem(path).B.nnz == 4000


@pytest.mark.parametrize("kind", ["npz", "mtx"])
def test_any_value_gives_a_file_of_its_own(tmp_path, kind):
    values = ["data/a.mtx", "../a", "a\\b:c", "a/b", "a%2Fb", "A", "a", "é" * 300, "é" * 301]
    specs = [make_spec(banded, n=2, m=1, parameters={"source": value}) for value in values]
    paths = list(write_suite(specs, tmp_path / "out", kind))
    assert {path.parent for path in paths} == {tmp_path / "out"}
    assert len({path.name.casefold() for path in paths}) == len(values)
    assert [dict(read_problem(path).spec.parameters)["source"] for path in paths] == values
