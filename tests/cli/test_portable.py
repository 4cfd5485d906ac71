"""What differs between machines must not matter: line ends, the locale, a stream that fails."""

import hashlib
import json
import os
from pathlib import Path

import pytest

import abskkt

ONE = "compare --matrix IR50 --n 4 --m 2"
FILES = {
    "b.csv": "7\n10\n",
    "c.csv": "3\n",
    "constraints.csv": "1,1\n",
    "hessian.csv": "2,1\n1,3\n",
}
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX")


def check_out(line_end):
    Path("p").mkdir(exist_ok=True)
    for name, text in FILES.items():
        Path("p", name).write_bytes(text.replace("\n", line_end).encode())


def as_an_earlier_release_saved_it(path):
    hashes = (hashlib.sha256(Path("p", name).read_bytes()).digest() for name in FILES)
    row = json.loads(path.read_text())
    row["digest"] = hashlib.sha256(b"".join(hashes)).hexdigest()[:32]
    del row["other_digests"]
    path.write_text(json.dumps(row) + "\n")


@pytest.mark.parametrize("is_old", [False, True])
@pytest.mark.parametrize("now", ["\n", "\r\n"])
@pytest.mark.parametrize("before", ["\n", "\r\n"])
def test_line_ends_do_not_make_another_problem(run, before, now, is_old):
    line = "compare p --method impl.lu9"
    check_out(before)
    run(f"{line} --results old.jsonl")
    if is_old:
        as_an_earlier_release_saved_it(Path("old.jsonl"))
    check_out(now)
    for command in (f"{line} --results new.jsonl", "compare new.jsonl"):
        assert (
            len(run(f"{command} --baseline old.jsonl --format json").json["baseline"]["pairs"]) == 1
        )
    assert "1 of 1 rows are already saved" in run(f"{line} --results old.jsonl").err
    Path("p/c.csv").write_text("4\n")
    run(f"{line} --baseline old.jsonl").refused("no rows in common")


def test_a_binary_file_is_known_by_its_bytes(run):
    run("generate --matrix RR100 --n 200 --m 100 -o p.npz")
    data = Path("p.npz").read_bytes()
    (row,) = abskkt.compare("p.npz", "quick", condition=False).rows
    assert b"\r\n" in data and row["other_digests"] == []
    assert row["digest"] == hashlib.sha256(hashlib.sha256(data).digest()).hexdigest()[:32]


@pytest.mark.slow
@pytest.mark.parametrize("own", ["", "--method mine.py:f"])
def test_redirected_output_is_utf_8(start, tmp_path, own):
    (tmp_path / "mine.py").write_text("def f(B, A, b, c): return b, c")
    line = f"abskkt compare --all --scale 0.01 --method all {own} --versus-paper --format markdown"
    process = start(line, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, encoding="utf-8")
    assert "m ≪ n" in process.communicate()[0]


@posix
@pytest.mark.slow
def test_a_closed_stdout_is_one_line_and_the_rows_are_saved(start, tmp_path):
    process = start(f"abskkt {ONE} --results r.jsonl", preexec_fn=lambda: os.close(1))
    assert process.communicate()[1] == "Error: cannot write the output: stdout is closed\n"
    assert process.returncode == 1 and (tmp_path / "r.jsonl").read_text().count("\n") == 6


@posix
@pytest.mark.slow
def test_a_closed_stderr_loses_no_output(start):
    process = start(f"abskkt {ONE} --n 4 --jobs 1 --format json", preexec_fn=lambda: os.close(2))
    assert len(json.loads(process.communicate()[0])["rows"]) == 6


@posix
@pytest.mark.slow
def test_a_results_file_that_cannot_grow_is_named(start):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    process = start(f"abskkt {ONE} --results r.jsonl", preexec_fn=limit)
    assert process.communicate()[1] == "Error: cannot write r.jsonl: File too large\n"
