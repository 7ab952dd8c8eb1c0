"""The times in a header such as ZT0, CT18_2, 0h or WT_ZT4_rep1, for tables with a series a row."""

import re
import string
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from trigreg.exceptions import MIN_PHASES
from trigreg.inputs import durations
from trigreg.series.collection import quoted

_SECONDS_IN = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400, "weeks": 604800}
_UNITS = {
    spelling: unit
    for unit, spellings in {
        "seconds": "s sec secs second seconds",
        "minutes": "min mins minute minutes",
        "hours": "h hr hrs hour hours",
        "days": "d day days",
        "weeks": "wk wks week weeks",
    }.items()
    for spelling in spellings.split()
}
_NUMBER = r"(?P<number>(?:(?<![\w])-|(?<=t)-)?\d+(?:[.,]\d+)?)"
_UNIT = rf" ?\(?(?P<unit>{'|'.join(sorted(_UNITS, key=len, reverse=True))})(?![a-z])\)?"
# The surest spelling comes first, so that the 2 of day2_ZT4 is not taken for the time.
_SPELLINGS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"(?P<clock>zt|ct)[ _.-]?{_NUMBER}(?: ?h(?:rs?)?(?![a-z]))?",  # Zeitgeber, circadian
        rf"(?:^x|(?<![a-z])(?:time|t)[ _=]?|(?<![a-z\d])){_NUMBER}{_UNIT}",
        rf"(?<![a-z])(?P<unit>hours?|hr|h|days?|d|weeks?|wk|min)[ _.]?{_NUMBER}",
        rf"(?<![a-z])(?:time|t)[ _=.]?{_NUMBER}",
        rf"^x?{_NUMBER}(?=$|[ _.(-]|[a-z]$|r(?:ep)?\d)",  # R puts an X before a bare number
    )
]
_REPLICATE = re.compile(r"(?i:r|rep|repl|replicate|n|day|d)?")  # what is left without its number
_NAME_OF_TIME = re.compile(
    r"^(?:x|t|h|zt|ct|m?jd|hjd|doy|phase|angle|theta|azimuth)(?![a-z\d_])|"
    r"^(?:elapsed[ _])?(?:time(?:stamp|point)?|date(?:time)?|(?:second|minute|hour|day|week|month"
    r"|year|sec|min|hr)s?)(?![a-z\d]| ?\d)",
    re.IGNORECASE,
)
_TENTHS = 9  # as many decimals after a whole number are steps of 0.1, not copies


class _Time(NamedTuple):
    number: str
    unit: str  # empty if it is not stated
    clock: str  # ZT, CT or empty
    words: list[str]  # the rest of the header, which names a replicate or a condition


@dataclass(frozen=True)
class Times:
    """`columns` has the places of each condition's columns, and `x` the time of each."""

    columns: dict[str, list[int]]
    x: dict[str, Any]
    name: str
    notes: list[str]

    @classmethod
    def of(cls, places: list[int], x: Any, name: str) -> "Times":
        return cls({"": places}, {"": x}, name, [])

    @property
    def places(self) -> set[int]:
        return {place for places in self.columns.values() for place in places}

    def names(self, rows: Sequence[Any]) -> list[Any]:
        """Of the series: for each of the rows in turn, one for each condition."""
        if len(self.columns) == 1:
            return list(rows)
        return [f"{row} {condition}".strip() for row in rows for condition in self.columns]

    def described(self, headers: Sequence[Any], label: int | None) -> list[str]:
        """Notes on what was made of the headers, of which `label` names the series."""
        notes = []
        for condition, places in self.columns.items():
            distinct = len(pd.unique(self.x[condition]))
            first, last = (quoted([headers[places[end]]]) for end in (0, -1))
            note = f"{len(places)} columns, {first} to {last}, give {distinct} times"
            note += "; those that repeat are replicates" * (distinct < len(places))
            apart = len(self.columns) > 1
            notes.append(f"{condition or 'the rest'} is a series apart: " * apart + note)
        used = self.places | {label}
        if others := [name for place, name in enumerate(headers) if place not in used]:
            notes.append(f"columns with no time in their header were left out: {quoted(others)}")
        return notes + self.notes


def read(headers: Sequence[str], period: Any) -> Times:
    """x is durations if `period` is one, and otherwise numbers in the headers' commonest unit."""
    found = {place: time for place, text in enumerate(headers) if (time := _parse(text))}
    columns = defaultdict(list)
    for place, condition in zip(found, _conditions(list(found.values())), strict=True):
        columns[condition].append(place)
    kept = {name: places for name, places in columns.items() if len(places) >= MIN_PHASES}
    if not kept:
        raise ValueError(
            f"`each_row` needs at least {MIN_PHASES} times in the header, such as ZT0, CT18_2, "
            f"4h or 4, but the columns are {quoted(headers)}. If they are evenly spaced, x='row' "
            "counts them 0, 1, 2, ..."
        )
    times = {place: found[place] for places in kept.values() for place in places}
    numbers, notes = _numbers([time.number for time in times.values()])
    stated = Counter(time.unit for time in times.values() if time.unit)
    unit = stated.most_common(1)[0][0] if stated else ""
    if unit:
        numbers *= [_SECONDS_IN[time.unit or unit] / _SECONDS_IN[unit] for time in times.values()]
    at = pd.Series(numbers, list(times))
    x: dict[str, Any] = {name: at[places].to_numpy() for name, places in kept.items()}
    if unit and durations.days_of(period) is not None:
        x = {name: pd.to_timedelta(own * _SECONDS_IN[unit], "s") for name, own in x.items()}
        return Times(kept, x, "time", notes)
    return Times(kept, x, unit or "time", notes)


def _parse(header: str) -> _Time | None:
    header = header.strip()
    if clock := re.fullmatch(r"(\d+):([0-5]\d)(?::([0-5]\d))?([ _.-].{1,5})?", header):
        hours = int(clock[1]) + int(clock[2]) / 60 + int(clock[3] or 0) / 3600
        half = (clock[4] or "").strip().lower()
        if half in ("am", "pm"):
            return _Time(f"{hours % 12 + 12 * (half == 'pm'):.12f}", "hours", "", [])
        return _Time(f"{hours:.12f}", "hours", "", re.findall(r"[^\W_]+", half))
    match = next(filter(None, (spelling.search(header) for spelling in _SPELLINGS)), None)
    if match is None:
        return None
    parts = match.groupdict()
    kind = parts.get("clock", "").upper()
    unit = "hours" if kind else _UNITS.get(parts.get("unit", "").lower(), "")
    rest = f"{header[: match.start()]} {header[match.end() :]}"
    return _Time(parts["number"].replace(",", "."), unit, kind, re.findall(r"[^\W_]+", rest))


def _conditions(times: list[_Time]) -> list[str]:
    """What each header says beside its time and replicate, as the WT of WT_ZT4_2.

    Replicates are numbered, or lettered from a. Other letters, such as M and F, are conditions.
    """
    words = [[word.rstrip(string.digits) for word in time.words] for time in times]
    letters = {word.lower() for own in words for word in own if len(word) == 1}
    lettered = set(string.ascii_lowercase[: _run_from_a(letters)])
    clocks = len({time.clock for time in times if time.clock}) > 1
    return [
        " ".join(
            [time.clock] * clocks
            + [w for w in own if not _REPLICATE.fullmatch(w) and w.lower() not in lettered]
        ).strip()
        for time, own in zip(times, words, strict=True)
    ]


def _run_from_a(letters: set[str]) -> int:
    return next((k for k, one in enumerate(string.ascii_lowercase) if one not in letters), 26)


def _numbers(texts: list[str]) -> tuple[Any, list[str]]:
    """pandas and R rename a repeated ZT4 as ZT4.1, ZT4.2, ..., which are not later times."""
    decimals = defaultdict[str, list[str]](list)
    for whole, _, decimal in (text.partition(".") for text in texts):
        decimals[whole] += [decimal] * bool(decimal)
    most = max(map(len, decimals.values()))
    counted = all(set(own) <= set(map(str, range(1, most + 1))) for own in decimals.values())
    wholes = np.sort(list(map(int, decimals)))
    tenths = most == _TENTHS and np.diff(wholes).max(initial=1) == 1
    if most and counted and len(decimals) >= MIN_PHASES and not tenths:
        note = "the .1, .2, ... after a time were taken to number its replicates"
        return np.array([float(text.partition(".")[0]) for text in texts]), [note]
    return np.array(list(map(float, texts))), []


def names_time(header: Any) -> bool:
    """Whether a column with this name can be taken for x without being asked for."""
    return bool(_NAME_OF_TIME.search(str(header)))


def is_plain_number(text: str) -> bool:
    return bool(re.fullmatch(r"-?\d+(?:[.,]\d+)?", text))
