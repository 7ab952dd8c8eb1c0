"""Stray cells far from a worksheet's table, found and removed before calamine opens the file.

calamine allocates every cell of the rectangle around the values, and aborts the process if it
cannot. So this module first scans the file for where its values are. It matches XML as text,
because an XML parser would stop at flaws that calamine reads past.

A sheet's values are described by *blocks*: one for each filled cell, or for each rectangle of
equal cells in .ods. A block is six integers: its top row, left column, bottom row and right
column, from 1, and the start and the end of the bytes that hold it.
"""

import functools
import html
import io
import posixpath
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import groupby
from operator import itemgetter
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from trigreg.reading import cells
from trigreg_core import Array

Block = tuple[Any, ...]

_FAR_GAPS = (1000, 100)  # a cell beyond so many empty rows, or columns, is a stray
_MAX_STRAYS = 10  # more cells than that may be data
# The rectangle around the values, at 32 bytes a cell, may have five cells for each filled one.
_MAX_AREA_PER_BLOCK = 5
_AREA_LIMITS = (20_000_000, 200_000_000)  # the first is always allowed, and over the second never
_MAX_REPEATS = 2**31  # only a damaged file has more

# The opening tag of a sheet or a row, or a whole cell.
_ELEMENT = (
    rb"""<(?:\w+:)?(?:(%(outer)b)|%(cell)b)(?=[\s/>])((?:[^<>"']++|"[^<"]*+"|'[^<']*+'|["'])*+)>"""
    rb"(?(1)|(?:(?<=/>)|((?:[^<]++|<(?!/?(?:\w+:)?%(cell)b[\s/>]))*+)(?:</[^<>]*>)?))"
)
_XLSX_ELEMENT = re.compile(_ELEMENT % {b"outer": b"row", b"cell": b"c"})
_ODS_ELEMENT = re.compile(
    _ELEMENT % {b"outer": b"table|table-row", b"cell": b"(?:covered-)?table-cell"}
)
_XLSX_REFERENCE = re.compile(rb"""\br\s*=\s*["']([A-Za-z]{0,6})(\d{1,10})["']""")
_XLSX_CONTENT = re.compile(rb"<(?:\w+:)?(?:v|is|f)[\s/>]")
# Types of record in .xlsb, from Microsoft's specification [MS-XLSB].
_XLSB_ROW, _XLSB_CELLS, _XLSB_SHEET = 0, range(2, 12), 156


class Strays(NamedTuple):
    """The result of `find_strays`."""

    blocks: Array  # those to remove: all of them, if the sheet is refused
    note: str = ""
    refusal: str = ""


def remove_strays(archive: zipfile.ZipFile) -> tuple[bytes | None, dict[str, Strays]]:
    """Remove the stray cells from every sheet of an .xlsx, .xlsb or .ods file.

    Parameters
    ----------
    archive : zipfile.ZipFile
        The workbook.

    Returns
    -------
    content : bytes or None
        The workbook without them; None if there were none.
    strays : dict
        The `Strays` of each sheet, by its name.

    Examples
    --------
    >>> remove_strays(zipfile.ZipFile(io.BytesIO(), "w"))
    (None, {})
    """
    found, cuts = {}, defaultdict[str, list[Any]](list)
    for sheet, path, blocks in _scan_sheets(archive):
        found[sheet] = strays = find_strays(blocks)
        cuts[path] += strays.blocks[:, 4:].tolist()
    if not any(cuts.values()):
        return None, found
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as pruned:
        for path in dict.fromkeys(archive.namelist()):
            content, kept, at = archive.read(path), [], 0
            for start, stop in sorted(cuts[path]):
                kept.append(content[at:start])
                at = stop
            pruned.writestr(path, b"".join([*kept, content[at:]]))
    return packed.getvalue(), found


def find_strays(filled: Iterable[Block]) -> Strays:
    """Find the cells that are far off, or apart from both the table's rows and its columns.

    Parameters
    ----------
    filled : iterable of tuple
        The filled cells of a sheet; see the module's description.

    Returns
    -------
    Strays

    Examples
    --------
    >>> places = [(1, 1), (2, 1), (3, 1), (9, 28)]
    >>> find_strays((*place, *place, 0, 0) for place in places).note
    'stray cells outside the table were skipped: AB9'
    """
    blocks = np.fromiter(filled, (np.int64, 6))
    first, last, _ = np.hsplit(blocks, 3)
    sizes = np.prod(last - first + 1.0, axis=1)
    row_gaps, column_gaps = (_gaps(*ends, sizes) for ends in zip(first.T, last.T, strict=True))
    below, right = row_gaps > 1, column_gaps > 1
    far_rows, far_columns = _FAR_GAPS
    far = (row_gaps > far_rows) | (column_gaps > far_columns)
    for stray in (below & right | far, below | right):
        if _fits_in_memory(first[~stray], last[~stray]):
            names = cells.listed(map(_cell_name, first[stray]))
            return Strays(
                blocks[stray], names and f"stray cells outside the table were skipped: {names}"
            )
    outermost = " and ".join(dict.fromkeys(map(_cell_name, last[last.argmax(axis=0)])))
    refusal = (
        f"the sheet's values spread as far as {outermost}, which is too large an area; delete "
        "any stray cells, or save the table as CSV"
    )
    return Strays(blocks, refusal=refusal)


def sheet_paths(archive: zipfile.ZipFile) -> dict[str, str]:
    """The member of an .xlsx or .xlsb file that holds each sheet; empty for other formats.

    Examples
    --------
    >>> sheet_paths(zipfile.ZipFile(io.BytesIO(), "w"))
    {}
    """
    members = {f"/{path.lower()}": path for path in archive.namelist()}
    if "/xl/workbook.bin" in members:
        book, sheets = "workbook.bin", dict(_xlsb_sheets(archive.read("xl/workbook.bin")))
    elif "/xl/workbook.xml" in members:
        listed = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/*")
        book = "workbook.xml"
        sheets = {v: s.get("name", "") for s in listed for k, v in s.items() if k.endswith("}id")}
    else:
        return {}
    found = {}
    for link in ElementTree.fromstring(archive.read(f"xl/_rels/{book}.rels")):
        target = posixpath.normpath(posixpath.join("/xl", link.get("Target", "")))
        name, path = sheets.get(link.get("Id", "")), members.get(target.lower())
        if name and path:
            found[name] = path
    return found


def xlsx_cells(xml: bytes) -> Iterator[tuple[int, int, re.Match[bytes]]]:
    """The row, the column and the XML of each cell in an .xlsx sheet that has a value or a formula.

    Examples
    --------
    >>> [cell[:2] for cell in xlsx_cells(b'<row r="3"><c r="B3"/><c><v>1</v></c></row>')]
    [(3, 3)]
    """
    row = column = 0
    for element in _XLSX_ELEMENT.finditer(xml):
        is_row, attributes, body = element.groups(b"")
        if stated := _XLSX_REFERENCE.search(attributes):
            letters, digits = stated.groups()
            row, column = int(digits), _column_number(letters)
        else:
            row, column = (row + 1, 0) if is_row else (row, column + 1)
        if _XLSX_CONTENT.search(body):
            yield row, column, element


def _gaps(first: Array, last: Array, sizes: Array) -> Array:
    """Along one axis, the widest gap before each block that has only a few cells beyond it."""
    order = np.argsort(first, kind="stable")
    steps = first[order] - np.roll(np.maximum.accumulate(last[order]), 1)
    total, sizes = sizes.sum(), sizes[order]
    few_beyond = total - np.cumsum(sizes) + sizes <= min(_MAX_STRAYS, (total - 1) / 2)
    return np.maximum.accumulate(steps * few_beyond)[np.argsort(order)]


def _fits_in_memory(first: Array, last: Array) -> bool:
    # Blocks are counted, and not cells: one value that .ods repeats a million times is no table.
    count = len(first)
    allowed = np.clip(_MAX_AREA_PER_BLOCK * count, *_AREA_LIMITS)
    return not count or np.prod(last.max(axis=0) - first.min(axis=0) + 1.0) <= allowed


def _cell_name(place: Array) -> str:
    """The name, such as AB12, of a row and a column."""
    (row, column), letters = place, ""
    while column > 0:
        column, letter = divmod(column - 1, 26)
        letters = f"{ord('A') + letter:c}{letters}"
    return f"{letters}{row}"


@functools.lru_cache(maxsize=16_384)
def _column_number(letters: bytes) -> int:
    return functools.reduce(lambda number, letter: 26 * number + letter % 32, letters, 0)


def _scan_sheets(archive: zipfile.ZipFile) -> Iterator[tuple[str, str, Iterable[Block]]]:
    """Each sheet's name, the member that holds it, and its blocks."""
    members = archive.namelist()
    if "content.xml" in members:
        for name, blocks in groupby(_ods_blocks(archive.read("content.xml")), itemgetter(0)):
            yield name, "content.xml", (block for _, block in blocks)
    scan = _xlsb_blocks if "xl/workbook.bin" in members else _xlsx_blocks
    for name, path in sheet_paths(archive).items():
        yield name, path, scan(archive.read(path))


def _xlsx_blocks(xml: bytes) -> Iterator[Block]:
    for row, column, element in xlsx_cells(xml):
        yield row, column, row, column, *element.span()


def _ods_blocks(xml: bytes) -> Iterator[tuple[str, Block]]:
    """Each block with the name of its sheet, since all the sheets share one member."""
    name, top, bottom, right = "", 0, 0, 0
    for element in _ODS_ELEMENT.finditer(xml):
        outer, attributes, _ = element.groups()
        stated = re.search(rb"""-repeated\s*=\s*["']0*([1-9]\d{0,17})""", attributes)
        repeats = min(int(stated[1]), _MAX_REPEATS) if stated else 1
        match outer:
            case b"table":
                stated = re.search(rb"""table:name\s*=\s*(["'])(.*?)\1""", attributes)
                name = html.unescape(stated[2].decode(errors="replace")) if stated else ""
                bottom = 0
            case b"table-row":
                top, bottom, right = bottom + 1, bottom + repeats, 0
            case _:
                left, right = right + 1, right + repeats
                if re.search(rb"(?:value|value-type|formula)\s*=", attributes):
                    yield name, (top, left, bottom, right, *element.span())


def _xlsb_blocks(content: bytes) -> Iterator[Block]:
    row = 1
    for kind, body, start, stop in _xlsb_records(content):
        number = _read_uint32(body) + 1
        if kind == _XLSB_ROW:
            row = number
        elif kind in _XLSB_CELLS:
            yield row, number, row, number, start, stop


def _xlsb_sheets(book: bytes) -> Iterator[tuple[str, str]]:
    """The id of the link to each sheet, and its name."""
    for kind, body, _, _ in _xlsb_records(book):
        if kind == _XLSB_SHEET:
            body.seek(8)
            link, name = (
                body.read(2 * _read_uint32(body)).decode("utf-16-le", "replace") for _ in "12"
            )
            yield link, name


def _xlsb_records(content: bytes) -> Iterator[tuple[int, io.BytesIO, int, int]]:
    """Each record's type, its body, and the offsets of its start and its end."""
    stream = io.BytesIO(content)
    while (start := stream.tell()) < len(content):
        kind, body = _read_varint(stream), stream.read(_read_varint(stream))
        yield kind, io.BytesIO(body), start, stream.tell()


def _read_uint32(stream: io.BytesIO) -> int:
    return int.from_bytes(stream.read(4), "little")


def _read_varint(stream: io.BytesIO) -> int:
    """Seven bits to a byte, the lowest first; the eighth says that another byte follows."""
    value = 0
    for shift in (0, 7, 14, 21):
        more, bits = divmod(int.from_bytes(stream.read(1)), 128)
        value |= bits << shift
        if not more:
            break
    return value
