"""One column of a table: what kind of cells it holds, and their values."""

from __future__ import annotations

import re
import statistics
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import tzinfo
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from trigreg.reading import cells, dates, numbers
from trigreg_core import Array

if TYPE_CHECKING:
    from trigreg.reading.table import Table

_DIGITS_TO_ONES = str.maketrans("023456789", "111111111")
_SAMPLE_CELLS = 300
_SHAPE_OF_DTYPE = {"i": "1", "u": "1", "f": "1", "b": "True", "M": "1111-11-11", "m": "11:11"}


@dataclass(eq=False, repr=False)
class Column:
    """A column of a `Table`, converted only when its values are asked for.

    A fault in one column therefore does no harm to the others. The arrays are cached and shared,
    so they must not be changed.

    Parameters
    ----------
    table : Table
        The table that holds the column, and the options by which it is read.
    position : int
        Its index in ``table.fields``.
    number : int
        Its number in the file, from 1. Empty columns are counted there, but a table omits them.
    names : list of str
        Its entry on each line of the header, the main one first.
    data : pandas.Series
        The cells as they came: text, or the values of a DataFrame.

    Examples
    --------
    >>> import io, trigreg
    >>> column = trigreg.read_table(io.StringIO("t;v\\n0;1,5\\n1;-999\\n2;2,5")).column("v")
    >>> column.kind, column.numbers.tolist(), column.readings.tolist()
    ('number', [1.5, -999.0, 2.5], [1.5, nan, 2.5])
    """

    table: Table
    position: int
    number: int
    names: list[str]
    data: pd.Series
    notes: list[str] = field(default_factory=list)  # what the conversion skipped or guessed

    def __post_init__(self) -> None:
        self.lines, self.options = self.table.lines, self.table.options
        self.heading = self.names[0] if self.names else ""
        self.name = self.heading or f"column {self.number}"
        self.quoted = cells.quote(self.name)
        self.label = self.name if self.data.name is None else self.data.name

    @cached_property
    def text(self) -> Array:
        """The text of each cell, stripped."""
        found = self.data.to_numpy(object)
        if self.table.delimiter is not None:
            return found
        return np.array([cells.as_text(cell).strip() for cell in found], object)

    @cached_property
    def shapes(self) -> tuple[Array, Array]:
        """The text with every digit replaced by 1, factorized: 20.5 and 31.4 are both 11.1.

        A million cells have only a handful of shapes, so a pattern need only be matched a few
        times. The result is an index for each cell, and the distinct shapes.
        """
        ones = "\0".join(self.text.tolist()).translate(_DIGITS_TO_ONES).split("\0")
        return pd.factorize(np.fromiter(ones, object, self.lines.size))

    def by_shape(self, function: Callable[[str], Any]) -> Array:
        """A function of each cell's shape, which is called once for each distinct shape."""
        index, distinct = self.shapes
        return np.array([function(shape) for shape in distinct])[index]

    @cached_property
    def limit_sides(self) -> Array:
        """For each cell "<" or ">" if it is censored, and otherwise the empty string."""
        return self.by_shape(cells.limit_side)

    @cached_property
    def absent(self) -> Array:
        """Where a cell means "no value", or `missing` names it, its flag or its sign of a limit."""
        named = self.options.missing_texts

        def is_gap(shape: str) -> bool:
            # The one spelling of a missing value that has a digit is #DIV/0!.
            if shape.lower().replace("1", "0") in cells.MISSING or cells.GAP_MARK.fullmatch(shape):
                return True
            return (cells.limit_side(shape) or cells.flag(shape).lower()) in named

        absent = self.by_shape(is_gap)
        if named - cells.MISSING:
            absent |= [cell.lower() in named for cell in self.text]
        return absent

    @cached_property
    def present(self) -> Array:
        """The indices of the other rows."""
        return np.flatnonzero(~self.absent)

    @cached_property
    def present_text(self) -> Array:
        """The text in the `present` rows."""
        return self.text[self.present]

    @cached_property
    def _sampled_rows(self) -> Array:
        return self.present[:: self.present.size // _SAMPLE_CELLS + 1]

    @cached_property
    def sample(self) -> list[str]:
        """The text of up to 300 present cells, from all along the column."""
        return [cells.as_text(cell).strip() for cell in self.data.array[self._sampled_rows]]

    @cached_property
    def kind(self) -> str:
        """The commonest `cells.kind` in the `sample`, so that a damaged cell does not change it."""
        index, distinct = self.shapes
        shapes = distinct[index[self._sampled_rows]]
        found = statistics.mode(sorted(map(cells.kind, shapes)) or ["missing"])
        if found == "number" and all(map(cells.limit_side, shapes)):
            return "text"  # classes, such as the ages <18 and >65
        if found == "text" and self.sample_matches(cells.WHOLE_DAYS) and self.is_varied:
            return "clock"  # pandas omits the time from durations that are all whole days
        return found

    @cached_property
    def is_numeric(self) -> bool:
        """Whether its `kind` is "number"."""
        return self.kind == "number"

    @property
    def is_formatted(self) -> bool:
        """Whether any cell has a spreadsheet's format for money or per cent."""
        _, shapes = self.shapes
        return any(map(cells.FORMATTED.fullmatch, shapes))

    @cached_property
    def is_dates(self) -> bool:
        """Whether it holds dates whatever it is used for, as text or as 20200304."""
        compact = not self.table.is_frame and self.sample_matches(dates.COMPACT_DATE)
        return compact or self.kind == "date"

    @property
    def is_index(self) -> bool:
        """Whether it is the unnamed first column in which pandas and R number the rows."""
        unnamed = self.heading in ("", "#", "Unnamed: 0") and self.table.fields[-1].heading
        return bool(unnamed) and not (self.position or self.table.is_frame)

    @cached_property
    def holds_years(self) -> bool:
        """Whether it holds whole numbers from 1000 to 2199."""
        return self.sample_matches(r"(?:1\d|2[01])\d\d(?:\.0)?")

    @cached_property
    def holds_months(self) -> bool:
        """Whether it holds mostly the names of months."""
        return sum(map(bool, map(cells.month_number, self.sample))) > len(self.sample) / 2

    @property
    def is_varied(self) -> bool:
        """Whether it has more distinct cells than a column of a few labels would."""
        return len({*self.sample}) > 3

    def sample_matches(self, pattern: str) -> bool:
        """Whether the column has values, and all those of its `sample` match a pattern."""
        return bool(self.sample) and all(map(re.compile(pattern).fullmatch, self.sample))

    @cached_property
    def not_numbers(self) -> Array:
        """Where a cell is neither a number nor missing."""
        return (self.by_shape(cells.kind) != "number") & ~self.absent

    @cached_property
    def numbers(self) -> Array:
        """The numbers as they are written, with NaN where one is missing."""
        found = self._to_numbers()
        return np.where(np.isin(found, self.options.missing_numbers), np.nan, found)

    def _to_numbers(self) -> Array:
        self._check_cells()
        return numbers.parse(self)

    @cached_property
    def readings(self) -> Array:
        """The `numbers`, with NaN also for fill values such as -999 and for excluded rows."""
        found = np.where(np.isin(self.lines, self.table.excluded_lines), np.nan, self.numbers)
        if self.position:
            found[self._censored_by(self.table.fields[self.position - 1])] = np.nan
        return numbers.mask_fill_values(self, found)

    @cached_property
    def values(self) -> Any:
        """Dates, durations, months from 1 to 12 or numbers, whichever the column holds."""
        if self.kind in ("date", "clock"):
            return self._to_times()
        if self.holds_months:
            return dates.parse_months(self)
        return dates.from_digits(self) if self.is_dates else self.numbers

    def _to_times(self) -> pd.Index:
        self._check_cells()
        return dates.parse_dates(self) if self.is_dates else dates.parse_durations(self)

    @property
    def zone(self) -> tzinfo:
        """The time zone in which dates with an offset from UTC were written."""
        return dates.written_zone(self)

    def expand(self, values: Any) -> Array:
        """Values for the `present` rows, as an array for all rows with NaN or NaT in the gaps."""
        return pd.Series(values, self.present).reindex(range(self.lines.size)).to_numpy()

    def note(self, text: str) -> None:
        """Record something that was skipped or guessed in this column."""
        note = f"column {self.quoted}: {text}"
        if note not in self.notes:
            self.notes.append(note)

    def note_rows(self, rows: Any, what: str, remark: str = "") -> None:
        """Record what was done to some rows, if there are any."""
        for note in cells.tallied(what, self.lines[rows]):
            self.note(f"{note}{remark}")

    def reject(self, bad: Any, problem: str) -> None:
        """Raise a ValueError with the line and the text of the first `bad` cell, if any.

        Here and in `note_rows`, cells are picked by a mask or by their indices.
        """
        rows = np.arange(self.lines.size)[bad]
        if not rows.size:
            return
        word, (first, *others) = "line", rows
        if self.table.is_frame:  # the remedies are options for reading a file
            word, problem = "row", re.sub(r"; .*`(missing|lines)`", "", problem)
        where = f"{word} {self.lines[first]}, column {self.quoted}"
        count = f" ({rows.size} such cells)" if others else ""
        raise ValueError(f"{where}: {cells.quote(self.text[first])} {problem}{count}")

    def require(self, good: Any, problem: str) -> None:
        """Refuse the first present cell that is not `good`, which has an entry for each of them."""
        self.reject(self.present[np.logical_not(good)], problem)

    def reject_dates(self, bad: Array, problem: str) -> None:
        """Refuse dates such as 30 February, or count them if `missing` says to leave them out."""
        if "impossible" not in self.options.missing_texts:
            self.reject(bad, f"{problem}; correct it, or give missing='impossible' to leave it out")
        self.note_rows(bad, "impossible dates were left out")

    def _check_cells(self) -> None:
        """Refuse formulas without a result, and note limits and unusual marks of a gap."""
        _, shapes = self.shapes
        if cells.UNCOMPUTED in shapes:
            line = self.lines[self.text == cells.UNCOMPUTED].min()
            raise ValueError(
                f"column {self.quoted} holds formulas that were never computed, from "
                f"row {line}; open the workbook in a spreadsheet program, recalculate and save it"
            )
        self._drop_limits(self.limit_sides)
        if marks := sorted(filter(cells.GAP_MARK.fullmatch, {*shapes} - cells.MISSING)):
            self.note(f"took {cells.quote_all(marks)} to mean no value")

    def _drop_limits(self, sides: Array) -> Array:
        """Where `missing` excludes a limit. Limits are not missing at random, hence the note."""
        dropped = np.isin(sides, [*self.options.missing_texts])
        self.note_rows(
            dropped,
            "limits were left out",
            "; where they gather, the curve rests on the values that could be measured, and so is "
            "less extreme than the truth",
        )
        return dropped

    def _censored_by(self, signs: Column) -> Array | list[int]:
        """The rows to leave out if the previous column holds the < of each censored value."""
        _, shapes = signs.shapes
        if not all(re.fullmatch(rf"{cells.LIMIT_SIGN}|=|", shape) for shape in shapes):
            return []
        sides = np.where(self.absent, "", signs.limit_sides)
        dropped = self._drop_limits(sides)
        kept = np.where(dropped, "", sides)
        self.note_rows(kept != "", "limits were used as values", f"; {numbers.limit_remedy(kept)}")
        return dropped


class TypedColumn(Column):
    """A `Column` whose data are already numbers, dates or durations, and are not parsed.

    Examples
    --------
    >>> from trigreg.reading.table import Table
    >>> column = Table.from_frame(pd.DataFrame({"v": [1.234, None]})).column("v")
    >>> type(column).__name__, column.numbers.tolist()
    ('TypedColumn', [1.234, nan])
    """

    @staticmethod
    def shape_of(data: pd.Series) -> str:
        """The shape that values of this type have as text; empty if they must be read as text."""
        # pandas' periods and cftime's dates are objects, and the smoother takes them as they are.
        first = next(iter(data), None)
        dated = hasattr(first, "to_timestamp") or hasattr(first, "calendar")
        return _SHAPE_OF_DTYPE.get("M" if dated else data.dtype.kind, "")

    @cached_property
    def shapes(self) -> tuple[Array, Array]:
        index, is_gap = pd.factorize(self.data.isna())
        return index, np.where(is_gap, "", self.shape_of(self.data))

    def _to_numbers(self) -> Array:
        if self.data.dtype.kind not in "iufb":  # True is 1 if it is asked for, but never guessed
            return super()._to_numbers()
        found = np.where(self.absent, np.nan, self.data.to_numpy(float, na_value=np.nan))
        self.reject(np.isinf(found), numbers.NOT_A_NUMBER)
        return found

    def _to_times(self) -> pd.Index:
        found = pd.Index(self.data.mask(self.absent).array)
        return found.tz_convert("UTC") if getattr(found, "tz", None) else found  # as for text

    @property
    def zone(self) -> tzinfo:
        return self.data.dtype.tz
