"""The tables of `by_period` and `by_subject`, for one series, in the caller's units."""

from dataclasses import replace
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from trigreg.inputs import durations
from trigreg.inputs.scales import Scale
from trigreg.model.periodic import Periodic
from trigreg.smoothing.cosinor import Samples
from trigreg.smoothing.registration import TABLE_POINTS, Registered, crossings, register
from trigreg_core import Array

ROUNDING = 1e-9  # of a period, so that a sample at midnight belongs to the coming day


def by_subject(
    samples: Samples, cycle: Periodic, trend: Array, scale: Scale, level: float, names: Any
) -> pd.DataFrame:
    """A row for each subject. `cycle` is the mean cycle, and `trend` is given at the samples."""
    samples, (curve,) = replace(samples, y=samples.y - trend), cycle.on_grid(TABLE_POINTS)
    found = register(samples, curve, samples.subjects, len(names), level)
    return pd.DataFrame({"subject": names, **_columns(found, samples.subjects, scale)})


def by_period(
    samples: Samples, cycle: Periodic, trend: Array, scale: Scale, level: float, threshold: Any
) -> pd.DataFrame:
    """A row for each period, from that of the first sample to that of the last.

    A slope within a period would pass for a shift, so the trend's straight line is taken out, and
    put back into the means. The rest of the trend stays: it may be part of a period's departure.
    """
    starts, clock = _starts(scale, samples.clock), samples.clock
    line = np.poly1d(np.polyfit(clock, trend, 1))
    samples, (curve,) = replace(samples, y=samples.y - line(clock)), cycle.on_grid(TABLE_POINTS)
    groups = np.searchsorted(starts, clock + ROUNDING) - 1
    found = register(samples, curve, groups, starts.size, level)
    columns = _columns(found, groups, scale, line(starts + 0.5))
    if threshold is not None:
        rise, fall = crossings(samples, found, threshold - line, starts[0], level)
        columns |= _limits("rise", map(scale.to_x, rise)) | _limits("fall", map(scale.to_x, fall))
    return pd.DataFrame({"start": scale.to_x(starts), **columns})


def _limits(name: str, values: Any) -> dict[str, Any]:
    return dict(zip((name, f"{name}_lower", f"{name}_upper"), values, strict=True))


def _columns(found: Registered, groups: Array, scale: Scale, trend: Any = 0.0) -> dict[str, Any]:
    mean, amplitude, shift = (found.interval(itemgetter(k)) for k in range(3))
    shift = np.clip(shift, shift[0] - 0.5, shift[0] + 0.5)
    return {
        "n": np.bincount(groups, minlength=len(mean.T)),
        **_limits("mean", mean + trend),
        **_limits("amplitude", np.maximum(amplitude, 0)),
        **_limits("shift", np.where(amplitude[0] > 0, shift * scale.length, np.nan)),
    }


def _starts(scale: Any, clock: Array) -> Array:
    """Periods begin where the axis of a picture does: for dates, at midnight or on 1 January."""
    ends = clock[[0, -1]] + ROUNDING
    if scale.dated and scale.origin.has_calendar and abs(scale.length - durations.YEAR) < 0.1:
        # Years of the mean length would slip against the calendar by up to a day.
        first, last = map(scale.origin.month, scale.time_to_days(ends))
        januaries = np.arange(first - first % 12, last + 1, 12)
        return scale.days_to_time(scale.origin.month_starts(januaries))
    start = scale.phase_axis("").start_time
    first, last = np.floor(ends - start)
    return start + np.arange(first, last + 1)
