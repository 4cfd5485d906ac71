"""Which variables of a saved workspace are the problem."""

import numpy as np
import pytest
from scipy.io import savemat

from abskkt.errors import InputError
from abskkt.files import read_parts, read_problem
from support.forms import A, B, K, b, c, f, is_right

BLOCKS = {"B": B, "A": A, "b": b, "c": c}
PROGRAM = {"H": B, "f": np.negative(b), "Aeq": A, "beq": c}


def saved(path, **variables):
    savemat(path / "p.mat", variables)
    return path / "p.mat"


@pytest.mark.parametrize("problem", [BLOCKS, PROGRAM, {"K": K, "rhs": f, "n": 3}])
def test_loose_arrays_come_before_a_struct(tmp_path, problem):
    assert is_right(read_problem(saved(tmp_path, model=problem)))
    found = read_problem(saved(tmp_path, **problem, old=BLOCKS | {"c": [9.0]}))
    assert is_right(found) and found.warnings == ("ignored old",)


def test_a_variable_that_a_field_hides_is_named(tmp_path):
    found = read_problem(saved(tmp_path, model=BLOCKS, c=[9.0]))
    assert is_right(found) and found.warnings == ("ignored c outside model",)


def test_a_struct_may_hold_one_part(tmp_path):
    savemat(sides := tmp_path / "sides.mat", {"sides": {"b": b, "c": c}})
    path = saved(tmp_path, B=B, A=A)
    assert is_right(read_parts(hessian=path, constraints=path, b=sides, c=sides))


def test_as_many_constraints_as_unknowns_are_no_whole_K(tmp_path):
    with pytest.raises(InputError, match=r"\bc\b"):
        read_problem(saved(tmp_path, B=B, A=np.eye(3), b=b))


@pytest.mark.parametrize(
    "variables",
    [
        {"A": np.eye(3), "b": b, "c": b},
        {"A": A, "b": b},
        {"A": np.ones((3, 3, 3)), "b": b},
        {"options": {"tolerance": 1}, "scale": 2},
    ],
)
def test_a_missing_B_is_named(tmp_path, variables):
    with pytest.raises(InputError, match="it has no B"):
        read_problem(saved(tmp_path, **variables))


@pytest.mark.parametrize("compressed", [False, True])
def test_a_struct_within_structs(tmp_path, compressed):
    run = {"options": {"tolerance": 1}, "data": {"name": "mine", "model": BLOCKS}}
    run["history"] = np.zeros(2, [("b", float)])
    savemat(tmp_path / "p.mat", {"run": run}, do_compression=compressed)
    assert is_right(read_problem(tmp_path / "p.mat"))
    with pytest.raises(InputError, match=r"both run\.old and run\.new"):
        read_problem(saved(tmp_path, run={"old": BLOCKS, "new": BLOCKS}))


def test_only_so_many_inner_structs_are_searched(tmp_path, monkeypatch):
    monkeypatch.setattr("abskkt.files.variables._MAX_NESTED", 1)
    with pytest.raises(InputError, match="struct"):
        read_problem(saved(tmp_path, run={"data": {"model": BLOCKS}}))


@pytest.mark.parametrize("triangle", [np.array, np.triu])
@pytest.mark.parametrize("names", [("h_u", "x_l", "x_u", "h_l"), ("h", "x_lb", "x_ub")])
def test_the_layouts_of_piqp(tmp_path, names, triangle):
    free = np.full(3, np.inf)
    program = {"P": triangle(B), "c": np.negative(b), "A": A, "b": c, "G": np.zeros((0, 3))}
    program |= dict(zip(names, ([], -free, free, []), strict=False))
    problem = read_problem(saved(tmp_path, **program))
    assert is_right(problem) and len(problem.warnings) == (triangle is np.triu)
    program |= {"G": A} | dict(zip(names, ([1.0], [0, -1e30, -1e30], free, [-1e30]), strict=False))
    with pytest.raises(InputError, match="1 inequality and bounds on 1 variable"):
        read_problem(saved(tmp_path, **program))
