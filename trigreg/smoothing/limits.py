"""Limits for the curve, and for a new sample."""

import numpy as np
from scipy import fft
from scipy.special import ndtri, stdtrit

from trigreg.model import scatter
from trigreg.model.sampling import Sampling
from trigreg.numerics import circle
from trigreg.smoothing.state import Model
from trigreg_core import Array

LEAST_FREEDOM = 4  # for Student's t, whose tails are absurd below that
SKEWED = 3.0  # standard errors of the residuals' skewness
IN_THE_TAILS = 5  # residuals that must lie beyond limits, for those to be read from them


def half_width(model: Model, turns: Array, level: float, with_level: bool = True) -> Array:
    """Of the band: Student's t times the curve's posterior standard deviation."""
    variance = curve_variance(model, turns, with_level)
    return student(model.freedom, level)[:, None] * np.sqrt(variance)


def curve_variance(model: Model, turns: Array, with_level: bool = True) -> Array:
    """Where the noise varies over the period more than the weights say, this follows it."""
    variance = model.cycle.variance(turns, with_level)
    for row, noise in model.scatter_by_phase().items():
        # The curve is a running mean of the samples, so its variance is one of theirs.
        kernel = fft.irfft(np.append(1, 1 - model.cycle.removed[row]), noise.size) ** 2
        seen = fft.irfft(fft.rfft(noise) * fft.rfft(kernel / kernel.sum()))
        variance[row] *= circle.around(np.maximum(seen, noise.min()), circle.angle(turns))
    return variance


def drift(model: Model, turns: Array | None) -> Array:
    """The trend; `turns` is None for the input x. Other x do not say which repeat is meant."""
    if turns is None:
        return model.drift_everywhere() + 0 * model.weights.everywhere.turns
    if model.trend is None or model.trend.schedule.along_repeats:
        return np.outer(np.zeros(len(model.y)), turns)
    return model.trend.at(turns)


def drift_variance(model: Model, turns: Array | None) -> Array:
    everywhere, trend = model.weights.everywhere, model.trend
    at = everywhere.turns if turns is None else turns
    first, last = np.nanmin(everywhere.turns), np.nanmax(everywhere.turns)
    # Beyond the record, allow for a drift too small to have shown: one noise level a record.
    beyond = np.maximum(np.maximum(first - at, at - last), 0) / max(last - first, 1)
    unseen = np.outer(model.sigma, beyond) ** 2
    if trend is None:
        return unseen
    if trend.schedule.along_repeats and turns is not None:
        return unseen + trend.drift.var(axis=1, keepdims=True)
    times = everywhere.times(trend.schedule.along_repeats) if turns is None else turns
    return unseen + trend.variance(times)


def of_all_cycles(model: Model, times: list[Array]) -> tuple[Array, Array]:
    """The variance of all that repeats, and its degrees of freedom by Satterthwaite's rule."""
    views = [model.of_period(period) for period in range(len(times))]
    each = [
        curve_variance(view, turns, with_level=view is views[-1])
        for view, turns in zip(views, times, strict=True)
    ]
    total = sum(each) + sum(part.variance(times) for part in model.joint)
    sizes = np.array([np.nansum(variance, axis=1) for variance in each]) + 1e-300
    shares, freedom = sizes / sizes.sum(axis=0), np.fmax([view.freedom for view in views], 1)
    return np.asarray(total), 1 / np.sum(shares**2 / freedom, axis=0)


def other_sides(model: Model, times: list[Array]) -> Array:
    """By series: what limits add below, and above, where a jump may have come or not."""
    pairs = zip(model.cycles, times, strict=True)
    return np.sum([cycle.other_side(turns) for cycle, turns in pairs], axis=0)


def for_new_samples(model: Model, times: list[Array] | None, level: float) -> Array:
    """By series and place: how far below and above the prediction the limits lie."""
    at = model.weights.everywhere.all_turns if times is None else times
    doubt = of_all_cycles(model, at)[0] + drift_variance(model, times[-1] if times else None)
    doubt += sum(part.variance(at) for part in model.changes)
    reach, mean_variance = np.empty((*doubt.shape, 2)), model.mean_variance
    angles = [circle.angle(turns) for turns in at]
    for row in range(len(doubt)):
        used, residual, sampling = model.alone(row)
        if model.settings.turn:
            fitted = model.y[row, used] - residual
            residual = circle.nearest(model.observed[row, used] - fitted, model.settings.turn)
        own, there, freedom = _loudness(residual, sampling, angles, model.rho[row])
        variance, weights = mean_variance[row] * there, sampling.all_weights
        if model.weights.errors_differ and times is None:  # each came with an error of its own
            variance[used], own = model.sigma[row] ** 2 / weights, 1 / weights
        counted = scatter.independent_share(model.rho[row]) * model.spare[row] / residual.size
        t = student(freedom * counted, level)[:, None]
        sides = _sides(residual / np.sqrt(own), sampling.periods[0].theta, angles[0], level)
        reach[row] = t * np.sqrt(doubt[row, :, None] + variance[:, None] * sides**2)
    return reach + other_sides(model, at).mT


def _loudness(
    residual: Array, sampling: Sampling, angles: list[Array], rho: Array
) -> tuple[Array, Array, Array]:
    """The noise's variance over its mean, at the samples and at those angles; and its freedom.

    It is a product, with a factor for each period over which the noise varies.
    """
    own, there = np.ones(residual.size), 1 + 0 * angles[0]
    freedom = there * residual.size
    for one, theta in zip(sampling.periods, angles, strict=True):
        evened = residual / np.sqrt(own)
        if scatter.varies(evened[None], one.theta, rho)[0]:
            shape = scatter.with_misfit(evened, one.theta)
            own = own * circle.around(shape.variance, one.theta)
            there = there * circle.around(shape.variance, theta)
            freedom = np.minimum(freedom, circle.around(shape.freedom, theta))
    return own, there, freedom


def student(freedom: Array, level: float) -> Array:
    """The quantile is slow and varies little, so it is found for few values of `freedom`."""
    rounded = np.exp(np.round(np.log(np.fmax(freedom, LEAST_FREEDOM)), 3))
    distinct, place = np.unique(rounded, return_inverse=True)
    return stdtrit(distinct, (1 + level) / 2)[place]


def _sides(z: Array, theta: Array, at: Array, level: float) -> Array:
    """How far residuals reach down and up, over what normal ones would: 1 unless they are skewed.

    They are read from the residuals at nearby phases, since the skew may differ over the period.
    """
    z = z / max(np.sqrt(np.mean(z**2)), 1e-300)
    if abs(np.mean((z - z.mean()) ** 3)) < SKEWED * np.sqrt(6 / z.size):
        return np.ones((at.size, 2))
    level = np.clip(1 - IN_THE_TAILS / z.size, 0.5, max(level, 0.5))
    count = int(np.clip(z.size * (1 - level) / IN_THE_TAILS, 1, 2 * scatter.SECTORS))
    sectors = np.array_split(np.argsort(theta, kind="stable"), count)
    tails, middles = [(1 - level) / 2, (1 + level) / 2], [theta[own].mean() for own in sectors]
    ends = np.array([np.quantile(z[own], tails, method="weibull") for own in sectors])
    reach = np.maximum(ends * [-1, 1], 0) / ndtri(tails[1])
    return np.column_stack([np.interp(at, middles, side, period=2 * np.pi) for side in reach.T])
