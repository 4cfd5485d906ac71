"""The HTML report: one page, with no script and nothing to fetch."""

import base64
import html
from collections import Counter
from collections.abc import Iterator
from importlib.resources import files
from typing import TYPE_CHECKING

from abskkt.names import printable
from abskkt.report import sections
from abskkt.study.grouping import method_names
from abskkt.study.outcome import Outcome
from abskkt.study.published import CITATION
from abskkt.study.wins import WinTable

if TYPE_CHECKING:
    from abskkt.report.plots import Plot

_HEAD = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>abskkt report</title><style>{style}</style></head><body>
<h1>ABS against LAPACK methods on KKT systems</h1>"""


def fragment(outcome: Outcome) -> str:
    """The tables alone, for a notebook."""
    return "\n".join(map(_table, sections.all_tables(outcome)))


def render(outcome: Outcome, command: str) -> str:
    from abskkt.report import plots

    figures = plots.draw(outcome)
    beside = sections.versus_tables(outcome)
    parts = {
        "Verdicts": list(_verdicts(outcome)),
        "Against the paper": [
            _figures(figures["versus"]),
            *map(_table, beside[-1:]),
            *map(_folded, beside[:-1]),
        ],
        "Performance profiles": [_figures(figures["profiles"])],
        "Win tables": list(_heat_maps(outcome)),
        "Sweeps": [_figures(figures["sweeps"]), *map(_folded, sections.seed_tables(outcome))],
        "Every row": [_table(sections.rows_table(outcome), titled=False)],
        "Command and environment": list(_provenance(outcome, command)),
    }
    shown = {title: part for title, part in parts.items() if any(part)}
    style = files("abskkt.report").joinpath("page.css").read_text("utf-8")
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
    rows = outcome.rows
    problems, methods = len({row.problem for row in rows}), len(method_names(rows))
    seeds = max(summary.seeds for summary in outcome.summaries)
    return (
        f"Runs: {len(rows)}. Problems: {problems}. Seeds: {seeds}. Methods: {methods}. "
        f"The paper is {CITATION}."
    )


def _verdicts(outcome: Outcome) -> Iterator[str]:
    for title, claims in sections.verdict_groups(outcome).items():
        count = Counter(claim.verdict for claim in claims)
        tally = f"{count['holds']} hold, {count['fails']} fail, {count['undecided']} undecided"
        yield f'<h3>{_text(title)}: {tally}</h3><ul class="claims">'
        for claim in claims:
            yield (
                f'<li><b>{claim.id}</b><span class="verdict {claim.verdict}">{claim.verdict}</span>'
                f"<div><p><b>{_text(claim.claim)}.</b></p><p>Found: {_text(claim.evidence)}.</p>"
                f'<p class="rule">Rule: {_text(claim.rule)}</p></div></li>'
            )
        yield "</ul>"


def _figures(drawn: "list[Plot]") -> str:
    figures = [
        f'<figure><img alt="{_text(plot.caption)}" '
        f'src="data:image/svg+xml;base64,{base64.b64encode(plot.svg).decode()}">'
        f"<figcaption>{_text(plot.caption)}</figcaption></figure>"
        for plot in drawn
    ]
    return (
        f'<div class="grid{" wide" * (len(drawn) < 3)}">{"".join(figures)}</div>' if figures else ""
    )


def _table(table: sections.Table, *, titled: bool = True) -> str:
    def line(tag: str, cells: list[str]) -> str:
        pairs = zip(table.align, cells, strict=True)
        inner = "".join(f"<{tag} class={side}>{_text(cell)}</{tag}>" for side, cell in pairs)
        return f"<tr>{inner}</tr>"

    body = "\n".join(line("td", cells) for cells in table.cells)
    return (
        f"<h3>{_text(table.title)}</h3>" * titled
        + f'<div class="scroll"><table><thead>{line("th", table.headers)}</thead>'
        + f"<tbody>{body}</tbody></table></div>{''.join(map(_note, table.notes))}"
    )


def _folded(table: sections.Table) -> str:
    return (
        f"<details><summary>{_text(table.title)}</summary>{_table(table, titled=False)}</details>"
    )


def _heat_maps(outcome: Outcome) -> Iterator[str]:
    if len(method_names(outcome.labelled)) > 1:
        yield _note(
            "How often the method on the left had the lower error, and how often the two were "
            "within 1%. The darker a cell, the more often it won."
        )
        maps = "".join(_heat_map(name, table) for name, table in outcome.tables.items())
        yield f'<div class="grid wide">{maps}</div>'


def _heat_map(name: str, table: WinTable) -> str:
    from abskkt.report import plots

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
        label = f'<th scope="row" style="border-left-color:{plots.colour(method)}">'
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
    for environment in outcome.environments:
        items = (
            f"<dt>{_text(key)}</dt><dd>{_text(value)}</dd>" for key, value in environment.items()
        )
        yield f"<dl>{''.join(items)}</dl>"
    yield from map(_note, outcome.warnings())
