"""`compare --stress`: small problems at the edges of shape, scale, conditioning and structure.

The paper's problems are all alike, so a solver can pass them with a plain fault. Each problem here
differs in one or two ways from a tame one, and those ways are what a finding reports.
"""

from collections.abc import Iterator
from functools import cache

from abskkt.problems.parameters import spelled
from abskkt.problems.spec import Spec, make_spec
from abskkt.problems.spec_file import Entry

_SHAPES = {
    (1, 0): "n = 1 and no constraints",
    (1, 1): "m = n = 1",
    (2, 1): "n = 2 and one constraint",
    (20, 0): "no constraints",
    (20, 1): "one constraint",
    (20, 10): "m = n/2",
    (20, 19): "m = n - 1",
    (20, 20): "m = n",
}
_KINDS_OF_B = {True: "B positive definite", False: "B not positive definite"}


def stress_suite() -> list[Entry]:
    return [Entry(spec) for spec, _ in _problems()]


def peculiarity(problem: str) -> str | None:
    """What is special about the problem of this name, in words; None if it is not of the suite."""
    return _peculiarities().get(problem)


@cache
def _peculiarities() -> dict[str, str]:
    return {spec.name: words for spec, words in _problems()}


def _problems() -> Iterator[tuple[Spec, str]]:
    # Each comes with a definite B too, so that a solver for convex problems meets every edge.
    for n, m, parameters, words in _edges():
        for definite, kind in _KINDS_OF_B.items():
            chosen = parameters | {"definite": definite}
            yield make_spec("randsvd", n=n, m=m, parameters=chosen), f"{words}, {kind}"
    # Random matrices forgive an elimination that does not pivot. These two do not.
    yield make_spec("IDF1", n=20, m=10), "B has a zero diagonal"
    yield make_spec("RR1C", n=20, m=10, i4=60), "the first two columns of A are nearly equal"


def _edges() -> Iterator[tuple[int, int, dict[str, float], str]]:
    """n, m, the parameters of randsvd, and the words for them."""
    for (n, m), words in _SHAPES.items():
        yield n, m, {}, words
    yield 141, 67, {}, "larger than the usual block sizes"
    for block, condition in (("A", 1e3), ("A", 1e5), ("B", 1e4), ("B", 1e8)):
        words = f"{block} has condition number {spelled(condition)}"
        yield 20, 10, {f"cond_{block}": condition}, words
    for exponent in (60, -60):
        yield 20, 10, {"scale": 2.0**exponent}, f"scaled by 2^{exponent}"
    for norm in (1.0, 1e-6):
        yield 20, 10, {"C": norm}, f"a full C of norm {spelled(norm)}"
    yield 20, 20, {"C": 1.0}, "a full C and m = n"
    yield 20, 10, {"C": 1.0, "scale": 2.0**-60}, "a full C, scaled by 2^-60"
