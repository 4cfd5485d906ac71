"""Results files: one JSON row on each line, only ever appended to."""

import codecs
import gzip
import json
import os
import sys
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from abskkt.api.table import METHODS, PAPER_METHODS
from abskkt.core.atomic import cannot_write, require_writable
from abskkt.core.names import counted, fold, look_up, quoted
from abskkt.errors import InputError, OutputError
from abskkt.study.environment import Environment, cores, differences
from abskkt.study.rows import Row, RunKey, from_record, to_record
from abskkt.study.run.sources import Source

FORMAT = 1
Warn = Callable[[str], None]
_MAX_LINE = 2**20
_TO_COMPARE = "to compare two runs, use NEW.jsonl --baseline OLD.jsonl"


def is_results_file(path: Path) -> bool:
    return path.name.lower().endswith((".jsonl", ".jsonl.gz"))


def _is_compressed(path: Path) -> bool:
    return path.suffix.lower() == ".gz"


def as_line(row: Row) -> bytes:
    return json.dumps({"format": FORMAT} | to_record(row), allow_nan=False).encode() + b"\n"


def read_results(paths: list[Path], warn: Warn) -> list[Row]:
    """The saved rows, in the order problem, seed, method."""
    rows: dict[RunKey, Row] = {}
    notes = []
    for path in paths:
        try:
            with gzip.open(path) if _is_compressed(path) else path.open("rb") as file:
                found, _ = _parse(file, path, warn)
        except (gzip.BadGzipFile, EOFError, zlib.error):
            raise InputError(f"cannot read {path}: it is not a whole gzip file") from None
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        if not found:
            raise InputError(f"{path} holds no rows")
        if repeated := len({row.run_key for row in found if rows.get(row.run_key, row) != row}):
            notes.append(
                f"{path} replaces {counted(repeated, 'row')} of an earlier file; {_TO_COMPARE}"
            )
        for row in found:
            earlier = rows.get(row.run_key, row)
            if earlier.environment != row.environment or earlier.digests.isdisjoint(row.digests):
                cause = differences(earlier.environment, row.environment) or "the input changed"
                raise InputError(
                    f"{path}: {row.method} on {row.problem} was run twice, in different "
                    f"conditions ({cause}); read one file at a time, or {_TO_COMPARE}"
                )
            rows[row.run_key] = row
    for note in notes:
        warn(note)
    places: dict[str, tuple[int, int]] = {}
    for row in rows.values():
        places.setdefault(row.problem, (row.position, len(places)))
    ranks = {name: rank for rank, name in enumerate(METHODS)}
    return sorted(
        rows.values(),
        key=lambda row: (places[row.problem], row.seed or 0, ranks.get(row.method, len(ranks))),
    )


def filtered(rows: list[Row], methods: Sequence[str], engine: str | None) -> list[Row]:
    """An own method is known by its label, with or without its file. No code is loaded."""
    labels, chosen = {row.method for row in rows}, set()
    for name in methods:
        if label := next((it for it in (name, name.rpartition(":")[2]) if it in labels), None):
            chosen.add(label)
        elif fold(name) == "all":
            chosen |= labels
        else:
            chosen.add(look_up("method", name, dict.fromkeys([*METHODS, *sorted(labels)])))
    return [
        row
        for row in rows
        if (not methods or row.method in chosen)
        and (engine in (None, row.engine) or row.method not in PAPER_METHODS)
    ]


def saved_threads(path: Path, jobs: int) -> int | None:
    """Those of the first row, if the cores allow it. What is wrong with the file is said later."""
    with (
        suppress(OSError, ValueError, LookupError, TypeError, RecursionError),
        path.open("rb") as file,
    ):
        threads = json.loads(file.readline(_MAX_LINE))["environment"]["threads"]
        return threads if isinstance(threads, int) and 1 <= threads <= cores() // jobs else None
    return None


class ResultsFile:
    """A results file that this process alone may write to."""

    def __init__(self, file: BinaryIO, path: Path, warn: Warn) -> None:
        self._file, self._path = file, path
        file.seek(0)
        self.rows, self._end = _parse(file, path, warn)
        self._mended = False

    def require_same_conditions(
        self, environments: list[Environment], sources: list[Source]
    ) -> None:
        digests = {source.problem: {source.digest, *source.other_digests} for source in sources}
        advice = "name a new file for --results"
        for row in self.rows:
            if row.environment not in environments:
                cause = differences(row.environment, environments[0])
                threads = row.environment.get("threads")
                if row.environment == environments[0] | {"threads": threads}:
                    advice = (
                        f"pass --threads {threads} (--jobs shares the threads out), or {advice}"
                    )
                raise InputError(
                    f"{self._path} holds rows from another environment ({cause}); {advice}"
                )
            if row.digest not in digests.get(row.problem, {row.digest}):
                raise InputError(
                    f"{row.problem} has changed since its rows were saved in {self._path}; {advice}"
                )

    def append(self, row: Row) -> None:
        line = as_line(row)
        with _naming(self._path):
            if not self._mended:  # cut a torn last line, or end a whole one that lacks its newline
                self._file.truncate(self._end)
                self._file.seek(max(self._end - 1, 0))
                if self._file.read(1) not in (b"", b"\n"):
                    line = b"\n" + line
                self._mended = True
            self._file.write(line)
            self._file.flush()
            os.fsync(self._file.fileno())


@contextmanager
def open_results(path: Path, warn: Warn) -> Iterator[ResultsFile]:
    if not is_results_file(path) or _is_compressed(path):
        raise InputError(f"--results needs a name that ends in .jsonl, not {path}")
    with ExitStack() as stack:
        with _naming(path):
            require_writable(path)
            file = path.open("a+b")
            stack.callback(_close, file, path)
            _lock(file, path, warn)
            results = ResultsFile(file, path, warn)
        yield results


def _close(file: BinaryIO, path: Path) -> None:
    """After a failed write, closing tries that write again."""
    with _naming(path):
        file.close()


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    """An error of the system becomes one that names the file."""
    try:
        yield
    except OutputError:
        raise
    except OSError as error:
        raise cannot_write(path, error) from None


def _lock(file: BinaryIO, path: Path, warn: Warn) -> None:
    """The system drops the lock when its holder dies, so a kill leaves nothing to clean up."""
    try:
        if sys.platform == "win32":
            import msvcrt

            file.seek(2**30)  # past the rows, which others may still read
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise InputError(
            f"another run is writing to {path}; wait for it, or name a new file"
        ) from None
    except OSError as error:  # as on some network file systems
        warn(f"cannot lock {path} ({error.strerror}); let no other run write to it meanwhile")


def _parse(file: BinaryIO | gzip.GzipFile, path: Path, warn: Warn) -> tuple[list[Row], int]:
    """The rows, and the length of the file without a torn last line."""
    rows, end = [], 0
    for number, line in enumerate(iter(lambda: file.readline(_MAX_LINE), b""), 1):
        text = line.removeprefix(codecs.BOM_UTF8).strip(b" \t\r\n\0")  # a power cut leaves zeros
        place = f"{path}, line {number}"
        try:
            record = json.loads(text) if text else None
        except (ValueError, RecursionError):
            if not text.startswith(b"{") or len(line) == _MAX_LINE:
                raise InputError(f"{place} is not a row of abskkt results") from None
            warn(f"{place} is incomplete, and is left out")
            if not line.endswith(b"\n"):
                break
        else:
            rows += [_row(record, place)] if text else []
        end += len(line)
    return rows, end


def _row(record: object, place: str) -> Row:
    if not isinstance(record, dict) or "format" not in record:
        raise InputError(f"{place} is not a row of abskkt results")
    if record["format"] != FORMAT:
        raise InputError(
            f"{place} has format {quoted(record['format'])}, and this abskkt reads format {FORMAT}"
        )
    try:
        return from_record(record)
    except (TypeError, ValueError) as error:
        raise InputError(f"{place} is not a whole row: {error}") from None
