"""Whether a cycle keeps to elapsed time, as the sun does, or to the local clock, as traffic does.

The first harmonics are fitted by least squares on each clock. The local one must leave less, and
not by chance. For that the elapsed fit is moved with the clock, which changes it by g. If the
cycle keeps to elapsed time, or there is none, the residual e is independent of g, and g.e is noise.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import linalg, sparse

from trigreg.inputs.time_axis import MonthAxis, TimeAxis
from trigreg.inputs.timelines import Dates, LocalDates
from trigreg_core import Array

CLEARLY = 3.0  # standard errors that g.e must reach
NEAR_A_CHANGE = 14  # days
HARMONICS = 6  # of each period
SAMPLES_A_TERM = 12  # at least, for each harmonic and for each straight piece of the trend
MOST_SAMPLES, MOST_VALUES = 40_000, 2_000_000  # of x and of y that are looked at
_ROUND_OFF = 1e-6  # of the noise, or of y if it has none
_GOLDEN = (1 + 5**0.5) / 2  # pieces of so many periods begin at every phase


def choose(scales: list[TimeAxis], days: Array, y: Array) -> list[tuple[TimeAxis, Array]]:
    """Each axis on the clock that suits y, a row for each series; and the days on that clock."""
    elapsed, origin = [(scale, days) for scale in scales], scales[0].origin
    zoned = isinstance(origin, Dates) and origin.tz is not None
    if not zoned or not any(scale.fits_the_clock for scale in scales):
        return elapsed
    assert isinstance(origin, Dates)
    local = LocalDates(origin.first, origin.tz)
    shift = local.shift(days)
    if not np.nan_to_num(shift).any() or not _wins(scales, days, shift, y):
        return elapsed
    # The sun also rises earlier in summer, but by degrees: the days around a change tell.
    each_day = np.arange(np.nanmax(days) + 1)
    changing = local.shift(each_day - NEAR_A_CHANGE) != local.shift(each_day + NEAR_A_CHANGE)
    near = np.where(changing[np.nan_to_num(days).astype(int)], days, np.nan)
    if _wins(scales, near, shift, y, for_local=False):
        return elapsed
    return [
        (scale, days) if _runs_free(scale) else (replace(scale, origin=local), days + shift)
        for scale in scales
    ]


def _runs_free(scale: TimeAxis) -> bool:
    """Whether it follows no clock and is short enough for an hour to matter, as a tide is."""
    return not (scale.fits_the_clock or scale.is_long or isinstance(scale, MonthAxis))


def _wins(
    scales: list[TimeAxis], days: Array, shift: Array, y: Array, for_local: bool = True
) -> bool:
    """Whether days + shift clearly explains y better than days do; or else the reverse."""
    lengths = sorted(scale.length for scale in scales if scale.fits_the_clock)
    free = [scale.length for scale in scales if _runs_free(scale)]
    gain, score, errors = 0.0, 0.0, np.zeros(days.size)
    for kept, values in _alike(y, days):
        trend = _straight_pieces(days[kept], shift[kept], max(lengths + free))
        clocks = [days[kept], days[kept] + shift[kept]][:: 1 if for_local else -1]
        old, new = (_waves(clock, lengths, days[kept], free) for clock in clocks)
        more_gain, more_score, more_errors = _compare(_tamed(values), old, new, trend)
        gain, score = gain + more_gain, score + more_score
        errors[kept] += more_errors  # before squaring, since series may share their noise
    # Sums over a day allow for coloured noise, but a short record has too few of them.
    daily = np.bincount(np.nan_to_num(days).astype(int), errors)
    variance = np.max([errors @ errors, daily @ daily, _ROUND_OFF])
    return gain > 0 and score > CLEARLY * variance**0.5


def _alike(y: Array, days: Array) -> Iterator[tuple[Array, Array]]:
    """Series that have the same gaps: which samples they have, and a column of values each."""
    samples = np.flatnonzero(~np.isnan(days))
    if samples.size > MOST_SAMPLES:  # at random, since a stride might keep to a few phases
        samples = np.random.default_rng(0).choice(samples, MOST_SAMPLES, replace=False)
    y = y[:: len(y) * samples.size // MOST_VALUES + 1, samples]
    groups: dict[bytes, list[int]] = {}
    for row, missing in enumerate(np.isnan(y)):
        groups.setdefault(missing.tobytes(), []).append(row)
    left = MOST_SAMPLES
    for rows in sorted(groups.values(), key=len, reverse=True):
        known = ~np.isnan(y[rows[0]])
        if left > 0 and known.sum() >= 2 * SAMPLES_A_TERM:
            left -= int(known.sum())
            yield samples[known], y[rows][:, known].T


def _tamed(y: Array) -> Array:
    """Columns of size 1, clipped so that a wild value cannot drown the rest."""
    low, high = np.quantile(y, [0.1, 0.9], axis=0)
    reach = np.where(high > low, high - low, np.inf)
    y = np.clip(y, low - reach, high + reach) - low
    size = np.abs(y).max(axis=0)
    return y / np.where(size > 0, size, 1)


def _waves(clock: Array, lengths: list[float], days: Array, free: list[float]) -> Array:
    """Columns: the first harmonics of `lengths` by the clock, and the `free` periods by `days`."""
    # A week's first harmonics hardly feel an hour, but those that it shares with the day do.
    bases = [1.0] * (lengths[-1] > 1) + lengths
    harmonics = [round(k / length, 9) for k in range(1, HARMONICS + 1) for length in bases]
    frequencies = list(dict.fromkeys(harmonics))[: days.size // SAMPLES_A_TERM]
    turns = np.hstack([np.outer(clock, frequencies), days[:, None] / np.array(free)])
    return np.hstack([np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)])


def _compare(
    y: Array, old: Array, new: Array, trend: sparse.csr_array
) -> tuple[float, float, Array]:
    """How much less the `new` waves leave than the `old`; g.e; and each sample's part in its error.

    Each series counts in units of its own noise.
    """
    y, old, new = (columns - trend @ (trend.T @ columns) for columns in (y, old, new))
    coefficients = _solve(old, y)
    e, left, g = y - old @ coefficients, y - new @ _solve(new, y), new @ coefficients
    g -= old @ _solve(old, g)
    weight = 1 / (np.mean(left**2, axis=0) + _ROUND_OFF**2)
    freedom = max(len(y) - trend.power(2).sum() - old.shape[1], 1)
    errors = (g * left) @ weight * np.sqrt(len(y) / freedom)
    return np.sum((e**2 - left**2) @ weight), np.sum((g * e) @ weight), errors


def _solve(waves: Array, y: Array) -> Array:
    """Least squares, without any mixture of waves that the samples hardly see."""
    return linalg.pinvh(waves.T @ waves, atol=1e-3 * len(y)) @ (waves.T @ y)


def _straight_pieces(days: Array, shift: Array, period: float) -> sparse.csr_array:
    """Orthonormal columns: a level and a slope for each piece of the record.

    A piece ends where the clock changes, so that no summer level can pass for a daily cycle.
    """
    step = np.median(np.diff(np.unique(days))) if np.ptp(days) else 0
    stretch = days // (_GOLDEN * max(period, SAMPLES_A_TERM * step))
    piece = np.unique(stretch + 1j * shift, return_inverse=True)[1]
    counts = np.bincount(piece)
    centred = days - (np.bincount(piece, days) / counts)[piece]
    spread = np.sqrt(np.bincount(piece, centred**2))[piece]
    values = np.append(counts[piece] ** -0.5, centred / np.where(spread > 1e-9, spread, np.inf))
    places = np.tile(np.arange(days.size), 2), np.append(piece, piece + counts.size)
    return sparse.csr_array((values, places))
