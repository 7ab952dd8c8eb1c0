"""The series in a file's table. A cell that cannot be read costs only its own series."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from trigreg.exceptions import MIN_PHASES
from trigreg.inputs import durations
from trigreg.reading import cells, pooled, positions, selection
from trigreg.reading import groups as grouping
from trigreg.reading.ordered import is_even
from trigreg.reading.samples import Samples
from trigreg.reading.table import Table
from trigreg.series import collection, headers
from trigreg.series.collection import BLANK, ROW_NUMBER, Block, Collection, Split, quoted
from trigreg.series.headers import Times
from trigreg.series.isolation import attempt, isolate
from trigreg_core import Array

Name = str | int | None


def collect(
    table: Table,
    split: Split,
    y: Name = None,
    x: Name = None,
    sigma: str | float | None = None,
    *,
    period: Any = None,
    sigma_column: Name = None,
    groups: Name = None,
) -> Collection:
    """The arguments after `split` are those of `Table.select`."""
    split.refuse_unused(y, x, groups)
    chosen = {"x": x, "sigma": sigma, "period": period, "sigma_column": sigma_column}
    chosen["groups"], period = groups, positions.deciding(period)
    if split.each_row:
        found = _rows(table, x is not None, _noise_level(sigma, sigma_column), period)
    elif split.each_column:
        found = _columns(table, chosen)
    else:
        found = _long(table, split.each, chosen | {"y": y})
    return found.with_distinct_names()


def _long(table: Table, each: Any, chosen: dict[str, Any]) -> Collection:
    """The rows that share a label are a series."""
    if not isinstance(each, list | tuple):
        each = [each] if table.matches(each) else str(each).split("+")
    keys = [table.find(name) for name in each]
    for role in ("x", "y", "groups"):
        if chosen[role] is not None and set(table.matches(chosen[role])) & set(keys):
            raise ValueError(f"`each` and `{role}` both name {quoted([chosen[role]])}")
    words = [table.cells[c].raw.str.strip().replace("", BLANK) for c in keys]
    labels, names = pd.factorize(words[0].str.cat(words[1:], sep=" ") if words[1:] else words[0])
    members = collection.rows_of_each(labels)
    # Labels such as 1, 2, 3 must not pass for x or for the values.
    text = [column.raw.to_numpy() for column in table.cells]
    text = [np.full(len(table), "label", object) if c in keys else t for c, t in enumerate(text)]

    def select(some: Iterable[int]) -> Samples:
        rows = np.sort(np.concatenate([members[k] for k in some]))
        part = table.with_cells([t[rows] for t in text], table.lines[rows], table.names)
        samples = selection.select(part, **chosen)
        return pooled.noted(part, samples, labels[rows], "+".join(map(str, each)))

    # A fault that the first series, the last and the whole have in common is in no one row.
    fault = attempt(partial(select, [0]))
    others = ([-1], range(len(names)))
    if fault and all(attempt(partial(select, some)) == fault for some in others):
        raise ValueError(fault)
    valued = [
        c for c, column in enumerate(table.cells) if column.kind == "number" and c not in keys
    ]
    pieces, faults = isolate(select, len(names), labels[_rows_with_words(table, valued)])
    if not pieces:
        raise ValueError(faults[0])
    # A piece that was read alone may have had other columns chosen for it.
    usual = max(pieces, key=lambda piece: piece.y.size)
    blocks = []
    for piece in pieces:
        own = labels[np.searchsorted(table.lines, piece.lines)]
        if (piece.x_name, piece.y_name) != (usual.x_name, usual.y_name):
            fault = f"it has no values in {quoted([usual.x_name])} or in {quoted([usual.y_name])}"
            faults |= dict.fromkeys(own.tolist(), fault)
            continue
        x = piece.x
        if piece.x_name == ROW_NUMBER:
            x = pd.Series(own).groupby(own).cumcount().to_numpy()  # each series counts from 0
        blocks += collection.long_blocks(own, x, piece.y, piece.sigma, piece.groups)
    notes = list(dict.fromkeys(note for piece in pieces for note in piece.notes))
    spellings = pd.Series(names).str.normalize("NFKC").str.casefold()
    if alike := list(names[spellings.duplicated(keep=False)]):
        notes.append(f"labels that look alike were kept apart: {quoted(alike)}")
    return Collection(
        list(names), blocks, usual.x_name, usual.y_name, usual.sigma_name, faults, notes,
        usual.warnings,
    )  # fmt: skip


def _columns(table: Table, chosen: dict[str, Any]) -> Collection:
    """Every column of numbers but x is a series."""
    errors = chosen["sigma_column"]
    if isinstance(chosen["sigma"], str) and table.matches(chosen["sigma"]):
        errors = chosen["sigma"]
    taken = [] if errors is None else [table.find(errors)]
    labelling = grouping.places(table, chosen["groups"], chosen["x"], errors)
    labels, on_labels = grouping.labels(table, labelling)
    free = [c for c in range(len(table.columns)) if c not in taken + labelling]
    days = durations.days_of(positions.deciding(chosen["period"]))
    choice = _shared_x(table, chosen["x"], free, days)
    x, guesses = positions.read(table, choice, days)
    sigma = table.readings(taken[0]) if taken else _noise_level(chosen["sigma"], None)

    free = [c for c in free if c not in choice.places]
    numeric = set(positions.numeric(table, free, 1))
    places = [c for c in free if c in numeric or _was_meant_for_values(table, c)]
    values, faults = {}, {}
    for number, place in enumerate(places):
        try:
            values[number] = table.readings(place)
        except ValueError as error:
            faults[number] = str(error)
    if not values:
        raise ValueError(faults.get(0, f"no column but x holds numbers: {table.listing()}"))
    notes = table.notes_on([*choice.places, *taken, *places]) + guesses + on_labels
    if others := [c for c in free if c not in places and table.cells[c].kind != "missing"]:
        notes.append(f"left out, as not values: {quoted(table.columns[c] for c in others)}")
    return Collection(
        [table.columns[c] for c in places],
        [collection.column_block(list(values), x, list(values.values()), sigma, labels)],
        " + ".join(table.columns[c] for c in choice.places) or ROW_NUMBER,
        "each column",
        table.columns[taken[0]] if taken else _level_text(sigma),
        faults,
        notes,
    )


def _was_meant_for_values(table: Table, place: int) -> bool:
    """A well that is empty, or overflowed most of the time, still gets its row and a note."""
    column = table.cells[place]
    if column.kind == "missing":
        return any(table.names[place])
    return (
        column.kind == "text" and list(map(cells.kind, column.sample)).count("number") >= MIN_PHASES
    )


def _shared_x(table: Table, x: Name, free: list[int], days: float | None) -> positions.Choice:
    if x is not None:
        return positions.named(table, str(x))
    numeric = positions.numeric(table, free, 2)
    if any(table.cells[c].kind in ("date", "clock") or table.cells[c].holds_months for c in free):
        return positions.obvious(table, free, False, days)
    try:
        choice = positions.obvious(table, free, True, days)
    except ValueError:
        choice = positions.Choice([])
    if choice.parts:
        return choice
    named = [c for c in numeric if headers.names_time(table.columns[c])]
    even = [c for c in numeric[:1] if not named and is_even(table.numbers(c), gaps=False)]
    if len(named + even) == 1:
        return positions.Choice(named + even)
    raise ValueError(
        f"choose the column that the series share with `x` (or x='row' for the row number); the "
        f"columns are {table.listing()}"
    )


def _rows(table: Table, counted: bool, sigma: float | None, period: Any) -> Collection:
    """Each row is a series, or one for each condition that the header names."""
    if not counted and not any(map(any, table.names)):
        table = _below_first_row(table)
    times = _counted(table) if counted else _header_times(table, period)
    others = [c for c in range(len(table.columns)) if c not in times.places]
    worded = [c for c in others if table.cells[c].kind == "text"]
    label = next(iter(worded + [c for c in others if table.cells[c].kind != "missing"]), None)
    names = [""] * len(table) if label is None else table.cells[label].raw.str.strip()
    names = [name or f"line {line}" for name, line in zip(names, table.lines, strict=True)]

    blocks, faults = [], dict[int, str]()
    notes = table.notes_on([]) + times.described(table.columns, label)
    for offset, (condition, columns) in enumerate(times.columns.items()):
        places = offset + len(times.columns) * np.arange(len(table))
        pieces, failed = _row_values(table, columns)
        for rows, y, said in pieces:
            blocks.append(Block(places[rows], times.x[condition], y, sigma))
            notes += said
        faults |= {int(places[row]): fault for row, fault in failed.items()}
    notes = list(dict.fromkeys(notes))
    return Collection(
        times.names(names), blocks, times.name, "each row", _level_text(sigma), faults, notes
    )


def _row_values(
    table: Table, columns: list[int]
) -> tuple[list[tuple[Array, Array, list[str]]], dict[int, str]]:
    """The rows that can be read, their values and notes on them; and why the others cannot."""
    text = np.column_stack([table.cells[c].raw.to_numpy() for c in columns])
    name = f"{table.columns[columns[0]]} to {table.columns[columns[-1]]}"

    def read(rows: Array) -> tuple[Array, Array, list[str]]:
        # As one column, so that the decimal mark and codes such as -999 are judged on all cells.
        lines = np.repeat(table.lines[rows], len(columns))
        together = table.with_cells([text[rows].ravel()], lines, [[name]])
        y = together.readings(0).reshape(-1, len(columns))
        return rows, y, together.cells[0].notes

    pieces, faults = isolate(read, len(table), _rows_with_words(table, columns))
    if len(pieces) > 1:
        pieces = [read(np.sort(np.concatenate([rows for rows, _, _ in pieces])))]
    return pieces, faults


def _rows_with_words(table: Table, columns: list[int]) -> Array:
    """Where one of these columns holds something that is neither a number nor a gap."""
    wordy = np.zeros(len(table), dtype=bool)
    for column in (table.cells[c] for c in columns):
        which, shapes = column.shapes
        wordy |= (
            np.array([cells.kind(shape) != "number" for shape in shapes])[which] & ~column.absent
        )
    return np.flatnonzero(wordy)


def _counted(table: Table) -> Times:
    places = positions.numeric(table, list(range(len(table.columns))), MIN_PHASES)
    if not places:
        raise ValueError(f"no column holds numbers: {table.listing()}")
    return Times.of(places, np.arange(len(places)), "column number")


def _header_times(table: Table, period: Any) -> Times:
    """Dates and months are read as they would be in a column."""
    for is_time in (lambda name: cells.kind(name) == "date", cells.month_number):
        places = [c for c, name in enumerate(table.columns) if is_time(name)]
        if len(places) >= MIN_PHASES:
            text = np.array([table.columns[c] for c in places], dtype=object)
            header = table.with_cells([text], np.full(text.size, table.lines[0] - 1), [["header"]])
            x, notes = positions.read(header, positions.Choice([0]), durations.days_of(period))
            name = "month" if header.cells[0].holds_months else "date"
            return replace(Times.of(places, x, name), notes=notes + header.cells[0].notes)
    return headers.read(table.columns, period)


def _below_first_row(table: Table) -> Table:
    """A header of bare times looks like one more row of data, so the reader left it among them."""
    first = [column.raw.iloc[0].strip() for column in table.cells]
    kinds = Counter(map(cells.kind, first))
    numbers = [float(n.replace(",", ".")) for n in first if headers.is_plain_number(n)]
    timed = max(kinds["date"], kinds["clock"]) >= MIN_PHASES
    if len(table) < 2 or not (timed or is_even(np.unique(numbers), gaps=False)):
        raise ValueError(
            f"`each_row` needs times in a header, and line {table.lines[0]} may as well be data. "
            f"If it holds the times, give header={table.lines[0]}; if there are none, x='row' "
            "counts the columns 0, 1, 2, ..."
        )
    text = [column.raw.to_numpy()[1:] for column in table.cells]
    return table.with_cells(text, table.lines[1:], [[name] for name in first])


def _noise_level(sigma: str | float | None, sigma_column: Name) -> float | None:
    try:
        if sigma_column is None:
            return None if sigma is None else float(sigma)
    except ValueError:
        pass
    raise ValueError("`sigma` must be one noise level here, or with `each_column` a column's name")


def _level_text(sigma: Any) -> str:
    return f"{sigma:g}" if sigma else ""
