"""Our solver: scale, choose a path, refine, judge. docs/auto.md states its rules."""

from abskkt.auto.driver import Auto

__all__ = ["Auto"]
