"""A record: the caller's samples, with x converted to time in periods."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from trigreg.exceptions import warn
from trigreg.inputs import arrays, durations, samples, scales, stamps
from trigreg.inputs.scales import DateScale, Scale
from trigreg.numerics import lattice
from trigreg_core import Array

MAX_SAMPLES_TIMES_PERIODS = 40_000_000  # for one series; each takes some 300 bytes
MIN_PERIOD_COVERED = 0.9  # of each of several periods; over less, a cycle looks like a trend
_MAX_GRID_ERROR = 0.02  # of a step, for equispaced x that was rounded when it was printed
_MAX_FOLDED_SPAN = 1.5  # periods; x that spans fewer may be a phase, where exact repeats agree
_DOUBLE_ROUNDING, _SINGLE_ROUNDING = 4e-16, 1.2e-7  # relative
# Periods that x is often given over with both ends included, as by numpy.linspace; by their digits.
_CUSTOMARY_SPANS = {
    **{span: span for span in ("1", "12", "24", "180", "360", "86400")},
    **dict.fromkeys(("6.28", "6.283", "6.2832", "6.28319", "6.283185"), "2*pi"),
}
_CUSTOMARY_DAYS = {1.0: "'day'", 7.0: "'week'"}


@dataclass(frozen=True, eq=False)
class Record:
    """Series of n samples that share their x, in the order in which they were given.

    Attributes
    ----------
    y : ndarray, shape (series, n)
        A copy of the values, with NaN where one is missing.
    usable : ndarray, shape (series, n)
        y, with NaN also for a sample that has no x, duplicates another, or repeats the first
        value exactly one period later at the end of the record.
    sigma : ndarray, shape (1 or series, 1 or n), or None
        The standard errors that the caller gave.
    time : ndarray, shape (n,), or None
        Periods since the least x, with NaN where x is missing. None stands for j / n.
    rounding : float
        How far floating point may have moved a time.
    scale : Scale
        The map between time and the caller's x.
    shape : tuple of int
        That of the caller's y.
    axis : int
        The axis of the caller's y along which x runs; not negative.
    period_given : bool
        False if the samples were taken to be one period.

    Examples
    --------
    >>> (record,) = read_records([3, np.nan, 4, 1], None, None, None, None)
    >>> record.low.tolist(), record.high.tolist()
    ([1.0], [4.0])
    """

    y: Array
    usable: Array
    sigma: Array | None
    time: Array | None
    rounding: float
    scale: Scale
    shape: tuple[int, ...]
    axis: int
    period_given: bool

    @cached_property
    def low(self) -> Array:
        """The least usable value of each series."""
        return np.fmin.reduce(self.usable, axis=1)

    @cached_property
    def high(self) -> Array:
        """The greatest usable value of each series."""
        return np.fmax.reduce(self.usable, axis=1)


class Times(NamedTuple):
    """x for one period. The fields are those of a `Record`, but `time` is always an array."""

    scale: Scale
    time: Array
    rounding: float


def read_records(y: Any, x: Any, period: Any, sigma: Any, axis: int | None) -> list[Record]:
    """Check the samples that `smooth` was given, and convert x to time in periods.

    Parameters
    ----------
    y, x, period, sigma, axis
        As in `trigreg.smooth`.

    Returns
    -------
    list of Record
        One for each period, in the order given. They differ only in `time`, `rounding` and `scale`.

    Examples
    --------
    >>> (record,) = read_records([3, 1, 4, 1], [10, 13, 16, 28], 12, None, None)
    >>> record.time.tolist(), record.scale.to_x(2)
    ([0.0, 0.25, 0.5, 1.5], 34.0)
    """
    periods = durations.split_periods(period)
    count, longest_axis = len(periods), max(getattr(y, "shape", ()), default=0)
    several, most = count > 1, MAX_SAMPLES_TIMES_PERIODS // count
    if several and longest_axis > most:  # before y is copied, for which memory may not suffice
        raise ValueError(
            f"y has {longest_axis:,} samples, and {count} periods can be fitted to at most "
            f"{most:,}. Average neighbouring samples, or fit shorter stretches."
        )
    rows, x, sigma, shape, axis = samples.read_samples(y, x, sigma, axis, periods)
    n, period_given = shape[axis], period is not None
    if x is None and not period_given:
        return [Record(rows, rows, sigma, None, 0.0, Scale(0.0, float(n)), shape, axis, False)]
    index = np.arange(n)
    all_times = _to_times(index if x is None else x, periods, rows)
    for scale, time, rounding in all_times:
        if rounding > 1e-3:
            raise ValueError(
                f"period = {scale.period_text()} is lost in the rounding of x, which is "
                f"{rounding:.2g} periods. Check its units, or give x in double precision."
            )
        if not several and np.abs(time * n - index).max() < 1e-6:
            return [Record(rows, rows, sigma, None, rounding, scale, shape, axis, period_given)]
    usable = _usable(rows, all_times[0], several)
    if several:
        _check_several(periods, all_times, usable)
    return [
        Record(rows, usable, sigma, time, rounding, scale, shape, axis, period_given)
        for scale, time, rounding in all_times
    ]


def unit_times(x: Any) -> Times:
    """Convert x before its period is known, as the search for a period must.

    Parameters
    ----------
    x : array_like
        Numbers, dates or durations.

    Returns
    -------
    Times
        Since the least x: in days for dates, and otherwise in the units of x.

    Examples
    --------
    >>> unit_times(["2022-06-01 12:00", "2022-06-03 00:00"]).time.tolist()
    [0.0, 1.5]
    """
    is_dated = samples.is_dated(x) or (
        arrays.unit_of(x) is None and stamps.uneven_spelling(arrays.as_floats("x", x))
    )
    (times,) = _to_times(x, ["day" if is_dated else 1.0], None)
    return times


def _to_times(x: Any, periods: list[Any], y: Array | None) -> list[Times]:
    """Convert x for each period. A lone period may be None, and is then inferred.

    y decides which clock dates with a zone are counted by. Without it, that is elapsed time.
    """
    if samples.is_dated(x):
        return _dates_to_times(x, periods, y)
    values, unit = arrays.as_floats("x", x), arrays.unit_of(x)
    first, last = np.fmin.reduce(values).item(), np.fmax.reduce(values).item()
    if math.isnan(first):
        raise ValueError("x holds only missing values")
    warning = ""
    if unit is None:
        for duration in filter(durations.is_duration, periods):
            if (dates := stamps.read(values)) is None:
                raise _not_dates_error(first, last, duration)
            return _dates_to_times(dates, periods, y)
        if spelling := stamps.uneven_spelling(values):
            warning = (
                f"x looks like time stamps ({spelling}), which do not count evenly. "
                "Give `period` as a duration, such as 'day' or 'year', to read them as dates."
            )
    precision = _SINGLE_ROUNDING if getattr(x, "dtype", None) == np.float32 else _DOUBLE_ROUNDING
    offsets, rounding = values - first, precision * max(-first, last)
    if periods[0] is None:
        length, time = _infer_period(offsets, rounding, warning)
        if first in (0, -last):  # x starts at 0, or is centred on it
            _warn_of_both_ends(_CUSTOMARY_SPANS.get(f"{last - first:.7g}"))
        return [Times(Scale(first, length, unit), time, 0.0)]
    if warning:
        warn(warning)
    lengths = [durations.in_unit_of_x(period, unit) for period in periods]
    return [Times(Scale(first, size, unit), offsets / size, rounding / size) for size in lengths]


def _dates_to_times(x: Any, periods: list[Any], y: Array | None) -> list[Times]:
    from trigreg.inputs import daylight_saving, timelines

    timeline, days = timelines.starting_with(x)
    span = np.nanmax(days).item()
    rounding = _DOUBLE_ROUNDING * span
    if periods[0] is None:
        length, time = _infer_period(days, rounding)
        start, end = (
            (date.month, date.day, date.hour, date.minute)
            for date in map(timeline.wall_clock, (0, span))
        )
        is_a_year = timeline.has_calendar and start == end and 360 <= span < 367
        _warn_of_both_ends("'year'" if is_a_year else _CUSTOMARY_DAYS.get(span))
        return [Times(DateScale(timeline, length, span=span), time, 0.0)]
    elapsed = [scales.for_period(timeline, durations.parse(period), span) for period in periods]
    return [
        Times(scale, scale.days_to_time(clock_days), rounding / scale.length)
        for scale, clock_days in daylight_saving.choose_clock(elapsed, days, y)
    ]


def _not_dates_error(first: float, last: float, period: Any) -> ValueError:
    """The error for a period that is a duration, where x is plain numbers in that range."""
    durations.parse(period, "period must be a number in the units of x or, for dates, have a unit")
    if count := stamps.count_like(first, last):
        return ValueError(
            f"x is not dates, but looks like {count.name}. If it is, convert it with "
            f"pandas.to_datetime(x, unit='{count.unit}', origin='{count.origin}')."
        )
    return ValueError(f"x is not dates, so period must be a number in its units: {period!r}")


def _infer_period(offsets: Array, rounding: float, error: str = "") -> tuple[float, Array]:
    """Take m equispaced values, in any order, as one period: m * step, and their exact times.

    `offsets` is x less its least value. Irregular x raises ValueError, with `error` if given.
    """
    known = offsets[np.isfinite(offsets)]
    steps = lattice.intervals(known)
    if steps.size == 0:
        raise ValueError("x has only one value; a curve needs samples at different x")
    steps = steps[steps > min(rounding, 1e-3 * steps.max())]
    step, count = known.max() / steps.size, steps.size + 1
    if lattice.place(known, step).misfit > _MAX_GRID_ERROR or np.ptp(steps) > step / 2:
        raise ValueError(
            error
            or f"x is not evenly spaced (its steps run from {steps.min():.6g} to "
            f"{steps.max():.6g}), so the period cannot be inferred. Give `period`, in the units "
            "of x or, for dates, as 'day', 'year' or '12.42h'."
        )
    return float(step * count), np.rint(offsets / step) / count


def _warn_of_both_ends(period: str | None) -> None:
    if period:
        warn(
            "x runs over a customary period with both ends included, but the samples were taken "
            "as one period of n steps, which is one step longer. If the ends are the same point, "
            f"give period={period}."
        )


def _usable(y: Array, times: Times, several: bool) -> Array:
    """`Record.usable`. With several periods, no sample is taken to close the period."""
    _, time, rounding = times
    usable = np.where(np.isnan(time), np.nan, y)
    first, last = np.nanargmin(time), np.nanargmax(time)
    span = time[last]
    if span > _MAX_FOLDED_SPAN:
        usable[samples.duplicates(y, time)] = np.nan
    elif not several and abs(span - 1) <= 1e-9 + rounding:
        size = np.fmax.reduce(np.abs(y), axis=1)
        usable[np.abs(y[:, last] - y[:, first]) <= 1e-14 * size, last] = np.nan
    return usable


def _check_several(periods: list[Any], all_times: list[Times], usable: Array) -> None:
    """Refuse a period that is given twice, or that the usable samples do not cover."""
    lengths = [times.scale.length for times in all_times]
    for (name, one), (other_name, other) in itertools.combinations(
        zip(periods, lengths, strict=True), 2
    ):
        if math.isclose(one, other, rel_tol=1e-12):
            raise ValueError(
                f"period holds the same period twice, as '{name}' and '{other_name}'. "
                "Leave one out."
            )
    scale, time, _ = all_times[np.argmax(lengths)]
    time = time[np.isfinite(usable).any(axis=0)]
    if time.size < 2:  # the fit has a clearer error for an empty record
        return
    # Each sample stands for one step, so four quarters cover a year.
    covered = lattice.span(time) + 1e-9
    if covered < MIN_PERIOD_COVERED:
        text = scale.period_text()
        raise ValueError(
            f"the record covers only {1000 * covered // 1 / 10:g} % of the period of {text}, and "
            f"each of several periods needs {100 * MIN_PERIOD_COVERED:g} %. Leave {text} out of "
            "`period`: the trend takes up what is slower than the record."
        )
