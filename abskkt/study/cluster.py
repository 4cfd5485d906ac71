"""Run tasks on a Dask cluster."""

import asyncio
import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from abskkt import __version__
from abskkt.errors import InputError, WorkerError, missing_extra
from abskkt.study.measure import Task
from abskkt.study.rows import Row
from abskkt.study.workers import limited_environment, run_limited

CONNECT_SECONDS = 5
WORKER_SECONDS = 30  # how long a cluster may be without any worker
_POLL_SECONDS = 0.5


@contextmanager
def connect(address: str, threads: int | None) -> Iterator["ClusterWorkers"]:
    try:
        import distributed
    except ImportError:
        raise missing_extra("--scheduler", "dask") from None
    # Dask logs tracebacks, up to the very exit, for what is reported here in one line.
    logging.disable(logging.CRITICAL)
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS)
    except (OSError, ValueError, TypeError, RuntimeError):
        raise InputError(
            f"cannot reach a Dask scheduler at {address}: check the address, or start one with "
            "`dask scheduler` and give it workers with `dask worker ADDRESS`"
        ) from None
    try:
        yield ClusterWorkers(client, address, threads or 1)
    except distributed.KilledWorker:
        raise WorkerError(
            "one problem killed several Dask workers; give them more memory"
        ) from None
    except (Exception, asyncio.CancelledError):
        if _scheduler_answers(client):
            raise
        raise WorkerError(
            f"lost the Dask scheduler at {address}; start it again, and rerun"
        ) from None
    finally:
        with suppress(Exception, asyncio.CancelledError):
            client.close(timeout=CONNECT_SECONDS)


def _scheduler_answers(client: Any) -> bool:
    """A lost scheduler shows as any of several errors, before the client's status says so."""
    try:
        client.nthreads()
    except (Exception, asyncio.CancelledError):
        return False
    return True


class ClusterWorkers:
    def __init__(self, client: Any, address: str, threads: int) -> None:
        self._client, self._address, self._threads = client, address, threads
        self._workers()
        # Builtins only: a worker without abskkt could not unpickle a function of ours.
        found = client.run(eval, "__import__('abskkt').__version__", {}, on_error="return")
        for worker, version in found.items():
            if version != __version__ and not isinstance(version, OSError):  # OSError: it died
                has = f"abskkt {version}" if isinstance(version, str) else "no abskkt"
                raise InputError(
                    f"the Dask worker {worker} has {has}; install abskkt {__version__} there"
                )
        self.environments = list(
            client.run(limited_environment, threads, on_error="ignore").values()
        )

    def run(self, tasks: list[Task]) -> Iterator[Row]:
        """Keep one task on each worker. Dask moves a task elsewhere if its worker dies."""
        from distributed import wait

        waiting, running = tasks[::-1], dict[Any, str]()
        while waiting or running:
            for worker in self._workers():
                if waiting and worker not in running.values():
                    future = self._client.submit(
                        run_limited, waiting.pop(), self._threads,
                        workers=[worker], allow_other_workers=True, pure=False,
                    )  # fmt: skip
                    running[future] = worker
            with suppress(TimeoutError):
                wait(list(running), _POLL_SECONDS, "FIRST_COMPLETED")
            for future in [future for future in running if future.done()]:
                del running[future]
                yield from future.result()

    def _workers(self) -> list[str]:
        deadline = time.monotonic() + WORKER_SECONDS
        while not (workers := list(self._client.nthreads())):
            if time.monotonic() > deadline:
                raise WorkerError(
                    f"the Dask scheduler has had no worker for {WORKER_SECONDS} seconds; "
                    f"start one with `dask worker {self._address}`"
                )
            time.sleep(_POLL_SECONDS)
        return workers
