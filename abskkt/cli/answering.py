"""`abskkt solve` where there is an answer to show or to write: first that, then the rows."""

from dataclasses import dataclass, replace
from pathlib import Path

import click

from abskkt.api.attempt import Attempt, attempt
from abskkt.cli import terminal
from abskkt.core.limits import fits
from abskkt.core.method import Method
from abskkt.files import write_solution
from abskkt.report.text import answer, data, trace
from abskkt.study.outcome import Outcome
from abskkt.study.rows import Row
from abskkt.study.run.load import Meter
from abskkt.study.run.measure import Bench, Task, named
from abskkt.study.run.sweep import why_unsolved
from abskkt.study.run.workers import memory_of

_SLOW_ORDER = 2500  # from here, the paper's six and the condition number take ten seconds or more


@dataclass(frozen=True)
class Wanted:
    format_name: str
    output: Path | None
    file_format: str | None
    default_methods: bool  # the user named none
    condition: bool | None  # as it was given
    check: bool

    @property
    def to_stdout(self) -> bool:
        return str(self.output) == "-"

    @property
    def ends_with_trace(self) -> bool:
        """True if no option asks for rows, so that a trace is followed by its answer alone."""
        return self.format_name == "paper" and not (self.output or self.check or self.condition)


def show_traces(tasks: list[Task], wanted: Wanted) -> None:
    for task in tasks:  # refuse before printing anything
        trace.traceable(task.methods, task.source.shape)
    for task in tasks:
        steps = trace.text(task.source.load(), task.methods) + "\n"
        terminal.write(steps, err=wanted.format_name != "paper" or wanted.to_stdout)
        if wanted.ends_with_trace:
            Answering(task, wanted).end_trace()


class Answering:
    def __init__(self, task: Task, wanted: Wanted) -> None:
        self._task, self._wanted, self._problem = task, wanted, task.source.load()
        self._done: dict[str, Attempt] = {}
        self._said: set[str] = set()

    def run(self) -> None:
        task, wanted = self._task, self._wanted
        self._warn(named(self._problem, self._problem.warnings))
        best = None if task.source.spec else self._attempt(task.reference)
        if wanted.output:
            self._write(wanted.output, best)
            return
        assert best
        if best.solution:
            self._show_answer(best)
        elif best.status != "incompatible":
            terminal.warn(f"{task.reference.name} gave no answer: {best.message}")
        rows = self._rows(self._worth_running(best))
        self._show_rows(rows, best)
        self._conclude(rows)
        if not (best.solution and wanted.default_methods):
            self._require_solved(rows, best)

    def end_trace(self) -> None:
        """A line on how near each method came, and then the true solution or the reference's."""
        task, problem = replace(self._task, condition=False), self._problem
        self._warn(named(problem, problem.warnings))
        if self._wanted.default_methods:
            task = replace(task, methods=tuple(trace.traceable(task.methods, task.source.shape)))
        best = None if task.source.spec else self._attempt(task.reference)
        rows = list(Bench(task, self._done).rows())
        self._warn(self._outcome(rows).warnings())
        if not (best and best.solution and self._wanted.default_methods):
            self._require_solved(rows, best)
        terminal.write(answer.nearness(rows) + "\n")
        if best is None:
            terminal.write(answer.true_solution(problem))
        elif best.solution:
            terminal.write(answer.text(problem, best.solution, task.reference.name))
        else:
            terminal.warn(f"{task.reference.name} gave no answer: {best.message}")

    def _write(self, output: Path, best: Attempt | None) -> None:
        task, wanted = self._task, self._wanted
        (method,) = task.methods
        solution = self._attempt(method).solution
        if best and best.status == "incompatible":
            solution = None  # a method that cannot tell has returned noise
        if solution and wanted.to_stdout:
            as_json = data.dump({"x": solution.x.tolist(), "y": solution.y.tolist()})
            terminal.write(as_json if wanted.format_name == "json" else answer.bare(solution))
        elif solution:
            write_solution(solution, output, wanted.file_format)
            if best and method == task.reference and wanted.format_name == "paper":
                self._show_answer(best)
        rows = self._rows(task)
        if not wanted.to_stdout:
            self._show_rows(rows, best)
        if solution and not wanted.to_stdout:
            _tell_written(output)
        self._conclude(rows)
        if not solution:
            self._require_solved(rows, best)
        if method != task.reference and (rows[0].is_poor or not rows[0].solved):
            advice = f"try --method {task.reference.name}"
            terminal.warn(f"the answer of {method.name} is far off; {advice}")

    def _attempt(self, method: Method) -> Attempt:
        if method.name not in self._done:
            self._done[method.name] = attempt(method, self._problem)
        result = self._done[method.name]
        self._warn(named(self._problem, result.warnings, method))
        return result

    def _worth_running(self, best: Attempt) -> Task:
        """Say if the comparison will be slow; and unless it was asked for, skip a hopeless one."""
        task, wanted, name = self._task, self._wanted, self._task.reference.name
        order = task.source.shape.n + task.source.shape.m
        is_hopeless = not (task.source.dense_is_practical and fits(memory_of(task)))
        is_slow = order >= _SLOW_ORDER
        if wanted.default_methods and (is_hopeless or (is_slow and best.status == "incompatible")):
            note = f"The paper's methods are skipped: they need the dense form, of order {order:,}"
            if task.dense_methods() and fits(memory_of(task)):
                terminal.tell(f"{note}, which is slow. To run them, pass --method all.")
            else:
                terminal.tell(f"{note}, which is too large.")
            condition = task.condition and wanted.condition is not None
            return replace(task, methods=(task.reference,), condition=condition)
        if is_slow and (task.condition or task.dense_methods()):
            terminal.tell(
                f"The comparison will be slow at order {order:,}. To skip it, pass "
                f"--method {name} --no-condition, or write the answer with -o FILE."
            )
        return task

    def _rows(self, task: Task) -> list[Row]:
        count, meter = len(task.methods), Meter()
        rows = list(terminal.progress(meter.watch(Bench(task, self._done).rows()), count, count))
        self._warn(meter.warnings())
        return rows

    def _show_answer(self, best: Attempt) -> None:
        """CSV, Markdown and LaTeX are for pasting or parsing, so there it goes to stderr."""
        assert best.solution
        if self._wanted.format_name != "json":
            text = answer.text(self._problem, best.solution, self._task.reference.name)
            terminal.write(text + "\n", err=self._wanted.format_name != "paper")

    def _show_rows(self, rows: list[Row], best: Attempt | None) -> None:
        outcome = self._outcome(rows)
        if best and self._wanted.format_name == "json":
            record = answer.record(self._problem, best.solution) if best.solution else None
            terminal.write(data.dump(data.document(outcome) | {"answer": record}))
        else:
            terminal.write(terminal.rendered(outcome, self._wanted.format_name))
        self._warn(outcome.warnings())

    def _outcome(self, rows: list[Row]) -> Outcome:
        return Outcome(rows, show_tables=False, checked=self._wanted.check)

    def _conclude(self, rows: list[Row]) -> None:
        is_shown = self._wanted.format_name == "paper" and not self._wanted.to_stdout
        terminal.conclude(self._outcome(rows), is_shown=is_shown)

    def _require_solved(self, rows: list[Row], best: Attempt | None) -> None:
        if best and best.status == "incompatible":
            raise click.ClickException(f"{self._problem.name} has no solution: {best.message}")
        if reason := why_unsolved(rows):
            raise click.ClickException(reason)

    def _warn(self, notes: list[str]) -> None:
        for note in notes:
            if note not in self._said:
                self._said.add(note)
                terminal.warn(note)


def _tell_written(output: Path) -> None:
    if not output.is_dir():
        terminal.tell(f"Wrote x and y to {output}")
        return
    terminal.tell(f"Wrote x and y to {output}, which is a folder with a file for each.")
    if output.suffix.lower() == ".csv":
        terminal.tell("For one CSV file, with x and then y in one column, use -o - > FILE.csv")
