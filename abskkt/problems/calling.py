"""Call a family that is a function, and check the matrices that it returns."""

import sys
from contextlib import chdir, redirect_stdout
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from abskkt.core.arrays import is_sparse
from abskkt.core.checks import make_system
from abskkt.core.names import counted
from abskkt.core.system import AnySystem, Rounding, System
from abskkt.core.user_code import describe_failure
from abskkt.errors import InputError
from abskkt.problems.parameters import Function
from abskkt.problems.spec import Spec

_LARGEST_ENTRY = 1e290  # beyond it, the exact products behind b and c overflow


def system_from(function: Function, spec: Spec) -> AnySystem:
    """The checked system. Any failure is an `InputError` that names the problem and the seed."""
    where = f"{spec.name} seed={spec.seed}"
    rng = np.random.default_rng(spec.seed)
    try:
        with redirect_stdout(sys.stderr), chdir(Path.cwd()):
            returned = function(spec.n, spec.m, rng, **dict(spec.parameters))
    except KeyboardInterrupt:
        raise
    except BaseException as error:
        raise InputError(f"{where}: the function raised {describe_failure(error)}") from error
    try:
        return _checked(returned, spec.n, spec.m)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def _checked(returned: Any, n: int, m: int) -> AnySystem:
    if not isinstance(returned, tuple | list) or len(returned) not in (2, 3):
        found = "None" if returned is None else f"one {type(returned).__name__}"
        if isinstance(returned, tuple | list):
            found = counted(len(returned), "value")
        raise InputError(f"the function must return (B, A) or (B, A, C), but returned {found}")
    system = make_system(*returned)
    if system.n != n:
        raise InputError(f"B has shape {system.B.shape}, but must have shape {(n, n)}")
    if system.m != m:
        raise InputError(f"A has shape {system.A.shape}, but must have shape {(m, n)}")
    blocks: dict[str, Any] = {"B": system.B, "A": system.A, "C": system.C}
    for name, block in blocks.items():
        entries = block.data if is_sparse(block) else block
        if block is not None and np.abs(entries).max(initial=0) > _LARGEST_ENTRY:
            raise InputError(f"{name} has an entry over {_LARGEST_ENTRY:g}; scale it down")
    # The function may write to its arrays again. Entries in single precision count as exact.
    return replace(system.copy() if isinstance(system, System) else system, rounding=Rounding())
