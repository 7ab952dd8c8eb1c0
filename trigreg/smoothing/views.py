"""One series as arrays for a picture: folded into a period, or over the whole record."""

from typing import NamedTuple

import numpy as np

from trigreg.inputs.record import Record
from trigreg.model.angles import Angles
from trigreg.numerics import circle
from trigreg.smoothing import limits
from trigreg.smoothing.batch import Batch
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
    """Angles are shown beside their curve, which does not break at the full turn."""

    def __init__(
        self,
        batch: Batch,
        record: Record,
        angles: Angles | None,
        floor: float | None,
        row: int,
        period: int = -1,
    ) -> None:
        """`record` is that of the period, which is numbered from the shortest."""
        self.sampling, self.scale = batch.sampling.periods[period], record.scale
        self.angles, self.alone = angles, not batch.sampling.shorter
        self.whole, self.floor = batch.of_series(row), -np.inf if floor is None else floor
        self.model = self.whole and self.whole.of_period(period)
        self.y = record.y[row]
        self.values, self.drift, self.rest = np.full((3, self.sampling.n), np.nan)
        self.wild, self.rate = np.zeros(self.sampling.n, dtype=bool), 0.0
        if self.whole and self.model:
            self.values = self.model.curve_everywhere()[0]
            self.drift = self.whole.drift_everywhere()[0]
            parts = (*self.whole.others, self.whole.cycle)
            rest = [part for part in parts if part is not self.model.cycle]
            self.rest = self.drift + self.whole.everywhere(rest)[0]
            self.wild = self.wild if self.model.weights.wild is None else self.model.weights.wild
        if angles:
            self.rate, fitted = angles.turn * angles.winding[row], self.values + self.rest
            apart = self.y - self.rate * self.sampling.turns - fitted
            self.y = fitted + circle.nearest(apart, angles.turn)

    def folded(self, name: str) -> Folded:
        model, turns = self.model, self.sampling.turns
        start, length, label, first_turn, ticks = self.scale.phase_axis(name)
        degree = model.cycle.spectrum.shape[1] if model else 0
        local = model.cycle.featured.get(0) if model else None
        grid = np.linspace(
            0, 1, int(FINEST if local else np.clip(8 * degree, COARSEST, FINEST)) + 1
        )
        phase = np.where(turns - first_turn == 1, 1, (turns - first_turn) % 1)
        curve = down = up = np.full(grid.size, np.nan)
        y, values, floor = self.y, self.values, self.floor if self.alone else -np.inf
        if model:
            level = 0 if self.alone else model.cycle.spectrum[0, 0].real
            curve = model.cycle.at(grid + first_turn)[0] - level
            y, values = y - self.rest - level, values - level
            half = limits.half_width(model, grid + first_turn, 0.95, self.alone)[0]
            down, up = half + model.cycle.other_side(grid + first_turn)[0]
        if self.angles:
            curve = curve + self.rate * (grid + first_turn)
            shift = self.angles.wrapped(curve.mean()) - curve.mean()
            lift = self.rate * (phase + first_turn) + shift
            curve, values, y = curve + shift, values + lift, y + lift
        curve = np.maximum(curve, floor)
        view = Folded(
            label + ", folded into one period" * bool(self.alone and np.nanmax(turns) > 1 + 1e-9),
            start + length * phase,
            turns,
            y,
            np.maximum(values, floor),
            self.wild,
            start + length * grid,
            curve,
            np.maximum(curve - down, floor),
            curve + up,
        )
        view.ticks, view.less = ticks, self._less()
        places = [(one.place - first_turn) % 1 for one in local.breaks] if local else []
        view.jumps = tuple(start + length * place for place in sorted(places))
        return view

    def _less(self) -> tuple[str, ...]:
        if self.whole is None:
            return ()
        parts = {"trend": self.whole.trend, "change": self.whole.changes}
        names = [name for name, found in parts.items() if found]
        return tuple(names if self.alone else [*names, "other cycles"])

    def unfolded(self, name: str) -> Unfolded:
        trend = self.model.trend if self.model else None
        along_repeats = trend is not None and trend.schedule.along_repeats
        times = self.sampling.times(along_repeats)
        order = np.argsort(times, kind="stable")[: np.count_nonzero(~np.isnan(times))]
        x, label, ticks = times[order], "repeats, laid end to end", None
        if not along_repeats:
            x, label, ticks = self.scale.record_axis(x, name)
        means = [cycle.spectrum[0, 0].real for cycle in self.whole.cycles] if self.whole else []
        level = self.drift + sum(means)
        y = np.where(self.wild, np.nan, self.y)
        return Unfolded(
            label, x, y[order], np.maximum(level, self.floor)[order], bool(trend), ticks
        )
