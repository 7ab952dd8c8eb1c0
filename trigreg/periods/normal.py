"""The normal equations of trigonometric curves, in two ways that give the same numbers.

A holds the waves cos 1, sin 1, cos 2, ..., times the series' gain, whitened and detrended. Each
array has a row for each frequency.
"""

from typing import Protocol

import numpy as np

from trigreg.numerics.nufft import waves
from trigreg.periods.backdrop import Backdrop
from trigreg.periods.harmonics import Harmonics
from trigreg_core import Array

LONG = 2000  # samples, from which Fourier sums are quicker than the waves themselves,
MANY_UNEVEN = 16  # or off a grid, with at least so many harmonics


class Normal(Protocol):
    gram: Array  # A'A
    sums: Array  # A'z
    size: Array  # each wave's energy before detrending, as the mean of its pair

    def curves(self, a: Array) -> Array:
        """The values at the samples, not whitened, for these coefficients."""

    def project(self, detrended: Array) -> Array:
        """A' times each row."""


def equations(backdrop: Backdrop, u: Array, harmonics: int) -> Normal:
    return (BySums if sums_serve(backdrop, harmonics) else ByWaves)(backdrop, u, harmonics)


def sums_serve(backdrop: Backdrop, harmonics: int) -> bool:
    series = backdrop.series
    quicker = series.n >= LONG and (series.grid is not None or harmonics >= MANY_UNEVEN)
    return quicker and (backdrop.colour.gain == 0 or backdrop.settling is not None)


class ByWaves:
    """From every wave at every sample."""

    def __init__(self, backdrop: Backdrop, u: Array, harmonics: int) -> None:
        series = backdrop.series
        self.raw = _table(u[:, None] * series.t, harmonics, series.gain)
        self.rows = backdrop.whiten(self.raw)
        self.gram = self.rows @ self.rows.transpose(0, 2, 1)
        self.size = _pair_means(self.gram)
        shared = self.rows @ backdrop.modes
        self.gram -= shared @ shared.transpose(0, 2, 1)
        self.sums = self.rows @ backdrop.data

    def curves(self, a: Array) -> Array:
        return (a[:, None] @ self.raw)[:, 0]

    def project(self, detrended: Array) -> Array:
        return (self.rows @ detrended[..., None])[..., 0]


class BySums:
    """From Fourier sums, where whitening only scales and turns each wave once it has settled."""

    def __init__(self, backdrop: Backdrop, u: Array, harmonics: int) -> None:
        self.backdrop, self.count = backdrop, harmonics
        gain = backdrop.series.gain
        self.gain = 1.0 if gain is None else gain
        self.waves = [Harmonics(backdrop.series, own, harmonics) for own in u]
        self.gram = np.array([self._gram(own) for own in u])
        self.size = _pair_means(self.gram)
        shared = np.stack([self._analyse([mode] * u.size) for mode in backdrop.weighted_modes], -1)
        self.gram -= shared @ shared.transpose(0, 2, 1)
        self.sums = self._analyse([backdrop.weighted] * u.size)

    def curves(self, a: Array) -> Array:
        spectra = np.pad(a[:, ::2] - 1j * a[:, 1::2], ((0, 0), (1, 0)))
        return self.gain * np.array(list(map(Harmonics.synthesize, self.waves, spectra)))

    def project(self, detrended: Array) -> Array:
        return self._analyse(list(self.backdrop.unwhiten(detrended)))

    def _analyse(self, rows: list[Array]) -> Array:
        rows = [self.gain * row for row in rows] if self.backdrop.series.growth else rows
        sums = list(map(Harmonics.analyse, self.waves, rows))
        return np.ascontiguousarray(np.array(sums)[:, 1:]).view(float)

    def _gram(self, u: float) -> Array:
        """A product of two waves is half the sum of those at l - k and at l + k."""
        backdrop, order = self.backdrop, np.arange(1, self.count + 1)
        weights, factors = self.gain**2 / backdrop.white, np.ones(self.count)
        gram = np.zeros((2 * self.count, 2 * self.count))
        if backdrop.settling:
            stretches, unsettled, within, steady = backdrop.settling
            raw = _table(u * stretches.series.t[None], self.count, stretches.series.gain)[0]
            rows = stretches.whiten(raw)
            before, after = (own[::2, steady] + 1j * own[1::2, steady] for own in (raw, rows))
            factors, rows = after / before, rows[:, within]
            gram, weights[unsettled] = rows @ rows.T, 0
        sums = Harmonics(backdrop.series, u, 2 * self.count).analyse(weights)
        lag = order[:, None] - order
        minus = np.where(lag < 0, sums[abs(lag)].conj(), sums[abs(lag)])
        minus *= np.outer(factors, factors.conj()) / 2
        plus = sums[order[:, None] + order] * np.outer(factors, factors) / 2
        gram[::2, ::2] += (minus + plus).real
        gram[1::2, 1::2] += (minus - plus).real
        gram[1::2, ::2] += (plus + minus).imag
        gram[::2, 1::2] += (plus - minus).imag
        return gram


def _table(turns: Array, harmonics: int, gain: Array | None) -> Array:
    first, table = waves(turns), np.empty((len(turns), 2 * harmonics, turns.shape[1]))
    wave = first.copy() if gain is None else first * gain
    for row in range(0, 2 * harmonics, 2):
        table[:, row], table[:, row + 1] = wave.real, wave.imag
        wave *= first
    return table


def _pair_means(gram: Array) -> Array:
    diagonal = gram.diagonal(axis1=1, axis2=2)
    return np.repeat(diagonal[:, ::2] + diagonal[:, 1::2], 2, axis=1) / 2
