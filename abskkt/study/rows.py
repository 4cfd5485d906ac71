"""A row: one method on one problem. Every table and verdict derives from a flat list of them."""

import math
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any, NamedTuple

from abskkt.core.names import quoted
from abskkt.problems.parameters import Value, as_parameters
from abskkt.study.environment import Environment

RunKey = tuple[str, int | None, str, str]

MEASURES = {"solution": "solution_error", "residual": "residual_error"}
STATUSES = ("ok", "singular", "incompatible", "breakdown", "unsupported", "crashed")


class PaperProblem(NamedTuple):
    """One of the 24 problems of the paper's appendix."""

    matrix: str
    n: int
    m: int


@dataclass(frozen=True)
class Row:
    """docs/output.md describes each field."""

    matrix: str
    n: int
    m: int
    seed: int | None
    method: str
    engine: str
    status: str
    solution_error: float | None = None
    residual_error: float | None = None
    rank: int | None = None
    seconds: float | None = None
    operations: int | None = None
    condition: float | None = None
    message: str | None = None
    problem: str = ""  # names the problem whatever the seed, and tells it from all others
    position: int = 0
    settings: dict[str, float] = field(default_factory=dict)
    i4: int | None = None
    digest: str | None = None
    paper: PaperProblem | None = None
    inference: str | None = None
    singular_rank: int | None = None
    reference: str | None = None
    no_solution: str | None = None
    objective: float | None = None
    inertia: tuple[int, int, int] | None = None
    minimizer: bool | None = None
    error_bound: float | None = None
    path: str | None = None
    tolerance: float | None = None
    least_squares: bool = False
    residual: float | None = None
    source_hash: str | None = None
    reference_hash: str | None = None
    backward_error: float | None = None
    accuracy: str | None = None
    condition_B: float | None = None
    paper_condition: float | None = None
    parameters: dict[str, Value] = field(default_factory=dict)
    x_error: float | None = None
    y_error: float | None = None
    family_hash: str | None = None
    method_code: str | None = None
    other_digests: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    environment: Environment = field(default_factory=dict)
    busy: bool | None = None

    @property
    def solved(self) -> bool:
        return self.status in ("ok", "singular")

    @property
    def is_poor(self) -> bool:
        """Whether an error is so large that hardly a digit is right."""
        return max(self.solution_error or 0, self.residual_error or 0) > 1e-2

    @property
    def run_key(self) -> RunKey:
        """A file is one problem, whatever seed it was once generated from."""
        return self.problem, None if self.digest else self.seed, self.method, self.engine

    @property
    def digests(self) -> set[str | None]:
        """Every digest that a release may have given the problem's files, with any line ends."""
        return {self.digest, *self.other_digests}

    def score(self, name: str) -> float | None:
        """An error or a time; infinite if the method gave no answer, None if it is not known."""
        value: float | None = getattr(self, name)
        return value if self.solved else math.inf


_MAY_BE_INFINITE: tuple[str, ...] = (
    "condition",
    "condition_B",
    "paper_condition",
    "error_bound",
    "residual",
)
_MAY_BE_INFINITE += ("x_error", "y_error")  # against a block that is nearly zero


def to_record(row: Row) -> dict[str, Any]:
    """Strict JSON has no infinity: such a value becomes null, and its key goes under `infinite`."""
    record = asdict(row)
    record["paper"] = row.paper._asdict() if row.paper else None
    record["infinite"] = [key for key in _MAY_BE_INFINITE if record[key] == math.inf]
    return record | dict.fromkeys(record["infinite"])


def from_record(record: dict[str, Any]) -> Row:
    """Raises TypeError or ValueError for a record that is not a row."""
    values = {each.name: record[each.name] for each in fields(Row) if each.name in record}
    values |= {key: math.inf for key in _MAY_BE_INFINITE if key in record.get("infinite", ())}
    row = Row(**values)
    row = replace(
        row,
        paper=PaperProblem(**values["paper"]) if row.paper else None,
        inertia=tuple(values["inertia"]) if row.inertia else None,
        parameters=as_parameters(row.parameters),
        other_digests=tuple(map(str, row.other_digests)),
        warnings=tuple(map(str, row.warnings)),
    )
    for each in fields(Row):
        value = getattr(row, each.name)
        if each.type in _CHECKED and not isinstance(value, _CHECKED[each.type]):
            raise ValueError(f"{each.name} is {quoted(value)}")
    if row.status not in STATUSES or row.n < 1:
        raise ValueError(f"status is {quoted(row.status)} and n is {row.n}")
    return row


_CHECKED: dict[Any, Any] = {kind: kind for kind in (str, int, bool)}
_CHECKED |= {kind | None: kind | None for kind in (str, int, bool)}
_CHECKED |= {float | None: float | int | None, dict[str, float]: dict, Environment: dict}
