"""Text files as people save them give the clean file's numbers, or a message."""

import gzip
import itertools
from pathlib import Path

import numpy as np
import pytest

from abskkt.errors import InputError
from abskkt.files import decode_text, read_array, read_parts, read_problem
from abskkt.files.text.plain import parse_values

MATRIX = [[1.5, -2, 3], [4, 5.25, -1500]]
CLEAN = "1.5,-2,3\n4,5.25,-1500\n"
BANNER = "%%MatrixMarket matrix "


def saved(folder: Path, content: str | bytes, name: str = "array.csv") -> Path:
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path: Path, encoding: str, newline: str) -> None:
    text = "Größe für café\n" + CLEAN
    data = text.replace("\n", newline).encode(encoding)
    assert decode_text(data, Path("spec.toml")) == text
    assert read_array(saved(tmp_path, data)).tolist() == MATRIX


@pytest.mark.parametrize("data", ["n = 1".encode("utf-16")[:-1], bytes(100), bytes(range(256))])
def test_undecodable_text_names_the_file(data: bytes) -> None:
    with pytest.raises(InputError, match=r"^spec\.toml: "):
        decode_text(data, Path("spec.toml"))


@pytest.mark.parametrize(
    "text",
    [
        "1.5\t-2\t3\n4\t5.25\t-1500",
        "  1.5   -2  3\n  4  5.25 \t-1500\n\x1a",
        "1.5, -2, 3\n4, 5.25, -1500\n",
        "1,5;-2;3\n4;5,25;-1500\n",
        "1,5\t-2\t3\n4\t5,25\t-1500\n",
        "1,5 -2 3\n4 5,25 -1500\n",
        '"1,5",-2,3\n4,"5,25",-1500\n',
        '"1.5","-2","3"\n"4","5.25","-1500"\n',
        "0.15D+01 -2 3\n4 5.25 -1.5d+03\n",
        "1.5,−2,3\n4,5.25,–1500\n",
        "0.15+001 -2 +3.\n4 5.25 -1500\n",
        "1.5 -2 3;\n4 5.25 -1500;\n",
        "sep=|\n1.5|-2|3\n4|5.25|-1500\n",
        "Constraints; run 7, final\n\nx1,x2,x3\n" + CLEAN,
        "Exported 2024-01-02,,\n,,\n" + CLEAN,
        "Constraints of model 3\n1.5 -2 3\n4 5.25 -1500\n",
        "name,x1,x2,x3\nfirst,1.5,-2,3\nsecond,4,5.25,-1500\n",
        "name,x1,x2,x3\nunit,-,kg,m\nr1,1.5,-2,3\nr2,4,5.25,-1500\n",
        "```\n" + CLEAN + "```\n",
        "r1,1.5,-2,3\nr2,4,5.25,-1500\n",
        "x1 x2 x3\nr1 1.5 -2 3\nr2 4 5.25 -1500\n",
        ",0,1,2\n0,1.5,-2,3\n1,4,5.25,-1500\n",
        '"","V1","V2","V3"\n"1",1.5,-2,3\n"2",4,5.25,-1500\n',
        ",,,\n,1.5,-2,3\n,4,5.25,-1500\n",
        "# note, 1\n1.5,-2,3 # first\n\n% more\n4,5.25,-1500\n,,\n",
        "0,1,2\n1.5,-2.0,3.0\n4.0,5.25,-1500.0\n",
        '"V1" "V2" "V3"\n"1" 1.5 -2 3\n"2" 4 5.25 -1500\n',
        " 0 1 2\n0 1.5 -2 3\n1 4 5.25 -1500\n",
        "[[ 1.5 -2.\n   3. ]\n [ 4.  5.25\n -1.5e+03]]\n",
        "A = np.array([[1.5, -2, 3],\n  [4, 5.25, -1500]], dtype=float32)\n",
        "A = [1.5 -2 3; 4 5.25 -1500];",
        "150%,-200%,3\n400%,525%,-1.5e5%\n",
        "150,0 %;-200 %;3\n4;5,25;-1500\n",
        "1.5,-2,3,,\n4,5.25,-1500,\n",
    ],
)
def test_untidy_tables_read_like_the_clean_one(tmp_path: Path, text: str) -> None:
    assert read_array(saved(tmp_path, text)).tolist() == MATRIX


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0,1,2\n1,0,1\n", [[0, 1, 2], [1, 0, 1]]),
        ("1,5\n5,25\n", [[1, 5], [5, 25]]),
        ("sep=;\n1,5\n2\n", [[1.5], [2]]),
        ("1,234;2\n3;4\n", [[1.234, 2], [3, 4]]),
        ("b\n0\n1.5\n", [[0], [1.5]]),
        ("1.5,\n2,\n", [[1.5], [2]]),
        (",0\n0,1.5\n1,2.5\n", [[1.5], [2.5]]),
    ],
)
def test_tables_that_only_look_ambiguous(tmp_path: Path, text: str, expected: object) -> None:
    assert read_array(saved(tmp_path, text)).tolist() == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,,3\n4,5,6\n", "line 1, column 2: the cell is empty"),
        ("1,2,3\n,5,6\n", "line 2, column 1: the cell is empty"),
        ("1,2,3\n4,5,\n7,8,9\n", "line 2, column 3: the cell is empty"),
        ("1,2,3\n4,5\n7,8,9\n", "line 2 has 2 cells, but line 1 has 3"),
        ("1.5;2;3\n4;5;6\n7", "truncated"),
        ("1,2,3\n4,5", "truncated"),
        ("1,2x,3\n4,5,6\n", "line 1, column 2: '2x' is not a number"),
        ("O,2,3\n4,5,6\n", "line 1, column 1: 'O' is not a number"),
        ("O,2\n4,5,6\n7,8,9\n", "line 1"),
        ("1,2,3\nO,5,6\n", "line 2, column 1: 'O' is not a number"),
        ("l.5\n2\n", "line 1, column 1"),
        ("NaN\n2\n", "line 1, column 1: 'NaN' is not a finite number"),
        ("#DIV/0!,2\n3,4\n5,6\n", "line 1, column 1: '#DIV/0!'"),
        ("1,1e999\n", "too large for a double"),
        ("2,1_0\n", "not a number"),
        ("1+2i,2\n3,4\n", "complex"),
        ("1,234\t2\n3\t4\n", "line 1: '1,234' is ambiguous"),
        ('"1,234",2\n3,4\n', "line 1: '1,234' is ambiguous"),
        ("1,000\n2,500\n", "line 1: '1,000' is ambiguous"),
        ("1.234;2,5\n3;4\n", "ambiguous"),
        ("1.234,5;2\n3;4\n", "thousands separators"),
        ("1,5\n2\n3,25\n", "sep=;"),
        ("1,5\n2\n", "sep=;"),
        ("1.234;2\n3;4\n", "line 1: '1.234' is ambiguous"),
        ("a,1,2\nb,3,4\nTotal,4,6\n", "line 3: a row named 'Total'"),
        ("first,NaN\nsecond,1\n", "line 1, column 2"),
        ("first,1x\nsecond,1\n", "line 1, column 2"),
        ("", "no numbers"),
        ("[[1. 2. ... 9.]]", "not printed"),
        ("[[1, 2],\n [3]]", "row 2 has 1 number"),
        ("[[1, 2],\n [3, 4]", "brackets"),
        ("[1,,2]", "not a number"),
        ("1,2\n3,\x1b[2J\n", r"line 2, column 2: '\\x1b"),
    ],
)
def test_bad_tables_name_the_place_and_cause(tmp_path: Path, text: str, message: str) -> None:
    with pytest.raises(InputError, match=rf"array\.csv: .*{message}"):
        read_array(saved(tmp_path, text))


def test_a_column_with_decimal_commas_follows_its_matrix(tmp_path: Path) -> None:
    b = saved(tmp_path, "1,5\n2,25\n", "b.csv")
    hessian = saved(tmp_path, "2;0,5\n0,5;1\n", "hessian.csv")
    assert read_problem(tmp_path).b.tolist() == [1.5, 2.25]
    hessian.write_text("2,0.5\n0.5,1\n")
    with pytest.raises(InputError, match=r"b\.csv: it is 2 × 2.*sep=;"):
        read_parts(hessian=hessian, constraints=None, b=b, c=None)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (BANNER + "array real general\n% note\n\n2 2\n1\n2\n\n3\n1.5D+03", [[1, 3], [2, 1500]]),
        (BANNER + "array integer symmetric\n2 2\n1\n2\n3\n", [[1, 2], [2, 3]]),
        (BANNER + "array real skew-symmetric\n2 2\n5\n", [[0, -5], [5, 0]]),
        (BANNER + "coordinate real symmetric\n2 2 3\n1 2 4\n1 1 1\n1 1 2\n", [[3, 4], [4, 0]]),
        (BANNER + "coordinate pattern general\n1 2 1\n1 2\n", [[0, 1]]),
        (BANNER + "coordinate real general\n1 2 0\n", [[0, 0]]),
        (BANNER + "coordinate real general\n1 2 1\n1.0 2e0 +3\n", [[0, 3]]),
        ("%%MatrixMarket vector coordinate real general\n2 1\n2 7\n", [[0], [7]]),
    ],
)
def test_matrix_market(tmp_path: Path, text: str, expected: object) -> None:
    assert read_array(saved(tmp_path, text, "a.mtx")).tolist() == expected
    assert read_array(saved(tmp_path, text.encode("utf-16"), "a.txt")).tolist() == expected
    assert read_array(saved(tmp_path, gzip.compress(text.encode()), "a.gz")).tolist() == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 1 2\n2 2 3\n3 3 4\n", "no banner, so line 1 was taken for its sizes"),
        (BANNER + "\n1 1\n1\n", "line 1: a Matrix Market file begins"),
        (BANNER + "coordinate real general\n2 2 1\n1 2.5\n", "line 3: an entry is 3 numbers"),
        (BANNER + "coordinate real general\n2 2 1\n1 2.5 3\n", "line 3: the index 2.5"),
        (BANNER + "array complex general\n1 1\n1 0\n", "complex"),
        (BANNER + "array real general\n2 2\n1\n2\n3\n", "truncated"),
        (BANNER + "array real general\n1 1\n1\n2\n", "more entries"),
        (BANNER + "array real general\n1 2\n1\n1,5\n", "line 4: '1,5' is not a number"),
        (BANNER + "array real general\n-1 2\n", "line 2: the sizes"),
        (BANNER + "coordinate real general\n99999999 99999999 1\n1 1 1\n", "too large"),
        (BANNER + "coordinate real general\n2 2 1\n0 1 1\n", "line 3: the index 0"),
        (BANNER + "coordinate real general\n2 2 1\n1 1\n", "line 3: an entry is 3 numbers"),
        (BANNER + "coordinate real symmetric\n2 2 2\n1 2 1\n2 1 1\n", "one triangle"),
    ],
)
def test_bad_matrix_market(tmp_path: Path, text: str, message: str) -> None:
    with pytest.raises(InputError, match=rf"a\.mtx: .*{message}"):
        read_array(saved(tmp_path, text, "a.mtx"))


def test_a_table_is_read_to_the_last_bit(tmp_path: Path) -> None:
    values = np.random.default_rng(0).standard_normal((20, 30)) * 1e-200
    np.savetxt(tmp_path / "a.txt", values)
    assert np.array_equal(read_array(tmp_path / "a.txt"), values)


@pytest.mark.slow
def test_the_fast_parser_takes_nothing_that_float_would_not() -> None:
    taken = 0
    for letters in itertools.product("1.e-, n\0", repeat=4):
        word = "".join(letters)
        if (values := parse_values(f"{word}\n7\n")) is not None:
            assert values.tolist() == [float(word), 7], word
            taken += 1
    assert taken > 20


@pytest.mark.slow
def test_whole_numbers_are_parsed_as_float_would() -> None:
    taken = 0
    for letters in itertools.product("01-\n", repeat=5):
        text = "".join(letters) + "\n7\n"
        if (values := parse_values(text)) is not None:
            expected = [float(line) for line in text.splitlines()]
            assert values.tobytes() == np.array(expected).tobytes(), text
            taken += 1
    assert taken > 100
    assert parse_values("9" * 400) is None
    assert parse_values("9" * 30) == [1e30]


@pytest.mark.slow
def test_a_fault_deep_in_a_large_file_is_placed(tmp_path: Path) -> None:
    text = BANNER + "array real general\n400001 1\n" + "0.125\n" * 400_000 + "1-2\n"
    with pytest.raises(InputError, match="line 400003: '1-2'"):
        read_array(saved(tmp_path, text, "a.mtx"))


@pytest.mark.parametrize(("header", "separator"), [("", "\n"), ("b\n", "\r\n"), ("", ",")])
@pytest.mark.slow
def test_a_vector_may_be_longer_than_a_dense_system(
    tmp_path: Path, header: str, separator: str
) -> None:
    values = np.random.default_rng(0).standard_normal(150_000)
    path = saved(tmp_path, header + separator.join(map(repr, values.tolist())))
    assert np.array_equal(read_array(path).ravel(), values)
