"""abskkt compare"""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from abskkt.cli import options, showing
from abskkt.cli.command import Command, section

if TYPE_CHECKING:
    from abskkt.study.judge.baseline import Baseline
    from abskkt.study.rows import Row


@click.command(cls=Command, short_help="Run the methods on many problems, and count their wins.")
@click.argument("files", nargs=-1, type=options.PATH, metavar="[SPEC.toml | FILE | SAVED.jsonl]...")
@section(
    "Problems",
    click.option("--all", "paper_suite", is_flag=True, help="The paper's 24 test problems."),
    click.option(
        "--stress",
        is_flag=True,
        help="Small, awkward problems that expose faults in a solver.",
    ),
    click.option(
        "--published",
        is_flag=True,
        help="Show the results that the paper prints; nothing is solved.",
    ),
    options.scale,
    click.option(
        "--seeds",
        type=click.IntRange(1),
        metavar="K",
        help="Run K seeds of each problem, counting up from --seed.",
    ),
    *options.reading,
)
@section(
    options.LISTS,
    *options.test_problem(n="The order of B. It also splits a FILE that holds the whole matrix."),
)
@section(
    "Methods",
    options.method("the paper's six"),
    *options.solving,
    options.condition("for a large sparse system"),
)
@section(
    "Checks",
    options.check,
    options.file_option(
        "--baseline",
        "Exit with status 3 if a row has a worse status, rank, error or count of operations "
        "than in this saved .jsonl file.",
    ),
)
@section("Output", options.output_format, *showing.options)
@section(
    "Long runs",
    options.file_option("--results",
                        "Save each row in this .jsonl file. A rerun skips saved rows."),
    click.option("--jobs", type=click.IntRange(1, 1024), metavar="N",
                 help="Use N local processes."),
    click.option("--scheduler", metavar="ADDRESS",
                 help="Use a Dask cluster. Needs the extra 'dask'."),
)  # fmt: skip
def compare(
    files: tuple[Path, ...],
    paper_suite: bool,
    stress: bool,
    published: bool,
    methods: tuple[str, ...],
    format_name: str,
    check: bool,
    baseline: Path | None,
    **running: Any,
) -> None:
    """Print a row for each problem and method, then the tables of wins and ties. A run that
    varies one number prints tables of errors against it instead.

    A SPEC.toml lists test problems. A FILE holds one whole problem, as an .npz, a .mat or a
    folder does. A SAVED.jsonl holds rows that --results wrote, and may be compressed as .jsonl.gz.

    \b
    Examples:
      abskkt compare --all --versus-paper
      abskkt compare --stress --check --quiet --method mine.py:solve
      abskkt compare --all --scale 0.05 --baseline old.jsonl
      abskkt compare --matrix IR500R --n 200 --m 100 --i4 0:20:2
      abskkt compare --matrix randsvd --n 60 --m 30 --set cond_A=1e2,1e4,1e6
      abskkt compare --matrix mine.py:graded --n 60 --m 30 --set decades=1:6
      abskkt compare --published --table wins-solution --format latex
      abskkt compare experiments/calibrated.toml --seeds 5 --results runs.jsonl
      abskkt compare runs.jsonl --versus-paper --report report.html
      abskkt compare first.npz second.mat --method all --engine blocked
    """
    from abskkt.cli import inputs, terminal
    from abskkt.comparison import read_baseline
    from abskkt.study.outcome import Outcome
    from abskkt.study.run.saved import is_results_file

    inputs.refuse_names(files)
    keys = options.take_spec_keys(running)
    if paper_suite + stress + published + bool(files) + ("matrix" in keys) != 1:
        raise click.UsageError(
            "give one of --all, --matrix, --stress, --published, a spec, files of problems, "
            "or SAVED.jsonl"
        )
    if published:
        options.refuse(
            {"check": check, "baseline": baseline, "quiet": running["quiet"]},
            "judges runs, not --published",
        )
    wanted = showing.take_options(running, format_name)
    old = read_baseline(baseline, running["results"], terminal.warn) if baseline else None
    if published or any(map(is_results_file, files)):
        rows = _recorded_rows(files, methods, running | keys)
    else:
        rows = _fresh_rows(
            [*files] or ("stress" if stress else "all"), keys, methods, old, running, wanted.quiet
        )
    outcome = Outcome(rows, show_paper=wanted.versus_paper, checked=check, baseline=old)
    showing.show(outcome, format_name, wanted)
    terminal.conclude(outcome, is_shown=format_name == "paper" and not wanted.table)


def _recorded_rows(
    files: tuple[Path, ...], methods: tuple[str, ...], running: dict[str, Any]
) -> "list[Row]":
    from abskkt.cli import inputs, terminal
    from abskkt.study.judge.published import published_rows
    from abskkt.study.run.saved import filtered, is_results_file, read_results

    if not all(map(is_results_file, files)):
        raise click.UsageError(
            "saved results cannot be mixed with problems; to add to them, use --results"
        )
    engine = running.pop("engine") if files else None
    unused = running | {"scale": inputs.unless_one(running["scale"])}
    options.refuse(unused, "has no effect here, since nothing is solved")
    rows = read_results(list(files), terminal.warn) if files else list(published_rows())
    rows = filtered(rows, methods, engine)
    if not rows:
        raise click.UsageError("there are no rows for that --method and --engine")
    return rows


def _fresh_rows(
    problems: list[Path] | str,
    keys: dict[str, list[Any]],
    methods: tuple[str, ...],
    baseline: "Baseline | None",
    given: dict[str, Any],
    quiet: bool,
) -> "list[Row]":
    from abskkt.api.own.function import is_own
    from abskkt.cli import inputs, terminal
    from abskkt.comparison import run_comparison
    from abskkt.study.run.options import RunOptions, SolveOptions
    from abskkt.study.run.selection import Selection
    from abskkt.study.run.sweep import silently

    if any(map(is_own, methods)):
        terminal.reserve_stdout()
    # --seed and --n may be lists, so they are among the keys.
    single = {"seed": None, "n": None, "seeds": given["seeds"] or 1}
    return run_comparison(
        inputs.compared(problems, keys, options.gathered(Selection, given | single)),
        methods,
        options.gathered(SolveOptions, given),
        options.gathered(RunOptions, given),
        baseline=baseline,
        warn=terminal.warn,
        progress=silently if quiet else terminal.progress,
    )
