"""What can be asked of a fitted curve, in the caller's units and in the shape of the caller's y."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from trigreg.inputs import arrays
from trigreg.inputs.record import Record
from trigreg.model.curve import Curve
from trigreg.model.folding import Break
from trigreg.numerics import circle
from trigreg.numerics.threads import one_thread
from trigreg.smoothing import angles, cosinor, peaks, population, summary
from trigreg.smoothing.angles import Angles
from trigreg.smoothing.batch import Batch
from trigreg.smoothing.estimate import Estimate, Times
from trigreg.smoothing.settings import Settings
from trigreg_core import Array

if TYPE_CHECKING:
    import pandas as pd

FLOOR_GRID = 4096  # points on which a curve that is cut off at its floor is averaged


class Extreme(NamedTuple):
    """A peak or a trough.

    Attributes
    ----------
    x
        Where it lies, within one period of the first sample.
    value
        The curve's value there.
    x_lower, x_upper
        An interval round x, which may pass the ends of that period.

    Examples
    --------
    >>> import trigreg
    >>> peak = trigreg.smooth([0, 1, 0, -1], [0, 6, 12, 18], lam=0).peak()
    >>> round(peak.x), round(peak.value)
    (6, 1)
    """

    x: Any
    value: Any
    x_lower: Any
    x_upper: Any


class Jump(NamedTuple):
    """A discontinuity of the curve.

    Attributes
    ----------
    x
        Where it lies, halfway between two samples and within one period of the first.
    size : float
        How far the curve rises there.
    x_lower, x_upper
        95 % limits for the place. They are places of samples.

    Examples
    --------
    >>> import numpy as np, trigreg
    >>> hour = np.arange(240)
    >>> y = 5.0 * (hour % 24 >= 8) + np.random.default_rng(0).normal(0, 0.1, 240)
    >>> jump = trigreg.smooth(y, hour, period=24).jumps[0]
    >>> print(f"{jump.size:+.0f} between {jump.x_lower:.0f} and {jump.x_upper:.0f}")
    +5 between 7 and 8
    """

    x: Any
    size: float
    x_lower: Any
    x_upper: Any


class Result(NamedTuple):
    """All that a call of `smooth` has read and found. The records are in order of rising period."""

    records: list[Record]
    batch: Batch
    settings: Settings
    angles: Angles | None
    floor: float  # -inf if there is none
    subjects: population.Subjects | None = None


class Curves:
    """A periodic curve for each series of a batch: all that repeats, or one period's share of it.

    Private methods hold a row for each series, and time in periods. `_times` converts the caller's
    x on the way in, and `_shaped` and `_each` give results the layout of the caller's y.
    """

    def __init__(self, result: Result, periods: list[int], floor: float) -> None:
        self._result, self._periods, self._floor = result, periods, floor
        self._batch, self._angles = result.batch, result.angles
        *self._shorter, self._period = periods
        self._record = result.records[self._period]
        self._scale = self._record.scale
        self._before = self._record.shape[: self._record.axis]
        self._after = self._record.shape[self._record.axis + 1 :]
        self._outer = self._before + self._after
        self._winding = self._angles.winding if self._angles else np.zeros(self._batch.total)

    @cached_property
    def _input(self) -> Times:
        """The times of the x that was fitted."""
        sampling = self._batch.sampling
        return Times([one.time for one in sampling.periods], sampling.in_a_row, True)

    def __call__(self, x: Any = None) -> Array:
        """Evaluate the curve.

        Parameters
        ----------
        x : array_like, optional
            Numbers or dates, like the x that was fitted, which is the default.

        Returns
        -------
        ndarray
            Shaped like y, with the shape of x in the place of `axis`.

        Examples
        --------
        >>> import trigreg
        >>> trigreg.smooth([0, 1, 0, -1], [0, 6, 12, 18], lam=0)([2, 26]).round(2)
        array([0.5, 0.5])
        """
        return self.derivative(x, order=0)

    @one_thread
    def derivative(self, x: Any = None, order: int = 1) -> Array:
        """The curve's derivative with respect to x; for dates and durations, per day.

        A jump adds nothing to it. At a jump or a kink, it is the slope just after.

        Parameters
        ----------
        x : array_like, optional
            By default, the x that was fitted.
        order : int, default 1

        Returns
        -------
        ndarray

        Examples
        --------
        >>> import numpy as np, trigreg
        >>> x = np.arange(8) * np.pi / 4
        >>> trigreg.smooth(np.sin(x), x).derivative([0, np.pi]).round(3)
        array([ 1., -1.])
        """
        _require_integer("order", order, 0)
        times, shape = self._times(x)
        if order == 0:
            return self._shaped(self._reported(self._at(times), *times.periods), shape)
        slopes = self._gather(lambda one: self._slope(one, times, order), times)
        if self._floor > -np.inf:
            slopes[self._at(times) < self._floor] = 0
        return self._shaped(slopes, shape)

    @one_thread
    def band(self, x: Any = None, level: float = 0.95) -> tuple[Array, Array]:
        """Pointwise limits for the curve, which is the mean cycle. `predict` has those for samples.

        Parameters
        ----------
        x : array_like, optional
            By default, the x that was fitted.
        level : float, default 0.95
            On average over the period, this share of the true curve lies between the limits.

        Returns
        -------
        lower, upper : ndarray
            For angles they keep that order, and so may pass the ends of the full turn.

        Examples
        --------
        >>> import numpy as np, trigreg
        >>> y = np.sin(np.arange(400) * np.pi / 200) + np.random.default_rng(0).normal(0, 0.2, 400)
        >>> lower, upper = trigreg.smooth(y).band(100)
        >>> print(f"{(upper - lower) / 2:.1f}", lower < 1 < upper + 0.1)
        0.0 True
        """
        times, shape = self._times(x)
        _, lower, upper = self._limits(self._at(times), self._reaches(times, level), times, shape)
        return lower, upper

    def peak(self, level: float = 0.95) -> Extreme:
        """The curve's highest point.

        Parameters
        ----------
        level : float, default 0.95
            That of the interval for its place.

        Returns
        -------
        Extreme

        Examples
        --------
        >>> import trigreg
        >>> round(trigreg.smooth([0, 1, 0, -1], [0, 6, 12, 18], lam=0).peak().x)
        6
        """
        self._require_one("peak()")
        return self._extreme(*self._located(1, level))

    def trough(self, level: float = 0.95) -> Extreme:
        """The curve's lowest point.

        Parameters
        ----------
        level : float, default 0.95
            That of the interval for its place.

        Returns
        -------
        Extreme

        Examples
        --------
        >>> import trigreg
        >>> round(trigreg.smooth([0, 1, 0, -1], [0, 6, 12, 18], lam=0).trough().x)
        18
        """
        self._require_one("trough()")
        return self._extreme(*self._located(-1, level))

    @one_thread
    def acrophase(self, level: float = 0.95) -> Extreme:
        """The peak of the first harmonic, which chronobiologists report.

        Unlike `peak`, it does not hop between two humps of about the same height.

        Parameters
        ----------
        level : float, default 0.95
            That of the interval for its place. With no clear rhythm, that is the whole period.

        Returns
        -------
        Extreme
            Its `value` is the amplitude of that harmonic.

        Examples
        --------
        >>> import numpy as np, trigreg
        >>> angle = np.arange(24) * np.pi / 12
        >>> found = trigreg.smooth(2 * np.sin(angle) + np.cos(2 * angle)).acrophase()
        >>> round(found.x), round(found.value)
        (6, 2)
        """
        self._require_one("acrophase()")
        phase, amplitude, reach = cosinor.acrophase(self._samples, checked_level(level))
        return self._extreme(phase, amplitude, -reach, reach)

    def by_period(self, threshold: float | None = None, level: float = 0.95) -> pd.DataFrame:
        """Each period's own mean, amplitude and timing.

        The mean cycle is raised, scaled and shifted to fit the samples of each period.

        Parameters
        ----------
        threshold : float, optional
            A value of y. The table then says when y rises through it, and when it falls.
        level : float, default 0.95
            That of the intervals.

        Returns
        -------
        DataFrame
            A row for each period, with its `start`, its number of samples `n`, its `mean`, its
            `amplitude` (half of peak less trough) and its `shift`, which is positive if it is
            later than the mean cycle. The shift is in the units of x, or in days for dates. `rise`
            and `fall` are values of x. Each estimate has limits, as in `shift_lower` and
            `shift_upper`, and is missing if the samples are too few. Several series are
            numbered in a column `series`.

        Examples
        --------
        >>> import numpy as np, trigreg
        >>> hour = np.arange(72)
        >>> y = -np.cos(2 * np.pi * (hour - np.repeat([0, 1, -1], 24)) / 24)
        >>> trigreg.smooth(y, hour, period=24).by_period(threshold=0).rise.round().tolist()
        [6.0, 31.0, 53.0]
        """
        from trigreg.smoothing import breakdown  # pandas is slow to load

        self._require_one("by_period()")
        if threshold is not None:
            if not isinstance(threshold, Real) or not np.isfinite(threshold):
                raise ValueError(f"`threshold` must be one number, got {threshold!r}")
            threshold = float(threshold)
        samples = self._samples
        if subjects := self._result.subjects:
            y = samples.y - subjects.departures
            samples = replace(samples, y=y, subjects=0 * samples.subjects)
        return self._tabulate(breakdown.by_period, samples, level, threshold)

    @one_thread
    def _tabulate(
        self, table_of: Callable[..., Any], samples: cosinor.Samples, level: float, detail: Any
    ) -> pd.DataFrame:
        """One of the tables of `breakdown`, for every series that has a curve."""
        import pandas as pd

        from trigreg.smoothing.registration import POINTS

        if not self._batch.estimates:
            raise ValueError("none of the series could be fitted, so there is nothing to tabulate")
        tables = {}
        for row in range(self._batch.total):
            if estimate := self._batch.of_series(row):
                (curve,) = estimate.cycles[self._period].mean.on_grid(POINTS)
                trend = estimate.part("trend", self._input)[0, samples.known(row)]
                own = samples.take([row])
                tables[row] = table_of(own, curve, trend, self._scale, checked_level(level), detail)
        table = pd.concat(tables, names=["series"])
        return table.reset_index(0, drop=not self._outer).reset_index(drop=True)

    @cached_property
    def _samples(self) -> cosinor.Samples:
        """The data less any other cycles, with NaN for the outliers."""
        if self._angles:
            raise ValueError("y is an angle; for this, smooth its cosine or its sine instead")
        result, times = self._result, self._input
        others = self._gather(lambda one: one.values, times) - self._at(times)
        y = self._record.usable - others + np.nan_to_num(others).mean(axis=1, keepdims=True)
        y[self._outlying()] = np.nan
        time = times.periods[self._period]
        return population.samples(
            y,
            self._record.sigma,
            time,
            time if times.in_a_row is None else times.in_a_row,
            result.subjects.numbers if result.subjects else np.zeros(time.size, int),
            self._batch.gather(lambda one: one.has("trend"), fill=False),
            result.settings.noise == "white",
        )

    @property
    def jumps(self) -> Any:
        """A tuple with each `Jump`, in order of place; for several series, an array of them."""
        self._require_one("jumps")

        def of(estimate: Estimate) -> Iterator[Jump]:
            for place, size, *limits in self._breaks(estimate):
                x, lower, upper = self._scale.at_phase(np.add(place, [0, *limits]))
                yield Jump(x, size, lower, upper)

        return self._tuples(of)

    @property
    def amplitude(self) -> Any:
        """Half the distance from trough to peak."""
        self._require_one("amplitude")
        return self._each(self._amplitudes)

    @property
    def p_value(self) -> Any:
        """The chance of so clear a cycle if there were none of this period, or of any of these."""
        return self._each(self._p_values)

    def grid(self, points: int) -> Any:
        """Equispaced x over one period, from the smallest x that was fitted.

        Parameters
        ----------
        points : int

        Returns
        -------
        ndarray or dates

        Examples
        --------
        >>> import trigreg
        >>> trigreg.smooth([0, 1, 0, -1], [0, 6, 12, 18]).grid(3)
        array([ 0.,  8., 16.])
        """
        self._require_one(f"grid({points})")
        _require_integer("points", points, 1)
        return self._scale.at_phase(circle.phases(points))

    @cached_property
    @one_thread
    def _p_values(self) -> Array:
        batch, settings = self._batch, self._result.settings
        p = np.full(batch.total, np.nan)
        if self._angles:
            for row, y in enumerate(self._record.usable):
                if row not in batch.failures:
                    p[row] = angles.p_value(y, self._angles.turn, batch.sampling, settings)
        elif self._result.subjects:
            for rows, found in cosinor.regressions(self._samples):
                p[rows] = cosinor.p_value(found)
        else:  # Bonferroni's bound
            least = batch.gather(lambda one: np.min([*map(one.p_value, self._periods)], axis=0))
            p = np.minimum(least * len(self._periods), 1)
        return p

    def _findings(self) -> dict[str, str]:
        """The summary's lines on one cycle of a single series."""
        (estimate,), (turns,), (size,) = self._batch.estimates, self._winding, self._amplitudes
        lines = {"winding": f"{turns:+.0f} full turns a period"}
        if not turns:
            lines = {"amplitude": summary.brief(size)}
            for name, sign in [("peak", 1), ("trough", -1)] if size else []:
                lines[name] = summary.of_extreme(self._scale, size, *self._located(sign, 0.95))
            lines |= summary.of_jumps(self._scale, self._breaks(estimate))
        return lines | {"p-value": summary.of_p_value(*self._p_values)}

    def _breaks(self, estimate: Estimate) -> Iterator[Break]:
        """The jumps of the curve as it is reported: a floor may hide one, or part of it."""
        cycle = estimate.cycles[self._period]
        for one in cycle.breaks:
            foot = cycle.mean(np.add(one.place, [one.before, one.after])).min()
            height = abs(one.size) - max(self._floor - foot, 0)
            if height > 0:
                yield one._replace(size=math.copysign(height, one.size))

    def _at(self, times: Times) -> Array:
        """The curve with its level, before any floor or wrapping."""
        return self._gather(lambda one: one.curve(times), times)

    def _variance(self, estimate: Estimate, times: Times) -> Array:
        return estimate.curve_variance(times)

    def _slope(self, estimate: Estimate, times: Times, order: int) -> Array:
        """The derivative with respect to x. Each period's time runs at its speed, per unit of x."""
        pairs = zip(self._result.records, times.periods, strict=True)
        speeds: Any = [1 / record.scale.length_at(time) for record, time in pairs]
        slope = self._slope_beside_cycles(estimate, times, order, speeds)
        for k in self._periods:
            slope = slope + estimate.cycles[k].mean(times.periods[k], order) * speeds[k] ** order
        return slope

    def _slope_beside_cycles(
        self, estimate: Estimate, times: Times, order: int, speeds: Any
    ) -> Any:
        """That of the winding of an angle, or else of the cycles' interaction."""
        if self._angles and order == 1:
            return self._angles.turn * np.outer(self._winding[estimate.rows], *speeds)
        return estimate.interaction_derivative(times, order, speeds)

    def _reported(self, rows: Array, time: Any = 0.0, *_: Array) -> Array:
        """Kept above the floor, or back on the circle. Angles have only one period's time."""
        rows = np.maximum(rows, self._floor)
        return self._angles.wrapped(rows + self._angles.ramp(time)) if self._angles else rows

    def _reaches(self, times: Times, level: float) -> Array:
        """How far the band reaches below and above the curve, as a (series, 2, n) array."""
        level = checked_level(level)

        def of(estimate: Estimate) -> Array:
            cycles = [(estimate.cycles[k], times.periods[k]) for k in self._periods]
            return band_reach(cycles, self._variance(estimate, times), level).swapaxes(0, 1)

        return self._gather(of, times, 2)

    def _limits(
        self, middle: Array, reaches: Array, times: Times, shape: tuple[int, ...]
    ) -> tuple[Array, ...]:
        """The reported values with their lower and upper limits, in the layout of y."""
        (down, up), floored = reaches.swapaxes(0, 1), np.maximum(middle, self._floor)
        shown = self._reported(middle, *times.periods)
        lower = np.maximum(middle - down, self._floor) + (shown - floored)
        return tuple(self._shaped(one, shape) for one in (shown, lower, shown + up))

    @cached_property
    def _level(self) -> Array:
        """The mean over a period, of the curve as it is reported."""
        if self._shorter or self._floor == -np.inf:
            return self._of_cycle(lambda cycle: cycle.level)

        def floored(cycle: Curve) -> Array:
            values = cycle.mean.on_grid(max(cycle.mean.points, FLOOR_GRID))
            return np.maximum(values, self._floor).mean(axis=1)

        return self._of_cycle(floored)

    @cached_property
    def _tops(self) -> dict[int, Array]:
        """The phases and values of the peaks (1) and troughs (-1); NaN if an angle goes round."""

        def of(sign: int) -> Array:
            found = self._of_cycle(lambda cycle: peaks.of_each(peaks.highest, cycle, sign), 2)
            return np.where(self._winding, np.nan, found.T)

        return {1: of(1), -1: of(-1)}

    @property
    def _amplitudes(self) -> Array:
        peak, trough = (np.maximum(value, self._floor) for _, value in self._tops.values())
        return (peak - trough) / 2

    @one_thread
    def _located(self, sign: int, level: float) -> tuple[Array, ...]:
        """The extremes' phases and values, and the offsets of their intervals' two ends."""
        (phase, value), level = self._tops[sign], checked_level(level)
        reach = self._of_cycle(lambda cycle: peaks.of_each(peaks.interval, cycle, sign, level), 2)
        return phase, self._reported(value[:, None]).ravel(), *reach.T

    def _extreme(self, phase: Array, value: Array, *offsets: Array) -> Extreme:
        places = [
            self._scale.at_phase((phase + offset).reshape(self._outer)) for offset in (0, *offsets)
        ]
        if self._outer[1:]:  # dates come as a flat index
            places = [np.asarray(x).reshape(self._outer) for x in places]
        x, lower, upper = places
        return Extreme(x, self._each(value), lower, upper)

    def _outlying(self, marked: bool = True) -> Array:
        """Which samples are outliers, as a (series, n) array; none unless `marked`."""
        mask = np.zeros(self._record.y.shape, bool)
        for row, index in self._batch.outliers.items():
            mask[row, index] = marked
        return mask

    def _require_one(self, name: str) -> None:
        if self._shorter:
            raise ValueError(
                f"with several periods each cycle has its own: use fit.cycles[0].{name}"
            )

    def _of_cycle(self, get: Callable[[Curve], Array], *inner: int) -> Array:
        """What `get` gives for the cycle of the longest period, which holds the level."""
        return self._batch.gather(lambda one: get(one.cycles[self._period]), *inner)

    def _gather(self, get: Callable[[Estimate], Array], times: Times, *inner: int) -> Array:
        return self._batch.gather(get, *inner, times.periods[0].size)

    def _tuples(self, get: Callable[[Estimate], Iterable[Any]]) -> Any:
        """A tuple for each series. Those that were fitted together have none of these things."""
        found = np.empty(self._batch.total, dtype=object)
        found.fill(())
        for estimate in self._batch.estimates:
            found[estimate.rows[0]] = tuple(get(estimate))
        return self._each(found)

    def _times(self, x: Any) -> tuple[Times, tuple[int, ...]]:
        """The flat times of x, and its shape. The input x keeps its repeats and its errors."""
        own, *_ = self._input.periods
        if x is not None:
            first, *_ = times = [np.asarray(one.scale.to_time(x)) for one in self._result.records]
            if first.shape != own.shape or not np.allclose(first, own, 0, 1e-9, equal_nan=True):
                return Times([*map(np.ravel, times)]), first.shape
        return self._input, own.shape

    def _shaped(self, rows: Array, inner: tuple[int, ...]) -> Array:
        """From a row for each series to y's layout, with `inner` in the place of `axis`."""
        _, n = rows.shape
        array = np.moveaxis(rows.reshape((*self._outer, n)), -1, self._record.axis)
        return array.reshape((*self._before, *inner, *self._after))[()]

    def _each(self, values: Array) -> Any:
        return values.reshape(self._outer) if self._outer else values.item()


class FittedCycle(Curves):
    """One period's share of a `Fit`. It has mean zero, so its band leaves out the level's error.

    Attributes
    ----------
    period
        As it was given or inferred; for dates, a timedelta.

    Examples
    --------
    >>> import trigreg
    >>> (cycle,) = trigreg.smooth([5, 6, 5, 4], [0, 6, 12, 18], lam=0).cycles
    >>> cycle, round(cycle(6))
    (<the cycle of period 24>, 1)
    """

    def __init__(self, result: Result, period: int) -> None:
        super().__init__(result, [period], -np.inf if result.records[1:] else result.floor)
        self.period = self._scale.period

    @property
    def period_text(self) -> str:
        """The period in words, as `smooth` would read it."""
        return self._scale.period_text()

    def __repr__(self) -> str:
        return f"<the cycle of period {self.period_text}>"

    def _at(self, times: Times) -> Array:
        time = times.periods[self._period]
        return self._of_cycle(lambda cycle: cycle.mean(time), time.size)

    def _variance(self, estimate: Estimate, times: Times) -> Array:
        return estimate.cycles[self._period].variance(times.periods[self._period], False)

    def _slope_beside_cycles(
        self, estimate: Estimate, times: Times, order: int, speeds: Any
    ) -> Any:
        return 0.0

    def _reported(self, rows: Array, time: Any = 0.0, *_: Array) -> Array:
        return np.maximum(rows, self._floor) - self._level[:, None]


def band_reach(cycles: list[tuple[Curve, Array]], variance: Array, level: float) -> Array:
    """How far a band reaches below and above a sum of cycles, each at its times: (2, series, n)."""
    t = peaks.student(np.max([cycle.residual_dof for cycle, _ in cycles], axis=0), level)
    return sum((cycle.across_jumps(time) for cycle, time in cycles), t[:, None] * np.sqrt(variance))


def checked_level(level: float) -> float:
    if arrays.positive("level", level) >= 1:
        raise ValueError(f"level must lie between 0 and 1, such as 0.95, got {level}")
    return level


def _require_integer(name: str, value: Any, least: int) -> None:
    if not isinstance(value, Integral) or value < least:
        raise ValueError(f"{name} must be an integer, at least {least}, got {value!r}")
