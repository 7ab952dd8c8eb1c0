"""Where the periodogram departs from the table's spectrum, as at a second cycle or a resonance."""

import numpy as np
from scipy.special import expit

from trigreg.model.periodogram import LINE_HEIGHT, Periodogram
from trigreg_core import Array

DEPARTURE = 4.0  # the log likelihood ratio at which two stretches of the periodogram differ
MAX_LINES = 16


def leak(data: Periodogram, ratio: Array, harmonics: Array) -> Array:
    """What lines, whose energy is `ratio` times the table's, put at these cycles a record.

    A line that falls on one of the periodogram's frequencies shows at none of the others. But
    harmonics lie between those, unless the record has a whole number of periods.
    """
    lines, power = (data.energy * (ratio > LINE_HEIGHT))[:, data.modes :], []
    for row in lines:
        places = np.flatnonzero(row)
        places = places[np.argsort(row[places])[-MAX_LINES:]]
        power.append(
            np.sinc(harmonics[:, None] - data.cycles[data.modes + places]) ** 2 @ row[places]
        )
    return np.array(power)


def departures(ratio: Array, count: Array, centres: Array) -> tuple[Array, Array, Array]:
    """Around each centre: the mean ratio, its freedom, and the chance that it is not 1.

    The window doubles for as long as the ring that it gains agrees with it (Lepski's rule).
    """
    size = ratio.shape[1]
    running = np.zeros((2, len(ratio), size + 1))
    np.cumsum(ratio * count, axis=1, out=running[0, :, 1:])
    np.cumsum(count, axis=1, out=running[1, :, 1:])

    def window(half: int) -> tuple[Array, Array]:
        low, high = np.maximum(centres - half, 0), np.minimum(centres + half, size)
        total, n = running.take(high, axis=2) - running.take(low, axis=2)
        return total, n

    def log_likelihood(total: Array, n: Array) -> Array:
        return -n / 2 * np.log(np.maximum(total, 1e-12) / np.maximum(n, 1e-12))

    total, n = window(1)
    growing, inner = np.ones(total.shape, dtype=bool), log_likelihood(total, n)
    for half in 2 ** np.arange(1, size.bit_length() + 1):
        wider, m = window(half)
        apart = inner + log_likelihood(wider - total, m - n)
        inner = log_likelihood(wider, m)
        growing &= apart - inner < DEPARTURE
        total, n = np.where(growing, wider, total), np.where(growing, m, n)
    n = np.maximum(n, 1e-12)
    mean, windows = np.maximum(total, 1e-12) / n, np.clip(running[1, :, -1:] / n, 1, centres.size)
    evidence = n / 2 * (mean - 1 - np.log(mean)) - DEPARTURE - np.log(windows)
    return mean, n, expit(2 * evidence)
