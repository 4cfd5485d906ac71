"""Quadratic programs in MPS form."""

import re

import pytest

from abskkt.errors import InputError
from abskkt.files import read_problem
from abskkt.files.formats import mps
from support.forms import QPS, B, is_right, write


@pytest.mark.parametrize("name", ["p.qps", "p.MPS", "p.qps.gz", "p.SIF"])
def test_mps(tmp_path, name, capfd):
    problem = read_problem(write(tmp_path / name, QPS.replace("\n", "\r\n")))
    assert is_right(problem) and (problem.objective_constant, problem.warnings) == (5, ())
    assert capfd.readouterr() == ("", "")


def test_remarks_may_follow_a_program(tmp_path):
    assert is_right(read_problem(write(tmp_path / "p.qps", QPS + "\n* made by hand\n\x1a")))


def test_a_maximized_objective_is_negated(tmp_path):
    problem = read_problem(write(tmp_path / "p.mps", QPS.replace("ROWS", "OBJSENSE\n MAX\nROWS")))
    assert (-problem.B.toarray()).tolist() == B and "negated" in problem.warnings[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ENDATA", "", "truncated"),
        ("QUADOBJ", "ENDATA\n\nQUADOBJ", "follows ENDATA"),
        ("-6 r 1", "-6 typo 1", "typo.*not defined"),
        ("-6 r 1", "-6 r 1e-13", "ignored"),
        ("FR x u", "BV x u", "integer"),
        (" FR x u\n", "", "bounds on 1 variable"),
        ("NAME test", "NAME " + "x" * 10**4, "too long"),
        (" E r", " Z r", "line 4: 'Z r' is neither"),
    ],
    ids=range(8),
)
def test_no_part_of_a_program_is_dropped(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read_problem(write(tmp_path / "p.qps", QPS.replace(old, new)))


@pytest.mark.parametrize(
    ("old", "new"),
    [("-6 r 1", "-6 r 1e-13"), ("u v 1", "u v 1e-13"), (" w obj -14 r 2", " w obj -14\n u r 2")],
)
def test_highs_may_fail_in_words_that_we_do_not_know(tmp_path, monkeypatch, old, new):
    monkeypatch.setattr(mps, "_LOSS", re.compile("(?!)"))
    with pytest.raises(InputError, match="cannot be read whole as MPS"):
        read_problem(write(tmp_path / "p.qps", QPS.replace(old, new)))


def changed(tmp_path, *changes):
    text = QPS
    for old, new in changes:
        text, count = re.subn(old, new, text)
        assert count
    return read_problem(write(tmp_path / "p.mps", text))


@pytest.mark.parametrize(
    "changes",
    [
        [("u v 1", "v u 1")],
        [("QUADOBJ", "QSECTION obj")],
        [("QUADOBJ", "QMATRIX"), ("u v 1", "u v 1\n v u 1")],
        [("-14", "-0.14D+02")],
        [("COLUMNS", "COLUMNS\n M 'MARKER' 'INTORG'\n M 'MARKER' 'INTEND'")],
        [(r"\bv\b", "name"), (r"\bw\b", "RHS"), (r"\br\b", "bounds")],
        [(r"\bv\b", "name"), ("\n ", "\n")],
        [(" N obj", " N risk\n N obj"), ("ROWS", "OBJNAME\n obj\nROWS"), ("-7", "-7 risk 5")],
        [(" N obj", " N risk\n N obj"), ("ROWS", "OBJNAME obj\nROWS"), ("-7", "-7 risk 5")],
        [(" E r", " E r\n N risk"), ("-7", "-7 risk 5"), ("obj -5", "obj -5\n rhs risk 9")],
        [(" rhs r", " r"), ("FR x", "FR")],
        [("FR x u", "LO x u -inf"), ("FR x v", "MI x v"), ("FR x w", "FR x w 0")],
        [("FR x u", "FR u 0"), ("-7", "-7 $ a comment"), (" E r", " E r $ too")],
        [("NAME test", "*SENSE:Maximize\nNAME test\nOBJSENSE\n MIN")],
    ],
    ids=lambda changes: changes[0][1],
)
def test_other_ways_to_write_a_program(tmp_path, changes):
    problem = changed(tmp_path, *changes)
    assert is_right(problem) and (problem.objective_constant, problem.warnings) == (5, ())


@pytest.mark.parametrize(
    "head",
    [
        "OBJSENSE MAXIMIZE\nNAME",
        "*SENSE:Maximize\nNAME",
        "OBJSEN\n MAX\nNAME",
        "OBJSENSE\nmax\nNAME",
    ],
)
def test_ways_to_maximize(tmp_path, head):
    assert (-changed(tmp_path, ("NAME", head)).B.toarray()).tolist() == B


def test_names_with_spaces_in_the_fixed_format(tmp_path):
    def aligned(line):
        words = [re.sub("^[uvwr]$", r"\g<0> 1", word) for word in line.split()]
        words = [*([] if words[0] in ("N", "E", "FR") else [""]), *words, *[""] * 5]
        return " {:2} {:8}  {:8}  {:>12}   {:8}  {:>12}".format(*words)

    lines = [aligned(line) if line[0] == " " else line for line in QPS.splitlines()]
    text = "\n".join(lines)
    assert is_right(read_problem(write(tmp_path / "p.mps", text)))
    with pytest.raises(InputError, match="line 7: '-7x'"):
        read_problem(write(tmp_path / "p.mps", text.replace(" -7", "-7x")))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("-14", "-1O", "line 8: '-1O' is not a number"),
        ("r 4", "r 2,5", "'2,5' is not a number"),
        ("r 4", "r", "RHS, each name|not defined"),
        ("obj -7", "obj -7 r", "COLUMNS, each name"),
        ("FR x w", "FR x z", "column 'z' is not defined"),
        ("FR x w", "XX x w", "an entry of BOUNDS"),
        ("w w 4", "w z 4", "column 'z' is not defined"),
        ("u v 1", "u v 1\n v u 1", "twice"),
        ("u v 1", "u v 1\n u v 1", "twice"),
        ("ENDATA", "QMATRIX\n u u 1\nENDATA", "a second time"),
        ("obj -5", "obj -5\n other r 8", "second value for 'r'"),
        (" E r", " E r\n E r", "two rows"),
        ("-6 r 1", "-6 r 1\n u r 1", 'HiGHS reports: .*"u".*"r"'),
        ("QUADOBJ", "QSECTION r", "quadratic constraint"),
        ("QUADOBJ", "QCMATRIX r", "section QCMATRIX"),
        ("ROWS", "OBJNAME r\nROWS", "no row of type N"),
        ("ROWS", "OBJSENSE\n UP\nROWS", "an entry of OBJSENSE"),
        ("COLUMNS", "COLUMNS\n M 'MARKER' 'INTORG'", "integer"),
    ],
    ids=range(18),
)
def test_what_highs_would_misread_is_refused(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        changed(tmp_path, (old, new))


def test_several_vectors_in_a_section_are_mentioned(tmp_path):
    problem = changed(tmp_path, ("4 obj -5", "4\n other obj -5"))
    assert is_right(problem) and "RHS has several vectors" in problem.warnings[0]


@pytest.mark.parametrize("name", ["p.mps.gz", "p.csv.gz"])
def test_blank_lines_are_not_read_to_their_end(tmp_path, monkeypatch, name):
    monkeypatch.setattr("abskkt.files.text.dialect._MAX_IGNORED", 6500)
    with pytest.raises(InputError, match="up to line 101 it is mostly blank"):
        read_problem(write(tmp_path / name, "\n" * 1000 + QPS))


def test_the_equalities_keep_their_names(tmp_path):
    text = (
        QPS.replace(" E r", " L cap\n E r").replace("-7", "-7 cap 1").replace("FR x v", "FX x v 2")
    )
    problem = read_problem(write(tmp_path / "p.mps", text), equalities_only=True)
    assert problem.constraint_labels == ("r", "v")
