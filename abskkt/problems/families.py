"""Generate test problems. Those of the paper have the same bytes on every machine."""

import itertools
import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abskkt.core.arrays import Array, is_sparse
from abskkt.core.limits import require_memory
from abskkt.core.system import AnySystem, System
from abskkt.errors import InputError
from abskkt.kernels.accurate import leading_part, rounded_product
from abskkt.problems.calling import system_from
from abskkt.problems.parameters import Function
from abskkt.problems.problem import Problem
from abskkt.problems.randsvd import randsvd
from abskkt.problems.spec import Family, Spec, make_spec

_SOLUTION_BOUND = 10


def generate(
    matrix: str | Function,
    n: int,
    m: int,
    *,
    i1: int | None = None,
    i2: int | None = None,
    i3: int | None = None,
    i4: int | None = None,
    i4b: int | None = None,
    rank: int | None = None,
    drift: float | None = None,
    seed: int = 0,
    parameters: Mapping[str, object] | None = None,
) -> Problem:
    """Make a test problem: its matrices, a random true solution, and b and c to match.

    Parameters
    ----------
    matrix : str or callable
        One of the paper's families, such as "IR500R" or "IDF1"; "randsvd"; or your own function
        (n, m, rng, **parameters) -> (B, A) or (B, A, C), where `rng` is a NumPy `Generator`.
    n, m : int
        The numbers of unknowns and of constraints; m ≤ n.
    i1, i2, i3, i4 : int, optional
        With a suffix R, C, S or B, row or column `i1` is copied to `i2` (counting from 1), and
        the two are made to differ by 2^-`i4` at `i3`.
    i4b : int, optional
        That exponent for the matrix B alone.
    rank : int, optional
        Repeat rows of A down to this rank.
    drift : float, optional
        In a random family, let each row differ only slightly from the one before, at this rate.
    seed : int
        Of the random entries and of the true solution.
    parameters : dict, optional
        For "randsvd", such as ``{"cond_A": 1e6}``, or for your function.

    Returns
    -------
    Problem
        With the arrays `B`, `A`, `b` and `c`, and the true solution `x` and `y`.

    Raises
    ------
    InputError
        If the family is unknown, a number does not fit it, or your function fails.

    Examples
    --------
    >>> import abskkt
    >>> abskkt.generate("IDF1", 3, 2).A
    array([[0., 1., 2.],
           [1., 0., 1.]])
    """
    recipe = {"i1": i1, "i2": i2, "i3": i3, "i4": i4, "i4b": i4b}
    numbers = {"n": n, "m": m, "rank": rank, "drift": drift, "seed": seed} | recipe
    return build(make_spec(matrix, parameters=parameters, **numbers))


def build(spec: Spec) -> Problem:
    system = _system(spec)
    whole = spec.has_formula and spec.family.rule != "RR"
    x = _uniform(_stream(spec, "x"), spec.n, _SOLUTION_BOUND, whole)
    y = _uniform(_stream(spec, "y"), spec.m, _SOLUTION_BOUND, whole)
    times = _rounded_sparse_product if is_sparse(system.B) else rounded_product
    # B is symmetric, and the rows of its transpose are contiguous.
    top: list[tuple[Any, Array]] = [(system.B.T, x), (system.A.T, y)]
    bottom: list[tuple[Any, Array]] = [(system.A, x)]
    if system.C is not None:
        bottom.append((system.C, -y))
    return Problem(spec.matrix, system, times(top), times(bottom), x, y, spec)


def _stream(spec: Spec, array: str) -> np.random.PCG64:
    """A stream for each array: changing m leaves B and x as they were."""
    return np.random.PCG64([spec.seed, "BAxy".index(array)])


def _system(spec: Spec) -> AnySystem:
    if spec.function:
        return system_from(spec.function, spec)
    if spec.is_own:
        raise InputError(f"{spec.matrix} cannot be generated again without its function")
    n, m = spec.n, spec.m
    copies = 1 if spec.has_formula else 5  # randsvd holds orthogonal factors too
    require_memory(9 * copies * n * (n + m), f"a problem with n = {n:,} and m = {m:,}")
    return _from_formula(spec) if spec.has_formula else system_from(randsvd, spec)


def _rounded_sparse_product(blocks: list[tuple[Any, Array]]) -> Array:
    """ΣMv over the pairs (M, v), correctly rounded. Halves of 26 bits multiply exactly (Dekker)."""
    from scipy import sparse

    def halves(values: Array) -> tuple[Array, Array]:
        high = leading_part(values, np.frexp(values)[1], 26)
        return high, values - high

    M = sparse.hstack([M for M, _ in blocks], format="csr")
    v = np.concatenate([v for _, v in blocks])[M.indices]
    terms = np.column_stack([p * q for p in halves(M.data) for q in halves(v)])
    rows = itertools.pairwise(M.indptr)
    return np.array([math.fsum(terms[start:end].flat) for start, end in rows])


def _from_formula(spec: Spec) -> System:
    n, m = spec.n, spec.m
    B, A = np.empty((n, n)), np.empty((m, n))
    row_of_B = _rule(spec, _stream(spec, "B"), n)
    row_of_A = _rule(spec, _stream(spec, "A"), (m + n) // 2)
    for i in range(n):
        B[i, : i + 1] = B[: i + 1, i] = row_of_B(i, i + 1)
    for i in range(m):
        A[i] = row_of_A(i, n)
    _apply_recipe(spec, B, A)
    if spec.rank:
        for i in range(spec.rank, m):
            A[i] = A[i % spec.rank]
    return System(B.T, A)


def _uniform(stream: np.random.PCG64, count: int, bound: int, whole: bool) -> Array:
    """Draws from [−bound, bound]. NumPy keeps raw streams stable, but not its distributions."""
    raw = stream.random_raw(count)
    if whole:
        return (raw % np.uint64(2 * bound + 1)).astype(np.float64) - bound
    return (2 * _fractions(raw) - 1) * bound


def _fractions(raw: NDArray[np.uint64]) -> Array:
    """Uniform in [0, 1)."""
    return (raw >> np.uint64(11)).astype(np.float64) * 2.0**-53


def _rule(spec: Spec, stream: np.random.PCG64, centre: int) -> Callable[[int, int], Array]:
    """A function from i (from 0) and a length to the start of row i. Ask for the rows in order."""
    family = spec.family
    if family.rule == "IDF":
        return partial(_formula_row, family.number, centre)
    if spec.drift:
        return partial(_drifting_row, family, spec.drift, _fractions(stream.random_raw(spec.n)))
    return lambda _, length: _uniform(stream, length, family.number, family.rule == "IR")


def _formula_row(formula: int, centre: int, i: int, length: int) -> Array:
    j = np.arange(length, dtype=np.float64)
    if formula == 3:
        return np.abs((i + 1) + (j + 1) - centre)
    return np.abs(i - j) if formula == 1 else (i - j) * (i - j)


def _drifting_row(family: Family, drift: float, first: Array, i: int, length: int) -> Array:
    """The fractional part of uⱼ + drift·i·j, spread over the family's range; `first` is u."""
    bound, j = family.number, np.arange(1.0, length + 1)
    fraction: Array = (first[:length] + drift * (i * j)) % 1
    if family.rule == "IR":
        return np.floor((2 * bound + 1) * fraction) - bound
    return (2 * fraction - 1) * bound


def _apply_recipe(spec: Spec, B: Array, A: Array) -> None:
    """Make two rows or columns nearly dependent (the paper's section 3)."""
    if spec.i1 is None or spec.i2 is None or spec.i3 is None or spec.i4 is None:
        return
    first, second, place = spec.i1 - 1, spec.i2 - 1, spec.i3 - 1
    targets = {"R": [(A, spec.i4)], "B": [(A, spec.i4)], "C": [(A.T, spec.i4)], "S": []}
    chosen = targets[spec.family.recipe]
    if spec.i4b is not None:
        chosen += [(B, spec.i4b), (B.T, spec.i4b)]
    for rows, exponent in chosen:
        rows[second] = rows[first]
        rows[first, place], rows[second, place] = 0, 2.0**-exponent
