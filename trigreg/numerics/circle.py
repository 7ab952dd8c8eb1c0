"""Angles, and periodic functions that are known on an equispaced grid from 0."""

import numpy as np
from scipy import fft

from trigreg_core import Array

TURN = 2 * np.pi


def angle(turns: Array) -> Array:
    """The angle in [0, 2 pi] after so many periods."""
    return TURN * (turns - np.floor(turns))


def phases(points: int) -> Array:
    """The grid, as shares of the period."""
    return np.arange(points) / points


def grid(points: int) -> Array:
    """The grid, as angles."""
    return TURN * phases(points)


def around(values: Array | tuple[float, ...], theta: Array) -> Array:
    """Interpolate values on the grid, at angles from 0 to 2 pi."""
    closed = np.append(values, values[0])
    return np.interp(theta, np.linspace(0, TURN, closed.size), closed)


def on_grid(spectrum: Array, points: int) -> Array:
    """Re sum spectrum[l] exp(i l theta), on a grid with at least twice its degree in points."""
    halves = spectrum / 2  # irfft counts each harmonic twice, but for the first and Nyquist's
    halves[..., :: points - points // 2] *= 2
    return fft.irfft(halves, points, norm="forward")


def spectrum_of(values: Array) -> Array:
    """The inverse of `on_grid`, along the last axis, for values with no Nyquist frequency."""
    spectrum = 2 * fft.rfft(values, norm="forward")
    spectrum[..., 0] /= 2
    return spectrum


def nearest(difference: Array, turn: float) -> Array:
    """The shorter way round a circle of that length."""
    half = turn / 2
    return (difference + half) % turn - half
