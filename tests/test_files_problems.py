"""Whole problems: containers, folders, a whole K and quadratic programs."""

from pathlib import Path
from typing import Any

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

from abskkt.errors import InputError
from abskkt.files import input_files, read_array, read_parts, read_problem, read_whole
from abskkt.problems.problem import Problem

B, A, b, c = [[2.0, 1], [1, 3]], [[1.0, -1]], [4.0, 5], [6.0]
ARRAYS: dict[str, Any] = {"B": B, "A": A, "b": b, "c": c}
K, f = np.array([[2.0, 1, 1], [1, 3, -1], [1, -1, 0]]), [4.0, 5, 6]


def assert_is_the_problem(problem: Problem) -> None:
    assert [getattr(problem, key).tolist() for key in "BAbc"] == [B, A, b, c]


def saved(path: Path, **arrays: Any) -> Path:
    with path.open("wb") as file:
        if path.suffix.lower() == ".mat":
            savemat(file, arrays, do_compression=True)
        else:
            np.savez_compressed(file, **arrays)
    return path


@pytest.mark.parametrize("name", ["mine.npz", "mine.NPZ", "mine.mat", "mine.MAT"])
def test_one_file(tmp_path: Path, name: str) -> None:
    path = saved(tmp_path / name, **ARRAYS)
    problem = read_problem(path)
    assert_is_the_problem(problem)
    assert (problem.name, problem.x, problem.warnings) == ("mine", None, ())
    assert_is_the_problem(read_parts(hessian=path, constraints=path, b=path, c=path))
    assert input_files(path) == [path]


@pytest.mark.parametrize("version", ["4", "5"])
def test_sparse_and_integer_matlab_variables(tmp_path: Path, version: str) -> None:
    arrays = {"B": sparse.csc_array(B), "A": np.int16(A), "b": np.uint8(b), "c": np.float32(c)}
    savemat(tmp_path / "p.mat", arrays, format=version)
    assert_is_the_problem(read_problem(tmp_path / "p.mat"))


@pytest.mark.parametrize("layout", ["csr", "csc", "coo"])
def test_scipy_sparse_files(tmp_path: Path, layout: str) -> None:
    sparse.save_npz(tmp_path / "a.npz", sparse.coo_array(K[:2]).asformat(layout))
    assert np.array_equal(read_array(tmp_path / "a.npz"), K[:2])


def test_misnamed_constraints_are_not_dropped_silently(tmp_path: Path) -> None:
    problem = read_problem(saved(tmp_path / "p.mat", B=B, b=b, Aeq=A, beq=c, options={"a": 1}))
    assert problem.A.shape == (0, 2)
    assert problem.warnings == ("ignored Aeq, beq, options",)


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"b": None}, "has no b"),
        ({"c": None}, "A but no c"),
        ({"A": None}, "c but no A"),
        ({"hessian": B}, "both B and hessian"),
        ({"B": [[1, 2], [0, 1]]}, "variable B: B is not symmetric"),
        ({"B": np.array(B) * 1j}, "variable B: it is complex"),
        ({"B": np.array([1, "a"], dtype=object)}, "variable B: .*(pickled|cell array)"),
        ({"A": [[1], [2]]}, "variable A: .*transposed"),
        ({"A": [[1, np.nan]]}, "variable A: A has NaN at row 1, column 2"),
        ({"b": B}, "variable b: .*one right-hand side"),
        ({"c": "6"}, "variable c: it holds text"),
        ({"format_version": 2}, "version 2.*newer"),
        ({"spec": '{"matrix": "IR50", "n": 9, "m": 1}'}, "spec has n = 9"),
        ({"spec": "["}, "variable spec: it is not JSON"),
    ],
)
def test_bad_variables(tmp_path: Path, suffix: str, changes: dict[str, Any], message: str) -> None:
    arrays = {key: value for key, value in (ARRAYS | changes).items() if value is not None}
    with pytest.raises(InputError, match=rf"p\{suffix}: .*{message}"):
        read_problem(saved(tmp_path / f"p{suffix}", **arrays))


def test_a_folder_of_mixed_formats(tmp_path: Path) -> None:
    np.save(tmp_path / "Hessian.npy", np.array(B, dtype=">f8"))
    saved(tmp_path / "A.mat", anything=A)
    (tmp_path / "b.TXT").write_text("4 5")
    (tmp_path / "c.csv").write_text("6")
    (tmp_path / "notes.txt").write_text("mine")
    assert_is_the_problem(read_problem(tmp_path))
    assert {path.name for path in input_files(tmp_path)} == {
        "Hessian.npy",
        "A.mat",
        "b.TXT",
        "c.csv",
    }


def test_a_whole_system(tmp_path: Path) -> None:
    both, augmented = saved(tmp_path / "k.npz", K=K, rhs=f), tmp_path / "k.csv"
    np.savetxt(augmented, np.column_stack([K, f]), delimiter=",")
    assert_is_the_problem(read_whole(kkt=both, rhs=both, n=2))
    for path in (both, augmented):
        assert_is_the_problem(read_problem(path, n=2))
        for n, message in ((None, "--n"), (1, "lower right block"), (4, "out of range")):
            with pytest.raises(InputError, match=message):
                read_problem(path, n=n)
    with pytest.raises(InputError, match="K is not symmetric; it looks like one triangle"):
        read_problem(saved(both, K=np.tril(K), f=f), n=2)


def program(path: Path, rows: Any, lower: list[float], upper: list[float]) -> Path:
    return saved(path, P=B, q=-np.int8(b), r=np.uint8(7), A=rows, l=lower, u=upper)


def test_a_program_with_free_rows(tmp_path: Path) -> None:
    rows = sparse.csc_array([[1.0, 1], *A])
    problem = read_problem(program(tmp_path / "qp.mat", rows, [-1e20, 6], [np.inf, 6]))
    assert_is_the_problem(problem)
    assert (problem.objective_constant, problem.warnings) == (7, ())


def test_inequalities_are_counted_or_dropped(tmp_path: Path) -> None:
    rows = [*A, [1, 1], [1, 0], [0, 1]]
    path = program(tmp_path / "qp.mat", rows, [6, 0, 0, -1e20], [6, 1e20, 1, 1e20])
    with pytest.raises(
        InputError, match=r"1 inequality and bounds on 1 variable.*--equalities-only"
    ):
        read_problem(path)
    problem = read_problem(path, equalities_only=True)
    assert_is_the_problem(problem)
    assert "1 inequality" in problem.warnings[0]
    with pytest.raises(InputError, match="2 inequalities, so"):
        read_problem(program(path, rows[:3], [6, 0, 0], [6, 1, 1]))
    with pytest.raises(InputError, match="row 1 can never hold"):
        read_problem(program(path, A, [2], [1]), equalities_only=True)
