"""What can be asked of a fitted curve, in the caller's units and in the shape of the caller's y."""

from __future__ import annotations

from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from trigreg.inputs import arrays
from trigreg.inputs.record import Record
from trigreg.model.angles import Angles
from trigreg.model.jumps import Break
from trigreg.numerics.threads import one_thread
from trigreg.smoothing import limits, peaks, significance, summary
from trigreg.smoothing.batch import Batch
from trigreg.smoothing.state import Model
from trigreg_core import Array


class Extreme(NamedTuple):
    """A peak or a trough: where it lies, the curve's value there, and an interval for the place.

    x is within one period of the first sample. x_lower <= x <= x_upper, so those may not be.
    """

    x: Any
    value: Any
    x_lower: Any
    x_upper: Any


class Jump(NamedTuple):
    """Where the curve jumps, by how much it rises there, and 95 % limits for the place.

    The limits are places of samples, and x is halfway between two. As for an `Extreme`, x is
    within one period of the first sample, and the limits may not be.
    """

    x: Any
    size: float
    x_lower: Any
    x_upper: Any


class Curves:
    """A periodic curve for each series of a batch."""

    _with_level = True

    def __init__(
        self, record: Record, batch: Batch, angles: Angles | None, floor: float | None
    ) -> None:
        self._record, self._batch, self._angles, self._floor = record, batch, angles, floor
        self._outer = record.shape[: record.axis] + record.shape[record.axis + 1 :]
        self.period = record.scale.period

    def __call__(self, x: Any = None) -> Array:
        """The curve at any x; by default, at the input x."""
        return self.derivative(x, order=0)

    @one_thread
    def derivative(self, x: Any = None, order: int = 1) -> Array:
        """The curve's derivative with respect to x; for dates and durations, per day.

        A jump adds nothing to it: on either side it is the slope of that side, and at the jump
        itself, or at a kink, the slope just after.
        """
        if not isinstance(order, int | np.integer) or order < 0:
            raise ValueError(f"order must be an integer, at least 0, got {order!r}")
        turns, shape = self._turns(x)
        if order == 0:
            return self._shaped(self._reported(self._at(turns), turns), shape)
        values = self._batch.gather(lambda model: model.cycle.at(turns, order), turns.size)
        if order == 1 and self._angles is not None and self._with_level:
            values = values + self._angles.ramp(np.ones(1))
        if self._floor is not None:
            values = np.where(self._at(turns) < self._floor, 0, values)
        return self._shaped(values / self._record.scale.length_at(turns) ** order, shape)

    @one_thread
    def band(self, x: Any = None, level: float = 0.95) -> tuple[Array, Array]:
        """Lower and upper limits for the curve (not for new samples), point by point.

        On average over the period, a share `level` of the true curve lies between them. For
        angles they keep that order, and so may pass the ends of the full turn.
        """
        (turns, shape), level, gather = self._turns(x), checked_level(level), self._batch.gather
        half = gather(lambda m: limits.half_width(m, turns, level, self._with_level), turns.size)
        more = gather(lambda model: model.cycle.other_side(turns), 2, turns.size)
        down, up = half + more[:, 0], half + more[:, 1]
        return self._limits(self._at(None if x is None else turns), turns, down, up, shape)

    def peak(self, level: float = 0.95) -> Extreme:
        """The curve's highest point."""
        return self._extreme(1, checked_level(level))

    def trough(self, level: float = 0.95) -> Extreme:
        """The curve's lowest point."""
        return self._extreme(-1, checked_level(level))

    @property
    def jumps(self) -> Any:
        """A tuple with each `Jump`, in order of place; for several series, an array of them."""
        found = np.empty(self._batch.total, dtype=object)
        for row, breaks in enumerate(self._breaks):
            places = (
                self._record.scale.to_x(one.place + np.array([0, *one[2:]])) for one in breaks
            )
            found[row] = tuple(
                Jump(x[0], one.size, x[1], x[2]) for one, x in zip(breaks, places, strict=True)
            )
        return self._each(found)

    @property
    def amplitude(self) -> Any:
        """Half of peak less trough."""
        return self._each((self._tops[1][1] - self._tops[-1][1]) / 2)

    @cached_property
    @one_thread
    def p_value(self) -> Any:
        """The chance of so clear a cycle if there were none of this period, given the noise."""
        if self._angles is None:
            return self._each(self._batch.gather(significance.p_values))
        y = self._record.y + 0 * self._batch.sampling.turns  # no value where there is no x
        return self._each(self._batch.gather(lambda m: significance.of_angles(y[m.rows.item()], m)))

    def grid(self, points: int) -> Any:
        """That many evenly spaced x over one period, from the smallest input x."""
        if not isinstance(points, int | np.integer) or points < 1:
            raise ValueError(f"points must be an integer, at least 1, got {points!r}")
        return self._record.scale.to_x(np.arange(points) / points)

    def _findings(self) -> dict[str, str]:
        """The summary's lines on the curve of a single series."""
        lines = {"p-value": summary.of_p_value(np.ravel(self.p_value)[0])}
        if self._angles is not None and self._turning[0]:
            return {"winding": f"{self._angles.winding[0]:+.0f} full turns a period"} | lines
        size = np.ravel(self.amplitude)[0]
        found = {
            "mean": summary.to_scale(np.ravel(self._mean)[0], size),
            "amplitude": summary.brief(size),
        }
        for name, sign in [("peak", 1), ("trough", -1)] if size > 0 else []:
            (phase,), (value,), (reach,) = self._located(sign, 0.95)
            text = summary.to_scale(value, size)
            found[name] = summary.of_extreme(self._record.scale, phase, reach, text)
        return found | summary.of_jumps(self._record.scale, self._breaks[0]) | lines

    @cached_property
    def _breaks(self) -> list[list[Break]]:
        """For each series, the jumps of the curve as it is reported."""
        found: list[list[Break]] = [[] for _ in range(self._batch.total)]
        for model in self._batch.models:
            for row, local in model.cycle.featured.items():
                for one in local.breaks:
                    if self._floor is not None:
                        around = one.place + np.array([one.before, one.after])
                        lower = model.cycle.take(np.array([row])).at(around).min()
                        hidden = np.clip(self._floor - lower, 0, abs(one.size))
                        one = one._replace(size=one.size - np.sign(one.size) * hidden)
                    found[model.rows[row]] += [one._replace(size=float(one.size))] * bool(one.size)
        return found

    @property
    def _mean(self) -> Any:
        level = np.where(self._turning, np.nan, self._level)
        return self._each(level if self._angles is None else self._angles.wrapped(level))

    def _at(self, turns: Array | None) -> Array:
        """On the line, and with no floor; None stands for the input x."""
        if turns is None:
            return self._batch.gather(Model.curve_everywhere, self._batch.sampling.n)
        return self._batch.gather(lambda model: model.cycle.at(turns), turns.size)

    def _reported(self, rows: Array, turns: Array | None = None) -> Array:
        """Kept above the floor; and less the level, or else back on the circle."""
        rows = rows if self._floor is None else np.maximum(rows, self._floor)
        if not self._with_level:
            return rows - self._level[:, None]
        if self._angles is None:
            return rows
        turns = self._batch.sampling.turns if turns is None else turns
        return self._angles.wrapped(rows + self._angles.ramp(turns))

    def _limits(
        self, middle: Array, turns: Array, down: Array, up: Array, shape: tuple[int, ...]
    ) -> tuple[Array, Array]:
        shown = self._reported(middle, turns)
        lower = shown - down if self._floor is None else self._reported(middle - down)
        return self._shaped(lower, shape), self._shaped(shown + up, shape)

    @cached_property
    def _level(self) -> Array:
        """The mean over a period, of the curve as it is reported."""
        if (floor := self._floor) is None:
            return self._batch.gather(lambda model: model.cycle.spectrum[:, 0].real)
        return self._batch.gather(lambda m: np.maximum(m.cycle.on_grid(), floor).mean(axis=1))

    @property
    def _turning(self) -> Array:
        """Which series go right round, and so have no mean, peak or trough."""
        return (
            np.zeros(self._batch.total, bool) if self._angles is None else self._angles.winding != 0
        )

    @cached_property
    def _tops(self) -> dict[int, tuple[Array, Array]]:
        """For each sign, the phases of the maxima of sign * curve, and the curve there."""
        tops = {}
        for sign in (1, -1):
            found = self._batch.gather(partial(peaks.highest, sign=sign), 2)
            phase, value = np.where(self._turning[:, None], np.nan, found).T
            tops[sign] = (
                phase,
                np.maximum(sign * value, -np.inf if self._floor is None else self._floor),
            )
        return tops

    @one_thread
    def _located(self, sign: int, level: float) -> tuple[Array, Array, Array]:
        phase, value = self._tops[sign]
        reach = self._batch.gather(lambda m: peaks.interval(m, sign, level), 2)
        return phase, self._reported(value[:, None], np.zeros(1))[:, 0], reach

    def _extreme(self, sign: int, level: float) -> Extreme:
        phase, value, reach = self._located(sign, level)
        x, lower, upper = (self._record.scale.to_x(phase + offset) for offset in (0, *reach.T))
        if not self._outer:
            x, lower, upper = x[0], lower[0], upper[0]
        elif len(self._outer) > 1:
            x, lower, upper = (np.asarray(one).reshape(self._outer) for one in (x, lower, upper))
        return Extreme(x, self._each(value), lower, upper)

    def _turns(self, x: Any) -> tuple[Array, tuple[int, ...]]:
        """The periods since the first sample, as a flat array, and the shape of x."""
        turns = (
            self._batch.sampling.turns if x is None else np.asarray(self._record.scale.to_time(x))
        )
        return turns.ravel(), turns.shape

    def _shaped(self, rows: Array, inner: tuple[int, ...]) -> Array:
        """From a row for each series to y's layout, with `inner` in the place of `axis`."""
        array, places = rows.reshape(self._outer + inner), np.arange(len(inner))
        if self._record.axis == len(self._outer):
            return array[()]
        return np.moveaxis(
            array, tuple(len(self._outer) + places), tuple(self._record.axis + places)
        )

    def _each(self, values: Array) -> Any:
        return values.reshape(self._outer) if self._outer else values.item()


class FittedCycle(Curves):
    """One period's share of a `Fit`. It has mean zero, so its band has no doubt about the level."""

    _with_level = False

    @property
    def period_text(self) -> str:
        """The period in words, as `smooth` would read it."""
        return self._record.scale.period_text()

    def __repr__(self) -> str:
        return f"<the cycle of period {self.period_text}>"


def checked_level(level: float) -> float:
    if arrays.positive("level", level) >= 1:
        raise ValueError(f"level must lie between 0 and 1, such as 0.95, got {level}")
    return level
