"""A time zone from the offsets that dates were written with, such as +01:00 and then +02:00.

A pandas index has one zone, so offsets that vary must be turned into one if the local clock is to
be known. Only the standard library's zones are used: pandas 2 cannot read those of dateutil 4.
"""

import datetime
import io
import struct
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from trigreg_core import Array

# Many zones share their rules. These are tried first, because a reader will know their names.
_FAMILIAR_ZONES = (
    *("Europe/Berlin", "Europe/London", "Europe/Athens", "Australia/Sydney", "Pacific/Auckland"),
    *("America/New_York", "America/Chicago", "America/Denver", "America/Los_Angeles"),
)
# Two days. Offsets that alternate faster are those of several places.
_MIN_SECONDS_BETWEEN_CHANGES = 172_800


def from_offsets(instants: pd.DatetimeIndex, offsets: Array) -> datetime.tzinfo:
    """Find a time zone in which each instant has its offset from UTC.

    Parameters
    ----------
    instants : pandas.DatetimeIndex
        In UTC, in any order, and with none missing.
    offsets : ndarray
        Seconds ahead of UTC, for each instant.

    Returns
    -------
    datetime.tzinfo
        If the offsets vary, a zone of the IANA database that has them all, or else one made for
        them, as for a traveller's watch. If they are constant, or if no one clock can have shown
        them, a `datetime.timezone` with the first offset.

    Examples
    --------
    >>> instants = pd.DatetimeIndex(["2022-03-12", "2022-03-14"], tz="UTC")
    >>> print(from_offsets(instants, np.array([-5, -4]) * 3600))
    America/New_York
    """
    fixed = datetime.timezone(datetime.timedelta(seconds=int(offsets[0])))
    order = instants.argsort()
    instants, offsets = instants[order], offsets[order]
    before = np.flatnonzero(np.diff(offsets))  # the last instant before each change
    after = before + 1
    changes = instants[after].as_unit("s").asi8
    if not changes.size or any(np.diff(changes) < _MIN_SECONDS_BETWEEN_CHANGES):
        return fixed
    names = sorted(available_timezones(), key=lambda key: (key not in _FAMILIAR_ZONES, key))
    name = f"{fixed}".removeprefix("UTC") or "UTC"
    telling = [*before, *after, 0, -1]  # these few rule out most zones quickly
    for zone in [*map(ZoneInfo, names), _zone_of_changes(changes, offsets[[0, *after]], name)]:
        if _has_offsets(zone, instants[telling], offsets[telling]) and _has_offsets(
            zone, instants, offsets
        ):
            return zone
    return fixed


def _has_offsets(zone: ZoneInfo, instants: pd.DatetimeIndex, offsets: Array) -> bool:
    """The offsets are checked as pandas computes them, which has differed between its versions."""
    shifts = instants.tz_convert(zone).tz_localize(None) - instants.tz_localize(None)
    return np.array_equal(shifts.total_seconds(), offsets)


class _WrittenZone(ZoneInfo):
    """A zone that is in no database, and so is pickled by its changes and not by its name."""

    arguments: tuple[Array, Array, str]

    # ZoneInfo.__reduce__ stays as it is: with it overridden, pandas 3 looks the zone up by name.
    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return _zone_of_changes, self.arguments


def _zone_of_changes(changes: Array, offsets: Array, name: str) -> ZoneInfo:
    """The zone that has ``offsets[k + 1]`` from the Unix time ``changes[k]`` on.

    pandas accepts no tzinfo class of one's own, so this writes a TZif file (RFC 8536, version 2)
    for `zoneinfo`. The `name` is its first offset, as in "+01:00": Arrow stores a date
    as its instant and the name of its zone, and can read back only names that it knows.
    """
    kinds, distinct = pd.factorize(offsets.astype(int))
    header = struct.Struct(">5s15x6l")  # the last three numbers count changes, offsets and letters
    parts: list[Any] = [
        header.pack(b"TZif2", 0, 0, 0, 0, 0, 0),  # an empty block for readers of version 1
        header.pack(b"TZif2", 0, 0, 0, changes.size, distinct.size, 1),
        changes.astype(">i8"),
        kinds[1:].astype("u1"),
        *(struct.pack(">l2x", offset) for offset in distinct),
        b"\0\n\n",  # no abbreviation, and no rule for later years
    ]
    zone: Any = _WrittenZone.from_file(io.BytesIO(b"".join(parts)), key=name)
    zone.arguments = changes, offsets, name
    return zone
