"""The prior of a cycle's frequency, which counts cycles per record.

Most of it is uniform in the logarithm. The rest lies on customary periods such as a day, on whole
numbers of samples, and on the multiples of periods that have been found already.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from trigreg.inputs.durations import YEAR
from trigreg.periods.limits import Limits
from trigreg.periods.series import ROUND_OFF, WEEK, Series
from trigreg_core import Array

PEAK_WIDTH = 1.0  # the width of a peak, in cycles per record
MAX_RELATIVE_WIDTH = 0.02  # but slow cycles count as distinct if they differ by this share
CALENDAR_PRIOR = 0.1  # for each of a day, a week and a year, if x has dates
CUSTOMARY_PRIOR = 0.03  # for each of the following, if it has plain numbers
HOURS = 24  # in a day
CUSTOMARY_STEPS = (4, WEEK, HOURS // 2, HOURS)  # quarters, days, months or hours
CUSTOMARY_LENGTHS = (HOURS, WEEK * HOURS, YEAR)  # if x counts hours or days
MAX_MULTIPLE, MULTIPLE_PRIOR = 8, 0.05  # m times a period that was found has the prior 0.05 / m
LOG_PRIOR_OUTSIDE = -8.0  # a cycle outside the bounds must be this much stronger to be preferred
MAX_MISFIT = 3.0  # standard errors, within which two frequencies agree
CLOCK_ERROR, MAX_SLIP = 1e-4, 0.05  # a clock may be off by this share, up to so many cycles


def same_peak(u: Array | float, other: Array | float) -> Array:
    """Whether two frequencies are too close to be told apart."""
    return np.abs(u - other) < np.minimum(PEAK_WIDTH, MAX_RELATIVE_WIDTH * other)


@dataclass(frozen=True)
class FrequencyPrior:
    """For a search of the range `wide`, of which the caller asked for `limits`."""

    series: Series
    limits: Limits
    wide: Limits
    found: tuple[float, ...] = ()  # the frequencies of the strict cycles taken out so far

    @cached_property
    def customary(self) -> tuple[Array, Array]:
        """Frequencies of the calendar, or those that plain numbers often stand for; and priors."""
        series, u = self.series, self.series.calendar
        if u.size:
            return u, np.full(u.size, CALENDAR_PRIOR)
        u = series.span / np.array(CUSTOMARY_LENGTHS if series.is_dense else [])
        if self.limits.step:
            steps = 1 / (self.limits.step * np.array(CUSTOMARY_STEPS))
            u = np.append(steps, u[~same_peak(u[:, None], steps).any(axis=1)])
        return u, np.full(u.size, CUSTOMARY_PRIOR)

    @cached_property
    def atoms(self) -> tuple[Array, Array]:
        """The frequencies in the range that have a probability of their own, and those."""
        (u, mass), fractions = self.customary, 1 / np.arange(2, MAX_MULTIPLE + 1)
        u = np.append(u, np.outer(self.found, fractions))
        mass = np.append(mass, np.tile(MULTIPLE_PRIOR * fractions, len(self.found)))
        inside = self.wide.holds(u)
        return u[inside], mass[inside]

    def is_customary(self, u: float, width: float) -> bool:
        """Whether u, with that standard error, agrees with a customary frequency."""
        return bool(np.any(np.abs(self.customary[0] - u) < MAX_MISFIT * width + MAX_SLIP))

    def parent(self, u: float) -> float | None:
        """A frequency that was found, of which u is a whole fraction."""
        for own in self.found:
            order = round(own / u)
            if 2 <= order <= MAX_MULTIPLE and abs(u - own / order) < PEAK_WIDTH / 2:
                return own
        return None

    def is_taken(self, frequency: Array) -> Array:
        """Whether each frequency is a harmonic of a cycle that was found."""
        found, own = np.array(self.found), frequency[..., None]
        return np.any(np.abs(own - found * np.rint(own / found)) < PEAK_WIDTH / 4, axis=-1)

    def log_inside(self, u: Any) -> Any:
        """The part of the log prior that depends on whether u is within the caller's bounds."""
        return np.where(self.limits.holds(u), 0, LOG_PRIOR_OUTSIDE)

    def log_mass(self, u: Array, width: Array) -> Array:
        """The prior, integrated over Gaussian peaks of height 1 at u with those widths."""
        uniform = np.minimum(np.sqrt(2 * np.pi) * width / u / self.limits.extent, 1) / 2
        atoms = self._atom_masses(u, width, *self.atoms)[1].sum(axis=1)
        return np.log(uniform + atoms) + self.log_inside(u)

    def rounded(self, u: float, width: float, by_steps: bool = True) -> float | None:
        """The customary frequency or whole number of steps that agrees best with u, if any does."""
        calendar = self.series.calendar
        slip = min(CLOCK_ERROR * u, MAX_SLIP) if calendar.size else ROUND_OFF * u
        width = max(width, slip / MAX_MISFIT)
        (places,), (mass,) = self._atom_masses(np.array([u]), np.array([width]), *self.customary)
        # A misfit of next to no cycles may be twice as many errors, since seasons come and go.
        tolerance = max(MAX_MISFIT * width, min(2 * MAX_MISFIT * width, MAX_SLIP))
        agrees = np.abs(places - u) < tolerance
        agrees &= np.isclose(places, np.clip(places, self.limits.low, self.limits.high))
        agrees[calendar.size :] &= by_steps
        return float(places[np.argmax(mass * agrees)]) if agrees.any() else None

    def _atom_masses(self, u: Array, width: Array, at: Array, mass: Array) -> tuple[Array, Array]:
        """The atoms and the nearest whole number of steps; and their priors times likelihoods."""
        at, mass = np.tile(at, (u.size, 1)), np.tile(mass, (u.size, 1))
        if step := self.limits.step:
            samples = np.maximum(np.rint(1 / (u * step)), 2)
            share = np.minimum(1 / samples, CALENDAR_PRIOR) / self.limits.extent / 2
            at, mass = np.column_stack([at, 1 / (samples * step)]), np.column_stack([mass, share])
        misfit = (at - u[:, None]) / width[:, None]
        return at, mass * np.exp(-(misfit**2) / 2)
