"""What can be asked of a fitted curve, in the caller's units and in the shape of the caller's y."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from trigreg.inputs import arrays
from trigreg.inputs.record import Record
from trigreg.inputs.scales import Scale
from trigreg.model.curve import Curve
from trigreg.model.folding import Break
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
    """A periodic curve for each series of a batch: the sum of some of the fitted cycles."""

    def __init__(self, result: Result, periods: list[int], with_level: bool) -> None:
        self._result, self._periods, self._with_level = result, periods, with_level
        self._batch, self._angles, self._floor = result.batch, result.angles, result.floor
        self._record = result.records[periods[-1]]
        self._whole = len(periods) == len(result.records)
        if not self._whole:
            self._floor = -np.inf
        shape, axis = self._record.shape, self._record.axis
        self._outer = shape[:axis] + shape[axis + 1 :]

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
        if not isinstance(order, int | np.integer) or order < 0:
            raise ValueError(f"order must be an integer, at least 0, got {order!r}")
        times, shape = self._times(x)
        if order == 0:
            return self._shaped(self._reported(self._at(times), times), shape)
        speeds = [
            1 / np.asarray(r.scale.length_at(t))
            for r, t in zip(self._result.records, times.periods, strict=True)
        ]

        def slope(estimate: Estimate) -> Array:
            each = (
                estimate.cycles[k].mean(times.periods[k], order) * speeds[k] ** order
                for k in self._periods
            )
            joint = estimate.interaction_derivative(times, order, speeds) if self._whole else 0
            return np.sum(list(each), axis=0) + joint

        values = self._gather(slope, times)
        if order == 1 and self._angles and self._with_level:
            values = values + self._angles.ramp(np.ones(1)) * speeds[0]
        if self._floor > -np.inf:
            values = np.where(self._at(times) < self._floor, 0, values)
        return self._shaped(values, shape)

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
        (times, shape), level = self._times(x), checked_level(level)
        return self._limits(self._at(times), times, self._reaches(times, level), shape)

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
        return self._extreme(*self._located(1, checked_level(level)))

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
        return self._extreme(*self._located(-1, checked_level(level)))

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
        return self._extreme(phase, amplitude, np.outer(reach, [-1, 1]))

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

        tables = {}
        for row in range(self._batch.total):
            if estimate := self._batch.of_series(row):
                (curve,) = estimate.cycles[self._periods[0]].mean.on_grid(POINTS)
                trend = estimate.part("trend", self._input)[0, samples.known(row)]
                own = samples.take([row])
                tables[row] = table_of(own, curve, trend, self._scale, checked_level(level), detail)
        if not self._outer:
            return tables[0]
        return pd.concat(tables, names=["series"]).reset_index(0).reset_index(drop=True)

    @cached_property
    def _samples(self) -> cosinor.Samples:
        """The data less any other cycles, with NaN for the outliers."""
        if self._angles:
            raise ValueError("y is an angle; for this, smooth its cosine or its sine instead")
        result, times = self._result, self._input
        others = self._gather(lambda one: one.values, times) - self._at(times)
        y = self._record.usable - others + np.nan_to_num(others).mean(axis=1, keepdims=True)
        y[self._outlying()] = np.nan
        time = times.periods[self._periods[0]]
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
        found = self._empty_tuples()
        for row, breaks in self._breaks.items():
            places = (self._scale.to_x(one.place + np.array([0, *one[2:]])) for one in breaks)
            found[row] = tuple(
                Jump(x[0], one.size, x[1], x[2]) for one, x in zip(breaks, places, strict=True)
            )
        return self._each(found)

    @property
    def amplitude(self) -> Any:
        """Half the distance from trough to peak."""
        self._require_one("amplitude")
        return self._each((self._tops[1][1] - self._tops[-1][1]) / 2)

    @cached_property
    @one_thread
    def p_value(self) -> Any:
        """The chance of so clear a cycle if there were none of this period, or of any of these."""
        result, gather = self._result, self._batch.gather
        if self._angles:
            test = partial(
                angles.p_value,
                turn=self._angles.turn,
                sampling=self._batch.sampling,
                settings=result.settings,
            )
            return self._each(
                gather(lambda one: np.array([test(y) for y in self._record.usable[one.rows]]))
            )
        if result.subjects:
            p = np.full(self._batch.total, np.nan)
            for rows, found in cosinor.regressions(self._samples):
                p[rows] = cosinor.p_value(found)
            return self._each(p)
        least = gather(lambda one: np.min([one.p_value(k) for k in self._periods], axis=0))
        return self._each(np.minimum(least * len(self._periods), 1))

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
        if not isinstance(points, int | np.integer) or points < 1:
            raise ValueError(f"points must be an integer, at least 1, got {points!r}")
        return self._scale.to_x(np.arange(points) / points)

    @property
    def _scale(self) -> Scale:
        return self._record.scale

    def _empty_tuples(self) -> Array:
        found = np.empty(self._batch.total, dtype=object)
        found.fill(())
        return found

    def _outlying(self, marked: bool = True) -> Array:
        """Which samples are outliers, as a (series, n) array; none unless `marked`."""
        mask = np.zeros(self._record.y.shape, bool)
        for row, index in self._batch.outliers.items():
            mask[row, index] = marked
        return mask

    def _require_one(self, name: str) -> None:
        if len(self._periods) > 1:
            raise ValueError(
                f"with several periods each cycle has its own: use fit.cycles[0].{name}"
            )

    def _of_cycle(self, get: Callable[[Curve], Array], *inner: int) -> Array:
        return self._batch.gather(lambda one: get(one.cycles[self._periods[-1]]), *inner)

    def _gather(self, get: Callable[[Estimate], Array], times: Times) -> Array:
        return self._batch.gather(get, times.periods[0].size)

    def _findings(self) -> dict[str, str]:
        """The summary's lines on one cycle of a single series."""
        lines = {"p-value": summary.of_p_value(np.ravel(self.p_value)[0])}
        if self._angles and self._turning[0]:
            return {"winding": f"{self._angles.winding[0]:+.0f} full turns a period"} | lines
        size = np.ravel(self.amplitude)[0]
        found = {"amplitude": summary.brief(size)}
        for name, sign in [("peak", 1), ("trough", -1)] * bool(size > 0):
            (phase,), (value,), (reach,) = self._located(sign, 0.95)
            found[name] = summary.of_extreme(
                self._scale, phase, reach, summary.to_scale(value, size)
            )
        return found | summary.of_jumps(self._scale, self._breaks.get(0, [])) | lines

    @cached_property
    def _breaks(self) -> dict[int, list[Break]]:
        """By series, the jumps of the curve as it is reported: a floor may hide part of one."""
        found: dict[int, list[Break]] = {}
        for estimate in self._batch.estimates:
            cycle = estimate.cycles[self._periods[-1]]
            for one in cycle.breaks:
                lower = cycle.mean(one.place + np.array([one.before, one.after])).min()
                if size := float(
                    one.size - np.sign(one.size) * np.clip(self._floor - lower, 0, abs(one.size))
                ):
                    found.setdefault(int(estimate.rows[0]), []).append(one._replace(size=size))
        return found

    def _at(self, times: Times) -> Array:
        """On the line, and with no floor."""
        if self._whole:
            return self._gather(lambda one: one.curve(times), times)
        time = times.periods[self._periods[0]]
        return self._of_cycle(lambda cycle: cycle.mean(time), time.size)

    def _reaches(self, times: Times, level: float) -> Array:
        """`_reach` for all series, as a (series, 2, n) array."""
        return self._batch.gather(
            lambda one: self._reach(one, times, level).swapaxes(0, 1), 2, times.periods[0].size
        )

    def _reach(self, estimate: Estimate, times: Times, level: float) -> Array:
        """How far the band reaches below and above the curve, as a (2, series, n) array."""
        cycles = [(estimate.cycles[k], times.periods[k]) for k in self._periods]
        variance = (
            estimate.curve_variance(times)
            if self._with_level
            else cycles[0][0].variance(cycles[0][1], False)
        )
        t = peaks.student(np.max([cycle.residual_dof for cycle, _ in cycles], axis=0), level)
        return sum(
            (cycle.across_jumps(time) for cycle, time in cycles), t[:, None] * np.sqrt(variance)
        )

    def _reported(self, rows: Array, times: Times | None = None) -> Array:
        """Kept above the floor; and less the level, or else back on the circle."""
        rows = np.maximum(rows, self._floor)
        if not self._with_level:
            return rows - self._level[:, None]
        if not self._angles:
            return rows
        return self._angles.wrapped(rows + self._angles.ramp((times or self._input).periods[0]))

    def _limits(
        self, middle: Array, times: Times, reach: Array, shape: tuple[int, ...]
    ) -> tuple[Array, Array]:
        shown = self._reported(middle, times)
        lower = shown - np.minimum(reach[:, 0], np.maximum(middle - self._floor, 0))
        return self._shaped(
            np.maximum(lower, self._floor) if self._with_level else lower, shape
        ), self._shaped(shown + reach[:, 1], shape)

    @cached_property
    def _level(self) -> Array:
        """The mean over a period, of the curve as it is reported."""
        if self._floor > -np.inf and len(self._periods) == 1:
            return self._of_cycle(
                lambda one: np.maximum(
                    one.mean.on_grid(max(one.mean.points, FLOOR_GRID)), self._floor
                ).mean(axis=1)
            )
        return self._batch.gather(
            lambda one: np.sum([one.cycles[k].level for k in self._periods], 0)
        )

    @property
    def _turning(self) -> Array:
        """Which series go right round, and so have no mean, peak or trough."""
        return self._angles.winding != 0 if self._angles else np.zeros(self._batch.total, bool)

    @cached_property
    def _tops(self) -> dict[int, tuple[Array, Array]]:
        """For each sign, the phases of the maxima of sign * curve, and the curve there."""
        tops = {}
        for sign in (1, -1):
            phase, value = np.where(
                self._turning[:, None], np.nan, self._of_cycle(partial(peaks.highest, sign=sign), 2)
            ).T
            tops[sign] = phase, np.maximum(sign * value, self._floor)
        return tops

    @one_thread
    def _located(self, sign: int, level: float) -> tuple[Array, Array, Array]:
        phase, value = self._tops[sign]
        reach = self._of_cycle(lambda cycle: peaks.interval(cycle, sign, level), 2)
        return phase, self._reported(value[:, None], Times([np.zeros(1)]))[:, 0], reach

    def _extreme(self, phase: Array, value: Array, reach: Array) -> Extreme:
        x, lower, upper = (self._scale.to_x(phase + offset) for offset in (0, *reach.T))
        if not self._outer:
            x, lower, upper = x[0], lower[0], upper[0]
        elif len(self._outer) > 1:
            x, lower, upper = (np.asarray(one).reshape(self._outer) for one in (x, lower, upper))
        return Extreme(x, self._each(value), lower, upper)

    def _times(self, x: Any) -> tuple[Times, tuple[int, ...]]:
        """The flat times of x, and its shape. The input x keeps its repeats and its errors."""
        sampling, own = self._batch.sampling, self._input
        if x is None:
            return own, (sampling.n,)
        times = [np.asarray(record.scale.to_time(x)) for record in self._result.records]
        if times[0].shape == (sampling.n,) and np.allclose(
            times[0], own.periods[0], 0, 1e-9, equal_nan=True
        ):
            return own, (sampling.n,)
        return Times([time.ravel() for time in times]), times[0].shape

    def _shaped(self, rows: Array, inner: tuple[int, ...]) -> Array:
        """From a row for each series to y's layout, with `inner` in the place of `axis`."""
        array, places, axis = (
            rows.reshape(self._outer + inner),
            np.arange(len(inner)),
            self._record.axis,
        )
        return np.moveaxis(array, tuple(len(self._outer) + places), tuple(axis + places))[()]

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
        super().__init__(result, [period], with_level=False)
        self.period = self._scale.period

    @property
    def period_text(self) -> str:
        """The period in words, as `smooth` would read it."""
        return self._scale.period_text()

    def __repr__(self) -> str:
        return f"<the cycle of period {self.period_text}>"


def checked_level(level: float) -> float:
    if arrays.positive("level", level) >= 1:
        raise ValueError(f"level must lie between 0 and 1, such as 0.95, got {level}")
    return level
