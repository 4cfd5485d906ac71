"""The scripts that write the measured parts of the docs, at a small scale and into a copy."""

import importlib
import json
import re
import runpy
import shutil
import subprocess
import sys
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import rebuild
import stored
from click.testing import CliRunner
from scipy.io import savemat

import abskkt
from abskkt.kernels.operations import counting
from abskkt.study.judge.figures import Sample, idf2_over_regular_as_algorithm_2
from abskkt.study.judge.published import published_rows
from abskkt.study.rows import Row
from abskkt.study.run.saved import as_line, read_results
from support import exact

pytest.importorskip("matplotlib")

ROOT = Path(__file__).parent.parent


@pytest.fixture
def script(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "docs", "docs", ignore=shutil.ignore_patterns("*.svg"))
    marked = (f"<!-- {name} -->\nstale\n<!-- /{name} -->\n" for name in rebuild.BLOCKS["README.md"])
    Path("README.md").write_text(f"before\n{''.join(marked)}after\n")

    def script(name, *arguments):
        command = [sys.executable, ROOT / "experiments/publish" / name, *arguments, "--root", "."]
        return subprocess.run(command, capture_output=True, text=True)

    return script


def block(page, name):
    return re.search(f"<!-- {name} -->(.*)<!-- /{name} -->", Path(page).read_text("utf-8"), re.S)[1]


@pytest.mark.slow
def test_verdict_resumes_and_stores_rows_that_rebuild_its_pages(script, run):
    first = script("verdict.py", "--seeds", "2", "--scale", "0.03")
    assert first.returncode == 0, first.stderr
    saved = Path("out/verdict/runs.jsonl").read_text()
    assert script("verdict.py", "--seeds", "4", "--scale", "0.03").returncode == 0
    grown = Path("out/verdict/runs.jsonl").read_text()
    assert grown.startswith(saved) and grown.count("\n") == 4 * (2 * 144 + 54)  # nothing ran twice
    last = [row for row in map(json.loads, grown.splitlines()) if row["seed"] == 3]
    conditioned = {row["matrix"] for row in last if row["condition"]}
    assert "IR500R" in conditioned and "RR100" not in conditioned

    readme = Path("README.md").read_text("utf-8")
    assert readme.startswith("before\n") and readme.endswith("after\n") and "stale" not in readme
    files = " ".join(map(str, Path("experiments/results").glob("*.gz")))
    shown = run(f"compare {files} --versus-paper --format json")
    assert shown.err == "" and len(shown.json["claims"]) == 30
    for claim in shown.json["claims"]:
        assert f"| {claim['id']} | {claim['conclusion']} | {claim['summary']} |" in readme
    alone = run("compare experiments/results/described.jsonl.gz --versus-paper --format json")
    assert f"we match {alone.json['published']['agreement']['solution']['100']} to" in readme
    assert "over 4 seeds, at scale 0.03" in block("docs/verdict.md", "run")
    assert (
        "not computed"
        not in run("compare experiments/results/blocked.jsonl.gz --table evidence").out
    )
    assert "| IDF1 | 8.0e+03 / 2.3e+02 / " in block("docs/departures.md", "conditions")  # 8n − 8
    assert "| piv.huang | 6 | 6 | 6 |" in block("docs/beyond.md", "ranks")
    assert f"numpy=={np.__version__}\n" in Path("experiments/results/versions.txt").read_text()

    written = {path: path.read_bytes() for path in [Path("README.md"), *Path("docs").iterdir()]}
    shutil.rmtree("out")
    for name in rebuild.FIGURES:
        Path("docs", name).unlink()
    Path("README.md").write_text(readme.replace("| holds |", "| fails |"), "utf-8")
    assert script("rebuild.py").returncode == 0
    assert written == {path: path.read_bytes() for path in written}


def test_the_same_rows_are_stored_as_the_same_bytes(monkeypatch):
    first = stored.compressed(list(published_rows()))
    monkeypatch.setattr("time.time", lambda: 1e9)
    assert stored.compressed(list(published_rows())) == first


def test_a_problem_with_a_busy_row_is_timed_again(tmp_path):
    rows = [replace(row, busy=k == 2) for k, row in enumerate(published_rows()[:12])]
    (results := tmp_path / "runs.jsonl").write_bytes(b"".join(map(as_line, rows)))
    importlib.import_module("verdict").forget_busy(results)
    assert read_results([results], pytest.fail) == rows[6:]


@pytest.mark.slow
def test_a_lost_marker_is_found_before_the_run(script):
    Path("README.md").write_text("<!-- verdict -->")
    assert "needs the markers" in script("verdict.py").stderr
    assert not Path("out").exists()


@pytest.mark.parametrize("m", [60, 270])
def test_algorithm_2_solves_and_takes_the_count_that_claim_3d_quotes(m):
    algorithm_2 = runpy.run_path(str(ROOT / "experiments/examples/algorithm_2.py"))["algorithm_2"]
    counts = {}
    for matrix in ("IDF2", "RR100"):
        problem = abskkt.generate(matrix, 300, m)
        with counting() as tally:
            found = algorithm_2(problem.B, problem.A, problem.b, problem.c)
        counts[matrix] = tally.total()
    assert np.allclose(np.r_[found.x, found.y], np.r_[problem.x, problem.y], atol=1e-7)
    row = Row("IDF2", 300, m, seed=0, method="mod.huang", engine="paper", status="singular")
    [[quoted]] = idf2_over_regular_as_algorithm_2(Sample([{"mod.huang": row}]))
    assert counts["IDF2"] / counts["RR100"] == pytest.approx(np.exp(quoted), rel=0.07)


@pytest.mark.slow
def test_real_problems_takes_the_files_that_are_small_enough(script):
    for n in (2, 9):
        program = {"P": np.eye(n), "q": np.ones(n), "A": np.ones((1, n)), "l": [1], "u": [1]}
        savemat(f"order{n + 1}.mat", program)
    result = script("real_problems.py", ".", "--largest", "5")
    assert result.returncode == 0, result.stderr
    tables = block("docs/verdict.md", "real")
    assert "order3" in tables and "order10" not in tables and tables.count("\n| auto ") == 1


@pytest.fixture
def bench(script, monkeypatch):
    """Runs the benchmark in this process, on tiny systems."""
    main, against, parts, control = map(
        importlib.import_module, ("bench", "bench_against", "bench_control", "control")
    )
    chains = {
        "Kalman": lambda: control.kalman_smoother(9, 0.1),
        "Beam": lambda: control.beam(8, 3),
    }
    monkeypatch.setattr(control, "CHAINS", chains)
    monkeypatch.setattr(against, "CHAINS", chains)
    monkeypatch.setattr(against, "DENSE_SHAPES", [(4, 2)])
    monkeypatch.setattr(parts, "HORIZONS", [2])
    monkeypatch.setattr(parts, "REPEATED_SOLVES", 10)
    monkeypatch.setattr("racing.BATCH_SECONDS", 0.002)
    monkeypatch.delenv("ABSKKT_TEST_DATA", raising=False)

    def bench(arguments):
        with warnings.catch_warnings():
            command = [*arguments.split(), "--rounds", "1", "--root", "."]
            return CliRunner().invoke(main.main, command, catch_exceptions=False)

    return bench


def cells(text, title):
    [line] = [line for line in text.splitlines() if f"| {title} |" in line]
    return line.strip("| ").split(" | ")


@pytest.mark.slow
def test_parts_of_the_benchmark_rewrite_only_their_own_blocks(bench):
    pytest.importorskip("qdldl")
    page, readme = Path("docs/speed.md"), Path("README.md").read_text()
    before = page.read_text("utf-8")
    assert bench("--part chains").exit_code == 0 and page.read_text("utf-8") == before

    assert bench("--part chains --part admm --write").exit_code == 0
    ours = re.compile(r"<!-- (admm|chains) -->.*?<!-- /\1 -->", re.S)
    assert ours.sub("", page.read_text("utf-8")) == ours.sub("", before)
    assert Path("README.md").read_text() == readme
    admm, chains = block(page, "admm"), block(page, "chains")
    for table in (admm, chains):
        assert f"a run of its own, with abskkt {abskkt.__version__}, NumPy" in table
    for solver in ("splu", "QDLDL", "`auto`"):
        order, *_, error, residual = cells(admm, solver)
        assert order == "40" and float(error) < 1e-9 and float(residual) < 1e-9
    ratios = [float(cells(chains, name)[-1]) for name in ("Kalman", "Beam")]
    mean = float(re.search(r"`auto` ([\d.]+)", chains)[1])
    assert mean == pytest.approx(np.sqrt(np.prod(ratios)), rel=0.02)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--part loop --write", "set ABSKKT_TEST_DATA"),
        ("--scale 0.01 --write", "usual sizes"),
        ("--part chains --write", "needs the markers"),
    ],
)
def test_the_benchmark_refuses_before_it_runs(bench, arguments, words):
    Path("docs/speed.md").write_text("<!-- loop --><!-- /loop -->")
    result = bench(arguments)
    assert result.exit_code and words in result.stderr and not result.stdout


def test_the_true_solution_of_a_chain_is_that_of_rational_arithmetic():
    system = importlib.import_module("control").beam(12, 2)
    K, f = system.whole()
    x = exact.doubles(exact.any_solution(K.toarray(), f))[: len(system.b)]
    found = importlib.import_module("bench_control").true_solution(system)[: len(x)]
    assert np.abs(found - x).max() <= 2.3e-16 * np.abs(x).max()


def test_the_admm_iteration_reaches_the_constraints():
    control = importlib.import_module("control")
    x = control.admm_systems(10, 2000)[-1].b / control.SIGMA
    problem = control.pendulum(10)
    assert np.abs(problem.A @ x - problem.c).max() < 1e-4
    assert np.abs(x[-10:]).max() <= control.LIMITS[1] + 1e-4


STAND_IN = """
import types
def solve(B, A, b, c):
    sum(range({work}))
    return types.SimpleNamespace(x=0 * b + {x})
"""


@pytest.fixture
def clone(tmp_path, monkeypatch):
    """Its package was slow and answered 3 at HEAD; now it is quick, and answers 2."""
    if not shutil.which("git"):
        pytest.skip("needs git")
    package = tmp_path / "clone" / "abskkt"
    package.mkdir(parents=True)
    (package / "__init__.py").write_text(STAND_IN.format(work=10**6, x=3))
    git = ["git", "-C", package.parent, "-c", "user.name=test", "-c", "user.email=test@invalid"]
    for step in (["init"], ["add", "."], ["-c", "commit.gpgsign=false", "commit", "-m", "Start"]):
        subprocess.run([*git, *step], check=True, capture_output=True)
    (package / "__init__.py").write_text(STAND_IN.format(work=10**3, x=2))
    monkeypatch.setattr("bench_against.CLONE", package.parent)


@pytest.mark.slow
def test_against_times_the_commit_beside_the_working_tree(bench, clone, monkeypatch):
    Path("maros-meszaros").mkdir()
    program = {"P": np.eye(2), "q": np.ones(2), "A": np.ones((1, 2)), "l": [1], "u": [1]}
    savemat("maros-meszaros/TINY.mat", program)
    monkeypatch.setenv("ABSKKT_TEST_DATA", ".")
    monkeypatch.setattr("bench_sparse.PROGRAMS", ["TINY"])
    assert bench("--against HEAD --write").exit_code == 0
    table = block("docs/speed.md", "against")
    *_, ratio, change = cells(table, "TINY")
    assert float(ratio) < 0.5 and change == "5e-01"
    assert re.search(rf"On 1 Maros.* is {ratio}\.", table) and "with changes." in table
    assert cells(table, "Kalman")[2:4] == ["fails", "fails"]  # the stand-in takes no C


def test_against_names_an_unknown_commit_and_a_missing_git(bench, clone, monkeypatch):
    assert "has no commit 'nowhere'" in bench("--against nowhere").stderr
    monkeypatch.setenv("PATH", "")
    assert "needs git" in bench("--against HEAD").stderr


@pytest.mark.slow
def test_the_benchmark_starts_as_make_starts_it(tmp_path):
    command = [sys.executable, ROOT / "experiments/benchmarks", "--help"]
    assert "--against" in subprocess.check_output(command, cwd=tmp_path, text=True)


@pytest.mark.skipif(sys.platform == "win32", reason="git may not have made the symbolic links")
@pytest.mark.slow
def test_commands_of_earlier_releases_still_work(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "experiments", "experiments", symlinks=True)
    own = "experiments/algorithm_2.py:algorithm_2 --method experiments/own_methods.py:lstsq"
    printed = run(f"compare --matrix RR100 --n 6 --m 2 --format json --method {own}").out
    statuses = {row["method"]: row["status"] for row in json.loads(printed)["rows"]}
    assert statuses["algorithm_2"] == statuses["lstsq"] == "ok"
    savemat("tiny.mat", {"P": np.eye(2), "q": np.ones(2), "A": np.eye(2), "l": [1, 1], "u": [1, 2]})
    for command, words in (
        (["experiments/interior_point.py", "tiny.mat"], "converged in"),
        (["experiments/real_problems.py", "--help"], "FOLDER"),
    ):
        assert words in subprocess.check_output([sys.executable, *command], text=True)


def test_the_index_names_every_study_and_its_links_lead_somewhere():
    folder = ROOT / "experiments"
    index = (folder / "README.md").read_text("utf-8")
    assert all(
        path.name in index for path in [*folder.glob("*.toml"), *folder.glob("examples/*.py")]
    )
    assert all(f"| `{part}` |" in index for part in importlib.import_module("bench").PARTS)
    assert all((folder / link).exists() for link in re.findall(r"\]\(([^)#]+)", index))
