"""The table in JSON: records, columns or rows, also one on each line or inside a wrapper."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any

import pandas as pd

from trigreg.reading import cells, sources

_MAY_BEGIN = re.compile(r"\s*[\[{]")
# What must follow so many values in JSON. After two, only a row of numbers shows a table of text.
_AFTER_VALUES = {0: _MAY_BEGIN, 1: _MAY_BEGIN, 2: re.compile(r"\D")}
_SURELY_BEGINS = re.compile(r'\s*(?:\[\s*[\[{]|\{\s*")')  # unlike [s],[V] or [Header]
_SPACE = re.compile(r"(?:\s+|(?://|```).*)*+")  # with comments, and the fence of a pasted block
_MAX_TABLES_IN_A_LIST = 40  # a longer list is the table itself
_MAX_DEPTH = 8  # of wrappers, or of objects inside a record
_CONTAINERS = (list, dict)


@dataclass
class _Candidate:
    """A table in the JSON, or none if it has no columns. A `fault` matters only if it is chosen."""

    n_rows: int
    columns: dict[str, Any]
    fault: str = ""

    @property
    def extent(self) -> tuple[int, int]:
        return self.n_rows, len(self.columns)


def read(text: str, key: str | None, notes: list[str]) -> list[tuple[str, pd.Series]] | None:
    """Find the table in a JSON text.

    Parameters
    ----------
    text : str
        The content of the file.
    key : str or None
        Where the table is inside a wrapper, such as "result.rows". By default it is the longest.
    notes : list of str
        A note on where the table was is appended.

    Returns
    -------
    list of (str, pandas.Series) or None
        The name and the values of each column; None if the text is not JSON.

    Examples
    --------
    >>> columns = read('[{"t": 0, "air": {"temp": 1.5}}, {"t": 1}]', None, [])
    >>> {name: values.tolist() for name, values in columns}
    {'t': [0, 1], 'air.temp': [1.5, nan]}
    """
    value = _decode(text)
    if value is None:
        return None
    tables = dict(_tables(value, "", _MAX_DEPTH))
    if not tables:
        raise ValueError(
            'the JSON holds no table; it needs records, [{"t": 0, "y": 1.5}, ...], or columns of '
            'one length, {"t": [0, ...], "y": [1.5, ...]}'
        )
    chosen = max(tables, key=lambda path: tables[path].extent)
    if chosen and key:
        if key not in tables:
            known = cells.quote_all(tables, 10)
            raise ValueError(f"there is no table {key!r}; the JSON has them at {known}")
        chosen = key
    elif chosen:
        others = cells.quote_all((path for path in tables if path != chosen), 10)
        choice = others and f"; `sheet` chooses from {others}"
        notes.append(f"read the table at {cells.quote(chosen)} in the JSON{choice}")
    table = tables[chosen]
    if table.fault:
        raise ValueError(table.fault)
    return [(name, _as_series(values)) for name, values in table.columns.items()]


def _as_series(values: Any) -> pd.Series:
    """Numbers get a numeric dtype. Text stays Python's, which may hold any character."""
    return pd.Series(values, dtype=object if str in map(type, values) else None)


def _decode(text: str) -> Any:
    """The JSON value, or a list of them if they follow each other; None if this is not JSON."""
    values: list[Any] = []
    decoder = json.JSONDecoder()
    start = at = _skip_space(text, 0)
    while at < len(text):
        beginning = _AFTER_VALUES.get(len(values))
        if beginning and not beginning.match(text, at):
            return None  # a table of text, perhaps under a header in JSON
        try:
            value, end = decoder.raw_decode(text, at)
        except RecursionError:
            raise ValueError("the JSON is nested too deeply to be a table") from None
        except json.JSONDecodeError as error:
            if not _SURELY_BEGINS.match(text, start):
                return None
            raise ValueError(
                f"the JSON is damaged or cut short at line {error.lineno}, character "
                f"{error.colno}: {error.msg.lower().removesuffix(' at')}"
            ) from None
        values.append(value)
        at = _skip_space(text, end)
    return values[0] if len(values) == 1 else values or None


def _skip_space(text: str, at: int) -> int:
    space: Any = _SPACE.match(text, at)  # it always matches
    return space.end()


def _tables(value: Any, path: str, depth: int) -> Iterator[tuple[str, _Candidate]]:
    """Each table, with the keys that lead to it. One that holds a larger one is only a wrapper."""
    parts: Any
    match value if depth else None:
        case [_, *_]:
            table = _from_list(value)
            parts = (
                () if table.columns and len(value) > _MAX_TABLES_IN_A_LIST else enumerate(value, 1)
            )
        case dict() if value:
            table, parts = _from_object(value), value.items()
        case _:
            return
    inner = [
        found
        for key, part in parts
        if not (table.columns and _is_column(part))  # which is one of the table's own
        for found in _tables(part, f"{path}.{key}" if path else f"{key}", depth - 1)
    ]
    if table.columns and all(other.extent <= table.extent for _, other in inner):
        yield path, table
    else:
        yield from inner


def _from_list(rows: list[Any]) -> _Candidate:
    types = {*map(type, rows)}
    if types == {dict}:
        return _from_records(rows)
    if types == {list}:
        first, *rest = rows
        named = all(isinstance(cell, str) and not cells.is_value(cell) for cell in first)
        return _from_rows(rest, first) if named else _from_rows(rows, [])
    return _Candidate(len(rows), {"value": rows} if types.isdisjoint(_CONTAINERS) else {})


def _from_records(records: Any) -> _Candidate:
    flat = [dict(_flattened(record, "", _MAX_DEPTH)) for record in records]
    names = dict.fromkeys(chain(*flat))
    sources.check_shape(len(flat), len(names))
    return _Candidate(len(flat), {name: [record.get(name) for record in flat] for name in names})


def _flattened(record: dict[str, Any], prefix: str, depth: int) -> Iterator[tuple[str, Any]]:
    """{"main": {"temp": 3}} gives the column main.temp."""
    for key, value in record.items():
        if isinstance(value, dict) and depth:
            yield from _flattened(value, f"{prefix}{key}.", depth - 1)
        else:
            yield f"{prefix}{key}", value


def _from_rows(rows: list[list[Any]], header: list[Any]) -> _Candidate:
    """Rows of values under a header, which may be empty."""
    names = [*map(str, header)] or [f"column {n}" for n, _ in enumerate(next(iter(rows), ()), 1)]
    width = len(names)
    if len({*names}) < width:
        names = [f"{name} ({number})" for number, name in enumerate(names, 1)]
    for number, count in enumerate(map(len, rows), 1):
        if count != width:
            fault = f"row {number} of the JSON has {count} values, not {width}"
            return _Candidate(len(rows), dict.fromkeys(names), fault)
    return _Candidate(len(rows), dict(zip(names, zip(*rows, strict=True), strict=False)))


def _from_columns(value: dict[str, Any]) -> _Candidate:
    """The lists in an object. A short one, such as the units, stands beside the table."""
    lengths = {name: len(part) for name, part in value.items() if _is_column(part)}
    longest = max(lengths.values(), default=0)
    lengths = {name: length for name, length in lengths.items() if 2 * length > longest}
    table = _Candidate(longest, {name: value[name] for name in lengths})
    if len({*lengths.values()}) > 1:
        told = cells.listed((f"{cells.quote(name)} has {n}" for name, n in lengths.items()), 10)
        table.fault = f"the JSON's columns differ in their lengths: {told}"
    return table


def _from_object(value: dict[str, Any]) -> _Candidate:
    match value:
        case {"columns": names, "data": [*rows]} if _is_column(names) and _all(list, rows):
            return _with_index(value.get("index"), _from_rows(rows, names))  # pandas' "split"
    keys = [*value]
    first, *_ = parts = [*value.values()]
    keyed_by_x = all(map(cells.is_value, keys))
    if not _all(dict, parts):
        if keyed_by_x and not any(map(_is_column, parts)):  # {"2020-01-01": 1.5, ...}
            return _with_index(keys, _from_list(parts))
        return _from_columns(value)
    if keyed_by_x and not all(map(cells.is_value, first)):  # pandas' "index"
        return _with_index(keys, _from_records(parts))
    if all(part.keys() == first.keys() for part in parts):  # pandas' "columns"
        columns = {name: [*map(part.get, first)] for name, part in value.items()}
        return _with_index([*first], _from_columns(columns))
    return _Candidate(0, {})


def _with_index(index: Any, table: _Candidate) -> _Candidate:
    """The keys of the rows are a column too, unless they only count the rows."""
    fits = table.columns and _is_column(index) and len(index) == table.n_rows
    if fits and any(f"{key}" != f"{row}" for row, key in enumerate(index)):
        table.columns = {"key" if "index" in table.columns else "index": index, **table.columns}
    return table


def _all(container: type, values: list[Any]) -> bool:
    return all(isinstance(value, container) for value in values)


def _is_column(value: Any) -> bool:
    match value:
        case [first, *_]:
            return not isinstance(first, _CONTAINERS)
    return False
