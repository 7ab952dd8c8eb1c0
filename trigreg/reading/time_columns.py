"""Time that is stored as numbers: in one column, or in several such as Year, Month and Day.

Each of several columns plays a *part*: "year", "month", "day of year", "day", "hour", "minute" or
"second" for numbers, and "date" or "clock" for cells such as 2022-06-01 and 14:00.
"""

import re
from typing import Any

import numpy as np
import pandas as pd

from trigreg.inputs import stamps
from trigreg.reading import dates
from trigreg.reading.columns import Column
from trigreg_core import Array

Parts = dict[str, Column]  # the column that plays each part, from the coarsest to the finest

_PART_NAMES = {
    "year": "year|yyyy|yy|yr|jahr|année|annee|an|año|ano|anno|jaar|år|rok",
    "month": "month|mm|mo|mn|mon|mnth|monat|mois|mes|mês|mese|maand|månad|miesiąc",
    "day of year": "doy|dayofyear|yday|jday|julianday|julian|ddd|jjj|daynumber|day",
    "day": "day|dd|dy|da|dayofmonth|tag|jour|día|dia|giorno|dag|dzień",
    "hour": "hour|hh|hr|h|hourofday|hourending|he|hhmm|hrmn|time|stunde|heure|hora|ora|uur|godzina",
    "minute": "minute|mm|mn|mi|min|minutes|minuto|minuut",
    "second": "second|ss|sec|seconds|sekunde",
}
_PART_RANGES = {
    "year": (0, 9999),
    "month": (1, 12),
    "day of year": (1, 366.999999),
    "day": (1, 31),
    "hour": (0, 24),
    "minute": (0, 59.999999),
    "second": (0, 60.999999),
}
_FINER_PARTS = {
    "": ("year", "month", "day of year", "hour"),
    "year": ("month", "day of year"),
    "month": ("day",),
    "date": ("clock", "hour"),
    "day of year": ("clock", "hour"),
    "day": ("clock", "hour"),
    "hour": ("minute",),
    "minute": ("second",),
}
_WHOLE_PARTS = ("year", "month", "day")
_SECONDS_IN_PART = {"hour": 3600, "minute": 60, "second": 1}
_MIN_SUITED_SHARE = 0.9  # of a column's values must suit its part; the others are then reported
_COMMON_YEAR, _LEAP_YEAR = 2001, 2000  # these stand in if there is no year
_LEADING_COLUMNS = 3  # among which an unnamed year is looked for

_DATE_NAME = r"(?i:dat[eu]|fecha|data$|stamp|serial)"
_TIME_NAME = r"(?i:time|zeit|day|^t$|^column \d+$)"
_INDEX_NAME = r"(?i:index|time|t$|0$)"  # in JSON, where pandas stores dates as Unix times
_YEAR_NAME = r"(?i:year|\byr|jahr|decimal|date)"
_UNIT_IN_NAME = (
    r"(?i:(?:^|[ _(\[/])(?:(?P<ms>ms|millis|milliseconds)|(?P<s>s|secs?|seconds?)|"
    r"(?P<min>mins?|minutes?)|(?P<h>h|hrs?|hours?)|(?P<D>d|days?))[)\]]?$)"
)
_SECONDS_IN_UNIT = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1, "min": 60, "h": 3600, "D": 86400}
_FIRST_DECIMAL_YEAR, _LAST_DECIMAL_YEAR = 1000, 2200
_SERIAL_OF_2030 = 47484  # larger numbers are more likely modified Julian dates since 1988
_MAX_ELAPSED_SECONDS = 1e12  # well within what timedelta64[us] holds
_MIN_UNIX_COUNT = 1e8  # smaller numbers are too ordinary to be taken for dates
# By unit, the step (an hour, or else a minute) and the largest size: the years 1653 to 2286.
_EARLY_UNIX_TIMES = {"s": (3600, 1e10), "ms": (6e4, 1e13), "us": (6e7, 1e16), "ns": (6e10, 1e19)}
_OVERRIDE = "a number for `period` keeps them numbers"


def parts_by_name(free: list[Column], start: Parts | None = None) -> Parts:
    """Find the parts of a time stamp by the names of the columns.

    Parameters
    ----------
    free : list of Column
        The columns that may be used.
    start : dict, optional
        Coarser parts that are already known.

    Returns
    -------
    dict
        The column for each part, from the coarsest on, as far as the names go.

    Examples
    --------
    >>> import io, trigreg
    >>> table = trigreg.read_table(io.StringIO("Monat,Jahr,v\\n6,2022,1.5"))
    >>> {part: column.name for part, column in parts_by_name(table.fields).items()}
    {'year': 'Jahr', 'month': 'Monat'}
    """
    found = start or {}
    for part in _finer(found):
        for column in free:
            if column not in found.values() and _is_named(column, part, found):
                return parts_by_name(free, {**found, part: column})
    return found


def parts_by_content(free: list[Column], date: Column | None = None) -> Parts:
    """Find adjacent columns that together put the rows in order, without a tie.

    Parameters
    ----------
    free : list of Column
        The columns that may be used.
    date : Column, optional
        The column to start from. By default it is a leading column of years.

    Returns
    -------
    dict
        The column for each part; empty if there are no such columns.

    Examples
    --------
    >>> import io, trigreg
    >>> table = trigreg.read_table(io.StringIO("2022 6 1.5\\n2022 7 0.5\\n2022 8 2.5"))
    >>> list(parts_by_content(table.fields))
    ['year', 'month']
    """
    years = [c for c in free if c.position < _LEADING_COLUMNS and c.holds_years]
    for first in [date] if date else years:
        found, order = {"date" if date else "year": first}, _steps(first)
        for column in first.table.fields[first.position + 1 :]:
            if column not in free or not (
                column.kind in ("number", "clock") or column.holds_months
            ):
                break
            refined = np.where(order, order, _steps(column))
            if "hour" in _finer(found) and np.array_equal(refined, order):
                continue  # constant within a day, like a month that follows the day of the year
            part = _next_part(column, found, whole=True)
            if part is None:
                break
            found[part], order = column, refined
            if order.all() and abs(order.sum()) > _MIN_SUITED_SHARE * order.size:
                return found
    return {}


def parts_as_given(columns: list[Column]) -> Parts:
    """The parts of columns that the user joined with +: by name, or else from the coarsest on.

    Examples
    --------
    >>> import io, trigreg
    >>> list(parts_as_given(trigreg.read_table(io.StringIO("a,b\\n2022,152")).fields))
    ['year', 'day of year']
    """
    date = next((column for column in columns if column.is_dates), None)
    found = parts_by_name(columns, {"date": date} if date else {})
    if len(found) == len(columns):
        return found
    found = {}
    for column in columns:
        part = "date" if column.is_dates and not found else _next_part(column, found)
        if part is None:
            raise ValueError(
                f"column {column.quoted} does not fit into `x`: + joins a date and "
                "a time, or year, month, day, hour, minute and second in that order"
            )
        found[part] = column
    return found


def join(parts: Parts) -> tuple[pd.Index, list[str]]:
    """Combine the parts of a time stamp.

    Parameters
    ----------
    parts : dict
        The column for each part, from the coarsest on.

    Returns
    -------
    x : pandas.Index
        Dates, or durations if the coarsest part is the hour.
    notes : list of str
        What had to be assumed.

    Examples
    --------
    >>> import io, trigreg
    >>> table = trigreg.read_table(io.StringIO("year,doy,hhmm\\n2022,152,1430"))
    >>> print(join(parts_by_name(table.fields))[0][0])
    2022-06-01 14:30:00
    """
    values = {part: _read_part(column, part) for part, column in parts.items()}
    notes = _fill_down(parts, values)
    seconds = sum(size * values.get(part, 0) for part, size in _SECONDS_IN_PART.items())
    time = values.get("clock", dates.to_timedelta(seconds))
    if "date" in parts:
        return values["date"] + time, notes
    if {*parts} <= {*_SECONDS_IN_PART}:
        return pd.TimedeltaIndex(time), notes
    midnights = _midnights(parts, values)
    if "year" not in parts:
        notes.append(f"x has no year, so {midnights.min().year} stands in")
    if "day" in _finer(parts):
        notes.append("each month is dated on its first day")
    return midnights + time, notes


def as_time(column: Column, yearly: bool) -> tuple[pd.Index | Array, list[str]]:
    """Read one column of numbers as time, if its name or its values say how.

    Parameters
    ----------
    column : Column
        Time stamps in digits, decimal years, counts from an epoch, or time elapsed.
    yearly : bool
        Whether the period is a year or more, which makes 1980.04 a year whatever its name.

    Returns
    -------
    x : pandas.Index or ndarray
        Dates or durations; or the numbers, if nothing says that they are time.
    notes : list of str
        How they were read.

    Examples
    --------
    >>> import io, trigreg
    >>> table = trigreg.read_table(io.StringIO("Date,v\\n44995.125,1"))
    >>> print(as_time(table.column("Date"), yearly=False)[0][0])
    2023-03-10 03:00:00
    """
    parts, name, values = parts_by_name([column]), column.name, column.values
    if parts and "year" not in parts:
        return join(parts)
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    named = re.search(_UNIT_IN_NAME, name)
    unit = named and named.lastgroup
    in_years = low >= _FIRST_DECIMAL_YEAR and high <= _LAST_DECIMAL_YEAR
    if spelling := stamps.spelling(values):
        x, how = dates.from_digits(column), f"time stamps, {spelling}"
    elif in_years and (yearly or re.search(_YEAR_NAME, name)):
        x, how = _from_decimal_years(values), f"decimal years; {_OVERRIDE}"
    elif (count := _count_from_epoch(column, low, high)) and unit in (None, count.unit):
        x = _since_epoch(count, values)
        how = f"{count.name}, from {x.min()}; {_OVERRIDE}"
    elif unit and max(-low, high) * (size := _SECONDS_IN_UNIT[unit]) < _MAX_ELAPSED_SECONDS:
        x = pd.TimedeltaIndex(dates.to_timedelta(values * size))
        how = f"time elapsed, in {unit.lower()}; {_OVERRIDE}"
    else:
        return values, []
    return x, [f"the numbers in {column.quoted} were read as {how}"]


def looks_like_stamps(column: Column) -> bool:
    """Whether a column's digits spell dates. Some, such as 220601, could be plain numbers too.

    Examples
    --------
    >>> import io, trigreg
    >>> looks_like_stamps(trigreg.read_table(io.StringIO("a\\n202206\\n202207")).column("a"))
    True
    """
    varied = column.sample_matches(r"\d+") and len({*column.sample}) > 1
    return varied and stamps.spelling(np.array(column.sample, float)) is not None


def _finer(found: Parts) -> tuple[str, ...]:
    """The parts that may come next."""
    return _FINER_PARTS.get(next(reversed(found), ""), ())


def _next_part(column: Column, found: Parts, whole: bool = False) -> str | None:
    return next((part for part in _finer(found) if _suits(column, part, whole)), None)


def _is_named(column: Column, part: str, found: Parts) -> bool:
    """Whether a column has the name and the values to play a part after those `found`."""
    if part in ("minute", "second") and [*found.values()][-1].position != column.position - 1:
        return False  # further from the hour, "min" is a minimum and "mm" is rain
    names = (re.sub(r"[(\[].*|utc|lst|local|[\W_]", "", name.lower()) for name in column.names)
    named = part == "clock" or column.holds_months
    named = named or any(re.fullmatch(_PART_NAMES[part], name) for name in names)
    if not (named and _suits(column, part)):
        return False
    if found or not re.match("(?i:time)", column.name):
        return True
    # With no date before it, "time" could as well count seconds, and "time (s)" surely does.
    return column.name.lower() == "time" and _is_hhmm(column.numbers)


def _suits(column: Column, part: str, whole: bool = False) -> bool:
    """Whether nearly all of a column's values are possible for a part."""
    if part == "clock" or not column.is_numeric:
        return column.kind == part or (part == "month" and column.holds_months)
    values = pd.to_numeric([cell.replace(",", ".") for cell in column.sample], errors="coerce")
    good = np.isfinite(_within_range(values, part))
    hhmm = part == "hour" and _is_hhmm(values)
    if part in ("hour", "day of year") and not hhmm and any(np.isfinite(values) != good):
        return False  # time since the start of an experiment
    if part == "year":
        good &= (values < 100) | (values >= 1000)
    if whole or hhmm:
        good &= values % 1 == 0
    return good.mean() >= _MIN_SUITED_SHARE


def _within_range(values: Array, part: str) -> Array:
    """The values of a part, with NaN for impossible ones. A time such as 1430 becomes 14.5."""
    if part == "hour" and _is_hhmm(values):
        hours, minutes = np.divmod(values, 100)
        values = np.where(minutes < 60, hours + minutes / 60, np.nan)
    possible = np.clip(np.round(values) if part in _WHOLE_PARTS else values, *_PART_RANGES[part])
    return np.where(values == possible, values, np.nan)


def _is_hhmm(hours: Array) -> Any:
    """Whether most are written like 1430. Plain hours stop at 24."""
    return np.sum(hours >= 100) > np.sum(hours < 100)


def _steps(column: Column) -> Array:
    """1, 0 or -1, as the column rises, stays or falls from each row to the next."""
    return np.sign(np.nan_to_num(np.diff(getattr(column.values, "asi8", column.values))))


def _read_part(column: Column, part: str) -> Array | pd.Index:
    if part in ("date", "clock"):
        return column.values
    values = _within_range(column.values, part)
    column.reject(np.isnan(values) & ~np.isnan(column.values), f"is no {part}")
    return values


def _fill_down(parts: Parts, values: dict[str, Array]) -> list[str]:
    """Repeat a date that was written only once, beside the first of its hours."""
    notes = []
    *coarser, _ = parts.items()
    for part, column in coarser:
        if column.absent.mean() < 0.5 or column.absent[0]:
            continue
        blank = column.text == ""
        if blank.any():
            above = np.maximum.accumulate(np.where(blank, 0, range(blank.size)))
            values[part] = values[part][above]
            notes.append(f"blank cells took the {part} above them: {blank.sum()}")
    return notes


def _midnights(parts: Parts, values: dict[str, Any]) -> pd.DatetimeIndex:
    month, day, ordinal = (values.get(part, 1) for part in ("month", "day", "day of year"))
    leap = np.any((ordinal >= 366) | (month == 2) & (day == 29))
    year = stamps.full_year(values.get("year", np.array(_LEAP_YEAR if leap else _COMMON_YEAR)))
    if "day of year" in parts:
        fraction = dates.to_timedelta(np.rint(ordinal % 1 * dates.SECONDS_IN_A_DAY))
        found = stamps.from_day_of_year(year, ordinal) + fraction
    else:
        found = stamps.from_fields(year, month, day)
    if days := parts.get("day", parts.get("day of year")):
        known = np.isfinite(year + month + day + ordinal)
        days.reject_dates(np.isnat(found) & known, "is a day that the calendar lacks")
    return pd.DatetimeIndex(found)


def _count_from_epoch(column: Column, low: float, high: float) -> stamps.Count | None:
    """The count of days or seconds, such as Unix time, that suits a column's name and range."""
    modified, name = stamps.MODIFIED_JULIAN, column.name
    if "mjd" in name.lower() and modified.low <= low <= high <= modified.high:
        return modified
    count, named_as_date = stamps.count_like(low, high), re.search(_DATE_NAME, name)
    if count is stamps.SERIALS:  # these are ordinary numbers, so the name must speak for them
        named_as_time = re.search(_TIME_NAME, name) and high < _SERIAL_OF_2030
        return count if named_as_date or named_as_time else None
    is_index = column.table.delimiter is None and re.match(_INDEX_NAME, name)
    if count or not (named_as_date or is_index):
        return count
    # Before 1979 the size of a Unix time does not tell its unit, but round numbers do.
    for count in reversed(stamps.UNIX):
        step, most = _EARLY_UNIX_TIMES[count.unit]
        if _MIN_UNIX_COUNT < max(-low, high) < most and not np.nansum(column.values % step):
            return count
    return None


def _since_epoch(count: stamps.Count, values: Array) -> pd.DatetimeIndex:
    seconds = values * _SECONDS_IN_UNIT[count.unit]
    # The fraction of a day is printed with few digits: 01:00 comes as 0.04167, 0.3 s too late.
    for step in (60, 1) if count.unit == "D" else ():
        nearest = np.rint(seconds / step) * step
        if np.nanmax(abs(seconds - nearest)) < step / 10:
            seconds = nearest
            break
    origin = np.datetime64(count.epoch, "us")
    zone = "UTC" if count.origin == "unix" else None
    return pd.DatetimeIndex(origin + dates.to_timedelta(seconds), tz=zone)


def _from_decimal_years(values: Array) -> pd.DatetimeIndex:
    whole = np.floor(values)
    start, end = stamps.from_fields(np.array([whole, whole + 1]), 1, 1)
    seconds = (values - whole) * ((end - start) / np.timedelta64(1, "s"))
    return pd.DatetimeIndex(start + dates.to_timedelta(np.rint(seconds)))
