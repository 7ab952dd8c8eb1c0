"""One series at any times: its outliers, a given sigma, and the paper's strategies."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from trigreg.model import bridge, events, noise, paper_rules
from trigreg.model.curve import Curve
from trigreg.model.periodic import Periodic
from trigreg.model.sampling import MAX_IRREGULAR_DEGREE, Sampling
from trigreg.smoothing import joint, loop
from trigreg.smoothing.estimate import Estimate, Times
from trigreg.smoothing.joint import JointEstimate
from trigreg.smoothing.settings import Settings
from trigreg.solvers.toeplitz import ToeplitzSystem
from trigreg_core import Array

MAX_OUTLIER_ROUNDS = 3
TYPICAL_DOF = 12.0  # of a curve, before there is one
MIN_PAPER_DEGREE = 64  # and twice the degree that the automatic curve needs
# A normal error with standard deviation d and a bias b has about the 95 % limits of one with the
# variance d^2 + (BIAS_WEIGHT b)^2.
BIAS_WEIGHT = 0.8


class Series(NamedTuple):
    """The samples in use, in order of the clock. `places` has their indices in the input."""

    y: Array
    variances: Array
    sampling: Sampling
    places: Array

    def without(self, excluded: Array) -> Series:
        if not excluded.any():
            return self
        kept = np.flatnonzero(~excluded)
        return Series(
            self.y[kept], self.variances[kept], self.sampling.take(kept), self.places[kept]
        )


def fit(
    row: int, y: Array, sigma: Array | None, everywhere: Sampling, settings: Settings
) -> tuple[Estimate, Array]:
    """Fit series number `row`, which may have NaN; also find the indices of its outliers.

    The automatic method leaves gross outliers out. The paper's methods do so only if `robust`.
    """
    variances = np.broadcast_to(1.0 if sigma is None else sigma**2, y.shape)
    # Ties in time are broken by the values, so that the order of the rows cannot matter.
    index = np.flatnonzero(~np.isnan(y))
    index = index[np.argsort(everywhere.clock[index])]
    if not np.diff(everywhere.clock[index]).all():
        index = index[np.lexsort((variances[index], y[index], everywhere.clock[index]))]
    series = Series(y[index], variances[index], everywhere.take(index), index)
    series.sampling.require_enough()
    fitter = _Fitter(row, everywhere, variances, settings, sigma is not None)
    estimate, excluded = _without_outliers(series, fitter)
    if not settings.rule.adaptive and excluded.any() and not settings.robust:
        estimate = fitter.automatic(series)
    if isinstance(estimate, JointEstimate):
        estimate = fitter.finished(estimate)
    return estimate, np.sort(index[excluded])


def _without_outliers(series: Series, fitter: _Fitter) -> tuple[Estimate, Array]:
    """Alternate between the fit and its outliers, starting from the values that look like them.

    An outlier is far from the fit, and also from its neighbours in phase: a spike that comes back
    in every period is signal. Where nothing comes back, a narrow peak is its rival.
    """
    sampling, robust = series.sampling, fitter.settings.robust
    by_time = np.arange(sampling.n)
    deviations = np.sqrt(series.variances)
    by_phase = (
        np.argsort(sampling.longest.theta.round(9), kind="stable")
        if not sampling.several
        else by_time
    )
    if sampling.repeats and by_phase is not by_time:
        detrended = events.less_running_level(series.y, sampling.span)
        z = np.minimum(
            events.above_neighbours(detrended, deviations, by_phase),
            events.above_neighbours(series.y, deviations, by_time),
        )
    else:
        z = events.above_neighbours(series.y, deviations, by_phase)
    excluded = events.outliers(z, robust, TYPICAL_DOF)
    tried = []
    while True:
        estimate = fitter.automatic(series.without(excluded))
        tried.append((excluded, estimate))
        if not isinstance(estimate, JointEstimate):  # the rest is constant, so it has no noise
            return (estimate, excluded) if robust else (fitter.automatic(series), excluded & False)
        found = _outliers(series, estimate, excluded, by_phase, robust)
        if len(tried) == MAX_OUTLIER_ROUNDS or any(np.array_equal(found, old) for old, _ in tried):
            excluded, estimate = next(
                (one for one in tried if np.array_equal(found, one[0])), tried[-1]
            )
            break
        excluded = found
    if excluded.any() and not (robust or sampling.repeats):
        whole = next((one for old, one in tried if not old.any()), None) or fitter.automatic(series)
        misses = series.y[excluded] - estimate.values[0, series.places[excluded]]
        if _criterion(whole) < _criterion(estimate) + np.sum(
            np.log(misses**2) + events.EVENT_PENALTY / 2
        ):
            return whole, excluded & False
    return estimate, excluded


def _criterion(estimate: Estimate) -> float:
    assert isinstance(estimate, JointEstimate)
    return estimate.model.criterion + estimate.model.y.size * np.log(estimate.scale**2)


def _outliers(
    series: Series, estimate: JointEstimate, excluded: Array, by_phase: Array, robust: bool
) -> Array:
    """The samples that are far from this fit, and from their neighbours."""
    model, sampling = estimate.model, series.sampling
    shape = series.variances * noise.at_phases(model.variance_function, sampling.shortest.theta)
    residual = np.empty(sampling.n)
    variance = np.zeros(sampling.n)
    residual[~excluded] = estimate.scale * model.residual
    if excluded.any():
        times = Times(
            [one.time[excluded] for one in sampling.periods], sampling.slow_time[excluded]
        )
        fitted = estimate.fitted(times)
        residual[excluded] = series.y[excluded] - fitted[0]
        variance[excluded] = estimate.prediction_variance(times)[0]
    left = max(1 - model.dof / model.y.size, 0.1)
    level = (
        events.robust_scale((residual / np.sqrt(shape))[~excluded]) ** 2 / left
        + 1e-16 * estimate.scale**2
    )
    z = np.abs(residual) / np.sqrt(level * shape + variance)
    if z.max() > events.threshold(z.size, robust, estimate.dof[0]):
        own = estimate.values[0, series.places] if not sampling.several else 0
        z = np.minimum(z, 1.5 * events.above_neighbours(residual + own, np.sqrt(shape), by_phase))
    return events.outliers(z, robust, estimate.dof[0])


class _Fitter(NamedTuple):
    """What stays the same while the samples in use change."""

    row: int
    everywhere: Sampling
    input_variances: Array
    settings: Settings
    sigma_given: bool

    def automatic(self, series: Series) -> Estimate:
        """The automatic fit. A given sigma is used unless the scatter of a free fit rejects it."""
        y = series.y
        sampling = series.sampling
        rows = np.array([self.row])
        sampling.require_enough()
        if not np.ptp(y):
            return Estimate.flat(rows, y[:1], sampling, self.everywhere.n)
        centre = y.mean()
        scale = y.std()
        typical = 1 / np.mean(1 / series.variances)
        standard = (y - centre) / scale
        variances = series.variances / typical
        ratio = np.ones(1)
        model = loop.fit(
            standard,
            variances,
            sampling,
            replace(self.settings, sigma=None, weigh=not self.sigma_given),
        )
        if self.sigma_given:
            sigma = np.sqrt(typical) / scale
            dof = y.size - model.dof
            ratio = noise.scatter_ratio(
                np.sqrt([model.variance]) / sigma,
                dof,
                y.size,
                self.settings.rule.method == "morozov",
            )
            if ratio[0] > 1 and np.ptp(variances):
                # The weighted curve has chased the samples with small errors, so it is no guide.
                even = loop.fit(standard, np.ones(y.size), sampling, model.settings)
                variances = noise.with_excess_variance(even.residual, variances)
                model = loop.fit(
                    standard, variances * np.mean(1 / variances), sampling, model.settings
                )
            elif ratio[0] == 1 and not model.autocorrelation.share:
                model = loop.with_sigma(model, sigma)
        model.release_memory()

        cycles = tuple(
            joint.curve(model, period, centre, scale) for period in range(len(sampling.periods))
        )
        noise_level = scale * np.sqrt(
            model.variance * np.mean(1 / (model.weights * model.variances))
        )
        if model.settings.sigma is not None:
            noise_level = np.sqrt(typical if np.ptp(series.variances) else series.variances[0])
        input_variances = np.full((1, self.everywhere.n), np.mean(model.variances))
        input_variances[0, series.places] = model.variances
        zero = np.zeros(1)
        estimate = JointEstimate(
            rows,
            sampling,
            cycles,
            zero,
            zero + noise_level,
            zero + model.rho,
            zero,
            zero,
            zero,
            np.array([""], object),
            ratio,
            model=model,
            scale=scale,
            input_variances=input_variances,
        )
        return self._with_values(estimate)

    def finished(self, estimate: JointEstimate) -> JointEstimate:
        """With the paper's filter, if that was asked for, and with the gaps bridged."""
        cycles, remark = list(estimate.cycles), ""
        for period, phases in enumerate(estimate.sampling.periods):
            if not self.settings.rule.adaptive:
                cycles[period], doubt, estimate = _papers_curve(estimate, period, self.settings)
                remark = remark or doubt
            if self.settings.rule.lam is None:
                cycles[period] = bridge.bridged(
                    cycles[period], phases.distinct, estimate.sampling.max_degree(period)
                )
        if all(new is old for new, old in zip(cycles, estimate.cycles, strict=True)):
            return estimate
        return self._with_values(
            replace(estimate, cycles=tuple(cycles), remark=np.array([remark], object))
        )

    def _with_values(self, estimate: JointEstimate) -> JointEstimate:
        times = Times([one.time for one in self.everywhere.periods])
        return replace(estimate, values=estimate.curve(times))


def _papers_curve(
    estimate: JointEstimate, period: int, settings: Settings
) -> tuple[Curve, str, JointEstimate]:
    """The paper's fit to what the automatic fit's other terms leave of y, and any remark.

    The band is that of the automatic curve, widened by the distance between the two. With lambda
    fixed and no other terms, it is that of the prior which the penalty implies.
    """
    model = estimate.model
    automatic = estimate.cycles[period]
    rule = settings.rule
    term, n = model.cycles[period], model.y.size
    degree = MAX_IRREGULAR_DEGREE
    near_a_grid = term.phases.points or 2 * term.count.size <= term.phases.distinct.size
    if rule.lam is None and not (near_a_grid and term.count.size < degree):
        # With nearly as many coefficients as samples, GCV would now and then choose to interpolate.
        needed = np.flatnonzero(automatic.removed[0] < 0.5).max(initial=0) + 1
        degree = min(max(min(MIN_PAPER_DEGREE, term.phases.distinct.size // 4), 2 * needed), degree)
    count, weights = term.count[:degree], 1 / model.variances
    y = estimate.scale * model.residual + automatic.mean(term.phases.time)[0]
    system = ToeplitzSystem(term.phases.theta, weights, y, count)
    harmonic = np.arange(1.0, count.size + 1)
    lam = np.array([rule.lam])
    remark = np.array([""])
    if rule.lam is None:
        log_lam = -2 * rule.order * np.log(automatic.dof[0] / 2 + 1)
        frequency = term.frequency[::2][:degree]
        power = np.where(model.at_random(frequency), 1, model.power(frequency))
        once = not estimate.sampling.repeats
        for _ in range(3):
            with np.errstate(divide="ignore"):
                modes = system.modes(rule.order, log_lam, power, term.excess[0] if once else 1.0)
                sigma = estimate.sigma[0]
                if model.rho and n > 2 * modes.count.size:  # Morozov goes by the whitened data
                    sigma = np.sqrt(modes.outside[0] / (n - modes.count.size))
                lam, _, remark = paper_rules.choose(modes, rule, sigma)
            log_lam, before = np.log(lam[0] + 1e-300), log_lam
            if abs(log_lam - before) < 10:
                break
    with np.errstate(divide="ignore"):
        penalty = np.exp(np.minimum(np.log(lam[0]) + 2 * rule.order * np.log(harmonic), 600))
    spectrum, root, dof = system.solve(penalty)
    spectrum[0] *= period == len(estimate.cycles) - 1
    mean = Periodic(spectrum[None])
    removed = np.where(count > 0, penalty / (1 + penalty), 1)[None]

    bias = np.pad(automatic.mean.spectrum, ((0, 0), (0, count.size)))[
        :, : max(count.size, automatic.mean.degree) + 1
    ]
    bias[0, : spectrum.size] -= spectrum
    errors = (*automatic.errors, Periodic(BIAS_WEIGHT * bias))
    residual_dof = automatic.residual_dof
    plain = len(estimate.cycles) == 1 and not (
        estimate.rho[0] or estimate.noise_varies or estimate.has("trend")[0]
    )
    if rule.lam is not None and plain:
        residual_dof = np.array([n - dof if n - dof > 1e-6 else np.nan])
        if model.settings.sigma is None:
            estimate = replace(
                estimate,
                sigma=np.sqrt(weights @ (y - mean(term.phases.time)[0]) ** 2 / residual_dof),
            )
        errors = (Periodic(root * estimate.sigma[0] / np.sqrt(n)),)
    cut = {name: getattr(automatic, name)[:, :degree] for name in ("energy", "noise")}
    curve = replace(
        automatic,
        mean=mean,
        removed=removed,
        unexplained=np.ones_like(removed),
        errors=errors,
        dof=np.array([dof]),
        residual_dof=residual_dof,
        lam=lam,
        s=np.array([rule.order]),
        **cut,
    )
    return curve, remark[0], estimate
