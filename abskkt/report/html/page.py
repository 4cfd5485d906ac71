"""The HTML report: one page, with no script and nothing to fetch."""

import base64
import html
import itertools
from collections.abc import Iterator, Mapping
from dataclasses import replace
from importlib.resources import files
from typing import TYPE_CHECKING

from abskkt.core.names import counted, printable
from abskkt.report import beside, gate, sections, sentences, sweep, verdicts
from abskkt.report.formats import all_tables
from abskkt.report.html.departures import DEPARTURES
from abskkt.report.html.looks import looks
from abskkt.report.html.terms import terms
from abskkt.study.judge.conclusions import Conclusion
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
_ABOUT = (
    "A KKT system has the matrix [[B, Aᵀ], [A, 0]], where B is n × n and A holds m constraints. A "
    "2001 paper solved 24 such systems by six methods. Three are ABS methods, which take one "
    "equation at a time: modified Huang (mod.huang) and two variants of implicit LU (impl.lu8 and "
    "impl.lu9). Three call LAPACK: lu lapack, range space and null space."
)


def fragment(outcome: Outcome) -> str:
    """The tables alone, for a notebook. The rows are folded if there are others."""
    tables = all_tables(outcome)
    return "\n".join(
        _folded(each) if each.name == "rows" and len(tables) > 1 else _table(each)
        for each in tables
    )


def render(outcome: Outcome, command: str) -> str:
    from abskkt.report.html import plots

    figures = plots.draw(outcome)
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
    if _is_about_the_paper(outcome):
        parts["Verdicts"] = list(_verdicts(outcome))
        parts["Against the paper"] = [
            _figures(figures["versus"]),
            *map(_table, beside.summary_tables(outcome)),
            *map(_folded, beside.detailed_tables(outcome)),
        ]
        parts |= of_the_methods | sweeps | {"Departures": list(_departures())}
    else:
        parts |= sweeps | of_the_methods
    parts |= {
        "Every row": list(_rows_by_problem(outcome)),
        "Terms": [_definitions(terms(outcome))],
        "Command and environment": list(_provenance(outcome, command)),
    }
    shown = {title: part for title, part in parts.items() if any(part)}
    style = files("abskkt.report.html").joinpath("page.css").read_text("utf-8")
    links = " ".join(f'<a href="#part{i}">{title}</a>' for i, title in enumerate(shown))
    lines = [_HEAD.format(style=style), *_introduction(outcome), f"<nav>{links}</nav>"]
    for i, (title, part) in enumerate(shown.items()):
        lines += [f'<h2 id="part{i}">{title}</h2>', *part]
    return "\n".join([*lines, "</body></html>\n"])


def _is_about_the_paper(outcome: Outcome) -> bool:
    """A sweep may pass through one of the paper's problems, but is no test of its claims."""
    is_of_paper = all(row.paper for row in outcome.rows) and bool(outcome.versus.pairs)
    return outcome.show_paper or is_of_paper


def _text(value: object) -> str:
    return html.escape(printable(str(value)))


def _note(text: str) -> str:
    return f'<p class="note">{_text(text)}</p>'


def _introduction(outcome: Outcome) -> Iterator[str]:
    if _is_about_the_paper(outcome):
        yield f"<p>{_text(_ABOUT)}</p>"
    if outcome.is_published:
        yield _note(sections.PUBLISHED_NOTE)
        return
    problems = counted(len({row.problem for row in outcome.rows}), "problem")
    methods = counted(len({each.method for each in outcome.labels}), "method")
    seeds = counted(outcome.seeds, "seed")
    run = ", ".join([f"{methods} on {problems}", f"with {seeds}", *verdicts.departures(outcome)])
    yield _note(
        f"This run has {run}. Its words are explained under Terms. The paper is {CITATION}."
    )
    for note in sections.busy_notes(outcome):
        yield f'<p class="busy">{_text(note)}</p>'


def _verdicts(outcome: Outcome) -> Iterator[str]:
    yield _note(" ".join([f"{verdicts.title(outcome)}.", *verdicts.caveats(outcome)]))
    for number, topic in enumerate(sentences.TOPICS, 1):
        own = [each for each in outcome.conclusions if each.rule.id in topic.subjects]
        label, _ = sentences.of_topic(topic, own)
        yield f"<h3>Conclusion {number} {'is ' * (label == 'undecided')}{label}</h3>"
        yield f'<p class="said">The paper says: {_text(topic.statement)}</p>'
        yield f'<ul class="claims">{"".join(map(_claim, own))}</ul>'
    yield "<h3>What the four words mean</h3>"
    yield _definitions(verdicts.MEANINGS)


def _claim(concluded: Conclusion) -> str:
    """The conclusion and its sentence; the rule and the evidence are folded under them."""
    rule, evidence = concluded.rule, verdicts.evidence_table([concluded])
    links = ", ".join(
        f'<a href="#{each.anchor}">{each.title}</a>'
        for each in DEPARTURES
        if rule.id in each.claims
    )
    aside = _note(sentences.four_orders(concluded.aside)) if concluded.aside else ""
    return (
        f'<li><span class="verdict {concluded.conclusion}">{concluded.conclusion}</span>'
        f"<p><b>{rule.id}.</b> {_text(sentences.summary(concluded))}</p>"
        f"<details><summary>Rule and evidence</summary>{aside}"
        f"{_note(f'The claim: {rule.claim}.')}{_note(f'Our rule: {rule.rule}')}"
        f"{_body(evidence.columns(list(range(1, len(evidence.headers)))))}"
        f'<p class="note">Departures from the paper that bear on it: {links}.</p></details></li>'
    )


def _departures() -> Iterator[str]:
    yield _note("These bear on the verdicts. docs/departures.md has them all, with the reasons.")
    for each in DEPARTURES:
        yield f'<h3 id="{each.anchor}">{each.title}</h3><p>{_text(each.text)}</p>'
        yield _note(f"This bears on the claims {', '.join(each.claims)}.")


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
            "Each cell counts the systems on which the method on the left had the lower error. A "
            "second number counts the ties, where the errors were within 1%. Darker is more wins."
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
