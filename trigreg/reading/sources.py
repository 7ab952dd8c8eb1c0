"""From a path or a stream to text, or to the cells of a worksheet."""

import codecs
import datetime
import io
import warnings
import zipfile
from pathlib import Path
from typing import IO, Any

import pandas as pd

from trigreg.reading import MAX_BYTES, MAX_ROWS
from trigreg.reading.cells import clock_text

_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_CODE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, *range(1253, 1259), 932, 936, 949, 950)]


def load(source: str | Path | IO[Any]) -> bytes:
    if isinstance(source, str | Path):
        _check_size(Path(source).stat().st_size)
        with open(source, "rb") as stream:
            return load(stream)
    pieces, size = [], 0
    while piece := source.read(1 << 24):
        pieces.append(piece.encode() if isinstance(piece, str) else piece)
        size += len(piece)
        _check_size(size)
    return b"".join(pieces)


def _check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise ValueError(f"the file is over the limit of {MAX_BYTES >> 30} GiB; split or thin it")


def decode(content: bytes, encoding: str | None) -> str:
    """Text with every line ending in \\n."""
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("this is an old .xls or a protected workbook; save it as .xlsx or CSV")
    try:
        text = content.decode(encoding or _detect(content))
    except (LookupError, UnicodeDecodeError) as error:
        raise ValueError(f"cannot decode the file ({error}); name its --encoding") from None
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    if "\x00" in text:
        raise ValueError("the file holds binary data; save it as CSV, text or .xlsx")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") > MAX_ROWS:
        raise ValueError(f"the file is over the limit of {MAX_ROWS:,} rows; split or thin it")
    return text


def _detect(content: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:  # digits in UTF-16 have one zero byte each
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return _code_page(content)
    return "utf-8"


def _code_page(content: bytes) -> str:
    """Digits read the same in all of these, so a wrong guess can only garble a name."""
    from charset_normalizer import from_bytes

    telling = b"\n".join(
        [line for line in content[: 1 << 20].splitlines() if not line.isascii()][:200]
    )
    matches = from_bytes(telling, cp_isolation=_CODE_PAGES, threshold=1.0)
    # A lone degree sign or accent is no evidence, so it takes whole foreign words to move on.
    foreign = any(len(run) > 2 for run in telling.translate(bytes(128) + b"x" * 128).split(b"\0"))
    for encoding in [match.encoding for match in matches if foreign] + ["cp1252", "cp1250"]:
        try:
            content.decode(encoding)
        except UnicodeDecodeError:
            continue
        return encoding
    return "latin-1"


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04")


def worksheet(content: bytes, sheet: str | None) -> tuple[list[list[str]], list[str]]:
    """A sheet's rows as text, and notes for the user."""
    try:
        _check_size(sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist()))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles, which are not read
            sheets = pd.read_excel(
                io.BytesIO(content),
                None,
                header=None,
                dtype=object,
                na_filter=False,
                engine="openpyxl",
            )
    except (zipfile.BadZipFile, KeyError, OSError, SyntaxError):
        raise ValueError(
            "the file is a zip archive, but not an .xlsx workbook that opens"
        ) from None
    filled = [name for name, frame in sheets.items() if len(frame) > 3] or list(sheets)
    named = [name for name in sheets if sheet and name.casefold() == sheet.strip().casefold()]
    if sheet and not named:
        raise ValueError(f"there is no sheet {sheet!r}; the sheets are {', '.join(sheets)}")
    name = (named or filled)[0]
    others = ", ".join(other for other in filled if other != name)
    notes = [f"read sheet {name}; --sheet chooses from {others}"] if others and not sheet else []
    return [[_as_text(cell) for cell in row] for row in sheets[name].itertuples(index=False)], notes


def _as_text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.16e}".replace("nan", "NaN")  # no thousands separator looks like this
    if isinstance(cell, datetime.timedelta):
        return clock_text(cell)
    return str(cell)
