"""The shapes that a local feature may have. Times, places and widths count periods.

With u the time since the feature's place, in units of its width:

    jump    a sawtooth that rises by 1          bump    exp(-u^2 / 2)
    kink    a parabola whose slope rises by 1   cusp    exp(-|u|)
    corner  a jump in slope and bend as well    packet  bump * cos(phase + rate u + chirp u^2)
    edge    a jump, blurred by a bump           decay   exp(-u), from u = 0 on
    step    a jump, averaged over a bin         ring    decay * cos(phase + rate u)
"""

from itertools import combinations
from math import exp, lcm
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from trigreg_core import Array

SPAN = 0.02  # stands in for the width that a kink or a corner lacks
FADED = 60  # an exponent, beyond which exp() would only grow slow
MOST_SHIFTS = 32  # a feature has next to nothing at the multiples of a higher harmonic


class Kind(NamedTuple):
    free: tuple[str, ...]  # the parameters, besides the size, on which it depends smoothly
    widest: float = 0.0  # what is wider is no longer local, and harmonics serve
    reach: float = np.inf  # in widths: beyond that it is 0 to round-off

    @property
    def breaks(self) -> bool:
        """Whether it starts with a jump. Samples then tell only between which two it lies."""
        return "place" not in self.free

    @property
    def dof(self) -> int:
        return 1 + len(self.free) + self.breaks


KINDS = {
    "jump": Kind(()),
    "corner": Kind(("slope", "bend")),
    "kink": Kind(("place",)),
    "edge": Kind(("place", "width"), 1 / 48),
    "step": Kind(("place",)),
    "bump": Kind(("place", "width"), 1 / 24, 9),
    "cusp": Kind(("place", "width"), 1 / 24, 36),
    "decay": Kind(("width",), 1 / 6, 36),
    "packet": Kind(("place", "width", "rate", "phase", "chirp"), 1 / 12, 9),
    "ring": Kind(("width", "rate", "phase"), 1 / 6, 36),
}


class Feature(NamedTuple):
    """A shape of size 1, at its place."""

    kind: str
    place: float
    width: float = 0.0
    rate: float = 0.0
    phase: float = 0.0
    chirp: float = 0.0
    slope: float = 0.0  # how far a corner's slope jumps, in sizes a SPAN
    bend: float = 0.0  # and its second derivative
    hold: float = 0.0  # until the first sample, a decay or a ring waits: none shows it any higher

    def at(self, times: Array, order: int = 0) -> Array:
        """Or its derivative of that order. At a jump or a kink, that is the one just after it."""
        kind, ahead = self.kind, self._ahead(times)
        if kind in ("jump", "kink"):
            return _broken(ahead, int(kind == "kink"), order)
        if kind == "corner":
            parts = enumerate([1, self.slope / SPAN, self.bend / SPAN**2])
            return np.sum([size * _broken(ahead, k, order) for k, size in parts], axis=0)
        if kind == "edge":
            if order == 0:
                return ndtr(ahead / self.width) - 0.5 - ahead
            bump = self._replace(kind="bump").at(times, order - 1)
            return bump / (self.width * np.sqrt(2 * np.pi)) - (order == 1)
        u = ahead / self.width
        if kind == "step":
            if order == 0:
                return np.clip(u, -0.5, 0.5) - ahead
            return (order == 1) * ((np.abs(u) < 0.5) / self.width - 1)
        envelope, fading = self._envelope(u)
        if order == 0:
            return envelope * np.cos(self._angle(u)) if self.rate else envelope
        # It is Re w, with w = exp(q(u)), and w[k+1] = q' w[k] + k q'' w[k-1].
        slope = fading + 1j * (self.rate + 2 * self.chirp * u)
        bend = 2j * self.chirp - (kind in ("bump", "packet"))
        before, wave = 0 * u, envelope * np.exp(1j * self._angle(u))
        for k in range(order):
            before, wave = wave, slope * wave + k * bend * before
        return wave.real / self.width**order

    def columns(self, times: Array) -> Array:
        """The shape, and then its derivative by each of the steps of `moved`."""
        if self.kind == "jump":
            return self.at(times)[None]
        if self.kind == "kink":
            return np.array([self.at(times), -SPAN * self.at(times, 1)])
        if self.kind == "corner":
            rows = np.array([_broken(self._ahead(times), k, 0) / SPAN**k for k in range(3)])
            rows[0] += self.slope * rows[1] + self.bend * rows[2]
            return rows
        u = self._ahead(times) / self.width
        if self.kind == "step":  # on the border of two bins, the derivative is shared by both
            return np.array([self.at(times), self.width - np.clip(5.5 - 10 * np.abs(u), 0, 1)])
        shape, fading = self._envelope(u)
        if self.kind == "edge":
            bump = shape / np.sqrt(2 * np.pi)
            return np.array([self.at(times), self.width - bump, -u * bump])
        by, slope = {}, shape * fading
        if self.rate:
            angle = self._angle(u)
            shape, turning = shape * np.cos(angle), -shape * np.sin(angle)
            slope = shape * fading + turning * (self.rate + 2 * self.chirp * u)
            by = {"phase": turning, "rate": u * turning, "chirp": u * u * turning}
        by |= {"place": -slope, "width": shape * fading * self.hold / self.width - u * slope}
        return np.array([shape, *(by[name] for name in KINDS[self.kind].free)])

    def _ahead(self, times: Array) -> Array:
        """The time since its place: from 0 to 1 if it starts there, and else from -1/2 to 1/2."""
        ahead = times - self.place
        ahead -= np.floor(ahead) if KINDS[self.kind].breaks or not self.width else np.rint(ahead)
        return ahead

    def _envelope(self, u: Array) -> tuple[Array, Array]:
        """And the derivative of its logarithm."""
        if KINDS[self.kind].breaks:
            since = u - self.hold / self.width
            return np.exp(-np.clip(since, 0, FADED)), np.where(since < 0, 0.0, -1.0)
        if self.kind == "cusp":
            return np.exp(-np.minimum(np.abs(u), FADED)), np.where(u < 0, 1.0, -1.0)
        return np.exp(-np.minimum(u * u / 2, FADED)), -u

    def _angle(self, u: Array) -> Array:
        return self.phase + u * (self.rate + self.chirp * u)

    def mean(self) -> float:
        """Over the period."""
        if self.kind in ("jump", "corner", "kink", "edge", "step"):
            return 0.0
        if self.kind == "cusp":
            return float(-2 * self.width * np.expm1(-0.5 / self.width))
        if KINDS[self.kind].breaks:
            a, held = 1 - 1j * self.rate, self.hold / self.width
            half = np.exp(0.5j * self.rate * held)  # the turn of its waves in half that time
            area = half * held * np.sinc(self.rate * held / (2 * np.pi))
            area += half**2 * (1 - np.exp(a * (held - 1 / self.width))) / a
        else:
            a = 0.5 - 1j * self.chirp
            area = np.sqrt(np.pi / a) * np.exp(-(self.rate**2) / (4 * a))
        return float(self.width * (np.exp(1j * self.phase) * area).real)

    def starting_at(self, place: float) -> "Feature":
        """A ring keeps its waves where they are."""
        shift = (place - self.place + 0.5) % 1 - 0.5
        turned = self.rate * shift / self.width if self.rate else 0.0
        return self._replace(place=place, phase=self.phase + turned)

    def moved(self, steps: Array | list[float]) -> "Feature":
        """By a step in each free parameter: the place in widths, and the width by its logarithm."""
        new: list[Any] = list(self)
        for name, step in zip(KINDS[self.kind].free, map(float, steps), strict=True):
            field = self._fields.index(name)
            unit = self.width or SPAN if name == "place" else 1
            new[field] = new[field] * exp(step) if name == "width" else new[field] + unit * step
        return Feature(*new)


def _broken(x: Array, k: int, order: int) -> Array:
    """A derivative of the curve of mean 0 whose k-th derivative jumps by 1 at x = 0.

    On 0 <= x < 1 that is -B(x) / (k + 1)!, where B is Bernoulli's polynomial of degree k + 1.
    """
    match k - order:
        case 0:
            return 0.5 - x
        case 1:
            return x * (1 - x) / 2 - 1 / 12
        case 2:
            return x * (x - 0.5) * (1 - x) / 6
    return 0 * x - (k - order == -1)


class Echoes(NamedTuple):
    """Shifted copies, whose sum holds nothing at the harmonics that a shorter period owns.

    The mean of a shape over m equal shifts is its part at the multiples of harmonic m.
    """

    shifts: tuple[float, ...] = (0.0,)
    weights: tuple[float, ...] = (1.0,)

    @classmethod
    def without(cls, shared: Array | None) -> "Echoes":
        firsts: list[int] = []
        for harmonic in [] if shared is None else np.sort(shared[shared <= MOST_SHIFTS]).tolist():
            firsts += [harmonic] if harmonic and all(harmonic % m for m in firsts) else []
        copies = {0.0: 1.0}
        for count in range(1, len(firsts) + 1):  # inclusion and exclusion
            for m in (lcm(*some) for some in combinations(firsts, count)):
                for shift in (np.arange(m) / m).tolist():
                    copies[shift] = copies.get(shift, 0) + (-1) ** count / m
        return cls(tuple(copies), tuple(copies.values()))

    def of(self, feature: Feature, times: Array, order: int = 0) -> Array:
        if len(self.shifts) == 1:
            return feature.at(times, order)
        copies = feature.at((times - np.array(self.shifts)[:, None]).ravel(), order)
        return self.weights @ copies.reshape(len(self.shifts), -1)

    def columns(self, feature: Feature, times: Array) -> Array:
        if len(self.shifts) == 1:
            return feature.columns(times)
        copies = feature.columns((times - np.array(self.shifts)[:, None]).ravel())
        return self.weights @ copies.reshape(len(copies), len(self.shifts), -1)
