"""abskkt solve"""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from abskkt.cli import options
from abskkt.cli.command import Command, section
from abskkt.cli.values import FileOrNumber

_PARTS = ("hessian", "constraints", "regularization", "b", "c", "kkt", "rhs")


@click.command(cls=Command, short_help="Solve a test problem or your own system.")
@click.argument("file", required=False, type=options.PATH, metavar="[FILE | SPEC.toml]")
@section(
    "Your system, in separate files",
    options.file_option("--hessian", "The matrix B.", "--B"),
    options.file_option("--constraints", "The matrix A.", "--A"),
    click.option(
        "--regularization",
        type=FileOrNumber(),
        metavar="C",
        help="One number, or a file with the matrix C or its diagonal.  [default: 0]",
    ),
    options.file_option("--b", "The right-hand side for B's rows."),
    options.file_option("--c", "The right-hand side for A's rows."),
    options.file_option("--kkt", "The whole matrix, in place of its blocks. --n may be left out."),
    options.file_option("--rhs", "With --kkt, the whole right-hand side."),
)
@section("Reading files", *options.reading)
@section("A test problem", *options.test_problem(), options.scale)
@section(
    "Methods",
    options.method("the paper's six; auto with -o"),
    *options.solving,
    options.condition("with -o or for a large sparse system"),
    options.check,
)
@section(
    "Output",
    options.output_format,
    click.option("--trace", is_flag=True,
                 help="Print each step of the ABS methods, on a system with n and m up to 8."),
    click.option("-o", "--output", type=options.PATH,
                 help="Write x and y, from auto or the one --method. "
                      "`-o -` prints them, and nothing else."),
    options.file_format,
)  # fmt: skip
def solve(
    file: Path | None,
    scale: float,
    methods: tuple[str, ...],
    format_name: str,
    triangle: bool,
    equalities_only: bool,
    threads: int | None,
    check: bool,
    trace: bool,
    output: Path | None,
    file_format: str | None,
    **given: Any,
) -> None:
    """Solve [[B, A'], [A, -C]] [x; y] = [b; c], and print a row for each method.

    Your own system, dense or sparse, is first solved by auto, our most accurate method.

    FILE holds B, A, b and c, or a quadratic program: an .npz, a .mat, an .xlsx, an .mps or a
    folder. Separate files may also be Matrix Market, .npy, CSV or plain text.

    \b
    Examples:
      abskkt solve --matrix IR500R --n 1000 --m 900
      abskkt solve system.npz
      abskkt solve --kkt K.mtx --rhs f.txt -o -
      abskkt solve --B B.csv --A A.csv --b top.csv --c bottom.csv -o answer.npz
    """
    from abskkt.api.own.function import choose_methods, is_own
    from abskkt.api.table import DEFAULT
    from abskkt.cli import inputs, terminal
    from abskkt.cli.answering import Answering, Wanted, show_traces
    from abskkt.files import check_output
    from abskkt.study.outcome import Outcome
    from abskkt.study.run.load import default_threads, using_threads
    from abskkt.study.run.options import SolveOptions
    from abskkt.study.run.sweep import make_tasks, require_heeded, run_sweep, why_unsolved
    from abskkt.study.run.workers import LocalWorkers, require_room

    if any(map(is_own, methods)):
        terminal.reserve_stdout()
    solving = options.gathered(SolveOptions, given)
    condition = solving.condition
    wanted = Wanted(format_name, output, file_format, not methods, condition, check)
    chosen = choose_methods(methods, least_squares=solving.least_squares)
    if output and not methods:
        chosen = (DEFAULT,)
    if output is None:
        options.refuse({"file_format": file_format}, "needs -o")
    elif len(chosen) > 1:
        raise click.UsageError("-o writes one answer, so it takes one --method")
    elif wanted.to_stdout:
        unused = {"file_format": file_format, "condition": None if check else condition}
        unused["format"] = format_name if format_name in ("markdown", "latex") else None
        options.refuse(unused, "has no effect with -o -, which prints x and y alone")
    parts = {role: given.pop(role) for role in _PARTS}
    keys = options.take_spec_keys(given)
    sources = inputs.one_system(file, parts, keys, scale, equalities_only, triangle)
    is_generated = sources[0].spec is not None
    if output or is_generated:  # otherwise they apply to the answer
        require_heeded(chosen, solving)
    if output and condition is None and not check:
        solving = replace(solving, condition=False)
    tasks = make_tasks(sources, chosen, solving)
    if trace:
        show_traces(tasks, wanted)
        if wanted.ends_with_trace:
            return
    if is_generated and not output:
        workers = LocalWorkers(None, threads, tasks)
        rows = run_sweep(tasks, workers, None, terminal.progress)
        outcome = Outcome(rows, show_tables=False, checked=check)
        terminal.show(outcome, format_name)
        terminal.conclude(outcome, is_shown=format_name == "paper")
        if reason := why_unsolved(rows):
            raise click.ClickException(reason)
        return
    if len(tasks) > 1:
        raise click.UsageError(f"-o writes one answer, but {file} has {len(tasks)} problems")
    if output and not wanted.to_stdout:
        inputs.protect(output, [file] if file else [], sources)
        check_output(output, file_format, solution=True)
    if output or methods:
        require_room(tasks)
    with using_threads(threads or default_threads([sources[0].shape])):
        Answering(tasks[0], wanted).run()
