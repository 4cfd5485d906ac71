"""The null space of K: search.py looks for it, and solving.py solves with it."""
