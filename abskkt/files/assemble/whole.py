"""Make a problem out of a whole K = [[B, Aᵀ], [A, −C]] and its right-hand side f."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abskkt.core.arrays import as_sparse, is_sparse, require_finite
from abskkt.core.limits import require_order
from abskkt.errors import InputError
from abskkt.files.assemble import blocks, sizes
from abskkt.files.assemble.readings import settle
from abskkt.files.stored import Stored, describe, explained_by, floating, reading
from abskkt.problems.problem import Problem


def from_whole(name: str, parts: Mapping[str, Stored], n: int | None, triangle: bool) -> Problem:
    """`parts` holds K and f, or under K the one table [K | f]."""
    parts, notes = settle(parts, _check_sizes)
    order, place = _check_sizes(parts), parts["K"].place
    with reading(place):
        if n is not None and not 1 <= n <= order:
            raise InputError(
                f"n = {n} is out of range: it must be from 1 to {order}, the order of K"
            )
        K = parts["K"].load()
        K = floating(K.tocsr() if is_sparse(K) else np.atleast_2d(K))
        if "f" in parts:
            f, f_place = parts["f"].dense().ravel(), parts["f"].place
        else:
            place = f_place = f"{place}: read as [K | f]"
            K, f = K[:, :-1], _dense(K[:, [-1]]).ravel()
    with explained_by(notes.copy()), reading(place):
        if triangle:
            K = blocks.mirrored(K)
        if n is None:
            n, reason = infer_split(K)
            notes.append(f"took n = {n} and m = {order - n}, since {reason}; --n sets another n")
        try:
            problem = _split(name, K, f, n, place)
        except InputError:  # name the fault as it stands in the file, not in a block
            with reading(f_place):
                require_finite(f, "f")
            _explain(K, 0)
            raise
    problem = blocks.with_labels(problem, (parts["K"].row_names or ())[n:])
    return blocks.with_notes(problem, notes)


def infer_split(K: Any) -> tuple[int, str]:
    """n, and the reason for it. Every split of a symmetric K gives the same (x, y)."""
    signs = np.sign(K.diagonal())
    order = len(signs)
    if signs[-1] == 0:
        return max(_zero_block_start(K), 1), "the lower right block of K is then zero"
    # B and −C mostly have opposite signs, and zeros between the two are B's.
    opposite = np.flatnonzero(signs == -signs[-1])
    after = int(opposite[-1]) + 1 if opposite.size else 0
    n = after + int(np.argmax(signs[after:] == signs[-1]))
    if n and signs[-1] < 0:
        return n, f"the diagonal of K turns negative at entry {n + 1}"
    if n and signs[-1] > 0 and opposite.size and (signs[:n] <= 0).all():
        return n, f"the diagonal of K turns positive at entry {n + 1}"
    return order, "K shows no zero block, and the signs of its diagonal show no other"


def _zero_block_start(K: Any) -> int:
    if is_sparse(K):
        return int(np.minimum(*K.nonzero()).max(initial=-1)) + 1
    start = len(K)
    while start and not K[start - 1 :, start - 1].any():
        start -= 1
    return start


def _check_sizes(parts: Mapping[str, Stored]) -> int:
    """The order of K."""
    K = parts["K"]
    if "f" in parts:
        order = sizes.order_of(K, "K")
        sizes.require_length(parts["f"], "f", order, f"K is {order} × {order}")
    elif len(K.shape) == 2 and K.shape[1] == K.shape[0] + 1 and K.size:
        order = K.shape[0]
    else:
        raise InputError(
            f"it holds one array ({describe(K.shape)}), not a whole problem: [K | f] has one more "
            "column than rows; pass a file for each array with --hessian, --constraints, --b and "
            "--c, or with --kkt and --rhs"
        )
    with reading(K.place):
        require_order(order, 0, sparse=K.is_sparse)
    return order


def _split(name: str, K: Any, f: NDArray[Any], n: int, place: str) -> Problem:
    if _any(K[n:, :n] != K[:n, n:].T):
        _explain(K, n)
    B, corner = K[:n, :n], K[n:, n:]
    arrays = {"B": B if is_sparse(B) else np.array(B, order="F"), "b": f[:n]}
    if n < len(f):
        arrays |= {"A": K[n:, :n], "c": f[n:]}
    if _any(corner != 0):
        arrays["C"] = -corner
    places = {"B": place, "C": f"{place}: split at n = {n}"}
    return blocks.from_arrays(name, arrays, places, triangle=False)


def _explain(K: Any, n: int) -> None:
    """Refuse a K that is not finite or one triangle, or whose A and Aᵀ differ beyond rounding."""
    if is_sparse(K):
        as_sparse(K, "K")
    else:
        require_finite(K, "K")
    advice = blocks.triangle_advice(K)
    left, top = (K, K.T) if advice else (K[n:, :n], K[:n, n:].T)
    tolerance = max(1e-12, 64 * float(np.finfo(K.dtype).eps))
    rows, columns = (abs(left - top) > tolerance * abs(left)).nonzero()
    if rows.size:
        i, j = int(rows[0]) + (0 if advice else n), int(columns[0])
        hint = "; it looks like one triangle, so give both" if advice else ""
        raise InputError(
            f"K is not symmetric{hint}: entry ({i + 1}, {j + 1}) is {float(K[i, j])!r} "
            f"and entry ({j + 1}, {i + 1}) is {float(K[j, i])!r}{advice}"
        )


def _any(mask: Any) -> bool:
    return bool(mask.count_nonzero() if is_sparse(mask) else mask.any())


def _dense(matrix: Any) -> Any:
    return matrix.toarray() if is_sparse(matrix) else matrix
