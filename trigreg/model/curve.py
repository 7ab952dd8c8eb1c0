"""One period's fitted cycle, with its posterior uncertainty."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trigreg.model import shrinkage
from trigreg.model.folding import Break
from trigreg.model.periodic import Periodic
from trigreg.model.sampling import coefficient_counts
from trigreg.numerics import circle
from trigreg.numerics.rows import Rows, blocks
from trigreg_core import Array


@dataclass(frozen=True, eq=False)
class Curve(Rows):
    """A periodic curve for each of several series.

    Its posterior error is a sum of independent parts: one for each harmonic, one for the level,
    and the functions `errors`, each times a standard normal value. On equispaced samples the
    harmonics' errors are all there is. Only a curve with a single row has `errors`, or any of the
    other tuples.

    Attributes
    ----------
    mean : Periodic
        The posterior mean.
    removed : (series, L) array
        1 - filter factor at l = 1..L.
    energy : (series, L) array
        The mean square of each harmonic's unfiltered coefficients.
    noise : (series, L) or (series, 1) array
        What noise alone would give for that.
    unexplained : (series, L) array or None
        1 - posterior variance / noise, for each harmonic. None asks for the mean squared error of
        this filter under the automatic prior, since a strategy of the paper's implies no prior.
    level_variance : (series,) array
    n : (series,) array
        The number of samples. A harmonic's variance at a point is its coefficients' over n.
    dof, residual_dof : (series,) array
        The effective degrees of freedom of the curve, and those of Student's t for its band.
    points : int
        The size of the grid that the samples lie on, or 0.
    lam, s : (series,) array or None
        The paper's parameters, if they made the filter.
    """

    mean: Periodic
    removed: Array
    energy: Array
    noise: Array
    unexplained: Array | None
    level_variance: Array
    n: Array
    dof: Array
    residual_dof: Array
    points: int = 0
    errors: tuple[Periodic, ...] = ()
    breaks: tuple[Break, ...] = ()
    gap_variance: tuple[float, ...] = ()  # on an equispaced grid of phases
    variance_shape: tuple[float, ...] = ()  # a factor on the variance, on such a grid
    lam: Array | None = None
    s: Array | None = None

    @classmethod
    def flat(cls, level: Array, n: Array) -> Curve:
        """The curves of series that are constant."""
        zeros = np.zeros((level.size, 1))
        ones = zeros + 1
        mean = Periodic(np.outer(level, [1, 0j]))
        return cls(mean, ones, zeros, zeros, ones, zeros.ravel(), n, ones.ravel(), n - 1.0)

    @property
    def level(self) -> Array:
        return self.mean.spectrum[:, 0].real

    @property
    def filter(self) -> Array:
        """The filter factors at l = 0, 1, ... Off a grid, they end at the last harmonic used."""
        degree = None if self.points or self.lam is not None else max(self.mean.degree, 1)
        return 1 - np.pad(self.removed[:, :degree], ((0, 0), (1, 0)))

    @cached_property
    def count(self) -> Array:
        """The real coefficients at each harmonic."""
        return coefficient_counts(self.removed.shape[1], self.points)

    @cached_property
    def paper_filter(self) -> tuple[Array, Array]:
        """Lambda and s: those that were used, or else those of the nearest curve."""
        if self.lam is not None and self.s is not None:
            return self.lam, self.s
        return shrinkage.nearest_paper_filter(self.energy, self.removed)

    @cached_property
    def harmonic_variance(self) -> Array:
        """What each harmonic's own error adds to the variance at a point."""
        if self.unexplained is not None:
            share = 1 - self.unexplained
        else:
            z2 = self.energy / (self.noise + 1e-300)
            z2 = np.fmin(z2, 1e40)  # an interpolant has no noise level
            automatic = shrinkage.shrink(shrinkage.standardized(z2, self.count)).removed
            share = 1 - automatic + z2 * (automatic - self.removed) ** 2
        return share * self.noise * (self.count / self.n[:, None])

    def variance(self, time: Array, with_level: bool = True) -> Array:
        """The posterior variance at these times, as a (series, n) array."""
        variance = self.variance_beside_errors(time) + with_level * self.level_variance[:, None]
        for errors in self.errors:
            functions = errors if with_level else errors.without_level()
            for block in blocks(time.size, len(functions.spectrum)):
                variance[:, block] += np.sum(functions(time[block]) ** 2, axis=0)
        if self.variance_shape:
            variance *= circle.around(self.variance_shape, circle.angle(time))
        return variance

    def variance_beside_errors(self, time: Array) -> Array:
        """The part that is due to the harmonics' own errors, and to phases without samples.

        A harmonic that a grid aliases differs from its alias by a wave of amplitude
        2 sin(pi points t), which vanishes at the grid's points.
        """
        between = 4 * np.sin(np.pi * self.points * (time % 1)) ** 2
        variance = self.harmonic_variance.sum(axis=1, keepdims=True) + self.unresolved * between
        if self.gap_variance:
            variance += circle.around(self.gap_variance, circle.angle(time))
        return variance

    @cached_property
    def unresolved(self) -> Array:
        """The variance of the harmonics above a grid's Nyquist frequency, as a column.

        They are taken to go on as the last octave does, with a power that falls as l^-3.
        """
        top = self.points // 2
        harmonic = self.mean.harmonics[top // 2 + 1 : top + 1]
        power = np.abs(self.mean.spectrum[:, harmonic]) ** 2 / 2
        return np.sum(power * (harmonic / top) ** 3, axis=1, keepdims=True) * (self.lam is None)

    def across_jumps(self, time: Array) -> Array:
        """How far the band reaches further down and up, where a jump may have come or not."""
        reach = np.zeros((2, 1, time.size))
        for place, size, before, after in self.breaks:
            since = circle.nearest(time - place, 1)
            in_doubt = (since > before + 1e-9) & (since < after - 1e-9)
            other_side = np.where(since < 0, size, -size) * in_doubt
            reach += np.maximum([[-other_side], [other_side]], 0)
        return reach
