"""Sampling times in headers such as ZT0, CT18_2, 4h or WT_ZT4_rep1, for tables with a series a row.

ZT and CT are Zeitgeber and circadian time, in hours. Beside its time, a header may name a
replicate, which is pooled with the others, and a condition such as WT, which gets its own series.
"""

import itertools
import re
import string
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from trigreg.exceptions import MIN_PHASES
from trigreg.series.collection import quoted
from trigreg_core import Array

# A unit is known by its first letter.
_UNIT_NAMES = {"s": "seconds", "m": "minutes", "h": "hours", "d": "days", "w": "weeks"}
_SECONDS_PER_UNIT = {"s": 1, "m": 60, "h": 3600, "d": 86400, "w": 604800}
_HOURS_BEFORE_HALF_DAY = {"am": 0, "pm": 12}

_NUMERAL = r"(?P<number>(?:(?<![\w])-|(?<=t)-)?\d+(?:[.,]\d+)?)"
_UNIT_WORD = r"(?P<unit>s(?:ec(?:ond)?s?)?|min(?:ute)?s?|h(?:rs?|ours?)?|d(?:ays?)?|wks?|weeks?)"
# The surest spelling comes first, so that the 2 of day2_ZT4 is not taken for the time.
_TIME_PATTERNS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"(?P<clock>zt|ct)[ _.-]?{_NUMERAL}(?: ?h(?:rs?)?(?![a-z]))?",
        rf"(?:^x|(?<![a-z])(?:time|t)[ _=]?|(?<![a-z\d])){_NUMERAL} ?\(?{_UNIT_WORD}(?![a-z])\)?",
        rf"(?<![a-z])(?P<unit>hours?|hr|h|days?|d|weeks?|wk|min)[ _.]?{_NUMERAL}",
        rf"(?<![a-z])(?:time|t)[ _=.]?{_NUMERAL}",
        rf"^x?{_NUMERAL}(?=$|[ _.(-]|[a-z]$|r(?:ep)?\d)",  # R puts an X before a bare number
    )
]
_TIME_OF_DAY = r"(\d+):([0-5]\d)(?::([0-5]\d))?([ _.-].{1,5}|)"
_WORD_LESS_FINAL_DIGITS = r"[^\W_]*[^\W_0-9]"
_REPLICATE_WORDS = {"r", "rep", "repl", "replicate", "n", "day", "d"}


class HeaderTimes(NamedTuple):
    """The columns of a table that hold samples.

    Attributes
    ----------
    columns : ndarray of int
        Their positions.
    x : ndarray or pandas.Index
        The time of each.
    name : str
        What to call x.
    conditions : ndarray of str, or str
        The condition of each; "" if the headers name none.
    notes : sequence of str
        On any guess that was made.
    """

    columns: Array
    x: Any
    name: str
    conditions: Any = ""
    notes: Sequence[str] = ()


def read_times(headers: Sequence[str], as_durations: bool = False) -> HeaderTimes:
    """Find the headers that hold a time.

    Parameters
    ----------
    headers : sequence of str
    as_durations : bool
        Give timedeltas if the headers state a unit. Otherwise x is in their commonest unit.

    Returns
    -------
    HeaderTimes

    Examples
    --------
    >>> times = read_times(["gene", "0h", "30min", "1h_rep1", "1h_rep2"])
    >>> times.columns, times.x, times.name
    (array([1, 2, 3, 4]), array([0. , 0.5, 1. , 1. ]), 'hours')
    """
    times = pd.DataFrame(map(_parse, headers), columns=["number", "unit", "clock", "rest"]).dropna()
    times["condition"] = _conditions(times.clock, times.rest)
    times = times[times.groupby("condition").number.transform("size") >= MIN_PHASES]
    if times.empty:
        raise ValueError(
            f"`each_row` needs at least {MIN_PHASES} times in the header, such as ZT0, CT18_2, "
            f"4h or 4, but the columns are {quoted(headers)}. If they are evenly spaced, x='row' "
            "counts them 0, 1, 2, ..."
        )
    x, notes = _numbers(times.number)
    name = "time"
    for unit, _ in Counter(filter(None, times.unit)).most_common(1):
        seconds = _SECONDS_PER_UNIT[unit]
        x = x * np.array([_SECONDS_PER_UNIT.get(own, seconds) / seconds for own in times.unit])
        x, name = (
            (pd.to_timedelta(x * seconds, "s"), name) if as_durations else (x, _UNIT_NAMES[unit])
        )
    return HeaderTimes(times.index.to_numpy(), x, name, times.condition.to_numpy(), notes)


def _parse(header: str) -> tuple[str | None, str, str, str]:
    """The time as text or None; its unit's letter; "ZT", "CT" or ""; and the remaining text."""
    header = header.strip()
    if match := re.fullmatch(_TIME_OF_DAY, header):
        hour, minute, second, rest = match.groups("0")
        hours, rest = int(hour) + int(minute) / 60 + int(second) / 3600, rest.strip().lower()
        if rest in _HOURS_BEFORE_HALF_DAY:
            hours, rest = hours % 12 + _HOURS_BEFORE_HALF_DAY[rest], ""
        return f"{hours:.12f}", "h", "", rest
    for pattern in _TIME_PATTERNS:
        if match := pattern.search(header):
            parts = match.groupdict()
            clock = parts.get("clock", "").upper()
            unit = "h" if clock else parts.get("unit", "")[:1].lower()
            return parts["number"].replace(",", "."), unit, clock, pattern.sub(" ", header, count=1)
    return None, "", "", ""


def _conditions(clocks: pd.Series, rests: pd.Series) -> list[str]:
    """What each header says beside its time and replicate, as the WT of WT_ZT4_2.

    Replicates are numbered, or lettered from a. Other letters, such as M and F, are conditions,
    and so are ZT and CT if both occur.
    """
    if len({*clocks, ""}) > 2:
        rests = clocks + " " + rests
    words = [re.findall(_WORD_LESS_FINAL_DIGITS, rest) for rest in rests]
    seen = {word.lower() for word in itertools.chain(*words)}
    replicates = {
        *_REPLICATE_WORDS,
        *itertools.takewhile(seen.__contains__, string.ascii_lowercase),
    }
    return [" ".join(word for word in own if word.lower() not in replicates) for own in words]


def _numbers(texts: pd.Series) -> tuple[Array, list[str]]:
    """pandas and R rename a repeated ZT4 as ZT4.1, ZT4.2, ..., and those are not later times."""
    wholes, _, decimals = zip(*(text.partition(".") for text in texts), strict=True)
    copies = max(Counter(itertools.compress(wholes, decimals)).values(), default=0)
    times = np.array(wholes, float)
    distinct = np.unique(times)
    counted = {*decimals} <= {"", *map(str, range(1, copies + 1))}
    in_tenths = copies == 9 and np.all(np.diff(distinct) == 1)
    if copies and counted and distinct.size >= MIN_PHASES and not in_tenths:
        return times, ["the .1, .2, ... after a time were taken to number its replicates"]
    return texts.to_numpy(float), []
