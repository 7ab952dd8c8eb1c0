"""Noise that is larger in one part of the period than in another.

It is read from the differences between residuals that are neighbours in phase. Whatever the
curve has missed, those share, so that a rounded peak is not taken for loud noise.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.special import fdtrc

from trigreg.numerics import circle
from trigreg_core import Array

SECTORS = 8
BY_CHANCE = 1e-3
OVERLAP = 1.7  # neighbouring differences share a sample, which inflates F by this
NOISY = 0.7
POINTS = 384  # of the grid; a multiple of the usual numbers of samples in a period
KERNEL_WIDTHS = np.geomspace(0.25, 0.008, 9)  # as shares of the period
FEWEST = 16  # samples under a kernel
QUIETEST = 1e-5  # of the mean variance


class Scatter(NamedTuple):
    """On an even grid."""

    variance: Array  # over its mean
    freedom: Array  # the samples behind that


def varies(residual: Array, theta: Array, rho: Array) -> Array:
    """For each row, whether the noise differs between sectors of the period, by Levene's test.

    A sample's size is its lesser difference, capped at thrice the mean, so that a jump or a few
    wild values decide nothing. `rho` is the correlation in time, and NaN marks a missing value.
    """
    if (theta[1:] < theta[:-1]).any():
        order = np.argsort(theta, kind="stable")
        residual, theta = residual[:, order], theta[order]
    steps = np.abs(residual[:, 1:] - residual[:, :-1])
    size = np.minimum(steps[:, 1:], steps[:, :-1])
    sectors = np.eye(SECTORS).take(sector(theta[1:-1]), axis=0)
    counts = sectors.sum(axis=0, keepdims=True)
    if (missing := np.isnan(size)).any():
        size[missing], counts = 0, ~missing @ sectors
    n, groups = counts.sum(axis=1), (counts > 0).sum(axis=1)
    np.minimum(size, 3 * (size.sum(axis=1) / np.maximum(n, 1))[:, None], out=size)
    sums, squares = size @ sectors, np.vecdot(size, size)
    explained = (sums**2 / np.maximum(counts, 1)).sum(axis=1)
    between = (explained - sums.sum(axis=1) ** 2 / np.maximum(n, 1)) / np.maximum(groups - 1, 1)
    within = (squares - explained) / np.maximum(n - groups, 1)
    ratio = independent_share(rho) / OVERLAP * between / (within + 1e-12 * squares + 1e-300)
    found = (fdtrc(groups - 1, (n - groups) / OVERLAP, ratio) < BY_CHANCE) & (n >= 4 * groups)
    if found.any():
        found[found] = _is_noise(residual[found], steps[found], size[found])
    return found


def _is_noise(residual: Array, steps: Array, size: Array) -> Array:
    """Noise makes the differences' squares twice its own, and is more than a few events."""
    rough = np.nansum(steps**2, axis=1) > NOISY * 2 * np.nansum(residual**2, axis=1)
    largest = np.fmax.reduce(steps, axis=1, keepdims=True)
    return rough & (np.count_nonzero(size > largest / 100, axis=1) >= FEWEST / 2)


def sector(theta: Array) -> Array:
    return (theta * (SECTORS / (2 * np.pi)) + 1e-9).astype(int) % SECTORS


def independent_share(rho: Array) -> Array:
    """Of the squares of AR(1) noise."""
    return (1 - rho**2) / (1 + rho**2)


def over_the_period(residual: Array, theta: Array) -> Scatter:
    """Of the noise alone: a running mean of squared differences."""
    order = np.argsort(theta, kind="stable")
    order = order[~np.isnan(residual[order])]
    # A difference belongs to the sample with the larger residual, or a loud site would spill over.
    larger = np.where(np.diff(np.abs(residual[order])) > 0, order[1:], order[:-1])
    return _running_mean(np.diff(residual[order]) ** 2, theta[larger])


def with_misfit(residual: Array, theta: Array) -> Scatter:
    """Of the residuals, which is what a prediction has to allow for."""
    order = np.argsort(theta, kind="stable")
    return _running_mean(residual[order] ** 2, theta[order])


def _running_mean(squares: Array, theta: Array) -> Scatter:
    """As wide as best predicts each square from the others. They come in the order of theta."""
    squares = np.maximum(squares / max(squares.mean(), 1e-300), QUIETEST)
    place = np.rint(theta * POINTS / (2 * np.pi)).astype(int) % POINTS
    sums = fft.rfft([np.bincount(place, squares, POINTS), np.bincount(place, None, POINTS)])
    widths = np.unique(np.maximum(KERNEL_WIDTHS, FEWEST / np.sqrt(2 * np.pi) / squares.size))
    kernels, spectra = zip(*map(_kernel, widths.tolist()), strict=True)
    # The mean variance stands in, faintly, where there are no samples.
    totals, counts = np.maximum(fft.irfft(sums[:, None] * np.array(spectra)), 0) + QUIETEST
    # Those that share a sample with a square are left out with it.
    beside = np.arange(squares.size) + np.array([[-1], [0], [1]])
    apart, their = place.take(beside, mode="wrap") - place, squares.take(beside, mode="wrap")
    misfits = []
    for kernel, total, count in zip(kernels, totals, counts, strict=True):
        weight = kernel[apart]
        rest, rest_count = total[place] - (weight * their).sum(0), count[place] - weight.sum(0)
        others = np.maximum(rest, 1e-12) / np.maximum(rest_count, 1e-12)
        misfits.append(np.sum(np.log(others) + squares / others))
    best = np.argmin(misfits)
    return Scatter(totals[best] / counts[best], counts[best])


@lru_cache(maxsize=64)
def _kernel(width: float) -> tuple[Array, Array]:
    """A bell round the circle, and its spectrum."""
    kernel = np.exp((np.cos(circle.grid(POINTS)) - 1) / (2 * np.pi * width) ** 2)
    return kernel, fft.rfft(kernel)
