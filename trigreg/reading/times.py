"""Dates and times of day written as text, in the usual spellings.

A stamp is cut into its day, its time and its zone. Even a long record has few of each, so each
distinct one is read once. NumPy builds the dates, since pandas 2 parses only 1678 to 2261.
"""

import datetime
import operator
import re

import numpy as np
import pandas as pd

from trigreg.inputs import stamps
from trigreg.inputs.zones import from_offsets
from trigreg.reading import cells
from trigreg.reading.column import Column
from trigreg_core import Array

NOT_A_DATE = "is not a date that can be read; correct it, or leave it out with `lines`"
_ORDERS = ("dmy", "mdy", "ymd")
_SCATTERED = 3  # times as long a record betrays days that were taken for years
_TIME = re.compile(
    r"(\d+(?=:)|\d\d?)(?:[:.]?(\d\d)(?:[:.]?(\d\d(?:[.,]\d+)?))?)?\s?(?:([AaPp])\.?[Mm]\.?)?"
)
_OFFSET = re.compile(r"(?:Z|UTC|GMT)?(?:([-+])(\d\d):?(\d\d)?)?")
_DAY_SECONDS = 86400


def dates(column: Column, order: str | None) -> pd.DatetimeIndex:
    """`order` is the user's word on dates like 03/04/20: "dmy", "mdy" or "ymd"."""
    column.check_before_converting()
    rows = column.present.index
    (day_of, days), (time_of, times), (part_of, decimals), (zone_of, zones) = _cut(column)
    midnights = _days(column, days, day_of, order)[day_of]
    seconds = np.array([_seconds(time) if time else 0 for time in times], dtype=float)[time_of]
    seconds += np.array([float("0" + part.replace(",", ".")) for part in decimals])[part_of]
    column.require(pd.Series(~np.isnat(midnights) & (seconds <= _DAY_SECONDS), rows), NOT_A_DATE)

    offsets = np.array([_offset(zone) if zone else 0 for zone in zones], dtype=float)[zone_of]
    problem = "has a zone name, which is ambiguous; use an offset like -08:00"
    column.require(pd.Series(~np.isnan(offsets), rows), problem)
    zoned = zones.astype(bool)[zone_of]
    problem = "differs from the first row in having a time zone or not"
    column.require(pd.Series(zoned == zoned[:1], rows), problem)

    found = np.full(len(column.raw), np.datetime64("NaT", "us"))
    found[rows] = midnights + as_durations(seconds - offsets)
    if max(map(len, decimals)) > len(".123456") and _fits_nanoseconds(midnights):
        found = found.astype("M8[ns]")
        found[rows] = midnights + np.rint((seconds - offsets) * 1e9).astype("m8[ns]")
    return pd.DatetimeIndex(found, tz="UTC" if zoned.any() else None)


def _fits_nanoseconds(midnights: Array) -> bool:
    return bool(np.datetime64("1678") < midnights.min() <= midnights.max() < np.datetime64("2262"))


def own_zone(column: Column, order: str | None) -> datetime.tzinfo:
    """The clock that a column was written by, with any changes of its offset from UTC."""
    match = cells.DATE.fullmatch(column.present.iloc[0])
    if match and match["zone"]:
        zone_of, zones = _cut(column)[-1]
        if len(zones) > 1:
            instants = dates(column, order).dropna().tz_convert(None).to_numpy()
            return from_offsets(instants, np.array([_offset(zone) for zone in zones])[zone_of])
    return datetime.timezone(datetime.timedelta(seconds=_offset(match and match["zone"] or "Z")))


def clock_times(column: Column) -> pd.TimedeltaIndex:
    """Times of day, or hours elapsed, as durations."""
    column.check_before_converting()
    which, distinct = pd.factorize(column.present.to_numpy())
    read = [_seconds(cell) if re.fullmatch(cells.CLOCK, cell) else np.nan for cell in distinct]
    seconds = pd.Series(np.array(read, dtype=float)[which], column.present.index)
    column.require(seconds.notna(), "is not a time of day")
    return pd.TimedeltaIndex(as_durations(seconds.reindex(range(len(column.raw))).to_numpy()))


def months(column: Column) -> Array:
    """The names of months, as 1 to 12."""
    found = column.present.map(cells.month_number).astype(float)
    column.require(found.notna(), "is not the name of a month")
    return found.reindex(range(len(column.raw))).to_numpy()


def as_durations(seconds: Array) -> Array:
    return np.rint(seconds * 1e6).astype("m8[us]")


def _cut(column: Column) -> list[tuple[Array, Array]]:
    """For each piece of a stamp: which text each present cell has, and the distinct texts."""
    which, shapes = column.shapes
    rows = column.present.index
    which, used = pd.factorize(which[rows])
    matches = [cells.DATE.fullmatch(shapes[shape].strip()) for shape in used]
    column.require(pd.Series(np.array(matches, dtype=bool)[which], rows), NOT_A_DATE)
    if any(match and match["until"] for match in matches):
        column.note("each interval is dated at its start")
    text, pieces = column.present.to_numpy(), []
    for spans in zip(*(_spans(match) for match in matches if match), strict=True):
        if all(span.start == span.stop for span in spans):
            pieces.append((np.zeros(len(text), dtype=int), np.array([""], dtype=object)))
        else:
            cut = map(operator.getitem, text, np.array(spans)[which])
            pieces.append(pd.factorize(np.fromiter(cut, object, len(text))))
    return pieces


def _spans(stamp: re.Match[str]) -> list[slice]:
    """Where the day, the time, the decimals of its seconds and the zone are."""
    start, stop = stamp.span("time")
    decimals = re.search(r"(?<=:\d\d:\d\d)[.,]\d+$", stamp["time"] or "")
    point = start + decimals.start() if decimals else stop
    day, zone = (slice(*stamp.span(piece)) for piece in ("day", "zone"))
    return [day, slice(start, point), slice(point, stop), zone]


def _seconds(time: str) -> float:
    """Of 14:00:05, 2 pm, 14.00 or 1400; NaN if no clock shows that."""
    match = _TIME.fullmatch(time)
    if match is None:
        return np.nan
    hours, minutes, half = int(match[1]), int(match[2] or 0), match[4]
    seconds = float(match[3].replace(",", ".")) if match[3] else 0
    if minutes >= 60 or seconds >= 61 or (half and hours > 12):
        return np.nan
    if half:
        hours = hours % 12 + 12 * (half in "Pp")
    return 3600 * hours + 60 * minutes + seconds


def _offset(zone: str) -> float:
    match = _OFFSET.fullmatch(zone)
    if match is None or int(match[2] or 0) >= 24:
        return np.nan
    return (-60 if match[1] == "-" else 60) * (60 * int(match[2] or 0) + int(match[3] or 0))


def _days(column: Column, days: Array, day_of: Array, order: str | None) -> Array:
    """The midnight of each distinct day, in the one order that suits them all."""
    fields = np.array([_fields(day) for day in days], dtype=np.int64).reshape(-1, 4)
    fields, settled = fields[:, :3], fields[:, 3].astype(bool)
    readings = {}
    for name in _ORDERS:
        places = [name.index(letter) for letter in "ymd"]
        year, month, day = np.where(settled[:, None], fields, fields[:, places]).T
        readings[name] = stamps.from_fields(
            np.where(settled, year, stamps.full_year(year)), month, day
        )
    if settled.all():
        return readings["ymd"]
    if order is None:
        if all("." in day for day in days[~settled]):
            del readings["mdy"]  # nobody writes the month first with dots
        order = _order(column, readings, day_of)
    good = pd.Series((settled | ~np.isnat(readings[order]))[day_of], column.present.index)
    column.require(good, f"is not a date in {order} order, as the other rows are")
    return readings[order]


def _fields(day: str) -> tuple[int, int, int, bool]:
    """Three numbers, and whether they are known to be year, month and day."""
    numbers = re.findall(r"\d+", day)
    first, *rest = map(int, numbers)
    words = map(cells.month_number, re.findall(r"[^\W\d]+", day))
    if month := next(filter(None, words), None):
        year = numbers[0] if len(numbers[0]) == 4 else numbers[-1]
        numbers.remove(year)
        # Excel writes March 2020 as Mar-20.
        full = int(year) if len(year) > 2 else int(stamps.full_year(np.array(int(year))))
        return full, month, int(numbers[0]) if numbers else 1, True
    if not rest:
        return first // 10000, first // 100 % 100, first % 100, True
    if len(rest) == 2:
        return first, rest[0], rest[1], len(numbers[0]) == 4
    if "Q" in day:
        return first, 3 * rest[0] - 2, 1, True
    return (first, rest[0], 1, True) if len(numbers[0]) == 4 else (rest[0], first, 1, True)


def _order(column: Column, readings: dict[str, Array], day_of: Array) -> str:
    faults = {name: np.isnat(days)[day_of].sum() for name, days in readings.items()}
    fewest = min(faults.values())
    possible = {name: days for name, days in readings.items() if faults[name] == fewest}
    if "ymd" in possible and len(possible) > 1 and fewest < day_of.size:
        spans = {name: np.ptp(days[~np.isnat(days)]) for name, days in possible.items()}
        year_first, others = spans.pop("ymd"), min(spans.values())
        if others > _SCATTERED * year_first:
            return "ymd"
        if year_first > _SCATTERED * others:
            del possible["ymd"]
    first, *others_left = possible
    for name in others_left if fewest == 0 else ():
        differ = (possible[name] != possible[first])[day_of]
        if differ.any():
            remedies = " or ".join(f"date_order='{name}'" for name in possible)
            row = column.present.index[differ.argmax()]
            column.refuse(row, f"is ambiguous, like every date here. Give {remedies}.")
    return first
