"""Kinds of record that had no part in settling find_period().

A kind that leads to a change in the method belongs in period_records.py.
"""

import numpy as np
from numpy.random import Generator
from scipy import signal

from benchmarks.period_records import Kind, Record, bell, between, filtered, red, wave


def geyser(rng: Generator) -> Record:
    """The runoff's temperature, which leaps at each eruption and cools, in changing weather."""
    length, count = rng.uniform(25, 120), int(between(rng, 12, 80))
    gaps = length * np.exp(between(rng, 0.03, 0.13) * rng.normal(size=count))
    n, kicks = int(gaps.sum()), np.zeros(int(gaps.sum()) + 1)
    kicks[(gaps.cumsum() - gaps[0] / 2).astype(int)] = rng.uniform(0.6, 1.4, count)
    y = signal.lfilter([1], [1, -np.exp(-rng.uniform(4, 12) / length)], kicks[:n])
    y += 0.1 * red(rng, n, 10 * length) + between(rng, 0.01, 0.08) * rng.normal(size=n)
    return Record(y, np.arange(n), [gaps.mean()], 0.06)


def neuron(rng: Generator) -> Record:
    """A leaky membrane that charges under a noisy current, fires, and starts again."""
    memory, n = rng.uniform(20, 80), int(between(rng, 2000, 8000))
    drive = rng.uniform(1.3, 2) + between(rng, 0.03, 0.15) * memory**0.5 * rng.normal(size=n)
    y, level = np.zeros(n), rng.uniform()
    for k in range(n):
        level += (drive[k] - level) / memory
        y[k], level = (4.0, 0.0) if level > 1 else (level, level)
    length = np.diff(np.flatnonzero(y == 4)).mean()
    y = signal.lfilter([0.5, 0.35, 0.15], [1], y) + 0.03 * rng.normal(size=n)
    return Record(y, np.arange(n), [length], 0.06)


def blowflies(rng: Generator) -> Record:
    """Counts of adults, whose eggs hatch after a delay and fail when there is a crowd."""
    delay, n = int(rng.integers(8, 20)), int(between(rng, 300, 900))
    adults = np.full(n + 300, 500.0)
    luck = np.exp(between(rng, 0.05, 0.3) * rng.normal(size=adults.size))
    for k in range(delay, adults.size - 1):
        parents = adults[k - delay]
        born = 90 / delay * parents * np.exp(-parents / 400) * luck[k]
        adults[k + 1] = born + adults[k] * np.exp(-2.5 / delay)
    adults = adults[300:]
    peaks = signal.find_peaks(-np.log(adults), prominence=1, distance=2 * delay)[0]
    return Record(1.0 * rng.poisson(adults), np.arange(n), [np.diff(peaks).mean()], 0.05)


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


def server(rng: Generator) -> Record:
    """Load every ten minutes: a day, a job on its own timer, a release and an outage."""
    x, timer = np.arange(144 * rng.integers(6, 25)), rng.uniform(7, 20)
    day = np.exp(0.7 * wave(rng, x, 144) + 0.2 * wave(rng, x, 72) + 0.12 * red(rng, x.size, 20))
    y = day * np.where(x > rng.uniform(0.2, 0.8) * x.size, rng.uniform(0.7, 1.5), 1)
    y += rng.uniform(0.1, 0.6) * (x % timer < 2) + 0.06 * rng.standard_t(3, x.size)
    y[(start := rng.integers(x.size)) : start + rng.integers(5, 60)] = 0
    return Record(y, x, [144], 0.01, others=[timer])


def influenza(rng: Generator) -> Record:
    """Weekly cases: one outbreak a winter, early or late, large or small."""
    years = int(rng.integers(7, 25))
    x, rate = np.arange(int(52.18 * years)), 0.02
    for winter in 52.18 * (np.arange(-1, years + 1) + rng.uniform()):
        size = np.exp(0.6 * rng.normal())
        rate = rate + size * bell(x, winter + 3.5 * rng.normal(), rng.uniform(2.5, 5))
    y = rng.poisson(between(rng, 30, 3000) * rate * rng.gamma(20, 1 / 20, x.size))
    return Record(1.0 * y, x, [52.18], 0.04)


def sediment(rng: Generator) -> Record:
    """The Earth's tilt and precession in a core, with uneven samples whose ages are in error."""
    n = int(between(rng, 250, 1200))
    x = np.cumsum(rng.gamma(4, rng.uniform(1.5, 3) / 4, n))
    age = x + between(rng, 0.5, 4) * filtered(rng, n, 4 / n, 2)
    y = wave(rng, age, 41) + rng.uniform(0, 0.5) * (wave(rng, age, 23.7) + wave(rng, age, 19))
    y += between(rng, 0.3, 0.9) * red(rng, n, between(rng, 2, 15)) + 0.15 * rng.normal(size=n)
    return Record(y, x, [41], 0.03, others=[23.7, 19])


def rectifier(rng: Generator) -> Record:
    """A power supply's current, drawn at each crest of the mains, under a load that changes."""
    period, count = between(rng, 16, 200), between(rng, 6, 60)
    x = np.arange(int(period * count))
    mains = wave(rng, x, period)
    y = np.sign(mains) * np.maximum(np.abs(mains) - rng.uniform(0.7, 0.95), 0)
    y = y / y.max() * np.where(x > rng.uniform() * x.size, rng.uniform(0.5, 1.5), 1)
    return Record(y + between(rng, 0.005, 0.1) * rng.normal(size=x.size), x, [period], 0.01)


def pulsar(rng: Generator) -> Record:
    """Photons in bins, two unlike pulses a turn, seen for part of each orbit of a satellite."""
    x, period = np.arange(int(between(rng, 2000, 12_000))), between(rng, 8, 90)
    x = x[x % rng.uniform(500, 900) < 400]
    phase = (x / period + rng.uniform()) % 1
    pulses = bell(phase, 0.25, 0.06) + rng.uniform(0.2, 0.6) * bell(phase, 0.65, 0.08)
    rate = between(rng, 1, 20) * (0.7 + pulses) * np.exp(0.2 * red(rng, x.size, 100))
    return Record(1.0 * rng.poisson(rate), x, [period], 0.01)


def basal_temperature(rng: Generator) -> Record:
    """Each morning, a third of a degree higher in the last days of a cycle of varying length."""
    lengths = np.rint(
        rng.uniform(26, 32) + rng.uniform(1, 3) * rng.normal(size=rng.integers(8, 30))
    )
    y = np.concatenate([0.35 * (np.arange(length) >= length - 13) for length in lengths])
    y += 36.4 + rng.uniform(0.05, 0.12) * rng.normal(size=y.size) + (rng.random(y.size) < 0.01)
    y[rng.random(y.size) < 0.12] = np.nan
    return Record(y.round(2), np.arange(y.size), [lengths.mean()], 0.05)


def no_cycle_aftershocks(rng: Generator) -> Record:
    """Daily counts of events, each of which may set off more."""
    n, memory = int(between(rng, 300, 3000)), between(rng, 1.5, 20)
    y, stress, usual, brood = np.zeros(n), 0.0, between(rng, 0.1, 3), rng.uniform(0.5, 0.9)
    for k in range(n):
        y[k] = rng.poisson(usual + stress)
        stress += (brood * y[k] * rng.gamma(0.5, 2) - stress) / memory
    return Record(y, np.arange(n), [])


def no_cycle_gusts(rng: Generator) -> Record:
    """The speed of a turbulent wind, from a cup that lags and stalls."""
    n = int(between(rng, 500, 6000))
    size = (1 + (np.fft.rfftfreq(2 * n) * between(rng, 20, 500)) ** 2) ** (-5 / 12)
    parts = np.fft.irfft(size * np.fft.rfft(rng.normal(size=(2, 2 * n))))[:, :n]
    y = np.hypot(parts[0] / parts.std() + rng.uniform(0, 3), parts[1] / parts.std())
    y = signal.lfilter([1], [1, -rng.uniform(0, 0.8)], y - y.mean()) + y.mean()
    return Record(np.where(y > 0.4, y, 0).round(1), np.arange(n), [])


def no_cycle_chromatogram(rng: Generator) -> Record:
    """Peaks at random places, which widen as time goes on, over a rising baseline."""
    x = np.arange(n := int(between(rng, 500, 5000)))
    y = rng.uniform(0, 1) * (x / n) ** 3 + between(rng, 0.003, 0.05) * rng.normal(size=n)
    for place in rng.uniform(0, n, int(between(rng, 5, 40))):
        y += rng.lognormal(0, 0.8) * bell(x, place, 0.003 * (n + 2 * place))
    return Record(y, x, [])


def no_cycle_patients(rng: Generator) -> Record:
    """A marker in several people, each with a level, a scale and a drift of their own."""
    people, each = rng.integers(3, 15), rng.integers(12, 60)
    x = np.sort(rng.uniform(0, 200, (people, each)), axis=1)
    y = rng.normal(size=x.shape) + rng.uniform(0, 0.5) * rng.normal(size=x.shape).cumsum(axis=1)
    y = rng.lognormal(0, 0.5, (people, 1)) * y + 5 * rng.normal(size=(people, 1))
    return Record(y.ravel(), x.ravel(), [], keywords={"groups": np.repeat(range(people), each)})


HELD_BACK: list[Kind] = [geyser, neuron, blowflies, swell, starspots, blazhko, server, influenza]
HELD_BACK += [sediment, rectifier, pulsar, basal_temperature, no_cycle_aftershocks, no_cycle_gusts]
HELD_BACK += [no_cycle_chromatogram, no_cycle_patients]
