"""Compare methods on problems: the library's side of `abskkt compare`."""

import json
import os
import warnings
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property
from numbers import Integral
from pathlib import Path
from typing import Any

from abskkt.api.own.function import Choices, choose_methods
from abskkt.core.names import counted, quoted
from abskkt.errors import InputError
from abskkt.problems.problem import Problem
from abskkt.report import formats, gate
from abskkt.report.html import page
from abskkt.report.text import data
from abskkt.study.judge.baseline import Baseline, require_overlap
from abskkt.study.outcome import Outcome
from abskkt.study.rows import Row
from abskkt.study.run.options import RunOptions, SolveOptions
from abskkt.study.run.saved import Warn, is_results_file, open_results, read_results, saved_threads
from abskkt.study.run.selection import Selection
from abskkt.study.run.sources import Source
from abskkt.study.run.sweep import (
    Progress,
    make_tasks,
    open_workers,
    require_heeded,
    run_sweep,
    silently,
)

Problems = str | os.PathLike[str] | Problem | Iterable[Any]


class Comparison:
    """The rows of `compare`, and what follows from them.

    `print` gives the paper's tables, and a notebook shows them as HTML.

    Attributes
    ----------
    rows : list of dict
        Those of ``--format json``, ready for `pandas.DataFrame`.
    environments : list of dict
        What the rows were measured on; a row's ``environment`` is an index into this list.
    findings : list of dict
        The faults that `check` and `baseline` found, as in the JSON. If neither was asked for,
        those that `check` would find.

    Examples
    --------
    >>> import abskkt
    >>> result = abskkt.compare(abskkt.generate("RR100", 40, 20))
    >>> result
    <Comparison of 6 methods on 1 problem: 6 rows>
    >>> result.rows[0]["method"], result.findings
    ('mod.huang', [])
    """

    def __init__(
        self, rows: list[Row], check: bool = False, baseline: Baseline | None = None
    ) -> None:
        self._outcome = Outcome(rows, checked=check, baseline=baseline)

    @cached_property
    def rows(self) -> list[dict[str, Any]]:
        rows: list[dict[str, Any]] = json.loads(data.dump(data.document(self._outcome)))["rows"]
        return rows

    @property
    def environments(self) -> list[dict[str, Any]]:
        return self._outcome.environments

    @cached_property
    def findings(self) -> list[dict[str, Any]]:
        outcome = self._outcome
        judged = outcome if outcome.baseline else replace(outcome, checked=True)
        findings: list[dict[str, Any]] = json.loads(data.dump(gate.record(judged)))["findings"]
        return findings

    def __repr__(self) -> str:
        outcome = self._outcome
        problems = counted(len({row.problem for row in outcome.rows}), "problem")
        said = counted(len(outcome.rows), "row")
        if outcome.checked or outcome.baseline:
            said += f", {counted(len(outcome.faults), 'finding')}"
        return f"<Comparison of {counted(len(outcome.labels), 'method')} on {problems}: {said}>"

    def __str__(self) -> str:
        return formats.render(self._outcome, "paper").rstrip("\n")

    def _repr_html_(self) -> str:
        return page.fragment(self._outcome)


def compare(
    problems: Problems,
    methods: Choices = None,
    *,
    engine: str = "paper",
    seeds: int = 1,
    seed: int | None = None,
    scale: float = 1,
    condition: bool | None = None,
    tolerance: float | None = None,
    least_squares: bool = False,
    n: int | None = None,
    equalities_only: bool = False,
    triangle: bool = False,
    results: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    threads: int | None = None,
    check: bool = False,
    baseline: str | os.PathLike[str] | None = None,
) -> Comparison:
    """Run each method on each problem, and score the answers.

    Parameters
    ----------
    problems : "all", "stress", Problem, tuple or path, or a list of them
        "all" is the paper's 24, and "stress" is a suite of small problems for testing a solver.
        A tuple is (B, A, b, c) or (B, A, b, c, C), and a path is that of a spec or of a problem.
    methods : str or callable, or a list or dict of them, optional
        Names, "FILE.py:FUNCTION", and functions (B, A, b, c) -> (x, y); a dict gives the functions
        other labels. The default is the paper's six.
    engine : {"paper", "blocked"}
        The paper's methods as published, or tuned on level-3 BLAS.
    seeds, seed : int, optional
        How many seeds of each test problem to run, and the first of them.
    scale : float
        Multiplies n and m of each test problem.
    condition : bool, optional
        Whether to compute condition numbers. By default yes, except for a large sparse system.
    tolerance, least_squares : optional
        For `auto`, as in `solve`.
    n, equalities_only, triangle : optional
        For files, as in `load`.
    results : path, optional
        A .jsonl file to append each row to. Rows that it holds already are not run again.
    jobs, threads : int, optional
        The number of local processes, and of BLAS threads in each.
    scheduler : str, optional
        The address of a Dask cluster, in place of `jobs`.
    check : bool
        Whether to look for crashes, missing answers, and errors beyond what the conditioning
        allows.
    baseline : path, optional
        Saved rows, against which to look for regressions.

    Returns
    -------
    Comparison
        A method that fails gives a row with its status and message, and a fault gives an entry in
        `findings`; neither raises.

    Raises
    ------
    InputError
        For bad input.

    Examples
    --------
    >>> import abskkt
    >>> def lazy(B, A, b, c):
    ...     return 0 * b, 0 * c
    >>> result = abskkt.compare(abskkt.generate("RR100", 40, 20), ["auto", lazy], check=True)
    >>> [(each["method"], each["kind"], each["found"]) for each in result.findings]
    [('lazy', 'solution_error', 1.0)]
    """
    for name, count in {"seeds": seeds, "jobs": jobs, "threads": threads}.items():
        is_default = count is None and name != "seeds"
        if not is_default and not (isinstance(count, Integral) and count >= 1):
            raise InputError(f"{name} must be a whole number of 1 or more, not {quoted(count)}")
    notes: list[str] = []
    saved = None if results is None else Path(results)
    old = None if baseline is None else read_baseline(Path(baseline), saved, notes.append)
    rows = run_comparison(
        Selection(scale, seed, seeds, n, equalities_only, triangle).sources(problems),
        methods,
        SolveOptions(
            engine=engine, condition=condition, tolerance=tolerance, least_squares=least_squares
        ),
        RunOptions(results=saved, jobs=jobs, scheduler=scheduler, threads=threads),
        baseline=old,
        warn=notes.append,
        progress=silently,
    )
    for note in notes + Outcome(rows).warnings():
        warnings.warn(note, stacklevel=2)
    return Comparison(rows, bool(check), old)


def read_baseline(path: Path, results: Path | None, warn: Warn) -> Baseline:
    if not is_results_file(path):
        raise InputError(f"--baseline needs a .jsonl file that --results wrote, not {path}")
    if results and os.path.realpath(results) == os.path.realpath(path):
        raise InputError(f"{path} would be compared with itself; name another file for --results")
    return Baseline(str(path), read_results([path], warn))


def run_comparison(
    sources: list[Source],
    methods: Choices,
    solving: SolveOptions,
    running: RunOptions,
    *,
    baseline: Baseline | None,
    warn: Warn,
    progress: Progress,
) -> list[Row]:
    """What the function and the command share; they differ in how they talk to the user."""
    chosen = choose_methods(methods, least_squares=solving.least_squares)
    require_heeded(chosen, solving)
    tasks = make_tasks(sources, chosen, solving)
    if baseline:  # before the work
        require_overlap(baseline, [row for task in tasks for row in task.planned_rows()])
    results = running.results
    if results and not (running.threads or running.scheduler):  # the default depends on the load
        running = replace(running, threads=saved_threads(results, running.jobs or 1))
    for task in tasks:
        if not task.source.dense_is_practical and (slow := task.dense_methods()):
            warn(
                f"{task.source.problem} is large and sparse; on its dense form, "
                f"{', '.join(slow)} may take hours"
            )
    with ExitStack() as stack:
        workers = stack.enter_context(open_workers(running, tasks))
        saved = stack.enter_context(open_results(results, warn)) if results else None
        return run_sweep(tasks, workers, saved, progress)
