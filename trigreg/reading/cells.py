"""What the text of one cell is: a number, a date, a time of day, a missing value or a word."""

import datetime
import functools
import re
from collections.abc import Iterable
from typing import Any

import pandas as pd

from trigreg import files

MISSING = {
    "", "-", "--", "---", "–", "—", ".", "..", "...", "?", "*", "#n/a", "#na", "#nv", "#div/0!",
    "#value!", "#num!", "#null!", "#ref!", "na", "n/a", "n.a.", "<na>", "nan", "-nan", "nat",
    "null", "(null)", "none", "nil", "missing", "nd", "n.d.", "no data", "\\n",
}  # fmt: skip

SPACES = " \u00a0\u202f\u2009"
_EXPONENT = r"(?:[eEdD][-+]?\d+)?"
_LAKHS = r"[1-9]\d?(?:,\d\d)+,\d{3}"  # the Indian grouping, as in 12,34,567
_WHOLE_BEFORE_POINT = rf"\d+|[1-9]\d{{0,2}}(?:[,'’{SPACES}]\d{{3}})+|{_LAKHS}"
_WHOLE_BEFORE_COMMA = rf"\d+|[1-9]\d{{0,2}}(?:[.'’{SPACES}]\d{{3}})+"
WITH_POINT = rf"[-+−]?(?:(?:{_WHOLE_BEFORE_POINT})(?:\.\d*)?|\.\d+){_EXPONENT}"
WITH_COMMA = rf"[-+−]?(?:(?:{_WHOLE_BEFORE_COMMA})(?:,\d*)?|,\d+){_EXPONENT}"
NUMBER = f"{WITH_POINT}|{WITH_COMMA}"

# A spreadsheet's formats for money and per cent. Accountants put a loss in parentheses, and write
# a dash for zero. Without a currency it takes decimals to tell a loss from a footnote such as (1).
CURRENCY = r"(?:R|US|A|C)?\$|[€£¥₹]"
UNIT_SIGN = rf"{CURRENCY}|%"
_ANY_SPACES = rf"[{SPACES}]*"
_AMOUNT = (
    rf"[-−]?(?:{CURRENCY}){_ANY_SPACES}(?:{NUMBER}|-|\((?:{NUMBER})\))"
    rf"|(?:{NUMBER}|-){_ANY_SPACES}(?:{UNIT_SIGN})"
)
FORMATTED = re.compile(rf"{_AMOUNT}|\((?:{_AMOUNT}|(?=.*[.,])(?:{NUMBER}))\)")

# A censored value, such as <13.2, is known only to lie below or above a limit.
LIMIT_SIGN = r"[<≤>≥]=?"
_LIMIT_SIDES = {"<": "<", "≤": "<", ">": ">", "≥": ">"}

# Quality flags that agencies put beside a value. Only a few letters count: the others could be a
# typing error, a multiple (5k) or a compass bearing (5N).
FLAG = r"[*#†‡$^!?]+|[(\[][A-Za-z*]+[)\]]|(?i:provisional|preliminary|estimated|revised)"
_FLAG_LETTER = r"(?:(?<= )|(?<=[.,]\d)|(?<=[.,]\d\d)|(?=[EP]$))[AEPRSVbeprsu]$"
FLAGGED = re.compile(
    rf"^(?P<before>[*†‡]*)(?P<number>{NUMBER}) *(?P<after>(?:(?:{FLAG}|{_FLAG_LETTER}) *)*)$"
)
# Among values these mean "no value". In a header they are a name (MM) or a horizontal rule.
GAP_MARK = re.compile(r"MM?|\*+|-+|/+|:|NR|k\.A\.|n/d")
UNCOMPUTED = "=(never computed)"  # stands for a workbook's formula that has no result

_MONTH_SPELLINGS = (  # English, German, French, Spanish, Italian, Dutch and Portuguese
    "january januar janvier janv enero gennaio januari janeiro",
    "february februar février févr febrero febbraio februari fevereiro",
    "march märz mrz mars marzo maart mrt março",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet juil julio luglio julho",
    "august août agosto augustus",
    "september sept septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
)
_MONTH_NUMBERS = {
    spelling: number
    for number, names in enumerate(_MONTH_SPELLINGS, 1)
    for name in names.split()
    for spelling in (name, name[:3])
    if spelling != "jui"  # June or July
}

CLOCK_TIME = r"\d{1,4}:\d\d(?::\d\d(?:[.,]\d+)?)?(?:\s?[AaPp]\.?[Mm]\.?)?"
# Durations as pandas and Python print them, and in ISO 8601: 1 days 02:00:00 and P1DT2H0M0S.
DURATION = r"-?\d+ days?,? \+?\d+:\d\d:\d\d(?:\.\d+)?|-?P-?\d+DT\d+H\d+M[\d.]+S"
WHOLE_DAYS = r"-?\d+ days"  # as a lone cell it is text, since it could be a name or a label
MONTH_NAME = rf"(?i:{'|'.join(sorted(_MONTH_NUMBERS, key=len, reverse=True))})\.?"
_DAY_OF_MONTH = r"\d{1,2}(?:st|nd|rd|th|\.)?"
_NUMERIC_DATE = r"\d{1,4}[-/.] ?\d{1,2}[-/.] ?\d{1,4}|\d{4}:\d\d:\d\d(?= )"
_NAMED_DATE = (
    rf"(?:{_DAY_OF_MONTH}[-/ ]?)?{MONTH_NAME}(?: {_DAY_OF_MONTH},?)?[-/ ]?\d{{2,4}}"
    rf"|\d{{4}}[-/ ]{MONTH_NAME}(?:[-/ ]\d{{1,2}})?"
)
_MONTH_ONLY = r"\d{4}(?:[-/M]\d\d|[- ]?Q\d)|\d{1,2}/\d{4}"
_TIME_AFTER_DATE = (
    r"\d\d?:\d\d:\d\d"  # this comes first, so that any decimals are left to their own group
    rf"|{CLOCK_TIME}|\d\d(?:\d\d){{0,2}}|\d{{1,2}}(?:\.\d\d){{1,2}}|\d{{1,2}} ?[AaPp][Mm]"
)
DATE = re.compile(
    rf"(?:[A-Za-z]{{3,9}},? )??"  # a weekday
    rf"(?P<day>{_NUMERIC_DATE}|{_NAMED_DATE}|{_MONTH_ONLY}|\d{{8}}(?=[T:_]| \d+:|\d\d:))"
    rf"(?:(?:[T:_]|,? +|(?<=\d{{8}})(?=\d\d:))(?P<time>{_TIME_AFTER_DATE})"
    r"(?P<decimals>(?<=:\d\d:\d\d)[.,]\d+)?"
    r" ?(?P<zone>Z|[A-Z]{3,4}|(?:UTC|GMT)?[-+]\d\d(?::?\d\d)?)?)?"
    r"(?P<until> [-–] \d[-\d./ T]*:[\d:]+)?"  # the end of an interval
)
_KIND_PATTERNS = [
    ("number", re.compile(f"{NUMBER}|(?i:[-+]?inf(?:inity)?)|{re.escape(UNCOMPUTED)}")),
    ("date", DATE),
    ("clock", re.compile(f"{CLOCK_TIME}|{DURATION}")),
    ("number", FLAGGED),
    ("number", FORMATTED),
    ("number", re.compile(rf"{LIMIT_SIGN} *(?:{NUMBER})")),
]


@functools.lru_cache(maxsize=16_384)
def kind(cell: str) -> str:
    """Classify a cell by its spelling.

    Parameters
    ----------
    cell : str
        The text of the cell.

    Returns
    -------
    {"missing", "number", "date", "clock", "text"}
        Flagged values, limits and money count as numbers. "clock" is a time of day or a duration.

    Examples
    --------
    >>> [kind(cell) for cell in ("1.234,5", "17.3*", "1 Jun 2022", "14:00", "NA", "Oslo")]
    ['number', 'number', 'date', 'clock', 'missing', 'text']
    """
    cell = cell.strip()
    if cell.lower() in MISSING:
        return "missing"
    return next((name for name, pattern in _KIND_PATTERNS if pattern.fullmatch(cell)), "text")


def is_value(cell: str) -> bool:
    """Whether a cell is a number, a date or a time.

    Examples
    --------
    >>> is_value("2,5"), is_value("NA")
    (True, False)
    """
    return kind(cell) not in ("missing", "text")


def month_number(cell: str) -> int | None:
    """The month, from 1 to 12, that a cell names; None if it names none.

    Examples
    --------
    >>> month_number("Févr.")
    2
    """
    return _MONTH_NUMBERS.get(cell.strip().rstrip(".").lower())


def limit_side(cell: str) -> str:
    """The side of a censored value, "<" or ">"; the empty string for any other cell.

    Examples
    --------
    >>> [limit_side(cell) for cell in ("<LOD", "≥ 500", "<NA>")]
    ['<', '>', '']
    """
    return _LIMIT_SIDES[cell[0]] if re.fullmatch(rf"{LIMIT_SIGN}[^<>]*", cell) else ""


def flag(cell: str) -> str:
    """The quality flag beside a number; the empty string for any other cell.

    Examples
    --------
    >>> [flag(cell) for cell in ("17.3*", "4.0 (p)", "17.3")]
    ['*', '(p)', '']
    """
    match = FLAGGED.fullmatch(cell)
    return f"{match['before']}{match['after']}".strip() if match else ""


def as_text(value: Any) -> str:
    """Spell a typed value so that it can stand among cells of text.

    Parameters
    ----------
    value : object
        A cell of a workbook, of JSON or of a DataFrame.

    Returns
    -------
    str
        Text that reads back as the value. A fourth decimal keeps 1.234 from passing for 1234.

    Examples
    --------
    >>> [as_text(value) for value in (2020.0, 1.234, None, datetime.timedelta(hours=30))]
    ['2020', '1.2340', '', '30:00:00']
    """
    match value:
        case str():
            return value.replace("\0", "")
        case bytes():
            return as_text(value.decode(errors="replace"))
        case _ if pd.isna(value) is True:
            return ""
        case float():
            text = str(value).removesuffix(".0")
            return f"{text}0" if re.fullmatch(r"-?\d{1,3}\.\d{3}", text) else text
        case datetime.timedelta():
            return files.clock_time(value)
    return str(value)


def quote(cell: str) -> str:
    """A cell as a message shows it: in quotes, shortened, and with control characters escaped.

    Examples
    --------
    >>> print(quote("rain"))
    'rain'
    """
    return repr(cell if len(cell) <= 40 else f"{cell:.37}...")


def listed(items: Iterable[str], most: int = 3) -> str:
    """The first `most` items joined by commas, and a count of the others.

    Examples
    --------
    >>> listed("abcde")
    'a, b, c and 2 more'
    """
    items = [*items]
    shown, others = ", ".join(items[:most]), len(items) - most
    return f"{shown} and {others} more" if others > 0 else shown


def quote_all(items: Iterable[str], most: int = 3) -> str:
    """`listed`, with each item quoted.

    Examples
    --------
    >>> print(quote_all(["t", "rain"]))
    't', 'rain'
    """
    return listed(map(quote, items), most)


def tallied(what: str, lines: Any) -> list[str]:
    """A note on what was done to some lines, in a list; an empty list if there are none.

    Examples
    --------
    >>> tallied("comments were skipped", [7, 9]), tallied("comments were skipped", [])
    (['comments were skipped: 2, from line 7'], [])
    """
    return [f"{what}: {len(lines)}, from line {lines[0]}"] if len(lines) else []
