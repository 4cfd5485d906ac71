"""Tables as LaTeX that fits the text of a default `article`, and needs `longtable` alone.

What a problem's lines share moves into a heading, then text wraps, and a table that is still
too wide is cut into several by its columns.
"""

import math
import re
from collections.abc import Iterator

from abskkt.report.sections import Table
from abskkt.report.text.tex_text import escape, least_width, paragraph, pieces, width

_PAGE = 345  # points, as are all widths here
_GAP = 6
_SETUP = rf"\begingroup\fontsize{{8}}{{10}}\selectfont\setlength{{\tabcolsep}}{{{_GAP // 2}pt}}"


def render(tables: list[Table]) -> str:
    return "% Needs \\usepackage{longtable}.\n" + "\n\n".join(map(_table, tables)) + "\n"


def _table(table: Table) -> str:
    narrow, headings = table.narrowed()
    lines = [_SETUP]
    if not table.cells:  # a check that passed
        lines.append(rf"{{\bfseries{paragraph(table.title)}\par}}")
    for number, part in enumerate(_parts(narrow) if table.cells else []):
        title = f"{table.title} (continued)" if number else table.title
        label = f"tab:{table.name}" + (f"-{number + 1}" if number else "")
        lines += _longtable(part, title, label, headings)
    lines += [rf"{{{paragraph(note)}\par}}" for note in table.notes]
    return "\n".join([*lines, r"\endgroup"])


def _header_lines(table: Table, k: int) -> list[str]:
    """A header that is wider than its cells is stacked, and breaks after a dot too."""
    words = [p for word in re.split(r"(?<=[ .])", table.headers[k]) for p in pieces(word)]
    room = min(max(width(line[k]) for line in table.cells), _PAGE / 4)
    if table.align.count("l") > 4:  # so many columns of text need all the room for their cells
        room = 0
    lines = words[:1]
    for word in words[1:]:
        if width(lines[-1] + word) <= room:
            lines[-1] += word
        else:
            lines.append(word)
    return [line.strip() for line in lines]


def _column_widths(table: Table) -> list[tuple[float, float]]:
    """The least that each column can do with, and what it takes without wrapping."""
    found = []
    for k, side in enumerate(table.align):
        cells = {line[k] for line in table.cells}
        top = max(map(width, _header_lines(table, k)))
        natural = max(top, *map(width, cells))
        found.append((max(top, *map(least_width, cells)) if side == "l" else natural, natural))
    return found


def _parts(table: Table) -> Iterator[Table]:
    """Each part repeats the columns of text that the table starts with."""
    least = [each + _GAP for each, _ in _column_widths(table)]
    labels = list(range(len(table.align) - len(table.align.lstrip("l"))))
    places = list(labels)
    for k in range(len(labels), len(least)):
        if sum(least[place] for place in [*places, k]) - _GAP > _PAGE and places != labels:
            yield table.columns(places)
            places = list(labels)
        places.append(k)
    yield table.columns(places)


def _wrapped_widths(table: Table) -> dict[int, float]:
    """The columns that must wrap. The room to spare goes first to those that need little."""
    widths = _column_widths(table)
    spare = _PAGE - sum(least for least, _ in widths) - _GAP * (len(widths) - 1)
    wants = {k: natural - least for k, (least, natural) in enumerate(widths) if natural > least}
    wrapped = {}
    for k in sorted(wants, key=wants.__getitem__):
        # By square roots, a column of long sentences gets more, but does not starve the rest.
        share = spare * math.sqrt(wants[k]) / sum(map(math.sqrt, wants.values()))
        if wants[k] > share:
            wrapped[k] = widths[k][0] + share
        spare -= min(wants.pop(k), share)
    return wrapped


def _stack(lines: list[str], side: str) -> str:
    text = r"\\".join(map(escape, lines))
    if len(lines) == 1:
        return text
    return rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}{text}\end{{tabular}}"


def _longtable(table: Table, title: str, label: str, headings: list[str]) -> Iterator[str]:
    wrapped = _wrapped_widths(table)
    columns = "".join(
        rf"p{{{math.floor(1000 * wrapped[k] / _PAGE) / 1000}\linewidth}}" if k in wrapped else side
        for k, side in enumerate(table.align)
    )
    stacks = (_stack(_header_lines(table, k), side) for k, side in enumerate(table.align))
    header = rf"\hline {' & '.join(stacks)} \\ \hline"
    if any(headings):  # as wide as the headings, which take a whole line
        yield r"\setlength{\LTleft}{0pt}\setlength{\LTright}{0pt}"
        yield rf"\begin{{longtable}}{{@{{\extracolsep{{\fill}}}}{columns}@{{}}}}"
    else:
        yield rf"\begin{{longtable}}{{@{{}}{columns}@{{}}}}"
    yield rf"\caption{{{escape(title)}}}\label{{{label}}} \\"
    yield from [rf"{header} \endfirsthead", rf"{header} \endhead", r"\hline \endfoot"]
    previous = ""
    for heading, line in zip(headings, table.cells, strict=True):
        if heading != previous:
            text = rf"\parbox[t]{{\linewidth}}{{\itshape{paragraph(heading)}\strut}}"
            yield rf"\noalign{{\smallskip}}\multicolumn{{{len(line)}}}{{@{{}}l@{{}}}}"
            yield rf"{{\makebox[0pt][l]{{{text}}}}} \\*"
            previous = heading
        cells = (paragraph(cell) if k in wrapped else escape(cell) for k, cell in enumerate(line))
        yield " & ".join(cells) + (r" \tabularnewline" if wrapped else r" \\")
    yield r"\end{longtable}"
