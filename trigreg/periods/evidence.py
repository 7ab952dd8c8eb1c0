"""The Bayes factor of a strictly periodic curve of a given frequency.

The paper's penalty is a Gaussian prior on the coefficients a, with the variance v_l at harmonic l.
Let A hold the harmonics and z the data, both whitened, with nu degrees of freedom. Integrating
out the coefficients and the noise's scale gives the Bayes factor against "no curve":

    det(I + V A'A)^(-1/2) (R / z'z)^(-nu / 2),     R = min |z - A a|^2 + a' V^-1 a.

Harmonics that the data do not need cost next to nothing, so nobody has to count them. The factor
is averaged over the size of the curve, and over how fast v_l falls.
"""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from trigreg.numerics.nufft import waves
from trigreg.numerics.rows import alike
from trigreg.periods.harmonics import Design, design
from trigreg.periods.null_model import Noise, sum_of_squares
from trigreg.periods.prior import PEAK_WIDTH, SPACING, FrequencyPrior, is_new_peak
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
ENERGY_LADDER = (0.25, 1.0, 4.0)  # it is summed at these multiples of an estimate
RUNG_PRIOR = np.log(ENERGY_RATIO) / LOG_ENERGY_RANGE
# Many cycles have one sharp event: a rise, a pulse, an eclipse. Their harmonics are then in step,
# each correlated with the last one turned by the event's phase. That matters if samples are few.
EVENT_CORRELATION, FEW_SAMPLES = 0.95, 150
USUAL_HARMONICS, MAX_HARMONICS = 10, 84
ORDERS = np.repeat(range(1, MAX_HARMONICS + 1), 2)  # the l of each column
ENVELOPES = 1 / (1 + np.outer(1 / CUTOFFS, ORDERS) ** (2 * EXPONENTS[:, None]))
LOG_PRIOR_UNUSUAL = -4.0  # for each rate at which a curve may fade; twice that for a very slow one
MIN_HOPE = -3.0  # log odds, under which a trial is not worth more work
SAMPLES_PER_HARMONIC = 6
BLOCK = (
    40_000  # samples times harmonics of the trials that are refined at once, to stay in the cache
)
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


class Factors(NamedTuple):
    """Matrices F, by which the coefficients' prior may be scaled or correlated."""

    inverse: Array  # with a last row and column of zeros, for the data
    half_log_det: Array


def best_first(trials: Array) -> Array:
    """In order of their odds, without any that is on the same peak as a better one."""
    trials = trials[np.argsort(-trials["log_odds"], kind="stable")]
    return trials[is_new_peak(trials["u"])]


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
        return self.noise.log_evidence(self.y)

    def start(self, u: Array | Sequence[float], harmonics: Array | int) -> Array:
        """Trials at these frequencies, which are yet to be scored."""
        trials = np.zeros(len(u), TRIAL)
        trials["u"], trials["harmonics"] = u, harmonics
        # The envelope starts with a cutoff of 1, or among the highest that the harmonics reach.
        widest = np.searchsorted(CUTOFFS, harmonics) - 1
        trials["envelope"] = np.where(harmonics > USUAL_HARMONICS, widest, 2)
        trials["energy"], trials["log_odds"] = self.series.n, -np.inf
        return trials

    def refine(self, trials: Array, average: bool = True, move: bool = True) -> Array:
        """Score the trials, and take one Gauss-Newton step towards the top of each one's peak.

        Without `average` each keeps its own envelope and energy, which is quick and approximate.
        """
        trials = trials.copy()
        u, harmonics = trials["u"], trials["harmonics"]  # views
        for rows in alike(harmonics):
            count = min(rows.size, 1 + harmonics[rows].sum() * self.series.n // BLOCK)
            for block in np.array_split(rows, count):
                trials[block] = self._refine(trials[block], average, move)
        odds = self.prior.log_mass(u, trials["width"])
        may_be_trend = 2 * u < self.noise.degree + 2  # the next bend of it
        odds += LOG_PRIOR_UNUSUAL * ((trials["growth"] != 0) + 2.0 * may_be_trend)
        trials["log_odds"] = trials["log_factor"] + odds
        return trials

    def polish(self, trials: Array, move: bool = True) -> Array:
        """Refined twice, and best first."""
        return best_first(self.refine(self.refine(trials, average=False, move=move), move=move))

    def enrich(self, trials: Array) -> Array:
        """With the first one's harmonics doubled for as long as that raises its odds."""
        leader, rest = np.split(trials, [1])
        is_hopeful = leader["log_odds"] > MIN_HOPE
        while is_hopeful and leader["harmonics"] < self.max_harmonics and leader["envelope"] > 1:
            richer = leader.copy()
            richer["harmonics"] = np.minimum(2 * leader["harmonics"], self.max_harmonics)
            richer = self.refine(richer)
            if richer["log_odds"] < leader["log_odds"] + MIN_GAIN:
                break
            leader = richer
        return np.append(leader, rest)

    def explained(self, trials: Array) -> Array:
        """The share of the whitened data's energy that each explains, after its Occam factor."""
        return -np.expm1(-2 * trials["log_factor"] / self.noise.freedom)

    def curve(self, trial: Array) -> Curve:
        """The fit of the first of these trials, under its own prior."""
        trial = trial[:1]
        columns = design(self.noise, self.data, trial)
        a, _, _ = _posterior_mean(columns, self._shapes(trial, columns), trial)
        (values,), (spectrum,) = columns.curves(a), a.view(complex).conj()
        if (group := self.series.group) is not None:  # their levels are free
            values -= (np.bincount(group, values) / np.bincount(group))[group]
        return Curve(spectrum, values, self.data - self.noise.whiten(values))

    def _shapes(self, trials: Array, columns: Design) -> Array:
        """The v_l for a curve of energy 1, by trial, envelope and column."""
        _, size = columns.sums.shape
        order, shapes = ORDERS[:size], ENVELOPES[:, :size]
        # A harmonic is left out if another cycle has it, or if it is an alias of a lower frequency.
        frequency = np.outer(trials["u"], order)
        is_aliased = (frequency - 2 * PEAK_WIDTH) * (self.prior.limits.step or 0) > 0.5
        is_lost = (self.prior.is_taken(frequency) | is_aliased) & (order > 1)
        shapes = shapes * np.where(is_lost, ROUND_OFF, 1)[:, None]
        sizes = columns.gram.diagonal(0, 1, 2) + ROUND_OFF * columns.gram.max()
        return shapes / (shapes @ sizes[..., None] + ROUND_OFF)

    def _log_factors(self, columns: Design, variances: Array, factors: Factors) -> Array:
        """Log Bayes factors, of shape (trials, priors, factors).

        `variances` has the shape (trials, priors, columns). With their roots as the diagonal of S,
        the coefficients' covariance is S F S, for each F of the `factors`. One Cholesky factor of
        [A S, z]'[A S, z], with F^-1 added, gives both the determinant and R.
        """
        *leading, size = variances.shape
        last = np.column_stack([columns.sums, columns.total])
        system = np.dstack([np.hstack([columns.gram, columns.sums[:, None]]), last])
        system *= 1 + ROUND_OFF * self.series.n * np.eye(size + 1)
        root = np.dstack([np.sqrt(variances), np.ones(leading)])[..., None, None, :]
        system = system[:, None, None] * root * root.mT + factors.inverse
        pivots = np.log(np.linalg.cholesky(system).diagonal(0, 3, 4))
        log_det = pivots[..., :size].sum(axis=-1) + factors.half_log_det
        return self.noise.freedom * (np.log(self.total) / 2 - pivots[..., size]) - log_det

    def _averaged(self, trials: Array, columns: Design, shapes: Array) -> Array:
        """The log Bayes factors over all priors. Each trial gets its best envelope and energy."""
        count, _, size = shapes.shape
        energy = np.maximum(trials["energy"], MIN_ENERGY * ENERGY_RATIO)
        variances = shapes * energy[:, None, None]
        scores = self._log_factors(columns, variances, _independent(size, *ENERGY_LADDER))
        scores = np.reshape(scores + np.log(ENVELOPE_PRIOR * RUNG_PRIOR)[:, None], (count, -1))
        trials["envelope"], rung = np.divmod(scores.argmax(axis=1), len(ENERGY_LADDER))
        trials["energy"] = energy = energy * np.take(ENERGY_LADDER, rung)
        factors = np.logaddexp.reduce(scores, axis=1)
        if self.series.n > FEW_SAMPLES or size > 2 * USUAL_HARMONICS:
            return factors
        variances = shapes[:, SHARP_ENVELOPES] * energy[:, None, None]
        scores = self._log_factors(columns, variances, _in_step(size))
        # The one energy stands for a peak about two rungs wide.
        sharp = np.logaddexp.reduce(scores, axis=(1, 2)) + np.log(2 * RUNG_PRIOR / scores[0].size)
        return np.logaddexp(factors, sharp) - np.log(2)

    def _refine(self, trials: Array, average: bool, move: bool) -> Array:
        columns, t = design(self.noise, self.data, trials), self.series.t
        shapes = self._shapes(trials, columns)
        *_, size = shapes.shape
        if average:
            trials["log_factor"] = self._averaged(trials, columns, shapes)
        a, system, variances = _posterior_mean(columns, shapes, trials)
        explained = np.minimum(np.vecdot(a, columns.sums), columns.total * (1 - ROUND_OFF))
        variance = (columns.total - explained) / self.noise.freedom
        if not average:
            scores = self._log_factors(columns, variances[:, None], _independent(size, 1.0))
            trials["log_factor"] = scores.ravel()
            trials["energy"] = np.clip(explained / variance, MIN_ENERGY, MAX_ENERGY)

        # The curve's derivative by u, without the part that other coefficients could mimic.
        turned = (a.view(complex) * -2j * np.pi * ORDERS[:size:2]).view(float)
        slope = self.noise.whiten(columns.curves(turned) * (t - t.mean()))
        shared = columns.project(slope)
        mimicked = np.vecdot(shared, _solve(system, shared))
        flattest = variance / (PEAK_WIDTH / 2) ** 2  # an error reaches no further than its peak
        curvature = np.maximum(np.vecdot(slope, slope) - mimicked, 0) + flattest
        gradient = slope @ self.data - np.vecdot(a, shared)
        trials["width"] = np.sqrt(variance / curvature)
        if move:
            step = np.clip(gradient / curvature, -SPACING, SPACING)
            trials["u"] = np.clip(trials["u"] + step, self.prior.wide.low, self.prior.wide.high)
        return trials


def _posterior_mean(columns: Design, shapes: Array, trials: Array) -> tuple[Array, Array, Array]:
    """For each trial, under its own prior V: the coefficients, A'A + V^-1, and V's diagonal."""
    count, _, size = shapes.shape
    variances = shapes[range(count), trials["envelope"]] * trials["energy"][:, None]
    system = columns.gram + np.eye(size) * (ROUND_OFF * columns.gram + 1 / variances[:, None])
    return _solve(system, columns.sums), system, variances


def _solve(matrices: Array, vectors: Array) -> Array:
    return np.linalg.solve(matrices, vectors[..., None])[..., 0]


@lru_cache(maxsize=32)
def _independent(size: int, *variances: float) -> Factors:
    """For coefficients that are uncorrelated, with each of these variances in turn."""
    return _factors(np.multiply.outer(variances, np.eye(size)))


@lru_cache
def _in_step(size: int) -> Factors:
    """The coefficients' correlations, for an event at each of as many phases.

    Harmonics l and m have the correlation rho^|l - m| exp(2 pi i (l - m) phase). A sine is a
    cosine that is a quarter of a turn behind.
    """
    column = np.arange(size)
    order, is_sine = np.divmod(column, 2)
    lag = np.subtract.outer(order, order)
    turns = np.multiply.outer(column / size, lag) + np.subtract.outer(is_sine, is_sine) / 4
    return _factors(EVENT_CORRELATION ** np.abs(lag) * waves(turns).real)


def _factors(matrices: Array) -> Factors:
    inverse = np.pad(np.linalg.inv(matrices), ((0, 0), (0, 1), (0, 1)))
    return Factors(inverse, np.linalg.slogdet(matrices).logabsdet / 2)
