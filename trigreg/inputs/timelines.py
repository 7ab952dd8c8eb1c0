"""Any library's dates and durations as days since a record's first sample, and back.

There is a class for each kind of time, and `starting_with` picks it. Months are numbered
12 * year + month - 1, so that consecutive months have consecutive numbers.
"""

import contextlib
import datetime
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from trigreg.inputs import arrays, durations, stamps, zones
from trigreg_core import Array

_UNIX_EPOCH_JD = 2440587.5  # the Julian date of 1 January 1970
_MICROSECONDS_PER_DAY = 86_400_000_000
_DAY = datetime.timedelta(days=1)
_NO_OFFSET = np.timedelta64(0, "s")
_MIDNIGHT = {"hour": 0, "minute": 0, "second": 0, "microsecond": 0}
_UNIX_EPOCH_MONTH = 12 * 1970
_GREGORIAN_YEAR = 365.2425  # days
_MAX_JULIAN_SPAN = 73_050  # days: a record of over 200 years meets a skipped leap day
_CLIMATE_MODEL_YEARS = {"360_day": 360.0, "noleap": 365.0, "all_leap": 366.0, "julian": 365.25}
_ROUND_OFF_DAYS = 1e-10  # added so that a sample at a change of the clock falls after it
_WRONG_KIND = "x must be of the data's kind"


@dataclass(frozen=True)
class Timeline:
    """Durations, which have a time of day but no calendar. The other timelines extend this.

    Attributes
    ----------
    first
        The earliest sample: a timedelta64, a datetime64 in UTC, or a date of cftime.
    tz
        The time zone, if any.
    offset
        The first sample's offset from UTC. A cycle that follows elapsed time is described on this
        one clock throughout the record, whatever daylight saving does later.
    clock_name
        The name of that clock, for labels.
    """

    first: Any
    tz: Any = None
    offset: np.timedelta64 = _NO_OFFSET
    clock_name: str = ""

    has_calendar = False
    follows_local_clock = False

    def year(self, span: float) -> float:
        """The days in a mean year of a record that spans so many days."""
        is_long = self.has_calendar and span > _MAX_JULIAN_SPAN
        return _GREGORIAN_YEAR if is_long else durations.YEAR

    def skips_within(self, days: float) -> bool:
        """Whether some readings of the clock, up to so many days, never happen."""
        return False

    def to_days(self, x: Any) -> Array:
        """Days since the first sample, shaped like x."""
        index = _as_index(x)
        if index.dtype.kind != self.first.dtype.kind:
            raise ValueError(f"{_WRONG_KIND}: dates for dates, durations for durations")
        if isinstance(index.dtype, pd.DatetimeTZDtype) == (self.tz is None):
            had = f"a time zone ({self.tz})" if self.tz else "no time zone"
            raise ValueError(f"the data had {had}, so x must too; use tz_localize")
        return _days_between(self.first, index).reshape(np.shape(x))

    def to_x(self, days: Array) -> Any:
        """The inverse of `to_days`, for a flat array."""
        return pd.Index(self._after(days))

    def wall_clock(self, days: float) -> Any:
        """What the calendar and the clock show then, as a datetime with no zone."""
        return pd.Timestamp(self._after(days).astype("M8[us]") + self.offset)

    def time_of_day(self, days: float) -> float:
        """The fraction of its day that has passed by then."""
        date = self.wall_clock(days)
        return (date - date.replace(**_MIDNIGHT)) / _DAY

    def weekday(self, days: float) -> int:
        """The day of the week then, with Monday as 0."""
        return self.wall_clock(days).day_of_week

    def month(self, days: float) -> int:
        """The number of the month then."""
        date = self.wall_clock(days)
        return 12 * date.year + date.month - 1

    def month_starts(self, months: Array) -> Array:
        """The days at which the months of these numbers begin, if there is a calendar."""
        first_days = (months - _UNIX_EPOCH_MONTH).astype("M8[M]")
        return self.to_days(_localize(first_days.astype("M8[s]"), self.tz))

    def _after(self, days: Array | float) -> Any:
        return self.first.astype(f"{self.first.dtype.kind}8[us]") + as_timedelta(days)


class Dates(Timeline):
    """Gregorian dates, counted in elapsed time, so that daylight saving makes no jump."""

    has_calendar = True

    def to_x(self, days: Array) -> Any:
        return pd.DatetimeIndex(self._after(days), tz="UTC").tz_convert(self.tz)


class LocalDates(Dates):
    """Dates with a zone, counted by the local clock, so that every day has 24 hours."""

    follows_local_clock = True

    def shift(self, elapsed: Array) -> Array:
        """How far the clock has been put forward so long after the first sample, in days."""
        zoned = Dates.to_x(self, np.ravel(elapsed) + _ROUND_OFF_DAYS)
        offsets = zoned.tz_localize(None) - zoned.tz_convert(None)
        return ((offsets - self.offset) / _DAY).to_numpy().reshape(elapsed.shape)

    def skips_within(self, days: float) -> bool:
        return self.shift(np.array(days)).item() > 0

    def to_days(self, x: Any) -> Array:
        elapsed = Dates.to_days(self, x)
        return elapsed + self.shift(elapsed)

    def to_x(self, days: Array) -> Any:
        return _localize(self._after(days) + self.offset, self.tz)

    def month_starts(self, months: Array) -> Array:
        return Dates(self.first + self.offset).month_starts(months)


class AstropyDates(Dates):
    """astropy's Time, on the time scale of the data, which `clock_name` has in capitals."""

    def to_days(self, x: Any) -> Array:
        return Dates.to_days(self, getattr(x, self.clock_name.lower()) if hasattr(x, "iso") else x)

    def to_x(self, days: Array) -> Any:
        from astropy.time import Time

        day, rest = divmod(self._after(0).astype(np.int64), _MICROSECONDS_PER_DAY)
        fraction = rest / _MICROSECONDS_PER_DAY + days
        return Time(_UNIX_EPOCH_JD + day, fraction, format="jd", scale=self.clock_name.lower())


class CftimeDates(Dates):
    """cftime's dates, in the calendar of a climate model, whose year may have 360 days."""

    def year(self, span: float) -> float:
        return _CLIMATE_MODEL_YEARS.get(self.first.calendar, Dates.year(self, span))

    def to_days(self, x: Any) -> Array:
        values = np.asarray(x, dtype=object)
        try:
            days = [np.nan if pd.isna(date) else (date - self.first) / _DAY for date in values.flat]
        except (TypeError, ValueError):
            raise ValueError(
                f"{_WRONG_KIND}: cftime dates in the {self.first.calendar} calendar"
            ) from None
        return np.reshape(days, values.shape)

    def to_x(self, days: Array) -> Any:
        steps = as_timedelta(days).tolist()
        return np.array([None if step is None else self.first + step for step in steps])

    def wall_clock(self, days: float) -> Any:
        return self.first + as_timedelta(days).item()

    def weekday(self, days: float) -> int:
        return self.wall_clock(days).dayofwk

    def month_starts(self, months: Array) -> Array:
        return self.to_days(
            [self.first.replace(year=m // 12, month=m % 12 + 1, day=1, **_MIDNIGHT) for m in months]
        )


def starting_with(x: Any) -> tuple[Timeline, Array]:
    """Find the timeline that begins at the earliest of x, and place x on it.

    Parameters
    ----------
    x : array_like
        Dates or durations of NumPy, pandas, Arrow, xarray, cftime or astropy, or text in ISO 8601.

    Returns
    -------
    timeline : Timeline
    days : ndarray
        Elapsed time along it, with NaN where x is missing.

    Examples
    --------
    >>> timeline, days = starting_with(["2022-06-03 00:00", "2022-06-01 12:00"])
    >>> days.tolist(), timeline.time_of_day(0)
    ([1.5, 0.0], 0.5)
    """
    index = _as_index(x)
    known = index.dropna()
    if known.empty:
        raise ValueError("x holds only missing values")
    timeline: Timeline
    if index.dtype == object:
        # Subtracting, unlike comparing, gives a clear error for dates of different calendars.
        timeline = CftimeDates(known[CftimeDates(known[0]).to_days(known).argmin()])
        return timeline, timeline.to_days(index)
    earliest = known.min()
    first = earliest.asm8
    if index.dtype.kind == "m":
        timeline = Timeline(first)
    elif hasattr(x, "jd1"):
        timeline = AstropyDates(first, clock_name=x.scale.upper())
    elif index.tz is None:
        timeline = Dates(first)
    else:
        offset = earliest.utcoffset()
        timeline = Dates(
            first, index.tz, np.timedelta64(offset, "s"), f"{datetime.timezone(offset)}"
        )
    return timeline, _days_between(first, index)


def _localize(wall_times: Array, tz: Any) -> pd.DatetimeIndex:
    """A time that comes twice is taken as the earlier; one that is skipped, as the change."""
    earlier = np.ones(wall_times.size, dtype=bool)
    index = pd.DatetimeIndex(wall_times)
    return index.tz_localize(tz, ambiguous=earlier, nonexistent="shift_forward")


def _days_between(first: Any, index: pd.Index) -> Array:
    """Whole seconds and the rest are subtracted apart: nanoseconds overflow after 292 years."""
    instants = index.to_numpy(index.dtype.base)  # datetime64 in UTC, or timedelta64
    in_seconds, day = f"{first.dtype.kind}8[s]", np.timedelta64(1, "D")
    whole, first_whole = instants.astype(in_seconds), first.astype(in_seconds)
    return (whole - first_whole) / day + ((instants - whole) - (first - first_whole)) / day


def _as_index(x: Any) -> pd.Index:
    """Flatten x into a DatetimeIndex, a TimedeltaIndex, or a plain Index of cftime's dates."""
    if hasattr(x, "jd1"):
        return _from_astropy(x)
    index = _flatten(x)
    if isinstance(index.dtype, pd.ArrowDtype):
        index = pd.Index(index.array.__arrow_array__().to_pandas())
    if isinstance(index, pd.PeriodIndex):
        # to_timestamp would fail in pandas 2 outside the years 1678 to 2261.
        return pd.Index(index.asfreq("us", how="start").asi8.view("M8[us]"))
    if index.dtype.kind in "Mm":
        return index
    first = next(iter(index.dropna()), None)
    if hasattr(first, "calendar"):  # cftime
        return index
    if isinstance(first, datetime.time):
        return pd.to_timedelta(index.map(datetime.time.isoformat, na_action="ignore"))
    if isinstance(first, (datetime.timedelta, np.timedelta64)):
        return pd.Index(index.to_numpy(na_value=None).astype("m8[us]"))
    if pd.api.types.is_number(first):
        if (dates := stamps.read(arrays.as_floats("x", index))) is None:
            raise ValueError(f"x must be dates or durations, like the data, got {first!r}")
        return pd.Index(dates)
    try:
        return _from_objects(index)
    except (ValueError, TypeError) as error:
        raise ValueError(
            "x must be numbers, dates, or text like '2020-03-04 12:00'; convert it with "
            f"pandas.to_datetime first ({str(error).splitlines()[0]:.80})"
        ) from None


def as_timedelta(days: Array | float) -> Array:
    """Days as timedelta64 in microseconds, with NaT for NaN.

    Examples
    --------
    >>> print(as_timedelta(0.5))
    43200000000 microseconds
    """
    return np.rint(np.multiply(days, _MICROSECONDS_PER_DAY, dtype=float)).astype("m8[us]")


def _flatten(x: Any) -> pd.Index:
    if hasattr(x, "to_index"):  # xarray
        x = x.to_index() if x.ndim == 1 else x.values
    elif hasattr(x, "to_pandas"):  # Arrow and polars, whose time zone NumPy would drop
        with contextlib.suppress(ImportError):
            x = x.to_pandas()
    if np.ma.isMaskedArray(x):
        missing: Any = np.array("NaT", x.dtype) if x.dtype.kind in "Mm" else None
        x = np.where(x.mask, missing, x.data)
    is_flat = isinstance(x, (pd.Index, pd.Series, pd.api.extensions.ExtensionArray))
    return pd.Index(x if is_flat else np.ravel(x))


def _from_objects(index: pd.Index) -> pd.DatetimeIndex:
    """Read datetimes or ISO text. The zone is the first one's, unless bare offsets vary."""
    each = [pd.Timestamp(value) for value in index]
    given = [stamp.tzinfo for stamp in each if stamp is not pd.NaT]
    if None in given and any(given):
        raise ValueError("some have a time zone and some have none")
    try:  # unlike Timestamp, this refuses ambiguous text such as 03/04/2020
        utc = pd.to_datetime(index, utc=True, format="ISO8601")
    except pd.errors.OutOfBoundsDatetime:
        utc = pd.DatetimeIndex(np.array([stamp.asm8 for stamp in each], "M8[us]"), tz="UTC")
    zone = given[0] if given else None
    offsets = [one.utcoffset(None) for one in given if one]  # None for a zone that has rules
    if None not in offsets and len(set(offsets)) > 1:
        seconds = np.array(offsets, "m8[s]").astype(int)
        zone = zones.from_offsets(utc.dropna(), seconds)
    return utc.tz_convert(zone)


def _from_astropy(time: Any) -> pd.Index:
    """A Time is read as the clock of its own scale shows it, and a TimeDelta as a duration."""
    whole, part = (arrays.as_floats("x", half, finite=False) for half in (time.jd1, time.jd2))
    whole = np.where(time.mask, np.nan, whole)
    if hasattr(time, "iso"):
        midnights = as_timedelta(whole - _UNIX_EPOCH_JD).astype("M8[us]")
    else:
        midnights = as_timedelta(whole)
    return pd.Index(np.ravel(midnights + as_timedelta(part)))
