"""What only the XML of an .xlsx sheet tells: formulas without a result, and stray far cells."""

from __future__ import annotations

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from xml.etree import ElementTree

_MOST_CELLS = 200_000_000  # in the rectangle around the values, which is read whole
_FEW_FORMULAS = 3  # that may all come out as 0 by chance


@dataclass(frozen=True)
class Sheet:
    """Empty for the other formats, which programs do not write without the results."""

    xml: bytes = b""
    awaits_calculation: bool = False

    @classmethod
    def of(cls, archive: zipfile.ZipFile | None, name: str) -> Sheet:
        if archive is None or "xl/workbook.xml" not in archive.namelist():
            return cls()
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        stale = any(s.get("fullCalcOnLoad") in ("1", "true") for s in book.iterfind("{*}calcPr"))
        for sheet in book.iterfind("{*}sheets/{*}sheet"):
            ids = [value for key, value in sheet.items() if key.endswith("}id")]
            if sheet.get("name") == name and ids:
                path = posixpath.normpath(posixpath.join("/xl", targets[ids[0]]))[1:]
                return cls(archive.read(path), stale) if path in archive.namelist() else cls()
        return cls()

    def uncomputed(self) -> list[tuple[int, int]]:
        """Rows and columns, from 0. A script that writes a formula stores no result, or 0."""
        if not re.search(rb"<(?:\w+:)?f[ >/]", self.xml):
            return []
        results = {
            place: cell.findtext("{*}v") or ("text" if cell.get("t") == "str" else "")
            for place, cell in self._cells()
            if cell.find("{*}f") is not None
        }
        suspect = self.awaits_calculation or len(results) > _FEW_FORMULAS
        all_zero = suspect and set(results.values()) <= {"", "0"}
        return [place for place, result in results.items() if all_zero or not result]

    def check_extent(self) -> None:
        declared = re.search(rb'dimension ref="(?:\w+:)?([A-Z]+\d+)"', self.xml[:4096])
        if not declared or _area(_place(declared[1].decode())) < _MOST_CELLS:
            return
        places = [place for place, cell in self._cells() if len(cell)]
        corner = max((r for r, _ in places), default=0), max((c for _, c in places), default=0)
        if _area(corner) >= _MOST_CELLS:
            raise ValueError(
                f"the sheet's values reach row {corner[0] + 1:,} and column {corner[1] + 1:,}, "
                "which is too large; delete any stray cell, or save the table as CSV"
            )

    def _cells(self) -> Iterator[tuple[tuple[int, int], ElementTree.Element]]:
        r = -1
        for _, row in ElementTree.iterparse(io.BytesIO(self.xml)):
            if row.tag.rpartition("}")[2] == "row":
                r, c = int(row.get("r", r + 2)) - 1, -1
                for cell in row:
                    c = _place(cell.attrib["r"])[1] if "r" in cell.attrib else c + 1
                    yield (r, c), cell
                row.clear()


def _place(reference: str) -> tuple[int, int]:
    """Row and column of a cell such as AB12, from 0."""
    letters, column = reference.rstrip("0123456789"), 0
    for letter in letters:
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(reference[len(letters) :]) - 1, column - 1


def _area(corner: tuple[int, int]) -> int:
    return (corner[0] + 1) * (corner[1] + 1)
