"""The curve and its variance across a part of the period that has no samples.

A prior that was fitted to the samples carries their waves through a gap with great confidence,
though a shop's night is nothing like its day. So a gap gets a second opinion that assumes little:
a Matern 3/2 process, as large and as steep as the curve is where it was seen, conditioned on the
curve's value and slope at both edges.
"""

from dataclasses import replace

import numpy as np

from trigreg.model.curve import Curve
from trigreg.numerics import circle
from trigreg_core import Array

MIN_GAP_WIDTH, MIN_GAP_STEPS = 1 / 16, 3.5  # in periods, and in median steps between phases
GAP_VARIANCE_FACTOR = 2.0  # what a gap hides has longer tails than a normal distribution
EXTRA_DEGREE = 96  # for a bridged curve, whose second derivative jumps at the edges


def bridged(curve: Curve, phases: Array, max_degree: int) -> Curve:
    """One series' curve, calmed in the gaps between these rising distinct phases."""
    steps = np.diff(phases, append=phases[0] + 1)
    mean = curve.mean
    step = max(np.quantile(steps, 0.5, method="lower"), 0.5 / max_degree)
    wide = steps > max(MIN_GAP_WIDTH, MIN_GAP_STEPS * step)
    if not wide.any() or not mean.degree:
        return curve
    degree = mean.degree + EXTRA_DEGREE
    phase = circle.phases(8 * degree)
    (values,) = mean(phase)
    (slope,) = mean(phase, 1)
    starts, widths = phases[wide], steps[wide]
    since = np.subtract.outer(phase, starts) % 1  # with a column for each gap
    inside = since < widths
    seen = ~inside.any(axis=1)
    if seen.sum() < 2:
        return curve

    # The less of the period was seen, the more of the curve's range may lie elsewhere.
    share_seen = seen.mean()
    level = values.mean(where=seen)
    size2 = values.var(where=seen) / share_seen + 1e-300
    rate = np.sqrt(np.mean(slope**2, where=seen) / size2)
    variance, change = np.zeros((2, phase.size))
    for start, width, time, where in zip(starts, widths, since.T, inside.T, strict=True):
        ends = np.array([start, start + width])
        edges = np.append(mean(ends) - level, mean(ends, 1))
        calm, share = matern_bridge(time[where], width, edges, rate)
        apart = values[where] - level - calm
        # Waves are carried across if the gap holds few of them, or is short beside what was seen.
        trust = 1 / (1 + (rate / circle.TURN * width**2 / share_seen) ** 4)
        carried = trust * apart
        change[where] = carried - apart
        variance[where] = GAP_VARIANCE_FACTOR * size2 * share + carried**2
    calmed = mean.plus(circle.spectrum_of(change)[:degree])
    return replace(curve, mean=calmed, gap_variance=tuple(variance))


def matern_bridge(t: Array, width: float, edges: Array, a: float) -> tuple[Array, Array]:
    """Mean and variance at t, given the values and then the slopes at 0 and `width`.

    The covariance at a lag d is k(d) = (1 + a |d|) exp(-a |d|), and slopes have its derivatives.
    """
    ends = [0, width]
    lag = np.subtract.outer(np.append(ends, t), ends)  # the first two rows are the ends themselves
    u = a * np.abs(lag)
    values, mixed, slopes = np.exp(-u) * [1 + u, a**2 * lag, a**2 * (1 - u)]
    among_edges, with_edges = np.split(np.hstack([values, mixed]), [2])
    covariance = np.vstack([among_edges, np.hstack([-mixed, slopes])[:2]])
    weights = np.linalg.solve(covariance, with_edges.T).T
    return weights @ edges, np.maximum(1 - np.vecdot(weights, with_edges), 0)
