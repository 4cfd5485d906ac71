"""`abs_method`: a user's choice of z and w, as a method for KKT systems."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.linalg import LinAlgError
from numpy.typing import ArrayLike

from abskkt.abaffian.general import ChosenABS
from abskkt.abaffian.huang import ExplicitHuang
from abskkt.abaffian.recurrence import Recurrence
from abskkt.core.arrays import Array, MatrixLike, as_numbers, as_tolerance
from abskkt.core.names import look_up, quoted
from abskkt.core.system import Solution
from abskkt.core.user_code import describe_failure
from abskkt.errors import BreakdownError, InputError
from abskkt.methods.variant import FORMS, Recipe, VariantMethod

Chooser = Callable[[Array, Array], ArrayLike]


class ChoiceError(InputError):
    """A z or w raised, or returned no vector: bad input to `solve`, and a crash in a comparison."""


@dataclass(frozen=True, eq=False)
class Variant:
    """What `abs_method` returns. Like any own method, it can be called with B, A, b and c."""

    z: Chooser | None
    w: Chooser | None
    form: str
    passes: int
    pivot_rows: bool
    tolerance: float

    @property
    def __name__(self) -> str:
        name = getattr(self.z or self.w, "__name__", "<lambda>")
        return "variant" if name == "<lambda>" else name

    def method(self) -> VariantMethod:
        recurrence: Callable[..., Recurrence] = partial(ExplicitHuang, passes=self.passes)
        if self.z is not None or self.w is not None:
            z = None if self.z is None else partial(_chosen, self.z, "z")
            w = None if self.w is None or self.w is self.z else partial(_chosen, self.w, "w")
            recurrence = partial(ChosenABS, z=z, w=w, passes=self.passes)
        recipe = Recipe(recurrence, self.form, self.pivot_rows, self.tolerance)
        return VariantMethod(name=self.__name__, recipe=recipe)

    def __call__(
        self, B: MatrixLike, A: MatrixLike | None, b: ArrayLike, c: ArrayLike | None
    ) -> Solution:
        from abskkt.api.entry import solve  # which imports this module

        return solve(B, A, b, c, method=self)


def abs_method(
    z: Chooser | None = None,
    w: Chooser | None = None,
    *,
    form: str = "coupled",
    passes: int = 1,
    pivot_rows: bool = False,
    tolerance: float = 1e-13,
) -> Variant:
    """The KKT method of the ABS process with these choices. Without any, it is Huang's.

    Parameters
    ----------
    z, w : callable, optional
        The free vectors of steps (C) and (E): p = Hᵀz, and H ← H − s·wᵀH / wᵀs. Each is called
        with the equation's row a and with s = Ha, and returns a vector of their length.
        By default z = a and w = z.
    form : {"coupled", "reduced"}, optional
        How to go on after Ax = c: with HBx = Hb, the paper's equation (8), or with
        SBSᵀq = S(b − Bx), its equation (11). There a and s have only n − rank(A) entries.
    passes : {1, 2}, optional
        2 applies H twice, as modified Huang does.
    pivot_rows : bool, optional
        Take next the equation with the largest ‖Ha‖ relative to its size.
    tolerance : float, optional
        An equation is skipped as dependent if ‖Ha‖ is at most this share of its size.

    Returns
    -------
    A method for `solve`, `factor` and `compare`, and for ``--method FILE.py:NAME``.

    Raises
    ------
    InputError
        If an argument is malformed.

    Notes
    -----
    A z with zᵀs = 0 is inadmissible, and so is such a w. Solving then raises `BreakdownError`.

    Examples
    --------
    >>> import abskkt, numpy as np
    >>> def largest(a, s):
    ...     return np.arange(len(s)) == abs(s).argmax()
    >>> lx = abskkt.abs_method(z=largest, form="reduced")
    >>> abskkt.solve([[2, 1], [1, 3]], [[1, 1]], [7, 10], [3], method=lx).x.round(12)
    array([1., 2.])
    """
    for name, choice in (("z", z), ("w", w)):
        if not (choice is None or callable(choice)):
            raise InputError(f"{name} must be a function of a and s = Ha, not {quoted(choice)}")
    if not isinstance(passes, int | np.integer) or passes not in (1, 2):
        raise InputError(f"passes must be 1 or 2, not {quoted(passes)}")
    if not isinstance(pivot_rows, bool | np.bool_):
        raise InputError(f"pivot_rows must be True or False, not {quoted(pivot_rows)}")
    form = look_up("form", form, FORMS)
    return Variant(z, w, form, int(passes), bool(pivot_rows), as_tolerance(tolerance))


def _chosen(choice: Chooser, name: str, a: Array, s: Array, place: str) -> Array:
    """What the user's z or w returns for copies of a and s, checked."""
    try:
        returned = choice(a.copy(), s.copy())
    except LinAlgError as error:
        raise BreakdownError(f"{name} broke down at {place}: {describe_failure(error)}") from error
    except (Exception, SystemExit) as error:
        raise ChoiceError(f"{name} failed at {place}: {describe_failure(error)}") from error
    wanted = f"{name} must return a vector of {len(s)} real numbers, but at {place} it returned"
    try:
        vector = as_numbers(returned, name)
    except InputError:
        raise ChoiceError(f"{wanted} {' '.join(quoted(returned).split())}") from None
    if vector.size != len(s) or vector.squeeze().ndim > 1:
        raise ChoiceError(f"{wanted} {f'shape {vector.shape}' if vector.ndim else 'one number'}")
    if not np.isfinite(vector).all():
        raise BreakdownError(f"{name} is not finite at {place}")
    return np.array(vector, dtype=np.float64).reshape(len(s))
