"""Scaling, and each factorization of K behind one protocol; recipes.py lists them."""
