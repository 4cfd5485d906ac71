"""The HTML report: one page, with no script and nothing to fetch."""

import base64
import html
import itertools
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from importlib.resources import files
from typing import TYPE_CHECKING

from abskkt.core.names import counted, printable
from abskkt.report import beside, gate, sections, sweep, verdicts
from abskkt.report.formats import all_tables
from abskkt.report.html.looks import looks
from abskkt.report.html.terms import terms
from abskkt.study.judge.claims import Claim
from abskkt.study.judge.figures import TIMED_ORDER
from abskkt.study.judge.published import CITATION
from abskkt.study.judge.wins import WinTable
from abskkt.study.outcome import Outcome

if TYPE_CHECKING:
    from abskkt.report.html.canvas import Plot

_HEAD = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>abskkt report</title><style>{style}</style></head><body>
<h1>ABS against LAPACK methods on KKT systems</h1>"""


def fragment(outcome: Outcome) -> str:
    """The tables alone, for a notebook. The rows are folded if there are others."""
    tables = all_tables(outcome)
    return "\n".join(
        _folded(each) if each.title == sections.ROWS and len(tables) > 1 else _table(each)
        for each in tables
    )


def render(outcome: Outcome, command: str) -> str:
    from abskkt.report.html import plots

    left_out: list[str] = []
    figures = plots.draw(outcome, left_out)
    of_the_paper = {
        "Verdicts": list(_verdicts(outcome)),
        "Against the paper": [
            _figures(figures["versus"]),
            *map(_table, beside.summary_tables(outcome)),
            *map(_folded, beside.detailed_tables(outcome)),
        ],
    }
    of_the_methods = {
        "Performance profiles": list(_profiles(outcome, figures["profiles"])),
        "Win tables": list(_heat_maps(outcome)),
    }
    sweeps = {
        "Sweeps": [
            _figures(figures["sweeps"]),
            *map(_table, sweep.tables(outcome)),
            *map(_folded, sections.seed_tables(outcome)),
        ]
    }
    # The page opens on what the run was for.
    parts = {"Checks": list(map(_table, gate.tables(outcome)))}
    if outcome.show_paper or (outcome.versus.pairs and not outcome.varied):
        parts |= of_the_paper | of_the_methods | sweeps
    else:
        parts |= sweeps | of_the_methods | of_the_paper
    parts |= {
        "Every row": list(_rows_by_problem(outcome)),
        "Terms": [_definitions(terms(outcome))],
        "Command and environment": [*_provenance(outcome, command), *map(_note, left_out)],
    }
    shown = {title: part for title, part in parts.items() if any(part)}
    style = files("abskkt.report.html").joinpath("page.css").read_text("utf-8")
    links = " ".join(f'<a href="#part{i}">{title}</a>' for i, title in enumerate(shown))
    lines = [_HEAD.format(style=style), _note(_introduction(outcome)), f"<nav>{links}</nav>"]
    for i, (title, part) in enumerate(shown.items()):
        lines += [f'<h2 id="part{i}">{title}</h2>', *part]
    return "\n".join([*lines, "</body></html>\n"])


def _text(value: object) -> str:
    return html.escape(printable(str(value)))


def _note(text: str) -> str:
    return f'<p class="note">{_text(text)}</p>'


def _introduction(outcome: Outcome) -> str:
    if outcome.is_published:
        return sections.PUBLISHED_NOTE
    problems = counted(len({row.problem for row in outcome.rows}), "problem")
    methods, seeds = counted(len(outcome.labels), "method"), counted(outcome.seeds, "seed")
    run = ", ".join([f"{methods} on {problems}", seeds, *verdicts.departures(outcome)])
    return f"{run}. The words used here are explained under Terms. The paper is {CITATION}."


def _verdicts(outcome: Outcome) -> Iterator[str]:
    for title, claims in verdicts.groups(outcome).items():
        count = Counter(claim.found.verdict for claim in claims)
        tally = f"{count['holds']} hold, {count['fails']} fail, {count['undecided']} undecided"
        yield f"<h3>{_text(title)}</h3>"
        yield _note(f"By the errors and the clock, {tally}. {verdicts.certainty(claims)}")
        yield f'<ul class="claims">{"".join(map(_claim, claims))}</ul>'
    yield from map(_note, verdicts.why_it_can_differ(outcome))


def _claim(claim: Claim) -> str:
    findings = [("verdict", claim.found)]
    if claim.by_operations:
        findings.append(("by-operations", claim.by_operations))
    lines = "".join(
        f'<span class="{kind} {finding.verdict}">{finding.verdict}</span><p>{_text(sentence)}</p>'
        for (kind, finding), sentence in zip(findings, verdicts.evidence(claim), strict=True)
    )
    return (
        f"<li><h4>{claim.rule.id}. {_text(claim.rule.claim)}</h4>{lines}"
        f'<p class="rule">Rule: {_text(claim.rule.rule)}</p></li>'
    )


def _profiles(outcome: Outcome, drawn: "list[Plot]") -> Iterator[str]:
    yield _figures(drawn)
    if drawn and any(row.n + row.m < TIMED_ORDER for row in outcome.rows):
        yield _note(f"No time is plotted where n + m < {TIMED_ORDER}: it is too small to measure.")


def _figures(drawn: "list[Plot]") -> str:
    figures = [
        f'<figure{" class=double" * (len(plot.figure.axes) > 1)}><img alt="{_text(plot.caption)}" '
        f'src="data:image/svg+xml;base64,{base64.b64encode(plot.image("svg")).decode()}">'
        f"<figcaption>{_text(plot.caption)}</figcaption></figure>"
        for plot in drawn
    ]
    if not figures:
        return ""
    kind = "grid" if len(drawn) % 3 == 0 else "grid wide"
    return f'<div class="{kind}">{"".join(figures)}</div>'


def _grid(table: sections.Table, headings: list[str] | None = None) -> str:
    """The cells, with a line across them wherever the heading changes."""

    def line(tag: str, cells: list[str]) -> str:
        pairs = zip(table.align, cells, strict=True)
        inner = "".join(f"<{tag} class={side}>{_text(cell)}</{tag}>" for side, cell in pairs)
        return f"<tr>{inner}</tr>"

    body, previous = [], ""
    for heading, cells in zip(headings or itertools.repeat(""), table.cells, strict=False):
        if heading != previous:
            body.append(f"<tr><th class=l colspan={len(cells)}>{_text(heading)}</th></tr>")
            previous = heading
        body.append(line("td", cells))
    return (
        f'<div class="scroll"><table><thead>{line("th", table.headers)}</thead>'
        f"<tbody>{''.join(body)}</tbody></table></div>"
    )


def _body(table: sections.Table) -> str:
    return (_grid(*table.narrowed()) if table.cells else "") + "".join(map(_note, table.notes))


def _table(table: sections.Table) -> str:
    return f"<h3>{_text(table.title)}</h3>{_body(table)}"


def _folded(table: sections.Table) -> str:
    return f"<details><summary>{_text(table.title)}</summary>{_body(table)}</details>"


def _rows_by_problem(outcome: Outcome) -> Iterator[str]:
    table = sections.rows_table(outcome)
    yield from map(_note, table.notes)
    _, titles = replace(table, shared=("matrix", "n", "m")).narrowed()
    lines: dict[tuple[str, str], list[list[str]]] = {}
    for row, title, line in zip(outcome.rows, titles, table.cells, strict=True):
        lines.setdefault((row.problem, title), []).append(line)
    for (_, title), own in lines.items():
        narrow, headings = replace(table, cells=own).narrowed()
        grid = _grid(narrow, [heading.removeprefix(title).lstrip(", ") for heading in headings])
        yield f"<details class=problem><summary>{_text(title)}</summary>{grid}</details>"


def _definitions(meanings: Mapping[str, object]) -> str:
    items = (f"<dt>{_text(key)}</dt><dd>{_text(value)}</dd>" for key, value in meanings.items())
    return f"<dl>{''.join(items)}</dl>"


def _heat_maps(outcome: Outcome) -> Iterator[str]:
    if len(outcome.labels) > 1:
        yield _note(
            "How often the method on the left had the lower error, and how often the two were "
            "within 1%. The darker a cell, the more often it won."
        )
        maps = "".join(_heat_map(name, table) for name, table in outcome.tables.items())
        yield f'<div class="grid wide">{maps}</div>'


def _heat_map(name: str, table: WinTable) -> str:
    colours = [look.colour for look in looks(table.entrants).values()]
    head = "".join(
        f'<th scope="col">{_text(title).replace(".", ".<wbr>")}</th>'
        for title in [*table.methods, "total"]
    )
    lines = []
    for i, method in enumerate(table.methods):
        *cells, total = sections.win_cells(table, i)
        shares = [wins / max(table.problems, 1) for wins in table.wins[i]]
        shaded = "".join(
            f'<td style="background:hsl(215 25% {98 - 75 * share:.0f}%);'
            f'color:{"#fff" if share > 0.65 else "#000"}">{cell}</td>'
            for cell, share in zip(cells, shares, strict=True)
        )
        label = f'<th scope="row" style="border-left-color:{colours[i]}">'
        label += f"{_text(method).replace('.', '.<wbr>')}</th>"
        lines.append(f"<tr>{label}{shaded}<td><b>{total}</b></td></tr>")
    return (
        f'<div><h3>{sections.win_title(name, table)}</h3><div class="scroll"><table class="heat">'
        f"<tr><td></td>{head}</tr>{''.join(lines)}</table></div></div>"
    )


def _provenance(outcome: Outcome, command: str) -> Iterator[str]:
    yield f"<pre><code>{_text(command)}</code></pre>"
    if len(outcome.environments) > 1:
        yield _note("The rows come from more than one environment.")
    yield from map(_definitions, outcome.environments)
    yield from map(_note, outcome.warnings())
