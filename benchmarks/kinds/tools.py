"""What a generated record is, and the pieces that they are made of."""

import zlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import signal

from trigreg_core import Array

TURN = 2 * np.pi


class Record(NamedTuple):
    y: Array
    x: Array
    periods: list[float]  # any of which may come first; none for a record with no cycle
    within: float = 0.02
    keywords: dict[str, Any] = {}
    others: list[float] = []


Kind = Callable[[Generator], Record]


def draw(kind: Kind, seed: int) -> Record:
    return kind(np.random.default_rng([zlib.crc32(kind.__name__.encode()), seed]))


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


def strongest_first(periods: Any, sizes: Any) -> dict[str, Any]:
    first = np.array(sizes) > 0.85 * max(sizes)
    return {"periods": list(np.array(periods)[first]), "others": list(np.array(periods)[~first])}
