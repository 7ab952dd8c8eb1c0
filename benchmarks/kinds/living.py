"""Bodies, cells and populations."""

import numpy as np
from numpy.random import Generator
from scipy import signal

from benchmarks.kinds.tools import (
    TURN,
    Kind,
    Record,
    beat_times,
    bell,
    between,
    filtered,
    red,
    train,
    wave,
)


def ecg(rng: Generator) -> Record:
    """With ectopic beats, a wandering baseline, muscle noise and mains hum."""
    rate, pulse = rng.choice([128, 250, 360, 500]), rng.uniform(0.5, 1.1)
    length, count = rate * pulse, int(between(rng, 12, 120))
    n, times = int(count * length), beat_times(rng, count, length, between(rng, 0.02, 0.1))
    usual = [(0.12, -0.16, 0.025), (1, 0, 0.011), (-rng.uniform(0.1, 0.6), 0.028, 0.011)]
    usual.append((rng.uniform(-0.2, 0.45), 0.3 * pulse**0.5, 0.05))
    wide = [(rng.choice([-1.3, 1.5]), 0, 0.035), (-0.5, 0.25, 0.07)]
    early = rng.uniform(size=times.size) < rng.choice([0, 0.05, 0.15, 0.3])
    early[1:] &= ~early[:-1]
    shapes = [np.array(wide if odd else usual) * [1, rate, rate] for odd in early]
    sizes = 1 + 0.12 * red(rng, times.size, 3)
    y = train(n, times - early * length * rng.uniform(0.15, 0.35), shapes, sizes)
    x, mains = np.arange(n) / rate, 1 / rng.choice([50, 60])
    y += between(rng, 0.03, 0.7) * filtered(rng, n, rng.uniform(0.1, 0.5) / rate, 2)
    y += between(rng, 0.003, 0.08) * wave(rng, x + 0.003 * red(rng, n, 20 * rate), mains)
    y += between(rng, 0.005, 0.04) * rng.normal(size=n) * np.exp(0.6 * red(rng, n, 2 * rate))
    return Record(y.round(3), x, [np.diff(times).mean() / rate], 0.06, others=[mains])


def pulse_sensor(rng: Generator) -> Record:
    """It clips, drops out, and is shaken."""
    length, count = rng.uniform(25, 120), int(between(rng, 15, 150))
    n, times = int(count * length), beat_times(rng, count, length, between(rng, 0.03, 0.1))
    shape = [(1, 0, rng.uniform(0.05, 0.11)), (-rng.uniform(0, 0.5), 0.17, 0.06)]
    shape += [(rng.uniform(0.15, 0.6), 0.35, 0.08), (-rng.uniform(0, 0.35), 0.55, 0.07)]
    sizes = np.exp(0.2 * red(rng, times.size, 5))
    y = train(n, times, [np.array(shape) * [1, length, length]] * times.size, sizes)
    y += between(rng, 0.02, 0.4) * filtered(rng, n, 0.3 / length, 2)
    y += between(rng, 0.003, 0.05) * rng.normal(size=n)
    for _ in range(rng.integers(4)):
        lost = slice(start := rng.integers(n), start + int(n * rng.uniform(0.02, 0.12)))
        shaken = 1.5 * filtered(rng, n, 1.5 / length)[lost]
        y[lost] = shaken if rng.uniform() < 0.5 else rng.choice([-2, 0])
    y = np.clip(y, -2, rng.uniform(0.7, 2))
    return Record((500 + 200 * y).round(), np.arange(n), [np.diff(times).mean()], 0.06)


def luminescence(rng: Generator) -> Record:
    """Cells that drift apart, on a falling baseline, with a flash and a change of medium."""
    x = np.arange(0, 24 * rng.uniform(4.5, 10), rng.choice([1 / 6, 0.5, 1]))
    period, drift = rng.uniform(21, 28), rng.uniform(-0.03, 0.03) * (x - x.mean()) ** 2 / x[-1]
    turns = (x + drift) / period + rng.uniform()
    y = np.exp(-x / between(rng, 40, 200)) * (np.cos(TURN * turns) + 0.1 * np.cos(2 * TURN * turns))
    y += rng.uniform(0, 5) * np.exp(-x / between(rng, 30, 200)) + 0.1 * filtered(rng, x.size, 0.003)
    y += rng.uniform(0, 4) * np.exp(-x / between(rng, 1, 5))
    y += rng.choice([0, 1]) * rng.uniform(-1, 1) * (x > rng.uniform(0.2, 0.8) * x[-1])
    return Record(
        100 * (3 + y + between(rng, 0.005, 0.08) * rng.normal(size=x.size)), x, [period], 0.04
    )


def breathing(rng: Generator) -> Record:
    """Slow in and quick out, with sighs, on a belt that slips."""
    length, count = rng.uniform(15, 150), int(between(rng, 15, 100))
    n, times = int(count * length), beat_times(rng, count, length, between(rng, 0.05, 0.15))
    x = np.arange(n)
    turns = np.interp(x, times, np.arange(times.size))
    sizes = np.exp(0.25 * rng.normal(size=times.size)) + 2 * (rng.uniform(size=times.size) < 0.04)
    y = sizes[turns.astype(int)] * np.sin(np.pi * (turns % 1) ** rng.uniform(1, 1.8)) ** 2
    y += 0.3 * red(rng, n, 20 * length) + between(rng, 0.01, 0.15) * rng.normal(size=n)
    return Record(y, x, [np.diff(times).mean()], 0.06)


def voice(rng: Generator) -> Record:
    """Pulses with jitter and vibrato through two resonances, which hide the first harmonic."""
    length, count = rng.uniform(40, 130), int(between(rng, 20, 120))
    n, times = int(count * length), beat_times(rng, count, length, between(rng, 0.005, 0.03))
    y = train(n, times, [[(1, 0, 1.2)]] * times.size, np.exp(0.1 * red(rng, times.size, 4)))
    for formant in (rng.uniform(0.03, 0.08), rng.uniform(0.1, 0.2)):
        y = signal.lfilter([1], [1, -1.9 * np.cos(TURN * formant), 0.95**2], y)
    y = y / y.std() + between(rng, 0.02, 0.3) * rng.normal(size=n)
    return Record(y, np.arange(n), [np.diff(times).mean()], 0.04)


def lynx(rng: Generator) -> Record:
    """A population that booms and crashes: a resonance, seen through an exponential."""
    period, n = rng.uniform(6, 14), int(between(rng, 110, 500))
    radius = np.exp(-rng.uniform(0.15, 0.4) / period)
    poles = [1, -2 * radius * np.cos(TURN / period), radius**2]
    y = signal.lfilter([1], poles, rng.normal(size=n + 300))[300:]
    y = np.exp(rng.uniform(0.3, 1) * (y / y.std() + 0.15 * rng.normal(size=n)))
    return Record(y, np.arange(n), [period], 0.08)


def subjects(rng: Generator) -> Record:
    """A hormone in several people, each with a level and a size of their own."""
    people, each, period = rng.integers(3, 25), rng.integers(10, 30), rng.uniform(22, 26)
    group, x = np.repeat(np.arange(people), each), rng.uniform(0, 96, people * each)
    y = np.exp(0.8 * wave(rng, x, period)) + between(rng, 0.1, 0.5) * rng.normal(size=x.size)
    y = np.exp(0.5 * rng.normal(size=people))[group] * y + 5 * rng.normal(size=people)[group]
    return Record(y, x, [period], 0.03, {"groups": group})


def gait(rng: Generator) -> Record:
    """An accelerometer on the ankle, with a ringing strike in each stride, and a pause."""
    length, count = rng.uniform(40, 120), int(between(rng, 20, 80))
    n, times = int(count * length), beat_times(rng, count, length, between(rng, 0.015, 0.05))
    shape = np.array([(1, 0, 0.015), (-0.6, 0.04, 0.02), (0.3, 0.09, 0.025), (-0.5, 0.6, 0.1)])
    sizes = np.exp(0.2 * rng.normal(size=times.size))
    sizes[(start := rng.integers(count)) : start + count // 6] = 0
    y = train(n, times, [shape * [1, length, length]] * times.size, sizes)
    y += 9.8 + between(rng, 0.02, 0.15) * rng.normal(size=n)
    return Record(y, np.arange(n), [np.diff(times).mean()], 0.04)


def mouse(rng: Generator) -> Record:
    """Turns of a wheel in ten minutes, in bouts, by a clock that runs free."""
    x, period = np.arange(0, 24 * rng.uniform(7, 21), 1 / 6), rng.uniform(22.5, 25.5)
    awake = (x / period + rng.uniform()) % 1 < rng.uniform(0.3, 0.5)
    running = red(rng, x.size, 3) > np.where(awake, -0.3, 1.8)
    return Record(rng.poisson(running * between(rng, 20, 300)).astype(float), x, [period], 0.02)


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


def influenza(rng: Generator) -> Record:
    """Weekly cases: one outbreak a winter, early or late, large or small."""
    years = int(rng.integers(7, 25))
    x, rate = np.arange(int(52.18 * years)), 0.02
    for winter in 52.18 * (np.arange(-1, years + 1) + rng.uniform()):
        size = np.exp(0.6 * rng.normal())
        rate = rate + size * bell(x, winter + 3.5 * rng.normal(), rng.uniform(2.5, 5))
    y = rng.poisson(between(rng, 30, 3000) * rate * rng.gamma(20, 1 / 20, x.size))
    return Record(1.0 * y, x, [52.18], 0.04)


def basal_temperature(rng: Generator) -> Record:
    """Each morning, a third of a degree higher in the last days of a cycle of varying length."""
    lengths = np.rint(
        rng.uniform(26, 32) + rng.uniform(1, 3) * rng.normal(size=rng.integers(8, 30))
    )
    y = np.concatenate([0.35 * (np.arange(length) >= length - 13) for length in lengths])
    y += 36.4 + rng.uniform(0.05, 0.12) * rng.normal(size=y.size) + (rng.random(y.size) < 0.01)
    y[rng.random(y.size) < 0.12] = np.nan
    return Record(y.round(2), np.arange(y.size), [lengths.mean()], 0.05)


def glucose(rng: Generator) -> Record:
    """A sensor in the arm: three meals a day, early or late, some skipped, and snacks."""
    days = int(rng.integers(10, 30))
    x = np.arange(0, 24 * days, 0.25)
    meals = 24 * np.arange(days)[:, None] + [7.5, 12.5, 19] + rng.normal(0, 0.7, (days, 3))
    times = np.append(meals[rng.random(meals.shape) < 0.9], rng.uniform(0, x[-1], days // 2))
    since = np.maximum(x[:, None] - times, 0) / rng.uniform(0.6, 1.1)
    y = (since * np.exp(1 - since)) @ rng.lognormal(1, 0.35, times.size)
    y += 5 + 0.4 * red(rng, x.size, 20) + 0.1 * rng.normal(size=x.size)
    return Record(y.round(1), x, [24], 0.02)


def alpha_rhythm(rng: Generator) -> Record:
    """An EEG: spindles near 10 Hz on pink noise, with blinks and mains hum."""
    n, peak = int(250 * between(rng, 8, 40)), rng.uniform(8.5, 12)
    x, f = np.arange(n) / 250, np.fft.rfftfreq(2 * n, 1 / 250)
    pink = np.fft.irfft(np.fft.rfft(rng.normal(size=2 * n)) / np.sqrt(f + 0.5))[:n]
    y = between(rng, 0.8, 2) * filtered(rng, n, [(peak - 0.6) / 250, (peak + 0.6) / 250], 2)
    y += pink / pink.std() + 0.2 * wave(rng, x, 1 / 50)
    for blink in rng.uniform(0, x[-1], rng.integers(4)):
        y += 5 * bell(x, blink, 0.08)
    return Record(y, x, [1 / peak], 0.06, others=[1 / 50])


def calcium(rng: Generator) -> Record:
    """A cell's dye, which bleaches, and flashes after a rest of random length."""
    length, count = rng.uniform(25, 90), int(between(rng, 12, 50))
    shape = between(rng, 1 / 0.18**2, 1 / 0.05**2)
    times = np.cumsum(rng.gamma(shape, length / shape, count))
    x = np.arange(int(times[-1] + length / 2))
    since = np.maximum(x[:, None] - times, 0) / (rng.uniform(0.04, 0.1) * length)
    y = (1 + (since * np.exp(1 - since)) @ rng.uniform(0.7, 1.2, count)) * np.exp(-x / x.size)
    y += between(rng, 0.01, 0.08) * rng.normal(size=x.size)
    return Record(y, x, [np.diff(times).mean()], 0.06)


def codons(rng: Generator) -> Record:
    """Whether each base of a gene is G or C, which the third of a codon more often is."""
    x = np.arange(int(between(rng, 900, 9000)))
    chance = 0.45 + rng.uniform(0.15, 0.3) * (x % 3 == 2) + 0.05 * red(rng, x.size, 300)
    return Record(1.0 * (rng.random(x.size) < chance), x, [3], 0.01)


KINDS: list[Kind] = [ecg, pulse_sensor, luminescence, breathing, voice, lynx, subjects, gait]
KINDS += [mouse, neuron, blowflies, influenza, basal_temperature, glucose]
KINDS += [alpha_rhythm, calcium, codons]
