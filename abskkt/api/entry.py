"""`solve` and `factor`: check the input, then hand it to a method."""

from numpy.typing import ArrayLike

from abskkt.abaffian.steps import Callback, Stage, Step, as_callback
from abskkt.api.own.variant import Variant
from abskkt.api.table import METHODS, find_method
from abskkt.core.arrays import MatrixLike, as_tolerance
from abskkt.core.checks import make_request, make_system
from abskkt.core.factorization import Factorization
from abskkt.core.labels import match_frames
from abskkt.core.method import ENGINES, Method, refuse_least_squares
from abskkt.core.names import look_up
from abskkt.core.system import AnySystem, Request, Solution
from abskkt.errors import InputError
from abskkt.methods.engines import SteppingMethod


def solve(
    B: MatrixLike,
    A: MatrixLike | None,
    b: ArrayLike,
    c: ArrayLike | None,
    *,
    C: MatrixLike | None = None,
    method: str | Variant = "auto",
    engine: str = "blocked",
    tolerance: float | None = None,
    least_squares: bool = False,
    refine: bool = True,
    callback: Callback | None = None,
    null_space: MatrixLike | None = None,
    last_resorts: bool = True,
) -> Solution:
    """Solve [[B, Aᵀ], [A, −C]]·[x; y] = [b; c]. No argument is ever changed.

    Parameters
    ----------
    B : (n, n) array_like or sparse array
        Symmetric.
    A : (m, n) array_like or sparse array, or None
        The constraints.
    b : (n,) or (n, k) array_like
    c : (m,) or (m, k) array_like, or None
        The right-hand side, or one in each column.
    C : (m, m) array_like or sparse array, optional
        Symmetric, and zero by default. A number or a vector is its diagonal.
    method : str or what `abs_method` returns, optional
        "auto" refines to full accuracy, bounds its error, and gives a singular system its solution
        of least 2-norm. "quick" is for the steps of an outer iteration: it seeks a small residual,
        and bounds no error (docs/iteration.md). The paper's methods, "mod.huang", "impl.lu8",
        "impl.lu9", "lu lapack", "range space" and "null space", do not check their answers.
        Nor do the ABS variants "huang", "impl.lx" and "piv.huang" (docs/variants.md).
    engine : {"blocked", "paper"}, optional
        How the paper's methods run.
    tolerance : float, optional
        For "auto": the relative change in the entries within which a dependence counts as exact.
        0 says that the data are exact.
    least_squares : bool, optional
        For "auto": give a system without a solution the least-norm minimizer of ‖Kz − f‖₂.
    refine : bool, optional
        False skips refinement, and leaves ``error_bound`` as None.
    callback : callable, optional
        Called with a step after each equation, as in `solve_linear`. It needs an ABS variant, or
        one of the paper's ABS methods with ``engine="paper"``, and one right-hand side.
    null_space : (n, k) or (n + m, k) array_like or sparse array, optional
        For "auto": null vectors of the whole matrix that you know, such as the rigid motions of a
        body without supports. They are checked, and "auto" still finds any others.
    last_resorts : bool, optional
        For "auto": False forbids making a large sparse system dense, and extended precision. A
        system that needs them gets the best answer so far, with a warning.

    Returns
    -------
    Solution
        With ``x``, ``y``, the ``rank`` of the whole matrix, and what else the method finds.

    Raises
    ------
    InputError
        If the input is bad or too large, or the method cannot take it.
    IncompatibleError
        If there is no solution.
    BreakdownError
        If the method gives no finite answer.

    Warns
    -----
    scipy.linalg.LinAlgWarning
        If the answer is in doubt.

    Notes
    -----
    pandas objects that have the same labels in different orders are matched by name. x follows the
    rows of B, and y those of A.

    Examples
    --------
    >>> import abskkt
    >>> solution = abskkt.solve([[2, 1], [1, 3]], [[1, 1]], [7, 10], [3])
    >>> solution.x, solution.y
    (array([1., 2.]), array([3.]))
    """
    chosen = _configured(method, engine, tolerance)
    if null_space is not None or not last_resorts:
        chosen = chosen.declaring(null_space, last_resorts)
    _, (B, A, C, b, c) = match_frames(None, B=B, A=A, C=C, b=b, c=c)
    system = make_system(B, A, C)
    shape = system.shape
    request = make_request(shape.n, shape.m, b, c, least_squares=least_squares, refine=refine)
    chosen.require_able(shape)
    if callback is not None:
        return _solve_in_steps(chosen, system, request, as_callback(callback))
    return chosen.solve(system, request)


def factor(
    B: MatrixLike,
    A: MatrixLike | None,
    *,
    C: MatrixLike | None = None,
    method: str | Variant = "auto",
    engine: str = "blocked",
    tolerance: float | None = None,
    null_space: MatrixLike | None = None,
    last_resorts: bool = True,
) -> Factorization:
    """Factor [[B, Aᵀ], [A, −C]] once, so that each right-hand side costs far less.

    Parameters
    ----------
    B, A, C : array_like or sparse array
        As in `solve`. Changing them afterwards does not affect the result.
    method, engine, tolerance, null_space, last_resorts : optional
        As in `solve`. For a matrix that changes at every step, see ``method="quick"`` and
        `Factorization.refactor` (docs/iteration.md). The paper engine keeps no factors.

    Returns
    -------
    Factorization

    Raises
    ------
    InputError
        If the input is bad or too large, or the method cannot take it.
    BreakdownError
        If the method cannot factor the matrix.

    Examples
    --------
    >>> import abskkt
    >>> factors = abskkt.factor([[2, 1], [1, 3]], [[1, 1]])
    >>> factors.solve([7, 10], [3]).x
    array([1., 2.])
    """
    chosen = _configured(method, engine, tolerance)
    if null_space is not None or not last_resorts:
        chosen = chosen.declaring(null_space, last_resorts)
    if not chosen.keeps_factors:
        raise InputError(
            "the paper engine keeps no factors: use engine='blocked' with factor, or call solve"
        )
    return Factorization(chosen, B, A, C)


def _solve_in_steps(
    method: Method, system: AnySystem, request: Request, callback: Callback
) -> Solution:
    if not isinstance(method, SteppingMethod):
        names = [name for name, each in METHODS.items() if isinstance(each, SteppingMethod)]
        raise InputError(
            f"callback needs an ABS method, and {method.name} takes no single steps; "
            f"use one of {', '.join(names)}, or your own from abs_method"
        )
    if method.engine == "blocked":
        raise InputError("callback needs engine='paper': the blocked engine takes no single steps")
    if request.b.shape[1] != 1:
        raise InputError(f"callback follows one right-hand side, not {request.b.shape[1]}")
    refuse_least_squares(request)

    def watch(event: Step | Stage) -> None:
        if isinstance(event, Step):
            callback(event)

    return method.trace(system.dense(), request.b[:, 0], request.c[:, 0], watch)


def _configured(choice: str | Variant, engine: str, tolerance: float | None) -> Method:
    if callable(choice) and not isinstance(choice, Variant):
        raise InputError("method must be a name, or come from abs_method; compare takes functions")
    method = choice.method() if isinstance(choice, Variant) else find_method(choice)
    method = method.given(engine=look_up("engine", engine, ENGINES))
    if tolerance is None:
        return method
    if "tolerance" not in method.options:
        if isinstance(choice, Variant):
            raise InputError("give the tolerance of a variant to abs_method")
        raise InputError(f"only auto takes a tolerance; {method.name} has none")
    return method.given(tolerance=as_tolerance(tolerance))
