"""Writing results safely: each file appears whole or not at all, and a CSV file reads back."""

import errno
import filecmp
import hashlib
import itertools
import os
import re
import secrets
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

if TYPE_CHECKING:
    import pandas as pd

Target = str | Path | TextIO | None

# Names that promise a format which `write_table` does not write.
UNSUPPORTED_TABLE_NAME = re.compile(
    r"(?i)\.(xls[xmb]?|ods|feather|arrow|orc|h5|hdf5?|nc|mat|np[yz]|pkl|pickle|rds|dta|sav|fits|db"
    r"|sqlite|jsonl|html?|xml|png|pdf|svg|jpe?g|7z|rar|zst|tgz|(?:parquet|pq)(?=\.))"
    r"(\.(gz|bz2|xz|zip))?$"
)

# Text that a spreadsheet would compute. A signed number begins in the same way, but is harmless.
_LIKE_A_FORMULA = re.compile(r"(?![+-](\d+\.?\d*|\.\d+)([eE][+-]?\d+)?\Z)(\s*[=+\-@]|[\t\r])")


def check_writable(path: str | Path) -> None:
    """Raise an error that names the file, if it should not or cannot be written.

    Parameters
    ----------
    path : str or Path

    Raises
    ------
    ValueError
        If it names a folder, or lies in a folder that does not exist.
    PermissionError
        If it is write-protected.

    Examples
    --------
    >>> check_writable("results/")
    Traceback (most recent call last):
    ValueError: results/ is a folder; give the name of a file
    """
    target = Path(path)
    if target.is_dir() or os.path.basename(path) in ("", "."):  # Path drops a final slash
        raise ValueError(f"{path} is a folder; give the name of a file")
    if not target.parent.is_dir():
        raise ValueError(f"cannot write {path}: there is no folder {target.parent}")
    # Renaming a draft would get round the file's permissions, and the superuser has none to obey.
    if target.exists() and not (os.access(target, os.W_OK) and target.stat().st_mode & 0o222):
        raise PermissionError(errno.EACCES, "the file is write-protected", str(path))


@contextmanager
def _hidden_namesake(path: str | Path) -> Iterator[Path]:
    """A path with the same name, in a temporary folder beside the file. Errors name the file.

    The name matters, since it sets the format, and gzip and zip record it.
    """
    folder = Path(path).resolve().with_name(f".trigreg-{secrets.token_hex(4)}")
    try:
        folder.mkdir()
        yield folder / Path(path).name
    except OSError as error:
        # A copy or a renaming names two files, and a failed write names none.
        if error.errno and folder.name in f"{error.filename or folder} {error.filename2}":
            raise OSError(error.errno, error.strerror, str(path)) from None
        raise
    finally:
        shutil.rmtree(folder, ignore_errors=True)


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
    check_writable(path)
    target = Path(path)
    if target.exists() and not target.is_file():
        with suppress(BrokenPipeError):  # its reader, such as head, has all that it wants
            yield target
        return
    with _hidden_namesake(path) as draft:
        yield draft
        if target.is_file():
            shutil.copymode(target, draft)
        os.replace(draft, target.resolve())


@contextmanager
def _restoring(path: str | Path) -> Iterator[None]:
    """If the block fails, put the file back as it was, or remove it if it is new."""
    target = Path(path).resolve()
    with ExitStack() as stack:
        undo: Callable[[], object] = target.unlink
        if target.is_file():
            backup = stack.enter_context(_hidden_namesake(path))
            try:
                os.link(target, backup)
            except OSError:  # some file systems have no links
                shutil.copy2(target, backup)
            undo = partial(os.replace, backup, target)
        try:
            yield
        except BaseException:
            with suppress(OSError):  # a file that could not be replaced needs no restoring
                if target.is_file():
                    undo()
            raise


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


def is_among(path: Path, others: Iterable[str | Path]) -> bool:
    """Whether the file is one of the others, under whatever name."""
    return path.exists() and any(map(path.samefile, filter(os.path.exists, others)))


def checksum(path: Path) -> str:
    """The file's SHA-256, as sha256sum prints it."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def write_all(writers: Mapping[Any, Callable[[Path], object]]) -> None:
    """Write several files. If one of them fails, none is changed.

    Parameters
    ----------
    writers : mapping
        For each path, a function that writes the content to the path that it is given.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     with suppress(ZeroDivisionError):
    ...         write_all({f"{folder}/a": Path.touch, f"{folder}/b": lambda draft: 1 / 0})
    ...     os.listdir(folder)
    []
    """
    with ExitStack() as stack:
        # The last step can still fail, on a file that another program has locked.
        for path in writers:
            stack.enter_context(_restoring(path))
        for path, write in writers.items():
            write(stack.enter_context(replacing(path)))


def write_results(
    tables: Iterable[tuple[Any, "pd.DataFrame"]], plot: str | Path | None, draw: Callable[..., None]
) -> None:
    """Write each table to its file or stream, if it has one, and the picture, by `write_all`."""
    writers, streams = {plot: draw} if plot else {}, []
    for target, table in tables:
        if hasattr(target, "write"):
            streams.append((table, target))
        elif target:
            writers[target] = partial(write_table, table)
    write_all(writers)
    # Streams come last, so that a reader who leaves early, as head does, costs no file.
    for table, stream in streams:
        write_table(table, stream)


def describe_error(error: OSError) -> str:
    """An error of the system in the usual form, such as "a.csv: No space left on device"."""
    return f"{error.filename}: {error.strerror}" if error.filename else str(error)


def copy_without_replacing(sources: Mapping[str, Path], stem: str | Path) -> list[str]:
    """Copy files to stem + ending, or to stem_2 + ending and so on if that would replace any work.

    Parameters
    ----------
    sources : mapping
        The file for each ending.
    stem : str or Path

    Returns
    -------
    list of str
        The copies. A file that already has the same content counts as one.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_text(f"{folder}/mine.py", "")
    ...     (copied,) = copy_without_replacing({".py": Path(__file__)}, f"{folder}/mine")
    >>> Path(copied).name
    'mine_2.py'
    """
    free = stem
    for number in itertools.count(2):
        copies = {f"{free}{ending}": source for ending, source in sources.items()}
        present = list(filter(os.path.exists, copies))
        if all(filecmp.cmp(path, copies[path], shallow=False) for path in present):
            break
        free = f"{stem}_{number}"
    write_all({p: partial(shutil.copyfile, copies[p]) for p in copies if p not in present})
    return list(copies)


def write_table(table: "pd.DataFrame", target: Path | TextIO) -> None:
    """Write a table in the format that the file's name implies.

    Parameters
    ----------
    table : DataFrame
    target : Path or text stream
        A name may end in .parquet or .pq, which keep the columns' types; or in .tsv, .tab or
        .json. Anything else gets CSV. Text is compressed if .gz, .bz2, .xz or .zip follows.

    Examples
    --------
    >>> import sys, pandas as pd
    >>> write_table(pd.DataFrame({"x": [0, 1], "fit": [0.5, None]}), sys.stdout)
    x,fit
    0,0.5
    1,
    """
    name = target.name if isinstance(target, Path) else ""
    inner = re.sub(r"(?i)(\.tar)?(\.(gz|bz2|xz|zip))?$", "", name)
    compression: Any = "infer"
    if name.lower().endswith(".zip") and "." not in inner:
        compression = {"method": "zip", "archive_name": f"{inner}.csv"}
    match os.path.splitext(inner)[1].lower():
        case ".parquet" | ".pq":
            try:
                table.to_parquet(target, index=False)
            except ImportError:
                raise ValueError("writing Parquet needs pyarrow; install it, or use .csv") from None
        case ".json":
            for_csv(table).to_json(
                target, orient="records", date_format="iso", date_unit="us", double_precision=15
            )
        case suffix:
            separator = "\t" if suffix in (".tsv", ".tab") else ","
            for_csv(table).to_csv(
                target, sep=separator, index=False, lineterminator="\n", compression=compression
            )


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
    """A timedelta as hours, minutes and seconds, with a sign if it is negative.

    Examples
    --------
    >>> import datetime
    >>> clock_time(datetime.timedelta(hours=-1.5))
    '-01:30:00'
    """
    minutes, seconds = divmod(abs(elapsed).total_seconds(), 60)
    hours, minutes = divmod(minutes, 60)
    text = f"{hours:02.0f}:{minutes:02.0f}:{seconds:09.6f}".rstrip("0").rstrip(".")
    return f"-{text}" if elapsed.days < 0 else text


def inert(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would compute as a formula.

    Examples
    --------
    >>> [inert(cell) for cell in ("=A1", "-2", "WT")]
    ["'=A1", '-2', 'WT']
    """
    return f"'{cell}" if isinstance(cell, str) and _LIKE_A_FORMULA.match(cell) else cell
