"""The rows in experiments/results/, from which the docs are rebuilt."""

import gzip
import io
import re
import tomllib
from importlib.metadata import version
from pathlib import Path

import click
import pages

from abskkt.errors import InputError
from abskkt.study.environment import Environment, describe
from abskkt.study.rows import Row
from abskkt.study.run.saved import as_line, read_results

DESCRIBED, STAND_INS, BLOCKED = RUNS = ("described", "stand-ins", "blocked")
# The small studies, each with its arguments for `abskkt compare`. None of them is timed.
STUDIES = {
    "x-and-y": "--matrix IR500R,IR500S,IR500B --n 1000 --m 900 --seeds 3 --no-condition",
    "cond-a": "--matrix randsvd --n 60 --m 30 --set cond_A=1e1,1e2,1e3,1e4,1e5,1e6,1e7 --seeds 5",
    "cond-b": "--matrix randsvd --n 60 --m 30 --set cond_B=1e2,1e4,1e6,1e8,1e10,1e12 --seeds 5",
    "i4": "--matrix IR500R --n 200 --m 100 --i4 0:20:2 --seeds 5",
    "ranks": "--matrix IDF2 --shape 1000x900,1200x600,1500x200 --method mod.huang "
    "--method piv.huang --no-condition",
}

Rows = dict[str, list[Row]]  # by the name of the run or study


def path(root: Path, name: str) -> Path:
    folder = root / "experiments" / "results"
    return (folder if name in RUNS else folder / "studies") / f"{name}.jsonl.gz"


def read(root: Path) -> Rows:
    try:
        return {name: read_results([path(root, name)], click.echo) for name in (*RUNS, *STUDIES)}
    except InputError as error:
        raise click.ClickException(f"{error}; `make verdict` measures the rows") from None


def write(root: Path, rows: Rows) -> None:
    for name, own in rows.items():
        path(root, name).parent.mkdir(parents=True, exist_ok=True)
        pages.write(path(root, name), compressed(own))
    versions = _versions(rows[DESCRIBED][0].environment)
    pages.write(path(root, DESCRIBED).with_name("versions.txt"), versions.encode())


def compressed(rows: list[Row]) -> bytes:
    """With no date or file name, so that the same rows give the same bytes."""
    content = io.BytesIO()
    with gzip.GzipFile("", "wb", fileobj=content, mtime=0) as file:
        file.write(b"".join(map(as_line, rows)))
    return content.getvalue()


def _versions(environment: Environment) -> str:
    """A requirements file for pip, with the dependencies and what draws the figures."""
    project = tomllib.loads((pages.ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    wanted = project["dependencies"] + project["optional-dependencies"]["plot"]
    names = sorted(re.split(r"[^\w.-]", each)[0] for each in wanted)
    lines = [f"# Python {environment['python']}, {describe(environment)}"]
    return "\n".join([*lines, *(f"{name}=={version(name)}" for name in names), ""])
