"""Which columns of a table give x, and their values."""

import re
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from trigreg.exceptions import MIN_PHASES
from trigreg.inputs import durations, several
from trigreg.reading import cells, counts, ordered, parts
from trigreg.reading.base_table import BaseTable
from trigreg.reading.parts import Parts

ROW = "row"
_X_NAME = re.compile(
    r"(x|t|time|timestamp|date|datetime|day|doy|hour|month|week|m?jd|hjd|phase|angle|theta|azimuth)"
    r"(?![a-z])",
    re.IGNORECASE,
)
_MONTH, _YEAR = 28, 360  # the fewest days in each


@dataclass(frozen=True)
class Choice:
    """No place stands for the row number; several are joined, each playing its part."""

    places: list[int]
    parts: Parts | None = None
    guessed: bool = False  # neither its name nor even steps say that the column is x

    @classmethod
    def of(cls, found: Parts) -> "Choice":
        return cls(list(found.values()), found if len(found) > 1 else None)


def named(table: BaseTable, name: str) -> Choice:
    if not table.matches(name):
        if name.lower() == ROW:
            return Choice([])
        if "+" in name:
            return Choice.of(parts.as_given(table, [table.find(part) for part in name.split("+")]))
    place = table.find(name)
    # An unnamed time after a date is the second half of one stamp that a space has cut.
    if _has_clock(table, place) and not any(table.names[place + 1][:1]):
        return Choice.of({"date": place, "clock": place + 1})
    return Choice([place])


def deciding(period: Any) -> Any:
    """Of several periods, the one that says how x is read: the shortest duration, if any."""
    return min(several.split(period), key=lambda one: durations.days_of(one) or np.inf)


def obvious(table: BaseTable, free: list[int], y_among_them: bool, days: float | None) -> Choice:
    """The columns that can be x, for a period of so many days if it is a duration."""
    dated = [c for c in free if table.is_dates(c)]
    if days is not None and not dated:
        found = parts.by_name(table, free)
        if not ("year" in found and len(found) > 1):
            dated = [c for c in free if counts.looks_stamped(table.cells[c])]
            found = {} if dated else parts.by_content(table, free) or found
        if len(found) > 1:
            return Choice.of(found)
    if len(dated) == 1:
        return _with_time_of_day(table, dated[0], free, days)
    choice = _one_column(table, free, dated, y_among_them, days is not None)
    if choice is None and not dated:
        found = parts.by_name(table, free)
        if "year" in found and len(found) > 1:
            return Choice.of(found)
        stamped = [c for c in free if counts.looks_stamped(table.cells[c])]
        choice = Choice(stamped) if len(stamped) == 1 else None
    return choice or _give_up(table, y_among_them and not dated)


def read(table: BaseTable, choice: Choice, days: float | None) -> tuple[Any, list[str]]:
    """x, as dates wherever a period of so many days calls for them, and notes on any guess."""
    if not choice.places:
        return np.arange(len(table)), []
    first = choice.places[0]
    x, notes = parts.join(table, choice.parts) if choice.parts else (table.positions(first), [])
    if days is not None and isinstance(x, np.ndarray):
        if alone := parts.only(table, first):
            return parts.join(table, alone)
        if timed := counts.as_time(table.cells[first], x, yearly=days >= _YEAR):
            name = cells.quote(table.columns[first])
            return timed[0], [f"the numbers in {name} were read as {timed[1]}"]
    if getattr(x, "tz", None) is not None:  # so that plots show the file's own clock
        x = x.tz_convert(table.zone(first))
    return x, notes


def numeric(table: BaseTable, places: list[int], needed: int) -> list[int]:
    """Columns of numbers, less a column that only numbers the rows, if it is spare."""
    found = [c for c in places if table.cells[c].kind == "number" and c not in table.settings]
    unnamed_first = table.names[0][:1] in ([], [""], ["#"]) and any(table.names[-1][:1])
    return found[1:] if len(found) > needed and found[0] == 0 and unnamed_first else found


def _has_clock(table: BaseTable, place: int) -> bool:
    pair = table.cells[place : place + 2]
    if [column.kind for column in pair] != ["date", "clock"]:
        return False
    return not pair[0].present.str.contains(r"^(?!.*00:00:00).*:").any()


def _with_time_of_day(table: BaseTable, place: int, free: list[int], days: float | None) -> Choice:
    if _has_clock(table, place):
        return Choice.of({"date": place, "clock": place + 1})
    if days is not None and days < _MONTH and table.is_dates(place):
        stamps = pd.DatetimeIndex(table.positions(place))
        if stamps.has_duplicates and stamps.dropna().is_normalized:
            found = parts.by_name(table, free, {"date": place})
            return Choice.of(
                found if len(found) > 1 else parts.by_content(table, free, place) or found
            )
    return Choice([place])


def _one_column(
    table: BaseTable, free: list[int], dated: list[int], y_among_them: bool, timed: bool
) -> Choice | None:
    """The one column that can be x, or the row number; None if that is in doubt."""
    columns = table.cells
    clocks = dated or [c for c in free if columns[c].kind == "clock"]
    if clocks:
        return Choice(clocks) if len(clocks) == 1 else None
    numbers = numeric(table, free, 1 + y_among_them)
    months = [c for c in free if columns[c].holds_months]
    if len(numbers) <= y_among_them:
        if months and (timed or (np.diff(table.positions(months[0])) % 12 != 1).any()):
            return Choice(months[:1])
        # Text with digits in it may be dates in a spelling that must be reported, not passed over.
        texts = [c for c in free if columns[c].kind == "text" and len(set(columns[c].sample)) > 3]
        dates = [c for c in texts if all(re.search(r"\d\D+\d", v) for v in columns[c].sample)]
        return Choice(dates[:1])
    by_name = [c for c in numbers if _X_NAME.match(columns[c].name)]
    if len(by_name) == 1 and not ordered.has_namesake(table, by_name[0]):
        return Choice(by_name)
    if months and any(parts.holds_years(table, c) for c in numbers):
        return Choice(months[:1])
    if y_among_them and len(numbers) > 2:
        return None
    return _by_order(table, numbers, y_among_them)


def _by_order(table: BaseTable, numbers: list[int], y_among_them: bool) -> Choice | None:
    """The column that is in order or, of just x and y, the first; unless it looks like values."""
    found = [c for c in numbers if ordered.is_ordered(table.numbers(c))]
    if y_among_them:
        found = (found or numbers)[:1]
    if len(found) != 1:
        return None
    place = found[0]
    if ordered.has_namesake(table, place) or ordered.is_like_the_rest(table, place):
        return None
    return Choice(found, guessed=not ordered.is_even(table.numbers(place)))


def _give_up(table: BaseTable, y_too: bool) -> NoReturn:
    options = "`x` and `y`" if y_too else f"`x` (or x='{ROW}' for the row number)"
    if sum(column.kind == "number" for column in table.cells) >= MIN_PHASES:
        options += ", or give `each_row` if each row is a series"
    raise ValueError(f"choose the columns with {options}; the columns are {table.listing()}")
