"""The prior of a cycle's frequency, which counts cycles per record.

Most of it is uniform in the logarithm. The rest lies on customary periods such as a day, on whole
numbers of samples, and on the multiples of periods that have been found already.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from trigreg.inputs.durations import YEAR
from trigreg.numerics.circle import TURN
from trigreg.periods.limits import Limits
from trigreg.periods.series import ROUND_OFF, WEEK, Series
from trigreg_core import Array

PEAK_WIDTH = 1.0  # the width of a peak, in cycles per record
SPACING = PEAK_WIDTH / 4  # frequencies that are closer than this give much the same fit
MAX_RELATIVE_WIDTH = 0.02  # but slow cycles count as distinct if they differ by this share
CALENDAR_PRIOR = 0.1  # for each of a day, a week and a year, if x has dates
CUSTOMARY_PRIOR = 0.03  # for each of the following, if it has plain numbers
HOURS = 24  # in a day
CUSTOMARY_STEPS = np.array([4, WEEK, 12, HOURS])  # quarters, days, months or hours
CUSTOMARY_LENGTHS = np.array([HOURS, WEEK * HOURS, YEAR])  # if x counts hours or days
MAX_MULTIPLE, MULTIPLE_PRIOR = 8, 0.05  # m times a period that was found has the prior 0.05 / m
LOG_PRIOR_OUTSIDE = -8.0  # a cycle outside the bounds must be this much stronger to be preferred
MAX_MISFIT = 3.0  # standard errors, within which two frequencies agree
CLOCK_ERROR, MAX_SLIP = 1e-4, 0.05  # a clock may be off by this share, up to so many cycles


def same_peak(u: Array | float, other: Array | float) -> Array:
    """Whether two frequencies are too close to be told apart."""
    return np.abs(u - other) < np.minimum(PEAK_WIDTH, MAX_RELATIVE_WIDTH * other)


def is_new_peak(u: Array) -> Any:
    """Whether each frequency can be told from all those before it."""
    return ~np.tril(same_peak(u[:, None], u), -1).any(axis=1)


@dataclass(frozen=True)
class FrequencyPrior:
    """For a search of the range `wide`, of which the caller asked for `limits`."""

    series: Series
    limits: Limits
    wide: Limits
    found: tuple[float, ...] = ()  # the frequencies of the strict cycles taken out so far

    @cached_property
    def customary(self) -> Array:
        """Frequencies of the calendar, or those that plain numbers often stand for."""
        series, step = self.series, self.limits.step
        if series.scale.dated:
            return series.calendar
        of_steps = 1 / (step * CUSTOMARY_STEPS) if step else []
        return np.append(of_steps, series.span / CUSTOMARY_LENGTHS if series.is_dense else [])

    @cached_property
    def atoms(self) -> tuple[Array, Array]:
        """The frequencies in the range that have a probability of their own, and those."""
        each = CALENDAR_PRIOR if self.series.scale.dated else CUSTOMARY_PRIOR
        fractions = 1 / np.arange(2, MAX_MULTIPLE + 1)
        u = np.append(self.customary, np.outer(self.found, fractions))
        of_multiples = np.tile(MULTIPLE_PRIOR * fractions, len(self.found))
        mass = np.append(np.full_like(self.customary, each), of_multiples)
        inside = self.wide.holds(u)
        return u[inside], mass[inside]

    def is_customary(self, u: float, width: float) -> bool:
        """Whether u, with that standard error, agrees with a customary frequency."""
        return any(np.abs(self.customary - u) < MAX_MISFIT * width + MAX_SLIP)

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
        return np.any(np.abs(own - found * np.rint(own / found)) < SPACING, axis=-1)

    def log_inside(self, u: Any) -> Any:
        """The part of the log prior that depends on whether u is within the caller's bounds."""
        return np.where(self.limits.holds(u), 0, LOG_PRIOR_OUTSIDE)

    def log_mass(self, u: Array, width: Array | float) -> Array:
        """The prior, integrated over Gaussian peaks of height 1 at u with those widths."""
        uniform = np.minimum(np.sqrt(TURN) * width / u / self.limits.extent, 1) / 2

        def likelihood(at: Array) -> Array:
            return np.exp(-(((at - u) / width) ** 2) / 2)

        places, masses = self.atoms
        atoms = masses @ likelihood(places[:, None])
        if step := self.limits.step:
            whole = _whole_steps(u, step)
            share = np.minimum(whole * step, CALENDAR_PRIOR) / self.limits.extent / 2
            atoms += share * likelihood(whole)
        return np.log(uniform + atoms) + self.log_inside(u)

    def rounded(self, u: float, width: float, by_steps: bool = True) -> float | None:
        """A customary frequency that agrees with u, or else a whole number of steps that does."""
        places = self.customary if by_steps else self.series.calendar
        if by_steps and self.limits.step:
            places = np.append(places, _whole_steps(u, self.limits.step))
        slip = min(CLOCK_ERROR * u, MAX_SLIP) if self.series.scale.dated else ROUND_OFF * u
        tolerance = max(MAX_MISFIT * width, slip)
        agrees = np.abs(places - u) < tolerance
        agrees &= np.isclose(places, np.clip(places, self.limits.low, self.limits.high))
        return next(compress(places, agrees), None)


def _whole_steps(u: Any, step: float) -> Array:
    """The frequency nearest to u whose period is a whole number of steps."""
    return 1 / (step * np.maximum(np.rint(1 / (u * step)), 2))
