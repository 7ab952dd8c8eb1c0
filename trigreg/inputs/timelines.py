"""Each kind of time, counted in days since a record's first sample, and its calendar."""

from __future__ import annotations

import datetime
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from trigreg.inputs import dates, durations, units
from trigreg_core import Array

_MODEL_YEARS = {"360_day": 360.0, "noleap": 365.0, "all_leap": 366.0, "julian": 365.25}
_GREGORIAN_YEAR = 365.2425
_CENTURIES = 200 * durations.YEAR  # a longer record meets a century that skips its leap day
_A_MONDAY = np.datetime64("1970-01-05")
_PAST_ROUNDING = 1e-10  # days, so that a sample at a change of the clock stays after it
_OF_THE_DATAS_KIND = "x must be of the data's kind"


class Reading(NamedTuple):
    """What the calendar and the clock on the wall show. Months and weekdays count from 0."""

    year: int
    month: int
    day: int
    weekday: int
    hours: float

    @property
    def months(self) -> int:
        return 12 * self.year + self.month


@dataclass(frozen=True)
class Timeline:
    """Durations, which have a clock but no calendar. The other kinds of time build on this."""

    first: Any

    has_calendar = False

    @property
    def zone(self) -> str:
        """The name of the clock that `read` shows, if it has one."""
        return ""

    def year(self, span: float) -> float:
        """The days in a mean year of a record that spans so many."""
        return durations.YEAR

    def days(self, x: Any) -> Array:
        """Days since the first sample, shaped like x."""
        index = dates.as_index(x)
        if not isinstance(index, pd.TimedeltaIndex):
            raise ValueError(f"{_OF_THE_DATAS_KIND}: dates for dates, durations for durations")
        return _days_between(self.first, index.to_numpy()).reshape(np.shape(x))

    def at(self, days: Array) -> Any:
        """The inverse of `days`, for a flat array."""
        return pd.TimedeltaIndex(self.first.astype("m8[us]") + dates.microseconds(days))

    def read(self, days: float) -> Reading:
        day, hours = divmod(self.at(np.array([days]))[0] / pd.Timedelta(hours=1), 24)
        return Reading(0, 0, int(day), 0, hours)

    def month_starts(self, months: Array) -> Array:
        """The days at which months begin, these being counted as `Reading.months`."""
        raise ValueError("durations have no calendar")


@dataclass(frozen=True)
class Dates(Timeline):
    """Gregorian dates. With a zone, `first` is in UTC, so a change to summer time is no jump."""

    tz: Any = None

    has_calendar = True

    @property
    def zone(self) -> str:
        return "" if self.tz is None else str(datetime.timezone(self._offset))

    @property
    def _offset(self) -> datetime.timedelta:
        """The cycle keeps to elapsed time, so one clock must tell it all: the first sample's."""
        if self.tz is None:
            return datetime.timedelta(0)
        return self._zoned(np.array([self.first]))[0].utcoffset()

    def year(self, span: float) -> float:
        return _GREGORIAN_YEAR if span > _CENTURIES else durations.YEAR

    def days(self, x: Any) -> Array:
        index = dates.as_index(x)
        if not isinstance(index, pd.DatetimeIndex):
            raise ValueError(f"{_OF_THE_DATAS_KIND}: dates for dates, durations for durations")
        if (index.tz is None) != (self.tz is None):
            had = "no time zone" if self.tz is None else f"a time zone ({self.tz})"
            raise ValueError(f"the data had {had}, so x must too; use tz_localize")
        return _days_between(self.first, _instants(index)).reshape(np.shape(x))

    def at(self, days: Array) -> Any:
        return self._zoned(self.first.astype("M8[us]") + dates.microseconds(days))

    def read(self, days: float) -> Reading:
        wall = self._first_on_wall + dates.microseconds(days)
        month, day = wall.astype("M8[M]"), wall.astype("M8[D]")
        years, months = divmod(int(month.astype(int)), 12)
        return Reading(
            1970 + years,
            months,
            int((day - month).astype(int)) + 1,
            int((day - _A_MONDAY).astype(int)) % 7,
            float((wall - day) / np.timedelta64(1, "h")),
        )

    def month_starts(self, months: Array) -> Array:
        return _days_between(self.first, _instants(self._from_wall(_first_days(months))))

    @property
    def _first_on_wall(self) -> Any:
        return self.first.astype("M8[us]") + np.timedelta64(self._offset)

    def _from_wall(self, wall: Array) -> pd.DatetimeIndex:
        """A time that comes twice is the earlier; one that is skipped, the moment of the change."""
        earlier = np.ones(len(wall), dtype=bool)
        index = pd.DatetimeIndex(wall)
        return index.tz_localize(self.tz, ambiguous=earlier, nonexistent="shift_forward")

    def _zoned(self, instants: Array) -> pd.DatetimeIndex:
        index = pd.DatetimeIndex(instants)
        return index if self.tz is None else index.tz_localize("UTC").tz_convert(self.tz)


@dataclass(frozen=True)
class LocalDates(Dates):
    """Zoned dates as the clock on the wall counts them, so that every day has 24 hours."""

    @property
    def zone(self) -> str:
        return "local time"

    def shift(self, elapsed: Array) -> Array:
        """How far, in days, the clock has been put forward so long after the first sample."""
        zoned = super().at(np.ravel(elapsed) + _PAST_ROUNDING)
        offsets = zoned.tz_localize(None).to_numpy() - _instants(zoned)
        days = (offsets - np.timedelta64(self._offset)) / np.timedelta64(1, "D")
        return days.reshape(np.shape(elapsed))

    def days(self, x: Any) -> Array:
        elapsed = super().days(x)
        return elapsed + self.shift(elapsed)

    def at(self, days: Array) -> Any:
        return self._from_wall(self._first_on_wall + dates.microseconds(days))

    def month_starts(self, months: Array) -> Array:
        return _days_between(self._first_on_wall, _first_days(months))


@dataclass(frozen=True)
class AstropyDates(Dates):
    """astropy's Time, on the time scale of the data."""

    scale: str = "utc"

    @property
    def zone(self) -> str:
        return self.scale.upper()

    def days(self, x: Any) -> Array:
        return super().days(getattr(x, self.scale) if hasattr(x, "iso") else x)

    def at(self, days: Array) -> Any:
        from astropy.time import Time

        first = self.first.astype("M8[us]").astype(np.int64)
        day, part = divmod(first, int(dates.MICROSECONDS))
        after = part / dates.MICROSECONDS + days
        return Time(dates.UNIX_EPOCH_JD + day, after, format="jd", scale=self.scale)


@dataclass(frozen=True)
class ModelDates(Timeline):
    """cftime's dates, in the calendar of a climate model, whose year may have 360 days."""

    has_calendar = True

    def year(self, span: float) -> float:
        return _MODEL_YEARS.get(self.first.calendar) or Dates(None).year(span)

    def days(self, x: Any) -> Array:
        values = np.asarray(x, dtype=object)
        day = datetime.timedelta(days=1)
        try:
            days = [np.nan if pd.isna(v) else (v - self.first) / day for v in values.flat]
        except (TypeError, ValueError):
            raise ValueError(
                f"{_OF_THE_DATAS_KIND}: cftime dates in the {self.first.calendar} calendar"
            ) from None
        return np.reshape(np.array(days, dtype=float), values.shape)

    def at(self, days: Array) -> Any:
        steps = dates.microseconds(days).tolist()
        return np.array([None if step is None else self.first + step for step in steps])

    def read(self, days: float) -> Reading:
        date = self.at(np.array([days]))[0]
        hours = date.hour + date.minute / 60 + (date.second + date.microsecond / 1e6) / 3600
        return Reading(date.year, date.month - 1, date.day, date.dayofwk, hours)

    def month_starts(self, months: Array) -> Array:
        midnight = self.first.replace(day=1, hour=0, minute=0, second=0, microsecond=0)
        return self.days(
            [midnight.replace(year=m // 12, month=m % 12 + 1) for m in months.tolist()]
        )


def starting_with(x: Any) -> tuple[Timeline, Array]:
    """The timeline that begins at the earliest of x, and x on it."""
    if _is_cftime(x):
        known = [value for value in np.asarray(x) if not pd.isna(value)]
        days = ModelDates(known[0]).days(known)
        model = ModelDates(known[days.argmin()])
        return model, model.days(x)
    index = dates.as_index(x)
    if index.isna().all():
        raise ValueError("x holds only missing values")
    instants = _instants(index)
    first = instants[~np.isnat(instants)].min()
    timeline = Timeline(first)
    if isinstance(index, pd.DatetimeIndex):
        timeline = (
            AstropyDates(first, scale=x.scale) if hasattr(x, "jd1") else Dates(first, index.tz)
        )
    return timeline, _days_between(first, instants)


def _is_cftime(x: Any) -> bool:
    if hasattr(x, "jd1") or getattr(getattr(x, "dtype", None), "kind", "O") != "O":
        return False
    first = next((value for value in np.asarray(x).flat if not pd.isna(value)), None)
    return units.comes_from(first, "cftime") and hasattr(first, "calendar")


def _first_days(months: Array) -> Array:
    return (months - 12 * 1970).astype("M8[M]").astype("M8[s]")


def _instants(index: pd.Index) -> Array:
    return (index if getattr(index, "tz", None) is None else index.tz_convert(None)).to_numpy()


def _days_between(first: Any, instants: Array) -> Array:
    """Whole seconds and the rest are subtracted apart: nanoseconds overflow after 292 years."""
    (seconds, rest), (first_seconds, first_rest) = _split(instants), _split(np.asarray(first))
    days = ((seconds - first_seconds) + (rest - first_rest)) / 86400
    return np.where(np.isnat(instants), np.nan, days)


def _split(instants: Array) -> tuple[Array, Array]:
    per_second = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}[
        np.datetime_data(instants.dtype)[0]
    ]
    seconds, ticks = np.divmod(instants.astype(np.int64), per_second)
    return seconds.astype(float), ticks / per_second
