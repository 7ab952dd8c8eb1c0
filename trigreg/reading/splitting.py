"""Cutting the rows of a table into cells, while each row keeps its line number."""

import io
import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from trigreg.reading import cells
from trigreg.reading.layout import Layout, Names, find_layout
from trigreg.reading.page import SAMPLE_LINES, Page, column_spans, overlaps, split
from trigreg_core import Array

Remarks = dict[int, str]  # words beside the values of a row, such as "Provisional", by line

_SPARE_COLUMNS = 2  # for trailing delimiters and remarks
_MAX_PADDING_CELLS = 200_000_000  # cells that short rows lack still cost memory
_LONE_FLAG = re.compile(f"{cells.FLAG}|[A-Za-z]")
_REMEDY = "correct it, or leave it out with `lines`"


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
    body, texts = layout.body, page.texts.copy()
    repeats = [number for number in body if texts[number] in layout.header_texts]
    if repeats:
        notes.append(f"repeats of the header were skipped: {cells.tally(repeats)}")
    skipped = [*page.comments, *page.continued, *repeats]
    for number in skipped:
        texts[number] = ""

    remarks = _fill_blank_cells(texts, layout, notes) if page.delimiter == " " else {}
    if page.delimiter:
        grid = _parse(texts[body.start : body.stop], layout, page.delimiter)
    else:
        grid = page.sheet[body]
    lines = np.array(body)
    kept = ~np.isin(lines, skipped)
    grid, lines = grid[kept], lines[kept]
    remarks |= _check_widths(grid, lines, layout, page.delimiter)
    excluded = _note_remarks(page, remarks, notes)

    filled = grid.astype(bool)
    used = [c for c, names in enumerate(layout.names) if any(names) or filled[:, c].any()]
    if not (used and lines.size):
        raise ValueError("the table has no rows")
    rows = _rows_to_keep(page, filled[:, used], lines, notes)
    return TextColumns(
        data=[grid[rows, c] for c in used],
        lines=lines[rows],
        names=[layout.names[c] for c in used],
        column_numbers=[c + 1 if page.delimiter else page.column_numbers[c] for c in used],
        excluded_lines=excluded,
    )


def _fill_blank_cells(texts: list[str], layout: Layout, notes: list[str]) -> Remarks:
    """Rewrite rows that are split by spaces and have too few or too many words."""
    width, numbers = layout.width, [n for n in layout.body if '"' not in texts[n]]
    rows = [*map(texts.__getitem__, numbers)]
    counts = np.array([*map(len, map(str.split, rows))])
    whole = counts == width
    if layout.ends_in_value:  # a remark after the last value may hide that another cell is blank
        whole &= np.logical_not([row[-2:].isalpha() for row in rows])
    spans = column_spans(rows[k] for k in np.flatnonzero(whole)[:: whole.sum() // SAMPLE_LINES + 1])
    remarks, with_blanks = {}, []
    for number in np.compress(~whole & (counts > 0), numbers).tolist():
        if found := _by_counting(texts[number], width) or _by_position(texts[number], width, spans):
            row, extra = found
            texts[number] = " ".join(cell or "NaN" for cell in row)
            if "" in row:
                with_blanks.append(number)
            if extra:
                remarks[number] = " ".join(extra)
    if with_blanks:
        notes.append(f"blank cells were told by their place, in rows: {cells.tally(with_blanks)}")
    return remarks


def _by_counting(text: str, width: int) -> tuple[list[str], list[str]] | None:
    """The cells and the remarks of a row with too many words, if it is clear which are extra."""
    _, *rest = words = text.split()
    row, extra = words[:width], words[width:]
    if not extra:
        return None
    joined = re.sub(rf"({cells.LIMIT_SIGN})\s+", r"\1", text).split()  # < 0.5
    if len(joined) == width:
        return joined, []
    flags = [*filter(_LONE_FLAG.fullmatch, rest)]
    if len(flags) == len(extra):
        return [word for word in words if word not in flags], flags
    is_remark = cells.kind(extra[0]) == "text" or extra[0].startswith("#")
    return (row, extra) if is_remark and not any(map(_LONE_FLAG.fullmatch, row[1:])) else None


def _by_position(text: str, width: int, spans: Array) -> tuple[list[str], list[str]] | None:
    """The same for a row that is lined up with the others, which also shows its blank cells."""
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


def _parse(texts: list[str], layout: Layout, delimiter: str) -> Array:
    """The stripped cells, with a row for each line and spare columns on the right."""
    content, width, start = "\n".join([*texts, ""]), layout.width, layout.body.start
    if len(texts) * width - len(content) > _MAX_PADDING_CELLS:
        raise ValueError(
            f"the table is {width:,} columns wide, but its rows are far shorter; give another "
            "`header` or `delimiter`"
        )
    try:
        grid = pd.read_csv(
            io.BytesIO(content.encode()),
            sep=r"\s+" if delimiter == " " else delimiter,
            names=range(max(width + _SPARE_COLUMNS, len(split(texts[0], delimiter)))),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=delimiter != "\t",
        ).to_numpy()
    except pd.errors.ParserError as error:
        if match := re.search(r"in line (\d+), saw (\d+)", f"{error}"):
            row, count = map(int, match.groups())
            raise ValueError(
                f"line {start + row - 1} has {count} cells, but the table has {width}; {_REMEDY}"
            ) from None
        grid = ()
    if len(grid) < len(texts):  # `Page` has already joined the lines of every sound quotation
        unclosed = (f"line {n}" for n, text in enumerate(texts, start) if text.count('"') % 2)
        raise ValueError(f"{next(unclosed, 'the file')} has a quotation mark that is not closed")
    return np.frompyfunc(str.strip, 1, 1)(grid)


def _check_widths(grid: Array, lines: Array, layout: Layout, delimiter: str) -> Remarks:
    """Words after the last value are a remark. Any other extra cell may have moved the rest."""
    remarks, width = {}, layout.width
    wrong = grid[:, width:].astype(bool).any(axis=1)
    if delimiter == " ":  # with no delimiters to count, a short row could lack any of its cells
        wrong |= (grid[:, width - 1] == "") & (grid[:, 0] != "")
    for row, number in zip(grid[wrong], lines[wrong], strict=True):
        extra = [*filter(None, row[width:])]
        remarks[number] = remark = " ".join(extra)
        after_value = layout.ends_in_value and extra and not any(map(cells.is_value, extra))
        if not (after_value or re.match(cells.FLAG, remark)):
            found = [*filter(None, row)]
            raise ValueError(
                f"line {number} has {len(found)} cells, but the table has {width}: "
                f"{cells.quote(delimiter.join(found))}; {_REMEDY}"
            )
    return remarks


def _note_remarks(page: Page, remarks: Remarks, notes: list[str]) -> list[int]:
    """Note the rows that are used despite a remark, and return those that `missing` excludes."""
    used = {
        n: text for n, text in remarks.items() if text.lower() not in page.options.missing_texts
    }
    if used:
        first = min(used)
        notes.append(
            f"rows with a remark or flag such as {cells.quote_all(dict.fromkeys(used.values()))} "
            f"were used as they stand: {cells.tally(sorted(used))} "
            f"{cells.quote(' '.join(page.texts[first].split()))}; "
            f"missing={cells.quote(used[first])} leaves them out"
        )
    return [number for number in remarks if number not in used]


def _rows_to_keep(page: Page, filled: Array, lines: Array, notes: list[str]) -> Array:
    """Empty rows are dropped, except where they are the missing values of a lone column."""
    kept: Any = filled.any(axis=1)
    inner = ~kept & (lines < lines[kept].max(initial=0))
    if not inner.any():
        return kept
    double_spaced = inner.sum() >= kept.sum() - 1 and not kept[1::2].any()
    fate = "skip"
    if filled.size == kept.size and not double_spaced:
        fate = page.options.empty_rows or ("" if page.delimiter else "missing")
    if not fate:
        raise ValueError(
            f"line {lines[inner].min()} is empty, which in a file of one column may or may not "
            "be a missing value. Give empty_rows='missing' or empty_rows='skip'."
        )
    done, kept = (
        ("skipped", kept) if fate == "skip" else ("counted as missing values", kept | inner)
    )
    notes.append(f"empty rows were {done}: {cells.tally(lines[inner])}")
    return kept
