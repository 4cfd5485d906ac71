"""`--baseline`: is any row worse than it was? docs/ci.md gives the reasons for the limits."""

import math
import statistics
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from abskkt.core.arrays import EPS
from abskkt.errors import InputError
from abskkt.study.grouping import by_system, entrant, group
from abskkt.study.judge.check import Fault, amplification, is_excused, is_near_singular
from abskkt.study.rows import MEASURES, Row

ONE_ROW = 1000  # the factor by which one error may grow; another BLAS kernel moves it that little
MEDIAN, ENOUGH = 30, 5  # the same for the median over this many well-conditioned problems
WELL_CONDITIONED = EPS**-0.5
# Under another kernel, rounding may call for one more projection or step of refinement.
OPERATIONS_HERE, OPERATIONS_ELSEWHERE = 1.01, 1.25
_SEVERITY = {"ok": 0, "singular": 0, "crashed": 2}  # any other status is 1

Key = tuple[object, ...]


class Baseline(NamedTuple):
    name: str  # of its file
    rows: list[Row]


class Pair(NamedTuple):
    old: Row
    new: Row


class Changes(NamedTuple):
    faults: list[Fault]
    name: str
    pairs: list[Pair]
    only_old: list[Row]
    only_new: list[Row]


def key(row: Row) -> Key:
    """A file is known by its contents, since its path differs from one machine to the next."""
    return row.digest or row.problem, row.n, row.m, *row.run_key[1:]


def _by_key(old: list[Row], new: list[Row]) -> dict[Key, Row]:
    """The old rows. One whose files differ from a new row's in line ends alone gets its key."""
    current = {digest: row.digest for row in new for digest in row.digests}

    def renamed(row: Row) -> Row:
        found = (current[each] for each in (row.digest, *row.other_digests) if each in current)
        return replace(row, digest=next(found, row.digest))

    return {key(renamed(row)): row for row in old}


def require_overlap(baseline: Baseline, rows: list[Row]) -> None:
    if _by_key(baseline.rows, rows).keys().isdisjoint(map(key, rows)):
        old, new = (
            f"{row.method} ({row.engine}) on {row.problem}"
            + ("" if row.digest else f" seed={row.seed}")
            for row in (baseline.rows[0], rows[0])
        )
        raise InputError(
            f"{baseline.name} has no rows in common with this run: it starts with {old}, "
            f"and this run with {new}"
        )


def changes(baseline: Baseline, rows: list[Row]) -> Changes:
    old, new = _by_key(baseline.rows, rows), {key(row): row for row in rows}
    pairs = [Pair(old[each], row) for each, row in new.items() if each in old]
    faults = [
        fault
        for system in by_system(rows)
        for row in system
        if key(row) in old and (fault := next(_regressions(old[key(row)], row, system), None))
    ]
    named = {entrant(fault.row) for fault in faults if fault.kind.endswith("error")}
    for who, own in group(pairs, lambda pair: entrant(pair.new)).items():
        if who not in named:
            faults += list(_drifts(own))[:1]
    only_old = [row for each, row in old.items() if each not in new]
    only_new = [row for each, row in new.items() if each not in old]
    return Changes(faults, baseline.name, pairs, only_old, only_new)


def _regressions(old: Row, new: Row, system: list[Row]) -> Iterator[Fault]:
    """The gravest first."""
    is_worse = _SEVERITY.get(new.status, 1) > _SEVERITY.get(old.status, 1)
    if is_worse and (new.status == "unsupported" or not is_excused(new, system)):
        yield Fault(new, "status", new.status, old.status, old.status)
    if not (old.solved and new.solved):
        return
    if new.rank != old.rank and not _is_rank_luck(old, new, system):
        yield Fault(new, "rank", new.rank, old.rank, old.rank)
    for name, limit in _limits(old, new).items():
        before, now = getattr(old, name), getattr(new, name)
        if now is not None and now > limit:
            yield Fault(new, name, now, limit, before)


def _is_rank_luck(old: Row, new: Row, system: list[Row]) -> bool:
    """On IDF2, mod.huang takes some rounding errors for equations; how many varies by kernel."""
    # A method that bounds its error works in more than double precision.
    if old.environment == new.environment or old.error_bound is not None:
        return False
    is_missed = new.singular_rank is not None and new.status == "ok"
    return is_near_singular(new, system) and not is_missed


def _limits(old: Row, new: Row) -> dict[str, float]:
    """An old error may be small by luck, so none counts as less than rounding can explain."""
    limits = {}
    if (factor := amplification(new)) is not None:
        # The first release saved only the residual error, which is never the smaller of the two.
        backward = old.residual_error if old.backward_error is None else old.backward_error
        level = max(backward or 0, EPS * factor)
        if old.solution_error is not None and (condition := new.condition or old.condition):
            explained = level * condition if level * condition < 1 / ONE_ROW else math.inf
            limits["solution_error"] = ONE_ROW * max(old.solution_error, explained)
        limits["backward_error"] = ONE_ROW * level
    # A method that chooses its own path may take another in a new release, for a better answer.
    if old.operations and not (old.path and _release(old) != _release(new)):
        is_here = old.environment == new.environment
        limits["operations"] = old.operations * (
            OPERATIONS_HERE if is_here else OPERATIONS_ELSEWHERE
        )
    return limits


def _release(row: Row) -> object:
    """None for the first, which saved no `accuracy`."""
    return row.accuracy and row.environment.get("abskkt", "")


def _drifts(pairs: list[Pair]) -> Iterator[Fault]:
    """One method's errors may all have grown, though each is within its own limit."""
    tame = [
        pair
        for pair in pairs
        if (pair.new.condition or math.inf) * (amplification(pair.new) or math.inf)
        < WELL_CONDITIONED
    ]
    for name in MEASURES.values():
        known = [pair for pair in tame if None not in (getattr(row, name) for row in pair)]
        if len(known) >= ENOUGH:
            before, now = (median(side, name) for side in zip(*known, strict=True))
            if now > (limit := MEDIAN * max(before, EPS)):
                yield Fault(known[0].new, name, now, limit, before, len(known))


def median(rows: Iterable[Row], name: str) -> float:
    return float(statistics.median(getattr(row, name) for row in rows))
