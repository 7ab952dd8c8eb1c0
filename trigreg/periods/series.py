"""The caller's y, x and sigma as one series in order of time, with the record's span as 1."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from trigreg.exceptions import TooFewSamples
from trigreg.inputs import arrays, record, samples
from trigreg.inputs.scales import Scale
from trigreg.numerics import lattice
from trigreg_core import Array

MIN_TIMES = 8  # two periods of four samples
USELESS = 100.0  # an error bar of so many usual ones, if it also dwarfs y, marks a missing value
FILL_GAP = 20.0  # one value that recurs so many ranges away from all others is a code, as -999 is
SPARSEST = 20  # places on a grid for each sample, up to which the grid is of use
MOST_LEVELS = 16  # groups whose level is fitted with the curve; others are only centred
TAIL = 0.1  # the share of the values on either side of their bulk


@dataclass(frozen=True)
class Series:
    """A frequency u counts cycles a record, so its period is `span` / u in the units of x."""

    t: Array  # rising, from 0 to just under 1
    y: Array  # less `level`, over `size`
    sigma: Array | None  # only if it differs between samples
    span: float  # from the first sample to one usual step after the last; in days, for dates
    scale: Scale  # whose length is 1 in those units
    rounding: float  # how far floating point may have moved a t
    level: float
    size: float
    logged: bool = False  # whether that is of the logarithm of the caller's y
    group: Array | None = None  # 0, 1, 2, ... for the instrument, band or subject
    upsets: Array | None = None  # steps and transients of free size, a row for each
    growth: float = 0.0  # a cycle's size is exp(growth * t), but for one factor

    @property
    def n(self) -> int:
        return self.t.size

    @cached_property
    def lags(self) -> Array:
        """The time since the sample before; 0 for the first."""
        return np.diff(self.t, prepend=self.t[0])

    @cached_property
    def steps(self) -> Array:
        """The lags between different times, in rising order."""
        return np.sort(lattice.intervals(self.t, self.rounding))

    @cached_property
    def relative_errors(self) -> Array | None:
        """The error bars over the usual one."""
        if self.sigma is None:
            return None
        return np.minimum(self.sigma / np.median(self.sigma), USELESS)

    @property
    def usual_step(self) -> float:
        return float(self.steps[self.steps.size // 2])

    @cached_property
    def grid(self) -> lattice.Lattice | None:
        """The even grid that the times keep to exactly, if they do."""
        if SPARSEST * self.n * self.usual_step < 1:
            return None
        slots = np.rint(np.ptp(self.t) / self.usual_step)
        grid = lattice.place(self.t, np.ptp(self.t) / slots, self.rounding)
        return grid if grid.exact else None

    @cached_property
    def gain(self) -> Array | None:
        """A cycle's size at each sample, if it changes."""
        return np.exp(self.growth * self.t - max(self.growth, 0)) if self.growth else None

    @cached_property
    def given(self) -> Array:
        """What every model holds, at any size: the mean, the groups' levels and the upsets."""
        rows = [np.ones((1, self.n))]
        if self.group is not None:
            rows.append(self.group == np.unique(self.group)[1:MOST_LEVELS, None])
        return np.vstack(rows if self.upsets is None else [*rows, self.upsets])

    @property
    def calendar(self) -> Array:
        """The frequencies of a day, a week and a year, if x has dates."""
        if not self.scale.dated:
            return np.zeros(0)
        return self.span / np.array([1.0, 7.0, self.scale.origin.year(self.span)])

    def subset(self, keep: Array | slice) -> "Series":
        columns = {name: getattr(self, name) for name in ("t", "y", "sigma", "group", "upsets")}
        kept: Any = {name: own[..., keep] for name, own in columns.items() if own is not None}
        return replace(self, **kept)

    def with_y(self, y: Array) -> "Series":
        """Other values at the same times, which keep what has been worked out about them."""
        other = replace(self, y=y)
        vars(other).update(vars(self) | vars(other))
        return other

    def binned(self, count: int) -> "Series":
        """The means of so many equal stretches, which show the slow part of a long record."""
        if self.n < 2 * count:
            return self
        place = np.unique((self.t * count).astype(int), return_inverse=True)[1]
        weights = np.ones(self.n) if self.sigma is None else self.sigma**-2.0
        total = np.bincount(place, weights)
        if total.size < MIN_TIMES:
            return self
        t, y, *given = (
            np.bincount(place, weights * row) / total for row in (self.t, self.y, *self.given[1:])
        )
        rows = np.reshape(given, (-1, t.size))
        rows = rows[rows.std(axis=1) > 0.1 * self.given[1:].std(axis=1)]  # the rest average out
        return replace(self, t=t, y=y, sigma=total**-0.5, group=None, upsets=rows)

    def tamed(self, room: float) -> "Series":
        """With far values pulled in, to `room` times the width of the bulk beyond its edges."""
        low, high = np.quantile(self.y, [TAIL, 1 - TAIL])
        if low == high:  # rare events on a flat line
            return self
        reach = room * (high - low)
        return self.with_y(np.clip(self.y, low - reach, high + reach))

    def in_units(self, y: Array) -> Array:
        values = self.level + self.size * y
        return np.exp(values) if self.logged else values

    def logarithm(self) -> "Series":
        """For positive values: it has the same period, and a growing cycle becomes steady."""
        values = self.in_units(self.y)
        sigma = None if self.sigma is None else self.sigma / values
        level = float(np.median(np.log(values)))
        return replace(
            self, y=np.log(values) - level, sigma=sigma, level=level, size=1, logged=True
        )

    def as_period(self, length: float) -> Any:
        """A length in the units of x; for dates, a timedelta."""
        if not self.scale.dated:
            return float(length)
        import pandas as pd

        if length < 1 / 1440:  # a machine's period needs the nanoseconds
            return pd.Timedelta(round(length * 86400e9), "ns")
        return replace(self.scale, length=float(length)).period

    def in_words(self, length: float, digits: int = 4) -> str:
        """The same as text that smooth() reads back as a period."""
        count, _, unit = self.scale.period_text(length).partition(" ")
        return f"{float(f'{float(count):.{digits}g}'):.10g} {unit}".strip()


def read_series(y: Any, x: Any, sigma: Any, groups: Any = None) -> tuple[Series, int]:
    """The series, and the number of rows that have a code or a huge error for no value."""
    values = arrays.as_floats("y", y)
    if values.ndim != 1:
        raise ValueError(
            f"a period is found for one series at a time, but y has shape {values.shape}. Give "
            "one row or column of it, or their mean."
        )
    _require_enough(np.count_nonzero(~np.isnan(values)))
    given = samples.read_samples(y, x, sigma, 0, ["day"], finite_sigma=False)
    x = np.arange(values.size) if given.x is None else given.x
    scale, offsets, rounding = record.unit_times(x)
    used = ~np.isnan(values) & ~np.isnan(offsets)
    labels = np.zeros(values.size, int) if groups is None else _read_groups(groups, values.size)
    used &= (labels >= 0) & ~samples.duplicates(values[None], offsets)[0]
    _require_enough(np.count_nonzero(used))

    errors, useless = None, np.zeros_like(used)
    if given.sigma is not None:
        errors = np.broadcast_to(given.sigma[0], values.shape)
        _require_enough(np.count_nonzero(used & np.isfinite(errors)))
    rows = np.flatnonzero(used)[np.argsort(labels[used], kind="stable")]
    for own in np.split(rows, np.flatnonzero(np.diff(labels[rows])) + 1):
        useless[own] = _useless(values[own], None if errors is None else errors[own])
    order = np.flatnonzero(used & ~useless)
    order = order[np.argsort(offsets[order], kind="stable")]
    times = offsets[order] - offsets[order[0]]
    steps = lattice.intervals(times, rounding)
    _require_enough(steps.size + 1)
    span = float(times[-1] + np.median(steps))
    errors = errors[order] if errors is not None and np.ptp(errors[order]) > 0 else None
    level = float(np.median(values[order]))
    departures = values[order] - level
    size = float(np.median(np.abs(departures)) or np.abs(departures).max() or 1.0)
    t = times / span
    series = Series(t, departures / size, errors, span, scale, rounding / span, level, size)
    if np.ptp(labels[order]):
        series = replace(series, group=np.unique(labels[order], return_inverse=True)[1])
    return series, int(useless.sum())


def _read_groups(groups: Any, n: int) -> Array:
    """A number for each label, and -1 where it is missing."""
    import pandas as pd

    if np.shape(groups) != (n,):
        got = repr(groups) if np.ndim(groups) == 0 else f"shape {np.shape(groups)}"
        raise ValueError(f"`groups` must have one label for each of the {n} values, got {got}")
    codes, names = pd.factorize(np.asarray(groups, dtype=None if hasattr(groups, "dtype") else "O"))
    if np.ma.isMaskedArray(groups):
        codes[np.ma.getmaskarray(groups)] = -1
    if 2 * names.size > n:
        raise ValueError(
            f"`groups` has {names.size} different labels for {n} values, so their levels would "
            "take up any cycle. A label should name an instrument, a band or a subject."
        )
    return codes


def _useless(values: Array, errors: Array | None) -> Array:
    """The rows of one group that have a huge error, or a code, for no value."""
    huge = np.zeros(values.size, bool)
    if errors is not None:
        sure = errors < USELESS * np.quantile(errors, TAIL, method="lower")
        if not sure.any():
            return ~huge
        huge = ~sure & (errors > np.ptp(values[sure]))
    return huge | _fill_values(values, ~huge)


def _fill_values(values: Array, used: Array) -> Array:
    found = np.zeros_like(used)
    for extreme in (values[used].min(), values[used].max()):
        same = used & (values == extreme)
        rest = values[used & ~same]
        varied = rest.size >= max(MIN_TIMES, same.sum()) and np.ptp(rest) > 0
        if varied and np.abs(rest - extreme).min() > FILL_GAP * np.ptp(rest):
            found |= same
    return found


def _require_enough(count: int | np.integer) -> None:
    if count < MIN_TIMES:
        raise TooFewSamples(
            f"too few points: finding a period needs values at {MIN_TIMES} or more different x, "
            f"got {count}. Add samples."
        )
