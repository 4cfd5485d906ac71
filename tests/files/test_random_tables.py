"""Random labelled systems, written through pandas, come back right."""

import numpy as np
import pandas as pd
import pytest

from abskkt.files import read_problem

LABELS = [
    ["steel", "wood", "glass", "clay", "tin"],
    ["1Y", "5Y", "10Y", "3M", "6m"],
    ["2024Q1", "2024Q2", "2024Q3", "2024Q4", "2025Q1"],
    ["Na", "K", "O", "I", "In"],
    ["mine #1", "mine #2", "2024 #3", "2024 #4", "mine #5"],
    ["#1", "#2", "#3", "% fat", "!stop"],
    ["milk 1%", "1 % fat", "% fat, max", "5% off", "a // b"],
    ["0-17", "18-64", "65+", "<5", ">=80"],
    ["New York", "El Paso", "size 10", "Route 66", "a 1 b"],
    ["a,b", "c;d", "e|f", 'the "g"', "it's"],
    ["Größe", "café", "東京", "α", "x²"],
    ["NA", "None", "inf", "null", "total"],
    [1001, 1002, 1003, 2001, 7],
    [0.5, 1.5, 2.25, -1.0, 10.0],
    [0, 1, 2, 3, 4],
    list(pd.date_range("2025-01-31", periods=5, freq="31D")),
    [("north", "steel"), ("north", "wood"), ("south", "steel"), ("south", "tin"), ("west", "tin")],
]
MIXED = ["1", "2a", "3", "x", "1e"]  # between spaces, such a header cannot be told from a title
NOTES = ["agreed in May", "see #3", "", "10% more", "a, b; c", "n/a", "two\nlines", "t"]
CSV = [{}, {"sep": ";"}, {"sep": ";", "decimal": ","}, {"sep": "\t"}, {"sep": "|"}, {"sep": " "}]


def draw(seed, pools):
    """The frames of a system, with their columns shuffled, and its arrays."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 6))
    m = int(rng.integers(1, n))

    def labels(count):
        pool = pools[rng.integers(len(pools))]
        names = [pool[i] for i in rng.permutation(5)[:count]]
        if isinstance(names[0], tuple):
            return pd.MultiIndex.from_tuples(names)
        return pd.Index(names, name=corner)

    def numbers(*shape):
        return rng.integers(-9, 10, shape) * unit

    def untidy(frame, *, shuffles_rows=True):
        frame = frame.iloc[:, rng.permutation(frame.shape[1])]
        frame = frame.iloc[rng.permutation(len(frame))] if shuffles_rows else frame
        frame = frame.set_axis([" ".join(c) if type(c) is tuple else c for c in frame], axis=1)
        if rng.random() < 0.3:
            notes = rng.choice(NOTES, len(frame))
            frame.insert(int(rng.integers(frame.shape[1] + 1)), "notes", notes)
        return frame

    corner, unit = [None, "name"][rng.integers(2)], [1, 0.25][rng.integers(2)]
    x, y = labels(n), labels(m)
    B, A, b, c = numbers(n, n), numbers(m, n), numbers(n), numbers(m)
    B = B + B.T
    frames = {
        "hessian": untidy(pd.DataFrame(B, x, x), shuffles_rows=False),
        "constraints": untidy(pd.DataFrame(A, y, x), shuffles_rows=False),
        "b": untidy(pd.Series(b, x, name=["b", None][rng.integers(2)]).to_frame()),
        "c": untidy(pd.Series(c, y, name="c").to_frame()),
    }
    return frames, [array.tolist() for array in (B, A, b, c)]


def arrays_in(path):
    problem = read_problem(path)
    assert not any("do not match" in warning for warning in problem.warnings)
    return [getattr(problem, key).tolist() for key in "BAbc"]


@pytest.mark.parametrize("seed", range(120))
def test_text(tmp_path, seed):
    options = CSV[seed % len(CSV)]
    frames, expected = draw(seed, LABELS if options == {"sep": " "} else [*LABELS, MIXED])
    for name, frame in frames.items():
        if options == {"sep": " "}:  # between spaces, an empty cell cannot be seen
            frame = frame.replace("", "-")
        frame.to_csv(tmp_path / f"{name}.csv", **options)
    assert arrays_in(tmp_path) == expected


@pytest.mark.parametrize("seed", range(1000, 1012))
def test_workbooks(tmp_path, seed):
    frames, expected = draw(seed, [*LABELS, MIXED])
    engine, offset = ["openpyxl", "xlsxwriter"][seed % 2], seed % 3
    with pd.ExcelWriter(tmp_path / "p.xlsx", engine=engine) as book:
        for name, frame in frames.items():
            frame.to_excel(book, sheet_name=name, startrow=offset, startcol=offset)
    assert arrays_in(tmp_path / "p.xlsx") == expected
