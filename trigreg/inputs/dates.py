"""The dates and durations of any library, as one pandas index that can hold any year."""

import contextlib
import datetime
from typing import Any

import numpy as np
import pandas as pd

from trigreg.inputs import arrays, stamps, zones
from trigreg_core import Array

UNIX_EPOCH_JD = 2440587.5  # the Julian date of 1 January 1970
MICROSECONDS_PER_DAY = 86_400_000_000


def as_index(x: Any) -> pd.Index:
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
        values = arrays.as_floats("x", index)
        if spelling := stamps.spelling(values):
            return pd.Index(stamps.strictly_to_dates(values, spelling))
        raise ValueError(f"x must be dates or durations, like the data, got {first!r}")
    try:
        return _from_objects(index)
    except (ValueError, TypeError) as error:
        raise ValueError(
            "x must be numbers, dates, or text like '2020-03-04 12:00'; convert it with "
            f"pandas.to_datetime first ({str(error).splitlines()[0]:.80})"
        ) from None


def as_timedelta(days: Array | float) -> Array:
    """Days as timedelta64 in microseconds, with NaT for NaN."""
    return np.rint(np.multiply(days, MICROSECONDS_PER_DAY, dtype=float)).astype("m8[us]")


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
        zone = zones.from_offsets(utc.dropna().to_numpy(utc.dtype.base), seconds)
    return utc.tz_convert(zone)


def _from_astropy(time: Any) -> pd.Index:
    """A Time is read as the clock of its own scale shows it, and a TimeDelta as a duration."""
    whole, part = (arrays.as_floats("x", half, finite=False) for half in (time.jd1, time.jd2))
    whole = np.where(time.mask, np.nan, whole)
    if hasattr(time, "iso"):
        midnights = as_timedelta(whole - UNIX_EPOCH_JD).astype("M8[us]")
    else:
        midnights = as_timedelta(whole)
    return pd.Index(np.ravel(midnights + as_timedelta(part)))
