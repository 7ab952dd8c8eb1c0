"""Whether the detail of a single period looks like slow noise.

Nothing can prove it. But weather and its like raise every low frequency, fade gently towards the
high ones, and are busy all round the period. Signals mostly fail one of the three: they have
lines, their spectrum ends in a cliff, or their detail sits in a few places.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.special import logsumexp

from trigreg.model import periodogram
from trigreg.model.cycle import Cycle
from trigreg.model.explanations import CELL_TRUST
from trigreg.model.periodogram import Periodogram
from trigreg.model.priors import envelope
from trigreg_core import Array

LOW = slice(4, 16)  # harmonics that slow noise raises, above those of any plain cycle
BUSY = 5.6  # the fewest twelfths of the period that such noise fills
KURTOSIS = 5.0  # the most, for its slope; it is 3 for Gaussian noise, and more for jumps


class Proof(NamedTuple):
    """What it takes to call detail noise."""

    raised: float  # the least energy at the LOW harmonics of the curve, over that of white noise
    over_cliff: float  # log evidence for a gentle fall, against a cliff


FOR_A_WARNING, WITH_DATES = Proof(2.0, 0.0), Proof(0.3, -6.0)


def found(y: Array, white: Cycle, proof: Proof) -> Array:
    """For each row, whether a fit that assumes white noise follows what looks like slow noise."""
    slow = _raised(white.spectrum, proof.raised * white.sigma**2 / white.used)
    if slow.any():
        slow[slow] = _busy(white.whole_spectrum[slow])
    if slow.any():
        filled = np.where(np.isnan(y[slow]), white.values[slow], y[slow])
        flat = Cycle.flat(np.zeros(len(filled)), white.sampling)
        data = periodogram.measure(filled, flat, white.sampling.in_time)[0].pooled()
        slow[slow] = _evidence(data, s=1) - _evidence(data, s=6) > proof.over_cliff
    return slow


def traced(cycle: Cycle) -> Array:
    """For each row, whether a curve that was fitted beside coloured noise has such detail too."""
    kept = 1 - np.pad(cycle.removed, ((0, 0), (1, LOW.stop)), constant_values=1)[:, LOW]
    slow = np.median(kept, axis=1) > 0.5
    if slow.any():
        slow[slow] = _busy(cycle.whole_spectrum[slow])
    return slow


def _raised(spectrum: Array, least: Array) -> Array:
    """Odd and even harmonics are judged apart, since a symmetric wave has only the one kind."""
    if spectrum.shape[1] < LOW.stop:
        return np.zeros(len(spectrum), dtype=bool)
    pairs = np.sort((np.abs(spectrum[:, LOW]) ** 2 / 4).reshape(len(spectrum), -1, 2), axis=1)
    return pairs[:, pairs.shape[1] // 2].min(axis=1) > least


def _busy(spectrum: Array) -> Array:
    detail = spectrum / np.abs(spectrum[:, LOW]).max(axis=1, keepdims=True)
    detail[:, : LOW.start] = 0
    points = 12 * fft.next_fast_len(spectrum.shape[1] // 4 + 1, real=True)
    sectors = (fft.irfft(detail, points) ** 2).reshape(len(detail), 12, -1).sum(axis=2)
    filled = sectors.sum(axis=1) ** 2 / (sectors**2).sum(axis=1)
    slopes = fft.irfft(1j * np.arange(detail.shape[1]) * detail, points) ** 2
    return (filled > BUSY) & (np.mean(slopes**2, axis=1) < KURTOSIS * np.mean(slopes, axis=1) ** 2)


def _evidence(cells: Periodogram, s: float) -> Array:
    """The log of Whittle's likelihood, summed over white noise plus envelopes of that order."""
    u, count = cells.frequency, np.minimum(cells.freedom, CELL_TRUST)
    heights, corners = np.geomspace(1, 1e7, 30)[:, None, None], np.geomspace(1, u[-1], 40)[:, None]
    shapes = (1 + heights * envelope(u, corners, s)).reshape(-1, u.size).T
    squares = (cells.energy * count) @ (1 / shapes)
    score = count.sum(axis=1, keepdims=True) * np.log(squares) + count @ np.log(shapes)
    return logsumexp(-score / 2, axis=1)
