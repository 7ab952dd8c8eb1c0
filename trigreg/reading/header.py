"""The names of the columns, from among lines of names, units and formats."""

import re
from collections.abc import Collection
from typing import NamedTuple

from trigreg.reading import aligned, cells, delimiters
from trigreg.reading.page import Page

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
_MARKS = "#%/ \t"
_COMMENTS_TRIED = 4  # just above the data


class Heading(NamedTuple):
    line: int | None
    names: list[list[str]]


def is_units(row: list[str], above: list[str] | None = None) -> bool:
    """Whether a row holds units, formats or a rule, and so does not name the columns."""
    present = [cell.strip() for cell in row if cell.strip()]
    if present and all(_RULE.fullmatch(cell) for cell in present):
        return True
    formats = [cell for cell in present if not _TYPE_OF_TIME.fullmatch(cell)]
    as_long = above is not None and len(present) == sum(bool(cell.strip()) for cell in above)
    known = sum(bool(_FORMAT.fullmatch(cell)) for cell in formats)
    if (as_long or above is None) and len(present) > 1 and known > len(formats) / 2:
        return not any(map(cells.is_value, row))
    units = sum(bool(_UNIT.fullmatch(cell)) for cell in present)
    if as_long:
        units += sum(bool(_CALENDAR_UNIT.fullmatch(cell)) for cell in present)
    words = sum(cells.kind(cell) != "missing" for cell in present)
    return units > 0 and 2 * units >= words and not any(map(cells.is_value, row))


def _naming(rows: list[list[str]]) -> int:
    """The last row that is not units. Names differ from each other, as units often do not."""
    named = [k for k, row in enumerate(rows) if not is_units(row, rows[k - 1] if k else None)]
    if len(named) > 1 and len(rows[named[-2]]) == len(rows[named[-1]]):
        before, last = ({cell.strip() for cell in rows[k]} for k in named[-2:])
        if len(last) < len(before) == len(rows[named[-1]]) and "" not in before:
            return named[-2]
    return named[-1] if named else 0


def read(
    page: Page,
    wordy: list[int],
    start: int,
    typical: list[int],
    valued: Collection[int],
    given: int | None,
) -> Heading:
    """The names above the data at `start`, of which `typical` are whole rows.

    They are on the line that was `given`, counted from 1; or on a `wordy` one, or in a comment.
    """
    width, line = len(page.row(typical[0])), given - 1 if given else None
    if given is None:
        line = wordy[_naming([page.row(i) for i in wordy])] if wordy else None
        commented = _in_comments(page, start, typical)
        if commented.line is not None and not _beats_comment(page, line, commented.line, width):
            units = [page.row(i) for i in wordy if i > commented.line]
            more = _by_column(units, len(commented.names))
            return commented._replace(
                names=[a + b for a, b in zip(commented.names, more, strict=True)]
            )
    if line is None:
        return Heading(None, [[] for _ in range(width)])
    names = _uncommented(page, line, width) if line in page.comments else page.row(line)
    if page.delimiter == " " and len(names) != width:
        return Heading(line, [[name] for name in _realign(page, line, names, typical, valued)])
    if len(names) < width and any("".join(page.row(i)[len(names) :]).strip() for i in typical):
        remarks = 0 in valued and max(valued) < len(names)
        if not remarks:
            raise ValueError(
                f"the header on line {line + 1} has {len(names)} names, but the rows have {width} "
                "cells; name every column, or give the `delimiter` or another `header`"
            )
    others = [page.row(i) for i in wordy if i != line]
    return Heading(line, _by_column([names, *others], max(width, len(names))))


def _by_column(rows: list[list[str]], width: int) -> list[list[str]]:
    return [[" ".join(row[c].split()) for row in rows if c < len(row)] for c in range(width)]


def _beats_comment(page: Page, line: int | None, comment: int, width: int) -> bool:
    """A plain line of names does, unless it is prose further up or the units below."""
    if line is None:
        return False
    row = page.row(line)
    if line < comment:
        return len(row) == width
    return not (comment == line - 1 and all(is_units([cell]) for cell in row if cell.strip()))


def _uncommented(page: Page, line: int, width: int) -> list[str]:
    """The cells of a comment, whose mark may also be a name: that of a column of row numbers."""
    if not page.delimiter:
        first, *rest = page.row(line)
        return [first.lstrip(_MARKS) or first, *rest]
    text = page.lines[line].lstrip(_MARKS)
    options = [delimiters.split(t, page.delimiter) for t in (text, page.lines[line])]
    if label := re.match(r"(?i:[\w ]*(?:columns?|fields|names)): *", text):
        options.insert(0, delimiters.split(text[label.end() :], page.delimiter))
    if page.delimiter == " ":
        del options[-1]
    return next((row for row in options if len(row) == width), options[0])


def _in_comments(page: Page, start: int, typical: list[int]) -> Heading:
    """Names in the comments just above the data, as numpy.savetxt and many agencies put them."""
    width = len(page.row(typical[0]))
    lines = sorted(i for i in page.comments if i < start and re.search(r"\w", page.lines[i]))
    found: dict[int, list[str]] = {}
    for i in lines[::-1][:_COMMENTS_TRIED]:
        row = _uncommented(page, i, width)
        # A logger may leave the last cells of a row out unless something happened.
        fits = len(row) == width or (len(row) > width and row[0] == "#")
        if found and (i + 1 not in found or not fits):
            break
        if fits and not all(map(cells.is_value, row)):
            found[i] = row
        elif not is_units(row):
            break
    if not found:
        return _over_columns(page, lines[-2:], typical)
    lines, rows = list(found)[::-1], list(found.values())[::-1]
    best = _naming(rows)
    return Heading(lines[best], _by_column([rows.pop(best), *rows], len(found[lines[best]])))


def _over_columns(page: Page, lines: list[int], typical: list[int]) -> Heading:
    """Names that are set above their columns, perhaps on two lines, and not above all of them."""
    spans = aligned.spans([page.lines[i] for i in typical]) if page.delimiter == " " else []
    gaps = {i: len(re.findall(r"\S {2,}", page.lines[i])) for i in lines}  # prose has none
    if not spans or max(gaps.values(), default=0) <= len(spans) / 2:
        return Heading(None, [])
    lines = [i for i in lines if gaps[i] > 1]
    parts = [aligned.names(page.lines[i], spans) for i in lines]
    return Heading(lines[0], [[" ".join(filter(None, part))] for part in zip(*parts, strict=True)])


def _realign(
    page: Page, line: int, words: list[str], typical: list[int], valued: Collection[int]
) -> list[str]:
    """Where spaces part the columns, a name or a date may have a space inside it as well."""
    first = page.row(typical[0])
    text = page.lines[line].lstrip(_MARKS if line in page.comments else "")
    spaced = re.split(r" {2,}|\t", text.strip())
    with_units = re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", text)
    kinds = [cells.kind(cell) for cell in first]
    stamp = [c + 1 for c in range(len(first) - 1) if kinds[c : c + 2] == ["date", "clock"]]
    for option in (words, with_units, spaced):
        if stamp and len(option) == len(first) - 1:
            option = [*option[: stamp[0]], "", *option[stamp[0] :]]
        if len(option) == len(first):
            return option
    if len(words) == max(valued) + 1 and 0 in valued:
        return words  # most rows end in a remark
    spans = aligned.spans([page.lines[i] for i in typical])
    names = aligned.names(page.lines[line], spans) if spans else []
    if names and all(names[c] for c in valued if c) and "  " in text:
        return names
    raise ValueError(
        f"the header on line {line + 1} has {len(words)} names, but the rows have {len(first)} "
        "cells; put quotes around names with spaces, or give header=0 to number the columns"
    )
