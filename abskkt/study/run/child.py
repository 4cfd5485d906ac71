"""A process that runs tasks for us, so that a method which ends it costs only its own row.

The pools of the standard library lose every running task with one death, cannot start from a
Dask worker, rerun the caller's script, and hold at most 61 processes on Windows.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from importlib.util import find_spec
from typing import IO, Any

from abskkt.core.limits import IDLE_THREAD
from abskkt.errors import InputError, WorkerError
from abskkt.study.environment import thread_pools
from abskkt.study.rows import Row
from abskkt.study.run.load import Meter
from abskkt.study.run.measure import Bench, Task, row_of

_START = "import sys; sys.path[:] = sys.argv[1:]; import abskkt.study.run.child as it; it.serve()"


def pack(task: Task) -> bytes:
    """Only a child unpacks it, since that runs the code of own methods."""
    try:
        return _dumps(task)
    except (pickle.PicklingError, TypeError, AttributeError) as error:
        raise InputError(
            f"a function cannot be sent to other processes ({error}); name it as "
            "FILE.py:FUNCTION, or leave out jobs and scheduler"
        ) from None


def _dumps(task: Task) -> bytes:
    if find_spec("cloudpickle"):  # it comes with Dask, and can send lambdas and closures
        return bytes(import_module("cloudpickle").dumps(task))
    parts = [part for method in task.methods for part in vars(method).values()]
    for part in filter(callable, [*parts, task.source.spec and task.source.spec.function]):
        if getattr(part, "__module__", None) == "__main__":  # pickle would send just its name
            raise pickle.PicklingError("that needs the package cloudpickle")
    return pickle.dumps(task)


class Child:
    """Started when first needed, and again after each death."""

    def __init__(self, threads: int | None) -> None:
        self._threads = threads
        self._process: subprocess.Popen[bytes] | None = None
        self._closed = False
        self._busy = threading.Lock()

    def run(self, packed: bytes) -> list[Row]:
        """A row for each method of a packed task."""
        with self._busy:
            return list(self._rows(packed))

    def _rows(self, packed: bytes) -> Iterator[Row]:
        finished, condition = 0, None
        while True:
            replies = self._ask((packed, finished, condition, self._threads))
            expected: list[Row] | None = next(replies, None)
            if expected is None:
                raise WorkerError(
                    f"a worker process {self._end()} before any method ran, perhaps out of "
                    "memory; run fewer at a time"
                )
            for blank in expected:
                row = next(replies, None)
                finished, condition = finished + 1, blank.condition
                yield row or replace(blank, status="crashed", message=f"its process {self._end()}")
                if row is None and blank is not expected[-1]:
                    break
            else:
                return

    def close(self) -> None:
        """May be called from another thread, whose `run` then ends."""
        self._closed = True
        if process := self._process:
            process.kill()
        with self._busy:
            if self._process:
                self._end()

    def _ask(self, request: object) -> Iterator[Any]:
        """The replies, until the process dies."""
        if self._process and self._process.poll() is not None:
            self._end()
        process = self._process = self._process or self._start()
        assert process.stdin and process.stdout
        if self._closed:
            return
        with suppress(OSError):  # reading will show that it died
            _send(request, process.stdin)
        while True:
            try:
                reply = pickle.load(process.stdout)
            except (EOFError, pickle.UnpicklingError):
                return
            if isinstance(reply, Exception):
                raise reply
            yield reply

    def _start(self) -> "subprocess.Popen[bytes]":
        # Accelerate takes its number of threads only from here.
        limit = {"VECLIB_MAXIMUM_THREADS": str(self._threads)} if self._threads else {}
        # In a group of its own, so that Ctrl-C reaches only the parent.
        return subprocess.Popen(
            [sys.executable, "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | limit,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )

    def _end(self) -> str:
        """Clear the process away, and say how it ended."""
        process, self._process = self._process, None
        assert process
        with suppress(OSError), process:  # closing its input ends one that still lives
            pass
        status = process.wait()
        if status >= 0:
            return f"ended with exit status {status}"
        return f"was ended by signal {-status} ({signal.strsignal(-status)})"


def _send(message: object, pipe: IO[bytes]) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def serve() -> None:
    """The child's side. Its first reply to a task is the blank rows that are to come."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # a method may read and print as it likes
    os.dup2(2, 1)
    waiting: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                waiting.put(pickle.load(requests))
        finally:  # the parent has gone, even if by a kill
            os._exit(0)

    threading.Thread(target=listen, name=IDLE_THREAD, daemon=True).start()
    meter = Meter()
    while True:
        try:
            for reply in _replies(meter, *waiting.get()):
                _send(reply, replies)
        except BrokenPipeError:
            os._exit(0)
        except (InputError, MemoryError) as error:
            _send(error, replies)
        except Exception as error:
            _send(WorkerError(f"a worker failed: {type(error).__name__}: {error}"), replies)


def _replies(
    meter: Meter, packed: bytes, finished: int, condition: float | None, threads: int | None
) -> Iterator[object]:
    task: Task = pickle.loads(packed)
    task = replace(
        task, methods=task.methods[finished:], known_condition=condition or task.known_condition
    )
    with thread_pools().limit(limits=threads):
        bench = Bench(task)
        yield [row_of(method, bench.blank) for method in task.methods]
        yield from meter.watch(bench.rows())
