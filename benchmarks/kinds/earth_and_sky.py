"""Seas, rivers, rocks and stars."""

import numpy as np
from numpy.random import Generator
from scipy import signal

from benchmarks.kinds.tools import (
    TURN,
    Kind,
    Record,
    bell,
    between,
    filtered,
    red,
    strongest_first,
    wave,
)

TIDES = {12.4206012: 1, 12: 0.35, 12.6583475: 0.2, 11.967236: 0.1, 12.626004: 0.04, 12.19162: 0.03}
DAILY_TIDES = {23.934472: 1, 25.819339: 0.7, 24.065888: 0.33, 26.86835: 0.13}


def tide(rng: Generator) -> Record:
    """Close lines, shallow water, surges and gaps."""
    n, daily = int(24 * between(rng, 30, 365)), between(rng, 0.08, 0.7)
    x, sizes = np.arange(n), TIDES | {period: daily * a for period, a in DAILY_TIDES.items()}
    y = sum(size * wave(rng, x, period) for period, size in sizes.items())
    y = y + rng.uniform(0, 0.06) * y**2 + between(rng, 0.05, 0.4) * red(rng, n, 50)
    y += 0.02 * rng.normal(size=n)
    for _ in range(rng.integers(3)):
        y[(start := rng.integers(n)) : start + n // 20] = np.nan
    return Record(y, x, [12.4206012], 0.005, others=list(sizes)[1:])


def modes(rng: Generator) -> Record:
    """A star with two modes and their sum, followed for some hours on a few nights."""
    nights = np.sort(rng.choice(12, rng.integers(4, 9), replace=False))
    x = np.concatenate([k + np.arange(0, rng.uniform(0.2, 0.35), 0.002) for k in nights])
    periods = between(rng, 0.06, 0.25) * np.array([1, rng.uniform(0.6, 0.85)])
    sizes, (a, b) = [1, rng.uniform(0.3, 0.9)], TURN * (x / periods[:, None] + rng.random((2, 1)))
    y = np.sin(a) + sizes[1] * (np.sin(b) + 0.35 * np.sin(a + b)) + 0.25 * np.sin(2 * a + 1)
    y += between(rng, 0.02, 0.2) * rng.normal(size=x.size) + 0.03 * red(rng, x.size, 40)
    return Record(y, x, within=0.01, **strongest_first(periods, sizes))


def instruments(rng: Generator) -> Record:
    """Velocities of a star with a planet, from instruments whose zero points differ."""
    nights = np.sort(rng.choice(150, rng.integers(18, 50), replace=False))
    repeats, period = rng.integers(1, 5), between(rng, 2.5, 30)
    group = np.repeat((np.arange(nights.size) // 5 + 1) % rng.integers(2, 4), repeats)
    x = np.repeat(nights, repeats) + rng.uniform(0, 0.25, group.size)
    y = np.sin(TURN * x / period + 0.5 * wave(rng, x, period))
    sigma = between(rng, 0.1, 0.3) * rng.uniform(0.7, 1.5, 3)[group]
    y += between(rng, 1, 500) * rng.normal(size=3)[group] + sigma * rng.normal(size=x.size)
    return Record(y, x, [period], 0.03, {"groups": group, "sigma": sigma})


def wobble(rng: Generator) -> Record:
    """The Earth's pole: a free wobble that swells and fades, beside a year that beats with it."""
    x = np.arange(0, 365.25 * rng.uniform(35, 90), rng.choice([5, 10, 30]))
    period, size = 365.25 * rng.uniform(1.15, 1.4), rng.uniform(1.2, 2)
    y = size * np.exp(0.2 * filtered(rng, x.size, 3 / x.size, 2)) * wave(rng, x, period)
    y += wave(rng, x, 365.25) + x / x[-1] + between(rng, 0.03, 0.3) * red(rng, x.size, 5)
    return Record(y, x, [period], 0.02, others=[365.25])


def transits(rng: Generator) -> Record:
    """Short dips in a star's light, with a gap in the middle and a slow drift."""
    x, period = np.arange(0, 27, 1 / 48), between(rng, 1.2, 6)
    x = x[np.abs(x - 13.5) > 0.7]
    y = -1.0 * ((x + rng.uniform(0, period)) % period < rng.uniform(0.08, 0.16))
    y += between(rng, 0.1, 0.4) * rng.normal(size=x.size) + 0.3 * red(rng, x.size, 200)
    return Record(y, x, [period], 0.01)


def geyser(rng: Generator) -> Record:
    """The runoff's temperature, which leaps at each eruption and cools, in changing weather."""
    length, count = rng.uniform(25, 120), int(between(rng, 12, 80))
    gaps = length * np.exp(between(rng, 0.03, 0.13) * rng.normal(size=count))
    n, kicks = int(gaps.sum()), np.zeros(int(gaps.sum()) + 1)
    kicks[(gaps.cumsum() - gaps[0] / 2).astype(int)] = rng.uniform(0.6, 1.4, count)
    y = signal.lfilter([1], [1, -np.exp(-rng.uniform(4, 12) / length)], kicks[:n])
    y += 0.1 * red(rng, n, 10 * length) + between(rng, 0.01, 0.08) * rng.normal(size=n)
    return Record(y, np.arange(n), [gaps.mean()], 0.06)


def swell(rng: Generator) -> Record:
    """A buoy's heave: a narrow band of noise, with sharp crests, over a short wind sea."""
    period, n = rng.uniform(9, 16), int(between(rng, 1000, 4000))
    f = np.fft.rfftfreq(2 * n, 0.5)
    size = bell(f * period, 1, between(rng, 0.04, 0.12)) + 0.1 * bell(f, 0.25, 0.08)
    y = np.fft.irfft(size * np.fft.rfft(rng.normal(size=2 * n)))[:n]
    y = y / y.std()
    return Record(y + 0.05 * y**2 + 0.05 * rng.normal(size=n), np.arange(n) / 2, [period], 0.08)


def starspots(rng: Generator) -> Record:
    """Spots that grow and fade at several latitudes of a turning star, which also flares."""
    x, period = np.arange(0, rng.uniform(80, 180), 1 / 12), between(rng, 1.5, 9)
    y, life = np.zeros(x.size), period * between(rng, 3, 12)
    for middle in rng.uniform(-life, x[-1] + life, int(3 + x[-1] / life)):
        facing = wave(rng, x, period * (1 + 0.01 * rng.normal())) + rng.uniform(0, 0.5)
        y -= rng.uniform(0.3, 1) * bell(x, middle, life) * np.maximum(facing, 0)
    y += signal.lfilter([1], [1, -0.4], (rng.random(x.size) < 0.004) * rng.exponential(1, x.size))
    return Record(y + between(rng, 0.01, 0.1) * rng.normal(size=x.size), x, [period], 0.04)


def blazhko(rng: Generator) -> Record:
    """A pulsating star whose size and phase are modulated, in three filters on scattered nights."""
    n, period = int(between(rng, 90, 400)), rng.uniform(0.42, 0.7)
    x = rng.choice(np.flatnonzero(np.arange(1400) % 365 < 230), n) + rng.uniform(-0.15, 0.15, n)
    slow, band = wave(rng, x, rng.uniform(20, 120)), rng.integers(3, size=n)
    y = np.interp((x / period + rng.uniform(0, 0.06) * slow) % 1, [0, 0.18, 1], [1, 0, 1])
    y *= (1 + rng.uniform(0.1, 0.4) * slow) * np.array([1.2, 0.9, 0.6])[band]
    sigma = between(rng, 0.02, 0.1) * rng.uniform(0.6, 1.6, n)
    y += np.array([16.4, 16.1, 15.2])[band] + sigma * rng.normal(size=n)
    return Record(y, x, [period], 0.002, {"groups": band, "sigma": sigma, "bounds": (0.2, 1.2)})


def sediment(rng: Generator) -> Record:
    """The Earth's tilt and precession in a core, with uneven samples whose ages are in error."""
    n = int(between(rng, 250, 1200))
    x = np.cumsum(rng.gamma(4, rng.uniform(1.5, 3) / 4, n))
    age = x + between(rng, 0.5, 4) * filtered(rng, n, 4 / n, 2)
    y = wave(rng, age, 41) + rng.uniform(0, 0.5) * (wave(rng, age, 23.7) + wave(rng, age, 19))
    y += between(rng, 0.3, 0.9) * red(rng, n, between(rng, 2, 15)) + 0.15 * rng.normal(size=n)
    return Record(y, x, [41], 0.03, others=[23.7, 19])


def pulsar(rng: Generator) -> Record:
    """Photons in bins, two unlike pulses a turn, seen for part of each orbit of a satellite."""
    x, period = np.arange(int(between(rng, 2000, 12_000))), between(rng, 8, 90)
    x = x[x % rng.uniform(500, 900) < 400]
    phase = (x / period + rng.uniform()) % 1
    pulses = bell(phase, 0.25, 0.06) + rng.uniform(0.2, 0.6) * bell(phase, 0.65, 0.08)
    rate = between(rng, 1, 20) * (0.7 + pulses) * np.exp(0.2 * red(rng, x.size, 100))
    return Record(1.0 * rng.poisson(rate), x, [period], 0.01)


def mira(rng: Generator) -> Record:
    """A red giant, judged by eye in each season, whose cycles differ in length and depth."""
    period, count = rng.uniform(150, 330), int(between(rng, 12, 45))
    maxima = np.cumsum(period * (1 + rng.uniform(0.01, 0.04) * rng.normal(size=count + 1)))
    x = np.sort(rng.uniform(maxima[0], maxima[-1], int(count * between(rng, 15, 80))))
    x = x[x % 365.25 < 280]
    turns = np.interp(x, maxima, np.arange(count + 1))
    depth = np.interp(x, maxima, 1 + 0.12 * rng.normal(size=count + 1))
    y = 9 - 2.5 * depth * np.cos(2 * np.pi * turns + 0.3 * np.cos(2 * np.pi * turns))
    return Record((y + rng.normal(0, 0.3, x.size)).round(1), x, [np.diff(maxima).mean()], 0.03)


def snowmelt(rng: Generator) -> Record:
    """A river's daily flow: a spring flood whose date and size vary, and storms."""
    years = int(rng.integers(6, 20))
    x = np.arange(int(365.25 * years))
    y = np.full(x.size, 0.1)
    for spring in 365.25 * (np.arange(-1, years + 1) + rng.uniform()):
        y = y + rng.lognormal(0, 0.35) * bell(x, spring + rng.normal(0, 10), rng.uniform(15, 30))
    storms = (rng.random(x.size) < 0.04) * rng.exponential(between(rng, 0.05, 0.4), x.size)
    y = (y + signal.lfilter([1], [1, -0.8], storms)) * np.exp(0.15 * red(rng, x.size, 8))
    return Record(y, x, [365.25], 0.02)


def asteroid(rng: Generator) -> Record:
    """Two unlike maxima a turn, on a few nights that each have a zero point of their own."""
    period, nights = rng.uniform(2.5, 7), np.sort(rng.choice(9, rng.integers(3, 7), replace=False))
    night = np.repeat(nights, 70)
    x = 24 * night + rng.uniform(0, 7.5, night.size)
    y = wave(rng, x, period / 2) + rng.uniform(0.2, 0.5) * wave(rng, x, period)
    y += 0.15 * wave(rng, x, period / 3) + between(rng, 0.05, 0.25) * rng.normal(size=x.size)
    return Record(y + rng.normal(0, 2, 9)[night], x, [period], 0.01, {"groups": night})


def vortices(rng: Generator) -> Record:
    """The wake of a cylinder: a tone whose phase diffuses, in turbulence."""
    period = between(rng, 8, 50)
    n = int(period * between(rng, 30, 200))
    turns = np.cumsum(1 + between(rng, 0.02, 0.1) * red(rng, n, 2 * period)) / period
    y = np.exp(0.3 * red(rng, n, 5 * period)) * np.sin(2 * np.pi * turns)
    y += between(rng, 0.2, 0.9) * red(rng, n, period / 6)
    return Record(y, np.arange(n), [n / np.ptp(turns)], 0.04)


KINDS: list[Kind] = [tide, modes, instruments, wobble, transits, geyser, swell, starspots]
KINDS += [blazhko, sediment, pulsar, mira, snowmelt, asteroid, vortices]
