"""The figures of the HTML report, as SVG. This is the only module that needs matplotlib."""

import io
import math
from collections.abc import Iterator
from typing import NamedTuple

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from abskkt.arrays import EPS
from abskkt.names import printable
from abskkt.report.sections import is_not_as_described
from abskkt.study.grouping import contests, group, method_names, with_distinct_methods
from abskkt.study.outcome import Outcome
from abskkt.study.rows import MEASURES
from abskkt.study.summary import Spread, spread
from abskkt.study.versus import BASELINE, FACTORS, time_ratios

# Okabe and Ito's colours; the markers tell the methods apart without colour too.
LOOKS = {
    "mod.huang": ("#E69F00", "o"),
    "impl.lu8": ("#56B4E9", "^"),
    "impl.lu9": ("#0072B2", "v"),
    "lu lapack": ("#009E73", "s"),
    "range space": ("#D55E00", "D"),
    "null space": ("#CC79A7", "P"),
    "auto": ("#000000", "X"),
}
_FLOOR = EPS / 4  # where an error of zero is drawn
_SWEEP_POINTS = 3
_MOST_SWEEPS = 6
_STYLE = {
    "font.size": 10,
    "svg.hashsalt": "abskkt",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e8e8e8",
}


class Plot(NamedTuple):
    caption: str
    svg: bytes


def colour(method: str) -> str:
    return _look(method)[0]


def _look(method: str) -> tuple[str, str]:
    return LOOKS.get(method.partition(" (")[0], ("#777777", "."))


def _dashes(method: str) -> str:
    return "--" if method.endswith("(paper)") else "-"


def _label(method: str) -> str:
    return printable(method).replace("$", r"\$").lstrip("_")


def _axes(x_label: str, y_label: str) -> Axes:
    axes = Figure(figsize=(4.8, 4.3), layout="constrained").add_subplot()
    axes.set(xlabel=x_label, ylabel=y_label)
    return axes


def _finish(axes: Axes, caption: str) -> Plot:
    figure, svg = axes.figure, io.BytesIO()
    assert isinstance(figure, Figure)
    figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize=9, columnspacing=1)
    figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return Plot(caption, svg.getvalue())


def draw(outcome: Outcome) -> dict[str, list[Plot]]:
    with mpl.rc_context():
        mpl.rcdefaults()
        mpl.rcParams.update(_STYLE)  # type: ignore[arg-type]
        return {
            "versus": [plot for name in MEASURES for plot in _against_published(outcome, name)],
            "profiles": [
                plot for name in ("seconds", *MEASURES.values()) for plot in _profile(outcome, name)
            ],
            "sweeps": [*_errors_against_i4(outcome), *_time_against_shape(outcome)],
        }


def _against_published(outcome: Outcome, name: str) -> Iterator[Plot]:
    pairs = [] if outcome.is_published else outcome.versus.pairs
    points: dict[str, list[tuple[float, float, bool]]] = {}
    for pair, row in zip(pairs, with_distinct_methods([p.ours.first for p in pairs]), strict=True):
        theirs, ours = pair.errors(MEASURES[name])
        if ours is not None and math.isfinite(ours):
            doubtful = bool(row.inference) or is_not_as_described(pair)
            points.setdefault(row.method, []).append((theirs, max(ours, _FLOOR), doubtful))
    if not points:
        return
    axes = _axes(f"published {name} error", f"our {name} error")
    values = [value for own in points.values() for point in own for value in point[:2]]
    ends = [min(values) / 10, max(values) * 10]
    for factor in FACTORS:
        axes.fill_between(
            ends,
            [end / factor for end in ends],
            [end * factor for end in ends],
            color="#000000",
            alpha=0.06,
            linewidth=0,
        )
    for method, own in points.items():
        x, y, hollow = zip(*own, strict=True)
        shade, marker = _look(method)
        axes.scatter([], [], 24, shade, marker=marker, label=_label(method))
        axes.scatter(
            x,
            y,
            24,
            marker=marker,
            edgecolors=shade,
            facecolors=["none" if h else shade for h in hollow],
        )
    axes.set(xscale="log", yscale="log", xlim=ends, ylim=ends)
    left_out = len(pairs) - sum(map(len, points.values()))
    caption = f"Our {name} errors against the published ones. The bands are factors of 10 and 100."
    if any(point[2] for own in points.values() for point in own):
        inferred = any(pair.ours.first.inference for pair in pairs)
        caption += " Hollow marks are " + (
            "inferred stand-ins." if inferred else "problems that the paper's text does not give."
        )
    yield _finish(
        axes, caption + f" {left_out} rows without an answer are not drawn." * bool(left_out)
    )


def _profile(outcome: Outcome, measure: str) -> Iterator[Plot]:
    """Dolan and Moré's performance profile."""
    ratios: dict[str, list[float]] = {}
    for problem in contests(outcome.labelled):
        scores = {name: row.score(measure) for name, row in problem.items()}
        known = {name: max(value, _FLOOR) for name, value in scores.items() if value is not None}
        if len(known) > 1 and math.isfinite(best := min(known.values())):
            for name, value in known.items():
                ratios.setdefault(name, []).append(value / best)
    if not ratios:
        return
    what = "time" if measure == "seconds" else measure.replace("_", " ")
    axes = _axes(f"{what}, as a multiple of the best method's", "share of problems")
    end = min(
        2 * max(value for own in ratios.values() for value in own if math.isfinite(value)), 1e6
    )
    for method, own in ratios.items():
        steps = [1, *sorted(value for value in own if value <= end)]
        shares = [count / len(own) for count in range(len(steps))]
        shade, marker = _look(method)
        axes.step(
            [*steps, end],
            [*shares, shares[-1]],
            _dashes(method),
            where="post",
            color=shade,
            marker=marker,
            markevery=0.25,
            markersize=5,
            label=_label(method),
        )
    axes.set_xscale("log", base=2 if end < 100 else 10)
    if end < 100:
        axes.xaxis.set_major_formatter("{x:g}")
    axes.set(xlim=(1, end), ylim=(0, 1.03))
    yield _finish(
        axes,
        f"The share of problems on which a method's {what} is within a factor of the best. "
        "Higher is better.",
    )


def _curve(axes: Axes, method: str, spreads: dict[float, Spread | None]) -> None:
    known = sorted((x, own) for x, own in spreads.items() if own)
    x = [place for place, _ in known]
    median, low, high = (
        [max(own[k], _FLOOR) if math.isfinite(own[k]) else math.nan for _, own in known]
        for k in range(3)
    )
    shade, marker = _look(method)
    axes.plot(
        x, median, _dashes(method), color=shade, marker=marker, markersize=5, label=_label(method)
    )
    axes.fill_between(x, low, high, color=shade, alpha=0.12, linewidth=0)


def _errors_against_i4(outcome: Outcome) -> Iterator[Plot]:
    rows = [
        row for row in outcome.labelled if row.i4 is not None and row.solution_error is not None
    ]
    families = group(
        rows,
        lambda row: (row.matrix, row.n, row.m, *(i for i in row.settings.items() if i[0] != "i4")),
    )
    sweeps = [own for own in families.values() if len({row.i4 for row in own}) >= _SWEEP_POINTS]
    for own in sweeps[:_MOST_SWEEPS]:
        axes = _axes("i4", "solution error")
        for method, runs in group(own, lambda row: row.method).items():
            by_exponent = group(runs, lambda row: float(row.i4 or 0))
            _curve(
                axes,
                method,
                {i4: spread(each, "solution_error") for i4, each in by_exponent.items()},
            )
        axes.set_yscale("log")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        name = f"{own[0].matrix}, n = {own[0].n}, m = {own[0].m}"
        yield _finish(
            axes,
            f"Error against i4 on {name}: medians, with the range shaded. "
            f"An error of zero is drawn at {_FLOOR:.0e}.",
        )


def _time_against_shape(outcome: Outcome) -> Iterator[Plot]:
    solved = [row for row in outcome.rows if row.solved]
    relative = len({row.n for row in solved}) > 1
    rows = with_distinct_methods(time_ratios(solved) if relative else solved)
    if len({row.m / row.n for row in rows}) < _SWEEP_POINTS:
        return
    axes = _axes("m / n", f"time, as a multiple of that of {BASELINE}" if relative else "seconds")
    for method in method_names(rows):
        by_shape = group((row for row in rows if row.method == method), lambda row: row.m / row.n)
        _curve(axes, method, {shape: spread(each, "seconds") for shape, each in by_shape.items()})
    axes.set_yscale("log", base=2)
    axes.yaxis.set_major_formatter("{x:.2g}")
    yield _finish(axes, "Time against m/n: medians over problems and seeds, with the range shaded.")
