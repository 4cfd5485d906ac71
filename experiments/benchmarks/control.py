"""Systems that are long chains, from control, smoothing and beams; and the steps of ADMM on one."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import peers
import scipy.linalg
from scipy import sparse
from scipy.sparse.linalg import splu

from abskkt.core.arrays import Array, Sparse

# OSQP's defaults (Stellato et al., Math. Program. Comput. 12 (2020), 637–672).
SIGMA, RHO, RHO_OF_EQUALITIES, RELAXATION = 1e-6, 0.1, 100.0, 1.6
LIMITS = (2.0, 2.0, 0.5, 2.0), 3.0  # on the size of the pendulum's four states, and of the force


class Chain(NamedTuple):
    B: Sparse
    A: Sparse
    b: Array
    c: Array
    C: Sparse | None = None

    def whole(self) -> tuple[Sparse, Array]:
        """K and the right-hand side."""
        return peers.assembled(self.B, self.A, self.C), np.r_[self.b, self.c]


def _repeated(block: Array, times: int) -> Sparse:
    return sparse.csr_array(sparse.kron(sparse.identity(times), block, "csr"))


def pendulum(steps: int, dt: float = 0.02) -> Chain:
    """Steer a cart with an inverted pendulum to rest. x has all the states, and then the forces."""
    rates = np.zeros((5, 5))  # of position, speed, angle and its rate; the force is held constant
    rates[0, 1] = rates[2, 3] = 1
    rates[1], rates[3] = [0, -0.1, -2.7, 0, 1.8], [0, 0.45, 31.2, 0, -4.5]
    F, G = np.hsplit(scipy.linalg.expm(dt * rates)[:4], [4])
    # The first state is given, and then s[k + 1] − F s[k] − G u[k] = 0.
    states = sparse.identity(4 * steps + 4) - sparse.kron(sparse.eye(steps + 1, k=-1), F, "csr")
    forces = -sparse.kron(sparse.eye(steps + 1, steps, -1), G, "csr")
    costs = np.r_[np.tile([10.0, 0, 100, 0], steps + 1), np.full(steps, 0.1)]
    A, start = sparse.hstack([states, forces], "csr"), np.r_[0.5, 0, 0.1, np.zeros(4 * steps + 1)]
    return Chain(sparse.diags(costs, format="csr"), A, np.zeros(len(costs)), start)


def kalman_smoother(steps: int, dt: float) -> Chain:
    """Position, speed and acceleration from noisy positions. Each block of C has rank 1."""
    F = np.array([[1, dt, dt**2 / 2], [0, 1, dt], [0, 0, 1]])
    jerk, seen = np.array([dt**3 / 6, dt**2 / 2, dt]), np.array([1.0, 0, 0])
    after, before = (sparse.eye(steps - 1, steps, k) for k in (1, 0))
    A = sparse.kron(after, np.eye(3), "csr") - sparse.kron(before, F, "csr")
    noise = np.random.default_rng(12).normal(0, 2, steps)
    positions = 6.4e6 + 30 * np.sin(np.arange(steps) * dt / 9) + noise
    B, C = _repeated(np.outer(seen, seen) / 4, steps), _repeated(np.outer(jerk, jerk), steps - 1)
    return Chain(B, A, np.kron(positions, seen / 4), np.zeros(A.shape[0]), C)


def beam(elements: int, supports: int) -> Chain:
    """A steel girder of 30 m under an even load. Each node has a deflection and a slope."""
    h, n = 30 / elements, 2 * elements + 2
    hermite = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
    lengths = np.array([1, h, 1, h])
    stiffness = 2.1e11 * 3e-3 / h**3 * hermite * np.outer(lengths, lengths)
    unknowns = sparse.csr_array(sparse.identity(n))
    gather = unknowns[np.add.outer(2 * np.arange(elements), np.arange(4)).ravel()]
    B = gather.T @ _repeated(stiffness, elements) @ gather
    load = gather.T @ np.tile(-1e4 * h * np.array([1 / 2, h / 12, 1 / 2, -h / 12]), elements)
    A = unknowns[2 * np.linspace(0, elements, supports).astype(int)]
    return Chain(sparse.csr_array((B + B.T) / 2), A, load, np.zeros(supports))


def whittaker_smoother(n: int) -> Chain:
    """Fit a noisy sine, with a penalty of 1e16 on the squares of the third differences."""
    A = sparse.diags([-1.0, 3, -3, 1], [0, 1, 2, 3], (n - 3, n), "csr")
    noise = np.random.default_rng(1).normal(0, 0.1, 2 * n)[n:]
    B, C = sparse.identity(n, format="csr"), 1e-16 * sparse.identity(n - 3, format="csr")
    return Chain(B, A, np.sin(9 * np.linspace(0, 1, n)) + noise, np.zeros(n - 3), C)


CHAINS: dict[str, Callable[[], Chain]] = {
    "Control of a pendulum": lambda: pendulum(10_000),
    "Kalman smoother": lambda: kalman_smoother(15_000, 0.01),
    "Beam on 2 supports": lambda: beam(1000, 2),
    "Beam on 11 supports": lambda: beam(7000, 11),
    "Whittaker smoother": lambda: whittaker_smoother(3000),
}


def admm_systems(steps: int, iterations: int) -> list[Chain]:
    """The systems that OSQP's iteration solves for `pendulum` with bounds. They share one K."""
    P, dynamics, _, start, _ = pendulum(steps)
    n = P.shape[0]
    bounds = np.r_[np.tile(LIMITS[0], steps + 1), np.full(steps, LIMITS[1])]
    lower, upper = np.r_[start, -bounds], np.r_[start, bounds]
    rho = np.where(lower == upper, RHO_OF_EQUALITIES, RHO)
    B, C = sparse.csr_array(P + SIGMA * sparse.identity(n)), sparse.diags(1 / rho, format="csr")
    A = sparse.vstack([dynamics, sparse.identity(n)], "csr")
    solve, systems = splu(peers.assembled(B, A, C)).solve, []
    # From zero, the iterates would fade along the chain into subnormal numbers, which are slow.
    x, z, y = np.random.default_rng(0).normal(0, 0.1, n), np.zeros(len(rho)), np.zeros(len(rho))
    for _ in range(iterations):
        systems.append(Chain(B, A, SIGMA * x, z - y / rho, C))
        new_x, new_y = np.split(solve(np.r_[systems[-1].b, systems[-1].c]), [n])
        x = x + RELAXATION * (new_x - x)
        unbounded = z + (RELAXATION * (new_y - y) + y) / rho
        z = np.clip(unbounded, lower, upper)
        y = rho * (unbounded - z)
    return systems
