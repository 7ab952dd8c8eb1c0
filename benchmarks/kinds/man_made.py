"""Machines, circuits, shops and roads."""

from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import integrate, signal

from benchmarks.kinds.tools import (
    Kind,
    Record,
    bell,
    between,
    filtered,
    red,
    strongest_first,
    wave,
)


def oscilloscope(rng: Generator) -> Record:
    """A few periods of a square wave that rings, on eight bits."""
    n = int(between(rng, 600, 20_000))
    period, x = n / between(rng, 2.4, 12), np.arange(n + 300)
    y = 1.0 * ((x / period + rng.uniform()) % 1 < rng.uniform(0.15, 0.85))
    if rng.uniform() < 0.7:
        y = signal.lfilter(*signal.cheby1(2, rng.uniform(0.1, 5), between(rng, 0.03, 0.6)), y)
    y = (100 * (y[300:] + between(rng, 0.002, 0.05) * rng.normal(size=n))).round()
    return Record(y, x[:n], [period], 0.01)


def page_views(rng: Generator) -> Record:
    """Daily, with a week, a season, news that spikes, and missing days."""
    n = int(365.25 * rng.uniform(3.5, 9))
    x, sizes = np.arange(n), [between(rng, 0.08, 0.5), between(rng, 0.08, 0.4)]
    season = np.tanh(2 * wave(rng, x, 365.25)) + 0.4 * wave(rng, x, 365.25 / 2)
    week = np.resize(np.array([1, 0.5, 0.3, 0.2, 0, -1, -1]) + 0.4 * rng.normal(size=7), n)
    news = signal.lfilter([1], [1, -0.6], (rng.uniform(size=n) < 0.015) * rng.exponential(1, n))
    y = sizes[0] * season / season.std() + sizes[1] * week / week.std() + news
    y += 0.12 * red(rng, n, 4) + 0.004 * rng.normal(size=n).cumsum() + rng.uniform(-1, 1) * x / n
    y[rng.uniform(size=n) < 0.02] = np.nan
    y = np.exp(y).round(2) if rng.uniform() < 0.5 else y
    return Record(y, x, [365.25, 7] if sizes[0] > 0.7 * sizes[1] else [7], others=[365.25])


def tank(rng: Generator) -> Record:
    """A level that rises steadily and is emptied at once, a few times."""
    n = int(between(rng, 200, 8000))
    period, x = n / between(rng, 3.2, 15), np.arange(n)
    y = (x / period + rng.uniform()) % 1 + rng.uniform(-1, 1) * x / n
    return Record(
        y + between(rng, 0.003, 0.1) * red(rng, n, between(rng, 0.3, 5)), x, [period], 0.01
    )


def machine(rng: Generator) -> Record:
    """Three unrelated tones, of which some may be whole numbers of samples."""
    n = int(between(rng, 400, 5000))
    periods = between(rng, 4, 12) * np.cumprod([1, rng.uniform(1.15, 1.8), rng.uniform(2.3, 2.7)])
    periods, sizes = periods.round(rng.choice([0, 3])), rng.uniform(0.3, 1, 3)
    y = sum(size * wave(rng, np.arange(n), own) for own, size in zip(periods, sizes, strict=True))
    y += between(rng, 0.05, 1) * red(rng, n, between(rng, 0.3, 3))
    return Record(y, np.arange(n), within=0.01, **strongest_first(periods, sizes))


def traffic(rng: Generator) -> Record:
    """Hourly counts with two rush hours, and `bounds` that leave only the week."""
    x = np.arange(168 * rng.integers(5, 30))
    hour, weekend = x % 24, x % 168 >= 120
    rush = bell(hour, 8, 1.2) + bell(hour, 17, 1.8)
    rate = 0.1 + 0.6 * bell(hour, 13, 4) + rush * (1 - rng.uniform(0.2, 0.8) * weekend)
    y = rng.poisson(between(rng, 20, 300) * rate * np.exp(0.15 * red(rng, x.size, 30)))
    return Record(y.astype(float), x, [168], 0.01, {"bounds": (40, 400)})


def ring_down(rng: Generator) -> Record:
    """A struck bell, sampled at random, on a sensor that settles and jumps."""
    n, cycles = int(between(rng, 150, 3000)), between(rng, 6, 40)
    x = np.sort(rng.uniform(0, 1, n))
    y = np.exp(-rng.uniform(1, 4) * x) * wave(rng, x, 1 / cycles) + rng.uniform(-2, 2) * x**0.3
    y += rng.uniform(-1, 1) * (x > rng.uniform()) + between(rng, 0.01, 0.2) * rng.normal(size=n)
    return Record(y, x, [1 / cycles])


def thermostat(rng: Generator) -> Record:
    """A fridge, which warms and cools between two thresholds at a pace that the room sets."""
    length, count, duty = rng.uniform(20, 90), int(between(rng, 10, 60)), rng.uniform(0.2, 0.5)
    n = int(length * count)
    turns = np.cumsum(np.exp(between(rng, 0.02, 0.15) * red(rng, n, 2 * length))) / length
    y = np.interp(turns % 1, [0, duty, 1], [1, 0, 1]) ** 1.5 + 0.02 * rng.normal(size=n)
    return Record((3 * y).round(1), np.arange(n), [n / np.ptp(turns)], 0.05)


def sales(rng: Generator) -> Record:
    """Monthly, growing, with a December, promotions, and a slump."""
    x = np.arange(12 * rng.integers(5, 20))
    season = np.resize(0.08 * rng.normal(size=12) + between(rng, 0.1, 0.6) * np.eye(12)[11], x.size)
    y = season + rng.uniform(0, 0.015) * x + 0.02 * rng.normal(size=x.size).cumsum()
    y += 0.25 * (rng.uniform(size=x.size) < 0.03) + 0.03 * rng.normal(size=x.size)
    y[(start := rng.integers(x.size)) : start + 5] -= rng.uniform(0, 0.8)
    return Record(np.exp(y), x, [12], 0.01)


def chaos(rng: Generator) -> Record:
    """Rössler's oscillator, whose turns differ in size and nearly keep time."""
    c, state = rng.uniform(5.5, 6.5), [rng.uniform(1, 5), 1, 0]
    x = np.arange(0, between(rng, 150, 600), rng.uniform(0.1, 0.4))

    def rates(s: Any, _: float) -> list[float]:
        return [-s[1] - s[2], s[0] + 0.2 * s[1], 0.2 + s[2] * (s[0] - c)]

    y = integrate.odeint(rates, state, x)[:, 0] + between(rng, 0.05, 2) * rng.normal(size=x.size)
    return Record(y, x, [5.86], 0.03)


def bursts(rng: Generator) -> Record:
    """A tone that sounds now and then."""
    n, period = int(between(rng, 800, 4000)), between(rng, 8, 40)
    y = (filtered(rng, n, 0.06 / period, 2) > 0.3) * wave(rng, np.arange(n), period)
    return Record(y + between(rng, 0.05, 0.5) * red(rng, n, 2), np.arange(n), [period], 0.03)


def marks(rng: Generator) -> Record:
    """A log of events, as zeros and ones: some are early or late, some lost, and some stray."""
    period, count = between(rng, 10, 60), int(between(rng, 15, 80))
    times = period * (np.arange(count) + 0.5 + 0.04 * rng.normal(size=count))
    y = np.zeros(int(period * (count + 1)))
    y[times[rng.random(count) < 0.85].astype(int)] = y[rng.integers(y.size, size=count // 6)] = 1
    return Record(y, np.arange(y.size), [period], 0.03)


def server(rng: Generator) -> Record:
    """Load every ten minutes: a day, a job on its own timer, a release and an outage."""
    x, timer = np.arange(144 * rng.integers(6, 25)), rng.uniform(7, 20)
    day = np.exp(0.7 * wave(rng, x, 144) + 0.2 * wave(rng, x, 72) + 0.12 * red(rng, x.size, 20))
    y = day * np.where(x > rng.uniform(0.2, 0.8) * x.size, rng.uniform(0.7, 1.5), 1)
    y += rng.uniform(0.1, 0.6) * (x % timer < 2) + 0.06 * rng.standard_t(3, x.size)
    y[(start := rng.integers(x.size)) : start + rng.integers(5, 60)] = 0
    return Record(y, x, [144], 0.01, others=[timer])


def rectifier(rng: Generator) -> Record:
    """A power supply's current, drawn at each crest of the mains, under a load that changes."""
    period, count = between(rng, 16, 200), between(rng, 6, 60)
    x = np.arange(int(period * count))
    mains = wave(rng, x, period)
    y = np.sign(mains) * np.maximum(np.abs(mains) - rng.uniform(0.7, 0.95), 0)
    y = y / y.max() * np.where(x > rng.uniform() * x.size, rng.uniform(0.5, 1.5), 1)
    return Record(y + between(rng, 0.005, 0.1) * rng.normal(size=x.size), x, [period], 0.01)


def irrigation(rng: Generator) -> Record:
    """Soil that dries between waterings on a timer, and is soaked by rain now and then."""
    period = between(rng, 30, 120)
    x = np.arange(int(period * between(rng, 8, 40)))
    water = 1.0 * (np.diff((x / period + rng.uniform()) // 1, prepend=0) > 0)
    water += (rng.random(x.size) < 0.15 / period) * rng.exponential(1, x.size)
    y = np.tanh(signal.lfilter([0.4], [1, -np.exp(-rng.uniform(1, 3) / period)], water))
    return Record(y + between(rng, 0.003, 0.04) * rng.normal(size=x.size), x, [period], 0.02)


def solar_panel(rng: Generator) -> Record:
    """Nothing at night, clouds by day, an inverter that clips, and a logger that stops."""
    x = np.arange(0, between(rng, 6, 60), 1 / 96)
    sun = np.maximum(rng.uniform(-0.3, 0.4) + wave(rng, x, 1), 0)
    clear = 1 / (1 + np.exp(-1.5 * red(rng, x.size, 100) - red(rng, x.size, 3)))
    y = np.minimum(sun * (0.1 + clear), rng.uniform(0.6, 1.2))
    y[(start := rng.integers(x.size)) : start + x.size // 8] = np.nan
    return Record(y, x, [1], 0.01)


def press(rng: Generator) -> Record:
    """A machine's power, which repeats exactly while it runs, but stops and starts anew."""
    period, runs = between(rng, 20, 120), []
    stages, loads = np.sort(rng.uniform(0.1, 0.9, 3)), rng.permutation([0.2, 0.5, 1, 1.6])
    for _ in range(rng.integers(3, 7)):
        turns = np.arange(int(period * rng.integers(5, 20))) / period
        runs += [
            loads[np.searchsorted(stages, turns % 1)],
            np.zeros(int(period * rng.uniform(0, 4))),
        ]
    y = np.concatenate(runs)
    y += between(rng, 0.02, 0.2) * rng.normal(size=y.size)
    return Record(y, np.arange(y.size), [period], 0.03)


def satellite(rng: Generator) -> Record:
    """A panel's temperature, in and out of a shadow whose length changes, with lost frames."""
    period = rng.uniform(90, 105)
    x = np.arange(int(period * between(rng, 15, 120)))
    shadow = 0.3 + 0.08 * wave(rng, x, rng.uniform(1, 3) * x.size)
    y = signal.lfilter(
        [0.1], [1, -0.9], np.abs((x / period + rng.uniform()) % 1 - 0.5) > shadow / 2
    )
    y += between(rng, 0.005, 0.05) * rng.normal(size=x.size)
    heard = red(rng, x.size, 30) > rng.uniform(-1.5, 0)
    return Record(y[heard], x[heard], [period], 0.01)


KINDS: list[Kind] = [oscilloscope, page_views, tank, machine, traffic, ring_down, thermostat]
KINDS += [sales, chaos, bursts, marks, server, rectifier, irrigation, solar_panel]
KINDS += [press, satellite]
