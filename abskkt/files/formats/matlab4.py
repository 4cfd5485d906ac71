"""MATLAB .mat files of version 4. SciPy reads these in Python, and checks what it reads."""

import io
from functools import partial
from inspect import signature
from pathlib import Path
from typing import Any

from abskkt.core.arrays import is_sparse
from abskkt.core.limits import require_memory
from abskkt.core.warned import collected_warnings
from abskkt.files.stored import Stored, Variables


def is_matlab4(head: bytes) -> bool:
    """The first word is a type code below 5,000, in either byte order."""
    return b"\0\0" in (head[:2], head[2:4])


def open_mat4(path: Path) -> Variables:
    from scipy.io.matlab import MatReadError, loadmat

    require_memory(3 * path.stat().st_size, "it")
    # SciPy 1.18 warns unless it is told which sparse type to give; 1.12 cannot be told.
    options = {"spmatrix": False} if "spmatrix" in signature(loadmat).parameters else {}
    # All at once and from memory: a false size then neither allocates nor seeks backwards.
    try:
        with collected_warnings() as complaints:
            arrays = loadmat(io.BytesIO(path.read_bytes()), **options)
    except (MatReadError, LookupError, TypeError) as error:
        raise ValueError(str(error)) from None
    if complaints:
        raise ValueError("; ".join(complaints))
    return {name: partial(_stored, f"{path}: variable {name}", arrays[name]) for name in arrays}


def _stored(place: str, array: Any) -> Stored:
    if array.dtype.kind == "U":
        return Stored(place, array.shape, lambda: "".join(array), is_text=True)
    native = array.astype(array.dtype.newbyteorder("="), copy=False)
    return Stored(place, array.shape, lambda: native, is_sparse=is_sparse(array))
