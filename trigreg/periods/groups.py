"""Instruments, bands or subjects, each with a level and a scale of its own."""

from dataclasses import replace

import numpy as np

from trigreg.periods.cleaning import TAIL, winsorized
from trigreg.periods.series import Series
from trigreg_core import Array

ALIKE = 0.4  # how far the logarithms of two groups' scales usually lie from their mean
GAP = 3.0  # times the width of each cluster, between them


def levelled(series: Series) -> Series:
    """With each group centred, and scaled by its spread, as a first guess that needs no cycle."""
    if series.group is None:
        return series
    import pandas as pd

    bulk = pd.Series(series.y).groupby(series.group).transform(winsorized).groupby(series.group)
    levels, spreads = bulk.mean().to_numpy(), bulk.std()
    logs = np.log(spreads.where(spreads > 0))
    logs = (logs - logs.median()).fillna(0)
    # The log of a spread of m values has the variance 1 / 2m. Each is shrunk towards the median,
    # and less so if the scales differ widely.
    unlike = max(ALIKE, np.mean(logs**2)) ** 2
    scales = np.exp(logs * unlike / (unlike + 0.5 / bulk.size())).to_numpy()
    first = series.level + series.size * levels[0]  # the first group keeps the caller's units
    own = scales[series.group] / scales[0]
    sigma = None if series.sigma is None else series.sigma / own
    return replace(series, y=(series.y - levels[series.group]) / own, sigma=sigma, level=first)


def clusters(y: Array) -> Array | None:
    """Which values are the higher, if they fall in two clusters with nothing between."""
    order, least = np.sort(y), int(TAIL * y.size / 2) + 2
    gaps = np.diff(order)[least - 1 : y.size - least]
    _, higher = sides = np.split(order, [least + gaps.argmax()])
    width = max(np.ptp(np.quantile(side, [TAIL, 1 - TAIL])) for side in sides)
    return y >= higher[0] if gaps.max() > GAP * width else None
