"""Writing results safely: each file appears whole or not at all, and a CSV file reads back."""

import hashlib
import os
import re
import secrets
import shutil
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

if TYPE_CHECKING:
    import pandas as pd

Target = str | Path | TextIO | None

# Text that a spreadsheet would compute. A signed number begins in the same way, but is harmless.
_FORMULA = re.compile(r"(?![+-](\d+\.?\d*|\.\d+)([eE][+-]?\d+)?\Z)(\s*[=+\-@]|[\t\r])")


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Write to a draft, which takes the place of a file only if the block succeeds.

    Parameters
    ----------
    path : str or Path

    Yields
    ------
    Path
        The draft. For a device or a pipe, which cannot be replaced, this is `path` itself.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     with suppress(ZeroDivisionError), replacing(f"{folder}/a.txt") as draft:
    ...         draft.write_text(f"{1 / 0}")
    ...     os.listdir(folder)
    []
    """
    target = Path(path)
    if target.exists() and not target.is_file() and not target.is_dir():
        with suppress(BrokenPipeError):  # its reader, such as head, has all that it wants
            yield target
        return
    target = target.resolve()
    draft = target.with_name(f".{target.stem:.100}.{secrets.token_hex(4)}{target.suffix}")
    try:
        yield draft
        if target.is_file():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: str | Path, text: str) -> None:
    """Write a text file in UTF-8, whole or not at all.

    Parameters
    ----------
    path : str or Path
        Its folder is made if need be.
    text : str

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_text(f"{folder}/tables/a.csv", "x,y")
    ...     Path(folder, "tables/a.csv").read_text()
    'x,y'
    """
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="\n")


def copy(source: Path, target: Path) -> None:
    """Copy a file, whole or not at all, making the target's folder if need be."""
    target.parent.mkdir(parents=True, exist_ok=True)
    with replacing(target) as draft:
        shutil.copyfile(source, draft)


def is_among(path: Path, others: Iterable[str | Path]) -> bool:
    """Whether the file is one of the others, under whatever name."""
    return path.exists() and any(map(path.samefile, filter(os.path.exists, others)))


def checksum(path: Path) -> str:
    """The file's SHA-256, as sha256sum prints it."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def save(
    tables: Sequence[tuple[Target, "pd.DataFrame"]],
    picture: str | Path | None,
    draw: Callable[[Path], None],
) -> None:
    """Write tables and a picture. If one of them fails, no file is changed.

    Parameters
    ----------
    tables : sequence of (target, DataFrame)
        A target is a path or a text stream.
    picture : str, Path or None
    draw : callable
        Writes the picture to the path that it is given.
    """
    streams = []
    with ExitStack() as drafts:
        if picture:
            draw(drafts.enter_context(replacing(picture)))
        for target, table in tables:
            if isinstance(target, (str, Path)):
                _write_csv(drafts.enter_context(replacing(target)), table)
            else:
                streams.append((target, table))
    # Streams come last, so that a reader who leaves early, as head does, costs no file.
    for stream, table in streams:
        _write_csv(stream, table)


def _write_csv(target: Target, table: "pd.DataFrame") -> None:
    table.to_csv(target, index=False, lineterminator="\n")


def for_csv(table: "pd.DataFrame") -> "pd.DataFrame":
    """Prepare a table for a CSV file.

    Parameters
    ----------
    table : DataFrame

    Returns
    -------
    DataFrame
        Dates that have a zone are in UTC, durations are as on a clock, and text is `inert`.

    Examples
    --------
    >>> import pandas as pd
    >>> for_csv(pd.DataFrame({"series": ["=A1"], "peak": [pd.Timedelta("26.5h")]}))
      series      peak
    0   '=A1  26:30:00
    """
    table = table.copy(deep=False)
    for name, column in table.items():
        if getattr(column.dtype, "tz", None):
            table[name] = column.dt.tz_convert("UTC")
        elif spell := {"m": clock_time, "O": inert}.get(column.dtype.kind):
            table[name] = column.map({cell: spell(cell) for cell in column.dropna().unique()})
    return table


def clock_time(elapsed: Any) -> str:
    """A timedelta as hours, minutes and seconds, with a sign if it is negative."""
    minutes, seconds = divmod(abs(elapsed).total_seconds(), 60)
    hours, minutes = divmod(minutes, 60)
    text = f"{hours:02.0f}:{minutes:02.0f}:{seconds:09.6f}".rstrip("0").rstrip(".")
    return f"-{text}" if elapsed.days < 0 else text


def inert(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would compute as a formula."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell
