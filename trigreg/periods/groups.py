"""Instruments, bands or subjects, each with a level and a scale of its own."""

from dataclasses import replace

import numpy as np

from trigreg.periods.series import TINY, Series
from trigreg_core import Array

TAIL = 0.1  # the share of the values on either side of their bulk
ALIKE = 0.4  # how far the logarithms of two groups' scales usually lie from their mean
GAP = 3.0  # times the width of each cluster, between them


def levelled(series: Series) -> Series:
    """With each group centred, and scaled by its spread, as a first guess that needs no cycle."""
    if series.group is None:
        return series
    group, y = series.group, series.y
    count = np.bincount(group)
    y = y - _medians(y, group)[group]
    far = np.minimum(np.abs(y), 10 * _medians(np.abs(y), group)[group] + 1e-3 * np.abs(y).max())
    spread = np.sqrt(np.bincount(group, far**2) / np.maximum(count - 1, 1))
    y = y - (np.bincount(group, np.sign(y) * far) / count)[group]
    first = series.level + series.size * float(np.mean((series.y - y)[group == 0]))
    usual = float(np.median(spread[spread > 0])) if spread.any() else 1.0
    scale = _shrunk(np.where(spread > 0, spread / usual, 1), 0.5 / np.maximum(count - 1, TINY))
    centred = replace(series, y=y / usual, level=first, size=series.size * usual)
    return _scaled(centred, scale / scale[0])


def rescaled(series: Series, curve: Array, weights: Array) -> Series:
    """With each group's scale as its regression on the curve gives it."""
    if series.group is None:
        return series
    group, total = series.group, np.bincount(series.group, weights) + TINY

    def centred(values: Array) -> Array:
        return values - (np.bincount(group, weights * values) / total)[group]

    curve, y = centred(curve), centred(series.y)
    energy = np.bincount(group, weights * curve**2) + TINY
    slope = np.bincount(group, weights * curve * y) / energy
    noise = np.mean(weights * (y - slope[group] * curve) ** 2)
    change = (slope - 1) * ALIKE**2 / (ALIKE**2 + noise / energy)
    return _scaled(series, np.maximum(1 + change, 0.5))


def clusters(y: Array) -> Array | None:
    """Which values are the higher, if they fall in two clusters with nothing between."""
    order, least = np.sort(y), int(TAIL * y.size / 2) + 2
    gaps = np.diff(order)[least - 1 : y.size - least]
    sides = np.split(order, [least + gaps.argmax()])
    width = max(np.ptp(np.quantile(side, [TAIL, 1 - TAIL])) for side in sides)
    return y >= sides[1][0] if gaps.max() > GAP * width else None


def _medians(values: Array, group: Array) -> Array:
    count, ranked = np.bincount(group), values[np.lexsort((values, group))]
    start = np.cumsum(count) - count
    return (ranked[start + (count - 1) // 2] + ranked[start + count // 2]) / 2


def _shrunk(scale: Array, variance: Array) -> Array:
    """Towards 1, given the variance of each logarithm; less so if the scales differ widely."""
    logs = np.log(scale)
    unlike = max(ALIKE**2, float(np.mean(logs**2)) ** 2)
    return np.exp(logs * unlike / (unlike + variance))


def _scaled(series: Series, scale: Array) -> Series:
    own = scale[series.group]
    sigma = None if series.sigma is None else series.sigma / own
    return replace(series, y=series.y / own, sigma=sigma)
