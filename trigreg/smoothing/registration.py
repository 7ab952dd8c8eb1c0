"""Each period's or subject's own level, amplitude and timing, against the mean cycle f.

    y = level + amplitude * f(time - shift) + noise

This is the shape-invariant model, and finding the shifts is known as curve registration. f, the
template, is a table over one period, with mean 0 and amplitude 1. Times and shifts are in periods.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from trigreg.model.sampling import Phases, Sampling
from trigreg.numerics import circle
from trigreg.smoothing import batch, regression
from trigreg.smoothing.cosinor import Samples, cuts_between
from trigreg.smoothing.regression import TINY
from trigreg.smoothing.settings import Settings
from trigreg_core import Array

TABLE_POINTS = 2048  # of a period, at which f is tabulated
TEMPLATE_SETTINGS = Settings(weigh=False, max_degree=64)
SHIFTS, FINER_SHIFTS, REFINEMENTS = 49, 13, 3  # that are tried: at first, and round the best
MIN_SAMPLES = 4  # in a group
MIN_SEEN_SHARE = 0.25  # the variance of f at a group's samples, over that at all samples
USUAL_REACH = 0.8  # of f's extremes: a threshold beyond it is looked for where f passes that
MAX_SECANT = 1 / 16  # of the period
WIDE_GAP_STEPS = 3  # a crossing in a wider gap between samples may lie anywhere in it
FAR_APART = 50  # periods, after which the noise is independent


class Registered(NamedTuple):
    """The fits of m groups. Parameters are in the order level, amplitude, shift.

    Attributes
    ----------
    template : (TABLE_POINTS,) array
    best : (3, m) array
        NaN for a group with too few samples.
    errors : (3, 3, m) array
        Three independent errors of the parameters, each of the size of a confidence limit.
    rivals : (3, k, m) array
        The fits at other shifts that the data do not rule out, and otherwise the best.
    """

    template: Array
    best: Array
    errors: Array
    rivals: Array

    def interval(self, quantity: Callable[[Array], Array]) -> Array:
        """A function of the parameters, with its lower and upper limits, as a (3, m) array.

        The limits are those of the delta method, widened to hold the rivals. Those matter where
        the samples have a gap, where f has a jump, and where a group has no rhythm.
        """
        estimate, rivals = quantity(self.best), quantity(self.rivals)
        changes = [quantity(self.best + one) - quantity(self.best - one) for one in self.errors]
        reach = np.linalg.norm(changes, axis=0) / 2
        lower = np.minimum(estimate - reach, rivals.min(axis=0))
        return np.array([estimate, lower, np.maximum(estimate + reach, rivals.max(axis=0))])


def crossings(
    samples: Samples,
    whole: Registered,
    threshold: Callable[..., Array],
    start: float,
    level: float,
) -> list[Array]:
    """When y rises through a threshold in each of m periods, and when it falls.

    The rise is the first after the trough, and the fall is the last before it. A spring may be
    early and its autumn late, so each is registered alone, on the samples that are nearer to it
    than to the other.

    Parameters
    ----------
    samples : Samples
        One series, in order of the clock.
    whole : Registered
        The fits of whole periods, which say roughly where to look.
    threshold : callable
        The threshold at given times. It slopes if a trend was taken out of y.
    start : float
        When the first period begins.
    level : float

    Returns
    -------
    rise, fall : (3, m) array
        The times and their limits; NaN where the fit does not cross within the record.
    """
    fits = pd.DataFrame(whole.best.T, columns=["level", "amplitude", "shift"])
    usual, template = fits.median().fillna(0), whole.template
    height = (threshold(start + len(fits) / 2) - usual.level) / (usual.amplitude + TINY)
    height = np.clip(height, *USUAL_REACH * np.array([template.min(), template.max()]))
    phases = np.array([[_crossing(template, height, direction)] for direction in (1, -1)])
    # The two crossings of each period, and of one more at each end, follow any drift of the rhythm.
    drift = np.pad(fits["shift"].rolling(3, 1, center=True).median().fillna(0), 1, "edge")
    expected = np.ravel(start + (phases - start) % 1 + np.arange(-1, drift.size - 1) + drift)
    order = np.argsort(expected)
    centres, drift = expected[order], np.tile(drift, 2)[order]
    groups = np.searchsorted((centres[1:] + centres[:-1]) / 2, samples.clock)
    steady = replace(samples, clock=samples.clock - drift[groups])
    found = register(steady, template, groups, centres.size, level, reach=0.25)

    def own_height(parameters: Array) -> Array:
        own_level, amplitude, _ = parameters
        return (threshold(centres) - own_level) / (np.abs(amplitude) + TINY)

    def phase(parameters: Array, direction: int) -> Array:
        return drift + parameters[2] + _crossing(found.template, own_height(parameters), direction)

    height = own_height(found.best)
    crosses = (found.template.min() < height) & (height < found.template.max())
    ends = np.concatenate([[-np.inf], np.unique(samples.clock), [np.inf]])
    results, wide = [], max(WIDE_GAP_STEPS * np.median(np.diff(ends)), MAX_SECANT)
    for direction, own in zip((1, -1), np.argsort(order).reshape(2, -1)[:, 1:-1], strict=True):
        times = found.interval(partial(phase, direction=direction))
        times += np.round(centres - times[0])
        after = np.searchsorted(ends, times[0]).clip(max=ends.size - 1)
        neighbours = ends[[after - 1, after]]
        gap = np.ptp(neighbours, axis=0)
        times[1:] = np.where(gap > wide, neighbours, times[1:])  # only the template speaks there
        results.append(np.where(crosses & np.isfinite(gap), times, np.nan)[:, own])
    return results


def _crossing(curve: Array, height: Array, direction: int) -> Array:
    """The phase where a curve first reaches a height, on (1) or back (-1) from its trough."""
    index = curve.argmin() + direction * np.arange(TABLE_POINTS)
    return (
        np.interp(height, np.maximum.accumulate(curve.take(index, mode="wrap")), index)
        / TABLE_POINTS
    )


def register(
    samples: Samples, curve: Array, groups: Array, count: int, level: float, reach: float = 0.5
) -> Registered:
    """Fit each of `count` groups of one series by least squares, with shifts of up to `reach`.

    `groups` numbers each sample's group, in rising order. Shifts blur `curve`, the mean cycle, so
    f is fitted again to the samples in register, and the groups again to that.
    """
    (y,), time, weights = samples.y, samples.clock, 1 / samples.variances
    search = partial(_search, y, time, weights, groups, count, reach)
    template = _as_template(curve)
    best, _, _ = search(template)
    used = np.isfinite(best[0, groups])
    if not used.any():
        return Registered(template, best, np.array([best] * 3), best[:, None])
    own_level, amplitude, shift = best[:, groups[used]]
    aligned = time[used] - shift
    in_register = y[used] - own_level - (amplitude - amplitude.mean()) * _at(template, aligned)
    template = _as_template(_mean_cycle(in_register, aligned + np.median(shift)))
    best, tried, squares = search(template, np.isfinite(best[0]))

    own_level, amplitude, shift = best[:, groups[used]]
    clock, groups, seen = time[used], groups[used], np.isfinite(best[0])
    # The slope is a secant over the step between samples, which is all that they can resolve.
    step = min(np.median(np.diff(np.unique(clock))), MAX_SECANT)
    before, at, after = _at(template, clock - shift + step * np.array([[-0.5], [0], [0.5]]))
    columns = np.array([np.ones(at.size), at, (before - after) / step])
    residual = y[used] - own_level - amplitude * at
    models = regression.ONLY_WHITE if samples.white else regression.noise_models(clock, 0.5)
    apart = clock + groups * (np.ptp(clock) + FAR_APART)
    distance, covariance, dof, _ = regression.generalized(
        columns, residual[None], apart, samples.variances[used], models, cuts_between(groups)
    )
    # In autocorrelated noise, least squares has the error of the generalized estimate plus the
    # distance between the two, which is independent of it.
    covariance = covariance[:, 0] + distance.mT @ distance
    t = stdtrit(np.median(dof), (1 + level) / 2)
    errors = np.full((3, 3, count), np.nan)
    errors[..., seen] = np.linalg.cholesky(covariance).T * t
    errors[:, 2] /= np.maximum(best[1], TINY)  # the third column's coefficient is amplitude * shift
    variance = weights[used] @ residual**2 / (at.size - 3 * seen.sum())
    plausible = squares <= squares.min(axis=0) + t**2 * variance
    return Registered(template, best, errors, np.where(plausible, tried, best[:, None]))


def _at(template: Array, time: Array) -> Array:
    return circle.around(template, circle.angle(time))


def _as_template(curve: Array) -> Array:
    """Rhythms that are out of step may have a flat mean, and then a cosine stands in for it."""
    curve = curve if np.ptp(curve) else np.cos(circle.grid(TABLE_POINTS))
    return 2 * (curve - curve.mean()) / np.ptp(curve)


def _mean_cycle(y: Array, time: Array) -> Array:
    """By the usual estimator; flat if the samples are too few for it."""
    sampling = Sampling((Phases(time.size, time),))
    for estimate in batch.fit(y[None], None, sampling, TEMPLATE_SETTINGS).estimates:
        return estimate.cycles[0].mean.on_grid(TABLE_POINTS)[0]
    return np.zeros(TABLE_POINTS)


def _search(
    y: Array,
    time: Array,
    weights: Array,
    groups: Array,
    count: int,
    reach: float,
    template: Array,
    enough: Array | None = None,
) -> tuple[Array, Array, Array]:
    """The best parameters of each group; all k fits that were tried; and their sums of squares.

    At a given shift, the level and the amplitude are a linear regression. The shifts come from a
    grid that closes in on the best, since f may have jumps and the sum of squares several minima.
    `enough` says which groups have enough samples, if that is known.
    """
    total = np.bincount(groups, weights, count) + TINY

    def mean(values: Array) -> Array:
        return np.bincount(groups, weights * values, count) / total

    def fit(shift: Array) -> list[Array]:
        f = _at(template, time - shift[groups])
        centre = mean(f)
        spread, product = mean(f * f) - centre**2, mean(f * centred)
        amplitude = np.maximum(product, 0) / np.maximum(spread, MIN_SEEN_SHARE * least_spread)
        squares = total * amplitude * (amplitude * spread - 2 * product)  # less a constant
        return [level - amplitude * centre, amplitude, shift, squares, spread]

    level = mean(y)
    centred = y - level[groups]
    least_spread = MIN_SEEN_SHARE * _at(template, time).var() + TINY
    fits, best, offsets = [], np.zeros((5, count)), reach * np.linspace(-1, 1, SHIFTS)
    for _ in range(1 + REFINEMENTS):
        fits += [fit(best[2] + offset) for offset in offsets]
        tried = np.stack(fits, axis=1)
        best = tried[:, tried[3].argmin(axis=0), np.arange(count)]
        offsets = np.linspace(-1, 1, FINER_SHIFTS) * (offsets[1] - offsets[0])
    if enough is None:
        enough = np.bincount(groups, minlength=count) >= MIN_SAMPLES
        enough &= tried[4, SHIFTS // 2] > least_spread
    return np.where(enough, best[:3], np.nan), tried[:3], tried[3]
