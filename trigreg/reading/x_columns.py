"""Which columns of a table give x, and the values of x."""

from __future__ import annotations

import contextlib
import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from trigreg.exceptions import MIN_PHASES
from trigreg.inputs import durations
from trigreg.reading import time_columns
from trigreg.reading.columns import Column
from trigreg.reading.time_columns import Parts, parts_by_content, parts_by_name
from trigreg_core import Array

if TYPE_CHECKING:
    from trigreg.reading.table import Table

ROW = "row"  # as the name of x, it stands for the row number
_X_NAME = (
    r"(?i)(x|t|time|timestamp|date|datetime|day|doy|hour|month|week|m?jd|hjd|phase|angle|theta|"
    r"azimuth)(?![a-z])"
)
_POSITION_NAME = (
    r"(?i:time|zeit|elapsed|\bsec|\bmin(?:s|utes)|hour|days|years|epoch|\bpos|dist|depth|deg)"
)
# What programs call a column that has no name, with # for its number: V1, col_2, Unnamed: 3.
_DEFAULT_NAME = r"(?i:(?:c|col|column|f|field|unnamed|v|var|x)[ _:.]*#)"
_MIN_DAYS_IN_A_MONTH, _MIN_DAYS_IN_A_YEAR = 28, 360
_STEP_TOLERANCE = 0.05  # of a step, for positions that were rounded or that jitter
_MIN_EQUAL_STEP_SHARE = 0.8  # the other steps are gaps
_MAX_RANGE_RATIO = 3  # between two columns that may hold the same quantity
_MAX_COLUMNS_COMPARED = 10


@dataclass(frozen=True)
class XColumns:
    """The columns that give x.

    Parameters
    ----------
    columns : list of Column
        One column, several that are joined into a time stamp, or none for the row number.
    parts : dict, optional
        If there are several, the part that each plays, such as "year" or "month".
    guessed : bool
        Whether neither its name nor equal steps say that the column is x.

    Examples
    --------
    >>> import io, trigreg
    >>> table = trigreg.read_table(io.StringIO("t,v\\n0.5,7\\n1.5,3"))
    >>> XColumns([table.column("t")]).read(table, days=None)
    (array([0.5, 1.5]), [])
    """

    columns: list[Column]
    parts: Parts | None = None
    guessed: bool = False

    @classmethod
    def joining(cls, parts: Parts) -> XColumns:
        """The columns of these parts of a time stamp."""
        return cls([*parts.values()], parts if len(parts) > 1 else None)

    @property
    def name(self) -> str:
        """The name of x, as a summary or an axis shows it."""
        return " + ".join(column.name for column in self.columns) or "row number"

    def read(self, table: Table, days: float | None) -> tuple[Any, list[str]]:
        """x and notes. Numbers are read as time if the period is a duration of so many `days`."""
        if not self.columns:
            return np.arange(len(table)), []
        first, *_ = self.columns
        x, notes = time_columns.join(self.parts) if self.parts else (first.values.copy(), [])
        if days and isinstance(x, np.ndarray):
            return time_columns.as_time(first, yearly=days >= _MIN_DAYS_IN_A_YEAR)
        if getattr(x, "tz", None):  # so that plots show the file's own clock
            x = x.tz_convert(first.zone)
        return x, notes


def named_x(table: Table, name: Any) -> XColumns:
    """Find the columns that the user named as x.

    Parameters
    ----------
    table : Table
        The table to look in.
    name : str or int
        A column, several that are joined by +, or "row" for the row number.

    Returns
    -------
    XColumns

    Examples
    --------
    >>> import io, trigreg
    >>> named_x(trigreg.read_table(io.StringIO("a,b,v\\n2022,6,1.5")), "a+b").name
    'a + b'
    """
    if f"{name}".lower() == ROW and not table.matching(name):
        return XColumns([])
    column, *others = columns = table.joined_columns(name)
    if others:
        return XColumns.joining(time_columns.parts_as_given(columns))
    clock = _clock_after(column)
    # An unnamed time after a date is the second half of a stamp that was split at its space.
    if clock and not clock.heading:
        return XColumns.joining({"date": column, "clock": clock})
    return XColumns([column])


def infer_x(table: Table, free: list[Column], y_among_them: bool, days: float | None) -> XColumns:
    """Find x when the user has not named it.

    Parameters
    ----------
    table : Table
        The table to look in.
    free : list of Column
        The columns that have no other use.
    y_among_them : bool
        Whether one of those must be left for the values.
    days : float or None
        The period in days, if it is a duration.

    Returns
    -------
    XColumns

    Raises
    ------
    ValueError
        If the choice is in doubt.

    Examples
    --------
    >>> import io, trigreg
    >>> table = trigreg.read_table(io.StringIO("v,day\\n1.5,2022-06-01\\n0.5,2022-06-02"))
    >>> infer_x(table, table.fields, y_among_them=True, days=7).name
    'day'
    """
    dated = [column for column in free if column.is_dates]
    found = (
        _among_dates(dated, free, days)
        if dated
        else _without_dates(table, free, y_among_them, days)
    )
    if found:
        return found
    options = (
        "`x` and `y`" if y_among_them and not dated else f"`x` (or x='{ROW}' for the row number)"
    )
    if sum(column.is_numeric for column in table.fields) >= MIN_PHASES:
        options += ", or give `each_row` if each row is a series"
    raise ValueError(f"choose the columns with {options}; the columns are {table.listing}")


def deciding_period(period: Any) -> Any:
    """Of several periods, the one that says how x is read: the shortest duration, if any.

    Examples
    --------
    >>> durations.days_of(deciding_period("year,week"))
    7.0
    """
    return min(durations.split_periods(period), key=lambda one: durations.days_of(one) or np.inf)


def value_columns(table: Table, columns: list[Column], needed: int) -> list[Column]:
    """Pick out the columns of numbers that could be x or y.

    Parameters
    ----------
    table : Table
        The table that holds the columns.
    columns : list of Column
        The candidates.
    needed : int
        An unnamed first column only numbers the rows, and is dropped if so many others remain.

    Returns
    -------
    list of Column

    Examples
    --------
    >>> import io, trigreg
    >>> table = trigreg.read_table(io.StringIO(",t,v\\n0,5,1.5\\n1,6,0.5"))
    >>> [column.name for column in value_columns(table, table.fields, needed=2)]
    ['t', 'v']
    """
    found = [column for column in columns if column.is_numeric and column not in table.settings]
    return found[1:] if len(found) > needed and found[0].is_index else found


def is_equispaced(values: Array, gaps: bool = True) -> bool:
    """Whether values come in equal steps, as measurements never do.

    Parameters
    ----------
    values : ndarray
        NaN is passed over.
    gaps : bool
        Whether a fifth of the steps may differ.

    Returns
    -------
    bool

    Examples
    --------
    >>> is_equispaced(np.array([0.0, 1, 2, 3, 4, 5, 9]))
    True
    """
    steps = _steps(values)
    if steps.size < MIN_PHASES - 1:
        return False
    usual = np.median(steps)
    equal = abs(steps - usual) < _STEP_TOLERANCE * abs(usual)
    return bool(equal.mean() >= (_MIN_EQUAL_STEP_SHARE if gaps else 1))


def _among_dates(dated: list[Column], free: list[Column], days: float | None) -> XColumns | None:
    """The one column of dates, with the time of day if that is stored apart."""
    date, *others = dated
    if others:
        return None
    parts = {"date": date}
    if clock := _clock_after(date):
        parts["clock"] = clock
    elif days and days < _MIN_DAYS_IN_A_MONTH and date.is_dates:
        stamps = date.values
        if stamps.has_duplicates and getattr(stamps.dropna(), "is_normalized", False):
            named = parts_by_name(free, parts)
            parts = named if named != parts else parts_by_content(free, date) or parts
    return XColumns.joining(parts)


def _clock_after(column: Column) -> Column | None:
    """The next column, if this one holds days and that one their times."""
    match column.table.fields[column.position :]:
        case [Column(kind="date"), Column(kind="clock") as clock, *_]:
            has_times = any(":" in cell and "00:00:00" not in cell for cell in column.present_text)
            return None if has_times else clock
    return None


def _without_dates(
    table: Table, free: list[Column], y_among_them: bool, days: float | None
) -> XColumns | None:
    """Time in numbers comes first if the period is a duration, and otherwise last."""
    if not days and (found := _single_column(table, free, y_among_them, timed=False)):
        return found
    parts = parts_by_name(free)
    if "year" in parts and len(parts) > 1:
        return XColumns.joining(parts)
    if stamped := [*filter(time_columns.looks_like_stamps, free)]:
        return _among_dates(stamped, free, days)
    if not days:
        return None
    parts = parts_by_content(free) or parts
    if len(parts) > 1:
        return XColumns.joining(parts)
    return _single_column(table, free, y_among_them, timed=True)


def _single_column(
    table: Table, free: list[Column], y_among_them: bool, timed: bool
) -> XColumns | None:
    """The one column that can be x, or the row number; None if that is in doubt."""
    if clocks := [column for column in free if column.kind == "clock"]:
        return XColumns(clocks) if len(clocks) == 1 else None
    numeric = value_columns(table, free, 1 + y_among_them)
    plain = [column for column in numeric if not column.is_formatted]
    if len(plain) > y_among_them:  # money and per cent then play no part in the choice
        numeric = plain
    months = next((column for column in free if column.holds_months), None)
    if len(numeric) <= y_among_them:
        if months and (timed or any(np.diff(months.values) % 12 != 1)):
            return XColumns([months])
        # Text with digits may be dates in an unknown spelling, which must be reported.
        texts = [c for c in free if c.kind == "text" and c.is_varied]
        return XColumns([c for c in texts if c.sample_matches(r"(?s).*\d\D+\d.*")][:1])
    named = [column for column in numeric if re.match(_X_NAME, column.name)]
    # R calls a lone vector x, but beside its row numbers it can only be the values.
    if len(named) == 1 and not numeric[0].is_index and not _is_one_of_a_set(*named):
        return XColumns(named)
    if months and any(column.holds_years for column in numeric):
        return XColumns([months])
    if y_among_them and len(numeric) > 2:
        return None
    ordered = [column for column in numeric if _is_monotonic(column.numbers)]
    match (ordered or numeric)[:1] if y_among_them else ordered:
        case [column] if is_equispaced(column.numbers):
            return XColumns([column])
        case [column] if not (_is_one_of_a_set(column) or _resembles_the_others(column)):
            return XColumns([column], guessed=True)
    return None


def _steps(values: Array) -> Array:
    return np.diff(values[~np.isnan(values)])


def _is_monotonic(values: Array) -> bool:
    steps = _steps(values)
    return (steps > 0).any() != (steps < 0).any()


def _other_numeric(column: Column) -> list[Column]:
    return [other for other in column.table.fields if other is not column and other.is_numeric]


def _is_one_of_a_set(column: Column) -> bool:
    """Whether a column in unequal steps is named like another, as ZT0 is like ZT4."""
    stem, *others = (
        re.sub(r"\d+(?:\.\d+)?", "#", c.name) for c in [column, *_other_numeric(column)]
    )
    by_default = re.fullmatch(_DEFAULT_NAME, stem) or column.table.columns[:2] == ["0", "1"]
    return "#" in stem and stem in others and not (by_default or is_equispaced(column.numbers))


def _resembles_the_others(column: Column) -> bool:
    """Whether most other columns have its level and range. One could by chance: it takes two."""
    if re.search(_POSITION_NAME, column.name):
        return False
    own, others, alike = column.numbers, _other_numeric(column)[:_MAX_COLUMNS_COMPARED], 0
    for other in others:
        with contextlib.suppress(ValueError):  # a fault in an unused column does no harm
            pair = pd.DataFrame({"own": own, "other": other.numbers})
            narrow, wide = np.sort(pair.max() - pair.min())
            first, second = pair.median()
            alike += wide <= _MAX_RANGE_RATIO * narrow and abs(first - second) <= narrow / 2
    return alike > max(1, len(others) / 2)
