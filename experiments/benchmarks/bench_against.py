"""The part of the benchmark that times `auto` beside its own earlier versions."""

import io
import os
import pickle
import statistics
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import bench_sparse
import click
import control
import numpy as np
import pages
from control import Chain
from racing import duration, in_turns

import abskkt
from abskkt.core.arrays import Array
from abskkt.files import read_problem

CLONE = Path(abskkt.__file__).parent.parent  # of the abskkt that the other parts time
NOW = "Now"
DENSE_SHAPES = ((12, 6), (120, 60), (1200, 600))
CHAINS = {
    "Control of a pendulum": partial(control.pendulum, 6000),
    "Kalman smoother": partial(control.kalman_smoother, 9000, 0.02),
    "Beam on 2 supports": partial(control.beam, 1000, 2),
}
ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def _git(*arguments: str) -> bytes:
    try:
        result = subprocess.run(["git", "-C", CLONE, *arguments], capture_output=True)
    except OSError:
        raise click.ClickException("--against needs git, which is not on the PATH") from None
    if result.returncode:
        raise click.ClickException(f"git says: {result.stderr.decode(errors='replace').strip()}")
    return result.stdout


def short_hash(commit: str) -> str:
    """Raises ClickException unless the commit is in this clone, and has the package."""
    _git("rev-parse", "--git-dir")
    try:
        named = ("--verify", "--short", "--end-of-options", f"{commit}^{{commit}}")
        found = _git("rev-parse", *named).decode().strip()
    except click.ClickException:
        raise click.ClickException(f"the clone in {CLONE} has no commit {commit!r}") from None
    if not _git("ls-tree", found, "abskkt"):
        raise click.ClickException(f"the commit {commit!r} has no folder abskkt")
    return found


def current_commit() -> str | None:
    """What is being timed, in words; None without git."""
    with suppress(click.ClickException):
        changed = " with changes" if _git("status", "--porcelain", "abskkt") else ""
        return f"commit {short_hash('HEAD')}{changed}"
    return None


class Version:
    """A process that has imported one copy of abskkt."""

    def __init__(self, name: str, process: "subprocess.Popen[bytes]") -> None:
        self._name, self._process = name, process

    def solve(self, system: Chain, repeats: int = 1) -> tuple[float, Array] | str:
        """The seconds for one solve, and x; or else what went wrong."""
        assert self._process.stdin and self._process.stdout
        try:
            pickle.dump((*system, repeats), self._process.stdin)
            self._process.stdin.flush()
            reply: tuple[float, Array] | str = pickle.load(self._process.stdout)
        except (EOFError, OSError):
            raise click.ClickException(f"the process that times {self._name} has died") from None
        return reply

    def seconds(self, system: Chain, repeats: int) -> float:
        if isinstance(reply := self.solve(system, repeats), str):
            raise click.ClickException(f"{self._name} solved a system once, and then: {reply}")
        return reply[0]


@contextmanager
def started(name: str) -> Iterator[Version]:
    """The working tree for NOW, and otherwise the commit of this name."""
    with TemporaryDirectory() as folder:
        if name != NOW:
            archive = _git("archive", "--format=zip", name, "abskkt")
            zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
        script, copy = Path(__file__).with_name("worker.py"), CLONE if name == NOW else folder
        with subprocess.Popen(
            [sys.executable, script, copy],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | ONE_THREAD,
        ) as process:
            yield Version(name, process)


def _systems() -> Iterator[tuple[str, Chain]]:
    for path in bench_sparse.program_files():
        problem = read_problem(path, equalities_only=True)
        yield path.stem, Chain(problem.B, problem.A, problem.b, problem.c)
    for n, m in DENSE_SHAPES:
        problem = abskkt.generate("RR100", n, m)
        yield "Dense", Chain(problem.B, problem.A, problem.b, problem.c)
    for name, make in CHAINS.items():
        yield name, make()


def table(commits: list[str], rounds: int) -> str:
    """`commits` are short hashes."""
    lines, on_programs = [], []
    with ExitStack() as stack:
        versions = {name: stack.enter_context(started(name)) for name in (NOW, *commits)}
        for title, system in _systems():
            answers = {}
            for name, version in versions.items():
                if isinstance(reply := version.solve(system), str):
                    click.echo(f"{name} fails on {title}: {reply}", err=True)
                else:
                    answers[name] = reply[1]
            timers = {name: partial(versions[name].seconds, system) for name in answers}
            seconds = in_turns(timers, 2 * rounds + 1)
            cells = [duration(seconds[NOW]) if NOW in seconds else "fails"]
            for name in commits:
                cells.append(duration(seconds[name]) if name in seconds else "fails")
                if name in seconds and NOW in seconds:
                    gap = np.abs(answers[name] - answers[NOW]).max() / np.abs(answers[NOW]).max()
                    cells += [f"{seconds[NOW] / seconds[name]:.2f}", f"{gap:.0e}"]
                else:
                    cells += ["", ""]
            lines.append([title, f"{len(system.b) + len(system.c):,}", *cells])
            if title in bench_sparse.PROGRAMS:
                on_programs.append(seconds)
    headers = [each for name in commits for each in (name, f"Now over {name}", "Change in x")]
    means = " ".join(_mean(on_programs, name) for name in commits)
    summary = means if on_programs else "ABSKKT_TEST_DATA is not set."
    return f"{pages.grid(['', 'n + m', NOW, *headers], lines)}\n\n{summary}"


def _mean(times: list[dict[str, float]], commit: str) -> str:
    ratios = [own[NOW] / own[commit] for own in times if NOW in own and commit in own]
    if not ratios:
        return f"No Maros–Mészáros system is solved both now and at {commit}."
    return (
        f"On {len(ratios)} Maros–Mészáros systems, the geometric mean of the time now over that "
        f"at {commit} is {statistics.geometric_mean(ratios):.2f}."
    )
