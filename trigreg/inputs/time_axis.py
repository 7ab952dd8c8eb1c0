"""Between dates or durations and turns of the circle, told by the clock and the calendar."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from trigreg.inputs import calendar_marks as marks
from trigreg.inputs import dates, durations
from trigreg.inputs.axis import Axis, Ruler, Ticks
from trigreg.inputs.timelines import LocalDates, Timeline
from trigreg_core import Array

MINUTE = 1 / 1440  # days
_SHORTEST_ON_THE_CLOCK = 10 * MINUTE  # anything shorter needs seconds
_LONGEST_BY_THE_CLOCK = 35  # days; in a longer period an hour is next to nothing
_DAYS_MARKED = (1, 5, 10, 15, 20, 25, 30)  # of a month


@dataclass(frozen=True)
class TimeAxis(Axis):
    """A period of `length` days. The record spans `span` days from the start of `origin`."""

    origin: Timeline
    span: float = 0.0

    dated = True

    @property
    def period(self) -> Any:
        return pd.Timedelta(dates.microseconds(np.array(self.length))[()])

    @property
    def clock_text(self) -> str:
        return "by the local clock" if isinstance(self.origin, LocalDates) else ""

    @property
    def is_long(self) -> bool:
        return self.length > _LONGEST_BY_THE_CLOCK

    @property
    def fits_the_clock(self) -> bool:
        """Whether the period divides a day or is whole days, so that it may follow summer time."""
        count = max(self.length, 1 / self.length)
        return abs(count - round(count)) < 1e-9 * count and not self.is_long

    def turns(self, x: Any) -> Array:
        return self.turns_after(self.origin.days(x))

    def turns_after(self, days: Array) -> Array:
        return days / self.length

    def days_after(self, turns: Array) -> Array:
        return turns * self.length

    def at(self, turns: Array) -> Any:
        """The inverse of `turns`; but whole periods later if the clock skips part of the first."""
        times = self.origin.at(self.days_after(np.ravel(turns).astype(float) + self._first_whole))
        return times if np.ndim(turns) else times[0]

    @property
    def _first_whole(self) -> int:
        """The first period in which every place has a time, as a peak and a grid need."""
        if not (self.clock_text and self.fits_the_clock):
            return 0
        ends = self.origin.at(self.length * np.arange(np.ceil(1 / self.length) + 3))
        lasting = (ends[1:] - ends[:-1]) / pd.Timedelta(days=1)
        return int(np.argmax(lasting > self.length - MINUTE / 60))

    def period_text(self, factor: float = 1.0) -> str:
        return durations.in_words(self.length * factor, self._year)

    def ruler(self, name: str) -> Ruler:
        first, clock = self.origin.read(0), self._with_zone(name)
        midnight = -first.hours / 24
        match self._cycle:
            case "day":
                hours = 24 * self.length
                return Ruler(0.0, hours, clock, self._turn(midnight), marks.clock_ticks(hours))
            case "week":
                ticks = {float(day): text[:3] for day, text in enumerate(marks.WEEKDAYS)}
                return Ruler(0.0, 7.0, clock, self._turn(midnight - first.weekday), ticks)
            case "year":
                january = 12 * self.origin.read(self.span / 2).year
                starts = self.origin.month_starts(january + np.arange(12))
                names = [month[:3] for month in marks.MONTHS]
                ticks = dict(zip((starts - starts[0]).tolist(), names, strict=True))
                return Ruler(0.0, self.length, name, self._turn(starts[0]), ticks)
        if self.span <= self.length and self._has_ticks(self.length):
            _, label, along = self.record_ruler(np.array([0.0, 1.0]), name)
            return Ruler(0.0, self.length, label, 0.0, along)
        # No clock keeps this period, so count from a moment that is easy to add to.
        start = midnight if self.length > _SHORTEST_ON_THE_CLOCK else 0.0
        unit, size = durations.handy_unit(self.length)
        label = f"{clock}: {unit}s after {self._moment(start)}"
        return Ruler(0.0, self.length / size, label, self._turn(start))

    def record_ruler(self, turns: Array, name: str) -> tuple[Array, str, Ticks | None]:
        days = self.days_after(np.asarray(turns, dtype=float))
        first, last = float(np.nanmin(days)), float(np.nanmax(days))
        if self._has_ticks(last - first):
            if last - first < self._year / 4:  # such ticks do not tell the year
                name = f"{self._with_zone(name)}, from {marks.date(self.origin.read(first))}"
            return days, name, marks.along(self.origin, first, last)
        unit, size = durations.handy_unit(last - first)
        if self.origin.has_calendar:
            return days / size, f"{name}: {unit}s after {self._moment(0.0)}", None
        start = self.origin.read(0)
        return (days + start.day + start.hours / 24) / size, f"{name} ({unit}s)", None

    def place_text(self, turn: float) -> str:
        days, cycle = turn % 1 * self.length, self._cycle
        if cycle == "year":  # in mid-record, where the calendar has slipped least
            middle = self.span / 2 // self.length * self.length
            return marks.day_and_month(self.origin.read(middle + days))
        if cycle == "day":
            minutes = round(60 * self.origin.read(days).hours) % round(self.length / MINUTE)
            return marks.clock(minutes / 60)
        if cycle == "week":
            reading = self.origin.read(days + MINUTE / 2)
            return f"{marks.WEEKDAYS[reading.weekday]} {marks.clock(reading.hours * 60 // 1 / 60)}"
        if self.length < _SHORTEST_ON_THE_CLOCK:
            unit, size = durations.handy_unit(self.length)
            return f"{days / size:.4g} {unit}s after the first sample"
        if self.origin.has_calendar and self.length > self._year / 4:
            return marks.date(self.origin.read(days))
        return self._moment(days, seconds=False)

    @property
    def _year(self) -> float:
        return self.origin.year(self.span)

    @property
    def _cycle(self) -> str:
        """ "day", "week" or "year" if a place in the period is a place in that, and else ""."""
        in_a_day, minutes = 1 / self.length, self.length / MINUTE
        whole = all(abs(count - round(count)) < 1e-9 * count for count in (in_a_day, minutes))
        if whole and self.length >= _SHORTEST_ON_THE_CLOCK:
            return "day"
        if self.origin.has_calendar and abs(self.length - 7) < 1e-9:
            return "week"
        return "year" if self.origin.has_calendar and abs(self.length - self._year) < 1 else ""

    def _has_ticks(self, days: float) -> bool:
        return self.origin.has_calendar and days >= _SHORTEST_ON_THE_CLOCK

    def _turn(self, days: float) -> float:
        """The last turn, up to the first sample, at the same place in the period as that day."""
        return -(-float(self.turns_after(np.array(days))) % 1)

    def _with_zone(self, name: str) -> str:
        zone = self.origin.zone
        return f"{name} ({zone})" if zone and zone not in name else name

    def _moment(self, days: float, seconds: bool = True) -> str:
        reading = self.origin.read(days + (MINUTE / 120 if seconds else MINUTE / 2))
        minutes, rest = divmod(int(reading.hours * 3600), 60)
        time = marks.clock(minutes / 60) + (f":{rest:02}" if seconds and rest else "")
        if self.origin.has_calendar:
            return f"{marks.date(reading)} {time}"
        return f"{durations.counted(reading.day, 'day')} {time}" if reading.day else time


@dataclass(frozen=True)
class MonthAxis(TimeAxis):
    """A period of whole calendar months, each stretched to the same share of the circle."""

    months: int = 1

    def turns_after(self, days: Array) -> Array:
        return (self._months_after(days) - self._months_after(np.array(0.0))) / self.months

    def days_after(self, turns: Array) -> Array:
        months = turns * self.months + self._months_after(np.array(0.0))
        return np.interp(months, *self._starts_around(turns * self.length))

    def length_at(self, turns: Array) -> Array:
        _, starts = self._starts_around(turns * self.length)
        month = np.searchsorted(starts, self.days_after(turns) + MINUTE / 60, side="right") - 1
        return self.months * np.diff(starts)[month.clip(0, starts.size - 2)]

    def period_text(self, factor: float = 1.0) -> str:
        if factor % 1 == 0:
            return durations.counted(self.months * factor, "month")
        return super().period_text(factor)

    def ruler(self, name: str) -> Ruler:
        first_turn = -self._months_into_period(0.0) / self.months
        if self.months == 1:
            ticks = {float(day): str(day) for day in _DAYS_MARKED}
            return Ruler(1.0, self.length, f"{name}: day of the month", first_turn, ticks)
        shown = range(0, self.months, self.months // 12 + 1)
        ticks = {float(month): marks.MONTHS[month % 12][:3] for month in shown}
        if 12 % self.months:  # the months differ from one period to the next
            ticks = {float(month): str(month + 1) for month in shown}
            start = self.origin.read(0)
            name += f": month, counted from {marks.MONTHS[start.month]} {start.year}"
        return Ruler(0.0, float(self.months), name, first_turn, ticks)

    def place_text(self, turn: float) -> str:
        if 12 % self.months:
            return marks.date(self.origin.read(float(self.days_after(np.array(turn % 1)))))
        month, share = divmod(self._months_into_period(turn), 1)
        # Daily values stand at midnight, so a peak just before one belongs to the coming day.
        day = round(share * self._year / 12) + 1
        if day > round(self._year / 12):
            month, day = (month + 1) % self.months, 1
        if self.months == 1:
            return f"day {day} of the month"
        return f"{day} {marks.MONTHS[int(month)]}"

    def _months_into_period(self, turn: float) -> float:
        """Quarters and the like begin in January; other periods in the first sample's month."""
        whole = 0 if 12 % self.months else self.origin.read(0).month
        return (whole + float(self._months_after(np.array(0.0))) + turn * self.months) % self.months

    def _months_after(self, days: Array) -> Array:
        """Months since the first sample's month began."""
        months, starts = self._starts_around(days)
        return np.interp(days, starts, months)

    def _starts_around(self, days: Array) -> tuple[Array, Array]:
        """Months, from the first sample's as 0, and when they begin: enough to hold these days."""
        known = np.append(np.asarray(days)[~np.isnan(days)], 0.0)
        first = self.origin.read(0).months
        # A mean month is up to three days off a real one, and summer time moves a midnight.
        low = self.origin.read(known.min() - 3).months if known.min() < 0 else first
        high = self.origin.read(known.max() + 3).months + 1
        if self.origin.month_starts(np.array([low]))[0] > known.min():
            low -= 1
        months = np.arange(low, high + 1)
        return months - first, self.origin.month_starts(months)


def for_period(timeline: Timeline, period: durations.Duration, span: float) -> TimeAxis:
    length = period.days(timeline.year(span))
    whole_months = period.in_months and period.size % 1 == 0 and period.size % 12 != 0
    if whole_months and timeline.has_calendar:
        return MonthAxis(timeline, length, span=span, months=int(period.size))
    return TimeAxis(timeline, length, span=span)


def customary_span(timeline: Timeline, span: float) -> str | None:
    """The name of the calendar period that runs exactly from the first sample to the last."""
    first, last = timeline.read(0), timeline.read(span)
    if timeline.has_calendar and last._replace(year=last.year - 1, weekday=first.weekday) == first:
        return "'year'"
    return {1.0: "'day'", 7.0: "'week'"}.get(span)
