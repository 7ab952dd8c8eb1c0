"""Dates and durations of any library, as one pandas index that can hold any year."""

import contextlib
import datetime
from typing import Any

import numpy as np
import pandas as pd

from trigreg.inputs import arrays, stamps, units, zones
from trigreg_core import Array

UNIX_EPOCH_JD = 2440587.5
MICROSECONDS = 86400e6  # in a day


def as_index(x: Any) -> pd.Index:
    """A flat DatetimeIndex or TimedeltaIndex."""
    if hasattr(x, "jd1"):
        return _from_astropy(x)
    index = _flat(x)
    if isinstance(index.dtype, pd.ArrowDtype):
        index = pd.Index(index.array.__arrow_array__().to_pandas())
    if isinstance(index, pd.PeriodIndex):
        try:
            return index.to_timestamp()
        except pd.errors.OutOfBoundsDatetime:  # pandas 2, beyond the years 1678 to 2261
            return pd.DatetimeIndex(index.asfreq("s", how="start").asi8.view("M8[s]"))
    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
        return index
    first = next(iter(index.dropna()), None)
    if isinstance(first, datetime.time):
        return pd.to_timedelta(index.map(datetime.time.isoformat, na_action="ignore"))
    if isinstance(first, datetime.timedelta | np.timedelta64):
        return pd.TimedeltaIndex(np.array([_in_microseconds(value) for value in index]))
    if pd.api.types.is_number(first):
        values = arrays.numbers("x", index)
        if spelling := stamps.spelling(values):
            return pd.DatetimeIndex(stamps.strictly_to_dates(values, spelling))
        raise ValueError(f"x must be dates or durations, like the data, got {first!r}")
    try:
        return _from_objects(index)
    except (ValueError, TypeError) as error:
        raise ValueError(
            "x must be numbers, dates, or text like '2020-03-04 12:00'; convert it with "
            f"pandas.to_datetime first ({str(error).splitlines()[0][:80]})"
        ) from None


def microseconds(days: Array | float) -> Array:
    """Days as timedelta64, with NaT for NaN."""
    return np.rint(np.asarray(days, dtype=float) * MICROSECONDS).astype("m8[us]")


def _flat(x: Any) -> pd.Index:
    if units.comes_from(x, "xarray"):
        x = x.to_index() if x.ndim == 1 else x.values
    elif hasattr(x, "to_pandas"):  # Arrow and polars, whose time zone NumPy would drop
        with contextlib.suppress(ImportError):
            x = x.to_pandas()
    if isinstance(x, pd.Index | pd.Series | pd.api.extensions.ExtensionArray):
        return pd.Index(x)
    if np.ma.isMaskedArray(x):
        dated = x.dtype.kind in "Mm"
        x = np.where(x.mask, np.array("NaT", x.dtype), x.data) if dated else x.ravel().tolist()
    return pd.Index(np.asarray(x).ravel())


def _in_microseconds(duration: Any) -> np.timedelta64:
    return np.timedelta64("NaT" if pd.isna(duration) else duration, "us")


def _from_objects(index: pd.Index) -> pd.DatetimeIndex:
    """From datetimes or ISO text. The zone is the first one's, or is made of bare offsets."""
    each = [pd.Timestamp(value) for value in index]
    given = [stamp.tzinfo for stamp in each if stamp is not pd.NaT]
    if len({zone is None for zone in given}) > 1:
        raise ValueError("some have a time zone and some have none")
    zone = given[0] if given else None
    try:  # unlike Timestamp, this refuses text such as 03/04/2020
        naive = pd.to_datetime(index, utc=True, format="ISO8601").tz_localize(None)
    except pd.errors.OutOfBoundsDatetime:
        naive = pd.DatetimeIndex(np.array([stamp.asm8.astype("M8[us]") for stamp in each]))
    if zone is None:
        return naive
    offsets = [zone.utcoffset(None) for zone in given]  # None for a zone that has rules
    if None not in offsets and len(set(offsets)) > 1:
        seconds = np.array([offset.total_seconds() for offset in offsets])
        zone = zones.from_offsets(naive.dropna().to_numpy(), seconds)
    return naive.tz_localize("UTC").tz_convert(zone)


def _from_astropy(time: Any) -> pd.Index:
    """A Time reads as the clock of its own scale does."""
    whole, part = (arrays.numbers("x", half, finite=False).ravel() for half in (time.jd1, time.jd2))
    whole = np.where(np.ravel(time.mask), np.nan, whole)
    if not hasattr(time, "iso"):  # a TimeDelta
        return pd.TimedeltaIndex(microseconds(whole) + microseconds(part))
    since = microseconds(whole - UNIX_EPOCH_JD) + microseconds(part)
    return pd.DatetimeIndex(np.datetime64(0, "us") + since)
