"""AR(1) noise: residuals a time d apart have correlation rho^d, with d in median steps."""

from dataclasses import replace
from functools import cache, cached_property, partial

import numpy as np

from trigreg.smoothing.model.rule import Rule
from trigreg.smoothing.solvers import nufft
from trigreg.smoothing.solvers.sampling import Sampling, angle
from trigreg.smoothing.solvers.solution import Solution
from trigreg_core import Array

RHOS = 1 - np.geomspace(1, 0.002, 100)  # a grid, so that series with one rho are fitted together
EVIDENCE = 5.0  # log likelihood ratio; white noise reaches it less than once in a thousand
MIN_PERIODS = 1.9  # two, give or take a missing end
ROUNDS = 4


def fit(y: Array, sampling: Sampling, rule: Rule, noise: str) -> Solution:
    """Fit with white noise, or with AR(1) noise where it is asked for or detected."""
    solver = sampling.solver
    if noise == "white" or (noise == "auto" and not _several_periods(sampling)):
        return solver.fit(y, rule)
    record = _Record(sampling)
    # Rho comes from the automatic fit, whatever the method, since that one does not collapse.
    # Starting high keeps slow noise out of the first curve when only one period is known.
    index = np.full(len(y), 0 if noise == "auto" else np.searchsorted(RHOS, 0.9))
    automatic = Rule(max_degree=record.nyquist)
    pilot = record.fit(y, automatic, index)
    rows = np.arange(len(y))
    if noise == "auto":
        score = record.log_likelihood(y, pilot)
        index = np.where(score.max(axis=1) - score[:, 0] > EVIDENCE, score.argmax(axis=1), 0)
        rows = np.flatnonzero(index)
        if rows.size == 0 and rule == Rule() and record.nyquist >= solver.limit:
            return pilot
    for _ in range(ROUNDS if rows.size else 0):
        pilot = record.fit(y[rows], automatic, index[rows])
        better = record.log_likelihood(y[rows], pilot).argmax(axis=1)
        moved = better != index[rows]
        index[rows], rows = better, rows[moved]
        if rows.size == 0:
            break
    return record.fit(y, rule, index)


def _several_periods(sampling: Sampling) -> bool:
    if sampling.given is None or sampling.n < 16:
        return False
    return bool(np.ptp(sampling.turns) * (1 + 1 / sampling.n) >= MIN_PERIODS)


class _Record:
    """The samples in order of time, with consecutive pairs classed by their distance."""

    def __init__(self, sampling: Sampling) -> None:
        self.sampling = sampling
        self.order = np.argsort(sampling.turns, kind="stable")
        self.turns = sampling.turns[self.order]
        weights = np.ones(sampling.n) if sampling.weights is None else sampling.weights
        self.root_weights = np.sqrt(weights[self.order])
        lags = np.diff(self.turns)
        pairs = np.flatnonzero(lags > sampling.rounding)
        self.step = float(np.median(lags[pairs]))
        steps = lags[pairs] / self.step
        self.uniform = pairs.size == lags.size and np.ptp(steps) < 1e-6
        # Above this frequency, a slow drift sampled at a steady rate passes for a harmonic.
        steady = np.mean(np.abs(steps - 1) < 0.11) > 0.6 and self.step <= 0.25
        self.nyquist = round(0.5 / self.step - 0.01) if steady else Rule.max_degree
        kind = np.rint(8 * np.log2(steps))
        by_kind = np.argsort(kind, kind="stable")
        kinds, self.starts, self.sizes = np.unique(
            kind[by_kind], return_index=True, return_counts=True
        )
        self.pairs, self.distances = pairs[by_kind], 2 ** (kinds / 8)
        self.colour = cache(self._colour)

    def fit(self, y: Array, rule: Rule, index: Array) -> Solution:
        """Fit each row with its own rho, RHOS[index]."""
        parts = []
        for i in np.unique(index):
            rows, own = np.flatnonzero(index == i), rule
            if i:
                own = replace(
                    rule, colour=partial(self.colour, RHOS.item(i)), max_degree=self.nyquist
                )
            solution = self.sampling.solver.fit(y[rows], own)
            solution.rho[:] = RHOS[i]
            parts.append((rows, solution))
        return Solution.merge(parts, len(y))

    def log_likelihood(self, y: Array, fit: Solution) -> Array:
        """Of each rho in RHOS, for the residuals plus the noise that the curve has absorbed."""
        residual = (y - fit.values)[:, self.order] * self.root_weights
        before, after = residual[:, self.pairs], residual[:, self.pairs + 1]
        s00, s01, s11 = (
            np.add.reduceat(product, self.starts, axis=1)
            for product in (before**2, before * after, after**2)
        )
        degree = fit.removed.shape[1]
        absorbed = np.column_stack([np.ones(len(y)), 2 * (1 - fit.removed)])
        for rho in np.unique(fit.rho[fit.rho > 0]):
            absorbed[fit.rho == rho] *= self.colour(rho, degree)
        absorbed *= (fit.variance / absorbed.sum(axis=1))[:, None]
        absorbed[fit.rho == 0] = 0  # a white fit says nothing of how that noise is correlated
        same = absorbed.sum(axis=1, keepdims=True) * self.sizes
        apart = nufft.synthesize(absorbed + 0j, angle(self.distances * self.step)) * self.sizes
        link = RHOS ** self.distances[:, None]
        fresh = 1 - link**2
        squares = (s11 + same) @ (1 / fresh) + (s00 + same) @ (link**2 / fresh)
        squares -= 2 * (s01 + apart) @ (link / fresh)
        # Round-off is often smooth, and must not pass for correlated noise.
        squares = np.maximum(squares, 1e-10 * self.pairs.size * y.var(axis=1, keepdims=True))
        return -(self.pairs.size * np.log(squares) + self.sizes @ np.log(fresh)) / 2

    def _colour(self, rho: float, degree: int) -> Array:
        """The variance of the noise's Fourier sums at l = 0..degree, over that of white noise."""
        if self.uniform:
            cosine = np.cos(2 * np.pi * self.step * np.arange(degree + 1))
            return (1 - rho**2) / (1 - 2 * rho * cosine + rho**2)
        n = self.turns.size
        reach = int(min(n - 1, -14 / np.log(rho) * self._crowding + 8))
        first = np.arange(0, n, max(n * reach // 2**18, 1))[:, None]
        second = first + np.arange(1, reach + 1)
        inside = second < n
        count = len(first)
        first, second = np.broadcast_to(first, second.shape)[inside], second[inside]
        lags = self.turns[second] - self.turns[first]
        links = rho ** (lags / self.step) * self.root_weights[first] * self.root_weights[second]
        counted = (lags > self.sampling.rounding) & (links > 1e-7)
        sums = nufft.analyse(angle(lags[counted]), links[counted], degree, eps=1e-6).real
        return np.maximum(1 + 2 * sums / count, (1 - rho) / (1 + rho))

    @cached_property
    def _crowding(self) -> float:
        return self.turns.size / self.pairs.size  # samples at each distinct time
