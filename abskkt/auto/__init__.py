"""auto: scale, factor by implicit LU, refine; and reveal the rank if that shows trouble."""

from abskkt.auto.driver import Auto

__all__ = ["Auto"]
