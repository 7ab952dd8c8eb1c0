"""Where the table is on a page, and what its columns are called.

The rows lie below any titles and small tables, and above any legends and totals. The names are
among the lines of words above the rows, which may also hold units and formats.

A line that could be a damaged row counts as a row, so that it is reported and not silently lost.
"""

import heapq
import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import islice, pairwise
from typing import Any

from trigreg.reading import cells
from trigreg.reading.page import (
    Line,
    Page,
    column_spans,
    overlaps,
    split,
    usual_width,
)
from trigreg_core import Array

Names = list[list[str]]  # for each column its name, then its entries on the other header lines

_UNIT = re.compile(
    r"[(\[].*[)\]]|[^ ]*[°%/µ²³][^ ]*|[kmcnuhM]?(?:m|s|g|V|A|W|Pa|Hz|L|l|bar|N)|[CFKhd]|units?|"
    r"(?i:deg(?:ree)?s?[ _]?(?:[CFT]|north|east)?|rad|mag|mph|kph|ppm|ppb|psi|lux|db|rpm|px|in|ft|"
    r"kwh|utc|ts|rn|nmi|kts|knots|cfs|psu|percent|met(?:er|re)s|avg|smp|secs?|seconds|mins?|"
    r"minutes|hours|days|years|volts?|counts|celsius|kelvin|[ymd.-]{6,10})"
)
_CALENDAR_UNIT = re.compile(r"yr|mo|dy|hr|mn")  # names too, unless a line of names is above
_FORMAT = re.compile(
    r"\d*[sdn]|[AIFED]\d+(?:\.\d+)?|%[-\d.]*[a-z]|"
    r"(?i:(?:u?int(?:eger)?|float)\d*|double|real|long|str(?:ing)?|char|text|numeric|bool(?:ean)?)"
)
_TYPE_OF_TIME = re.compile(r"(?i:date|time|datetime|timestamp)")
_RULE = re.compile(r"[-=_:+|]+")
_COMMENT_MARKS = "#%/ \t"
_LABEL_OF_NAMES = r"(?i:[\w ]*(?:columns?|fields|names)): *"  # as in "# Columns: t, v"
_MAX_COMMENTS_TRIED = 4  # just above the data

_DAMAGED_NUMBER = re.compile(r"(?:\w+ )?[-+<>~]?\d+[.,]\d.*|[-+<>~]?\d+.?\d*|(?i:err(?:or)?|ovf)")
_LABEL_OF_TOTAL = (
    r"(?i:(?:grand |sub)?totals?|sum(?:me)?|mean|average|avg|median|min(?:imum)?|max(?:imum)?|"
    r"annual|year|all|count|std|gesamt|mittel(?:wert)?|moyenne|media|totale|totaal)\b.{0,20}"
)
_MAX_TOP_LINES = 25_600  # among which the first row is looked for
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
    rows : list of Line
        The complete rows among the lines.

    Examples
    --------
    >>> pattern = RowPattern([Line(9, "", ["Oslo", "14:00", "2.5"])])
    >>> pattern.kinds, pattern.is_words(Line(1, "", ["town", "time", "rain"]))
    ({1: 'clock', 2: 'number'}, True)
    """

    def __init__(self, lines: list[Line]) -> None:
        self.width = usual_width(lines)
        rows = [line for line in lines if line.has_value and line.width >= self.width]
        later, self.kinds = rows[len(rows) // 2 :], {}
        for position in range(self.width):
            seen = Counter(_kind_in_row(row.cells[position]) for row in later)
            seen.pop("missing", 0)
            if seen.pop("text", 0) < seen.total():
                self.kinds[position] = max(seen, key=seen.__getitem__)
        if not self.kinds:
            if sum(bool(re.search(r"\b\d", line.text)) for line in lines[1:]) <= len(lines) // 3:
                raise ValueError("the file has no rows of numbers")
            raise ValueError("found no column of numbers; if there is one, name the `delimiter`")
        self.key, self._key_kind = min(self.kinds.items(), key=lambda item: "number" in item)
        self._timed = self._key_kind != "number"
        self.rows = [*filter(self.is_complete, rows)] or rows

    @property
    def spans(self) -> Array:
        """The `column_spans` of the rows."""
        return column_spans(row.text for row in self.rows)

    def is_clean(self, line: Line) -> bool:
        """Whether a line is surely a row."""
        kinds = [cells.kind(line.cell(position)) for position in self.kinds]
        missing = kinds.count("missing")
        allowed = len(kinds) - 2 if line.width >= self.width else 0
        return "text" not in kinds and missing <= max(allowed, 0)

    def is_words(self, line: Line) -> bool:
        """Whether it is surely no row, not even a damaged one: words stand where values belong."""
        own = [cell for cell in map(line.cell, self.kinds) if cells.kind(cell) != "missing"]
        return {*map(cells.kind, own)} == {"text"} and not any(map(_DAMAGED_NUMBER.fullmatch, own))

    def has_key(self, line: Line) -> bool:
        """Whether its key is like those of the rows, whatever the other cells hold."""
        if self.key >= line.width or (line.width == 1 and self.width > 2 and not self._timed):
            return False
        cell = line.cell(self.key)
        match _kind_in_row(cell):
            case "missing":
                return self.width == 1 or not self.is_words(line)
            case "text":  # a fault in one cell spares the others, and keeps its digits
                return line.width >= self.width and bool(_DAMAGED_NUMBER.fullmatch(cell))
            case kind:
                return kind == self._key_kind

    def is_complete(self, line: Line) -> bool:
        """Whether it has the width and the key of a row."""
        return line.width == self.width and self.has_key(line)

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
        if found or not lenient:
            return found
        match wide:
            case [*_, last] if len(self.kinds) > 1 and last.width >= self.width:
                if last.kinds[self.key] == "text" and len({*last.filled}) == len(last.filled):
                    return [last]
        match lines:  # pandas and R leave the names of an index blank, which may leave few words
            case [*_, Line(first="") as last] if last.cell(self.width - 1) and self.is_words(last):
                return [last]
        return []


def _kind_in_row(cell: str) -> str:
    """`cells.kind`, where a mark such as MM cannot be a name."""
    return "missing" if cells.GAP_MARK.fullmatch(cell) else cells.kind(cell)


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
    >>> from trigreg.reading.read_options import ReadOptions
    >>> page = Page.of_text("Pond\\nt,v\\n0,1.5\\n1,2.5\\nTotal,4", ReadOptions())
    >>> layout = find_layout(page, [])
    >>> layout.body, layout.names
    (range(3, 5), [['t'], ['v']])
    """
    span, options = page.span, page.options
    middle = page.filled(page.second_half)
    if len(middle) <= _MAX_SIDE_TABLE_ROWS:  # this may be only something far below the table
        middle = page.filled(span)
    pattern = RowPattern(middle)
    begin, clean = _first_clean_row(page, pattern)
    pattern.rows = [*filter(clean.__le__, pattern.rows)] or [clean]
    above = [*page.each_filled(range(begin, clean.number))]
    if above:
        above.append(_with_row_names(page, above.pop(), pattern.rows))
    candidates = pattern.header_candidates(above)
    if options.first and not candidates:  # the header may lie above `lines`
        before = sorted(page.filled(reversed(range(1, span.start))))
        candidates = pattern.header_candidates(before, lenient=False)
    header, names = _read_header(page, pattern, candidates, clean)

    # The lines between the header and the first clean row are units, or else damaged rows.
    found_among_words = header in candidates and not options.header
    damaged = [
        line
        for line in above
        if line > header
        and (line not in candidates if found_among_words else pattern.could_be_row(line))
        and not (pattern.continues_header(line) or _is_units(line))
    ]
    first = min([*damaged, clean])
    body = range(first.number, span.stop if options.last else _end(page, pattern, first))
    notes += _notes(page, header, body)
    header_texts = {line.text for line in candidates if header <= line < first}
    width = len(names)
    return Layout(body, names, header_texts, width, width - 1 in pattern.kinds)


def _first_clean_row(page: Page, pattern: RowPattern) -> tuple[int, Line]:
    """Find the first line that is surely a row, below any small table such as of coordinates.

    The result is the number of the first line below those small tables, and that row.
    """
    begin, headers = page.span.start, []
    rows: list[Line] = []
    may_skip = page.options.first is None and page.options.header is None
    for line in islice(page.each_filled(page.span), _MAX_TOP_LINES):
        if pattern.is_clean(line):
            rows.append(line)
            if len(rows) > _MAX_SIDE_TABLE_ROWS:
                break
        elif may_skip and pattern.header_candidates([line]):
            if rows and line.cells not in headers and _is_side_table(page, pattern, rows, line):
                begin, rows = rows[-1].number + 1, []
            headers.append(line.cells)
    return begin, min(rows or pattern.rows)


def _is_side_table(page: Page, pattern: RowPattern, rows: list[Line], words: Line) -> bool:
    """Whether the rows above a line of words are a small table, and the data begin below it."""
    if sum(map(words.__lt__, pattern.rows)) <= len(rows):
        return False
    *earlier, last = rows
    is_header = len({*words.cells}) >= pattern.width > 1 and pattern.is_words(words)
    parted = any(map(page.is_blank, range(last.number, words.number)))
    return not any(map(pattern.is_complete, rows)) or (is_header and (parted or not earlier))


def _end(page: Page, pattern: RowPattern, first: Line) -> int:
    """The number of the line after the table's last row."""
    bottom = page.filled(
        reversed(range(first.number, page.span.stop))
    )  # from the last line upwards
    labels = Counter(line.first for line in bottom)

    def is_row(line: Line) -> Any:
        if re.fullmatch(_LABEL_OF_TOTAL, line.first) and labels[line.first] == 1:
            return False
        # Where rows begin with a label, a full line that directly follows one is a damaged row.
        labelled = 0 not in pattern.kinds and line.width == pattern.width and line.cells[-1]
        return pattern.has_key(line) or (labelled and pattern.is_clean(page.line(line.number - 1)))

    last, *_ = rows = [*filter(is_row, bottom)] or bottom
    few = min(_MAX_SIDE_TABLE_ROWS, len(rows) // 4)
    for count, (lower, upper) in enumerate(pairwise(rows)):
        after = upper.number + 1
        if words := page.filled(range(after, lower.number)):
            # Below a line that is no row, one that lacks its key is no row either.
            keyless = lower == last and lower.kinds[pattern.key] == "missing"
            # A small table of its own, such as a summary, has a blank line and a new header above.
            is_new = words[-1].text not in page.texts[: first.number]
            if keyless or (count < few and page.is_blank(after) and is_new):
                last = upper
    return last.number + 1 if last < max(bottom) else page.span.stop


def _notes(page: Page, header: Line, body: range) -> list[str]:
    """Notes on the lines around the table, any of which might have been a damaged row."""
    notes, span = [], page.span
    above = [
        line.quoted for line in page.each_filled(range(span.start, body.start)) if line != header
    ]
    below = [line.quoted for line in page.each_filled(range(body.stop, span.stop))]
    if above:
        nearest = cells.listed([*above[-3:], *above[3:]])
        notes.append(f"skipped above the table: {nearest}; see `header` and `lines`")
    if header.number and page.options.header is None:
        doubtful = header.number in page.comments or header.has_value
        if above or doubtful or page.options.first:
            notes.append(f"took {header.quoted} as the header; `header` names another")
    if below:
        notes.append(f"skipped below the table: {cells.listed(below)}; `lines` overrides this")
    comments = sorted(page.comments - {header.number, *page.continued})
    return notes + cells.tallied("comments were skipped", comments)


def _read_header(
    page: Page, pattern: RowPattern, candidates: list[Line], start: Line
) -> tuple[Line, Names]:
    """Find the line of names, and match its names to the columns.

    Parameters
    ----------
    page : Page
        The file. Its `header` option, if given, settles the line.
    pattern : RowPattern
        What the rows look like.
    candidates : list of Line
        Lines of words above the data. The names are on one of these, or in a comment.
    start : Line
        The first row that is surely data.

    Returns
    -------
    line : Line
        The line of names; if there is none, the page's empty line 0.
    names : list of list of str
        For each column, its name and then its entries on the other lines, such as its unit.

    Examples
    --------
    >>> from trigreg.reading.read_options import ReadOptions
    >>> page = Page.of_text("t,v\\ns,mV\\n0,1.5", ReadOptions())
    >>> *above, row = page.filled(page.span)
    >>> _read_header(page, RowPattern([row]), above, row)[1]
    [['t', 's'], ['v', 'mV']]
    """
    width = pattern.width
    if page.options.header is None:
        line = _line_of_names(candidates or [page.line(0)])
        match _in_comments(page, pattern, start):
            case [comment, *more] if not (candidates and _outranks_comment(line, comment, width)):
                lines = [comment, *more, *filter(comment.__lt__, candidates)]
                return page.line(comment.number), _by_column(lines, comment.width)
    else:
        line = _with_row_names(page, page.line(page.options.header), pattern.rows)
    if not line.number:
        return line, _by_column([], width)
    names = _uncommented(page, line, width) if line.number in page.comments else line
    if page.delimiter == " " and names.width != width:
        return line, [[name] for name in _match_spaced_names(page, pattern, names)]
    only_remarks = 0 in pattern.kinds and max(pattern.kinds) < names.width  # lie beyond the names
    if not only_remarks and any(any(row.cells[names.width :]) for row in pattern.rows):
        raise ValueError(
            f"the header on line {line.number} has {names.width} names, but the rows have {width} "
            "cells; name every column, or give the `delimiter` or another `header`"
        )
    others = filter(line.__ne__, candidates)
    return line, _by_column([names, *others], max(width, names.width))


def _with_row_names(page: Page, line: Line, rows: list[Line]) -> Line:
    """Give a header a blank first name if it leaves out the row names, as R's write.table does.

    Parameters
    ----------
    page : Page
        The file.
    line : Line
        The line that may be the header.
    rows : list of Line
        Complete rows of data.

    Returns
    -------
    Line
        The same line, unless it is one name short and the rows begin with what look like names.

    Examples
    --------
    >>> from trigreg.reading.read_options import ReadOptions
    >>> page = Page.of_text('"t" "v"\\n"1" 0 1.5\\n"2" 6 2.5', ReadOptions())
    >>> line, *rows = page.filled(page.span)
    >>> _with_row_names(page, line, rows).cells
    ['', 't', 'v']
    """
    row, names = rows[0], ["", *line.cells]
    if page.delimiter == " ":  # R leaves the space inside a time stamp unquoted
        names = _with_unnamed_clock(names, row)
    ends_in_remark = re.fullmatch(rf"{cells.FLAG}|\D?", row.cells[-1])
    if len(names) != row.width or cells.kind(line.first) != "text" or "  " in line.text:
        return line
    quoted = line.text.startswith('"') and row.text.startswith('"') and row.cells[-1]
    indented = page.delimiter == " " and line.text.startswith(" ") and not row.text.startswith(" ")
    # Between commas, an extra cell is more likely the second half of a number such as 1,5.
    counting = page.delimiter != "," and not ends_in_remark and _is_counting(rows)
    return replace(line, cells=names) if quoted or indented or counting else line


def _is_counting(rows: list[Line]) -> bool:
    """Whether each row starts with its number, given that the header is the first line."""
    return len(rows) > 2 and all(row.first == f"{row.number - 1}" for row in rows)


def _with_unnamed_clock(names: list[str], row: Line) -> list[str]:
    """The names, and a blank one for the time if a space has parted it from its date."""
    for position, pair in enumerate(pairwise(row.kinds), 1):
        if pair == ("date", "clock"):
            return [*names[:position], "", *names[position:]]
    return names


def _is_units(line: Line, above: Line | None = None) -> bool:
    """Whether a line holds units, formats or a horizontal rule, and so is not the names.

    Examples
    --------
    >>> _is_units(Line(2, "s,mV", ["s", "mV"])), _is_units(Line(1, "time,v", ["time", "v"]))
    (True, False)
    """
    entries, count = line.filled, len(line.filled)
    if line.has_value:
        return False
    if _count_matches(_RULE, entries) == count:
        return True
    as_full = above is not None and count == len(above.filled)
    formats, types_of_time = (
        _count_matches(_FORMAT, entries),
        _count_matches(_TYPE_OF_TIME, entries),
    )
    if (as_full or not above) and count > 1 and 2 * formats > count - types_of_time:
        return True
    units = _count_matches(_UNIT, entries) + as_full * _count_matches(_CALENDAR_UNIT, entries)
    return 2 * units >= max(line.kinds.count("text"), 1)


def _count_matches(pattern: re.Pattern[str], texts: list[str]) -> int:
    return sum(map(bool, map(pattern.fullmatch, texts)))


def _line_of_names(lines: list[Line]) -> Line:
    """The last line that is not units. Names differ from each other, as units often do not."""
    named = [
        line
        for line, above in zip(lines, [None, *lines], strict=False)
        if not _is_units(line, above)
    ]
    match named:
        case [*_, before, last] if (
            len({*last.cells}) < len({*before.filled}) == before.width == last.width
        ):
            return before
        case [*_, last]:
            return last
    return lines[0]


def _by_column(lines: list[Line], width: int) -> Names:
    return [
        [" ".join(line.cells[c].split()) for line in lines if c < line.width] for c in range(width)
    ]


def _outranks_comment(line: Line, comment: Line, width: int) -> bool:
    """A plain line of names does, unless it is prose further up, or the units just below."""
    if line < comment:
        return line.width == width
    all_units = all(_UNIT.fullmatch(cell) or _RULE.fullmatch(cell) for cell in line.filled)
    return not (all_units and line.number == comment.number + 1)


def _uncommented(page: Page, line: Line, width: int) -> Line:
    """A comment without its mark, unless that is a name: # may head a column of row numbers."""
    if not page.delimiter:
        first, *rest = line.cells
        return replace(line, cells=[first.lstrip(_COMMENT_MARKS) or first, *rest])
    text = line.text.lstrip(_COMMENT_MARKS)
    readings = [
        split(one, page.delimiter) for one in (re.sub(f"^{_LABEL_OF_NAMES}", "", text), text)
    ]
    if page.delimiter != " ":
        readings.append(line.cells)
    return replace(line, cells=next((one for one in readings if len(one) == width), readings[0]))


def _in_comments(page: Page, pattern: RowPattern, start: Line) -> list[Line]:
    """Header lines in the comments just above the data, as numpy.savetxt writes; names first."""
    numbers = [n for n in page.comments if n < start.number and re.search(r"\w", page.texts[n])]
    comments = [*map(page.line, heapq.nlargest(_MAX_COMMENTS_TRIED, numbers))]  # the nearest first
    found: list[Line] = []
    for comment in comments:
        line = _uncommented(page, comment, pattern.width)
        # A logger may leave out the last cells of a row unless something happened.
        fits = line.width == pattern.width or (line.width > pattern.width and line.first == "#")
        if fits and not all(map(cells.is_value, line.cells)):
            found.insert(0, line)
        elif found or not _is_units(line):
            break
    if found:
        names = _line_of_names(found)
        return [names, *filter(names.__ne__, found)]
    return _over_columns(sorted(comments[:2]), pattern.spans) if page.delimiter == " " else []


def _over_columns(comments: list[Line], spans: Array) -> list[Line]:
    """Names that are set above some of their columns, perhaps on two lines, joined into one."""
    gaps = {line: len(re.findall(r"\S {2,}", line.text)) for line in comments}  # prose has none
    lines = [line for line, count in gaps.items() if count > 1]
    if lines and 0 < len(spans) < 2 * max(gaps.values()):
        return [replace(lines[0], cells=_names_by_position(lines, spans))]
    return []


def _names_by_position(lines: list[Line], spans: Array) -> list[str]:
    """Give each word to the column that it lies over, or nearest to."""
    found: list[list[str]] = [[] for _ in spans]
    for line in lines:
        for word, shared in overlaps(line.text, spans):
            if word.strip(_COMMENT_MARKS):
                found[shared.argmax()].append(word)
    return [*map(" ".join, found)]


def _match_spaced_names(page: Page, pattern: RowPattern, line: Line) -> list[str]:
    """Names for columns that are split by spaces, when a name or a time stamp has a space too."""
    valued, width = pattern.kinds, pattern.width
    text = line.text.lstrip(_COMMENT_MARKS if line.number in page.comments else "")
    with_units = re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", text)
    widely_spaced = re.split(r" {2,}|\t", text.strip())
    for names in (line.cells, with_units, widely_spaced):
        for reading in (names, _with_unnamed_clock(names, pattern.rows[0])):
            if len(reading) == width:
                return reading
    if 0 in valued and line.width == max(valued) + 1:
        return line.cells  # most rows end in a remark
    if pattern.spans.size and "  " in text:
        names = _names_by_position([line], pattern.spans)
        if all(names[c] for c in valued if c):
            return names
    raise ValueError(
        f"the header on line {line.number} has {line.width} names, but the rows have {width} "
        "cells; put quotes around names with spaces, or give header=0 to number the columns"
    )
