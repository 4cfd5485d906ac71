"""The last screen of the `paper` format: the paper's conclusions, and what a gate found."""

from collections.abc import Iterator

from abskkt.core.names import printable
from abskkt.report import beside, gate, verdicts
from abskkt.report.text.columns import WIDTH, Style, wrap
from abskkt.study.judge.claims import Claim
from abskkt.study.outcome import Outcome

_COLOURS = {"holds": "green", "fails": "red", "undecided": "yellow"}


def conclusions(outcome: Outcome, style: Style) -> Iterator[str]:
    for title, claims in verdicts.groups(outcome).items():
        yield from (style(line, bold=True) for line in wrap(title))
        for claim in claims:
            yield from _claim(claim, style)
        yield from (style(line, dim=True) for line in wrap(verdicts.key(claims)))
    if outcome.versus.pairs and not outcome.is_published:
        for sentence in beside.agreement_sentences(outcome.versus):
            yield from wrap(sentence)


def _claim(claim: Claim, style: Style) -> Iterator[str]:
    """Of a claim on time, the operations speak too where they say something else than the clock."""
    found, counts = claim.found, claim.by_operations
    judged = [found, counts] if counts and counts.seeds else [found]
    name = f"{claim.rule.id:3} {claim.rule.brief or claim.rule.claim}"
    room = max(WIDTH - len(name) - len("/".join(each.verdict for each in judged)), 1)
    yield name + " " * room + "/".join(style(it.verdict, fg=_COLOURS[it.verdict]) for it in judged)
    speaking = [each for each in judged if each.seeds] or judged
    for each in speaking if len({each.verdict for each in speaking}) > 1 else speaking[:1]:
        yield from (style(line, dim=True) for line in wrap(each.brief, 4))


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
