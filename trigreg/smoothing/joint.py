"""The results of the general estimator, read from its joint posterior."""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from trigreg.model import design, events, folding, noise, significance
from trigreg.model.curve import Curve
from trigreg.model.periodic import Periodic
from trigreg.model.terms import Harmonics, Term
from trigreg.numerics import circle
from trigreg.numerics.rows import blocks
from trigreg.smoothing.estimate import Estimate, Times
from trigreg.smoothing.linear_model import Model
from trigreg_core import Array

REPEATING = ("level", "cycle", "features", "interaction")
KINDS = {"trend": ("trend", "shifts"), "change": ("change",), "interaction": ("interaction",)}
UNSEEN_SHARE = 1e-7  # of a wave that is new to the samples; less is round-off


@dataclass(frozen=True, eq=False, kw_only=True)
class JointEstimate(Estimate):
    """One series, with all the terms of its `model`, which was fitted to (y - centre) / `scale`."""

    model: Model
    scale: float
    input_variances: Array  # the relative variance of each sample of the input, as a row

    @property
    def dof(self) -> Array:
        return super().dof + sum(term.dof for term in self.terms("interaction"))

    @property
    def criterion(self) -> float:
        """That of the model, for y in its own units."""
        return self.model.criterion + self.sampling.n * np.log(self.scale**2)

    @property
    def residual(self) -> Array:
        """At the samples that were used, in the units of y."""
        return self.scale * self.model.residual

    @property
    def noise_varies(self) -> bool:
        return self.model.variance_function.size > 1

    def terms(self, kind: str) -> list[Term]:
        """Those of the "trend", the "change" or the "interaction" that are not 0."""
        return [term for term in self.model.of_kind(*KINDS[kind]) if term.coefficients.any()]

    def has(self, kind: str) -> Array:
        return np.array([bool(self.terms(kind))])

    def part(self, kind: str, times: Times) -> Array:
        values = 0 * times.longest
        if kind == "interaction" or self.slow_time(times) is not None:
            for term in self.terms(kind):
                for block in blocks(values.size, design.MAX_MODES):
                    values[block] += term(self._at(times, block))
        return self.scale * values[None]

    def interaction_derivative(self, times: Times, order: int, speeds: list[Array]) -> Array:
        """By central differences."""
        step = 1e-12 ** (1 / (order + 2)) / 20 / np.max(speeds[0])
        pairs = list(zip(times.periods, speeds, strict=True))
        values = [
            self.part("interaction", Times([time + offset * speed for time, speed in pairs]))
            for offset in np.linspace(-0.5, 0.5, order + 1) * order * step
        ]
        return np.diff(values, order, axis=0)[0] / step**order

    def level_shifts(self) -> Array:
        for term in self.model.of_kind("shifts"):
            sizes = self.scale * term.coefficients
            return np.array([self.model.shift_dates, sizes])[:, sizes != 0]
        return super().level_shifts()

    def curve_variance(self, times: Times) -> Array:
        if len(self.cycles) == 1:
            return super().curve_variance(times)
        return self._variance(self.model.of_kind(*REPEATING), times)

    def prediction_variance(self, times: Times) -> Array:
        """Beyond the record, whatever bends in the slow terms may go on in any way."""
        model, slow = self.model, self.slow_time(times)
        terms = self.terms("trend") + self.terms("change")
        if slow is None:
            spread = sum(term.fitted.var() for term in terms)
            return self.curve_variance(times) + self.scale**2 * spread
        variance = self._variance(model.of_kind(*REPEATING) + terms, times)
        for term in model.products("trend", "change"):
            beyond = model.modes.beyond(slow)
            bends = self.scale * np.linalg.norm(
                term.coefficients.reshape(term.allowed.shape)[:, 1:]
            )
            variance += (bends * (10 * beyond**2 + 2 * np.sqrt(beyond))) ** 2
        return variance

    def noise_variance(self, times: Times) -> Array:
        at = self.model.variance_at
        by_phase = at(circle.angle(times.periods[0])) / at(self.sampling.shortest.theta).mean()
        relative = self.input_variances if times.are_input else self.model.variances.mean()
        return np.outer(self.sigma**2, by_phase) * relative

    def p_value(self, period: int) -> Array:
        """The other terms enter first, under their priors, and then the harmonics one by one.

        The Cholesky factor of the normal equations then gives what each harmonic adds.
        """
        model, own = self.model, self.model.cycles[period]
        tested = copy(own)
        tested.prior, tested.coefficients = np.zeros((2, own.prior.size))
        tested.always_active = significance.MAX_NESTED_DEGREE
        others = [
            t for t in model.terms if t is not own and (t.kind, t.period) != ("features", period)
        ]
        equations = model.solve([*others, tested])
        first = equations.information.size - tested.active.size
        ridge = 1 / equations.posterior(model.variance).prior
        gram, least = equations.gram.dense(), UNSEEN_SHARE * equations.information[first:]
        ridge[first:] = UNSEEN_SHARE**0.5 * least
        factor = linalg.cholesky(gram + np.diag(ridge + 1e-13 * gram.diagonal()), lower=True)
        z = linalg.solve_triangular(factor, equations.sums, lower=True)
        seen = factor.diagonal()[first:] ** 2 > least

        added = z[first:] ** 2
        gain, count = own.z2 * model.variance, 1.0 * own.exists
        gain[tested.active], count[tested.active] = seen * added, seen
        solution = linalg.solve_triangular(factor.T, z)
        total = equations.squares(solution) + solution**2 @ ridge + added.sum()
        dof = model.y.size - sum(term.dof for term in others)
        gain, count = own.count * own.pooled((gain, count))
        return significance.p_values(
            gain[None] / own.excess, count, np.array([total]), np.array([dof]), self.rho
        )

    def _at(self, times: Times, block: slice) -> list[Array]:
        slow = self.slow_time(times)
        return [time[block] for time in (*times.periods, times.longest if slow is None else slow)]

    def _variance(self, terms: list[Term], times: Times) -> Array:
        """Of the sum of these terms, which include every cycle; and what the cycles add to that."""
        model, variance = self.model, 0 * times.longest
        root = np.linalg.qr(np.hstack([term.root for term in terms]), mode="r")
        for block in blocks(variance.size, len(root)):
            at = self._at(times, block)
            columns = np.vstack([term.columns(term.solved, at) for term in terms])
            variance[block] = np.sum((root @ columns) ** 2, axis=0)
        rest = (
            replace(c, errors=c.errors[1:]).variance(t)
            for c, t in zip(self.cycles, times.periods, strict=True)
        )
        return sum(rest, self.scale**2 * model.variance * variance)


def curve(model: Model, term: Harmonics, centre: float, scale: float) -> Curve:
    """One period's cycle, in the units of y. That of the longest period holds the level."""
    period, n = term.period, model.y.size
    variance = scale**2 * model.variance
    (level,) = model.of_kind("level")
    last = term.phases is model.sampling.longest
    degree = term.solved.max() // 2 + 1
    mean = model.cycle(period).mixed(np.array([[scale]]))
    mean = replace(mean, spectrum=mean.spectrum[:, : degree + 1])
    mean.spectrum[:, 0] = last * (centre + scale * level.coefficients)

    roots = [term.root, level.root]
    if features := model.features(period):
        roots.insert(0, features.root[:, features.prior[features.solved] > 0])
    root = np.sqrt(variance) * np.linalg.qr(np.hstack(roots), mode="r")
    sizes = root.shape[1] - term.solved.size - 1
    breaks: tuple[folding.Break, ...] = ()
    if mean.sizes is not None:
        root[:sizes] *= mean.basis.inflation  # only these rows of the triangle involve the features
        folded, weights = folding.fold(term.phases, scale * model.residual, model.weights)
        breaks = folding.breaks(mean, folded.phase, folded.y, weights / variance)
    coefficients = np.zeros((len(root), 2 * degree))
    of_features, coefficients[:, term.solved], of_level = np.hsplit(root, [sizes, -1])
    errors = Periodic(
        term.function(coefficients).spectrum, mean.basis, of_features if sizes else None
    )
    errors.spectrum[:, :1] = last * of_level

    unfiltered = variance * n / np.array(model.information([term]))[:, ::2]
    z2, removed = term.pooled((term.z2, term.removed))
    removed = np.where([term.count], removed, 1)
    departures, level_variance, residual_dof = _departures(model, period, scale, np.sum(root**2))
    shape: tuple[float, ...] = ()
    if model.variance_function.size > 1 and not (model.weighted or period):
        shape = tuple(noise.through_filter(model.variance_function, 1 - removed))
    one = np.ones(1)
    return Curve(
        mean=mean,
        removed=removed,
        energy=z2 * unfiltered,
        noise=unfiltered,
        unexplained=1 - scale**2 * n * term.faint / unfiltered,
        level_variance=one * level_variance * last,
        n=one * n,
        dof=one * (term.dof + last * level.dof + mean.basis.dof),
        residual_dof=one * residual_dof,
        points=term.phases.points,
        errors=(errors, *departures),
        breaks=breaks,
        variance_shape=shape,
    )


def _departures(
    model: Model, period: int, scale: float, variance: float
) -> tuple[list[Periodic], float, float]:
    """The errors that the periods' own departures give the mean cycle, and to its level.

    The slow modes have mean 0, so the fit finds the mean of the M periods that were seen, and other
    periods would have given another. As in systematic sampling, the variance of that mean is half
    the expected squared difference of successive periods, over M (Wolter, Introduction to Variance
    Estimation, 2007, ch. 8). Mode j adds 1 - cos(pi j / M) times its expected square to that half.
    Of the trend, only what fades within about a period counts as chance. Such noise has half as
    much variance at mode M / 3 as at the constant mode.

    The third result is the band's degrees of freedom, by Satterthwaite's rule. `variance` is the
    mean posterior variance of the curve.
    """
    sampling = model.sampling
    errors = []
    level_variance = between = 0.0
    periods = seen = sampling.periods_seen(period)
    for term in model.products("trend", "change"):
        j = term.modulator.number
        if term.kind == "trend":
            last = max(periods / 3, design.FIRST_RANDOM_MODE) + 1
            slowest = scale**2 * term.prior[term.allowed.ravel() & (j <= last)]
            if slowest.size > 2 and model.settings.noise != "white":
                level_variance = min(2 * slowest[-1], slowest.max())
        elif term.period == period and term.prior.any():
            assert isinstance(term.carrier.function, Periodic)
            time = np.sort(sampling.slow_time) * sampling.periods[period].rate
            seen = min(events.period_starts(time).size, periods)
            squares = term.coefficients**2 + term.prior * term.removed
            weights = 1 - np.cos(np.pi * j / seen) * ((j <= seen) | (j > periods))
            of_mean = scale**2 * squares.reshape(term.allowed.shape) @ weights / seen
            errors = [term.carrier.function.mixed(np.diag(np.sqrt(of_mean))[of_mean > 0])]
            between = of_mean.sum()
    residual_dof = np.maximum(model.y.size - model.dof, 1)
    if model.rho:
        residual_dof = noise.coloured_dof(residual_dof, model.rho)
    share = between / (between + variance + 1e-300)
    return errors, level_variance, 1 / (share**2 / seen + (1 - share) ** 2 / residual_dof)
