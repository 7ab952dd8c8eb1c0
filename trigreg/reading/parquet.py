"""The columns of a Parquet file."""

import re
from collections.abc import Iterator
from typing import Any

import pandas as pd

from trigreg.reading import cells, sources


def read(content: bytes) -> list[tuple[str, pd.Series]] | None:
    """Read the columns of a Parquet file, with their types.

    Parameters
    ----------
    content : bytes
        The content of the file.

    Returns
    -------
    list of (str, pandas.Series) or None
        The name and the values of each column; None if the file is not Parquet.

    Examples
    --------
    >>> read(b"t,v") is None
    True
    """
    if not re.match(rb"PAR1[^\0]{0,4091}\0", content):
        return None
    try:
        import pyarrow
    except ImportError:
        raise ValueError("reading Parquet needs pyarrow; install it, or save as CSV") from None
    try:
        return [*_columns(pyarrow.BufferReader(content))]
    except MemoryError:
        raise
    except (pyarrow.ArrowException, OSError, UnicodeError, OverflowError) as error:
        reason = " ".join(f"{error}".split())
        raise ValueError(f"the Parquet file is damaged or cut short ({reason:.80})") from None


def _columns(stream: Any) -> Iterator[tuple[str, pd.Series]]:
    from pyarrow import parquet, types

    metadata = parquet.read_metadata(stream)
    groups = [*map(metadata.row_group, range(metadata.num_row_groups))]
    sources.check_shape(sum(group.num_rows for group in groups), metadata.num_columns)
    sources.check_size(sum(group.total_byte_size for group in groups), unpacked=True)
    # A text that is stored once for a million rows stays so until its size has been checked.
    texts = [one.path for one in metadata.schema if one.physical_type == "BYTE_ARRAY"]
    file = parquet.ParquetFile(stream, read_dictionary=texts)
    schema = file.schema_arrow
    # A list in a cell is no sample, and nothing above bounds its size.
    flat = [field.name for field in schema if not types.is_nested(field.type)]
    arrays = iter(file.read(flat if flat != schema.names else None, use_threads=False).columns)
    described = schema.pandas_metadata or {}
    dtypes = {one.get("field_name"): one.get("numpy_type") for one in described.get("columns", [])}
    for field in schema:
        if types.is_nested(field.type):
            values = pd.Series("(nested)", range(metadata.num_rows), object)
        else:
            values = _as_series(next(arrays), f"{dtypes.get(field.name)}")
        if not field.name.startswith("__index_level_"):  # pandas' name for an unnamed index
            yield field.name, values
        elif values.dtype.kind not in "iu" or len(flat) == 2:  # else it only counts the rows
            yield "index", values
    match described.get("index_columns"):  # pandas stores a RangeIndex by its ends alone
        case [{"name": name, "start": int(start), "step": int(step)}] if name or (
            len(flat) == 1 and (start, step) != (0, 1)
        ):
            yield f"{name or 'index'}", pd.Series(start + step * pd.RangeIndex(metadata.num_rows))


def _as_series(array: Any, pandas_dtype: str) -> pd.Series:
    if period := re.fullmatch(r"period\[(.+)\]", pandas_dtype):  # stored as a count since 1970
        ordinals = array.cast("int64").fill_null(pd.NaT.value).to_numpy()
        return pd.Series(pd.PeriodIndex.from_ordinals(ordinals, freq=period[1]).to_timestamp())
    if array.type == "float32":  # by its shortest decimal, so that 0.1 is not 0.10000000149
        array = array.cast("string").cast("float64")
    if array.type in ("date32", "date64"):
        array = array.cast("timestamp[us]")
    values = array.to_pandas().rename(None)
    if values.dtype == "category":  # each distinct text is converted once, and then shared
        words = [*map(cells.as_text, values.cat.categories), ""]
        return pd.Series([words[code] for code in values.cat.codes], dtype=object)
    return values
