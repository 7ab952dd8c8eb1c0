"""The result of trigreg.smooth."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from trigreg.smoothing.inputs import arrays
from trigreg.smoothing.inputs.axis import Axis
from trigreg.smoothing.model.rule import Rule
from trigreg.smoothing.solvers import nufft
from trigreg.smoothing.solvers.sampling import Sampling, angle
from trigreg.smoothing.solvers.solution import Solution
from trigreg_core import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Folded(NamedTuple):
    """Samples at `x` and the curve on `grid`, along an axis that `label` describes."""

    label: str
    x: Array
    turns: Array
    y: Array
    values: Array
    outliers: Array
    grid: Array
    curve: Array
    lower: Array
    upper: Array
    ticks: dict[float, str] | None = None


class Fit:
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

    For several series, lam, s, sigma, rho, dof and n_used are shaped like y without `axis`.
    The fit keeps a reference to y, not a copy, and uses it only for plots.
    """

    def __init__(
        self,
        solution: Solution,
        scale: Axis,
        sampling: Sampling,
        rule: Rule,
        y: Array,
        outliers: Array,
        shape: tuple[int, ...],
        axis: int,
    ) -> None:
        self._solution, self._scale, self._sampling, self._rule = solution, scale, sampling, rule
        self._y, self._outliers, self._axis = y, outliers, axis
        self._batch = shape[:axis] + shape[axis + 1 :]
        self.values = self._shaped(solution.values, (sampling.n,))
        self.outliers = self._shaped(outliers, (sampling.n,))
        self.lam, self.s = self._each(solution.lam), self._each(solution.s)
        self.sigma, self.rho = self._each(solution.sigma), self._each(solution.rho)
        self.dof, self.n_used = self._each(solution.dof), self._each(solution.used)
        self.period, self.method, self.n_series = scale.period, rule.method, len(y)

    def __call__(self, x: Any = None) -> Array:
        """The curve at any x; by default, at the input x."""
        return self.derivative(x, order=0)

    def derivative(self, x: Any = None, order: int = 1) -> Array:
        """The derivative with respect to x; for dates and durations, per day."""
        if not isinstance(order, int | np.integer) or order < 0:
            raise ValueError(f"order must be an integer, at least 0, got {order!r}")
        theta, spectrum = self._theta(x), self._solution.spectrum
        if order:
            rate = 2 * np.pi * np.arange(spectrum.shape[1])
            spectrum = spectrum * (1j ** (order % 4) * rate**order)
        values = nufft.synthesize(spectrum, theta.ravel())
        if order:
            turns = self._sampling.turns if x is None else self._scale.turns(x)
            values = values / self._scale.length_at(np.ravel(turns)) ** order
        return self._shaped(values, theta.shape)

    def band(self, x: Any = None, level: float = 0.95) -> tuple[Array, Array]:
        """Lower and upper limits for the curve (not for new samples), point by point.

        On average over the period, a share `level` of the true curve lies between them.
        """
        if arrays.positive("level", level) >= 1:
            raise ValueError(f"level must lie between 0 and 1, such as 0.95, got {level}")
        theta = self._theta(x)
        half = self._half_width(theta.ravel(), level, np.arange(self.n_series))
        half, middle = self._shaped(half, theta.shape), self.values if x is None else self(x)
        return middle - half, middle + half

    def grid(self, points: int) -> Any:
        """That many evenly spaced x over one period, from the smallest input x."""
        if not isinstance(points, int | np.integer) or points < 1:
            raise ValueError(f"points must be an integer, at least 1, got {points!r}")
        return self._scale.at(np.arange(points) / points)

    @property
    def filter(self) -> Array:
        """The factor 1 / (1 + lam beta^2) at frequency 0, 1, 2, ..., along `axis`."""
        kept = 1 - np.pad(self._solution.removed, ((0, 0), (1, 0)))
        kept[np.isnan(self._solution.dof)] = np.nan
        return self._shaped(kept, kept.shape[1:])

    def folded(self, series: int = 0, name: str = "x") -> Folded:
        """One series and its curve over one period, for plotting; `name` is that of x."""
        if not -self.n_series <= series < self.n_series:
            raise ValueError(f"series must be from 0 to {self.n_series - 1}, got {series}")
        series %= self.n_series
        solution, turns = self._solution, self._sampling.turns
        grid = np.linspace(0, 1, int(np.clip(8 * solution.spectrum.shape[1], 500, 4000)) + 1)
        start, length, label, first_turn, ticks = self._scale.ruler(name)
        theta, shown = angle(grid + first_turn), turns - first_turn
        curve = nufft.synthesize(solution.spectrum[[series]], theta)[0]
        half = self._half_width(theta, 0.95, np.array([series]))[0]
        label += ", folded into one period" if np.nanmax(turns) > 1 + 1e-9 else ""
        return Folded(
            label,
            start + length * np.where(shown == 1, 1, shown % 1),
            turns,
            self._y[series],
            solution.values[series],
            self._outliers[series],
            start + length * grid,
            curve,
            curve - half,
            curve + half,
            ticks,
        )

    def plot(self, ax: Axes | None = None, series: int | None = None) -> Axes:
        """Draw data, curve and 95 % band, folded into one period; of a batch, the first four."""
        import matplotlib.pyplot as plt

        from trigreg.plots import fit_panel

        ax = ax or plt.subplots(figsize=(8, 4), layout="constrained")[1]
        fit_panel(self, series).draw(ax)
        return ax

    def __repr__(self) -> str:
        solution = self._solution
        how = self.method if self._rule.lam is None else "lambda set by hand"
        nearest = " (the paper's nearest filter)" if self._rule.adaptive else ""
        noise = "white"
        if np.any(solution.rho > 0):
            noise = f"AR(1) with rho {_brief(solution.rho)}"
        outliers = self._outliers.sum()
        lines = {
            "series": str(len(self._y)) if self._batch else "",
            "samples": f"{solution.used.sum()} of {self._y.size} used"
            + (f", {outliers} set aside as outliers" if outliers else ""),
            "period": self._scale.period_text(),
            "method": how,
            "lambda": f"{_brief(solution.lam)} at s = {_brief(solution.s)}{nearest}",
            "noise level": f"{_brief(solution.sigma)}, {noise}",
            "degrees of freedom": _brief(solution.dof),
        }
        return "\n".join(f"{name:<19}{text}" for name, text in lines.items() if text)

    def _half_width(self, theta: Array, level: float, rows: Array) -> Array:
        solution = self._solution
        quantile = stdtrit(np.maximum(solution.used - solution.dof, 4)[rows], (1 + level) / 2)
        return quantile[:, None] * np.sqrt(solution.variance_at(theta, rows))

    def _theta(self, x: Any) -> Array:
        return self._sampling.theta if x is None else np.asarray(angle(self._scale.turns(x)))

    def _shaped(self, rows: Array, inner: tuple[int, ...]) -> Array:
        """From a row for each series to y's layout, with `inner` in the place of `axis`."""
        array, places = rows.reshape(self._batch + inner), np.arange(len(inner))
        if self._axis == len(self._batch):
            return array[()]
        return np.moveaxis(array, tuple(len(self._batch) + places), tuple(self._axis + places))

    def _each(self, values: Array) -> Any:
        return values.reshape(self._batch) if self._batch else values.item()


def _brief(values: Array) -> str:
    known = values[~np.isnan(values)]
    if known.size == 0:
        return "unknown"
    low, high = (f"{v:.0f}" if 1e3 <= v < 1e9 else f"{v:.3g}" for v in (known.min(), known.max()))
    return low if low == high else f"{low} to {high}"
