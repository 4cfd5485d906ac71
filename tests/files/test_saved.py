"""One system, saved as pandas and NumPy save it, is read rightly or with a word of doubt."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest

from abskkt.errors import InputError
from abskkt.files import read_problem
from abskkt.problems.problem import Problem

ARRAYS = {
    "hessian": [[2, 1, 0], [1, 3, 0], [0, 0, 4]],
    "constraints": [[1, 0, 1]],
    "b": [6, 7, 14],
    "c": [4],
}


def named(array: Any) -> pd.DataFrame:
    return pd.DataFrame(array).rename(index="r{}".format, columns="x{}".format)


WRITERS: dict[str, Callable[[Any], str]] = {
    "csv": lambda array: pd.DataFrame(array).to_csv(),
    "no index": lambda array: pd.DataFrame(array).to_csv(index=False),
    "no header": lambda array: pd.DataFrame(array).to_csv(header=False, sep="\t"),
    "spaces": lambda array: pd.DataFrame(array).to_csv(sep=" "),
    "spaces, no index": lambda array: pd.DataFrame(array).to_csv(sep=" ", index=False),
    "tabs": lambda array: pd.DataFrame(array).to_csv(sep="\t"),
    "German": lambda array: pd.DataFrame(array).to_csv(sep=";", decimal=","),
    "printed frame": lambda array: pd.DataFrame(array).to_string(),
    "named": lambda array: named(array).to_csv(),
    "named, spaces": lambda array: named(array).to_csv(sep=" "),
    "named rows": lambda array: pd.DataFrame(array).rename(index="r{}".format).to_csv(sep=" "),
    "named columns": lambda array: named(array).reset_index(drop=True).to_csv(sep=" "),
    "named index": lambda array: named(array).reset_index(drop=True).to_csv(index_label="id"),
    "printed": str,
    "repr": repr,
    "list": lambda array: str(array.tolist()),
}


def read(folder: Path, **changes: str) -> Problem:
    for name, array in ARRAYS.items():
        plain = pd.DataFrame(array).to_csv(index=False, header=False)
        (folder / f"{name}.txt").write_text(changes.get(name, plain))
    return read_problem(folder)


def arrays_of(problem: Problem) -> list[Any]:
    return [getattr(problem, key).tolist() for key in "BAbc"]


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("kind", [int, float])
def test_all_files_from_one_writer(tmp_path: Path, writer: str, kind: type) -> None:
    texts = {name: WRITERS[writer](np.array(array, kind)) for name, array in ARRAYS.items()}
    assert arrays_of(read(tmp_path, **texts)) == list(ARRAYS.values())


def test_a_header_that_the_sizes_cannot_expose_is_doubted(tmp_path: Path) -> None:
    problem = read(tmp_path, constraints="0,1,2\n1,0,1\n", c="0\n4\n")
    assert problem.A.tolist() == [[0, 1, 2], [1, 0, 1]]
    assert "may be a header" in problem.warnings[0]
    assert read(tmp_path, constraints="0,1,2\n1,0,1\n", c="5\n4\n").warnings == ()
    assert read(tmp_path, constraints="0,1,2\n1.0,0.0,1.0\n", c="0\n4.0\n").c.tolist() == [4]


@pytest.mark.parametrize("b", ["0\n6\n7\n14\n", "1 4\n2 5\n3 6\n", "0,5\n1,5\n2,5\n"])
def test_a_misfit_is_not_explained_away(tmp_path: Path, b: str) -> None:
    with pytest.raises(InputError, match="b must be a vector of 3"):
        read(tmp_path, b=b)


@pytest.mark.parametrize(
    ("changes", "name", "expected"),
    [
        (
            {"hessian": ",v,u,w\nv,3,1,0\nu,1,2,0\nw,0,0,4\n", "constraints": "u,v,w\n1,0,1\n"},
            "A",
            [[0, 1, 1]],
        ),
        ({"hessian": "u,v,w\n2,1,0\n1,3,0\n0,0,4\n", "b": "v,7\nu,6\nw,14\n"}, "b", [6, 7, 14]),
        ({"hessian": ",v,u,w\nu,1,2,0\nv,3,1,0\nw,0,0,4\n"}, "B", ARRAYS["hessian"]),
        ({"constraints": ",0,1,2\n0,1,0,1\n", "b": ",0\n2,14\n1,7\n0,6\n"}, "b", [6, 7, 14]),
        ({"constraints": "p,1,0,1\nq,0,1,0\n", "c": "q,2\np,4\n"}, "c", [4, 2]),
    ],
)
def test_labels_in_another_order_are_matched(
    tmp_path: Path, changes: dict[str, str], name: str, expected: object
) -> None:
    problem = read(tmp_path, **changes)
    assert getattr(problem, name).tolist() == expected
    assert "matched by name" in problem.warnings[0]


@pytest.mark.parametrize(
    "changes",
    [
        {"hessian": "1 1 2\n1 2 3\n2 3 4\n"},
        {"constraints": "1 1 2.5\n2 3 1\n", "c": "1\n2\n"},
        {"constraints": "0,0,1\n1,2,1\n", "c": "1\n2\n"},
        {"constraints": "i,j,value\n1,3,5\n"},
    ],
)
def test_triplets_do_not_pass_unremarked(tmp_path: Path, changes: dict[str, str]) -> None:
    assert "i j value" in read(tmp_path, **changes).warnings[0]


def test_triplets_that_do_not_fit_are_named(tmp_path: Path) -> None:
    with pytest.raises(InputError, match="i j value"):
        read(tmp_path, hessian="1 1 2\n1 2 1\n2 1 1\n2 2 3\n3 3 4\n")
    with pytest.raises(InputError, match="i j value"):
        read(tmp_path, constraints="1 1 1\n1 3 1\n")
    with pytest.raises(InputError, match="i j value"):
        read(tmp_path, hessian="1 1 2\n2 2 3\n3 3 4\n")


HESSIAN = ",u,v,w\nu,2,1,0\nv,1,3,0\nw,0,0,4\n"


@pytest.mark.parametrize(
    ("changes", "labels"),
    [
        ({"constraints": "p,1,0,1\nq,0,1,0\n", "c": "q,2\np,4\n"}, ("p", "q")),
        ({"constraints": "1,0,1\n0,1,0\n", "c": "p,q\n4,2\n"}, ("p", "q")),
        ({"constraints": "budget,1,0,1\n"}, ("budget",)),
        ({"constraints": ",u,v,w\n0,1,0,1\n"}, None),
        ({}, None),
    ],
)
def test_the_rows_of_A_keep_their_labels(tmp_path, changes, labels):
    assert read(tmp_path, **changes).constraint_labels == labels


def test_the_rows_of_a_whole_K_keep_their_labels(tmp_path):
    (tmp_path / "k.csv").write_text(",u,v,cap,f\nu,2,1,1,7\nv,1,3,1,10\ncap,1,1,0,3\n")
    assert read_problem(tmp_path / "k.csv").constraint_labels == ("cap",)


@pytest.mark.parametrize(
    "constraints",
    [
        "|    | w | u | v |\n|:---|--:|--:|--:|\n| r | 1 | 1 | 0 |\n",
        "w | u | v\n--- | --- | ---\nTrue | TRUE | false\n",
        "# w,u,v\n1,1,0\n",
        "# w u v\n1 1 0\n",
        "# w, u, v\n1 1 0\n",
        "w,u,v # the order of the shop\n1,1,0\n",
        '"w" "u" "v"\n"r" 1 1 0\n',
        "w\tu\tv\nr\t1\t1\t0\n",
        "Year,2024\n,w,u,v\nr,1,1,0\n",
        ",w,u,v\n,t,kg,t\ntotal,1,1,0\n",
        "notes,w,u,v,\nagreed,1,1,0,r\n",
        ",w,u,v,active\nr,1,1,0,True\n",
        ',w,note,u,v\nr,1,"two\nlines",1,0\n',
        'the "big model\nw,u,v\n1,1,0\n',
        "   W W  U U  V V\nr    1    1    0\n",
    ],
)
def test_headers_of_other_writers(tmp_path, constraints):
    spaced = ",u u,v v,w w\nu u,2,1,0\nv v,1,3,0\nw w,0,0,4\n"
    problem = read(
        tmp_path, hessian=spaced if "W W" in constraints else HESSIAN, constraints=constraints
    )
    assert problem.A.tolist() == ARRAYS["constraints"]
    assert problem.warnings[-1].endswith("columns of constraints.txt to the rows of hessian.txt")


def test_labels_may_stand_to_the_right(tmp_path):
    assert read(tmp_path, hessian=HESSIAN, b="b,name\n14,w\n6,u\n7,v\n").b.tolist() == ARRAYS["b"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"hessian": HESSIAN, "b": "p,6\nq,7\nr,14\n"}, "the rows of b.txt have 'p'"),
        ({"b": "6\n# 9\n7\n14\n"}, "line 2 (# 9) holds numbers"),
        ({"b": "u,6\n# old,9\nv,7\nw,14\n"}, "line 2 (# old,9) holds numbers"),
        ({"b": "u,6\n#v,7\nw,14\n"}, "line 2 (#v,7) was read as a row"),
        ({"b": "Year,2024\n,b\nu,6\nv,7\nw,14\n"}, "line 1 (Year,2024) holds numbers"),
        ({"b": "Costs for 2024\nu 6\nv 7\nw 14\n"}, "holds numbers"),
        ({"b": "u 1,6\nv 2,7\nw 3,14\n"}, "not to mark decimals"),
        ({"b": "6,six\n7,seven\n14,more\n"}, "column 2 of b.txt"),
    ],
)
def test_a_guess_is_never_silent(tmp_path, changes, words):
    problem = read(tmp_path, **changes)
    assert problem.b.tolist() == ARRAYS["b"] and words in problem.warnings[0]


def test_a_title_is_no_header(tmp_path):
    for title in (
        "Constraints of model\n1 0 1",
        "one,two,three\n\n1,0,1",
        "Plan, final, 2nd try\nr,1,0,1",
    ):
        assert read(tmp_path, hessian=HESSIAN, constraints=title).warnings == ()


@pytest.mark.parametrize(("corner", "message"), [("", "is empty"), ("O", "'O' is not a number")])
def test_a_fault_in_the_corner_makes_no_labels(tmp_path, corner, message):
    with pytest.raises(InputError, match=f"line 1, column 1: .*{message}"):
        read(tmp_path, hessian=corner + ",1,0\n1,3,2\n0,2,4\n")


def test_a_last_row_named_total_is_data_unless_it_adds_up(tmp_path):
    assert read(tmp_path, b="u,6\nv,7\ntotal,14\n").b.tolist() == ARRAYS["b"]
    with pytest.raises(InputError, match="adds up"):
        read(tmp_path, b="u,6.04\nv,7.04\ntotal,13.1\n")


def test_a_named_corner_above_numbers_is_no_label(tmp_path):
    hessian = "id,1,2,3\n1,2,1,0\n2,1,3,0\n3,0,0,4\n"
    problem = read(tmp_path, hessian=hessian, constraints="id,1,2,3\n0,1,0,1\n", c="id,0\n0,4\n")
    assert arrays_of(problem) == list(ARRAYS.values())


def test_a_row_that_repeats_the_labels_of_another_file_is_a_header(tmp_path):
    hessian = HESSIAN.replace(",u,v,w", ",11,12,13")
    problem = read(tmp_path, hessian=hessian, constraints="id,13,11,12\nr,1,1,0\n", c="id,0\nr,4\n")
    assert arrays_of(problem) == list(ARRAYS.values())
