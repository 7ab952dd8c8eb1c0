"""All terms of one series in one Gaussian linear model, and the steps that fit its parameters."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from trigreg.model import design, events, noise
from trigreg.model.equations import NormalEquations
from trigreg.model.periodic import FeatureBasis, Periodic
from trigreg.model.sampling import MAX_IRREGULAR_DEGREE, Sampling
from trigreg.model.terms import Explicit, Harmonics, Product, Term
from trigreg.numerics import circle
from trigreg.smoothing.settings import Settings
from trigreg.solvers.covariance import WHITE, Autocorrelation, Covariance
from trigreg_core import Array

ACTIVE_HARMONICS = (16, 32, 64, 128, MAX_IRREGULAR_DEGREE)  # the most in each pass
EXCESS_PASSES = (2, 4)  # in which the noise between the harmonics is measured
MIN_VARIANCE = 1e-20  # of the noise, over that of y: it would otherwise be round-off
NOISE_STRETCHES, STRETCH_SAMPLES = 4, 1024  # that a long record's autocorrelation comes from
MIN_UNALIASED_SAMPLES = 32  # per period: with more, the harmonics that matter have no slow alias
MAX_EVENTS = 3  # steps or storms that are seen once: with more, they are what the noise is like
FLAT_VARIANCE = 100.0  # of a coefficient, over that of y
MIN_LAG_Z = 0.5  # standard errors of the residual's correlation, below which white noise stays
TRACE_SAMPLES = 1000
SLOW_KINDS = ("trend", "change", "shifts")


class Model:
    """y = sum of terms + noise, with the present estimates of all its parameters.

    Parameters
    ----------
    y, variances, sampling, settings
        As for `loop.fit`.
    cycles_first : int
        For so many passes the noise is white, and no columns but the cycles' become active.

    Attributes
    ----------
    terms : list of Term
        The cycles come first, from the shortest period.
    variance : float
        sigma^2, which multiplies the noise covariance.
    autocorrelation : Autocorrelation
    variance_function : array
        The noise variance round the shortest period, with a mean of about 1.
    weighted : bool
        Whether the fit is weighted by it. If not, only the band follows it.
    criterion : float
        -2 log marginal likelihood, plus the penalties for all that was chosen from the data.
    """

    def __init__(
        self,
        y: Array,
        variances: Array,
        sampling: Sampling,
        settings: Settings,
        cycles_first: int = 1,
    ) -> None:
        self.y = y
        self.variances = variances
        self.sampling = sampling
        self.settings = settings
        self.cycles_first = cycles_first
        self.passes = 0
        self.converged = False
        self.autocorrelation = WHITE
        self.variance_function = np.ones(1)
        self.weighted = False
        self.stiff_trend = False  # whether the trend may be no more than a parabola
        self.variance = 0.1
        self.criterion = np.inf
        self.residual = y
        self.feature_bases: dict[int, FeatureBasis] = {}
        self.shift_dates = np.zeros(0)
        # In two years, a step at the new year is a line plus a sawtooth that the year can draw.
        self.seeks_shifts = sampling.repeats and (not sampling.several or sampling.span > 2.5)
        self.factor_covariance()

        slow_first = cycles_first == 1 and sampling.repeats
        cycles = [
            design.cycle(sampling, k, settings.max_degree) for k in range(len(sampling.periods))
        ]
        self.terms: list[Term] = [*cycles, design.level(sampling)]
        if sampling.repeats:
            self.modes = design.slow_modes(sampling)
            self.terms.append(design.trend(sampling, self.modes, slow_first, settings.change))
            if settings.change:
                self.terms += design.modulations(sampling, cycles, self.modes)
        if slow_first and self.of_kind("change"):
            # A change of size would pass for slow noise, so it is tried from the start.
            self._solve_and_keep(self.solve(self.terms))
            self._update_carriers()
            for term in self.products("change"):
                # The first carrier is the cycle. Beside other cycles, interactions come first.
                j = term.modulator.number[: 1 if sampling.several else None]
                term.prior[j - 1] = term.allowed[0, j - 1] / j**2

    @property
    def cycles(self) -> list[Harmonics]:
        return [term for term in self.terms if isinstance(term, Harmonics)]

    @property
    def dof(self) -> float:
        """The effective degrees of freedom of all terms."""
        return self.posterior.dof

    @property
    def rho(self) -> float:
        """The correlation of neighbouring samples."""
        return float(self.autocorrelation.of_neighbours(self.sampling.step))

    @property
    def longest_scale(self) -> float:
        """Of the noise. It is longer where the noise takes the place of the trend."""
        longest = noise.longest_scale(self.sampling)
        return np.clip(self.sampling.span / 8 * self.stiff_trend, longest, 3 * longest)

    @property
    def penalty(self) -> float:
        """The complexity penalties of all that was chosen from the data."""
        of_terms = sum(term.penalty for term in self.terms if term.prior.any())
        return of_terms + noise.penalty(self.autocorrelation).item()

    @property
    def may_be_aliased(self) -> bool:
        """Whether there are slow terms or correlated noise, and harmonics that could mimic them."""
        most = min(MIN_UNALIASED_SAMPLES, self.cycles[0].count.size / 0.6)
        slow = self.rho or self.uses(*SLOW_KINDS)
        return bool(slow) and self.sampling.samples_per_period(0) < most

    def variance_at(self, theta: Array) -> Array:
        """The variance function at these angles. It is interpolated in its logarithm."""
        return np.exp(circle.around(np.log(self.variance_function), theta))

    def of_kind(self, *kinds: str) -> list[Term]:
        return [term for term in self.terms if term.kind in kinds]

    def products(self, *kinds: str) -> list[Product]:
        """The terms of these kinds that are products of carriers and modulators."""
        return [term for term in self.of_kind(*kinds) if isinstance(term, Product)]

    def uses(self, *kinds: str) -> bool:
        """Whether any column of these kinds has a prior variance."""
        return any(term.prior.any() for term in self.of_kind(*kinds))

    def cycle(self, period: int) -> Periodic:
        """One period's harmonics and features, with mean 0."""
        harmonics = self.cycles[period].function()
        if term := self.features(period):
            basis, used = self.feature_bases[period], term.prior > 0
            kept = tuple(basis.features[k] for k in np.unique(term.groups[used]))
            return Periodic(
                harmonics.spectrum, replace(basis, features=kept), term.coefficients[None, used]
            )
        return harmonics

    def features(self, period: int) -> Explicit | None:
        """The term with one period's features, if any are in use."""
        for term in self.of_kind("features"):
            if isinstance(term, Explicit) and term.period == period and term.prior.any():
                return term
        return None

    def power(self, frequency: Array, model: Autocorrelation | None = None) -> Array:
        """The noise spectrum. Irregular samples alias nothing, so theirs ends level."""
        step = self.sampling.step
        frequency = frequency if self.sampling.steady else np.minimum(frequency, 0.5 / step)
        return (model or self.autocorrelation).spectrum(frequency, step)

    def information(self, terms: Sequence[Term]) -> list[Array]:
        """For each term, the diagonal of X' C^-1 X that its columns' spectra lead us to expect."""
        totals = [term.total_weight(self.weights) for term in terms]
        if not self.autocorrelation.share:
            return totals
        return [
            total / term.noise_power(self._met) for total, term in zip(totals, terms, strict=True)
        ]

    def at_random(self, frequency: Array) -> Array:
        """Whether waves are so fast that irregular samples see them at random phases."""
        return (frequency * self.sampling.step > 0.5) & (not self.sampling.steady)

    def _met(self, frequency: Array) -> Array:
        """The noise power that waves of these frequencies meet."""
        return np.where(self.at_random(frequency), self.power_at_random, self.power(frequency))

    def solve(self, terms: list[Term]) -> NormalEquations:
        """The normal equations of those terms' active columns, under the present noise."""
        information = self.information(terms)
        return NormalEquations(
            terms, self.y, self.covariance, self.weights, information, self.variance
        )

    def factor_covariance(self) -> None:
        """Set the weights and the covariance, after a change in the noise's parameters."""
        variances = self.variances
        if self.weighted:
            variances = variances * self.variance_at(self.sampling.shortest.theta)
        self.weights = 1 / variances
        self.covariance = Covariance(self.sampling.clock, variances, self.autocorrelation)
        self.power_at_random = 1.0
        if self.autocorrelation.share and not self.sampling.steady:
            # Such a wave has the information trace(C^-1), estimated as by Hutchinson (1990).
            n = variances.size
            signs = np.random.default_rng(0).choice([-1.0, 1.0], (TRACE_SAMPLES // n + 1, n))
            self.power_at_random = self.weights.mean() / np.mean(self.covariance.whiten(signs) ** 2)

    def update_noise(self) -> None:
        """One step of EM for the autocorrelation and the noise variance."""
        sampling, n = self.sampling, self.y.size
        asked = self.settings.noise
        if not (sampling.repeats if asked == "auto" else asked == "ar1"):
            return
        starts = n * np.arange(NOISE_STRETCHES) // NOISE_STRETCHES
        stretches = np.add.outer(starts, np.arange(STRETCH_SAMPLES))
        some = stretches.ravel() if n > stretches.size else slice(None)
        clock = sampling.clock[some]
        variances = self.variances[some]
        residual = self.residual[some]
        lagged = residual[1:] @ residual[:-1]
        if not self.rho and lagged < MIN_LAG_Z * residual.var() * clock.size**0.5:
            return
        # The fit has taken this much of the noise out of the residual, at those frequencies.
        frequency = self.equations.gather([term.frequency for term in self.terms])
        taken = self.posterior.influence * self.variance * self.power(frequency) * clock.size / n

        def deviance(models: Autocorrelation) -> Array:
            covariance = Covariance(clock, variances, models)
            whitened = covariance.whiten(residual)
            squares = np.vecdot(whitened, whitened) + 1 / self.power(frequency, models) @ taken
            return clock.size * np.log(squares) + covariance.log_det

        start = self.autocorrelation if self.passes > self.cycles_first + 1 else WHITE
        self.autocorrelation = noise.most_likely(deviance, start, sampling.step, self.longest_scale)
        self.factor_covariance()
        self._update_variance(self.residual @ self.covariance.precision(self.residual), self.dof)

    def activate_columns(self) -> None:
        """Give a prior to the inactive columns with which the residual correlates."""
        weighted = self.covariance.precision(self.residual) / self.variance
        terms: list[Term] = [*self.cycles]
        for cycle in self.cycles:
            cycle.max_active = ACTIVE_HARMONICS[min(self.passes, len(ACTIVE_HARMONICS) - 1)]
        if self.passes >= self.cycles_first:
            if self.passes in EXCESS_PASSES:
                self._measure_excess(weighted)
            self._update_carriers()
            # What comes back with a longer period is an interaction, so those have the first turn.
            waiting = self.passes == self.cycles_first and self.products("interaction")
            terms += self.of_kind("trend", "interaction", *([] if waiting else ["change"]))
        for term, information in zip(terms, self.information(terms), strict=True):
            term.activate(weighted, information / self.variance)
        # An interaction's fastest modulators also show what the change term now accounts for.
        levels = {change.period: change.white_level for change in self.products("change")}
        for product in self.products("interaction"):
            product.most_excess = levels.get(product.period, np.inf)

    def _measure_excess(self, weighted_residual: Array) -> None:
        """Find how much more noise each cycle's harmonics meet than the model expects."""
        sampling = self.sampling
        for cycle, information in zip(self.cycles, self.information(self.cycles), strict=True):
            if sampling.holds_twice(cycle.period):
                time = cycle.phases.time if sampling.several else sampling.clock
                cycle.measure_excess(weighted_residual, information / self.variance, time)
            elif self.settings.dated and self.rho and not sampling.repeats:
                cycle.take_continuum_for_noise()

    def update_priors(self, fixed: tuple[str, ...] = ("level",)) -> None:
        """Solve the normal equations, and update the slow terms' priors and then the others'.

        Terms that can stand in for one another take turns, or each would give way to the other.
        """
        equations = self.solve(self.terms)
        for slow in (True, False):
            turn = [
                term
                for term in self.terms
                if term.active.size and term.kind not in fixed and (term.kind in SLOW_KINDS) == slow
            ]
            if not turn:
                continue
            posterior = equations.posterior(self.variance)
            self._update_variance(equations.squares(posterior.mean), posterior.dof)
            evidence = equations.split(np.divide(posterior.without_own_prior(), self.variance))
            parts = zip(self.terms, equations.index, evidence, equations.expected, strict=True)
            for term, index, own, expected in parts:
                if term in turn:
                    term.update_prior(index, own, expected / self.variance)
        self._solve_and_keep(equations)

    def add_level_shift(self) -> bool:
        """Add the most likely step in time, or pair of steps, if it gains more than its penalty."""
        if not self.seeks_shifts or self.variance <= MIN_VARIANCE:
            return False
        time = self.sampling.slow_time
        new = events.level_shift_dates(time, self.equations.weighted_residual)
        step, back = 1.0 * np.less.outer(new, time)
        penalty = events.EVENT_PENALTY * self.cycles[-1].excess.max()
        gain = self._gain_of(step)
        if gain > penalty:
            new = new[:1]
        elif gain < penalty / 4 or self._gain_of(step - back) < 2 * penalty:
            return False  # and otherwise it is a storm: two steps, of which neither pays alone
        earlier = [self.shift_dates[term.prior > 0] for term in self.of_kind("shifts")]
        dates = np.unique(np.hstack([*earlier, new]))
        # Up to three samples between two steps are outliers, which are left to their own test.
        between = np.bincount(np.searchsorted(dates, time))[1:-1]
        shortest = between.min(initial=time.size)
        self.seeks_shifts = dates.size <= MAX_EVENTS and shortest > events.MEDIAN_WINDOW // 2
        self.drop("shifts")
        if self.seeks_shifts:
            self.shift_dates = dates
            self.terms.append(design.level_shifts(self.sampling, dates, events.EVENT_PENALTY / 2))
        self.update_priors()
        return True

    def drop(self, kind: str) -> None:
        """Take the terms of that kind out of the model."""
        self.terms = [term for term in self.terms if term.kind != kind]

    def rival(self) -> Model:
        """A copy that can go on by itself."""
        rival = copy(self)
        rival.terms = [copy(term) for term in self.terms]
        rival.converged = False
        return rival

    def finish(self) -> None:
        """Give each term its part of the posterior, and drop what a batch could not keep."""
        roots = self.equations.split(self.posterior.root)
        influences = self.equations.split(self.posterior.influence)
        parts = zip(self.terms, self.equations.index, roots, influences, strict=True)
        for term, solved, root, influence in parts:
            term.solved, term.root, term.dof = solved, root, influence.sum()
            if isinstance(term, Product):  # copies lack the tables
                term.carrier, term.modulator = replace(term.carrier), replace(term.modulator)
                vars(term).pop("_mesh_cells", None)
        del self.equations

    def _gain_of(self, column: Array) -> float:
        """The likelihood ratio for a new column, whose absence has swollen the noise variance."""
        information = self.equations.information_of(column, self.posterior) + 1e-300
        z2 = (column @ self.equations.weighted_residual) ** 2 / (information * self.variance)
        return -column.size * np.log(max(1 - z2 / column.size, 1e-3))

    def _update_carriers(self) -> None:
        """Make the carriers of the changes and interactions from the cycles as they now are."""
        products = self.products("change", "interaction")
        carriers = {
            k: design.carriers(self.sampling, self.cycles[k], self.cycle(k))
            for k in {term.period for term in products}
        }
        for term in products:
            term.carrier = carriers[term.period]
            # Weather would otherwise pass for a change of a longer cycle, such as the year.
            if term.kind == "change" and term.period:
                term.excess = self.cycles[term.period].excess[: design.CARRIER_DEGREE].mean()

    def _solve_and_keep(self, equations: NormalEquations) -> None:
        """Set the posterior, the coefficients, the residual and the criterion."""
        self.equations = equations
        self.posterior = equations.posterior(self.variance)
        equations.refine(self.posterior, self.variance)
        mean = equations.coefficients
        self.residual = equations.residual
        for term, coefficients in zip(self.terms, equations.scatter(mean), strict=True):
            term.coefficients = coefficients * (term.prior > 0)
        # With next to no noise, the posterior has capped the priors, and that is undone here.
        wanted = np.minimum(equations.gather([term.prior for term in self.terms]), FLAT_VARIANCE)
        prior = np.maximum(self.posterior.prior, wanted / self.variance)
        misfit = (equations.squares(mean) + mean**2 @ (1 / prior)) / self.variance
        log_det = self.covariance.log_det + self.y.size * np.log(self.variance)
        log_det += self.posterior.log_det + np.log(prior / self.posterior.prior).sum()
        self.criterion = misfit + log_det + self.penalty

    def _update_variance(self, squares: Any, dof: float) -> None:
        """MacKay's update. With few residuals the old value counts too, so it cannot run away."""
        if self.settings.sigma is None:
            residual_dof = max(self.y.size - dof, 0)
            inertia = max(4 - residual_dof / 2, 0)
            self.variance = max(
                (squares + inertia * self.variance) / (residual_dof + inertia), MIN_VARIANCE
            )
