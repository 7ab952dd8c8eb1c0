"""From text to numbers: decimal marks, thousands separators, money, flags and fill values."""

from __future__ import annotations

import contextlib
import re
from collections import Counter
from collections.abc import Iterable
from itertools import product
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from trigreg.inputs.durations import counted
from trigreg.reading import cells
from trigreg_core import Array

if TYPE_CHECKING:
    from trigreg.reading.columns import Column

NOT_A_NUMBER = "is not a number; correct it, name it with `missing`, or leave it out with `lines`"
_AROUND_AMOUNT = re.compile(rf"\s*(?:{cells.UNIT_SIGN})\s*")
_SPELLINGS = {".": re.compile(cells.WITH_POINT), ",": re.compile(cells.WITH_COMMA)}
_TO_PYTHON = {  # after these translations, float() reads a number that has the decimal mark
    ".": str.maketrans("−dD", "-ee", f",'’{cells.SPACES}"),
    ",": str.maketrans(",−dD", ".-ee", f".'’{cells.SPACES}"),
}

# Fill values are what loggers and agencies write for "no reading".
_NINES = {
    float(f"{sign}{'9' * whole}.{'9' * decimals}")
    for sign, whole, decimals in product("+-", range(1, 11), range(5))
} - {9, -9, 9.9}
_FILL_VALUES = [*_NINES, -32768, -32767, 32767, 65535, -6999, 6999, -7999, 7999, -8888, -(2**31)]
_HUGE_FILL_VALUES = (1e20, 1e30, 1e35, 9.96921e36, 3.40282e38)  # netCDF's and others, either sign
_USUAL_FILL_VALUES = (999.9, 9999, 9999.9, 99999)  # and any from -99 down
_MIN_DISTINCT_READINGS = 20  # for a quantity to count as continuous
_MIN_FILL_REPEATS = 3
_MIN_FILL_RATIO = 1.4  # to the largest reading


def parse(column: Column) -> Array:
    """Convert a column of text to numbers.

    Parameters
    ----------
    column : Column
        Its decimal mark is the user's, or else is inferred from its cells or its table's.

    Returns
    -------
    ndarray
        A float for each row, with NaN for a missing value.

    Raises
    ------
    ValueError
        If a cell is not a number, or if every cell reads both ways, as 1,234 does.

    Examples
    --------
    >>> import io, trigreg
    >>> parse(trigreg.read_table(io.StringIO("t;v\\n0;1.234,5\\n1;7,5*")).column("v")).tolist()
    [1234.5, 7.5]
    """
    found = _parse_plain(column)
    if found is None:
        found = _parse_formatted(column)
    column.require(~np.isnan(found), NOT_A_NUMBER)
    column.require(~np.isinf(found), "is too large")
    return column.expand(found)


def to_float(cell: str, mark: str = ".") -> float:
    """The value of a number with this decimal mark; NaN if the cell is not one.

    Examples
    --------
    >>> to_float("−1.234,5", ","), to_float("1,5", ".")
    (-1234.5, nan)
    """
    return float(cell.translate(_TO_PYTHON[mark])) if _SPELLINGS[mark].fullmatch(cell) else np.nan


def decimal_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark, by a vote among the cells that can be read with only one of the two.

    Examples
    --------
    >>> decimal_mark(["1,234", "0,5"]), decimal_mark(["1,234", "7"])
    (',', None)
    """
    votes = Counter(
        "".join(mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(cell))
        for cell in texts
    )
    points, commas = votes["."], votes[","]
    return "," if commas > points else "." if points else None


def limit_remedy(sides: Array) -> str:
    """The option that leaves out censored values on these sides.

    Examples
    --------
    >>> limit_remedy(np.array(["<", ""]))
    "give missing='<' to leave such rows out"
    """
    options = " and ".join(f"missing='{sign}'" for sign in "<>" if sign in sides)
    return f"give {options} to leave such rows out"


def _parse_plain(column: Column) -> Array | None:
    """The fast path, for cells with only digits and the decimal mark; None for any others."""
    joined = "_".join(column.present_text)
    mark = column.options.decimal or decimal_mark(column.sample) or ""
    if not re.search(rf"[^-+0-9eE_{mark}]", joined):
        with contextlib.suppress(ValueError):
            return np.array(joined.replace(",", ".").split("_"), float).reshape(column.present.size)
    return None


def _parse_formatted(column: Column) -> Array:
    """The number in each present cell, whatever stands around it; NaN if there is none."""
    sides = column.limit_sides[column.present]
    column.require(sides == "", f"is a limit, not a value; {limit_remedy(sides)}")
    text = pd.Series(column.present_text, dtype=object, copy=True)
    flags = column.by_shape(cells.flag)[column.present]
    if seen := [*filter(None, pd.unique(flags).tolist())]:
        flagged = flags != ""
        text[flagged] = text[flagged].str.replace(cells.FLAGGED, r"\g<number>", regex=True)
        column.note_rows(
            column.present[flagged],
            f"values flagged {cells.quote_all(seen)} were used as they stand",
            f"; missing={cells.quote(seen[0])} leaves them out",
        )
    if column.is_formatted:
        text = _without_formats(column, text)
    mark = column.options.decimal or _infer_mark(column, text)
    return np.array([to_float(cell, mark) for cell in text])


def _without_formats(column: Column, text: pd.Series) -> pd.Series:
    """The present cells without a spreadsheet's formats: ($4.40) is -4.40, and 5.6% is 5.6."""
    signs = text.str.findall(cells.UNIT_SIGN).map("".join)
    sign = max(signs, key=bool)
    # Accountants may give the currency only on the first row, but 0.2 beside 20% is unclear.
    agree = signs.isin([sign] if sign == "%" else [sign, ""])
    column.require(agree, f"is not in {sign}, as other cells are; correct it")
    bare = text.str.replace(_AROUND_AMOUNT, "", regex=True).replace("-", "0")
    losses = bare.str.startswith("(")
    if any(bare.str.match("[-−]")):  # beside minus signs, parentheses mean something else
        column.require(~losses, NOT_A_NUMBER)
    column.note_rows(column.present[losses], "numbers in parentheses were read as negative")
    return bare.str.replace(r"^\((.+)\)$", r"-\1", regex=True)


def _infer_mark(column: Column, text: pd.Series) -> str:
    """The decimal mark. Cells that go against it, or that leave it open, are refused."""
    points, commas = (text.str.contains(mark, regex=False) for mark in ".,")
    if points.any() and commas.any() and not any(points & commas):
        # 1,234 among numbers like 1.5 is more likely a typing error than a thousand.
        mark, strays = (".", commas) if points.sum() >= commas.sum() else (",", points)
        column.require(~strays, NOT_A_NUMBER)
        return mark
    if found := decimal_mark(column.sample) or decimal_mark(text) or column.table.decimal_mark:
        return found
    # A point separates thousands only where commas are decimal, as semicolons suggest.
    marked = commas | points if column.table.delimiter == ";" else commas
    column.require(
        ~(marked & text.str.fullmatch(_SPELLINGS["."])),
        "is ambiguous, as its mark could be decimal or part thousands; "
        "give decimal=',' or decimal='.' to name the decimal mark",
    )
    return "."


def mask_fill_values(column: Column, values: Array) -> Array:
    """Replace fill values, such as -9999, by NaN if they lie far outside the other values.

    Parameters
    ----------
    column : Column
        It takes the note on what was replaced.
    values : ndarray
        Its numbers.

    Returns
    -------
    ndarray
        The values, with NaN for each fill value however often it occurs.

    Examples
    --------
    >>> import io, trigreg
    >>> column = trigreg.read_table(io.StringIO("v\\n1.5\\n-999\\n2")).column("v")
    >>> mask_fill_values(column, column.numbers).tolist()
    [1.5, nan, 2.0]
    """
    if "none" in column.options.missing:
        return values
    suspect, sizes = np.isin(values, _FILL_VALUES), np.abs(values)
    huge = sizes >= min(_HUGE_FILL_VALUES)
    suspect[huge] = np.isclose(sizes[huge, None], _HUGE_FILL_VALUES, rtol=1e-3).any(axis=1)
    candidates, counts = np.unique(values[suspect], return_counts=True)
    rest = values[~suspect & ~np.isnan(values)]
    if rest.size == 0 and candidates.size == 1:  # a sensor that was never connected
        fills = [fill for fill in candidates if abs(fill) >= 99]
    else:
        fills = [c for c, n in zip(candidates, counts, strict=True) if _stands_apart(c, n, rest)]
        # A single bare 99 is as likely to be an outlier, which `robust` deals with.
        if 99 in fills and [*column.text[values == 99]] == ["99"]:
            fills.remove(99)
    filled = np.isin(values, fills)
    if fills:
        column.note(
            f"{cells.listed(f'{fill:.10g}' for fill in fills)} was read as a missing value, "
            f"{counted(filled.sum(), 'time')}; missing='none' keeps it"
        )
    return np.where(filled, np.nan, values)


def _stands_apart(fill: float, count: int, rest: Array) -> bool:
    """Whether a value that occurs `count` times cannot be a reading like the `rest`."""
    if rest.size < 2:
        return False
    low, high = rest.min(), rest.max()
    gap, largest, wrong_sign = max(low - fill, fill - high), max(-low, high), fill < 0 <= low
    usual = fill <= -99 or fill in _USUAL_FILL_VALUES
    if gap > high - low and (usual or wrong_sign or abs(fill) > 2 * largest):
        return True
    # Among continuous readings, so exact a value is no accident even if it lies nearer.
    repeated = count >= _MIN_FILL_REPEATS and abs(fill) > _MIN_FILL_RATIO * largest
    return gap > 0 and (wrong_sign or repeated) and np.unique(rest).size >= _MIN_DISTINCT_READINGS
