"""The paper's filter whose curve comes nearest to that of the automatic method.

Filters that remove the shares r and p of energies E give curves that differ by sum E (p - r)^2.
The best p needs only the sums of E and of E r over cells of frequencies, so a fit keeps those.
"""

from functools import lru_cache

import numpy as np

import trigreg_core as core
from trigreg.model.shrinkage import CELL_WIDTH, ORDERS, cells, cutoffs_up_to
from trigreg.numerics.rows import alike
from trigreg_core import Array


def pooled(energy: Array, removed: Array) -> Array:
    """Those two sums, by series and cell."""
    starts = cells(energy.shape[1])[0]
    return np.stack([np.add.reduceat(one, starts, axis=1) for one in (energy, energy * removed)], 2)


def paper_filter(sums: Array, degrees: Array) -> tuple[Array, Array]:
    """Each series' lambda and s, from its `pooled` sums."""
    lam, s = np.empty((2, len(sums)))
    for rows in alike(degrees):
        lams, orders, removed = _filters(int(degrees[rows[0]]))
        energy, cross = np.moveaxis(sums[rows, : len(removed)], 2, 0).copy()
        best = (energy @ removed**2 - 2 * cross @ removed).argmin(axis=1)
        lam[rows], s[rows] = lams[best], orders[best]
    return lam, s


@lru_cache(maxsize=32)
def _filters(degree: int) -> tuple[Array, Array, Array]:
    lam, s = np.array(
        [(c ** (-2 * s), s) for s in ORDERS for c in cutoffs_up_to(s, degree, 2 * CELL_WIDTH)]
    ).T
    return lam, s, core.filter_factors(1 / lam, -s * np.log(cells(degree)[2])[:, None])
