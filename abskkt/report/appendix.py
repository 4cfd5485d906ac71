"""The `paper` format: rows and tables laid out as the paper prints them."""

import textwrap
from collections.abc import Callable, Iterator

import click
from tabulate import tabulate

from abskkt.names import printable
from abskkt.report import sections
from abskkt.report.numbers import fortran, plain
from abskkt.study.grouping import contests
from abskkt.study.outcome import Outcome
from abskkt.study.rows import Row
from abskkt.study.wins import WinTable

Style = Callable[..., str]
_WIDTH = 80
_COLOURS = {"holds": "green", "fails": "red", "undecided": "yellow"}


def render(outcome: Outcome, colour: bool) -> str:
    style: Style = click.style if colour else lambda text, **_: text
    lines = list(_rows(outcome, style))
    if outcome.show_tables:
        for name, table in outcome.tables.items():
            lines += _win_table(name, table, style)
    others = sections.seed_tables(outcome) + (
        sections.versus_tables(outcome) if outcome.show_paper else []
    )
    for other in others:
        lines += _table(other, style)
    if outcome.show_paper:
        lines += _verdicts(outcome, style)
    return "\n".join(line.rstrip() for line in lines).rstrip() + "\n"


def _rows(outcome: Outcome, style: Style) -> Iterator[str]:
    rows = outcome.labelled
    name = max(7, *(len(printable(row.matrix)) + 1 for row in rows))
    method = max(13, *(len(printable(row.method)) + 2 for row in rows))
    if outcome.is_published:
        yield from [*_wrap(sections.PUBLISHED_NOTE), ""]
    yield style(
        f" {'matrix':{name}} dimension    {'method':{method}}solution  residual   rank     time",
        bold=True,
    )
    yield style(f" {'':{name}}   n    m     {'':{method}} error     error", bold=True)
    yield " " + "-" * (name + method + 48)
    for problem in contests(rows):
        yield ""
        for row in problem.values():
            start = f" {printable(row.matrix):{name}}{row.n:5} {row.m:4}    "
            start += f"{printable(row.method):{method}}"
            if row.solved:
                errors = f"{fortran(row.solution_error):>8} {fortran(row.residual_error):>9}"
                yield f"{start}{errors} {plain(row.rank):>6} {row.seconds or 0:8.2f}"
            else:
                yield start + style(printable(f"{row.status}: {row.message}"), fg="yellow")
        yield from (
            style(printable(line), dim=True) for line in _footer(list(problem.values()), outcome)
        )
    yield ""


def _footer(rows: list[Row], outcome: Outcome) -> Iterator[str]:
    first = rows[0]
    if conditions := [row.condition for row in rows if row.condition is not None]:
        yield f"condition number:     {fortran(conditions[0])}"
    if first.settings or (first.seed is not None and outcome.has_seeds):
        yield f"problem:              {sections.problem_label(first)}, seed {first.seed}"
    if any(row.reference == "auto" for row in rows):
        yield sections.REFERENCE_NOTE
    for row in rows:
        said = sections.remarks(row) if row.solved else []
        for i in range(0, len(said), 2):
            yield f"{'' if i else row.method + ':':21} {'; '.join(said[i : i + 2])}"


def _win_table(name: str, table: WinTable, style: Style) -> Iterator[str]:
    methods = [printable(method) for method in table.methods]
    heads = [method.replace(".", ". ", 1).partition(" ")[::2] for method in methods]
    cells = [sections.win_cells(table, i) for i in range(len(methods))]
    digits = max(2, *(len(cell.partition("/")[0]) for line in cells for cell in line))
    # The wins line up at their last digit, with the ties hanging to the right.
    cells = [
        [" " * (digits - len(cell.partition("/")[0])) + cell for cell in line] for line in cells
    ]
    width = max(6, *(len(word) for words in [*heads, *cells] for word in words)) + 1
    margin = max(14, *(len(method) + 2 for method in methods))

    def line(label: str, words: list[str], total: str) -> str:
        return f"    {label:{margin}}{''.join(f'{word:{width}}' for word in words)}     {total}"

    systems = "KKT linear system" + "s" * (table.problems != 1)
    yield from ["", style(f"       {name} error  -  {table.problems}  {systems}", bold=True), ""]
    yield line("", [head[0] for head in heads], "")
    yield from [line("", [head[1] for head in heads], "total"), ""]
    yield from (line(method, own[:-1], own[-1]) for method, own in zip(methods, cells, strict=True))
    yield ""


def _table(table: sections.Table, style: Style) -> Iterator[str]:
    align = ["left" if side == "l" else "right" for side in table.align]
    cells = [[printable(cell) for cell in line] for line in table.cells]
    headers = [printable(header).replace(": ", "\n") for header in table.headers]
    if any("\n" in header for header in headers):
        headers = [header if "\n" in header else "\n" + header for header in headers]
    yield from ["", style(table.title, bold=True), ""]
    yield from tabulate(cells, headers, disable_numparse=True, colalign=align).splitlines()
    for note in table.notes:
        yield from (style(line, dim=True) for line in _wrap(note))
    yield ""


def _verdicts(outcome: Outcome, style: Style) -> Iterator[str]:
    for title, claims in sections.verdict_groups(outcome).items():
        yield from ["", style(printable(title), bold=True), ""]
        for claim in claims:
            verdict = style(f"{claim.verdict:10}", fg=_COLOURS[claim.verdict])
            yield f" {claim.id:3}{verdict} {claim.claim}"
            yield from _wrap(f"Found: {claim.evidence}.", 15)
            yield from (style(line, dim=True) for line in _wrap(f"Rule: {claim.rule}", 15))
        yield ""


def _wrap(text: str, indent: int = 0) -> list[str]:
    margin = " " * indent
    return textwrap.wrap(printable(text), _WIDTH, initial_indent=margin, subsequent_indent=margin)
