"""Saved rows are read from .jsonl.gz as they are from .jsonl."""

import gzip
from pathlib import Path

import pytest

RUN = "compare --matrix IR50 --n 8 --m 2"


@pytest.fixture
def packed(run):
    run(f"{RUN} --results rows.jsonl")
    content = gzip.compress(Path("rows.jsonl").read_bytes())
    Path("rows.jsonl.gz").write_bytes(content)
    return content


def test_compressed_rows_are_shown_and_serve_as_a_baseline(run, packed):
    assert run("compare rows.jsonl.gz") == run("compare rows.jsonl")
    assert run(f"{RUN} --baseline rows.jsonl.gz").status == 0


def test_a_row_that_two_files_share_counts_once_and_costs_no_warning(run, packed):
    assert run("compare rows.jsonl rows.jsonl.gz") == run("compare rows.jsonl")


@pytest.mark.parametrize(
    "damage", [lambda it: it[:-20], lambda it: b"{}", lambda it: it[:10] + b"\xff" * 9 + it[19:]]
)
def test_a_damaged_file_is_refused(run, packed, damage):
    Path("rows.jsonl.gz").write_bytes(damage(packed))
    run("compare rows.jsonl.gz").refused("not a whole gzip file")


def test_nothing_is_appended_to_a_compressed_file(run, packed):
    run(f"{RUN} --seeds 2 --results rows.jsonl.gz").refused("ends in .jsonl")
    assert Path("rows.jsonl.gz").read_bytes() == packed
