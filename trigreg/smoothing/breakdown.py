"""The tables of `by_period` and `by_subject`, for one series, in the caller's units."""

from dataclasses import replace
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from trigreg.inputs import durations
from trigreg.inputs.scales import Scale
from trigreg.smoothing import registration
from trigreg.smoothing.cosinor import Samples
from trigreg_core import Array

LIMITS = ("", "_lower", "_upper")  # the endings of an estimate's three columns


def by_subject(
    samples: Samples, curve: Array, trend: Array, scale: Scale, level: float, names: Any
) -> pd.DataFrame:
    """A row for each subject. `curve` is a table of the mean cycle; `trend` is at the samples."""
    samples = replace(samples, y=samples.y - trend)
    columns = _parameters(samples, curve, samples.subjects, len(names), scale, level)
    return pd.DataFrame({"subject": names, **columns})


def by_period(
    samples: Samples, curve: Array, trend: Array, scale: Scale, level: float, threshold: Any
) -> pd.DataFrame:
    """A row for each period, from that of the first sample to that of the last.

    A slope within a period would pass for a shift, so the trend's straight line is taken out, and
    put back into the means. The rest of the trend stays: it may be part of a period's departure.
    """
    edges = _edges(scale, samples.clock)
    line = np.poly1d(np.polyfit(samples.clock, trend, 1))
    samples = replace(samples, y=samples.y - line(samples.clock))
    starts, groups = edges[:-1], np.searchsorted(edges, samples.clock + 1e-9) - 1
    columns = _parameters(samples, curve, groups, starts.size, scale, level, line(starts + 0.5))
    if threshold is not None:
        found = registration.crossings(samples, curve, threshold - line, edges, level)
        for name, times in zip(("rise", "fall"), found, strict=True):
            columns |= with_limits(name, map(scale.to_x, times))
    return pd.DataFrame({"start": scale.to_x(starts), **columns})


def with_limits(name: str, values: Any) -> dict[str, Any]:
    """Columns for an estimate, its lower limit and its upper limit."""
    return {name + ending: one for ending, one in zip(LIMITS, values, strict=True)}


def _parameters(
    samples: Samples,
    curve: Array,
    groups: Array,
    count: int,
    scale: Scale,
    level: float,
    offset: Array | float = 0.0,
) -> dict[str, Array]:
    found = registration.register(samples, curve, groups, count, level)
    mean, amplitude, shift = (found.interval(itemgetter(k)) for k in range(3))
    shift = np.clip(shift, shift[0] - 0.5, shift[0] + 0.5)
    return {
        "n": np.bincount(groups, minlength=count),
        **with_limits("mean", mean + offset),
        **with_limits("amplitude", np.maximum(amplitude, 0)),
        **with_limits("shift", np.where(amplitude[0] > 0, shift * scale.length, np.nan)),
    }


def _edges(scale: Any, clock: Array) -> Array:
    """Periods begin where the axis of a picture does: for dates, at midnight or on 1 January."""
    start = scale.phase_axis("").start_time
    first, last = np.floor(clock[[0, -1]] - start + 1e-9)
    if scale.dated and scale.origin.has_calendar and abs(scale.length - durations.YEAR) < 0.1:
        # A mean year slips against the calendar by up to a day.
        first, last = (scale.origin.month(day) // 12 for day in scale.time_to_days(clock[[0, -1]]))
        return scale.days_to_time(scale.origin.month_starts(12 * np.arange(first, last + 2)))
    return start + np.arange(first, last + 2)
