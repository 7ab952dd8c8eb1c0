"""Records that have no cycle, though they may look as if they had."""

import numpy as np
from numpy.random import Generator
from scipy import signal

from benchmarks.kinds.tools import Kind, Record, bell, between, filtered, red


def no_cycle_filtered(rng: Generator) -> Record:
    """Noise through a steep low-pass filter, or a band of three octaves."""
    n, top = int(between(rng, 300, 6000)), between(rng, 0.02, 0.3)
    y = filtered(rng, n, top if rng.uniform() < 0.7 else [top / 8, top], int(rng.integers(2, 7)))
    return Record(y + between(rng, 0.003, 0.2) * rng.normal(size=n), np.arange(n), [])


def no_cycle_events(rng: Generator) -> Record:
    """Spikes that decay, or steps, at random times."""
    n = int(between(rng, 200, 4000))
    kicks = (rng.uniform(size=n) < between(rng, 3, 60) / n) * rng.exponential(1, n)
    y = signal.lfilter([1], [1, -rng.uniform(0, 0.95)], kicks)
    y = y if rng.uniform() < 0.6 else np.cumsum(kicks * rng.choice([-1, 1], n))
    return Record(y + between(rng, 0.01, 0.2) * rng.normal(size=n), np.arange(n), [])


def no_cycle_markets(rng: Generator) -> Record:
    """Noise in bursts, its sum, or noise with a long memory."""
    n = int(between(rng, 200, 5000))
    bursts = rng.standard_t(4, n) * np.exp(0.7 * red(rng, n, 30))
    spectrum = np.fft.rfft(rng.normal(size=2 * n)) / np.arange(1, n + 2) ** rng.uniform(0.3, 1.3)
    return Record(
        [bursts, bursts.cumsum(), np.fft.irfft(spectrum)[:n]][rng.integers(3)], np.arange(n), []
    )


def no_cycle_switching(rng: Generator) -> Record:
    """Two levels that alternate at random, or a moving average of noise."""
    n = int(between(rng, 200, 4000))
    y = np.cumsum(rng.uniform(size=n) < between(rng, 5, 60) / n) % 2 * 1.0
    if rng.uniform() < 0.5:
        width = rng.integers(3, 30)
        y = np.convolve(rng.normal(size=n + width - 1), np.ones(width), "valid") / width**0.5
    return Record(y + between(rng, 0.01, 0.3) * rng.normal(size=n), np.arange(n), [])


def no_cycle_waves(rng: Generator) -> Record:
    """Daily cases in a few waves of an epidemic."""
    x, rate = np.arange(n := int(between(rng, 200, 900))), np.full(n, 0.02)
    for middle in rng.uniform(0, n, rng.integers(2, 7)):
        rate += rng.lognormal() * bell(x, middle, rng.uniform(0.02, 0.07) * n)
    return Record(1.0 * rng.poisson(between(rng, 50, 5000) * rate), x, [])


def no_cycle_queue(rng: Generator) -> Record:
    """The length of a queue: whole numbers that wander, and often rest at zero."""
    n = int(between(rng, 200, 4000))
    walk = np.cumsum(rng.poisson(rng.uniform(0.6, 0.97), n) - 1.0)
    return Record(walk - np.minimum.accumulate(np.minimum(walk, 0)), np.arange(n), [])


def no_cycle_flares(rng: Generator) -> Record:
    """A quasar on scattered nights, with flares and errors that differ."""
    n = int(between(rng, 40, 400))
    x = np.sort(rng.choice(np.flatnonzero(np.arange(2500) % 365 < 220), n, replace=False))
    y = np.exp(rng.uniform(0.2, 1) * red(rng, 2500, between(rng, 10, 300)))[x]
    sigma = between(rng, 0.02, 0.2) * rng.uniform(0.5, 2, n)
    x = x + rng.uniform(-0.1, 0.1, n)
    return Record(y + sigma * rng.normal(size=n), x, [], keywords={"sigma": sigma})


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


def no_cycle_packets(rng: Generator) -> Record:
    """Bytes on a link, from transfers that start at random and have heavy-tailed lengths."""
    x = np.arange(n := int(between(rng, 400, 5000)))
    starts = rng.uniform(-n / 4, n, int(between(rng, 40, 1000)))[:, None]
    active = (x > starts) & (x < starts + 3 * (1 + rng.pareto(1.3, starts.shape)))
    return Record(1.0 * rng.poisson(2 + rng.lognormal(3, 0.7, starts.size) @ active), x, [])


def no_cycle_culture(rng: Generator) -> Record:
    """Bacteria that grow on one sugar and then another, read at odd times, with bubbles."""
    x = np.sort(rng.uniform(0, 1, int(between(rng, 40, 600))))
    middles, rates = np.sort(rng.uniform(0.15, 0.8, 2)), rng.uniform(15, 50, 2)
    y = 0.05 + (1 / (1 + np.exp(rates * (middles - x[:, None])))) @ rng.uniform(0.3, 1, 2)
    y *= 1 + between(rng, 0.005, 0.05) * rng.normal(size=x.size)
    return Record(y + 0.2 * (rng.random(x.size) < 0.02), x, [])


def no_cycle_borehole(rng: Generator) -> Record:
    """Beds of rock of random thickness, through a probe that blurs them."""
    n = int(between(rng, 400, 5000))
    bed = np.cumsum(rng.random(n + 40) < between(rng, 15, 200) / n)
    probe = signal.windows.gaussian(41, between(rng, 0.7, 6))
    y = np.convolve(rng.lognormal(0, 0.5, bed[-1] + 1)[bed], probe / probe.sum(), "valid")
    return Record(y + between(rng, 0.01, 0.15) * rng.normal(size=n), np.arange(n), [])


def no_cycle_gaze(rng: Generator) -> Record:
    """An eye that rests, drifts and leaps to a new place, and is lost in blinks."""
    rests = np.ceil(rng.lognormal(np.log(between(rng, 15, 60)), 0.7, int(between(rng, 15, 120))))
    y = np.repeat(rng.normal(size=rests.size), rests.astype(int))
    y += 0.05 * red(rng, y.size, 30) + 0.02 * rng.normal(size=y.size)
    y[red(rng, y.size, 10) > 2] = np.nan
    return Record(y, np.arange(y.size), [])


KINDS: list[Kind] = [no_cycle_filtered, no_cycle_events, no_cycle_markets, no_cycle_switching]
KINDS += [no_cycle_waves, no_cycle_queue, no_cycle_flares, no_cycle_aftershocks]
KINDS += [no_cycle_gusts, no_cycle_chromatogram, no_cycle_patients, no_cycle_packets]
KINDS += [no_cycle_culture, no_cycle_borehole, no_cycle_gaze]
