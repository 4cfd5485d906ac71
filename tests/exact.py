"""Exact rational linear algebra: the independent reference for the tests."""

from fractions import Fraction

import numpy as np


def rational(values):
    array = np.asarray(values, dtype=object)
    return np.array([Fraction(value) for value in array.flat], dtype=object).reshape(array.shape)


def doubles(values):
    return np.asarray(values, dtype=float)


def assemble(B, A):
    m = len(A)
    return np.block([[B, A.T], [A, np.zeros((m, m), dtype=A.dtype)]])


def echelon(M):
    """The reduced row echelon form, and its pivot columns."""
    M, pivots = rational(M), []
    for j in range(M.shape[1]):
        i = len(pivots)
        below = [k for k in range(i, len(M)) if M[k, j]]
        if below:
            M[[i, below[0]]] = M[[below[0], i]]
            M[i] = M[i] / M[i, j]
            for k in range(len(M)):
                if k != i and M[k, j]:
                    M[k] = M[k] - M[k, j] * M[i]
            pivots.append(j)
    return M, pivots


def rank(M):
    return len(echelon(M)[1])


def any_solution(M, f):
    reduced, pivots = echelon(np.column_stack([M, f]))
    if M.shape[1] in pivots:
        return None
    z = rational(np.zeros(M.shape[1]))
    z[pivots] = reduced[: len(pivots), -1]
    return z


def least_norm(M, f):
    """The solution of least 2-norm, or None if there is no solution."""
    M, f = rational(M), rational(f)
    w = any_solution(M @ M.T, f)
    return None if w is None else M.T @ w


def solve_kkt(B, A, b, c):
    return least_norm(assemble(rational(B), rational(A)), np.concatenate([b, c]))


def inertia(S):
    """By Descartes' rule on the characteristic polynomial, whose roots are all real."""
    S, size = rational(S), len(S)
    coefficients, M, identity = [Fraction(1)], 0 * S, rational(np.eye(size))
    for k in range(1, size + 1):  # Faddeev and LeVerrier
        M = S @ (M + coefficients[-1] * identity)
        coefficients.append(-M.trace() / k)
    signs = [value > 0 for value in coefficients if value]
    positive = sum(signs[k] != signs[k + 1] for k in range(len(signs) - 1))
    zero = size - max(k for k, value in enumerate(coefficients) if value)
    return positive, size - positive - zero, zero


def error(solution, exact):
    """‖z − z*‖∞ / ‖z*‖∞, without rounding."""
    gap = np.abs(rational(np.concatenate([solution.x, solution.y])) - exact).max()
    return float(gap / (np.abs(exact).max() or 1))
