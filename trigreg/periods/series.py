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

TINY, ROUND_OFF = 1e-300, 1e-12  # a guard against dividing by 0; and a relative error
WEEK = 7  # days
MIN_TIMES = 8  # two periods of four samples
USELESS = 100.0  # an error bar of so many usual ones, if it also dwarfs y, marks a missing value
FILL_GAP = 20.0  # one value that recurs so many ranges away from all others is a code, as -999 is
MAX_LEVELS = 16  # groups whose level is fitted with the curve; others are only centred
MAX_DEGREE = 8  # of the trend; a random walk takes over from there
MAX_BRIDGED = 4.0  # steps: a longer interval is a gap
MIN_COVERAGE = 0.3  # of the record, outside gaps, for its periodogram to be a spectrum


@dataclass(frozen=True)
class Series:
    """The samples in order of time.

    A frequency u counts cycles per record, so its period is `span` / u in the units of x.
    """

    t: Array  # rising, from 0 to just under 1
    y: Array  # minus `level`, over `size`
    sigma: Array | None  # only if it differs between samples
    span: float  # from the first sample to one usual step after the last; in days, for dates
    scale: Scale  # whose length is 1 in those units
    rounding: float  # how far floating point may have moved a t
    level: float
    size: float
    group: Array | None = None  # 0, 1, 2, ... for the instrument, band or subject
    log_offset: float | None = None  # if set, `y` stands for log(the caller's y + log_offset)

    @property
    def n(self) -> int:
        return self.t.size

    @cached_property
    def lags(self) -> Array:
        """The time since the sample before; 0 for the first."""
        return np.diff(self.t, prepend=self.t[0])

    @cached_property
    def steps(self) -> Array:
        """The intervals between distinct times, in rising order."""
        return np.sort(lattice.intervals(self.t, self.rounding))

    @property
    def distinct(self) -> int:
        """The number of distinct times."""
        return self.steps.size + 1

    @property
    def step(self) -> float:
        """The median interval."""
        return self.steps[self.steps.size // 2]

    @cached_property
    def coverage(self) -> float:
        """The share of the record that lies outside gaps."""
        return np.minimum(self.lags, MAX_BRIDGED * self.step).sum()

    @property
    def is_dense(self) -> bool:
        """Whether the samples cover the record, as a logger's do and scattered nights do not."""
        return self.coverage > MIN_COVERAGE

    def resolves(self, u: float) -> bool:
        """Whether the samples follow a cycle of that frequency from one period to the next."""
        return self.is_dense and u < 0.5 / self.step + 1

    @cached_property
    def bins(self) -> tuple[Array, float]:
        """Each sample's nearest point on an equispaced grid, and that grid's step."""
        usual = self.steps[np.abs(self.steps / self.step - 1) < 0.2].mean()
        step = self.t[-1] / np.rint(self.t[-1] / max(usual, 0.25 / self.n))
        return np.rint(self.t / step).astype(int), step

    @cached_property
    def relative_errors(self) -> Array:
        """The error bars over the median one."""
        if self.sigma is None:
            return np.ones(self.n)
        return np.minimum(self.sigma / np.median(self.sigma), USELESS)

    @cached_property
    def levels(self) -> Array:
        """Rows for what every model holds: the mean, and the groups' departures from it."""
        if self.group is None:
            return np.ones((1, self.n))
        return np.vstack([np.ones(self.n), self.group == np.unique(self.group)[1:MAX_LEVELS, None]])

    def trend_rows(self, degree: int) -> Array:
        """The `levels`, and the first `degree` slow modes."""
        return np.vstack([self.levels, self._slow_modes[:degree]]) if degree else self.levels

    @cached_property
    def _slow_modes(self) -> Array:
        """A line, a parabola and half-range cosines, made orthogonal in that order.

        The estimator's spline modes converge more slowly on a trend that bends hard at one end, as
        growth does, and what they left of it would pass for a cycle of half the record.
        """
        cosines = np.cos(np.pi * np.outer(self.t, np.arange(1, MAX_DEGREE - 1)))
        columns = np.hstack([np.vander(self.t, 3, increasing=True), cosines])
        return np.linalg.qr(columns).Q.T[1:] * np.sqrt(self.n)

    @cached_property
    def calendar(self) -> Array:
        """The frequencies of a day, a week and a year, if x has dates."""
        days = [1, WEEK, self.scale.origin.year(self.span)] if self.scale.dated else []
        return self.span / np.array(days)

    def subset(self, keep: Array | slice) -> "Series":
        """Some of the samples, on the same time axis."""
        columns = {name: getattr(self, name) for name in ("t", "y", "sigma", "group")}
        kept: Any = {name: own[keep] for name, own in columns.items() if own is not None}
        return replace(self, **kept)

    def in_units(self, y: Array) -> Array:
        """Values on the scale of `y`, in the caller's units."""
        values = self.level + self.size * y
        return values if self.log_offset is None else np.exp(values) - self.log_offset

    def as_period(self, length: float) -> Any:
        """A length in the units of x; for dates, a timedelta."""
        length = float(f"{length:.12g}")  # or 12 might be 12.000000000000002
        if not self.scale.dated:
            return length
        import pandas as pd

        if length < 1 / 1440:  # a machine's period needs the nanoseconds
            return pd.Timedelta(round(length * 86400e9), "ns")
        return replace(self.scale, length=length).period

    def in_words(self, length: float, digits: int = 4) -> str:
        """The same as text that smooth() reads back as a period."""
        return self.scale.rounded_text(length, digits)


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
    labels = np.zeros(values.size, int) if groups is None else _read_groups(groups, values.size)
    errors = np.broadcast_to(1.0 if given.sigma is None else given.sigma[0], values.shape)
    used = ~np.isnan(values + offsets) & (labels >= 0) & ~samples.duplicates(given.y, offsets)[0]

    useless = np.zeros_like(used)
    for label in np.unique(labels[used]):
        own = used & (labels == label)
        useless[own] = _useless(values[own], errors[own])
    order = np.flatnonzero(used & ~useless)
    order = order[np.argsort(offsets[order], kind="stable")]
    values, errors, labels, offsets = (one[order] for one in (values, errors, labels, offsets))

    steps = lattice.intervals(offsets, rounding)
    _require_enough(min(order.size, steps.size + 1))
    times, step = _unrounded(offsets - offsets[0], steps, rounding)
    span, level = times[-1] + step, np.median(values)
    distances = np.abs(values - level)
    size = np.median(distances) or distances.max() or 1.0
    sigma = errors if np.ptp(errors) else None
    group = np.unique_inverse(labels).inverse_indices if np.ptp(labels) else None
    y = (values - level) / size
    series = Series(times / span, y, sigma, span, scale, rounding / span, level, size, group)
    return series, useless.sum()


def _unrounded(times: Array, steps: Array, rounding: float) -> tuple[Array, float]:
    """The times and their usual step. Equispaced ones that lost digits are put back on their grid.

    At 150 Hz and to the millisecond, the steps are 7, 6, 7, 7, 6, ... Their difference is the
    resolution, and no time lies further than half of it from the true grid.
    """
    usual = np.median(steps)
    single = steps[steps < 1.6 * usual]  # those that span no gap
    resolution = np.ptp(single)
    if 4 * rounding < resolution < 0.51 * single.min():
        slots = np.cumsum(np.rint(np.diff(times, prepend=0) / single.mean()))
        step, start = np.polyfit(slots, times, 1)
        takes_two_values = np.unique(np.round((single - usual) / resolution, 2)).size == 2
        if takes_two_values and np.abs(start + step * slots - times).max() < 0.6 * resolution:
            return step * slots, step
    return times, usual


def _read_groups(groups: Any, n: int) -> Array:
    """A number for each label, and -1 where it is missing."""
    import pandas as pd

    if np.shape(groups) != (n,):
        got = repr(groups) if np.ndim(groups) == 0 else f"shape {np.shape(groups)}"
        raise ValueError(f"`groups` must have one label for each of the {n} values, got {got}")
    # As objects, long catalogue numbers keep their digits, and byte order does not matter.
    codes, names = pd.factorize(np.where(np.ma.getmask(groups), np.nan, np.asarray(groups, object)))
    if 2 * names.size > n:
        raise ValueError(
            f"`groups` has {names.size} different labels for {n} values, so their levels would "
            "take up any cycle. A label should name an instrument, a band or a subject."
        )
    return codes


def _useless(values: Array, errors: Array) -> Array:
    """The rows of one group that have a huge error, or a code, for no value."""
    sure = errors < USELESS * np.quantile(errors, 0.1, method="lower")
    if not sure.any():
        return ~sure
    useless = ~sure & (errors > np.ptp(values[sure]))
    kept = values[~useless]
    for code in (kept.min(), kept.max()):
        rest = kept[kept != code]
        is_rare = rest.size >= max(MIN_TIMES, kept.size / 2)
        if is_rare and 0 < FILL_GAP * np.ptp(rest) < np.abs(rest - code).min():
            useless |= values == code
    return useless


def _require_enough(count: int | np.integer) -> None:
    if count < MIN_TIMES:
        raise TooFewSamples(
            f"too few points: finding a period needs values at {MIN_TIMES} or more different x, "
            f"got {count}. Add samples."
        )
