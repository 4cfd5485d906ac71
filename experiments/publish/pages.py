"""What the scripts that write pages share: getting rows, and filling the space between markers."""

import json
import subprocess
import sys
from pathlib import Path

import click

from abskkt.core.atomic import atomic_file
from abskkt.study.rows import Row, from_record

ROOT = Path(__file__).resolve().parents[2]

root_option = click.option(
    "--root",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    default=ROOT,
    help="The folder with README.md and docs/.  [default: this clone]",
)


def filled(page: Path, blocks: dict[str, str]) -> str:
    """The page with each block between `<!-- name -->` and `<!-- /name -->`."""
    try:
        text = page.read_text("utf-8")
    except OSError as error:
        raise click.ClickException(f"cannot read {page}: {error.strerror}") from None
    for name, block in blocks.items():
        opening, closing = f"<!-- {name} -->", f"<!-- /{name} -->"
        before, _, rest = text.partition(opening)
        _, found, after = rest.partition(closing)
        if not found:
            raise click.ClickException(f"{page} needs the markers {opening} and {closing}")
        text = f"{before}{opening}\n\n{block}\n\n{closing}{after}"
    return text


def grid(headers: list[str], lines: list[list[str]]) -> str:
    """A table of cells that are Markdown already."""
    rule = ["---"] * len(headers)
    return "\n".join(f"| {' | '.join(cells)} |" for cells in [headers, rule, *lines])


def write(path: Path, content: bytes) -> None:
    with atomic_file(path) as file:
        file.write(content)
    click.echo(f"Wrote {path}")


def fill(page: Path, blocks: dict[str, str]) -> None:
    write(page, filled(page, blocks).encode())


def compare(*arguments: object) -> list[Row]:
    """The rows of `abskkt compare`, which shows its own progress and errors."""
    command = [sys.executable, "-m", "abskkt", "compare", *map(str, arguments), "--format", "json"]
    result = subprocess.run(command, stdout=subprocess.PIPE)
    if result.returncode:
        sys.exit(result.returncode)
    document = json.loads(result.stdout)
    return [
        from_record(record | {"environment": document["environments"][record["environment"]]})
        for record in document["rows"]
    ]
