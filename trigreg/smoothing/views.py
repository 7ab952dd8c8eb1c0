"""One series as arrays for a picture: folded into a period, or over the whole record."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from trigreg.model.sampling import Sampling
from trigreg.numerics import circle
from trigreg.smoothing.curves import Result, band_reach
from trigreg.smoothing.estimate import Estimate, Times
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

    def __init__(self, result: Result, row: int, times: Times, outliers: Array) -> None:
        self.result, self.times, self.outliers = result, times, outliers
        self.estimate = result.batch.of_series(row) or _unknown(result.batch.sampling)
        *_, self.record = result.records
        self.y, (self.fitted,) = self.record.y[row], self.estimate.fitted(times)
        self.rate = 0.0  # at which an angle goes round, per period
        if angles := result.angles:
            (time,), self.rate = times.periods, angles.turn * angles.winding[row]
            residual = circle.nearest(self.y - self.rate * time - self.fitted, angles.turn)
            self.y = self.fitted + residual

    def folded(self, period: int, name: str) -> Folded:
        cycle, time = self.estimate.cycles[period], self.times.periods[period]
        start, length, label, first, ticks = self.result.records[period].scale.phase_axis(name)
        mean, floor = cycle.mean, self.result.floor
        less = [kind for kind in ("trend", "change") if self.estimate.has(kind)]
        alone = len(self.times.periods) == 1
        if not alone:
            mean, floor, less = mean.without_level(), -np.inf, [*less, "other cycles"]
        elif np.nanmax(time) > 1 + 1e-9:
            label += ", folded into one period"

        def with_winding(time: Array) -> Array:
            (values,) = mean(time)
            return values + self.rate * time

        since = time - first
        phase = np.where(since == 1, 1, since % 1)
        grid = np.linspace(0, 1, np.clip(mean.points, COARSEST, FINEST) + 1)
        drawn = first + grid
        curve, values = with_winding(drawn), with_winding(first + phase)
        if angles := self.result.angles:
            turns = angles.wrapped(middle := curve.mean()) - middle
            curve, values = curve + turns, values + turns
        (down,), (up,) = band_reach([(cycle, drawn)], cycle.variance(drawn, alone), 0.95)
        lower, curve = np.maximum([curve - down, curve], floor)
        view = Folded(
            label=label,
            x=start + length * phase,
            turns=time,
            y=self.y - np.nan_to_num(self.fitted - values),
            values=np.maximum(values, floor),
            outliers=self.outliers,
            grid=start + length * grid,
            curve=curve,
            lower=lower,
            upper=curve + up,
        )
        view.ticks, view.less = ticks, tuple(less)
        view.jumps = tuple(sorted(start + length * ((at - first) % 1) for at, *_ in cycle.breaks))
        return view

    def unfolded(self, name: str) -> Unfolded:
        estimate = self.estimate
        (level,) = estimate.part("trend", self.times) + estimate.cycles[-1].level
        drifts = estimate.has("trend").item()
        if drifts and estimate.sampling.along_repeats:
            x, label, ticks = self.result.batch.sampling.clock, "repeats, laid end to end", None
        else:
            x, label, ticks = self.record.scale.record_axis(self.times.longest, name)
        order = np.argsort(x, kind="stable")[: np.isfinite(x).sum()]
        y, level = np.where(self.outliers, np.nan, self.y), np.maximum(level, self.result.floor)
        return Unfolded(label, x[order], y[order], level[order], drifts, ticks)


def _unknown(sampling: Sampling) -> Estimate:
    """Curves of NaN, for a series that could not be fitted. Its samples can still be shown."""
    flat = Estimate.flat(np.arange(1), np.array([np.nan]), sampling, sampling.n)
    *_, last = flat.cycles
    return replace(flat, cycles=tuple(last for _ in flat.cycles))
