"""`--quiet`: the findings of `--check` and `--baseline`, and one closing line."""

from dataclasses import replace

from abskkt.core.names import printable
from abskkt.report import gate
from abskkt.report.text import appendix, data, latex, markdown, screen
from abskkt.report.text.columns import wrap
from abskkt.study.outcome import Outcome


def render(outcome: Outcome, format_name: str, *, colour: bool = False) -> str:
    """If neither gate was asked for, the findings are those that `--check` would have."""
    is_gated = outcome.checked or outcome.baseline is not None
    judged = outcome if is_gated else replace(outcome, checked=True)
    if format_name == "json":
        return data.dump({"format": data.FORMAT} | gate.record(judged))
    verdicts = gate.verdicts(judged)
    if format_name != "paper":
        lay_out = markdown.render if format_name == "markdown" else latex.render
        return lay_out([verdict.table() for verdict in verdicts])
    lines: list[str] = []
    for verdict in verdicts:
        if not verdict.passed:
            lines += screen.listed(verdict)
            lines += [line for note in verdict.notes for line in wrap(note)]
    closing = "; ".join(verdict.title for verdict in verdicts)
    if (check := judged.check) and (skipped := len(check.declined) + len(check.unjudged)):
        closing += f" ({skipped:,} unsupported or not judged)"
    if judged.faults and not is_gated:
        closing += "; add --check to exit with status 3"
    fg = "red" if judged.faults else "green"
    return "\n".join([*lines, appendix.styler(colour)(printable(closing), bold=True, fg=fg), ""])
