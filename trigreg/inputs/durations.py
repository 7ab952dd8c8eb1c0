"""The argument `period`: one period or several, as numbers or as durations of any library."""

import datetime
import re
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from trigreg.inputs import arrays

YEAR = 365.25  # days
MINUTE, SECOND = 1 / 1440, 1 / 86400  # days
MAX_PERIODS = 12  # that can be fitted together
_MAX_WHOLE_COUNT = 120  # "90 minutes" reads well, but "44712 seconds" does not


class Duration(NamedTuple):
    """A number of days or, if `in_months`, of months, whose length depends on the calendar.

    Examples
    --------
    >>> Duration(3, in_months=True).days(year=360)
    90.0
    """

    size: float
    in_months: bool = False

    def days(self, year: float = YEAR) -> float:
        """The mean length, in a calendar whose year has so many days."""
        return self.size / 12 * year if self.in_months else self.size


_DAYS_IN = {
    "week": 7,
    "day": 1,
    "hour": 1 / 24,
    "minute": MINUTE,
    "second": SECOND,
    "millisecond": SECOND / 1000,
}
_MONTHS_IN = {"year": 12, "quarter": 3, "month": 1}
_ABBREVIATIONS = {
    "yr": "year",
    "y": "year",
    "a": "year",
    "w": "week",
    "d": "day",
    "hr": "hour",
    "h": "hour",
    "min": "minute",
    "sec": "second",
    "s": "second",
    "ms": "millisecond",
}
# An optional number and then a unit. A unit of two or more letters may have a plural s.
_TEXT = re.compile(r"(\d+\.?\d*(?:e[-+]?\d+)?|\.\d+)? *(?:([a-z]{2,}?)s?|([a-z]))")


def search_mode(period: Any) -> str:
    """The word "auto" or "all" if the period asks to be found, and otherwise "".

    Examples
    --------
    >>> search_mode("Auto"), search_mode("day")
    ('auto', '')
    """
    word = period.strip().lower() if isinstance(period, str) else ""
    return word if word in ("auto", "all") else ""


def split_periods(period: Any) -> list[Any]:
    """Split the argument `period` into its periods.

    Parameters
    ----------
    period : object
        A sequence, text with commas, or anything else, which counts as one period.

    Returns
    -------
    list
        Text that is only a number becomes a float, if it is one of several.

    Examples
    --------
    >>> split_periods("day, 12.42"), split_periods(None)
    (['day', 12.42], [None])
    """
    if isinstance(period, str) and "," in period:
        period = period.split(",")
    if not _is_sequence(period):
        return [period]
    count = len(period)
    if count == 0:
        raise ValueError("period is an empty sequence. Give at least one period, or leave it out.")
    if count > MAX_PERIODS:
        raise ValueError(
            f"period holds {count} periods, and at most {MAX_PERIODS} can be fitted. Keep "
            "the strongest; a period that divides another is already among its harmonics."
        )
    members = period.data if arrays.comes_from(period, "xarray") else period
    return [_read_member(member) for member in members]


def _is_sequence(period: Any) -> bool:
    return isinstance(period, (list, tuple, range)) or getattr(period, "shape", ()) != ()


def _read_member(period: Any) -> Any:
    """One period of a sequence. Text that is only a number becomes that number."""
    if isinstance(period, str):
        period = period.strip()
        with suppress(ValueError):
            return float(period)
    if _is_sequence(period):
        raise ValueError(f"period must be a flat sequence of periods, but it holds {period!r}")
    if f"{period}".lower() in ("", "none", "auto", "all"):
        raise ValueError(
            f"a sequence of periods cannot hold {period!r}. Give each as a number or a duration, "
            "or let period='all' find them all."
        )
    return period


def is_duration(period: Any) -> bool:
    """Whether the period is text or a timedelta, and so calls for an x of dates or times.

    Examples
    --------
    >>> is_duration("day"), is_duration(24)
    (True, False)
    """
    return isinstance(period, (str, datetime.timedelta, np.timedelta64)) or hasattr(period, "jd1")


def parse(
    period: Any, complaint: str = "x holds dates or times, so period needs a unit"
) -> Duration:
    """Read a period that is a duration.

    Parameters
    ----------
    period : str, timedelta or quantity
        Text is a unit after an optional number, as in "day" or "12.42h".
    complaint : str
        How the error begins if the period is no duration.

    Returns
    -------
    Duration

    Examples
    --------
    >>> parse("36h"), parse("quarter")
    (Duration(size=1.5, in_months=False), Duration(size=3.0, in_months=True))
    """
    duration = _read(period)
    if duration is None:
        raise ValueError(
            f"{complaint}: 'day', 'week', 'month', 'year', '12.42h' or '90min', got {period!r}"
        )
    arrays.positive("period", duration.size)
    return duration


def days_of(period: Any) -> float | None:
    """The mean length in days of a period that is a duration; None for anything else.

    Examples
    --------
    >>> days_of("year"), days_of(24)
    (365.25, None)
    """
    duration = _read(period) if is_duration(period) else None
    return duration and duration.days()


def _read(period: Any) -> Duration | None:
    if hasattr(period, "to_timedelta64"):  # pandas' own division would drop the nanoseconds
        period = period.to_timedelta64()
    if isinstance(period, (np.timedelta64, datetime.timedelta)):
        delta = np.timedelta64(period)
        in_months = delta.dtype in ("m8[Y]", "m8[M]")
        return Duration(float(delta / np.timedelta64(1, "M" if in_months else "D")), in_months)
    if hasattr(period, "jd1"):  # astropy's TimeDelta
        return Duration(float(period.jd))
    if arrays.unit_of(period) is not None:
        return Duration(float(arrays.in_unit("period", period, "a duration", "day")))
    if match := _TEXT.fullmatch(f"{period}".strip().lower()):
        count, word, letter = match.groups("")
        name = _ABBREVIATIONS.get(word + letter, word)
        if size := _DAYS_IN.get(name, _MONTHS_IN.get(name)):
            return Duration(float(count or 1) * size, name in _MONTHS_IN)
    return None


def in_unit_of_x(period: Any, unit: Any) -> float:
    """The length of a period where x is numbers, in the `unit` of x if it has one.

    Examples
    --------
    >>> in_unit_of_x(24, None)
    24.0
    """
    if is_duration(period):
        return parse(period).days() / arrays.conversion_factor("x", unit, "a duration", "day")
    if arrays.unit_of(period) is not None:
        period = arrays.in_unit("period", period, "x", unit)
    return arrays.positive("period", period)


def readable_unit(days: float) -> tuple[str, float]:
    """The name, and the length in days, of the largest unit that fits twice into this time.

    Examples
    --------
    >>> readable_unit(1.5)
    ('hour', 0.0416...)
    """
    for name in ("day", "hour", "minute", "second", "millisecond"):
        size = _DAYS_IN[name]
        if days >= 2 * size:
            break
    return name, size


def in_words(days: float, year: float = YEAR) -> str:
    """A duration as text that `parse` reads back.

    Examples
    --------
    >>> in_words(365.25), in_words(0.5175)
    ('1 year', '12.42 hours')
    """
    for name, size in {"year": year, **_DAYS_IN}.items():
        count = round(days / size)
        if 1 <= count <= _MAX_WHOLE_COUNT and abs(days / size - count) < 1e-10:
            return counted(count, name)
    name, size = readable_unit(days)
    return counted(days / size, name)


def counted(count: float, noun: str) -> str:
    """The count and the noun, in the plural unless the count is 1.

    Examples
    --------
    >>> counted(1, "day"), counted(2.5, "day")
    ('1 day', '2.5 days')
    """
    return f"{count:.10g} {noun}{'' if count == 1 else 's'}"
