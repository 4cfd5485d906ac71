"""The tables of a run that varies one setting: its values down the side, the methods across."""

from abskkt.core.names import counted
from abskkt.problems.parameters import spelled
from abskkt.report.numbers import MISSING, scientific, score
from abskkt.report.sections import Table, explanations
from abskkt.study.grouping import entrant, group
from abskkt.study.judge.figures import TIMED_ORDER
from abskkt.study.judge.summary import Summary, spread
from abskkt.study.outcome import Outcome
from abskkt.study.varied import Varied


def shown(value: object) -> str:
    """A value of a setting or a parameter. None stands for one that was not given."""
    return "default" if value is None else spelled(value)


def subject(varied: Varied) -> str:
    """As in "against i4 on IR500R, n = 200, m = 20"."""
    said = [
        value if key == "matrix" else f"{key} = {shown(value)}"
        for key, value in varied.fixed.items()
    ]
    return f"against {varied.key} {'for' if varied.key == 'matrix' else 'on'} {', '.join(said)}"


def has_times(outcome: Outcome) -> bool:
    """Whether the size varies, and gets large enough to time."""
    is_size = outcome.varied is not None and outcome.varied.key in ("n", "m")
    return is_size and any(row.n + row.m >= TIMED_ORDER for row in outcome.rows)


def tables(outcome: Outcome) -> list[Table]:
    if not (varied := outcome.varied):
        return []
    found = [_table(outcome, varied, "solution_error", "Solution error", ".1e")]
    for block in "xy":
        if any(getattr(row, f"{block}_error") is not None for row in outcome.rows):
            found.append(_table(outcome, varied, f"{block}_error", f"Error of {block}", ".1e"))
    if has_times(outcome):
        found.append(_table(outcome, varied, "seconds", "Seconds", ".3f"))
    return found


def _table(outcome: Outcome, varied: Varied, measure: str, name: str, pattern: str) -> Table:
    def cell(summary: Summary | None) -> str:
        found = summary and getattr(summary, measure)
        return score(found.median, pattern) if found else MISSING

    summaries = {(each.first.problem, entrant(each.first)): each for each in outcome.summaries}
    headers = [varied.key, *outcome.labels.values()]
    cells = [
        [shown(value), *(cell(summaries.get((problem, who))) for who in outcome.labels)]
        for problem, value in varied.values.items()
    ]
    if measure == "solution_error" and any(row.condition for row in outcome.rows):
        headers.append("condition")
        for line, own in zip(
            cells, group(outcome.rows, lambda row: row.problem).values(), strict=True
        ):
            condition = spread([row for row in own if row.solved], "condition")
            line.append(scientific(condition.median if condition else None))
    notes = [f"Medians over {counted(outcome.seeds, 'seed')}."] if outcome.has_seeds else []
    if measure == "solution_error":
        notes += [*explanations(outcome), *_failures(outcome, varied)]
    return Table(
        f"sweep-{measure.removesuffix('_error')}",
        f"{name} {subject(varied)}",
        headers,
        "l" + "r" * (len(headers) - 1),
        cells,
        notes,
    )


def _failures(outcome: Outcome, varied: Varied) -> list[str]:
    unsolved = (row for row in outcome.rows if not row.solved)
    notes = []
    for (label, status), own in group(
        unsolved, lambda row: (outcome.label(row), row.status)
    ).items():
        places = ", ".join(dict.fromkeys(shown(varied.values[row.problem]) for row in own))
        notes.append(f"{label} at {varied.key} = {places}: {status}: {own[0].message}")
    return notes
