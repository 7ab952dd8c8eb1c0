"""The first harmonics of a record by least squares, and the tests and intervals that they give.

With one harmonic this is the cosinor model of chronobiology, whose parameters are the mean, the
amplitude and the acrophase. The coefficients are the level, and then those of cos(l theta) and
sin(l theta) for l = 1, 2, ...
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import chdtrc, chdtri, ndtri, stdtr

from trigreg.exceptions import MIN_PHASES
from trigreg.model import significance
from trigreg.model.sampling import MIN_PERIODS
from trigreg.numerics import circle, lattice, nufft
from trigreg.numerics.rows import alike
from trigreg.smoothing import regression
from trigreg.smoothing.regression import TINY, Regression, diagonal, t_quantile, welch
from trigreg_core import Array

MAX_DEGREE, SAMPLES_PER_HARMONIC = 12, 6
MIN_NEW_SHARE = 0.1  # of a wave's energy at the samples, that the waves before it must leave
MIN_TIMES_IN_ONE_PERIOD = 30  # to tell autocorrelated noise from the harmonics of a lone period
MIN_BLOCKS, MAX_BLOCKS = 4, 30  # into which a record of as many periods is cut
# The octave of each column: harmonic 0 | 1 | 2 | 3, 4 | 5 to 8 | 9 to 12 and a trend.
OCTAVES = np.repeat([0, 1, 2, 3, 4, 5], [1, 2, 2, 4, 8, 9])
BLOCK_TEST_SIZE = 0.3  # of the test of whether they scatter more than the noise explains
WEIGHT_EXPONENT = -2.5  # of a harmonic's number, for its weight in the combined test


@dataclass(frozen=True, eq=False)
class Samples:
    """Series that share their times.

    Attributes
    ----------
    y : (series, n) array
    variances : (series, n) array
        Up to a factor. After `take`, the series share one row of them, with shape (n,).
    time, clock : (n,) array
        In periods. The clock lays any repeats of x end to end.
    subjects : (n,) int array
        All 0 if there are none.
    drifts : (series,) bool array
        Whether each has a trend.
    white : bool
        Whether the caller has ruled out autocorrelation.
    """

    y: Array
    variances: Array
    time: Array
    clock: Array
    subjects: Array
    drifts: Array
    white: bool

    def known(self, row: int) -> Array:
        """The indices of a series' values, in order of subject and then of the clock."""
        order = np.lexsort((self.clock, self.subjects))
        return order[np.isfinite(self.y[row, order])]

    def take(self, rows: Any) -> Samples:
        """The known values of series that lack the same ones. The regressions need this form."""
        first, *_ = rows
        index = self.known(first)
        return Samples(
            self.y[np.ix_(rows, index)],
            self.variances[first, index],
            self.time[index],
            self.clock[index],
            self.subjects[index],
            self.drifts[first],
            self.white,
        )

    def only(self, rows: Array) -> Samples:
        """Some of the series, with all their samples."""
        return replace(
            self, y=self.y[rows], variances=self.variances[rows], drifts=self.drifts[rows]
        )

    @cached_property
    def degree(self) -> int:
        """The most harmonics that the samples determine well, and at least one."""
        n = self.time.size
        columns = waves(self.time, np.clip(n // SAMPLES_PER_HARMONIC, 1, MAX_DEGREE))
        triangle: Any = np.linalg.qr(columns.T, mode="r")
        new_share = np.append(diagonal(triangle)[3:] ** 2 * 2 / n, 0)
        return 1 + int(np.argmax(new_share < MIN_NEW_SHARE)) // 2

    def harmonics(self, degree: int) -> Regression:
        """The 2 degree + 1 coefficients of each series. A straight line stands for any trend."""
        columns = waves(self.time, degree)
        p, centre = len(columns), self.y.mean(axis=1, keepdims=True)
        if self.drifts:
            columns = np.vstack([columns, (self.clock - self.clock.mean()) / np.ptp(self.clock)])
        fit = self._of_subjects if self.subjects.any() else self._of_one_record
        mean, covariance, dof = fit(columns, self.y - centre)
        mean[:, :1] += centre
        return Regression(mean[:, :p], covariance[:, :p, :p], dof[:, :p])

    def mixed(self, columns: Array, y: Array) -> regression.Mixed:
        """The subjects' departures have one variance for the level, and one for each octave."""
        root = np.sqrt(self.variances.mean() / self.variances)
        return regression.mixed(columns * root, y * root, self.subjects, OCTAVES[: len(columns)])

    def _of_subjects(self, columns: Array, y: Array) -> Regression:
        each = (self.mixed(columns, one).population for one in y)
        return Regression(*map(np.array, zip(*each, strict=True)))

    def _of_one_record(self, columns: Array, y: Array) -> Regression:
        clock, times = self.clock, np.unique(self.clock)
        periods, distinct = lattice.span(times), times.size
        models = regression.ONLY_WHITE
        if not self.white and (periods >= MIN_PERIODS or distinct >= MIN_TIMES_IN_ONE_PERIOD):
            models = regression.noise_models(clock, periods)
        fitted = regression.generalized(columns, y, clock, self.variances, models, self.subjects)
        found = Regression(*(only_group for (only_group,) in fitted))
        count = min(round(periods), MAX_BLOCKS)
        if count < MIN_BLOCKS:
            return found

        # Periods may differ in level, size and timing, which no stationary noise describes. Then
        # they are treated as subjects. That costs degrees of freedom, so it needs some evidence.
        blocks = np.arange(clock.size) * count // clock.size
        by_block = replace(self, subjects=blocks)._of_subjects(columns, y)
        chi2 = by_block.dof * diagonal(by_block.covariance) / diagonal(found.covariance)
        differ = np.any(chi2 > chdtri(by_block.dof, BLOCK_TEST_SIZE / len(columns)), axis=1)
        # Slow noise makes the levels of neighbouring blocks alike, so their scatter is too small.
        by_block.covariance[:, 0, 0] = np.maximum(by_block.covariance, found.covariance)[:, 0, 0]
        for own, other in zip(found, by_block, strict=True):
            own[differ] = other[differ]
        return found


def waves(time: Array, degree: int) -> Array:
    """1, cos(theta), sin(theta), ..., sin(degree theta) as rows, for theta = 2 pi time."""
    pairs = nufft.powers(circle.angle(time), degree).view(float)
    return np.delete(pairs.T, 1, axis=0)  # the sine of 0


def regressions(*groups: Samples) -> Iterator[tuple[Array, list[Regression]]]:
    """Fit the same harmonics to corresponding series of each group.

    Series with the same design are fitted together. This yields their rows, and a regression for
    each group. A series that has no values in some group is passed over.
    """
    designs = [(np.isfinite(one.y) * one.variances, one.drifts) for one in groups]
    keys = np.column_stack([part for design in designs for part in design])
    for rows in alike(map(np.ndarray.tobytes, keys)):
        own = [one.take(rows) for one in groups]
        if min(one.time.size for one in own) >= MIN_PHASES:
            degree = min(one.degree for one in own)
            yield rows, [one.harmonics(degree) for one in own]


def harmonic_p_values(groups: list[Regression]) -> Array:
    """Of "this harmonic is 0" for one group, or of "it is equal" for two: (series, degree).

    Welch's t test gives a normal score for the cosine, and one for the sine. If their correlation
    is r, the sum of their squares is about 1 + r^2 times a chi-squared variable with 2 / (1 + r^2)
    degrees of freedom (Brown, Biometrics 31, 1975). Hotelling's test would invert the covariance,
    and has little power with four subjects.
    """
    mean, covariances, dof = map(np.array, zip(*groups, strict=True))
    error, dof = welch(diagonal(covariances), dof)
    z2 = ndtri(stdtr(dof, -np.abs(np.subtract.reduce(mean)) / error) + TINY) ** 2
    cosine, sine = slice(1, None, 2), slice(2, None, 2)
    r = diagonal(covariances.sum(axis=0)[:, cosine, sine]) / (error[:, cosine] * error[:, sine])
    # Scores that share an estimate of the noise level are correlated through that as well.
    scale = 1 + np.maximum(r**2, 1 / dof[:, sine])
    return chdtrc(2 / scale, (z2[:, cosine] + z2[:, sine]) / scale)


def p_value(groups: list[Regression]) -> Array:
    """For all harmonics together, by the Cauchy combination test (Liu and Xie, JASA 115, 2020).

    The first has most of the weight, so that little power is lost on a cosine.
    """
    p = harmonic_p_values(groups).T
    return significance.combined(p, (np.arange(len(p)) + 1) ** WEIGHT_EXPONENT)


def parameters(found: Regression) -> tuple[Array, Array, Array]:
    """The mean, the amplitude and the acrophase, in periods, by the delta method.

    Returns
    -------
    estimates, variances, dof : (3, series) array
    """
    level, cosine, sine, *_ = found.mean.T
    amplitude, angle = np.hypot(cosine, sine), np.arctan2(sine, cosine)
    along, block = np.array([np.cos(angle), np.sin(angle)]), found.covariance[:, 1:3, 1:3]
    radial = np.einsum("is,sij,js->s", along, block, along)
    angular = (np.linalg.trace(block) - radial) / ((math.tau * amplitude) ** 2 + TINY)
    estimates = np.array([level, amplitude, angle / math.tau % 1])
    return estimates, np.array([found.covariance[:, 0, 0], radial, angular]), found.dof.T[:3]


def acrophase(samples: Samples, level: float) -> Array:
    """The acrophase, the amplitude, and the half-width of the former's interval: (3, series).

    The interval holds the directions from which the coefficients do not differ significantly
    (Fieller's method). If the amplitude is small beside its error, that is all of them.
    """
    result = np.full((3, len(samples.y)), np.nan)
    for rows, (found,) in regressions(samples):
        (_, amplitude, phase), (*_, variance), (*_, dof) = parameters(found)
        sine = math.tau * t_quantile(dof, level) * np.sqrt(variance)
        reach = np.where(sine < 1, np.arcsin(np.minimum(sine, 1)) / math.tau, 0.5)
        result[:, rows] = phase, amplitude, reach
    return result
