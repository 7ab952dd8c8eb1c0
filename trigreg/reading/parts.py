"""Time that is spread over columns, such as Year, Month, Day and Hour: found, and joined."""

import re

import numpy as np
import pandas as pd

from trigreg.inputs import stamps
from trigreg.reading import cells, times
from trigreg.reading.base_table import BaseTable
from trigreg_core import Array

Parts = dict[str, int]  # the column that plays each part, from the coarsest

_NAMES = {
    "year": "year yyyy yy yr jahr année annee an año ano anno jaar år rok",
    "month": "month mm mo mn mon mnth monat mois mes mês mese maand månad miesiąc",
    "day of year": "doy dayofyear yday jday julianday julian ddd jjj daynumber",
    "day": "day dd dy da dayofmonth tag jour día dia giorno dag dzień",
    "hour": "hour hh hr h hourofday hourending he hhmm hrmn time stunde heure hora ora uur godzina",
    "minute": "minute mm mn mi min minutes minuto minuut",
    "second": "second ss sec seconds sekunde",
}
_RANGES = {
    "year": (0, 9999),
    "month": (1, 12),
    "day of year": (1, 366.999999),
    "day": (1, 31),
    "hour": (0, 24),
    "minute": (0, 59.999999),
    "second": (0, 60.999999),
}
_NEXT = {  # what may follow each part
    "": ("year", "month", "day of year", "hour"),
    "year": ("month", "day of year"),
    "month": ("day",),
    "date": ("clock", "hour"),
    "day of year": ("clock", "hour"),
    "day": ("clock", "hour"),
    "hour": ("minute",),
    "minute": ("second",),
}
_SECONDS_IN = {"hour": 3600, "minute": 60, "second": 1}
_MOSTLY = 0.9  # of a column's values must suit its part; the others are then reported
_COMMON_YEAR, _LEAP_YEAR = 2001, 2000  # for dates that have none
_LEADING_COLUMNS = 3  # among which an unnamed year is looked for


def by_name(table: BaseTable, free: list[int], start: Parts | None = None) -> Parts:
    """Follow the names from the coarsest part to the finest, as far as they go."""
    found = dict(start or {})
    while True:
        last = next(reversed(found), "")
        options = (
            (part, c)
            for part in _NEXT.get(last, ())
            for c in free
            # Further off, "min" is a minimum and "mm" is rain.
            if c not in found.values()
            and (part not in ("minute", "second") or c == found[last] + 1)
            if (part == "clock" or _is_named(table, c, part)) and _suits(table, c, part)
            # With no date before it, a column called time could as well count seconds.
            if found or not _is_called_time(table, c) or _is_hhmm(table.numbers(c))
        )
        step = next(options, None)
        if step is None:
            return found
        found[step[0]] = step[1]


def by_content(table: BaseTable, free: list[int], date: int | None = None) -> Parts:
    """Columns side by side, from a `date` or a year on, that order the rows without a tie."""
    starts = [{"year": c} for c in free if c < _LEADING_COLUMNS and holds_years(table, c)]
    for found in starts if date is None else [{"date": date}]:
        first = next(iter(found.values()))
        order = _steps(table, first)
        for c in range(first + 1, len(table.columns)):
            column, following = table.cells[c], _NEXT.get(next(reversed(found)), ())
            if c not in free or not (column.kind in ("number", "clock") or column.holds_months):
                break
            finer = np.where(order == 0, _steps(table, c), order)
            if "hour" in following and (finer == order).all():
                continue  # the same all day, as a month is that follows the day of the year
            part = next((part for part in following if _suits(table, c, part, True)), None)
            if part is None:
                break
            found[part], order = c, finer
            if order.all() and abs(order.sum()) > _MOSTLY * order.size:
                return found
    return {}


def as_given(table: BaseTable, places: list[int]) -> Parts:
    """Columns joined with +: by their names if those tell, and else from the coarsest on."""
    dated = [c for c in places if table.is_dates(c)]
    found = by_name(table, places, {"date": dated[0]} if dated else {})
    if len(found) == len(places):
        return found
    found = {}
    for c in places:
        following = _NEXT.get(next(reversed(found), ""), ())
        part = next((part for part in following if _suits(table, c, part)), None)
        if not found and table.is_dates(c):
            part = "date"
        if part is None:
            raise ValueError(
                f"column {cells.quote(table.columns[c])} does not fit into `x`: + joins a date and "
                "a time, or year, month, day, hour, minute and second in that order"
            )
        found[part] = c
    return found


def only(table: BaseTable, place: int) -> Parts:
    """What one column is on its own: months, days of the year or hours."""
    found = by_name(table, [place])
    has_unit = _is_called_time(table, place) and table.columns[place].lower() != "time"
    return {} if "year" in found or has_unit else found


def holds_years(table: BaseTable, place: int) -> bool:
    return bool(table.cells[place].sample) and all(
        re.fullmatch(r"(?:1\d|2[01])\d\d(?:\.0)?", cell) for cell in table.cells[place].sample
    )


def join(table: BaseTable, parts: Parts) -> tuple[pd.Index, list[str]]:
    """Dates or, from hours and less, durations; and notes on what had to be assumed."""
    values = {part: _read(table, part, c) for part, c in parts.items()}
    notes = _fill_down(table, parts, values)
    seconds = np.zeros(len(table))
    for part in _SECONDS_IN.keys() & parts.keys():
        seconds = seconds + _SECONDS_IN[part] * values[part].to_numpy()
    time = pd.TimedeltaIndex(times.as_durations(seconds))
    if "clock" in parts:
        time = pd.TimedeltaIndex(values["clock"])
    if "date" in parts:
        return pd.DatetimeIndex(values["date"]) + time, notes
    if next(iter(parts)) == "hour":
        return time, notes
    midnights = _midnights(table, parts, values)
    if "year" not in parts:
        notes.append(f"x has no year, so {midnights.min().year} stands in")
    if next(reversed(parts)) == "month":
        notes.append("each month is dated on its first day")
    return midnights + time, notes


def _is_named(table: BaseTable, place: int, part: str) -> bool:
    if part == "month" and table.cells[place].holds_months:
        return True
    names = {
        re.sub(r"[(\[].*|utc|lst|local|[\W_]", "", name.lower()) for name in table.names[place]
    }
    wanted = _NAMES[part] + (" day" if part == "day of year" else "")
    return bool(names & set(wanted.split()))


def _is_called_time(table: BaseTable, place: int) -> bool:
    return table.columns[place].lower().startswith("time")


def _suits(table: BaseTable, place: int, part: str, whole: bool = False) -> bool:
    column = table.cells[place]
    if part == "clock" or column.kind != "number":
        return column.kind == part or (part == "month" and column.holds_months)
    values = pd.to_numeric(pd.Series(column.sample).str.replace(",", "."), errors="coerce")
    low, high = _RANGES[part]
    good = values.between(low, high)
    if part == "hour" and values.max() > high:
        good = values.between(0, 2400) & (values % 100 < 60) & (values % 1 == 0)
        good &= _is_hhmm(values.to_numpy())
    if part == "day of year" and (values.min() < low or values.max() > high):
        return False  # days since the start of an experiment
    if part == "year":
        good &= (values < 100) | (values >= 1000)
    if whole or part in ("year", "month", "day"):
        good &= values % 1 == 0
    return bool(good.mean() >= _MOSTLY)


def _is_hhmm(hours: Array) -> bool:
    """Such as 1430, as loggers write a time of day. Plain hours stop at 24."""
    return bool(np.mean(hours[~np.isnan(hours)] >= 100) > 0.5)


def _steps(table: BaseTable, place: int) -> Array:
    """1, 0 or -1, as the column rises, stays or falls from each row to the next."""
    values = table.positions(place)
    return np.sign(np.nan_to_num(np.diff(getattr(values, "asi8", values))))


def _read(table: BaseTable, part: str, place: int) -> pd.Series:
    column, values = table.cells[place], table.positions(place)
    if part in ("date", "clock"):
        return pd.Series(values)
    if part == "hour" and _is_hhmm(values):
        values = np.where(values % 100 < 60, values // 100 + values % 100 / 60, -1)
    low, high = _RANGES[part]
    good = (low <= values) & (values <= high)
    if part in ("year", "month", "day"):
        good &= values % 1 == 0
    column.require(pd.Series(good | np.isnan(values)), f"is no {part}")
    return pd.Series(values)


def _fill_down(table: BaseTable, parts: Parts, values: dict[str, pd.Series]) -> list[str]:
    """People write a date once, beside the first of its hours."""
    notes = []
    *coarser, finest = parts
    for part in coarser:
        column = table.cells[parts[part]]
        if column.absent.mean() < 0.5 or column.absent[0]:
            continue
        blank = (column.raw.str.strip() == "").to_numpy() & values[finest].notna().to_numpy()
        if blank.any():
            values[part] = values[part].mask(blank, values[part].ffill())
            notes.append(f"blank cells took the {part} above them: {blank.sum()}")
    return notes


def _midnights(table: BaseTable, parts: Parts, values: dict[str, pd.Series]) -> pd.DatetimeIndex:
    fields = {part: values[part].to_numpy() for part in parts if part != "clock"}
    known = ~np.isnan(list(fields.values())).any(axis=0)
    year, month, day, ordinal = (
        np.where(known, fields.get(part, 1), 1) for part in ("year", "month", "day", "day of year")
    )
    if "year" not in parts:
        leap = (ordinal >= 366).any() or ((month == 2) & (day == 29)).any()
        year = np.full(known.size, _LEAP_YEAR if leap else _COMMON_YEAR)
    year = stamps.full_year(year.astype(np.int64))
    found = stamps.from_fields(year, month.astype(np.int64), day.astype(np.int64))
    if "day of year" in parts:
        found = stamps.from_day_of_year(year, ordinal.astype(np.int64))
        found += times.as_durations(np.rint(ordinal % 1 * 86400))
    last = parts.get("day", parts.get("day of year"))
    if last is not None:
        table.cells[last].require(pd.Series(~np.isnat(found)), "is a day that the calendar lacks")
    return pd.DatetimeIndex(np.where(known, found, np.datetime64("NaT", "D")))
