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
        turns = np.outer(np.arange(self.width), u * np.arange(count + 1))
        self.fine = nufft.waves(turns * self.grid.step + turns[1] * series.t[0])
        self.coarse = nufft.waves(turns * self.grid.step * self.width)

    def analyse(self, values: Array) -> Array:
        """sum_j values[j] wave_l(t[j])."""
        if self.grid is None:
            return nufft.analyse(self.theta, values, self.count)
        square = np.bincount(self.grid.slot, values, self.width**2).reshape(self.width, -1)
        return ((square @ self.fine.view(float)).view(complex) * self.coarse).sum(axis=0)

    def synthesize(self, spectrum: Array) -> Array:
        """Re sum_l spectrum[l] wave_l at each sample."""
        if self.grid is None:
            return nufft.synthesize(spectrum[None], self.theta)[0]
        rows = self.coarse[:, : spectrum.size] * spectrum
        columns = np.ascontiguousarray(self.fine[:, : spectrum.size].conj())
        return (rows.view(float) @ columns.view(float).T).ravel()[self.grid.slot]
