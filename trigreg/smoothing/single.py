"""One series at any times: its outliers, a given sigma, and the paper's strategies."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from trigreg.exceptions import TooFewSamples
from trigreg.model import bridge, events, noise
from trigreg.model.sampling import Sampling
from trigreg.smoothing import joint, loop, paper_fit
from trigreg.smoothing.estimate import Estimate, Times
from trigreg.smoothing.joint import JointEstimate
from trigreg.smoothing.linear_model import Model
from trigreg.smoothing.settings import Settings
from trigreg_core import Array

MAX_OUTLIER_ROUNDS = 3
TYPICAL_DOF = 12.0  # of a curve, before there is one


class Series(NamedTuple):
    """The samples in use, in order of the clock. `places` has their indices in the input."""

    y: Array
    variances: Array
    sampling: Sampling
    places: Array

    def take(self, index: Array) -> Series:
        sampling = self.sampling.take(index)
        return Series(self.y[index], self.variances[index], sampling, self.places[index])


def fit(
    row: int, y: Array, sigma: Array | None, everywhere: Sampling, settings: Settings
) -> tuple[Estimate, Array]:
    """Fit series number `row`, which may have NaN; also find the indices of its outliers.

    The automatic method leaves gross outliers out. The paper's methods do so only if `robust`.
    """
    variances = np.full(y.size, 1.0 if sigma is None else sigma**2)
    index = np.flatnonzero(np.isfinite(y))
    if not index.size:
        raise TooFewSamples("too few points: it has no values")
    index = index[np.argsort(everywhere.clock[index])]
    series = Series(y, variances, everywhere, np.arange(y.size)).take(index)
    clock = series.sampling.clock
    if not np.diff(clock).all():  # the values break ties, so that the rows' order cannot matter
        series = series.take(np.lexsort((series.variances, series.y, clock)))
    series.sampling.require_enough()
    fitter = _Fitter(row, everywhere, settings, sigma is not None)
    estimate, excluded = _without_outliers(series, fitter)
    if excluded.any() and not (settings.rule.adaptive or settings.robust):
        estimate = fitter.automatic(series)
    if isinstance(estimate, JointEstimate):
        estimate = fitter.finished(estimate)
    return estimate, np.sort(series.places[excluded])


def _without_outliers(series: Series, fitter: _Fitter) -> tuple[Estimate, Array]:
    """Alternate between the fit and its outliers, starting from the values that look like them.

    An outlier is far from the fit, and also from its neighbours in phase: a spike that comes back
    in every period is signal. Where nothing comes back, a narrow peak is its rival.
    """
    y, sampling, robust = series.y, series.sampling, fitter.settings.robust
    by_time, none = np.arange(y.size), np.zeros(y.size, bool)
    by_phase = by_time if sampling.several else sampling.shortest.order
    stands_out = partial(events.above_neighbours, deviations=np.sqrt(series.variances))
    if sampling.repeats and not sampling.several:
        detrended = events.less_running_level(y, sampling.span)
        z = np.minimum(stands_out(detrended, order=by_phase), stands_out(y, order=by_time))
    else:
        z = stands_out(y, order=by_phase)
    found = events.outliers(z, robust, TYPICAL_DOF)
    for _ in range(MAX_OUTLIER_ROUNDS):
        excluded = found
        estimate = fitter.automatic(
            series.take(np.flatnonzero(~excluded)) if excluded.any() else series
        )
        if not isinstance(estimate, JointEstimate):  # the rest is constant, so it has no noise
            return (estimate, excluded) if robust else (fitter.automatic(series), none)
        found = _outliers(series, estimate, excluded, by_phase, robust)
        if np.array_equal(found, excluded):
            break
    if excluded.any() and not (robust or sampling.repeats):
        whole = fitter.automatic(series)
        errors = (y - estimate.values[0, series.places])[excluded]
        of_outliers = np.sum(np.log(errors**2) + events.EVENT_PENALTY / 2)
        if whole.criterion < estimate.criterion + of_outliers:
            return whole, none
    return estimate, excluded


def _outliers(
    series: Series, estimate: JointEstimate, excluded: Array, by_phase: Array, robust: bool
) -> Array:
    """The samples that are far from this fit, and from their neighbours."""
    model, sampling, kept = estimate.model, series.sampling, ~excluded
    (dof,) = estimate.dof
    shape = np.sqrt(series.variances * model.variance_at(sampling.shortest.theta))
    residual, variance = np.zeros((2, sampling.n))
    residual[kept] = estimate.residual
    if excluded.any():
        *periods, slow = (time[excluded] for time in sampling.times)
        times = Times(periods, slow)
        residual[excluded] = series.y[excluded] - estimate.fitted(times)[0]
        (variance[excluded],) = estimate.prediction_variance(times)
    left = max(1 - model.dof / model.y.size, 0.1)
    level = events.robust_scale((residual / shape)[kept]) / left**0.5 + 1e-8 * estimate.scale
    z = np.abs(residual) / np.sqrt((level * shape) ** 2 + variance)
    if z.max() > events.threshold(z.size, robust, dof):
        own = 0 if sampling.several else estimate.values[0, series.places]
        z = np.minimum(z, 1.5 * events.above_neighbours(residual + own, shape, by_phase))
    return events.outliers(z, robust, dof)


class _Fitter(NamedTuple):
    """What stays the same while the samples in use change."""

    row: int
    everywhere: Sampling
    settings: Settings
    sigma_given: bool

    def automatic(self, series: Series) -> Estimate:
        """The automatic fit."""
        y, sampling, rows = series.y, series.sampling, np.array([self.row])
        sampling.require_enough()
        if not np.ptp(y):
            return Estimate.flat(rows, y[:1], sampling, self.everywhere.n)
        centre, scale = y.mean(), y.std()
        typical = _harmonic_mean(series.variances)
        settings = replace(self.settings, sigma=None, weigh=not self.sigma_given)
        model = loop.fit((y - centre) / scale, series.variances / typical, sampling, settings)
        # The square of the one sigma that was given would lose a digit in a mean.
        given = np.sqrt(np.clip(typical, series.variances.min(), series.variances.max()))
        model, ratio = _with_given_sigma(model, given / scale) if self.sigma_given else (model, 1.0)
        model.finish()

        noise_level = scale * np.sqrt(
            model.variance * np.mean(1 / (model.weights * model.variances))
        )
        input_variances = np.full((1, self.everywhere.n), model.variances.mean())
        input_variances[0, series.places] = model.variances
        zero = np.zeros(1)
        estimate = JointEstimate(
            rows=rows,
            sampling=sampling,
            cycles=tuple(joint.curve(model, term, centre, scale) for term in model.cycles),
            values=zero,
            sigma=zero + (given if model.settings.sigma else noise_level),
            rho=zero + model.rho,
            slope=zero,
            slope_variance=zero,
            whitened_squares=zero,
            remark=np.array([""], object),
            scatter_ratio=zero + ratio,
            model=model,
            scale=scale,
            input_variances=input_variances,
        )
        return self._with_values(estimate)

    def finished(self, estimate: JointEstimate) -> JointEstimate:
        """With the paper's filter, if that was asked for, and with the gaps bridged."""
        rule, sampling, automatic = self.settings.rule, estimate.sampling, estimate.cycles
        if not rule.adaptive:
            estimate = paper_fit.refitted(estimate, rule)
        cycles = estimate.cycles
        if rule.lam is None:
            cycles = tuple(
                bridge.bridged(cycle, sampling.periods[k].distinct, sampling.max_degree(k))
                for k, cycle in enumerate(cycles)
            )
        return (
            estimate if cycles == automatic else self._with_values(replace(estimate, cycles=cycles))
        )

    def _with_values(self, estimate: JointEstimate) -> JointEstimate:
        times = Times([one.time for one in self.everywhere.periods])
        return replace(estimate, values=estimate.curve(times))


def _harmonic_mean(variances: Array) -> float:
    return 1 / np.mean(1 / variances)


def _with_given_sigma(free: Model, sigma: float) -> tuple[Model, Array]:
    """Use sigma, unless the scatter of the free fit rejects it. Also return the scatter ratio."""
    y, sampling, settings = free.y, free.sampling, free.settings
    scatter = np.sqrt(free.variance) / sigma
    ratio = noise.scatter_ratio(scatter, y.size - free.dof, y.size, settings.rule.method)
    if ratio > 1 and np.ptp(free.variances):
        # The weighted curve has chased the samples with small errors, so it is no guide.
        unweighted = loop.fit(y, np.ones(y.size), sampling, settings)
        variances = noise.with_excess_variance(unweighted.residual, free.variances)
        return loop.fit(y, variances / _harmonic_mean(variances), sampling, settings), ratio
    return loop.with_sigma(free, sigma) if ratio == 1 and not free.rho else free, ratio
