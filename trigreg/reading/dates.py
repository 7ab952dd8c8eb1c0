"""From text to dates and times of day, in the usual spellings.

A time stamp is cut into its day, its time and its offset from UTC. Even a long record has few
distinct texts of each, so each is parsed only once. NumPy builds the dates, because pandas 2
parses only the years 1678 to 2261.
"""

from __future__ import annotations

import contextlib
import datetime
import operator
import re
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from trigreg.inputs import stamps
from trigreg.inputs.zones import from_offsets
from trigreg.reading import cells
from trigreg_core import Array

if TYPE_CHECKING:
    from trigreg.reading.columns import Column

COMPACT_DATE = r"(?:1[6-9]|2[01])\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])(?:\d{4}|\d{6})?"
SECONDS_IN_A_DAY = 86_400
_NOT_A_DATE = "is not a date that can be read; correct it, or leave it out with `lines`"
_TIME = re.compile(
    r"(\d+(?=:)|\d\d?)(?:[:.]?([0-5]\d)(?:[:.]?((?:[0-5]\d|60)(?:[.,]\d+)?))?)?"
    r"\s?(?:([AaPp])\.?[Mm]\.?)?"
)
_OFFSET = re.compile(r"(?:Z|UTC|GMT)?(?:([-+])([01]\d|2[0-3]):?(\d\d)?)?")
_UNAMBIGUOUS_DAYS = [
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
    r"(?P<year>\d{4})[- ]?(?P<month>Q\d)",
    rf"(?P<year>\d{{4}})[-/.: M]+(?P<month>\d+|{cells.MONTH_NAME})(?:\D+(?P<day>\d+))?",
    r"(?P<month>\d+)/(?P<year>\d{4})",
    rf"(?P<day>\d+)\D*?(?P<month>{cells.MONTH_NAME})\D*(?:\d+\D+)?(?P<year>\d+)",
    rf"(?P<month>{cells.MONTH_NAME})\D*(?:(?P<day>\d+)\D+)?(?P<year>\d+)",
]
_FIRST_MONTHS = {"Q1": 1, "Q2": 4, "Q3": 7, "Q4": 10}
_UNORDERED_DAY = re.compile(r"\d{1,3}\W+\d+\W+\d+")  # such as 03/04/20
_ORDERED_DAYS = {
    "dmy": r"(?P<day>\d\d?)\W+(?P<month>\d\d?)\W+(?P<year>\d\d?|\d{4})",
    "mdy": r"(?P<month>\d\d?)\W+(?P<day>\d\d?)\W+(?P<year>\d\d?|\d{4})",
    "ymd": r"(?P<year>\d\d?|\d{4})\W+(?P<month>\d\d?)\W+(?P<day>\d\d?)",
}
_MAX_SPAN_RATIO = 3  # days that are taken for years stretch a record by more than this


def parse_dates(column: Column) -> pd.DatetimeIndex:
    """Convert a column of text to dates.

    Parameters
    ----------
    column : Column
        Dates such as 03/04/20 are read in its table's `date_order`, or else in the one order
        that suits them all.

    Returns
    -------
    pandas.DatetimeIndex
        In UTC if the cells have offsets. The unit is microseconds, unless they have more digits.

    Examples
    --------
    >>> import io, trigreg
    >>> table = trigreg.read_table(io.StringIO("t,v\\n12/06/22 2:00 PM,1\\n13/06/22 24:00,2"))
    >>> parse_dates(table.column("t")).astype(str).tolist()
    ['2022-06-12 14:00:00', '2022-06-14 00:00:00']
    """
    days, times, decimals, zones = _split_stamps(column, "day", "time", "decimals", "zone")
    midnights = _midnights(column, days)
    seconds = _map_distinct(_seconds, times) + _map_distinct(_fraction, decimals)
    column.require(seconds <= SECONDS_IN_A_DAY, _NOT_A_DATE)

    offsets, zoned = _map_distinct(_offset, zones), zones != ""
    problem = "has a zone name, which is ambiguous; use an offset like -08:00"
    column.require(np.isfinite(offsets), problem)
    column.require(zoned == zoned[0], "differs from the first row in having a time zone or not")

    in_reach = midnights.min().year > 1677 and midnights.max().year < 2262  # of nanoseconds
    unit = "ns" if in_reach and max(map(len, decimals)) > len(".123456") else "us"
    elapsed = to_timedelta(seconds - offsets, unit)
    return pd.DatetimeIndex(column.expand(midnights + elapsed), tz="UTC" if zoned[0] else None)


def written_zone(column: Column) -> datetime.tzinfo:
    """The time zone that has the offsets from UTC with which a column's dates were written.

    Examples
    --------
    >>> import io, trigreg
    >>> table = trigreg.read_table(io.StringIO("t,v\\n2022-06-01 14:00+02:00,1"))
    >>> print(written_zone(table.column("t")))
    UTC+02:00
    """
    (zones,) = _split_stamps(column, "zone")
    instants, offsets = column.values[column.present], _map_distinct(_offset, zones)
    known = instants.notna()  # an impossible date has an offset, but no instant
    zone = from_offsets(instants[known], offsets[known])
    if isinstance(zone, datetime.timezone) and np.ptp(offsets):
        column.note(
            f"its offsets from UTC are not those of one clock, so times are given in {zone}"
        )
    return zone


def parse_durations(column: Column) -> pd.TimedeltaIndex:
    """Convert times of day, or hours elapsed, to durations.

    Examples
    --------
    >>> import io, trigreg
    >>> table = trigreg.read_table(io.StringIO("t,v\\n1:00 pm,1\\n100:30:00,2"))
    >>> parse_durations(table.column("t")).astype(str).tolist()
    ['0 days 13:00:00', '4 days 04:30:00']
    """
    seconds = _map_distinct(_clock_seconds, column.present_text)
    column.require(np.isfinite(seconds), "is not a time of day")
    return pd.TimedeltaIndex(to_timedelta(column.expand(seconds)))


def parse_months(column: Column) -> Array:
    """Convert the names of months to the numbers 1 to 12.

    Examples
    --------
    >>> import io, trigreg
    >>> parse_months(trigreg.read_table(io.StringIO("m,v\\nJan,1\\nMai,2")).column("m")).tolist()
    [1.0, 5.0]
    """
    months = _map_distinct(cells.month_number, column.present_text)
    column.require(np.isfinite(months), "is not the name of a month")
    return column.expand(months)


def from_digits(column: Column) -> pd.DatetimeIndex:
    """Convert numbers such as 2022060114 to dates.

    Examples
    --------
    >>> import io, trigreg
    >>> table = trigreg.read_table(io.StringIO("t,v\\n2022060114,1"))
    >>> print(from_digits(table.column("t"))[0])
    2022-06-01 14:00:00
    """
    values, spelling = column.numbers, stamps.spelling(column.numbers)
    if spelling is None:  # their lengths differ, since a midnight may be written without its time
        spelling = "yyyymmddhhmmss"
        values = values * 10.0 ** (13 - np.floor(np.log10(np.fmax(values, 1))))
    found = stamps.to_dates(values, spelling)
    column.reject_dates(np.isnat(found) & ~np.isnan(values), "is not a date")
    return pd.DatetimeIndex(found)


def to_timedelta(seconds: Any, unit: str = "us") -> Array:
    """Seconds as timedelta64, rounded to microseconds ("us") or nanoseconds ("ns").

    Examples
    --------
    >>> print(to_timedelta(np.array([0.25]))[0])
    250000 microseconds
    """
    return np.rint(seconds * {"us": 1e6, "ns": 1e9}[unit]).astype(f"m8[{unit}]")


def _map_distinct(function: Callable[[str], Any], texts: Array) -> Array:
    """A float for each text, from a function that is called once for each distinct text."""
    index, distinct = pd.factorize(texts)
    return np.array([function(text) for text in distinct], float)[index]


def _split_stamps(column: Column, *groups: str) -> Iterator[Array]:
    """For each of these groups of `cells.DATE`, its text in each present cell."""
    index, shapes = column.shapes
    index, used = pd.factorize(index[column.present])
    matches: list[Any] = [*map(cells.DATE.fullmatch, shapes[used])]
    column.require(np.array(matches, bool)[index], _NOT_A_DATE)
    if any(match["until"] for match in matches):
        column.note("each interval is dated at its start")
    cut: Any = np.frompyfunc(operator.getitem, 2, 1)
    for group in groups:
        slices = np.array([slice(*match.span(group)) for match in matches])
        yield cut(column.present_text, slices[index])


def _seconds(time: str) -> float:
    """Seconds since midnight of 14:00:05, 2 pm, 14.00 or 1400; NaN if no clock shows that."""
    match = _TIME.fullmatch(time or "0")
    if match is None:
        return np.nan
    *numbers, half = match.groups("0")
    hours, minutes, seconds = (float(number.replace(",", ".")) for number in numbers)
    if half != "0":
        hours = hours % 12 + 12 * (half in "Pp") if hours <= 12 else np.nan
    return 3600 * hours + 60 * minutes + seconds


def _clock_seconds(cell: str) -> float:
    if re.fullmatch(f"{cells.DURATION}|{cells.WHOLE_DAYS}", cell):
        with contextlib.suppress(ValueError, OverflowError):
            return pd.Timedelta(cell) / pd.Timedelta(seconds=1)
    return _seconds(cell) if re.fullmatch(cells.CLOCK_TIME, cell) else np.nan


def _fraction(decimals: str) -> float:
    return float(f"0.{decimals[1:]}")


def _offset(zone: str) -> float:
    """Seconds ahead of UTC; NaN for a name such as EST."""
    match = _OFFSET.fullmatch(zone)
    if match is None:
        return np.nan
    sign, hours, minutes = match.groups("0")
    return 3600 * int(f"{sign}{hours}") + 60 * int(f"{sign}{minutes}")


def _midnights(column: Column, days: Array) -> pd.DatetimeIndex:
    """The start of each day, with day, month and year in the order that suits the most."""
    index, distinct = pd.factorize(days)

    def read(order: str) -> Array:
        digits, year, month, day = np.transpose([_day_fields(text, order) for text in distinct])
        year = np.where(digits > 2, year, stamps.full_year(year))
        return stamps.from_fields(year, month, day)[index]

    order, problem = "ymd", "is not a date"
    if unordered := [*filter(_UNORDERED_DAY.fullmatch, distinct)]:
        dotted = all("." in day for day in unordered)  # nobody writes the month first with dots
        orders = ("dmy", "ymd") if dotted else _ORDERED_DAYS
        order = column.options.date_order or _infer_order(column, {o: read(o) for o in orders})
        problem = f"is not a date in {order} order, as the other rows are"
    found = pd.DatetimeIndex(read(order))
    column.reject_dates(column.present[found.isna()], problem)
    return found


def _day_fields(text: str, order: str) -> list[int]:
    """The number of digits in the year, and the year, the month and the day."""
    for pattern in (*_UNAMBIGUOUS_DAYS, _ORDERED_DAYS[order]):
        if match := re.fullmatch(pattern, text):
            year, month = match.group("year", "month")
            named = cells.month_number(month) or _FIRST_MONTHS.get(month, 0)
            day = match.groupdict("1").get("day", 1)
            return [len(year), int(year), int(month) if month.isdecimal() else named, int(day)]
    return [0, 0, 0, 0]


def _infer_order(column: Column, readings: dict[str, Array]) -> str:
    """The order with the fewest impossible dates. Two that both suit must give the same dates."""
    every = pd.DataFrame(readings)
    valid = every.count()
    possible = every.loc[:, valid == valid.max()]
    spans = possible.max() - possible.min()
    if "ymd" in possible:
        year_first, year_last = spans.pop("ymd"), spans.min()
        if year_last > _MAX_SPAN_RATIO * year_first:
            return "ymd"
        if year_first > _MAX_SPAN_RATIO * year_last:
            del possible["ymd"]
    remedies = " or ".join(f"date_order='{order}'" for order in possible)
    agree = np.ptp(possible.to_numpy().view(np.int64), axis=1) == 0
    column.require(agree, f"is ambiguous, and no other date tells the order; give {remedies}")
    return possible.columns[0]
