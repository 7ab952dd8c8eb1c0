"""Events that happen once in time: outliers and level shifts. They are the rivals of features."""

import numpy as np
from scipy.ndimage import median_filter
from scipy.special import ndtri, stdtrit

from trigreg.numerics.rows import sample
from trigreg_core import Array

MEDIAN_WINDOW = 7  # so up to three outliers in a row are found, and both sides of a jump are kept
ROBUST_THRESHOLD = 4.0  # standard deviations, for robust=True; more on a long record
WINSOR_THRESHOLD = 3.0
SUSPECT_RATIO = 4.7  # of the largest residual to the mean size; a gross outlier has more
GROSS_THRESHOLD = 6.0  # for an outlier that nobody asked us to look for; more on a short record
GROSS_FALSE_ALARMS = 1e-5  # for each series in normal noise, so that a large batch has few
GROSS_SEPARATION = 1.6  # times the next largest residual, which a long tail does not reach
MIN_CURVE_MOVE, MIN_VARIANCE_RISE = 1.3, 0.3  # either is harm
MAX_GROSS_SHARE, MAX_GROSS_COUNT = 0.03, 3  # whichever is more
EVENT_PENALTY = 32.0  # in -2 log likelihood: about GROSS_THRESHOLD^2


def robust_scale(values: Array) -> Array:
    """The standard deviation along the last axis, from the upper quartile of the absolute values.

    The median would be 0 for coarsely rounded data.
    """
    quartile = 3 * (values.shape[-1] - 1) // 4
    return np.partition(np.abs(values), quartile)[..., quartile] / ndtri(0.875)


def above_neighbours(y: Array, deviations: Array, order: Array) -> Array:
    """How many robust standard deviations each value lies from its neighbours in a circular order.

    The neighbours' level is their running median. The standard deviation comes from successive
    differences, and each sample's is proportional to `deviations`.
    """
    window = min(MEDIAN_WINDOW, (y.size // 2) | 1)
    median = _running_median(y, order, window)
    scale = _scale_of_steps(y, deviations, order) + 1e-9 * robust_scale(y - np.median(y)) + 1e-300
    # A median is no surer than the neighbours are, however precise one sample may be.
    deviations = np.maximum(deviations, _running_median(deviations, order, window))
    return np.minimum(np.abs(y - median), 1e100 * scale) / (scale * deviations)


def less_running_level(y: Array, periods: float) -> Array:
    """y less a line through the medians of blocks that are about one period long, or 16 samples."""
    width = min(max(round(y.size / periods), 16), y.size)
    medians = np.median(y[: y.size // width * width].reshape(-1, width), axis=1)
    return y - np.interp(np.arange(y.size), (np.arange(medians.size) + 0.5) * width, medians)


def winsorized(y: Array, deviations: Array, order: Array, periods: float) -> Array:
    """y, with each value drawn in towards the running median of its neighbours in that order.

    The window is so short that what comes back in each of the `periods` is kept.
    """
    window = int(min(periods - 0.5, MEDIAN_WINDOW // 2)) * 2 + 1
    median = _running_median(y, order, window)
    reach = WINSOR_THRESHOLD * _scale_of_steps(y, deviations, order) * deviations
    return np.clip(y, median - reach, median + reach)


def _running_median(y: Array, order: Array, window: int) -> Array:
    median = np.empty(y.size)
    median[order] = median_filter(y[order], window, mode="wrap")
    return median


def _scale_of_steps(y: Array, deviations: Array, order: Array) -> Array:
    """The factor from `deviations` to the noise, judged by the differences of neighbours."""
    deviations = deviations[order]
    return robust_scale(np.diff(y[order]) / np.hypot(deviations[1:], deviations[:-1]))


def threshold(n: int, robust: bool, dof: Array | float) -> Array:
    """The size, in robust standard deviations, from which one of n residuals is an outlier.

    Without `robust` it must also do harm. A value z deviations out moves a curve with that `dof`
    by about z sqrt(dof / n) standard errors, and raises the noise variance by the share z^2 / n.
    """
    if robust:
        return np.maximum(ROBUST_THRESHOLD, np.sqrt(2 * np.log(n)) + 0.7)
    # A quartile is as precise as a mean of 0.4 n squares.
    by_chance = max(GROSS_THRESHOLD, -stdtrit(max(0.4 * n, 2), GROSS_FALSE_ALARMS / n / 2))
    return np.maximum(
        by_chance, np.sqrt(n * np.minimum(MIN_CURVE_MOVE**2 / dof, MIN_VARIANCE_RISE))
    )


def outliers(z: Array, robust: bool, dof: float) -> Array:
    """Which of these absolute standardized residuals are outliers.

    Without `robust`, only a few gross ones count, which stand well apart from all the rest. So the
    long tail of skewed noise, such as rain, stays in the mean.
    """
    if robust:
        return z > threshold(z.size, True, dof)
    most = min(int(max(MAX_GROSS_COUNT, MAX_GROSS_SHARE * z.size)), z.size // 4)
    ordered = np.sort(np.partition(z, -most - 1)[-most - 1 :])
    below, largest = ordered[:-1], ordered[1:]
    apart = largest > np.maximum(threshold(z.size, False, dof), GROSS_SEPARATION * below)
    return z >= largest.min(where=apart, initial=np.inf)


def may_have_outliers(residuals: Array, dof: Array) -> Array:
    """A quick screen of many rows. An outlier has pulled the fit, so it shows only in part."""
    n = residuals.shape[1]
    size = np.abs(residuals)
    largest, some = size.max(axis=1), size[:, sample(n, 4096)]
    suspect = largest > SUSPECT_RATIO * some.mean(axis=1)
    if suspect.any():  # only now, since a quartile takes ten times as long as a mean
        least = 0.8 * threshold(n, False, dof[suspect]) * robust_scale(some[suspect])
        suspect[suspect] = largest[suspect] > least
    return suspect


def level_shift_dates(times: Array, weighted_residual: Array) -> Array:
    """The times of the step that correlates most with the residual, and of the best step back.

    These are the extremes of the cumulative sum (CUSUM). A step has at least two samples on either
    side, or it would be an outlier.
    """
    order = np.argsort(times, kind="stable")
    times = times[order][1:-1]
    sums = np.cumsum(weighted_residual[order])[1:-2] * (np.diff(times) > 0)
    step = np.abs(sums).argmax()
    last = np.array([step, np.argmin(sums * sums[step])])
    return (times[last] + times[last + 1]) / 2


def period_starts(time: Array) -> Array:
    """The index of the first sample in each period, for rising times that count periods."""
    return np.flatnonzero(np.diff(np.floor(time + 1e-9), prepend=np.nan))


def disagreement(columns: Array, residual: Array, time: Array) -> Array:
    """How much more each coefficient differs among the periods than the noise explains; at least 1.

    This is the cluster-robust variance (Liang and Zeger, Biometrika 73, 1986) over the model's. If
    a storm in one period has been taken for a feature, it equals that feature's whole z^2.
    The columns and the residual are whitened, and `time` counts the periods.
    """
    starts = period_starts(time)
    scores, information = np.add.reduceat([columns * residual, columns**2], starts, axis=2)
    total = information.sum(axis=1)
    expected = total - np.vecdot(information, information) / total
    return np.maximum(np.vecdot(scores, scores) / (expected + 1e-9 * total), 1)
