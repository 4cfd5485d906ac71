"""The stress suite passes right solvers, and says what is wrong with faulty ones."""

import json
import shlex
import shutil

import pytest

import abskkt
from support import solvers

RIGHT = [function for name, function in vars(solvers).items() if name.startswith("right_")]
# What at least one finding must say.
FAULTY = {
    "assumes_convex": "B not positive definite",
    "inverts_B": "B has condition number 1e8",
    "single_precision": "m = n/2",
    "sign_of_C": "a full C",
    "diagonal_of_C": "a full C",
    "drops_a_small_C": "a full C, scaled by 2^-60",
    "absolute_threshold": "scaled by 2^-60",
    "clips_large_entries": "scaled by 2^60",
    "truncated_svd": "A has condition number 1e5",
    "squeezes": "one constraint",
    "without_constraints": "no constraints",
    "last_block": "block sizes",
    "trusts_the_diagonal": "zero diagonal",
    "first_columns_as_basis": "columns of A are nearly equal",
}
STRESS = "compare --stress --method mine.py:faulty_"


@pytest.fixture(autouse=True)
def mine(tmp_path):
    shutil.copy(solvers.__file__, tmp_path / "mine.py")


@pytest.mark.parametrize("seeds", [1, pytest.param(20, marks=pytest.mark.slow)])
def test_right_solvers_pass(seeds):
    result = abskkt.compare("stress", ["all", "quick", *RIGHT], seeds=seeds, check=True)
    assert result.findings == []
    assert {row["status"] for row in result.rows} == {"ok", "unsupported"}


@pytest.mark.parametrize("name", FAULTY)
def test_a_fault_is_found_where_it_shows(name):
    findings = abskkt.compare("stress", getattr(solvers, f"faulty_{name}"), check=True).findings
    assert any(FAULTY[name] in each["special"] for each in findings)
    assert all(each["special"] in each["message"] for each in findings)


@pytest.mark.parametrize("name", ["absolute_threshold", "first_columns_as_basis"])
def test_the_command_of_a_finding_reruns_just_that_one(run, name):
    result = run(f"{STRESS}{name} --seed 4 --check --format json --results r.jsonl")
    finding = json.loads(result.out)["findings"][-1]
    again = run(shlex.join(shlex.split(finding["command"])[1:]) + " --format json")
    document = json.loads(again.out)
    assert (result.status, again.status, len(document["rows"])) == (3, 3, 1)
    assert document["findings"] == [finding]
    assert f"      {finding['command']}\n" in run("compare r.jsonl --check").out
    assert "to rerun it" in run("compare r.jsonl --check --format markdown").out


def test_a_function_gets_a_call_in_python():
    function = solvers.faulty_absolute_threshold
    finding = abskkt.compare("stress", function, seed=2).findings[0]
    again = eval(finding["command"], {"abskkt": abskkt, function.__name__: function})
    assert len(again.rows) == 1 and again.findings == [finding]


def test_quiet_prints_one_line_for_a_pass(run):
    line = "compare --all --scale 0.02 --method auto --quiet"
    assert run(f"{line} --check --results r.jsonl") == (
        0,
        "Check passed: no fault in 24 rows\n",
        "",
    )
    both = run(f"{line} --check --baseline r.jsonl")
    assert both.out.count("\n") == 1 and both.out.startswith("Baseline passed")
    assert run(f"{line} --results r.jsonl").err == ""
    assert "(8 unsupported" in run("compare --stress --method impl.lu9 --check -q").out


def test_quiet_prints_the_findings_and_a_closing_line(run):
    result = run(f"{STRESS}last_block --check --quiet")
    assert result.status == 3 and result.out.startswith("  faulty_last_block on randsvd n=141")
    assert result.out.splitlines()[-1].startswith("Check failed: 2 faults in 40 rows")
    ungated = run(f"{STRESS}last_block --quiet")
    assert ungated.status == 0 and ungated.out.endswith("add --check to exit with status 3\n")
    document = run(f"{STRESS}last_block --quiet --format json").json
    assert len(document["findings"]) == 2 and "rows" not in document
    assert "Rows" not in run(f"{STRESS}last_block --quiet --format markdown").out


@pytest.mark.parametrize(
    ("options", "cause"),
    [("--scale 2", "fixed sizes"), ("--all", "give one of"), ("-q --format csv", "--quiet")],
)
def test_bad_input_is_one_line(run, options, cause):
    run(f"compare --stress {options}").refused(cause)
