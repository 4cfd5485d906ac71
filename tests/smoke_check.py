"""Fail if `compare --all --format json` solved a well-conditioned problem wrongly."""

import json
import sys
from pathlib import Path

WELL_CONDITIONED = 1e6
RIGHT = 1e-6


def faults(rows):
    if len(rows) != 144:
        yield f"expected 144 rows, and got {len(rows)}"
    # Range space also inverts B, which the S recipe makes nearly singular whatever K is.
    easy = [
        row
        for row in rows
        if (row["condition"] or float("inf")) < WELL_CONDITIONED
        and (row["matrix"], row["method"]) != ("IR500S", "range space")
    ]
    if len(easy) < len(rows) / 3:
        yield f"only {len(easy)} rows are well conditioned"
    for row in easy:
        if row["status"] != "ok" or row["solution_error"] > RIGHT:
            yield f"{row['method']} on {row['problem']}: {row['status']}, {row['solution_error']}"


if __name__ == "__main__":
    if found := list(faults(json.loads(Path(sys.argv[1]).read_text())["rows"])):
        sys.exit("\n".join(found))
    print("Every well-conditioned problem was solved rightly.")
