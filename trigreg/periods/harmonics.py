"""The normal equations of harmonic regression, for several trial frequencies at once.

The columns of A are cos and sin of 2 pi l u t for l = 1, 2, ..., in turn, and whitened. Both
classes give `gram` = A'A, `sums` = A'z and `total` = z'z, with the trials along the first axis.
"""

import numpy as np

from trigreg.numerics import nufft
from trigreg.periods.null_model import Noise, sum_of_squares
from trigreg.periods.series import ROUND_OFF, TINY
from trigreg_core import Array

MAX_EXACT = 130_000  # samples times harmonics, up to which A is formed
MIN_LONG, MIN_ORTHOGONAL_CYCLES = 1500, 30  # samples and cycles, for harmonics to be orthogonal


def design(noise: Noise, data: Array, trials: Array) -> "Design":
    """For whitened data and trials with as many harmonics; exact unless the record is long."""
    series, u, harmonics = noise.series, trials["u"], trials["harmonics"][0]
    is_orthogonal = u.min() > MIN_ORTHOGONAL_CYCLES
    is_long = series.n * harmonics > MAX_EXACT * (0.25 if is_orthogonal else 2)
    if is_long and series.n > MIN_LONG and series.is_dense and not trials["growth"].any():
        return LongDesign(noise, data, u, harmonics)
    return WhitenedDesign(noise, data, u, harmonics, trials["growth"])


def _powers(first: Array, count: int) -> Array:
    """first^l for l = 1..count, along a new second axis. Products are quicker than exponentials."""
    powers = np.empty((len(first), count, first.shape[1]), complex)
    powers[:, 0] = first
    for order in range(1, count):
        np.multiply(powers[:, order - 1], first, out=powers[:, order])
    return powers


class WhitenedDesign:
    """Exact, from the matrix A itself."""

    def __init__(self, noise: Noise, data: Array, u: Array, harmonics: int, growth: Array) -> None:
        waves = _powers(nufft.waves(np.outer(u, noise.series.t)), harmonics)
        if growth.any():
            waves *= np.exp(np.outer(growth, noise.series.t - 0.5))[:, None]
        self._raw = np.stack([waves.real, waves.imag], axis=2).reshape(u.size, 2 * harmonics, -1)
        self._whitened = noise.whiten(self._raw)
        self.gram = self._whitened @ self._whitened.swapaxes(1, 2)
        self.sums = self._whitened @ data
        self.total = np.full(u.size, sum_of_squares(data))

    def curves(self, coefficients: Array) -> Array:
        """Each trial's curve at the samples, not whitened."""
        return (coefficients[:, None] @ self._raw)[:, 0]

    def project(self, whitened: Array) -> Array:
        """A' times a whitened series for each trial."""
        return (self._whitened @ whitened[..., None])[..., 0]


class LongDesign:
    """For a long record, whose harmonics are nearly orthogonal, so that A'A is taken as diagonal.

    At a high signal-to-noise ratio even a small error in A'A would swamp the residual. So the
    sum of squares is expanded about a first fit, whose residual is computed exactly.
    """

    def __init__(self, noise: Noise, data: Array, u: Array, harmonics: int) -> None:
        series, orders = noise.series, np.arange(1, harmonics + 1)
        self._noise, self._harmonics, self._slots = noise, harmonics, series.slots
        if self._slots is None:
            self._angles = 2 * np.pi * (np.outer(u, series.t) % 1)
        else:  # slot = width * row + column splits each wave into two short factors
            self._width = int(np.sqrt(self._slots[-1])) + 1
            turns = np.outer(u, np.arange(self._width)) * series.t[-1] / self._slots[-1]
            self._fine = _powers(nufft.waves(turns), harmonics)
            self._coarse = _powers(nufft.waves(turns * self._width), harmonics)
        frequency = np.outer(u, orders)
        nyquist = 0.5 / series.step
        sizes = np.repeat(
            noise.wave_energy(nyquist - np.abs(frequency % (2 * nyquist) - nyquist)) / 2, 2, axis=1
        )
        is_resolved = np.repeat(frequency < nyquist - 1, 2, axis=1)
        first = is_resolved * self.project(np.tile(data, (u.size, 1))) / sizes
        fit = noise.whiten(self.curves(first))
        # Where the diagonal is a poor guess, a line search keeps the fit from overshooting.
        step = np.clip(fit @ data / (np.sum(fit**2, axis=1) + TINY), ROUND_OFF, 1)[:, None]
        residual = data - step * fit
        left = self.project(residual)
        sizes = sizes * (2 - is_resolved) / step  # at the Nyquist frequency the cosine has it all
        self.gram = sizes[..., None] * np.eye(2 * harmonics)
        self.sums = left + sizes * step * first
        least, gain = np.sum(residual**2, axis=1), np.sum(left**2 / sizes, axis=1)
        least = np.where(gain < least, least - gain, least)
        self.total = least + np.sum(self.sums**2 / sizes, axis=1)

    def curves(self, coefficients: Array) -> Array:
        """Each trial's curve at the samples, not whitened."""
        spectra = coefficients.view(complex).conj()
        if self._slots is None:
            padded = np.pad(spectra, ((0, 0), (1, 0)))[:, None]
            return np.vstack(list(map(nufft.synthesize, padded, self._angles)))
        square = (self._coarse * spectra[..., None]).swapaxes(1, 2) @ self._fine
        return square.real.reshape(len(spectra), -1)[:, self._slots]

    def project(self, whitened: Array) -> Array:
        """A' times a whitened series for each trial."""
        sums = np.empty((len(whitened), self._harmonics), complex)
        for k, row in enumerate(map(self._noise.adjoint, whitened)):
            if self._slots is None:
                sums[k] = nufft.analyse(self._angles[k], row, self._harmonics)[1:]
            else:
                square = np.bincount(self._slots, row, self._width**2).reshape(self._width, -1)
                sums[k] = (self._coarse[k] @ square * self._fine[k]).sum(axis=1)
        return sums.view(float)


Design = WhitenedDesign | LongDesign
