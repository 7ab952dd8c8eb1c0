"""Limits for a new sample."""

import numpy as np
from scipy.special import ndtri

from trigreg.smoothing.curves import band_reach
from trigreg.smoothing.estimate import Estimate, Times
from trigreg_core import Array

MIN_SKEWNESS_Z = 3.0  # in standard errors, for the limits to follow it
MIN_TAIL_SAMPLES = 5  # residuals that must lie beyond limits, for those to be read from them


def reach(estimate: Estimate, times: Times, z: Array, level: float) -> Array:
    """How far below and above the prediction the limits lie, as a (series, 2, n) array.

    `z` holds the standardized residuals, with NaN where there is none.
    """
    # Beyond the record, allow for a drift too small to have shown: one noise level per record.
    own = estimate.sampling.longest.time
    at = times.longest
    beyond = np.abs(at - np.clip(at, own.min(), own.max())) / max(np.ptp(own), 1)
    variance = estimate.prediction_variance(times) + np.outer(estimate.sigma, beyond) ** 2
    noise = estimate.noise_variance(times) * _tails(z, level).T[..., None] ** 2
    cycles = list(zip(estimate.cycles, times.periods, strict=True))
    return band_reach(cycles, variance + noise, level).swapaxes(0, 1)


def _tails(z: Array, level: float) -> Array:
    """How far each row reaches down and up, over what normal values do; 1 unless it is skewed."""
    n = np.isfinite(z).sum(axis=1)
    rms = np.sqrt(np.nanmean(z**2, axis=1))
    tail = np.maximum(1 - level, MIN_TAIL_SAMPLES / n) / 2
    skewed = np.abs(np.nansum(z**3, axis=1)) > MIN_SKEWNESS_Z * np.sqrt(6 * n) * rms**3
    tails = np.ones((n.size, 2))
    for row in np.flatnonzero(skewed & (tail < 0.25)):
        levels = tail[row], 1 - tail[row]
        ends = np.nanquantile(z[row], levels, method="weibull")
        tails[row] = np.maximum(ends / (rms[row] * ndtri(levels)), 0)
    return tails
