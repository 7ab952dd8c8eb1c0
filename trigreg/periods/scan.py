"""The periodogram, which proposes frequencies, and the narrowing of those to a shortlist."""

from collections.abc import Callable, Iterator
from math import isqrt
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import median_filter

from trigreg.numerics import nufft
from trigreg.numerics.parabola import vertex
from trigreg.periods.evidence import FEW_SAMPLES, MAX_HARMONICS, USUAL_HARMONICS, Scorer, best_first
from trigreg.periods.prior import SPACING
from trigreg.periods.series import TINY
from trigreg_core import Array

MAX_FREQUENCIES = 2**16  # frequencies at a time, which bounds the memory
WORK = 12_000  # samples times the peaks that are tried
MIN_PEAKS = 4
FEW_HARMONICS = 4  # in the first scoring
MAX_DIVISOR = 32  # a narrow pulse may show best at so high a harmonic
LINE_HEIGHTS = np.reshape([2, 20], (2, 1, 1))  # that a harmonic may have, over the noise
SHORTLIST = 10
MAX_BEHIND = 15.0  # log odds behind the leader

Report = Callable[[float], None]


class Peaks(NamedTuple):
    """The frequencies of the highest peaks, highest first; and the periodogram's first block."""

    u: Array
    grid: Array
    heights: Array


def periodogram(scorer: Scorer, low: float, high: float) -> Iterator[tuple[Array, Array]]:
    """Blocks of frequencies and heights, each with one more at either end.

    The height is |w' C^-1 y|^2 / (w' C^-1 w) for the complex wave w and the noise's covariance C.
    That is about the fall in chi^2 / 2 that a sinusoid gives, and has a mean of 1 in noise alone.
    """
    noise, total = scorer.noise, int((high - low) / SPACING) + 2
    strengths = noise.adjoint(scorer.data) * np.sqrt(noise.freedom / scorer.total)
    size = max(MAX_FREQUENCIES, 4 * noise.series.n)  # each block costs at least n
    for start in range(0, total, size):
        u = low + SPACING * np.arange(start - 1, min(start + size, total) + 1)
        sums = nufft.sweep(noise.series.t, strengths, u[0], SPACING, u.size)
        yield u, (sums.real**2 + sums.imag**2) / noise.wave_energy(u[:1] if noise.is_white else u)


def highest_peaks(
    scorer: Scorer,
    high: float,
    count: int,
    report: Report = lambda done: None,
    locally: bool = False,
) -> Peaks:
    """So many, up to the frequency `high`. If `locally`, each is measured against those around."""
    prior, series = scorer.prior, scorer.series
    kept = np.zeros((2, 0))
    first_block: Any = ()
    for u, heights in periodogram(scorer, prior.wide.low, high):
        if locally and series.resolves(u[0]):
            heights /= _local_level(heights)
        if not first_block:
            heights[0] = 0  # a peak may lie on the end of the range
            first_block = u, heights
        left, middle, right = neighbours = sliding_window_view(heights, 3).T
        is_peak = (middle >= left) & (middle > right)
        shift, height = vertex(*neighbours[:, is_peak])
        place = np.clip(u[1:-1][is_peak] + shift * SPACING, prior.wide.low, prior.wide.high)
        _, height = kept = np.hstack([kept, [place, height]])
        kept = kept[:, np.argsort(-height)[:count]]
        report(min(u[-1] / high, 1))
    return Peaks(kept[0], *first_block)


def shortlist(scorer: Scorer, report: Report, locally: bool) -> Array:
    """Scored trials, best first: the periodogram's peaks, their fundamentals and round periods."""
    prior, series = scorer.prior, scorer.series
    count = max(WORK // series.n, MIN_PEAKS)
    peaks = highest_peaks(scorer, prior.wide.high, max(count, SHORTLIST), report, locally)
    fundamentals = np.ravel(peaks.u[:SHORTLIST, None] / np.arange(1, MAX_DIVISOR + 1))
    middle = np.sqrt(prior.limits.low * prior.limits.high)  # a narrow range may hold no peak
    trials = _combs(scorer, np.concatenate([fundamentals, prior.atoms[0], [middle]]), peaks)
    if series.n < FEW_SAMPLES or not series.resolves(peaks.u[:1].sum()):
        # Aliases leave many peaks, which only the exact likelihood can sort.
        rivals = scorer.start(peaks.u[:count], FEW_HARMONICS)
        for kept in (count // 2, count // 6):
            rivals = best_first(scorer.refine(rivals, average=False))
            rivals = rivals[: max(contenders(rivals, kept), SHORTLIST)]
        rivals["harmonics"] = USUAL_HARMONICS
    else:
        rivals = scorer.start(peaks.u[:MIN_PEAKS], USUAL_HARMONICS)
    return ranked(scorer, np.append(trials, rivals))


def ranked(scorer: Scorer, trials: Array) -> Array:
    """The best of these trials, best first. Only the contenders get the full, slow score."""
    trials = best_first(scorer.refine(trials, average=False))[: 2 * SHORTLIST]
    close, behind = np.split(trials, [contenders(trials, trials.size)])
    return best_first(np.append(scorer.refine(close), behind))


def contenders(trials: Array, most: int = SHORTLIST) -> int:
    """How many of these trials, which are best first, are not far behind the leader."""
    odds = trials["log_odds"]
    return np.sum(odds[:most] > odds[0] - MAX_BEHIND)


def _local_level(heights: Array) -> Array:
    """The mean of an exponential variable, from its running median."""
    window = 2 * isqrt(heights.size) + 1
    return median_filter(heights, window, mode="mirror") / np.log(2) + TINY


def _combs(scorer: Scorer, u: Array, peaks: Peaks) -> Array:
    """Trials at the few of these frequencies whose harmonics stand out most together.

    A height h at a line of prior height r has the log likelihood ratio h r / (1 + r) - log(1 + r).
    """
    u = u[scorer.prior.wide.holds(u)]
    height = np.interp(
        np.outer(u, np.arange(1, MAX_HARMONICS + 1)), peaks.grid, peaks.heights, right=1.0
    )
    totals = np.cumsum(
        height * LINE_HEIGHTS / (1 + LINE_HEIGHTS) - np.log1p(LINE_HEIGHTS), axis=-1
    ).max(axis=0)
    needed = np.minimum(totals.argmax(axis=1) + 1, scorer.max_harmonics)
    trials = scorer.start(u, np.maximum(needed, USUAL_HARMONICS))
    trials["log_odds"] = totals.max(axis=1) + scorer.prior.log_mass(u, SPACING / 4)
    return best_first(trials)[:MIN_PEAKS]
