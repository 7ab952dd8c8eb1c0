"""One series as arrays for a picture: folded into a period, or over the whole record."""

from typing import NamedTuple

import numpy as np

from trigreg.numerics import circle
from trigreg.smoothing import peaks
from trigreg.smoothing.curves import Result
from trigreg.smoothing.estimate import Times
from trigreg_core import Array

COARSEST, FINEST = 500, 4000  # steps in which a curve is drawn


class _FoldedArrays(NamedTuple):
    """Samples at `x` and the curve on `grid`, along an axis that `label` describes."""

    label: str
    x: Array
    turns: Array
    y: Array
    values: Array
    outliers: Array
    grid: Array
    curve: Array
    lower: Array
    upper: Array


class Folded(_FoldedArrays):
    """Those arrays, which unpack as ten, and names for places on the axis.

    `y` is the data less the parts that `less` names. `jumps` are the places where the curve breaks.
    """

    ticks: dict[float, str] | None = None
    less: tuple[str, ...] = ()
    jumps: tuple[float, ...] = ()


class Unfolded(NamedTuple):
    """Samples at `x`, and the mean level plus the trend at each, in the order of time."""

    label: str
    x: Array
    y: Array
    level: Array
    drifts: bool
    ticks: dict[float, str] | None


class View:
    """One series of a result. Angles are shown beside their curve, which does not break."""

    def __init__(self, result: Result, row: int, times: Times) -> None:
        self.result, self.times, self.estimate = result, times, result.batch.of_series(row)
        self.y, self.rate = result.records[0].y[row], 0.0
        self.outliers = np.zeros(self.y.size, dtype=bool)
        self.outliers[result.batch.outliers.get(row, [])] = (
            result.settings.robust or result.settings.rule.adaptive
        )
        self.fitted = self.estimate.fitted(times)[0] if self.estimate else np.nan * self.y
        if angles := result.angles:
            self.rate = angles.turn * angles.winding[row]
            self.y = self.fitted + circle.nearest(
                self.y - self.rate * times.periods[0] - self.fitted, angles.turn
            )

    def folded(self, period: int, name: str) -> Folded:
        estimate, time, alone = (
            self.estimate,
            self.times.periods[period],
            len(self.times.periods) == 1,
        )
        start, length, label, first, ticks = self.result.records[period].scale.phase_axis(name)
        cycle = estimate.cycles[period] if estimate else None
        grid = np.linspace(
            0, 1, int(np.clip(cycle.mean.points if cycle else 0, COARSEST, FINEST)) + 1
        )
        phase = np.where(time - first == 1, 1, (time - first) % 1)
        curve = down = up = np.full(grid.size, np.nan)
        y, values, floor = self.y, self.fitted, self.result.floor if alone else -np.inf
        if cycle:
            mean = cycle.mean if alone else cycle.mean.without_level()
            (curve,), (values,) = mean(grid + first), mean(time)
            y = y - self.fitted + values
            half = peaks.student(cycle.residual_dof, 0.95) * np.sqrt(
                cycle.variance(grid + first, alone)
            )
            down, up = (half + cycle.across_jumps(grid + first))[:, 0]
        if angles := self.result.angles:
            curve = curve + self.rate * (grid + first)
            shift = angles.wrapped(curve.mean()) - curve.mean()
            ramp = self.rate * (phase + first) + shift
            curve, values, y = curve + shift, values + ramp, y + ramp
        label += ", folded into one period" * bool(alone and np.nanmax(time) > 1 + 1e-9)
        values, lower, curve = (np.maximum(one, floor) for one in (values, curve - down, curve))
        view = Folded(
            label,
            start + length * phase,
            time,
            y,
            values,
            self.outliers,
            start + length * grid,
            curve,
            lower,
            curve + up,
        )
        view.ticks = ticks
        if estimate and cycle:
            view.less = (
                *(kind for kind in ("trend", "change") if estimate.has(kind)[0]),
                *["other cycles"] * (not alone),
            )
            view.jumps = tuple(
                sorted(start + length * ((one.place - first) % 1) for one in cycle.breaks)
            )
        return view

    def unfolded(self, name: str) -> Unfolded:
        estimate, time, level = self.estimate, self.times.periods[-1], self.fitted
        drifts = bool(estimate and estimate.has("trend")[0])
        if estimate:
            level = estimate.part("trend", self.times)[0] + sum(
                one.level for one in estimate.cycles
            )
        along_repeats = drifts and estimate is not None and estimate.sampling.along_repeats
        if along_repeats:
            time = self.result.batch.sampling.clock
        order = np.argsort(time, kind="stable")[: np.count_nonzero(~np.isnan(time))]
        x, label, ticks = time[order], "repeats, laid end to end", None
        if not along_repeats:
            x, label, ticks = self.result.records[-1].scale.record_axis(x, name)
        y = np.where(self.outliers, np.nan, self.y)
        return Unfolded(
            label, x, y[order], np.maximum(level, self.result.floor)[order], drifts, ticks
        )
