"""Numbers that stand for dates: digits such as 2022060114, and counts from an epoch."""

from typing import NamedTuple

import numpy as np

from trigreg_core import Array

_SPELLINGS = [
    "yyyymm",
    "yymmdd",
    "yyyyddd",
    "yyyymmdd",
    "yyyymmddhh",
    "yyyymmddhhmm",
    "yyyymmddhhmmss",
]
_YEARS = (1000, 2299)  # in which digits are taken for a date; Julian dates come next
_NO_DATE = np.datetime64("NaT", "D")  # NumPy 2.5 deprecates one without a unit
_CENTURY_PIVOT = 69  # two-digit years run from 1969 to 2068, as in POSIX
_MOSTLY = 0.95  # of the values must be dates; the rest are then faults to report
_LOOKED_AT_FIRST = 1000  # values that can rule stamps out before all are read


class Count(NamedTuple):
    """Time counted in `unit` since `origin`, as pandas.to_datetime names them."""

    name: str
    low: float  # this and `high`: the values that are likely to be such a count
    high: float
    unit: str
    origin: str


SERIALS = Count("spreadsheet dates", 10_000, 73_051, "D", "1899-12-30")  # 1927 to 2099
JULIAN = Count("Julian dates", 2_300_000, 2_500_000, "D", "julian")
MODIFIED_JULIAN = Count("modified Julian dates", 15_000, 90_000, "D", "1858-11-17")
UNIX = [
    Count(f"Unix times in {name}", 3e8 * scale, 4.2e9 * scale, unit, "unix")  # 1979 to 2103
    for name, unit, scale in [
        ("seconds", "s", 1),
        ("milliseconds", "ms", 1e3),
        ("microseconds", "us", 1e6),
        ("nanoseconds", "ns", 1e9),
    ]
]


def count_like(first: float, last: float) -> Count | None:
    counts = [*UNIX, JULIAN, SERIALS]
    return next((count for count in counts if count.low <= first and last <= count.high), None)


def spelling(values: Array) -> str | None:
    """Such as "yyyymmddhh", if that is how these numbers read."""
    known = values[~np.isnan(values)]
    middle = known[known.size // 2] if known.size else 0
    some = known[:: known.size // _LOOKED_AT_FIRST + 1]
    for name in (name for name in _SPELLINGS if len(name) == len(f"{middle:.0f}")):
        if all(np.mean(~np.isnat(to_dates(part, name))) >= _MOSTLY for part in (some, known)):
            return name
    return None


def carries(values: Array) -> bool:
    """Whether stamps go on beyond their last field, where they stop counting evenly."""
    known = values[~np.isnan(values)]
    last_field = 1000 if len(f"{known.max():.0f}") == len("yyyyddd") else 100
    return bool(np.ptp(known // last_field) > 0)


def to_dates(values: Array, spelling: str) -> Array:
    """datetime64, with NaT where the digits are no date."""
    whole = (values == np.floor(values)) & (values > 0) & (values < 10.0 ** len(spelling))
    digits = np.where(whole, values, 0).astype(np.int64)
    if spelling == "yymmdd":
        digits, spelling = full_year(digits // 10**4) * 10**4 + digits % 10**4, "yyyymmdd"
    if spelling == "yyyyddd":
        year = digits // 1000
        dates = from_day_of_year(year, digits % 1000)
    else:
        digits = digits * 10 ** (14 - len(spelling)) + (10**6 if spelling == "yyyymm" else 0)
        year = digits // 10**10
        month, day, hour, minute, second = (digits // 10**k % 100 for k in (8, 6, 4, 2, 0))
        seconds = 3600 * hour + 60 * minute + second
        dates = from_fields(year, month, day) + seconds.astype("m8[s]")
        whole &= (minute < 60) & (second < 60) & (seconds <= 86400)
    return np.where(whole & (_YEARS[0] <= year) & (year <= _YEARS[1]), dates, _NO_DATE)


def strictly_to_dates(values: Array, spelling: str) -> Array:
    dates = to_dates(values, spelling)
    bad = np.flatnonzero(np.isnat(dates) & ~np.isnan(values))
    if bad.size:
        raise ValueError(
            f"x looks like time stamps ({spelling}), but x[{bad[0]}] = {values[bad[0]]:.15g} is "
            "no date. Correct it, or set it to NaN."
        )
    return dates


def full_year(year: Array) -> Array:
    return np.where(year < _CENTURY_PIVOT, year + 2000, np.where(year < 100, year + 1900, year))


def from_fields(year: Array, month: Array, day: Array) -> Array:
    """Midnights, in microseconds so that any year fits; NaT where the calendar has no such day."""
    months = ((year - 1970) * 12 + month - 1).astype("M8[M]")
    days = months.astype("M8[D]") + (day - 1).astype("m8[D]")
    real = (month >= 1) & (month <= 12) & (days.astype("M8[M]") == months)
    return np.where(real, days.astype("M8[us]"), _NO_DATE)


def from_day_of_year(year: Array, day: Array) -> Array:
    """The same, where 1 January is day 1."""
    years = (year - 1970).astype("M8[Y]")
    days = years.astype("M8[D]") + (day - 1).astype("m8[D]")
    return np.where(days.astype("M8[Y]") == years, days.astype("M8[us]"), _NO_DATE)
