"""The options of a comparison. A command-line option reaches the field of its name."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True, kw_only=True)
class SolveOptions:
    """What is computed for each problem. `abskkt.compare` describes the fields."""

    engine: str | None = None  # None stands for "paper"
    condition: bool | None = None
    tolerance: float | None = None
    least_squares: bool = False


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    """Where the work runs, and where its rows are saved. `abskkt.compare` describes the fields."""

    results: Path | None = None
    jobs: int | None = None
    scheduler: str | None = None
    threads: int | None = None
