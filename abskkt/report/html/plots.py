"""The figures of a run. Only this module and those that it draws with need matplotlib."""

import math
import statistics
from collections.abc import Callable, Iterator
from pathlib import Path

from abskkt.core.atomic import atomic_file, cannot_write
from abskkt.core.names import counted
from abskkt.report.beside import NOT_THE_SAME, is_not_as_described
from abskkt.report.html import conditioning, curves
from abskkt.report.html.canvas import FLOOR, Canvas, LeftOut, Plot, styled
from abskkt.report.sections import STAND_IN
from abskkt.study.grouping import Entrant, by_system, entered, entrant, group
from abskkt.study.judge.versus import FACTORS, Pair
from abskkt.study.outcome import Outcome
from abskkt.study.rows import MEASURES, Row

Points = dict[Entrant, list[tuple[float, float, bool]]]

_RATES = (25, 50, 100)  # Mflop/s
_LONG_TAIL = 1e6  # a profile ends here, unless some method's median lies beyond


def draw(outcome: Outcome, left_out: list[str] | None = None) -> dict[str, list[Plot]]:
    """The figures that the rows allow, by the part of the report that they belong to.

    `left_out` gets sentences that name the others, with the reason.
    """
    parts: dict[str, list[Plot | LeftOut]] = {"versus": [], "profiles": [], "sweeps": []}
    with styled():
        for name in MEASURES:
            parts["versus"] += _against_published(outcome, name)
        parts["versus"] += _times_against_counts(outcome)
        for measure in (*MEASURES.values(), "operations", "seconds"):
            parts["profiles"] += _profile(outcome, measure)
        parts["sweeps"] += curves.errors_against_setting(outcome)
        parts["sweeps"] += conditioning.errors_against_condition(outcome)
        parts["sweeps"] += curves.time_against_shape(outcome)
    if left_out is not None:
        missing = (each for part in parts.values() for each in part if isinstance(each, LeftOut))
        for reason, own in group(missing, lambda each: each.reason).items():
            left_out.append(f"Not drawn: {', '.join(each.name for each in own)}; {reason}.")
    return {key: [each for each in part if isinstance(each, Plot)] for key, part in parts.items()}


def write_figures(outcome: Outcome, folder: Path, left_out: list[str]) -> int:
    """Write each figure as PDF and SVG, and their captions. Returns how many there are."""
    plots = [plot for part in draw(outcome, left_out).values() for plot in part]
    if not plots:
        return 0
    contents = {
        f"{plot.name}.{suffix}": plot.image(suffix) for plot in plots for suffix in ("pdf", "svg")
    }
    contents["captions.txt"] = "".join(f"{plot.name}: {plot.caption}\n" for plot in plots).encode()
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise cannot_write(folder, error) from None
    for name, content in contents.items():
        with atomic_file(folder / name) as file:
            file.write(content)
    return len(plots)


def _why_no_points(outcome: Outcome, otherwise: str) -> str:
    if outcome.is_published:
        return "these are the paper's own rows"
    return otherwise if outcome.versus.pairs else "no row is of the paper's methods and problems"


def _points(pairs: list[Pair], place: Callable[[Pair], tuple[float | None, ...]]) -> Points:
    points: Points = {}
    for pair in pairs:
        x, y = place(pair)
        if x is not None and y is not None and math.isfinite(y):
            doubtful = bool(pair.ours.first.inference) or is_not_as_described(pair)
            points.setdefault(entrant(pair.ours.first), []).append((x, max(y, FLOOR), doubtful))
    return points


def _scatter(canvas: Canvas, points: Points, outcome: Outcome) -> str:
    """Draw the points, and return what the caption must say of the hollow ones."""
    for who, own in points.items():
        canvas.points(who, own)
    canvas.axes.set(xscale="log", yscale="log")
    if not any(hollow for own in points.values() for _, _, hollow in own):
        return ""
    if outcome.has_stand_ins:
        canvas.explain_hollow(STAND_IN)
        return f" Hollow marks are {STAND_IN}s."
    canvas.explain_hollow("not as printed")
    return (
        " Hollow marks are problems that the paper's text makes far easier than its figures show."
    )


def _against_published(outcome: Outcome, name: str) -> Iterator[Plot | LeftOut]:
    pairs = outcome.versus.pairs
    points = _points(pairs, lambda pair: pair.errors(MEASURES[name]))
    if outcome.is_published or not points:
        yield LeftOut(f"agreement-{name}", _why_no_points(outcome, "no method gave an answer"))
        return
    canvas = Canvas(outcome, f"published {name} error", f"our {name} error")
    values = [value for own in points.values() for point in own for value in point[:2]]
    ends = [min(values) / 10, max(values) * 10]
    for factor in FACTORS:
        low, high = [end / factor for end in ends], [end * factor for end in ends]
        canvas.axes.fill_between(ends, low, high, color="#000000", alpha=0.06, linewidth=0)
    caption = f"Our {name} errors against the published ones. The bands are factors of 10 and 100."
    caption += _scatter(canvas, points, outcome)
    canvas.axes.set(xlim=ends, ylim=ends)
    if outcome.scale != 1:
        caption += f" {NOT_THE_SAME}"
    if left_out := len(pairs) - sum(map(len, points.values())):
        caption += f" Not drawn: {counted(left_out, 'row')} without an answer."
    yield canvas.finish(f"agreement-{name}", caption)


def _times_against_counts(outcome: Outcome) -> Iterator[Plot | LeftOut]:
    points = _points(outcome.versus.pairs, lambda pair: (pair.operations, pair.published.seconds))
    if not points:
        yield LeftOut("times-vs-operations", _why_no_points(outcome, "it takes the paper engine"))
        return
    canvas = Canvas(outcome, "our count of operations", "published time, in seconds")
    counts = [count for own in points.values() for count, _, _ in own]
    ends = [min(counts) / 1.5, max(counts) * 1.5]
    for rate in _RATES:
        times = [end / (rate * 1e6) for end in ends]
        canvas.axes.plot(ends, times, color="#999999", linewidth=0.8, zorder=0.9)
        canvas.axes.text(ends[1], times[1], f" {rate} Mflop/s", size=8, va="center")
    caption = "The paper's times against our counts. Each line is one speed of its machine."
    if outcome.scale != 1:
        caption += " The counts are extrapolated to the paper's sizes."
    caption += _scatter(canvas, points, outcome)
    canvas.axes.set(xlim=ends)
    yield canvas.finish("times-vs-operations", caption)


def _ratios(rows: list[Row], measure: str) -> tuple[dict[Entrant, list[float]], set[str]]:
    """Each score over the best on its system; and the methods that were not counted as the best.

    An answer with an error bound is refined to the last digit. Against that, all others would
    be off the chart, and their ratios would show only how hard each problem is.
    """
    ratios: dict[Entrant, list[float]] = {}
    apart = set()
    for system in by_system(row for row in rows if not row.no_solution):
        known = [(row, max(x, FLOOR)) for row in system if (x := row.score(measure)) is not None]
        rivals = [(row, x) for row, x in known if row.error_bound is None]
        if measure not in MEASURES.values() or len(rivals) < 2:
            rivals = known
        if len(known) > 1 and math.isfinite(best := min(x for _, x in rivals)):
            apart |= {row.method for row, x in known if x < best}
            for row, value in known:
                ratios.setdefault(entrant(row), []).append(max(value / best, 1))
    return ratios, apart


def _profile(outcome: Outcome, measure: str) -> Iterator[Plot | LeftOut]:
    """Dolan and Moré's performance profile."""
    what = {"seconds": "time", "operations": "operation count"}.get(measure, measure)
    what = what.replace("_", " ")
    name = f"profile-{what.replace(' ', '-')}"
    rows = entered(curves.long_enough(outcome.rows) if measure == "seconds" else outcome.rows)
    if measure == "operations":  # a failure must not put a method that is never counted in the plot
        rows = [row for row in rows if row.operations is not None]
    ratios, apart = _ratios(rows, measure)
    if not ratios:
        is_small = measure == "seconds" and not curves.long_enough(outcome.rows)
        yield LeftOut(name, curves.TOO_SMALL if is_small else "it takes that figure of two methods")
        return
    canvas = Canvas(outcome, f"{what}, as a multiple of the best method's", "share of problems")
    finite = [values for own in ratios.values() if (values := [*filter(math.isfinite, own)])]
    end = 2 * min(max(map(max, finite)), max(_LONG_TAIL, *map(statistics.median, finite)))
    for who, own in ratios.items():
        steps = [1, *sorted(value for value in own if value <= end)]
        shares = [count / len(own) for count in range(len(steps))]
        style = {"drawstyle": "steps-post", "markevery": 0.25}
        canvas.line(who, [*steps, end], [*shares, shares[-1]], **style)
    canvas.axes.set_xscale("log", base=2 if end < 100 else 10)
    if end < 100:
        canvas.axes.xaxis.set_major_formatter("{x:g}")
    canvas.axes.set(xlim=(1, end), ylim=(-0.02, 1.03))
    caption = f"The share of problems on which a method's {what} is within a factor of the best."
    if apart:
        caption += (
            f" The best is sought without {', '.join(sorted(apart))}, which refines its answer."
        )
    yield canvas.finish(name, f"{caption} Higher is better.")
