"""The tables of conclusions, evidence and rules, and the words around them, for any format."""

from abskkt.core.names import counted
from abskkt.report import sentences
from abskkt.report.numbers import MISSING
from abskkt.report.sections import STAND_IN, Table
from abskkt.study.judge.claims import Finding, with_interval
from abskkt.study.judge.conclusions import Conclusion
from abskkt.study.judge.rules import RULES, Figure
from abskkt.study.judge.runs import Run
from abskkt.study.outcome import Outcome

MEANINGS = {
    "holds": "Our results bear the claim out, and no fair test of it fails.",
    "depends": "It is true in some cases and false in others. Its sentence says which.",
    "fails": "No fair test bears it out, not even the paper's own results.",
    "undecided": "The results are too few or too close to tell.",
}
_MAY_DIFFER = "a close claim may differ from the README"
_COSTS = {"operations": "operations", "clock": "time", "errors": ""}


def basis(run: Run) -> str:
    """What the claims of one run were judged on."""
    if run.is_published:
        return "its own published rows"
    said = [f"the {run.engine} engine", counted(run.seeds, "seed")]
    if not run.is_of_paper:
        said.append("on problems other than its own")
    return ", ".join(said + departures(run))


def departures(run: Outcome | Run) -> list[str]:
    """How the problems differ from the paper's."""
    said = []
    if run.scale != 1:
        said.append(f"at scale {run.scale:.2g}")
    if run.has_stand_ins:
        said.append(f"with {STAND_IN}s")
    return said


def runs(outcome: Outcome) -> list[Run]:
    return list(dict.fromkeys(claim.run for claim in outcome.claims))


def title(outcome: Outcome) -> str:
    first, *others = runs(outcome)
    if first.is_published:
        return "The paper's conclusions, judged on its own published rows"
    seeds = counted(outcome.seeds, "seed")
    said = [f"our {1 + len(others)} runs of up to {seeds}" if others else f"our run of {seeds}"]
    if not others and first.engine == "blocked":
        said.append("on the blocked engine")
    if not first.is_of_paper:
        said.append("on problems other than its own")
    return f"The paper's conclusions, judged on {', '.join(said + departures(first))}"


def caveats(outcome: Outcome) -> list[str]:
    """Why these conclusions may not be the last word."""
    if outcome.is_published:
        return ["The paper ran each problem once, so these conclusions are provisional."]
    said = []
    if all(claim.provisional for claim in outcome.claims):
        said.append(f"These are provisional: with one seed and one clock, {_MAY_DIFFER}.")
    elif len(runs(outcome)) == 1:
        said.append(f"With one run and one clock, {_MAY_DIFFER}.")
    if any(row.busy for row in outcome.rows):
        said.append("Times from a busy machine were left out.")
    return said


def run_name(run: Run) -> str:
    if run.is_published:
        return "the paper's rows"
    problems = "with stand-ins" if run.has_stand_ins else "as described"
    problems = problems if run.is_of_paper else "these problems"
    return problems if run.engine == "paper" else f"{problems}, {run.engine} engine"


def evidence_table(conclusions: list[Conclusion]) -> Table:
    """A line for each figure and each way to measure it, and a column for each run."""
    lines: dict[tuple[str, str, str], dict[Run, str]] = {}
    for concluded in conclusions:
        rule = concluded.rule
        parts = list(zip(rule.figures, concluded.parts, strict=True))
        if rule.aside and concluded.aside:
            parts.append((rule.aside, concluded.aside))
        for figure, part in parts:
            limit = "1" if figure.kind == "counterexamples" else f"{figure.threshold:g}"
            for run, by, finding in part.readings + part.tuned:
                name = figure.name.format(cost=_COSTS[by])
                lines.setdefault((rule.id, name, limit), {})[run] = _cell(figure, finding)
    columns = sorted(
        dict.fromkeys(run for line in lines.values() for run in line),
        key=lambda run: not run.is_published,
    )
    cells = [[*key, *(line.get(run, MISSING) for run in columns)] for key, line in lines.items()]
    headers = ["claim", "figure", "holds under", *map(run_name, columns)]
    notes = []
    if any(run.seeds > 1 for run in columns):
        notes.append("Brackets hold 95% intervals over the seeds. Other figures did not vary.")
    title = "The evidence for each claim"
    return Table("evidence", title, headers, "l" * len(headers), cells, notes)


def _cell(figure: Figure, finding: Finding) -> str:
    if finding.estimate is None:
        return f"undecided: {finding.doubt}"
    cell = f"{finding.verdict}: {with_interval(figure, finding.estimate, finding.interval)}"
    if finding.as_algorithm_2:
        cell += f", or {finding.as_algorithm_2:.3f} as Algorithm 2"
    return cell


def rules_table() -> Table:
    cells = [[rule.id, rule.claim, rule.rule] for rule in RULES]
    headers = ["claim", "the paper says", "our rule"]
    return Table("rules", "The rule for each claim", headers, "lll", cells)


def conclusions_table(outcome: Outcome) -> Table:
    cells = [
        [each.rule.id, each.conclusion, sentences.summary(each)] for each in outcome.conclusions
    ]
    notes = [sentences.four_orders(each.aside) for each in outcome.conclusions if each.aside]
    headers = ["claim", "conclusion", "what we find"]
    return Table("verdicts", title(outcome), headers, "lll", cells, notes + caveats(outcome))


def tables(outcome: Outcome) -> list[Table]:
    return [conclusions_table(outcome), evidence_table(outcome.conclusions), rules_table()]
