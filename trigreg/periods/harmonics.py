"""The normal equations of harmonic regression, for several trial frequencies at once.

The columns of A are cos and sin of 2 pi l u t for l = 1, 2, ..., in turn, and whitened. Both
classes give `gram` = A'A, `sums` = A'z and `total` = z'z, with the trials along the first axis.
"""

from itertools import accumulate

import numpy as np

from trigreg.numerics import nufft
from trigreg.numerics.circle import angle
from trigreg.periods.null_model import Noise, sum_of_squares
from trigreg.periods.series import ROUND_OFF, TINY
from trigreg_core import Array

MAX_EXACT = 260_000  # samples times harmonics, up to which A is formed


def design(noise: Noise, data: Array, trials: Array) -> "Design":
    """For whitened data and trials with as many harmonics; exact unless the record is long."""
    series, u, harmonics = noise.series, trials["u"], trials["harmonics"][0]
    if series.n * harmonics > MAX_EXACT and series.is_dense and not trials["growth"].any():
        return LongDesign(noise, data, u, harmonics)
    return WhitenedDesign(noise, data, u, harmonics, trials["growth"])


class WhitenedDesign:
    """Exact, from the matrix A itself."""

    def __init__(self, noise: Noise, data: Array, u: Array, harmonics: int, growth: Array) -> None:
        wave = nufft.waves(np.outer(u, noise.series.t))
        powers = accumulate([wave] * harmonics, np.multiply)
        self._raw = np.stack([part for one in powers for part in (one.real, one.imag)], axis=1)
        if growth.any():
            self._raw *= np.exp(np.outer(growth, noise.series.t - 0.5))[:, None]
        self._whitened = noise.whiten(self._raw)
        self.gram = self._whitened @ self._whitened.mT
        self.sums = self._whitened @ data
        self.total = np.full(u.size, sum_of_squares(data))

    def curves(self, coefficients: Array) -> Array:
        """Each trial's curve at the samples, not whitened."""
        return (coefficients[:, None] @ self._raw)[:, 0]

    def project(self, whitened: Array) -> Array:
        """A' times a whitened series for each trial."""
        return np.vecdot(self._whitened, whitened[:, None])


class LongDesign:
    """For a long record, whose harmonics are nearly orthogonal, so that A'A is taken as diagonal.

    At a high signal-to-noise ratio even a small error in A'A would swamp the residual. So the
    sum of squares is expanded about a first fit, whose residual is computed exactly.
    """

    def __init__(self, noise: Noise, data: Array, u: Array, harmonics: int) -> None:
        series, orders = noise.series, np.arange(1, harmonics + 1)
        self._noise, self._harmonics = noise, harmonics
        self._angles = angle(np.outer(u, series.t))
        frequency = np.outer(u, np.repeat(orders, 2))
        sizes = noise.wave_energy(frequency) / 2
        is_resolved = frequency < 0.5 / series.step - 1
        first = is_resolved * self.project(np.tile(data, (u.size, 1))) / sizes
        fit = noise.whiten(self.curves(first))
        # Where the diagonal is a poor guess, a line search keeps the fit from overshooting.
        step = np.clip(fit @ data / (np.vecdot(fit, fit) + TINY), ROUND_OFF, 1)[:, None]
        residual = data - step * fit
        left = self.project(residual)
        sizes = sizes * (2 - is_resolved) / step  # at the Nyquist frequency the cosine has it all
        self.gram = sizes[..., None] * np.eye(2 * harmonics)
        self.sums = left + sizes * step * first
        least, gain = np.vecdot(residual, residual), np.vecdot(left, left / sizes)
        least = np.where(gain < least, least - gain, least)
        self.total = least + np.vecdot(self.sums, self.sums / sizes)

    def curves(self, coefficients: Array) -> Array:
        """Each trial's curve at the samples, not whitened."""
        spectra = np.pad(coefficients.view(complex).conj(), ((0, 0), (1, 0)))
        return np.vstack([*map(nufft.synthesize, spectra[:, None], self._angles)])

    def project(self, whitened: Array) -> Array:
        """A' times a whitened series for each trial."""
        sums = [
            nufft.analyse(angles, self._noise.adjoint(row), self._harmonics)[1:]
            for angles, row in zip(self._angles, whitened, strict=True)
        ]
        return np.array(sums).view(float)


Design = WhitenedDesign | LongDesign
