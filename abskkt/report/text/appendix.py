"""The `paper` format: rows and tables laid out as the paper prints them."""

from collections.abc import Iterator

import click

from abskkt.core.names import printable
from abskkt.report import beside, gate, sections, sweep
from abskkt.report.numbers import fortran, plain
from abskkt.report.text import screen
from abskkt.report.text.columns import WIDTH, Style, blocks, listed_lines, table_lines, wrap
from abskkt.study.grouping import by_system
from abskkt.study.judge.published import printed_condition
from abskkt.study.judge.wins import WinTable
from abskkt.study.outcome import Outcome
from abskkt.study.rows import Row

_NOTATION = "Errors are relative, in the paper's notation: 0.50D-07 is 0.5e-7."
_MORE = "For residuals, ranks, times and wins, add --format markdown or --report FILE."
_LABEL = 22  # the width of the labels under a problem's rows


def render(outcome: Outcome, colour: bool) -> str:
    style = styler(colour)
    tables = sweep.tables(outcome) if outcome.show_tables else []
    # A family is no number: its rows say more than its line of the table.
    if tables and outcome.varied and outcome.varied.key != "matrix" and not outcome.show_paper:
        parts = [list(table_lines(table, style)) for table in tables]
        parts[-1].append(style(_MORE, dim=True))
    else:
        parts = [list(_rows(outcome, style))]
        if outcome.show_tables and len(outcome.labels) > 1:
            parts += [list(_win_table(*named, style)) for named in outcome.tables.items()]
            parts.append([style(sections.WINS_LEGEND, dim=True)])
        parts += [list(table_lines(each, style)) for each in sections.seed_tables(outcome) + tables]
    if outcome.show_paper:
        parts.append(list(screen.conclusions(outcome, style)))
    parts += [list(table_lines(table, style)) for table in gate.beside(outcome)]
    return _joined([*parts, *screen.findings(outcome, style)])


def render_table(outcome: Outcome, table: sections.Table, colour: bool) -> str:
    style, measure = styler(colour), table.name.removeprefix("wins-")
    if table.name == "rows":
        lines = _rows(outcome, style)
    elif table.name == "verdicts":
        lines = screen.conclusions(outcome, style)
    elif measure in outcome.tables:
        lines = _win_table(measure, outcome.tables[measure], style)
    else:
        lines = (table_lines if "r" in table.align else listed_lines)(table, style)
    return _joined([list(lines)])


def findings(outcome: Outcome) -> str:
    """Those of --check and --baseline alone, for stderr."""
    return _joined(screen.findings(outcome, styler(False)))


def styler(colour: bool) -> Style:
    return click.style if colour else lambda text, **_: text


def _joined(parts: list[list[str]]) -> str:
    return "\n".join("".join(f"{line.rstrip()}\n" for line in part) for part in parts)


def _introduction(outcome: Outcome) -> Iterator[str]:
    if outcome.is_published:
        yield sections.PUBLISHED_NOTE
    yield _NOTATION
    yield from sections.explanations(outcome)
    if outcome.show_paper and outcome.scale != 1:
        yield beside.NOT_THE_SAME


def _rows(outcome: Outcome, style: Style) -> Iterator[str]:
    rows = outcome.rows
    # The paper's widths, unless something needs more.
    name = max(7, *(len(printable(row.matrix)) + 1 for row in rows))
    method = max(13, *(len(printable(label)) + 2 for label in outcome.labels.values()))
    n = max(5, *(len(str(row.n)) for row in rows))
    m = max(4, *(len(str(row.m)) for row in rows))
    rank = max(6, *(len(plain(row.rank)) for row in rows))
    for note in _introduction(outcome):
        yield from (style(line, dim=True) for line in wrap(note))
    heading = f" {'matrix':{name}}{'dimension':>{n + m + 1}}    {'method':{method}}"
    heading += f"solution  residual {'rank':>{rank}}     time"
    yield from ["", style(heading, bold=True)]
    yield style(
        f" {'':{name}}{'n':>{n - 1}}{'m':>{m + 1}}     {'':{method}} error     error", bold=True
    )
    yield " " + "-" * (len(heading) - 1)
    for system in by_system(rows):
        yield ""
        for row in system:
            start = f" {printable(row.matrix):{name}}{row.n:{n}} {row.m:{m}}    "
            start += f"{printable(outcome.label(row)):{method}}"
            if row.solved:
                errors = f"{fortran(row.solution_error):>8} {fortran(row.residual_error):>9}"
                yield f"{start}{errors} {plain(row.rank):>{rank}} {row.seconds or 0:8.2f}"
            else:
                yield from _failure(start, row, style)
        yield from (style(line, dim=True) for line in _footer(system, outcome))
    for note in sections.reference_notes(rows):
        yield from ["", *(style(line, dim=True) for line in wrap(note))]


def _failure(start: str, row: Row, style: Style) -> Iterator[str]:
    """A message that does not fit beside its status comes below it."""
    whole = printable(f"{row.status}: {row.message}")
    if len(start + whole) <= WIDTH:
        yield start + style(whole, fg="yellow")
    else:
        yield start + style(f"{row.status}:", fg="yellow")
        yield from (style(line, fg="yellow") for line in wrap(str(row.message), _LABEL))


def _footer(rows: list[Row], outcome: Outcome) -> Iterator[str]:
    def labelled(label: str, text: str) -> list[str]:
        return wrap(text, _LABEL, label and f"{printable(label)}: ")

    first = rows[0]
    if conditions := [row.condition for row in rows if row.condition is not None]:
        yield from labelled("condition number", fortran(conditions[0]))
    if outcome.show_paper and first.paper and first.paper_condition and not outcome.is_published:
        size = "" if first.paper.n == first.n else f" at n = {first.paper.n}"
        ours, printed = fortran(first.paper_condition), fortran(printed_condition(first.paper))
        yield from labelled("in the paper's norm", f"{ours}; the paper prints {printed}{size}")
    if (
        sections.settings(first)
        or first.inference
        or (first.seed is not None and outcome.has_seeds)
    ):
        yield from labelled("problem", f"{sections.problem_label(first)}, seed {first.seed}")
    if first.inference:
        yield from labelled("why it stands in", first.inference)
    for row in rows:
        lines: list[str] = []
        for remark in sections.remarks(row) if row.solved else []:
            if lines and _LABEL + len(f"{lines[-1]}; {remark}") <= WIDTH:
                remark = f"{lines.pop()}; {remark}"
            lines.append(remark)
        for i, line in enumerate(lines):
            yield from labelled("" if i else outcome.label(row), line)


def _win_table(name: str, table: WinTable, style: Style) -> Iterator[str]:
    methods = [printable(method) for method in table.methods]
    heads = [method.replace(".", ". ", 1).partition(" ")[::2] for method in methods]
    heads.append(("", "     total"))
    cells = [sections.win_cells(table, i) for i in range(len(methods))]
    digits = max(2, *(len(cell.partition("/")[0]) for line in cells for cell in line))
    # The wins line up at their last digit, with the ties hanging to the right.
    cells = [
        [" " * (digits - len(cell.partition("/")[0])) + cell for cell in line] for line in cells
    ]
    cells = [[*line[:-1], f"     {line[-1]}"] for line in cells]
    widths = [
        max(6, *map(len, head), *(len(line[k]) for line in cells)) + 1
        for k, head in enumerate(heads)
    ]
    margin = max(14, *(len(method) + 2 for method in methods))

    def line(label: str, words: list[str], places: list[int]) -> str:
        return f"    {label:{margin}}{''.join(f'{words[k]:{widths[k]}}' for k in places)}"

    systems = "KKT linear system" if table.problems == 1 else "KKT linear systems"
    yield from ["", style(f"       {name} error  -  {table.problems}  {systems}", bold=True)]
    for places in blocks(widths, WIDTH + 1 - 4 - margin):
        yield from ["", *(line("", list(words), places) for words in zip(*heads, strict=True)), ""]
        yield from (line(method, own, places) for method, own in zip(methods, cells, strict=True))
