"""Quadratic programs in MPS or QPS form, through highspy, as the variables of a program."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from scipy import sparse

from abskkt.core.arrays import is_sparse
from abskkt.core.names import shorten
from abskkt.errors import InputError, missing_extra
from abskkt.files import packed
from abskkt.files.formats.mps_text import Copier
from abskkt.files.stored import Stored, Variables

_COST = 20  # bytes of memory for each byte of text
# HiGHS drops or rounds what lies beyond these, so they are as wide as it allows.
_OPTIONS = {"small_matrix_value": 1e-12, "large_matrix_value": np.inf, "infinite_cost": np.inf}
_NOT_WHOLE = "it cannot be read whole as MPS"
_LOSS = re.compile(r"^(?:ERROR: +(.*)|WARNING: +(.*(?:ignored|same name).*))", re.M)


def is_mps(head: bytes) -> bool:
    return re.search(rb"(?m)^ROWS\s*\n(\*.*\n)*\s*[NELG]\s", head) is not None


def open_mps(path: Path) -> Variables:
    model, copier = _read(path)
    lp, hessian, n = model.lp_, model.hessian_, model.lp_.num_col_
    lower = _matrix(hessian, (n, n)) if hessian.dim_ else sparse.csc_array((n, n))
    arrays = {
        "P": lower + sparse.tril(lower, -1).T,
        "q": np.array(lp.col_cost_),
        "r": np.array([lp.offset_]),
        "A": _matrix(lp.a_matrix_, (lp.num_row_, n)),
        "l": np.array(lp.row_lower_),
        "u": np.array(lp.row_upper_),
        "lb": np.array(lp.col_lower_),
        "ub": np.array(lp.col_upper_),
    }
    _require_whole(copier, arrays["A"], lower)
    notes = [
        f"its {section} has several vectors, which were taken together"
        for section, names in copier.sets.items()
        if len(names) > 1
    ]
    if copier.maximizes:
        arrays |= {name: -arrays[name] for name in "Pqr"}
        notes.append("it maximizes, so its objective was negated")
    stored = {name: _stored(path, array) for name, array in arrays.items()}
    stored["P"] = replace(stored["P"], notes=tuple(notes), labels=((0, tuple(copier.columns)),))
    stored["A"] = replace(stored["A"], labels=((0, tuple(copier.constraints)),))
    return {name: partial(stored.__getitem__, name) for name in stored}


def _stored(path: Path, array: Any) -> Stored:
    return Stored(str(path), array.shape, lambda: array, is_sparse=is_sparse(array))


def _require_whole(copier: Copier, A: Any, triangle: Any) -> None:
    """Compare what HiGHS returns with what the file holds."""
    products = {tuple(sorted(pair)) for pair in copier.products}
    counts = {
        "rows": (len(copier.constraints), A.shape[0]),
        "columns": (len(copier.columns), A.shape[1]),
        "entries in COLUMNS": (copier.nonzeros, A.count_nonzero()),
        "entries of the Hessian": (len(products), triangle.count_nonzero()),
    }
    for what, (written, read) in counts.items():
        if written != read:
            raise InputError(f"{_NOT_WHOLE}: its {what} are {written:,}, and HiGHS finds {read:,}")


def _matrix(columns: Any, shape: tuple[int, int]) -> Any:
    return sparse.csc_array((columns.value_, columns.index_, columns.start_), shape, np.float64)


def _read(path: Path) -> tuple[Any, Copier]:
    try:
        import highspy
    except ImportError:
        raise missing_extra("an MPS or QPS file", "mps") from None
    packed.checked_size(path, _COST)
    highs = highspy.Highs()
    with TemporaryDirectory() as folder:  # HiGHS goes by the suffix, and knows no .qps
        copy, log = Path(folder, "program.mps"), Path(folder, "log")
        copier = _copy(path, copy)
        for name, value in {"log_to_console": False, "log_file": str(log), **_OPTIONS}.items():
            highs.setOptionValue(name, value)
        status = highs.readModel(str(copy))
        highs.setOptionValue("log_file", "")
        loss = _LOSS.search(log.read_text(errors="replace").replace(str(copy), "it"))
    if loss or status == highspy.HighsStatus.kError:  # only its log tells of an entry left out
        said = shorten(_with_names(loss[1] or loss[2], copier), 150) if loss else "no cause"
        raise InputError(f"{_NOT_WHOLE}; HiGHS reports: {said}")
    return highs.getModel(), copier


def _with_names(message: str, copier: Copier) -> str:
    """HiGHS speaks of the names in the copy."""
    names = {ours: theirs for theirs, ours in (*copier.rows.items(), *copier.columns.items())}
    return re.sub(r"\b[rc]\d+\b", lambda name: names.get(name[0], name[0]), message)


def _copy(path: Path, copy: Path) -> Copier:
    """In the free format, or else in the fixed one. Of two faults, the later is the true one."""
    faults = []
    for is_fixed in (False, True):
        with packed.text_of(path) as text, copy.open("w", encoding="utf-8") as file:
            copier = Copier(file, is_fixed)
            try:
                copier.copy(text)
            except InputError as error:
                faults.append((copier.number, error))
            else:
                return copier
    raise max(faults, key=lambda fault: fault[0])[1]
