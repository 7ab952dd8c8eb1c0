"""Whether a cycle follows elapsed time, as the sun does, or the local clock, as traffic does.

The first harmonics and a trend are fitted by least squares on each clock. One clock is the null
hypothesis, and leaves the residual e. Moving its fitted curve onto the rival clock changes that
curve by g, taken orthogonal to the null model. If the null is true, or there is no cycle, e is
independent of g, so the score g.e is only noise. The rival wins if it has the smaller residual and
the score is over three standard errors.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import linalg

from trigreg.inputs.scales import DateScale, MonthScale
from trigreg.inputs.timelines import LocalDates
from trigreg_core import Array

_MIN_Z_SCORE = 3.0
_DAYS_NEAR_CHANGE = 14
_HARMONICS_COMPARED = 6  # of each period
_SAMPLES_PER_TERM = 12  # at least, for each harmonic and for each straight piece of the trend
_MAX_TIMES_COMPARED, _MAX_VALUES_COMPARED = 40_000, 2_000_000  # of x, and of y
_GOLDEN_RATIO = 1.618034
_MIN_DAYS_SQUARED = 1e-18  # so that a piece with a single time gets no slope
_MIN_NOISE = 1e-6  # relative to y, so that the round-off of exact data is no evidence


def choose_clock(
    scales: list[DateScale], days: Array, y: Array | None
) -> list[tuple[DateScale, Array]]:
    """Put each scale on the clock that y follows.

    Parameters
    ----------
    scales : list of DateScale
        One for each period, in elapsed time.
    days : ndarray, shape (n,)
        Elapsed time since the first sample, with NaN where x is missing.
    y : ndarray, shape (series, n), or None
        All series get the same clock. None keeps elapsed time.

    Returns
    -------
    list of (DateScale, ndarray)
        Each scale, and the days since the first sample on its clock.

    Examples
    --------
    >>> from trigreg.inputs.timelines import starting_with
    >>> x = pd.date_range("2022-03-20", periods=336, freq="h", tz="Europe/Berlin")
    >>> timeline, days = starting_with(x)
    >>> traffic = np.cos(2 * np.pi * x.hour.to_numpy() / 24)
    >>> ((scale, _),) = choose_clock([DateScale(timeline, 1.0)], days, traffic[None])
    >>> scale.clock_text
    'by the local clock'
    """
    elapsed, origin = [(scale, days) for scale in scales], scales[0].origin
    clock_periods = sorted(scale.length for scale in scales if scale.may_follow_clock)
    if y is None or origin.tz is None or not clock_periods:
        return elapsed
    local = LocalDates(origin.first, origin.tz, origin.offset, "local time")
    shift = local.shift(days)
    local_days = days + shift
    free_periods = [scale.length for scale in scales if _runs_free(scale)]

    def rival_wins(null: Array, rival: Array, used: Array) -> bool:
        return _score_test(y, days, shift, null, rival, used, clock_periods, free_periods)

    known = np.isfinite(days)
    if not shift[known].any() or not rival_wins(days, local_days, known):
        return elapsed
    # The sun also rises earlier in summer, but gradually, so the days around a change decide.
    midnights = np.floor(days)
    before, after = midnights - _DAYS_NEAR_CHANGE, midnights + _DAYS_NEAR_CHANGE
    if rival_wins(local_days, days, known & (local.shift(before) != local.shift(after))):
        return elapsed
    return [
        (scale, days) if _runs_free(scale) else (replace(scale, origin=local), local_days)
        for scale in scales
    ]


def _runs_free(scale: DateScale) -> bool:
    """Whether the period, like a tide's, follows no clock and is short enough to feel an hour."""
    return scale.is_short and not (scale.may_follow_clock or isinstance(scale, MonthScale))


def _score_test(
    y: Array,
    days: Array,
    shift: Array,
    null_days: Array,
    rival_days: Array,
    used: Array,
    clock_periods: list[float],
    free_periods: list[float],
) -> bool:
    """Whether the `used` samples clearly favour the rival clock. See the module's docstring."""
    # A week's first harmonics hardly feel an hour, but those that it shares with the day do.
    periods = [1.0, *clock_periods] if max(clock_periods) > 1 else clock_periods
    harmonics = np.arange(1, _HARMONICS_COMPARED + 1)
    frequencies = list(dict.fromkeys(np.divide.outer(harmonics, periods).round(9).flat))
    longest = max(clock_periods + free_periods)
    improvement, score, score_terms = 0.0, 0.0, np.zeros(days.size)
    for kept, values in _group_by_gaps(y, np.flatnonzero(used)):
        elapsed = days[kept]
        pieces = _pieces(elapsed, shift[kept], longest)
        free_cycles = np.divide.outer(elapsed, free_periods)
        fitted = frequencies[: kept.size // _SAMPLES_PER_TERM]
        null, rival = (
            # Viewed as floats, exp(2 pi i t) is a column of cosines and one of sines.
            np.exp(2j * np.pi * np.hstack([np.outer(clock[kept], fitted), free_cycles])).view(float)
            for clock in (null_days, rival_days)
        )
        data, null, rival = (
            _detrend(a, elapsed, pieces) for a in (_winsorize(values), null, rival)
        )

        coefficients = _least_squares(null, data)
        e, moved = data - null @ coefficients, rival @ coefficients
        g = moved - null @ _least_squares(null, moved)
        rival_residual = data - rival @ _least_squares(rival, data)
        # Each series counts in units of its own noise.
        null_sum, rival_sum = np.square([e, rival_residual]).sum(axis=1)
        weight = 1 / (rival_sum / kept.size + _MIN_NOISE**2)
        improvement += (null_sum - rival_sum) @ weight
        score += np.einsum("ij,ij,j", g, e, weight)
        # Terms are added over series before they are squared, since series may share their noise.
        freedom = max(kept.size - 2 * np.unique(pieces).size - null.shape[1], 1)
        score_terms[kept] += (g * rival_residual) @ weight * np.sqrt(kept.size / freedom)
    # Sums over a day allow for autocorrelated noise, but a short record has too few of them.
    daily = np.bincount(np.nan_to_num(days).astype(int), score_terms)
    variance = np.max([score_terms @ score_terms, daily @ daily, _MIN_NOISE])
    return improvement > 0 and score > _MIN_Z_SCORE * variance**0.5


def _group_by_gaps(y: Array, samples: Array) -> Iterator[tuple[Array, Array]]:
    """For each set of series with the same gaps: the samples, and a column of values for each."""
    if samples.size > _MAX_TIMES_COMPARED:  # at random, since a stride might keep to a few phases
        samples = np.random.default_rng(0).choice(samples, _MAX_TIMES_COMPARED, replace=False)
    groups = defaultdict(list)
    for row in y[:: len(y) * samples.size // _MAX_VALUES_COMPARED + 1, samples]:
        groups[np.isfinite(row).tobytes()].append(row)
    budget = _MAX_TIMES_COMPARED
    for rows in sorted(groups.values(), key=len, reverse=True):
        known = np.isfinite(rows[0])
        kept = samples[known]
        if budget > 0 and kept.size >= 2 * _SAMPLES_PER_TERM:
            budget -= kept.size
            yield kept, np.transpose(rows)[known]


def _winsorize(y: Array) -> Array:
    """Clip each column's outliers, and scale it so that its largest magnitude is 1."""
    low, high = np.quantile(y, [0.1, 0.9], axis=0)
    reach = np.where(high > low, high - low, np.inf)
    y = np.clip(y - low, -reach, 2 * reach)
    size = np.abs(y).max(axis=0)
    return y / np.where(size, size, 1)


def _least_squares(columns: Array, y: Array) -> Array:
    """The coefficients, without any combination of columns that is nearly zero at the samples."""
    return linalg.pinvh(columns.T @ columns, atol=1e-3 * len(y)) @ (columns.T @ y)


def _pieces(days: Array, shift: Array, period: float) -> Array:
    """For each sample, the number of its piece of the trend, which is piecewise linear.

    A piece ends where the clock changes, so that a summer level cannot pass for a daily cycle.
    Its length is the golden ratio times the period, so that pieces begin at every phase.
    """
    step = np.median(np.diff(np.unique(days), prepend=days.min()))
    stretch = days // (_GOLDEN_RATIO * max(period, _SAMPLES_PER_TERM * step))
    return np.unique(stretch + 1j * shift, return_inverse=True)[1]


def _detrend(columns: Array, days: Array, pieces: Array) -> Array:
    """The residuals of each column from a straight line in each piece."""

    def mean(values: Array) -> Array:
        return pd.DataFrame(values).groupby(pieces).transform("mean").to_numpy()

    centred = days[:, None] - mean(days)
    slopes = mean(centred * columns) / (mean(centred**2) + _MIN_DAYS_SQUARED)
    return columns - mean(columns) - slopes * centred
