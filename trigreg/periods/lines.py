"""Strict cycles side by side, and their fit to one series together."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from trigreg.numerics.nufft import waves
from trigreg.periods.backdrop import Backdrop
from trigreg.periods.evidence import MOST_NUMBERS
from trigreg.periods.finding import Finding
from trigreg.periods.harmonics import Harmonics
from trigreg.periods.series import Series
from trigreg.periods.trials import CLEAR, NEIGHBOURS, SPACING
from trigreg_core import Array

FREED = 3  # of a curve's harmonics, the strongest, move in the joint fit
WORTH_FREEING = 0.01  # of the strongest one's variance
ROUNDS, STILL = 4, 0.003  # steps; and a shift in frequency, after which none is needed
RIDGE = 1e-3  # keeps lines that the samples hardly tell apart from cancelling at a huge size


@dataclass(eq=False)
class Line:
    """A cycle; or, if it has a parent, a sinusoid that is a harmonic, sum or sideband of that."""

    u: float
    width: float
    spectrum: Array  # as a Waveform's
    values: Array
    growth: float = 0.0
    finding: Finding | None = None
    parent: Line | None = None
    holds_faster: bool = False  # as a week holds the day, whose sidebands are its own harmonics

    @staticmethod
    def of(finding: Finding, series: Series) -> Line:
        """The finding may be from means of that series."""
        line = Line.sinusoid(finding.u, 1.0, 0, None)
        line.follow(finding, series)
        return line

    def copy(self) -> Line:
        return replace(self, spectrum=self.spectrum.copy())

    def follow(self, finding: Finding, series: Series) -> None:
        self.u, self.width, self.finding = finding.u, float(finding.trials.width[0]), finding
        self.spectrum, self.growth = finding.waveform.spectrum.copy(), finding.series.growth
        self.values = self.curve(series)

    @staticmethod
    def sinusoid(u: float, height: float, n: int, parent: Line | None) -> Line:
        """At a peak of the scan, and of no size until it is fitted."""
        return Line(u, error_of_peak(height), np.zeros(2, complex), np.zeros(n), parent=parent)

    @property
    def energy(self) -> Array:
        """The variance of each harmonic, from l = 1."""
        own = np.abs(self.spectrum[1:]) ** 2
        return own * (self.values.var() / (own.sum() + 1e-300))

    @property
    def loudest(self) -> float:
        """The frequency of its strongest harmonic."""
        return self.u * (int(self.energy.argmax()) + 1)

    @property
    def stands(self) -> bool:
        """Whether it is a cycle that its own residuals leave likely."""
        own = self.finding
        return own is not None and min(own.margin, own.local_margin) > CLEAR / 2

    def gain(self, series: Series) -> Array | float:
        gain = replace(series, growth=self.growth).gain if self.growth else None
        return 1.0 if gain is None else gain

    def curve(self, series: Series, derivative: int = 0) -> Array:
        spectrum = self.spectrum * (2j * np.pi * np.arange(self.spectrum.size)) ** derivative
        return self.gain(series) * Harmonics(series, self.u, spectrum.size - 1).synthesize(spectrum)


def error_of_peak(height: Any) -> Any:
    """The standard error of a sinusoid's frequency: Cramér and Rao's bound."""
    return np.sqrt(1.5 / height) / np.pi


def refit(lines: list[Line], rest: Backdrop) -> Backdrop:
    """Move the lines' frequencies and strongest harmonics at once; and return what is then left.

    One at a time, lines that are close or are each other's aliases would hardly converge.
    """
    lines = sorted(lines, key=lambda line: line.u)
    size = max(MOST_NUMBERS // (rest.series.n * (2 * FREED + 1)), 2)
    for start in range(0, len(lines), size):
        some = lines[start : start + size]
        for _ in range(ROUNDS):
            rest, shift = _step(some, rest, moving=True)
            if shift < STILL:
                break
        else:
            rest, _ = _step(some, rest, moving=False)
    return rest


def _step(lines: list[Line], rest: Backdrop, moving: bool) -> tuple[Backdrop, float]:
    """Gauss and Newton's, on the residual; and the furthest that a frequency moved."""
    series, rows, freed = rest.series, [], []
    middle, places = series.t.mean(), np.array([line.u for line in lines])
    for line in lines:
        energy = line.energy
        orders = 1 + np.argsort(-energy, kind="stable")[:FREED]
        freed.append(orders[energy[orders - 1] >= WORTH_FREEING * energy.max()])
        own = line.gain(series) * waves(line.u * np.outer(freed[-1], series.t))
        # A sideband would take the place of the line that it belongs to.
        crowded = line.parent and np.count_nonzero(np.abs(places - line.u) < NEIGHBOURS) > 1
        slope = line.curve(series, 1) * (series.t - middle) * (moving and not crowded)
        rows += [*own.real, *own.imag, slope]
    columns = rest.whiten(np.array(rows))
    gram, shared = columns @ columns.T, columns @ rest.modes
    gram += np.diag(RIDGE * gram.diagonal() + 1e-300) - shared @ shared.T
    moves = np.linalg.solve(gram, columns @ rest.data)
    ends = np.cumsum([2 * orders.size + 1 for orders in freed])
    furthest, y = float(np.abs(moves[ends - 1]).max()), series.y.copy()
    moves *= SPACING / max(furthest, SPACING)
    for line, orders, move in zip(lines, freed, np.split(moves, ends[:-1]), strict=True):
        line.spectrum[orders] += move[: orders.size] - 1j * move[orders.size : -1]
        line.spectrum *= waves(-move[-1] * middle * np.arange(line.spectrum.size))
        line.u, y = line.u + move[-1], y + line.values
        line.values = line.curve(series)
        y -= line.values
    return rest.of(y), furthest
