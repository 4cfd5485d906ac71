"""One stored sample of each format, from rows with made-up figures that all differ.

After a change that is meant, run this file to write the samples again, and read their diff.
"""

import json
import re
from dataclasses import replace
from pathlib import Path

import pytest

from abskkt.report import formats
from abskkt.report.html import page
from abskkt.study.judge.baseline import Baseline
from abskkt.study.judge.published import published_rows
from abskkt.study.outcome import Outcome

SAMPLES = Path(__file__).parents[1] / "fixtures" / "samples"
SUFFIXES = {"paper": "txt", "json": "json", "csv": "csv", "markdown": "md", "latex": "tex"}
SUFFIXES["html"] = "html"


def made_up():
    """At half size, on two seeds. impl.lu8 is the fastest by the clock, and not by operations."""
    rows = []
    for seed in (0, 1):
        for k, row in enumerate(published_rows()[72:78]):
            error = (1 + k + 10 * seed) * 1e-14
            figures = {"solution_error": error, "residual_error": error / 16, "rank": 950}
            figures |= {"seconds": (0.1 if k == 1 else 1 + k / 4) * (1 + seed / 8)}
            figures |= {"operations": (9 - k) * 10**8, "condition": 1e4, "paper_condition": 2e3}
            where = {"n": 500, "m": 450, "seed": seed, "engine": "paper", "environment": {}}
            rows.append(replace(row, **figures, **where))
        auto = {"method": "auto", "inertia": (500 - seed, 450 + seed, 0), "minimizer": not seed}
        rows.append(replace(rows[-1], **auto, path="dense", error_bound=3e-16))
    return rows


def shown(name):
    rows = made_up()
    old = Baseline("old.jsonl", [replace(rows[0], operations=10**8), *rows[1:-1]])
    outcome = Outcome(rows, show_paper=True, checked=True, baseline=old)
    text = page.fragment(outcome) if name == "html" else formats.render(outcome, name)
    if name == "json":  # the last digits of an interval depend on the version of SciPy
        document = json.loads(text, parse_float=lambda digits: float(f"{float(digits):.3g}"))
        for records, key in [(document, "rows"), (document, "summaries")] + [
            (document[part], "pairs") for part in ("published", "baseline")
        ]:
            records[key] = records[key][-1:]  # one shows the form
        return json.dumps(document, indent=1, ensure_ascii=False) + "\n"
    return text


@pytest.mark.parametrize("name", SUFFIXES)
def test_the_output_is_that_of_the_sample(name):
    assert shown(name) == (SAMPLES / f"output.{SUFFIXES[name]}").read_text("utf-8")


def test_counts_are_brought_to_the_papers_size_by_the_cube():
    (pair, *_) = Outcome(made_up()).versus.pairs
    assert pair.operations == 8 * 9e8


@pytest.mark.parametrize(
    ("name", "pattern"),
    [
        ("paper", r"\n1a depends .*\n.* it holds by our clock, but not by\s+operations"),
        ("markdown", r"\| 1a +\| operations of .*\| fails: "),
        ("markdown", r"\| 1a +\| time of .*\| holds: [^|]*\|\n"),
        ("json", r'(?s)"id": "1a",[^{]*?"verdict": "holds".*?"by_operations": "fails",\s+"op'),
        ("paper", r"mod\.huang .* 1\.0e-14 to 1\.1e-13"),
        ("paper", r"450 negative, 0 zero\s+x is a minimizer"),
        ("paper", r"451 negative, 0 zero\s+the problem is not convex, so x is not a minimizer"),
    ],
)
def test_what_a_new_sample_must_still_say(name, pattern):
    assert re.search(pattern, shown(name))


def test_the_claims_keep_the_keys_and_values_of_release_0_2():
    released = json.loads((SAMPLES / "output-0.2.json").read_text("utf-8"))["claims"]
    for old, new in zip(released, json.loads(shown("json"))["claims"], strict=True):
        assert new["rule"].startswith(old.pop("rule"))
        assert old.items() <= new.items()


if __name__ == "__main__":
    SAMPLES.mkdir(exist_ok=True)
    for name, suffix in SUFFIXES.items():
        (SAMPLES / f"output.{suffix}").write_text(shown(name), "utf-8")
