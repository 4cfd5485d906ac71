"""`python experiments/benchmarks`, which is what `make bench` runs."""

import sys
from pathlib import Path

# The benchmark times the interior-point example, and fills pages as the scripts in publish/ do.
sys.path += [str(Path(__file__).resolve().parents[1] / name) for name in ("examples", "publish")]

from bench import main

if __name__ == "__main__":
    main(prog_name="python experiments/benchmarks")
