"""From a table to the samples of one series: y, x, the standard errors and the groups."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from trigreg.exceptions import MIN_PHASES
from trigreg.inputs import durations, stamps
from trigreg.reading import cells, time_columns
from trigreg.reading.columns import Column
from trigreg.reading.x_columns import (
    ROW,
    XColumns,
    deciding_period,
    infer_x,
    named_x,
    value_columns,
)
from trigreg_core import Array

if TYPE_CHECKING:
    from trigreg.reading.table import Table

Name = str | int | None

_JANUARY_TO_DECEMBER = [*range(1, 13)]
# A column of labels marks several series if, on average, so many of its labels share an x:
_MIN_LABELS_PER_X, _MIN_LABEL_SHARE_PER_X = 1.25, 1 / 3
_MIN_BALANCED_SHARE = 0.9  # of the pairs of x and label, the share that occur equally often


@dataclass(frozen=True)
class Samples:
    """The arguments for `trigreg.smooth` that a table gives, and where they came from.

    Attributes
    ----------
    x : ndarray or pandas.Index
        Numbers, dates or durations.
    y : ndarray
        The values, with NaN for a missing one.
    sigma : ndarray, float or None
        The standard error of each value, or one noise level.
    x_name, y_name, sigma_name : str
        The names of their columns.
    lines : ndarray
        The line of the file that each sample is on, from 1.
    notes, warnings : list of str
        What was skipped or guessed. A warning is a guess that may well be wrong.
    months : bool
        Whether x counts months, with 1 for January.
    groups : ndarray or None
        A label for each sample, for `trigreg.find_period`.

    Examples
    --------
    >>> import io, trigreg
    >>> samples = trigreg.read_table(io.StringIO("t,v\\n0,1.5\\n1,NA\\n2,0.5")).select()
    >>> samples.y_name, samples.y.tolist(), samples.lines.tolist()
    ('v', [1.5, nan, 0.5], [2, 3, 4])
    """

    x: Any
    y: Array
    sigma: Array | float | None
    x_name: str
    y_name: str
    sigma_name: str
    lines: Array
    notes: list[str]
    warnings: list[str] = field(default_factory=list)
    months: bool = False
    groups: Array | None = None


def select(
    table: Table,
    y: Name,
    x: Name,
    sigma: str | float | None,
    sigma_column: Name,
    period: Any,
    groups: Name = None,
) -> Samples:
    """Pick the columns of one series.

    Parameters
    ----------
    table : Table
        The table to pick from.
    y, x, sigma, sigma_column, period, groups
        As in `Table.select`.

    Returns
    -------
    Samples
        Without the note of `note_pooling`.

    Examples
    --------
    >>> import io, trigreg
    >>> table = trigreg.read_table(io.StringIO("t,v,e\\n0,1.5,0.1\\n1,0.5,0.2"))
    >>> select(table, "v", None, "e", None, None).sigma.tolist()
    [0.1, 0.2]
    """
    level = None
    if sigma is not None:
        if sigma_column is not None:
            raise ValueError("give `sigma` or `sigma_column`, not both")
        level, sigma_column = _level_or_column(table, sigma)
    level_name = f"{level:g}" if level else ""
    names, recounted = _count_from_edge(table, [y, x, sigma_column, groups])
    y, x, sigma_column, groups = names
    comma_warnings, period = _warn_of_decimal_comma(table, period), deciding_period(period)
    days = durations.days_of(period)
    if {*names} == {None} and (unstacked := _months_across(table, period is not None and not days)):
        return replace(unstacked, sigma=level, sigma_name=level_name)

    errors = [] if sigma_column is None else [table.column(sigma_column)]
    labelling = group_columns(table, groups, y, x, sigma_column)
    labels, label_notes = group_labels(labelling)
    source, values = _choose_x_and_y(table, y, x, errors + labelling, days)
    known = np.isfinite(values.readings)
    if not known.any():
        why = "".join(f" ({note})" for note in values.notes)
        raise ValueError(f"column {values.quoted} has no values{why}")
    positions, guesses = source.read(table, days)
    noise: Any = level
    for column in errors:
        noise, level_name = column.numbers.copy(), column.name
        column.reject(known & ~(noise > 0), "is not a positive standard error")

    used = [*source.columns, values, *errors]
    notes = [*table.notes_on(used), *recounted, *guesses, *label_notes]
    warnings = [*_warn_of_sigma_as_number(table, sigma, level, used), *comma_warnings]
    if x is None and source.parts and [*source.parts] != ["date", "clock"]:
        notes.append(f"joined {source.name} as {', '.join(source.parts)}; `x` chooses otherwise")
    plain = isinstance(positions, np.ndarray)
    if source.guessed and plain:
        # People put x first, so a guess at a later column deserves more than a note.
        is_first = value_columns(table, table.fields, 2)[:1] == source.columns
        (notes if is_first else warnings).append(
            f"x = {cells.quote(source.name)} is a guess, and may be a column of values; `x` names "
            f"another, or x='{ROW}' the row number"
        )
    return Samples(
        x=positions,
        y=values.readings.copy(),
        sigma=noise,
        x_name=source.name,
        y_name=values.name,
        sigma_name=level_name,
        lines=table.lines,
        notes=notes,
        warnings=warnings,
        months=plain and any(column.holds_months for column in used),
        groups=labels,
    )


def group_columns(table: Table, name: Any, *others: Any) -> list[Column]:
    """Find the columns that say which instrument, band or subject each sample is from.

    Parameters
    ----------
    table : Table
        The table to look in.
    name : str, int or None
        A column, or several that are joined by +.
    *others : str, int or None
        The names of x, y and the errors, which must be other columns.

    Returns
    -------
    list of Column

    Examples
    --------
    >>> import io, trigreg
    >>> table = trigreg.read_table(io.StringIO("site,band,v\\nA,g,1.5\\nB,r,0.5"))
    >>> group_labels(group_columns(table, "site+band", "v"))[0].tolist()
    ['A g', 'B r']
    """
    if name is None:
        return []
    found = table.joined_columns(name)
    for other in (str(other) for other in others if other is not None):
        if (table.matching(other) or other.isdecimal()) and table.column(other) in found:
            raise ValueError(
                f"`groups` needs a column of its own, but {cells.quote(other)} is also x, y or "
                "the errors"
            )
    return found


def group_labels(columns: list[Column]) -> tuple[Array | None, list[str]]:
    """Read the label of each row.

    Parameters
    ----------
    columns : list of Column
        From `group_columns`.

    Returns
    -------
    labels : ndarray or None
        Their text, or None in a row where one is blank. None if there are no columns.
    notes : list of str
        The groups, and the rows that have none.

    Examples
    --------
    >>> import io, trigreg
    >>> table = trigreg.read_table(io.StringIO("v,band\\n1.5,g\\n0.5,r"))
    >>> group_labels([table.column("band")])[1]
    ["the groups are 'g', 'r'"]
    """
    if not columns:
        return None, []
    first, *_ = columns
    rows = zip(*(column.text for column in columns), strict=True)
    labels = np.array([" ".join(row) if all(row) else None for row in rows], object)
    blank = pd.isna(labels)
    if blank.all():
        raise ValueError(f"column {first.quoted} has no labels")
    notes = [f"the groups are {cells.quote_all(pd.unique(labels[~blank]))}"]
    return labels, notes + cells.tallied("rows with no group were left out", first.lines[blank])


def note_pooling(
    table: Table, samples: Samples, within: Array | int = 0, each: str = ""
) -> Samples:
    """Add a note if the table seems to hold several series, which would be fitted as one.

    Parameters
    ----------
    table : Table
        The table that the samples came from.
    samples : Samples
        The result of `select`.
    within : ndarray or int
        If the rows are already split into series, the number of each row's series.
    each : str
        The column that they are split by.

    Returns
    -------
    Samples
        With a note if x repeats once for each label in a column of text.

    Examples
    --------
    >>> import io, trigreg
    >>> rows = [f"{t},{town},{t % 3}" for t in range(8) for town in "AB"]
    >>> table = trigreg.read_table(io.StringIO("\\n".join(["t,town,v", *rows])))
    >>> note_pooling(table, select(table, "v", "t", None, None, None)).notes[0][:46]
    "x repeats for each of the 2 values of 'town' ("
    """
    x = pd.Index(samples.x)
    if samples.lines is not table.lines or x.is_unique or samples.groups is not None:
        return samples
    rows = pd.DataFrame({"x": x, "series": within})
    for column in table.fields:
        if column.kind == "text" and _is_crossed(rows.assign(label=column.text).dropna()):
            labels = pd.unique(column.text)
            remedy = f"{each}+{column.name}" if each else column.name
            note = (
                f"x repeats for each of the {labels.size} values of {column.quoted} "
                f"({cells.quote_all(labels)}), and these were pooled into "
                f"one series; each={remedy!r} keeps them apart"
            )
            return replace(samples, notes=[*samples.notes, note])
    return samples


def _is_crossed(rows: pd.DataFrame) -> bool:
    """Whether the labels share their x, each as often as the others, as in a balanced design.

    A label that merely varies, such as the weather, occurs once at one x and thrice at another.
    """
    counts = rows.value_counts(sort=False)  # of each pair of x and label
    n_labels, n_x = rows.label.nunique(), len(rows.drop_duplicates(["x", "series"]))
    shared = counts.size >= n_x * max(_MIN_LABELS_PER_X, _MIN_LABEL_SHARE_PER_X * n_labels)
    long_enough = counts.size >= MIN_PHASES * n_labels
    return (
        shared and long_enough and counts.value_counts(normalize=True).max() >= _MIN_BALANCED_SHARE
    )


def _count_from_edge(table: Table, names: list[Any]) -> tuple[list[Name], list[str]]:
    """If a number falls in the empty margin left of the table, all count from the table's edge."""
    edge = table.column_numbers[0]
    counted: list[Any] = [n for n in names if f"{n}".isdecimal() and not table.matching(n)]
    if not any(0 < int(number) < edge for number in counted):
        return names, []
    moved = [int(name) + edge - 1 if name in counted else name for name in names]
    return moved, [f"the table begins in column {edge}, so the numbers count from there"]


def _choose_x_and_y(
    table: Table, y: Name, x: Name, taken: list[Column], days: float | None
) -> tuple[XColumns, Column]:
    values = None if y is None else table.column(y)
    source = None if x is None else named_x(table, x)
    used = {*taken, *table.settings, values, *(source.columns if source else [])}
    free = [column for column in table.fields if column not in used]
    if values is None:
        blank = [column for column in free if column.kind == "missing"]
        if blank and len(free) - len(blank) <= (source is None):
            values = blank[0]  # or else the column of x would pass for the values
    if values and values.kind == "missing":
        raise ValueError(f"column {values.quoted} has no values")
    source = source or infer_x(table, free, values is None, days)
    if values is None:
        rest = value_columns(table, [c for c in free if c not in source.columns], 1)
        if len(rest) > 1:  # a station's number is the same in every row
            rest = [column for column in rest if column.data.nunique(dropna=False) > 1]
        plain = [column for column in rest if not column.is_formatted]
        if len(plain) == 1 < len(rest):
            rest = plain
            plain[0].note("it was preferred to the money or per cent beside it; `y` names another")
        if len(rest) != 1:
            raise ValueError(f"choose the values with `y`; the columns are {table.listing}")
        (values,) = rest
    if values in source.columns:
        raise ValueError(f"`x` and `y` both name {values.quoted}")
    return source, values


def _level_or_column(table: Table, sigma: str | float) -> tuple[float | None, str | None]:
    """`sigma` as a noise level, or else as the name of a column."""
    if not (isinstance(sigma, str) and table.matching(sigma)):
        with contextlib.suppress(ValueError):
            return float(sigma), None
    return None, f"{sigma}"


def _warn_of_decimal_comma(table: Table, period: Any) -> list[str]:
    """Whoever writes 365,25 in a file may type the period like that too."""
    match durations.split_periods(period):
        case [float(a), float(b)] if a % 1 == b % 1 == 0 and table.decimal_mark == ",":
            return [
                f"`period` was read as two periods, {a:.0f} and {b:.0f}. If you meant one, write "
                "it with a decimal point."
            ]
    return []


def _warn_of_sigma_as_number(
    table: Table, sigma: object, level: float | None, used: list[Column]
) -> list[str]:
    """x and y take a column's number, so it is natural to try the same with sigma."""
    return [
        f"sigma={sigma} was taken as a noise level of {sigma}, not as column {sigma}. For the "
        f"column give sigma_column={sigma}; sigma={sigma}.0 silences this."
        for column in table.fields
        if column.number == level and str(sigma).isdecimal()
        if column.is_numeric and column not in used
    ]


def _months_across(table: Table, numeric_period: bool) -> Samples | None:
    """One series from a table with a row for each year, or year and day, and a column a month."""
    months = _month_columns(table)
    others = [column for column in table.fields if months and column not in months]
    year = next((column for column in others if column.holds_years), None)
    if year is None:
        return None
    january, *_, december = months
    day = time_columns.parts_by_name(others, {"month": january}).get("day")
    rows = pd.DataFrame({"year": year.numbers, "day": day.numbers if day else 1})
    year.reject(
        rows.duplicated() | rows.isna().any(axis=1),
        "is missing or comes twice, so the rows are not one series; choose some with `lines`",
    )
    # Fill values are judged on all the months, since one alone may hold little else.
    span = f"{january.name} to {december.name}"
    stacked = table.stack(months, span)
    y = stacked.readings

    years, days = np.repeat(rows.to_numpy(np.int64), 12, axis=0).T
    month_numbers = np.resize(_JANUARY_TO_DECEMBER, y.size)
    x = pd.Index(stamps.from_fields(years, month_numbers, days))
    stacked.reject_dates(x.isna() & np.isfinite(y), "stands on a day that the calendar lacks")
    order = pd.Series(x).dropna().sort_values().index
    in_months = numeric_period and not day
    if in_months:
        x = 12 * (years - years.min()) + month_numbers

    note = f"read the months across, {span}, as one series; `y` picks one column instead"
    if unused := [column.quoted for column in others if column not in (year, day)]:
        note += f". Left out: {cells.listed(unused)}"
    notes = [*table.file_notes, note, *stacked.notes]
    name = "month" if in_months else "date"
    return Samples(
        x[order], y[order], None, name, span, "", stacked.lines[order], notes, [], in_months
    )


def _month_columns(table: Table) -> list[Column]:
    """The columns of January to December; none unless there is one for each."""

    def month(column: Column) -> int:
        return int(column.name) if column.name.isdecimal() else cells.month_number(column.name) or 0

    found = sorted((column for column in table.fields if 0 < month(column) <= 13), key=month)
    if [*map(month, found)] == _JANUARY_TO_DECEMBER:
        return found
    # Without a header: consecutive years, twelve columns, and perhaps the annual mean.
    first, *rest = table.fields
    unnamed = len(rest) in (12, 13) and not table.has_header
    return (
        rest[:12] if unnamed and first.holds_years and all(abs(np.diff(first.numbers)) == 1) else []
    )
