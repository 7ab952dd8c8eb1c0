"""Named series, in blocks that share their x and so can be fitted together."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from trigreg.reading import cells
from trigreg_core import Array

BLANK = "(blank)"  # the name of a series whose label is empty
ROW_NUMBER = "row number"  # the name of x where the table has none


@dataclass(frozen=True)
class Split:
    """How a table holds its series: by a column of labels, or one to a column or a row."""

    each: Any = None
    each_column: bool = False
    each_row: bool = False

    def __post_init__(self) -> None:
        if (self.each is not None) + self.each_column + self.each_row > 1:
            raise ValueError("give only one of `each`, `each_column` and `each_row`")

    def __bool__(self) -> bool:
        return self.each is not None or self.each_column or self.each_row

    def refuse_unused(self, y: Any, x: Any, groups: Any) -> None:
        """Refuse a choice of columns that this way of splitting would pass over."""
        if self.each_row and groups is not None:
            raise ValueError("`groups` labels rows, and with `each_row` a row is a whole series")
        if self.each_column and y is not None:
            raise ValueError("`each_column` takes every column of values, so leave out `y`")
        if self.each_row and (y is not None or (x is not None and not counts_columns(x))):
            raise ValueError(
                "`each_row` takes x from the header and y from the rows, so leave out `x` and "
                "`y`; or give x='row' to count the columns 0, 1, 2, ..."
            )


def counts_columns(x: Any) -> bool:
    return isinstance(x, str) and x.lower() == "row"


@dataclass(frozen=True)
class Block:
    """Series with the same x. `places` are their numbers in the collection, from 0."""

    places: Array
    x: Any
    y: Array  # a row for each series
    sigma: Array | float | None = None  # shaped like y, or one noise level
    groups: Array | None = None  # labels, shaped like y

    def __len__(self) -> int:
        return len(self.places)

    def __getitem__(self, rows: slice | Array) -> Block:
        sigma = self.sigma[rows] if isinstance(self.sigma, np.ndarray) else self.sigma
        groups = None if self.groups is None else self.groups[rows]
        return Block(self.places[rows], self.x, self.y[rows], sigma, groups)


@dataclass(frozen=True)
class Collection:
    """Each series is in one block or, if it could not be read, in `faults` with the reason."""

    names: list[Any]
    blocks: list[Block]
    x_name: str
    y_name: str
    sigma_name: str = ""
    faults: dict[int, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)  # on the table as a whole
    warnings: list[str] = field(default_factory=list)

    def with_distinct_names(self) -> Collection:
        """A name that comes again gets a number, so that results can be told apart and joined."""
        taken, seen, names = set(self.names), Counter[Any](), []
        if len(taken) == len(self.names):
            return self
        for name in self.names:
            seen[name] += 1
            while seen[name] > 1 and f"{name} ({seen[name]})" in taken:
                seen[name] += 1
            names.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
        again = [new for new, old in zip(names, self.names, strict=True) if new is not old]
        note = f"series that share a name were numbered: {quoted(again)}"
        return replace(self, names=names, notes=[*self.notes, note])


def rows_of_each(labels: Array) -> list[Array]:
    """For labels 0, 1, 2, ..., the rows that have each one, in their own order."""
    return np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])


def long_blocks(
    labels: Array, x: Any, y: Array, sigma: Array | float | None, groups: Array | None
) -> list[Block]:
    """From samples that each carry the place of their series."""
    times, alike = pd.factorize(x)[0], dict[bytes, list[Array]]()
    for rows in rows_of_each(labels):
        if rows.size:
            alike.setdefault(times[rows].tobytes(), []).append(rows)
    blocks = []
    for rows in map(np.array, alike.values()):
        errors = sigma[rows] if isinstance(sigma, np.ndarray) else sigma
        own = None if groups is None else groups[rows]
        blocks.append(Block(labels[rows[:, 0]], x[rows[0]], y[rows], errors, own))
    return blocks


def column_block(
    places: Sequence[int], x: Any, columns: Sequence[Array], sigma: Any, groups: Array | None
) -> Block:
    """From columns of values; a column of errors, or of groups, serves them all."""
    y = np.array(columns, dtype=float)
    errors = np.broadcast_to(sigma, y.shape) if isinstance(sigma, np.ndarray) else sigma
    labels = None if groups is None else np.broadcast_to(groups, y.shape)
    return Block(np.array(places), x, y, errors, labels)


def quoted(names: Iterable[Any]) -> str:
    return cells.listed([cells.quote(str(name)) for name in names])
