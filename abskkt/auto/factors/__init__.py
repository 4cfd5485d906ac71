"""Scaling, and each factorization of K."""
