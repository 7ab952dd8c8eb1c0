"""The p-value of "there is no cycle of this period".

It comes from least squares, not from the smoothed curve, which was chosen to fit. There is an F
test for the first 1, 2, 4, ... harmonics, and one for a lone line above them. The Cauchy
combination test (Liu and Xie, JASA 115, 2020) joins them, and holds for small p however they are
correlated.
"""

import numpy as np
from scipy.special import fdtrc

from trigreg.model.noise import coloured_dof
from trigreg_core import Array

WEIGHTS = {1: 0.35, 2: 0.25, 4: 0.15, 8: 0.1, 16: 0.05, 32: 0.05}  # by number of harmonics
LINE_WEIGHT = 0.05
LARGEST_P = 0.99  # in the Cauchy combination, a p of 1 would outvote everything


def p_values(gain: Array, count: Array, total: Array, dof: Array, rho: Array) -> Array:
    """One p-value for each series, from its analysis of variance after whitening.

    Parameters
    ----------
    gain : (series, L) array
        The sum of squares that each harmonic explains beyond those before it.
    count : (L,) array
        Its degrees of freedom.
    total, dof : (series,) array
        The sum of squares with no cycle, and its degrees of freedom.
    rho : (series,) array
        The correlation of neighbours. If it is not 0, the whitening was estimated from the data.
    """
    total, dof = total[:, None], dof[:, None]
    top = np.clip(dof // 3 - (dof % 3 == 0), 1, min(max(WEIGHTS), count.size)).astype(int)
    last = np.minimum(list(WEIGHTS), top) - 1
    lines = np.arange(count.size) >= top
    fitted = np.column_stack([np.maximum(count.cumsum()[last], 1), np.full(len(gain), 2)])
    nested = np.take_along_axis(gain[:, : top.max()].cumsum(axis=1), last, axis=1)
    explained = np.column_stack([nested, (gain * lines).max(axis=1)])

    residual_dof = np.maximum(dof - fitted, 1)
    ratio = explained / fitted * residual_dof / np.maximum(total - explained, 1e-200)
    trusted = np.where(rho[:, None], coloured_dof(dof, rho[:, None]), np.inf)
    p = fdtrc(fitted, np.minimum(residual_dof, trusted), ratio)
    p[:, -1] = -np.expm1(-lines.sum(axis=1) * p[:, -1])  # of the largest among so many
    weights = np.column_stack(
        [np.tile(list(WEIGHTS.values()), (len(p), 1)), LINE_WEIGHT * lines.any(axis=1)]
    )
    cauchy = np.average(1 / np.tan(np.pi * np.clip(p, 1e-300, LARGEST_P)), axis=1, weights=weights)
    return np.where(total[:, 0] > 0, np.arctan2(1, cauchy) / np.pi, 1.0)
