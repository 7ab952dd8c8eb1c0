"""The shapes of local features. Phases, places and widths are shares of the period.

With u the time since the feature's place, in units of its width:

    jump   a sawtooth that rises by 1          bump   exp(-u^2 / 2)
    kink   a parabola whose slope rises by 1   cusp   exp(-|u|)
    edge   a jump, blurred by a bump           decay  exp(-u), from u = 0 on

A bump may oscillate. It is then multiplied by cos(rate u) and by sin(rate u), with a
coefficient for each. The kind "spike" is 1 at a single sample. It is the rival of the others: it
stands for an outlier, and is never part of a curve.
"""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.polynomial import HermiteE
from scipy.special import ndtr

from trigreg.numerics.circle import TURN
from trigreg_core import Array

MAX_WIDTHS = {"edge": 1 / 48, "bump": 1 / 24, "cusp": 1 / 24, "decay": 1 / 6}  # harmonics do wider
MAX_OSCILLATING_WIDTH = 1 / 12


class Feature(NamedTuple):
    """A shape of size 1, at its place."""

    kind: str
    place: float
    width: float = 0.0
    rate: float = 0.0  # of the oscillation, in radians per width
    hold: float = 0.0  # a decay stays at 1 this long, until the first sample: none shows it higher

    @property
    def breaks(self) -> bool:
        """Whether it starts with a jump. Samples then tell only between which two it lies."""
        return self.kind in ("jump", "decay")

    @property
    def localized(self) -> bool:
        """Whether it is 0 away from its place."""
        return self.kind in ("bump", "cusp", "decay")

    @property
    def size(self) -> int:
        """The number of its coefficients."""
        return 1 + bool(self.rate)

    @property
    def free(self) -> list[str]:
        """The parameters on which the samples depend smoothly."""
        movable = self.kind not in ("jump", "decay", "spike")
        return list(compress(("place", "width", "rate"), (movable, self.width, self.rate)))

    @property
    def dof(self) -> int:
        """The number of its coefficients and parameters."""
        return self.size + len(self.free) + self.breaks

    def moved(self, steps: dict[str, float], widths: tuple[float, float] = (0, 1)) -> "Feature":
        """By a step in some parameters: the place in widths, and the others in their logarithms.

        The width stays within `widths`, and changing it leaves the frequency as it is.
        """
        by = dict.fromkeys(self._fields, 0.0) | steps
        place = self.place + by["place"] * (self.width or 0.02)
        if not self.width:
            return self._replace(place=place)
        width = np.clip(self.width * np.exp(by["width"]), *widths)
        rate = self.rate and self.rate * np.exp(by["rate"] / self.rate) * width / self.width
        return self._replace(place=place, width=width, rate=rate)

    def columns(self, phase: Array, order: int = 0) -> Array:
        """The shape or its derivative of that order, as a (size, n) array.

        At a jump or a kink, the derivative is the one just after it.
        """
        since = phase - self.place
        since -= np.floor(since) if self.kind in ("jump", "decay", "kink") else np.rint(since)
        if self.kind == "spike":
            return 1.0 * (np.abs(since[None]) < 1e-12)
        if not self.width:
            return _bernoulli(since, (self.kind == "kink") - order)[None]
        u = since / self.width
        if self.kind == "edge":
            if order == 0:
                return (ndtr(u) - 0.5 - since)[None]
            bump = self._replace(kind="bump").columns(phase, order - 1)
            return bump / (self.width * np.sqrt(TURN)) - (order == 1)
        if self.kind == "bump":
            shape = np.exp(-np.minimum(u * u / 2, 60))
            if order:  # the derivatives of a Gaussian are Hermite polynomials times it
                shape = shape * HermiteE.basis(order)(1j * self.rate - u)
        else:
            distance = np.maximum(np.abs(u) - self.hold / self.width, 0)
            shape = np.exp(-np.minimum(distance, 60))
            if order:
                shape = shape * (np.where(u < 0, 1, -1) * (distance > 0)) ** order
        shape = shape / self.width**order
        if not self.rate:
            return shape.real[None]
        wave = shape * np.exp(1j * self.rate * u)
        return np.array([wave.real, wave.imag])


def stacked(features: Sequence[Feature], phase: Array, order: int = 0) -> Array:
    """The columns of all the features, as the rows of one array."""
    return np.vstack([np.zeros((0, phase.size)), *(one.columns(phase, order) for one in features)])


def membership(features: Sequence[Feature]) -> Array:
    """A (features, columns) array, with 1 where a feature owns one of those columns."""
    return np.eye(len(features), dtype=np.float32).repeat(
        np.array([one.size for one in features], int), axis=1
    )


def _bernoulli(x: Array, k: int) -> Array:
    """The periodic curve of mean 0 whose k-th derivative jumps by 1 at x = 0, for 0 <= x < 1.

    That is -B(x) / (k + 1)!, where B is the Bernoulli polynomial of degree k + 1. Negative k gives
    the derivatives of the sawtooth, away from its jump.
    """
    if k < 0:
        return 0 * x - (k == -1)
    return x * (1 - x) / 2 - 1 / 12 if k else 0.5 - x
