"""Which frequency belongs to which of several periods. Periods are numbered from the shortest.

A frequency that two periods share belongs to the shorter. Frequencies count cycles in one longest
period, so that period has `rate` 1.
"""

import sys
from itertools import combinations

import numpy as np

from trigreg.model.sampling import Sampling
from trigreg_core import Array

SAME = 0.5  # cycles a record: frequencies that are any nearer count as one
SIDEBANDS = 4.0  # and so far from its harmonics, a cycle that grows or fades has its energy
# A week keeps the detail of its seven days. A year of days is slow, and shapes the day instead.
MOST_NESTED = 64
SLOW = 8  # a period that is this many times another modulates it; nearer ones make tones with it


def top_degree(sampling: Sampling, period: int) -> int:
    """Above it, the harmonics of one period would stand in for those of the others."""
    if not sampling.shorter:
        return sys.maxsize
    own, schedule = sampling.periods[period], sampling.in_time
    tops = [own.solver.max_degree]
    if schedule.steady:  # beyond the Nyquist frequency, aliases fall everywhere
        tops.append(round(0.5 * max(1 / schedule.step, _common_sites(sampling)) / own.rate - 0.01))
    ratios = [one.rate / own.rate for one in sampling.periods[:period]]
    tops += [int(ratio / 2) for ratio in ratios if ratio > MOST_NESTED]
    return max(min(tops), 1)


def _common_sites(sampling: Sampling) -> int:
    """Those that the samples visit, of a grid on which all the periods close; or 0.

    Every fifth hour visits all 168 of the week, and those tell 84 harmonics apart.
    """
    rates, sites = np.array([one.rate for one in sampling.periods]), sampling.solver.sites
    closes = sites and np.abs(rates - np.rint(rates)).max() < 1e-9
    return min(sites, sampling.phases.size) if closes else 0


def shared(sampling: Sampling, period: int) -> Array | None:
    """The numbers of this period's harmonics that are also harmonics of a shorter one.

    The first stays its own even so. Two periods as near as that get a warning, and a sound sum.
    """
    if period == 0:
        return None
    harmonics = np.arange(2, top_degree(sampling, period) + 1)
    owned = is_harmonic(sampling, harmonics * sampling.periods[period].rate, range(period))
    return harmonics[owned] if owned.any() else None


def among_sidebands(sampling: Sampling, period: int, top: int) -> Array:
    """For harmonics 0..top: whether a slow change in a shorter cycle would look like it."""
    rate = sampling.periods[period].rate
    reach = min(SIDEBANDS, rate * sampling.in_time.span / 2)  # the nearest harmonic, at most
    return is_harmonic(sampling, rate * np.arange(top + 1), range(period), reach)


def is_harmonic(
    sampling: Sampling, frequencies: Array, periods: range, within: float = SAME
) -> Array:
    """Whether the record is too short to tell each frequency from a harmonic of those periods."""
    found = np.zeros(frequencies.shape, dtype=bool)
    for period in periods:
        rate = sampling.periods[period].rate
        nearest = np.clip(np.rint(frequencies / rate), 1, top_degree(sampling, period))
        found |= np.abs(frequencies - nearest * rate) * sampling.in_time.span < within
    return found


def pairs(sampling: Sampling) -> tuple[list[tuple[int, int]], list[tuple[int, int]]]:
    """The (shorter, longer) that may shape one another: those far apart, and those near.

    If one period divides the other, all of j / P1 +- k / P2 are harmonics of the longer already.
    """
    far: list[tuple[int, int]] = []
    near: list[tuple[int, int]] = []
    span = sampling.in_time.span
    for (i, short), (j, long) in combinations(enumerate(sampling.periods), 2):
        ratio = short.rate / long.rate
        nested = abs(ratio - round(ratio)) < 1e-9 * ratio and ratio <= MOST_NESTED
        if not nested and (short.rate - long.rate) * span >= SAME:
            (far if ratio >= SLOW else near).append((i, j))
    return far, near
