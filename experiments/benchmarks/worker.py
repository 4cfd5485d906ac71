"""Time `abskkt.solve` of the copy of abskkt in the folder argv[1], for bench_against.py.

A request on the standard input is a pickle of (B, A, b, c, C, repeats). The reply is the seconds
for one solve and x, or a string that says what went wrong.
"""

import pickle
import sys
import time
import warnings
from contextlib import suppress
from typing import Any


def reply(B: Any, A: Any, b: Any, c: Any, C: Any, repeats: int) -> tuple[float, Any] | str:
    options = {} if C is None else {"C": C}  # the earliest versions take none
    try:
        import abskkt

        if not abskkt.__file__.startswith(sys.argv[1]):
            raise ImportError(f"abskkt came from {abskkt.__file__}")
        start = time.process_time()
        for _ in range(repeats):
            x = abskkt.solve(B, A, b, c, **options).x
    except Exception as error:
        return f"{type(error).__name__}: {error}"
    return (time.process_time() - start) / repeats, x


if __name__ == "__main__":
    sys.path[0] = sys.argv[1]
    warnings.simplefilter("ignore")
    requests, replies, sys.stdout = sys.stdin.buffer, sys.stdout.buffer, sys.stderr
    with suppress(EOFError):  # there are no more requests
        while True:
            pickle.dump(reply(*pickle.load(requests)), replies)
            replies.flush()
