"""From a workbook (.xlsx, .xlsb, .xls or .ods) to the cells of one sheet, as text."""

import datetime
import io
import re
import zipfile
from collections import defaultdict
from typing import Any

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from trigreg.reading import cells, sources, stray_cells
from trigreg.reading.page import Page
from trigreg.reading.read_options import ReadOptions
from trigreg_core import Array

_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"  # the first bytes of a file
_MIN_SHEET_ROWS = 4  # a sheet with fewer is a cover or a note
_MAX_ZEROS_BY_CHANCE = 3  # so many formulas may all truly come out as 0
_DAY_ZERO = datetime.datetime(1899, 12, 31)
_FAULTS = (CalamineError, SyntaxError, KeyError, UnicodeError, *sources.ZIP_FAULTS)
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_STORED_RESULT = re.compile(rb"<(?:\w+:)?v(?: [^>/]*)?>([^<]+)")


def read(content: bytes, options: ReadOptions, notes: list[str]) -> Page | None:
    """Read one sheet of a workbook.

    Parameters
    ----------
    content : bytes
        The content of the file.
    options : ReadOptions
        Its `sheet` names the sheet. By default it is the first visible one with four rows or more.
    notes : list of str
        Notes on other sheets, stray cells and merged cells are appended.

    Returns
    -------
    Page or None
        None if the file is not a workbook.

    Examples
    --------
    >>> read(b"t,v", ReadOptions(), []) is None
    True
    """
    if not content.startswith((_ZIP, _XLS)):
        return None
    try:
        return Page.of_sheet(_read_columns(content, options.sheet, notes), options)
    except BaseException as error:
        # Some damage makes calamine's Rust panic, which arrives as no ordinary exception.
        if not (isinstance(error, _FAULTS) or "Panic" in type(error).__name__):
            raise
        raise ValueError(
            "the workbook is damaged or has a password, or this is not an .xlsx, .xls, .ods or "
            f"whole .zip file; save it again, or as CSV ({' '.join(f'{error}'.split()):.80})"
        ) from None


def _read_columns(content: bytes, wanted: str | None, notes: list[str]) -> dict[int, Array]:
    """The text of each column that is not empty, by its number. Row n is entry n."""
    archive = None
    strays: dict[str, stray_cells.Strays] = {}
    if content.startswith(_ZIP):
        archive = zipfile.ZipFile(io.BytesIO(content))
        sources.check_size(sum(member.file_size for member in archive.infolist()), unpacked=True)
        pruned, strays = stray_cells.remove_strays(archive)
        content = pruned or content
        archive = zipfile.ZipFile(io.BytesIO(content))
    sheet = _choose_sheet(
        CalamineWorkbook.from_filelike(io.BytesIO(content)), wanted, strays, notes
    )
    uncomputed = _uncomputed_formulas(archive, sheet.name) if archive else []

    top, left = sheet.start or (0, 0)
    bottom = top + sheet.height
    height = max([bottom, *(row for row, _ in uncomputed)])
    sources.check_shape(height, 0)
    sources.check_shape(0, sheet.width)
    columns = defaultdict[int, Array](lambda: np.full(height + 1, "", object))
    for number, values in enumerate(zip(*sheet.to_python(), strict=True), left + 1):
        if values.count("") < sheet.height:
            columns[number][top + 1 : bottom + 1] = _as_text(values)
    for row, number in uncomputed:
        columns[number][row] = cells.UNCOMPUTED

    found = strays.get(sheet.name) if archive else _blank_strays(columns)
    if found and found.note:
        notes.append(found.note)
    filled = 0
    # Downwards only: a title that is merged across would pass for a header.
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or []:
        merged = columns.get(left + 1, np.array([]))[top + 1 : bottom + 2]
        merged[:] = merged[:1]
        filled += merged[1:].size
    if filled:
        notes.append(f"merged cells gave their value to the rows that they span: {filled}")
    return columns


def _choose_sheet(
    book: CalamineWorkbook, wanted: str | None, strays: dict[str, Any], notes: list[str]
) -> Any:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    candidates = visible or names
    if wanted:
        candidates = [name for name in names if name.casefold() == wanted.strip().casefold()]
    if not candidates:
        raise ValueError(
            f"there is no sheet {wanted or 'of cells'!r}; the sheets are {', '.join(names)}"
        )
    for name in [*candidates, candidates[0]]:  # if all are short, the first
        if name in strays and (refusal := strays[name].refusal):
            raise ValueError(refusal)
        found = book.get_sheet_by_name(name)
        if found.height >= _MIN_SHEET_ROWS:
            break
    others = [
        other if other in visible else f"{other} (hidden)" for other in names if other != name
    ]
    if others and not wanted:
        notes.append(f"read sheet {name}; `sheet` chooses from {', '.join(others)}")
    return found


def _as_text(values: tuple[Any, ...]) -> list[str]:
    if datetime.time in map(type, values):
        values = (*map(_as_time_of_day, values),)
    return [cells.as_text(value).strip() for value in values]


def _as_time_of_day(value: Any) -> Any:
    """Among times of day, 24:00 is stored as the first day of the spreadsheet's calendar."""
    if isinstance(value, datetime.date) and value.year <= 1900:
        return datetime.datetime.fromisoformat(f"{value}") - _DAY_ZERO
    return value


def _blank_strays(columns: dict[int, Array]) -> stray_cells.Strays:
    """For .xls, whose sheets are small enough to be loaded with their stray cells."""
    strays = stray_cells.find_strays(
        (r, c, r, c, 0, 0) for c, column in columns.items() for r in np.flatnonzero(column)
    )
    for row, number, *_ in strays.blocks:
        columns[number][row] = ""
    return strays


def _uncomputed_formulas(archive: zipfile.ZipFile, name: str) -> list[tuple[int, int]]:
    """Rows and columns in an .xlsx sheet. A script that writes a formula stores no result, or 0."""
    path = stray_cells.sheet_paths(archive).get(name, "")
    if not (path.endswith(".xml") and _FORMULA.search(xml := archive.read(path))):
        return []
    results = {}
    for row, column, element in stray_cells.xlsx_cells(xml):
        if _FORMULA.search(cell := element[0]):
            stored = _STORED_RESULT.search(cell)
            results[row, column] = stored[1] if stored else b"text" if b't="str"' in cell else b""
    stale = re.search(rb'fullCalcOnLoad="(?:1|true)"', archive.read("xl/workbook.xml"))
    all_zero = (stale or len(results) > _MAX_ZEROS_BY_CHANCE) and {*results.values()} <= {b"", b"0"}
    return [place for place, result in results.items() if all_zero or not result]
