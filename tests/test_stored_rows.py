"""The README and the docs say what the rows in experiments/results/ say."""

import re
from pathlib import Path

import pytest
import rebuild
import stored

ROOT = Path(__file__).parent.parent
INTERVAL = re.compile(r" \[(-?\d[\d.e+-]*), (-?\d[\d.e+-]*)\]")

pytestmark = [
    pytest.mark.slow,
]


def ends(text):
    return [float(end) for interval in INTERVAL.findall(text) for end in interval]


def test_the_pages_agree_with_the_stored_rows():
    """If they do not, run `make docs`. The ends of a bootstrap interval may vary with SciPy."""
    for path, rebuilt in rebuild.texts(ROOT, stored.read(ROOT)).items():
        text = path.read_text("utf-8")
        assert INTERVAL.sub("", text) == INTERVAL.sub("", rebuilt), path
        assert ends(text) == pytest.approx(ends(rebuilt), rel=0.05, abs=0.005), path


def test_compare_reads_the_stored_rows_and_says_what_the_readme_says(run):
    files = " ".join(f"'{stored.path(ROOT, name)}'" for name in sorted(stored.RUNS))
    readme = (ROOT / "README.md").read_text("utf-8")
    for claim in run(f"compare {files} --versus-paper --format json").json["claims"]:
        assert f"| {claim['id']} | {claim['conclusion']} | {claim['summary']} |" in readme
