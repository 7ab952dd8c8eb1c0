"""The series in a pandas DataFrame, whose values and labels are taken as they are."""

import datetime
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from trigreg.exceptions import MIN_PHASES
from trigreg.inputs import placing
from trigreg.reading import positions
from trigreg.reading.ordered import is_even
from trigreg.series import collection, headers
from trigreg.series.collection import BLANK, ROW_NUMBER, Block, Collection, Split, quoted
from trigreg.series.headers import Times
from trigreg_core import Array

_DATED = datetime.date | datetime.timedelta | pd.Period


def collect(
    frame: pd.DataFrame, split: Split, y: Any, x: Any, sigma: Any, period: Any, groups: Any = None
) -> Collection:
    """Columns or levels of the index are named; but sigma may be a number."""
    split.refuse_unused(y, x, groups)
    if frame.empty:
        raise ValueError("the table has no rows or no columns")
    if split.each_row:
        found = _rows(frame, x is not None, _noise_level(sigma), positions.deciding(period))
    elif split.each_column:
        found = _columns(_with_index(frame), x, sigma, groups)
    else:
        found = _long(_with_index(frame), split.each, y, x, sigma, groups)
    return found.with_distinct_names()


def _with_index(frame: pd.DataFrame) -> pd.DataFrame:
    """The index as the first columns, unless it only numbers the rows."""
    index = frame.index
    numbering = index.names == [None] and types.is_integer_dtype(index)
    repeated = all(name is not None and name in frame.columns for name in index.names)
    if numbering or repeated:
        return frame
    flat = frame.set_axis(frame.columns.to_flat_index(), axis=1)
    return flat.reset_index(allow_duplicates=True)


def _long(frame: pd.DataFrame, each: Any, y: Any, x: Any, sigma: Any, groups: Any) -> Collection:
    keys = [_find(frame, name) for name in (each if isinstance(each, list) else [each])]
    taken = keys + ([] if y is None else [_find(frame, y)])
    taken += [_find(frame, sigma)] if _is_name(sigma) else []
    members = _groups(frame, groups, x, taken)
    x_place = _x_place(frame, x, taken)
    if y is None:
        rest = [c for c in _numeric(frame) if c not in [*taken, x_place]]
        if len(rest) != 1:
            raise ValueError(f"choose the values with `y`; the columns are {quoted(frame)}")
    y_place = rest[0] if y is None else _find(frame, y)
    if len({*keys, x_place, y_place}) < len(keys) + 2:
        raise ValueError("`each`, `x` and `y` must name different columns")

    words = [frame.iloc[:, c].astype(object) for c in keys]
    words = [own.where(own.notna(), BLANK) for own in words]
    labels, names = pd.factorize(words[0] if len(keys) == 1 else pd.MultiIndex.from_arrays(words))
    values, unread = _numbers(frame.iloc[:, y_place])
    faults = {int(labels[row]): fault for row, fault in reversed(unread.items())}
    counts = pd.Series(labels).groupby(labels).cumcount().to_numpy()
    at = counts if x_place is None else _positions(frame.iloc[:, x_place])
    errors, good = _errors(frame, sigma), ~np.isin(labels, list(faults))
    errors = errors[good] if isinstance(errors, np.ndarray) else errors
    members = None if members is None else members[good]
    blocks = collection.long_blocks(labels[good], at[good], values[good], errors, members)
    x_name = ROW_NUMBER if x_place is None else str(frame.columns[x_place])
    return Collection(list(names), blocks, x_name, str(frame.columns[y_place]), faults=faults)


def _columns(frame: pd.DataFrame, x: Any, sigma: Any, groups: Any) -> Collection:
    taken = [_find(frame, sigma)] if _is_name(sigma) else []
    members = _groups(frame, groups, x, taken)
    x_place = _x_place(frame, x, taken)
    places = [c for c in _numeric(frame) if c not in [*taken, x_place]]
    if not places:
        raise ValueError(f"no column but x holds numbers; the columns are {quoted(frame)}")
    read = [_numbers(frame.iloc[:, c]) for c in places]
    faults = {k: next(iter(unread.values())) for k, (_, unread) in enumerate(read) if unread}
    good = [k for k in range(len(places)) if k not in faults]
    at = np.arange(len(frame)) if x_place is None else _positions(frame.iloc[:, x_place])
    values, errors = [read[k][0] for k in good], _errors(frame, sigma)
    blocks = [collection.column_block(good, at, values, errors, members)] if good else []
    x_name = ROW_NUMBER if x_place is None else str(frame.columns[x_place])
    return Collection(list(frame.columns[places]), blocks, x_name, "each column", faults=faults)


def _groups(frame: pd.DataFrame, name: Any, x: Any, taken: list[int]) -> Array | None:
    """The labels in that column, which joins those that are `taken`."""
    if name is None:
        return None
    place = _find(frame, name)
    if place in taken or (
        x is not None and not collection.counts_columns(x) and place == _find(frame, x)
    ):
        raise ValueError(
            f"`groups` needs a column of its own, but {quoted([name])} has another use"
        )
    taken.append(place)
    return frame.iloc[:, place].to_numpy(object)


def _rows(frame: pd.DataFrame, counted: bool, sigma: float | None, period: Any) -> Collection:
    times = _header_times(frame, counted, period)
    others = [c for c in range(frame.shape[1]) if c not in times.places]
    worded = [c for c in others if not _holds_numbers(frame.iloc[:, c])]
    numbering = frame.index.names == [None] and types.is_integer_dtype(frame.index)
    names = frame.iloc[:, (worded + others)[0]] if numbering and others else frame.index

    blocks, faults = [], dict[int, str]()
    for offset, (condition, columns) in enumerate(times.columns.items()):
        places = offset + len(times.columns) * np.arange(len(frame))
        read = [_numbers(frame.iloc[:, c]) for c in columns]
        faults |= {int(places[row]): fault for _, unread in read for row, fault in unread.items()}
        good = ~np.isin(places, list(faults))
        y = np.column_stack([values for values, _ in read])[good]
        blocks += [Block(places[good], times.x[condition], y, sigma)] * bool(good.any())
    names = [BLANK if name is None or name is pd.NA or name != name else name for name in names]
    return Collection(times.names(names), blocks, times.name, "each row", faults=faults)


def _header_times(frame: pd.DataFrame, counted: bool, period: Any) -> Times:
    if counted:
        places = _numeric(frame)
        if not places:
            raise ValueError(f"no column holds numbers; the columns are {quoted(frame)}")
        return Times.of(places, np.arange(len(places)), "column number")
    labels = list(frame.columns)
    for is_time in (lambda label: isinstance(label, _DATED), types.is_number):
        places = [c for c, label in enumerate(labels) if is_time(label)]
        if len(places) >= MIN_PHASES:
            return Times.of(places, _positions(pd.Series([labels[c] for c in places])), "time")
    texts = [" ".join(map(str, one)) if isinstance(one, tuple) else str(one) for one in labels]
    dates = pd.to_datetime(pd.Series(texts), format="ISO8601", errors="coerce")
    places = [c for c, text in enumerate(texts) if "-" in text and pd.notna(dates[c])]
    if len(places) >= MIN_PHASES:
        return Times.of(places, pd.DatetimeIndex(dates[places]), "date")
    return headers.read(texts, period)


def _x_place(frame: pd.DataFrame, x: Any, taken: list[int]) -> int | None:
    """The column of x, or None for the row number."""
    if x is not None:
        return None if collection.counts_columns(x) and x not in frame else _find(frame, x)
    free = [c for c in range(frame.shape[1]) if c not in taken]
    numeric = [c for c in _numeric(frame) if c in free]
    dated = [c for c in free if c not in numeric and _is_dated(frame.iloc[:, c])]
    named = [c for c in free if headers.names_time(frame.columns[c]) or frame.columns[c] == "index"]
    even = [c for c in numeric[:1] if is_even(_numbers(frame.iloc[:, c])[0], gaps=False)]
    if len(found := dated or named or even) != 1:
        raise ValueError(
            f"choose x with `x` (or x='row' for the row number); the columns are {quoted(frame)}"
        )
    return found[0]


def _is_dated(column: pd.Series) -> bool:
    known = column.dropna()
    return len(known) > 0 and not isinstance(known.iloc[0], str) and placing.is_dated(known[:1])


def _positions(column: pd.Series) -> Any:
    if _is_dated(column):
        return pd.Index(column)
    values, unread = _numbers(column)
    if unread:
        raise ValueError(f"{next(iter(unread.values()))}; for dates, use pandas.to_datetime first")
    return values


def _find(frame: pd.DataFrame, name: Any) -> int:
    found = [c for c, label in enumerate(frame.columns) if label == name]
    if len(found) != 1:
        problem = "are several columns" if found else "is no column"
        raise ValueError(f"there {problem} {name!r}; the columns are {quoted(frame)}")
    return found[0]


def _numeric(frame: pd.DataFrame) -> list[int]:
    """The columns of numbers, also those that a few words among them have made text."""
    return [c for c in range(frame.shape[1]) if _holds_numbers(frame.iloc[:, c])]


def _holds_numbers(column: pd.Series) -> bool:
    if types.is_numeric_dtype(column):
        return not types.is_bool_dtype(column)
    if not (types.is_object_dtype(column) or types.is_string_dtype(column)) or _is_dated(column):
        return False
    return bool(pd.to_numeric(column, errors="coerce").count() > column.count() / 2)


def _numbers(column: pd.Series) -> tuple[Array, dict[int, str]]:
    """Its values, and what to say of each row that holds something else."""
    if column.dtype.kind in "mMc":
        raise ValueError(f"column {quoted([column.name])} must hold real numbers")
    values = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
    unread = np.flatnonzero(np.isnan(values) & column.notna().to_numpy())
    said = f"in column {quoted([column.name])} is not a number"
    return values, {int(row): f"{quoted([column.iloc[row]])} {said}" for row in unread}


def _is_name(value: Any) -> bool:
    return value is not None and not types.is_number(value)


def _errors(frame: pd.DataFrame, sigma: Any) -> Array | float | None:
    return _numbers(frame.iloc[:, _find(frame, sigma)])[0] if _is_name(sigma) else sigma


def _noise_level(sigma: Any) -> float | None:
    if _is_name(sigma):
        raise ValueError("with `each_row`, `sigma` must be one noise level")
    return sigma
