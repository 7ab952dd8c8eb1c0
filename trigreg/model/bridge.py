"""The curve and its variance across a part of the period that has no samples.

A prior that was fitted to the samples carries their waves through a gap with great confidence,
though a shop's night is nothing like its day. So a gap gets a second opinion that assumes little:
a Matern 3/2 process, as large and as steep as the curve is where it was seen, conditioned on the
curve's value and slope at both edges.
"""

from dataclasses import replace

import numpy as np
from scipy import fft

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
    step = max(np.sort(steps)[(steps.size - 1) // 2], 0.5 / max_degree)
    wide = (steps > MIN_GAP_WIDTH) & (steps > MIN_GAP_STEPS * step)
    if not wide.any() or not mean.degree:
        return curve
    degree = mean.degree + EXTRA_DEGREE
    phase = np.arange(8 * degree) / (8 * degree)
    (values,) = mean(phase)
    (slope,) = mean(phase, 1)
    inside = (phase - phases[wide, None]) % 1 < steps[wide, None]
    seen = ~inside.any(axis=0)
    if seen.sum() < 2:
        return curve

    # The less of the period was seen, the more of the curve's range may lie elsewhere.
    level = values[seen].mean()
    size = np.sqrt(values[seen].var() / seen.mean()) + 1e-300
    rate = np.sqrt(np.mean((slope[seen] / size) ** 2))
    variance, change = np.zeros((2, phase.size))
    for start, width, where in zip(phases[wide], steps[wide], inside, strict=True):
        ends = np.array([start, start + width])
        edges = np.append(mean(ends) - level, mean(ends, 1))
        calm, share = matern_bridge((phase[where] - start) % 1, width, edges, rate)
        apart = values[where] - level - calm
        # Waves are carried across if the gap holds few of them, or is short beside what was seen.
        trust = 1 / (1 + (rate / (2 * np.pi) * width**2 / seen.mean()) ** 4)
        change[where] = (trust - 1) * apart
        variance[where] = GAP_VARIANCE_FACTOR * size**2 * share + (trust * apart) ** 2
    spectrum = 2 * fft.rfft(change, norm="forward")[None, :degree]
    spectrum[0, 0] /= 2
    spectrum[:, : mean.degree + 1] += mean.spectrum[:, : mean.degree + 1]
    gap_variance = tuple(circle.around(variance, circle.grid(1024)))
    return replace(curve, mean=replace(mean, spectrum=spectrum), gap_variance=gap_variance)


def matern_bridge(t: Array, width: float, edges: Array, a: float) -> tuple[Array, Array]:
    """Mean and variance at t, given the values and then the slopes at 0 and `width`.

    The covariance at a lag d is k(d) = (1 + a |d|) exp(-a |d|), and slopes have its derivatives.
    """

    def covariances(lag: Array) -> tuple[Array, Array, Array]:
        fade = np.exp(-a * np.abs(lag))
        return (1 + a * np.abs(lag)) * fade, a**2 * lag * fade, a**2 * (1 - a * np.abs(lag)) * fade

    ends = np.array([0, width])
    values, mixed, slopes = covariances(ends[:, None] - ends)
    with_edges = np.hstack(covariances(t[:, None] - ends)[:2])
    weights = np.linalg.solve(np.block([[values, mixed], [mixed.T, slopes]]), with_edges.T).T
    return weights @ edges, np.maximum(1 - (weights * with_edges).sum(axis=1), 0)
