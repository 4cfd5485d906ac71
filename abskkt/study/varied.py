"""Find the one setting that a run varies, if there is just one."""

from typing import Any, NamedTuple

from abskkt.errors import InputError
from abskkt.problems.spec import make_spec
from abskkt.study.rows import Row


class Varied(NamedTuple):
    key: str
    values: dict[str, Any]  # for each problem, in the order of the run
    fixed: dict[str, Any]  # the other settings that were given


def varied(rows: list[Row]) -> Varied | None:
    if any(row.digest or row.seed is None for row in rows):
        return None
    first = {row.problem: row for row in rows}
    try:
        specs = {problem: _described(row) for problem, row in first.items()}
    except InputError:  # saved by a release that has other keys
        return None
    keys = dict.fromkeys(key for spec in specs.values() for key in spec)
    changing = [key for key in keys if len({spec.get(key) for spec in specs.values()}) > 1]
    for key in changing:
        others = [each for each in changing if each != key]
        if all(_follows(spec, others) for spec in specs.values()):
            row = rows[0]
            given = {"matrix": row.matrix, "n": row.n, "m": row.m} | row.settings | row.parameters
            fixed = {name: value for name, value in given.items() if name not in changing}
            return Varied(key, {problem: spec.get(key) for problem, spec in specs.items()}, fixed)
    return None


def _described(row: Row) -> dict[str, Any]:
    """All that sets the row's problem apart, with the defaults of the paper's recipes."""
    if row.parameters or row.family_hash:
        return {"matrix": row.matrix, "n": row.n, "m": row.m, "seed": 0} | row.parameters
    settings: dict[str, Any] = row.settings
    return make_spec(row.matrix, n=row.n, m=row.m, **settings).as_dict()


def _follows(spec: dict[str, Any], keys: list[str]) -> bool:
    """Whether these keys have the defaults that the others give them, as i4b follows i4."""
    if spec.keys().isdisjoint(keys):
        return True
    try:
        rest = {key: value for key, value in spec.items() if key not in keys}
        return "matrix" in rest and make_spec(**rest).as_dict() == spec
    except InputError:
        return False
