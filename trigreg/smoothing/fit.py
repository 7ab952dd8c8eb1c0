"""The result of trigreg.smooth."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from trigreg.model.curve import Curve
from trigreg.numerics import circle
from trigreg.numerics.threads import one_thread
from trigreg.smoothing import changes, prediction, second_period, summary, views
from trigreg.smoothing.curves import Curves, Extreme, FittedCycle, Result, checked_level
from trigreg.smoothing.estimate import Estimate
from trigreg_core import Array

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

__all__ = ["Extreme", "Fit", "LevelShift"]


class LevelShift(NamedTuple):
    """A step in the level, which happened once.

    Attributes
    ----------
    x
        When, halfway between two samples.
    size : float
        How far the level rose.

    Examples
    --------
    >>> import numpy as np, trigreg
    >>> day = np.arange(140)
    >>> noise = np.random.default_rng(0).normal(0, 0.1, 140)
    >>> y = np.sin(2 * np.pi * day / 7) + 9 * (day >= 60) + noise
    >>> (shift,) = trigreg.smooth(y, day, period=7).level_shifts
    >>> print(f"{shift.size:+.0f} at {shift.x:.1f}")
    +9 at 59.5
    """

    x: Any
    size: float


class Fit(Curves):
    """A fitted periodic curve, or one for each series. `trigreg.smooth` makes it.

    The curve is all that repeats: the mean, the cycles and their interaction. With a trend, it
    sits at the mean level of the record.

    For several series, whatever is one number for a series is an array, shaped like y without
    `axis`. For several periods, `period`, `lam`, `s` and `filter` are tuples in the order given,
    and only the `cycles` have a peak, a trough, an amplitude, jumps and a grid.

    Attributes
    ----------
    values : ndarray
        The curve at the input x, shaped like y, with any missing values filled in.
    outliers : ndarray of bool
        True where robust=True left a sample out, shaped like y.
    sigma, rho : float
        The noise level of one sample, and the correlation of neighbours (0 for white noise).
    dof, n_used, n_series : number
        The curve's effective degrees of freedom, the samples that it rests on, and the series.
    period, method
        As given or inferred. For dates, a period is a timedelta.
    notes : tuple
        For each series, in flat order, the warnings that concern it.

    Examples
    --------
    >>> import trigreg
    >>> fit = trigreg.smooth([5, 6, 5, 4], [0, 6, 12, 18], lam=0)
    >>> fit.period, round(fit.mean), round(fit.amplitude)
    (24.0, 5, 1)
    """

    def __init__(
        self, result: Result, given: list[int], notes: tuple[tuple[str, ...], ...], found: str = ""
    ) -> None:
        """`given` numbers the periods in the caller's order; `found` names a search's others."""
        super().__init__(result, sorted(given), result.floor)
        batch, self._given, self._found = result.batch, given, found
        self.method, self.notes, self.n_series = result.settings.rule.method, notes, batch.total
        self._scales = [record.scale for record in result.records]
        self.period = self._per_cycle(lambda k: self._scales[k].period)
        self.values = self()
        self.outliers = self._shaped(self._outlying(result.settings.robust), (batch.sampling.n,))
        self.sigma = self._of_series(lambda one: one.sigma)
        self.rho = self._of_series(lambda one: one.rho)
        self.dof = self._of_series(lambda one: one.dof)
        self.n_used = self._of_series(lambda one: one.cycles[0].n.astype(int), fill=0)

    @cached_property
    def lam(self) -> Any:
        """The paper's lambda. For the automatic method, that of the paper's nearest curve."""
        return self._of_cycles(lambda cycle: cycle.paper_filter[0])

    @cached_property
    def s(self) -> Any:
        """The paper's s, in the same way."""
        return self._of_cycles(lambda cycle: cycle.paper_filter[1])

    @cached_property
    def cycles(self) -> tuple[FittedCycle, ...]:
        """One for each period, in the order given. A shared frequency belongs to the shorter."""
        return tuple(FittedCycle(self._result, period) for period in self._given)

    @property
    def mean(self) -> Any:
        """The curve's mean. With several periods, a floor does not raise it."""
        return self._each(self._means)

    @property
    def filter(self) -> Any:
        """The filter factors 1 / (1 + lam beta^2) at frequency 0, 1, 2, ..., along `axis`."""

        def of(period: int) -> Array:
            kept = self._batch.gather(lambda one: one.cycles[period].filter, 1, fill=0.0)
            kept[list(self._batch.failures)] = np.nan
            return self._shaped(kept, kept.shape[1:])

        return self._per_cycle(of)

    @property
    def level_shifts(self) -> Any:
        """A tuple with each `LevelShift`, which `trend` includes; for several series, an array."""

        def of(estimate: Estimate) -> Iterable[LevelShift]:
            times, sizes = estimate.level_shifts()
            return map(LevelShift, self._scale.to_x(times), sizes.tolist()) if sizes.size else ()

        return self._tuples(of)

    def trend(self, x: Any = None) -> Array:
        """The level's departure from its mean over the record, with any level shifts.

        Parameters
        ----------
        x : array_like, optional
            By default, the x that was fitted.

        Returns
        -------
        ndarray
            Zeros where no trend was found.

        Examples
        --------
        >>> import numpy as np, trigreg
        >>> day = np.arange(71)
        >>> trigreg.smooth(np.sin(2 * np.pi * day / 7) + day, day, period=7).trend([0, 70]).round()
        array([-35.,  35.])
        """
        return self._part("trend", x)

    def change(self, x: Any = None) -> Array:
        """How each period departs from the mean cycle, in size, timing and shape.

        Parameters
        ----------
        x : array_like, optional
            By default, the x that was fitted.

        Returns
        -------
        ndarray
            Zeros where the periods do not differ.

        Examples
        --------
        >>> import numpy as np, trigreg
        >>> t = np.arange(121) / 12
        >>> y = np.random.default_rng(0).normal(t * np.cos(2 * np.pi * t), 0.01)
        >>> fit = trigreg.smooth(y, t, period=1)
        >>> round(fit.amplitude), fit.change([1, 9]).round()
        (5, array([-4.,  4.]))
        """
        return self._part("change", x)

    def interaction(self, x: Any = None) -> Array:
        """What several cycles make together, beyond their sum. The curve includes it.

        Parameters
        ----------
        x : array_like, optional
            By default, the x that was fitted.

        Returns
        -------
        ndarray
            Zeros where the cycles only add up.

        Examples
        --------
        >>> import numpy as np, trigreg
        >>> t = np.arange(1000)
        >>> y = (2 + np.cos(2 * np.pi * t / 100.5)) * np.cos(2 * np.pi * t / 7)
        >>> round(trigreg.smooth(y, t, period=(7, 100.5)).interaction(0))
        1
        """
        return self._part("interaction", x)

    @one_thread
    def predict(self, x: Any = None, level: float = 0.95) -> tuple[Array, Array, Array]:
        """Curve plus change plus trend, with limits for a new sample.

        Beyond the record, trend and change go straight on and the limits widen. That is not a
        forecast.

        Parameters
        ----------
        x : array_like, optional
            By default, the x that was fitted.
        level : float, default 0.95
            The share of new samples that should lie between the limits.

        Returns
        -------
        value, lower, upper : ndarray

        Examples
        --------
        >>> import numpy as np, trigreg
        >>> day = np.arange(700)
        >>> y = np.sin(2 * np.pi * day / 7) + day / 10 + np.random.default_rng(0).normal(0, 1, 700)
        >>> np.round(trigreg.smooth(y, day, period=7).predict(350))
        array([35., 33., 37.])
        """
        (times, shape), level = self._times(x), checked_level(level)
        value, own = self._gather(lambda one: one.fitted(times), times), self._input

        def reach(one: Estimate) -> Array:
            z = self._residuals[one.rows] / np.sqrt(one.noise_variance(own) + 1e-300)
            return prediction.reach(one, times, z, level)

        value, lower, upper = self._limits(value, self._gather(reach, times, 2), times, shape)
        return value, lower, upper

    def by_subject(self, level: float = 0.95) -> pd.DataFrame:
        """Each subject's own mean, amplitude and timing, against the population's curve.

        Parameters
        ----------
        level : float, default 0.95
            That of the intervals.

        Returns
        -------
        DataFrame
            As from `by_period`, with a column `subject` in place of `start`, in sorted order.

        Examples
        --------
        >>> import numpy as np, trigreg
        >>> hour, mouse = np.tile(np.arange(24), 3), np.repeat(["a", "b", "c"], 24)
        >>> y = np.cos(2 * np.pi * (hour - np.repeat([-2, 0, 2], 24)) / 24)
        >>> fit = trigreg.smooth(y, hour, period=24, subjects=mouse)
        >>> fit.by_subject()["shift"].round().astype(int).tolist()
        [-2, 0, 2]
        """
        from trigreg.smoothing import breakdown  # pandas is slow to load

        if not self._result.subjects:
            raise ValueError("this fit has no subjects; label the samples with `subjects`")
        return self._tabulate(
            breakdown.by_subject, self._samples, level, self._result.subjects.names
        )

    def plot_by_period(self, threshold: float | None = None) -> Axes:
        """Draw each estimate of `by_period` along the record, with its 95 % interval.

        Parameters
        ----------
        threshold : float, optional
            As for `by_period`.

        Returns
        -------
        Axes
            Those of the last panel, in a new figure. Several series share the panels.

        Examples
        --------
        >>> import numpy as np, trigreg
        >>> ax = trigreg.smooth(np.sin(np.arange(48) * np.pi / 6), period=12).plot_by_period()
        """
        from trigreg.plots import groups

        return groups.draw(groups.period_panels(self.by_period(threshold), self._scale, "x", "y"))

    @one_thread
    def folded(self, series: int = 0, name: str = "x", cycle: int = 0) -> views.Folded:
        """One series, less its other parts, and a cycle over its period: the arrays for a picture.

        A lone cycle is shown at the mean level, and one of several about zero.

        Parameters
        ----------
        series, cycle : int, default 0
            The number of the series, in flat order, and that of the period, in the order given.
        name : str, default "x"
            The name of x, for the axis label.

        Returns
        -------
        Folded

        Examples
        --------
        >>> import trigreg
        >>> fit = trigreg.smooth([0, 1, 0, -1, 0, 1], [0, 6, 12, 18, 24, 30], period=24)
        >>> fit.folded().x.round()
        array([ 0.,  6., 12., 18., 24.,  6.])
        """
        if not 0 <= cycle <= self._period:
            raise ValueError(f"cycle must be from 0 to {self._period}, got {cycle}")
        return self._view(series).folded(self._given[cycle], name)

    def unfolded(self, series: int = 0, name: str = "x") -> views.Unfolded:
        """One series and its trend over the whole record: the arrays for a picture.

        Parameters
        ----------
        series, name
            As for `folded`.

        Returns
        -------
        Unfolded

        Examples
        --------
        >>> import trigreg
        >>> trigreg.smooth([0, 1, 0, -1]).unfolded().drifts
        False
        """
        return self._view(series).unfolded(name)

    @one_thread
    def evolved(self, series: int = 0, name: str = "x") -> list[changes.Evolved]:
        """The size and timing, along the record, of each cycle of one series that changes.

        Parameters
        ----------
        series, name
            As for `folded`.

        Returns
        -------
        list of Evolved
            The largest change first.

        Examples
        --------
        >>> import numpy as np, trigreg
        >>> t = np.arange(120) / 12
        >>> trigreg.smooth((5 + t) * np.cos(2 * np.pi * t), t, period=1).evolved()[0].kinds
        ('size',)
        """
        return changes.evolved(self._batch.of_series(self._row(series)), self._scales, name)

    @one_thread
    def mapped(self, series: int = 0, name: str = "x") -> list[changes.Mapped]:
        """One series' curve over a shorter period and a longer, for each two that interact.

        Parameters
        ----------
        series, name
            As for `folded`.

        Returns
        -------
        list of Mapped
            The strongest interaction first.

        Examples
        --------
        >>> import numpy as np, trigreg
        >>> t = np.arange(1000)
        >>> y = (2 + np.cos(2 * np.pi * t / 100.5)) * np.cos(2 * np.pi * t / 7)
        >>> trigreg.smooth(y, t, period=(7, 100.5)).mapped()[0][:2]
        ('7', '100.5')
        """
        return changes.mapped(
            self._batch.of_series(self._row(series)), self._scales, name, self._floor
        )

    def plot(self, ax: Axes | None = None, series: int | None = None) -> Axes:
        """Draw data, curve and 95 % band, folded into one period.

        Parameters
        ----------
        ax : Axes, optional
            Without it, a new figure has a panel for each cycle, and for any interaction, change
            and trend.
        series : int, optional
            The series to draw. By default, the first four.

        Returns
        -------
        Axes
            Those of the first cycle.

        Examples
        --------
        >>> import trigreg
        >>> ax = trigreg.smooth([0, 1, 0, -1], [0, 6, 12, 18]).plot()
        """
        from trigreg.plots.fits import draw  # the one call upwards, made only when asked for

        return draw(self, ax, series)

    def __repr__(self) -> str:
        batch, scales, settings = self._batch, self._scales, self._result.settings
        lines = summary.of_samples(self._record, np.sum(self.n_used), self.outliers.sum())
        if subjects := self._result.subjects:
            lines["subjects"] = str(len(subjects.names))
        periods = [cycle.period_text for cycle in self.cycles]
        clocks = {one.clock_text for one in scales if one.clock_text}
        lines["period"] = ", ".join([*periods, *clocks])
        if self.n_series == 1 and batch.estimates:
            lines |= self._of_one_series()
        lines |= changes.in_words(batch, scales) | summary.of_noise(batch, self.dof)
        return summary.as_text(lines | summary.of_rule(settings.rule, self.lam, self.s))

    def _of_one_series(self) -> dict[str, str]:
        """The summary's lines on the mean, on each cycle, and on any that was not asked for."""
        (estimate,), (mean,), (residual,) = self._batch.estimates, self._means, self._residuals
        shown: Any = self.cycles if self._shorter else [self]
        (size,) = max(one._amplitudes for one in shown)
        another = self._found or second_period.in_words(
            estimate, self._scale, self._input, residual
        )
        lines = {"mean": "" if np.isnan(mean) else summary.to_scale(mean, size)}
        lines["another cycle"] = another
        if not self._shorter:
            return lines | self._findings()
        for number, cycle in enumerate(self.cycles, 1):
            lines[f"cycle {number}"] = f"period {cycle.period_text}"
            # The spaces keep the lines of one cycle apart from those of the next.
            lines |= {f"  {name}{'':{number}}": text for name, text in cycle._findings().items()}
        return lines

    @property
    def _means(self) -> Array:
        """NaN for an angle that goes right round."""
        level = np.where(self._winding, np.nan, self._level)
        return self._angles.wrapped(level) if self._angles else level

    @cached_property
    def _residuals(self) -> Array:
        """y less all the terms, with NaN for the outliers that were left out."""
        times = self._input
        residuals = self._record.usable - self._gather(lambda one: one.fitted(times), times)
        if self._angles:
            ramp = self._angles.ramp(*times.periods)
            residuals = circle.nearest(residuals - ramp, self._angles.turn)
        residuals[self._outlying()] = np.nan
        return residuals

    @one_thread
    def _part(self, kind: str, x: Any) -> Array:
        times, shape = self._times(x)
        return self._shaped(self._gather(lambda one: one.part(kind, times), times), shape)

    def _per_cycle(self, get: Callable[[int], Any]) -> Any:
        return tuple(map(get, self._given)) if self._shorter else get(0)

    def _of_cycles(self, get: Callable[[Curve], Array]) -> Any:
        return self._per_cycle(lambda k: self._of_series(lambda one: get(one.cycles[k])))

    def _of_series(self, get: Callable[[Estimate], Array], fill: Any = np.nan) -> Any:
        return self._each(self._batch.gather(get, fill=fill))

    def _row(self, series: int) -> int:
        if not -self.n_series <= series < self.n_series:
            raise ValueError(f"series must be from 0 to {self.n_series - 1}, got {series}")
        return series % self.n_series

    def _view(self, series: int) -> views.View:
        row, settings = self._row(series), self._result.settings
        left_out = self._outlying(settings.robust or settings.rule.adaptive)
        return views.View(self._result, row, self._input, left_out[row])
