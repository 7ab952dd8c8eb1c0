"""The evidence for a regularized trigonometric curve of a given frequency.

The paper's penalty is a Gaussian prior on the coefficients, of variance v_l at harmonic l. With A
the waves and z the data, both whitened and detrended, integrating out the coefficients and the
noise level gives the odds of "this curve" against "no curve":

    det(I + V A'A)^(-1/2) (R / z'z)^(-(n - 1) / 2),     R = min |z - A a|^2 + sum a_l^2 / v_l.

Harmonics that the data do not need cost next to nothing, so nobody has to count them. The odds
are averaged over the size of the curve and over how fast v_l falls.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from trigreg.periods.background import Background
from trigreg.periods.limits import Limits
from trigreg.periods.scan import waves
from trigreg_core import Array

# v_l is in proportion to 1 / (1 + (l / cutoff)^(2 s)). Columns: cutoff, s, prior chance.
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
USUAL_ENVELOPE, SPREAD, PULSES = 2, 5, 8  # rows
# A curve's energy, in units of the noise's variance, has a prior that is flat in its logarithm.
LEAST_ENERGY, MOST_ENERGY, ENERGY_RANGE = 4.0, 1e11, 10.0
ENERGY_STEP, ENERGY_PLACES = 4.0, np.arange(-2, 2)  # it is summed at these steps from an estimate
# Many cycles have one sharp event: a rise, a pulse, an eclipse. Their harmonics are then in step,
# each correlated with the last one turned by the event's phase.
EVENT_CHANCE, EVENT_CORRELATION, EVENT_PHASES = 0.5, 0.95, 20
EVENT_ENVELOPES = np.array([1, 2, 3, 4])
ALIASED = 0.1  # the factor on v_l beyond the Nyquist frequency
SAME_TOP = 0.1  # cycles a record
RESOLVED = 2.0  # cycles a record between an aliased harmonic and any other
WIDEST, LONGEST_STEP = 0.5, 0.25  # cycles a record: for a standard error, and a step uphill
ROUND_OFF = 1e-12
BLOCK = 2**17  # numbers in the waves that are held at a time, if one trial needs no more


@dataclass(frozen=True)
class Trials:
    """Frequencies, and what is known of each so far."""

    u: Array
    envelope: Array  # the row of ENVELOPES that suits it
    energy: Array
    log_odds: Array
    width: Array  # the standard error of u

    def __len__(self) -> int:
        return self.u.size

    def __getitem__(self, which: Any) -> "Trials":
        return Trials(*(np.atleast_1d(getattr(self, f.name)[which]) for f in fields(self)))

    @staticmethod
    def join(*parts: "Trials") -> "Trials":
        names = [field.name for field in fields(Trials)]
        return Trials(*(np.concatenate([getattr(p, name) for p in parts]) for name in names))

    @property
    def log_mass(self) -> Array:
        """The odds summed over the peak, for a prior of unit density in log(u)."""
        return self.log_odds + np.log(np.sqrt(2 * np.pi) * self.width / self.u)

    def best(self, count: int) -> "Trials":
        """The leaders in order, less any on the same top as a better one."""
        order = np.argsort(-self.log_mass, kind="stable")[: 2 * count + 20]
        near = np.abs(self.u[order, None] - self.u[order]) < SAME_TOP
        return self[order[~np.tril(near, -1).any(axis=1)][:count]]


class Curve(NamedTuple):
    """The fit at one frequency."""

    spectrum: Array  # the curve is Re sum_l spectrum[l - 1] exp(2 pi i l u t)
    values: Array
    residual: Array  # whitened
    variance: float  # of that
    dof: float
    energies: Array  # of each harmonic, whitened


class _Normal(NamedTuple):
    """A row for each trial. Waves come in the order cos 1, sin 1, cos 2, ..."""

    rows: Array  # A'
    gram: Array
    sums: Array  # A'z
    size: Array  # each wave's energy before detrending, as the mean of its pair
    raw: Array  # the waves before whitening


class Evidence:
    """Scores frequencies against one background."""

    def __init__(self, background: Background, limits: Limits) -> None:
        self.background, self.limits = background, limits
        self.t = background.series.t

    def start(self, u: Array) -> Trials:
        """Trials at those of these frequencies that lie in the range."""
        low, high = self.limits.low, self.limits.high
        u = np.clip(u[(u > low - LONGEST_STEP) & (u < high + LONGEST_STEP)], low, high)
        one = np.ones(u.size)
        return Trials(u, np.full(u.size, USUAL_ENVELOPE), 4.0 * self.t.size * one, 0 * one, one)

    def climb(self, trials: Trials, harmonics: int, steps: int = 1) -> Trials:
        """Gauss and Newton's steps towards the top of each peak, under the trial's own prior."""
        for _ in range(steps):
            trials = self._in_blocks(self._step, trials, harmonics)
        return trials

    def weigh(self, trials: Trials, harmonics: int) -> Trials:
        """The odds averaged over all priors, and the best prior."""
        return self._in_blocks(self._average, trials, harmonics)

    def allow_for_events(self, trials: Trials, harmonics: int) -> Trials:
        """Weighed trials, with curves that have one sharp event let into the prior."""
        return self._in_blocks(self._with_events, trials, harmonics)

    def curve(self, trial: Trials, harmonics: int) -> Curve:
        normal = self._normal(trial.u, harmonics)
        precision = 1 / self._own_prior(trial, normal)[0]
        inverse = np.linalg.inv(normal.gram[0] + np.diag(precision))
        a = inverse @ normal.sums[0]
        residual = self.background.data - a @ normal.rows[0]
        dof = a.size - inverse.diagonal() @ precision
        left = residual @ residual + ROUND_OFF * self.background.total
        variance = left / max(self.background.freedom - dof, 1)
        spectrum = a[::2] - 1j * a[1::2]
        energies = np.abs(spectrum) ** 2 * normal.size[0, ::2]
        return Curve(spectrum, a @ normal.raw[0], residual, variance, dof, energies)

    def unequal_halves(self, trial: Trials, harmonics: int, energies: Array) -> Array:
        """Log odds, against this trial, of twice its period with such energy in the difference."""
        normal = self._normal(trial.u / 2, 2 * harmonics)
        even = np.repeat(np.arange(2 * harmonics) % 2 == 1, 2)
        shape = self._envelopes(trial.u, harmonics)[0, trial.envelope[0]]
        prior = np.empty((1, energies.size + 1, even.size))
        for part, energy in ((even, trial.energy), (~even, np.append(ROUND_OFF, energies))):
            prior[0][:, part] = energy[:, None] * shape / (shape @ normal.size[0, part])
        log_odds = self._log_odds(normal, prior)[0]
        return log_odds[1:] - log_odds[0]

    def _in_blocks(self, work: Callable[..., Trials], trials: Trials, harmonics: int) -> Trials:
        size = max(BLOCK // (2 * harmonics * self.t.size), 1)
        if 0 < len(trials) <= size:
            return work(trials, self._normal(trials.u, harmonics))
        blocks = [trials[start : start + size] for start in range(0, len(trials), size)]
        done = [work(block, self._normal(block.u, harmonics)) for block in blocks]
        return Trials.join(trials[:0], *done)

    def _normal(self, u: Array, harmonics: int) -> _Normal:
        first, raw = waves(u[:, None] * self.t), np.empty((u.size, 2 * harmonics, self.t.size))
        wave = first.copy()
        for row in range(0, 2 * harmonics, 2):
            raw[:, row], raw[:, row + 1] = wave.real, wave.imag
            wave *= first
        rows = self.background.whiten(raw)
        size = np.einsum("kln,kln->kl", rows, rows).reshape(u.size, -1, 2).mean(axis=2)
        rows = self.background.detrend(rows.reshape(-1, self.t.size)).reshape(raw.shape)
        gram = rows @ rows.transpose(0, 2, 1)
        return _Normal(rows, gram, rows @ self.background.data, np.repeat(size, 2, axis=1), raw)

    def _envelopes(self, u: Array, harmonics: int) -> Array:
        """By trial, envelope and wave."""
        order = np.repeat(np.arange(1, harmonics + 1), 2)
        shapes = 1 / (1 + (order / ENVELOPES[:, :1]) ** (2 * ENVELOPES[:, 1:2]))
        factor = np.ones((u.size, order.size))
        if self.limits.step is not None:
            # If m cycles fill a whole number of steps, harmonic m - l is harmonic l over again.
            # A little off such a period, the two would beat, and mimic a cycle that swells.
            turns = np.arange(1, 2 * harmonics + 1) * (u * self.limits.step)[:, None]
            closes = (np.abs(turns - np.rint(turns)) < RESOLVED * self.limits.step) & (turns > 0.5)
            m = np.where(closes.any(axis=1), closes.argmax(axis=1) + 1, 2 * harmonics)[:, None]
            beyond = turns[:, order - 1] > 0.5 + RESOLVED * self.limits.step
            factor = np.where(beyond, np.where(2 * order > m, ROUND_OFF**2, ALIASED), factor)
        return shapes * factor[:, None]

    def _own_prior(self, trials: Trials, normal: _Normal) -> Array:
        shapes = self._envelopes(trials.u, normal.size.shape[1] // 2)
        shape = shapes[np.arange(len(trials)), trials.envelope]
        return shape * (trials.energy / (shape * normal.size).sum(axis=1))[:, None]

    def _log_odds(self, normal: _Normal, prior: Array, coupling: Array | None = None) -> Array:
        """By trial and prior; and by `coupling`, the inverse of the coefficients' correlation.

        One Cholesky factor of [A z]'[A z] gives both the determinant and R.
        """
        count, priors, size = prior.shape
        total, root = self.background.total, np.sqrt(prior)
        system = np.empty((count, priors, size + 1, size + 1))
        system[..., :size, :size] = normal.gram[:, None] * root[..., None] * root[..., None, :]
        system[..., size, :size] = system[..., :size, size] = normal.sums[:, None] * root
        system[..., size, size] = total * (1 + ROUND_OFF)
        if coupling is None:
            system[..., np.arange(size), np.arange(size)] += 1
        else:
            system = system[:, :, None] + np.pad(coupling, ((0, 0), (0, 1), (0, 1)))
        pivots = np.log(np.linalg.cholesky(system).diagonal(axis1=-2, axis2=-1))
        log_det = pivots[..., :size].sum(axis=-1)
        if coupling is not None:
            log_det -= np.linalg.slogdet(coupling[0])[1] / 2
        return -log_det - self.background.freedom * (pivots[..., size] - np.log(total) / 2)

    def _with_events(self, trials: Trials, normal: _Normal) -> Trials:
        size = normal.size.shape[1]
        shapes = self._envelopes(trials.u, size // 2)[:, EVENT_ENVELOPES]
        prior = shapes * trials.energy[:, None, None] / (shapes @ normal.size[..., None])
        scores = self._log_odds(normal, prior, _couplings(size // 2))
        scores += np.log(ENVELOPES[EVENT_ENVELOPES, 2:] / ENVELOPES[EVENT_ENVELOPES, 2].sum())
        # The one energy stands for a peak about two steps of its ladder wide.
        share = 2 * np.log(ENERGY_STEP) / ENERGY_RANGE / EVENT_PHASES
        event = np.logaddexp.reduce(scores, axis=(1, 2)) + np.log(share)
        mixed = np.logaddexp(
            np.log1p(-EVENT_CHANCE) + trials.log_odds, np.log(EVENT_CHANCE) + event
        )
        return replace(trials, log_odds=mixed)

    def _average(self, trials: Trials, normal: _Normal) -> Trials:
        count, size = normal.size.shape
        shapes = self._envelopes(trials.u, size // 2)
        shapes /= shapes @ normal.size[..., None]
        middle = np.maximum(trials.energy, LEAST_ENERGY / ENERGY_STEP ** ENERGY_PLACES[0])
        energies = middle[:, None] * ENERGY_STEP**ENERGY_PLACES
        prior = (shapes[:, :, None] * energies[:, None, :, None]).reshape(count, -1, size)
        chance = np.repeat(ENVELOPES[:, 2], ENERGY_PLACES.size) * np.log(ENERGY_STEP) / ENERGY_RANGE
        scores = self._log_odds(normal, prior) + np.log(chance)
        envelope, place = np.divmod(scores.argmax(axis=1), ENERGY_PLACES.size)
        energy = np.minimum(energies[np.arange(count), place], MOST_ENERGY)
        log_odds = np.logaddexp.reduce(scores, axis=1)
        return replace(trials, envelope=envelope, energy=energy, log_odds=log_odds)

    def _step(self, trials: Trials, normal: _Normal) -> Trials:
        background, prior = self.background, self._own_prior(trials, normal)
        size, freedom, total = prior.shape[1], background.freedom, background.total
        system = normal.gram + np.eye(size) / prior[:, None]
        a = np.linalg.solve(system, normal.sums[..., None])[..., 0]
        explained = np.clip((a * normal.sums).sum(axis=1), 0, total * (1 - ROUND_OFF))
        left = total - explained

        # The curve's derivative by u, less the part that other coefficients could mimic.
        turned = (a.reshape(len(a), -1, 2)[..., ::-1] * [1, -1]).reshape(a.shape)
        turned *= 2 * np.pi * np.repeat(np.arange(1, size // 2 + 1), 2)
        slope = (turned[:, None] @ normal.raw)[:, 0] * (self.t - self.t.mean())
        slope = background.detrend(background.whiten(slope))
        shared = normal.rows @ slope[..., None]
        mimicked = (shared * np.linalg.solve(system, shared)).sum(axis=(1, 2))
        curvature = np.maximum((slope**2).sum(axis=1) - mimicked, 0) + left / freedom / WIDEST**2
        pull = slope @ background.data - (a * shared[..., 0]).sum(axis=1)
        move = np.clip(pull / curvature, -LONGEST_STEP, LONGEST_STEP)
        u = np.clip(trials.u + move, self.limits.low, self.limits.high)

        log_odds = self._log_odds(normal, prior[:, None])[:, 0]
        energy = np.clip(freedom * explained / left, LEAST_ENERGY, MOST_ENERGY)
        return Trials(u, trials.envelope, energy, log_odds, np.sqrt(left / freedom / curvature))


@cache
def _couplings(harmonics: int) -> Array:
    """By phase: |c_1|^2 + sum |c_(l+1) - rho exp(i phase) c_l|^2 / (1 - rho^2), as a matrix."""
    rho, forms = EVENT_CORRELATION, []
    for phase in 2 * np.pi * np.arange(EVENT_PHASES) / EVENT_PHASES:
        turn = np.array([[np.cos(phase), -np.sin(phase)], [np.sin(phase), np.cos(phase)]])
        surprise = np.eye(2 * harmonics) - rho * np.kron(np.eye(harmonics, k=-1), turn)
        surprise[2:] /= np.sqrt(1 - rho**2)
        forms.append(surprise.T @ surprise)
    return np.array(forms)
