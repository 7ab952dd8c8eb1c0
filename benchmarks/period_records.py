"""Generated records for find_period(), of kinds that break each of its assumptions.

The method was settled on these. period_held_back.py has others, on which it was not.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import integrate, signal

from trigreg_core import Array

TURN = 2 * np.pi


class Record(NamedTuple):
    y: Array
    x: Array
    periods: list[float]  # any of which may come first; none for a record with no cycle
    within: float = 0.02
    keywords: dict[str, Any] = {}
    others: list[float] = []  # true cycles that may be listed, but not first


def between(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def red(rng: Generator, n: int, memory: float) -> Array:
    rho = np.exp(-1 / memory)
    return signal.lfilter([np.sqrt(1 - rho**2)], [1, -rho], rng.normal(size=n + 500))[500:]


def filtered(rng: Generator, n: int, band: Any, order: int = 4) -> Array:
    """Noise of variance 1 through a Butterworth filter; `band` is in cycles a sample."""
    sos = signal.butter(order, band, "bandpass" if np.ndim(band) else "lowpass", fs=1, output="sos")
    y = signal.sosfilt(sos, rng.normal(size=2 * n))[n:]
    return y / y.std()


def wave(rng: Generator, x: Array, period: float) -> Array:
    return np.sin(TURN * (x / period + rng.uniform()))


def bell(x: Array, centre: float, width: float) -> Array:
    return np.exp(-0.5 * ((x - centre) / width) ** 2)


def beat_times(rng: Generator, count: int, length: float, spread: float) -> Array:
    """Intervals that scatter, follow the breath, and drift."""
    k = np.arange(count + 2)
    parts = rng.normal(size=k.size), wave(rng, k, rng.uniform(3, 6)), red(rng, k.size, 15)
    return np.cumsum(length * (1 + spread * rng.dirichlet([1, 1, 1]) ** 0.5 @ parts)) - 1.5 * length


def train(n: int, times: Array, shapes: list[Any], sizes: Array) -> Array:
    """Each shape is a list of bells: height, place and width, in samples from its beat."""
    y = np.zeros(n)
    for time, shape, size in zip(times, shapes, sizes, strict=True):
        for height, place, width in shape:
            near = np.arange(*np.clip(time + place + [-5 * width, 5 * width], 0, n).astype(int))
            y[near] += size * height * bell(near, time + place, width)
    return y


def _strongest(periods: Any, sizes: Any) -> dict[str, Any]:
    first = np.array(sizes) > 0.85 * max(sizes)
    return {"periods": list(np.array(periods)[first]), "others": list(np.array(periods)[~first])}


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


def oscilloscope(rng: Generator) -> Record:
    """A few periods of a square wave that rings, on eight bits."""
    n = int(between(rng, 600, 20_000))
    period, x = n / between(rng, 2.4, 12), np.arange(n + 300)
    y = 1.0 * ((x / period + rng.uniform()) % 1 < rng.uniform(0.15, 0.85))
    if rng.uniform() < 0.7:
        y = signal.lfilter(*signal.cheby1(2, rng.uniform(0.1, 5), between(rng, 0.03, 0.6)), y)
    y = (100 * (y[300:] + between(rng, 0.002, 0.05) * rng.normal(size=n))).round()
    return Record(y, x[:n], [period], 0.01)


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


def modes(rng: Generator) -> Record:
    """A star with two modes and their sum, followed for some hours on a few nights."""
    nights = np.sort(rng.choice(12, rng.integers(4, 9), replace=False))
    x = np.concatenate([k + np.arange(0, rng.uniform(0.2, 0.35), 0.002) for k in nights])
    periods = between(rng, 0.06, 0.25) * np.array([1, rng.uniform(0.6, 0.85)])
    sizes, (a, b) = [1, rng.uniform(0.3, 0.9)], TURN * (x / periods[:, None] + rng.random((2, 1)))
    y = np.sin(a) + sizes[1] * (np.sin(b) + 0.35 * np.sin(a + b)) + 0.25 * np.sin(2 * a + 1)
    y += between(rng, 0.02, 0.2) * rng.normal(size=x.size) + 0.03 * red(rng, x.size, 40)
    return Record(y, x, within=0.01, **_strongest(periods, sizes))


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
    return Record(y, np.arange(n), within=0.01, **_strongest(periods, sizes))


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


def subjects(rng: Generator) -> Record:
    """A hormone in several people, each with a level and a size of their own."""
    people, each, period = rng.integers(3, 25), rng.integers(10, 30), rng.uniform(22, 26)
    group, x = np.repeat(np.arange(people), each), rng.uniform(0, 96, people * each)
    y = np.exp(0.8 * wave(rng, x, period)) + between(rng, 0.1, 0.5) * rng.normal(size=x.size)
    y = np.exp(0.5 * rng.normal(size=people))[group] * y + 5 * rng.normal(size=people)[group]
    return Record(y, x, [period], 0.03, {"groups": group})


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


def wobble(rng: Generator) -> Record:
    """The Earth's pole: a free wobble that swells and fades, beside a year that beats with it."""
    x = np.arange(0, 365.25 * rng.uniform(35, 90), rng.choice([5, 10, 30]))
    period, size = 365.25 * rng.uniform(1.15, 1.4), rng.uniform(1.2, 2)
    y = size * np.exp(0.2 * filtered(rng, x.size, 3 / x.size, 2)) * wave(rng, x, period)
    y += wave(rng, x, 365.25) + x / x[-1] + between(rng, 0.03, 0.3) * red(rng, x.size, 5)
    return Record(y, x, [period], 0.02, others=[365.25])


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


def thermostat(rng: Generator) -> Record:
    """A fridge, which warms and cools between two thresholds at a pace that the room sets."""
    length, count, duty = rng.uniform(20, 90), int(between(rng, 10, 60)), rng.uniform(0.2, 0.5)
    n = int(length * count)
    turns = np.cumsum(np.exp(between(rng, 0.02, 0.15) * red(rng, n, 2 * length))) / length
    y = np.interp(turns % 1, [0, duty, 1], [1, 0, 1]) ** 1.5 + 0.02 * rng.normal(size=n)
    return Record((3 * y).round(1), np.arange(n), [n / np.ptp(turns)], 0.05)


def mouse(rng: Generator) -> Record:
    """Turns of a wheel in ten minutes, in bouts, by a clock that runs free."""
    x, period = np.arange(0, 24 * rng.uniform(7, 21), 1 / 6), rng.uniform(22.5, 25.5)
    awake = (x / period + rng.uniform()) % 1 < rng.uniform(0.3, 0.5)
    running = red(rng, x.size, 3) > np.where(awake, -0.3, 1.8)
    return Record(rng.poisson(running * between(rng, 20, 300)).astype(float), x, [period], 0.02)


def transits(rng: Generator) -> Record:
    """Short dips in a star's light, with a gap in the middle and a slow drift."""
    x, period = np.arange(0, 27, 1 / 48), between(rng, 1.2, 6)
    x = x[np.abs(x - 13.5) > 0.7]
    y = -1.0 * ((x + rng.uniform(0, period)) % period < rng.uniform(0.08, 0.16))
    y += between(rng, 0.1, 0.4) * rng.normal(size=x.size) + 0.3 * red(rng, x.size, 200)
    return Record(y, x, [period], 0.01)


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


Kind = Callable[[Generator], Record]
SETTLED_ON: list[Kind] = [ecg, pulse_sensor, oscilloscope, tide, page_views, luminescence, modes]
SETTLED_ON += [instruments, lynx, traffic, wobble]
SETTLED_ON += [no_cycle_filtered, no_cycle_events, no_cycle_switching]
SETTLED_ON += [breathing, voice, tank, machine, ring_down, subjects, gait, thermostat]
SETTLED_ON += [mouse, transits, sales, chaos, no_cycle_markets, no_cycle_queue, no_cycle_flares]
SETTLED_ON += [bursts, marks, no_cycle_waves]
