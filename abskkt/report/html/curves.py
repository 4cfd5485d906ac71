"""The figures of a sweep: errors against a setting, and times against the shape."""

import math
from collections.abc import Iterator

from matplotlib.ticker import MaxNLocator

from abskkt.report import sweep
from abskkt.report.html.canvas import FLOOR, Canvas, LeftOut, Plot
from abskkt.study.grouping import Entrant, entered, entrant, group
from abskkt.study.judge.figures import TIMED_ORDER
from abskkt.study.judge.summary import spread_of
from abskkt.study.judge.versus import BASELINE, time_ratios
from abskkt.study.outcome import Outcome
from abskkt.study.rows import Row
from abskkt.study.varied import Varied, varied

TOO_SMALL = f"no problem has n + m of {TIMED_ORDER} or more, so the times are mostly Python's"
_LEAST_SHAPES = 3
_MOST_SWEEPS = 6


def long_enough(rows: list[Row]) -> list[Row]:
    """The rows of the systems that are not too small to time."""
    return [row for row in rows if row.n + row.m >= TIMED_ORDER]


def errors_against_setting(outcome: Outcome) -> Iterator[Plot | LeftOut]:
    """Against the one setting that varies; or else against i4, wherever that alone does."""
    sweeps = [(outcome.varied, outcome.rows)]
    if not outcome.varied:
        families = group(
            outcome.rows,
            lambda row: (
                row.matrix,
                row.n,
                row.m,
                *(i for i in row.settings.items() if i[0] != "i4"),
                *row.parameters.items(),
            ),
        )
        sweeps = [(varied(own), own) for own in families.values()]
    found = [(setting, rows) for setting, rows in sweeps if setting]
    if not found:
        yield LeftOut("error-vs-i4", "it takes problems that differ in i4 alone")
    for number, (setting, rows) in enumerate(found, 1):
        name = f"error-vs-{setting.key}-{number}"
        if number > _MOST_SWEEPS:
            rest = f"{name} to -{len(found)}" if number < len(found) else name
            yield LeftOut(rest, f"only the first {_MOST_SWEEPS} are drawn; run fewer at a time")
            return
        if any(row.solved for row in rows):
            yield _errors(outcome, setting, rows, name)
        else:
            yield LeftOut(name, "no method gave an answer")


def _errors(outcome: Outcome, setting: Varied, rows: list[Row], name: str) -> Plot:
    values = setting.values
    are_numbers = all(type(value) in (int, float) for value in values.values())
    places = values if are_numbers else {problem: k for k, problem in enumerate(values)}
    canvas = Canvas(outcome, setting.key, "solution error")
    draw_medians(
        canvas,
        [(row, places[row.problem], row.score("solution_error") or 0) for row in entered(rows)],
    )
    canvas.axes.set_yscale("log")
    if not are_numbers:
        canvas.axes.set_xticks(
            range(len(values)), map(sweep.shown, values.values()), rotation=30, parse_math=False
        )
    elif all(isinstance(value, int) for value in values.values()):
        canvas.axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    elif min(values.values()) > 0:
        canvas.axes.set_xscale("log")
    spread = ": medians, with the range shaded" if outcome.has_seeds else ""
    caption = f"Error {sweep.subject(setting)}{spread}. An error near zero is drawn at {FLOOR:.0e}."
    return canvas.finish(name, caption)


def time_against_shape(outcome: Outcome) -> Iterator[Plot | LeftOut]:
    name, timed = "time-vs-shape", long_enough(outcome.rows)
    solved = [row for row in timed if row.solved]
    if has_sizes := len({row.n for row in solved}) > 1:
        label, times = f"time, as a multiple of that of {BASELINE}", time_ratios(solved)
    else:
        label, times = "seconds", [(row, row.seconds) for row in solved if row.seconds]
    if len({row.m / row.n for row, _ in times}) < _LEAST_SHAPES:
        needs = f"it takes {_LEAST_SHAPES} values of m/n with n + m of {TIMED_ORDER} or more"
        if has_sizes and not times:
            needs = f"where n varies, it takes {BASELINE} to measure the times by"
        yield LeftOut(name, needs if timed else TOO_SMALL)
        return
    canvas = Canvas(outcome, "m / n", label)
    draw_medians(canvas, [(row, row.m / row.n, time) for row, time in times])
    canvas.axes.set_yscale("log", base=2)
    canvas.axes.yaxis.set_major_formatter("{x:.2g}")
    caption = "Time against m/n: medians over problems and seeds, with the range shaded."
    yield canvas.finish(name, caption)


def draw_medians(canvas: Canvas, measured: list[tuple[Row, float, float]]) -> None:
    """From rows with their x and y: each method's median, with its range shaded."""
    values: dict[Entrant, dict[float, list[float]]] = {}
    for row, x, y in measured:
        values.setdefault(entrant(row), {}).setdefault(x, []).append(y)
    for who, own in values.items():
        places = sorted(own)
        median, low, high = (
            [max(y, FLOOR) if math.isfinite(y) else math.nan for y in curve]
            for curve in zip(*(spread_of(own[x]) for x in places), strict=True)
        )
        canvas.line(who, places, median)
        canvas.band(who, places, low, high)
