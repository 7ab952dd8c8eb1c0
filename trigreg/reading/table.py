"""trigreg.read_table."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any

from trigreg.reading import grid, selection, sources
from trigreg.reading.columns import Columns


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
) -> Table:
    """Read a CSV, TSV, space-separated or xlsx file, from a path or a stream.

    The layout is detected. The options settle what a file leaves open, and an error names the
    one that is needed: `decimal` is "." or ",", `date_order` is "dmy", "mdy" or "ymd",
    `missing` lists further spellings of a missing value, and `empty_rows` says whether an empty
    line in a file of one column is "missing" or to "skip".
    """
    for name, value, choices in [
        ("decimal", decimal, (".", ",")),
        ("date_order", date_order, ("dmy", "mdy", "ymd")),
        ("empty_rows", empty_rows, ("missing", "skip")),
    ]:
        if value is not None and value not in choices:
            raise ValueError(f"{name} must be one of {choices}, got {value!r}")
    content = sources.load(source)
    if sources.is_workbook(content):
        split = grid.from_rows(*sources.worksheet(content, sheet), empty_rows)
    else:
        split = grid.from_text(sources.decode(content, encoding), delimiter, decimal, empty_rows)
    codes = (missing,) if isinstance(missing, str) else tuple(map(str, missing))
    return Table(split, decimal, date_order, codes)


class Table(Columns):
    """A file's columns: `table[name]` is one, and `select` picks those to smooth."""

    def select(
        self,
        y: str | int | None = None,
        x: str | int | None = None,
        sigma: str | float | None = None,
    ) -> selection.Samples:
        """The columns to smooth. Those that are obvious may be left out."""
        return selection.select(self, y, x, sigma)
