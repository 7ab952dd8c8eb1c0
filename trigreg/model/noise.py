"""The noise's spectrum: the average of the table's explanations, mended where the data differ."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from trigreg.model import ownership, periodogram
from trigreg.model.cycle import Cycle
from trigreg.model.departures import departures, leak
from trigreg.model.explanations import Explanations, largest_onward
from trigreg.model.part import Part
from trigreg.model.periodogram import Periodogram
from trigreg.model.schedule import Schedule
from trigreg.model.trend import MOST_MODES, slow_modes
from trigreg.numerics.rows import Rows
from trigreg_core import Array

WHITE_UNTIL = 0.1  # noise is called white unless the chance of that is below this
WIDE = 24  # degrees of freedom in a stretch of the periodogram, for it to be no mere sideband
TREND_ROOM = 3.0  # the prior variance of a trend's mode, over the largest energy from there on
NEARBY, LEAST_REACH = 0.25, 1.2  # a p-value's window: in log(frequency), and in cycles a record


@dataclass(frozen=True, eq=False)
class SlowPrior(Rows):
    """Variances by slow mode. The first two are those of each series' best explanation."""

    power: Array  # that the spectrum gives it
    smooth: Array  # of a smooth trend, which comes on top
    fast: Array  # of the noise that stays in the residuals
    total: Array  # of what is slow,
    drift: Array  # and of the part of that which is trend
    lingers: Array  # for each series, the chance that its noise belongs to the trend


@dataclass(frozen=True, eq=False)
class Noise(Rows):
    """A row for each series. Powers are at harmonics 0, 1, 2, ...; white noise has sigma^2."""

    spectrum: Array
    freedom: Array  # each power is as sure as a mean square of so many values
    has_colour: Array
    has_drift: Array
    slow: SlowPrior
    schedule: Schedule
    cells: Array  # frequencies in cycles a record, and
    log_broad: Array  # the table's spectrum there, without the periodogram's own peaks
    broad_freedom: Array  # one for each series
    shorter: dict[int, Noise]  # the same noise, at the harmonics of each shorter period

    def of(self, period: int) -> Noise:
        return self.shorter.get(period, self)

    def broad(self, frequencies: Array) -> Array:
        """At so many cycles a longest period. A peak above this is for a part to explain."""
        u = self.schedule.folded(self.schedule.span * frequencies)
        return np.exp(_between(self.cells[0], self.log_broad, u))

    def wide(self, degree: int) -> Array:
        """At harmonics 1..degree: the spectrum where a wide stretch bears it out, and else 0."""
        wide = (self.spectrum * (self.freedom > WIDE))[:, 1 : degree + 1]
        return np.pad(wide, ((0, 0), (0, degree - wide.shape[1])))

    @property
    def coloured(self) -> bool:
        """The loop keeps series together only while they agree in this and in `plain`."""
        return bool(self.has_colour[0])

    @property
    def plain(self) -> bool:
        """Whether it is white, with no trend: the paper's problem as it stands."""
        return not (self.has_colour[0] or self.has_drift[0])

    def power(self, degree: int, stated: float | None) -> Array:
        """A stated level is taken for white noise. Coloured noise is always measured."""
        power = self.spectrum[:, : degree + 1]
        return power if stated is None or self.coloured else np.full(power.shape, stated**2)


def measure(y: Array, cycle: Cycle, assume: str, degree: int, others: Sequence[Part]) -> Noise:
    """`assume` is smooth()'s argument `noise`. One period is measured only if it is coloured."""
    first, *repeats = cycle.sampling.schedules or [cycle.sampling.in_time]
    y = y - sum(part.values for part in others) if others else y
    noise = _along(first, y, cycle, assume if cycle.sampling.schedules else "ar1", degree, others)
    if not repeats:
        return noise
    # Long repeats share the trend along x, and each has noise of its own.
    slow = slow_modes(first, cycle.sampling)
    modes = slow.modes(y - cycle.values) * (noise.slow.smooth > 0)
    level = y - slow.having(modes)
    own = _along(repeats[0], level, cycle, assume, degree, others)
    return replace(own, has_drift=noise.has_drift, slow=noise.slow)


def wary(y: Array, cycle: Cycle, noise: Noise, assume: str, degree: int) -> tuple[Array, Array]:
    """Power and freedom for a p-value, which must not rest on a guess that the noise is white.

    The table gives only the spectrum's slope. Its height is that of the periodogram nearby.
    """
    schedule = noise.schedule
    data, variance, spare = periodogram.measure(y, cycle, schedule)
    if assume == "white":
        return np.outer(variance, np.ones(degree + 1)), np.outer(spare, np.ones(degree + 1))
    table, cells = Explanations(data, schedule, "ar1"), data.pooled()
    u, broad = cells.frequency, np.exp(table.moments()[0][:, 1:])
    count = cells.freedom * (np.arange(u.size) >= table.best()[0][:, None])
    window = np.exp(-((np.log(u[:, None] / u) / np.maximum(NEARBY, LEAST_REACH / u)) ** 2) / 2)
    total = count @ window
    local, freedom = (count * cells.energy / broad) @ window / total, total**2 / (count @ window**2)
    if noise.plain:  # between scattered samples, white noise leaves neighbouring energies unrelated
        freedom = freedom * np.clip(schedule.slots / schedule.places, 1, 1 / np.log(2))
    asked = schedule.folded(schedule.span * np.arange(degree + 1))
    return np.exp(_between(u, np.log(broad * local), asked)), _between(u, freedom, asked)


def _along(
    schedule: Schedule, y: Array, cycle: Cycle, assume: str, degree: int, others: Sequence[Part]
) -> Noise:
    data, variance, _ = periodogram.measure(y, cycle, schedule, others)
    table, sampling = Explanations(data, schedule, assume), cycle.sampling
    # The harmonics of every period in one row, in cycles a record; those of the longest are last.
    tops = [ownership.top_degree(sampling, period) for period in range(len(sampling.shorter))]
    tops, starts = [*tops, degree], np.cumsum([0, *tops]) + np.arange(len(tops) + 1)
    pairs = zip(sampling.periods, tops, strict=True)
    harmonics = schedule.span * np.hstack([own.rate * np.arange(top + 1) for own, top in pairs])
    asked = schedule.folded(harmonics)

    bends, mode_power = table.best()
    cells, (log_power, spreads) = table.cells.frequency, table.moments()
    power, spread = (_between(cells, values[:, 1:], asked) for values in (log_power, spreads))
    power[:, starts], spread[:, starts] = log_power[:, :1], spreads[:, :1]
    power, coloured = np.exp(power), table.chance_of_white < WHITE_UNTIL
    # One period has the curve's own harmonics in its periodogram, which are no noise.
    if schedule.several_periods or sampling.shorter:
        ratio = data.energy / np.exp(_between(cells, log_power[:, 1:], data.frequency))
        count = data.freedom * (np.arange(data.frequency.size) >= bends[:, None])
        local, freedom, belief = departures(ratio, count, np.searchsorted(data.frequency, asked))
        belief[np.ix_(table.drifts, starts)] = 0  # a trend defines the level
        # One longest period has no frequencies in between, and a narrow peak is then its own.
        belief[:, starts[-1] :] *= schedule.several_periods | (freedom[:, starts[-1] :] > WIDE)
        coloured = (coloured | (belief.max(axis=1) > 0.5)) & (assume != "white")
        # Until the cycle is fitted, a narrow peak beside a harmonic may be that harmonic's own,
        # unless a shorter cycle accounts for it.
        fitted = cycle.rule is not None
        beside = [ownership.among_sidebands(sampling, *one) for one in enumerate(tops)]
        belief *= fitted | (freedom > WIDE) | np.concatenate(beside)
        power, spread = power * local**belief, (1 - belief) * spread + belief * 2 / freedom
        if coloured.any() and fitted:
            power = np.maximum(power, leak(data, ratio, harmonics))
    power[~coloured] = variance[~coloured, None]  # white noise is measured best in time
    broad = log_power[:, 1:]
    prior, drifts = _slow_prior(data, table, bends, mode_power), table.drifts
    places, sure = np.broadcast_to(cells, broad.shape), 2 / np.median(spreads[:, 1:], axis=1)
    *shorter, longest = (
        Noise(own, 2 / doubt, coloured, drifts, prior, times, places, broad, sure, {})
        for own, doubt, times in zip(
            np.split(power, starts[1:], axis=1),
            np.split(spread, starts[1:], axis=1),
            [*(one.in_time for one in sampling.shorter), schedule],
            strict=True,
        )
    )
    return replace(longest, shorter=dict(enumerate(shorter)))


def _slow_prior(data: Periodogram, table: Explanations, bends: Array, power: Array) -> SlowPrior:
    """With the variances that give each mode the table's average filter."""
    room = TREND_ROOM * largest_onward(data)
    left, trend = table.mode_shares(room / power)
    smooth = (np.arange(data.modes) < bends[:, None]) * room
    variance = power + smooth
    return SlowPrior(
        power,
        smooth,
        np.maximum(variance * left, _beyond_modes(data)),
        variance * np.maximum(1 - left, 0),
        variance * trend,
        table.chance_of_lingering,
    )


def _beyond_modes(data: Periodogram) -> Array:
    """On a long record, the energy just faster than the slow modes: their noise is no less.

    The table's shape may miss it, and the trend would then chase it, and swing in every gap.
    """
    if not MOST_MODES <= data.modes < data.frequency.size:
        return np.zeros(1)
    near = np.s_[:, data.modes : data.modes + WIDE]
    return np.average(data.energy[near], axis=1, weights=data.freedom[near], keepdims=True)


def _between(cells: Array, values: Array, u: Array) -> Array:
    place = np.interp(np.log(np.maximum(u, cells[0])), np.log(cells), np.arange(cells.size))
    below = np.minimum(place.astype(int), cells.size - 2)
    return values.take(below, axis=1) + np.diff(values).take(below, axis=1) * (place - below)
