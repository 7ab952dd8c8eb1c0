"""The user's x and period, turned into positions on the circle."""

import datetime
from typing import Any, NamedTuple, NoReturn

import numpy as np

from trigreg.exceptions import warn
from trigreg.inputs import arrays, durations, stamps, units, whole_period
from trigreg.inputs.axis import Axis
from trigreg.numerics import lattice
from trigreg_core import Array

EVEN_ENOUGH = 0.02  # of a step: allows for x that was rounded when it was printed
DOUBLE_ROUNDING, SINGLE_ROUNDING = 4e-16, 1.2e-7  # relative
_AS_A_DURATION = "Give `period` as a duration, such as 'day' or 'year', to read them as dates."


class Placed(NamedTuple):
    """Samples on the circle of one period: the fields of these names of a Record."""

    scale: Axis
    turns: Array
    rounding: float


def locate(x: Any, periods: list[Any], y: Array) -> list[Placed]:
    """Place the samples on the circle of each period. A lone period may be None.

    y has a row for each series, and decides which clock dates with a time zone are counted by.
    """
    n = y.shape[1]
    x = np.arange(n) if x is None else x
    if np.shape(x) != (n,):
        raise ValueError(
            f"x must be one-dimensional with one value for each of y's {n} samples along `axis`, "
            f"got shape {np.shape(x)}. Make the lengths equal, or set `axis`."
        )
    placed = _of_dates(x, periods, y) if is_dated(x) else _of_numbers(x, periods)
    for scale, _, rounding in placed:
        if rounding > 1e-3:
            raise ValueError(
                f"period = {scale.period_text()} is lost in the rounding of x, which is "
                f"{rounding:.2g} periods. Check its units, or give x in double precision."
            )
    return placed


def measure(x: Any, n: int) -> tuple[Axis, Array, float]:
    """With no period yet: an axis of length 1 (a day, for dates), x along it, and its rounding."""
    arrays.refuse_dataset("x", x)
    x = np.arange(n) if x is None else x
    if np.shape(x) != (n,):
        raise ValueError(
            f"x must be one-dimensional with one value for each of y's {n} samples, got shape "
            f"{np.shape(x)}. Make the lengths equal."
        )
    if is_dated(x):
        return _of_dates(x, ["day"])[0]
    if units.unit_of(x) is None:
        values = arrays.numbers("x", x)
        if not np.isnan(values).all() and stamps.spelling(values) and stamps.carries(values):
            return _of_numbers(x, ["day"])[0]
    return _of_numbers(x, [1.0])[0]


def is_dated(x: Any) -> bool:
    """Whether x holds dates or durations, of any library."""
    if units.comes_from(x, "astropy") and hasattr(x, "jd1"):
        return True
    kind = getattr(getattr(x, "dtype", None), "kind", None)
    if kind is None and units.unit_of(x) is not None:
        return False
    if (kind or np.asarray(x).dtype.kind) != "O":
        return (kind or np.asarray(x).dtype.kind) in "MmU"
    timely = (datetime.date, datetime.time, datetime.timedelta, np.datetime64, np.timedelta64, str)
    return any(
        isinstance(value, timely) or hasattr(value, "to_timestamp") or hasattr(value, "calendar")
        for value in np.asarray(x).flat
    )


def _of_dates(x: Any, periods: list[Any], y: Array | None = None) -> list[Placed]:
    from trigreg.inputs import clocks, time_axis, timelines  # they need pandas

    timeline, days = timelines.starting_with(x)
    span = float(np.nanmax(days))
    if periods[0] is None:
        length, turns = _one_even_period(days, DOUBLE_ROUNDING * span)
        if customary := time_axis.customary_span(timeline, span):
            whole_period.warn_of_both_ends(customary)
        return [Placed(time_axis.TimeAxis(timeline, length, span=span), turns, 0.0)]
    scales = [time_axis.for_period(timeline, durations.parse(period), span) for period in periods]
    counted = [(scale, days) for scale in scales] if y is None else clocks.choose(scales, days, y)
    return [
        Placed(scale, scale.turns_after(own), DOUBLE_ROUNDING * span / scale.length)
        for scale, own in counted
    ]


def _of_numbers(x: Any, periods: list[Any]) -> list[Placed]:
    unit, single = units.unit_of(x), getattr(x, "dtype", None) == np.float32
    x = arrays.numbers("x", x)
    if np.isnan(x).all():
        raise ValueError("x holds only missing values")
    origin, last = float(np.nanmin(x)), float(np.nanmax(x))
    rounding = (SINGLE_ROUNDING if single else DOUBLE_ROUNDING) * max(abs(origin), abs(last))
    spelling = stamps.spelling(x) if unit is None else None
    timed = [period for period in periods if durations.is_duration(period)]
    if unit is None and timed:
        if not spelling:
            _refuse_duration(origin, last, timed[0])
        return _of_dates(stamps.strictly_to_dates(x, spelling), periods)

    doubt = ""
    if spelling and stamps.carries(x):
        doubt = f"x looks like time stamps ({spelling}), which do not count evenly. "
        doubt += _AS_A_DURATION
    if periods[0] is None:
        length, turns = _one_even_period(x - origin, rounding, doubt)
        if customary := whole_period.customary_span(origin, last):
            whole_period.warn_of_both_ends(customary)
        return [Placed(Axis(origin, length, unit), turns, 0.0)]
    if doubt:
        warn(doubt)
    lengths = [in_unit_of_x(period, unit) for period in periods]
    return [
        Placed(Axis(origin, length, unit), (x - origin) / length, rounding / length)
        for length in lengths
    ]


def in_unit_of_x(period: Any, unit: Any) -> float:
    if durations.is_duration(period):
        return durations.parse(period).days() / durations.days_in("x", unit)
    if units.unit_of(period) is not None:
        period = arrays.in_unit("period", period, "x", unit)
    return arrays.positive("period", period)


def _refuse_duration(first: float, last: float, period: Any) -> NoReturn:
    durations.parse(period, "period must be a number in the units of x or, for dates, have a unit")
    if count := stamps.count_like(first, last):
        raise ValueError(
            f"x is not dates, but looks like {count.name}. If it is, convert it with "
            f"pandas.to_datetime(x, unit='{count.unit}', origin='{count.origin}')."
        )
    raise ValueError(f"x is not dates, so period must be a number in its units: {period!r}")


def _one_even_period(offsets: Array, rounding: float, doubt: str = "") -> tuple[float, Array]:
    """The period n * step of evenly spaced values, in any order, and their exact positions."""
    known = offsets[~np.isnan(offsets)]
    steps = lattice.intervals(known)
    if steps.size == 0:
        raise ValueError("x has only one value; a curve needs samples at different x")
    steps = steps[steps > min(rounding, 1e-3 * steps.max())]
    step = known.max() / steps.size
    if lattice.place(known, step).misfit > EVEN_ENOUGH or np.ptp(steps) > step / 2:
        uneven = (
            f"x is not evenly spaced (its steps run from {steps.min():.6g} to {steps.max():.6g}), "
            "so the period cannot be inferred. Give `period`, in the units of x or, for dates, "
            "as 'day', 'year' or '12.42h'."
        )
        raise ValueError(doubt or uneven)
    return step * (steps.size + 1), np.rint(offsets / step) / (steps.size + 1)
