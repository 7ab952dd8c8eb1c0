"""Which columns of a table are x, y and sigma."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from trigreg.reading import cells, numbers, times
from trigreg.reading.columns import Columns
from trigreg_core import Array

ROW = "row"
_X_NAME = re.compile(
    r"(x|t|time|timestamp|date|datetime|day|doy|hour|month|week|m?jd|hjd|phase|angle|theta|azimuth)"
    r"(?![a-z])",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Samples:
    """Arguments for trigreg.smooth, a value for each row, and where they came from."""

    x: Any
    y: Array
    sigma: Array | float | None
    x_name: str
    y_name: str
    sigma_name: str
    lines: Array
    notes: list[str]


def select(
    table: Columns, y: str | int | None, x: str | int | None, sigma: str | float | None
) -> Samples:
    level = _noise_level(table, sigma)
    sigma_place = None if sigma is None or level is not None else table.find(str(sigma))
    y_place = None if y is None else table.find(y)
    x_places = None if x is None else _named_x(table, str(x))
    taken = [sigma_place, y_place, *(x_places or [])]
    free = [c for c in range(len(table.columns)) if c not in taken]
    blank = [c for c in free if table.cells[c].kind == "missing"]
    if y_place is None and blank and len(free) - len(blank) <= (x_places is None):
        y_place = blank[0]  # or else the column of x would pass for the values
    if y_place is not None and table.cells[y_place].kind == "missing":
        raise ValueError(f"column {cells.quote(table.columns[y_place])} has no values")
    if x_places is None:
        x_places = _obvious_x(table, free, y_place is None)
    if y_place is None:
        rest = _numeric(table, [c for c in free if c not in x_places], 1)
        if len(rest) != 1:
            raise ValueError(f"choose the values with --y; the columns are {table.listing()}")
        y_place = rest[0]
    if y_place in x_places:
        raise ValueError(f"--x and --y both name {cells.quote(table.columns[y_place])}")
    # An unnamed time after a date is the second half of one stamp that a space has cut.
    if len(x_places) == 1 and _has_clock(table, x_places[0]):
        clock = x_places[0] + 1
        if x is None or table.columns[clock] == f"column {clock + 1}":
            x_places.append(clock)

    values, notes = table.numbers(y_place), list(table.notes)
    coded = numbers.fill_values(values)
    if coded.any():
        notes.append(f"{values[coded][0]:g} was read as a missing value, {coded.sum()} times")
        values = np.where(coded, np.nan, values)
    positions = np.arange(len(table))
    if x_places:
        positions = table.positions(x_places[0])
    if len(x_places) == 2:
        positions = positions + table.positions(x_places[1])
    errors: Any = level
    if sigma_place is not None:
        errors = table.numbers(sigma_place)
        usable = pd.Series((errors > 0) | np.isnan(values))
        table.cells[sigma_place].require(usable, "is not a positive standard error")
    return Samples(
        positions,
        values,
        errors,
        " + ".join(table.columns[c] for c in x_places) or "row number",
        table.columns[y_place],
        table.columns[sigma_place] if sigma_place is not None else f"{level:g}" if level else "",
        table.lines,
        notes,
    )


def _noise_level(table: Columns, sigma: str | float | None) -> float | None:
    if sigma is None or (isinstance(sigma, str) and table.matches(sigma)):
        return None
    try:
        return float(sigma)
    except ValueError:
        return None


def _named_x(table: Columns, name: str) -> list[int]:
    if not table.matches(name):
        if name.lower() == ROW:
            return []
        if "+" in name:
            places = [table.find(part) for part in name.split("+", 1)]
            if [table.cells[c].kind for c in places] != ["date", "clock"]:
                raise ValueError(f"--x {name} must join a column of dates and one of times")
            return places
    return [table.find(name)]


def _has_clock(table: Columns, place: int) -> bool:
    pair = table.cells[place : place + 2]
    whole_days = not any(":" in cell and "00:00:00" not in cell for cell in pair[0].sample)
    return [column.kind for column in pair] == ["date", "clock"] and whole_days


def _numeric(table: Columns, places: list[int], needed: int) -> list[int]:
    """Columns of numbers, less the unnamed row index that pandas and R write, if it is spare."""
    found = [c for c in places if table.cells[c].kind == "number"]
    unnamed_first = (
        table.columns[0] == "column 1" and table.columns[-1] != f"column {len(table.columns)}"
    )
    return found[1:] if len(found) > needed and found[0] == 0 and unnamed_first else found


def _obvious_x(table: Columns, free: list[int], y_among_them: bool) -> list[int]:
    """The one column that can be x; none if the row number is."""
    columns = table.cells
    dated = [c for c in free if columns[c].kind == "date" or times.is_compact_date(columns[c])]
    # Text with digits in it may be dates in a spelling that must be reported, not passed over.
    unread = [
        c
        for c in free
        if columns[c].kind == "text"
        and len(set(columns[c].sample)) > 3
        and all(re.search(r"\d\D+\d", cell) for cell in columns[c].sample)
    ]
    timed = dated or [c for c in free if columns[c].kind == "clock"]
    numeric = _numeric(table, free, 1 + y_among_them)
    if not timed and len(numeric) <= y_among_them:
        return unread[:1]
    named = [c for c in numeric if _X_NAME.match(columns[c].name)]
    if not timed and y_among_them and len(numeric) > 2:
        return named[:1] if len(named) == 1 else _give_up(table, "--x and --y")
    if len(timed or named) == 1:
        return timed or named
    rising = [c for c in numeric if not timed and _is_ordered(table.numbers(c))]
    if not timed and y_among_them:
        return (rising or numeric)[:1]
    return rising if len(rising) == 1 else _give_up(table, f"--x (or --x {ROW} for the row number)")


def _is_ordered(values: Array) -> bool:
    steps = np.diff(values[~np.isnan(values)])
    return bool(steps.any() and ((steps >= 0).all() or (steps <= 0).all()))


def _give_up(table: Columns, flags: str) -> list[int]:
    raise ValueError(f"choose the columns with {flags}; the columns are {table.listing()}")
