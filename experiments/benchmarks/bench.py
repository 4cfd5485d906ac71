"""Time auto and both engines beside their peers. Run it with `make bench`."""

import time
import warnings
from collections.abc import Iterable
from pathlib import Path

import bench_against
import bench_control
import bench_dense
import bench_iteration
import bench_sparse
import click
import pages
from scipy.linalg import LinAlgWarning
from threadpoolctl import threadpool_limits

from abskkt.api.table import PAPER_METHODS
from abskkt.core.method import ENGINES
from abskkt.kernels.sparse import mumps
from abskkt.study.environment import current_environment, describe

PARTS = (
    *("small", "repeated", "sparse", "shapes", "hard", "sweep"),
    *("loop", "flow", "quick", "twins", "admm", "chains"),  # these are on one thread
)
IN_THE_README = ("small", "shapes", "loop", "flow")
SCALES = (1, 3)


def sweep() -> str:
    start = time.perf_counter()
    rows = pages.compare("--all", "--engine", "blocked")
    seconds = time.perf_counter() - start
    solving = {
        name: sum(row.seconds or 0 for row in rows if row.method == name) for name in PAPER_METHODS
    }
    slowest = max(solving, key=solving.__getitem__)
    return (
        f"`abskkt compare --all --engine blocked` takes {seconds:.0f} s. The timed solves are "
        f"{sum(solving.values()):.0f} s of that, and {slowest} alone {solving[slowest]:.0f} s. "
        "Most of the rest is the condition numbers, which `--no-condition` skips."
    )


def headline(
    small: dict[int, tuple[float, float]],
    gains: list[float],
    loop: dict[tuple[str, str], float],
    flow: list[float],
) -> str:
    shapes = ", ".join(map(str, bench_dense.SHAPES))
    lines = [
        [
            f"Dense, at the paper's (n, m) = {shapes}",
            "LAPACK, NumPy or SciPy",
            _listed(1 / gain for gain in gains),
        ],
        [
            "Dense, n + m = 18, 180, 6,000",
            "the same",
            _listed(small[k][1] for k in (18, 180, 6000)),
        ],
    ]
    if loop:
        own = f"{loop['auto', 'QDLDL']:.2g} (`quick`: {loop['quick', 'QDLDL']:.2g})"
        lines.append(["An interior-point loop, on 15 real programs", "QDLDL", own])
    if flow:
        lines.append(["Stokes flow in 2-D and 3-D, with the extra `mumps`", "MUMPS", _listed(flow)])
    return pages.grid(["Work", "Best peer", "Time of `auto` over the peer's"], lines)


def _listed(ratios: Iterable[float]) -> str:
    return ", ".join(f"{ratio:.2g}" for ratio in ratios)


def require_inputs(parts: tuple[str, ...]) -> None:
    """Refuse to put a table with rows missing in the place of a whole one."""
    for part in parts:
        if part in ("sparse", "loop", "against") and not bench_sparse.program_files():
            raise click.ClickException(f"to write the part {part}, set ABSKKT_TEST_DATA")
        if part == "flow" and not mumps.installed():
            raise click.ClickException("to write the part flow, install the extra mumps")


@click.command()
@click.option("--part", "parts", type=click.Choice(PARTS), multiple=True, help="Run this alone.")
@click.option(
    "--scale",
    "scales",
    type=float,
    multiple=True,
    help=f"Run the paper's shapes alone, this many times as large; from {bench_dense.LARGE} on, "
    "only the fastest methods.",
)
@click.option(
    "--engine",
    "engines",
    type=click.Choice(ENGINES),
    multiple=True,
    help="Time this engine.  [default: blocked, and up to the paper's sizes, paper too]",
)
@click.option(
    "--against",
    "commits",
    metavar="COMMIT",
    multiple=True,
    help="Time auto beside its version at this commit.",
)
@click.option("--write", is_flag=True, help="Put the tables of these parts into docs/speed.md.")
@click.option("--rounds", type=click.IntRange(1), default=3, show_default=True)
@pages.root_option
def main(
    parts: tuple[str, ...],
    scales: tuple[float, ...],
    engines: tuple[str, ...],
    commits: tuple[str, ...],
    write: bool,
    rounds: int,
    root: Path,
) -> None:
    """Print Markdown tables. A whole run also writes them to docs/speed.md and the README."""
    warnings.simplefilter("ignore", LinAlgWarning)
    whole, page = not (parts or scales or engines or commits), root / "docs" / "speed.md"
    parts = parts or (PARTS if whole else ("shapes",) if scales or engines else ())
    hashes = list(dict.fromkeys(map(bench_against.short_hash, commits)))
    if hashes:
        parts += ("against",)
    if write and (scales or engines):
        raise click.UsageError("--write is for the usual sizes and engines, as the page has them")
    if write:
        require_inputs(parts)
    if write or whole:
        pages.filled(page, dict.fromkeys(parts, ""))  # a lost marker should not cost the run
    blocks: dict[str, str] = {}
    origins: dict[str, str] = {}
    gains: dict[float, list[float]] = {}
    commit = bench_against.current_commit()

    def origin() -> str:
        return f"with {describe(current_environment())}" + (f"; at {commit}" if commit else "")

    def show(name: str, block: str) -> None:
        click.echo(f"\n## {name}\n\n{block}")
        blocks[name] = f"{blocks[name]}\n\n{block}" if name in blocks else block
        origins[name] = origin()  # with the threads that this part had

    show("machine", f"Measured {origin()}.")
    if "small" in parts:
        table, ratios = bench_dense.by_order(rounds)
        show("small", table)
    if "repeated" in parts:
        show("repeated", bench_dense.repeated(rounds))
    if "sparse" in parts:
        show("sparse", bench_sparse.table(rounds))
    for scale in (scales or SCALES) if "shapes" in parts else ():
        usual = ("blocked", "paper") if scale <= 1 else ("blocked",)
        table, gains[scale] = bench_dense.shapes(scale, engines or usual, rounds)
        show("shapes", table)
    if "hard" in parts:
        show("hard", bench_dense.hard(rounds))
    if "sweep" in parts:
        show("sweep", sweep())
    mumps.installed()  # its own BLAS must be loaded to be limited
    with threadpool_limits(1):
        if "loop" in parts:
            table, loop = bench_iteration.loop(rounds)
            show("loop", table)
        if "flow" in parts:
            table, flow = bench_iteration.flow(rounds)
            show("flow", table)
        if "quick" in parts:
            show("quick", bench_iteration.dense(rounds))
        if "twins" in parts:
            show("twins", bench_iteration.twins(rounds))
        if "admm" in parts:
            show("admm", bench_control.admm(rounds))
        if "chains" in parts:
            show("chains", bench_control.chains(rounds))
        if hashes:
            show("against", bench_against.table(hashes, rounds))
    if (whole or write) and "small" in parts:
        pages.write(root / "docs" / "speed.svg", bench_dense.plot(ratios))
    if whole:
        pages.fill(page, blocks)
        pages.fill(root / "README.md", {"speed": headline(ratios, gains[1], loop, flow)})
    elif write:
        apart = "Measured in a run of its own,"
        pages.fill(page, {own: f"{blocks[own]}\n\n{apart} {origins[own]}." for own in parts})
        if set(parts) & set(IN_THE_README):
            click.echo("The README keeps its figures until the next whole run.")
