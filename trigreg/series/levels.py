"""Bringing the groups of a series to one level, so that one curve can be fitted to them all."""

import numpy as np
import pandas as pd

from trigreg_core import Array

HARMONICS = 3  # of each cycle: enough that groups seen at different phases keep their own


def levelled(y: Array, groups: Array, turns: list[Array], sigma: Array | float | None) -> Array:
    """y less each group's level, plus their mean. There are turns for each period.

    The levels are fitted together with the cycles, by least squares. A sample with no group is NaN.
    """
    codes = pd.factorize(groups)[0]
    used = (codes >= 0) & ~np.isnan(y + turns[0])
    codes = np.unique(codes[used], return_inverse=True)[1]
    weights = np.broadcast_to(1.0 if sigma is None else sigma, y.shape)[used] ** -2.0
    harmonics = np.arange(1, HARMONICS + 1)
    waves = np.exp(2j * np.pi * np.hstack([np.outer(own[used], harmonics) for own in turns]))
    columns = np.column_stack([y[used], waves.view(float)])
    # Taking off each group's means leaves a problem with no levels in it, however many there are.
    total = np.bincount(codes, weights)
    means = np.column_stack([np.bincount(codes, weights * one) / total for one in columns.T])
    within = (columns - means[codes]) * np.sqrt(weights)[:, None]
    amplitudes = np.linalg.lstsq(within[:, 1:], within[:, 0], rcond=1e-2)[0]
    levels = (means[:, 0] - means[:, 1:] @ amplitudes)[codes]
    result = np.full(y.shape, np.nan)
    result[used] = y[used] - levels + levels.mean()
    return result
