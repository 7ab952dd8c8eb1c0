"""Fourier sums at uneven angles: directly when they are small, by FINUFFT otherwise."""

import numpy as np

import trigreg_core as core
from trigreg_core import Array

DIRECT_LIMIT = 2**17  # points times frequencies


def analyse(theta: Array, strengths: Array, degree: int, eps: float = 1e-12) -> Array:
    """sum_j strengths[..., j] exp(i l theta_j) for l = 0..degree."""
    if theta.size * degree <= DIRECT_LIMIT:
        return strengths @ _powers(theta, degree)
    import finufft

    strengths = np.ascontiguousarray(strengths, dtype=complex)
    modes = 2 * degree + 1
    sums = finufft.nufft1d1(theta, strengths, modes, eps=_reachable(eps, modes), nthreads=1)
    return sums[..., degree:]


def synthesize(spectrum: Array, theta: Array) -> Array:
    """Re sum_l spectrum[:, l] exp(i l theta_j), a row for each series; NaN where theta is NaN."""
    known = ~np.isnan(theta)
    if not known.all():
        return np.where(known, synthesize(spectrum, np.where(known, theta, 0)), np.nan)
    degree = spectrum.shape[1] - 1
    if theta.size * degree <= DIRECT_LIMIT:
        return (spectrum @ _powers(theta, degree).T).real
    if theta.size < 16:
        return np.array([core.fourier_sum(row, theta) for row in spectrum])
    import finufft

    modes = np.pad(spectrum, ((0, 0), (degree, 0)))
    eps = _reachable(1e-12, modes.shape[1])
    return finufft.nufft1d2(theta, modes, eps=eps, isign=1, nthreads=1).real


def _powers(theta: Array, degree: int) -> Array:
    return np.exp(1j * np.outer(theta, np.arange(degree + 1)))


def _reachable(eps: float, modes: int) -> float:
    # Rounding theta costs a factor of the mode count, and FINUFFT refuses to promise more.
    return max(eps, 4e-16 * modes)
