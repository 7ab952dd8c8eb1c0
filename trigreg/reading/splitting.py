"""Cutting the rows of a table into cells, while each row keeps its line number."""

import re
import sys
from typing import Any, NamedTuple

import numpy as np

from trigreg.reading import cells
from trigreg.reading.layout import Layout, Names, find_layout
from trigreg.reading.page import SAMPLE_LINES, Line, Page, column_spans, overlaps
from trigreg_core import Array

Remarks = dict[int, str]  # words beside the values of a row, such as "Provisional", by line
FittedRow = tuple[list[str], list[str]]  # a cell for each column, and the words of any remark

_MAX_PADDING_CELLS = 200_000_000  # cells that short rows lack still cost memory
_LONE_FLAG = re.compile(f"{cells.FLAG}|[A-Za-z]")


class TextColumns(NamedTuple):
    """The result of `split_table`. The fields are those of `Table`."""

    data: list[Array]
    lines: Array
    names: Names
    column_numbers: list[int]
    excluded_lines: list[int]


def split_table(page: Page, notes: list[str]) -> TextColumns:
    """Find the table on a page, and cut it into columns of text.

    Parameters
    ----------
    page : Page
        The file, with the user's options.
    notes : list of str
        Notes on what was skipped are appended.

    Returns
    -------
    TextColumns
        The cells are stripped. Empty rows and empty columns without a name are left out.

    Examples
    --------
    >>> from trigreg.reading.read_options import ReadOptions
    >>> found = split_table(Page.of_text("t,,v\\n0,,1.5\\n\\n1,,2.5", ReadOptions()), [])
    >>> found.column_numbers, found.lines.tolist(), found.data[1].tolist()
    ([1, 3], [2, 4], ['1.5', '2.5'])
    """
    layout = find_layout(page, notes)
    if unclosed := page.unclosed.intersection(layout.body):
        raise ValueError(f"line {min(unclosed)} has a quotation mark that is not closed")
    repeats = [number for number in layout.body if page.texts[number] in layout.header_texts]
    notes += cells.tallied("repeats of the header were skipped", repeats)
    lines = np.setdiff1d(layout.body, [*page.comments, *page.continued, *repeats], True)
    grid, remarks = _split_rows(page, lines.tolist(), layout, notes)
    excluded = _note_remarks(page, remarks, notes)

    filled = grid.astype(bool)
    used = [c for c, names in enumerate(layout.names) if any(names) or filled[:, c].any()]
    if not filled.any():
        raise ValueError("the table has no rows")
    rows = _rows_to_keep(page, filled.any(axis=1), len(used), lines, notes)
    return TextColumns(
        data=[grid[rows, c] for c in used],
        lines=lines[rows],
        names=[layout.names[c] for c in used],
        column_numbers=[page.column_numbers[c] for c in used],
        excluded_lines=excluded,
    )


def _split_rows(
    page: Page, numbers: list[int], layout: Layout, notes: list[str]
) -> tuple[Array, Remarks]:
    """The cells of these lines, shape (lines, columns), and the remarks beside them."""
    width, spaced = layout.width, page.delimiter == " "
    if len(numbers) * width - sum(map(len, page.texts)) > _MAX_PADDING_CELLS:
        raise ValueError(
            f"the table is {width:,} columns wide, but its rows are far shorter; give another "
            "`header` or `delimiter`"
        )

    def is_complete(row: list[str]) -> bool:
        # Between spaces, a remark after the last value may hide that another cell is blank.
        return len(row) == width and not (
            spaced and layout.ends_in_value and row[-1][-2:].isalpha()
        )

    sample = page.filled(numbers[:: len(numbers) // SAMPLE_LINES + 1] if spaced else [])
    spans = column_spans(line.text for line in sample if is_complete(line.cells))
    found: list[str] = []
    remarks, with_blanks = {}, []
    for number in numbers:
        row = page.cells(number)
        if not is_complete(row):
            line = Line(number, page.texts[number], row)
            fitted = None
            if spaced and '"' not in line.text:
                fitted = _by_counting(row, width) or _by_position(line.text, width, spans)
            row, remark = fitted or _from_the_left(line, layout, page.delimiter)
            if fitted and "" in row:
                with_blanks.append(number)
            if remark:
                remarks[number] = " ".join(remark)
        found += map(sys.intern, row)  # readings repeat, and equal ones then share their memory
    notes += cells.tallied("blank cells were told by their place, in rows", with_blanks)
    return np.array(found, object).reshape(-1, width), remarks


def _by_counting(words: list[str], width: int) -> FittedRow | None:
    """Fit a row whose extra words are signs, as in < 0.5, or else flags, as in 17.3 E."""
    if len(words) <= width:
        return None
    joined = re.sub(rf"({cells.LIMIT_SIGN}) ", r"\1", " ".join(words)).split()
    if len(joined) == width:
        return joined, []
    flags = [*filter(_LONE_FLAG.fullmatch, words[1:])]
    row = [word for word in words if word not in flags]
    return (row, flags) if len(row) == width else None


def _by_position(text: str, width: int, spans: Array) -> FittedRow | None:
    """Fit a row that is lined up with the others, which also shows its blank cells."""
    if len(spans) != width or "  " not in text:  # single spaces do not show which cell is blank
        return None
    row, extra = [""] * width, []
    for word, shared in overlaps(text, spans):
        column = shared.argmax()
        if np.sum(shared > 0) == 1 and not row[column]:
            row[column] = word
        elif cells.is_value(word):
            return None
        else:
            extra.append(word)
    return (row, extra) if row[0] else None


def _from_the_left(line: Line, layout: Layout, delimiter: str) -> FittedRow:
    """Fit a row whose first cells are in their places; refuse it if they may have moved."""
    width, spaced = layout.width, delimiter == " "
    row, extra = [*map(line.cell, range(width))], [*filter(None, line.cells[width:])]
    if extra:
        # A last column of words could hold anything that was pushed along by a stray delimiter.
        in_place = layout.ends_in_value or (spaced and not any(map(_LONE_FLAG.fullmatch, row)))
        is_remark = in_place and not any(map(cells.is_value, extra[: 1 if spaced else None]))
        fits: Any = is_remark or re.match(cells.FLAG, extra[0])
    else:  # with no delimiters to count, a short row could lack any of its cells
        fits = not (spaced and line.first and line.width < width)
    if not fits:
        raise ValueError(
            f"line {line.number} has {len(line.filled)} cells, but the table has {width}: "
            f"{cells.quote(delimiter.join(line.filled))}; "
            "correct it, or leave it out with `lines`"
        )
    return row, extra


def _note_remarks(page: Page, remarks: Remarks, notes: list[str]) -> list[int]:
    """Note the rows that are used despite a remark, and return those that `missing` excludes."""
    excluded = [n for n, text in remarks.items() if text.lower() in page.options.missing_texts]
    for number in excluded:
        del remarks[number]
    if remarks:
        number, *_ = remarks
        seen = cells.quote_all(dict.fromkeys(remarks.values()))
        notes.append(
            f"rows with a remark or flag such as {seen} were used as they stand: {len(remarks)}, "
            f"from {page.line(number).quoted}; missing={cells.quote(remarks[number])} leaves "
            "them out"
        )
    return excluded


def _rows_to_keep(page: Page, filled: Any, width: int, lines: Array, notes: list[str]) -> Array:
    """Empty rows are dropped, except where they are the missing values of a lone column."""
    gaps = ~filled & (lines < lines[filled].max())
    double_spaced = gaps.sum() >= filled.sum() - 1 and not filled[1::2].any()
    if width > 1 or double_spaced or page.options.empty_rows == "skip":
        notes += cells.tallied("empty rows were skipped", lines[gaps])
        return filled
    if gaps.any() and page.delimiter and not page.options.empty_rows:
        raise ValueError(
            f"line {lines[gaps].min()} is empty, which in a file of one column may or may not "
            "be a missing value. Give empty_rows='missing' or empty_rows='skip'."
        )
    notes += cells.tallied("empty rows were counted as missing values", lines[gaps])
    return filled | gaps
