"""Systems that float: singular by their physics, but as stored only up to rounding.

Each kind takes a size and a contrast between its materials, and knows its null vectors. The right
answer comes from pinning those, and refining on exact residuals.
`python -m support.floating`, in tests/, runs every kind at every size, and prints the counts.
"""

import math
import sys
import time
import warnings
from collections import Counter
from typing import NamedTuple

import numpy as np
import skfem
from scipy import linalg, sparse
from scipy.sparse.linalg import splu
from scipy.spatial import Delaunay
from skfem.helpers import dd, ddot, div, dot, grad, sym_grad

import abskkt


class Floating(NamedTuple):
    B: object
    A: object
    b: np.ndarray
    c: np.ndarray
    null: np.ndarray  # n + m rows

    @classmethod
    def of(cls, B, b, A=None, c=None, *, flat=None, redundant=None):
        B, n = sparse.csr_array((B + B.T) / 2), len(b)
        A = sparse.csr_array((0, n) if A is None else A)
        m = A.shape[0]
        parts = [np.zeros((k, 0)) if V is None else V for V, k in ((flat, n), (redundant, m))]
        return cls(B, A, b, np.zeros(m) if c is None else c, linalg.block_diag(*parts))

    def in_units(self, seed):
        """With K times a power of ten, and each unknown in one of two units."""
        rng, n = np.random.default_rng(seed), len(self.b)
        whole, units = 10.0 ** rng.integers(-12, 13), rng.choice([1, 25.4], len(self.null))
        u, v = sparse.diags(units[:n]), sparse.diags(units[n:], shape=(len(self.c),) * 2)
        B = whole * (u @ self.B @ u)
        A, b, c = whole * (v @ self.A @ u), whole * (u @ self.b), whole * (v @ self.c)
        return Floating(sparse.csr_array((B + B.T) / 2), A, b, c, self.null / units[:, None])

    def solve(self, *, dense=False, **options):
        B, A = (M.toarray() if dense else M for M in self[:2])
        return abskkt.solve(B, A, self.b, self.c, **options)

    def least_norm(self):
        K, N = sparse.bmat([[self.B, self.A.T], [self.A, None]], "csr"), self.null
        weights = np.ones(K.shape[0])
        for _ in range(12):
            W = sparse.diags(weights)
            weights = weights / np.sqrt(abs(W @ K @ W).max(axis=1).toarray().ravel())
        pins = linalg.qr(N.T / weights, pivoting=True, mode="r")[1][: N.shape[1]] if N.size else []
        kept, z = np.setdiff1d(range(len(N)), pins), np.zeros(len(N))
        K, f, w = K[kept][:, kept], np.r_[self.b, self.c][kept], weights[kept]
        factors = splu(sparse.csc_matrix(sparse.diags(w) @ K @ sparse.diags(w)))
        for _ in range(8):
            z[kept] += w * factors.solve(w * exact_residual(K, z[kept], f))
        return z - N @ np.linalg.lstsq(N, z, rcond=None)[0] if N.size else z


def exact_residual(K, z, f):
    """f − Kz, rounded once. Factors of 26 bits multiply without rounding."""

    def pieces(values):
        fractions, powers = np.frexp(values)
        high = np.ldexp(np.round(np.ldexp(fractions, 26)), powers - 26)
        return high, values - high

    products = np.stack([-p * q for p in pieces(K.data) for q in pieces(z[K.indices])], axis=1)
    rows = np.split(products, K.indptr[1:-1])
    return np.array([math.fsum([side, *row.ravel()]) for side, row in zip(f, rows, strict=True)])


def balanced(load, null):
    return load - null @ np.linalg.lstsq(null, load, rcond=None)[0]


def rectangle(size, width=1.0):
    x, y = np.linspace(0, 0.7 * width, round(width * size) + 1), np.linspace(0, 0.7, size + 1)
    return skfem.MeshTri.init_tensor(x, y)


def inclusion(w, contrast):
    """For each element: `contrast` if its centre is in a disc, and otherwise 1."""
    x, y = np.asarray(w.x)[:2].mean(axis=2, keepdims=True)
    return np.where(np.hypot(x - 0.3, y - 0.4) < 0.22, contrast, 1.0)


def scattered(count, dimension=2):
    """Random points, the pairs of neighbours among them, and a generator to go on with."""
    rng = np.random.default_rng(count)
    points = rng.random((count, dimension))
    cells = np.sort(Delaunay(points).simplices)
    pairs = [cells[:, [i, j]] for j in range(dimension + 1) for i in range(j)]
    return points, np.unique(np.vstack(pairs), axis=0), rng


def differences(pairs, count):
    unit = sparse.identity(count, format="csr")
    return unit[pairs[:, 0]] - unit[pairs[:, 1]]


def rigid_motions(points):
    count, dimension = points.shape
    motions = [np.tile(np.eye(dimension), (count, 1))]
    for j in range(dimension):
        for i in range(j):
            turn = np.zeros(points.shape)
            turn[:, i], turn[:, j] = -points[:, j], points[:, i]
            motions.append(turn.reshape(-1, 1))
    return np.hstack(motions)


def stretches(points, pairs):
    """The change in each pair's distance, to first order in the points' movements."""
    along = points[pairs[:, 0]] - points[pairs[:, 1]]
    along /= np.linalg.norm(along, axis=1)[:, None]
    D, axes = differences(pairs, len(points)), np.eye(points.shape[1])
    return sum(sparse.diags(a) @ sparse.kron(D, e) for a, e in zip(along.T, axes, strict=True))


def plate(size, contrast):
    """A Kirchhoff plate with a stiff patch and no supports. It can rise, and tilt in two ways."""
    basis = skfem.Basis(rectangle(size), skfem.ElementTriMorley())
    B = skfem.BilinearForm(lambda u, v, w: inclusion(w, contrast) * ddot(dd(u), dd(v)))
    planes = [lambda x: 1 + 0 * x[0], lambda x: x[0], lambda x: x[1]]
    null = np.column_stack([basis.project(plane) for plane in planes])
    load = skfem.LinearForm(lambda v, w: np.cos(9 * w.x[0]) * v).assemble(basis)
    return Floating.of(B.assemble(basis), balanced(load, null), flat=null)


def circuit(size, contrast):
    """Resistors with no ground, and three voltage sources that form a loop."""
    points, pairs, rng = scattered(size**2 + 3)
    D, count = differences(pairs, len(points)), len(points)
    B = D.T @ sparse.diags(1e-3 * contrast ** -rng.random(len(pairs))) @ D
    A = differences(np.array([[0, 1], [1, 2], [2, 0]]), count)
    currents = balanced(1e-6 * rng.normal(size=count), ones := np.ones((count, 1)))
    return Floating.of(B, currents, A, np.array([1.2, 3.3, -4.5]), flat=ones, redundant=ones[:3])


def loose_part(size, contrast):
    """Heat in two plates with conducting cores. One has a cooled edge; the other has none."""
    basis = skfem.Basis(rectangle(size), skfem.ElementTriP1())
    S = skfem.BilinearForm(lambda u, v, w: 0.3 * inclusion(w, contrast) * dot(grad(u), grad(v)))
    heat = skfem.LinearForm(lambda v, w: np.sin(7 * w.x[1]) * v).assemble(basis)
    edge, ones = np.flatnonzero(basis.mesh.p[0] == 0), np.ones((basis.N, 1))
    A = sparse.identity(2 * basis.N, format="csr")[edge]
    B, b = sparse.block_diag([S.assemble(basis)] * 2), np.r_[heat, balanced(heat, ones)]
    return Floating.of(B, b, A, np.full(len(edge), 0.1), flat=np.r_[0 * ones, ones])


def survey(size, contrast):
    """Measured distances with no fixed point, in map coordinates, by instruments of all grades."""
    points, pairs, rng = scattered(size**2 + 3)
    J = stretches(4e5 + 900 * points, pairs)
    weights = contrast ** rng.random(len(pairs))
    misses = rng.normal(size=len(pairs)) / np.sqrt(weights)
    null = rigid_motions((4e5 + 900 * points) - 4e5)
    return Floating.of(J.T @ sparse.diags(weights) @ J, J.T @ (weights * misses), flat=null)


def space_truss(size, contrast):
    """A frame in orbit, a third of whose bars are far stiffer than the others."""
    points, pairs, rng = scattered(size**2 // 3 + 5, 3)
    J, null = stretches(points, pairs), rigid_motions(points)
    stiffness = 7e6 * np.where(points[pairs, 0].max(axis=1) < 0.4, contrast, 1)
    b = balanced(rng.normal(size=len(null)), null)
    return Floating.of(J.T @ sparse.diags(stiffness) @ J, b, flat=null)


def elastic_strip(size, contrast, held=False):
    """Rubber with a hard particle. If it is `held` at one end, K is regular."""
    basis = skfem.Basis(rectangle(size, 3), skfem.ElementVector(skfem.ElementTriP1()))

    def energy(u, v, w):
        return 1e6 * inclusion(w, contrast) * (ddot(sym_grad(u), sym_grad(v)) + div(u) * div(v))

    B, null = skfem.BilinearForm(energy).assemble(basis), rigid_motions(basis.mesh.p.T)
    load = skfem.LinearForm(lambda v, w: np.cos(2 * w.x[0]) * v[1]).assemble(basis)
    if not held:
        return Floating.of(B, balanced(load, null), flat=null)
    end = np.flatnonzero(np.repeat(basis.mesh.p[0] == 0, 2))
    return Floating.of(B, load, sparse.identity(basis.N, format="csr")[end])


def held_strip(size, contrast):
    return elastic_strip(size, contrast, held=True)


def sealed_reservoir(size, contrast):
    """Darcy flow from one well to another past a tight rock. The pressure has no level."""
    flux = skfem.Basis(rectangle(size), skfem.ElementTriRT0())
    pressure = flux.with_element(skfem.ElementTriP0())
    B = skfem.BilinearForm(lambda u, v, w: 1e9 * inclusion(w, contrast) * dot(u, v)).assemble(flux)
    A = skfem.BilinearForm(lambda u, q, w: div(u) * q).assemble(flux, pressure)
    inner, c = flux.complement_dofs(flux.get_dofs()), np.zeros(pressure.N)
    c[0], c[-1] = 1e-4, -1e-4
    ones = np.ones((len(c), 1))
    return Floating.of(B[inner][:, inner], np.zeros(len(inner)), A[:, inner], c, redundant=ones)


def fixed_effects(size, contrast):
    """Wages by worker and by firm, with weights. A constant can move from the one to the other."""
    rng, workers, firms = np.random.default_rng(size), size**2, size
    who = np.arange(workers).repeat(3)
    where = (who + np.tile([0, 1, 0], workers) + (rng.random(len(who)) < 0.1)) % firms
    X = abs(differences(np.c_[who, workers + where], workers + firms))
    weights = contrast ** rng.random(len(who))
    null = np.repeat([1.0, -1.0], [workers, firms])[:, None]
    b = X.T @ (weights * rng.normal(size=len(who)))
    return Floating.of(X.T @ sparse.diags(weights) @ X, b, flat=null)


def eddy_sheet(size, contrast):
    """Edge elements with no gauge, so that every gradient is a null vector."""
    basis = skfem.Basis(rectangle(min(size, 24)), skfem.ElementTriN1())
    B = skfem.BilinearForm(lambda u, v, w: 8e5 / inclusion(w, contrast) * u.curl * v.curl)
    b = skfem.LinearForm(lambda v, w: np.sin(5 * w.x[0]) * v.curl).assemble(basis)
    gradients = differences(basis.mesh.facets.T, basis.mesh.nvertices).toarray()[:, 1:]
    return Floating.of(B.assemble(basis), b, flat=gradients)


KINDS = (
    *(plate, circuit, loose_part, survey, space_truss),
    *(elastic_strip, held_strip, sealed_reservoir, fixed_effects, eddy_sheet),
)


def outcome(system, **options):
    """What became of the system, in a word or two. Capitals mark a broken promise."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            found = system.solve(**options)
        except abskkt.IncompatibleError:
            return "FALSELY REFUSED"
    x = system.least_norm()[: len(system.b)]
    error = np.abs(found.x - x).max() / np.abs(x).max()
    if error < 1e-6 and len(system.null) - found.rank == system.null.shape[1]:
        return "right, warned" if caught else "right"
    return "warned" if caught else "SILENTLY WRONG"


if __name__ == "__main__":
    counts = Counter()
    for kind in (kind for kind in KINDS if kind.__name__ in sys.argv[1:] or not sys.argv[1:]):
        for size in 2, 5, 12, 30, 70:
            start, results = time.process_time(), []
            for contrast in 1, 1e3, 1e6, 1e9:
                system = kind(size, contrast)
                results += [outcome(system), outcome(system.in_units(size))]
            counts.update(results)
            print(kind.__name__, size, results, f"{time.process_time() - start:.1f} s", flush=True)
    print(dict(counts))
