"""What `--check` and `--baseline` found, in words, as tables and for the JSON."""

import itertools
from typing import Any, NamedTuple

from abskkt.core.names import counted
from abskkt.problems.stress import peculiarity
from abskkt.report import rerun
from abskkt.report.numbers import MISSING, scientific
from abskkt.report.sections import Table, settings
from abskkt.study.environment import differences
from abskkt.study.grouping import entrant, group
from abskkt.study.judge.baseline import Changes, Pair, median
from abskkt.study.judge.check import Check, Fault, amplification
from abskkt.study.outcome import Outcome
from abskkt.study.rows import MEASURES, Row

_MOST_LISTED = 10  # in a list for people; the JSON has them all
_IDENTITY = ("method", "engine", "problem", "matrix", "n", "m", "seed")


class Verdict(NamedTuple):
    """Of one of the two options."""

    name: str
    title: str
    passed: bool
    lines: list[list[str]]  # method, problem, what was found, what was allowed
    notes: list[str]
    commands: list[str | None]  # for each line, what reruns its problem of the stress suite

    def table(self) -> Table:
        headers = ["method", "problem", "found", "allowed"]
        if not any(self.commands):
            return Table(self.name, self.title, headers, "llll", self.lines, self.notes)
        lines = [[*line, each or ""] for line, each in zip(self.lines, self.commands, strict=True)]
        return Table(self.name, self.title, [*headers, "to rerun it"], "lllll", lines, self.notes)


def verdicts(outcome: Outcome) -> list[Verdict]:
    found = []
    if (changes := outcome.changes) is not None:
        rows = f"{counted(len(changes.pairs), 'row')} against {changes.name}"
        notes = _baseline_notes(changes)
        found.append(_verdict(outcome, "Baseline", "regression", changes.faults, rows, notes))
    if (check := outcome.check) is not None:
        rows, notes = counted(check.rows, "row"), _check_notes(check)
        found.append(_verdict(outcome, "Check", "fault", check.faults, rows, notes))
    return found


def tables(outcome: Outcome) -> list[Table]:
    return [*(verdict.table() for verdict in verdicts(outcome)), *beside(outcome)]


def beside(outcome: Outcome) -> list[Table]:
    """Each method's old figures beside its new ones."""
    if outcome.changes is None:
        return []
    headers = ["method", "solution: old", "new", "residual: old", "new", "operations: new/old"]
    headers += ["seconds: old", "new"]
    by_method = group(outcome.changes.pairs, lambda pair: outcome.label(pair.new))
    cells = [[label, *_old_and_new(pairs)] for label, pairs in by_method.items()]
    note = "Errors are medians, and the rest are totals. Seconds are shown, but not judged."
    return [
        Table("old-and-new", "The baseline beside this run", headers, "lrrrrrrr", cells, [note])
    ]


def record(outcome: Outcome) -> dict[str, Any]:
    """The keys that the two options add to the JSON."""
    document: dict[str, Any] = {}
    findings = []
    if (changes := outcome.changes) is not None:
        findings += [_finding("baseline", fault) for fault in changes.faults]
        document["baseline"] = {
            "file": changes.name,
            "pairs": [
                _identity(pair.new) | {"old": _figures(pair.old), "new": _figures(pair.new)}
                for pair in changes.pairs
            ],
            "only_old": list(map(_identity, changes.only_old)),
            "only_new": list(map(_identity, changes.only_new)),
        }
    if (check := outcome.check) is not None:
        findings += [_finding("check", fault) for fault in check.faults]
        document["check"] = {"rows": check.rows, "unjudged": list(map(_identity, check.unjudged))}
    return {"passed": not findings, "findings": findings} | document if document else {}


def _verdict(
    outcome: Outcome, name: str, noun: str, faults: list[Fault], rows: str, notes: list[str]
) -> Verdict:
    if not faults:
        return Verdict(name.lower(), f"{name} passed: no {noun} in {rows}", True, [], notes, [])
    by_method = group(faults, lambda fault: outcome.label(fault.row))
    # The methods take turns, so that one with many faults does not crowd out another.
    in_turn = [each for turn in itertools.zip_longest(*by_method.values()) for each in turn if each]
    listed = in_turn[: max(_MOST_LISTED, len(by_method))]
    shown = [(label, fault) for label, own in by_method.items() for fault in own if fault in listed]
    lines = [[label, _where(fault), _found(fault), _allowed(fault)] for label, fault in shown]
    if len(listed) < len(faults):
        counts = ", ".join(f"{len(own)} of {label}" for label, own in by_method.items())
        more = len(faults) - len(listed)
        notes = [f"And {more} more, which --format json lists. In all: {counts}.", *notes]
    title = f"{name} failed: {counted(len(faults), noun)} in {rows}"
    return Verdict(
        name.lower(), title, False, lines, notes, [_command(fault) for _, fault in shown]
    )


def _problem(row: Row) -> str:
    seed = "" if row.seed is None or row.digest else f"seed={row.seed}"
    return " ".join(filter(None, [row.matrix, f"n={row.n} m={row.m}", settings(row), seed]))


def _peculiarity(fault: Fault) -> str | None:
    """What is special about the fault's problem, if it is one of the stress suite."""
    return peculiarity(fault.row.problem) if fault.problems == 1 else None


def _command(fault: Fault) -> str | None:
    return rerun.command(fault.row) if _peculiarity(fault) else None


def _where(fault: Fault) -> str:
    if special := _peculiarity(fault):
        return (
            f"{fault.row.matrix} n={fault.row.n} m={fault.row.m} seed={fault.row.seed} ({special})"
        )
    return _problem(fault.row) if fault.problems == 1 else f"{fault.problems} problems"


def _value(fault: Fault, value: float | str | None) -> str:
    if isinstance(value, str) or value is None:
        return value or MISSING
    return scientific(value) if fault.kind.endswith("error") else f"{int(value):,}"


def _found(fault: Fault) -> str:
    if fault.kind == "status":
        return f"{fault.found}: {fault.row.message}"
    name = ("median " if fault.problems > 1 else "") + fault.kind.replace("_", " ")
    return f"{name} {_value(fault, fault.found)}"


def _allowed(fault: Fault) -> str:
    allowed = _value(fault, fault.allowed)
    if fault.old is None:
        return allowed
    if fault.old == fault.allowed:
        return f"{allowed}, as in the baseline"
    return f"{allowed}; the baseline has {_value(fault, fault.old)}"


def _check_notes(check: Check) -> list[str]:
    notes = []
    of_own = group((f for f in check.faults if f.row.engine == "own"), lambda f: f.row.method)
    if any(all(map(_could_be_B, faults)) for faults in of_own.values()):
        notes.append('If your function inverts B, say so: FUNCTION.accuracy = "B".')
    if check.declined:
        notes.append(f"Unsupported, and so not checked: {_by_method(check.declined)}.")
    for reason, own in group(check.unjudged, _why_unjudged).items():
        notes.append(f"Errors not judged, {reason}: {_by_method(own)}.")
    return notes


def _could_be_B(fault: Fault) -> bool:
    """An error on a problem whose recipe or parameters make B nearly singular."""
    row = fault.row
    by_recipe = row.i4 is not None and row.matrix[-1] in "SB"
    return row.solved and row.accuracy != "B" and (by_recipe or "cond_B" in row.parameters)


def _why_unjudged(row: Row) -> str:
    if row.no_solution or row.least_squares:
        return "since no residual need be small"
    return "without the condition number" + (" of B" if amplification(row) is None else "")


def _by_method(rows: list[Row]) -> str:
    counts = group(rows, lambda row: row.method)
    return ", ".join(
        f"{method} on {counted(len(own), 'problem')}" for method, own in counts.items()
    )


def _baseline_notes(changes: Changes) -> list[str]:
    notes = []
    for side, rows in {"the baseline": changes.only_old, "this run": changes.only_new}.items():
        if rows:
            notes.append(f"Only in {side}: {_named(rows, changes.pairs)}.")
    edited = (new.matrix for old, new in changes.pairs if old.family_hash != new.family_hash)
    for matrix in dict.fromkeys(edited):
        notes.append(f"The code of {matrix} differs from the baseline's, so its matrices may too.")
    old, new = changes.pairs[0]
    if cause := differences(old.environment, new.environment):
        notes.append(f"The baseline is from another environment: {cause}.")
    return notes


def _named(rows: list[Row], pairs: list[Pair]) -> str:
    """A method or a problem that has no pair at all is named once."""
    entrants = {entrant(pair.new) for pair in pairs}
    problems = {_problem(pair.new) for pair in pairs}

    def name(row: Row) -> str:
        if entrant(row) not in entrants:
            has_twin = any(who.method == row.method for who in entrants)
            return f"{row.method} on the {row.engine} engine" if has_twin else row.method
        return f"{row.method} on {_problem(row)}" if _problem(row) in problems else _problem(row)

    names = [f"{each} ({counted(len(own), 'row')})" for each, own in group(rows, name).items()]
    if (more := len(names) - _MOST_LISTED) > 0:
        names[_MOST_LISTED:] = [f"and {more} more, which --format json lists"]
    return "; ".join(names)


def _old_and_new(pairs: list[Pair]) -> list[str]:
    def sides(name: str) -> list[tuple[Row, ...]]:
        """The old rows and the new ones, where both have this figure."""
        known = [pair for pair in pairs if None not in (getattr(row, name) for row in pair)]
        return list(zip(*known, strict=True))

    cells = []
    for name in MEASURES.values():
        cells += [scientific(median(side, name)) for side in sides(name)] or [MISSING] * 2
    old, new = [sum(row.operations or 0 for row in side) for side in sides("operations")] or (0, 0)
    cells.append(f"{new / old:.2f}" if old else MISSING)
    times = [f"{sum(row.seconds or 0 for row in side):.3f}" for side in sides("seconds")]
    return cells + (times or [MISSING] * 2)


def _identity(row: Row) -> dict[str, Any]:
    return {name: getattr(row, name) for name in _IDENTITY}


def _figures(row: Row) -> dict[str, Any]:
    names = ("status", *MEASURES.values(), "backward_error", "rank", "operations", "seconds")
    return {name: getattr(row, name) for name in names}


def _finding(source: str, fault: Fault) -> dict[str, Any]:
    words = f"{fault.row.method} on {_where(fault)}: {_found(fault)}; allowed: {_allowed(fault)}"
    figures = {name: value for name, value in fault._asdict().items() if name != "row"}
    stress = {}
    if special := _peculiarity(fault):
        stress = {"special": special, "command": _command(fault)}
    return {"source": source} | _identity(fault.row) | figures | {"message": words} | stress
