"""Periodic functions: harmonics plus local features."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from numpy.polynomial.polynomial import polyadd

from trigreg.model import shapes
from trigreg.model.shapes import Feature
from trigreg.numerics import circle, nufft
from trigreg.numerics.rows import Rows
from trigreg_core import Array

FEATURE_GRID = 2048  # points of a period on which features are averaged or searched


@dataclass(frozen=True, eq=False)
class FeatureBasis:
    """Local features of one cycle, each less its mean.

    If a shorter period fits into this one `nested` times, the harmonics that they share belong to
    the shorter. A feature's part at those harmonics is its mean over that many equal shifts, and
    that is subtracted too.
    """

    features: tuple[Feature, ...] = ()
    nested: int = 0
    beside_outliers: bool = False  # whether the search took any sample for an outlier

    @property
    def shifts(self) -> Array:
        """The phases, after a feature's own, at which it is subtracted."""
        return circle.phases(self.nested or 1)

    @property
    def dof(self) -> int:
        """The number of coefficients, places and widths."""
        return sum(one.dof for one in self.features)

    @property
    def peaks(self) -> int:
        """The number of features that are 0 away from their places."""
        return sum(one.localized for one in self.features)

    @property
    def inflation(self) -> float:
        """What the sizes' standard errors are multiplied by, since the shapes were fitted too."""
        return math.sqrt(1 + sum(len(one.free) for one in self.features) / self.means.size)

    @cached_property
    def means(self) -> Array:
        """Of each column, as a column. Shapes that are not localized have the mean 0 already."""
        grid = (np.arange(FEATURE_GRID) + 0.5) / FEATURE_GRID
        each = (one.columns(grid).mean(1, keepdims=True) * one.localized for one in self.features)
        return np.vstack(list(each))

    def __call__(self, phase: Array, order: int = 0) -> Array:
        """The functions or their derivatives, with a row for each coefficient."""
        at = partial(shapes.stacked, self.features, order=order)
        if self.nested:
            return at(phase) - sum(map(at, np.add.outer(self.shifts, phase))) / self.nested
        return at(phase) - (0 if order else self.means)


NO_FEATURES = FeatureBasis()


@dataclass(frozen=True, eq=False)
class Periodic(Rows):
    """For each row k, Re sum_l spectrum[k, l] exp(2 pi i l t) + sizes[k] @ basis(t)."""

    spectrum: Array
    basis: FeatureBasis = NO_FEATURES
    sizes: Array | None = None

    def __call__(self, time: Array, order: int = 0) -> Array:
        """The values, or the derivatives per period, as a (rows, n) array."""
        spectrum = self.spectrum
        if order:
            spectrum = spectrum * (2j * np.pi * self.harmonics) ** order
        return nufft.synthesize(spectrum, circle.angle(time)) + self.of_features(time, order)

    def of_features(self, time: Array, order: int = 0) -> Array | float:
        """The features' part of that."""
        return 0.0 if self.sizes is None else self.sizes @ self.basis(time, order)

    @cached_property
    def degree(self) -> int:
        """The highest harmonic in use."""
        return nufft.degree_of(self.spectrum)

    @property
    def harmonics(self) -> Array:
        """The l of each column of the spectrum."""
        return np.arange(self.spectrum.shape[1])

    @property
    def points(self) -> int:
        """The size of a grid that resolves the functions: a power of 2."""
        least = 64 if self.sizes is None else FEATURE_GRID
        return max(2 ** (8 * self.degree).bit_length(), least)

    def on_grid(self, points: int) -> Array:
        """The values at j / points. Harmonics that the grid cannot resolve are left out."""
        harmonics = circle.on_grid(self.spectrum[:, : (points + 1) // 2], points)
        return harmonics + self.of_features(circle.phases(points))

    def expanded(self, points: int) -> Array:
        """The spectrum of the first function with its features, as a grid of that size shows it."""
        return circle.spectrum_of(self.on_grid(points)[0])

    def plus(self, spectrum: Array) -> Periodic:
        """The first function plus these harmonics, which may be of another degree."""
        return replace(self, spectrum=polyadd(self.spectrum[0], spectrum)[None])

    def mixed(self, weights: Array) -> Periodic:
        """The linear combinations weights @ functions."""
        sizes = None if self.sizes is None else weights @ self.sizes
        return replace(self, spectrum=weights @ self.spectrum, sizes=sizes)

    def without_level(self) -> Periodic:
        return replace(self, spectrum=self.spectrum * (self.harmonics > 0))
