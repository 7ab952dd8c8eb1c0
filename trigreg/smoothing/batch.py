"""Fitting a batch: sort the series into those that can go together and those that cannot."""

from dataclasses import dataclass, replace

import numpy as np

from trigreg.smoothing import robust, stated
from trigreg.smoothing.errors import TooFewSamples, warn
from trigreg.smoothing.model.rule import Rule
from trigreg.smoothing.solvers import nufft
from trigreg.smoothing.solvers.sampling import Sampling
from trigreg.smoothing.solvers.solution import Solution
from trigreg_core import Array, DiscrepancyError

BLOCK = 2**15  # samples fitted at a time, to stay in the cache


@dataclass(frozen=True)
class Batch:
    """Rows of y with NaN where a sample is not to be used; `sigma` has one row or as many."""

    y: Array
    sigma: Array | None
    sampling: Sampling
    rule: Rule
    noise: str
    lenient: bool  # a series that cannot be fitted gives NaN, not an error

    def fit(self, low: Array, high: Array, resist: bool) -> tuple[Solution, Array]:
        """The curves and the outliers, given the extremes of each row (NaN if it has any)."""
        total, n = self.y.shape
        outliers = np.zeros((total, n), dtype=bool)
        together = high > low
        if resist or (self.sigma is not None and len(self.sigma) > 1) or total == 1:
            together[:] = False
        # A mask over land or sea can leave most series empty, so those are set aside at once.
        empty = np.isnan(low)
        empty[empty] = self.lenient & np.isnan(self.y[empty]).all(axis=1)
        failures = {int(row): "it has no values" for row in np.flatnonzero(empty)}
        alone, parts = list(np.flatnonzero(~together & ~empty)), []
        shared, size = np.flatnonzero(together), max(BLOCK // max(n, 256), 1)
        for start in range(0, shared.size, size):
            rows = shared[start : start + size]
            try:
                parts.append((rows, self._fit_rows(rows, np.ones(n, dtype=bool))))
            except DiscrepancyError:
                alone += list(rows)

        for row in alone:
            rows = np.array([row])
            keep = np.ones(n, dtype=bool) if high[row] >= low[row] else ~np.isnan(self.y[row])
            try:
                if resist:
                    solution, outliers[row, keep] = self._fit_robustly(rows, keep)
                else:
                    solution = self._fit_rows(rows, keep)
            except (TooFewSamples, DiscrepancyError) as error:
                if not self.lenient:
                    raise
                failures[int(row)] = str(error)
            else:
                parts.append((rows, solution))
        if failures or total == 0:
            failed = np.array(sorted(failures), dtype=int)
            parts.append((failed, Solution.constant(np.full(failed.size, np.nan), n, None)))
        if failures:
            warn(
                f"{len(failures)} of {total} series could not be fitted and are NaN. "
                f"The first is number {min(failures)}: {failures[min(failures)]}"
            )
        solution = Solution.merge(parts, total)
        for remark in dict.fromkeys(solution.remarks):
            warn(remark)
        return solution, outliers

    def _sigma(self, row: int, keep: Array) -> Array | None:
        if self.sigma is None:
            return None
        sigma = self.sigma[row % len(self.sigma)]
        return sigma if sigma.size == 1 else sigma[keep]

    def _fit_robustly(self, rows: Array, keep: Array) -> tuple[Solution, Array]:
        self.sampling.subset(keep, None).require_enough()
        sigma = self._sigma(rows[0], keep)
        weights = np.ones(keep.sum()) * (1 if sigma is None else (sigma.min() / sigma) ** 2)
        fits = []

        def fit_without(wild: Array) -> Solution:
            tame = keep.copy()
            tame[keep] = ~wild
            fits.append(self._fit_rows(rows, tame))
            del fits[:-1]
            return replace(fits[0], values=fits[0].values[:, keep])

        _, wild = robust.fit(self.y[rows[0], keep], self.sampling.theta[keep], weights, fit_without)
        return fits[0], wild

    def _fit_rows(self, rows: Array, keep: Array) -> Solution:
        """Fit rows that use the same samples, and give the values at every sample."""
        complete = keep.all()
        y = self.y[rows] if len(self.y) > 1 else self.y
        y = y if complete else y[:, keep]
        sigma, level, weights = self._sigma(rows[0], keep), None, None
        if sigma is not None and sigma.size:
            precision = (sigma.min() / sigma) ** 2
            level = float(sigma.min() / np.sqrt(precision.mean()))
            weights = precision / precision.mean() if precision.min() < 1 else None
        sampling = self.sampling.subset(keep, weights)
        sampling.require_enough()
        if rows.size == 1 and (y[0, :64] == y[0, 0]).all() and np.ptp(y) == 0:
            solution = Solution.constant(y[:, 0], sampling.n, level)
        else:
            solution = stated.fit(y, sampling, self.rule, self.noise, level)
        if not complete:
            values = np.empty((rows.size, keep.size))
            values[:, keep] = solution.values
            values[:, ~keep] = nufft.synthesize(solution.spectrum, self.sampling.theta[~keep])
            solution.values = values
        return solution
