"""The scripts that write the measured parts of the docs, at a small scale and into a copy."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg
from scipy.io import savemat

pytest.importorskip("matplotlib")

ROOT = Path(__file__).parent.parent


@pytest.fixture
def script(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "docs", "docs", ignore=shutil.ignore_patterns("*.svg"))
    Path("README.md").write_text("before\n<!-- verdict -->\nstale\n<!-- /verdict -->\nafter\n")

    def script(name, *arguments):
        command = [sys.executable, ROOT / "experiments" / name, *arguments, "--root", "."]
        return subprocess.run(command, capture_output=True, text=True)

    return script


def block(page, name):
    return re.search(f"<!-- {name} -->(.*)<!-- /{name} -->", Path(page).read_text("utf-8"), re.S)[1]


def test_verdict_writes_its_pages_and_resumes(script):
    first = script("verdict.py", "--seeds", "2", "--scale", "0.03")
    assert first.returncode == 0, first.stderr
    saved = Path("out/verdict/calibrated.jsonl").read_text()
    assert script("verdict.py", "--seeds", "3", "--scale", "0.03").returncode == 0
    grown = Path("out/verdict/calibrated.jsonl").read_text()
    assert grown.startswith(saved) and grown.count("\n") == 3 * 2 * 144
    readme = Path("README.md").read_text("utf-8")
    assert readme.startswith("before\n") and readme.endswith("after\n") and "stale" not in readme
    assert "Over 3 seeds, at scale 0.03." in readme
    assert "when m is near n | holds | holds / undecided | holds / undecided |" in readme
    evidence = block("docs/verdict.md", "evidence")
    assert evidence.count("| operations |") == 15 and "not computed" not in evidence
    assert {path.name for path in Path("docs").glob("*.svg")} == {"agreement.svg", "operations.svg"}


def test_a_lost_marker_is_found_before_the_run(script):
    Path("README.md").write_text("<!-- verdict -->")
    assert "needs the markers" in script("verdict.py").stderr
    assert not Path("out").exists()


def test_the_spread_of_pivots_is_that_of_scipys_factorization(script, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "experiments")
    from pivot_spread import pivot_spread

    K = np.random.default_rng(0).normal(size=(30, 30))
    K += K.T
    D = scipy.linalg.ldl(K)[1]
    assert np.diag(D, -1).any()
    assert pivot_spread(K) == pytest.approx(np.linalg.cond(D))
    assert script("pivot_spread.py", "--seeds", "1", "--scale", "0.03").returncode == 0
    assert "at scale 0.03" in block("docs/departures.md", "pivots")


def test_real_problems_takes_the_files_that_are_small_enough(script):
    for n in (2, 9):
        program = {"P": np.eye(n), "q": np.ones(n), "A": np.ones((1, n)), "l": [1], "u": [1]}
        savemat(f"order{n + 1}.mat", program)
    result = script("real_problems.py", ".", "--largest", "5")
    assert result.returncode == 0, result.stderr
    tables = block("docs/verdict.md", "real")
    assert "order3" in tables and "order10" not in tables and tables.count("\n| auto ") == 1
