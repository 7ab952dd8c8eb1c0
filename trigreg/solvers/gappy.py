"""An even grid with a few short holes: fill them, and stay on the FFT path at any degree.

The curve that fits its own values in the holes is the fit to the other samples alone. Each
series may have holes of its own, marked by NaN.
"""

from functools import partial

import numpy as np
from scipy import fft, linalg
from scipy.sparse.linalg import LinearOperator, cg

from trigreg.solvers.even import Even, EvenSystem
from trigreg.solvers.system import Modes, Solved, Spectrum
from trigreg_core import Array

MAX_SHARE = 0.1  # of sites that may be empty
MAX_RUN = 32  # empty sites in a row, and no more than one part in so many of the period
LEAST_SITES = 128  # on a smaller grid the exact solver costs little more
DIRECT = 64  # holes in a series, up to which their values come from a dense solve


def can_fill(empty: Array) -> Array:
    """For each row of sites, whether its holes are few and short enough."""
    sites = empty.shape[1]
    longest = min(MAX_RUN, sites // MAX_RUN)
    count = np.cumsum(np.hstack([empty[:, -longest - 1 :], empty]), axis=1, dtype=np.int32)
    short = (count[:, longest + 1 :] - count[:, : -longest - 1]).max(axis=1) <= longest
    return short & (empty.mean(axis=1) <= MAX_SHARE) & (sites >= LEAST_SITES)


class Gappy(Even):
    def system(self, y: Array, degree: int) -> "GappySystem":  # type: ignore[override]
        return GappySystem(self, y, degree)


class GappySystem:
    diagonal = False

    def __init__(self, grid: Gappy, y: Array, degree: int) -> None:
        self.grid, (means, self.scatter) = grid, grid.site_means(y)
        self.empty = np.isnan(means)
        self.share = 1 - self.empty.mean(axis=1)
        self.count = np.where(2 * np.arange(1, degree + 1) == grid.sites, 1.0, 2.0)
        self.n = grid.sites if grid.site is None else round(y.shape[1] / self.share[0])
        self._filled = joined_up(means, self.empty)
        self._filter: Array | None = None  # that the holes were last filled for

    def isolated(self, removed: Array | None) -> Spectrum:
        return self._as_even(removed, restored=True).isolated()

    def modes(self, s: float, removed: Array | None, colour: Array | None) -> Modes:
        return self._as_even(removed, restored=True).modes(s, None, colour)

    def in_order(self) -> Array:
        return self._filled / np.sqrt(self.share)[:, None]

    def solve(self, removed: Array) -> Solved:
        return self._as_even(removed, restored=False).solve(removed)

    def _as_even(self, removed: Array | None, restored: bool) -> EvenSystem:
        """Filled values bring no noise, which thins it. Scaling y up restores its size."""
        if removed is not None:
            changed = np.s_[:] if self._filter is None else (removed != self._filter).any(axis=1)
            self._filled[changed] += _step(
                self._filled[changed], self.empty[changed], removed[changed]
            )
            self._filter = removed
        means = self.in_order() if restored else self._filled
        return EvenSystem(self.grid, means, self.scatter, self.n, self.count.size)


def variance_in_holes(empty: Array, removed: Array) -> Array:
    """The curve's variance at each empty site, over a site's noise, one run of holes at a time."""
    variance, kernel = np.zeros(empty.size), fft.irfft(_response(removed, empty.size), empty.size)
    first = int(empty.argmin())  # turned so that no run crosses the end
    edges = np.flatnonzero(np.diff(np.roll(empty, -first), append=False)) + 1
    starts, lengths = edges[::2] + first, np.diff(edges)[::2]
    for length in np.unique(lengths):
        inside = (starts[lengths == length, None] + np.arange(length)) % empty.size
        variance[inside] = linalg.pinvh(linalg.toeplitz(kernel[:length])).diagonal() - 1
    return variance


def _response(removed: Array, sites: int) -> Array:
    """The share removed at every frequency of the grid, from 0."""
    response = np.ones((*removed.shape[:-1], sites // 2 + 1))
    response[..., 0], response[..., 1 : removed.shape[-1] + 1] = 0, removed
    return response


def joined_up(means: Array, empty: Array) -> Array:
    """Straight lines across the holes, as a start."""
    filled, sites = means.copy(), means.shape[1]
    for row, holes in zip(filled, empty, strict=True):
        known = np.flatnonzero(~holes)
        ends = np.concatenate([known[-1:] - sites, known, known[:1] + sites])
        row[holes] = np.interp(np.flatnonzero(holes), ends, row[ends % sites])
    return filled


def _step(filled: Array, empty: Array, removed: Array) -> Array:
    """The change in the holes after which the filter leaves no residual there."""
    sites = filled.shape[1]
    removed = _response(removed, sites)
    removed += 1e-30 * np.linspace(0, 1, removed.shape[1]) ** 4  # decides it at lambda = 0
    removed /= removed.max(axis=1, keepdims=True)
    residual, kernel = fft.irfft(removed * fft.rfft(filled), sites), fft.irfft(removed, sites)
    step, count = np.zeros_like(filled), empty.sum(axis=1)
    for size in np.unique(count[(count > 0) & (count <= DIRECT)]):
        rows = np.flatnonzero(count == size)[:, None]
        holes = np.nonzero(empty[rows[:, 0]])[1].reshape(-1, size)
        matrices = kernel[rows[..., None], holes[:, :, None] - holes[:, None]]
        matrices += 1e-13 * np.eye(size)
        step[rows, holes] = -np.linalg.solve(matrices, residual[rows, holes, None])[..., 0]
    for row in np.flatnonzero(count > DIRECT):
        own = np.flatnonzero(empty[row])
        apply = partial(_left_in_holes, own, removed[row], sites)
        operator = LinearOperator((own.size, own.size), matvec=apply, dtype=float)
        step[row, own] = cg(operator, -residual[row, own], rtol=1e-6, maxiter=100)[0]
    return step


def _left_in_holes(holes: Array, removed: Array, sites: int, change: Array) -> Array:
    values = np.zeros(sites)
    values[holes] = change
    return fft.irfft(removed * fft.rfft(values), sites)[holes]
