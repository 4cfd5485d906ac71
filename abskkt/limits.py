"""The sizes that are refused before anything is allocated."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from abskkt.errors import InputError

MAX_ORDER = 40_000  # n + m; the (n + m)² entries of K can still be counted in 32 bits
MAX_PROBLEMS = 10_000  # in one spec, and in one run once the seeds are counted
_ALWAYS_FITS = 32 * 2**20


def require_order(n: int, m: int, copies: float = 1) -> None:
    """Refuse a system that is over the limit, or has no room for `copies` matrices like K."""
    if n + m > MAX_ORDER:
        raise InputError(
            f"n + m = {n + m:,} is too large: the limit is {MAX_ORDER:,} "
            f"(K alone would need {_size(8 * (n + m) ** 2)} of memory)"
        )
    require_memory(int(8 * copies * (n + m) ** 2), f"a system with n = {n:,} and m = {m:,}")


def require_memory(needed: int, what: str) -> None:
    """Refuse `what` if `needed` more bytes cannot be had."""
    if needed > _ALWAYS_FITS and needed > (available := available_memory()):
        raise InputError(
            f"{what} is too large: it needs about {_size(needed)} of memory, "
            f"and {_size(available)} is available"
        )


def available_memory() -> int:
    """The least of what the machine, a container and `ulimit` leave to this process."""
    room = [sys.maxsize]
    with suppress(AttributeError, OSError, ValueError):
        room.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    if free := _kernel_figure("/proc/meminfo", "MemAvailable"):
        room.append(free)
    for container in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            cap = int(Path("/sys/fs/cgroup", container).read_text())
            room.append(cap - _kernel_figure("/proc/self/status", "VmRSS"))
    if sys.platform != "win32":
        import resource

        for limit, used in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
            cap = resource.getrlimit(limit)[0]
            if cap != resource.RLIM_INFINITY:
                room.append(cap - _kernel_figure("/proc/self/status", used))
    return max(min(room), 0)


def _kernel_figure(path: str, key: str) -> int:
    """Bytes on a `key: 123 kB` line of a Linux status file; 0 on other systems."""
    with suppress(OSError, ValueError):
        for line in Path(path).read_text().splitlines():
            if line.startswith(key + ":"):
                return 1024 * int(line.split()[1])
    return 0


def _size(count: int) -> str:
    if count < 10**9:
        return f"{count // 10**6} MB"
    return f"{count / 1e9:,.1f} GB" if count < 10**18 else "over a billion GB"
