"""What brings real values nearer to Gaussian noise: a logarithm, and pulling in outliers."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import median_filter

from trigreg.model.events import MEDIAN_WINDOW, above_neighbours, robust_scale
from trigreg.periods.component import Component
from trigreg.periods.evidence import Scorer
from trigreg.periods.series import Series
from trigreg_core import Array

MIN_GROWTH = 3.0  # the largest value over the least, from which the logarithm is considered
MAX_NOISE_RATIO = 0.8  # it is taken if it leaves no more of the noise than this
TAIL = 0.1  # the share of the values on either side of their bulk
OUTLIER = 5.0  # standard deviations
SHOCK = 2.0  # robust standard deviations, at which innovations are clipped
MIN_KURTOSIS = 4.5  # of innovations that have shocks; Gaussian ones have 3
MAX_OUTLIERS, MAX_OUTLIER_SHARE = 10, 0.02  # if there are more than both, they are the noise


def stabilized(series: Series) -> Series:
    """The logarithm of a series whose noise grows with its level; or else the series itself.

    The likelihood of the changes from sample to sample decides, as in Box and Cox (1964).
    """
    values = series.in_units(series.y)
    if series.group is not None or not 0 <= MIN_GROWTH * values.min() < values.max():
        return series
    offset = 0.0 if values.min() > 0 else values.mean()
    logs = np.log(values + offset)
    if np.diff(logs).std() * np.exp(logs.mean()) > MAX_NOISE_RATIO * np.diff(values).std():
        return series
    sigma = None if series.sigma is None else series.sigma / (values + offset)
    level = np.median(logs)
    return replace(series, y=logs - level, sigma=sigma, level=level, size=1.0, log_offset=offset)


def winsorized(y: Array) -> Array:
    """With far values pulled in to one width of the bulk beyond its edges.

    An eclipse then still shows, and a single outlier does not rule.
    """
    low, high = np.quantile(y, [TAIL, 1 - TAIL])
    return y if low == high else np.clip(y, 2 * low - high, 2 * high - low)


def cleaned(series: Series, cycle: Component) -> tuple[Series, int]:
    """The series as it looks once its main cycle is known, and the number of its outliers.

    An outlier is far from the curve, from its neighbours in phase and from those in time. It is
    replaced. What was winsorized but recurs, as an eclipse does, is given back.
    """
    noise, y = cycle.scorer.noise, series.y
    residual, error = y - cycle.values, np.sqrt(noise.white)
    slow = np.median(residual)
    if noise.degree or not noise.is_white:
        slow = median_filter(residual, MEDIAN_WINDOW, mode="nearest")  # exact on a slope
    by_phase = above_neighbours(y - slow, error, np.argsort(series.t * cycle.u % 1, kind="stable"))
    # On a steep trend the running median is the value itself, so the innovations set a floor.
    deviation = np.abs(residual - slow) / error
    innovations = noise.whiten(cycle.scorer.y - cycle.values)
    limit = OUTLIER * max(robust_scale(deviation), robust_scale(innovations))
    is_outlier = (deviation > limit) & (by_phase > OUTLIER)
    count = is_outlier.sum()
    if count > max(MAX_OUTLIERS, MAX_OUTLIER_SHARE * series.n) or not limit:
        return replace(series, y=cycle.scorer.y), 0
    return replace(series, y=np.where(is_outlier, slow + cycle.values, y)), count


def has_shocks(scorer: Scorer) -> bool:
    """Whether the innovations have long tails."""
    squares = scorer.data**2
    return np.mean(squares**2) > MIN_KURTOSIS * squares.mean() ** 2


def without_shocks(scorer: Scorer) -> Array:
    """y with its largest innovations clipped, which takes out spikes and level shifts alike."""
    data = scorer.data
    centred = data - np.median(data)
    limit = SHOCK * robust_scale(centred)
    clipped = np.clip(centred, -limit, limit) if limit else centred
    return scorer.noise.colour(clipped - clipped.mean())
