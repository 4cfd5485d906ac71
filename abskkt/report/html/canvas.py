"""What all figures share: their style, their legend, and the way to a file."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abskkt.core.arrays import EPS
from abskkt.core.names import printable
from abskkt.report.html.looks import looks
from abskkt.report.verdicts import departures
from abskkt.study.grouping import Entrant
from abskkt.study.outcome import Outcome

FLOOR = EPS / 4  # where an error of zero is drawn
_STYLE = {
    "font.size": 10,
    "svg.hashsalt": "abskkt",
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e8e8e8",
}
# Without dates, the same rows give the same bytes.
_METADATA = {"svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}}
_LONGEST_LABEL = 40
_LEGEND_CHARACTERS = 66  # across the figure, where a marker takes eight


@contextmanager
def styled() -> Iterator[None]:
    with mpl.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # in a user's name for a method
        mpl.rcdefaults()
        mpl.rcParams.update(_STYLE)  # type: ignore[arg-type]
        yield


class Plot(NamedTuple):
    name: str  # of its files
    caption: str
    figure: Figure

    def image(self, file_format: str) -> bytes:
        file = io.BytesIO()
        with styled():
            self.figure.savefig(file, format=file_format, metadata=_METADATA[file_format])
        return file.getvalue()


class LeftOut(NamedTuple):
    name: str
    reason: str


class Canvas:
    """One plot, or several side by side with one y axis. Drawing goes to the panel `axes`."""

    def __init__(self, outcome: Outcome, x_label: str, *y_labels: str) -> None:
        self._figure = Figure(figsize=(1.4 + 3.4 * len(y_labels), 4.3), layout="constrained")
        self._labels, self._looks = outcome.labels, looks(outcome.labels)
        self._legend: dict[Entrant | str, tuple[Any, str]] = {}
        (self.panels,) = self._figure.subplots(
            1, len(y_labels), sharex=True, sharey=True, squeeze=False
        )
        for panel, y_label in zip(self.panels, y_labels, strict=True):
            panel.set(xlabel=x_label, ylabel=y_label)
        self.axes: Axes = self.panels[0]
        # A figure travels without its caption, so it says itself what it is not.
        corner = ", ".join(departures(outcome))
        self.panels[-1].set_title(corner, loc="right", size=8, color="#555555")

    def line(self, who: Entrant, x: list[float], y: list[float], **style: Any) -> None:
        colour, marker, line = self._looks[who]
        (drawn,) = self.axes.plot(x, y, line, color=colour, marker=marker, markersize=5, **style)
        self._legend[who] = drawn, self._labels[who]

    def band(self, who: Entrant, x: list[float], low: list[float], high: list[float]) -> None:
        self.axes.fill_between(x, low, high, color=self._looks[who].colour, alpha=0.12, linewidth=0)

    def points(self, who: Entrant, points: list[tuple[float, float, bool]]) -> None:
        """Each is x, y, and whether its mark is hollow."""
        colour, marker, line = self._looks[who]
        size = 24 if line == "-" else 9  # a dashed method has the smaller marks
        x, y, hollow = zip(*points, strict=True)
        faces = ["none" if each else colour for each in hollow]
        self.axes.scatter(x, y, size, marker=marker, edgecolors=colour, facecolors=faces)
        sample = self.axes.scatter([], [], size, colour, marker=marker)
        self._legend[who] = sample, self._labels[who]

    def explain_hollow(self, meaning: str) -> None:
        sample = self.axes.scatter([], [], 24, edgecolors="#555555", facecolors="none")
        self._legend[meaning] = sample, meaning

    def finish(self, name: str, caption: str) -> Plot:
        labels = [_shortened(printable(label)) for _, label in self._legend.values()]
        columns = max(1, min(3, _LEGEND_CHARACTERS // (max(map(len, labels)) + 8)))
        self._figure.set_figheight(3.9 + 0.2 * len(labels[::columns]))
        legend = self._figure.legend(
            [sample for sample, _ in self._legend.values()],
            ["-"] * len(labels),  # the legend would drop a name that starts with an underscore
            loc="outside lower center",
            ncols=columns,
            frameon=False,
            fontsize=9,
            columnspacing=1,
        )
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set(text=label, parse_math=False)
        return Plot(name, caption, self._figure)


def _shortened(label: str) -> str:
    half = _LONGEST_LABEL // 2
    return label if len(label) <= _LONGEST_LABEL else f"{label[:half]}…{label[-half:]}"
