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
    """For samples at a steady rate, on a grid of phases, with equally many at each time."""

    def __init__(self, sampling: Sampling, white: bool) -> None:
        self.replicates = int(sampling.replicates)
        self.step, self.points = sampling.step, sampling.shortest.points
        times = sampling.n // self.replicates
        self.size = fft.next_fast_len(times, real=True)
        index = np.arange(1, (self.size + 1) // 2)
        per_sample = index / self.size
        frequency = per_sample / self.step
        nearest = np.rint(frequency)
        octave = np.floor(np.log2(np.maximum(abs(frequency - nearest) * sampling.span, 1) + 1e-9))
        above = np.floor(CELLS_PER_OCTAVE * np.log2(frequency))
        label = np.where(nearest <= SIDEBAND_HARMONICS, 64 * nearest + octave, -above)
        order = np.argsort(label, kind="stable")
        self.index = index[order]  # of the ordinates, cell by cell
        _, self.starts = np.unique(label[order], return_index=True)

        # Taking off the mean at each phase leaves this share of the noise (Fejer's kernel).
        left = 1 - diric(TURN * per_sample * self.points, round(times / self.points)) ** 2 + 1e-9
        weight, moment = np.add.reduceat([left[order], (left * frequency)[order]], self.starts, 1)
        self.dof = np.append(2 * weight * times / self.size, sampling.n - times + 1e-9)

        longest = noise.longest_scale(sampling)
        self.slowest = min(MAX_SCALE_SHARE * longest, sampling.span / MIN_SCALES)
        low, high = np.log([noise.SHORTEST_SCALE * self.step, longest])
        scales = np.exp(np.arange(low, high, SCALE_STEP))
        coloured = [
            (share, scale / (1 + smooth), smooth)
            for share, scale, smooth in product(expit(SHARE_LOGITS), scales, (0, 1))
        ]
        self.table = np.array([WHITE, *([] if white else coloured)])
        models = Autocorrelation.table(self.table)
        self.spectra = np.hstack([self.power(models, moment / weight), 1 - models.share])
        self.first_harmonic = self.power(models, 1.0).ravel()
        self.cost = np.log(self.spectra) @ self.dof + noise.penalty(models)

    def power(self, models: Autocorrelation, frequency: Array | float) -> Array:
        """The spectrum of the replicates' mean, times their number, for noise of variance 1."""
        white = 1 - models.share
        return self.replicates * (models.spectrum(frequency, self.step) - white) + white

    def fit(self, residual: Array) -> NoiseFit:
        """The most likely noise for each row, which is in order of time."""
        grouped = residual.reshape(len(residual), -1, self.replicates)
        means = np.einsum("ijk->ij", grouped) / self.replicates
        within = np.vecdot(residual, residual) - self.replicates * np.vecdot(means, means)
        ordinates = np.abs(fft.rfft(means, self.size).take(self.index, axis=1)) ** 2
        energy = np.add.reduceat(ordinates, self.starts, axis=1) * (2 * self.replicates / self.size)
        squares = np.column_stack([energy, np.maximum(within, 0) * (self.replicates > 1)]) + 1e-300

        dof = self.dof.sum()
        variances = squares @ (1 / self.spectra.T) / dof
        scores = dof * np.log(variances) + self.cost
        best, rows = scores.argmin(axis=1), np.arange(len(scores))
        model, variance = Autocorrelation.table(self.table[best]), variances[rows, best]
        p = chdtrc(np.maximum(self.dof, 1), squares / (self.spectra[best] * variance[:, None]))
        adequate = p.min(axis=1) * self.dof.size > ADEQUACY_LEVEL
        adequate &= np.where(best, np.ravel(model.reach) < self.slowest, self._is_rough(means))

        scores[:, 0] += NEAR_TIE
        rival = scores.argmin(axis=1)
        doubt = variances[rows, rival] * self.first_harmonic[rival] / variance
        return NoiseFit(model, variance, adequate, np.where(best, 1, np.maximum(doubt, 1)))

    def _is_rough(self, residual: Array) -> Array:
        """Von Neumann's test of successive differences, within the periods.

        In a few periods, a trend leaves a residual that jumps where each of them ends. The jumps
        spread over all frequencies, and the periodogram then looks white.
        """
        steps = np.diff(residual)
        steps[:, self.points - 1 :: self.points] = 0
        limit = 2 * (1 - SMOOTH_Z / np.sqrt(residual.shape[1] - self.points))
        least = limit * (1 - 1 / self.points) * np.vecdot(residual, residual)
        return np.vecdot(steps, steps) >= least
