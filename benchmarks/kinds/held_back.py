"""Kinds of record that had no part in settling find_period().

A kind that leads to a change in the method must leave this file, and a new one take its place.
"""

import numpy as np
from numpy.random import Generator
from scipy import signal

from benchmarks.kinds.tools import Kind, Record, bell, between, filtered, red, wave


def tremor(rng: Generator) -> Record:
    """A hand that shakes, more or less strongly, while the arm moves."""
    n, rate = int(100 * between(rng, 8, 60)), rng.uniform(4, 7)
    turns = np.cumsum(1 + between(rng, 0.01, 0.06) * red(rng, n, 80)) * rate / 100
    y = np.sin(2 * np.pi * turns) + rng.uniform(0, 0.5) * np.sin(4 * np.pi * turns + 1)
    y = y * np.exp(0.5 * red(rng, n, 200)) + between(rng, 0.3, 3) * filtered(rng, n, 0.008, 2)
    return Record(y + 0.1 * rng.normal(size=n), np.arange(n), [n / np.ptp(turns)], 0.04)


def snoring(rng: Generator) -> Record:
    """The loudness of a sleeper's breaths, some of which are silent."""
    length, count = rng.uniform(30, 60), int(between(rng, 25, 150))
    times = np.cumsum(length * (1 + between(rng, 0.03, 0.1) * rng.normal(size=count)))
    x = np.arange(int(times[-1]))
    loud = rng.lognormal(0, 0.4, count) * (red(rng, count, 3) > -1)
    y = (0.1 + loud @ bell(x - times[:, None], 0, 0.1 * length)) * rng.gamma(8, 1 / 8, x.size)
    return Record(y, x, [np.diff(times).mean()], 0.05)


def water_main(rng: Generator) -> Record:
    """A town's demand by the quarter hour, with late weekends, a leak and a burst."""
    x = np.arange(0, 24 * between(rng, 8, 45), 0.25)
    hour = (x - 1.5 * (x % 168 >= 120)) % 24
    y = 0.3 + bell(hour, 7.5, 1.3) + 0.5 * bell(hour, 13, 4) + 0.7 * bell(hour, 19, 2)
    y = y * np.exp(between(rng, 0.03, 0.2) * red(rng, x.size, 4)) + 0.2 * (
        x > rng.uniform() * x[-1]
    )
    y[(start := rng.integers(x.size)) : start + 20] += 2
    return Record(y, x, [24], 0.01, others=[168])


def sea_ice(rng: Generator) -> Record:
    """Its extent, every other day and then daily, which falls faster in summer."""
    years = int(rng.integers(6, 25))
    x = np.append(np.arange(0, 90 * years, 2), np.arange(90 * years, 365 * years))
    season = np.sqrt(1.1 + wave(rng, x, 365.25))
    y = 6 * season - rng.uniform(0, 2) * x / x[-1] * (2 - season) + 0.4 * red(rng, x.size, 60)
    return Record(y + 0.03 * rng.normal(size=x.size), x, [365.25], 0.01)


def greenness(rng: Generator) -> Record:
    """A field from a satellite every 16 days. Clouds spoil some values, and snow hides others."""
    x = np.arange(0, 365.25 * rng.uniform(5, 20), 16)
    year, place = np.divmod(x / 365.25 + rng.uniform(), 1)
    y = 0.2 + rng.uniform(0.3, 0.7, 22)[year.astype(int)] * bell(place, 0.5, rng.uniform(0.1, 0.2))
    y *= np.where(rng.random(x.size) < rng.uniform(0.05, 0.25), rng.random(x.size), 1)
    y[(place < 0.15) & (rng.random(x.size) < 0.7)] = np.nan
    return Record(y + 0.02 * rng.normal(size=x.size), x, [365.25], 0.02)


def account(rng: Generator) -> Record:
    """A daily balance: pay every second week, small purchases, and a few large ones."""
    x = np.arange(int(between(rng, 150, 1200)))
    spent = rng.gamma(1, 1, x.size) + (rng.random(x.size) < 0.02) * rng.exponential(10, x.size)
    paid = 14 * spent.mean() * rng.uniform(0.95, 1.1) * (x % 14 == rng.integers(14))
    return Record(np.cumsum(paid - spent), x, [14], 0.01)


def quartz(rng: Generator) -> Record:
    """A clock's error: its rate wanders, ages, and follows the room's temperature."""
    x = np.arange(0, 24 * between(rng, 7, 40), 0.5)
    rate = wave(rng, x, 24) * np.exp(0.2 * red(rng, x.size, 100)) + x / x[-1]
    rate += between(rng, 0.02, 0.2) * rng.normal(size=x.size).cumsum()
    return Record(np.cumsum(rate) + between(rng, 0.05, 1) * rng.normal(size=x.size), x, [24], 0.02)


def rowing(rng: Generator) -> Record:
    """A boat's acceleration, with a sharp catch in each stroke, as the crew speeds up."""
    length, count = rng.uniform(40, 110), int(between(rng, 20, 120))
    n = int(length * count)
    pace = 1 + rng.uniform(0, 0.12) * np.linspace(-1, 1, n) + 0.02 * red(rng, n, length)
    phase = np.cumsum(pace) / length % 1
    y = 0.5 * bell(phase, 0.35, 0.1) + 0.2 * bell(phase, 0.7, 0.12) - bell(phase, 0.12, 0.04)
    return Record(y + between(rng, 0.02, 0.2) * red(rng, n, 2), np.arange(n), [length], 0.05)


def stratosphere(rng: Generator) -> Record:
    """The equator's monthly wind, which turns from east to west at uneven intervals."""
    spells = rng.gamma(1 / 0.2**2, 14 * 0.2**2, 2 * int(rng.integers(14, 35)))
    x = np.arange(int(spells.sum()))
    y = np.where(np.searchsorted(spells.cumsum(), x) % 2, 15.0, -28.0)
    y = signal.lfilter([0.45], [1, -0.55], y) + 2 * wave(rng, x, 12) + 3 * red(rng, x.size, 2)
    return Record(y, x, [2 * spells.mean()], 0.05, others=[12])


def lathe(rng: Generator) -> Record:
    """A turned surface: the tool's scallops, on roughness at every scale, with scratches."""
    period = between(rng, 12, 150)
    x = np.arange(n := int(period * between(rng, 8, 60)))
    roughness = np.fft.irfft(np.fft.rfft(rng.normal(size=2 * n)) / np.arange(1, n + 2) ** 0.8)[:n]
    y = 4 * ((x / period + rng.uniform()) % 1 - 0.5) ** 2
    y += between(rng, 0.05, 0.5) * roughness / roughness.std() - 2 * (rng.random(n) < 0.002)
    return Record(y + rng.normal() * (x / n - 0.5) ** 2, x, [period], 0.01)


def radar(rng: Generator) -> Record:
    """The power received from a turning antenna, in decibels, with side lobes and fading."""
    period = between(rng, 60, 300)
    x = np.arange(int(period * between(rng, 5, 25)))
    beam = np.sinc(rng.uniform(8, 20) * ((x / period + rng.uniform()) % 1 - 0.5))
    power = beam**2 * np.exp(0.7 * red(rng, x.size, period))
    y = 10 * np.log10(power + between(rng, 1e-3, 0.05) * rng.exponential(size=x.size))
    return Record(y, x, [period], 0.01)


def spawning(rng: Generator) -> Record:
    """Larvae in a net on some nights, which come with the moon, at sites of unlike richness."""
    n, sites = int(between(rng, 120, 600)), rng.integers(2, 6)
    x, site = np.sort(rng.integers(0, 700, n)).astype(float), rng.integers(sites, size=n)
    rate = rng.lognormal(2, 0.7, sites)[site] * np.exp(rng.uniform(0.8, 1.6) * wave(rng, x, 29.53))
    y = 1.0 * rng.poisson(rate * rng.gamma(3, 1 / 3, n))
    return Record(y, x, [29.53], 0.01, {"groups": site})


def no_cycle_lightning(rng: Generator) -> Record:
    """Strikes in each hour: mostly none, and hundreds in a storm."""
    n = int(between(rng, 400, 5000))
    rate = np.exp(rng.uniform(1.5, 3) * red(rng, n, between(rng, 2, 15)) - 2)
    return Record(1.0 * rng.poisson(rate), np.arange(n), [])


def no_cycle_battery(rng: Generator) -> Record:
    """One discharge under a load that is switched at random, read to the millivolt."""
    n = int(between(rng, 300, 4000))
    load = rng.choice([0.3, 1, 2], n)[np.cumsum(rng.random(n) < between(rng, 5, 60) / n)]
    used = np.cumsum(load) / load.sum()
    y = 3.8 - 0.3 * used + 0.3 * np.exp(-15 * used) - 0.5 * np.exp(20 * (used - 1))
    y -= 0.04 * signal.lfilter([0.2], [1, -0.8], load)
    return Record((y + 0.001 * rng.normal(size=n)).round(3), np.arange(n), [])


def no_cycle_earthquake(rng: Generator) -> Record:
    """Ground motion over three octaves, in two arrivals that each die away."""
    x = np.arange(n := int(between(rng, 1000, 6000)))
    top = between(rng, 0.05, 0.3)
    since = np.maximum(x[:, None] / n - np.sort(rng.uniform(0.1, 0.5, 2)), 0) / 0.05
    y = (0.02 + (since * np.exp(-since)) @ [1, 3]) * filtered(rng, n, [top / 8, top], 2)
    return Record(y, x, [])


def no_cycle_polls(rng: Generator) -> Record:
    """A party's share, which drifts, from houses with their own leanings and sample sizes."""
    n = int(between(rng, 50, 600))
    x, house = np.sort(rng.integers(0, 1400, n)), rng.integers(6, size=n)
    sigma = 50 / np.sqrt(rng.uniform(500, 3000, n))
    y = 40 + between(rng, 0.05, 0.3) * rng.normal(size=1400).cumsum()[x]
    y += rng.normal(0, 1.5, 6)[house] + sigma * rng.normal(size=n)
    return Record(y.round(), x, [], keywords={"sigma": sigma})


HELD_BACK: list[Kind] = [tremor, snoring, water_main, sea_ice, greenness, account, quartz, rowing]
HELD_BACK += [stratosphere, lathe, radar, spawning, no_cycle_lightning, no_cycle_battery]
HELD_BACK += [no_cycle_earthquake, no_cycle_polls]
