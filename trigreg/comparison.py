"""`trigreg.compare`: whether two groups have the same cycle, and how they differ."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import stdtr

from trigreg.numerics import circle
from trigreg.numerics.threads import one_thread
from trigreg.smoothing import breakdown, cosinor, summary
from trigreg.smoothing.curves import Curves, checked_level
from trigreg.smoothing.regression import TINY, t_quantile, welch
from trigreg_core import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from trigreg.plots import Panel

COLUMNS = ["estimate", "lower", "upper", "p_value"]
PARAMETERS = ["mean", "amplitude", "acrophase"]
MAX_REACH = [[np.inf], [np.inf], [0.5]]  # of their intervals: an acrophase's is half the period
DRAWN_POINTS = 401


def compare(first: Curves, second: Curves, level: float = 0.95) -> Difference:
    """Compare the cycles of two independent groups.

    The tests allow for differences between subjects, if the fits were given `subjects`, and
    otherwise for autocorrelated noise and for differences between periods.

    Parameters
    ----------
    first, second : Fit, or one of its `cycles`
        They must have the same period, and x in the same units, but need not have the same x.
        If they hold several series, those are compared in pairs.
    level : float, default 0.95
        That of the intervals in the table.

    Returns
    -------
    Difference
        The first minus the second.

    Raises
    ------
    ValueError
        If the periods differ, or the numbers of series.

    Examples
    --------
    >>> import trigreg
    >>> hour, rng = np.arange(72), np.random.default_rng(0)
    >>> late, early = (np.cos(2 * np.pi * (hour - peak) / 24) for peak in (1, 22))
    >>> fits = [trigreg.smooth(rng.normal(y, 0.1), hour, period=24) for y in (late, early)]
    >>> difference = compare(*fits)
    >>> difference.p_value < 0.001, round(difference.table.estimate["acrophase"])
    (True, 3)
    """
    for fit in (first, second):
        if not isinstance(fit, Curves):
            raise ValueError(
                f"compare takes two results of trigreg.smooth, got {type(fit).__name__}"
            )
    if first._outer != second._outer:
        raise ValueError(
            f"the fits must hold the same number of series, got shapes {first._outer} and "
            f"{second._outer}"
        )
    rows = np.arange(first._batch.total)
    return Difference([first, second], [rows, rows], checked_level(level))


class Difference:
    """One group's cycle minus another's. `trigreg.compare` makes it.

    Attributes
    ----------
    p_value : float
        Of "the two cycles have the same amplitude, timing and shape". A difference in the mean
        alone does not count, and has its own p-value in the table.
    table : DataFrame
        The rows are mean, amplitude and acrophase; the last two are those of the first harmonic.
        The columns are estimate, lower, upper and p_value. The acrophase is in the units of x, or
        in days for dates. It is taken the shorter way round, and is positive if the first group
        peaks later. It is NaN if a group has no rhythm.
    rhythmic : pair of bool
        Whether each group's first harmonic is significant, at 5 %.

    Notes
    -----
    For several series, `p_value` and `rhythmic` are arrays, and the table's index has an outer
    level that numbers the series.

    Examples
    --------
    >>> import trigreg
    >>> hour, rng = np.arange(48), np.random.default_rng(0)
    >>> wave = trigreg.smooth(rng.normal(np.cos(2 * np.pi * hour / 24), 0.1), hour, period=24)
    >>> compare(wave, trigreg.smooth(rng.normal(0, 0.1, 48), hour, period=24)).rhythmic
    (True, False)
    """

    @one_thread
    def __init__(self, fits: list[Curves], rows: list[Array], level: float = 0.95) -> None:
        """`rows` picks the series of each fit that make the pairs."""
        self._fits, self._rows, self._level = fits, rows, level
        first, second = fits
        self._first = first  # whose layout and axis the results have
        if first._shorter or second._shorter:
            raise ValueError(
                "compare one period at a time; of a fit with several, one of its cycles"
            )
        samples, other = (fit._samples.only(own) for fit, own in zip(fits, rows, strict=True))
        period, other_period = (
            f"{one.period_text()} {one.unit or ''}".strip() for one in (first._scale, second._scale)
        )
        if period != other_period:
            raise ValueError(
                f"the fits have different periods, {period} and {other_period}, so their cycles "
                "cannot be compared. Fit both with the same `period`."
            )
        # Each fit counts time from its own first sample.
        other = replace(
            other, time=other.time - second._scale.to_time(first._scale.to_x(np.zeros(1)))
        )

        count = len(samples.y)
        self._p_values, self._rhythmic = np.full(count, np.nan), np.zeros((2, count), bool)
        self._numbers = np.full((len(COLUMNS), len(PARAMETERS), count), np.nan)
        for own, groups in cosinor.regressions(samples, other):
            self._p_values[own] = cosinor.p_value(groups)
            first_harmonics = [cosinor.harmonic_p_values([one])[:, 0] for one in groups]
            self._rhythmic[:, own] = np.less(first_harmonics, summary.NO_CYCLE)
            self._numbers[..., own] = _welch_tests(groups, level)
        self._numbers[:3, 2] *= first._scale.length
        self._numbers[:, 2, ~self._rhythmic.all(axis=0)] = np.nan

    @property
    def p_value(self) -> Any:
        return self._first._each(self._p_values)

    @property
    def rhythmic(self) -> tuple[Any, ...]:
        return tuple(map(self._first._each, self._rhythmic))

    @property
    def table(self) -> pd.DataFrame:
        index = pd.MultiIndex.from_product([range(self._p_values.size), PARAMETERS])
        table = pd.DataFrame(np.concatenate(self._numbers.T), index, COLUMNS)
        return table if self._first._outer else table.droplevel(0)

    def __call__(self, x: Any) -> Array:
        """Evaluate the first curve minus the second.

        Parameters
        ----------
        x : array_like
            Numbers or dates, like the x that was fitted.

        Returns
        -------
        ndarray
        """
        value, _, _ = self._difference(x, 0.95)
        return value

    def band(self, x: Any, level: float = 0.95) -> tuple[Array, Array]:
        """Pointwise limits for the difference.

        Parameters
        ----------
        x : array_like
        level : float, default 0.95

        Returns
        -------
        lower, upper : ndarray

        Examples
        --------
        >>> import trigreg
        >>> rng, wave = np.random.default_rng(0), np.sin(np.arange(400) * np.pi / 200)
        >>> fits = [trigreg.smooth(rng.normal(size * wave, 0.2)) for size in (3, 1)]
        >>> np.round(compare(*fits).band(100))
        array([2., 2.])
        """
        _, lower, upper = self._difference(x, level)
        return lower, upper

    def plot(self, ax: Axes | None = None, series: int = 0) -> Axes:
        """Draw the two curves, and beside them their difference, each with its 95 % band.

        Parameters
        ----------
        ax : Axes, optional
            With it, only the difference is drawn, there.
        series : int, default 0
            The pair to draw, if there are several.

        Returns
        -------
        Axes
            Those of the difference.

        Examples
        --------
        >>> import trigreg
        >>> ax = compare(trigreg.smooth([0, 1, 0, -1]), trigreg.smooth([1, 0, -1, 0])).plot()
        """
        from trigreg.plots import groups

        return groups.draw(self._panels(series), ax)

    def _panels(
        self, series: int, names: Any = ("first", "second"), x: str = "x", y: str = "y"
    ) -> list[Panel]:
        from trigreg.plots import groups

        scale, phase = self._first._scale, np.linspace(0, 1, DRAWN_POINTS)
        axis = scale.phase_axis(x)
        curves = self._curves(scale.at_phase(axis.start_time + phase), 0.95)[:, :, series]
        p_value = _p_text(self._p_values[series])
        return groups.difference_panels(axis, phase, curves, names, y, p_value)

    def _difference(self, x: Any, level: float) -> list[Array]:
        """Its value and limits, in the layout of y."""
        _, _, difference = self._curves(x, level)
        return [self._first._shaped(one, np.shape(x)) for one in difference]

    @one_thread
    def _curves(self, x: Any, level: float) -> Array:
        """The value and limits of the first, the second and their difference: (3, 3, pairs, n).

        The bands add in quadrature, once they have Welch's quantile in place of their own.
        """
        values, reaches, dof = [], [], []
        for fit, rows in zip(self._fits, self._rows, strict=True):
            times, _ = fit._times(x)
            values.append(fit._reported(fit._at(times), *times.periods)[rows])
            reaches.append(fit._reaches(times, level)[rows].max(axis=1))
            dof.append(fit._of_cycle(lambda cycle: cycle.residual_dof)[rows, None])
        error, joint = welch((reaches / t_quantile(dof, level)) ** 2 + TINY, np.array(dof))
        value = np.array([*values, np.subtract(*values)])
        reach = [*reaches, error * t_quantile(joint, level)]
        return np.stack([value, value - reach, value + reach], axis=1)

    def __repr__(self) -> str:
        if self._p_values.size > 1:
            return f"<the differences of {self._p_values.size} pairs of series>"
        return self._describe(("the first group", "the second group"))

    def _describe(self, names: Any) -> str:
        """The summary of a single pair."""
        unit, per_day = breakdown.short_unit(self._first._scale)
        table = self.table.assign(unit=["", "", unit])
        table.iloc[2, :3] *= per_day
        lines = {"same cycle": _p_text(self._p_values.item())}
        for name, estimate, lower, upper, p, unit in table.itertuples():
            value = f"{estimate:+.3g} {unit}".strip()
            limits = f"{100 * self._level:g} %: {lower:+.3g} to {upper:+.3g}"
            lines[name] = f"{value} ({limits}), {_p_text(p)}"
        if note := no_acrophase(names, self._rhythmic):
            lines["acrophase"] = note
        return summary.as_text(lines)


def _p_text(p: float) -> str:
    return f"p-value {summary.of_p_value(p, '')}"


def no_acrophase(names: Any, rhythmic: Any) -> str:
    """Why two groups' acrophases cannot be compared, or "" if they can."""
    flat = [name for name, has_rhythm in zip(names, rhythmic, strict=True) if not has_rhythm]
    return f"no significant rhythm in {' or in '.join(flat)}, so no acrophase." if flat else ""


def _welch_tests(groups: list[Any], level: float) -> Array:
    """`COLUMNS` by `PARAMETERS` by series, for the first group minus the second."""
    estimates, variances, dof = np.stack([*map(cosinor.parameters, groups)], axis=1)
    estimate = np.subtract(*estimates)
    estimate[2] = circle.nearest(estimate[2], 1)
    error, dof = welch(variances, dof)
    reach = np.minimum(t_quantile(dof, level) * error, MAX_REACH)
    p = 2 * stdtr(dof, -np.abs(estimate) / error)
    return np.array([estimate, estimate - reach, estimate + reach, p])
