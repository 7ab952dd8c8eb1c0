"""What a cell looks like: a number, a date, a time of day, a missing value, or text."""

import datetime
import re

MISSING = frozenset(
    ["", "-", "--", "---", "–", "—", ".", "..", "...", "?", "*", "#n/a", "#na", "#nv", "#div/0!"]
    + ["#value!", "#num!", "#null!", "#ref!", "na", "n/a", "n.a.", "<na>", "nan", "-nan", "nat"]
    + ["null", "(null)", "none", "nil", "missing", "nd", "n.d.", "no data", "\\n"]
)

SPACES = " \u00a0\u202f\u2009"
_EXPONENT = r"(?:[eEdD][-+]?\d+)?"


def number_pattern(decimal: str, grouped: bool = True) -> str:
    """Numbers with this decimal mark and, if `grouped`, thousands separators."""
    other, mark = ("," if decimal == "." else r"\."), re.escape(decimal)
    whole = r"\d+"
    if grouped:
        whole += rf"|[1-9]\d{{0,2}}(?:(?:{other}|['’{SPACES}])\d{{3}})+"
        whole += r"|[1-9]\d?(?:,\d\d)+,\d{3}" if decimal == "." else ""  # lakh and crore
    return rf"[-+−]?(?:(?:{whole})(?:{mark}\d*)?|{mark}\d+){_EXPONENT}"


CLOCK = r"\d{1,4}:\d\d(?::\d\d(?:[.,]\d+)?)?(?:\s?[AaPp]\.?[Mm]\.?)?"
_MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-zA-Z]*\.?"
_DAY = r"\d{1,2}(?:st|nd|rd|th|\.)?"
NUMERIC_DATE = r"(\d{1,4})([-/.]) ?(\d{1,2})[-/.] ?(\d{1,4})"
_NAMED_DATE = (
    rf"(?:[A-Za-z]{{3,9}},? )?(?:(?:{_DAY}[- ]?)?{_MONTH}(?: {_DAY},?)?[- ]?\d{{2,4}}"
    rf"|\d{{4}}[- ]{_MONTH}[- ]\d{{1,2}})"
)
_ZONE = r"(?: ?(?:Z|[A-Z]{3,4}|(?:UTC|GMT)?[-+]\d\d(?::?\d\d)?))?"
DATE = (
    rf"(?:{NUMERIC_DATE}|{_NAMED_DATE}|\d{{4}}[-/]\d\d|\d{{8}}T\d{{4,6}}Z?)"
    rf"(?:(?:T|,? +){CLOCK}{_ZONE})?"
)
_KINDS = {
    "number": re.compile(f"{number_pattern('.')}|{number_pattern(',')}|(?i:[-+]?inf(?:inity)?)"),
    "date": re.compile(DATE),
    "clock": re.compile(CLOCK),
}


def kind(cell: str) -> str:
    """ "missing", "number", "date", "clock" or "text"."""
    cell = cell.strip()
    if cell.lower() in MISSING:
        return "missing"
    return next((name for name, pattern in _KINDS.items() if pattern.fullmatch(cell)), "text")


def is_value(cell: str) -> bool:
    return kind(cell) not in ("missing", "text")


def clock_text(elapsed: datetime.timedelta) -> str:
    """A duration as a cell that CLOCK matches."""
    minutes, seconds = divmod(elapsed.total_seconds(), 60)
    text = f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return text.rstrip("0").rstrip(".")


def quote(cell: str) -> str:
    """A cell as a message shows it: short, and with control characters spelled out."""
    return repr(cell if len(cell) <= 40 else cell[:37] + "...")
