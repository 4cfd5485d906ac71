"""The command that runs one row of the stress suite again."""

import shlex

from abskkt.api.table import PAPER_METHODS
from abskkt.problems.parameters import spelled
from abskkt.study.rows import Row


def command(row: Row) -> str:
    """A shell command; or a call in Python, if the method was passed as a function."""
    if row.engine == "own" and not row.method_code:
        keywords = row.settings | {"seed": row.seed}
        said = "".join(f", {key}={value}" for key, value in keywords.items())
        said += f", parameters={row.parameters}" if row.parameters else ""
        problem = f"abskkt.generate({row.matrix!r}, {row.n}, {row.m}{said})"
        return f"abskkt.compare({problem}, [{row.method}], check=True)"
    words = ["abskkt", "compare", "--matrix", row.matrix]
    for key, value in ({"n": row.n, "m": row.m} | row.settings).items():
        words += [f"--{key}", str(value)]
    for name, parameter in row.parameters.items():
        words += ["--set", f"{name}={spelled(parameter)}"]
    words += ["--seed", str(row.seed), "--method", row.method_code or row.method.replace(" ", "-")]
    if row.method in PAPER_METHODS and row.engine == "blocked":
        words += ["--engine", row.engine]
    if row.tolerance is not None:
        words += ["--tolerance", spelled(row.tolerance)]
    if row.least_squares:
        words.append("--least-squares")
    return shlex.join([*words, "--check"])
