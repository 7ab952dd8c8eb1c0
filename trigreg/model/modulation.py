"""A cycle times slow functions: how it changes over the record, or over a longer period.

With cos and sin of the longer period, these are the frequencies j / P1 +- k / P2: the paper's
problem on the torus. With the trend's modes and its level, they are change.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import comb

import numpy as np
from scipy import fft

from trigreg.model import courses, products
from trigreg.model.courses import Course
from trigreg.model.cycle import Cycle
from trigreg.model.part import Given, Part
from trigreg.model.products import Products, Terms
from trigreg.model.trend import CAUTION, FEW_MODES, SLOPE_SHARE, Trend, slow_modes
from trigreg.numerics import mesh
from trigreg_core import Array

LEADING = 3  # slow functions of size and timing that get the benefit of the doubt at first,
FEW_PERIODS, FEW_SAMPLES = 20, 5000  # in a record so short that their sidebands sway its spectrum


@dataclass(frozen=True, eq=False)
class Modulation(Part):
    """Its times are a list, with the turns of each period."""

    terms: Array  # for each series its Terms, or None where the data show none
    period: int
    course: Course
    cycle: Cycle | None = None  # that it multiplies
    steps: int = products.STEPS  # of its mesh over the period

    @classmethod
    def none(cls, shape: tuple[int, ...], period: int, course: Course) -> Modulation:
        zeros = np.broadcast_to(0.0, shape)
        return cls(zeros, np.zeros(shape[0]), np.full(shape[0], None), period, course)

    @property
    def idle(self) -> bool:
        return not self.dof.any()

    @property
    def repeats(self) -> bool:
        return self.course.partner is not None

    def update(self, partial: Array, given: Given) -> Modulation:
        assert given.noise is not None
        sampling, key = given.sampling, (self.period, self.course.partner)
        if key not in sampling.in_time.shared:
            sampling.in_time.shared[key] = Products(sampling, self.period, self.course)
        own: Products = sampling.in_time.shared[key]
        cycle = [part for part in given.others if isinstance(part, Cycle)][self.period]
        rate, freedom = sampling.periods[self.period].rate, given.noise.broad_freedom
        power = given.noise.broad(rate * np.arange(1, own.degree + 1))
        if not own.shows_noise:
            power = np.maximum(power, given.noise.of(self.period).wide(own.degree))
        shapes = own.shapes(cycle)
        power = own.noise(shapes, power)
        short = rate * sampling.in_time.span < FEW_PERIODS or sampling.n < FEW_SAMPLES
        if self.cycle is None and short:
            # The first noise was measured with the change in it, which may have passed for colour.
            partial = partial + self._fast_trend(given)
            white = partial**2 @ sampling.all_weights / sampling.n
            power[:, :2, :LEADING] = np.minimum(power[:, :2, :LEADING], white[:, None, None])
        none = replace(self.none(partial.shape, self.period, self.course), cycle=cycle)
        rows = np.flatnonzero(own.promising(partial, shapes, power, freedom))
        if not rows.size:
            return none

        values, levels = np.zeros(partial.shape), self._levels(given)
        for row in rows.tolist():
            y, left = partial[row], partial[row] - self.values[row]
            level = levels[row] if levels is not None and np.ptp(levels[row]) else None
            if found := own.fit(y, left, shapes[row], power[row], freedom[row, None], level):
                values[row], none.terms[row] = found
                none.dof[row] = found[1].kept.sum()
        steps = own.steps * -(-products.STEPS // own.steps)  # so the samples stay on its nodes
        return replace(none, values=values, steps=steps)

    def at(self, times: list[Array]) -> Array:
        """Beyond the record it goes straight on, as the trend does."""
        values = np.zeros((len(self.dof), 1)) * times[self.period]
        for row in np.flatnonzero(self.dof).tolist():
            values[row] = sum(self._read(self.table(row), times))
        return values

    def derivative(self, times: list[Array], order: int, speeds: list[Array]) -> Array:
        """Of a torus, by Leibniz's rule. `speeds` are the turns of each period in a unit of x."""
        assert self.course.partner is not None
        values = np.zeros((len(self.dof), 1)) * times[self.period]
        for row in np.flatnonzero(self.dof).tolist():
            slow = fft.rfft(self.terms[row].slow[:, :-1])[
                :, : self.course.frequencies.size // 2 + 1
            ]
            for k in range(order + 1):
                turned = slow * (2j * np.pi * np.arange(slow.shape[1])) ** k
                along = fft.irfft(turned, self.course.steps)
                table = self._carriers(row, order - k) @ np.column_stack([along, along[:, 0]])
                speed = speeds[self.period] ** (order - k) * speeds[self.course.partner] ** k
                values[row] += comb(order, k) * speed * self._read(table, times)[0]
        return values

    def variance(self, times: list[Array]) -> Array:
        """Beyond the record, the way ahead may differ from the way so far."""
        variance, place = (
            np.zeros((len(self.dof), 1)) * times[self.period],
            self.course.place(times),
        )
        beyond = np.abs(place - np.clip(place, 0, 1))
        for row in np.flatnonzero(self.dof).tolist():
            terms: Terms = self.terms[row]
            table = (self._carriers(row) @ terms.mix) ** 2 @ terms.doubt
            variance[row] = self._read(table, times)[0]
            if np.any(beyond > 0):
                onward = self._read(self.table(row), times)[1] * np.minimum(CAUTION * beyond, 1)
                variance[row] += onward**2 + self.table(row).var() * (CAUTION * beyond) ** 2
        return variance

    def lines(self, row: int, rates: list[float]) -> tuple[Array, Array]:
        kept = self.terms[row].kept
        harmonics = rates[self.period] * np.arange(1, len(kept) + 1)[:, None]
        sides = [harmonics + sign * self.course.frequencies for sign in (1, -1)]
        return np.ravel(sides), np.ravel([kept / 2, kept / 2])

    def table(self, row: int) -> Array:
        """At the nodes of the mesh: a row for each place in the period."""
        return self._carriers(row) @ self.terms[row].slow

    def _carriers(self, row: int, order: int = 0) -> Array:
        assert self.cycle is not None
        turns, degree = mesh.nodes(self.steps), len(self.terms[row].kept)
        shapes = products.shapes(self.cycle.take(np.array([row])), turns, order)[0]
        return np.hstack([shapes, courses.waves(turns, degree, order)])

    def _read(self, table: Array, times: list[Array]) -> tuple[Array, Array]:
        """At the nearest time within the record; and what going straight on from there adds."""
        phase, place = times[self.period] % 1, self.course.place(times)
        end = np.clip(place, 0, 1)
        values, onward, out = mesh.read(table, phase, end), 0 * place, np.abs(place - end) > 0
        inner = mesh.read(table, phase[out], np.clip(end[out], SLOPE_SHARE, 1 - SLOPE_SHARE))
        onward[out] = (values[out] - inner) * np.abs(place - end)[out] / SLOPE_SHARE
        return values, onward

    def _fast_trend(self, given: Given) -> Array | float:
        """Over few periods the trend has modes so fast that they can mimic a change."""
        schedule, trends = given.sampling.in_time, [p for p in given.others if isinstance(p, Trend)]
        longest = self.period == len(given.sampling.shorter)
        if self.repeats or not longest or schedule.span >= FEW_MODES or trends[0].idle:
            return 0.0
        slow = slow_modes(schedule, given.sampling)
        fast = np.arange(slow.size) >= int(schedule.span) - 1
        return slow.having(slow.modes(trends[0].values) * fast)

    def _levels(self, given: Given) -> Array | None:
        trends = [part for part in given.others if isinstance(part, Trend) and part.drifts]
        if self.repeats or not trends:
            return None
        return trends[0].at(self.course.start + self.course.extent * mesh.nodes(self.course.steps))
