"""The evidence for a regularized trigonometric curve of a given frequency.

The paper's penalty is a Gaussian prior on the coefficients, of variance v_l at harmonic l. With A
the waves and z the data, both whitened and detrended, integrating out the coefficients and the
noise level gives the odds of "this curve" against "no curve":

    det(I + V A'A)^(-1/2) (R / z'z)^(-(n - 1) / 2),     R = min |z - A a|^2 + sum a_l^2 / v_l.

Harmonics that the data do not need cost next to nothing, so nobody has to count them. The odds
are averaged over the size of the curve and over how fast v_l falls.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from trigreg.model.priors import MODE_FLOOR, envelope
from trigreg.numerics.circle import angle
from trigreg.numerics.nufft import synthesize
from trigreg.periods.backdrop import ROUND_OFF, Backdrop, blocks
from trigreg.periods.limits import Limits
from trigreg.periods.normal import Normal, equations, sums_serve
from trigreg.periods.trials import CUSTOMARY, SAME_PEAK, SPACING, Trials
from trigreg_core import Array

# v_l is in proportion to an envelope. Columns: its cutoff, its s, and its prior chance.
ENVELOPES = np.array(
    [
        (0.5, 4.0, 0.15),  # a sinusoid
        (0.5, 2.0, 0.20),
        (1.0, 1.5, 0.25),
        (0.5, 1.0, 0.10),  # jumps
        (2.0, 2.0, 0.15),
        (4.0, 2.0, 0.08),
        (8.0, 2.0, 0.04),
        (16.0, 2.0, 0.02),
        (40.0, 2.0, 0.01),  # narrow pulses
    ]
)
# A curve's energy, in units of the noise's variance, has a prior that is flat in its logarithm.
MOST_ENERGY, ENERGY_RANGE = 1e11, 10.0
ENERGY_LADDER = 4.0 ** np.arange(-2, 2)  # it is summed at these multiples of an estimate
# Many cycles have one sharp event: a rise, a pulse, an eclipse. Their harmonics are then in step,
# each correlated with the last one turned by the event's phase.
EVENT_CHANCE, EVENT_CORRELATION = 0.5, 0.95
FEW, SOME, MANY = 4, 10, 84  # harmonics: in the first heats, in the later ones, and at most
MOST_NUMBERS = 8_000_000  # samples times harmonics, which bounds the memory
ALIASED = 0.1  # the factor on v_l beyond the Nyquist frequency


class Waveform(NamedTuple):
    """The fit at one frequency."""

    spectrum: Array  # the curve is Re sum_l spectrum[l] exp(2 pi i l u t), from l = 0
    values: Array
    residual: Array  # whitened
    variance: float  # of that
    dof: float
    size: Array  # the energy of each whitened wave, from l = 1

    @property
    def energy(self) -> Array:
        """The variance of each harmonic, from l = 1."""
        return np.abs(self.spectrum[1:]) ** 2 / 2

    def at(self, turns: Array) -> Array:
        return synthesize(self.spectrum[None], angle(turns))[0]


class Evidence:
    """Scores frequencies against one backdrop."""

    def __init__(self, backdrop: Backdrop, limits: Limits) -> None:
        self.backdrop, self.limits, self.series = backdrop, limits, backdrop.series

    @property
    def most_harmonics(self) -> int:
        if sums_serve(self.backdrop, MANY):
            return MANY
        return max(min(MANY, MOST_NUMBERS // (4 * self.series.n)), SOME)

    def start(self, u: Array, harmonics: int) -> Trials:
        """Trials at those of these frequencies that lie in the range, under the likeliest prior."""
        low, high = self.limits.low, self.limits.high
        u = np.clip(u[(u > low - SPACING) & (u < high + SPACING)], low, high)
        guesses = harmonics, ENVELOPES[:, 2].argmax(), MODE_FLOOR * self.series.n, 0.0, SPACING
        return Trials(u, *(np.full(u.size, guess) for guess in guesses))

    def climb(self, trials: Trials) -> Trials:
        """Gauss and Newton's step towards the top of each peak, under the trial's own prior."""
        return self._in_blocks(self._step, trials)

    def weigh(self, trials: Trials) -> Trials:
        """The odds averaged over all priors, and the best prior."""
        return self._in_blocks(self._average, trials)

    def allow_for_events(self, trials: Trials) -> Trials:
        """Weighed trials, with curves that have one sharp event let into the prior."""
        return self._in_blocks(self._with_events, trials)

    def waveform(self, trial: Trials) -> Waveform:
        normal = self._normal(trial.u, trial.harmonics[0])
        precision = 1 / self._own_prior(trial, normal)[0]
        inverse = np.linalg.inv(normal.gram[0] + np.diag(precision))
        a = inverse @ normal.sums[0]
        values = normal.curves(a[None])[0]
        residual = self.backdrop.data - self.backdrop.detrend(self.backdrop.whiten(values))
        dof = a.size - inverse.diagonal() @ precision
        left = residual @ residual + ROUND_OFF * self.backdrop.total
        variance = left / max(self.backdrop.freedom - dof, 1)
        spectrum = np.append(0, a[::2] - 1j * a[1::2])
        return Waveform(spectrum, values, residual, variance, dof, normal.size[0, ::2])

    def unequal_halves(self, trial: Trials, energies: Array) -> Array:
        """Log odds, against this trial, of twice its period with such energy in the difference."""
        harmonics = trial.harmonics[0]
        normal = self._normal(trial.u / 2, 2 * harmonics)
        even = np.repeat(np.arange(2 * harmonics) % 2 == 1, 2)
        shape = self._envelopes(trial.u, harmonics)[0, trial.envelope[0]]
        prior = np.empty((1, energies.size + 1, even.size))
        for part, energy in ((even, trial.energy), (~even, np.append(ROUND_OFF, energies))):
            prior[0][:, part] = energy[:, None] * shape / (shape @ normal.size[0, part])
        log_odds = self._log_odds(normal, prior)[0]
        return log_odds[1:] - log_odds[0]

    def _in_blocks(self, work: Callable[[Trials, Normal], Trials], trials: Trials) -> Trials:
        """Trials with the same number of harmonics are worked on together."""
        done = []
        for harmonics in np.unique(trials.harmonics):
            alike = trials[trials.harmonics == harmonics]
            for block in blocks(len(alike), 2 * harmonics * self.series.n):
                done.append(work(alike[block], self._normal(alike.u[block], harmonics)))
        return Trials.join(*done) if done else trials

    def _normal(self, u: Array, harmonics: int) -> Normal:
        return equations(self.backdrop, u, int(harmonics))

    def _envelopes(self, u: Array, harmonics: int) -> Array:
        """By trial, envelope and wave."""
        order, step = np.repeat(np.arange(1, harmonics + 1), 2), self.limits.step
        factor = np.ones((u.size, order.size))
        if step is not None:
            # If m cycles fill a whole number of steps, harmonic m - l is harmonic l over again.
            # A little off such a period, the two would beat, and mimic a cycle that swells.
            turns, blur = np.arange(1, 2 * harmonics + 1) * u[:, None] * step, 2 * SAME_PEAK * step
            closes = (np.abs(turns - np.rint(turns)) < blur) & (turns > 0.5)
            m = np.where(closes.any(axis=1), closes.argmax(axis=1) + 1, 2 * harmonics)[:, None]
            beyond = turns[:, order - 1] > 0.5 + blur
            # And 12 / 5 steps with harmonics that fold back are a pattern of twelve months.
            barred = (2 * order > m) | (m[..., None] == CUSTOMARY).any(axis=-1)
            factor = np.where(beyond, np.where(barred, ROUND_OFF**2, ALIASED), factor)
        return envelope(order, ENVELOPES[:, :1], ENVELOPES[:, 1:2]) * factor[:, None]

    def _unit_priors(self, trials: Trials, normal: Normal) -> Array:
        """The v_l of each envelope, for a curve of energy 1."""
        shapes = self._envelopes(trials.u, trials.harmonics[0])
        return shapes / (shapes @ normal.size[..., None])

    def _own_prior(self, trials: Trials, normal: Normal) -> Array:
        own = self._unit_priors(trials, normal)[np.arange(len(trials)), trials.envelope]
        return own * trials.energy[:, None]

    def _log_odds(self, normal: Normal, prior: Array, coupling: Array | None = None) -> Array:
        """By trial and prior; and by `coupling`, the inverse of the coefficients' correlation.

        One Cholesky factor of [A z]'[A z] gives both the determinant and R.
        """
        count, priors, size = prior.shape
        total, system = self.backdrop.total, np.empty((count, 1, size + 1, size + 1))
        system[:, 0, :size, :size] = normal.gram
        system[:, 0, size, :size] = system[:, 0, :size, size] = normal.sums
        system[..., size, size] = total * (1 + ROUND_OFF * np.sqrt(self.series.n))
        if coupling is None:
            system = np.repeat(system, priors, axis=1)
            system.reshape(count, priors, -1)[..., : -1 : size + 2] += 1 / prior
            log_det = np.log(prior).sum(axis=-1) / 2
        else:
            root = np.sqrt(np.append(prior, np.ones((count, priors, 1)), axis=-1))
            system = (system * root[..., None] * root[..., None, :])[:, :, None]
            system = system + np.pad(coupling, ((0, 0), (0, 1), (0, 1)))
            log_det = -np.linalg.slogdet(coupling[0])[1] / 2
        pivots = np.log(np.linalg.cholesky(system).diagonal(axis1=-2, axis2=-1))
        log_det = log_det + pivots[..., :size].sum(axis=-1)
        return -log_det - self.backdrop.freedom * (pivots[..., size] - np.log(total) / 2)

    def _with_events(self, trials: Trials, normal: Normal) -> Trials:
        # A sinusoid has no event, and one with a higher cutoff needs more harmonics.
        cutoff, s, chance = ENVELOPES.T
        sharp = (cutoff <= 2) & (s <= 2)
        prior = self._unit_priors(trials, normal)[:, sharp] * trials.energy[:, None, None]
        couplings = _couplings(trials.harmonics[0])
        scores = self._log_odds(normal, prior, couplings)
        scores += np.log(chance[sharp, None] / chance[sharp].sum())
        # The one energy stands for a peak about two steps of its ladder wide.
        share = 2 * _rung_chance() / len(couplings)
        event = np.logaddexp.reduce(scores, axis=(1, 2)) + np.log(EVENT_CHANCE * share)
        mixed = np.logaddexp(np.log1p(-EVENT_CHANCE) + trials.log_odds, event)
        return replace(trials, log_odds=mixed)

    def _average(self, trials: Trials, normal: Normal) -> Trials:
        (count, size), ladder = normal.size.shape, ENERGY_LADDER
        energies = np.maximum(trials.energy, MODE_FLOOR / ladder[0])[:, None] * ladder
        prior = self._unit_priors(trials, normal)[:, :, None] * energies[:, None, :, None]
        chance = np.repeat(ENVELOPES[:, 2], ladder.size) * _rung_chance()
        scores = self._log_odds(normal, prior.reshape(count, -1, size)) + np.log(chance)
        row, place = np.divmod(scores.argmax(axis=1), ladder.size)
        energy = np.minimum(energies[np.arange(count), place], MOST_ENERGY)
        log_odds = np.logaddexp.reduce(scores, axis=1)
        return replace(trials, envelope=row, energy=energy, log_odds=log_odds)

    def _step(self, trials: Trials, normal: Normal) -> Trials:
        backdrop, prior, t = self.backdrop, self._own_prior(trials, normal), self.series.t
        size, freedom, total = prior.shape[1], backdrop.freedom, backdrop.total
        system = normal.gram + np.eye(size) / prior[:, None]
        a = np.linalg.solve(system, normal.sums[..., None])[..., 0]
        explained = np.clip((a * normal.sums).sum(axis=1), 0, total * (1 - ROUND_OFF))
        variance = (total - explained) / freedom

        # The curve's derivative by u, less the part that other coefficients could mimic.
        turned = (a.reshape(len(a), -1, 2)[..., ::-1] * [1, -1]).reshape(a.shape)
        turned *= 2 * np.pi * np.repeat(np.arange(1, size // 2 + 1), 2)
        slope = normal.curves(turned) * (t - t.mean())
        slope = backdrop.detrend(backdrop.whiten(slope))
        shared = normal.project(slope)[..., None]
        mimicked = (shared * np.linalg.solve(system, shared)).sum(axis=(1, 2))
        flattest = variance / (SAME_PEAK / 2) ** 2  # an error reaches no further than its peak
        curvature = np.maximum((slope**2).sum(axis=1) - mimicked, 0) + flattest
        pull = slope @ backdrop.data - (a * shared[..., 0]).sum(axis=1)
        move = np.clip(pull / curvature, -SPACING, SPACING)
        return replace(
            trials,
            u=np.clip(trials.u + move, self.limits.low, self.limits.high),
            energy=np.clip(explained / variance, MODE_FLOOR, MOST_ENERGY),
            log_odds=self._log_odds(normal, prior[:, None])[:, 0],
            width=np.sqrt(variance / curvature),
        )


def _rung_chance() -> float:
    return float(np.log(ENERGY_LADDER[1] / ENERGY_LADDER[0]) / ENERGY_RANGE)


@cache
def _couplings(harmonics: int) -> Array:
    """By phase: |c_1|^2 + sum |c_(l+1) - rho exp(i phase) c_l|^2 / (1 - rho^2), as a matrix."""
    rho, forms = EVENT_CORRELATION, []
    for phase in np.pi * np.arange(2 * harmonics) / harmonics:
        turn = np.array([[np.cos(phase), -np.sin(phase)], [np.sin(phase), np.cos(phase)]])
        surprise = np.eye(2 * harmonics) - rho * np.kron(np.eye(harmonics, k=-1), turn)
        surprise[2:] /= np.sqrt(1 - rho**2)
        forms.append(surprise.T @ surprise)
    return np.array(forms)
