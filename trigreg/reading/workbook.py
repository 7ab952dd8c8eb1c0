"""From a workbook (xlsx, xlsb, xls or ods) to the cells of one sheet, as text."""

import datetime
import io
import zipfile
import zlib
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from trigreg.reading import cells, sources, xlsx

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FEWEST_ROWS = 4  # a sheet with fewer is a cover or a note
_DAY_ZERO = datetime.datetime(1899, 12, 31)
_FAULTS = (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, OSError, SyntaxError)
_FAULTS_OF_ZIP = (KeyError, RuntimeError, OverflowError, UnicodeError)


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _COMPOUND))


def worksheet(content: bytes, sheet: str | None) -> tuple[list[list[str]], list[str]]:
    """A sheet's rows, and notes for the user."""
    try:
        return _worksheet(content, sheet)
    except BaseException as error:
        # Some damage makes calamine's Rust panic, which arrives as no ordinary exception.
        if not isinstance(error, _FAULTS + _FAULTS_OF_ZIP) and "Panic" not in type(error).__name__:
            raise
        raise ValueError(
            "the workbook is damaged or has a password, or this is not an .xlsx, .xls or .ods "
            f"file at all; save it again, or as CSV ({' '.join(str(error).split())[:80]})"
        ) from None


def _worksheet(content: bytes, sheet: str | None) -> tuple[list[list[str]], list[str]]:
    archive = zipfile.ZipFile(io.BytesIO(content)) if content.startswith(_ZIP) else None
    if archive:
        sources.check_size(sum(part.file_size for part in archive.infolist()))
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = [s for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
    names = [s.name for s in sheets]
    hidden = [s.name for s in sheets if s.visible != SheetVisibleEnum.Visible]
    candidates = [name for name in names if name not in hidden] or names
    if sheet:
        candidates = [name for name in names if name.casefold() == sheet.strip().casefold()]
    if not candidates:
        raise ValueError(
            f"there is no sheet {sheet or 'of cells'!r}; the sheets are {', '.join(names)}"
        )

    for name in [*candidates, candidates[0]]:
        markup = xlsx.Sheet.of(archive, name)
        markup.check_extent()
        found = book.get_sheet_by_name(name)
        if found.height >= _FEWEST_ROWS:
            break
    others = [other + " (hidden)" * (other in hidden) for other in names if other != name]
    notes = [f"read sheet {name}; `sheet` chooses from {', '.join(others)}"] * bool(
        others and not sheet
    )

    values = found.to_python(skip_empty_area=False) if found.height else []
    rows = [list(row) for row in zip(*map(_as_text, zip(*values, strict=True)), strict=True)]
    _mark_uncomputed(rows, markup.uncomputed())
    if filled := _fill_merged(rows, found.merged_cell_ranges or []):
        notes.append(f"merged cells gave their value to the rows that they span: {filled}")
    return rows, notes


def _as_text(column: tuple[Any, ...]) -> list[str]:
    has_times = any(isinstance(cell, datetime.time) for cell in column)
    text = []
    for cell in column:
        if has_times and isinstance(cell, datetime.date) and cell.year <= 1900:
            # Among times of day, 24:00 is stored as the first day of the spreadsheet's calendar.
            cell = datetime.datetime.fromisoformat(cell.isoformat()) - _DAY_ZERO
        if isinstance(cell, float):
            # No thousands separator looks like the second form.
            whole = cell.is_integer() and abs(cell) < 1e16
            text.append(str(int(cell)) if whole else f"{cell:.16e}")
        elif isinstance(cell, datetime.timedelta):
            text.append(cells.clock_text(cell))
        else:
            text.append(str(cell).replace("\0", ""))
    return text


def _mark_uncomputed(rows: list[list[str]], places: list[tuple[int, int]]) -> None:
    """Such a cell may lie beyond the last that has a value."""
    if not places:
        return
    height, width = (max(axis) + 1 for axis in zip(*places, strict=True))
    width = max(width, len(rows[0]) if rows else 0)
    rows += [[] for _ in range(height - len(rows))]
    for row in rows:
        row += [""] * (width - len(row))
    for r, c in places:
        rows[r][c] = cells.UNCOMPUTED


def _fill_merged(rows: list[list[str]], ranges: list[Any]) -> int:
    """Downwards only: a title that is merged across would pass for a header."""
    filled = 0
    for (top, left), (bottom, _) in ranges:
        if top < len(rows) and left < len(rows[top]):
            for row in rows[top + 1 : bottom + 1]:
                row[left] = rows[top][left]
                filled += 1
    return filled
