"""Fourier sums at uneven angles: directly when they are small, by FINUFFT otherwise.

FINUFFT has no wheel for some systems. There the direct sums serve at any size, more slowly.
"""

import math
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

import trigreg_core as core
from trigreg.numerics.rows import blocks
from trigreg_core import Array

DIRECT_LIMIT = 2**17  # points times frequencies
FEW_POINTS = 16  # FINUFFT's grid is no gain for so few
BLOCK = 2**18  # elements of a temporary array
TABLE_POINTS = 128  # up to so many, a product of matrices sweeps faster than FINUFFT


@cache
def finufft() -> Any:
    """The module, or None."""
    try:
        return import_module("finufft")
    except (ImportError, OSError):
        return None


def analyse(theta: Array, strengths: Array, degree: int, eps: float = 1e-12) -> Array:
    """sum_j strengths[j] exp(i l theta_j) for l = 0..degree."""
    if theta.size * degree <= DIRECT_LIMIT:
        return strengths @ powers(theta, degree)
    if finufft() is None:
        return _sums_by_table(theta, strengths, degree)
    strengths, modes = np.ascontiguousarray(strengths, dtype=complex), 2 * degree + 1
    sums = finufft().nufft1d1(theta, strengths, modes, eps=_reachable(eps, modes), nthreads=1)
    return sums[degree:]


def synthesize(spectrum: Array, theta: Array) -> Array:
    """Re sum_l spectrum[:, l] exp(i l theta_j), a row for each series; NaN where theta is NaN."""
    if np.isnan(theta).any():
        return synthesize(spectrum, np.nan_to_num(theta)) + 0 * theta
    degree = degree_of(spectrum)
    spectrum = spectrum[:, : degree + 1]
    if theta.size * degree <= DIRECT_LIMIT * min(len(spectrum), 16):  # the rows share the powers
        return (spectrum @ powers(theta, degree).T).real
    if theta.size < FEW_POINTS or finufft() is None:
        return np.array([core.fourier_sum(row, theta) for row in spectrum])
    modes = np.ascontiguousarray(np.pad(spectrum, ((0, 0), (degree, 0))))
    eps = _reachable(1e-12, modes.shape[1])
    return finufft().nufft1d2(theta, modes, eps=eps, isign=1, nthreads=1).real


def degree_of(spectrum: Array) -> int:
    """The highest harmonic that any row uses."""
    return int(np.flatnonzero(spectrum.any(axis=0)).max(initial=0))


def sweep(t: Array, strengths: Array, first: float, step: float, count: int) -> Array:
    """sum_j strengths[j] exp(2 pi i u t[j]) to four digits, at u = first, first + step, ..."""
    theta = math.tau * step * t
    if t.size <= TABLE_POINTS or finufft() is None:
        return _sums_by_table(theta, strengths * waves(first * t), count - 1, np.complex64)
    shifted = strengths * waves((first + count // 2 * step) * t)  # FINUFFT counts from the middle
    return finufft().nufft1d1(theta, shifted, count, eps=1e-4, nthreads=1, upsampfac=1.25)


def waves(turns: Array) -> Array:
    """exp(2 pi i turns), with no loss of digits after many turns."""
    return np.exp(2j * np.pi * (turns - np.rint(turns)))


def powers(theta: Array, degree: int) -> Array:
    """exp(i l theta) for l = 0..degree. Products cost a tenth as much as exponentials."""
    return np.vander(np.exp(1j * theta), degree + 1, increasing=True)


def _sums_by_table(theta: Array, strengths: Array, degree: int, kind: type = complex) -> Array:
    """With l = width * row + column, the sums are a product of two narrow matrices."""
    last = math.isqrt(degree)
    width = last + 1
    table: Array = np.zeros((width, width), dtype=kind)
    for part in blocks(theta.size, width, BLOCK):
        angles = theta[part]
        coarse = powers(width * angles, last).T * strengths[part]
        table += coarse.astype(kind, copy=False) @ powers(angles, last).astype(kind, copy=False)
    return table.ravel()[: degree + 1]


def _reachable(eps: float, modes: int) -> float:
    # Rounding theta costs a factor of the mode count, and FINUFFT refuses to promise more.
    return max(eps, 4e-16 * modes)
