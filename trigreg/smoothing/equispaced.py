"""The estimator for equispaced samples of one period, by FFT and for many series at once.

On such samples the harmonics are orthogonal, so the posterior is a filter. This pass fits the
cycle, its features, a straight line and stationary noise. It then tests each series for all that
it leaves out, and those that fail go on to the general estimator, one at a time.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import minimum_filter1d
from scipy.special import fdtrc

from trigreg.exceptions import MIN_PHASES
from trigreg.model import events, folding, noise, paper_rules, pursuit, shrinkage
from trigreg.model.curve import Curve
from trigreg.model.periodic import Periodic
from trigreg.model.sampling import MAX_IRREGULAR_DEGREE, Sampling, coefficient_counts
from trigreg.model.whittle import Whittle
from trigreg.numerics import circle, nufft
from trigreg.numerics.rows import sums_by_group
from trigreg.smoothing.estimate import Estimate
from trigreg.smoothing.settings import Settings
from trigreg.solvers.diagonal import Modes, Periodogram
from trigreg_core import Array

MAX_COUNT_RATIO = 1.34  # between the most and the fewest samples at a phase
MAX_MISSING_SHARE, MAX_HOLE_SHARE = 0.1, 1 / 32  # of the samples; and of the period, in one run

DEPARTURE_LEVELS = (0.05, 0.001)  # of the test for periods that differ: lenient, and usual
FEW_PERIODS = 16
MIN_LINE_CHI2 = 8.09  # at which a line gains its penalty in `modulation.own_variance`
IMPUTATIONS = 2  # rounds in which missing values are replaced by the fit
NOISE_FREE = 1e-22  # a residual with a smaller share of the variance is round-off


def applies(sampling: Sampling, settings: Settings) -> bool:
    """Whether the samples fill a grid of phases about equally, and any repeats come steadily."""
    phases = sampling.shortest
    if sampling.several or phases.points < MIN_PHASES or settings.robust:
        return False
    fewest = phases.counts.min()
    if phases.counts.max() > MAX_COUNT_RATIO * fewest:
        return False
    if not sampling.repeats:
        return settings.noise != "ar1"
    if sampling.replicates % 1 or fewest < 2 * sampling.replicates:
        return False
    steps = np.arange(sampling.n) // int(sampling.replicates)
    return np.ptp(np.sort(sampling.clock) / sampling.step - steps) < 0.01


class _Background(NamedTuple):
    """The line and the noise of each series, as the differences between its periods show them."""

    slope: Array
    slope_variance: Array
    rho: Array
    outside: Array  # the whitened sum of squares about the line and the mean at each phase
    of_line: Array | float = 0.0  # the same of a line that was not kept, which counts as noise
    power: Array | float = 1.0  # the noise spectrum at the harmonics, over that of white noise
    level_power: Array | float = 1.0  # and at frequency 0
    adequate: Array | bool = True  # whether stationary noise fits
    doubt: Array | float = 1.0  # as in `NoiseFit`


class Equispaced:
    """The pass for series that share a sampling for which it `applies`, in order of its clock."""

    def __init__(self, sampling: Sampling, settings: Settings) -> None:
        self.sampling = sampling
        self.settings = settings
        self.phases = sampling.shortest
        self.points, self.index = self.phases.grid
        self.count = coefficient_counts(self.points // 2, self.points)
        self.counts = self.phases.counts
        self.per_phase = self.counts.size / (1 / self.counts).sum()
        self.outside_dof = max(sampling.n - self.points - sampling.repeats, 0)

    @cached_property
    def whittle(self) -> Whittle:
        return Whittle(self.sampling, self.settings.noise == "white")

    @cached_property
    def time(self) -> Array:
        """The slow time, less its mean, as a row."""
        return self.sampling.slow_time[None] - self.sampling.slow_time.mean()

    def can_impute(self, missing: Array) -> Array:
        """For each row, whether its missing values are few, and in short runs.

        With lambda fixed the caller expects the exact minimizer, if the degree allows that.
        """
        if self.settings.rule.lam is not None and self.points <= 2 * MAX_IRREGULAR_DEGREE:
            return np.zeros(len(missing), bool)
        run = int(MAX_HOLE_SHARE * min(self.points, round(1 / self.sampling.step))) + 1
        long_run = minimum_filter1d(missing, run, mode="wrap").any(axis=1)
        return ~long_run & (missing.mean(axis=1) <= MAX_MISSING_SHARE)

    def fit(self, rows: Array, y: Array, complete: bool) -> tuple[list[Estimate], Array]:
        """The estimates of the series that pass the tests, and a mask of the others."""
        settings, sampling, present = self.settings, self.sampling, np.ones(rows.size)
        if not complete:
            missing = np.isnan(y)
            present -= missing.mean(axis=1)
            y = _interpolated(y, missing)
            for _ in range(IMPUTATIONS):
                y -= missing * self._pass(rows, y, present)[1]
        estimate, residual, adequate, spectrum = self._pass(rows, y, present)

        with_features, (cycle,) = {}, estimate.cycles
        if settings.change and sampling.repeats and sampling.span > 2.5:
            adequate &= ~self._periods_differ(residual, estimate)
        if settings.jumps and self.points >= pursuit.MIN_POINTS:
            assert cycle.unexplained is not None
            waves, variance = spectrum[:, 1:], cycle.noise * (present / self.per_phase)[:, None]
            likely = (
                pursuit.promise_of_features(waves, cycle.unexplained, variance, self.points) > 0
            )
            # Only the general estimator can judge features in correlated noise, or across holes.
            adequate[likely] &= complete & (estimate.rho[likely] == 0)
            for i in np.flatnonzero(likely & adequate):
                if found := self._with_features(estimate.take([i]), y[i], spectrum[i]):
                    with_features[i], residual[i] = found
        dof = cycle.dof
        suspect = events.may_have_outliers(residual, dof)
        # The residual of a curve that nearly interpolates has long tails of its own.
        suspect &= (dof < sampling.n / 2) | settings.jumps
        for i, one in with_features.items():  # in one period, the search has looked for them
            suspect[i] &= one.cycles[0].mean.basis.beside_outliers or self.outside_dof > 0
        for i in np.flatnonzero(suspect | self._noise_varies(y, residual, estimate)):
            adequate[i] &= residual[i].var() <= NOISE_FREE * cycle.energy[i, :64].max()
        # On one period the paper's filter stands; a suspect series is only searched for outliers.
        plain = adequate | (not (settings.rule.adaptive or sampling.repeats))
        plain[list(with_features)] = False
        estimates = [one for i, one in with_features.items() if adequate[i]]
        return estimates + estimate.where(plain), ~adequate

    def _pass(self, rows: Array, y: Array, present: Array) -> tuple[Estimate, Array, Array, Array]:
        """The estimate, its residual, whether the noise model fits, and the folded spectrum.

        Imputed values hold no noise. If a share `present` of the samples is real, the residual
        shows that share of the noise variance, and a coefficient has the variance over that share.
        """
        folded = self._fold(y)
        background = self._background(y, folded)
        slope = background.slope
        if slope.any():
            y = y - np.outer(slope, self.time)
            folded = self._fold(y)
        spectrum = fft.rfft(folded, norm="ortho")
        cycle, variance, remark, ratio = self._filter(spectrum, folded, background, present)
        squares = np.vecdot(cycle.energy, self.count / (cycle.noise + 1e-300))
        squares += (background.outside + background.of_line) / (present * variance + 1e-300)
        # The p-value also allows for a correlation that so short a record could not prove.
        squares += (background.doubt - 1) * self.sampling.n
        estimate = Estimate(
            rows=rows,
            sampling=self.sampling,
            cycles=(cycle,),
            values=self.phases.synthesize(cycle.mean.spectrum),
            sigma=np.sqrt(variance),
            rho=background.rho,
            slope=slope,
            slope_variance=background.slope_variance,
            whitened_squares=squares,
            remark=remark,
            scatter_ratio=ratio,
        )
        return estimate, y - estimate.values, np.full(rows.size, background.adequate), spectrum

    def _background(self, y: Array, folded: Array) -> _Background:
        """A single period shows neither a line nor a correlation."""
        zeros, dof = np.zeros(len(y)), self.outside_dof
        within = y - self.phases.unfold(folded) if dof else y[:, :0]
        if not self.sampling.repeats:
            return _Background(zeros, zeros, zeros, np.vecdot(within, within))
        (line,) = self.time - self.phases.unfold(self._fold(self.time))
        information = line @ line
        slope = within @ line / information
        within -= np.outer(slope, line)
        outside = np.vecdot(within, within)
        model, variance, adequate, doubt = self.whittle.fit(within)
        slope_variance = (
            variance * self.whittle.power(model, 0.5 / self.sampling.span).ravel() / information
        )
        line_z2 = slope**2 / (slope_variance + 1e-300)
        # Student's t is turned into a likelihood ratio, since few residuals may be small.
        sloped = dof * np.log1p(line_z2 / dof) > MIN_LINE_CHI2

        quiet = outside <= NOISE_FREE * self.sampling.n * folded.var(axis=1)
        model = model._replace(share=model.share * ~quiet[:, None])
        rho = np.ravel(model.of_neighbours(self.sampling.step))
        return _Background(
            slope=slope * sloped,
            slope_variance=slope_variance * sloped,
            rho=rho,
            outside=np.where(rho, variance * dof, outside),
            of_line=np.where(sloped, 0, line_z2 * variance),
            power=self.whittle.power(model, np.arange(self.count.size) + 1) if rho.any() else 1.0,
            level_power=self.whittle.power(model, 0.0).ravel(),
            adequate=adequate | quiet,
            doubt=doubt,
        )

    def _filter(
        self, spectrum: Array, folded: Array, background: _Background, present: Array
    ) -> tuple[Curve, Array, Array, Array]:
        """The curves for these values and their spectra; sigma^2; remarks; and scatter ratios."""
        rule, sigma, rho = self.settings.rule, self.settings.sigma, background.rho
        waves = spectrum[:, 1:]
        energy = (waves.real**2 + waves.imag**2) * self.per_phase  # white noise gives its variance
        whitened = energy / background.power if rho.any() else energy
        data = Periodogram(whitened, self.count, background.outside, self.outside_dof)
        n = np.rint(present * self.sampling.n)
        remark, lam, s = np.full(n.size, "", object), None, None
        unexplained: Array | None
        if rule.adaptive:
            unexplained, removed, variance, _ = shrinkage.shrink(
                data, None if self.outside_dof else folded
            )
        else:
            # The paper's criteria count all n samples, and so a line that was not kept as well.
            outside = data.outside + background.of_line
            unit: Array = np.ones(n.size)
            # In coloured noise, Morozov's principle goes by the whitened data.
            if rule.method == "morozov" and sigma:
                unit = np.where(rho, outside / (self.outside_dof + 1) / sigma**2, present)
            log_beta = rule.order * np.log(np.arange(1.0, self.count.size + 1))
            modes = Modes(
                whitened * (self.count / unit[:, None]),
                log_beta,
                self.count,
                outside / unit,
                self.sampling.n,
            )
            lam, variance, remark = paper_rules.choose(modes, rule, sigma)
            variance *= unit
            removed = paper_rules.removed_at_harmonics(
                lam * (present if rule.lam else 1), rule.order, self.count.size
            )
            unexplained = None if rule.lam is None else removed
            s = np.full(n.size, rule.order)
        variance = variance / present
        residual_dof = n - self.points + removed @ self.count
        ratio = np.ones(n.size)
        if sigma:
            ratio = noise.scatter_ratio(np.sqrt(variance) / sigma, residual_dof, n, rule.method)
            variance[(ratio == 1) & (rho == 0)] = sigma**2
            if rule.adaptive:
                unexplained, removed, *_ = shrinkage.shrink(
                    shrinkage.with_known_noise(data, variance * present)
                )
        curve = Curve(
            mean=self._filtered(spectrum, removed),
            removed=removed,
            energy=energy,
            noise=variance[:, None] * background.power,
            unexplained=unexplained,
            level_variance=variance / n * background.level_power,
            n=n,
            dof=self.points - removed @ self.count,
            residual_dof=np.where(rho, noise.coloured_dof(n, rho), residual_dof),
            points=self.points,
            lam=lam,
            s=s,
        )
        return curve, variance, remark, ratio

    def _with_features(
        self, one: Estimate, y: Array, spectrum: Array
    ) -> tuple[Estimate, Array] | None:
        """One series' estimate with features, and its residual; or None if it has none."""
        (cycle,), variance = one.cycles, one.sigma**2 + 1e-300
        y = y - one.slope * self.time
        folded, grid, dof = self._fold(y), circle.phases(self.points), self.outside_dof
        background = _Background(one.slope, one.slope_variance, one.rho, variance * dof)
        series = pursuit.FoldedSeries(
            grid,
            folded.ravel(),
            background.outside.item() / self.per_phase,
            dof,
            dof > 0,
            repeats=self.sampling.repeats,
        )
        basis = folding.propose(series)
        if not basis.features:
            return None
        columns = basis(grid)
        shapes = fft.rfft(columns, norm="ortho")
        real = shapes.view(float)
        for _ in range(2):  # generalized least squares for the sizes, and then a new filter
            assert cycle.unexplained is not None
            weight = np.append(0, self.count * self.per_phase * (cycle.unexplained + 1e-30))
            weighted = (shapes * weight).view(float)
            gram = weighted @ real.T
            root = np.linalg.inv(np.linalg.cholesky(gram + 1e-12 * np.diag(gram.diagonal())))
            sizes = np.atleast_2d(weighted @ spectrum.view(float)) @ root.T @ root
            rest, of_features = spectrum - (sizes @ real).view(complex), sizes @ columns
            cycle, variance, _, ratio = self._filter(
                rest, folded - of_features, background, np.ones(1)
            )
        harmonics = cycle.mean.spectrum
        root *= np.sqrt(variance) * basis.inflation
        # An error in the sizes moves the harmonics the other way.
        opposed = -root @ self._filtered(shapes, cycle.removed).spectrum
        fitted = self.phases.synthesize(harmonics) + self.phases.unfold(of_features)
        residual = y - fitted
        precision = np.broadcast_to(self.counts / variance, grid.shape)
        mean = Periodic(harmonics, basis, sizes)
        cycle = replace(
            cycle,
            mean=mean,
            errors=(Periodic(opposed, basis, root),),
            breaks=folding.breaks(mean, grid, self._fold(residual).ravel(), precision),
            dof=cycle.dof + basis.dof,
        )
        estimate = replace(
            one,
            cycles=(cycle,),
            values=fitted,
            sigma=np.sqrt(variance),
            scatter_ratio=ratio,
            without_features=one,
        )
        return estimate, residual

    def _periods_differ(self, residual: Array, estimate: Estimate) -> Array:
        """For each row, whether the periods differ in size or timing by more than chance.

        This is a score test: each period's residual is correlated with the curve and its slope.
        In a few periods, coloured noise may have absorbed the difference, so less is asked then.
        """
        (cycle,), span = estimate.cycles, self.sampling.span
        harmonic = cycle.mean.harmonics
        noise = cycle.noise[:, : harmonic.max()] * self.sampling.n / 2
        starts = events.period_starts(self.sampling.clock)
        ratios = []
        for factors in (harmonic > 0, 1j * harmonic):
            carrier = factors * cycle.mean.spectrum
            scores = np.add.reduceat(residual * self.phases.synthesize(carrier), starts, axis=1)
            expected = np.sum(np.abs(carrier[:, 1:]) ** 2 * noise, axis=1) + 1e-300
            ratios.append(np.vecdot(scores, scores) / expected)
        p = fdtrc(span - 1, self.outside_dof, np.maximum(*ratios) * span / (span - 1))
        return p < np.where(estimate.rho * (span < FEW_PERIODS), *DEPARTURE_LEVELS)

    def _noise_varies(self, y: Array, residual: Array, estimate: Estimate) -> Array | bool:
        """For each row, whether the noise seems to depend on the phase, so that weights matter."""
        settings, n = self.settings, self.sampling.n
        weighable = settings.sigma is None and (settings.rule.adaptive or self.sampling.repeats)
        if not weighable or n < noise.MIN_VARIANCE_SAMPLES:
            return False
        varies: Array = noise.Sectors(self.phases).differ(residual, estimate.rho)
        varies[varies] = list(map(folding.may_be_weighted, y[varies], estimate.dof[varies]))
        return varies

    def _fold(self, y: Array) -> Array:
        """Each row's mean at each phase."""
        return y if self.index is None else sums_by_group(y, self.index, self.points) / self.counts

    def _filtered(self, spectrum: Array, removed: Array) -> Periodic:
        """The curve whose orthonormal Fourier coefficients are these, times the filter factors."""
        degree = nufft.degree_of(removed < 1) + 1
        filtered = spectrum[:, : degree + 1] * self.points**-0.5
        filtered[:, 1:] *= (1 - removed[:, :degree]) * self.count[:degree]
        return Periodic(filtered)


def _interpolated(y: Array, missing: Array) -> Array:
    """Each row, with straight lines across its holes."""
    places = np.arange(y.shape[1])
    rows = zip(y, ~missing, strict=True)
    return np.array([np.interp(places, places[known], row[known]) for row, known in rows])
