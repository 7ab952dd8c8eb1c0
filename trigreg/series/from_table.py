"""Cutting a table, from a file or a DataFrame, into series. A bad cell costs only its series."""

import datetime
import itertools
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from trigreg.exceptions import MIN_PHASES
from trigreg.inputs import durations
from trigreg.reading import cells, selection
from trigreg.reading.columns import Column
from trigreg.reading.table import Table
from trigreg.reading.x_columns import (
    ROW,
    XColumns,
    deciding_period,
    infer_x,
    is_equispaced,
    named_x,
    value_columns,
)
from trigreg.series.collection import Block, Collection, Split, isolate_faults, quoted
from trigreg.series.headers import HeaderTimes, read_times
from trigreg_core import Array

BLANK_LABEL = "(blank)"
_TIME_TYPES = (datetime.date, datetime.timedelta, pd.Period)
_TIME_COLUMN_NAME = re.compile(
    r"^index$|^(?:x|t|h|zt|ct|m?jd|hjd|doy|phase|angle|theta|azimuth)(?![a-z\d_])|"
    r"^(?:elapsed[ _])?(?:time(?:stamp|point)?|date(?:time)?|(?:second|minute|hour|day|week|month"
    r"|year|sec|min|hr)s?)(?![a-z\d]| ?\d)",
    re.IGNORECASE,
)


def collect(
    table: Table | pd.DataFrame,
    split: Split,
    y: Any = None,
    x: Any = None,
    sigma: Any = None,
    *,
    period: Any = None,
    sigma_column: Any = None,
    groups: Any = None,
) -> Collection:
    """Cut a table into named series.

    Parameters
    ----------
    table : Table or DataFrame
        The labels in a DataFrame keep their types as names of series. Those in a file are text.
    split : Split
        How the table holds its series.
    y, x, sigma, period, sigma_column, groups
        As for `Table.select`.

    Returns
    -------
    Collection

    Examples
    --------
    >>> frame = pd.DataFrame({"hour": [0, 6, 12, 18], "a": [1, 3, 2, 0], "b": [5, 6, 8, 7]})
    >>> series = collect(frame, Split(each_column=True))
    >>> series.names, series.x_name
    (['a', 'b'], 'hour')
    """
    frame = None
    if isinstance(table, pd.DataFrame):
        # Where each row is a series, the index holds its name and none of its samples.
        frame = table
        table = Table.from_frame(frame.reset_index(drop=True) if split.each_row else frame)
    if isinstance(sigma, (str, tuple)) and table.matching(sigma) and sigma_column is None:
        sigma, sigma_column = None, sigma
    chosen = {"y": y, "x": x, "sigma": sigma, "sigma_column": sigma_column, "groups": groups}
    days = durations.days_of(deciding_period(period))
    if split.each_row:
        series = _by_row(table, frame, days, **chosen)
    elif split.each_column:
        series = _by_column(table, days, **chosen)
    else:
        series = _by_label(table, split.each, days, period=period, **chosen)
    names = list(_distinct(series.names))
    if renamed := [new for new, old in zip(names, series.names, strict=True) if new is not old]:
        series.notes.append(f"series that share a name were numbered: {quoted(renamed)}")
    return replace(series, names=names, notes=list(dict.fromkeys(series.notes)))


def _distinct(names: list[Any]) -> Iterator[Any]:
    """A name that comes again gets a number, so that results can be told apart and joined."""
    taken = set(names)
    copies: dict[Any, Iterator[int]] = {}
    for name in names:
        if name in copies:
            yield next(new for k in copies[name] if (new := f"{name} ({k})") not in taken)
        else:
            copies[name] = itertools.count(2)
            yield name


def _by_label(table: Table, each: Any, days: float | None, **chosen: Any) -> Collection:
    """A long table: the rows that share a label are a series."""
    if isinstance(each, (list, tuple)):
        keys = table.matching(each) or list(map(table.column, each))
    else:
        keys = selection.group_columns(table, each)
    given = (chosen[role] for role in ("x", "y", "groups", "sigma_column"))
    named = [column for name in given if name is not None for column in table.matching(name)]
    if set(named).intersection(keys):
        raise ValueError(f"`each` and the other options need different columns, but share {each!r}")
    if table.is_frame and chosen["x"] is None:
        free = [column for column in table.fields if column not in (*keys, *named)]
        chosen["x"] = "+".join(column.name for column in _shared_x(table, free, days).columns)
    series_of_row, names = _labels(keys, table.is_frame)
    count, each_text = len(names), "+".join(key.name for key in keys)

    def select(some: Any) -> selection.Samples:
        rows = np.flatnonzero(np.isin(series_of_row, some))
        part = table.take(rows, hide=keys)  # labels such as 1, 2, 3 must not pass for x or y
        samples = selection.select(part, **chosen)
        return selection.note_pooling(part, samples, series_of_row[rows], each_text)

    def error_of(some: Any) -> str:
        try:
            select(some)
        except ValueError as error:
            return str(error)
        return ""

    # An error that the first series, the last and the whole have in common lies in no one row.
    if (error := error_of(0)) and error == error_of(count - 1) == error_of(series_of_row):
        raise ValueError(error)
    numeric = [column for column in table.fields if column.is_numeric and column not in keys]
    pieces, faults = isolate_faults(select, count, series_of_row[_rows_with_words(numeric)])
    if not pieces:
        raise ValueError(faults[0])

    usual = max(pieces, key=lambda piece: piece.y.size)
    blocks: list[Block] = []
    notes = []
    for piece in pieces:
        own = series_of_row[np.searchsorted(table.lines, piece.lines)]
        notes += piece.notes
        if (piece.x_name, piece.y_name) == (usual.x_name, usual.y_name):
            blocks += _blocks_with_equal_x(own, piece)
        else:  # it was read alone, and other columns were chosen for it
            faults |= dict.fromkeys(
                own, f"it has no values in {usual.x_name!r} or in {usual.y_name!r}"
            )
    spellings = pd.Index([unicodedata.normalize("NFKC", f"{name}").casefold() for name in names])
    if alike := list(itertools.compress(names, spellings.duplicated(keep=False))):
        notes.append(f"labels that look alike were kept apart: {quoted(alike)}")
    return Collection(
        names, blocks, usual.x_name, usual.y_name, usual.sigma_name, faults, notes, usual.warnings
    )


def _labels(keys: list[Column], is_frame: bool) -> tuple[Array, list[Any]]:
    """The number of each row's series, and the names. Several keys give tuples, or joined text."""
    parts = [
        np.where(key.data.isna(), BLANK_LABEL, key.data.astype(object))
        if is_frame
        else np.where(key.text == "", BLANK_LABEL, key.text)
        for key in keys
    ]
    labels, *further = parts
    if further:
        rows = zip(*parts, strict=True)
        labels = np.fromiter(rows if is_frame else map(" ".join, rows), object)
    numbers, names = pd.factorize(labels)
    return numbers, list(names)


def _blocks_with_equal_x(series_of_row: Array, samples: selection.Samples) -> Iterator[Block]:
    """Series that are fitted together share their x, and their subjects too."""
    x, by_series = samples.x, pd.Series(series_of_row).groupby(series_of_row)
    if samples.x_name == XColumns([]).name:  # each series counts its own rows from 0
        x = by_series.cumcount().to_numpy()
    design = pd.DataFrame({"x": x, "group": samples.groups})
    codes = design.groupby(["x", "group"], sort=False, dropna=False).ngroup().to_numpy()
    alike = defaultdict(list)
    for rows in by_series.indices.values():
        alike[codes[rows].tobytes()].append(rows)
    whole = Block(series_of_row, x, samples.y, samples.sigma, samples.groups)
    for rows in map(np.array, alike.values()):  # shape (series, samples)
        yield replace(whole[rows], numbers=series_of_row[rows[:, 0]], x=x[rows[0]])


def _by_column(
    table: Table, days: float | None, y: Any, x: Any, sigma: Any, sigma_column: Any, groups: Any
) -> Collection:
    """Every column of numbers, other than x, is a series."""
    if y is not None:
        raise ValueError("`each_column` takes every column of values, so leave out `y`")
    errors = [] if sigma_column is None else [table.column(sigma_column)]
    labelling = selection.group_columns(table, groups, x, sigma_column)
    labels, label_notes = selection.group_labels(labelling)
    free = [column for column in table.fields if column not in [*errors, *labelling]]
    source = _shared_x(table, free, days) if x is None else named_x(table, x)
    positions, guesses = source.read(table, days)
    sigma, sigma_name = _noise_level(sigma)
    for column in errors:
        sigma, sigma_name = column.readings, column.name

    free = [column for column in free if column not in source.columns]
    numeric = set(value_columns(table, free, 1))
    series: list[Column] = []
    others, values, faults = [], {}, {}
    for column in free:
        if column in numeric or _was_meant_for_values(column):
            try:
                values[len(series)] = column.readings
            except ValueError as error:
                faults[len(series)] = str(error)
            series.append(column)
        elif column.kind != "missing":
            others.append(column.name)
    if not values:
        raise ValueError(faults.get(0, f"no column but x holds numbers: {table.listing}"))
    notes = [*table.notes_on([*source.columns, *errors, *series]), *guesses, *label_notes]
    if others:
        notes.append(f"left out, as not values: {quoted(others)}")
    block = Block(np.array([*values]), positions, np.array([*values.values()]), sigma, labels)
    names = [column.label for column in series]
    return Collection(names, [block], source.name, "each column", sigma_name, faults, notes)


def _was_meant_for_values(column: Column) -> bool:
    """A well that is empty, or that overflowed most of the time, still gets its row and a note."""
    if column.kind == "missing":
        return any(column.names)
    return column.kind == "text" and [*map(cells.kind, column.sample)].count("number") >= MIN_PHASES


def _shared_x(table: Table, free: list[Column], days: float | None) -> XColumns:
    """Find x among many columns of values, one of which could be in order by chance.

    It must be dates, or be named as a time is, or come first and be equispaced.
    """
    if any(column.kind in ("date", "clock") or column.holds_months for column in free):
        return infer_x(table, free, False, days)
    with suppress(ValueError):
        if (joined := infer_x(table, free, True, days)).parts:
            return joined
    numeric = value_columns(table, free, 2)
    found = [column for column in numeric if _TIME_COLUMN_NAME.search(column.name)]
    found = found or [column for column in numeric[:1] if is_equispaced(column.numbers, gaps=False)]
    if len(found) != 1:
        raise ValueError(
            f"choose the column that the series share with `x` (or x='row' for the row number); "
            f"the columns are {table.listing}"
        )
    return XColumns(found)


def _by_row(
    table: Table,
    frame: pd.DataFrame | None,
    days: float | None,
    y: Any,
    x: Any,
    sigma: Any,
    sigma_column: Any,
    groups: Any,
) -> Collection:
    """Each row is a series, or one for each condition that the header names."""
    if groups is not None:
        raise ValueError("`groups` labels rows, and with `each_row` a row is a whole series")
    if y is not None or (x is not None and str(x).lower() != ROW):
        raise ValueError(
            "`each_row` takes x from the header and y from the rows, so leave out `x` and `y`; "
            "or give x='row' to count the columns 0, 1, 2, ..."
        )
    sigma, sigma_name = _noise_level(sigma, sigma_column)
    if x is None and not any(map(any, table.names)):
        table = _with_first_row_as_header(table)
    times = _header_times(table, days) if x is None else _counted_columns(table)
    fields = np.array(table.fields)
    unused = list(np.delete(fields, times.columns))
    row_names = _row_names(table, frame, unused)

    conditions, names = pd.factorize(np.broadcast_to(times.conditions, times.columns.shape))
    blocks, faults, notes, value_notes = [], {}, list(table.file_notes), []
    for index, condition in enumerate(names):
        own = conditions == index
        columns, positions = list(fields[times.columns[own]]), times.x[own]
        notes.append(_describe_columns(columns, positions, condition, apart=names.size > 1))
        numbers = index + names.size * np.arange(len(table))
        read = partial(_read_rows, table, columns)
        pieces, failed = isolate_faults(read, len(table), _rows_with_words(columns))
        if pieces[1:]:  # the rows that can be read must agree on the decimal mark
            pieces = [read(np.setdiff1d(range(len(table)), [*failed]))]
        for rows, values, cell_notes in pieces:
            blocks.append(Block(numbers[rows], positions, values, sigma))
            value_notes += cell_notes
        faults.update({numbers[row]: why for row, why in failed.items()})
    if unused:
        left_out = quoted(column.name for column in unused)
        notes.append(f"columns with no time in their header were left out: {left_out}")
    if names.size > 1:
        row_names = [f"{row} {condition}".strip() for row in row_names for condition in names]
    notes = [*notes, *times.notes, *value_notes]
    return Collection(
        row_names, blocks, times.name, "each row", sigma_name, faults, notes, conditions=[*names]
    )


def _row_names(table: Table, frame: pd.DataFrame | None, unused: list[Column]) -> list[Any]:
    """From a DataFrame's index, or else the first column of text, which then leaves `unused`."""
    filled = [column for column in unused if column.kind != "missing"]
    label = min(filled, key=lambda column: column.kind != "text", default=None)
    if frame is None:
        texts = label.text if label else [""] * len(table)
        names = [text or f"line {line}" for text, line in zip(texts, table.lines, strict=True)]
    else:
        if frame.index.names != [None] or frame.index.dtype.kind not in "iu":
            label = None
        labels = label.data if label else frame.index
        names = [BLANK_LABEL if pd.isna(name) else name for name in labels]
    if label:
        unused.remove(label)
    return names


def _read_rows(table: Table, columns: list[Column], rows: Array) -> tuple[Array, Array, list[str]]:
    """The rows, their values and notes. Decimal marks and fill values are judged on all cells."""
    part, name = table.take(rows), f"{columns[0].name} to {columns[-1].name}"
    stacked = part.stack([part.fields[column.position] for column in columns], name)
    return rows, stacked.readings.reshape(rows.size, len(columns)), stacked.notes


def _describe_columns(columns: list[Column], x: Any, condition: str, apart: bool) -> str:
    count, distinct = len(columns), len(pd.unique(x))
    note = f"{count} columns, {columns[0].quoted} to {columns[-1].quoted}, give {distinct} times"
    if distinct < count:
        note = f"{note}; those that repeat are replicates"
    return f"{condition or 'the rest'} is a separate series: {note}" if apart else note


def _rows_with_words(columns: list[Column]) -> Array:
    """Where one of these columns holds something that is neither a number nor a gap."""
    return np.flatnonzero(np.any([column.not_numbers for column in columns], axis=0))


def _counted_columns(table: Table) -> HeaderTimes:
    columns = [column.position for column in value_columns(table, table.fields, MIN_PHASES)]
    if not columns:
        raise ValueError(f"no column holds numbers: {table.listing}")
    return HeaderTimes(np.array(columns), np.arange(len(columns)), "column number")


def _header_times(table: Table, days: float | None) -> HeaderTimes:
    """Labels that are dates, months or numbers are read as a column of them would be."""
    labels = [column.label for column in table.fields]
    kinds: list[tuple[str, Any]] = [
        ("time", (isinstance(label, _TIME_TYPES) for label in labels)),
        ("time", map(pd.api.types.is_number, labels)),
        ("date", (cells.kind(name) == "date" for name in table.columns)),
        ("month", map(cells.month_number, table.columns)),
    ]
    for name, is_time in kinds:
        columns = np.flatnonzero([*is_time])
        if columns.size >= MIN_PHASES:
            data = pd.Series([labels[column] for column in columns])
            header = table.with_data(
                [data], np.full(columns.size, table.lines[0] - 1), [["header"]]
            )
            x, notes = XColumns(header.fields).read(header, days)
            return HeaderTimes(columns, x, name, notes=[*header.notes, *notes])
    texts = [" ".join(map(str, one)) if isinstance(one, tuple) else str(one) for one in labels]
    return read_times(texts, as_durations=days is not None)


def _with_first_row_as_header(table: Table) -> Table:
    """A header of bare times looks like one more row of data, so the reader left it among them."""
    first, line = [column.text[0] for column in table.fields], table.lines[0]
    kinds = [*map(cells.kind, first)]
    numbers = [float(n.replace(",", ".")) for n in first if re.fullmatch(r"-?\d+([.,]\d+)?", n)]
    timed = max(map(kinds.count, ("date", "clock"))) >= MIN_PHASES
    if len(table) < 2 or not (timed or is_equispaced(np.unique(numbers), gaps=False)):
        raise ValueError(
            f"`each_row` needs times in a header, and line {line} may as well be data. If it "
            f"holds the times, give header={line}; if there are none, x='row' counts the columns "
            "0, 1, 2, ..."
        )
    data = [column.text[1:] for column in table.fields]
    return table.with_data(data, table.lines[1:], [[name] for name in first])


def _noise_level(sigma: Any, sigma_column: Any = None) -> tuple[float | None, str]:
    """One noise level for all the series, and its text for the summary."""
    if sigma_column is None:
        with suppress(ValueError):
            return (None, "") if sigma is None else (float(sigma), f"{float(sigma):g}")
    raise ValueError("`sigma` must be one noise level here, or with `each_column` a column's name")
