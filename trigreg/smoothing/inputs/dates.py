"""Dates and durations, turned into days. The only part of smooth() that needs pandas."""

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd

from trigreg_core import Array

DAY = pd.Timedelta(days=1)
_DAYS_IN = {
    "year yr y a": 365.25,
    "month": 365.25 / 12,
    "week w": 7,
    "day d": 1,
    "hour hr h": 1 / 24,
    "minute min": 1 / 1440,
    "second sec s": 1 / 86400,
    "millisecond ms": 1e-3 / 86400,
}
_UNITS = {name: days for names, days in _DAYS_IN.items() for name in names.split()}
_UNITS |= {name + "s": days for name, days in _UNITS.items() if len(name) > 1}


def as_index(x: Any) -> pd.Index:
    """A flat DatetimeIndex or TimedeltaIndex."""
    if not isinstance(x, pd.Index | pd.Series):
        x = x.filled(x.dtype.type("NaT")) if np.ma.isMaskedArray(x) else x
        x = np.asarray(x).ravel()
    index = pd.Index(x)
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
        return index
    present = index.dropna()
    if len(present) and isinstance(present[0], datetime.timedelta | np.timedelta64):
        return pd.to_timedelta(index)
    if len(present) and pd.api.types.is_number(present[0]):
        raise ValueError(f"x must be dates or durations, like the data, got {present[0]!r}")
    try:
        zoned = {pd.Timestamp(value).tzinfo is not None for value in present}
        if len(zoned) > 1:
            raise ValueError("some have a time zone and some have none")
        return pd.to_datetime(index, utc=any(zoned), format="ISO8601")
    except (ValueError, TypeError) as error:
        raise ValueError(
            "x must be numbers, dates, or text like '2020-03-04 12:00'; convert it with "
            f"pandas.to_datetime first ({str(error).splitlines()[0][:80]})"
        ) from None


def days_since(origin: Any, x: Any) -> Array:
    """Elapsed days; a change to or from summer time is no jump."""
    index = as_index(x)
    if isinstance(index, pd.TimedeltaIndex) != isinstance(origin, pd.Timedelta):
        raise ValueError("x must be of the data's kind: dates for dates, durations for durations")
    if isinstance(index, pd.DatetimeIndex) and (index.tz is None) != (origin.tz is None):
        had = "no time zone" if origin.tz is None else f"a time zone ({origin.tz})"
        raise ValueError(f"the data had {had}, so x must too; use tz_localize")
    return np.asarray((index - origin) / DAY, dtype=float).reshape(np.shape(x))


def period_in_days(period: Any) -> float:
    """From a timedelta, or text such as 'day', 'year' or '12.42h'."""
    if isinstance(period, np.timedelta64) and np.datetime_data(period.dtype)[0] in "YM":
        return float(period / np.timedelta64(1, "M")) * _UNITS["month"]
    if isinstance(period, datetime.timedelta | np.timedelta64):
        return float(pd.Timedelta(period) / DAY)
    match = re.fullmatch(r"(\d+\.?\d*(?:e[-+]?\d+)?|\.\d+)? *([a-z]+)", str(period).strip().lower())
    if match and match[2] in _UNITS:
        return float(match[1] or 1) * _UNITS[match[2]]
    raise ValueError(
        "x holds dates or times, so period needs a unit: 'day', 'week', 'year', '12.42h', "
        f"'90min' or a timedelta, got {period!r}"
    )


def customary_span(first: Any, last: Any) -> str | None:
    """The name of the calendar period that runs exactly from first to last, if any."""
    if isinstance(first, pd.Timestamp) and first + pd.DateOffset(years=1) == last:
        return "'year'"
    return {DAY: "'day'", 7 * DAY: "'week'"}.get(last - first)
