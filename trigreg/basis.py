"""Sections 2 and 3 written out as dense matrices, to show what the FFT does. For small N."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import diric

from trigreg_core import Array


def frequencies(degree: int) -> Array:
    """0, 1, 1, 2, 2, ..., L, L: the frequency of each basis function."""
    return np.arange(1, 2 * degree + 2) // 2


def matrix(x: ArrayLike, degree: int) -> Array:
    """The paper's A: a row for each x, a column for each basis function."""
    angles = np.outer(np.asarray(x), frequencies(degree))
    columns = np.where(np.arange(2 * degree + 1) % 2, np.cos(angles), np.sin(angles))
    columns[:, 0] = np.sqrt(0.5)
    return columns / np.sqrt(np.pi)


def kernel(gap: ArrayLike, degree: int) -> Array:
    """The reproducing kernel in closed form, for two points an angle `gap` apart."""
    return (2 * degree + 1) / (2 * np.pi) * diric(gap, 2 * degree + 1)


def trapezoid(values: Array) -> Array:
    """The trapezoidal rule over the circle, along the last axis."""
    return 2 * np.pi * values.mean(axis=-1)
