"""Angles, and functions that are known on an even grid of them, from 0."""

import numpy as np
from scipy import fft

from trigreg_core import Array


def angle(turns: Array) -> Array:
    """The angle in [0, 2 pi] after so many periods."""
    return 2 * np.pi * (turns - np.floor(turns))


def grid(points: int) -> Array:
    return 2 * np.pi * np.arange(points) / points


def around(values: Array, theta: Array) -> Array:
    """Interpolate values on the grid."""
    return np.interp(
        theta, np.linspace(0, 2 * np.pi, values.size + 1), np.append(values, values[0])
    )


def on_grid(spectrum: Array, points: int) -> Array:
    """Re sum spectrum[l] exp(i l theta), on a grid with at least twice its degree in points."""
    halves = spectrum / 2  # irfft counts each harmonic twice, but for the first and Nyquist's
    halves[..., 0] *= 2
    if 2 * (spectrum.shape[-1] - 1) == points:
        halves[..., -1] *= 2
    return fft.irfft(halves, points, norm="forward")


def nearest(difference: Array, turn: float) -> Array:
    """The shorter way round a circle of that length."""
    return (difference + turn / 2) % turn - turn / 2
