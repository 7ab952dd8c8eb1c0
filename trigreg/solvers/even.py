"""The FFT path: samples that fill an even grid on the circle, with equal weight at each site."""

from functools import lru_cache

import numpy as np

from trigreg.numerics import transforms
from trigreg.solvers.system import Modes, Solved, Spectrum
from trigreg_core import Array


class Even:
    """Sample j lies at site[j] of `sites`; without `site`, at site j."""

    def __init__(self, sites: int, site: Array | None = None, weights: Array | None = None) -> None:
        self.sites, self.site, self.weights = sites, site, weights
        self.limit = self.max_degree = sites // 2

    def system(self, y: Array, degree: int) -> "EvenSystem":
        return EvenSystem(self, *self.site_means(y), y.shape[1], degree)

    def site_means(self, y: Array) -> tuple[Array, Array]:
        """The weighted mean at each site (NaN at an empty one), and the sum of squares about it."""
        if self.site is None:
            return y, np.zeros(len(y))
        weights = np.ones(y.shape[1]) if self.weights is None else self.weights
        total = np.bincount(self.site, weights, self.sites)
        weighted = y if self.weights is None else y * weights
        means = np.array([np.bincount(self.site, row, self.sites) for row in weighted])
        means = means / np.where(total > 0, total, np.nan)
        apart = y - means.take(self.site, axis=1)  # take() keeps each row in one piece
        return means, np.square(apart, out=apart) @ weights


class EvenSystem:
    """The means of n samples at the sites, and their `scatter` about those. It solves once."""

    diagonal = True

    def __init__(self, grid: Even, means: Array, scatter: Array, n: int, degree: int) -> None:
        self.grid, self.means, self.scatter, self.n = grid, means, scatter, n
        self._all_counts = np.full(grid.limit, 2.0)
        self._all_counts[-1] = 1 + grid.sites % 2
        self.count, self.share = self._all_counts[:degree], np.ones(len(means))
        self._c = transforms.rfft(means, norm="forward")

    def isolated(self, removed: Array | None = None) -> Spectrum:
        energy, degree = np.abs(self._c[:, 1:]), self.count.size
        energy *= energy  # in place: on a long series a new array costs a tenth of an FFT
        energy *= self.n
        outside = self.scatter + energy[:, degree:] @ self._all_counts[degree:]
        spare = self.n - 1 - self.count.sum()
        return Spectrum(energy[:, :degree], self.count, outside, spare, self.grid.limit)

    def modes(self, s: float, removed: Array | None, colour: Array | None) -> Modes:
        data, log_beta = self.isolated(), _log_beta(s, self.count.size)
        energy = data.energy
        energy *= self.count if colour is None else self.count / colour
        return Modes(energy, log_beta, self.count, data.outside, self.n)

    def in_order(self) -> Array:
        return self.means

    def solve(self, removed: Array) -> Solved:
        c, kept, grid = self._c[:, : self.count.size + 1], 1 - removed, self.grid
        c[:, 1:] *= kept
        dof = 1 + kept @ self.count
        del kept  # so that the inverse transform can reuse the memory
        values = transforms.irfft(c, grid.sites, norm="forward")
        c[:, 1 : (grid.sites + 1) // 2] *= 2
        return Solved(c, values if grid.site is None else values.take(grid.site, axis=1), dof)


@lru_cache(maxsize=1)
def _log_beta(s: float, degree: int) -> Array:
    """Kept for the next fit, as the FFT keeps its sines and cosines."""
    logs = np.log(np.arange(1.0, degree + 1))
    logs *= s
    logs.flags.writeable = False
    return logs
