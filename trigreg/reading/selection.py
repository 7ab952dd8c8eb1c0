"""Which columns of a table are x, y and sigma."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from trigreg.inputs import durations, several
from trigreg.reading import cells, positions, wide
from trigreg.reading import groups as grouping
from trigreg.reading.base_table import BaseTable
from trigreg.reading.samples import Samples
from trigreg_core import Array

Name = str | int | None


def select(
    table: BaseTable,
    y: Name,
    x: Name,
    sigma: str | float | None,
    sigma_column: Name,
    period: Any,
    groups: Name = None,
) -> Samples:
    if sigma is not None and sigma_column is not None:
        raise ValueError("give `sigma` or `sigma_column`, not both")
    level = _noise_level(table, sigma)
    if level is None and sigma is not None:
        sigma_column = str(sigma)
    (y, x, sigma_column, groups), recounted = _past_margin(table, [y, x, sigma_column, groups])
    comma, period = _doubts_on_comma(table, period), positions.deciding(period)
    days = durations.days_of(period)
    none_named = y is None and x is None and sigma_column is None and groups is None
    if none_named and (unrolled := wide.unroll(table, period)):
        return replace(unrolled, sigma=level, sigma_name=_level_text(level))

    sigma_place = None if sigma_column is None else table.find(sigma_column)
    labelling = grouping.places(table, groups, y, x, sigma_column)
    labels, on_labels = grouping.labels(table, labelling)
    choice, y_place = _choose(table, y, x, [sigma_place, *labelling], days)
    values = table.readings(y_place)
    if np.isnan(values).all():
        why = "".join(f" ({note})" for note in table.cells[y_place].notes)
        raise ValueError(f"column {cells.quote(table.columns[y_place])} has no values{why}")
    found, guesses = positions.read(table, choice, days)
    used = [*choice.places, y_place] + ([] if sigma_place is None else [sigma_place])
    errors = level if sigma_place is None else _errors(table, sigma_place, values)
    x_name = " + ".join(table.columns[c] for c in choice.places) or "row number"
    notes = table.notes_on(used) + recounted + guesses + on_labels
    if x is None and choice.parts and list(choice.parts) != ["date", "clock"]:
        notes.append(f"joined {x_name} as {', '.join(choice.parts)}; `x` chooses otherwise")
    warnings = _doubts_on_level(table, sigma, level, used) + comma
    if choice.guessed and isinstance(found, np.ndarray):
        # People put x first, so a guess at a later column deserves more than a note.
        first = positions.numeric(table, list(range(len(table.columns))), 2)[:1] == choice.places
        (notes if first else warnings).append(
            f"x = {cells.quote(x_name)} is a guess, and may be a column of values; `x` names "
            f"another, or x='{positions.ROW}' the row number"
        )
    months = isinstance(found, np.ndarray) and any(table.cells[c].holds_months for c in used)
    return Samples(
        found,
        values,
        errors,
        x_name,
        table.columns[y_place],
        _level_text(level) if sigma_place is None else table.columns[sigma_place],
        table.lines,
        notes,
        warnings,
        months,
        labels,
    )


def _past_margin(table: BaseTable, names: list[Name]) -> tuple[list[Name], list[str]]:
    """Whoever gives the number of an empty column left of the table counts from its edge."""
    margin = table.column_numbers[0] - 1
    given = {
        k: int(str(name))
        for k, name in enumerate(names)
        if str(name).isdecimal() and not table.matches(str(name))
    }
    if not given or not 1 <= min(given.values()) <= margin:
        return names, []
    moved = [given[k] + margin if k in given else name for k, name in enumerate(names)]
    return moved, [f"the table begins in column {margin + 1}, so the numbers count from there"]


def _choose(
    table: BaseTable, y: Name, x: Name, spoken_for: list[int | None], days: float | None
) -> tuple[positions.Choice, int]:
    """The columns of x, and that of y."""
    y_place = None if y is None else table.find(y)
    choice = None if x is None else positions.named(table, str(x))
    taken = [*spoken_for, y_place, *(choice.places if choice else [])]
    free = [c for c in range(len(table.columns)) if c not in taken and c not in table.settings]
    if y_place is None:
        blank = [c for c in free if table.cells[c].kind == "missing"]
        if blank and len(free) - len(blank) <= (choice is None):
            y_place = blank[0]  # or else the column of x would pass for the values
    if y_place is not None and table.cells[y_place].kind == "missing":
        raise ValueError(f"column {cells.quote(table.columns[y_place])} has no values")
    choice = choice or positions.obvious(table, free, y_place is None, days)
    if y_place is None:
        rest = positions.numeric(table, [c for c in free if c not in choice.places], 1)
        if len(rest) > 1:  # a station's number is the same in every row
            rest = [c for c in rest if table.cells[c].raw.nunique() > 1]
        if len(rest) != 1:
            raise ValueError(f"choose the values with `y`; the columns are {table.listing()}")
        y_place = rest[0]
    if y_place in choice.places:
        raise ValueError(f"`x` and `y` both name {cells.quote(table.columns[y_place])}")
    return choice, y_place


def _errors(table: BaseTable, place: int, values: Array) -> Array:
    errors = table.numbers(place).copy()
    usable = pd.Series((errors > 0) | np.isnan(values))
    table.cells[place].require(usable, "is not a positive standard error")
    return errors


def _noise_level(table: BaseTable, sigma: str | float | None) -> float | None:
    if sigma is None or (isinstance(sigma, str) and table.matches(sigma)):
        return None
    try:
        return float(sigma)
    except ValueError:
        return None


def _level_text(level: float | None) -> str:
    return f"{level:g}" if level else ""


def _doubts_on_comma(table: BaseTable, period: Any) -> list[str]:
    """Whoever writes 365,25 in a file may type it for the period too."""
    given = several.split(period)
    if len(given) != 2 or not all(isinstance(one, float) and one % 1 == 0 for one in given):
        return []
    if table.decimal_mark != ",":
        return []
    first, second = map(int, given)
    return [
        f"`period` was read as two periods, {first} and {second}. If you meant one, write it with "
        "a decimal point."
    ]


def _doubts_on_level(
    table: BaseTable, sigma: object, level: float | None, used: list[int]
) -> list[str]:
    """x and y take a column's number, so it is natural to try the same with sigma."""
    if level is None or not str(sigma).isdecimal():
        return []
    place = table.column_numbers.index(int(level)) if level in table.column_numbers else None
    if place is None or place in used or table.cells[place].kind != "number":
        return []
    return [
        f"sigma={sigma} was taken as a noise level of {sigma}, not as column {sigma}. For the "
        f"column give sigma_column={sigma}; sigma={sigma}.0 silences this."
    ]
