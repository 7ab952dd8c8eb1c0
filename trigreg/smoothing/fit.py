"""The result of trigreg.smooth."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from trigreg.inputs.record import Record
from trigreg.model.angles import Angles
from trigreg.model.rule import Rule
from trigreg.numerics.threads import one_thread
from trigreg.smoothing import limits, summary, views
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
        record: Record,
        batch: Batch,
        rule: Rule,
        angles: Angles | None,
        floor: float | None,
        notes: tuple[tuple[str, ...], ...],
    ) -> None:
        super().__init__(record, batch, angles, floor)
        self._rule, self.method, self.notes, self.n_series = rule, rule.method, notes, batch.total
        n, each = batch.sampling.n, lambda get: self._each(batch.gather(get))
        values = self._reported(self._at(None))
        self.values = self._shaped(values if values.flags.writeable else values.copy(), (n,))
        self.outliers = self._shaped(batch.gather(_wild, n, fill=False), (n,))
        self.lam, self.s = each(lambda m: m.cycle.lam), each(lambda m: m.cycle.s)
        self.sigma, self.rho = each(_typical_sigma), each(lambda m: m.rho)
        self.dof = each(lambda m: m.cycle.dof)
        self.n_used = self._each(batch.gather(lambda m: m.cycle.used, fill=0))

    @cached_property
    def cycles(self) -> tuple[FittedCycle, ...]:
        """One for each period: the curve less its mean, with a band that has no doubt of that."""
        return (FittedCycle(self._record, self._batch, self._angles, self._floor),)

    def trend(self, x: Any = None) -> Array:
        """The slow drift about the record's mean level; zeros where none was found."""
        turns, shape = self._turns(x)
        new = self._unless_input(turns)
        return self._shaped(self._batch.gather(lambda m: limits.drift(m, new), turns.size), shape)

    @one_thread
    def predict(self, x: Any = None, level: float = 0.95) -> tuple[Array, Array, Array]:
        """Curve plus trend, and lower and upper limits for a new sample.

        Beyond the record the trend goes straight on and the limits widen. That is no forecast.
        """
        (turns, shape), level, gather = self._turns(x), checked_level(level), self._batch.gather
        new = self._unless_input(turns)
        value = gather(lambda m: m.cycle.at(turns) + limits.drift(m, new), turns.size)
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
        kept = 1 - np.pad(
            self._batch.gather(lambda m: m.cycle.removed, 0, fill=1.0), ((0, 0), (1, 0))
        )
        kept[list(self._batch.failures)] = np.nan
        return self._shaped(kept, kept.shape[1:])

    @one_thread
    def folded(self, series: int = 0, name: str = "x") -> views.Folded:
        """One series, less its trend, and its curve over one period; `name` is that of x."""
        return self._view(series).folded(name)

    def unfolded(self, series: int = 0, name: str = "x") -> views.Unfolded:
        """One series and its trend over the whole record."""
        return self._view(series).unfolded(name)

    def plot(self, ax: Axes | None = None, series: int | None = None) -> Axes:
        """Draw data, curve and 95 % band, folded into one period; of a batch, the first four.

        A new figure also shows any trend, over the whole record. The folded axes are returned.
        """
        from trigreg.plots.fits import draw  # the one call upwards, made only when asked for

        return draw(self, ax, series)

    def __repr__(self) -> str:
        lines = summary.of_fit(self, self._batch, self._record, self._rule)
        if self.n_series == 1 and self._batch.models:
            lines |= self._findings()
        return "\n".join(f"{name:<19}{text}" for name, text in lines.items() if text)

    def _unless_input(self, turns: Array) -> Array | None:
        """None for the input x, whose samples have repeats and error bars of their own."""
        own = self._batch.sampling.turns
        same = turns.shape == own.shape and np.allclose(turns, own, 0, 1e-9, equal_nan=True)
        return None if same else turns

    def _view(self, series: int) -> views.View:
        if not -self.n_series <= series < self.n_series:
            raise ValueError(f"series must be from 0 to {self.n_series - 1}, got {series}")
        row = series % self.n_series
        return views.View(self._batch, self._record, self._angles, self._floor, row)


def _wild(model: Model) -> Array:
    wild = model.weights.wild
    return np.zeros(model.y.shape, dtype=bool) if wild is None else wild[None]


def _typical_sigma(model: Model) -> Array:
    """Where the weights follow the phase, the root mean square over the samples."""
    return np.sqrt(model.mean_variance) if model.weights.follow_phase else model.sigma
