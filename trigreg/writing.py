"""Writing the tables and the picture of a job: as CSV that reads back, and whole or not at all."""

import re
import warnings
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, TextIO

import pandas as pd

from trigreg import files
from trigreg.reading.cells import clock_text

Target = str | Path | TextIO | None
Output = tuple[Target, Callable[[], pd.DataFrame]]  # a table is made only if it has a target

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")  # what a spreadsheet would compute
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def save(outputs: Sequence[Output], plot: str | Path | None, draw: Callable[[Path], None]) -> None:
    """If a table or the picture fails, no file is changed.

    Streams come last, so that a reader who leaves early, as `head` does, costs no file.
    """
    tables = [(target, make()) for target, make in outputs if target is not None]
    with ExitStack() as stack:
        if plot is not None:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Glyph .* missing from font")
                draw(stack.enter_context(files.replacing(plot)))
        for target, table in tables:
            if isinstance(target, str | Path):
                _write(table, stack.enter_context(files.replacing(target)))
    for target, table in tables:
        if not isinstance(target, str | Path):
            _write(table, target)


def _write(table: pd.DataFrame, target: Path | TextIO) -> None:
    table.to_csv(target, index=False, lineterminator="\n")


def as_cells(table: pd.DataFrame) -> pd.DataFrame:
    """Dates with a zone in UTC, durations as on a clock, and no text that passes for a formula."""
    table = table.copy(deep=False)
    for name, column in table.items():
        if isinstance(column.dtype, pd.DatetimeTZDtype):
            table[name] = column.dt.tz_convert("UTC")
        elif column.dtype.kind in "mO":
            spell = _signed_clock if column.dtype.kind == "m" else inert
            table[name] = column.map({cell: spell(cell) for cell in column.dropna().unique()})
    return table


def _signed_clock(elapsed: pd.Timedelta) -> str:
    return "-" * (elapsed < pd.Timedelta(0)) + clock_text(abs(elapsed))


def inert(cell: Any) -> Any:
    """An apostrophe keeps a spreadsheet from computing text that came from a user's file."""
    if isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell):
        return f"'{cell}"
    return cell
