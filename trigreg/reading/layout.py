"""Which lines of a page are the table: below titles and small tables, above legends and totals.

A line that could be a damaged row counts as a row, so that it is reported and not silently lost.
"""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from trigreg.reading import cells
from trigreg.reading.header import Names, is_units, read_header, with_row_names
from trigreg.reading.page import SAMPLE_LINES, Line, Page, usual_width

_DAMAGED_NUMBER = r"(?:\w+ )?[-+<>~]?\d+[.,]\d.*|[-+<>~]?\d+.?\d*|(?i:err(?:or)?|ovf)"
_LABEL_OF_TOTAL = (
    r"(?i:(?:grand |sub)?totals?|sum(?:me)?|mean|average|avg|median|min(?:imum)?|max(?:imum)?|"
    r"annual|year|all|count|std|gesamt|mittel(?:wert)?|moyenne|media|totale|totaal)\b.{0,20}"
)
_TOP_LINES_SEARCHED = (SAMPLE_LINES, 1600, 6400, 25_600)  # in turn, until the preamble is over
_MAX_SIDE_TABLE_ROWS = 40  # above or below the table; anything longer may be the data
_MIN_NAMED_SHARE = 0.6  # of the columns of values, for a line to be the header


class RowPattern:
    """What a row of the table looks like, and tests of other lines against that.

    Parameters
    ----------
    lines : list of Line
        A sample from well inside the table.

    Attributes
    ----------
    width : int
        The usual number of cells.
    kinds : dict
        The `cells.kind` of each column that holds values, by its position.
    key : int
        The column that best tells a row from other lines: that of time, or else the first.

    Examples
    --------
    >>> pattern = RowPattern([Line(9, "", ["Oslo", "14:00", "2.5"])])
    >>> pattern.kinds, pattern.is_words(Line(1, "", ["town", "time", "rain"]))
    ({1: 'clock', 2: 'number'}, True)
    """

    def __init__(self, lines: list[Line]) -> None:
        self.width = usual_width(lines)
        rows = [line.cells for line in lines if line.has_value and line.width >= self.width]
        self.kinds = {}
        for position, column in enumerate(
            [*zip(*rows[len(rows) // 2 :], strict=False)][: self.width]
        ):
            seen = Counter(
                cells.kind(cell) for cell in column if not cells.GAP_MARK.fullmatch(cell)
            )
            seen.pop("missing", 0)
            if seen.pop("text", 0) < seen.total():
                self.kinds[position] = max(seen, key=seen.__getitem__)
        if not self.kinds:
            if sum(bool(re.search(r"\b\d", line.text)) for line in lines[1:]) <= len(lines) // 3:
                raise ValueError("the file has no rows of numbers")
            raise ValueError("found no column of numbers; if there is one, name the `delimiter`")
        self.key, self._key_kind = min(self.kinds.items(), key=lambda item: "number" in item)
        self._timed = self._key_kind != "number"

    def is_clean(self, line: Line) -> bool:
        """Whether a line is surely a row."""
        kinds = [cells.kind(line.cell(position)) for position in self.kinds]
        missing = kinds.count("missing")
        allowed = len(kinds) - 2 if line.width >= self.width else 0
        return "text" not in kinds and missing <= max(allowed, 0)

    def is_words(self, line: Line) -> bool:
        """Whether it is surely no row, not even a damaged one: words stand where values belong."""
        own = [cell for cell in map(line.cell, self.kinds) if cells.kind(cell) != "missing"]
        return bool(own) and not any(
            cells.is_value(c) or re.fullmatch(_DAMAGED_NUMBER, c) for c in own
        )

    def has_key(self, line: Line) -> bool:
        """Whether its key is like those of the rows, whatever the other cells hold."""
        if self.key >= line.width or (line.width == 1 and self.width > 2 and not self._timed):
            return False
        cell = line.cell(self.key)
        match "missing" if cells.GAP_MARK.fullmatch(cell) else cells.kind(cell):
            case "missing":
                return self.width == 1 or not self.is_words(line)
            case "text":  # a fault in one cell spares the others, and keeps its digits
                return line.width >= self.width and bool(re.fullmatch(_DAMAGED_NUMBER, cell))
            case "number":
                return not self._timed
            case kind:
                return kind == self._key_kind or (self._timed and self.is_clean(line))

    def could_be_row(self, line: Line) -> bool:
        """Whether it has the width of a row, and something like a value."""
        fits = line.width == self.width or (line.width > self.width and self.has_key(line))
        return fits and not self.is_words(line)

    def continues_header(self, line: Line) -> bool:
        """Whether it has words under a blank, or words where every row has its time."""
        key = line.cell(self.key)
        if not key:
            return self.is_words(line)
        return self._timed and cells.kind(key) == "text" and not re.search(r"\d", key)

    def header_candidates(self, lines: list[Line], lenient: bool = True) -> list[Line]:
        """The lines with words enough for a header. If `lenient`, month,2019,2020 or ,temp do."""
        needed, least = _MIN_NAMED_SHARE * len(self.kinds), min(self.width, 2)
        wide = [
            line
            for line in lines
            if len(line.filled) >= max(needed, least - (not line.first))
            and "text" in line.kinds[: self.width]
        ]
        found = [*filter(self.is_words, wide)]
        if wide and lenient and not found and len(self.kinds) > 1:
            *_, last = wide
            named = last.width >= self.width and last.kinds[min(self.kinds)] == "text"
            if named and len({*last.filled}) == len(last.filled):
                return [last]
        # pandas and R leave the names of an index blank, which may leave few words.
        full = (line for line in lines[-1:] if line.cell(self.width - 1) and not line.first)
        return found or [*filter(self.is_words, full)] * lenient


@dataclass(frozen=True)
class Layout:
    """Where the table is on a page. See `find_layout`."""

    body: range  # the numbers of its lines
    names: Names
    header_texts: set[str]  # these lines may come again further down
    width: int  # the number of columns
    ends_in_value: bool  # whether the last column holds values, so that words after it are a remark


def find_layout(page: Page, notes: list[str]) -> Layout:
    """Find the table on a page.

    Parameters
    ----------
    page : Page
        The file, with the user's `header` and `lines`.
    notes : list of str
        Notes on the lines that were skipped are appended.

    Returns
    -------
    Layout

    Examples
    --------
    >>> from trigreg.reading.options import Options
    >>> layout = find_layout(Page.of_text("Pond\\nt,v\\n0,1.5\\n1,2.5\\nTotal,4", Options()), [])
    >>> layout.body, layout.names
    (range(3, 5), [['t'], ['v']])
    """
    span, options = page.span, page.options
    middle = page.filled(page.second_half)
    if len(middle) <= _MAX_SIDE_TABLE_ROWS:  # this may be only something far below the table
        middle = page.filled(span)
    pattern = RowPattern(middle)
    top = _top_lines(page, pattern)
    if options.first is None and options.header is None:
        top = _skip_side_tables(page, top, pattern)
    clean = next(filter(pattern.is_clean, top), None)
    clean = clean or next(line for line in [*top, *middle] if line.has_value)
    above = [line for line in top if line < clean]
    typical = [r for r in middle if r >= clean and r.width == pattern.width and pattern.has_key(r)]

    typical = typical or [clean]
    above[-1:] = [with_row_names(page, line, typical) for line in above[-1:]]
    candidates = pattern.header_candidates(above)
    if options.first and not candidates:
        before = sorted(page.filled(reversed(range(1, span.start))))
        candidates = pattern.header_candidates(before, lenient=False)
    header, names = read_header(page, candidates, clean, typical, pattern.kinds)

    # The lines between the header and the first clean row are units, or else damaged rows.
    found_among_words = header in candidates and not options.header
    damaged = [
        line
        for line in above
        if (not header or line > header)
        and (line not in candidates if found_among_words else pattern.could_be_row(line))
        and not (pattern.continues_header(line) or is_units(line))
    ]
    first = min([*damaged, clean])
    body = range(first.number, span.stop)
    if not options.last:
        body = range(first.number, _end(page, body, pattern))
    notes += _notes(page, header, body)
    header_texts = {line.text for line in candidates if header and header <= line < first}
    return Layout(body, names, header_texts, len(names), len(names) - 1 in pattern.kinds)


def _top_lines(page: Page, pattern: RowPattern) -> list[Line]:
    """The first lines, and enough of them to reach well into the table."""
    for most in _TOP_LINES_SEARCHED:
        top = page.filled(page.span, most)
        if len(top) < most or sum(map(pattern.is_clean, top[-100:])) > _MAX_SIDE_TABLE_ROWS:
            break
    return top


def _skip_side_tables(page: Page, top: list[Line], pattern: RowPattern) -> list[Line]:
    """The lines after any small table above the data, such as a station's coordinates."""
    clean = {*filter(pattern.is_clean, top)}
    rows: list[Line] = []
    headers, skipped_to = [], 0
    for line in top:
        if line in clean:
            rows.append(line)
            if len(rows) > _MAX_SIDE_TABLE_ROWS:
                break
        elif pattern.header_candidates([line]):
            if rows and line.cells not in headers and sum(map(line.__lt__, clean)) > len(rows):
                *earlier, last = rows
                unlike = not any(
                    row.width == pattern.width and pattern.has_key(row) for row in rows
                )
                is_header = len({*line.cells}) >= pattern.width > 1 and pattern.is_words(line)
                parted = any(map(page.is_blank, range(last.number, line.number)))
                if unlike or (is_header and (parted or not earlier)):
                    skipped_to, rows = last.number, []
            headers.append(line.cells)
    return [line for line in top if line.number > skipped_to]


def _end(page: Page, body: range, pattern: RowPattern) -> int:
    """The number of the line after the table's last row."""
    bottom = sorted(page.filled(reversed(body)))
    if page.delimiter and any(line.text.count('"') % 2 for line in bottom[-2:]):
        return body.stop  # the last cell may run over several lines
    labels = Counter(line.first for line in bottom)

    def is_row(line: Line) -> bool:
        if re.fullmatch(_LABEL_OF_TOTAL, line.first) and labels[line.first] == 1:
            return False
        # Where rows begin with a label, a full line that directly follows one is a damaged row.
        labelled = 0 not in pattern.kinds and line.width == pattern.width and line.cells[-1]
        return pattern.has_key(line) or bool(
            labelled and pattern.is_clean(page.line(line.number - 1))
        )

    def between(upper: Line, lower: Line) -> list[Line]:
        return page.filled(range(upper.number + 1, lower.number))

    rows = [*filter(is_row, bottom)]
    if not rows:
        return body.stop
    # Below a line that is no row, one that lacks its key is no row either.
    for upper, lower in reversed([*pairwise(rows)]):
        if not between(upper, lower) or lower.kinds[pattern.key] != "missing":
            break
        rows.pop()
    # A small table of its own, such as a summary, stands below a blank line and a new header.
    few = min(_MAX_SIDE_TABLE_ROWS, len(rows) // 4)
    for upper, lower in pairwise(rows[-few - 1 :]):
        words, after = between(upper, lower), upper.number + 1
        if words and page.is_blank(after) and words[-1].text not in page.texts[: body.start]:
            return after
    *_, last = rows
    return last.number + 1 if last < max(bottom) else body.stop


def _notes(page: Page, header: Line | None, body: range) -> list[str]:
    """Notes on the lines around the table, any of which might have been a damaged row."""
    notes, span = [], page.span
    above = [
        line.quoted for line in page.filled(range(span.start, body.start), None) if line != header
    ]
    below = [line.quoted for line in page.filled(range(body.stop, span.stop), None)]
    if above:
        nearest = cells.listed([*above[-3:], *above[3:]])
        notes.append(f"skipped above the table: {nearest}; see `header` and `lines`")
    if header and page.options.header is None:
        doubtful = header.number in page.comments or header.has_value
        if above or doubtful or page.options.first:
            notes.append(f"took {header.quoted} as the header; `header` names another")
    if below:
        notes.append(f"skipped below the table: {cells.listed(below)}; `lines` overrides this")
    if comments := sorted(page.comments - {header and header.number}):
        notes.append(f"comments were skipped: {cells.tally(comments)}")
    return notes
