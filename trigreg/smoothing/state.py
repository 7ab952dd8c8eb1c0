"""The model y = cycles + change + trend + noise, as far as it is fitted to series in step."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import cast

import numpy as np

from trigreg.model import ownership, scatter
from trigreg.model.cycle import Cycle
from trigreg.model.modulation import Modulation
from trigreg.model.noise import Noise
from trigreg.model.part import Given, Part
from trigreg.model.rule import Rule
from trigreg.model.sampling import Sampling
from trigreg.model.tones import Tones
from trigreg.model.trend import Trend
from trigreg.model.weights import Standing, Weights
from trigreg.numerics.rows import Rows, sample
from trigreg_core import Array

ROUND_OFF = 1e-10  # of the curve: residuals below this are no noise
SCREENED, MOST_WEIGHED = 1024, 4096  # samples by which unequal noise is found, and measured


@dataclass(frozen=True)
class Settings:
    """What smooth() was told, besides the record."""

    rule: Rule
    noise: str = "auto"
    robust: bool = False
    turn: float | None = None  # if y is an angle
    dated: bool = False
    max_degree: int = Rule.max_degree  # above it, the calendar says that nothing repeats
    change: bool = False  # whether cycles may change, and shape one another


@dataclass(frozen=True, eq=False)
class Model(Rows):
    """`observed` and `y` have every sample. The parts have only those that the weights use."""

    rows: Array  # the numbers of these series in the batch
    observed: Array
    y: Array  # what is fitted: for angles, their working response
    weights: Weights
    settings: Settings
    parts: dict[str, Part]  # in the order in which they are updated
    noise: Noise | None = None  # None for one period of white noise
    passes: int = 0
    settled: bool = False  # whether the weights and the noise are final
    heard: bool = False  # whether it has started again from the curve alone
    stale: bool = True  # whether those have changed since the parts were fitted

    @property
    def cycle(self) -> Cycle:
        """That of the longest period."""
        return cast(Cycle, self.parts["cycle"])

    @property
    def cycles(self) -> list[Cycle]:
        """From the shortest period to the longest."""
        return [part for part in self.parts.values() if isinstance(part, Cycle)]

    @property
    def joint(self) -> list[Modulation | Tones]:
        """What the cycles make together, and which repeats as they do."""
        return [part for part in self._products if part.repeats]

    @property
    def changes(self) -> list[Modulation]:
        return [
            part for part in self._products if isinstance(part, Modulation) and not part.repeats
        ]

    @cached_property
    def others(self) -> list[Part]:
        """Whatever has been found besides the longest cycle and the trend."""
        return [*self.cycles[:-1], *self._products]

    @cached_property
    def _products(self) -> list[Modulation | Tones]:
        found = (part for part in self.parts.values() if isinstance(part, Modulation | Tones))
        return [part for part in found if not part.idle]

    @property
    def trend(self) -> Trend | None:
        trend = cast(Trend | None, self.parts.get("trend"))
        return trend if trend and trend.drifts else None

    @property
    def sampling(self) -> Sampling:
        return self.weights.sampling

    @cached_property
    def data(self) -> Array:
        """y at the samples that are used."""
        return self.y[:, self.weights.used]

    @property
    def plain(self) -> bool:
        return self.noise is None or self.noise.plain

    @property
    def coloured(self) -> bool:
        return self.noise is not None and self.noise.coloured

    @cached_property
    def rule(self) -> Rule:
        """The caller's at the end. Before, the automatic method, which does not collapse."""
        own, trusted = self.settings.rule, self.weights.standing is Standing.TRUSTED
        rule = own if self.settled else Rule(jumps=own.jumps)
        sigma = self.weights.stated_level if trusted or rule.method == "morozov" else None
        free = self.settled and self.plain
        most = own.max_degree if free else self.settings.max_degree
        same = rule.sigma == sigma and rule.max_degree == most
        return rule if same else replace(rule, sigma=sigma, max_degree=most)

    def given(self, part: Part, others: list[Part]) -> Given:
        """A cycle sees the samples and the noise on its own circle, and what it does not own."""
        sampling, noise, rule = self.sampling, self.noise, self.rule
        if noise is None or not (sampling.shorter and isinstance(part, Cycle)):
            return Given(sampling, noise, rule, others)
        period = [one.rate for one in sampling.periods].index(part.sampling.rate)
        own, top = sampling.periods[period], ownership.top_degree(sampling, period)
        rule = replace(
            rule, max_degree=min(top, self.settings.max_degree if own is sampling else top)
        )
        leaking = others if own is sampling else []
        return Given(own, noise.of(period), rule, leaking, ownership.shared(sampling, period))

    def of_period(self, period: int, changing: bool = False) -> Model:
        """The model of one cycle, for y less the other cycles and, unless `changing`, the change.

        Whatever can be asked of a record with one period can be asked of this.
        """
        if not self.others:
            return self
        key = (period % len(self.cycles), changing)
        if key not in self._views:
            self._views[key] = self._view(*key)
        return self._views[key]

    def _view(self, period: int, changing: bool) -> Model:
        cycle, weights, parts = self.cycles[period], self.weights, dict[str, Part]()
        kept = [part for part in self.changes if changing and part.period == period]
        y = self.y - self.everywhere(
            [p for p in [*self.others, self.cycle] if p not in [cycle, *kept]]
        )
        if cycle is self.cycle:
            parts = {name: part for name, part in self.parts.items() if name == "trend"}
        else:
            y, weights = y - self.drift_everywhere(), weights.of_period(period)
        top = ownership.top_degree(self.sampling, period)
        most = min(top, self.settings.max_degree if cycle is self.cycle else top)
        rule = replace(self.settings.rule, max_degree=top)
        return replace(
            self,
            y=y,
            weights=weights,
            settings=replace(self.settings, rule=rule, max_degree=most),
            parts=parts | {"cycle": cycle},
            noise=self.noise and self.noise.of(period),
        )

    @cached_property
    def _views(self) -> dict[tuple[int, bool], Model]:
        return {}

    def at(self, parts: Sequence[Part], times: list[Array]) -> Array:
        """The sum of these cycles and products, at the turns of each period."""
        total = np.zeros((len(self.y), 1)) * times[0]
        for part in parts:
            total += part.at(times[self.cycles.index(part)] if isinstance(part, Cycle) else times)
        return total

    def everywhere(self, parts: Sequence[Part]) -> Array:
        """The same at every sample, used or not."""
        if not parts:
            return np.broadcast_to(0.0, self.y.shape)
        used, values = self.weights.used, reduce(np.add, (part.values for part in parts))
        if isinstance(used, slice):
            return values
        filled = np.empty(self.y.shape)
        filled[:, used] = values
        filled[:, ~used] = self.at(parts, [t[~used] for t in self.weights.everywhere.all_turns])
        return filled

    def residual(self, some: Array | slice = slice(None)) -> Array:
        """At the samples that are used, or at some of them. It holds any slow noise."""
        residual = self.data[:, some] - self.cycle.values[:, some]
        for part in self.others:
            residual -= part.values[:, some]
        if self.trend:
            residual -= self.trend.drift[:, some]
        return residual

    def curve_everywhere(self) -> Array:
        """All that repeats."""
        return self.everywhere([*self.cycles, *self.joint])

    def drift_everywhere(self) -> Array:
        if not self.trend:
            return np.broadcast_to(0.0, self.y.shape)
        if isinstance(self.weights.used, slice):
            return self.trend.drift
        return self.trend.at(self.weights.everywhere.times(self.trend.schedule.along_repeats))

    @property
    def spare(self) -> Array:
        """The degrees of freedom that the parts leave."""
        return np.maximum(self.cycle.used - sum(part.dof for part in self.parts.values()), 1)

    @cached_property
    def measured_sigma(self) -> Array:
        """The noise level that the data show."""
        estimated = self.cycle.rule is None or self.cycle.rule.sigma is None
        if self.plain and estimated and not self.others:
            return self.cycle.sigma
        squares = (
            np.nan_to_num(self.residual() ** 2) if self.sampling.holed else self.residual() ** 2
        )
        return np.sqrt(squares @ self.sampling.all_weights / self.spare)

    @property
    def sigma(self) -> Array:
        """The noise level of a sample of weight 1."""
        stated = self.rule.sigma
        return (
            self.measured_sigma if stated is None or self.coloured else np.full(len(self.y), stated)
        )

    @property
    def mean_variance(self) -> Array:
        """Of the noise, over the samples."""
        if self.weights.follow_phase:
            return np.sum(self.residual() ** 2, axis=1) / self.spare
        return self.sigma**2 * np.mean(1 / self.sampling.all_weights)

    @cached_property
    def rho(self) -> Array:
        """The correlation of neighbours, or 0 for white noise."""
        if self.noise is None or not self.coloured:
            return np.zeros(len(self.y))
        return self.noise.schedule.neighbour_correlation(self.residual())

    @property
    def freedom(self) -> Array:
        """How sure the curve's variance is, as degrees of freedom for Student's t."""
        if self.noise is None or not self.coloured:
            return self.cycle.used - self.cycle.dof
        share = self.cycle.shares_of_doubt()
        return (share * self.noise.freedom[:, : share.shape[1]] ** -0.5).sum(axis=1) ** -2

    def scatter_by_phase(self) -> dict[int, Array]:
        """For the rows whose noise varies over the period more than their weights say: how."""
        found = scatter.varies(*self._weighed_residual(SCREENED), self.rho)
        if not found.any():
            return {}
        # The residuals of a curve that spends most of the freedom are no picture of the noise.
        found &= self.spare > self.cycle.used / 2
        found &= self.measured_sigma > ROUND_OFF * np.abs(self.cycle.spectrum[:, :64]).max(axis=1)
        residual, theta = self._weighed_residual(MOST_WEIGHED)
        rows = np.flatnonzero(found).tolist()
        return {row: scatter.over_the_period(residual[row], theta).variance for row in rows}

    def _weighed_residual(self, most: int) -> tuple[Array, Array]:
        """At no more than so many samples; and their angles."""
        some, weights = sample(self.sampling.n, most), self.sampling.weights
        scale = 1 if weights is None else np.sqrt(weights[some])
        return self.residual(some) * scale, self.sampling.theta_of(some)

    def alone(self, row: int) -> tuple[Array, Array, Sampling]:
        """Which samples one series used, its residual at them, and where they lie."""
        one, used = self.take(np.array([row])), np.zeros(self.y.shape[1], dtype=bool)
        residual, sampling = one.residual()[0], self.sampling
        used[self.weights.used] = known = ~np.isnan(residual)
        return used, residual[known], sampling if known.all() else sampling.subset(known, None)
