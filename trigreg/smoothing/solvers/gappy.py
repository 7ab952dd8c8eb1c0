"""A long even grid with a few short holes: fill them, and stay on the FFT path at any degree."""

from dataclasses import replace

import numpy as np
from scipy import fft, linalg
from scipy.sparse.linalg import LinearOperator, cg

from trigreg.smoothing.model.rule import Rule
from trigreg.smoothing.solvers.even import Even
from trigreg.smoothing.solvers.solution import Solution
from trigreg_core import Array

MAX_SHARE = 0.1  # of sites that may be empty, or differ in weight from the rest
MAX_RUN = 32  # empty sites in a row
MAX_WEIGHT = 2.001  # over the least: a site may have two samples, as when both ends are given
MAX_ROUNDS = 20
SETTLED = 1e-3  # of the noise level: the filled values have stopped moving


def runs(empty: Array) -> tuple[Array, Array]:
    """Start and length of each run of True on the circle."""
    starts = np.flatnonzero(empty & ~np.roll(empty, 1))
    ends = np.flatnonzero(~empty & np.roll(empty, 1))
    if ends.size and ends[0] < starts[0]:
        ends = np.roll(ends, -1)
    return starts, (ends - starts) % empty.size


class Gappy:
    """The curve that fits its own values in the holes is the fit to the other samples alone."""

    def __init__(self, grid: Even, empty: Array) -> None:
        self.grid, self.empty = grid, empty
        self.limit = self.max_degree = grid.limit

    def fit(self, y: Array, rule: Rule, power: Array | None = None) -> Solution:
        return Solution.of_each(
            self._fit_series(row, rule, None if power is None else power[[i]])
            for i, row in enumerate(y)
        )

    def _fit_series(self, y: Array, rule: Rule, power: Array | None) -> Solution:
        sites, holes = self.grid.sites, np.flatnonzero(self.empty)
        means, scatter = self.grid.site_means(y[None])
        filled, known = means[0], np.flatnonzero(~self.empty)
        filled[holes] = np.interp(holes, known, filled[known], period=sites)
        share = known.size / sites  # filled values bring no noise, which thins it by this much
        if rule.sigma is not None:
            rule = replace(rule, sigma=rule.sigma * np.sqrt(share))
        if rule.lam is not None:  # J is a mean over the samples, and the full grid has more
            rule = replace(rule, lam=rule.lam * share)
        n, thinned = round(y.size / share), None if power is None else power * share
        for _ in range(MAX_ROUNDS):
            solution = self.grid.fit_sites(means, scatter * share, n, rule, thinned)
            if thinned is not None:
                solution.sigma = np.sqrt(np.median(thinned, axis=1))
            removed = np.ones(sites // 2 + 1)
            removed[: solution.removed.size + 1] = np.append(0, solution.removed[0])
            removed += 1e-30 * np.linspace(0, 1, removed.size) ** 4  # decides the fill at lam = 0
            step = self._step(filled, holes, removed / removed.max())
            filled[holes] += step
            if np.abs(step).max(initial=0) <= np.fmax(
                SETTLED * solution.sigma[0], 1e-13 * np.ptp(y)
            ):
                break
        solution.values = solution.values[:, self.grid.site]
        solution.sigma /= np.sqrt(share)
        solution.variance /= share**2
        solution.lam = solution.lam / share
        solution.used[:] = y.size
        solution.profiles[0] = self._profile(solution, removed, sites / n)
        return solution

    def _step(self, filled: Array, holes: Array, removed: Array) -> Array:
        """The change in the holes after which the filter leaves no residual there."""

        def residual(values: Array) -> Array:
            return fft.irfft(removed * fft.rfft(values), values.size)[holes]

        def apply(change: Array) -> Array:
            values = np.zeros(filled.size)
            values[holes] = change
            return residual(values)

        if holes.size == 0:
            return np.zeros(0)
        operator = LinearOperator((holes.size, holes.size), matvec=apply, dtype=float)
        return cg(operator, -residual(filled), rtol=1e-4, maxiter=100)[0]

    def _profile(self, solution: Solution, removed: Array, site_share: float) -> Array:
        """The variance at each site, taking the holes one run at a time."""
        profile = np.full(self.grid.sites, solution.variance[0])
        kernel = fft.irfft(removed, profile.size)
        starts, lengths = runs(self.empty)
        for length in np.unique(lengths):
            inflation = linalg.pinvh(linalg.toeplitz(kernel[:length])).diagonal() - 1
            inside = (starts[lengths == length, None] + np.arange(length)) % profile.size
            profile[inside] = np.fmax(solution.variance, solution.sigma**2 * site_share * inflation)
        return profile
