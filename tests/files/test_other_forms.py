"""Folders with any suffix, gzip, structs, and what is refused by name."""

import gzip
import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.io import hb_write, savemat

import abskkt
from abskkt.core import limits
from abskkt.errors import InputError, OutputError
from abskkt.files import packed, read_array, read_parts, read_problem, read_whole, suite
from abskkt.problems.spec import make_spec
from support.forms import QPS, TEXTS, A, B, K, b, c, edited, f, fill, is_right, workbook, write
from support.matlab73 import save_v73


@pytest.mark.parametrize("suffix", [".csv.gz", ".CSV.txt", ".csv.csv", ".gz", "", ".prn"])
def test_a_file_with_an_arrays_name_is_read(tmp_path, suffix):
    problem = read_problem(fill(tmp_path, suffix))
    assert is_right(problem) and not problem.warnings


def test_or_it_is_refused(tmp_path):
    write(fill(tmp_path) / "regularization.xls", b"\xd0\xcf\x11\xe0")
    with pytest.raises(InputError, match=r"regularization\.xls: .*save it as"):
        read_problem(tmp_path)


@pytest.mark.parametrize(
    "name", ["c.csv.bak", "lb.csv", "regularization (1).csv", "A2.csv", "K.csv", "x.png"]
)
def test_a_file_that_may_belong_is_named(tmp_path, name):
    write(fill(tmp_path) / name, "9")
    write(tmp_path / "notes.txt", "mine")
    problem = read_problem(tmp_path)
    assert is_right(problem) and problem.warnings == (f"ignored {name}",)


def test_any_table_is_named_where_the_constraints_may_be_misnamed(tmp_path):
    for name, text in {"jacobian.csv": "1,0,2", "._b.csv": "", "b.csv": TEXTS["b"]}.items():
        write(tmp_path / name, text)
    write(tmp_path / "hessian.csv", TEXTS["hessian"])
    assert read_problem(tmp_path).warnings == ("ignored jacobian.csv",)
    (tmp_path / "hessian.csv").rename(tmp_path / "K.csv")
    assert not any("ignored" in note for note in read_problem(tmp_path, n=3).warnings)


def test_a_gzipped_solution_is_read(tmp_path):
    write(fill(tmp_path) / "x.csv.gz", "1,2,3")
    write(tmp_path / "y.csv.gz", "4")
    assert read_problem(tmp_path).x.tolist() == [1, 2, 3]


def test_a_workbook_beside_its_export_must_agree(tmp_path):
    workbook(fill(tmp_path) / "b.xlsx", data=[[value] for value in b])
    assert is_right(read_problem(tmp_path))
    workbook(tmp_path / "b.xlsx", data=[[6, 7, 15]])
    with pytest.raises(InputError, match="they differ"):
        read_problem(tmp_path)


def test_a_skipped_numbering_is_named(tmp_path):
    pd.DataFrame(B).to_csv(fill(tmp_path) / "hessian.csv", index=False)
    problem = read_problem(tmp_path)
    assert is_right(problem) and "skipped as a header or an index: line 1" in problem.warnings[0]


def test_comment_marks_in_labels_hide_no_row(tmp_path):
    path = write(tmp_path / "a.csv", "fat % max,1,2\nmix #2,3,4\ncost,5,6\n")
    assert read_array(path).tolist() == [[1, 2], [3, 4], [5, 6]]
    path.unlink()
    write(fill(tmp_path) / "c.csv", "% fat,9\ncost,4")
    assert "holds numbers, but was skipped" in read_problem(tmp_path).warnings[0]


def test_labels_of_a_table_with_its_right_hand_side(tmp_path):
    frame = pd.DataFrame(K, list("uvwy"), list("uvwy"))[list("ywvu")].assign(rhs=f)
    frame.to_csv(tmp_path / "k.csv")
    assert is_right(read_problem(tmp_path / "k.csv"))


def test_blocks_that_are_left_in_the_file_of_B_are_named(tmp_path):
    np.savez(path := tmp_path / "p.npz", B=B, A=A, b=b, c=c, regularization=1)
    (note,) = read_parts(hessian=path, constraints=path, b=path, c=path).warnings
    assert "ignored regularization" in note


@pytest.mark.slow
@pytest.mark.parametrize("name", ["a.csv.gz", "a.qps.gz", "a.xlsx"])
def test_packed_files_are_judged_by_their_unpacked_size(tmp_path, monkeypatch, name):
    if name == "a.xlsx":
        path = edited(workbook(tmp_path / name, data=[[7]]), b"<v>7", b" " * 10**8 + b"<v>7")
    else:
        path = write(tmp_path / name, b"1,2\n" * 25 * 10**6)
    monkeypatch.setattr(limits, "available_memory", lambda: 300 * 10**6)
    read_problem(write(tmp_path / "warm.qps", QPS))
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=r"unpack.*too large"):
            read_problem(path)
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()


def test_the_limit_of_gzip(tmp_path, monkeypatch):
    monkeypatch.setattr(packed, "MAX_UNPACKED", 5)
    with pytest.raises(InputError, match="too large"):
        read_array(write(tmp_path / "a.csv.gz", "1,2,3,4"))
    assert read_array(write(tmp_path / "a.csv", "1,2,3,4")).size == 4


@pytest.mark.parametrize("compressed", [True, False])
def test_structs(tmp_path, compressed):
    path = tmp_path / "p.mat"
    collection = {"title": "test", "A": sparse.csc_array(K), "id": 1, "b": f}
    blocks = {"B": B, "options": {"deep": 1}, "A": A, "b": b, "c": c}
    for saved in ({"kkt": blocks, "other": {"a": 1}}, collection, {"Problem": collection}):
        savemat(path, saved, do_compression=compressed)
        assert is_right(read_problem(path))
    assert is_right(read_whole(kkt=path, rhs=path))
    savemat(path, {"Problem": {"A": K}})
    with pytest.raises(InputError, match=r"no right-hand side.*--kkt"):
        read_problem(path)
    assert is_right(read_whole(kkt=path, rhs=write(tmp_path / "f.txt", "6 7 14 4")))
    savemat(path, {"one": blocks, "two": blocks})
    with pytest.raises(InputError, match="both one and two"):
        read_problem(path)


def test_a_struct_of_version_73(tmp_path):
    h5py = pytest.importorskip("h5py")
    with (tmp_path / "p.mat").open("w+b") as file:
        save_v73(file, {"run/Problem/A": sparse.csc_array(K), "run/Problem/b": f})
    with h5py.File(tmp_path / "p.mat", "r+") as file:
        for name in ("run", "run/Problem"):
            file[name].attrs["MATLAB_class"] = np.bytes_("struct")
    assert is_right(read_problem(tmp_path / "p.mat"))


def test_missing_extras(tmp_path, monkeypatch):
    paths = {"excel": workbook(tmp_path / "p.xlsx"), "mps": write(tmp_path / "p.qps", QPS)}
    for module in ("openpyxl", "highspy"):
        monkeypatch.setitem(sys.modules, module, None)
    for extra, path in paths.items():
        with pytest.raises(InputError, match=rf'^.*pip install "\.\[{extra}\]"$'):
            read_problem(path)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"Octave-1-L\0\1\0\0\0B", "Octave's binary format.*save -v7"),
        (gzip.compress(b"# Created by Octave 9\n"), "Octave's text format"),
        (b"# name: B\n# type: scalar\n1\n", "Octave's text format"),
        (b" 1.0e+00 2.0e+00\n", "save -ascii"),
        (gzip.compress(b"\x93NUMPY\1\0"), "unpack it first"),
    ],
    ids=range(5),
)
def test_foreign_formats_are_named(tmp_path, data, message):
    with pytest.raises(InputError, match=message):
        read_problem(write(tmp_path / "p.mat", data))


@pytest.mark.parametrize("suffix", [".mat", ".npz", ".npy", ".xlsx"])
@pytest.mark.parametrize(("text", "cause"), [("", "is empty"), ("1,2\n3,4", "of another type")])
def test_a_binary_suffix_is_never_read_as_text(tmp_path, suffix, text, cause):
    with pytest.raises(InputError, match=f"it is not an? .* file: .*{cause}"):
        read_array(write(tmp_path / f"a{suffix}", text))


def test_a_table_may_give_its_name_as_octave_does(tmp_path):
    assert read_array(write(tmp_path / "b.txt", "# name: b\n1 2")).tolist() == [[1, 2]]


def test_rutherford_boeing_is_named(tmp_path):
    hb_write(tmp_path / "k.rb", sparse.csc_array(K))
    with pytest.raises(InputError, match=r"Rutherford–Boeing.*Matrix Market"):
        read_problem(tmp_path / "k.rb")


def test_load_speaks_of_its_own_arguments(tmp_path):
    np.savez(tmp_path / "k.npz", K=np.tril(K), f=f)
    with pytest.raises(InputError, match="triangle=True mirrors"):
        abskkt.load(tmp_path / "k.npz")
    with pytest.warns(UserWarning, match="took n = 3"):
        assert is_right(abskkt.load(str(tmp_path / "k.npz"), triangle=True))
    assert abskkt.load(tmp_path / "k.npz", n=2, triangle=True).B.shape == (2, 2)


def test_too_large_a_mat_file_is_refused_before_it_is_generated(tmp_path, monkeypatch):
    monkeypatch.setattr(suite, "build", pytest.fail)
    with pytest.raises(OutputError, match="over 2 GB"):
        next(
            suite.write_suite([make_spec(matrix="RR100", n=17_000, m=5)], tmp_path / "p.mat", None)
        )
