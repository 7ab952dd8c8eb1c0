"""A text file or a worksheet as numbered lines, and the delimiter that splits them into cells."""

from __future__ import annotations

import contextlib
import csv
import re
import statistics
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, islice, takewhile
from typing import Any

import numpy as np

from trigreg.reading import MAX_COLUMNS, cells, sources
from trigreg.reading.read_options import ReadOptions
from trigreg_core import Array

SAMPLE_LINES = 400  # so many settle the delimiter and the header
_NO_DELIMITER = "\x1f"  # for a file of one column, since no line holds this character
_DELIMITERS = "\t;|, "
_COMMENT = re.compile(r"[ \t]*\"?(?:#(?!N/A|NA\b|NV\b|[A-Z/0]+[!?])|//|%(?![,;\t]))")
_SPACED_AM_PM = re.compile(r" (?<=:\d\d )([AaPp][Mm])(?=\s|$)")
_MIN_WHOLE_LINE_SHARE = 0.95  # of the digits; lines that read so well unsplit may be one column


@dataclass(order=True, unsafe_hash=True)
class Line:
    """One line of a `Page`. Lines compare by their numbers.

    Parameters
    ----------
    number : int
        Its number in the file, from 1.
    text : str
        The whole line.
    cells : list of str
        Its cells, stripped.

    Examples
    --------
    >>> line = Line(3, "Total,,12", ["Total", "", "12"])
    >>> line.kinds, line.filled, line.quoted
    (['text', 'missing', 'number'], ['Total', '12'], "line 3 'Total 12'")
    """

    number: int
    text: str = field(compare=False)
    cells: list[str] = field(compare=False)

    def __post_init__(self) -> None:
        self.width, self.filled = len(self.cells), [*filter(None, self.cells)]
        self.first = self.cell(0)
        self.has_value = any(map(cells.is_value, self.filled))

    @cached_property
    def kinds(self) -> list[str]:
        """The `cells.kind` of each cell."""
        return [*map(cells.kind, self.cells)]

    @property
    def quoted(self) -> str:
        """The line as a note shows it."""
        return f"line {self.number} {cells.quote(' '.join(' '.join(self.cells).split()))}"

    def cell(self, position: int) -> str:
        """A cell, or the empty string beyond the last."""
        return self.cells[position] if position < self.width else ""


@dataclass
class Page:
    """The lines of a text file or the rows of a worksheet, split into cells when they are needed.

    Parameters
    ----------
    texts : list of str
        The lines. The first entry is a placeholder, so that line n is ``texts[n]``.
    delimiter : str
        The empty string for a worksheet.
    comments : set of int
        The numbers of the lines that are comments.
    options : ReadOptions
        Its `header` and `lines` set `span`, the numbers of the lines that may hold data.
    sheet : list of list of str, optional
        A worksheet's cells, with a row for each entry of `texts` and without its empty columns.
    column_numbers : sequence of int
        Where in the file each column is, from 1.

    Attributes
    ----------
    continued : set of int
        The numbers of the lines that were joined to the one above, and are now empty.
    unclosed : set of int
        The numbers of the lines that open a quotation, which no later line can well close.

    Examples
    --------
    >>> page = Page.of_text("# log\\nt;v\\n\\n0;1,5\\n1;2,5\\n", ReadOptions())
    >>> page.delimiter, [line.cells for line in page.filled(page.span)]
    (';', [['t', 'v'], ['0', '1,5'], ['1', '2,5']])
    """

    texts: list[str]
    delimiter: str
    comments: set[int]
    options: ReadOptions
    sheet: Any = None
    column_numbers: Sequence[int] = range(1, MAX_COLUMNS + 1)

    def __post_init__(self) -> None:
        self.continued: set[int] = set()
        self.unclosed: set[int] = set()
        numbers = range(1, len(self.texts))
        self.span = numbers[self.options.span(len(numbers))]
        # Halfway down, even a long preamble is over.
        self.second_half = self.span[max(len(self.span) - SAMPLE_LINES, 0) // 2 :]

    @classmethod
    def of_text(cls, text: str, options: ReadOptions) -> Page:
        """The page of a text file. Its delimiter is detected unless `options` names one."""
        if not text.strip():
            raise ValueError("the file is empty")
        text = re.sub(r'(?m)\n""$', "\nNaN", text)  # pandas' missing value in a lone column
        texts, delimiter = ["", *text.removesuffix("\n").split("\n")], options.delimiter
        if declared := re.fullmatch(r'"?sep=(.)"?', texts[1]):  # Excel's way to name it
            delimiter, texts[1] = delimiter or declared[1], ""
        longest = max(texts, key=len)
        for one in delimiter or _DELIMITERS:  # a line that is too long is never split in full
            sources.check_shape(1, len(longest.split(one.strip(" ") or None, MAX_COLUMNS)))
        page = cls(texts, delimiter or _NO_DELIMITER, _comments(texts), options)
        if delimiter is None:
            header = [page.line(options.header)] if options.header else []
            sample = {*header, *page.filled(page.span, 100), *page.filled(page.second_half)}
            page.delimiter = _detect_delimiter([line.text for line in sorted(sample)], options)
        if page.delimiter == " ":  # 2:00 PM is one cell. Its space moves, to keep rows lined up.
            texts[:] = [_SPACED_AM_PM.sub(r"\1 ", line) for line in texts]
        for number, line in enumerate(texts):
            if line.count('"') % 2 and number not in page.comments:
                page._close_quotation(number)
        return page

    def _close_quotation(self, start: int) -> None:
        """Put a row or a header on one line if a quoted cell holds line breaks.

        Lines that look like rows themselves are left apart, lest a stray quote swallow them.
        """
        texts = self.texts
        following = (texts[number] for number in range(start, len(texts)))
        reader = _csv_reader(following, self.delimiter, strict=True)
        with contextlib.suppress(csv.Error):
            width = len(next(reader))
            rest = [*map(self.line, range(start + 1, start + reader.line_num))]
            if not any(line.has_value and line.width >= width for line in rest):
                for line in rest:
                    texts[start] += f" {line.text}"
                    texts[line.number] = ""
                    self.continued.add(line.number)
                return
        self.unclosed.add(start)

    @classmethod
    def of_sheet(cls, columns: dict[int, Array], options: ReadOptions) -> Page:
        """The page of a worksheet, from its columns by number, each with a placeholder on top."""
        used = sorted(number for number, column in columns.items() if any(column))
        if not used:
            raise ValueError("the sheet is empty")
        sheet = np.transpose([columns[number] for number in used]).tolist()
        return cls([*map("\t".join, sheet)], "", _comments(columns[used[0]]), options, sheet, used)

    def cells(self, number: int) -> list[str]:
        """The cells of the line with this number."""
        return split(self.texts[number], self.delimiter) if self.delimiter else self.sheet[number]

    def line(self, number: int) -> Line:
        """The line with this number."""
        return Line(number, self.texts[number], self.cells(number))

    def is_blank(self, number: int) -> bool:
        """Whether a line holds nothing but delimiters, quotes and spaces."""
        return not self.texts[number].strip(f' \t"{self.delimiter}').strip()

    def each_filled(self, numbers: Iterable[int]) -> Iterator[Line]:
        """Those of these lines that are neither blank nor comments, split one by one."""
        return (self.line(n) for n in numbers if not (n in self.comments or self.is_blank(n)))

    def filled(self, numbers: Iterable[int], most: int = SAMPLE_LINES) -> list[Line]:
        """The first `most` lines of `each_filled`."""
        return [*islice(self.each_filled(numbers), most)]


def split(text: str, delimiter: str) -> list[str]:
    """The cells of one line, stripped. The delimiter " " stands for any run of white space.

    Examples
    --------
    >>> split('1  "New York"\\t2.5', " ")
    ['1', 'New York', '2.5']
    """
    if delimiter == " ":
        if text.isascii() and '"' not in text:  # a no-break space parts thousands, and not cells
            return text.split()
        text = text.replace("\t", " ").strip()
    elif '"' not in text:  # twice as fast as the csv module
        return [*map(str.strip, text.split(delimiter))]
    try:
        (found,) = _csv_reader([text], delimiter)
    except csv.Error:
        found = [text]
    return [*map(str.strip, found)]


def usual_width(lines: Iterable[Line]) -> int:
    """The commonest number of cells among lines that hold a value; the larger in a tie.

    Examples
    --------
    >>> usual_width([Line(1, "Title", ["Title"]), Line(2, "0,5", ["0", "5"])])
    2
    """
    return max(statistics.multimode(line.width for line in lines if line.has_value), default=1)


def column_spans(texts: Iterable[str]) -> Array:
    """Find the columns of rows that are lined up with spaces.

    Parameters
    ----------
    texts : iterable of str
        Rows with no blank cell.

    Returns
    -------
    ndarray, shape (n_columns, 2)
        The character at which each column starts, and that after its end. It is empty if the
        rows are not lined up.

    Examples
    --------
    >>> column_spans([" 9   1.5", "10  12.5"]).tolist()
    [[0, 2], [4, 8]]
    """
    rows = [[word.span() for word in _words(text)] for text in texts]
    if len({*map(len, rows)}) == 1:
        starts, ends = np.transpose(rows)
        spans = np.transpose([starts.min(axis=1), ends.max(axis=1)])
        if all(np.diff(spans.ravel()) > 0):
            return spans
    return np.empty((0, 2))


def overlaps(text: str, spans: Array) -> Iterator[tuple[str, Array]]:
    """Each word of a line, and how many characters it shares with each of the `column_spans`.

    A negative number is the distance between them.

    Examples
    --------
    >>> spans = np.array([[0, 2], [4, 8]])
    >>> [(word, shared.tolist()) for word, shared in overlaps("     rh", spans)]
    [('rh', [-3, 2])]
    """
    starts, ends = spans.T
    for word in _words(text):
        start, end = word.span()
        yield word[0], np.minimum(end, ends) - np.maximum(start, starts)


def _csv_reader(texts: Iterable[str], delimiter: str, strict: bool = False) -> Any:
    return csv.reader(texts, delimiter=delimiter, skipinitialspace=delimiter != "\t", strict=strict)


def _words(text: str) -> Iterator[re.Match[str]]:
    return re.finditer(r"\S+", text.expandtabs())


def _comments(texts: Iterable[str]) -> set[int]:
    return {number for number, text in enumerate(texts) if _COMMENT.match(text)}


def _detect_delimiter(texts: list[str], options: ReadOptions) -> str:
    """The delimiter that puts the largest share of the digits into values, and not into text."""
    # Titles come first and legends are prose, so the later lines of figures tell the most.
    figures = [text for text in texts if 2 * len(re.findall(r"[^\W\d]", text)) < len(text)]
    telling = figures if 4 * len(figures) > len(texts) else texts
    later = telling[len(telling) // 2 :]
    digits, shares = max(_count_digits(later), 1), {}
    for delimiter in f"{_DELIMITERS}{_NO_DELIMITER}":
        rows = [split(text, delimiter) for text in later]
        widths, every = [*map(len, rows)], [*chain(*rows)]
        if delimiter != _NO_DELIMITER and 2 * widths.count(1) >= len(rows):
            continue
        unread = [cell for cell in every if cells.kind(cell) == "text"]
        regular = len({*widths}) == 1 and unread != every
        if delimiter in "\t;|" and regular and not re.search(r"\d,|,\d", " ".join(unread)):
            return delimiter
        shares[delimiter] = round(1 - _count_digits(unread) / digits, 2)
    best = max(shares, key=shares.__getitem__)
    if best in ", " and shares[_NO_DELIMITER] >= min(shares[best], _MIN_WHOLE_LINE_SHARE) > 0:
        return _NO_DELIMITER if options.decimal == best or _is_one_column(texts, best) else best
    return best


def _count_digits(texts: list[str]) -> int:
    return len(re.findall(r"\d", "".join(texts)))


def _is_one_column(texts: list[str], delimiter: str) -> bool:
    """Decide for lines such as 12,5 or 1 250, which can be read as one number or as two."""
    rows = [Line(0, text, split(text, delimiter)) for text in texts if cells.is_value(text)]
    if not rows:  # quotes part the cells, as in "2022-06-01 14:00:00",37
        return False
    example = rows[0].text
    header = [text for text in takewhile(example.__ne__, texts) if cells.kind(text) == "text"]
    if header and len(split(header[-1], delimiter)) == usual_width(rows):
        return False
    with contextlib.suppress(ValueError):  # the first field may count the rows
        (step,) = {*np.diff([int(row.first) for row in rows])}
        if step:
            return False
    if header or len({row.width for row in rows}) > 1:
        return True
    for_one, for_two = ("decimal=','", ",") if delimiter == "," else ("delimiter=';'", "space")
    raise ValueError(
        f"{cells.quote(example)} could be one number or two columns. Give {for_one} for one "
        f"column, or delimiter='{for_two}' for two."
    )
