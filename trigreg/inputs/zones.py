"""A time zone from the offsets that dates were written with, such as +01:00 and then +02:00.

A pandas index has one zone, so offsets that vary must be turned into one if the local clock is to
be known. Only the standard library's zones are used: pandas 2 cannot read those of dateutil 4.
"""

import datetime
import io
import itertools
import struct
from collections.abc import Iterator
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
_MIN_HOURS_BETWEEN_CHANGES = 48  # offsets that alternate faster are those of several places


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
    seconds = instants.as_unit("s").asi8
    # A change is put on the first full hour after the middle of its gap.
    changes = np.minimum(((seconds[before] + seconds[after]) // 7200 + 1) * 3600, seconds[after])
    if not changes.size or any(np.diff(changes) < 3600 * _MIN_HOURS_BETWEEN_CHANGES):
        return fixed
    telling = [*before, *after, 0, -1]
    named = itertools.islice(_iana_zones(instants[telling], offsets[telling]), 1)
    for zone in [*named, _zone_of_changes(changes, offsets[[0, *after]])]:
        # The offsets are checked as pandas computes them, which has differed between its versions.
        shifts = instants.tz_convert(zone).tz_localize(None) - instants.tz_localize(None)
        if np.array_equal(shifts.total_seconds(), offsets):
            return zone
    return fixed


def _iana_zones(instants: pd.DatetimeIndex, offsets: Array) -> Iterator[ZoneInfo]:
    """The installed zones that have these offsets at these few instants."""
    names = available_timezones()
    pairs = [*zip(instants.floor("s").to_pydatetime(), offsets, strict=True)]
    for zone in map(ZoneInfo, sorted(names, key=lambda name: (name not in _FAMILIAR_ZONES, name))):
        if all(when.astimezone(zone).utcoffset().total_seconds() == own for when, own in pairs):
            yield zone


class _WrittenZone(ZoneInfo):
    """A zone that is in no database, and so is pickled by its changes and not by its name."""

    arguments: tuple[Array, Array]

    # ZoneInfo.__reduce__ stays as it is: with it overridden, pandas 3 looks the zone up by name.
    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return _zone_of_changes, self.arguments


def _zone_of_changes(changes: Array, offsets: Array) -> ZoneInfo:
    """The zone that has ``offsets[k + 1]`` from the Unix time ``changes[k]`` on.

    pandas accepts no tzinfo class of one's own, so this writes a TZif file (RFC 8536, version 2)
    for `zoneinfo`. The zone is named after its first offset, as in "+01:00": Arrow stores a date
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
    hours, minutes = divmod(abs(distinct[0]) // 60, 60)
    name = f"{np.copysign(hours, distinct[0]):+03.0f}:{minutes:02}"
    zone: Any = _WrittenZone.from_file(io.BytesIO(b"".join(parts)), key=name)
    zone.arguments = changes, offsets
    return zone
