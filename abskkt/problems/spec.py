"""A spec: the few numbers from which a test problem is generated."""

import re
from dataclasses import dataclass
from functools import partial
from numbers import Integral, Real
from typing import Any, NamedTuple

from abskkt.core.limits import require_order
from abskkt.core.names import quoted, unknown
from abskkt.errors import InputError
from abskkt.problems import randsvd
from abskkt.problems.parameters import Function, Value, as_parameters, require_accepted, spelled

NAMED = ("IR500", "IR500R", "IR500C", "IR500S", "IR500B", "RR100", "IDF1", "IDF2", "IDF3", "IR50")
BUILT_IN = (*NAMED, randsvd.NAME)
NUMBERS = ("n", "m", "i1", "i2", "i3", "i4", "i4b", "rank", "drift", "seed")
_PAPER_NAME = re.compile(r"(IR|RR|IDF)([1-9][0-9]{0,20})([RCSB]?)")
_INDICES = ("i1", "i2", "i3")
_MAX_EXPONENT = 500  # products with 2^-i4 stay far from underflow
_MAX_BOUND = 10**9
_MAX_DRIFT = 0.5  # entries wrap around at 1, so a faster drift is a slower one backwards


class Family(NamedTuple):
    """The parts of a name such as IR500R."""

    rule: str  # IR, RR or IDF
    number: int  # the bound on the entries, or the number of the formula
    recipe: str  # R, C, S, B or none


def parse_family(matrix: object) -> Family:
    parts = _PAPER_NAME.fullmatch(str(matrix).strip().upper())
    if not parts or (parts[1] == "IDF" and int(parts[2]) > 3):
        raise unknown("matrix", matrix, BUILT_IN)
    if int(parts[2]) > _MAX_BOUND:
        raise InputError(f"the bound in {parts[0]} is too large: the limit is {_MAX_BOUND:,}")
    return Family(parts[1], int(parts[2]), parts[3])


@dataclass(frozen=True)
class Spec:
    """Build one with `make_spec`, which checks it and fills in the defaults."""

    matrix: str
    n: int
    m: int
    i1: int | None = None
    i2: int | None = None
    i3: int | None = None
    i4: int | None = None
    i4b: int | None = None
    rank: int | None = None
    seed: int = 0
    drift: float | None = None
    parameters: tuple[tuple[str, Value], ...] = ()  # sorted by name
    function: Function | None = None  # of an own family, unless this spec was read from a file

    @property
    def is_own(self) -> bool:
        return not is_built_in(self.matrix)

    @property
    def has_formula(self) -> bool:
        """True for the paper's families, and False for those that a function makes."""
        return bool(_PAPER_NAME.fullmatch(self.matrix))

    @property
    def family(self) -> Family:
        """Only for a spec that `has_formula`."""
        return parse_family(self.matrix)

    @property
    def name(self) -> str:
        """Tells the problem from all others, whatever the seed: "IR500R n=60 m=30 i4=5"."""
        settings = {"n": self.n, "m": self.m} | self.departures()
        return " ".join([self.matrix, *(f"{key}={value}" for key, value in settings.items())])

    def as_dict(self) -> dict[str, Any]:
        """The keywords that rebuild this spec, but for its function. A problem file stores them."""
        keys = ("matrix", *NUMBERS[:-2], "seed", "drift")
        given = {key: value for key in keys if (value := getattr(self, key)) is not None}
        if self.parameters:
            given["parameters"] = dict(self.parameters)
        return given | ({"own": True} if self.is_own else {})

    def changed(self, **keywords: object) -> "Spec":
        """A checked spec with these keywords replaced; None restores a default."""
        return make_spec(**(self.as_dict() | {"matrix": self.function or self.matrix} | keywords))

    def settings(self) -> dict[str, float]:
        """The recipe's settings that are not the defaults."""
        if not self.has_formula:
            return {}
        given = self.as_dict()
        sizes = {key: value for key, value in given.items() if key in ("n", "m", "rank")}
        usual = _defaults(self.family.recipe, sizes) | {"i4b": self.i4}
        return {k: given[k] for k in NUMBERS[2:-1] if k in given and given[k] != usual.get(k)}

    def departures(self) -> dict[str, Any]:
        """The settings and the parameters, as they are spelled in the name of a problem or file."""
        return self.settings() | {name: spelled(value) for name, value in self.parameters}

    def singular_rank(self) -> int | None:
        """The rank of K where the construction makes it singular, else None. For scoring only."""
        if not self.has_formula:
            return None
        if self.matrix == "IDF2" and self.m >= 3 and (self.rank or 3) >= 3 and self.n + self.m > 6:
            return 6  # (i − j)² has rank 3, and B vanishes on the null space of A
        independent = self.family.rule != "IDF" and not self.drift  # the rows that are kept
        if independent and self.rank is not None and self.rank < self.m:
            return self.n + self.rank
        return None


def is_built_in(matrix: str) -> bool:
    return matrix.lower() == randsvd.NAME or bool(_PAPER_NAME.fullmatch(matrix.upper()))


def names_code(matrix: str) -> bool:
    """Whether it is written as FILE.py:FUNCTION or module:FUNCTION, or as an attempt at that."""
    return ":" in matrix or matrix.lower().endswith(".py")


def make_spec(
    matrix: object, *, parameters: object = None, own: object = False, **numbers: object
) -> Spec:
    """A checked spec; a number given as None takes its default.

    `matrix` is a built-in name or a function. With `own`, it is the bare name of a function, as a
    problem file stores it; such a spec describes its problem, but cannot be built.
    """
    for key in numbers.keys() - NUMBERS:
        raise unknown("key", key, ("matrix", *NUMBERS, "parameters"))
    numbers = {key: value for key, value in numbers.items() if value is not None}
    values = as_parameters({} if parameters is None else parameters)
    if callable(matrix) or own:
        return _function_spec(
            _own_name(matrix), matrix if callable(matrix) else None, values, numbers
        )
    if str(matrix).strip().lower() == randsvd.NAME:
        return _function_spec(randsvd.NAME, None, randsvd.checked(values), numbers)
    if names_code(str(matrix)):
        raise InputError(
            f"{quoted(matrix)} names code, which a spec never loads; give it to --matrix on the "
            "command line, or pass the function itself in Python"
        )
    family = parse_family(matrix)
    name = "".join(map(str, family))
    for key in values:
        raise InputError(f"{name} has no parameters, but {quoted(key)} is set")
    drift = _drift(name, family, numbers.pop("drift", None))
    given = _sized(name, numbers, may_be_sparse=False)
    _require_range(given, "rank", min(1, given["m"]), given["m"], " (m)")
    given = _defaults(family.recipe, given) | given
    _check_recipe(name, family.recipe, given)
    return Spec(name, drift=drift, parameters=(), function=None, **given)


def _own_name(matrix: object) -> str:
    """The function's name. One such as `randsvd` gets a prefix, so as not to pass for ours."""
    while isinstance(matrix, partial):
        matrix = matrix.func
    name = getattr(matrix, "__name__", type(matrix).__name__) if callable(matrix) else matrix
    name = str(name).strip("<>")
    return f"own_{name}" if is_built_in(name) else name


def _function_spec(
    name: str, function: Function | None, values: dict[str, Value], numbers: dict[str, object]
) -> Spec:
    for key in sorted(numbers.keys() - {"n", "m", "seed"}):
        raise InputError(f"{key} has no effect on {name}; its parameters are given with --set")
    if function:
        require_accepted(name, function, values)
    given = _sized(name, numbers, may_be_sparse=name != randsvd.NAME)
    parameters = tuple(sorted(values.items()))
    return Spec(name, parameters=parameters, function=function, **given)


def _sized(name: str, numbers: dict[str, object], *, may_be_sparse: bool) -> dict[str, int]:
    """The numbers as integers, with n, m and the seed checked."""
    given = {key: _whole(key, value) for key, value in numbers.items()}
    for key in ("n", "m"):
        if key not in given:
            raise InputError(f"{name} needs a size: {key} is missing")
    n, m = given["n"], given["m"]
    if n < 1 or m < 0:
        raise InputError(f"n must be at least 1 and m at least 0, not n = {n} and m = {m}")
    if m > n:
        raise InputError(f"m = {m} is greater than n = {n}; a test problem needs m ≤ n")
    require_order(n, m, sparse=may_be_sparse)
    _require_range(given, "seed", 0, 2**63 - 1)
    return given


def scaled(spec: Spec, factor: float) -> Spec:
    """`spec` at `factor` times its size, but never too small for its recipe."""

    def resize(size: int) -> int:
        return max(round(size * factor), min(size, 3))

    n, m = resize(spec.n), resize(spec.m)
    rank = None if spec.rank is None else resize(spec.rank)
    if spec.rank is not None and rank == m > 3 and spec.rank < spec.m:
        rank = m - 1  # rounding must not make a singular problem regular
    resized: dict[str, object] = {**dict.fromkeys(_INDICES), **spec.settings()}
    resized |= {"n": n, "m": m, "rank": rank}
    if spec.drift:  # neighbouring rows differ by about drift·n² in all, and that is kept
        resized["drift"] = min(float(f"{spec.drift * (spec.n / n) ** 2:.3g}"), _MAX_DRIFT)
    try:
        return spec.changed(**resized)
    except InputError:  # an index fell outside; any other fault shows again
        return spec.changed(**(resized | dict.fromkeys(_INDICES)))


def _whole(key: str, value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{key} must be a whole number, not {quoted(value)}")
    return int(value)


def _drift(name: str, family: Family, value: object) -> float | None:
    if value is None:
        return None
    if family.rule == "IDF":
        raise InputError(f"drift has no effect on {name}; it needs a random family, IR or RR")
    if not isinstance(value, Real) or value <= 0 or not value <= _MAX_DRIFT:
        raise InputError(
            f"drift must be a number above 0 and at most {_MAX_DRIFT}, such as 3.6e-8, "
            f"not {quoted(value)}"
        )
    return float(value)


def _extents(recipe: str, given: dict[str, int]) -> dict[str, str]:
    """The size that bounds each index. Repeated rows must not overwrite the recipe."""
    rows = "rank" if "rank" in given else "m"
    pair = rows if recipe in "RB" else "n"
    return {"i1": pair, "i2": pair, "i3": rows if recipe == "C" else "n"}


def _defaults(recipe: str, given: dict[str, int]) -> dict[str, int]:
    """The recipe's exponents, and the indices 1, 2 and 3, or the next ones that are free."""
    if not recipe:
        return {}
    distinct = _INDICES if recipe in "SB" else _INDICES[:2]
    defaults = {"i4": 7 if recipe == "B" else 11}
    for first, (key, extent) in enumerate(_extents(recipe, given).items()):
        taken = {(defaults | given).get(other) for other in distinct if key in distinct}
        nearby = ((first + shift) % max(given[extent], 1) + 1 for shift in range(3))
        defaults[key] = next((index for index in nearby if index not in taken), 1)
    if recipe in "SB":
        defaults["i4b"] = given.get("i4", defaults["i4"])
    return defaults


def _check_recipe(name: str, recipe: str, given: dict[str, int]) -> None:
    if not recipe:
        for key in sorted(given.keys() & {*_INDICES, "i4", "i4b"}):
            raise InputError(f"{key} has no effect on {name}; it needs a suffix R, C, S or B")
        return
    if "i4b" in given and recipe not in "SB":
        raise InputError(f"i4b has no effect on {name}; it needs the suffix S or B")
    extents = _extents(recipe, given)
    for key, least in ((extents["i3"], 3 if recipe in "SB" else 1), (extents["i1"], 2)):
        if given[key] < least:
            raise InputError(f"{name} needs {key} of at least {least}, not {given[key]}")
    for index, key in extents.items():
        _require_range(given, index, 1, given[key], f" ({key})")
    if given["i1"] == given["i2"]:
        raise InputError(f"i1 and i2 must differ, but both are {given['i1']}")
    if recipe in "SB" and given["i3"] in (given["i1"], given["i2"]):
        raise InputError(f"i3 = {given['i3']} must differ from i1 and i2 for {name}")
    for key in ("i4", "i4b"):
        _require_range(given, key, 0, _MAX_EXPONENT)


def _require_range(given: dict[str, int], key: str, low: int, high: int, why: str = "") -> None:
    if key in given and not low <= given[key] <= high:
        raise InputError(
            f"{key} = {given[key]} is out of range: it must be from {low} to {high}{why}"
        )
