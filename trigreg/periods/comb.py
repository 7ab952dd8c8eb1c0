"""The evidence for a rough cycle: one that resembles the cycle before it, but keeps no clock.

If harmonic l has the correlation rho from one cycle to the next, its peak in the spectrum has the
shape (1 - rho^2) / (1 + rho^2 - 2 rho cos theta), where theta = 2 pi (u / f - l). Against a level
spectrum, and with the harmonic's size left free, K cycles give the Whittle log likelihood ratio

    -K log(1 + rho^2 - 2 rho r),     r = sum I cos theta / sum I,

with the sums over the periodogram I from theta = -pi to pi. Beats that come early and late by a
share s of their length have rho = exp(-2 pi^2 l^2 s^2), times what noise leaves of it. So the
first harmonics count, however faint, and no model of the noise is needed.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from trigreg.periods.series import Series
from trigreg_core import Array

LEAST_CYCLES, LEAST_STEPS = 4.0, 4.0  # in the record, and in a cycle
AN_OCTAVE = 96  # frequencies
HARMONICS, PARTS = 10, 15  # and the parts of the band around each
SPREADS = np.array([0.01, 0.03, 0.06, 0.1, 0.15])
PURITIES = np.array([0.5, 0.7, 0.9, 0.97])
LEAST_LIKENESS = 0.3  # the r that some harmonic must reach; a mere bend in the spectrum has less
OWN_SHARE = 0.25  # of the evidence, that must come from the other harmonics
LONGEST_GAP = 4.0  # steps, that are bridged by a straight line
COVERED = 0.3  # of the record, by samples and bridges
QUIET = 0.01  # of the usual energy: a stretch with less has dropped out


class Trace(NamedTuple):
    """A series on an even grid over the whole record, as a cosine transform."""

    cosines: Array  # number k has k / 2 cycles a record
    seen: Array  # 1 where there are samples, and 0 in gaps

    def band(self, lowest: float, count: int) -> Array:
        """At that many even times, without what is slower than `lowest`."""
        some = self.cosines[:count]
        some = some * -np.expm1(-((np.arange(some.size) / (2 * lowest)) ** 4))
        return fft.idct(some, n=count, norm="forward") * self.seen_at(count)

    def loudness(self, lowest: float) -> "Trace":
        """How loud the two octaves from that frequency are, as time goes on."""
        count = min(fft.next_fast_len(int(8 * lowest), real=True), self.seen.size)
        return Trace(fft.dct(np.abs(self.band(lowest, count)), norm="forward"), self.seen_at(count))

    def seen_at(self, count: int) -> Array:
        return self.seen[((np.arange(count) + 0.5) * (self.seen.size / count)).astype(int)]


class Comb(NamedTuple):
    u: Array
    log_odds: Array  # at each; averaged over spreads and purities


def trace(series: Series) -> Trace | None:
    """None if the samples are too scattered to follow single cycles."""
    step = max(series.usual_step, 0.25 / series.n)
    bridged = np.minimum(series.lags, LONGEST_GAP * step)
    if bridged.sum() < COVERED or step * LEAST_CYCLES * LEAST_STEPS * 2 > 1:
        return None
    count = round(1 / step)
    if series.grid is None or series.grid.slot[-1] >= count or (series.lags[1:] == 0).any():
        count = fft.next_fast_len(count, real=True)
    slot = np.minimum(np.rint(series.t * count).astype(int), count - 1)
    filled = np.flatnonzero(number := np.bincount(slot, minlength=count))
    y = series.y
    if len(series.given) > 1:
        y = y - np.linalg.lstsq(series.given.T, y, rcond=None)[0] @ series.given
    y = np.interp(np.arange(count), filled, np.bincount(slot, y)[filled] / number[filled])
    gaps = np.diff(filled, append=count)
    seen = np.append(np.ones(filled[0]), np.repeat(gaps <= LONGEST_GAP + 1, gaps))
    seen[filled] = 1
    return Trace(fft.dct(y, norm="forward"), seen)


def evened(values: Array, window: int) -> Array:
    """At one loudness throughout, so that neither a burst nor a fading rules."""
    energy = uniform_filter1d(uniform_filter1d(values**2, window), window)
    floor = QUIET * np.quantile(energy[:: max(window // 4, 1)], 0.6) + 1e-12 * energy.max()
    return values / np.sqrt(np.maximum(energy, 0) + floor + 1e-300)


def frequencies(record: Trace, low: float, high: float) -> Array:
    low, high = max(low, LEAST_CYCLES), min(high, record.seen.size / LEAST_STEPS)
    return low * 2 ** np.arange(0, np.log2(max(high / low, 1)), 1 / AN_OCTAVE)


def scan(record: Trace, low: float, high: float, top: float = np.inf) -> Comb:
    """Each octave of frequencies has its own view of the record, up to the frequency `top`."""
    u = frequencies(record, low, min(high, top / 1.5))
    octaves = [u[start : start + AN_OCTAVE] for start in range(0, u.size, AN_OCTAVE)]
    return Comb(u, np.concatenate([u[:0], *(_octave(record, own, top) for own in octaves)]))


def _octave(record: Trace, u: Array, top: float) -> Array:
    wanted = fft.next_fast_len(int(2 * (HARMONICS + 1) * u[-1]), real=True)
    count = min(wanted, record.seen.size, int(2 * min(top, wanted)) + 1)
    window = max(round(1.5 * count / u[0]), 2)
    values = evened(record.band(u[0] / 3, count), window)
    energy = uniform_filter1d(values**2, window)
    cycles = u * energy.mean() ** 2 / (np.mean(energy**2) + 1e-300) - 1  # that have one before

    size = fft.next_fast_len(max(2 * count, int(PARTS * count / u[0])), real=True)
    summed = np.append(0, np.cumsum(np.abs(fft.rfft(values, size)) ** 2))
    order = np.arange(1, HARMONICS + 1)
    edges = u[:, None, None] * (order[:, None] + np.linspace(-0.5, 0.5, PARTS + 1))
    parts = np.diff(np.interp(edges * size / count + 0.5, np.arange(summed.size), summed))
    r = _likeness(parts + 1e-12 * summed[-1] + 1e-300)
    r[edges[..., -1] > count / 2] = np.nan

    rho = np.exp(-2 * (np.pi * SPREADS[:, None, None] * order) ** 2) * PURITIES[:, None]
    rho = rho.reshape(-1, 1, HARMONICS)
    gains = -np.maximum(cycles, 0)[:, None] * np.log(1 + rho**2 - 2 * rho * r)
    # Any harmonic may be lost in the noise.
    gains = np.where(np.isnan(gains), 0, np.logaddexp(np.nan_to_num(gains), 0) - np.log(2))
    alike = np.nan_to_num(r).max(axis=1) > LEAST_LIKENESS
    odds = np.logaddexp.reduce(gains.sum(axis=2), axis=0) - np.log(len(rho))
    # One line, or one shorter cycle, is also the harmonic m of many longer ones.
    each = gains[gains.sum(axis=2).argmax(axis=0), np.arange(u.size)]
    m = order[1:]
    own = each @ (order[:, None] % m > 0)
    divides_the_top = order[each.argmax(axis=1), None] % m == 0
    odds = np.minimum(odds, own.min(axis=1, where=divides_the_top, initial=np.inf) / OWN_SHARE)
    return np.where(alike, odds, np.minimum(odds, 0))


def _likeness(parts: Array) -> Array:
    """r, with the louder flank on both sides, so that a slope or a cliff is no peak."""
    cosine = np.cos(2 * np.pi * (np.arange(PARTS) - PARTS // 2) / PARTS)
    flank = np.count_nonzero(cosine < 0) // 2
    left, right = parts[..., :flank], parts[..., : -flank - 1 : -1]
    louder = np.where((left.sum(axis=-1) > right.sum(axis=-1))[..., None], left, right)
    parts = np.concatenate([louder, parts[..., flank:-flank], louder[..., ::-1]], axis=-1)
    return parts @ cosine / parts.sum(axis=-1)
