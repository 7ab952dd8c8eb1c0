"""The noise of equispaced records, from Whittle's likelihood for their periodograms.

The periodogram is that of the residual about the mean at each phase. Its ordinates are pooled into
cells, by octave of distance from the nearest harmonic. A trend shows as an excess near harmonic 0,
and a cycle that differs from period to period as an excess near the others.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.special import chdtrc, diric, expit

from trigreg.model import noise
from trigreg.model.sampling import Sampling
from trigreg.numerics.circle import TURN
from trigreg.solvers.covariance import WHITE, Autocorrelation
from trigreg_core import Array

SHARE_LOGITS = (-3.0, -2.0, -1.0, 0.0, 1.0, 2.0, 3.5, 6.0)
SCALE_STEP = 0.3  # in the logarithm
SIDEBAND_HARMONICS = 4  # that have cells of their own
CELLS_PER_OCTAVE = 3  # above those
MAX_SCALE_SHARE = 0.7  # of the longest scale: slower noise may stand for a trend or a level shift
MIN_SCALES = 30  # and so may noise whose scale goes into the record fewer times
SMOOTH_Z = 2.6  # standard errors of the correlation of neighbours
NEAR_TIE = 4.0  # in -2 log likelihood, with the penalties
ADEQUACY_LEVEL = 0.005  # how often a sound series is passed on to the general estimator


class NoiseFit(NamedTuple):
    """The noise of each series."""

    model: Autocorrelation
    variance: Array
    adequate: Array  # whether the periodogram agrees with them
    doubt: Array  # if white noise only just won: how much more power its rival has at harmonic 1


class Whittle:
    """For samples at a steady rate, on a grid of phases, with `replicates` at each time."""

    def __init__(self, sampling: Sampling, replicates: int, white: bool) -> None:
        self.replicates = replicates
        self.step = sampling.step
        times = sampling.n // replicates
        self.size = fft.next_fast_len(times, real=True)
        self.points = points = sampling.shortest.grid[0]
        per_sample = np.arange(1, (self.size + 1) // 2) / self.size
        frequency = per_sample / self.step
        nearest = np.rint(frequency)
        octave = np.log2(np.maximum(np.abs(frequency - nearest) * sampling.span, 1) + 1e-9).astype(
            int
        )
        above = -1 - (CELLS_PER_OCTAVE * np.log2(np.maximum(frequency, 1))).astype(int)
        label = np.where(nearest <= SIDEBAND_HARMONICS, 64 * nearest + octave, above)
        self.order = np.argsort(label, kind="stable")
        self.starts = np.unique(label[self.order], return_index=True)[1]

        # Taking off the mean at each phase leaves this share of the noise (Fejer's kernel).
        left = 1 - diric(TURN * per_sample * points, round(times / points)) ** 2 + 1e-9
        self.weight = self._pooled(left)
        self.dof = np.append(2 * self.weight * times / self.size, sampling.n - times + 1e-9)
        typical = self._pooled(left * frequency) / self.weight

        shortest = noise.SHORTEST_SCALE * self.step
        longest = noise.longest_scale(sampling)
        self.slowest = min(MAX_SCALE_SHARE * longest, sampling.span / MIN_SCALES)
        scales = np.exp(np.arange(np.log(shortest), np.log(longest), SCALE_STEP))
        rows = [
            (share, scale / (1 + smooth), smooth)
            for share, scale, smooth in product(expit(SHARE_LOGITS), scales, (0, 1))
        ]
        self.table = np.array([WHITE, *([] if white else rows)])
        models = Autocorrelation(*self.table.T[..., None])
        self.spectra = np.hstack([self.power(models, typical), 1 - models.share])
        self.first_harmonic = self.power(models, np.ones(1))[:, 0]
        self.cost = np.log(self.spectra) @ self.dof + noise.penalty(models)

    def power(self, models: Autocorrelation, frequency: Array) -> Array:
        """The spectrum of the replicates' mean, times their number, for noise of variance 1."""
        correlated = models.spectrum(frequency, self.step) - (1 - models.share)
        return self.replicates * correlated + 1 - models.share

    def fit(self, residual: Array) -> NoiseFit:
        """The most likely noise for each row, which is in order of time."""
        grouped = residual.reshape(len(residual), -1, self.replicates)
        means = grouped.mean(axis=2) if self.replicates > 1 else residual
        within = np.vecdot(residual, residual) - self.replicates * np.vecdot(means, means)
        ordinates = fft.rfft(means, self.size)[:, 1 : (self.size + 1) // 2]
        energy = self._pooled(ordinates.real**2 + ordinates.imag**2) * (
            2 * self.replicates / self.size
        )
        squares = np.column_stack([energy, np.maximum(within, 0) * (self.replicates > 1)]) + 1e-300

        variances = squares @ (1 / self.spectra.T) / self.dof.sum()
        scores = self.dof.sum() * np.log(variances) + self.cost
        best, rows = scores.argmin(axis=1), np.arange(len(scores))
        variance = variances[rows, best]
        p = chdtrc(np.maximum(self.dof, 1), squares / (self.spectra[best] * variance[:, None]))
        adequate = p.min(axis=1) * self.dof.size > ADEQUACY_LEVEL
        _, scale, smooth = self.table[best].T
        adequate &= np.where(best, scale * (1 + smooth) < self.slowest, ~self._is_smooth(means))

        scores[:, 0] += NEAR_TIE
        rival = scores.argmin(axis=1)
        doubt = variances[rows, rival] * self.first_harmonic[rival] / variance
        model = Autocorrelation(*self.table[best].T[..., None])
        return NoiseFit(model, variance, adequate, np.where(best, 1, np.maximum(doubt, 1)))

    def _is_smooth(self, residual: Array) -> Array:
        """Von Neumann's test of successive differences, within the periods.

        In a few periods, a trend leaves a residual that jumps where each of them ends. The jumps
        spread over all frequencies, and the periodogram then looks white.
        """
        steps = np.diff(residual)
        steps[:, self.points - 1 :: self.points] = 0
        limit = 2 * (1 - SMOOTH_Z / np.sqrt(residual.shape[1] - self.points))
        return np.vecdot(steps, steps) < limit * (1 - 1 / self.points) * np.vecdot(
            residual, residual
        )

    def _pooled(self, ordinates: Array) -> Array:
        return np.add.reduceat(ordinates.take(self.order, axis=-1), self.starts, axis=-1)
