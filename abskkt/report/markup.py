"""Markdown and LaTeX. Every cell is escaped, so a name from a user stays text."""

import re

from tabulate import tabulate

from abskkt.names import printable
from abskkt.report.sections import Table, all_tables
from abskkt.study.outcome import Outcome

_LATEX = {
    **{char: f"\\{char}" for char in "&%$#_{}"},
    **{char: f"{{{char}}}" for char in "[]*"},  # after a line's \\ these would be its arguments
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "–": "--",
    "†": r"\dag{}",
    "≪": r"$\ll$",
    "≥": r"$\ge$",
    "≤": r"$\le$",
    "κ": r"$\kappa$",
    "ε": r"$\varepsilon$",
    "ᵀ": r"$^T$",
    "⁻": r"$^-$",
    "¹": r"$^1$",
}
_LONG_CELL = 40  # characters, from which a LaTeX column wraps


def markdown(outcome: Outcome) -> str:
    return "\n\n".join(map(_markdown_table, all_tables(outcome))) + "\n"


def latex(outcome: Outcome) -> str:
    return (
        "% Needs \\usepackage{longtable}.\n"
        + "\n\n".join(map(_latex_table, all_tables(outcome)))
        + "\n"
    )


def _markdown_text(text: str) -> str:
    text = printable(text).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"([\\`*_\[\]|~$])", r"\\\1", text)


def _markdown_table(table: Table) -> str:
    cells = [[_markdown_text(cell) for cell in line] for line in [table.headers, *table.cells]]
    align = ["left" if side == "l" else "right" for side in table.align]
    body = tabulate(cells[1:], cells[0], "pipe", disable_numparse=True, colalign=align)
    return "\n\n".join(
        [f"### {_markdown_text(table.title)}", body, *map(_markdown_text, table.notes)]
    )


def _latex_text(text: str) -> str:
    return "".join(_LATEX.get(char, char) for char in printable(text))


def _latex_table(table: Table) -> str:
    def line(cells: list[str]) -> str:
        return " & ".join(map(_latex_text, cells)) + r" \\"

    columns = "".join(
        r"p{0.25\textwidth}" if max(map(len, column)) > _LONG_CELL else side
        for side, column in zip(table.align, zip(*table.cells, strict=True), strict=True)
    )
    return "\n".join(
        [
            rf"\begin{{longtable}}{{{columns}}}",
            rf"\caption{{{_latex_text(table.title)}}} \\",
            rf"\hline {line(table.headers)} \hline \endfirsthead",
            rf"\hline {line(table.headers)} \hline \endhead",
            *map(line, table.cells),
            r"\hline",
            r"\end{longtable}",
            *(rf"\noindent {_latex_text(note)}\par" for note in table.notes),
        ]
    )
