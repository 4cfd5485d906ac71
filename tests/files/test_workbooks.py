"""Excel workbooks."""

import datetime
import itertools
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
from openpyxl.worksheet.formula import ArrayFormula

from abskkt.errors import InputError
from abskkt.files import read_array, read_problem
from abskkt.files.formats import excel
from support.forms import A, B, b, c, edited, is_right, workbook

WAYS = [*itertools.product([True, False], [True, False], [True, False], [0, 2])]


@pytest.mark.parametrize(("named", "header", "index", "offset"), WAYS)
def test_pandas_workbooks(tmp_path, named, header, index, offset):
    x, y = (list("uvw"), ["budget"]) if named else (None, None)
    frames = {"B": pd.DataFrame(B, x, x), "A": pd.DataFrame(A, y, x)}
    frames |= {"b": pd.Series(b, x, name=y and "b"), "c": pd.Series(c, y, name=y and "c")}
    with pd.ExcelWriter(tmp_path / "p.xlsx", engine="openpyxl") as book:
        for name, frame in frames.items():
            where = {"startrow": offset, "startcol": offset}
            frame.to_excel(book, sheet_name=name, header=header, index=index, **where)
    assert is_right(read_problem(tmp_path / "p.xlsx"))


def test_titles_and_labels_in_a_program(tmp_path):
    path = workbook(
        tmp_path / "qp.xlsx",
        H=[["Costs, 2024"], [], [None, *"uvw"], *([k, *r] for k, r in zip("uvw", B, strict=True))],
        f=[["w", -14], ["v", "-7"], ["u", -6]],
        Aeq=[[None, *"wuv"], ["budget", 2, True, 0]],
        beq=[c],
    )
    problem = read_problem(path)
    assert is_right(problem) and "matched by name" in problem.warnings[0]


@pytest.mark.parametrize("engine", ["openpyxl", "xlsxwriter"])
def test_a_formula_without_its_value_is_refused(tmp_path, engine):
    pytest.importorskip(engine)
    pd.DataFrame([1, "=A1+1"]).to_excel(
        tmp_path / "a.xlsx", header=False, index=False, engine=engine
    )
    with pytest.raises(InputError, match="A2 has not been computed"):
        read_array(tmp_path / "a.xlsx")


def test_saved_values_are_read_beyond_the_recorded_range(tmp_path):
    path = workbook(tmp_path / "a.xlsx", data=[[1], ["=A1+1"]])
    edited(edited(path, b"</f><v />", b"</f><v>2</v>"), b"A1:A2", b"A1:A1")
    assert read_array(path).tolist() == [[1], [2]]


def test_a_computed_zero_and_a_computed_blank_are_values(tmp_path):
    path = workbook(tmp_path / "a.xlsx", data=[[0], ["=A1+1"]])
    assert read_array(edited(path, b"</f><v />", b"</f><v>1</v>")).tolist() == [[0], [1]]
    path = workbook(tmp_path / "a.xlsx", notes=[["mine"]], data=[["=1-1"], ['=""']])
    edited(edited(path, b"1-1</f><v />", b"1-1</f><v>0</v>"), b'fullCalcOnLoad="1"', b"")
    assert read_array(edited(path, b'<c r="A2">', b'<c r="A2" t="str">')).tolist() == [[0]]


def test_the_names_of_sheets(tmp_path):
    sheets = {"B": B, "b1": [b], "A": A, "c": [c], "A1": [[9]], "b2": [[9]]}
    problem = read_problem(workbook(tmp_path / "p.xlsx", **sheets))
    assert is_right(problem) and problem.warnings == ("ignored A1, b2",)
    with pytest.raises(InputError, match="same name"):
        read_problem(workbook(tmp_path / "p.xlsx", **sheets, **{"c ": [[9]]}))
    with pytest.raises(InputError, match="sheet regularization"):
        read_problem(workbook(tmp_path / "p.xlsx", **sheets, regularization=[["small"]]))
    with pytest.raises(InputError, match="no numbers"):
        read_array(workbook(tmp_path / "p.xlsx"))


def test_a_sheet_of_notes_is_no_array(tmp_path):
    path = workbook(tmp_path / "a.xlsx", notes=[["Made in 2024"]], data=[["1.5"]])
    assert read_array(path).tolist() == [[1.5]]


@pytest.mark.parametrize(
    ("limit", "words"),
    [
        ("MAX_CELLS", "cells"),
        ("_MAX_ROWS", "rows"),
        ("MAX_SHEETS", "sheets"),
        ("MAX_UNPACKED", "unpacks"),
    ],
)
def test_limits_of_a_workbook(tmp_path, monkeypatch, limit, words):
    path = workbook(tmp_path / "a.xlsx", data=[[1, 2], [3, 4]])
    monkeypatch.setattr(excel, limit, 1)
    with pytest.raises(InputError, match=words):
        read_array(path)


def test_a_workbook_whose_declared_size_binds_nothing_is_refused(tmp_path):
    with zipfile.ZipFile(path := workbook(tmp_path / "a.xlsx", data=[[1]]), "a") as archive:
        archive.writestr("more.xml", "", zipfile.ZIP_BZIP2)
    with pytest.raises(InputError, match="that Excel never uses"):
        read_array(path)


SHEETS = {"hessian": B, "A": A, "b": [[value] for value in b], "c": [c]}


def test_zeros_that_outlast_saving_in_libreoffice_are_warned_of(tmp_path):
    path = workbook(tmp_path / "p.xlsx", **SHEETS | {"c": [["=2+2"]]})
    with pytest.raises(InputError, match=r"not been computed.*Recalculate Hard"):
        read_problem(edited(path, b"</f><v />", b"</f><v>0</v>"))
    (warning,) = read_problem(edited(path, b'fullCalcOnLoad="1"', b"")).warnings
    assert "sheet c: all its formulas are 0" in warning and "Recalculate Hard" in warning
    problem = read_problem(edited(path, b"</f><v>0", b"</f><v>4"))
    assert is_right(problem) and not problem.warnings


def test_an_array_formula_that_was_never_computed(tmp_path):
    path = workbook(tmp_path / "a.xlsx", data=[[ArrayFormula("A1:A2", "=B1:B2")]])
    with pytest.raises(InputError, match="A1 has not been computed"):
        read_array(path)
    with xlsxwriter.Workbook(path) as book:  # which fills all but the first cell with 0
        book.add_worksheet().write_array_formula("A1:A2", "{={6;7}}", None, 6)
    with pytest.raises(InputError, match="A2 has not been computed"):
        read_array(path)


def test_a_duration_is_its_number_of_days(tmp_path):
    book = openpyxl.Workbook()
    book.active.append([1 / 3])
    book.active.append([2])
    book.active["A1"].number_format = "[h]:mm"
    book.save(tmp_path / "a.xlsx")
    assert read_array(tmp_path / "a.xlsx").tolist() == [[1 / 3], [2]]


def test_strict_open_xml_is_named(tmp_path):
    path = workbook(tmp_path / "a.xlsx", data=[[1]])
    edited(
        path, b"schemas.openxmlformats.org/spreadsheetml/2006", b"purl.oclc.org/ooxml/spreadsheetml"
    )
    with pytest.raises(InputError, match="Strict Open XML"):
        read_array(path)


@pytest.mark.parametrize(
    "above",
    [
        [[datetime.datetime(2025, 1, 31)]],
        [["As of", datetime.date(2025, 1, 31)], []],
        [["# checked by 2 people"], ["All in t, 10% more than in 2024"]],
    ],
    ids=range(3),
)
@pytest.mark.parametrize("is_labelled", [False, True])
def test_a_note_or_a_date_may_stand_above_a_table(tmp_path, above, is_labelled):
    sheets = {}
    for name, rows in SHEETS.items():
        if is_labelled:
            labels = ["#1", "% fat", "!x"]
            header = [None, *(labels if len(rows[0]) > 1 else [name])]
            rows = [header, *([label, *row] for label, row in zip(labels, rows, strict=False))]
        sheets[name] = [*above, *rows, [], ["Source: our books"]]
    problem = read_problem(workbook(tmp_path / "p.xlsx", **sheets))
    assert is_right(problem) and not problem.warnings


def test_sheets_of_other_names_are_not_searched_to_their_end(tmp_path, monkeypatch):
    path = workbook(tmp_path / "p.xlsx", **SHEETS, notes=[["word"]] * 20)
    assert read_problem(path).warnings == ()
    monkeypatch.setattr(excel, "_MAX_SEARCHED", 60)
    assert read_problem(path).warnings == ("ignored notes",)
