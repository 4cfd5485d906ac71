"""abskkt solve"""

from pathlib import Path
from typing import Any

import click

from abskkt.cli import options

_PARTS = ("hessian", "constraints", "b", "c", "kkt", "rhs")


@click.command(short_help="Solve a test problem or your own system, by one method or several.")
@click.argument("file", required=False, type=options.PATH, metavar="[FILE | SPEC.toml]")
@options.test_problem
@options.seed
@options.scale
@options.file_option("--hessian", "The matrix B.", "--B")
@options.file_option("--constraints", "The matrix A.", "--A")
@options.file_option("--b", "The right-hand side for B's rows.")
@options.file_option("--c", "The right-hand side for A's rows.")
@options.file_option("--kkt", "Or the whole matrix K, with --rhs and --n.")
@options.file_option("--rhs", "The whole right-hand side.")
@options.running
@click.option(
    "-o", "--output", type=options.PATH, help="Write x and y, from auto or the one --method."
)
@options.file_format
def solve(
    file: Path | None,
    seed: int | None,
    scale: float,
    methods: tuple[str, ...],
    engine: str | None,
    format_name: str,
    condition: bool | None,
    tolerance: float | None,
    equalities_only: bool,
    threads: int | None,
    output: Path | None,
    file_format: str | None,
    **numbers: Any,
) -> None:
    """Solve a system, and print a row for each method. With -o, also write the answer.

    FILE is an .npz, a .mat (a quadratic program too) or a folder that holds B, A, b and c.
    Separate files may also be Matrix Market, .npy, CSV or plain text.

    \b
    Examples:
      abskkt solve --matrix IR500R --n 1000 --m 900
      abskkt solve system.npz -o answer.npz
      abskkt solve --hessian B.csv --constraints A.csv --b top.csv --c bottom.csv -o answer.csv
    """
    from abskkt.cli import inputs, terminal
    from abskkt.files import check_output, write_solution
    from abskkt.solvers.table import select_methods
    from abskkt.study.outcome import Outcome
    from abskkt.study.sweep import run_sweep, run_with_answer, why_unsolved
    from abskkt.study.workers import LocalWorkers

    chosen = select_methods(methods or ["auto"] * bool(output))
    if output is None:
        options.refuse({"file_format": file_format}, "needs -o")
    elif len(chosen) > 1:
        raise click.UsageError("-o writes one answer, so it takes one --method")
    parts = {role: numbers.pop(role) for role in _PARTS}
    sources = inputs.one_system(file, parts, numbers, scale, seed, equalities_only)
    tasks = inputs.tasks_for(
        sources, chosen, engine, not output if condition is None else condition, tolerance
    )

    answer = None
    if output is None:
        rows = run_sweep(tasks, LocalWorkers(1, threads, tasks), None, terminal.progress)
    else:
        if len(tasks) > 1:
            raise click.UsageError(f"-o writes one answer, but {file} has {len(tasks)} problems")
        inputs.protect(output, [file] if file else [], sources)
        check_output(output, file_format, solution=True)
        rows, answer = run_with_answer(tasks[0], threads)
        if answer:
            write_solution(answer, output, file_format)
    terminal.show(Outcome(rows, show_tables=False), format_name)
    if reason := why_unsolved(rows):
        raise click.ClickException(reason)
    if answer:
        terminal.tell(f"Wrote x and y to {output}")
        if rows[0].method != "auto" and rows[0].is_poor:
            terminal.warn(f"the answer of {rows[0].method} is far off; try --method auto")
    elif not methods and not sources[0].spec and format_name == "paper":
        terminal.tell("These are the paper's six methods. For the answer itself, add -o answer.npz")
