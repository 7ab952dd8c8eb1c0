"""The user's x and period, turned into positions on the circle."""

from __future__ import annotations

import datetime
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from trigreg.smoothing.inputs import arrays, whole_period
from trigreg_core import Array

EVEN_ENOUGH = 0.02  # of a step: allows for x that was rounded when it was printed


class Ruler(NamedTuple):
    """A plot's axis over one period, which begins `first_turn` periods after the first sample."""

    start: float
    length: float
    label: str
    first_turn: float = 0.0
    ticks: dict[float, str] | None = None  # None leaves them to the plot


@dataclass(frozen=True)
class Axis:
    """One period starts at `origin` and has `length`, in x's units or, for dates, in days."""

    origin: Any
    length: float
    dated: bool = False

    def turns(self, x: Any) -> Array:
        if self.dated:
            from trigreg.smoothing.inputs import dates

            return dates.days_since(self.origin, x) / self.length
        return (arrays.numbers("x", x) - self.origin) / self.length

    def at(self, turns: Array) -> Any:
        """The inverse of `turns`."""
        if self.dated:
            import pandas as pd

            return self.origin + pd.to_timedelta(turns * self.length, unit="D").round("us")
        return self.origin + turns * self.length

    def length_at(self, turns: Array) -> Array | float:
        """The length of the period that holds each turn, for derivatives."""
        return self.length

    def ruler(self, name: str) -> Ruler:
        """The axis for a plot of one period, where x has that name."""
        if not self.dated:
            return Ruler(self.origin, self.length, name)
        unit, per_day = ("days", 1) if self.length > 3 else ("hours", 24)
        since = str(self.origin).removesuffix(" 00:00:00").removeprefix("0 days").strip()
        return Ruler(0.0, self.length * per_day, f"{name}: {unit} after {since or '00:00'}")

    def place_text(self, turn: float) -> str:
        """A place in the period, in words for a summary."""
        place = self.at(np.array([turn % 1]))[0]
        return str(place.round("min")) if self.dated else f"{place:.4g}"

    def period_text(self, factor: float = 1.0) -> str:
        """The period, or a multiple of it, in words for a summary."""
        return str(self.period * factor) if self.dated else f"{self.period * factor:.10g}"

    @property
    def period(self) -> Any:
        if self.dated:
            import pandas as pd

            return pd.Timedelta(microseconds=round(self.length * 86400e6))
        return self.length


def is_duration(period: Any) -> bool:
    return isinstance(period, str | datetime.timedelta | np.timedelta64)


def locate(x: Any, period: Any, n: int) -> tuple[Axis, Array | None, float]:
    """Place n samples on the circle: `scale`, `turns` and `rounding` of a Record."""
    if x is None and period is None:
        return Axis(0.0, float(n)), None, 0.0
    x = np.arange(n) if x is None else x
    if np.shape(x) != (n,):
        raise ValueError(
            f"x must be one-dimensional with one value for each of y's {n} samples along `axis`, "
            f"got shape {np.shape(x)}. Make the lengths equal, or set `axis`."
        )
    dated = _is_dated(x)
    if dated:
        from trigreg.smoothing.inputs import dates

        x = dates.as_index(x)
        if x.isna().all():
            raise ValueError("x holds only missing values")
        origin, last = x.min(), x.max()
        offsets = dates.days_since(origin, x)
        rounding = 4e-16 * np.nanmax(offsets)
        period = None if period is None else dates.period_in_days(period)
        customary = dates.customary_span(origin, last)
    else:
        if is_duration(period):
            raise ValueError(f"x is not dates, so period must be a number in its units: {period!r}")
        single = getattr(x, "dtype", None) == np.float32
        x = arrays.numbers("x", x)
        if np.isnan(x).all():
            raise ValueError("x holds only missing values")
        origin, last = float(np.nanmin(x)), float(np.nanmax(x))
        offsets = x - origin
        rounding = (1.2e-7 if single else 4e-16) * max(abs(origin), abs(last))
        customary = whole_period.customary_span(origin, last)

    if period is None:
        period, turns = _one_even_period(offsets, rounding)
        if customary:
            whole_period.warn_of_both_ends(customary)
        rounding = 0.0
    else:
        period = arrays.positive("period", period)
        turns = offsets / period
        if rounding > 1e-3 * period:
            raise ValueError(
                f"period = {period:g} is lost in the rounding of x, whose values reach {last}. "
                "Check its units, or give x in double precision."
            )
    in_order = abs(turns[-1] * n - (n - 1)) < 1e-6 and np.ptp(turns * n - np.arange(n)) < 1e-6
    return Axis(origin, period, dated), None if in_order else turns, rounding / period


def _is_dated(x: Any) -> bool:
    kind = getattr(getattr(x, "dtype", None), "kind", None) or np.asarray(x).dtype.kind
    if kind != "O":
        return kind in "MmU"
    timely = (datetime.date, datetime.timedelta, np.datetime64, np.timedelta64, str)
    return any(isinstance(value, timely) or hasattr(value, "to_timestamp") for value in x)


def _one_even_period(offsets: Array, rounding: float) -> tuple[float, Array]:
    """The period n * step of evenly spaced values, in any order, and their exact positions."""
    ordered = np.sort(offsets[~np.isnan(offsets)])
    steps = np.diff(ordered)
    steps = steps[steps > 0]
    if steps.size == 0:
        raise ValueError("x has only one value; a curve needs samples at different x")
    steps = steps[steps > min(rounding, 1e-3 * steps.max())]
    step = ordered[-1] / steps.size
    site = np.rint(offsets / step)
    if np.nanmax(np.abs(offsets / step - site)) > EVEN_ENOUGH or np.ptp(steps) > step / 2:
        raise ValueError(
            f"x is not evenly spaced (its steps run from {steps.min():.6g} to {steps.max():.6g}), "
            "so the period cannot be inferred. Give `period`, in the units of x or, for dates, "
            "as 'day', 'year' or '12.42h'."
        )
    return step * (steps.size + 1), site / (steps.size + 1)
