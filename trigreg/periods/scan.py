"""Quick scores that propose the periods worth scoring exactly."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import fft

from trigreg.numerics import lattice, nufft
from trigreg.numerics.parabola import vertex
from trigreg.periods import harmonics
from trigreg.periods.backdrop import BLOCK, Backdrop, blocks
from trigreg.periods.limits import Limits
from trigreg.periods.series import SPARSEST, Series
from trigreg.periods.trials import NEIGHBOURS, SPACING
from trigreg_core import Array

MAX_HARMONIC = 16  # a narrow pulse may show best at so high a harmonic
CHEAP = 30_000  # cycles a record: a scan of so many costs little beside the rest
LEVELS = 16  # frequencies at which the noise's power is computed
FEW_SAMPLES = 128  # up to here, the samples see each wave differently
UNSEEN = 0.02  # share of a wave's energy: a ridge for waves that they hardly see
RISES, MOST_LINES = 3.0, 300  # by so much over the highest that chance gives; and so many are kept
AROUND, AROUND_SHARE = (12.0, 100.0), 0.03  # cycles a record on either side that show the level
RHYTHMIC = 0.4  # the size of the sampling's own Fourier sum, from 0 to 1, where it makes aliases
MOST_RHYTHMS = 4
LONGEST_FOLD, FOLD_EVIDENCE = 400, 5.0  # steps; and the least log likelihood ratio


def periodogram(
    backdrop: Backdrop, low: float, high: float, quick: bool = False
) -> Iterator[tuple[Array, Array]]:
    """Blocks of frequencies and their heights, each with one more at either end.

    A height is about the fall in chi^2 / 2 that a sinusoid gives; noise alone has a mean of 1.
    """
    series, total = backdrop.series, int((high - low) / SPACING) + 2
    strengths = backdrop.weighted * np.sqrt(backdrop.freedom / backdrop.total)
    levels = _noise_levels(backdrop, low, high)
    size = max(BLOCK // 2, 2 * series.n)  # complex numbers; each block costs at least n
    for start in range(0, total, size):
        u = low + SPACING * np.arange(start - 1, min(start + size, total) + 1)
        sums = nufft.sweep(series.t, strengths, u[0], SPACING, u.size)
        if series.n <= FEW_SAMPLES and not (backdrop.colour.gain or quick):
            energy = _energy_beside_mean(backdrop, u, sums)
        else:
            energy = sums.real**2 + sums.imag**2
        yield u, energy / np.interp(u, *levels)


def peaks(
    backdrop: Backdrop, limits: Limits, count: int, report: Callable[[float], None]
) -> tuple[Array, Array]:
    """The highest peaks in the range; and the highest of all, with harmonics beyond its end."""
    top = min(MAX_HARMONIC * limits.high, limits.high + min(CHEAP, 100 * backdrop.series.n))
    if limits.step is not None:
        top = min(top, max(0.5 / limits.step, limits.high))
    inside = anywhere = np.zeros((2, 0))  # frequencies and heights
    for u, power in periodogram(backdrop, limits.low, top):
        if u[0] < limits.low:
            power[0] = 0  # a peak may lie on the end of the range
        at = 1 + np.flatnonzero((power[1:-1] >= power[:-2]) & (power[1:-1] > power[2:]))
        shift, height = vertex(power[at - 1], power[at], power[at + 1])
        found = np.array([u[at] + shift * SPACING, height])
        inside = _highest(inside, found[:, found[0] <= limits.high + SPACING], count)
        anywhere = _highest(anywhere, found, count)
        report(min(u[-1] / top, 1))
    if inside.size == 0:  # a range narrower than a peak
        return np.array([(limits.low + limits.high) / 2]), anywhere[0]
    return np.clip(inside[0], limits.low, limits.high), anywhere[0]


def standing_out(backdrop: Backdrop, limits: Limits, locally: bool = True) -> Array:
    """Rows of frequency, height and variance: the peaks that rise clear of those around them."""
    least, kept = np.log1p(limits.high - limits.low) + RISES, np.zeros((2, 0))
    for u, power in periodogram(backdrop, limits.low, limits.high, quick=True):
        at = 1 + np.flatnonzero((power[1:-1] >= power[:-2]) & (power[1:-1] > power[2:]))
        at = at[power[at] > least]
        at = at[np.argsort(-power[at])[:MOST_LINES]]
        if locally:
            reach = (_reach(u[at]) / SPACING).astype(int)
            around = [power[max(j - k, 0) : j + k] for j, k in zip(at, reach, strict=True)]
            at = at[power[at] > least * np.array([_level(own) for own in around])]
        shift, height = vertex(power[at - 1], power[at], power[at + 1])
        kept = _highest(kept, np.array([u[at] + shift * SPACING, height]), MOST_LINES)
    if kept.size == 0:
        return np.zeros((3, 0))
    size = np.interp(kept[0], *_noise_levels(backdrop, limits.low, limits.high))
    return np.vstack([kept, 2 * kept[1] * backdrop.total / backdrop.freedom / size])


def level_near(backdrop: Backdrop, u: float) -> tuple[float, float]:
    """The usual height around u, and as how many independent frequencies that counts."""
    reach = float(_reach(np.array(u)))
    found = periodogram(backdrop, max(u - reach, 1), u + reach, quick=True)
    places, power = np.hstack(list(found))
    # The louder side counts, lest the edge of a band pass for a peak.
    sides = [power[side] for side in (places < u, places > u) if side.sum() * SPACING > NEIGHBOURS]
    return max(map(_level, sides)), power.size * SPACING / 2  # a median is worth half as many


def rhythms(series: Series, limits: Limits) -> Array:
    """The frequencies with which the samples themselves come, strongest first."""
    top = min(2 * limits.high, 0.5 / limits.step if limits.step else np.inf, CHEAP)
    if series.grid is not None and series.n > (1 - RHYTHMIC / 2) * series.grid.slot[-1]:
        return np.zeros(0)
    size = np.abs(nufft.sweep(series.t, np.ones(series.n), 0, SPACING, int(top / SPACING) + 3))
    at = 1 + np.flatnonzero((size[1:-1] >= size[:-2]) & (size[1:-1] > size[2:]))
    at = at[size[at] > RHYTHMIC * series.n]
    return SPACING * at[np.argsort(-size[at])[:MOST_RHYTHMS]]


def fundamental(backdrop: Backdrop, limits: Limits, peak: float) -> Array:
    """The peak / m in the range whose first harmonics stand out most together, if there is one."""
    counts, weighted = np.arange(1, MAX_HARMONIC + 1), backdrop.weighted
    u = peak / counts[1:]
    # Closer harmonics would gather any broad peak, or any two cycles, into one long period.
    u = u[(u >= max(limits.low, NEIGHBOURS)) & (u <= limits.high)]
    energy = np.abs(harmonics.sums(backdrop.series, u, MAX_HARMONIC, weighted)) ** 2
    means = np.cumsum(energy, axis=1) / counts / (weighted @ weighted + 1e-300)
    return u[np.argsort(-_log_ratio(means, 2 * counts).max(axis=1))[:1]]


def whole_fold(series: Series, residual: Array, step: float) -> int | None:
    """For samples on a grid: the number of steps at which the residual repeats, if it does.

    A pattern with no smoothness spreads over all its harmonics, and its first may be too faint
    for the scan. Folding at m steps gains F times what it would on noise, where F is the sum of
    the autocorrelation over all multiples of m.
    """
    if SPARSEST * series.n * step < 1:
        return None
    grid = np.bincount(lattice.place(series.t, step).slot, residual)
    size = fft.next_fast_len(2 * grid.size, real=True)
    lagged = fft.irfft(np.abs(fft.rfft(grid, size)) ** 2, size)[: grid.size]
    m = np.arange(2, min(grid.size // 2, LONGEST_FOLD) + 1)
    gains = np.array([1 + 2 * lagged[k::k].sum() / (lagged[0] + 1e-300) for k in m])
    scores = _log_ratio(gains, m - 1)
    return int(m[scores.argmax()]) if scores.max(initial=0) > FOLD_EVIDENCE else None


def _reach(u: Array) -> Array:
    return np.clip(AROUND_SHARE * u, *AROUND)


def _level(heights: Array) -> float:
    return float(np.median(heights) / np.log(2)) + 1e-300  # that of an exponential variable


def _energy_beside_mean(backdrop: Backdrop, u: Array, sums: Array) -> Array:
    """Of the sinusoid that least squares fit along with the mean (Zechmeister and Kürster 2009)."""
    t, weights = backdrop.series.t, 1 / backdrop.white / np.sum(1 / backdrop.white)
    mean = nufft.sweep(t, weights, u[0], SPACING, u.size)
    skew = nufft.sweep(2 * t, weights, u[0], SPACING, u.size) - mean**2
    size = 1 + UNSEEN - (mean.real**2 + mean.imag**2)
    energy = size * (sums.real**2 + sums.imag**2) - (skew.conj() * sums**2).real
    return energy / (size**2 - skew.real**2 - skew.imag**2)


def _log_ratio(mean: Array, freedom: Array) -> Array:
    """Of the likelihoods that so many squares have this mean, and that they have a mean of 1."""
    mean = np.maximum(mean, 1)
    return freedom / 2 * (mean - 1 - np.log(mean))


def _noise_levels(backdrop: Backdrop, low: float, high: float) -> tuple[Array, Array]:
    """Frequencies, and the energy of a whitened wave at each."""
    u, levels = np.geomspace(low, high + 1, LEVELS if backdrop.colour.gain else 1), []
    for block in blocks(u.size, backdrop.series.n):
        wave = nufft.waves(u[block, None] * backdrop.series.t)
        levels.append((backdrop.whiten(np.array([wave.real, wave.imag])) ** 2).sum(axis=(0, 2)))
    return u, np.concatenate(levels)


def _highest(kept: Array, found: Array, count: int) -> Array:
    least = kept[1, -1] if kept.shape[1] == count else 0
    both = np.hstack([kept, found[:, found[1] > least]])
    return both[:, np.argsort(-both[1])[:count]]
