"""How far single samples scatter: against the stated errors, and over the period."""

import numpy as np
from scipy import fft

from trigreg_core import Array

TOO_SMALL = 1.2  # a stated sigma is doubted if the scatter is above this multiple of it,
TOO_LARGE = 1 / 3  # or below this one,
SIGNIFICANT = 3.0  # and its logarithm is off by this many times 1 / sqrt(freedom)
COMMON_EVIDENCE = 2.0  # log likelihood ratio for scatter that the error bars leave out
MAX_OWN_SHARE = 0.9  # of a sample in its own fitted value, when that is divided out

PHASE_BINS = 256
KERNEL_WIDTHS = np.geomspace(0.25, 0.008, 9)  # as shares of the period
UNEQUAL_EVIDENCE = 3.0  # log likelihood ratio for noise that varies over the period


def understated(ratio: Array, freedom: Array) -> Array:
    """Whether scatter of `ratio` times the stated level is clearly too much for it."""
    return ratio > np.maximum(TOO_SMALL, np.exp(SIGNIFICANT / np.sqrt(freedom)))


def overstated(ratio: Array, freedom: Array) -> Array:
    """Whether it is far too little."""
    return ratio < np.minimum(TOO_LARGE, np.exp(-2 * SIGNIFICANT / np.sqrt(freedom)))


def common_scatter(
    residual: Array, doubt: Array, unit: float, stated: Array, weights: Array
) -> tuple[float, float] | None:
    """The likeliest variances a / stated + b for the leave-one-out residuals; None if b = 0.

    Without b, the curve would chase the samples with the smallest error bars. The fit so far
    has these `weights`, noise variance `unit` and variance `doubt` at the samples.
    """
    own_share = np.minimum(doubt * weights / unit, MAX_OWN_SHARE)
    left_out = residual / (1 - own_share)
    a = unit * np.geomspace(0.02, 2, 21)[:, None, None]
    b = unit * np.append(0, np.geomspace(0.01, 10, 20))[None, :, None]
    variance = a / stated + b + doubt / (1 - own_share)
    score = -(np.log(variance) + left_out**2 / variance).sum(axis=2) / 2
    if score.max() < score[:, 0].max() + COMMON_EVIDENCE:
        return None
    i, j = np.unravel_index(score.argmax(), score.shape)
    return a.item(i), b.item(j)


def over_the_period(residual: Array, theta: Array, independent: float) -> tuple[Array, Array]:
    """The noise's variance over its mean, and the samples behind that, on an even grid.

    It is a running mean of the squares, as wide as best predicts each square from the others.
    `independent` is the share of the residuals that counts as independent.
    """
    squares = residual**2 / max(np.mean(residual**2), 1e-300) + 1e-12
    place = np.rint(theta * PHASE_BINS / (2 * np.pi)).astype(int) % PHASE_BINS
    sums = fft.rfft([np.bincount(place, squares, PHASE_BINS), np.bincount(place, None, PHASE_BINS)])
    angle = 2 * np.pi * np.arange(PHASE_BINS) / PHASE_BINS

    def log_likelihood(variance: Array) -> float:
        return -independent * float(np.sum(np.log(variance) + squares / variance)) / 2

    best = log_likelihood((squares.sum() - squares + 1) / squares.size) + UNEQUAL_EVIDENCE
    found = np.ones(PHASE_BINS), np.full(PHASE_BINS, float(squares.size))
    for width in KERNEL_WIDTHS:
        kernel = np.exp((np.cos(angle) - 1) / (2 * np.pi * width) ** 2)
        # A tenth of a sample of the mean variance stands in where there are no others.
        total, count = np.maximum(fft.irfft(sums * fft.rfft(kernel)), 0) + 0.1
        score = log_likelihood(np.maximum(total[place] - squares, 0.1) / (count[place] - 1))
        if score > best:
            best, found = score, (total / count, np.sqrt(2) * count)
    return found
