"""Angles as y. Unwrapped onto the line, where the usual model applies, they are

    y = curve + trend + noise + winding * turn * (time in periods)      (mod turn)

The winding number says how often the direction goes right round in one period.
"""

from dataclasses import dataclass, replace

import numpy as np

from trigreg.model.paper_rules import Rule
from trigreg.model.sampling import Sampling
from trigreg.numerics import circle
from trigreg.numerics.circle import TURN
from trigreg.smoothing import batch
from trigreg.smoothing.estimate import Times
from trigreg.smoothing.settings import Settings
from trigreg_core import Array

MAX_SURE_STEP = 0.3  # of a turn: if no step in time is larger, there is no doubt how to unwrap
MIN_PATH_EVIDENCE = 10.0  # before a path round the period is believed over a fixed direction
PATH_POINTS = 2**13  # at which that path is followed
NEWTON_STEPS = 3


@dataclass(frozen=True)
class Angles:
    """How the fitted curves go back onto the circle."""

    turn: float
    lowest: float  # results lie from here to one turn higher, as the data do
    winding: Array  # for each series

    def wrapped(self, values: Array) -> Array:
        shifted = (values - self.lowest) % self.turn
        return np.where(shifted == self.turn, 0, shifted) + self.lowest

    def ramp(self, time: Array) -> Array:
        """What the winding adds, with a row for each series."""
        return self.turn * np.outer(self.winding, time)


def fit(
    y: Array, turn: float, sigma: Array | None, sampling: Sampling, settings: Settings
) -> tuple[batch.Batch, Angles]:
    """Newton's method for von Mises noise: each step fits a working response on the line."""
    time = sampling.shortest.time
    to_radians = TURN / turn
    guess, winding = np.zeros_like(y), np.zeros(len(y))
    count = np.isfinite(y).sum(axis=1, keepdims=True)
    for row in np.flatnonzero(count):
        guess[row], winding[row] = _unwrapped(to_radians * y[row], sampling, settings)
    angles = Angles(turn, -turn / 2 if np.any(y < 0) else 0.0, winding)
    y, fitted = [y, guess / to_radians] - angles.ramp(time)
    times = Times([time], sampling.in_a_row, True)
    for _ in range(NEWTON_STEPS):
        step = to_radians * circle.nearest(y - fitted, turn)
        if not settings.robust:  # outliers must keep their size to be found
            # The mean cosine is the slope of the mean sine; chance alone gives it 1 / sqrt(n).
            cosines = np.nansum(np.cos(step), 1, keepdims=True)
            step = np.sin(step) * count / np.maximum(cosines, np.sqrt(count))
        result = batch.fit(fitted + step / to_radians, sigma, sampling, settings)
        fitted = result.gather(lambda one: one.fitted(times), time.size, fill=0.0)
    return result, angles


def p_value(y: Array, turn: float, sampling: Sampling, settings: Settings) -> float:
    """From the unit vector's parts along and across its mean, since either may show a cycle."""
    radians = TURN / turn * y
    radians = radians - np.angle(np.nanmean(np.exp(1j * radians)))
    least = _unit_vectors(radians, sampling, settings).gather(lambda one: one.p_value(0)).min()
    return float(least * (2 - least))


def _unit_vectors(radians: Array, sampling: Sampling, settings: Settings) -> batch.Batch:
    """The cosine and the sine of one series, fitted as two plain ones."""
    plain = replace(settings, rule=Rule(), change=False, jumps=False, robust=False)
    return batch.fit(np.array([np.cos(radians), np.sin(radians)]), None, sampling, plain)


def _unwrapped(y: Array, sampling: Sampling, settings: Settings) -> tuple[Array, float]:
    """A first guess at one series on the line, in radians, and its winding number."""
    known = np.flatnonzero(np.isfinite(y))
    time = sampling.shortest.time
    order = known[np.argsort(sampling.clock[known], kind="stable")]
    path, clock = np.unwrap(y[order]), sampling.clock[order]
    if sampling.take(order).repeats and np.abs(np.diff(path)).max() < TURN * MAX_SURE_STEP:
        winding = np.rint(np.polyfit(clock, path, 1)[0] / TURN)
        guess = np.zeros(y.size)
        guess[order] = path - TURN * winding * (clock - time[order])  # it may drift, too
        return guess, winding

    # Otherwise smooth cos y and sin y, and follow the direction of the result round the period.
    vectors = _unit_vectors(y, sampling, settings)
    unit = np.exp(1j * y)
    mean = np.nanmean(unit)
    # Like Rayleigh's n R^2: what the vectors' curves explain, less what fitting noise would.
    fitted = [1, 1j] @ vectors.gather(lambda one: one.values, y.size)
    explained = np.nansum(((fitted - mean) * unit.conj()).real)
    if not explained - vectors.gather(lambda one: one.dof * one.sigma**2).sum() > MIN_PATH_EVIDENCE:
        return np.full(y.size, np.angle(mean)), 0.0
    phase = np.linspace(0, 1, PATH_POINTS)
    cosine, sine = vectors.gather(lambda one: one.curve(Times([phase])))
    path = np.unwrap(np.arctan2(sine, cosine))
    winding = np.rint((path[-1] - path[0]) / TURN)
    periods, within = np.divmod(time, 1)
    return np.interp(within, phase, path) + TURN * winding * periods, winding
