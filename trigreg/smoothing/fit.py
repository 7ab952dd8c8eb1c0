"""The result of trigreg.smooth."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from trigreg.inputs.record import Record
from trigreg.model.angles import Angles
from trigreg.model.rule import Rule
from trigreg.numerics.threads import one_thread
from trigreg.smoothing import changes, limits, part_views, second_period, summary, views
from trigreg.smoothing.batch import Batch
from trigreg.smoothing.curves import Curves, Extreme, FittedCycle, checked_level
from trigreg.smoothing.state import Model
from trigreg_core import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["Extreme", "Fit"]


class Fit(Curves):
    """A fitted periodic curve, or one for each series.

    Attributes
    ----------
    values
        The curve at the input x, gaps filled, shaped like y.
    outliers
        True where robust=True left a sample out, shaped like y.
    lam, s
        The paper's parameters. For the automatic method, which chooses a weight for each
        frequency, they are the pair whose curve comes nearest to this one.
    sigma, rho
        The noise level of one sample, and the correlation of neighbours (0 for white noise).
    dof, n_used
        The degrees of freedom of the curve, and the number of samples that it rests on.
    period, method
        As given or inferred; for dates the period is a timedelta.
    mean, amplitude, p_value
        The curve's mean, half of peak less trough, and the p-value of "there is no cycle".
    notes
        For each series, in flat order, the warnings that concern it.

    For several series, whatever is one number for a series is shaped like y without `axis`.
    With a trend, the curve sits at the mean level of the record.
    """

    def __init__(
        self,
        records: list[Record],
        batch: Batch,
        rule: Rule,
        angles: Angles | None,
        floor: float | None,
        notes: tuple[tuple[str, ...], ...],
        found: str = "",
    ) -> None:
        """`found` holds the words for any other cycles that a search has found."""
        self._given, self._records = records, sorted(records, key=lambda one: one.scale.length)
        self._whole, self._found = batch, found
        super().__init__(self._records[-1], batch.of_period(-1), angles, floor)
        self._rule, self.method, self.notes, self.n_series = rule, rule.method, notes, batch.total
        n, each = batch.sampling.n, lambda get: self._each(batch.gather(get))
        values = self._reported(self._at(None))
        self.values = self._shaped(values if values.flags.writeable else values.copy(), (n,))
        self.outliers = self._shaped(batch.gather(_wild, n, fill=False), (n,))
        self.sigma, self.rho = each(_typical_sigma), each(lambda m: m.rho)
        self.dof = each(lambda m: sum(part.dof for part in (*m.cycles, *m.joint)))
        self.n_used = self._each(batch.gather(lambda m: m.cycle.used, fill=0))

    @cached_property
    def lam(self) -> Any:
        return self._each(self._whole.gather(lambda m: m.cycle.paper_filter[0]))

    @cached_property
    def s(self) -> Any:
        return self._each(self._whole.gather(lambda m: m.cycle.paper_filter[1]))

    @cached_property
    def cycles(self) -> tuple[FittedCycle, ...]:
        """One for each period: the curve less its mean, with a band that has no doubt of that."""
        return (FittedCycle(self._record, self._batch, self._angles, self._floor),)

    def trend(self, x: Any = None) -> Array:
        """The slow drift about the record's mean level; zeros where none was found."""
        turns, shape = self._turns(x)
        new = None if self._is_input(turns) else turns
        return self._shaped(self._whole.gather(lambda m: limits.drift(m, new), turns.size), shape)

    @one_thread
    def change(self, x: Any = None) -> Array:
        """How the cycles depart from their average as the record goes on; zeros if they do not."""
        times, shape = self._times(x)
        change = self._whole.gather(lambda m: m.at(m.changes, times), times[0].size)
        return self._shaped(change, shape)

    @one_thread
    def interaction(self, x: Any = None) -> Array:
        """What several cycles make together, beyond their sum; zeros if they only add up."""
        times, shape = self._times(x)
        return self._shaped(
            self._whole.gather(lambda m: m.at(m.joint, times), times[0].size), shape
        )

    @one_thread
    def predict(self, x: Any = None, level: float = 0.95) -> tuple[Array, Array, Array]:
        """Curve plus change plus trend, and lower and upper limits for a new sample.

        Beyond the record those two go straight on and the limits widen. That is no forecast.
        """
        (times, shape), level, gather = self._times(x), checked_level(level), self._whole.gather
        turns, new = times[-1], None if self._is_input(times[-1]) else times
        value = gather(lambda m: m.at([m.cycle, *m.others], times), turns.size)
        value += gather(lambda m: limits.drift(m, turns if new else None), turns.size)
        reach = gather(lambda m: limits.for_new_samples(m, new, level), turns.size, 2)
        lower, upper = self._limits(value, turns, reach[..., 0], reach[..., 1], shape)
        return self._shaped(self._reported(value, turns), shape), lower, upper

    @property
    def mean(self) -> Any:
        """The curve's mean over a period."""
        return self._mean

    @property
    def filter(self) -> Array:
        """The factor 1 / (1 + lam beta^2) at frequency 0, 1, 2, ..., along `axis`."""
        return self._filter_of(self._batch)

    @one_thread
    def folded(self, series: int = 0, name: str = "x", cycle: int = 0) -> views.Folded:
        """One series, less its other parts, and a cycle over its period; `name` is that of x.

        The only cycle is shown at the mean level, and one of several about zero.
        """
        if not 0 <= cycle < len(self._given):
            raise ValueError(f"cycle must be from 0 to {len(self._given) - 1}, got {cycle}")
        lengths = [record.scale.length for record in self._records]
        return self._view(series, lengths.index(self._given[cycle].scale.length)).folded(name)

    def unfolded(self, series: int = 0, name: str = "x") -> views.Unfolded:
        """One series and its trend over the whole record."""
        return self._view(series).unfolded(name)

    @one_thread
    def evolved(self, series: int = 0, name: str = "x") -> list[part_views.Evolved]:
        """The size and timing, along the record, of each cycle of one series that changes."""
        scales = [record.scale for record in self._records]
        return part_views.evolved(self._whole.of_series(self._row(series)), scales, name)

    @one_thread
    def mapped(self, series: int = 0, name: str = "x") -> list[part_views.Mapped]:
        """One series' curve over a shorter period and a longer, for each two that interact."""
        scales = [record.scale for record in self._records]
        floor = -np.inf if self._floor is None else self._floor
        return part_views.mapped(self._whole.of_series(self._row(series)), scales, name, floor)

    def plot(self, ax: Axes | None = None, series: int | None = None) -> Axes:
        """Draw data, curve and 95 % band, folded into one period; of a batch, the first four.

        A new figure has a panel for each cycle, and for any interaction, change and trend. The
        first cycle's axes are returned.
        """
        from trigreg.plots.fits import draw  # the one call upwards, made only when asked for

        return draw(self, ax, series)

    def __repr__(self) -> str:
        lines = summary.of_fit(self, self._whole, self._record, self._rule)
        clock = max(one.scale.clock_text for one in self._given)
        periods = [one.scale.period_text() for one in self._given]
        lines["period"] = ", ".join(filter(None, [*periods, clock]))
        lines |= changes.in_words(self._whole, self._records)
        if self.n_series == 1 and self._batch.models:
            lines |= self._findings()
            lines["another cycle"] = self._found or second_period.in_words(
                self._whole.models[0], self._records
            )
        return summary.as_text(lines)

    def _filter_of(self, batch: Batch) -> Array:
        kept = 1 - np.pad(batch.gather(lambda m: m.cycle.removed, 0, fill=1.0), ((0, 0), (1, 0)))
        kept[list(batch.failures)] = np.nan
        return self._shaped(kept, kept.shape[1:])

    def _times(self, x: Any) -> tuple[list[Array], tuple[int, ...]]:
        """The turns of each period, from the shortest, as flat arrays; and the shape of x."""
        if x is None:
            return self._whole.sampling.all_turns, (self._whole.sampling.n,)
        times = [np.asarray(record.scale.to_time(x)) for record in self._records]
        return [turns.ravel() for turns in times], times[0].shape

    def _is_input(self, turns: Array) -> bool:
        """The samples of the input x have repeats and error bars of their own."""
        own = self._batch.sampling.turns
        return turns.shape == own.shape and np.allclose(turns, own, 0, 1e-9, equal_nan=True)

    def _row(self, series: int) -> int:
        if not -self.n_series <= series < self.n_series:
            raise ValueError(f"series must be from 0 to {self.n_series - 1}, got {series}")
        return series % self.n_series

    def _view(self, series: int, period: int = -1) -> views.View:
        record, row = self._records[period], self._row(series)
        return views.View(self._whole, record, self._angles, self._floor, row, period)


def _wild(model: Model) -> Array:
    wild = model.weights.wild
    return np.zeros(model.y.shape, dtype=bool) if wild is None else wild[None]


def _typical_sigma(model: Model) -> Array:
    """Where the weights follow the phase, the root mean square over the samples."""
    return np.sqrt(model.mean_variance) if model.weights.follow_phase else model.sigma
