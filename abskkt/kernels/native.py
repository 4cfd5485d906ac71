"""Call SciPy's own BLAS and LAPACK in place, through the capsules it exports for Cython.

SciPy's Python wrappers lack some routines that the paper names, and copy every sub-matrix.
"""

import ctypes
import re
from collections.abc import Callable
from functools import cache
from operator import itemgetter
from typing import Any

import numpy as np
from scipy.linalg import cython_blas, cython_lapack

from abskkt.kernels.operations import FORMULAS, notes

# Private prototypes: setting argtypes on ctypes.pythonapi would affect other libraries.
_capsule_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(
    ("PyCapsule_GetName", ctypes.pythonapi)
)
_capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


def c_type(spelled: str) -> Any:
    """The ctypes type for one type in a capsule's signature."""
    name = re.sub(r"^__pyx_t_.*cython_(blas|lapack)_", "", spelled.strip(" *"))
    if name == "blas_int":  # a typedef, whose width SciPy reports apart
        return ctypes.c_int64 if cython_blas._blas_int_size() == 8 else ctypes.c_int32
    known = {
        "void": None,
        "char": ctypes.c_char,
        "int": ctypes.c_int,
        "long": ctypes.c_long,
        "int64_t": ctypes.c_int64,
        "npy_int64": ctypes.c_int64,
        "d": ctypes.c_double,
        "s": ctypes.c_float,
    }
    if name not in known:
        raise RuntimeError(f"this SciPy's LAPACK has an argument of unknown type {spelled!r}")
    return known[name]


def _signature(name: str) -> tuple[int, Any, list[Any]]:
    capsule = cython_blas.__pyx_capi__.get(name) or cython_lapack.__pyx_capi__[name]
    text = _capsule_name(capsule)
    result, _, arguments = text.decode().rstrip(")").partition("(")
    return _capsule_pointer(capsule, text), c_type(result), [*map(c_type, arguments.split(","))]


INTEGER = np.dtype(_signature("dgetrf")[2][0])  # of pivot arrays


@cache
def routine(name: str) -> Callable[..., Any]:
    """The routine, taking arrays for its arrays and Python values for its scalars."""
    address, result, types = _signature(name)
    function = ctypes.CFUNCTYPE(result, *[ctypes.c_void_p] * len(types))(address)
    byref, ndarray = ctypes.byref, np.ndarray

    sizes = itemgetter(*FORMULAS[name][0], 0)  # one more, so that even one size makes a tuple

    def call(*values: Any) -> Any:
        if (calls := notes.get()) is not None:
            calls.append((name, sizes(values)[:-1]))
        return function(
            *[
                value.ctypes.data if isinstance(value, ndarray) else byref(kind(value))
                for kind, value in zip(types, values, strict=True)
            ]
        )

    return call
