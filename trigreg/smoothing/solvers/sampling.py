"""Where the samples lie on the circle, and so which solver suits them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trigreg.smoothing.errors import MIN_PHASES, TooFewSamples
from trigreg.smoothing.solvers import holes
from trigreg.smoothing.solvers.even import Even
from trigreg.smoothing.solvers.solution import Solver
from trigreg.smoothing.solvers.uneven import MAX_DEGREE, Uneven
from trigreg_core import Array

GRID_TOLERANCE = 1e-6  # of a step


def angle(turns: Array) -> Array:
    """The angle in [0, 2 pi] after so many periods."""
    return 2 * np.pi * (turns - np.floor(turns))


@dataclass(frozen=True)
class Sampling:
    """n positions, counted in periods. Without `given` they are j / n: one even period."""

    n: int
    given: Array | None = None
    rounding: float = 0.0  # how far floating point may have moved a position
    weights: Array | None = None  # with mean 1

    @cached_property
    def turns(self) -> Array:
        return np.arange(self.n) / self.n if self.given is None else self.given

    @cached_property
    def theta(self) -> Array:
        return angle(self.turns)

    def subset(self, keep: Array, weights: Array | None) -> Sampling:
        """Only these samples, with these weights."""
        if keep.all():
            return Sampling(self.n, self.given, self.rounding, weights)
        return Sampling(int(keep.sum()), self.turns[keep], self.rounding, weights)

    def require_enough(self) -> None:
        distinct = self.n if self.given is None or self.n == 0 else self._grid[0]
        if distinct < MIN_PHASES:
            raise TooFewSamples(
                f"too few points: a curve needs values at {MIN_PHASES} or more different places "
                f"in the period, got {distinct}. Add samples, or check `period`."
            )

    @cached_property
    def solver(self) -> Solver:
        if self.given is None and self.weights is None:
            return Even(self.n)
        distinct, sites, site = self._grid
        if site is not None:
            grid = Even(sites, site, self.weights)
            weight = np.bincount(site, self.weights, sites)
            odd = np.abs(weight - np.median(weight)) > 1e-9 * weight.max()
            if not odd.any():
                return grid
            if sites > 2 * MAX_DEGREE + 1 and odd.mean() <= holes.MAX_SHARE:
                empty = weight == 0
                comparable = weight[~empty].max() <= 2.001 * weight[~empty].min()
                if comparable and holes.runs(empty)[1].max(initial=0) <= holes.MAX_RUN:
                    return holes.Holed(grid, empty)
        return Uneven(self.theta, self.weights, distinct, sites)

    @cached_property
    def _grid(self) -> tuple[int, int, Array | None]:
        """The number of distinct phases; the size of a grid that holds them, and their sites."""
        phase = self.theta / (2 * np.pi)
        ordered = np.sort(phase)
        gaps = np.diff(ordered, append=ordered[0] + 1)
        gaps = gaps[gaps > 2 * self.rounding + 1e-13 + GRID_TOLERANCE / self.n]
        if gaps.size and gaps.min() * gaps.size > 0.1:
            sites = int(np.rint(gaps / gaps.min()).sum())
            site = np.rint(phase * sites)
            if np.abs(phase * sites - site).max() <= GRID_TOLERANCE + self.rounding * sites:
                return gaps.size, sites, site.astype(int) % sites
        return gaps.size, 0, None
