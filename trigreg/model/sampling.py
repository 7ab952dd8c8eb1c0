"""Where the samples lie on the circle, and so which solver suits them."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from trigreg.exceptions import MIN_PHASES, TooFewSamples
from trigreg.model import bridge, scatter
from trigreg.model.schedule import Schedule, spans_periods
from trigreg.numerics import circle, lattice
from trigreg.solvers import gappy
from trigreg.solvers.even import Even
from trigreg.solvers.uneven import MAX_DEGREE, Uneven
from trigreg_core import Array

SPARSEST = 10  # sites of a grid for each that has samples, for it to count as their grid
NEARLY_EVEN = 1.34  # most weight at a site over least: fitting them alike costs 2 % at most


@dataclass(frozen=True, eq=False)
class Sampling:
    """n positions, counted in periods. Without `given` they are j / n: one even period.

    With several periods they count the longest, and each of the others has a Sampling of its own.
    """

    n: int
    given: Array | None = None
    rounding: float = 0.0  # how far floating point may have moved a position
    in_a_row: Array | None = None  # if x starts over: times that lay its repeats end to end
    weights: Array | None = None  # with mean 1
    holed: bool = False  # whether each series lacks a few samples of its own, marked by NaN
    shorter: tuple[Sampling, ...] = ()  # from the shortest
    rate: float = 1.0  # turns of this period in one of the longest

    def __getstate__(self) -> dict[str, Any]:
        """A pickled fit needs none of the factorizations."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def turns(self) -> Array:
        return np.arange(self.n) / self.n if self.given is None else self.given

    @property
    def periods(self) -> tuple[Sampling, ...]:
        return (*self.shorter, self)

    @property
    def all_turns(self) -> list[Array]:
        return [one.turns for one in self.periods]

    @cached_property
    def theta(self) -> Array:
        return circle.angle(self.turns)

    def theta_of(self, some: Array | slice) -> Array:
        """`theta[some]`, without the cost of the whole on a long even period."""
        if self.given is None and not isinstance(some, slice):
            return 2 * np.pi * some / self.n
        return self.theta[some]

    @property
    def all_weights(self) -> Array:
        return np.ones(self.n) if self.weights is None else self.weights

    def subset(self, keep: Array | slice, weights: Array | None) -> Sampling:
        """Only these samples, with these weights."""
        if isinstance(keep, slice) and weights is self.weights:
            return self  # and so it keeps all that it has worked out
        shorter = tuple(one.subset(keep, weights) for one in self.shorter)
        weighed = replace(self, weights=weights, holed=False, shorter=shorter)
        if isinstance(keep, slice):
            return weighed
        in_a_row = None if self.in_a_row is None else self.in_a_row[keep]
        return replace(weighed, n=int(keep.sum()), given=self.turns[keep], in_a_row=in_a_row)

    def times(self, along_repeats: bool) -> Array:
        return self.in_a_row if along_repeats and self.in_a_row is not None else self.turns

    @cached_property
    def in_time(self) -> Schedule:
        return Schedule(self.turns, self.all_weights, self.rounding, along_repeats=False)

    @cached_property
    def schedules(self) -> list[Schedule]:
        """The orders, of x and of its repeats, in which the samples cover several periods."""
        found = [self.in_time] if self.shorter or spans_periods(self.given) else []
        if self.in_a_row is not None and spans_periods(self.in_a_row):
            found.append(Schedule(self.in_a_row, self.all_weights, self.rounding, True))
        return found

    def require_enough(self) -> None:
        for one in self.shorter:
            one.require_enough()
        distinct = self.n if self.given is None or self.n == 0 else self.phases.size
        if distinct < MIN_PHASES:
            raise TooFewSamples(
                f"too few points: a curve needs values at {MIN_PHASES} or more different places "
                f"in the period, got {distinct}. Add samples, or check `period`."
            )

    @cached_property
    def solver(self) -> Even | Uneven:
        if self.given is None and self.weights is None:
            return gappy.Gappy(self.n) if self.holed else Even(self.n)
        sites, site = self._grid
        if site is not None:
            weight = np.bincount(site, self.weights, sites)
            empty = weight == 0
            if _alike(weight[~empty], sites) and not empty.any():
                return Even(sites, site, self.weights)
            if _alike(weight[~empty], sites) and gappy.can_fill(empty[None])[0]:
                return gappy.Gappy(sites, site, self.weights)
        return Uneven(self.theta, self.all_weights, self.phases.size, self._coarser or sites)

    @cached_property
    def loudness(self) -> float:
        """The mean over sectors of the period of their noise, over that of a sample of weight 1."""
        if self.weights is None:
            return 1.0
        sector = scatter.sector(self.theta)
        counts, sums = np.bincount(sector), np.bincount(sector, self.weights)
        return float(np.sum(counts**2 / np.maximum(sums, 1e-300)) / self.n)

    @cached_property
    def gaps(self) -> list[tuple[float, float]]:
        return bridge.find_gaps(self.phases) if isinstance(self.solver, Uneven) else []

    @cached_property
    def phases(self) -> Array:
        """The distinct phases in rising order, as shares of the period."""
        ordered = np.sort(self.theta / (2 * np.pi))
        steps = np.diff(ordered, append=ordered[0] + 1)
        return ordered[steps > 2 * self.rounding + 1e-13 + lattice.EXACT / self.n]

    @property
    def _coarser(self) -> int:
        """Samples near a grid, like the first days of months, resolve no more than it does."""
        if self.schedules and self.schedules[0].several_periods and self.schedules[0].steady:
            sites = max(round(1 / self.schedules[0].step), MIN_PHASES)
            if lattice.place(self.turns, 1 / sites).misfit < lattice.LOOSE:
                return sites
        return 0

    @property
    def _grid(self) -> tuple[int, Array | None]:
        """The size of an even grid that holds the samples, and the site of each; or 0 and None."""
        phases = self.phases
        if np.diff(phases).min(initial=1) * SPARSEST * phases.size > 1:
            found = lattice.find(np.append(phases, phases[0] + 1), self.rounding)
            sites = round(1 / found.step) if found else 1
            turns = np.append(0, self.theta / (2 * np.pi))  # the grid must pass through 0
            placed = lattice.place(turns, 1 / sites, self.rounding)
            if found and placed.exact:
                return sites, placed.slot[1:] % sites
        return 0, None


def _alike(weight: Array, sites: int) -> bool:
    """Whether sites of these weights may be fitted as if those were equal."""
    spread = weight.max() / weight.min()
    few_differ = np.mean(~np.isclose(weight, np.median(weight))) <= gappy.MAX_SHARE
    too_large_otherwise = sites > 2 * MAX_DEGREE + 1 and few_differ and spread < 2.001
    nearly_even = sites >= gappy.LEAST_SITES and spread <= NEARLY_EVEN
    return bool(spread < 1 + 1e-9 or nearly_even or too_large_otherwise)
