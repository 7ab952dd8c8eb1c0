"""The local features of one series' cycle, once they are chosen: their sum, and its doubt."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from trigreg.model import jumps
from trigreg.model.background import Background
from trigreg.model.choice import Choice
from trigreg.model.jumps import HAIR, Break
from trigreg.model.sampling import Sampling
from trigreg.model.shapes import KINDS, Echoes, Feature
from trigreg.numerics import circle, nufft
from trigreg.solvers.precision import inverse_root
from trigreg_core import Array

WANDER = 0.7  # the prior standard deviation of a parameter, in the steps of `Feature.moved`
MISSED, MISSHAPEN = 0.4, 0.2  # set so that the band covers
BLOCK = 2**14  # times that are treated at once, to stay in the cache


@dataclass(frozen=True, eq=False)
class Features:
    """Their sum has mean zero over the period."""

    shapes: tuple[Feature, ...]
    sizes: Array
    echoes: Echoes
    breaks: tuple[Break, ...]
    leeway: Array  # for each shape, how far before and after its place a jump may lie
    missed: float  # the squared error that fainter features may leave, summed, in noise variances
    root: Array  # R'R is the covariance of the sizes, and of size times each parameter
    absorbed: Array  # the spectrum of what the harmonics take over from each row of R columns

    @property
    def dof(self) -> int:
        return sum(KINDS[one.kind].dof for one in self.shapes)

    def at(self, times: Array, order: int = 0) -> Array:
        total = np.zeros(times.size)
        each = zip(self.shapes, self.sizes, strict=True)
        singly = [(shape, size) for shape, size in each if order or shape.kind != "jump"]
        for start in range(0, times.size, BLOCK):
            some, part = times[start : start + BLOCK], total[start : start + BLOCK]
            if len(singly) < len(self.shapes):
                part += self._sawteeth(some)
            middle, half = (some.max() + some.min()) / 2, np.ptp(some) / 2
            for shape, size in singly:
                away = circle.nearest(middle - shape.place - np.array(self.echoes.shifts), 1)
                if not np.abs(away).min() - half > KINDS[shape.kind].reach * (shape.width or 1):
                    part += size * self.echoes.of(shape, some, order)
        mean = sum(self.echoes.weights) * (self.sizes @ [one.mean() for one in self.shapes])
        return total if order else total - mean

    def _sawteeth(self, times: Array) -> Array:
        """All the plain jumps at once: a staircase, less the ramp that closes it."""
        places, stairs, rise = self._staircase
        phases = times - np.floor(times)
        return stairs[places.searchsorted(phases, "right")] - rise * phases

    @cached_property
    def _staircase(self) -> tuple[Array, Array, float]:
        plain = np.array([one.kind == "jump" for one in self.shapes])
        places = np.array([one.place for one in self.shapes])[plain]
        places = np.add.outer(places, self.echoes.shifts).ravel() % 1
        sizes, order = np.outer(self.sizes[plain], self.echoes.weights).ravel(), places.argsort()
        return places[order], np.cumsum([sizes @ (places - 0.5), *sizes[order]]), sizes.sum()

    def spectrum(self, degree: int) -> Array:
        """Their sum is Re sum spectrum[l] exp(i l theta), over all l."""
        points = fft.next_fast_len(max(4 * degree, 4096), real=True)
        spectrum = 2 * fft.rfft(self.at(np.arange(points) / points), norm="forward")[: degree + 1]
        spectrum[0] = 0
        return spectrum

    def errors(self, times: Array) -> Array:
        """Independent ways in which the curve may be off, each by one standard deviation."""
        columns = np.vstack([self.echoes.columns(one, times) for one in self.shapes])
        return self.root @ columns - nufft.synthesize(self.absorbed, circle.angle(times))

    def drawn(self, times: Array, numbers: Array) -> Array:
        """The draws of those numbers from the posterior, less the fitted curve."""
        rng, count = np.random.default_rng(numbers[0]), numbers.size
        normal = rng.standard_normal((count, len(self.root)))
        curves = -nufft.synthesize(normal @ self.absorbed, circle.angle(times)) - self.at(times)
        ends = np.cumsum([1 + len(KINDS[one.kind].free) for one in self.shapes])
        steps = np.split(normal @ self.root, ends[:-1], axis=1)
        for shape, size, own, leeway in zip(
            self.shapes, self.sizes, steps, self.leeway, strict=True
        ):
            places = shape.place + rng.uniform(leeway[0], leeway[1], count)
            for curve, step, place in zip(curves, own, places, strict=True):
                moved = shape.starting_at(place).moved(np.clip(step[1:] / size, -1, 1))
                curve += (size + step[0]) * self.echoes.of(moved, times)
        return curves

    @property
    def finest(self) -> float:
        """The least width of any, in periods."""
        return min(one.width / max(one.rate, 1) or 1 for one in self.shapes)

    def variance(self, times: Array) -> Array:
        """Given the side of each jump that the times are on."""
        blocks = np.array_split(times, times.size // BLOCK + 1)
        return np.concatenate([(self.errors(some) ** 2).sum(axis=0) for some in blocks])

    def other_side(self, times: Array) -> Array:
        """How much lower, and how much higher, the curve is if a jump lies on the other side."""
        reach = np.zeros((2, times.size))
        for place, size, before, after in self.breaks:
            ahead = circle.nearest(times - place, 1)
            between = (before + HAIR < ahead) & (ahead < after - HAIR)
            change = np.where(ahead < 0, size, -size) * np.where(between, 1.0, 0.0)
            reach += np.maximum([-change, change], 0)
        return reach


def settled(choice: Choice, background: Background, y: Array, sampling: Sampling) -> Features:
    """The features of a choice for the samples y, with the doubt of a linear model about them."""
    folded, shapes, breaks = choice.folded, list(choice.features), []
    leeway = np.zeros((len(shapes), 2))
    smooth = background.harmonics(folded, choice.residual[None]) if folded.bins else None
    for k, found in enumerate(jumps.located(choice, k) for k in range(len(shapes))):
        if found and smooth is not None:
            shapes[k], found = jumps.sharpened(choice, k, found, y, sampling, smooth)
        if found:
            breaks.append(found)
            leeway[k] = found.before, found.after
    final = choice.having(*shapes)
    # One sample on an edge cannot give both its place and its width, but neither is far off.
    known = np.repeat(
        (WANDER * choice.sizes) ** -2, np.diff(final.firsts, append=len(final.columns))
    )
    known[final.firsts] = 0
    root = inverse_root(final.columns @ final.weighed.T + np.diag(known))
    absorbed = background.harmonics(folded, root @ final.columns)
    # Where some were barely found, others were barely missed; and no shape is exactly right.
    prices = np.array([*map(choice.price_of, choice.features, choice.z2)])
    barely = np.minimum(prices / np.maximum(choice.z2, 1), 1)
    missed = MISSED * prices @ barely + MISSHAPEN * (len(final.columns) - len(shapes))
    every = tuple(jumps.echoed(breaks, folded.echoes))
    return Features(
        tuple(shapes), choice.sizes, folded.echoes, every, leeway, missed, root, absorbed
    )
