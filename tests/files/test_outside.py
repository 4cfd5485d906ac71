"""Files from other projects, found through ABSKKT_TEST_DATA."""

import csv
import os
import tracemalloc
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from scipy import sparse
from scipy.io import mmread

import abskkt
from abskkt.errors import InputError
from abskkt.files import read_array, read_problem, read_whole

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


@pytest.mark.parametrize("name", ["AUG2DC", "CONT-200"])
def test_large_programs_stay_sparse(name: str) -> None:
    tracemalloc.start()
    try:
        problem = read_problem(DATA / "maros-meszaros" / f"{name}.mat", equalities_only=True)
        assert tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()
    assert problem.system.n > 20_000


def test_interior_point_systems_are_split_as_their_solver_split_them() -> None:
    rows = list(csv.DictReader((DATA / "interior-point" / "index.csv").read_text().splitlines()))
    assert rows
    for row in rows:
        kkt, rhs = (DATA / "interior-point" / row["name"] / f for f in ("K.mtx.gz", "rhs.txt"))
        for n in (None, int(row["n"])):
            problem = read_whole(kkt=kkt, rhs=rhs, n=n)
            assert (problem.system.n, problem.system.m) == (int(row["n"]), int(row["m"]))
            assert (problem.system.assemble() != mmread(kkt)).nnz == 0
            assert np.array_equal(np.hstack([problem.b, problem.c]), np.loadtxt(rhs))


def test_awkward_files(run: Any, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(DATA / "awkward-files")
    *clear, numbered, reordered = Path("commands.txt").read_text().splitlines()
    for line in clear:
        if "v73" in line and not find_spec("h5py"):
            continue
        answer = list(map(float, run(f"solve {line} -o -").out.split()))
        assert answer == pytest.approx([1, 2, 3, 2], rel=1e-14), line
    assert "may be a header" in run(f"solve {numbered} -o -").err
    matched = run(f"solve {reordered} -o -")  # its B has the order v, u, w
    assert matched.out.split() == ["2.0", "1.0", "3.0", "2.0"] and "by name" in matched.err


@pytest.mark.parametrize("name", ["excel", "gzipped", "notepad", "collection.mat", "program.qps"])
def test_other_forms(run: Any, name: str) -> None:
    answer = run(f"solve {DATA / 'other-forms' / name} -o -").out.split()
    assert list(map(float, answer)) == pytest.approx([1, 2, 3, 2], rel=1e-14)


def test_labelled_tables() -> None:
    folders = sorted((DATA / "labelled-tables").iterdir())
    assert folders
    for folder in folders:
        problem = read_problem(folder)
        if folder.name.startswith("doubtful"):
            assert "labels do not match" in problem.warnings[0], folder
        else:
            assert solved(problem) == pytest.approx([1, 2, 3, 4, 5]), folder


def test_mps_files() -> None:
    paths = sorted((DATA / "mps").iterdir())
    assert paths
    for path in paths:
        if path.name.startswith(("bad", "doubtful")):
            with pytest.raises(InputError, match=r"line \d+: "):
                read_problem(path)
        else:
            assert solved(read_problem(path)) == pytest.approx([1, 2, 3]), path


def solved(problem: Any) -> list[float]:
    solution = abskkt.solve(problem.B, problem.A, problem.b, problem.c)
    return [*solution.x, *solution.y]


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
