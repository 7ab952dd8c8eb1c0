"""Where the samples lie: in each period, and in time.

Time is counted in periods. With several periods it counts the longest, and frequencies are in
cycles per longest period.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import fft

from trigreg.exceptions import MIN_PHASES, TooFewSamples
from trigreg.numerics import circle, lattice, nufft
from trigreg_core import Array

MAX_IRREGULAR_DEGREE = 512  # the work of the normal equations grows as its cube
MAX_POINTS_PER_PHASE = 10  # a grid with more points for each sampled one is no grid of the samples
MIN_PERIODS = 1.9  # to tell what repeats from what does not: two, give or take a missing end
MIN_SAMPLES_IN_TIME = 8  # with fewer, nothing can be told of trend or autocorrelation


@dataclass(frozen=True, eq=False)
class Phases:
    """The positions of n samples in one period."""

    n: int
    given: Array | None = None  # the time in these periods; None stands for j / n
    rounding: float = 0.0  # how far floating point may have moved a time
    rate: float = 1.0  # how many of these periods make the longest

    @cached_property
    def time(self) -> Array:
        return circle.phases(self.n) if self.given is None else self.given

    @cached_property
    def theta(self) -> Array:
        return circle.angle(self.time)

    @property
    def order(self) -> Array:
        """The samples' indices by rising phase. Round-off does not decide between ties."""
        return np.argsort(self.theta.round(9), kind="stable")

    @cached_property
    def tolerance(self) -> float:
        """Phases that are any closer count as one."""
        return 2 * self.rounding + 1e-13 + lattice.EXACT / max(self.n, 1)

    @cached_property
    def distinct(self) -> Array:
        """The distinct phases in rising order, as shares of the period."""
        ordered = np.sort(self.time - np.floor(self.time))
        return ordered[np.diff(ordered, append=ordered[:1] + 1) > self.tolerance]

    @cached_property
    def grid(self) -> tuple[int, Array | None]:
        """The size of an equispaced grid that holds the samples, and the grid index of each.

        The size is 0 if there is no such grid. The indices are None if they are 0, 1, ..., n - 1.
        """
        if self.given is None:
            return self.n, None
        phases = self.distinct
        most = MAX_POINTS_PER_PHASE * phases.size
        if np.diff(phases).min(initial=1) * most > 1 and (
            found := lattice.find(np.append(phases, phases[0] + 1), self.rounding)
        ):
            points = round(1 / found.step)
            from_zero = np.append(0, self.theta)  # the grid must pass through 0
            placed = lattice.place(from_zero / circle.TURN, 1 / points, self.rounding)
            if placed.exact and points <= most:
                return points, placed.slot[1:] % points
        return 0, None

    @property
    def points(self) -> int:
        """The size of that grid."""
        return self.grid[0]

    @cached_property
    def counts(self) -> Array:
        """The number of samples at each point of that grid; a single 1 stands for all."""
        points, index = self.grid
        return np.ones(1) if index is None else np.bincount(index, minlength=points)

    def analyse(self, values: Array, degree: int) -> Array:
        """sum_j values[j] exp(-i l theta_j), for l = 0..degree."""
        points, index = self.grid
        if index is None or 2 * degree > points:
            return nufft.analyse(self.theta, values, degree).conj()
        return fft.rfft(np.bincount(index, values, points))[: degree + 1]

    def synthesize(self, spectrum: Array) -> Array:
        """Re sum_l spectrum[:, l] exp(i l theta_j) at the samples, for each row."""
        if 2 * (spectrum.shape[1] - 1) > self.points:
            return nufft.synthesize(spectrum, self.theta)
        return self.unfold(circle.on_grid(spectrum, self.points))

    def unfold(self, rows: Array) -> Array:
        """From rows of values on the grid to values at the samples."""
        _, index = self.grid
        return rows if index is None else rows.take(index, axis=1)


@dataclass(frozen=True, eq=False)
class Sampling:
    """The positions of n samples in every period, from the shortest."""

    periods: tuple[Phases, ...]
    in_a_row: Array | None = None  # if x starts over: times that lay its repeats end to end

    @property
    def shortest(self) -> Phases:
        return self.periods[0]

    @property
    def longest(self) -> Phases:
        return self.periods[-1]

    @property
    def several(self) -> bool:
        """Whether there is more than one period."""
        return len(self.periods) > 1

    @property
    def n(self) -> int:
        return self.shortest.n

    def take(self, index: Array) -> Sampling:
        """The samples with these indices, in that order."""
        periods = tuple(replace(one, n=index.size, given=one.time[index]) for one in self.periods)
        return Sampling(periods, None if self.in_a_row is None else self.in_a_row[index])

    def require_enough(self) -> None:
        """Raise TooFewSamples unless every period has samples at enough phases."""
        for number, one in enumerate(self.periods, 1):
            # Beside a longer period, even two phases are worth telling apart, such as open days.
            needed = MIN_PHASES if one is self.longest else 2
            found = one.distinct.size
            if found < needed:
                which = (
                    f"period {number}, counting from the shortest" if self.several else "the period"
                )
                raise TooFewSamples(
                    f"too few points: a curve needs values at {needed} or more different places "
                    f"in {which}, got {found}. Add samples, or check `period`."
                )

    @property
    def clock(self) -> Array:
        """The time along which the noise is correlated."""
        return self.longest.time if self.in_a_row is None else self.in_a_row

    @cached_property
    def along_repeats(self) -> bool:
        """Whether trend and change run through the repeats, because x itself is only a phase."""
        return self.in_a_row is not None and not _spans_periods(self.longest.time)

    @property
    def slow_time(self) -> Array:
        """The time along which trend and change run."""
        return self.clock if self.along_repeats else self.longest.time

    @property
    def times(self) -> list[Array]:
        """The time in each of the periods, and then the slow time."""
        return [*(one.time for one in self.periods), self.slow_time]

    @cached_property
    def repeats(self) -> bool:
        """Whether the record is long enough to tell what repeats from what does not."""
        return self.several or _spans_periods(self.clock)

    def holds_twice(self, period: int) -> bool:
        """Whether it is long enough for that of one of the periods."""
        return self.repeats and (not period or _spans_periods(self.periods[period].time))

    @cached_property
    def intervals(self) -> Array:
        """Between successive distinct times."""
        return lattice.intervals(self.clock, self.longest.rounding)

    @cached_property
    def step(self) -> float:
        """The median interval."""
        return float(np.median(self.intervals))

    @cached_property
    def span(self) -> float:
        """The length of the record in slow time, with a step for the last sample."""
        return float(np.ptp(self.slow_time)) + self.step

    @property
    def replicates(self) -> float:
        """The mean number of samples at one time."""
        return self.n / (self.intervals.size + 1)

    def periods_seen(self, period: int) -> float:
        """How many times that period fits into the record."""
        return self.span * self.periods[period].rate

    def samples_per_period(self, period: int) -> float:
        """At the median interval."""
        return 1 / (self.step * self.periods[period].rate)

    @cached_property
    def steady(self) -> bool:
        """Whether the samples come at a steady rate, as the first days of months do, gaps aside."""
        _, whole = lattice.whole_steps(self.intervals, self.step)
        return bool(whole.mean() >= lattice.MOSTLY)

    def max_degree(self, period: int) -> int:
        """The highest harmonic of that period that the fit may use."""
        phases = self.periods[period]
        if phases.points > 1:
            return phases.points // 2
        # Off a grid, degree n / 2 would interpolate wildly. With more, a prior acts as a spline.
        degree = min(2 * phases.distinct.size, MAX_IRREGULAR_DEGREE)
        points = round(self.samples_per_period(period))
        if points >= MIN_PHASES and lattice.place(phases.time, 1 / points).misfit < lattice.LOOSE:
            return min(degree, points // 2)
        return degree


def coefficient_counts(degree: int, points: int) -> Array:
    """Real coefficients at l = 1..degree: 2, but 1 at the Nyquist frequency of a grid."""
    count = np.full(degree, 2.0)
    count[-1] -= 2 * degree == points
    return count


def _spans_periods(times: Array) -> bool:
    return times.size >= MIN_SAMPLES_IN_TIME and bool(lattice.span(times) >= MIN_PERIODS)
