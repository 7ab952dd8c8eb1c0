"""The p-value of "there is no cycle of this period".

It comes from least squares, not from the smoothed curve, which was chosen to fit. There is an F
test for the first 1, 2, 4, ... harmonics, and one for a lone line above them. The Cauchy
combination test (Liu and Xie, JASA 115, 2020) joins them, and holds for small p however they are
correlated.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import fdtrc

from trigreg.model.noise import coloured_dof
from trigreg_core import Array

WEIGHTS = {1: 0.35, 2: 0.25, 4: 0.15, 8: 0.1, 16: 0.05, 32: 0.05}  # by number of harmonics
MAX_NESTED_DEGREE = max(WEIGHTS)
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
    top = np.clip(np.ceil(dof / 3) - 1, 1, min(MAX_NESTED_DEGREE, count.size)).astype(int)
    last = np.minimum.outer(list(WEIGHTS), top) - 1  # like all that follows, by test and series
    lines = np.less_equal.outer(top, np.arange(count.size))
    nested = np.take_along_axis(gain[:, :MAX_NESTED_DEGREE].T.cumsum(axis=0), last, axis=0)
    explained = np.vstack([nested, gain.max(axis=1, where=lines, initial=0)])
    fitted = np.vstack([np.maximum(count.cumsum()[last], 1), np.full_like(top, 2)])

    residual_dof = np.maximum(dof - fitted, 1)
    ratio = explained / fitted * residual_dof / np.maximum(total - explained, 1e-200)
    trusted = np.where(rho, coloured_dof(dof, rho), np.inf)
    *of_nested, of_line = fdtrc(fitted, np.minimum(residual_dof, trusted), ratio)
    of_largest_line = -np.expm1(-lines.sum(axis=1) * of_line)
    weights = np.broadcast_arrays(*WEIGHTS.values(), LINE_WEIGHT * lines.any(axis=1))
    return np.where(total > 0, combined([*of_nested, of_largest_line], weights), 1.0)


def combined(p: ArrayLike, weights: Any) -> Array:
    """The Cauchy combination of p-values along the first axis, with these weights."""
    cauchy = 1 / np.tan(np.pi * np.clip(p, 1e-300, LARGEST_P))
    return np.arctan2(1, np.average(cauchy, axis=0, weights=weights)) / np.pi
