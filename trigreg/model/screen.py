"""The cheap look, over a whole batch, for the few series in which features are worth seeking.

It is the matched filter of `matching`, for a jump and a few bumps only.
"""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from scipy import fft

from trigreg.model import folding, matching
from trigreg.model.sampling import Sampling
from trigreg.model.shapes import KINDS, Feature
from trigreg.solvers.even import Even
from trigreg_core import Array

if TYPE_CHECKING:
    from trigreg.model.cycle import Cycle

EXACT, LOOKED_AT = 1e-9, 512  # noise below that share of the largest of so many harmonics is none
ROUND_OFF = 1e-14  # and nor is so much of the mean
BLIND = 1e-5  # a filter that removes less leaves no residual to look at
FEWEST_PLACES, FEWEST_SAMPLES, FEWEST_HARMONICS = 12, 16, 24
CLIPPED = 4.0  # noise levels: a wild value counts for no more in the screen
ALIVE = 0.5  # the share that is kept of the top harmonics, from which a filter has not faded at all
LONG_TAIL = 1.5  # a `tail` from which a filter fades as slowly as a kink or a jump makes it
FIRM = 6  # harmonics that must be mostly kept before it: noise alone often makes a faint tail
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
    sizes = np.abs(fit.spectrum[:, :LOOKED_AT])
    noisy = fit.sigma > EXACT * sizes[:, 1:].max(axis=1) + ROUND_OFF * sizes[:, 0]
    if (unfaded := np.isinf(tails)).any():
        noisy[unfaded] &= np.median(fit.removed[unfaded, :LOOKED_AT], axis=1) > BLIND
    shown = noisy.any() and _stands_out(y, fit, tails)
    # With no noise the residual is round-off, and only harmonics that never fade need features.
    return np.where(noisy, shown, unfaded)


def tail(removed: Array, limit: int) -> Array:
    """Over about how many harmonics each filter fades out; infinite if it does not."""
    # Lines beyond the first fall are no part of it, nor is a lone gap in it.
    low = removed[:, : folding.MOST_SITES]
    low = np.maximum.accumulate(np.minimum(low[:, 1:], low[:, :-1]), axis=1)
    fading = np.einsum("ij,ij->i", low, 1 - low)
    fading *= np.count_nonzero(low[:, :FIRM] < 0.5, axis=1) >= min(FIRM, limit // 4)
    if removed.shape[1] >= limit:
        top = removed[:, 3 * limit // 4 :: limit // folding.MOST_SITES + 1]
        fading[top.sum(axis=1) < (1 - ALIVE) * top.shape[1]] = np.inf
    return fading


def _stands_out(y: Array, fit: Cycle, tails: Array) -> Array:
    """For each row, whether a jump or a bump shows in the residual."""
    sampling, removed, power = fit.sampling, fit.untrimmed, fit.power + 1e-290
    points = folding.scan_points(sampling.solver)
    top = points // 2
    if power.shape[1] > 1:
        power = power.take(np.arange(1, top + 1), axis=1, mode="clip")
    response = np.ones((len(y), top))
    response[:, : removed.shape[1]] = removed[:, :top]
    shapes, energies = _few_shapes(points)
    information = (response / power) @ energies * sampling.n + 1e-300
    left = fft.rfft(_gridded(y, fit.values, sampling, points))
    left[:, 1:] /= power * np.sqrt(information[:, :1])  # into the range of single precision
    left[:, 0] = 0
    sums = fft.irfft(left.astype(np.complex64)[:, None] * shapes, points, overwrite_x=True)
    z2 = np.abs(sums, out=sums).max(axis=2) ** 2 * (information[:, :1] / information)
    passes = STRICT + CLUMPED * (sampling.n < points and not sampling.solver.sites)
    passes = np.maximum(passes - EASING * np.log2(np.maximum(tails / LONG_TAIL, 1)), LENIENT)
    return z2.max(axis=1) > 2 * np.log(min(points, sampling.n)) + passes


def _gridded(y: Array, curve: Array, sampling: Sampling, points: int) -> Array:
    """The sums of the weighted residuals that lie nearest to each point of an even grid."""
    if sampling.given is None and sampling.weights is None and points < sampling.n:
        sums = np.nan_to_num(folding.bin_means(y) - folding.bin_means(curve))
        return sums * (sampling.n / points)
    left = np.nan_to_num(y - curve, copy=False) if sampling.holed else y - curve
    if sampling.weights is not None:
        left *= np.sqrt(sampling.weights)
    most = CLIPPED * np.sqrt(np.einsum("ij,ij->i", left, left) / sampling.n)[:, None]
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
def _few_shapes(points: int) -> tuple[Array, Array]:
    """Their spectra, and what each harmonic from l = 1 adds to g'Qg for one sample."""
    widths = [w for w in 6.0 ** np.arange(4) * 1.5 / points if w <= KINDS["bump"].widest]
    features = [Feature("jump", -0.5 / points), *(Feature("bump", 0, w) for w in widths)]
    spectra = matching.spectra_of(features, points)
    return spectra.astype(np.complex64), 2 * np.abs(spectra.T[1:]) ** 2 / points**2
