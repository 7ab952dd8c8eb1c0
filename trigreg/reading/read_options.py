"""The options of `read_table`, checked and in the forms that the readers need."""

import re
from collections.abc import Sequence

from trigreg.reading import numbers

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}
_END_OF_RANGE = r" *(?:([1-9]\d*)|None)? *"
_SIDES = {"≤": "<", "<=": "<", "≥": ">", ">=": ">"}


class ReadOptions:
    """What the user has said about a file.

    Parameters
    ----------
    decimal, date_order, delimiter, encoding, sheet, missing, empty_rows, header, lines
        As in `trigreg.read_table`.

    Attributes
    ----------
    first, last : int or None
        The two ends of `lines`.
    missing_texts : set of str
        The entries of `missing` in lower case, with the sign of a limit as < or >.
    missing_numbers : list of float
        Their values; NaN for one that is no number.

    Examples
    --------
    >>> options = ReadOptions(lines="5:", missing=["-1", "≤"])
    >>> options.first, options.missing_numbers, sorted(options.missing_texts)
    (5, [-1.0, nan], ['-1', '<'])
    """

    def __init__(
        self,
        decimal: str | None = None,
        date_order: str | None = None,
        delimiter: str | None = None,
        encoding: str | None = None,
        sheet: str | None = None,
        missing: Sequence[str] = (),
        empty_rows: str | None = None,
        header: int | str | None = None,
        lines: str | tuple[int | None, int | None] | None = None,
    ) -> None:
        for name, value, choices in [
            ("decimal", decimal, (".", ",")),
            ("date_order", date_order, ("dmy", "mdy", "ymd")),
            ("empty_rows", empty_rows, ("missing", "skip")),
        ]:
            if value not in (None, *choices):
                raise ValueError(f"`{name}` must be one of {choices}, got {value!r}")
        self.decimal, self.date_order, self.empty_rows = decimal, date_order, empty_rows
        self.encoding, self.sheet = encoding, sheet

        self.delimiter = delimiter and _DELIMITER_NAMES.get(delimiter, delimiter)
        if self.delimiter is not None and not re.fullmatch(r'[^"\n\r]', self.delimiter):
            raise ValueError(
                f"`delimiter` must be one character, 'tab' or 'space', got {delimiter!r}"
            )

        if not re.fullmatch(r"None|\s*\d+\s*", f"{header}"):
            raise ValueError(
                f"`header` must be the number of a line, or 0 for none, got {header!r}"
            )
        self.header = None if header is None else int(header)
        self.first, self.last = _line_range(lines)
        if self.header and self.last and self.header >= self.last:
            raise ValueError(f"`header` names line {header}, but `lines` ends at {self.last}")

        self.missing = [missing] if isinstance(missing, str) else [*map(str, missing)]
        texts = (text.strip().lower() for text in self.missing)
        self.missing_texts = {_SIDES.get(text, text) for text in texts if text}
        self.missing_numbers = [numbers.to_float(text) for text in self.missing if "," not in text]

    def span(self, count: int) -> slice:
        """The lines that may hold data in a file of `count` lines, as a slice from 0."""
        for name, line in (("header", self.header), ("lines", self.first)):
            if line and line > count:
                raise ValueError(f"`{name}` names line {line}, but the file ends at line {count}")
        return slice(max((self.first or 1) - 1, self.header or 0), self.last)


def _line_range(lines: str | tuple[int | None, int | None] | None) -> list[int | None]:
    text = ":".join(map(str, lines)) if isinstance(lines, tuple | list) else f"{lines}"
    match = re.fullmatch(f"{_END_OF_RANGE}:{_END_OF_RANGE}|None", text)
    if match:
        first, last = (int(end) if end else None for end in match.groups())
        if not (first and last and first > last):
            return [first, last]
    raise ValueError(f"`lines` must be FIRST:LAST, as in 5:100, 5: or :100, got {lines!r}")
