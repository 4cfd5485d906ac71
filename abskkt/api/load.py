"""`load`: the command's readers, for Python."""

import os
import re
from dataclasses import replace
from numbers import Integral
from pathlib import Path

from abskkt.core.names import quoted
from abskkt.core.warned import warn_caller
from abskkt.errors import InputError
from abskkt.files import read_problem
from abskkt.problems.problem import Problem

_KEYWORDS = {
    "--n": "the argument n",
    "--triangle": "triangle=True",
    "--equalities-only": "equalities_only=True",
}


def load(
    path: str | os.PathLike[str],
    *,
    n: int | None = None,
    triangle: bool = False,
    equalities_only: bool = False,
) -> Problem:
    """Read the problem in a file or a folder, as ``abskkt solve PATH`` does.

    Parameters
    ----------
    path : str or path-like
        An .npz, .mat, .xlsx, .qps or .mps file, a table that holds [K | f], or a folder with a
        file for each array.
    n : int, optional
        The order of B in a whole K. By default it is inferred, with a warning.
    triangle : bool, optional
        Mirror each of B, C and K that has zeros on one side of its diagonal.
    equalities_only : bool, optional
        Drop the inequalities and bounds of a quadratic program, which is otherwise refused.

    Returns
    -------
    Problem
        With ``B``, ``A``, ``b``, ``c`` and ``C``. Matrices that were stored sparse stay sparse.
        ``constraint_labels`` names the rows of A, if the files do.

    Raises
    ------
    InputError
        If the file is missing, damaged, ambiguous or too large.

    Warns
    -----
    UserWarning
        For all that was guessed, reordered or left out. ``Problem.warnings`` holds the same.

    Examples
    --------
    >>> import abskkt, numpy as np
    >>> np.savez("system.npz", B=[[2, 1], [1, 3]], A=[[1, 1]], b=[7, 10], c=[3])
    >>> problem = abskkt.load("system.npz")
    >>> abskkt.solve(problem.B, problem.A, problem.b, problem.c, C=problem.C).x
    array([1., 2.])
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"the path must be text or a path, not {quoted(path)}")
    if not (n is None or isinstance(n, Integral)):
        raise InputError(f"n must be a whole number, not {quoted(n)}")
    try:
        problem = read_problem(
            Path(os.path.expanduser(path)), n=n, triangle=triangle, equalities_only=equalities_only
        )
    except InputError as error:
        raise InputError(_with_keywords(str(error))) from None
    notes = tuple(map(_with_keywords, problem.warnings))
    for note in notes:
        warn_caller(note)
    return replace(problem, warnings=notes)


def _with_keywords(message: str) -> str:
    """The readers name the command's options."""
    return re.sub(r"(?<= )--[a-z-]+", lambda option: _KEYWORDS.get(option[0], option[0]), message)
