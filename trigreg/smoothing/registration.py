"""Each period's or subject's own level, amplitude and timing, against the mean cycle f.

    y = level + amplitude * f(time - shift) + noise

This is the shape-invariant model, and finding the shifts is known as curve registration. f, the
template, is a table over one period, with mean 0 and amplitude 1. Times and shifts are in periods.

An estimate comes as DRAWS values along the last axis: the best fit, and then draws from the
posterior. Unlike a standard error, those allow for a jump in f, and for a group with no rhythm.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import fft
from scipy.special import softmax

from trigreg.model.sampling import Phases, Sampling
from trigreg.numerics import circle
from trigreg.smoothing import batch, regression
from trigreg.smoothing.cosinor import Samples, waves
from trigreg.smoothing.regression import TINY, diagonal, t_quantile
from trigreg.smoothing.settings import Settings
from trigreg_core import Array

POINTS = 2048  # of a period, at which f is tabulated and shifts are tried
ANY_SHIFT = np.arange(-1024, 1024)  # in those points
SMALL_SHIFT = np.arange(-512, 513)  # for half a period, whose place is roughly known
GRID_VARIANCE = 0.17  # that rounding both the times and the shift to those points gives: 2 / 12
DRAWS = 400
TEMPLATE_SETTINGS = Settings(weigh=False, max_degree=64)
MIN_SAMPLES = 4  # in a group
MIN_SEEN_SHARE = 0.25  # the variance of f at a group's samples, over that at all samples
MIN_SPREAD = 0.01  # the same for a shifted f: less would allow absurd amplitudes
USUAL_REACH = 0.8  # of f's extremes: a threshold beyond it is looked for where f passes that
WIDE_GAP = 1 / 8  # of the period: a crossing in a wider gap between samples may lie anywhere in it
FAR_APART = 50  # periods, after which the noise is independent


class Registered(NamedTuple):
    """The template, and the (3, groups, DRAWS) levels, amplitudes and shifts.

    Those are NaN for a group with too few samples.
    """

    template: Array
    draws: Array


def register(
    samples: Samples, curve: Array, groups: Array, count: int, shifts: Array = ANY_SHIFT
) -> Registered:
    """Fit each of `count` groups of one series.

    `groups` numbers each sample's group, in rising order. Shifts blur `curve`, the mean cycle, so
    f is fitted again to the samples in register, and the groups again to that.
    """
    template, (y,) = _as_template(curve), samples.y
    draws, rng = np.full((3, count, DRAWS), np.nan), np.random.default_rng(0)
    f = pd.Series(_at(template, samples.clock))
    seen = f.groupby(groups).transform
    used = (seen("size") >= MIN_SAMPLES) & (seen("var") > MIN_SEEN_SHARE * f.var())
    if not used.any():
        return Registered(template, draws)
    table = np.array([y, samples.clock, samples.variances])[:, used]
    (y, clock, variances), groups = table, groups[used]

    def fit_all(template: Array, noise: float) -> Registered:
        for group, own in f[used].groupby(groups).indices.items():
            draws[:, group] = _posterior(table[:, own], template, shifts, noise, rng)
        return Registered(template, draws)

    level, amplitude, shift = fit_all(template, 1.0).draws[:, groups, 0]
    aligned = clock - shift
    usual = _at(template, aligned)
    residual = y - level - amplitude * usual
    sharper, dof = _mean_cycle(residual + amplitude.mean() * usual, aligned + np.median(shift))
    # f has followed some of the noise, and so has errors of its own (Akaike's prediction error).
    inflation = 1 + 2 * dof / max(y.size - 3 * np.unique(groups).size - dof, dof + 1)
    noise = inflation * _noise(residual, clock, variances, groups, samples.white)
    return fit_all(_as_template(sharper), noise)


def _posterior(
    samples: Array, template: Array, shifts: Array, noise: float, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    """The level, amplitude and shift of one group, whose `samples` are y, time and variance.

    At a given shift, the level and the amplitude are a linear regression of y on f. It needs the
    weighted means of f, f^2 and f y. Those are circular correlations, so one FFT gives them for all
    shifts. A shift is drawn by its likelihood, and then the other two from their normal posterior.
    """
    y, time, variances = samples
    mean, total = np.average(y, weights=1 / variances, returned=True)
    weights, cell = 1 / variances / total, np.rint(time * POINTS).astype(int) % POINTS
    binned = [np.bincount(cell, one, POINTS) for one in (weights, weights, weights * (y - mean))]
    spectra = fft.rfft(binned) * fft.rfft([template, template**2, template]).conj()
    centre, square, product = fft.irfft(spectra)[:, shifts]
    spread = np.maximum(square - centre**2, MIN_SPREAD * template.var())
    amplitude = np.maximum(product, 0) / spread

    variance = noise / total  # of the mean
    log_likelihood = amplitude * product / variance / 2
    drawn = rng.choice(shifts.size, DRAWS, p=softmax(log_likelihood))
    errors = rng.normal(0, np.sqrt([[variance], [variance], [GRID_VARIANCE]]), (3, DRAWS))
    drawn[0], errors[:, 0] = log_likelihood.argmax(), 0
    of_mean, of_amplitude, of_grid = errors
    amplitude = amplitude[drawn] + of_amplitude / np.sqrt(spread[drawn])
    level = mean + of_mean - amplitude * centre[drawn]
    return level, amplitude, (shifts[drawn] + of_grid) / POINTS


def _noise(residual: Array, clock: Array, variances: Array, groups: Array, white: bool) -> float:
    """The variance of a white noise that would disturb the fits as much as the real noise does.

    Autocorrelation makes it larger than that of one sample. It comes from a regression on a level,
    a cosine and a sine, which stand in for each group's three parameters, and is that of the one
    that suffers most.
    """
    models = regression.ONLY_WHITE if white else regression.noise_models(clock, 0.5)
    columns, apart = waves(clock, 1), clock + groups * (np.ptp(clock) + FAR_APART)
    found = regression.generalized(columns, residual[None], apart, variances, models, groups)
    precision = diagonal(np.linalg.inv(found.covariance)).sum(axis=(0, 1))
    # The draws are normal, so they are widened to the 95 % limits of Student's t.
    widening = t_quantile(np.median(found.dof)) / 1.96
    return widening**2 * np.max(columns**2 @ (1 / variances) / precision)


def crossings(
    samples: Samples, whole: Registered, threshold: Callable[..., Array], start: float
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

    Returns
    -------
    rise, fall : (m, DRAWS) array
        NaN where the fit does not cross within the record.
    """
    fits = pd.DataFrame(whole.draws[..., 0].T, columns=["level", "amplitude", "later"])
    usual, template, clock = fits.median().fillna(0), whole.template, samples.clock
    height = (threshold(clock.mean()) - usual.level) / (usual.amplitude + TINY)
    height = np.clip(height, *USUAL_REACH * np.quantile(template, [0, 1]))
    phases = [_crossing(template, height, direction) for direction in (1, -1)]
    # The two crossings of each period, and of one more at each end, follow any drift of the rhythm.
    drift = np.pad(fits.later.rolling(3, 1, center=True).median().fillna(0), 1, "edge")
    periods = start + np.arange(-1, drift.size - 1) + drift
    expected = np.add.outer(np.subtract(phases, start) % 1, periods)
    order = np.argsort(expected, axis=None)
    centres, drift = expected.take(order), drift.take(order, mode="wrap")
    groups = np.searchsorted(np.convolve(centres, [0.5, 0.5], "valid"), clock)
    steady = replace(samples, clock=clock - drift[groups])
    template, draws = register(steady, template, groups, centres.size, SMALL_SHIFT)

    results = []
    for direction, own in zip((1, -1), np.searchsorted(centres, expected[:, 1:-1]), strict=True):
        (level, amplitude, shift), centre = draws[:, own], centres[own, None]
        height = (threshold(centre) - level) / (np.abs(amplitude) + TINY)
        phase = drift[own, None] + shift + _crossing(template, height, direction)
        times = centre + circle.nearest(phase - centre, 1)
        following = np.searchsorted(clock, times[:, 0])
        before, after = clock.take([following - 1, following], mode="clip")
        anywhere = np.linspace(before, after, DRAWS, axis=1)
        gap = np.ptp(anywhere, axis=1, keepdims=True)  # 0 beyond the record
        times[:, 1:] = np.where(gap > WIDE_GAP, anywhere, times)[:, 1:]
        crosses = (template.min() < height) & (height < template.max()) & (gap > 0)
        results.append(np.where(crosses[:, :1], times, np.nan))
    return results


def _crossing(curve: Array, height: Array, direction: int) -> Array:
    """The phase where a curve first reaches a height, on (1) or back (-1) from its trough."""
    index = curve.argmin() + direction * np.arange(POINTS)
    return np.interp(height, np.maximum.accumulate(curve.take(index, mode="wrap")), index) / POINTS


def _at(template: Array, time: Array) -> Array:
    return circle.around(template, circle.angle(time))


def _as_template(curve: Array) -> Array:
    """Rhythms that are out of step may have a flat mean, and then a cosine stands in for it."""
    curve = curve if np.ptp(curve) else np.cos(circle.grid(POINTS))
    return 2 * (curve - curve.mean()) / np.ptp(curve)


def _mean_cycle(y: Array, time: Array) -> tuple[Array, float]:
    """By the usual estimator, with its degrees of freedom; flat if the samples are too few."""
    sampling = Sampling((Phases(time.size, time),))
    for estimate in batch.fit(y[None], None, sampling, TEMPLATE_SETTINGS).estimates:
        return estimate.cycles[0].mean.on_grid(POINTS)[0], estimate.dof.item()
    return np.zeros(POINTS), 0
