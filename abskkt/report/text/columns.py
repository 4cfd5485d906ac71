"""Fit text and tables into a terminal of 80 columns."""

import textwrap
from collections.abc import Callable, Iterator

from abskkt.core.names import printable
from abskkt.report.sections import Table

Style = Callable[..., str]
WIDTH = 80
_LONGEST_HEADER = 12


def wrap(text: str, indent: int = 0, start: str = "") -> list[str]:
    """`start` takes the place of the first line's indent."""
    margin = " " * indent
    return textwrap.wrap(
        printable(text),
        WIDTH,
        initial_indent=start.ljust(indent),
        subsequent_indent=margin,
        break_on_hyphens=False,
    )


def blocks(widths: list[int], room: int) -> list[list[int]]:
    """The places of the columns, in runs that each fit in `room`."""
    found: list[list[int]] = [[]]
    for k, width in enumerate(widths):
        if found[-1] and sum(widths[place] for place in found[-1]) + width > room:
            found.append([])
        found[-1].append(k)
    return found


def table_lines(table: Table, style: Style) -> Iterator[str]:
    """What a problem's lines share becomes a heading, and columns that do not fit come below."""
    narrow, headings = table.narrowed()
    cells = [[printable(cell) for cell in line] for line in narrow.cells]
    widths = [max(len(line[k]) for line in cells) for k in range(len(narrow.headers))]
    stacks = [_stacked(header, width) for header, width in zip(narrow.headers, widths, strict=True)]
    widths = [max(width, *map(len, stack)) for width, stack in zip(widths, stacks, strict=True)]
    height = max(map(len, stacks))
    headers = list(zip(*([""] * (height - len(stack)) + stack for stack in stacks), strict=True))
    gap = 2 if sum(widths) + 2 * (len(widths) - 1) <= WIDTH else 1

    def joined(line: list[str] | tuple[str, ...], places: list[int]) -> str:
        pad = {"l": str.ljust, "r": str.rjust}
        return (" " * gap).join(pad[narrow.align[k]](line[k], widths[k]) for k in places)

    yield from (style(line, bold=True) for line in wrap(table.title))
    for block in blocks([width + gap for width in widths[1:]], WIDTH - widths[0]):
        places, previous = [0, *(k + 1 for k in block)], ""
        yield from ["", *filter(str.strip, (joined(line, places) for line in headers))]
        yield joined(["-" * width for width in widths], places)
        for heading, line in zip(headings, cells, strict=True):
            if heading != previous:
                yield from (style(part, bold=True) for part in wrap(heading))
                previous = heading
            yield joined(line, places)
    for note in table.notes:
        yield from (style(line, dim=True) for line in wrap(note))


def listed_lines(table: Table, style: Style) -> Iterator[str]:
    """A table of sentences, with a paragraph for each cell."""
    yield from (style(line, bold=True) for line in wrap(table.title))
    for first, second, *others in table.cells:
        yield from ["", *wrap(second, 4, f"{printable(first)} ")]
        for header, cell in zip(table.headers[2:], others, strict=True):
            yield from wrap(f"{header}: {cell}", 6) if cell else []
    for note in table.notes:
        yield from ["", *(style(line, dim=True) for line in wrap(note))]


def _stacked(header: str, width: int) -> list[str]:
    """A header breaks at a colon; and if it is wider than its cells, at a space or a dot too."""
    header = printable(header)
    if ": " in header:
        return header.split(": ", 1)
    if len(header) <= width:
        return [header]
    words = header.replace(".", ". ", 1) if len(header) > width + 1 else header
    longest = min(max(map(len, words.split())), _LONGEST_HEADER)
    return textwrap.wrap(words, max(width, longest))
