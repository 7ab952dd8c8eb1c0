"""What parts the cells of a line."""

import csv
import re
from collections import Counter

import numpy as np

from trigreg.reading import cells

WHOLE_LINE = "\x1f"  # stands for the delimiter of a file that has one column
_NAMED = {"tab": "\t", "\\t": "\t", "space": " "}
_PROSE = 0.5  # the share of letters in a line that makes it so


def named(delimiter: str | None) -> str | None:
    """The character that the user means."""
    delimiter = _NAMED.get(delimiter or "", delimiter)
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\n\r'):
        raise ValueError(f"`delimiter` must be one character, 'tab' or 'space', got {delimiter!r}")
    return delimiter


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=delimiter != "\t"), [])
    except csv.Error:
        return [line]


def usual_width(rows: list[list[str]]) -> int:
    """The commonest number of cells in rows that hold a value."""
    widths = Counter(len(row) for row in rows if any(map(cells.is_value, row)))
    return max(widths, key=lambda width: (widths[width], width), default=1)


def sniff(lines: list[str], decimal: str | None) -> str:
    """The delimiter that turns the largest share of these lines into values."""
    lines = [line for line in lines if line.strip()]
    # Titles come first and legends are prose, so the later lines of figures tell the most.
    figures = [line for line in lines if len(re.findall(r"[^\W\d]", line)) < _PROSE * len(line)]
    telling = figures if len(figures) > len(lines) / 4 else lines
    later = telling[len(telling) // 2 :]
    shares = {}
    for delimiter in ("\t", ";", "|", ",", " ", WHOLE_LINE):
        rows = [split(line, delimiter) for line in later]
        several = sum(len(row) > 1 for row in rows)
        if several > len(rows) / 2 or delimiter == WHOLE_LINE:
            values = [cell for row in rows for cell in row if cells.kind(cell) != "text"]
            rest = [cell for row in rows for cell in row if cells.kind(cell) == "text"]
            regular = len({len(row) for row in rows}) == 1 and bool(values)
            commas_left = any(re.search(r"\d,|,\d", cell) for cell in rest)
            if delimiter in "\t;|" and regular and not commas_left:
                return delimiter
            good, bad = (len(re.findall(r"\d", "".join(part))) for part in (values, rest))
            shares[delimiter] = good / max(good + bad, 1)
    best = max(shares, key=lambda delimiter: round(shares[delimiter], 2))
    if best in ", " and shares[WHOLE_LINE] >= min(shares[best], 0.95) > 0:
        return _one_column_or_two(lines, best, decimal)
    return best


def _one_column_or_two(lines: list[str], delimiter: str, decimal: str | None) -> str:
    """Each line, like 12,5 or 1 250, reads both ways."""
    data = [line for line in lines if cells.is_value(line)]
    header = [line for line in lines[: lines.index(data[0])] if cells.kind(line) == "text"]
    rows = [split(line, delimiter) for line in data]
    if decimal == delimiter:
        return WHOLE_LINE
    if header and len(split(header[-1], delimiter)) == usual_width(rows):
        return delimiter
    firsts = [int(row[0]) for row in rows if row[0].lstrip("-").isdecimal()]
    if len(firsts) == len(rows) and len(set(np.diff(firsts))) == 1 and firsts[0] != firsts[1]:
        return delimiter  # the first field counts the rows
    if header or len({len(row) for row in rows}) > 1:
        return WHOLE_LINE
    for_one = "decimal=','" if delimiter == "," else "delimiter=';'"
    raise ValueError(
        f"{cells.quote(data[0])} could be one number or two columns. Give {for_one} for one "
        f"column, or delimiter='{'space' if delimiter == ' ' else delimiter}' for two."
    )
