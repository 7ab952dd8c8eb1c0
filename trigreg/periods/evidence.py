"""The Bayes factor of a strictly periodic curve of a given frequency.

The paper's penalty is a Gaussian prior on the coefficients a, with the variance v_l at harmonic l.
Let A hold the harmonics and z the data, both whitened, with nu degrees of freedom. Integrating
out the coefficients and the noise's scale gives the Bayes factor against "no curve":

    det(I + V A'A)^(-1/2) (R / z'z)^(-nu / 2),     R = min |z - A a|^2 + a' V^-1 a.

Harmonics that the data do not need cost next to nothing, so nobody has to count them. The factor
is averaged over the size of the curve, and over how fast v_l falls.
"""

from collections.abc import Sequence
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from trigreg.numerics.nufft import waves
from trigreg.periods.harmonics import MAX_EXACT, Design, design
from trigreg.periods.null_model import Noise, sum_of_squares
from trigreg.periods.prior import PEAK_WIDTH, SPACING, FrequencyPrior, same_peak
from trigreg.periods.series import ROUND_OFF
from trigreg_core import Array

# v_l is in proportion to 1 / (1 + (l / cutoff)^(2 s)). These envelopes run from a sinusoid, by way
# of a curve with jumps at s = 1, to narrow pulses. A high cutoff is less likely beforehand.
CUTOFFS = np.array([0.5, 0.5, 1, 0.5, 2, 4, 10, 40])
EXPONENTS = np.array([4, 2, 1.5, 1, 2, 2, 2, 2])  # s
ENVELOPE_PRIOR = softmax(-np.log(2 + CUTOFFS))
SHARP_ENVELOPES = slice(1, 5)  # those that a curve with one sharp event may have
# A curve's energy, in noise variances, has a prior that is uniform in its logarithm.
MIN_ENERGY, MAX_ENERGY, LOG_ENERGY_RANGE = 4.0, 1e11, 10.0
ENERGY_RATIO = 4.0
ENERGY_LADDER = ENERGY_RATIO ** np.arange(-1, 2)  # it is summed at these multiples of an estimate
# Many cycles have one sharp event: a rise, a pulse, an eclipse. Their harmonics are then in step,
# each correlated with the last one turned by the event's phase. That matters if samples are few.
EVENT_CORRELATION, FEW_SAMPLES = 0.95, 150
USUAL_HARMONICS, MAX_HARMONICS = 10, 84
LOG_PRIOR_UNUSUAL = -4.0  # for each rate at which a curve may fade; twice that for a very slow one
MIN_HOPE = -3.0  # log odds, under which a trial is not worth more work
SAMPLES_PER_HARMONIC = 6
MIN_GAIN = 3.0  # in the log Bayes factor, for which the number of harmonics is doubled

# What is known of a trial frequency u. `width` is its standard error, and `log_odds` the Bayes
# factor, integrated over its peak under the prior of the frequency. The curve's size is in
# proportion to exp(growth t).
TRIAL = np.dtype(
    [("harmonics", int), ("envelope", int)]
    + [(name, float) for name in ("u", "growth", "width", "energy", "log_factor", "log_odds")]
)


class Curve(NamedTuple):
    """The posterior mean at one frequency: Re sum_l spectrum[l - 1] exp(2 pi i l u t)."""

    spectrum: Array
    values: Array  # at the samples
    residual: Array  # whitened

    @property
    def power(self) -> Array:
        """The variance of each harmonic."""
        return np.abs(self.spectrum) ** 2 / 2


def best_first(trials: Array) -> Array:
    """In order of their odds, without any that is on the same peak as a better one."""
    trials = trials[np.argsort(-trials["log_odds"], kind="stable")]
    u = trials["u"]
    return trials[~np.tril(same_peak(u[:, None], u), -1).any(axis=1)]


class Scorer:
    """Scores trial frequencies for the values y, under one model of the noise."""

    def __init__(self, y: Array, noise: Noise, prior: FrequencyPrior) -> None:
        self.y, self.noise, self.prior, self.series = y, noise, prior, noise.series
        self.data = noise.whiten(y)
        self.total = sum_of_squares(self.data)
        self.max_harmonics = min(MAX_HARMONICS, self.series.n // SAMPLES_PER_HARMONIC)

    @cached_property
    def log_evidence(self) -> float:
        """Of y with no curve."""
        return self.noise.log_evidence(self.data)

    def start(self, u: Array | Sequence[float], harmonics: Array | int) -> Array:
        """Trials at these frequencies, which are yet to be scored."""
        trials = np.zeros(len(u), TRIAL)
        trials["u"], trials["harmonics"] = u, harmonics
        # The envelope starts with a cutoff of 1, or among the highest that the harmonics reach.
        widest = np.searchsorted(CUTOFFS, trials["harmonics"]) - 1
        trials["envelope"] = np.where(trials["harmonics"] > USUAL_HARMONICS, widest, 2)
        trials["energy"], trials["log_odds"] = self.series.n, -np.inf
        return trials

    def refine(self, trials: Array, average: bool = True, move: bool = True) -> Array:
        """Score the trials, and take one Gauss-Newton step towards the top of each one's peak.

        Without `average` each keeps its own envelope and energy, which is quick and approximate.
        """
        trials = trials.copy()
        for harmonics in np.unique(trials["harmonics"]):
            rows = np.flatnonzero(trials["harmonics"] == harmonics)
            count = min(rows.size, 1 + rows.size * harmonics * self.series.n // MAX_EXACT)
            for block in np.array_split(rows, count):
                trials[block] = self._refine(trials[block], average, move)
        odds = self.prior.log_mass(trials["u"], trials["width"])
        may_be_trend = 2 * trials["u"] < self.noise.degree + 2  # the next bend of it
        odds += LOG_PRIOR_UNUSUAL * ((trials["growth"] != 0) + 2.0 * may_be_trend)
        trials["log_odds"] = trials["log_factor"] + odds
        return trials

    def polish(self, trials: Array, move: bool = True) -> Array:
        """Refined twice, and best first."""
        return best_first(self.refine(self.refine(trials, average=False, move=move), move=move))

    def enrich(self, trials: Array) -> Array:
        """With the first one's harmonics doubled for as long as that raises its odds."""
        trials = trials.copy()
        leader = trials[0]  # a view
        is_hopeful = leader["log_odds"] > MIN_HOPE
        while is_hopeful and leader["harmonics"] < self.max_harmonics and leader["envelope"] > 1:
            richer = trials[:1].copy()
            richer["harmonics"] = min(2 * leader["harmonics"], self.max_harmonics)
            richer = self.refine(richer)
            if richer["log_odds"][0] < leader["log_odds"] + MIN_GAIN:
                break
            trials[:1] = richer
        return trials

    def explained(self, trials: Array) -> Array:
        """The share of the whitened data's energy that each explains, after its Occam factor."""
        return -np.expm1(-2 * trials["log_factor"] / self.noise.freedom)

    def curve(self, trial: Array) -> Curve:
        """The fit of the first of these trials, under its own prior."""
        trial = trial[:1]
        columns = design(self.noise, self.data, trial)
        variances = self._shapes(trial, columns)[0, trial["envelope"]] * trial["energy"]
        a = _posterior_mean(columns, variances)[0]
        values = columns.curves(a)[0]
        if (group := self.series.group) is not None:  # their levels are free
            values -= (np.bincount(group, values) / np.bincount(group))[group]
        return Curve(a[0].view(complex).conj(), values, self.data - self.noise.whiten(values))

    def _shapes(self, trials: Array, columns: Design) -> Array:
        """The v_l for a curve of energy 1, by trial, envelope and column."""
        order = np.repeat(np.arange(1, trials["harmonics"][0] + 1), 2)
        shapes = 1 / (1 + np.outer(1 / CUTOFFS, order) ** (2 * EXPONENTS[:, None]))
        # A harmonic is left out if another cycle has it, or if it is an alias of a lower frequency.
        frequency = np.outer(trials["u"], order)
        is_aliased = (frequency - 2 * PEAK_WIDTH) * (self.prior.limits.step or 0) > 0.5
        is_lost = (self.prior.is_taken(frequency) | is_aliased) & (order > 1)
        shapes = shapes * np.where(is_lost, ROUND_OFF, 1)[:, None]
        sizes = columns.gram.diagonal(0, 1, 2) + ROUND_OFF * columns.gram.max()
        return shapes / (shapes @ sizes[..., None] + ROUND_OFF)

    def _log_factors(self, columns: Design, variances: Array, inverse: Array) -> Array:
        """Log Bayes factors, of shape (trials, priors, correlations).

        `variances` has the shape (trials, priors, columns), and `inverse` holds the inverses of the
        coefficients' correlation matrices. One Cholesky factor of [A z]'[A z], scaled by the prior
        standard deviations, gives both the determinant and R.
        """
        count, priors, size = variances.shape
        system = np.block(
            [
                [columns.gram, columns.sums[..., None]],
                [columns.sums[:, None], columns.total.reshape(count, 1, 1)],
            ]
        )[:, None]
        system *= 1 + ROUND_OFF * self.series.n * np.eye(size + 1)
        root = np.concatenate([np.sqrt(variances), np.ones((count, priors, 1))], axis=-1)
        system = (system * root[..., None] * root[..., None, :])[:, :, None]
        padded = np.pad(inverse, ((0, 0), (0, 1), (0, 1)))
        pivots = np.log(np.linalg.cholesky(system + padded).diagonal(0, -2, -1))
        log_det = pivots[..., :size].sum(axis=-1)
        return -log_det - self.noise.freedom * (pivots[..., size] - np.log(self.total) / 2)

    def _averaged(self, trials: Array, columns: Design, shapes: Array) -> Array:
        """The log Bayes factors over all priors. Each trial gets its best envelope and energy."""
        count, _, size = shapes.shape
        energies = np.outer(np.maximum(trials["energy"], MIN_ENERGY * ENERGY_RATIO), ENERGY_LADDER)
        variances = (shapes[:, :, None] * energies[:, None, :, None]).reshape(count, -1, size)
        rung = np.log(ENERGY_RATIO) / LOG_ENERGY_RANGE
        scores = self._log_factors(columns, variances, np.eye(size)[None])[..., 0]
        scores += np.repeat(np.log(ENVELOPE_PRIOR * rung), ENERGY_LADDER.size)
        trials["envelope"], best = np.divmod(scores.argmax(axis=1), ENERGY_LADDER.size)
        trials["energy"] = energies[np.arange(count), best]
        factors = np.logaddexp.reduce(scores, axis=1)
        if self.series.n > FEW_SAMPLES or size > 2 * USUAL_HARMONICS:
            return factors
        inverse, log_det = _event_priors(size // 2)
        variances = shapes[:, SHARP_ENVELOPES] * trials["energy"][:, None, None]
        scores = self._log_factors(columns, variances, inverse).reshape(count, -1)
        # The one energy stands for a peak about two rungs wide.
        sharp = np.logaddexp.reduce(scores, axis=1) + log_det + np.log(2 * rung / scores.shape[1])
        return np.logaddexp(factors, sharp) - np.log(2)

    def _refine(self, trials: Array, average: bool, move: bool) -> Array:
        count, harmonics, t = trials.size, trials["harmonics"][0], self.series.t
        columns = design(self.noise, self.data, trials)
        shapes = self._shapes(trials, columns)
        if average:
            trials["log_factor"] = self._averaged(trials, columns, shapes)
        variances = shapes[np.arange(count), trials["envelope"]] * trials["energy"][:, None]
        a, system = _posterior_mean(columns, variances)
        explained = np.minimum((a * columns.sums).sum(axis=1), columns.total * (1 - ROUND_OFF))
        variance = (columns.total - explained) / self.noise.freedom
        if not average:
            independent = np.eye(2 * harmonics)[None]
            trials["log_factor"] = self._log_factors(
                columns, variances[:, None], independent
            ).ravel()
            trials["energy"] = np.clip(explained / variance, MIN_ENERGY, MAX_ENERGY)

        # The curve's derivative by u, without the part that other coefficients could mimic.
        turned = (a.view(complex) * -2j * np.pi * np.arange(1, harmonics + 1)).view(float)
        slope = self.noise.whiten(columns.curves(turned) * (t - t.mean()))
        shared = columns.project(slope)
        mimicked = (shared * np.linalg.solve(system, shared[..., None])[..., 0]).sum(axis=1)
        flattest = variance / (PEAK_WIDTH / 2) ** 2  # an error reaches no further than its peak
        curvature = np.maximum((slope**2).sum(axis=1) - mimicked, 0) + flattest
        gradient = slope @ self.data - (a * shared).sum(axis=1)
        trials["width"] = np.sqrt(variance / curvature)
        if move:
            step = np.clip(gradient / curvature, -SPACING, SPACING)
            trials["u"] = np.clip(trials["u"] + step, self.prior.wide.low, self.prior.wide.high)
        return trials


def _posterior_mean(columns: Design, variances: Array) -> tuple[Array, Array]:
    """The coefficients, and the matrix A'A + V^-1, for each trial."""
    system = columns.gram + np.eye(variances.shape[1]) * (
        ROUND_OFF * columns.gram + 1 / variances[:, None]
    )
    return np.linalg.solve(system, columns.sums[..., None])[..., 0], system


@cache
def _event_priors(harmonics: int) -> tuple[Array, float]:
    """Inverse correlation matrices for an event at each of several phases; and half their log det.

    Harmonics l and m have the correlation rho^|l - m| exp(2 pi i (l - m) phase). A sine is a
    cosine that is a quarter of a turn behind.
    """
    order, is_sine = np.divmod(np.arange(2 * harmonics), 2)
    lag, phases = np.subtract.outer(order, order), np.arange(2 * harmonics) / (2 * harmonics)
    turns = np.multiply.outer(phases, lag) + np.subtract.outer(is_sine, is_sine) / 4
    correlations = EVENT_CORRELATION ** np.abs(lag) * waves(turns).real
    return np.linalg.inv(correlations), -np.linalg.slogdet(correlations[0]).logabsdet / 2
