"""From a path or a stream to text: loading, decompressing and decoding, within the size limits."""

import bz2
import contextlib
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

from trigreg.reading import MAX_BYTES, MAX_COLUMNS, MAX_ROWS, cells

ZIP_FAULTS = (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError, OverflowError)
_CHUNK_BYTES = 2**24
_BYTES_PER_VALUE = 8  # for the size of a table that is not stored as text
_DECOMPRESSORS: dict[bytes, Callable[[Any], Any]] = {  # by a pattern for the first bytes
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_MAX_COMPRESSIONS = 2  # a .csv.gz may have been zipped to be sent
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "content.xml"}
_HIDDEN_OR_FOLDER = r"(?:^|/)(?:\.[^/]*)?$"  # a Mac adds hidden files to every zip
_NOT_A_TABLE = r"(?i)(?:^|/)(?:read_?me|licen[cs]e|citation|thumbs\.db|desktop\.ini)[^/]*$"

_WIDE_ENCODINGS = {  # by a byte-order mark, or else by four ASCII characters near the start
    rb"\xff\xfe\0\0|\0\0\xfe\xff": "utf-32",
    rb"\xff\xfe|\xfe\xff": "utf-16",
    rb"(?s)(?:..){0,2048}?(?:\0[\t-~]){4}": "utf-16-be",
    rb"(?s)(?:..){0,2048}?(?:[\t-~]\0){4}": "utf-16-le",
}
_CODE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, *range(1253, 1259), 932, 936, 949, 950)]
_NUL_PADDING = r'\0(?<=[^\0]\0)\0*+(?=[,;|\t"\r\n])'  # after a text of fixed width


def load(source: str | Path | IO[Any], notes: list[str]) -> bytes:
    """Read a file, and decompress it if it is .gz, .bz2, .xz or a zip of one table.

    Parameters
    ----------
    source : str, pathlib.Path or file object
        The file. Its first bytes tell the compression, whatever its name.
    notes : list of str
        If a zip holds other files too, a note on the one that was read is appended.

    Returns
    -------
    bytes

    Examples
    --------
    >>> load(io.BytesIO(gzip.compress(b"t,v")), [])
    b't,v'
    """
    if isinstance(source, (str, Path)):
        with _open(Path(source)) as stream:
            return load(stream, notes)
    content = b"".join(_chunks(source))
    try:
        for _ in range(_MAX_COMPRESSIONS):
            content = _decompress(content, notes)
    except (*ZIP_FAULTS, lzma.LZMAError) as error:
        raise ValueError(
            "the file is packed, but damaged or cut short, or has a password; fetch it again, or "
            f"unpack it ({error})"
        ) from None
    if content.startswith((b"ustar\0", b"ustar "), 257):
        raise ValueError("the file is a tar archive; unpack it, and give the table inside")
    return content


def decode(content: bytes, encoding: str | None, notes: list[str]) -> str:
    r"""Decode a text file.

    Parameters
    ----------
    content : bytes
        The content of the file.
    encoding : str or None
        By default it is detected.
    notes : list of str
        A note is appended if the encoding is a guess.

    Returns
    -------
    str
        The text, with every line ending in a plain newline.

    Examples
    --------
    >>> decode("°C\r\n".encode("utf-16"), None, [])
    '°C\n'
    """
    used = encoding or _detect_encoding(content)
    try:
        text = content.decode(used).replace("\ufeff", "").rstrip("\x1a\0")
    except (LookupError, UnicodeError) as error:
        raise ValueError(f"cannot decode the file ({error}); name its `encoding`") from None
    text = re.sub(_NUL_PADDING, "", text)
    if "\0" in text:
        raise ValueError("the file holds binary data; save it as CSV, text, .xlsx or Parquet")
    text = re.sub(r"\r(?:\r?\n)?", "\n", text)
    check_shape(text.count("\n"), 0)
    if not (encoding or used.startswith("utf")):
        other = "cp1251" if used == "cp1250" else "cp1250"
        notes.append(
            f"the file is not UTF-8, and its encoding, {used}, is a guess; if a name is garbled, "
            f"give another, such as encoding='{other}'"
        )
    return text


def check_size(size: int, unpacked: bool = False) -> None:
    """Refuse a file of more than `MAX_BYTES`.

    Examples
    --------
    >>> check_size(3 * 2**30)
    Traceback (most recent call last):
    ValueError: the file is over the limit of 2 GiB; split or thin it
    """
    if size > MAX_BYTES:
        file = "once unpacked, the file" if unpacked else "the file"
        raise ValueError(f"{file} is over the limit of {MAX_BYTES >> 30} GiB; split or thin it")


def check_shape(n_rows: int, n_columns: int) -> None:
    """Refuse a table with too many rows, columns or values.

    Examples
    --------
    >>> check_shape(10**8, 2)
    Traceback (most recent call last):
    ValueError: the file is over the limit of 50,000,000 rows; split or thin it
    """
    if n_columns > MAX_COLUMNS:
        raise ValueError(
            f"the table is over the limit of {MAX_COLUMNS:,} columns; split it, or write its "
            "columns as rows"
        )
    if n_rows > MAX_ROWS:
        raise ValueError(f"the file is over the limit of {MAX_ROWS:,} rows; split or thin it")
    check_size(_BYTES_PER_VALUE * n_rows * n_columns, unpacked=True)


def _open(path: Path) -> IO[bytes]:
    """Open a file. An error keeps its class, but its message is for the user and has no errno."""
    try:
        check_size(path.stat().st_size)
        return path.open("rb")
    except FileNotFoundError:
        where = "" if path.is_absolute() else f" in the folder '{Path.cwd()}'"
        raise FileNotFoundError(f"there is no file '{path}'{where}") from None
    except OSError as error:
        reason = "it is a folder" if os.path.isdir(path) else f"{error.strerror}".lower()
        raise type(error)(f"cannot read '{path}': {reason}") from None


def _chunks(stream: IO[Any], unpacked: bool = False) -> Iterator[bytes]:
    size = 0
    while chunk := stream.read(_CHUNK_BYTES):
        size += len(chunk)
        check_size(size, unpacked)
        yield chunk.encode() if isinstance(chunk, str) else chunk


def _decompress(content: bytes, notes: list[str]) -> bytes:
    """Undo one compression. Anything else, such as a workbook, is returned as it is."""
    for signature, decompressor in _DECOMPRESSORS.items():
        if re.match(signature, content):
            # These formats state no size that can be trusted, so a first pass only measures it.
            with decompressor(io.BytesIO(content)) as stream:
                size = sum(map(len, _chunks(stream, unpacked=True)))
                stream.seek(0)
                return stream.read(size)
    archive = None
    if content.startswith((b"PK\x03\x04", b"PK\x05\x06")):  # the second is an empty zip
        with contextlib.suppress(*ZIP_FAULTS, ValueError):  # a broken zip is most often a workbook
            archive = zipfile.ZipFile(io.BytesIO(content))
    if archive and _WORKBOOK_PARTS.isdisjoint(archive.namelist()):
        return _only_table(archive, notes)
    return content


def _only_table(archive: zipfile.ZipFile, notes: list[str]) -> bytes:
    files = [name for name in archive.namelist() if not re.search(_HIDDEN_OR_FOLDER, name)]
    tables = [name for name in files if not re.search(_NOT_A_TABLE, name)] or files
    if not tables:
        raise ValueError("the zip holds no file")
    name, *others = tables
    if others:
        names = cells.quote_all(tables, 10)
        raise ValueError(
            f"the zip holds {len(tables)} files, {names}; unpack it, and give one of them"
        )
    member = archive.getinfo(name)
    # With other methods zipfile decompresses chunks of any size, so no limit could be kept.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError("the zip uses a rare compression; unpack it, and give the table inside")
    check_size(member.file_size, unpacked=True)
    if files != tables:
        notes.append(f"read {cells.quote(name)} from the zip")
    return archive.read(name)


def _detect_encoding(content: bytes) -> str:
    for signature, encoding in _WIDE_ENCODINGS.items():
        if re.match(signature, content):
            return encoding
    for encoding in _likely_encodings(content):
        with contextlib.suppress(UnicodeDecodeError):
            content.decode(encoding)
            return encoding
    return "latin-1"


def _likely_encodings(content: bytes) -> Iterator[str]:
    """Digits read the same in all of these, so a wrong guess can only garble a name."""
    yield "utf-8"
    from charset_normalizer import from_bytes

    lines = [line for line in content[: 2**20].splitlines() if not line.isascii()]
    telling = b"\n".join(lines[:200])
    if re.search(rb"[\x80-\xff]{3}", telling):  # a lone degree sign or accent is no evidence
        for match in from_bytes(telling, cp_isolation=_CODE_PAGES, threshold=1.0):
            yield match.encoding
    yield from ("cp1252", "cp1250")
