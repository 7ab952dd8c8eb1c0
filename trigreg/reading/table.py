"""trigreg.read_table."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import IO, Any

from trigreg.reading import (
    grid,
    json_table,
    named,
    packed,
    parquet,
    pooled,
    selection,
    sources,
    workbook,
)
from trigreg.reading.base_table import BaseTable
from trigreg.reading.page import Page, Window
from trigreg.reading.samples import Samples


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
    """Read CSV, TSV, columns of text, a workbook, Parquet or JSON, from a path or a stream.

    It may be packed as .gz, .bz2, .xz or .zip. The format and the layout are detected.
    The options settle what a file leaves open, and an error names the one that is needed:
    `decimal` is "." or ",", `date_order` is "dmy", "mdy" or "ymd", `missing` lists further
    spellings of a missing value, or "<" for all upper limits, and `empty_rows` says whether an
    empty line in a file of one column is "missing" or to "skip". `header` is the number of the
    line of names, or 0 if there is none, and `lines` is the first and last line to read: "5:100".
    """
    for name, value, choices in [
        ("decimal", decimal, (".", ",")),
        ("date_order", date_order, ("dmy", "mdy", "ymd")),
        ("empty_rows", empty_rows, ("missing", "skip")),
    ]:
        if value is not None and value not in choices:
            raise ValueError(f"`{name}` must be one of {choices}, got {value!r}")
    window = Window.of(header, lines)
    codes = (missing,) if isinstance(missing, str) else tuple(map(str, missing))
    found, notes = _open(source, window, sheet, encoding, delimiter, decimal)
    if isinstance(found, Page):
        split = grid.cut(found, window, empty_rows, codes, notes)
    else:
        split = named.as_grid(found, window, notes)
    return Table(split, decimal, date_order, codes)


def _open(
    source: str | Path | IO[Any],
    window: Window,
    sheet: str | None,
    encoding: str | None,
    delimiter: str | None,
    decimal: str | None,
) -> tuple[Page | Iterable[named.NamedColumn], list[str]]:
    """A page to look for the table on, or its columns; and notes. The content tells the format."""
    content, notes = packed.unpack(sources.load(source))
    if workbook.is_workbook(content):
        page, on_sheets = workbook.worksheet(content, sheet)
        return page, notes + on_sheets
    if parquet.is_parquet(content):
        return parquet.columns(content), notes
    text, on_encoding = sources.decode(content, encoding)
    del content
    notes += on_encoding
    if delimiter is None and (value := json_table.parse(text)) is not None:
        return json_table.columns(value, sheet, notes), notes
    return Page.of_text(text, delimiter, decimal, window), notes


class Table(BaseTable):
    """A file's columns: `table[name]` is one, and `select` picks those to smooth."""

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
        """The columns to smooth. Those that are obvious may be left out.

        If `period` is a duration, such as "day", x is read as dates: from columns such as Year
        and Month, or from numbers such as 2022060114. A number for `sigma` is a noise level, so
        a column of errors that has only a number is given as `sigma_column`. `groups` names a
        column of labels, for `trigreg.find_period`.
        """
        samples = selection.select(self, y, x, sigma, sigma_column, period, groups)
        return pooled.noted(self, samples)
