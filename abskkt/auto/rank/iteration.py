"""Project onto the null space of a sparse M, with factors that are far from exact.

With G = MᵀM, or the like, the step v ← v − (G + δI)⁻¹Gv shrinks an eigenvector by δ / (λ + δ).
So it leaves a null vector as it is, and removes everything that is well over δ. It is refinement
of Mz = Mv, and v − z is the projection.
"""

import numpy as np

from abskkt.auto.factors.inverse import Inverse
from abskkt.auto.refine.loop import Precision, refine
from abskkt.auto.refine.probes import largest
from abskkt.auto.refine.stopping import SmallSteps
from abskkt.auto.thresholds import PROJECTED_ENTRIES
from abskkt.core.arrays import EPS, Array
from abskkt.kernels.accurate import compress, total
from abskkt.kernels.sliced import SlicedSparse


def null_part(M: SlicedSparse, inverse: Inverse, V: Array, share: float) -> tuple[Array, Array]:
    """The projection P of V, good to `share` of V's size; and MP from before P was rounded."""
    width = max(PROJECTED_ENTRIES // M.order, 1)
    parts = [
        _null_part(M, inverse, V[:, j : j + width], share) for j in range(0, V.shape[1], width)
    ]
    projections, products = zip(*parts, strict=True)
    return np.hstack(projections), np.hstack(products)


def _null_part(M: SlicedSparse, inverse: Inverse, V: Array, share: float) -> tuple[Array, Array]:
    depth = 1 if share > EPS else 2
    precision = Precision(depth, 52)
    start, terms = M.terms(np.asfortranarray(V), *precision)
    rule = SmallSteps(share, precision, largest(V))
    found = refine(M, inverse, compress(terms, depth * M.bits), rule)
    return -(found.z(less=start) + found.next_step()), total(found.residual)
