"""The tables of `by_period` and `by_subject`, for one series, in the caller's units."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from trigreg.inputs import durations
from trigreg.inputs.scales import Scale
from trigreg.numerics import circle
from trigreg.smoothing.cosinor import Samples
from trigreg.smoothing.peaks import EITHER_WAY
from trigreg.smoothing.registration import crossings, register
from trigreg_core import Array

MAX_DAYS_IN_HOURS = 3  # the parts of a shorter period are shown in hours
ROUNDING = 1e-9  # of a period, so that a sample at midnight belongs to the coming day


def by_subject(
    samples: Samples, curve: Array, trend: Array, scale: Scale, level: float, names: Any
) -> pd.DataFrame:
    """A row for each subject. `curve` is the mean cycle on a grid; `trend` is at the samples."""
    found = register(replace(samples, y=samples.y - trend), curve, samples.subjects, len(names))
    return pd.DataFrame({"subject": names, **_columns(found.draws, samples.subjects, scale, level)})


def by_period(
    samples: Samples, curve: Array, trend: Array, scale: Scale, level: float, threshold: Any
) -> pd.DataFrame:
    """A row for each period, from that of the first sample to that of the last.

    A slope within a period would pass for a shift, so the trend's straight line is taken out, and
    put back into the means. The rest of the trend stays: it may be part of a period's departure.
    """
    starts, clock = _starts(scale, samples.clock), samples.clock
    line = np.poly1d(np.polyfit(clock, trend, 1))
    samples = replace(samples, y=samples.y - line(clock))
    groups = np.digitize(clock + ROUNDING, starts[1:])
    found = register(samples, curve, groups, starts.size)
    columns = _columns(found.draws, groups, scale, level, line(starts + 0.5))
    if threshold is not None:
        rise, fall = crossings(samples, found, threshold - line, starts[0])
        columns |= _limits("rise", rise, level, scale.to_x)
        columns |= _limits("fall", fall, level, scale.to_x)
    return pd.DataFrame({"start": scale.to_x(starts), **columns})


def short_unit(scale: Scale) -> tuple[str, int]:
    """For dates, the unit in which to show a part of the period, and how many make a day."""
    if not scale.dated:
        return "", 1
    return ("hours", 24) if scale.length < MAX_DAYS_IN_HOURS else ("days", 1)


def _columns(
    draws: Array, groups: Array, scale: Scale, level: float, trend: Any = 0.0
) -> dict[str, Any]:
    mean, amplitude, shift = draws
    best = shift[:, :1]
    shift = best + circle.nearest(shift - best, 1)
    return {
        "n": np.bincount(groups, minlength=len(mean)),
        **_limits("mean", mean, level, lambda value: value + trend),
        **_limits("amplitude", amplitude, level, lambda value: np.maximum(value, 0)),
        **_limits("shift", shift, level, lambda value: value * scale.length),
    }


def _limits(name: str, draws: Array, level: float, shown: Callable[..., Any]) -> dict[str, Any]:
    """Three columns: the best fit, and the quantiles of the draws."""
    lower, upper = np.quantile(draws, 0.5 + level * EITHER_WAY, axis=1)
    return {name: shown(draws[:, 0]), f"{name}_lower": shown(lower), f"{name}_upper": shown(upper)}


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
