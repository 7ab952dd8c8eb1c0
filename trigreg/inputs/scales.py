"""The map between the caller's x and time in periods, and how x is labelled for a reader.

Throughout, `time` is the number of periods since the first sample, and `phase` is its fractional
part. As in plotting libraries, a scale both maps values and supplies the ticks of an axis.
"""

from __future__ import annotations

import math
from calendar import day_abbr, day_name, month_abbr, month_name
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from trigreg.inputs import arrays, durations
from trigreg.inputs.durations import MINUTE, SECOND
from trigreg_core import Array

if TYPE_CHECKING:
    from trigreg.inputs.timelines import Timeline

Ticks = dict[float, str]  # labels by position

_SHORT_MONTHS = month_abbr[1:]  # January is 0
_MAX_TICKS = 6  # that fit side by side in a narrow panel
_TICK_MINUTES = (1, 2, 5, 10, 15, 30, 60, 120, 180, 240, 360, 720, 1440, 2880, 4320, 10080, 20160)
_TICK_MONTHS = (
    *(1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200, 2400, 6000),
    *(12_000, 24_000, 60_000, 120_000, 240_000, 600_000, 1_200_000),
)
_DAY_OF_MONTH_TICKS: Ticks = {day: f"{day}" for day in (1, 5, 10, 15, 20, 25, 30)}
_MIN_CLOCK_PERIOD = 10 * MINUTE  # a shorter period cannot be described in hours and minutes
_MAX_CLOCK_PERIOD = 35  # days; in a longer period, an hour of daylight saving is negligible
_HALF_MINUTE = MINUTE / 2
_MEAN_MONTH, _QUARTER = 30.4375, 91.3125  # days
_TICK_TOLERANCE = 1e-6  # days, so that round-off cannot put a midnight into the day before


class PhaseAxis(NamedTuple):
    """The horizontal axis of a plot of one period."""

    start: float
    length: float
    label: str
    start_time: float = 0.0  # the time, in periods, that is drawn at `start`
    ticks: Ticks | None = None  # None leaves them to the plot


@dataclass(frozen=True)
class Scale:
    """The scale of an x that is numbers: time = (x - origin) / length.

    Attributes
    ----------
    origin
        The least x.
    length
        The period, in the units of x.
    unit
        That of x, if it was a quantity.
    dated
        Whether x holds dates or durations, which makes this a `DateScale`.

    Examples
    --------
    >>> scale = Scale(origin=10.0, length=24.0)
    >>> scale.to_time([10, 46]).tolist(), scale.phase_text(0.25)
    ([0.0, 1.5], '16')
    """

    origin: Any
    length: float
    unit: Any = None

    dated = False

    @property
    def period(self) -> Any:
        """The period as a fit reports it: a number, or a timedelta for dates."""
        return self.length

    @property
    def clock_text(self) -> str:
        """Words that follow the period in a summary, if it is counted by the local clock."""
        return ""

    def to_time(self, x: Any) -> Array:
        """Periods since the first sample, shaped like x."""
        return (arrays.in_unit("x", x, "the data's x", self.unit) - self.origin) / self.length

    def to_x(self, time: Array) -> Any:
        """The inverse of `to_time`."""
        return self.origin + time * self.length

    def at_phase(self, phase: Array) -> Any:
        """An x at each phase, for what recurs in every period. It is usually in the first."""
        return self.to_x(phase)

    def length_at(self, time: Array) -> Array | float:
        """dx/dtime, which converts derivatives. It varies only for calendar months."""
        return self.length

    def period_text(self, factor: float = 1.0) -> str:
        """The period times `factor`, as it could be given for `period`."""
        return f"{self.length * factor:.10g}"

    def rounded_text(self, factor: float, digits: int = 2) -> str:
        """The same, to so many significant digits."""
        number, _, unit = self.period_text(factor).partition(" ")
        return f"{float(f'{float(number):.{digits}g}'):.10g} {unit}".strip()

    def phase_text(self, phase: float) -> str:
        """A phase as a summary gives it, such as "6.25" or "Tuesday 14:24"."""
        x = self.origin + phase * self.length
        # Four digits of the period, however far from zero x lies.
        digits = 4 + np.ceil(np.log10(max(abs(x) / self.length, 1)))
        return f"{x:.{digits:.0f}g}"

    def phase_axis(self, name: str) -> PhaseAxis:
        """The axis for a plot of one period, where x has that name."""
        return PhaseAxis(self.origin, self.length, self._label(name))

    def record_axis(self, time: Array, name: str) -> tuple[Array, str, Ticks | None]:
        """The positions of these times, the label and the ticks, for a plot of the record."""
        return self.to_x(time), self._label(name), None

    def _label(self, name: str) -> str:
        unit = "" if self.unit is None else f"{self.unit}"
        return f"{name} ({unit})" if unit else name


@dataclass(frozen=True)
class DateScale(Scale):
    """The scale of dates or durations. `length`, and the record's `span`, are in days."""

    origin: Timeline
    span: float = 0.0

    dated = True

    @property
    def period(self) -> Any:
        import pandas as pd

        from trigreg.inputs.timelines import as_timedelta

        return pd.Timedelta(as_timedelta(self.length))

    @property
    def clock_text(self) -> str:
        return "by the local clock" if self.origin.follows_local_clock else ""

    @property
    def is_short(self) -> bool:
        """Whether an hour of daylight saving would shift the phase noticeably."""
        return self.length <= _MAX_CLOCK_PERIOD

    @property
    def may_follow_clock(self) -> bool:
        """Whether the period is short, and divides a day or is whole days."""
        return self.is_short and _is_whole(max(self.length, 1 / self.length))

    def to_time(self, x: Any) -> Array:
        return self.days_to_time(self.origin.to_days(x))

    def to_x(self, time: Array) -> Any:
        x = self.origin.to_x(self.time_to_days(np.ravel(time)))
        return x if np.ndim(time) else x[0]

    def at_phase(self, phase: Array) -> Any:
        """If the clock skips part of the first period, a later one is taken.

        Otherwise a peak at 02:30 would have no time in a record that begins as summer time does.
        """
        if self.may_follow_clock and self.origin.skips_within(self.length):
            phase = phase + math.ceil(1 / self.length)
        return self.to_x(phase)

    def days_to_time(self, days: Any) -> Any:
        """Periods since the first sample, from days since it."""
        return days / self.length

    def time_to_days(self, time: Any) -> Any:
        """The inverse of `days_to_time`."""
        return time * self.length

    def period_text(self, factor: float = 1.0) -> str:
        return durations.in_words(self.length * factor, self._year)

    def phase_text(self, phase: float) -> str:
        days = phase % 1 * self.length
        match self._calendar_cycle:
            case "year":  # in mid-record, where the calendar has slipped least from a mean year
                middle = self.span / 2 // self.length * self.length
                return _day_and_month(self.origin.wall_clock(middle + days))
            case "day":
                minutes = round(self.origin.time_of_day(days) / MINUTE)
                return _clock_time(minutes % round(self.length / MINUTE))
            case "week":
                days += _HALF_MINUTE
                date, weekday = self.origin.wall_clock(days), self.origin.weekday(days)
                return f"{day_name[weekday]} {date.hour:02}:{date.minute:02}"
        if self.length < _MIN_CLOCK_PERIOD:
            unit, size = durations.readable_unit(self.length)
            return f"{days / size:.4g} {unit}s after the first sample"
        if self.origin.has_calendar and self.length > _QUARTER:
            return self._date_text(days)
        return self._moment_text(days + _HALF_MINUTE)

    def phase_axis(self, name: str) -> PhaseAxis:
        origin, label, length = self.origin, self._label(name), self.length
        start = -origin.time_of_day(0)  # the day at which the axis begins: at first, midnight
        ticks: Ticks | None = None
        match self._calendar_cycle:
            case "day":  # in hours
                minutes = round(length / MINUTE)
                step = _first_at_least(_TICK_MINUTES, minutes / _MAX_TICKS)
                ticks = {m / 60: _clock_time(m) for m in range(0, minutes + 1, step)}
                length = minutes / 60
            case "week":
                start -= origin.weekday(0)
                ticks = dict(enumerate(day_abbr))
            case "year":
                year = origin.wall_clock(self.span / 2).year
                start, *_ = starts = origin.month_starts(12 * year + np.arange(12))
                label, ticks = name, dict(zip(starts - start, _SHORT_MONTHS, strict=True))
            case _ if origin.has_calendar and length >= max(self.span, _MIN_CLOCK_PERIOD):
                start, (_, label, ticks) = 0.0, self.record_axis(np.arange(2.0), name)
            case _:  # no clock keeps this period, so count from a moment that is easy to add to
                start = start if length > _MIN_CLOCK_PERIOD else 0.0
                size, label = self._counted_from(start, length, label)
                length /= size
        return PhaseAxis(0.0, length, label, self.days_to_time(start) % -1, ticks)

    def record_axis(self, time: Array, name: str) -> tuple[Array, str, Ticks | None]:
        days = self.time_to_days(time)
        first, last = np.nanmin(days), np.nanmax(days)
        span = last - first
        if not self.origin.has_calendar:
            unit, size = durations.readable_unit(span)
            start = self.origin.first / np.timedelta64(1, "D")
            return (start + days) / size, f"{name} ({unit}s)", None
        if span < _MIN_CLOCK_PERIOD:
            size, label = self._counted_from(0.0, span, name)
            return days / size, label, None
        if span < _QUARTER:  # the ticks will not show the year
            name = f"{self._label(name)}, from {self._date_text(first)}"
        return days, name, self._date_ticks(first, last)

    @property
    def _year(self) -> float:
        return self.origin.year(self.span)

    @property
    def _calendar_cycle(self) -> str | None:
        """The cycle of the calendar whose names serve for phases: "day", "week" or "year"."""
        length = self.length
        if length >= _MIN_CLOCK_PERIOD and _is_whole(1 / length) and _is_whole(length / MINUTE):
            return "day"
        if self.origin.has_calendar:
            if math.isclose(length, 7):
                return "week"
            if abs(length - self._year) < 1:
                return "year"
        return None

    def _label(self, name: str) -> str:
        clock = self.origin.clock_name
        return name if clock in name else f"{name} ({clock})"

    def _counted_from(self, start: float, span: float, name: str) -> tuple[float, str]:
        """The unit in days, and the label, of an axis that counts from the day `start`."""
        (unit, size), start = durations.readable_unit(span), start + SECOND / 2
        label = f"{name}: {unit}s after {self._moment_text(start)}"
        second = self.origin.wall_clock(start).second
        return size, f"{label}:{second:02}" if second else label

    def _date_text(self, days: float) -> str:
        date = self.origin.wall_clock(days)
        return f"{_day_and_month(date)} {date.year}"

    def _moment_text(self, days: float) -> str:
        date = self.origin.wall_clock(days)
        clock = f"{date.hour:02}:{date.minute:02}"
        if self.origin.has_calendar:
            return f"{self._date_text(days)} {clock}"
        day = date.asm8.astype("M8[D]").astype(int)  # durations are shown as if from 1970
        return f"{durations.counted(day, 'day')} {clock}" if day else clock

    def _date_ticks(self, first: float, last: float) -> Ticks:
        """Ticks at round times, days, months or years, between two days."""
        origin, min_step, ticks = self.origin, (last - first) / _MAX_TICKS, {}
        if minutes := _first_at_least(_TICK_MINUTES, min_step / MINUTE):
            midnight = first - origin.time_of_day(first)
            for day in np.arange(midnight, last + _TICK_TOLERANCE, minutes * MINUTE):
                date = origin.wall_clock(day + _TICK_TOLERANCE)
                clock = f"{date.hour:02}:{date.minute:02}"
                ticks[day] = f"{date.day} {month_abbr[date.month]}" if clock == "00:00" else clock
        else:
            step = _first_at_least(_TICK_MONTHS, min_step / _MEAN_MONTH)
            months = np.arange(origin.month(first), origin.month(last) + 1)
            months = months[months % step == 0]
            for day, year, month in zip(
                origin.month_starts(months), *divmod(months, 12), strict=True
            ):
                ticks[day] = f"{year}" if step >= 12 else f"{_SHORT_MONTHS[month]} {year}"
        return {day: text for day, text in ticks.items() if day > first - _TICK_TOLERANCE}


@dataclass(frozen=True)
class MonthScale(DateScale):
    """A period of so many calendar `months`, each of which takes an equal part of the period."""

    months: int = 1

    def days_to_time(self, days: Any) -> Any:
        months, starts = self._month_starts(days)
        return (np.interp(days, starts, months) - self._first_month_part) / self.months

    def time_to_days(self, time: Any) -> Any:
        months, starts = self._month_starts(time * self.length)
        return np.interp(time * self.months + self._first_month_part, months, starts)

    def length_at(self, time: Array) -> Array:
        step = 1e-6  # the slope is constant within a month, so a difference is exact
        return (self.time_to_days(time + step) - self.time_to_days(time)) / step

    def period_text(self, factor: float = 1.0) -> str:
        if factor % 1:
            return DateScale.period_text(self, factor)
        return durations.counted(self.months * factor, "month")

    def phase_text(self, phase: float) -> str:
        # Daily values stand at midnight, so a peak just before one belongs to the coming day.
        days = self.time_to_days(phase % 1) + 0.5
        date = self.origin.wall_clock(days)
        if self.months == 1:
            return f"day {date.day} of the month"
        if 12 % self.months:
            return self._date_text(days)
        return f"{date.day} {month_name[(date.month - 1) % self.months + 1]}"

    def phase_axis(self, name: str) -> PhaseAxis:
        # Periods that divide a year begin in January, and others in the first sample's month.
        whole_months = 0 if 12 % self.months else self.origin.month(0) % self.months
        start_time = -(whole_months + self._first_month_part) / self.months
        if self.months == 1:
            label = f"{name}: day of the month"
            return PhaseAxis(1.0, self.length, label, start_time, _DAY_OF_MONTH_TICKS)
        if 12 % self.months:  # the months differ from one period to the next
            first = self.origin.wall_clock(0)
            label = f"{name}: month, counted from {month_name[first.month]} {first.year}"
            return PhaseAxis(1.0, self.months, label, start_time)
        ticks: Ticks = dict(enumerate(_SHORT_MONTHS[: self.months]))
        return PhaseAxis(0.0, self.months, name, start_time, ticks)

    @cached_property
    def _first_month_part(self) -> float:
        """The fraction of its month that has passed at the first sample."""
        months, starts = self._month_starts(0.0)
        return np.interp(0.0, starts, months)

    def _month_starts(self, days: Any) -> tuple[Array, Array]:
        """Enough months to hold these days, with the first sample's as 0, and when they begin."""
        first, last = np.nanmin(days, initial=0), np.nanmax(days, initial=0)
        months = np.arange(first // 28, last // 28 + 3, dtype=int)  # no month is under 28 days
        return months, self.origin.month_starts(self.origin.month(0) + months)


def for_period(timeline: Timeline, period: durations.Duration, span: float) -> DateScale:
    """The scale of dates or durations for one period.

    Parameters
    ----------
    timeline : Timeline
        The record's first sample and its calendar.
    period : Duration
        Months follow the calendar, but whole years have their mean length.
    span : float
        The days from the first sample to the last.

    Returns
    -------
    DateScale

    Examples
    --------
    >>> from trigreg.inputs.timelines import starting_with
    >>> timeline, _ = starting_with(["2022-06-01"])
    >>> for_period(timeline, durations.parse("week"), span=30).phase_text(0.5)
    'Saturday 12:00'
    """
    length = period.days(timeline.year(span))
    if timeline.has_calendar and period.in_months and period.size % 12 in range(1, 12):
        return MonthScale(timeline, length, span=span, months=int(period.size))
    return DateScale(timeline, length, span=span)


def _is_whole(count: float) -> bool:
    return math.isclose(count, round(count))


def _first_at_least(steps: tuple[Any, ...], least: float) -> Any:
    for step in steps:
        if step >= least:
            return step
    return None


def _clock_time(minutes: float) -> str:
    return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}"


def _day_and_month(date: Any) -> str:
    return f"{date.day} {month_name[date.month]}"
