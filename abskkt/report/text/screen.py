"""The last screen of the `paper` format: the paper's conclusions, and what a gate found."""

from collections.abc import Iterator

from abskkt.core.names import printable
from abskkt.report import beside, gate, sentences, verdicts
from abskkt.report.text.columns import Style, wrap
from abskkt.study.outcome import Outcome

_COLOURS = {"holds": "green", "fails": "red", "depends": "yellow", "undecided": "cyan"}


def conclusions(outcome: Outcome, style: Style) -> Iterator[str]:
    """At most two lines for a claim, so that all fit one screen."""
    yield from (style(line, bold=True) for line in wrap(verdicts.title(outcome)))
    widest = max(len(each.conclusion) for each in outcome.conclusions)
    for each in outcome.conclusions:
        label = each.conclusion.ljust(widest)
        start = f"{each.rule.id:3}{label} "
        first, *rest = wrap(sentences.summary(each), len(start), start)
        yield from [first.replace(label, style(label, fg=_COLOURS[each.conclusion]), 1), *rest]
    notes = verdicts.caveats(outcome)
    run, *others = verdicts.runs(outcome)
    if outcome.versus.pairs and run.scale == 1 and not (run.is_published or others):
        notes.append(beside.agreement_sentence(outcome.versus))
    yield from (style(line, dim=True) for line in wrap(" ".join(notes)))


def findings(outcome: Outcome, style: Style) -> list[list[str]]:
    """The lines of each gate that was asked for."""
    parts = []
    for verdict in gate.verdicts(outcome):
        colour = "green" if verdict.passed else "red"
        lines = [style(line, bold=True, fg=colour) for line in wrap(verdict.title)]
        notes = [line for note in verdict.notes for line in wrap(note)]
        parts.append([*lines, *listed(verdict), *notes])
    return parts


def listed(verdict: gate.Verdict) -> Iterator[str]:
    """A few lines for each finding. A command is never broken, so that it can be pasted."""
    for line, command in zip(verdict.lines, verdict.commands, strict=True):
        method, problem, found, allowed = line
        yield from wrap(f"{method} on {problem}", 2)
        yield from wrap(f"{found}; allowed: {allowed}", 6)
        if command:
            yield " " * 6 + printable(command)
