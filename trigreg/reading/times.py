"""Dates and times of day, in the usual spellings."""

import re
import warnings

import numpy as np
import pandas as pd

from trigreg.reading import cells
from trigreg.reading.column import Column

_NOT_A_DATE = "is not a date that can be read"
_ZONED = r"\d:?\d\d(?:\.\d+)? ?(?:[AP]M )?(?:Z|[-+]\d\d(?::?\d\d)?)$"


def is_compact_date(column: Column) -> bool:
    """Numbers like 20200304 or 202003041230, which would be wrong as positions."""
    pattern = r"(?:18|19|20|21)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])(?:\d{4}|\d{6})?"
    return bool(column.sample) and all(re.fullmatch(pattern, cell) for cell in column.sample)


def dates(column: Column, order: str | None) -> pd.Index:
    """`order` is the user's word on dates like 03/04/20: "dmy", "mdy" or "ymd"."""
    text = column.present
    if is_compact_date(column):
        stamps = pd.to_datetime(text.str.ljust(14, "0"), format="%Y%m%d%H%M%S", errors="coerce")
    else:
        column.require(text.str.fullmatch(cells.DATE), _NOT_A_DATE)
        if not text.str.match(r"\d{4}-\d\d-\d\d").all():
            text = _year_first(column, text, order)
        stamps = _timestamps(column, text)
    column.require(stamps.notna(), _NOT_A_DATE)
    return pd.DatetimeIndex(stamps.reindex(range(len(column.raw))))


def clock_times(column: Column) -> pd.Index:
    """Times of day, or hours elapsed, as durations."""
    text = column.present
    column.require(text.str.fullmatch(cells.CLOCK), "is not a time of day")
    parts = text.str.replace(",", ".").str.extract(r"(\d+):(\d+):?([\d.]+)?\s?([AaPp])?")
    hours, minutes, seconds = (parts[i].astype(float).fillna(0) for i in range(3))
    half = parts[3].fillna("").str.lower()
    column.require(
        (minutes < 60) & (seconds < 61) & ((half == "") | (hours <= 12)), "is not a time"
    )
    hours = hours.where(half == "", hours % 12 + 12 * (half == "p"))
    elapsed = pd.to_timedelta(((3600 * hours + 60 * minutes + seconds) * 1e6).round(), unit="us")
    return pd.TimedeltaIndex(elapsed.reindex(range(len(column.raw))))


def _timestamps(column: Column, text: pd.Series) -> pd.Series:
    odd = text.str.contains(r"[A-SU-Za-z,]")
    if odd.any():
        text = text.str.replace(r" ?(?:UTC|GMT)$", "Z", regex=True)
        text = text.str.replace(r"(?:UTC|GMT)(?=[-+])", "", regex=True)
        text = text.str.replace(r"(?<=:\d\d),(?=\d)", ".", regex=True)
        named_zone = text.str.contains(r":.*[A-Z]{3,4}$")
        column.require(
            ~named_zone, "has a zone name, which is ambiguous; use an offset like -08:00"
        )
        # Excel writes March 2020 as Mar-20, which would otherwise be the 20th of March.
        text = text.str.replace(r"^([A-Za-z]{3,9})[- ](\d\d|\d{4})$", r"1 \1 \2", regex=True)
    zoned = text.str.contains(_ZONED) & text.str.contains("[:T]")
    column.require(
        zoned == zoned.iloc[0], "differs from the first row in having a time zone or not"
    )
    utc = bool(zoned.iloc[0])
    stamps = pd.to_datetime(text, format="ISO8601", errors="coerce", utc=utc)
    # Only text with letters goes to the lenient parser, which would swap a day and a month.
    rest = stamps.isna() & odd
    if rest.any():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            late = pd.to_datetime(
                text[rest], format="mixed", errors="coerce", utc=utc, yearfirst=False
            )
        stamps = pd.concat([stamps[~rest], late]).sort_index() if (~rest).any() else late
    return stamps


def _year_first(column: Column, text: pd.Series, order: str | None) -> pd.Series:
    """Rewrite 4/3/2020 and the like as 2020-03-04, in the one order that suits every row."""
    parts = text.str.extract(rf"^{cells.NUMERIC_DATE}(?:T|,? +)?(.*)").dropna(subset=0)
    text = text.str.replace(r"^(\d{4})/(\d\d)$", r"\1-\2", regex=True)
    if parts.empty:
        return text
    fields = parts[[0, 2, 3]].astype(int).to_numpy()
    year_leads = (parts[0].str.len() == 4).to_numpy()
    readings = {name: _read_as(fields, name, year_leads) for name in ("dmy", "mdy", "ymd")}
    if order is None:
        order = _order(column, parts, readings)
    days = pd.Series(readings[order], parts.index)
    column.require(days.notna(), f"is not a date in {order} order, as the other rows are")
    text = text.copy()
    text[parts.index] = [
        f"{day} {clock}".strip()
        for day, clock in zip(np.datetime_as_string(days.to_numpy(), "D"), parts[4], strict=True)
    ]
    return text


def _read_as(fields: np.ndarray, order: str, year_leads: np.ndarray) -> pd.DatetimeIndex:
    places = [order.index(letter) for letter in "ymd"]
    year, month, day = np.where(year_leads[:, None], fields, fields[:, places]).T
    year = np.where(year < 69, year + 2000, np.where(year < 100, year + 1900, year))  # as POSIX
    packed = np.where((day < 32) & (month < 13), year * 10000 + month * 100 + day, 0)
    distinct, which = np.unique(packed, return_inverse=True)
    return pd.to_datetime(distinct.astype(str), format="%Y%m%d", errors="coerce")[which]


def _order(column: Column, parts: pd.DataFrame, readings: dict[str, pd.DatetimeIndex]) -> str:
    if (parts[1] == ".").all():
        readings.pop("mdy")  # nobody writes the month first with dots
    fewest = min(days.isna().sum() for days in readings.values())
    possible = {name: days for name, days in readings.items() if days.isna().sum() == fewest}
    if "ymd" in possible and len(possible) > 1:
        # Days taken for two-digit years scatter a record over decades.
        spans = {name: days.max() - days.min() for name, days in possible.items()}
        year_first, others = spans.pop("ymd"), min(spans.values())
        if others > 3 * year_first:
            return "ymd"
        if year_first > 3 * others:
            del possible["ymd"]
    first, *others_left = possible
    for name in others_left if fewest == 0 else ():
        differ = possible[name] != possible[first]
        if differ.any():
            flags = " or ".join(f"--date-order {name}" for name in possible)
            column.refuse(
                parts.index[differ.argmax()], f"is ambiguous, like every date here. Give {flags}."
            )
    return first
