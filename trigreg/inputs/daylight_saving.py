"""Whether a cycle follows elapsed time, as the sun does, or the local clock, as traffic does.

The first harmonics and a trend are fitted by least squares on each clock. One clock is the null
hypothesis, and leaves the residual e. Moving its fitted curve onto the rival clock changes that
curve by g, taken orthogonal to the null model. If the null is true, or there is no cycle, e is
independent of g, so the score g.e is only noise. The rival wins if it has the smaller residual and
the score is over three standard errors.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import linalg

from trigreg.inputs.scales import DateScale, MonthScale
from trigreg.inputs.timelines import LocalDates
from trigreg_core import Array

_MIN_Z_SCORE = 3.2  # about 3, once the residuals' lost degrees of freedom are allowed for
_DAYS_NEAR_CHANGE = 14
_HARMONICS = (1, 2, 3, 4, 5, 6)  # of each period
_SAMPLES_PER_TERM = 12  # at least, for each harmonic and for each straight piece of the trend
_MIN_SAMPLES = 24
_MAX_TIMES_COMPARED, _MAX_VALUES_COMPARED = 40_000, 2_000_000  # of x, and of y
_GOLDEN_RATIO = 1.618034
_MIN_DAYS_SQUARED = 1e-18  # so that a piece with a single time gets no slope
# Relative to y, so that the round-off of exact data is no evidence.
_MIN_NOISE_VARIANCE, _MIN_STANDARD_ERROR = 1e-12, 1e-3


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
        # A long record is thinned at random, since a stride might keep to a few phases.
        kept = np.random.default_rng(0).permutation(np.flatnonzero(used))[:_MAX_TIMES_COMPARED]
        values = y[:: len(y) * kept.size // _MAX_VALUES_COMPARED + 1, kept].T
        clocks = np.array([days, shift, null, rival])[:, kept]
        enough = kept.size >= _MIN_SAMPLES
        return enough and _score_test(values, clocks, clock_periods, free_periods)

    known = np.isfinite(days + y).any(axis=0)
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
    y: Array, times: Array, clock_periods: list[float], free_periods: list[float]
) -> bool:
    """Whether y, with a column for each series, clearly favours the rival clock.

    The rows of `times` are the elapsed days, the shift of the local clock, and the days on the null
    clock and on the rival. A series' own gaps are filled with its trend. That weakens its cycle
    there, but does not move it.
    """
    days, shift, *clocks = times
    # A week's first harmonics hardly feel an hour, but those that it shares with the day do.
    periods = [1.0, *clock_periods] if max(clock_periods) > 1 else clock_periods
    frequencies = pd.unique(np.divide.outer(_HARMONICS, periods).round(9).ravel())
    fitted = frequencies[: days.size // _SAMPLES_PER_TERM]
    free_cycles = np.divide.outer(days, free_periods)
    null, rival = (
        # Viewed as floats, exp(2 pi i t) is a column of cosines and one of sines.
        np.exp(2j * np.pi * np.hstack([np.outer(clock, fitted), free_cycles])).view(float)
        for clock in clocks
    )
    pieces = _pieces(days, shift, max(clock_periods + free_periods))
    data, null, rival = (_detrend(a, days, pieces) for a in (_winsorize(y), null, rival))

    coefficients = _least_squares(null, data)
    e, moved = data - null @ coefficients, rival @ coefficients
    g = moved - null @ _least_squares(null, moved)
    rival_residual = data - rival @ _least_squares(rival, data)
    # Each series counts in units of its own noise.
    rival_variance = rival_residual.var(axis=0)
    weight = 1 / (rival_variance + _MIN_NOISE_VARIANCE)
    improvement = (e.var(axis=0) - rival_variance) @ weight
    score = np.einsum("ij,ij,j", g, e, weight)
    # Terms are added over series before they are squared, since series may share their noise.
    terms = (g * rival_residual) @ weight
    # Sums over a day allow for autocorrelated noise, but a short record has too few of them.
    daily = np.bincount(days.astype(int), terms)
    standard_error = max(linalg.norm(terms), linalg.norm(daily), _MIN_STANDARD_ERROR)
    return improvement > 0 and score > _MIN_Z_SCORE * standard_error


def _winsorize(y: Array) -> Array:
    """Clip each column's outliers, and scale it so that its largest magnitude is 1."""
    low, high = pd.DataFrame(y).quantile([0.1, 0.9]).to_numpy()
    reach = np.where(high > low, high - low, np.inf)
    y = np.clip(y - low, -reach, 2 * reach)
    size = np.fmax.reduce(np.abs(y))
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
    pieces, _ = pd.factorize(stretch + 1j * shift)
    return pieces


def _detrend(columns: Array, days: Array, pieces: Array) -> Array:
    """The residuals of each column from a straight line in each piece, with 0 for a gap."""

    def mean(values: Array) -> Array:
        return pd.DataFrame(values).groupby(pieces).transform("mean").to_numpy()

    centred = days[:, None] - mean(days)
    columns = columns - mean(columns)
    slopes = mean(centred * columns) / (mean(centred**2) + _MIN_DAYS_SQUARED)
    return np.nan_to_num(columns - slopes * centred)
