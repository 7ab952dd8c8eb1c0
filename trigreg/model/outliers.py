"""Wild values: those far from both the curve and the median of their neighbours."""

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter
from scipy.special import ndtri

from trigreg_core import Array

WINDOW = 7  # so up to three wild values in a row are found, while both sides of a jump are kept
FAR = 4.0  # noise levels; more on a long record, where chance goes further
FEW, FEW_SHARE = 3, 0.03  # so many values, or this share, can be accidents
SHOULDERS = 2.5  # standard errors by which the neighbours of a true peak are raised
NEARBY = 12  # steps on either side, which show how large the noise is at that place


def far_from_neighbours(y: Array, theta: Array, weights: Array) -> Array:
    """A first guess at the wild values, which needs no curve."""
    order = np.argsort(theta, kind="stable")
    level = max(_scale(_steps(y[order], weights[order])), _round_off(y))
    return np.abs(_strays(y, order, weights)) > _threshold(y.size) * level


def far_from_both(
    y: Array, theta: Array, weights: Array, curve: Array, doubt: Array, share_left: float
) -> Array:
    """The wild values, given a curve with variance `doubt` that leaves that share of the noise."""
    residual = (y - curve) * np.sqrt(weights)
    level = max(_scale(residual - np.median(residual)) / np.sqrt(share_left), _round_off(y))
    far = np.abs(residual) > _threshold(y.size) * np.sqrt(level**2 + doubt * weights)
    strays = _strays(y, np.argsort(theta, kind="stable"), weights)
    return far & (np.abs(strays) > _threshold(y.size) * level)


def noise_of_steps(rows: Array) -> Array:
    """Each row's noise level, which a few wild values do not raise."""
    return _scales(_steps(rows, np.ones(rows.shape[1])))


def may_glare(rows: Array, least: Array) -> Array:
    """A quick look at many rows, of equal weights and in order of phase, before `glaring`.

    A value is far above the median of its window only if it is far above most of the window.
    """
    n, half = rows.shape[1], _window(rows.shape[1]) // 2
    far = (least * noise_of_steps(rows))[:, None]
    around = np.pad(rows, ((0, 0), (half, half)), mode="wrap")
    neighbours = [around[:, shift : shift + n] for shift in range(2 * half + 1)]
    low, high = rows - far, rows + far
    below = np.sum([one <= low for one in neighbours], axis=0, dtype=np.int8)
    above = np.sum([one >= high for one in neighbours], axis=0, dtype=np.int8)
    return np.maximum(below, above).max(axis=1) > half


def glaring(y: Array, theta: Array, weights: Array, least: float) -> int | None:
    """A value that is over `least` noise levels out, if spikes are few and are not true peaks."""
    order = np.argsort(theta, kind="stable")
    strays, steps = _strays(y, order, weights)[order], _steps(y[order], weights[order])
    size, level = np.abs(strays), max(_scale(steps), _round_off(y), 1e-300)
    top = int(size.argmax())
    local = max(level, _scale(steps.take(np.arange(top - NEARBY, top + NEARBY), mode="wrap")))
    if size[top] < local * least:
        return None
    spikes = (size == maximum_filter1d(size, 3, mode="wrap")) & (
        size > max(FAR * level, size[top] / 4)
    )
    if spikes.sum() > max(FEW, FEW_SHARE * y.size):
        return None
    # Shoulders are measured from the next sample but two, as a median would swallow them.
    y, weights, shoulders = y[order], weights[order], []
    for place in np.flatnonzero(spikes):
        for side in (-1, 1):
            near, far = (place + side) % y.size, (place + 3 * side) % y.size
            if not (spikes[near] or spikes[far]):
                rise = (y[near] - y[far]) * np.sqrt(2 / (1 / weights[near] + 1 / weights[far]))
                shoulders.append(np.sign(strays[place]) * rise)
    error = level * np.sqrt(2 / max(len(shoulders), 1))
    if shoulders and np.mean(shoulders) > SHOULDERS * error:
        return None
    return int(order[top])


def _strays(y: Array, order: Array, weights: Array) -> Array:
    """How far each value is above the running median round the period."""
    strays, window = np.empty(y.size), _window(y.size)
    y, weights = y[order], weights[order]
    if np.ptp(weights):  # the median is no surer than the neighbours, however precise one sample is
        weights = np.minimum(weights, median_filter(weights, window, mode="wrap"))
    strays[order] = (y - median_filter(y, window, mode="wrap")) * np.sqrt(weights)
    return strays


def _window(n: int) -> int:
    return min(WINDOW, (n // 2) | 1)


def _steps(y: Array, weights: Array) -> Array:
    return np.diff(y) / np.sqrt(1 / weights[1:] + 1 / weights[:-1])


def _threshold(n: int) -> float:
    return max(FAR, np.sqrt(2 * np.log(n)) + 0.7)  # the largest of n normal values, and a margin


def _round_off(y: Array) -> float:
    return 1e-9 * _scale(y - np.median(y))


def _scale(values: Array) -> float:
    return float(_scales(values))


def _scales(rows: Array) -> Array:
    # The upper quartile, not the median, which is 0 for coarsely rounded data.
    quartile = 3 * (rows.shape[-1] - 1) // 4
    return np.partition(np.abs(rows), quartile)[..., quartile] / ndtri(0.875)
