"""The cheap look, over a whole batch, for the few series in which features are worth seeking.

It is the matched filter of `matching`, for a jump and a few boxes only. Running sums give those.
"""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from scipy import fft

from trigreg.model import folding
from trigreg.model.sampling import Sampling
from trigreg.numerics import transforms
from trigreg.solvers.even import Even
from trigreg_core import Array

if TYPE_CHECKING:
    from trigreg.model.cycle import Cycle

EXACT, LOOKED_AT = 1e-9, 512  # noise below that share of so many harmonics is none
ROUND_OFF = 1e-14  # and nor is so much of the mean
BLIND = 0.1  # a filter that never fades, and removes less, leaves no residual to go by
FEWEST_PLACES, FEWEST_SAMPLES, FEWEST_HARMONICS = 12, 16, 24
BOXES, WIDEST = (4, 24, 144), 1 / 9  # in points of the grid, and in periods
CLIPPED = 4.0  # noise levels: a wild value counts for no more in the screen
ALIVE = 0.5  # the share that is kept of the top harmonics, from which a filter has not faded at all
LONG_TAIL = 1.5  # a `tail` from which a filter fades as slowly as a kink or a jump makes it
FIRM, MOSTLY = 6, 0.3  # so many harmonics before it must lose less: noise often makes a faint tail
# The screen passes z^2 above 2 log N plus STRICT. Harmonics that have had to draw a feature leave
# little of it in the residual, so each doubling of a long tail eases that, as far as LENIENT.
STRICT, EASING, LENIENT = 12.0, 10.0, -3.0
CLUMPED = 13.0  # more for few scattered samples: z^2 comes out too high where they bunch


def wanted(y: Array, fit: Cycle, limit: int) -> Array:
    """For each row, whether the harmonics' fit, of up to that degree, hints at features."""
    sampling = fit.sampling
    if 2 * sampling.solver.limit < FEWEST_PLACES or sampling.n < FEWEST_SAMPLES:
        return np.zeros(len(y), dtype=bool)
    # With few steady samples a period, a jump's harmonics are aliases of the slow noise.
    if limit < FEWEST_HARMONICS and folding.capped(sampling.solver, limit):
        return np.zeros(len(y), dtype=bool)
    tails = tail(fit.removed, min(limit, sampling.solver.limit))
    mean, waves = fit.spectrum[:, 0].real, fit.spectrum[:, 1:LOOKED_AT]
    noisy = fit.sigma > EXACT * np.sqrt(np.vecdot(waves, waves).real) + ROUND_OFF * np.abs(mean)
    if (unfaded := np.isinf(tails)).any():
        noisy[unfaded] &= np.median(fit.removed[unfaded, :LOOKED_AT], axis=1) > BLIND
    shown = noisy.any() and _stands_out(y, fit, tails)
    # With no noise the residual is round-off, and only harmonics that never fade need features.
    return np.where(noisy, shown, unfaded)


def tail(removed: Array, limit: int) -> Array:
    """Over about how many harmonics each filter fades out; infinite if it does not."""
    low = removed[:, : folding.MOST_SITES]
    firm = np.all(_steady(low[:, : min(FIRM, limit // 4) + 1]) < MOSTLY, axis=1)
    low, fading = _steady(low[firm]), np.zeros(len(removed))
    fading[firm] = np.vecdot(low, 1 - low)
    if removed.shape[1] >= limit:
        top = removed[:, 3 * limit // 4 :: limit // folding.MOST_SITES + 1]
        fading[top.sum(axis=1) < (1 - ALIVE) * top.shape[1]] = np.inf
    return fading


def _steady(removed: Array) -> Array:
    """Lines beyond a filter's first fall are no part of it, nor is a lone gap in it."""
    return np.maximum.accumulate(np.minimum(removed[:, 1:], removed[:, :-1]), axis=1)


def _stands_out(y: Array, fit: Cycle, tails: Array) -> Array:
    """For each row, whether a jump or a bump shows in the residual."""
    sampling, removed, power = fit.sampling, fit.untrimmed, fit.power + 1e-290
    points = folding.scan_points(sampling.solver)
    top = points // 2
    widths, energies = _few_shapes(points)
    left, removed = _gridded(y, fit.values, sampling, points), removed[:, :top]
    response, beyond = removed, np.ones(top - removed.shape[1])
    if power.shape[1] > 1:  # in units of the noise at l = 0
        colour = power[:, :1] / power.take(np.arange(top + 1), axis=1, mode="clip")
        left = transforms.irfft(transforms.rfft(left) * colour, points)
        response, beyond = np.split(colour[:, 1:], [removed.shape[1]], axis=1)
        response = response * removed
    information = response @ energies[: removed.shape[1]] + beyond @ energies[removed.shape[1] :]
    left = (left * power[:, :1] ** -0.5).astype(np.float32)
    left -= left.sum(axis=1, keepdims=True) / points
    sums = left.cumsum(axis=1, out=left)
    around = np.concatenate([sums, sums[:, : max(widths, default=0)]], axis=1)
    matches = np.empty((1 + len(widths), *sums.shape), np.float32)
    np.subtract(sums, sums.sum(axis=1, keepdims=True) / points, out=matches[0])
    for match, width in zip(matches[1:], widths, strict=True):
        np.subtract(around[:, width : width + points], sums, out=match)
    best = np.abs(matches, out=matches).max(axis=2).T
    z2 = best**2 / (information * sampling.n + 1e-300)
    strict = STRICT + CLUMPED * (sampling.n < points and not sampling.solver.sites)
    passes = np.maximum(strict - EASING * np.log2(np.maximum(tails / LONG_TAIL, 1)), LENIENT)
    z2 -= 2 * np.log(min(points, sampling.n))
    return (z2.max(axis=1) > passes) | (z2[:, 0] > STRICT)  # bunches hardly help a jump


def _gridded(y: Array, curve: Array, sampling: Sampling, points: int) -> Array:
    """The sums of the weighted residuals that lie nearest to each point of an even grid."""
    if sampling.given is None and sampling.weights is None and points < sampling.n:
        sums = np.nan_to_num(folding.bin_means(y) - folding.bin_means(curve))
        return sums * (sampling.n / points)
    left = np.nan_to_num(y - curve, copy=False) if sampling.holed else y - curve
    if sampling.weights is not None:
        left *= np.sqrt(sampling.weights)
    most = CLIPPED * np.sqrt(np.vecdot(left, left) / sampling.n)[:, None]
    np.minimum(np.maximum(left, -most, out=left), most, out=left)
    if sampling.weights is not None:
        left *= np.sqrt(sampling.weights)
    solver = sampling.solver
    if isinstance(solver, Even) and solver.sites == points:
        if solver.site is None:
            return left
        nearest = solver.site
    else:
        nearest = np.rint(sampling.theta * (points / (2 * np.pi))).astype(int) % points
    return np.array([np.bincount(nearest, row, points) for row in left])


@lru_cache(maxsize=8)
def _few_shapes(points: int) -> tuple[list[int], Array]:
    """The boxes' widths; and by shape, what each harmonic from 1 adds to g'Qg for one sample."""
    widths, site = [width for width in BOXES if width <= WIDEST * points], np.arange(points)
    spectra = fft.rfft([site / points, *(site < width for width in widths)])
    return widths, 2 * np.abs(spectra.T[1:]) ** 2 / points**2
