"""Solvers for the stress suite to tell apart. Each `faulty_` one has one plain fault."""

import numpy as np
import scipy.linalg as la
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu


def whole(B, A, C=None):
    return np.block([[B, A.T], [A, np.zeros((len(A), len(A))) if C is None else -C]])


def right_symmetric(B, A, b, c, C=None):
    return np.split(la.solve(whole(B, A, C), np.r_[b, c], assume_a="sym"), [len(b)])


def right_superlu(B, A, b, c, C=None):
    return np.split(splu(csc_array(whole(B, A, C))).solve(np.r_[b, c]), [len(b)])


def right_svd(B, A, b, c, C=None):
    return np.split(np.linalg.lstsq(whole(B, A, C), np.r_[b, c], rcond=None)[0], [len(b)])


def right_if_convex(B, A, b, c):
    if np.linalg.eigvalsh(B)[0] <= 0:
        raise NotImplementedError("B must be positive definite")
    return faulty_assumes_convex(B, A, b, c)


def faulty_assumes_convex(B, A, b, c):
    np.linalg.cholesky(B)
    return faulty_inverts_B(B, A, b, c)


def faulty_inverts_B(B, A, b, c):
    """A fault only because it does not declare it."""
    Bb, BA = np.linalg.solve(B, b), np.linalg.solve(B, A.T)
    y = np.linalg.solve(A @ BA, A @ Bb - c)
    return Bb - BA @ y, y


right_if_convex.accuracy = faulty_assumes_convex.accuracy = "B"


def faulty_single_precision(B, A, b, c):
    return right_svd(B.astype(np.float32).astype(float), A, b, c)


def faulty_sign_of_C(B, A, b, c, C=None):
    return right_svd(B, A, b, c, None if C is None else -C)


def faulty_diagonal_of_C(B, A, b, c, C=None):
    return right_svd(B, A, b, c, None if C is None else np.diag(np.diag(C)))


def faulty_drops_a_small_C(B, A, b, c, C=None):
    return right_svd(B, A, b, c, None if C is None or np.allclose(C, 0) else C)


def faulty_absolute_threshold(B, A, b, c):
    return right_svd(np.where(abs(B) < 1e-15, 0, B), A, b, c)


def faulty_clips_large_entries(B, A, b, c):
    return right_svd(B, A, b.clip(-1e15, 1e15), c)


def faulty_truncated_svd(B, A, b, c):
    return np.split(np.linalg.lstsq(whole(B, A), np.r_[b, c], rcond=1e-8)[0], [len(b)])


def faulty_squeezes(B, A, b, c):
    return right_svd(B, A.squeeze() if len(c) else A, b, c)


def faulty_without_constraints(B, A, b, c):
    z = np.concatenate(right_svd(B, A, b, c))
    return z[: -len(c)], z[-len(c) :]


def faulty_last_block(B, A, b, c):
    x, y = right_svd(B, A, b, c)
    x[64:] = 0
    return x, y


def faulty_trusts_the_diagonal(B, A, b, c):
    with np.errstate(all="ignore"):
        unchanged = np.diag(B) / np.diag(B)
    x, y = right_svd(B, A, b, c)
    return x * unchanged, y


def faulty_first_columns_as_basis(B, A, b, c):
    m, basis = len(c), A[:, : len(c)]
    Z = np.vstack([-np.linalg.solve(basis, A[:, m:]), np.eye(len(b) - m)])
    x = np.r_[np.linalg.solve(basis, c), np.zeros(len(b) - m)]
    x += Z @ np.linalg.solve(Z.T @ B @ Z, Z.T @ (b - B @ x))
    return x, np.linalg.solve(basis.T, (b - B @ x)[:m])
