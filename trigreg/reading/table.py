"""`Table`: the columns of a file or a DataFrame, found by name and converted on demand."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import dropwhile, pairwise
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from trigreg.reading import cells, json_table, numbers, parquet, selection, sources, workbook
from trigreg.reading.columns import Column, TypedColumn
from trigreg.reading.page import Page
from trigreg.reading.read_options import ReadOptions
from trigreg.reading.selection import Samples
from trigreg.reading.splitting import split_table
from trigreg.reading.x_columns import is_equispaced
from trigreg_core import Array

_MAX_SETTINGS_ROWS = 40
_MAX_COLUMNS_LISTED = 30
_MIN_VALUES_FOR_RANGE = 10


def read_table(
    source: str | Path | IO[Any],
    *,
    decimal: str | None = None,
    date_order: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    missing: Sequence[str] = (),
    empty_rows: str | None = None,
    header: int | str | None = None,
    lines: str | tuple[int | None, int | None] | None = None,
) -> Table:
    """Read a table from CSV, other delimited text, a workbook, Parquet or JSON.

    The format, the header and the extent of the table are detected from the content. The options
    settle what a file leaves open; if one is needed, the error names it.

    Parameters
    ----------
    source : str, pathlib.Path or file object
        The file. It may be compressed as .gz, .bz2, .xz or .zip.
    decimal : {".", ","}, optional
        The decimal mark.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year in dates such as 03/04/20.
    delimiter : str, optional
        The character between the cells, or "tab" or "space".
    encoding : str, optional
        The encoding of a text file, such as "cp1250".
    sheet : str, optional
        The name of a worksheet, or the key of a table inside JSON.
    missing : sequence of str, optional
        Further spellings of a missing value. "<" stands for all values like <13.2, "impossible"
        for all dates like 30 February, and "none" keeps fill values such as -999 as numbers.
    empty_rows : {"missing", "skip"}, optional
        What an empty line means in a file of one column.
    header : int, optional
        The number of the line that names the columns, from 1; or 0 if there is none.
    lines : str or tuple, optional
        The first and the last line to read, as "5:100" or (5, 100). Either may be left out.

    Returns
    -------
    Table
        Its ``notes`` say what was skipped or guessed.

    Raises
    ------
    ValueError
        If the file holds no table, or could be read in two ways.
    OSError
        If the file cannot be opened.

    Examples
    --------
    >>> import io, trigreg
    >>> table = trigreg.read_table(io.StringIO("Pond 3\\nhour;temp\\n0;11,5\\n6;9,8\\n12;14,1"))
    >>> table
    Table of 3 rows: 'hour', 'temp'
    >>> table["temp"].tolist()
    [11.5, 9.8, 14.1]
    >>> table.notes[0]
    "skipped above the table: line 1 'Pond 3'; see `header` and `lines`"
    """
    options = ReadOptions(
        decimal, date_order, delimiter, encoding, sheet, missing, empty_rows, header, lines
    )
    notes: list[str] = []
    content = sources.load(source, notes)
    page = workbook.read(content, options, notes)
    if page is None:
        if (columns := parquet.read(content)) is not None:
            return _from_named_columns(columns, options, notes)
        text = sources.decode(content, encoding, notes)
        del content  # a large file would otherwise be held twice
        if delimiter is None and (columns := json_table.read(text, sheet, notes)):
            return _from_named_columns(columns, options, notes)
        page = Page.of_text(text, options)
    found = split_table(page, notes)
    table = Table(**found._asdict(), options=options, file_notes=notes, delimiter=page.delimiter)
    return table if header is not None or table.has_header else _numbers_as_names(table)


def _numbers_as_names(table: Table) -> Table:
    """Make the first row the header if it is pandas' default names 0, 1, ..., or like 5%, 95%.

    Other whole numbers, such as 2020, stay data, with a note if they are unlike the rest.
    """
    first, line = [column.text[0] for column in table.fields], table.lines[0]
    # The columns of an index come first, with a name or a blank.
    numbered = [*dropwhile(lambda cell: not cell or cells.kind(cell) == "text", first)]
    whole = numbered and all(map(str.isdecimal, numbered))
    if len(table) < 3 or not (whole or any(map(cells.FORMATTED.fullmatch, first))):
        return table
    rest = replace(table, names=[[cell] for cell in first]).take(slice(1, None))
    if whole:
        unlike = any(map(_is_unlike_its_name, rest.fields))
        default = all(cell == f"{k}" for k, cell in enumerate(numbered))
        what, is_header, in_doubt = "pandas' default names", default and unlike, default or unlike
    else:
        what, in_doubt = "names", False
        is_header = not any(column.is_formatted for column in rest.fields)
    if is_header:
        table.file_notes.append(
            f"took line {line} as a header of {what}; header=0 keeps it as data"
        )
        return rest
    if in_doubt:
        table.file_notes.append(f"took line {line} as data; if it holds names, give header={line}")
    return table


def _is_unlike_its_name(column: Column) -> bool:
    """Whether a column's name cannot well be its first value."""
    try:
        name, values = int(column.heading), column.numbers[column.present]
        low, high = values.min(), values.max()
    except ValueError:
        return cells.kind(column.heading) != column.kind
    if is_equispaced(values, gaps=False):
        return not is_equispaced(np.append(name, values), gaps=False)
    # pandas gives every float a decimal mark, even 0.0.
    outlying = values.size >= _MIN_VALUES_FOR_RANGE and abs(name - (low + high) / 2) > high - low
    return column.sample_matches(r".*[.,e].*") or outlying


def _from_named_columns(
    columns: list[tuple[str, pd.Series]], options: ReadOptions, notes: list[str]
) -> Table:
    """The table of Parquet or JSON, which has no layout to be found. Its rows stand for lines."""
    if options.header is not None:
        raise ValueError("this file names its columns itself, so `header` does not apply")
    data = [values for _, values in columns]
    if not (count := max(map(len, data), default=0)):
        raise ValueError("the table has no rows")
    sources.check_shape(count, len(data))
    characters = sum(
        len(cell) for one in data if one.dtype == object for cell in one if isinstance(cell, str)
    )
    sources.check_size(characters, unpacked=True)
    names = [[" ".join(name.split())] for name, _ in columns]
    table = Table(data, np.arange(count) + 1, names, [*range(1, len(data) + 1)], options, notes)
    return table.take(options.span(count))


@dataclass(eq=False, repr=False)
class Table:
    """The columns of a file or a DataFrame. `trigreg.read_table` and `Table.from_frame` make one.

    ``table[name]`` is a column, as an array of floats or as a pandas index of dates or durations.
    A name matches in any case and spacing, and without its unit. A whole number counts the
    file's columns from 1.

    Attributes
    ----------
    columns : list of str
        The names of the columns.
    column_numbers : list of int
        Their numbers in the file, where empty columns count too.
    lines : ndarray
        The line of the file that each row is on, from 1.
    notes : list of str
        What was skipped or guessed, in the file and in the columns converted so far.

    Examples
    --------
    >>> import io, trigreg
    >>> table = trigreg.read_table(io.StringIO("Day,Air temp (C)\\n2022-06-01,17\\n2022-06-02,19"))
    >>> table["air_temp"].tolist(), table[1].day.tolist()
    ([17.0, 19.0], [1, 2])
    """

    data: list[Any]  # an array or a Series for each column
    lines: Array
    names: list[list[str]]  # for each column, its entries on the lines of the header
    column_numbers: list[int]
    options: ReadOptions
    file_notes: list[str]
    delimiter: str | None = None  # "" for a worksheet; None if the cells need not be text
    excluded_lines: list[int] = field(default_factory=list)  # `missing` names their remark
    is_frame: bool = False  # a DataFrame's labels and numbers are never reinterpreted

    def __post_init__(self) -> None:
        self.fields: list[Column] = []
        for position, one in enumerate(self.data):
            data = pd.Series(one, dtype=one.dtype, copy=False)
            make = TypedColumn if TypedColumn.shape_of(data) else Column
            number, names = self.column_numbers[position], self.names[position]
            self.fields.append(make(self, position, number, names, data))
        self.columns = [column.name for column in self.fields]
        self.has_header = any(map(any, self.names))

    @classmethod
    def from_frame(cls, frame: pd.DataFrame) -> Table:
        """Wrap a DataFrame, whose numbers, dates and durations are taken as they are.

        Parameters
        ----------
        frame : pandas.DataFrame
            Its index becomes the first columns, unless it only numbers the rows.

        Returns
        -------
        Table

        Examples
        --------
        >>> Table.from_frame(pd.DataFrame({"v": [1.5, 0.5]}, pd.Index([0, 6], name="hour")))
        Table of 2 rows: 'hour', 'v'
        """
        if frame.empty:
            raise ValueError("the table has no rows or no columns")
        index, flat = frame.index, frame.set_axis(frame.columns.to_flat_index(), axis=1)
        numbering = index.names == [None] and pd.api.types.is_integer_dtype(index)
        repeated = None not in index.names and {*index.names} <= {*flat.columns}
        flat = flat.reset_index(drop=numbering or repeated, allow_duplicates=True)
        n_rows, n_columns = flat.shape
        return cls(
            data=[column.infer_objects() for _, column in flat.items()],
            lines=np.arange(1, n_rows + 1),
            names=[[f"{label}"] for label in flat.columns],
            column_numbers=[*range(1, n_columns + 1)],
            options=ReadOptions(missing="none"),
            file_notes=[],
            is_frame=True,
        )

    def __len__(self) -> int:
        return self.lines.size

    def __repr__(self) -> str:
        return f"Table of {self.lines.size} rows: {self.listing}"

    def __getitem__(self, name: str | int) -> Any:
        column = self.column(name)
        return (
            column.readings if column.is_numeric and not column.is_dates else column.values
        ).copy()

    def select(
        self,
        y: str | int | None = None,
        x: str | int | None = None,
        sigma: str | float | None = None,
        *,
        period: Any = None,
        sigma_column: str | int | None = None,
        groups: str | int | None = None,
    ) -> Samples:
        """Pick the columns to smooth. Those that are obvious may be left out.

        Parameters
        ----------
        y : str or int, optional
            The column of values.
        x : str or int, optional
            The column of positions or times; several joined by +, as in "Date+Time"; or "row"
            for the row number.
        sigma : str or float, optional
            The name of a column of standard errors, or one noise level.
        period : optional
            The period that will be fitted. If it is a duration, such as "day", x is read as time
            even from columns such as Year and Month, or from numbers such as 2022060114.
        sigma_column : str or int, optional
            A column of standard errors, which may be given by its number.
        groups : str or int, optional
            A column of labels, for `trigreg.find_period`.

        Returns
        -------
        Samples
            ``x``, ``y`` and ``sigma`` for `trigreg.smooth`, with ``notes`` and ``warnings``.

        Examples
        --------
        >>> import io, trigreg
        >>> table = trigreg.read_table(io.StringIO("Year,Month,ppm\\n2022,6,421\\n2022,7,419"))
        >>> samples = table.select(period="year")
        >>> samples.x_name, samples.x.month.tolist(), samples.y.tolist()
        ('Year + Month', [6, 7], [421.0, 419.0])
        """
        samples = selection.select(self, y, x, sigma, sigma_column, period, groups)
        return selection.note_pooling(self, samples)

    @property
    def notes(self) -> list[str]:
        """What was skipped or guessed, in the file and in the columns converted so far."""
        return self.notes_on(self.fields)

    def notes_on(self, columns: Iterable[Column]) -> list[str]:
        """The notes on the file and on these columns."""
        return self.file_notes + [note for column in columns for note in column.notes]

    @property
    def listing(self) -> str:
        """The names of the columns, as a message lists them."""
        return cells.quote_all(self.columns, _MAX_COLUMNS_LISTED)

    def matching(self, name: Any) -> list[Column]:
        """The columns with a name: exactly, or loosely, or less a unit, or on any header line."""
        loose, fields = _loose(f"{name}"), self.fields
        return (
            [c for c in fields if c.name == f"{name}" or c.label == name]
            or [c for c in fields if _loose(c.name) == loose]
            or [c for c in fields if _loose(re.sub(r"[(\[].*", "", c.name)) == loose]
            or [c for c in fields if loose in map(_loose, c.names)]
        )

    def column(self, name: Any) -> Column:
        """The one column with this name or number; a ValueError if there is none, or several."""
        match self.matching(name):
            case [column]:
                return column
            case [] if f"{name}".isdecimal() and 0 < int(name) <= self.column_numbers[-1]:
                return self._numbered(int(name))
            case []:
                raise ValueError(f"there is no column {name!r}; the columns are {self.listing}")
            case several:
                which = " and ".join(f"{column.number}" for column in several)
                raise ValueError(f"columns {which} are all named {name!r}; give its number instead")

    def joined_columns(self, name: Any) -> list[Column]:
        """The column with this name or number, or several that are joined by +."""
        return [*map(self.column, [name] if self.matching(name) else f"{name}".split("+"))]

    def _numbered(self, number: int) -> Column:
        if number not in self.column_numbers:
            filled = cells.listed(map(str, self.column_numbers), _MAX_COLUMNS_LISTED)
            raise ValueError(f"column {number} is empty; those that hold something are {filled}")
        column = self.fields[self.column_numbers.index(number)]
        if number != column.position + 1:
            column.note(f"its number, {number}, counts the empty columns before it too")
        return column

    def with_data(self, data: list[Any], lines: Array, names: list[list[str]]) -> Table:
        """A table of other cells, an array for each column, that are read with the same options."""
        numbered = self.column_numbers[: len(data)]
        return replace(self, data=data, lines=lines, names=names, column_numbers=numbered)

    def take(self, rows: Any, hide: Collection[Column] = ()) -> Table:
        """A table of some rows. The columns to `hide` become constant text, and so never x or y."""
        lines = self.lines[rows]
        hidden = np.full(lines.size, "label", object)
        data = [
            hidden if c in hide else c.data.iloc[rows].reset_index(drop=True) for c in self.fields
        ]
        return self.with_data(data, lines, self.names)

    def stack(self, columns: list[Column], name: str) -> Column:
        """One column of the cells of several, row by row, so that they are judged together."""
        data = np.column_stack([column.data for column in columns]).ravel()
        return self.with_data([data], np.repeat(self.lines, len(columns)), [[name]]).fields[0]

    @cached_property
    def decimal_mark(self) -> str | None:
        """The decimal mark that was given, or else the one that the columns agree on, if any."""
        if self.options.decimal:
            return self.options.decimal
        marks = {numbers.decimal_mark(c.sample) for c in self.fields if c.is_numeric} - {None}
        return marks.pop() if len(marks) == 1 else None

    @cached_property
    def settings(self) -> set[Column]:
        """The columns in which an oscilloscope lists its settings beside the samples.

        They end near the top: a column of distinct labels, their values and perhaps their units.
        """
        top = min(_MAX_SETTINGS_ROWS, self.lines.size // 2)
        found: set[Column] = set()
        for column, after in pairwise(self.fields):
            labels = column.kind == "text" and not any(column.text[top:])
            labels = labels and len({*column.present_text}) == column.present.size > 1
            if (labels or column in found) and not any(after.text[top:]):
                found |= {column, after}
        return found


def _loose(name: str) -> str:
    return "".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split())
