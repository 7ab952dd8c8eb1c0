"""Limits for a new sample."""

import numpy as np
from scipy.special import ndtri

from trigreg.smoothing.estimate import Estimate, Times
from trigreg.smoothing.peaks import student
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
    beyond = np.maximum(np.maximum(own.min() - at, at - own.max()), 0) / max(np.ptp(own), 1)
    variance = estimate.prediction_variance(times) + np.outer(estimate.sigma, beyond) ** 2
    noise = estimate.noise_variance(times)[:, None] * _tails(z, level)[..., None] ** 2
    t = student(np.max([cycle.residual_dof for cycle in estimate.cycles], axis=0), level)
    jumps = sum(
        cycle.across_jumps(time) for cycle, time in zip(estimate.cycles, times.periods, strict=True)
    )
    return t[:, None, None] * np.sqrt(variance[:, None] + noise) + np.swapaxes(jumps, 0, 1)


def _tails(z: Array, level: float) -> Array:
    """How far each row reaches down and up, over what normal values do; 1 unless it is skewed."""
    n = np.isfinite(z).sum(axis=1, keepdims=True)
    z = z / np.sqrt(np.nansum(z**2, axis=1, keepdims=True) / n + 1e-300)
    tails = np.ones((len(z), 2))
    for row in np.flatnonzero(
        np.abs(np.nansum(z**3, axis=1)) > MIN_SKEWNESS_Z * np.sqrt(6 * n[:, 0])
    ):
        tail = max(1 - level, MIN_TAIL_SAMPLES / n[row, 0]) / 2
        if tail < 0.25:
            ends = np.nanquantile(z[row], [tail, 1 - tail], method="weibull")
            tails[row] = np.maximum(ends * [-1, 1], 0) / -ndtri(tail)
    return tails
