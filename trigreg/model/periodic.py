"""Periodic functions: harmonics plus local features."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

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
        return np.linspace(0, 1, max(self.nested, 1), endpoint=False)

    @property
    def dof(self) -> int:
        """The number of coefficients, places and widths."""
        return sum(one.dof for one in self.features)

    @property
    def inflation(self) -> float:
        """What the sizes' standard errors are multiplied by, since the shapes were fitted too."""
        return float(np.sqrt(1 + sum(len(one.free) for one in self.features) / len(self.means)))

    @cached_property
    def means(self) -> Array:
        grid = (np.arange(FEATURE_GRID) + 0.5) / FEATURE_GRID
        localized = [one.localized for one in self.features]
        means = shapes.stacked(self.features, grid).mean(axis=1, keepdims=True)
        return means * np.repeat(localized, [one.size for one in self.features])[:, None]

    def __call__(self, phase: Array, order: int = 0) -> Array:
        """The functions or their derivatives, with a row for each coefficient."""
        columns = shapes.stacked(self.features, phase, order)
        if not self.nested:
            return columns if order else columns - self.means
        return (
            columns
            - sum(shapes.stacked(self.features, phase + k, order) for k in self.shifts)
            / self.nested
        )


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
            spectrum = spectrum * (2j * np.pi * np.arange(spectrum.shape[1])) ** order
        return nufft.synthesize(spectrum, circle.angle(time)) + self.of_features(time, order)

    def of_features(self, time: Array, order: int = 0) -> Array | float:
        """The features' part of that."""
        return 0.0 if self.sizes is None else self.sizes @ self.basis(time, order)

    @cached_property
    def degree(self) -> int:
        """The highest harmonic in use."""
        return int(np.flatnonzero(self.spectrum.any(axis=0)).max(initial=0))

    @property
    def points(self) -> int:
        """The size of a grid that resolves the functions: a power of 2."""
        least = 64 if self.sizes is None else FEATURE_GRID
        return max(2 ** int(np.ceil(np.log2(8 * self.degree + 1))), least)

    def on_grid(self, points: int) -> Array:
        """The values at j / points. Harmonics that the grid cannot resolve are left out."""
        harmonics = circle.on_grid(self.spectrum[:, : (points + 1) // 2], points)
        return harmonics + self.of_features(np.arange(points) / points)

    def mixed(self, weights: Array) -> Periodic:
        """The linear combinations weights @ functions."""
        sizes = None if self.sizes is None else weights @ self.sizes
        return replace(self, spectrum=weights @ self.spectrum, sizes=sizes)

    def without_level(self) -> Periodic:
        return replace(self, spectrum=self.spectrum * (np.arange(self.spectrum.shape[1]) > 0))
