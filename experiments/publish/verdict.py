"""Run the paper's problems on many seeds, and write the verdicts into README.md and docs/.

A run that is stopped resumes from the rows in --saved, and so does one with more --seeds.
"""

import statistics
from collections import Counter
from pathlib import Path

import click
import pages

from abskkt.report import beside
from abskkt.report.html import page, plots
from abskkt.report.text import markdown
from abskkt.study.environment import describe
from abskkt.study.grouping import group
from abskkt.study.judge.claims import Claim
from abskkt.study.judge.figures import EXTREME
from abskkt.study.judge.published import NOT_AS_DESCRIBED, published_rows
from abskkt.study.judge.rules import RULES
from abskkt.study.judge.versus import FACTORS, versus_paper
from abskkt.study.outcome import Outcome
from abskkt.study.rows import Row

SPECS = Path(__file__).resolve().parents[1]
DESCRIBED, STAND_INS, BLOCKED = "As described", "With stand-ins", "Stand-ins, `blocked` engine"
PLOTS = {"agreement-solution": "agreement.svg", "times-vs-operations": "operations.svg"}
BLOCKS = ("run", "table", "rules", "evidence", "rates", "agreement")
CONDITION_SEEDS = 3  # on these every problem gets its condition numbers
NEAR_EXTREME = EXTREME / 1000  # on the others, only those whose κ came this high

Columns = dict[str, list[Claim]]


def measure(seeds: int, scale: float, saved: Path) -> dict[str, list[Row]]:
    """The rows of each column. One results file is shared, so nothing is solved twice."""
    results = ("--results", saved / "calibrated.jsonl")
    calibrated = (SPECS / "calibrated.toml", "--scale", scale, *results)
    first = pages.compare(*calibrated, "--seeds", min(seeds, CONDITION_SEEDS))
    ill_conditioned = saved / "ill-conditioned.toml"
    ill_conditioned.write_text(spec_near_extreme(first), "utf-8")
    pages.compare(ill_conditioned, "--seeds", seeds, *results)
    rest = ("--seeds", seeds, "--no-condition")
    paper = pages.compare(*calibrated, *rest)
    nine = pages.compare(
        SPECS / "described.toml", "--scale", scale, *rest, "--results", saved / "described.jsonl"
    )
    return {
        DESCRIBED: [row for row in paper if not row.inference] + nine,
        STAND_INS: paper,
        BLOCKED: pages.compare(*calibrated, *rest, "--engine", "blocked"),
    }


def spec_near_extreme(rows: list[Row]) -> str:
    """The problems whose κ may decide which claims they count for. A singular one's does not."""
    near = [row for row in rows if (row.condition or 0) >= NEAR_EXTREME and not row.singular_rank]
    lines = []
    for row, *_ in group(near, lambda row: row.problem).values():
        keys = {"matrix": row.matrix, "n": row.n, "m": row.m, **row.settings}
        lines += ["[[problem]]", *(f"{key} = {value!r}" for key, value in keys.items())]
    return "\n".join(lines)


def in_plain_words(claim: Claim) -> list[str]:
    """The verdict, and a line of evidence; from the counts if there are any, as those repeat."""
    clock, counts = claim.found, claim.by_operations or claim.found
    words = clock.verdict
    if counts.verdict != clock.verdict:
        words = f"{clock.verdict} by the clock; {counts.verdict} by operations"
    return [words.capitalize(), counts.brief]


def readme_block(outcomes: dict[str, Outcome], claims: list[Claim], basis: str) -> str:
    reproduced = versus_paper([row for row in outcomes[DESCRIBED].rows if row.seed == 0])
    own, inferred = (
        versus.agreement()["solution"] for versus in (reproduced, outcomes[STAND_INS].versus)
    )
    misses = [pair for pair in reproduced.pairs if not pair.agrees("solution_error", 100)]
    tame = sum(pair.published.matrix in NOT_AS_DESCRIBED for pair in misses)
    lines = [[claim.rule.id, claim.rule.claim, *in_plain_words(claim)] for claim in claims]
    return "\n\n".join(
        [
            f"The paper prints {len(reproduced.pairs)} solution errors. Of those from `make "
            f"reproduce`, {own[10]} are within a factor of 10 of the printed one, and {own[100]} "
            f"within 100, give or take a few with the BLAS. Of the {len(misses)} others, {tame} "
            "are on nine problems that the paper's text makes far easier than its figures show. "
            f"With matrices inferred from those figures in their place, the medians {basis} give "
            f"{inferred[10]} and {inferred[100]}.",
            pages.grid(["", "The paper concludes", "Verdict", "Evidence"], lines),
            f"These verdicts are {basis}, on the problems as described; one seed can turn a close "
            "one. A claim on time is judged by the clock and by a count of arithmetic operations "
            "([rules and evidence](docs/verdict.md)).",
        ]
    )


def marked(verdict: str) -> str:
    return "**fails**" if verdict == "fails" else verdict


def both_verdicts(claim: Claim) -> str:
    if claim.by_operations is None or not claim.by_operations.seeds:
        return marked(claim.found.verdict)
    return f"{marked(claim.found.verdict)} / {marked(claim.by_operations.verdict)}"


def table_block(columns: Columns) -> str:
    lines = [
        [claims[0].rule.id, claims[0].rule.claim, *map(both_verdicts, claims)]
        for claims in zip(*columns.values(), strict=True)
    ]
    return pages.grid(["", "The paper concludes", *columns], lines)


def evidence_block(columns: Columns) -> str:
    parts = []
    for title, claims in columns.items():
        lines = []
        for claim in claims:
            findings = {"errors and ranks": claim.found}
            if claim.by_operations:
                findings = {"clock": claim.found, "operations": claim.by_operations}
            lines += [
                [claim.rule.id, by, marked(finding.verdict), finding.evidence]
                for by, finding in findings.items()
            ]
        parts += [f"### {title}", pages.grid(["", "By", "Verdict", "Figure"], lines)]
    return "\n\n".join(parts)


def agreement_block(outcomes: dict[str, Outcome]) -> str:
    lines = []
    for title, outcome in outcomes.items():
        seeds = group(outcome.rows, lambda row: row.seed).values()
        alone = [versus_paper(rows).agreement() for rows in seeds]
        cells = []
        for name, counts in outcome.versus.agreement().items():
            for factor, count in counts.items():
                each = [agreement[name][factor] for agreement in alone]
                cells.append(f"{count} ({min(each)}–{max(each)})")
        lines.append([title, *cells])
    headers = [f"{name}, {factor}" for name in ("Solution", "Residual") for factor in FACTORS]
    misses = Counter(
        pair.published.matrix
        for pair in outcomes[STAND_INS].versus.pairs
        if not pair.agrees("solution_error", 100)
    )
    families = ", ".join(f"{count} of {matrix}" for matrix, count in misses.most_common())
    return "\n\n".join(
        [
            pages.grid(["", *headers], lines),
            "![Our median solution errors with stand-ins, against the published ones]"
            "(agreement.svg)",
            f"With stand-ins, the medians that miss by over 100 are: {families or 'none'}.",
        ]
    )


def conditions_block(rows: list[Row]) -> str:
    printed = {row.paper: row.condition or 0 for row in published_rows()}
    early = [row for row in rows if row.seed is not None and row.seed < CONDITION_SEEDS]
    lines: dict[str, list[str]] = {}
    shapes = dict.fromkeys(f"({row.n}, {row.m})" for row in early)
    for paper, own in group(early, lambda row: row.paper).items():
        assert paper
        ours = (
            statistics.median(getattr(row, name) for row in own)
            for name in ("paper_condition", "condition")
        )
        label = paper.matrix + (", stand-in" if own[0].inference else "")
        lines.setdefault(label, [label]).append(
            " / ".join(f"{figure:.1e}" for figure in (printed[paper], *ours))
        )
    seeds = len({row.seed for row in early})
    return (
        f"Each cell has the printed figure / `paper_condition` / κ₂; ours are medians of {seeds} "
        f"seeds.\n\n{pages.grid(['', *shapes], list(lines.values()))}"
    )


@click.command(help=__doc__)
@click.option("--seeds", type=click.IntRange(2), default=15, show_default=True)
@click.option("--scale", type=float, default=1.0, help="Multiply n and m, for a quick trial.")
@click.option("--saved", type=click.Path(file_okay=False, path_type=Path), default="out/verdict")
@pages.root_option
def main(seeds: int, scale: float, saved: Path, root: Path) -> None:
    readme = root / "README.md"
    details, departures = root / "docs" / "verdict.md", root / "docs" / "departures.md"
    for path, names in {readme: ["verdict"], details: BLOCKS, departures: ["conditions"]}.items():
        pages.filled(path, dict.fromkeys(names, ""))  # a lost marker should not cost the whole run
    saved.mkdir(parents=True, exist_ok=True)
    rows = measure(seeds, scale, saved)
    outcomes = {title: Outcome(own) for title, own in rows.items()}
    both = Outcome(rows[STAND_INS] + rows[BLOCKED])  # the engines share their condition numbers
    columns = {DESCRIBED: outcomes[DESCRIBED].claims} | {
        title: [claim for claim in both.claims if claim.engine == rows[title][0].engine]
        for title in (STAND_INS, BLOCKED)
    }
    basis = f"over {seeds} seeds" if scale == 1 else f"over {seeds} seeds, at scale {scale}"
    pages.fill(readme, {"verdict": readme_block(outcomes, columns[DESCRIBED], basis)})
    blocks = (
        f"Measured {basis}, with {describe(both.rows[0].environment)}.",
        table_block({"Its own rows": Outcome(list(published_rows())).claims} | columns),
        pages.grid(["", "Rule"], [[rule.id, rule.rule] for rule in RULES]),
        evidence_block(columns),
        markdown.body(beside.rates_table(outcomes[STAND_INS]))
        + "\n\n![The paper's times against our counts](operations.svg)",
        agreement_block(outcomes),
    )
    pages.fill(details, dict(zip(BLOCKS, blocks, strict=True)))
    pages.fill(departures, {"conditions": conditions_block(rows[STAND_INS])})
    for plot in plots.draw(outcomes[STAND_INS])["versus"]:
        if plot.name in PLOTS:
            pages.write(root / "docs" / PLOTS[plot.name], plot.image("svg"))
    command = f"python experiments/publish/verdict.py --seeds {seeds} --scale {scale}"
    pages.write(saved / "report.html", page.render(both, command).encode())


if __name__ == "__main__":
    main()
