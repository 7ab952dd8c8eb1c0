"""The curve of a population, from subjects that each depart from it.

    y = curve + trend + the subject's departure + noise

A departure is a level and a smooth periodic function, with a Gaussian prior. The fit alternates
between a mixed model for the departures, and the usual estimator for y less the departures. That
gives the mean curve of these subjects. Its band is then widened by how far the mean of other
subjects might lie from it.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from trigreg.exceptions import MIN_PHASES, TooFewSamples
from trigreg.model.periodic import Periodic
from trigreg.model.sampling import Phases, Sampling
from trigreg.smoothing import batch, cosinor, peaks
from trigreg.smoothing.estimate import Estimate, Times
from trigreg.smoothing.regression import Mixed, diagonal, t_quantile
from trigreg.smoothing.settings import Settings
from trigreg_core import Array

MIN_SHARE = 0.2  # of the variance, that is credited to the subjects
ROUNDS = 2  # the second sees the data without their trend, jumps and outliers


class Subjects(NamedTuple):
    """Whose each sample is.

    Attributes
    ----------
    numbers : (n,) int array
        Indices into `names`; -1 for a sample with no label.
    names : pandas.Index
        In sorted order, so that the order of the rows cannot matter.
    departures : (series, n) array
        Of each sample's subject from the population's curve, once `fit` has found them.
    """

    numbers: Array
    names: Any
    departures: Array | float = 0.0


def read(labels: Any, n: int) -> Subjects:
    """Check the argument `subjects` of `smooth`."""
    import pandas as pd

    if np.shape(labels) != (n,):
        raise ValueError(
            f"`subjects` needs one label for each of the {n} samples, got shape {np.shape(labels)}"
        )
    return Subjects(*pd.factorize(pd.Series(labels), sort=True))


def samples(
    y: Array, sigma: Array | None, time: Array, clock: Array, *more: Any
) -> cosinor.Samples:
    """With the variances that `sigma` implies. `more` is the other fields of `Samples`."""
    variances = np.broadcast_to(1.0 if sigma is None else np.nan_to_num(sigma) ** 2, y.shape)
    return cosinor.Samples(y, variances, time, clock, *more)


def fit(
    y: Array, subjects: Subjects, sigma: Array | None, sampling: Sampling, settings: Settings
) -> tuple[batch.Batch, Subjects]:
    """The population's curve for each row of y, and the subjects with their departures."""
    time = sampling.clock
    residual, departures = y, np.zeros(y.shape)
    models: dict[int, Mixed] = {}
    too_few: dict[int, Exception] = {}
    for _ in range(ROUNDS):
        rest = samples(residual, sigma, time, time, subjects.numbers, np.zeros(len(y)), True)
        for row in range(len(y)):
            own = rest.take([row])
            seen = np.unique(own.subjects)
            if seen.size < 2 or Phases(own.time.size, own.time).distinct.size < MIN_PHASES:
                departures[row] = np.nan
                too_few.setdefault(row, _too_few(seen.size))
                continue
            columns, (values,) = cosinor.waves(own.time, own.degree), own.y
            models[row] = model = own.mixed(columns, values - values.mean())
            # Outliers get their departure too, so that the next fit judges them afresh.
            coefficients = np.zeros((len(subjects.names), len(columns)))
            coefficients[seen] = model.departures
            everywhere = cosinor.waves(time, own.degree).T
            departures[row] = np.vecdot(coefficients[subjects.numbers], everywhere)
        pooled = batch.fit(y - departures, sigma, sampling, settings)
        residual = y - pooled.gather(lambda one: one.fitted(Times([time], None, True)), time.size)
        for row, index in pooled.outliers.items():
            residual[row, index] = np.nan
    estimates = [
        _widened(estimate, model, departures[row, np.isfinite(y[row])])
        for row, model in models.items()
        if (estimate := pooled.of_series(row))
    ]
    result = replace(pooled, estimates=estimates, failures=pooled.failures | too_few)
    return result, subjects._replace(departures=departures)


def _too_few(subjects: int) -> TooFewSamples:
    return TooFewSamples(
        f"too few points: a population's curve needs values from 2 or more `subjects`, at "
        f"{MIN_PHASES} or more different places in the period. Subjects with any: {subjects}."
    )


def _widened(estimate: Estimate, model: Mixed, departures: Array) -> Estimate:
    """With the error between subjects in its band, and their scatter in its noise level."""
    (curve,), population = estimate.cycles, model.population
    # A harmonic that the curve leaves out takes no error from the subjects into it.
    p = population.dof.size
    kept = np.pad(curve.filter.repeat(2)[1:], (0, p))[:p]
    errors = kept * np.linalg.qr(model.errors, mode="r")
    # Satterthwaite's degrees of freedom. A few subjects often understate their share of the
    # variance, so it is doubled.
    share = np.vdot(errors, errors) / (kept**2 @ diagonal(population.covariance))
    dof = population.dof[:1] / np.clip(2 * share, MIN_SHARE, 1) ** 2
    # Bands use no fewer than 4 degrees of freedom, so with fewer subjects the errors must grow.
    errors *= np.fmax(t_quantile(dof) / peaks.student(dof, 0.95), 1)
    spectrum = np.insert(errors, 1, 0, axis=1).copy().view(complex).conj()
    curve = replace(
        curve,
        errors=(*curve.errors, Periodic(spectrum)),
        residual_dof=dof,
        variance_shape=(),
    )
    sigma = np.sqrt(estimate.sigma**2 + np.mean(departures**2))
    return replace(estimate, cycles=(curve,), sigma=sigma)
