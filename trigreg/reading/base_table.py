"""A table before `select` is added: its columns, found by name and converted on demand."""

import bisect
import unicodedata
from collections.abc import Iterable
from dataclasses import replace
from datetime import tzinfo
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from trigreg.reading import cells, codes, counts, grid, limits, numbers, settings, times
from trigreg.reading.column import Column
from trigreg_core import Array


class BaseTable:
    """`table[name]` is a column, as floats or as a pandas index of dates or durations.

    A name matches in any case and spacing; a whole number counts the file's columns from 1. A
    column is converted when it is asked for, so a fault in another does no harm.

    Empty columns without a name are counted but not kept. So a `place`, which indexes `columns`
    and `cells`, is not a column's number less one: its number is `column_numbers[place]`.
    """

    def __init__(
        self, split: grid.Grid, decimal: str | None, order: str | None, missing: tuple[str, ...]
    ) -> None:
        self._split, self._decimal, self._order = split, decimal, order
        self.lines, self.names = split.lines, split.names
        self.column_numbers = split.column_numbers
        self._numbers: dict[int, Array] = {}
        self.columns = [
            names[0] if names and names[0] else f"column {number}"
            for number, names in zip(self.column_numbers, split.names, strict=True)
        ]
        self.cells = [
            Column(name, split.text[c], split.lines, missing) for c, name in enumerate(self.columns)
        ]

    def __len__(self) -> int:
        return len(self.lines)

    def __repr__(self) -> str:
        return f"Table of {len(self)} rows: {self.listing()}"

    def __getitem__(self, name: str | int) -> Any:
        place = self.find(name)
        plain = self.cells[place].kind == "number" and not self.is_dates(place)
        return self.readings(place) if plain else self.positions(place)

    @cached_property
    def settings(self) -> frozenset[int]:
        """The places of columns that only list an instrument's settings beside the samples."""
        return settings.places(self.cells)

    @property
    def notes(self) -> list[str]:
        """What was skipped or guessed, in the file and in the columns converted so far."""
        return self.notes_on(range(len(self.cells)))

    def notes_on(self, places: Iterable[int]) -> list[str]:
        return self._split.notes + [note for c in places for note in self.cells[c].notes]

    def with_cells(self, text: list[Array], lines: Array, names: list[list[str]]) -> Self:
        """A table of other cells, an array for each column, that are read with the same options."""
        frame = pd.DataFrame(dict(enumerate(text)), dtype=object)
        numbered = self.column_numbers[: len(text)]
        split = replace(self._split, text=frame, lines=lines, names=names, column_numbers=numbered)
        return type(self)(split, self._decimal, self._order, self.cells[0].also_missing)

    def listing(self) -> str:
        return cells.listed(list(map(cells.quote, self.columns)), 30)

    def matches(self, name: str | int) -> list[int]:
        """The columns with that name: exactly, then loosely, then without units or by an alias."""
        text, wanted = str(name), _loose(str(name))
        for test in (
            lambda c: self.columns[c] == text,
            lambda c: _loose(self.columns[c]) == wanted,
            lambda c: _loose(self.columns[c].replace("[", "(").split("(")[0]) == wanted,
            lambda c: wanted in map(_loose, self.names[c]),
        ):
            if found := list(filter(test, range(len(self.columns)))):
                return found
        return []

    def find(self, name: str | int) -> int:
        """The place of a column, from 0."""
        found = self.matches(name)
        if not found and str(name).isdecimal() and 1 <= int(name) <= self.column_numbers[-1]:
            return self._numbered(int(name))
        if len(found) > 1:
            places = " and ".join(str(self.column_numbers[c]) for c in found)
            raise ValueError(f"columns {places} are all named {name!r}; give its number instead")
        if not found:
            raise ValueError(f"there is no column {name!r}; the columns are {self.listing()}")
        return found[0]

    def _numbered(self, number: int) -> int:
        place = bisect.bisect_left(self.column_numbers, number)
        if self.column_numbers[place] != number:
            filled = cells.listed(list(map(str, self.column_numbers)), 30)
            raise ValueError(f"column {number} is empty; those that hold something are {filled}")
        if number != place + 1:
            self.cells[place].note(f"its number, {number}, counts the empty columns before it too")
        return place

    def numbers(self, place: int) -> Array:
        """A column's numbers, as they are written. The array is shared: do not change it."""
        if place not in self._numbers:
            self._numbers[place] = numbers.parse(
                self.cells[place], self._decimal, lambda: self._mark, self._split.delimiter
            )
        return self._numbers[place]

    def readings(self, place: int) -> Array:
        """A column's numbers, with NaN for codes such as -999 and in rows that were flagged out."""
        values = np.where(np.isin(self.lines, self._split.flagged_out), np.nan, self.numbers(place))
        if place > 0:
            values[self._limits_marked(self.cells[place - 1], self.cells[place])] = np.nan
        return codes.without_codes(self.cells[place], values)

    @staticmethod
    def _limits_marked(signs: Column, column: Column) -> Array:
        """Rows to leave out, where a laboratory puts the < in a column of its own."""
        if not signs.holds_signs:
            return np.zeros(len(column.raw), dtype=bool)
        sides = np.where(column.absent, "", signs.limit_sides)
        unwanted = limits.unwanted(sides, column.also_missing)
        if unwanted.any():
            column.note(limits.left_out(column.lines[unwanted]))
        if (kept := column.lines[(sides != "") & ~unwanted]).size:
            column.note(
                f"limits were used as values: {kept.size}, from line {kept[0]}; "
                + limits.remedy(sides[~unwanted])
            )
        return unwanted

    def is_dates(self, place: int) -> bool:
        """Whether a column is dates whatever it is used for, as text or as 20200304."""
        return self.cells[place].kind == "date" or counts.is_compact_date(self.cells[place])

    def positions(self, place: int) -> Any:
        """Dates, durations, months from 1 to 12 or numbers, whichever the column holds."""
        column = self.cells[place]
        if column.kind == "date":
            return times.dates(column, self._order)
        if column.kind == "clock":
            return times.clock_times(column)
        if column.holds_months:
            return times.months(column)
        values = self.numbers(place).copy()
        return counts.from_digits(column, values) if self.is_dates(place) else values

    def zone(self, place: int) -> tzinfo:
        """The clock that a column of dates was written by."""
        return times.own_zone(self.cells[place], self._order)

    @property
    def decimal_mark(self) -> str | None:
        """As it was given, or else the one that the columns agree on, if any."""
        return self._decimal or self._mark

    @cached_property
    def _mark(self) -> str | None:
        numeric = (column for column in self.cells if column.kind == "number")
        marks = {numbers.mark_in(column.sample) for column in numeric} - {None}
        return marks.pop() if len(marks) == 1 else None


def _loose(name: str) -> str:
    return "".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split())
