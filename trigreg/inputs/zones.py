"""A time zone from the offsets that stamps were written with, such as +11:00 and then +10:00."""

import contextlib
import datetime
import hashlib
import io
import struct

import numpy as np
import pandas as pd
from dateutil import tz

from trigreg_core import Array

_HOUR = 3600  # seconds
_LEAST_APART = 48 * _HOUR  # offsets that change sooner belong to several places, not to one clock
_MOST_OFFSETS, _MOST_SECONDS = 256, 2**31 - 1  # that the TZif format can hold: 1901 to 2038


def from_offsets(instants: Array, offsets: Array) -> datetime.tzinfo:
    """The zone in which each of these UTC instants has its offset, in seconds.

    Any other instant has the offset of the nearest. If no one clock can have shown them all,
    this is the first offset.
    """
    order = np.argsort(instants, kind="stable")
    seconds, ordered = instants[order].astype("M8[s]").astype(np.int64), offsets[order].astype(int)
    last = np.flatnonzero(np.diff(ordered))
    before, after = seconds[last], seconds[last + 1]
    changes = np.minimum(((before + after) // 2 // _HOUR + 1) * _HOUR, after)  # on the hour
    kept = np.append(ordered[0], ordered[last + 1])
    one_clock = (before < after).all() and (np.diff(changes) >= _LEAST_APART).all()
    storable = np.unique(kept).size <= _MOST_OFFSETS and (np.abs(changes) < _MOST_SECONDS).all()
    if changes.size and one_clock and storable:
        zone = _changing(changes, kept)
        with contextlib.suppress(AttributeError):  # pandas 2 cannot use the zones of dateutil 4
            pd.DatetimeIndex(instants[:1], tz="UTC").tz_convert(zone).tz_localize(None)
            return zone
    return datetime.timezone(datetime.timedelta(seconds=int(offsets[0])))


def _changing(changes: Array, offsets: Array) -> datetime.tzinfo:
    """pandas takes no zone of one's own making, so this writes a TZif file for dateutil."""
    kinds = list(dict.fromkeys(offsets.tolist()))
    times = np.append(-_MOST_SECONDS, changes)  # dateutil sees no repeated hour in its first change
    header = struct.pack(">4s16x6l", b"TZif", 0, 0, 0, times.size, len(kinds), 1)
    after = bytes(kinds.index(offset) for offset in offsets)
    types = b"".join(struct.pack(">lBB", offset, 0, 0) for offset in kinds)
    data = header + times.astype(">i4").tobytes() + after + types + b"\0"
    # pandas tells such zones apart by their names alone.
    name = f"offsets as written, {hashlib.sha256(data).hexdigest()[:12]}"
    return tz.tzfile(io.BytesIO(data), name)
