"""The estimator for equispaced samples of one period, by FFT and for many series at once.

On such samples the harmonics are orthogonal, so the posterior is a filter. This pass fits the
cycle, its features, a straight line and stationary noise. It then tests each series for all that
it leaves out, and those that fail go on to the general estimator, one at a time.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np
from scipy import fft
from scipy.ndimage import minimum_filter1d
from scipy.special import fdtrc

from trigreg.exceptions import MIN_PHASES
from trigreg.model import events, folding, modulation, noise, paper_rules, pursuit, shrinkage
from trigreg.model.curve import Curve
from trigreg.model.periodic import Periodic
from trigreg.model.sampling import MAX_IRREGULAR_DEGREE, Sampling, coefficient_counts
from trigreg.model.whittle import Whittle
from trigreg.numerics import circle
from trigreg.numerics.rows import sums_by_group
from trigreg.smoothing.estimate import Estimate
from trigreg.smoothing.settings import Settings
from trigreg.solvers.diagonal import Modes, Periodogram
from trigreg_core import Array

MAX_COUNT_RATIO = 1.34  # between the most and the fewest samples at a phase
MAX_MISSING_SHARE, MAX_HOLE_SHARE = 0.1, 1 / 32  # of the samples; and of the period, in one run

DEPARTURE_LEVELS = (0.05, 0.001)  # of the test for periods that differ: lenient, and usual
FEW_PERIODS = 16
IMPUTATIONS = 2  # rounds in which missing values are replaced by the fit
NOISE_FREE = 1e-22  # a residual with a smaller share of the variance is round-off


def applies(sampling: Sampling, settings: Settings) -> bool:
    """Whether the samples fill a grid of phases about equally, and any repeats come steadily."""
    points, index = sampling.shortest.grid
    if sampling.several or points < MIN_PHASES or settings.robust:
        return False
    counts = np.ones(1) if index is None else np.bincount(index, minlength=points)
    if counts.max() > MAX_COUNT_RATIO * counts.min():
        return False
    if not sampling.repeats:
        return settings.noise != "ar1"
    replicates, extra = divmod(sampling.n, sampling.intervals.size + 1)
    if extra or counts.min() < 2 * replicates:
        return False
    steady = np.arange(sampling.n) // replicates * sampling.step
    return np.ptp(np.sort(sampling.clock) - steady) < 0.01 * sampling.step


class Equispaced:
    """The pass for series that share a sampling for which it `applies`, in order of its clock."""

    def __init__(self, sampling: Sampling, settings: Settings) -> None:
        self.sampling = sampling
        self.settings = settings
        self.phases = sampling.shortest
        self.points, self.index = self.phases.grid
        self.count = coefficient_counts(self.points // 2, self.points)
        self.counts = np.ones(1) if self.index is None else np.bincount(self.index)
        self.per_phase = 1 / np.mean(1 / self.counts)
        self.outside_dof = sampling.n - self.points - sampling.repeats

    @cached_property
    def whittle(self) -> Whittle:
        replicates = self.sampling.n // (self.sampling.intervals.size + 1)
        return Whittle(self.sampling, replicates, self.settings.noise == "white")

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
        present = np.ones(rows.size)
        if not complete:
            missing = np.isnan(y)
            present -= missing.mean(axis=1)
            y = _interpolated(y, missing)
            for _ in range(IMPUTATIONS):
                y = np.where(missing, y - self._pass(rows, y, present)[1], y)
        estimate, residual, adequate, spectrum = self._pass(rows, y, present)

        with_features, cycle = {}, estimate.cycles[0]
        if self.settings.change and self.sampling.repeats and self.sampling.span > 2.5:
            adequate &= ~self._periods_differ(residual, estimate)
        if self.settings.jumps and self.points >= pursuit.MIN_POINTS:
            assert cycle.unexplained is not None
            promise = pursuit.promise_of_features(
                spectrum[:, 1:],
                cycle.unexplained,
                cycle.noise / self.per_phase * present[:, None],
                self.points,
            )
            likely = promise > 0
            # Only the general estimator can judge features in correlated noise, or across holes.
            adequate &= ~likely | ((present == 1) & (estimate.rho == 0))
            for i in np.flatnonzero(likely & adequate).tolist():
                if found := self._with_features(estimate.take(np.array([i])), y[i], spectrum[i]):
                    with_features[i], residual[i] = found
        suspect = events.may_have_outliers(residual, estimate.dof)
        # The residual of a curve that nearly interpolates has long tails of its own.
        suspect &= (estimate.dof < self.sampling.n / 2) | self.settings.jumps
        for i, one in with_features.items():  # in one period, the search has looked for them
            suspect[i] &= one.cycles[0].mean.basis.beside_outliers or self.outside_dof > 0
        suspect |= self._noise_varies(y, residual, estimate)
        signal = cycle.energy[suspect, :64].max(axis=1)
        adequate[suspect] &= residual[suspect].var(axis=1) <= NOISE_FREE * signal
        # On one period the paper's filter stands; a suspect series is only searched for outliers.
        plain = adequate | (not self.settings.rule.adaptive and not self.sampling.repeats)
        plain[list(with_features)] = False
        estimates = [one for i, one in with_features.items() if adequate[i]]
        return estimates + estimate.where(plain), ~adequate

    def _pass(self, rows: Array, y: Array, present: Array) -> tuple[Estimate, Array, Array, Array]:
        """The estimate, its residual, whether the noise model fits, and the folded spectrum.

        Imputed values hold no noise. If a share `present` of the samples is real, the residual
        shows that share of the noise variance, and a coefficient has the variance over that share.
        """
        series, sampling = len(y), self.sampling
        slope, slope_variance, rho = np.zeros((3, series))
        folded = self._fold(y)
        power = np.ones((series, 1))
        outside = np.zeros(series)
        adequate = np.ones(series, bool)
        if self.index is not None and self.outside_dof > 0:
            within = y - folded.take(self.index, axis=1)
            outside = np.vecdot(within, within)
        if sampling.repeats:
            time = sampling.slow_time - sampling.slow_time.mean()
            folded_time = self._fold(time[None])[0]
            line = time - folded_time[self.index]
            slope = within @ line / (line @ line)
            within -= np.outer(slope, line)
            model, noise_variance, adequate, doubt = self.whittle.fit(within)
            line_noise = (
                noise_variance * self.whittle.power(model, np.array([0.5 / sampling.span]))[:, 0]
            )
            slope_variance = line_noise / (line @ line) + 1e-300
            line_z2 = slope**2 / slope_variance
            # Student's t is turned into a likelihood ratio, since few residuals may be small.
            z2 = np.maximum(self.outside_dof * np.log1p(line_z2 / self.outside_dof), 1)
            sloped = z2 - 1 - np.log(z2) > modulation.POLYNOMIAL_PENALTIES[0]
            outside -= slope**2 * (line @ line)
            quiet = outside <= NOISE_FREE * sampling.n * folded.var(axis=1)
            adequate = adequate | quiet
            coloured = (np.ravel(model.share) > 0) & ~quiet
            # The paper's criteria count all n samples, and so a line that was not kept as well.
            unused = slope**2 * (line @ line) * ~(sloped | self.settings.rule.adaptive)
            slope = slope * sloped
            slope_variance = slope_variance * sloped
            y = y - np.outer(slope, time)
            folded = folded - np.outer(slope, folded_time)
            outside = np.where(
                coloured, noise_variance * self.outside_dof, np.vecdot(within, within) + unused
            )
            if coloured.any():
                rho = coloured * np.ravel(model.share * model.of_correlated_part(sampling.step))
                harmonics = np.arange(1.0, self.count.size + 1)
                power = np.where(coloured[:, None], self.whittle.power(model, harmonics), 1)

        spectrum = fft.rfft(folded, norm="ortho")
        energy = np.square(spectrum.real[:, 1:])
        energy += np.square(spectrum.imag[:, 1:])
        energy *= self.per_phase
        in_order = None if self.outside_dof > 0 else folded
        cycle, variance, remark, ratio = self._filter(energy, power, outside, present, in_order)
        cycle = replace(cycle, mean=self._filtered(spectrum, cycle.removed))
        if rho.any():
            level_power = self.whittle.power(model, np.zeros(1))[:, 0]
            residual_dof = np.where(rho != 0, noise.coloured_dof(cycle.n, rho), cycle.residual_dof)
            cycle = replace(
                cycle,
                level_variance=cycle.level_variance * np.where(rho != 0, level_power, 1),
                residual_dof=residual_dof,
            )
        values = self.phases.synthesize(cycle.mean.spectrum)
        if slope.any():  # the line's error reaches the harmonics of its own sawtooth
            leak = self.per_phase * np.abs(fft.rfft(folded_time, norm="ortho")[1:]) ** 2
            cycle = replace(cycle, noise=cycle.noise + np.outer(slope_variance, leak))
        squares = np.vecdot(energy, self.count / (cycle.noise + 1e-300))
        squares += outside / present / (variance + 1e-300)
        if sampling.repeats:
            # The p-value also allows for a correlation that so short a record could not prove.
            squares += (doubt - 1) * sampling.n
            # A line that was not kept belongs to the noise.
            squares += (
                (slope + unused == 0) * line_z2 * noise_variance / present / (variance + 1e-300)
            )
        estimate = Estimate(
            rows,
            sampling,
            (cycle,),
            values,
            np.sqrt(variance),
            rho,
            slope,
            slope_variance,
            squares,
            remark,
            ratio,
        )
        return estimate, y - values, adequate, spectrum

    def _filter(
        self,
        energy: Array,
        power: Array,
        outside: Array,
        present: Array,
        in_order: Array | None = None,
    ) -> tuple[Curve, Array, Array, Array]:
        """The filter, as a curve that lacks its mean; sigma^2; the remarks; the scatter ratios."""
        series = len(energy)
        rule = self.settings.rule
        sigma = self.settings.sigma
        whitened = energy if power.shape[1] == 1 else energy / power
        data = Periodogram(whitened, self.count, outside, max(self.outside_dof, 0))
        n = np.rint(present * self.sampling.n)
        remark = np.full(series, "", object)
        lam = None
        s = None
        unexplained: Array | None
        if rule.adaptive:
            unexplained, removed, variance, _ = shrinkage.shrink(data, in_order)
        else:
            log_beta = np.arange(1.0, self.count.size + 1)
            np.log(log_beta, out=log_beta)
            log_beta *= rule.order
            unit = np.ones(series)
            if (
                rule.method == "morozov" and sigma
            ):  # in coloured noise, it goes by the whitened data
                unit = np.where(
                    power[:, 0] == 1, present, outside / max(self.outside_dof, 1) / sigma**2
                )
            squares = whitened * (self.count / unit[:, None])
            modes = Modes(squares, log_beta, self.count, outside / unit, self.sampling.n)
            lam, variance, remark = paper_rules.choose(modes, rule, sigma)
            variance = variance * unit
            removed = paper_rules.removed_at_harmonics(
                lam * (present if rule.lam else 1), rule.order, self.count.size
            )
            unexplained = None if rule.lam is None else removed
            s = np.full(series, rule.order)
        dof = self.count.sum() + 1 - removed @ self.count
        variance = variance / present
        residual_dof = n - dof
        ratio = np.ones(series)
        if sigma is not None:
            ratio = noise.scatter_ratio(np.sqrt(variance) / sigma, residual_dof, n, rule.method)
            trusted = (ratio == 1) & (power[:, 0] == 1)
            variance = np.where(trusted, sigma**2, variance)
            if rule.adaptive:
                known = shrinkage.shrink(shrinkage.with_known_noise(data, variance * present))
                unexplained, removed = known.removed, known.trimmed
                dof = self.count.sum() + 1 - removed @ self.count
        blank = Periodic(np.zeros((series, 1), complex))
        curve = Curve(
            blank,
            removed,
            energy,
            variance[:, None] * power,
            unexplained,
            variance / n,
            n,
            dof,
            residual_dof,
            self.points,
            lam=lam,
            s=s,
        )
        return curve, variance, remark, ratio

    def _with_features(
        self, one: Estimate, y: Array, spectrum: Array
    ) -> tuple[Estimate, Array] | None:
        """One series' estimate with features, and its residual; or None if it has none."""
        cycle = one.cycles[0]
        grid = self.phases.time if self.index is None else np.arange(self.points) / self.points
        y = (
            y - one.slope[0] * (self.sampling.slow_time - self.sampling.slow_time.mean())
            if one.slope[0]
            else y
        )
        variance = one.sigma**2 + 1e-300
        folded = self._fold(y[None])[0]
        outside = variance * max(self.outside_dof, 0)
        series = folding.FoldedSeries(
            grid,
            folded,
            outside[0] / self.per_phase,
            max(self.outside_dof, 0),
            self.outside_dof > 0,
            repeats=self.sampling.repeats,
        )
        basis = folding.propose(series)
        if not basis.features:
            return None
        columns = basis(grid)
        shapes = fft.rfft(columns, norm="ortho")
        real = shapes[:, 1:].view(float)
        for _ in range(2):  # generalized least squares for the sizes, and then a new filter
            assert cycle.unexplained is not None
            weight = self.count * self.per_phase * (cycle.unexplained[0] + 1e-30)
            weighted = (shapes[:, 1:] * weight).view(float)
            gram = weighted @ real.T
            root = np.linalg.inv(np.linalg.cholesky(gram + 1e-12 * np.diag(gram.diagonal())))
            sizes = root.T @ root @ (weighted @ spectrum[1:].view(float))
            rest = (spectrum - (sizes @ shapes.view(float)).view(complex))[None]
            energy = self.per_phase * np.abs(rest[:, 1:]) ** 2 + 1e-30 * variance
            of_features = sizes @ columns
            in_order = None if self.outside_dof > 0 else (folded - of_features)[None]
            cycle, variance, _, ratio = self._filter(
                energy, np.ones((1, 1)), outside, np.ones(1), in_order
            )
        mean = Periodic(self._filtered(rest, cycle.removed).spectrum, basis, sizes[None])
        root *= np.sqrt(variance) * basis.inflation
        filtered = -self._filtered(
            root @ shapes[:, : mean.spectrum.shape[1]], cycle.removed
        ).spectrum
        fitted = (
            self.phases.synthesize(mean.spectrum)[0]
            + of_features[slice(None) if self.index is None else self.index]
        )
        residual = replace(series, y=self._fold((y - fitted)[None])[0])
        breaks = folding.breaks(
            basis, sizes, residual, np.broadcast_to(self.counts / variance, grid.shape)
        )
        cycle = replace(
            cycle,
            mean=mean,
            errors=(Periodic(filtered, basis, root),),
            breaks=breaks,
            dof=cycle.dof + basis.dof,
        )
        estimate = replace(
            one,
            cycles=(cycle,),
            values=fitted[None],
            sigma=np.sqrt(variance),
            scatter_ratio=ratio,
            without_features=one,
        )
        return estimate, y - fitted

    def _periods_differ(self, residual: Array, estimate: Estimate) -> Array:
        """For each row, whether the periods differ in size or timing by more than chance.

        This is a score test: each period's residual is correlated with the curve and its slope.
        In a few periods, coloured noise may have absorbed the difference, so less is asked then.
        """
        cycle = estimate.cycles[0]
        spectrum = cycle.mean.spectrum[:, : self.count.size + 1]
        harmonic = np.arange(spectrum.shape[1])
        starts = np.flatnonzero(np.diff(np.floor(self.sampling.clock + 1e-9), prepend=np.nan))
        p = np.ones(len(residual))
        for carrier in (spectrum * (harmonic > 0), 1j * harmonic * spectrum):
            scores = np.add.reduceat(residual * self.phases.synthesize(carrier), starts, axis=1)
            expected = np.sum(
                np.abs(carrier[:, 1:]) ** 2 * cycle.noise[:, : harmonic.size - 1], axis=1
            )
            ratio = np.vecdot(scores, scores) / (expected * self.sampling.n / 2 + 1e-300)
            span = self.sampling.span
            p = np.minimum(p, fdtrc(span - 1, self.outside_dof, ratio * span / (span - 1)))
        return p < np.where(estimate.rho * (self.sampling.span < FEW_PERIODS), *DEPARTURE_LEVELS)

    def _noise_varies(self, y: Array, residual: Array, estimate: Estimate) -> Array | bool:
        """For each row, whether the noise seems to depend on the phase, so that weights matter."""
        settings, n = self.settings, self.sampling.n
        weighable = settings.sigma is None and (settings.rule.adaptive or self.sampling.repeats)
        if not weighable or n < noise.MIN_VARIANCE_SAMPLES:
            return False
        varies: Array = self.sectors.differ(residual[:, noise.screened_samples(n)], estimate.rho)
        for i in np.flatnonzero(varies & (estimate.dof > noise.MAX_WEIGHTED_DOF_SHARE * n)):
            varies[i] = folding.loudest_noise(y[i]) > 0
        return varies

    @cached_property
    def sectors(self) -> noise.Sectors:
        if self.index is None:
            return _sectors_of_grid(self.points)
        return noise.Sectors(self.phases.theta[noise.screened_samples(self.sampling.n)])

    def _fold(self, y: Array) -> Array:
        """Each row's mean at each phase. The phases recur in one order, a cycle after another."""
        if self.index is None:
            return y
        return sums_by_group(y, self.index, self.points) / self.counts

    def _filtered(self, spectrum: Array, removed: Array) -> Periodic:
        """The curve whose orthonormal Fourier coefficients are these, times the filter factors."""
        degree = max(removed.shape[1] - np.argmax(removed.min(axis=0)[::-1] < 1), 1)
        factors = np.ones((len(removed), degree + 1))
        factors[:, 1:] -= removed[:, :degree]
        factors[:, 1:] *= self.count[:degree]
        factors *= self.points**-0.5
        return Periodic(spectrum[:, : degree + 1] * factors)


@lru_cache(maxsize=8)
def _sectors_of_grid(n: int) -> noise.Sectors:
    return noise.Sectors(circle.grid(n)[noise.screened_samples(n)])


def _interpolated(y: Array, missing: Array) -> Array:
    """Each row, with straight lines across its holes."""
    places = np.arange(y.shape[1])
    rows = zip(y, ~missing, strict=True)
    return np.array([np.interp(places, places[known], row[known]) for row, known in rows])
