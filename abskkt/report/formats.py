"""The five formats of `--format`."""

from abskkt.report import appendix, data, markup
from abskkt.study.outcome import Outcome

_WITHOUT_COLOUR = {
    "json": data.as_json,
    "csv": data.as_csv,
    "markdown": markup.markdown,
    "latex": markup.latex,
}


def render(outcome: Outcome, name: str, *, colour: bool = False) -> str:
    return appendix.render(outcome, colour) if name == "paper" else _WITHOUT_COLOUR[name](outcome)
