"""The figure `error-vs-condition`: how the errors of x and of y grow with a condition number."""

import math
from collections.abc import Iterator

from matplotlib.axes import Axes

from abskkt.core.arrays import EPS
from abskkt.problems import randsvd
from abskkt.report import sweep
from abskkt.report.html.canvas import FLOOR, Canvas, LeftOut, Plot
from abskkt.report.html.curves import draw_medians
from abskkt.study.grouping import entered, entrant, group
from abskkt.study.judge.summary import spread_of
from abskkt.study.outcome import Outcome
from abskkt.study.rows import Row

_NAME = "error-vs-condition"
_BLOCK_CONDITIONS = {"cond_A": "A", "cond_B": "B"}  # parameters of randsvd


def errors_against_condition(outcome: Outcome) -> Iterator[Plot | LeftOut]:
    """Curves through the medians for a sweep; for any other run, a mark for each row."""
    matrix, placed = _placed(outcome)
    if len({condition for row, condition in placed if row.x_error is not None}) < 2:
        yield LeftOut(_NAME, "it takes known errors at two condition numbers")
        return
    canvas = Canvas(outcome, f"κ, the condition number of {matrix}", "error of x", "error of y")
    for panel, measure in zip(canvas.panels, ("x_error", "y_error"), strict=True):
        canvas.axes = panel
        errors = [(row, x, y) for row, x in placed if (y := row.score(measure)) is not None]
        if outcome.varied and outcome.varied.key != "matrix":
            draw_medians(canvas, errors)
        else:
            finite = (each for each in errors if math.isfinite(each[2]))
            for who, own in group(finite, lambda each: entrant(each[0])).items():
                canvas.points(who, [(x, max(y, FLOOR), False) for _, x, y in own])
    canvas.axes.set(xscale="log", yscale="log")
    for panel in canvas.panels:
        _draw_guides(panel)
    subject = f", in the sweep {sweep.subject(outcome.varied)}" if outcome.varied else ""
    yield canvas.finish(
        _NAME,
        f"The errors of x and of y by the condition number κ of {matrix}{subject}. The grey lines "
        f"are κε and κ²ε. An error near zero is drawn at {FLOOR:.0e}.",
    )


def _placed(outcome: Outcome) -> tuple[str, list[tuple[Row, float]]]:
    """The matrix whose condition number is on the axis, and the rows with that number.

    It is K, unless the run sweeps the condition number of one block of randsvd. A singular
    problem has no place.
    """
    rows, varied = entered(outcome.rows), outcome.varied
    is_randsvd = varied and varied.fixed.get("matrix") == randsvd.NAME
    if varied and is_randsvd and varied.key in _BLOCK_CONDITIONS and all(varied.values.values()):
        return _BLOCK_CONDITIONS[varied.key], [(row, varied.values[row.problem]) for row in rows]
    placed = [
        (row, row.condition)
        for row in rows
        if row.condition and math.isfinite(row.condition) and not row.singular_rank
    ]
    if varied:  # the seeds of one problem share a point of the curve
        by_problem = group(placed, lambda each: each[0].problem)
        medians = {name: spread_of([x for _, x in own]).median for name, own in by_problem.items()}
        placed = [(row, medians[row.problem]) for row, _ in placed]
    return "K", placed


def _draw_guides(panel: Axes) -> None:
    """The lines κε and κ²ε, each labelled where it leaves the panel."""
    (left, right), (bottom, top) = panel.get_xlim(), panel.get_ylim()
    # The view is widened so that both lines enter it.
    bottom, top = min(bottom, EPS * right / 10), max(top, 10 * EPS * min(left, 1 / EPS) ** 2)
    panel.set(xlim=(left, right), ylim=(bottom, top))
    for power, label, dashes in ((1, "κε", "--"), (2, "κ²ε", ":")):
        ends = [left, min(right, (top / EPS) ** (1 / power))]
        heights = [EPS * end**power for end in ends]
        panel.plot(ends, heights, dashes, color="#777777", linewidth=1, zorder=1.5)
        panel.annotate(
            label, (ends[1], heights[1]), (2, -2), textcoords="offset points",
            va="top", size=9, color="#555555", annotation_clip=False,
        )  # fmt: skip
