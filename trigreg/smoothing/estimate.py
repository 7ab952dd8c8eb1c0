"""What a fit has found, for one series or for several that were fitted together."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import fdtrc

from trigreg.model import significance
from trigreg.model.curve import Curve
from trigreg.model.sampling import Sampling
from trigreg.numerics.rows import Rows
from trigreg_core import Array


class Times(NamedTuple):
    """Where an estimate is evaluated."""

    periods: list[Array]  # the time in each period, from the shortest
    in_a_row: Array | None = None  # as in `Sampling`; only the input x has it
    are_input: bool = False

    @property
    def longest(self) -> Array:
        """The time in the longest period."""
        return self.periods[-1]


@dataclass(frozen=True, eq=False)
class Estimate(Rows):
    """Cycles, a straight line and stationary noise. `JointEstimate` adds the other terms.

    Attributes
    ----------
    rows : (series,) int array
        The numbers of these series in the batch.
    sampling : Sampling
        Of the samples that were used.
    cycles : tuple of Curve
        From the shortest period. The last one holds the level.
    values : (series, n) array
        The cycles and their interactions at the input x.
    sigma, rho : (series,) array
        The noise level, and the correlation of neighbouring samples.
    slope, slope_variance : (series,) array
        Of the line, per unit of slow time.
    whitened_squares : (series,) array
        The sum of squares, in units of the noise variance, of all that the line leaves.
    remark : (series,) array of str
        A strategy's doubt about its lambda, or "".
    scatter_ratio : (series,) array
        The noise level over a given sigma, if that was rejected; and otherwise 1.
    without_features : Estimate or None
        Features were chosen to fit, so the p-value comes from the fit that had none.
    """

    rows: Array
    sampling: Sampling
    cycles: tuple[Curve, ...]
    values: Array
    sigma: Array
    rho: Array
    slope: Array
    slope_variance: Array
    whitened_squares: Array
    remark: Array
    scatter_ratio: Array
    without_features: Estimate | None = None

    @classmethod
    def flat(cls, rows: Array, level: Array, sampling: Sampling, n: int) -> Estimate:
        """For series that are constant, with n samples in the input."""
        zeros = np.zeros(rows.size)
        used = zeros + sampling.n
        cycles = [Curve.flat(level * (one is sampling.longest), used) for one in sampling.periods]
        return cls(
            rows=rows,
            sampling=sampling,
            cycles=tuple(cycles),
            values=np.outer(level, np.ones(n)),
            sigma=zeros,
            rho=zeros,
            slope=zeros,
            slope_variance=zeros,
            whitened_squares=zeros,
            remark=np.full(rows.size, "", object),
            scatter_ratio=zeros + 1,
        )

    def take(self, rows: ArrayLike) -> Self:
        return replace(super().take(rows), cycles=tuple(cycle.take(rows) for cycle in self.cycles))

    def where(self, chosen: Array) -> list[Self]:
        """A list that holds the estimate of the chosen rows, or is empty if there are none."""
        if not chosen.any():
            return []
        return [self if chosen.all() else self.take(chosen)]

    @property
    def dof(self) -> Array:
        """The effective degrees of freedom of all that repeats."""
        return reduce(np.add, (cycle.dof for cycle in self.cycles))

    @property
    def criterion(self) -> float:
        """-2 log marginal likelihood plus penalties. Only the general estimator works it out."""
        return np.nan

    @property
    def noise_varies(self) -> bool:
        """Whether the noise variance depends on the phase."""
        return False

    def slow_time(self, times: Times) -> Array | None:
        """None if trend and change run through repeats of x, and `times` name no repeat."""
        return times.in_a_row if self.sampling.along_repeats else times.longest

    def part(self, kind: str, times: Times) -> Array:
        """The "trend", "change" or "interaction", as a (series, n) array."""
        slow = self.slow_time(times)
        if kind == "trend" and slow is not None:
            return np.outer(self.slope, slow - self.sampling.slow_time.mean())
        return np.outer(0 * self.slope, times.longest)

    def has(self, kind: str) -> Array:
        """Whether each series has such a part."""
        return (self.slope != 0) & (kind == "trend")

    def level_shifts(self) -> Array:
        """Their slow times in the first row, and their sizes in the second."""
        return np.zeros((2, 0))

    def interaction_derivative(
        self, times: Times, order: int, speeds: list[Array]
    ) -> Array | float:
        """With respect to x. Each time runs at its speed, per unit of x."""
        return 0.0

    def curve(self, times: Times) -> Array:
        """All that repeats: the cycles and their interactions."""
        if times.are_input:
            return self.values
        cycles = (cycle.mean(time) for cycle, time in zip(self.cycles, times.periods, strict=True))
        return sum(cycles, self.part("interaction", times))

    def fitted(self, times: Times) -> Array:
        """The sum of all terms."""
        return self.curve(times) + self.part("trend", times) + self.part("change", times)

    def curve_variance(self, times: Times) -> Array:
        """The posterior variance of `curve`."""
        pairs = zip(self.cycles, times.periods, strict=True)
        return np.sum([cycle.variance(time) for cycle, time in pairs], axis=0)

    def prediction_variance(self, times: Times) -> Array:
        """The posterior variance of the sum of all terms."""
        own, slow = self.sampling.slow_time, self.slow_time(times)
        if slow is None:
            of_line = np.outer(self.slope**2, own.var())
        else:
            of_line = np.outer(self.slope_variance, (slow - own.mean()) ** 2)
        return self.curve_variance(times) + of_line

    def noise_variance(self, times: Times) -> Array:
        """The variance of a new sample about the sum of all terms."""
        return np.outer(self.sigma**2, np.ones_like(times.longest))

    def p_value(self, period: int) -> Array:
        """Of "there is no cycle of this period"."""
        if self.without_features:
            return self.without_features.p_value(period)
        cycle = self.cycles[period]
        gain = cycle.energy / (cycle.noise + 1e-300) * cycle.count
        test = partial(significance.p_values, gain, cycle.count, rho=self.rho)
        dof = cycle.n - 1
        beside_line = test(self.whitened_squares, dof - self.has("trend"))
        # A few residuals that are small by chance make both a line and a cycle seem sure. So the
        # cycle must also stand without the line, unless the line is sure by itself.
        line = self.slope**2 / (self.slope_variance + 1e-300)
        of_line = fdtrc(1, np.maximum(dof - cycle.points, 1), line)
        return np.maximum(
            beside_line, np.minimum(test(self.whitened_squares + line, dof), 3 * of_line)
        )
