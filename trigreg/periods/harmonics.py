"""Fourier sums over a series, at the harmonics of one frequency."""

import numpy as np

from trigreg.numerics import nufft
from trigreg.numerics.circle import angle
from trigreg.periods.series import Series
from trigreg_core import Array


class Harmonics:
    """The waves exp(2 pi i l u t) for l = 0..count.

    On a grid, slot = width * row + column splits each wave into two factors. A sum is then a
    product of the samples, laid out as a square, with two small tables.
    """

    def __init__(self, series: Series, u: float, count: int) -> None:
        self.grid, self.count = series.grid, count
        if self.grid is None:
            self.theta = angle(u * series.t)
            return
        self.width = int(np.sqrt(self.grid.slot[-1])) + 1
        self.is_full = self.grid.slot[-1] == series.n - 1 and series.steps.size == series.n - 1
        turns = u * self.grid.step * np.arange(self.width)
        self.fine = _powers(nufft.waves(turns + u * series.t[0]), count)
        self.coarse = _powers(nufft.waves(turns * self.width), count)

    def analyse(self, values: Array) -> Array:
        """sum_j values[j] wave_l(t[j])."""
        if self.grid is None:
            return nufft.analyse(self.theta, values, self.count)
        if self.is_full:
            square = np.append(values, np.zeros(self.width**2 - values.size))
        else:
            square = np.bincount(self.grid.slot, values, self.width**2)
        rows = square.reshape(self.width, -1) @ self.fine.view(float)
        return (rows.view(complex) * self.coarse).sum(axis=0)

    def synthesize(self, spectrum: Array) -> Array:
        """Re sum_l spectrum[l] wave_l at each sample."""
        if self.grid is None:
            return nufft.synthesize(spectrum[None], self.theta)[0]
        rows = self.coarse[:, : spectrum.size] * spectrum
        columns = np.ascontiguousarray(self.fine[:, : spectrum.size].conj())
        values = (rows.view(float) @ columns.view(float).T).ravel()
        return values[: self.grid.slot.size] if self.is_full else values[self.grid.slot]


def sums(series: Series, u: Array, count: int, values: Array) -> Array:
    """`Harmonics.analyse` from l = 1, with a row for each frequency."""
    if series.n * u.size > nufft.DIRECT_LIMIT:
        return np.array([Harmonics(series, own, count).analyse(values)[1:] for own in u])
    first, found = nufft.waves(np.outer(u, series.t)), np.empty((u.size, count), complex)
    terms = first * values
    for order in range(count):
        found[:, order] = terms.sum(axis=1)
        terms *= first
    return found


def _powers(first: Array, count: int) -> Array:
    return np.vander(first, count + 1, increasing=True)
