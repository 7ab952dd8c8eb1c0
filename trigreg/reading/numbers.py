"""Numbers with either decimal mark, and with thousands separators."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from trigreg.reading import cells
from trigreg.reading.column import Column
from trigreg_core import Array

_PATTERNS = {mark: re.compile(cells.number_pattern(mark)) for mark in ".,"}
_FILL_VALUES = [-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, -99999, -32768]
_FILL_VALUES += [999.9, 9999, 9999.9, 99999]
_USUALLY_MISSING = {"NaN", *cells.MISSING, *map(str.upper, cells.MISSING)}
_NOT_A_NUMBER = "is not a number; correct it, or name it with --missing"


def mark_in(sample: Iterable[str]) -> str | None:
    """The decimal mark, if some of these cells can be read with one mark and not the other."""
    votes = {".": 0, ",": 0}
    for cell in sample:
        fits = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(cell)]
        if len(fits) == 1:
            votes[fits[0]] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def parse(column: Column, decimal: str | None, elsewhere: str | None, delimiter: str) -> Array:
    """`decimal` is the user's word on the mark; `elsewhere` is what other columns suggest."""
    values = _plain(column, decimal or mark_in(column.sample))
    if values is not None:
        return values

    text = column.present
    mark, grouped = decimal or _mark(column, elsewhere, delimiter), True
    if decimal is None:
        # 1,234 among numbers like 1.5 is more likely a slip than a thousand.
        both = any("." in cell and "," in cell for cell in text)
        grouped = both or not any(mark in cell for cell in text)
    pattern = re.compile(cells.number_pattern(mark))
    other = "," if mark == "." else "."
    good = [bool(pattern.fullmatch(cell)) and (grouped or other not in cell) for cell in text]
    column.require(pd.Series(good, text.index), _NOT_A_NUMBER)
    plainly = str.maketrans(
        {mark: ".", "−": "-", "d": "e", "D": "e"} | dict.fromkeys(f"{other}'’{cells.SPACES}")
    )
    values = np.full(len(column.raw), np.nan)
    values[text.index] = [float(cell.translate(plainly)) for cell in text]
    column.require(pd.Series(~np.isinf(values)), "is too large")
    for code in column.also_missing:
        if _PATTERNS["."].fullmatch(code) and "," not in code:
            values[values == float(code)] = np.nan
    return values


def _plain(column: Column, mark: str | None) -> Array | None:
    """The quick way, for a column of digits and its decimal mark alone; otherwise None."""
    absent = column.raw.isin(_USUALLY_MISSING).to_numpy()
    joined = "\n".join(column.raw.to_numpy()[~absent])
    if column.also_missing or re.search(rf"[^-+0-9eE \n{mark or ''}]", joined):
        return None
    values = np.full(absent.size, np.nan)
    try:
        values[~absent] = np.array(joined.replace(",", ".").split("\n"), dtype=float)
    except ValueError:
        return None
    return None if np.isinf(values).any() else values


def _mark(column: Column, elsewhere: str | None, delimiter: str) -> str:
    text = column.present
    points, commas = (sum(mark in cell for cell in text) for mark in ".,")
    if points and commas and not any("." in cell and "," in cell for cell in text):
        return "." if points >= commas else ","
    mark = mark_in(column.sample) or mark_in(text) or elsewhere
    if mark:
        return mark
    doubtful = "," if commas else "." if points and delimiter == ";" else ""
    for row, cell in text.items() if doubtful else ():
        if doubtful in cell and _PATTERNS["."].fullmatch(cell):
            column.refuse(
                row,
                "is ambiguous, like the rest of the column: its mark could be decimal or part "
                "thousands. Give --decimal , or --decimal . to name the decimal mark.",
            )
    return "."


def fill_values(values: Array) -> Array:
    """Where a logger's code for "no reading", such as -999, lies far outside all other values."""
    coded = np.isin(values, _FILL_VALUES)
    rest = values[~coded & ~np.isnan(values)] if coded.any() else values[:0]
    if rest.size < 2:
        return np.zeros_like(coded)
    reach = np.ptp(rest)
    return coded & ((values < rest.min() - reach) | (values > rest.max() + reach))
