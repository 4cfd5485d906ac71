"""The ABS recurrences for Ax = b. Nothing here knows of KKT systems."""

from abskkt.abaffian.linear import solve_linear

__all__ = ["solve_linear"]
