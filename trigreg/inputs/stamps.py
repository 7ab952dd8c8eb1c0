"""Dates that are written as numbers: digits such as 2022060114, and counts from an epoch."""

from typing import NamedTuple

import numpy as np

from trigreg_core import Array

# The formats, by their number of digits. Of two, the first that fits is taken.
_FORMATS = {
    6: ["yyyymm", "yymmdd"],
    7: ["yyyyddd"],
    8: ["yyyymmdd"],
    10: ["yyyymmddhh"],
    12: ["yyyymmddhhmm"],
    14: ["yyyymmddhhmmss"],
}
_FIRST_YEAR, _LAST_YEAR = 1000, 2299  # later yyyyddd would be confused with Julian dates
_FIELD_SIZES = (100_000, 100, 100, 100, 100, 100)
_NO_DATE = np.datetime64("NaT", "D")  # NumPy 2.5 deprecates one without a unit
_CENTURY_PIVOT = 69  # two-digit years run from 1969 to 2068, as in POSIX
_MIN_VALID_SHARE = 0.95  # of the values must be dates; the rest are then reported as faults
_QUICK_SAMPLE_SIZE = 1000  # values that can rule a format out before all are converted


class Count(NamedTuple):
    """Time counted in `unit` since `origin`, which are named as in pandas.to_datetime."""

    name: str
    low: float  # values from `low` to `high` are likely to be such a count
    high: float
    unit: str
    origin: str
    epoch: str = "1970"  # the origin, as NumPy spells it


# From 1927 to 2099.
SERIALS = Count("spreadsheet dates", 10_000, 73_051, "D", "1899-12-30", "1899-12-30")
JULIAN = Count("Julian dates", 2_300_000, 2_500_000, "D", "julian", "-4713-11-24T12")
MODIFIED_JULIAN = Count("modified Julian dates", 15_000, 90_000, "D", "1858-11-17", "1858-11-17")
UNIX = [  # 1979 to 2103
    Count("Unix times in seconds", 3e8, 4.2e9, "s", "unix"),
    Count("Unix times in milliseconds", 3e11, 4.2e12, "ms", "unix"),
    Count("Unix times in microseconds", 3e14, 4.2e15, "us", "unix"),
    Count("Unix times in nanoseconds", 3e17, 4.2e18, "ns", "unix"),
]


def count_like(first: float, last: float) -> Count | None:
    """The count from an epoch whose usual range holds these values, if any.

    Examples
    --------
    >>> count_like(1.6e9, 1.7e9).name
    'Unix times in seconds'
    """
    for count in (*UNIX, JULIAN, SERIALS):
        if count.low <= first <= last <= count.high:
            return count
    return None


def spelling(values: Array) -> str | None:
    """The format in which these numbers are dates, if any.

    Examples
    --------
    >>> spelling(np.array([2022060114.0, 2022060115.0])), spelling(np.arange(5.0))
    ('yyyymmddhh', None)
    """
    known = values[~np.isnan(values)]
    if known.size == 0:
        return None
    sample = known[:: known.size // _QUICK_SAMPLE_SIZE + 1]
    for name in _FORMATS.get(len(f"{np.median(sample):.0f}"), []):
        if all(
            np.isfinite(to_dates(part, name)).mean() >= _MIN_VALID_SHARE for part in (sample, known)
        ):
            return name
    return None


def uneven_spelling(values: Array) -> str | None:
    """`spelling`, if the stamps carry over from their last field, and so do not count evenly.

    Examples
    --------
    >>> uneven_spelling(np.array([2022060123.0, 2022060200.0]))
    'yyyymmddhh'
    """
    if name := spelling(values):
        higher_fields = values // (1000 if name == "yyyyddd" else 100)
        if np.nanmax(higher_fields) > np.nanmin(higher_fields):
            return name
    return None


def to_dates(values: Array, spelling: str) -> Array:
    """Read numbers whose digits spell dates.

    Parameters
    ----------
    values : ndarray
        Floats such as 2022060114.
    spelling : str
        Their format, from `spelling`.

    Returns
    -------
    ndarray of datetime64
        With NaT where the digits are no date.

    Examples
    --------
    >>> print(to_dates(np.array([20220228.0, 20220230.0]), "yyyymmdd").astype("M8[D]"))
    ['2022-02-28'        'NaT']
    """
    digits = np.nan_to_num(values).clip(0, 10 ** len(spelling)).astype(np.int64)
    valid = digits == values  # a whole number, and not too long
    if spelling == "yyyyddd":
        year, day = np.divmod(digits, 1000)
        dates = from_day_of_year(year, day)
    else:
        # Fill the stamp up to yyyymmddhhmmss. The fields after the year have two digits each.
        first_day = 1_000_000 if spelling == "yyyymm" else 0
        digits = digits * 10 ** (10 - len(spelling.lstrip("y"))) + first_day
        year, month, day, hour, minute, second = np.unravel_index(digits, _FIELD_SIZES)
        if spelling == "yymmdd":
            year = full_year(year)
        seconds = 3600 * hour + 60 * minute + second
        dates = from_fields(year, month, day) + np.asarray(seconds, "m8[s]")
        valid &= (np.maximum(minute, second) < 60) & (seconds <= 86400)
    return np.where(valid & (year.clip(_FIRST_YEAR, _LAST_YEAR) == year), dates, _NO_DATE)


def read(values: Array) -> Array | None:
    """The dates that the numbers spell, or None. It is an error if all but a few are dates.

    Examples
    --------
    >>> read(np.array([20220228.0] * 20 + [20220230.0]))
    Traceback (most recent call last):
    ValueError: x looks like time stamps (yyyymmdd), but x[20] = 20220230 is no date. ...
    """
    if not (name := spelling(values)):
        return None
    dates = to_dates(values, name)
    invalid = np.isnat(dates) != np.isnan(values)
    if invalid.any():
        index = invalid.argmax()
        raise ValueError(
            f"x looks like time stamps ({name}), but x[{index}] = {values[index]:.15g} is "
            "no date. Correct it, or set it to NaN."
        )
    return dates


def full_year(year: Array) -> Array:
    """Give two-digit years their century, and leave the others.

    Examples
    --------
    >>> full_year(np.array([68, 69, 1850])).tolist()
    [2068, 1969, 1850]
    """
    return year + np.select([year < _CENTURY_PIVOT, year < 100], [2000, 1900])


def from_fields(year: Array, month: Array | int, day: Array | int) -> Array:
    """Midnights, in microseconds so that any year fits; NaT where the calendar has no such day.

    Examples
    --------
    >>> print(from_fields(np.array([1600, 1700]), 2, 29).astype("M8[D]"))
    ['1600-02-29'        'NaT']
    """
    months = ((year - 1970) * 12 + month - 1).astype("M8[M]")
    return np.where(np.clip(month, 1, 12) == month, _day_within(months, day), _NO_DATE)


def from_day_of_year(year: Array, day: Array) -> Array:
    """Like `from_fields`, from the day of the year, where 1 January is day 1.

    Examples
    --------
    >>> print(from_day_of_year(np.array([2022]), np.array([152])).astype("M8[D]"))
    ['2022-06-01']
    """
    return _day_within((year - 1970).astype("M8[Y]"), day)


def _day_within(starts: Array, day: Array | int) -> Array:
    """That day of each month or year, counting from 1; NaT if it lies in another."""
    dates = starts + np.asarray(day - 1).astype("m8[D]")
    return np.where(dates.astype(starts.dtype) == starts, dates.astype("M8[us]"), _NO_DATE)
