"""One series folded into a single period, as the small problem on which features are sought.

Samples that share a phase become one place. Where there are very many phases, so do neighbours.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from trigreg.model.rule import Rule
from trigreg.model.sampling import Sampling
from trigreg.model.scatter import over_the_period, varies
from trigreg.model.shapes import KINDS, Echoes, Feature
from trigreg.numerics.rows import sample
from trigreg.solvers import gappy
from trigreg.solvers.even import Even
from trigreg.solvers.uneven import Uneven
from trigreg_core import Array

MOST_SITES, BINS = 4096, 2048  # a finer grid is put in bins, as are more uneven phases
FEWEST_BINS = 256  # where the degree is capped, and three for each harmonic will do
SAME_PHASE = 1e-9
ENOUGH_REPEATS = 30  # degrees of freedom within the places, for those to give the noise level
BUSY = 0.15  # of the freedom: a curve that spends more leaves its own detail, and not just noise
WIDEST_GAP = 1 / 8  # of the period: across more, a jump cannot be told from a slope
NARROWEST = 0.25  # of the step between places
SLOWEST = 0.5  # radians a width, for a wave
SEEN = 0.4  # of a feature's height, which some place must reach


class Repeats(NamedTuple):
    """For each sample."""

    period: Array  # the number of the one that it is from
    place: Array
    share: Array  # in its place's weight
    apart: Array  # from its place's mean


@dataclass(frozen=True, eq=False)
class OnePeriod:
    """Arrays have an entry for each place, by rising phase."""

    phases: Array
    y: Array
    weights: Array  # with mean 1
    repeats: Repeats | None  # if the samples are from several periods
    solver: Even | Uneven
    bins: int  # 0 unless the places are bins
    rule: Rule  # its sigma is that of a place
    power: Array | None  # of the noise at a place, at l = 0, 1, ...
    echoes: Echoes
    loudness: Array  # on an even grid: the noise's variance over what the weights say
    _columns: dict[Feature, Array] = field(default_factory=dict)

    @cached_property
    def points(self) -> int:
        """Of the even grid on which shapes are scanned."""
        return scan_points(self.solver)

    @property
    def noise_known(self) -> bool:
        return self.rule.sigma is not None or self.power is not None

    @cached_property
    def steps(self) -> Array:
        """From each place to the next."""
        return np.diff(self.phases, append=self.phases[0] + 1)

    @cached_property
    def step(self) -> float:
        return 1 / (self.solver.sites or self.phases.size)

    def gap_of(self, place: float) -> int:
        """The number of the last place before that one."""
        return int(self.phases.searchsorted(place % 1) - 1) % self.phases.size

    def in_gap(self, feature: Feature, gap: int) -> Feature:
        """Moved to halfway between that place and the next."""
        gap %= self.phases.size
        half = float(self.steps[gap]) / 2
        moved = feature.starting_at((float(self.phases[gap]) + half) % 1)
        return moved._replace(hold=half) if feature.width and not self.bins else moved

    def allowed(self, feature: Feature) -> Feature:
        """The nearest whose width and waves the places can resolve."""
        if self.bins and feature.kind == "jump":
            return Feature("step", feature.place, 1 / self.bins)
        if not KINDS[feature.kind].widest:
            return feature
        width = min(max(feature.width, NARROWEST * self.step), KINDS[feature.kind].widest)
        slowest = SLOWEST if "rate" in KINDS[feature.kind].free else 0.0
        rate = min(max(feature.rate, slowest), 2 * np.pi * self.degree * width)
        return feature._replace(width=width, rate=rate)

    def sees(self, feature: Feature) -> bool:
        """Whether the places show the feature itself, and not just its tail."""
        if self.steps[self.gap_of(feature.place)] > WIDEST_GAP:
            return False
        if feature.hold > feature.width:  # over by its second sample, it is a spike and no jump
            return False
        local = KINDS[feature.kind].reach < np.inf
        return not local or np.abs(self.columns(feature)[0]).max() > SEEN

    def columns(self, feature: Feature) -> Array:
        if feature not in self._columns:
            if len(self._columns) > 256:
                self._columns.clear()
            self._columns[feature] = self.echoes.columns(feature, self.phases)
        return self._columns[feature]

    @property
    def origin(self) -> float:
        """The phase of the first point of the grid."""
        return self.phases[0] if self.bins and isinstance(self.solver, Even) else 0.0

    @cached_property
    def degree(self) -> int:
        """The highest frequency that harmonics and waves may have."""
        most = self.rule.max_degree if self.power is None else self.power.size - 1
        return min(self.solver.limit, self.solver.max_degree, self.rule.max_degree, most)


def capped(solver: Even | Uneven, degree: int) -> bool:
    """Whether the samples would resolve much more, if it did not stand in for something else."""
    return degree < 0.9 * min(solver.limit, solver.max_degree)


def scan_points(solver: Even | Uneven) -> int:
    if 0 < solver.sites <= MOST_SITES:
        return solver.sites
    return BINS if isinstance(solver, Even) else min(2 ** int(np.log2(8 * solver.limit)), BINS)


def bin_means(rows: Array) -> Array:
    """Of rows on a fine even grid. A site on the border of two bins is shared between them."""
    edges = np.arange(BINS + 1) * (rows.shape[-1] / BINS)
    first = edges[:-1].astype(int)
    before = rows[..., first] * (edges[:-1] - first)
    sums = np.add.reduceat(rows, first, axis=-1) - before + np.roll(before, -1, axis=-1)
    return sums / edges[1]


def fold(
    y: Array, loudness: Array, sampling: Sampling, rule: Rule, power: Array | None, echoes: Echoes
) -> OnePeriod:
    """NaN marks a missing value. `power` and the rule's sigma are those of one sample."""
    solver, n, repeats = sampling.solver, np.count_nonzero(~np.isnan(y)), None
    fine = isinstance(solver, Even) and solver.sites > MOST_SITES
    if sampling.schedules or not fine:
        known = ~np.isnan(y)
        own = sampling.all_weights[known]
        phase, slots, bins = _slots(sampling, known, rule.max_degree)
        distinct, place = np.unique(slots, return_inverse=True)
        total = np.bincount(place, own)
        phases, means = (np.bincount(place, own * one) / total for one in (phase, y[known]))
        weights, apart, spare = total / total.mean(), y[known] - means[place], n - distinct.size
        if rule.sigma is None and spare >= ENOUGH_REPEATS and not bins:
            rule = replace(rule, sigma=float(np.sqrt(own @ apart**2 / spare)))
        if sampling.schedules:
            period = np.unique(sampling.times(True)[known] // 1, return_inverse=True)[1]
            repeats = Repeats(period, slots if fine else place, own / total[place], apart)
    if isinstance(solver, Uneven):
        solver = Uneven(2 * np.pi * phases, weights, phases.size, 0 if bins else solver.sites)
    elif fine:
        means = solver.site_means(y[None])[0]
        holes = np.isnan(means)
        means = bin_means(gappy.joined_up(means, holes) if holes.any() else means)[0]
        phases = (np.arange(BINS) + 0.5) / BINS - 0.5 / solver.sites
        solver, weights, bins = Even(BINS), np.ones(BINS), BINS
    else:
        full, weights = distinct.size == solver.sites, np.ones(phases.size)
        solver = Even(solver.sites) if full else gappy.Gappy(solver.sites, distinct)
    if rule.sigma is not None:
        rule = replace(rule, sigma=float(np.sqrt(rule.sigma**2 * phases.size / n + 1e-280)))
    power = None if power is None else power * phases.size / n + 1e-280
    return OnePeriod(phases, means, weights, repeats, solver, bins, rule, power, echoes, loudness)


def _slots(sampling: Sampling, known: Array, degree: int) -> tuple[Array, Array, int]:
    """Each sample's phase, a number that tells its place, and how many bins those are, or 0."""
    phase, solver = sampling.theta[known] / (2 * np.pi), sampling.solver
    uneven, sites = isinstance(solver, Uneven), solver.sites
    bins = (
        int(np.clip(3 * degree, FEWEST_BINS, BINS)) if uneven and capped(solver, degree) else BINS
    )
    if 0 < sites <= (bins if uneven else MOST_SITES):
        slots = np.rint(phase * sites).astype(int) % sites  # months only lie near their sites
        return slots / sites, slots, 0
    slots = np.rint(phase / max(SAME_PHASE, 4 * sampling.rounding))
    if uneven and _few(slots, bins):
        return phase, slots, 0
    return phase, np.minimum(phase * bins, bins - 1).astype(int), bins


def _few(values: Array, most: int) -> bool:
    """Whether no more than so many are distinct. A glance spares a long record the full count."""
    return np.unique(values[: 4 * most]).size <= most and np.unique(values).size <= most


def loudness(residual: Array, sampling: Sampling, dof: float) -> Array:
    """Where the noise is louder than the weights say, by how much, on an even grid."""
    some = sample(sampling.n, MOST_SITES)
    residual, theta = residual[some], sampling.theta_of(some)
    if sampling.weights is not None:
        residual = residual * np.sqrt(sampling.weights[some])
    if dof > BUSY * sampling.n or not varies(residual[None], theta, np.zeros(1))[0]:
        return np.ones(1)
    return np.maximum(over_the_period(residual, theta).variance, 1)
