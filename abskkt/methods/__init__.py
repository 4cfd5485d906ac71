"""One file for each KKT method, and the table that names them."""

from abskkt.methods.entry import factor, solve

__all__ = ["factor", "solve"]
