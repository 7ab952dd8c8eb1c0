"""The first harmonics of a record by least squares, and the tests and intervals that they give.

With one harmonic this is the cosinor model of chronobiology, whose parameters are the mean, the
amplitude and the acrophase. The coefficients are the level, and then those of cos(l theta) and
sin(l theta) for l = 1, 2, ...
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import chdtrc, chdtri, ndtri, stdtr, stdtrit

from trigreg.exceptions import MIN_PHASES
from trigreg.model.sampling import MIN_PERIODS
from trigreg.numerics.rows import alike
from trigreg.smoothing import regression
from trigreg.smoothing.regression import TINY, Regression, diagonal, matvec, welch
from trigreg_core import Array

MAX_DEGREE, SAMPLES_PER_HARMONIC = 12, 6
MIN_NEW_SHARE = 0.1  # of a wave's energy at the samples, that the waves before it must leave
MIN_TIMES_IN_ONE_PERIOD = 30  # to tell autocorrelated noise from the harmonics of a lone period
MIN_BLOCKS, MAX_BLOCKS = 3, 30  # of whole periods, whose scatter is measured
LEVEL_TEST_SIZE = 0.2  # of the test of whether the levels of those blocks differ
DEGREE_WEIGHTS = {1: 0.7, 2: 0.15, 4: 0.1, MAX_DEGREE: 0.05}  # of the tests that are combined
LARGEST_P = 0.99  # in the Cauchy combination, a p of 1 would outvote everything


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

    def take(self, rows: Array) -> Samples:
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
        if self.subjects.any():
            each = (self.mixed(columns, y).population for y in self.y - centre)
            mean, covariance, dof, working = map(np.array, zip(*each, strict=True))
        else:
            mean, covariance, dof, working = self._of_one_record(columns, self.y - centre)
        mean[:, :1] += centre
        return Regression(mean[:, :p], covariance[:, :p, :p], dof[:, :p], working[:, :p, :p])

    def mixed(self, columns: Array, y: Array) -> regression.Mixed:
        """The subjects' departures have one variance for the level, and one for each octave."""
        harmonic = np.arange(1, len(columns) + 1) // 2
        _, octave = np.frexp(np.maximum(2 * harmonic - 1, 0))  # l = 0 | 1 | 2 | 3, 4 | 5 to 8 | ...
        root = np.sqrt(self.variances.mean() / self.variances)
        return regression.mixed(columns * root, y * root, cuts_between(self.subjects), octave)

    def _of_one_record(self, columns: Array, y: Array) -> Regression:
        clock, distinct = self.clock, np.unique(self.clock).size
        periods = np.ptp(clock) * distinct / (distinct - 1)
        models = regression.ONLY_WHITE
        if not self.white and (periods >= MIN_PERIODS or distinct >= MIN_TIMES_IN_ONE_PERIOD):
            models = regression.noise_models(clock, periods)
        fitted = regression.generalized(columns, y, clock, self.variances, models)
        (mean,), (working,), (dof,), _ = fitted

        # Periods differ in level, size and timing, which no stationary noise describes. Their own
        # scatter does: it is the sandwich estimate, with blocks of whole periods as the clusters.
        most = min(MAX_BLOCKS, clock.size / len(columns))  # so that a block outweighs the fit
        cuts = cuts_between((clock - clock.min() + 1e-9) // np.ceil(periods / most - 1e-9))
        if cuts.size + 1 < MIN_BLOCKS:
            return Regression(mean, working, dof, working)
        weighted = columns / self.variances
        influence = np.linalg.solve(weighted @ columns.T, weighted)
        errors = regression.products(y - y @ influence.T @ columns, influence, cuts)
        scatter = np.einsum("bsp,bsq->spq", errors, errors) * (1 + 1 / cuts.size)
        # That estimate is rough, so it is used only where it is clearly the larger. The level is
        # judged alone, and the harmonics together.
        chi2 = cuts.size * diagonal(scatter) / diagonal(working)
        differ = chi2 > chdtri(cuts.size, LEVEL_TEST_SIZE)
        differ[:, 1:] = chi2[:, 1:].max(axis=1, keepdims=True) > chdtri(cuts.size, 1 / len(columns))
        both = differ[:, None] & differ[..., None]
        covariance = np.where(both, scatter + 1e-9 * working, working)
        return Regression(mean, covariance, np.where(differ, cuts.size, dof), working)


def cuts_between(labels: Array) -> Array:
    """The indices at which a new label begins."""
    return np.flatnonzero(np.diff(labels)) + 1


def waves(time: Array, degree: int) -> Array:
    """1, cos(theta), sin(theta), ..., sin(degree theta) as rows, for theta = 2 pi time."""
    pairs = np.exp(2j * np.pi * np.outer(time % 1, np.arange(1, degree + 1))).view(float)
    return np.insert(pairs.T, 0, 1, axis=0)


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


def p_value(groups: list[Regression], degree: int = MAX_DEGREE) -> Array:
    """Of "the harmonics up to `degree` are 0" for one group, or of "they are equal" for two.

    The working covariance turns the coefficients into uncorrelated contrasts, in order, as in an
    analysis of variance. Each gives a normal score z by Welch's t test. The sum of z^2 up to a
    degree is referred to a scaled chi-squared distribution that allows for the correlations that
    remain (Brown's method). The Cauchy combination test joins several degrees, and gives most
    weight to the first, so that little power is lost against the cosinor test on a cosine.
    """
    tested = slice(1, 2 * degree + 1)
    mean, covariances, dof, working = map(np.array, zip(*groups, strict=True))
    precision = np.linalg.inv(working[..., tested, tested].sum(axis=0))
    contrasts = np.linalg.cholesky(precision).mT
    covariances = contrasts @ covariances[..., tested, tested] @ contrasts.mT
    dof = welch(diagonal(covariances), dof[..., tested])
    covariance = covariances.sum(axis=0)
    error = np.sqrt(diagonal(covariance))
    t = matvec(contrasts, np.subtract.reduce(mean)[:, tested]) / error
    z2 = ndtri(stdtr(dof, -np.abs(t)) + TINY) ** 2
    squared_correlation = (covariance / error[:, None] / error[..., None]) ** 2

    # Scores that share an estimate of the noise level are correlated through that as well.
    squared_correlation = np.maximum(squared_correlation, 1 / dof[:, None])
    cauchy = 0.0
    for top, weight in DEGREE_WEIGHTS.items():
        count = min(2 * top, z2.shape[1])
        scale = squared_correlation[:, :count, :count].sum(axis=(1, 2)) / count
        p = chdtrc(count / scale, z2[:, :count].sum(axis=1) / scale)
        cauchy = cauchy + weight / np.tan(np.pi * np.clip(p, TINY, LARGEST_P))
    return np.arctan2(1, cauchy) / np.pi


def parameters(found: Regression) -> Array:
    """The mean, the amplitude and the acrophase, in periods, by the delta method.

    Returns
    -------
    (3, 3, series) array
        The estimates, their variances, and the degrees of freedom of those.
    """
    level, cosine, sine, *_ = found.mean.T
    amplitude, angle = np.hypot(cosine, sine), np.arctan2(sine, cosine)
    along = np.column_stack([np.cos(angle), np.sin(angle)])
    block = found.covariance[:, 1:3, 1:3]
    radial = np.vecdot(along, matvec(block, along))
    angular = (np.linalg.trace(block) - radial) / ((2 * np.pi * amplitude) ** 2 + TINY)
    dof = found.dof[:, 1:3].min(axis=1)
    return np.array(
        [
            [level, amplitude, angle / (2 * np.pi) % 1],
            [found.covariance[:, 0, 0], radial, angular],
            [found.dof[:, 0], dof, dof],
        ]
    )


def acrophase(samples: Samples, level: float) -> Array:
    """The acrophase, the amplitude, and the half-width of the former's interval: (3, series).

    The interval holds the directions from which the coefficients do not differ significantly
    (Fieller's method). If the amplitude is small beside its error, that is all of them.
    """
    result = np.full((3, len(samples.y)), np.nan)
    for rows, (found,) in regressions(samples):
        (_, amplitude, phase), (*_, variance), (*_, dof) = parameters(found)
        sine = 2 * np.pi * stdtrit(dof, (1 + level) / 2) * np.sqrt(variance)
        reach = np.where(sine < 1, np.arcsin(np.minimum(sine, 1)) / (2 * np.pi), 0.5)
        result[:, rows] = phase, amplitude, reach
    return result
