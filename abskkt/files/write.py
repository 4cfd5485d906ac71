"""Write problems and solutions without losing a bit, and with the same bytes every time."""

import json
import math
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from abskkt.core.arrays import is_sparse
from abskkt.core.atomic import atomic_file, cannot_write, require_writable
from abskkt.core.limits import MAX_ORDER
from abskkt.core.names import look_up, printable
from abskkt.core.system import Solution
from abskkt.errors import InputError, OutputError
from abskkt.files.folder_writer import check_folder, write_folder
from abskkt.files.layout import FILE_STEMS, VERSION_KEY
from abskkt.problems.problem import Problem

KINDS = ("npz", "mat", "mtx", "csv")
_FOLDER_KINDS = ("mtx", "csv")
_OTHER_SUFFIXES = {
    *("json", "jsonl", "toml", "yaml", "yml", "xml", "html", "md", "tex", "pdf", "py", "m"),
    *("txt", "tsv", "dat", "npy", "xls", "xlsx", "ods", "h5", "hdf5", "pkl", "gz", "zip", "tar"),
}
_MAT_TITLE = b"MATLAB 5.0 MAT-file, written by abskkt".ljust(116)  # in place of a time stamp
_MAX_MAT_BYTES = 2**31 - 1024  # for one variable
_MAX_MADE_DENSE = 10**8  # bytes; a larger sparse problem takes version 2, in which it stays sparse


def check_output(path: Path, kind: str | None = None, *, solution: bool = False) -> None:
    """Raise now what writing a problem, or a `solution`, to `path` would plainly raise later."""
    if str(path) == "-":
        raise InputError("-o writes files, not to stdout; for plain text, name a NAME.csv")
    try:
        if _choose_kind(path, kind) in _FOLDER_KINDS:
            check_folder(path, solution=solution)
            return
        require_writable(path)
        if path.exists() and not path.is_file():
            raise OutputError(f"cannot write {path}: it is not a regular file")
    except OutputError:
        raise
    except OSError as error:
        raise cannot_write(path, error) from None


def require_fit(path: Path, kind: str | None, entries: int) -> None:
    """Raise if the format cannot hold an array of so many entries."""
    if _choose_kind(path, kind) == "mat" and 8 * entries > _MAX_MAT_BYTES:
        raise OutputError(f"cannot write {path}: a .mat file holds no array over 2 GB; use .npz")


def write_problem(problem: Problem, path: Path, kind: str | None = None) -> None:
    check_output(path, kind)
    kind, system = _choose_kind(path, kind), problem.system
    is_large = kind == "npz" and is_sparse(system.B) and system.shape.dense_bytes > _MAX_MADE_DENSE
    version = 1 if system.C is None and system.n + system.m <= MAX_ORDER and not is_large else 2
    if kind == "csv" or (kind == "npz" and version == 1):  # these have no sparse form
        system = system.dense()
    arrays: dict[str, Any] = {"B": system.B, "A": system.A, "b": problem.b, "c": problem.c}
    if not is_sparse(system.B):
        arrays |= {"B": np.asfortranarray(system.B), "A": np.ascontiguousarray(system.A)}
    if system.C is not None:
        arrays["C"] = system.C
    if problem.x is not None and problem.y is not None:
        arrays |= {"x": problem.x, "y": problem.y}
    spec = problem.spec.as_dict() if problem.spec else None
    _write(path, kind, arrays, {VERSION_KEY: version, "spec": spec})


def write_solution(solution: Solution, path: Path, kind: str | None = None) -> None:
    check_output(path, kind, solution=True)
    notes = {
        VERSION_KEY: 1,
        "rank": int(solution.rank),
        "inertia": None if solution.inertia is None else list(map(int, solution.inertia)),
        "error_bound": None if solution.error_bound is None else float(solution.error_bound),
        "path": solution.path,
        "residual": None if solution.residual is None else float(solution.residual),
    }
    _write(path, _choose_kind(path, kind), {"x": solution.x, "y": solution.y}, notes)


def _choose_kind(path: Path, kind: str | None) -> str:
    suffix, shown = path.suffix.lower()[1:], printable(str(path))
    if suffix in _OTHER_SUFFIXES:
        raise InputError(
            f"{shown}: .{suffix} files are not written; name an .npz or .mat file, or a folder"
        )
    if kind is None:
        return suffix if suffix in KINDS else "mtx"
    kind = look_up("file format", kind, KINDS)
    if suffix in KINDS and suffix != kind:
        raise InputError(f"{shown}: the suffix .{suffix} contradicts --file-format {kind}")
    return kind


def _write(path: Path, kind: str, arrays: dict[str, Any], notes: dict[str, Any]) -> None:
    notes = {key: note for key, note in notes.items() if note is not None}
    if kind in _FOLDER_KINDS:
        for key in ("error_bound", "residual"):
            if not math.isfinite(notes.get(key, 0)):
                notes[key] = None  # JSON has no infinity
        write_folder(path, kind, arrays, notes)
        return
    if "spec" in notes:
        notes["spec"] = json.dumps(notes["spec"])
    # The size of a sparse matrix counts its nonzeros, and the limit on those keeps it smaller.
    require_fit(path, kind, max(array.size for array in arrays.values()))
    variables = notes | {FILE_STEMS[key] if key == "C" else key: arrays[key] for key in arrays}
    with atomic_file(path) as file:
        (_write_npz if kind == "npz" else _write_mat)(file, variables)


def _write_npz(file: BinaryIO, variables: dict[str, Any]) -> None:
    members: dict[str, Any] = {}
    for name, value in variables.items():
        if is_sparse(value):  # what scipy.sparse.save_npz writes
            for part in ("format", "shape", "data", "indices", "indptr"):
                members[f"{name}.{part}"] = getattr(value, part)
        else:
            members[name] = value
    np.savez(file, **members)  # its zip entries all carry the date 1980-01-01


def _write_mat(file: BinaryIO, variables: dict[str, Any]) -> None:
    from scipy.io import savemat

    # MATLAB's own type for counts is double; its integers round whatever they touch.
    doubles = {
        key: value
        if isinstance(value, str) or is_sparse(value)
        else np.asarray(value, dtype=np.float64)
        for key, value in variables.items()
    }
    savemat(file, doubles, oned_as="column")
    file.seek(0)
    file.write(_MAT_TITLE)
