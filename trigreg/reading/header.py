"""The names of the columns, from among lines of names, units and formats."""

import re
from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise

from trigreg.reading import cells
from trigreg.reading.page import Line, Page, column_spans, overlaps, split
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


def read_header(
    page: Page, candidates: list[Line], start: Line, typical: list[Line], valued: Collection[int]
) -> tuple[Line | None, Names]:
    """Find the line of names, and match its names to the columns.

    Parameters
    ----------
    page : Page
        The file. Its `header` option, if given, settles the line.
    candidates : list of Line
        Lines of words above the data. The names are on one of these, or in a comment.
    start : Line
        The first row that is surely data.
    typical : list of Line
        Complete rows of data.
    valued : collection of int
        The positions of the columns that hold numbers or dates.

    Returns
    -------
    line : Line or None
        The line of names, if there is one.
    names : list of list of str
        For each column, its name and then its entries on the other lines, such as its unit.

    Examples
    --------
    >>> from trigreg.reading.options import Options
    >>> page = Page.of_text("t,v\\ns,mV\\n0,1.5", Options())
    >>> *above, row = page.filled(page.span)
    >>> read_header(page, above, row, [row], [0, 1])[1]
    [['t', 's'], ['v', 'mV']]
    """
    given, width = page.options.header, typical[0].width
    line = with_row_names(page, page.line(given), typical) if given else None
    if given is None:
        line = _line_of_names(candidates) if candidates else None
        match _in_comments(page, start, typical):
            case [comment, *more] if not (line and _outranks_comment(line, comment, width)):
                lines = [comment, *more, *(other for other in candidates if other > comment)]
                return page.line(comment.number), _by_column(lines, comment.width)
    if line is None:
        return None, _by_column([], width)
    names = _uncommented(page, line, width) if line.number in page.comments else line
    if page.delimiter == " " and names.width != width:
        return line, [[name] for name in _match_spaced_names(page, names, typical, valued)]
    only_remarks = 0 in valued and max(valued) < names.width  # lie beyond the last name
    if not only_remarks and any(any(row.cells[names.width :]) for row in typical):
        raise ValueError(
            f"the header on line {line.number} has {names.width} names, but the rows have {width} "
            "cells; name every column, or give the `delimiter` or another `header`"
        )
    others = [other for other in candidates if other != line]
    return line, _by_column([names, *others], max(width, names.width))


def with_row_names(page: Page, line: Line, rows: list[Line]) -> Line:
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
    >>> from trigreg.reading.options import Options
    >>> page = Page.of_text('"t" "v"\\n"1" 0 1.5\\n"2" 6 2.5', Options())
    >>> line, *rows = page.filled(page.span)
    >>> with_row_names(page, line, rows).cells
    ['', 't', 'v']
    """
    row, names = rows[0], ["", *line.cells]
    if page.delimiter == " ":  # R leaves the space inside a time stamp unquoted
        for position in _clock_positions(row)[:1]:
            names.insert(position, "")
    ends_in_remark = re.fullmatch(rf"{cells.FLAG}|\D?", row.cells[-1])
    if len(names) != row.width or line.kinds[:1] != ["text"] or "  " in line.text:
        return line
    quoted = line.text.startswith('"') and row.text.startswith('"') and row.cells[-1]
    indented = page.delimiter == " " and line.text.startswith(" ") and not row.text.startswith(" ")
    # Between commas, an extra cell is more likely the second half of a number such as 1,5.
    counting = page.delimiter != "," and not ends_in_remark and _is_counting(rows)
    return replace(line, cells=names) if quoted or indented or counting else line


def _is_counting(rows: list[Line]) -> bool:
    """Whether each row starts with its number, given that the header is the first line."""
    return len(rows) > 2 and all(row.first == f"{row.number - 1}" for row in rows)


def _clock_positions(row: Line) -> list[int]:
    """The positions of times that follow a date."""
    return [c for c, pair in enumerate(pairwise(row.kinds), 1) if pair == ("date", "clock")]


def is_units(line: Line, above: Line | None = None) -> bool:
    """Whether a line holds units, formats or a horizontal rule, and so is not the names.

    Examples
    --------
    >>> is_units(Line(2, "s,mV", ["s", "mV"])), is_units(Line(1, "time,v", ["time", "v"]))
    (True, False)
    """
    entries, count = line.filled, len(line.filled)
    if line.has_value or not entries:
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
        if not is_units(line, above)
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


def _in_comments(page: Page, start: Line, typical: list[Line]) -> list[Line]:
    """Header lines in the comments just above the data, as numpy.savetxt writes; names first."""
    width = typical[0].width
    numbers = [
        n for n in sorted(page.comments) if n < start.number and re.search(r"\w", page.texts[n])
    ]
    comments = [*map(page.line, numbers[-_MAX_COMMENTS_TRIED:])]
    found: list[Line] = []
    for comment in reversed(comments):
        line = _uncommented(page, comment, width)
        # A logger may leave out the last cells of a row unless something happened.
        fits = line.width == width or (line.width > width and line.first == "#")
        if found and not (fits and found[0].number == line.number + 1):
            break
        if fits and not all(map(cells.is_value, line.cells)):
            found.insert(0, line)
        elif not is_units(line):
            break
    if found:
        return sorted(found, key=_line_of_names(found).__ne__)
    return _over_columns(comments[-2:], typical) if page.delimiter == " " else []


def _over_columns(comments: list[Line], typical: list[Line]) -> list[Line]:
    """Names that are set above some of their columns, perhaps on two lines, joined into one."""
    spans = column_spans(row.text for row in typical)
    gaps = {line: len(re.findall(r"\S {2,}", line.text)) for line in comments}  # prose has none
    lines = [line for line, count in gaps.items() if count > 1]
    if not 0 < len(spans) < 2 * max(gaps.values(), default=0) or not lines:
        return []
    return [replace(lines[0], cells=_names_by_position(lines, spans))]


def _names_by_position(lines: list[Line], spans: Array) -> list[str]:
    """Give each word to the column that it lies over, or nearest to."""
    found: list[list[str]] = [[] for _ in spans]
    for line in lines:
        for word, shared in overlaps(line.text, spans):
            if word.strip(_COMMENT_MARKS):
                found[shared.argmax()].append(word)
    return [*map(" ".join, found)]


def _match_spaced_names(
    page: Page, line: Line, typical: list[Line], valued: Collection[int]
) -> list[str]:
    """Names for columns that are split by spaces, when a name or a time stamp has a space too."""
    row = typical[0]
    text = line.text.lstrip(_COMMENT_MARKS if line.number in page.comments else "")
    with_units = re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", text)
    widely_spaced = re.split(r" {2,}|\t", text.strip())
    clocks = _clock_positions(row)
    for names in ([*line.cells], with_units, widely_spaced):
        if clocks and len(names) == row.width - 1:
            names.insert(clocks[0], "")
        if len(names) == row.width:
            return names
    if 0 in valued and line.width == max(valued) + 1:
        return line.cells  # most rows end in a remark
    spans = column_spans(one.text for one in typical)
    if spans.size and "  " in text:
        names = _names_by_position([line], spans)
        if all(names[c] for c in valued if c):
            return names
    raise ValueError(
        f"the header on line {line.number} has {line.width} names, but the rows have {row.width} "
        "cells; put quotes around names with spaces, or give header=0 to number the columns"
    )
