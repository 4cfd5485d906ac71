"""Files from other projects, found through ABSKKT_TEST_DATA."""

import os
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.io import mmread

import abskkt
from abskkt.errors import InputError
from abskkt.files import read_array, read_problem

DATA = Path(os.environ.get("ABSKKT_TEST_DATA", ""))
pytestmark = pytest.mark.skipif(
    not os.environ.get("ABSKKT_TEST_DATA"),
    reason="ABSKKT_TEST_DATA does not name the folder of outside data",
)
OPTIMA = {"HS51": 0, "HS52": 5.3266476, "GENHS28": 0.92717369, "DPKLO1": 0.37009622}
OPTIMA |= {"AUG3DC": 771.26244, "AUG3D": 554.06773}


@pytest.mark.parametrize("name", OPTIMA)
def test_programs_have_their_published_optima(name: str) -> None:
    problem = read_problem(DATA / "maros-meszaros" / f"{name}.mat")
    solution = abskkt.solve(problem.B, problem.A, problem.b, problem.c)
    assert solution.minimizer
    assert (solution.inertia.zero > 0) == (name == "AUG3D")
    x = solution.x
    objective = x @ (problem.B @ x) / 2 - problem.b @ x + problem.objective_constant
    assert objective == pytest.approx(OPTIMA[name], rel=1e-7, abs=1e-12)
    assert problem.warnings == ()


def test_hs21_is_refused() -> None:
    with pytest.raises(InputError, match="1 inequality and bounds on 2 variables"):
        read_problem(DATA / "maros-meszaros" / "HS21.mat")


def test_matrix_market_files_are_read_as_scipy_reads_them() -> None:
    paths = sorted((DATA / "matrix-market").glob("*.mtx"))
    assert paths
    for path in paths:
        if "complex" in path.name:
            with pytest.raises(InputError, match="it is complex"):
                read_array(path)
        elif "vector" in path.name:
            assert read_array(path).ravel().tolist() == [101, 202, 0, 404]
        else:
            assert np.array_equal(read_array(path), sparse.coo_array(mmread(path)).toarray()), path
