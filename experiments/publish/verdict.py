"""Run the paper's problems on many seeds, store the rows, and rebuild the docs from them.

A run that is stopped resumes from the rows in --saved, and so does one with more --seeds. A
problem that was timed on a busy machine is run again.
"""

from dataclasses import replace
from pathlib import Path

import click
import pages
import rebuild
import stored
from stored import BLOCKED, DESCRIBED, RUNS, STAND_INS, STUDIES

from abskkt.core.atomic import atomic_file
from abskkt.report.html import page
from abskkt.study.grouping import group
from abskkt.study.judge.figures import EXTREME, is_timed
from abskkt.study.outcome import Outcome
from abskkt.study.rows import Row
from abskkt.study.run.saved import as_line, read_results

CALIBRATED = pages.ROOT / "experiments" / "calibrated.toml"
NEAR_EXTREME = EXTREME / 1000  # on later seeds, only problems whose κ came this high get theirs


def measure(seeds: int, scale: float, saved: Path) -> stored.Rows:
    """The three runs share one results file, so nothing is solved twice."""
    results = saved / "runs.jsonl"
    forget_busy(results)
    common = ("--scale", scale, "--results", results)
    early = ("--seeds", min(seeds, rebuild.CONDITION_SEEDS))
    first = pages.compare(CALIBRATED, *common, *early) + pages.compare("--all", *common, *early)
    ill_conditioned = saved / "ill-conditioned.toml"
    ill_conditioned.write_text(spec_near_extreme(first), "utf-8")
    pages.compare(ill_conditioned, "--seeds", seeds, "--results", results)
    rest = (*common, "--seeds", seeds, "--no-condition")
    rows = {DESCRIBED: pages.compare("--all", *rest), STAND_INS: pages.compare(CALIBRATED, *rest)}
    blocked = pages.compare(CALIBRATED, *rest, "--engine", "blocked")
    rows[BLOCKED] = [  # a condition number is the problem's, whichever engine solves it
        replace(row, condition=twin.condition, paper_condition=twin.paper_condition)
        for row, twin in zip(blocked, rows[STAND_INS], strict=True)
    ]
    for name, arguments in STUDIES.items():
        size = scale if name in ("x-and-y", "ranks") else 1  # the others are small
        own = ("--scale", size, "--threads", 1, "--results", saved / f"{name}.jsonl")
        rows[name] = pages.compare(*arguments.split(), *own)
    return rows


def forget_busy(results: Path) -> None:
    """Drop each problem that has a busy row, so that all its methods are timed together again."""
    if not results.exists() or not results.stat().st_size:
        return
    rows = read_results([results], click.echo)
    problems = group(rows, lambda row: (row.problem, row.seed, row.engine)).values()
    kept = [row for own in problems if not any(map(is_spoilt, own)) for row in own]
    if len(kept) < len(rows):
        with atomic_file(results) as file:
            file.writelines(map(as_line, kept))


def is_spoilt(row: Row) -> bool:
    return bool(row.busy) and is_timed(row)


def spec_near_extreme(rows: list[Row]) -> str:
    """The problems whose κ may decide which claims they count for. A singular one's does not."""
    near = [row for row in rows if (row.condition or 0) >= NEAR_EXTREME and not row.singular_rank]
    lines = []
    for row, *_ in group(near, lambda row: row.problem).values():
        keys = {"matrix": row.matrix, "n": row.n, "m": row.m, **row.settings}
        lines += ["[[problem]]", *(f"{key} = {value!r}" for key, value in keys.items())]
    return "\n".join(lines)


@click.command(help=__doc__)
@click.option("--seeds", type=click.IntRange(2), default=15, show_default=True)
@click.option("--scale", type=float, default=1.0, help="Multiply n and m, for a quick trial.")
@click.option("--saved", type=click.Path(file_okay=False, path_type=Path), default="out/verdict")
@pages.root_option
def main(seeds: int, scale: float, saved: Path, root: Path) -> None:
    for name, blocks in rebuild.BLOCKS.items():  # a lost marker should not cost the whole run
        pages.filled(root / name, dict.fromkeys(blocks, ""))
    saved.mkdir(parents=True, exist_ok=True)
    stored.write(root, measure(seeds, scale, saved))
    rows = stored.read(root)
    rebuild.rebuild(root, rows)
    command = f"python experiments/publish/verdict.py --seeds {seeds} --scale {scale}"
    report = page.render(Outcome(rebuild.together(rows)), command)
    pages.write(saved / "report.html", report.encode())
    if busy := len({row.run_key for name in RUNS for row in rows[name] if is_spoilt(row)}):
        click.echo(f"The machine was busy for {busy} rows. Run this again to time them anew.")


if __name__ == "__main__":
    main()
