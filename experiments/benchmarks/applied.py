"""Sparse systems from applications, each as B, A, b, c. In each, the last row of A is redundant."""

import numpy as np
from scipy import sparse

from abskkt.core.arrays import Array, Sparse

Blocks = tuple[Sparse, Sparse, Array, Array]


def regular_twin(system: Blocks) -> Blocks:
    B, A, b, c = system
    return B, A[:-1], b, c[:-1]


def stokes(cells: int, dimension: int = 2) -> Blocks:
    """Enclosed flow on Taylor–Hood elements. A constant pressure does nothing."""
    import skfem
    from skfem.models.general import divergence
    from skfem.models.poisson import vector_laplace

    kind, quadratic, linear = {
        2: (skfem.MeshTri, skfem.ElementTriP2, skfem.ElementTriP1),
        3: (skfem.MeshTet, skfem.ElementTetP2, skfem.ElementTetP1),
    }[dimension]
    mesh = kind.init_tensor(*[np.linspace(0, 1, cells + 1)] * dimension)
    velocity = skfem.Basis(mesh, skfem.ElementVector(quadratic()), intorder=2)
    free = velocity.complement_dofs(velocity.get_dofs())
    B = skfem.asm(vector_laplace, velocity)[free][:, free]
    A = -skfem.asm(divergence, velocity, velocity.with_element(linear()))[:, free]
    force = np.random.default_rng(0).standard_normal(len(free))
    return sparse.csr_array(B), sparse.csr_array(A), force, np.zeros(A.shape[0])


def incidence(side: int) -> Sparse:
    """The nodes and arcs of a square grid."""
    steps, same = sparse.diags([1.0, -1.0], [0, 1], (side - 1, side)), sparse.identity(side)
    return sparse.csr_array(sparse.vstack([sparse.kron(same, steps), sparse.kron(steps, same)]).T)


def network(side: int) -> Blocks:
    """The flow of least energy, with a balance at every node."""
    A, rng = incidence(side), np.random.default_rng(0)
    n = A.shape[1]
    return sparse.diags(rng.uniform(1, 10, n)), A, rng.standard_normal(n), A @ rng.integers(0, 9, n)


def membrane(side: int) -> Blocks:
    """Pinned at 200 nodes, one of them twice."""
    nodes, grid = side**2, incidence(side)
    pinned = np.random.default_rng(0).permutation(nodes)[:200]
    A = sparse.csr_array(sparse.identity(nodes))[np.r_[pinned, pinned[0]]]
    return grid @ grid.T, A, np.ones(nodes), np.zeros(201)


def survey(people: int) -> Blocks:
    """Weights fitted to the totals by region and by age, both of which give the population."""
    rng, everyone = np.random.default_rng(0), np.arange(people)
    groups = rng.integers(0, 60, people), 60 + rng.integers(0, 20, people)
    A = sparse.csr_array((np.ones(2 * people), (np.concatenate(groups), np.tile(everyone, 2))))
    weights = rng.lognormal(4, 1, people)
    return sparse.diags(1 / weights), A, np.ones(people), A @ np.round(1.1 * weights)
