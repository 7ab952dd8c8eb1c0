"""Random records of many kinds, where the true curve is known.

A seed gives the same records to any version of the code, so two runs can be compared case by case.
"""

import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from benchmarks.records import red, times
from trigreg import signals, smooth
from trigreg_core import Array

Generator = np.random.Generator
Curve = Callable[[Array], Array]
SHAPES = ("plain", "power law", "lines", "packet", "pulses", "steps")
NOISES = ("white", "red", "red and white", "resonant", "blue", "second cycle", "walk", "trend")


class Case(NamedTuple):
    kind: str
    t: Array  # in periods, unless the options give others
    truth: Array  # the curve, at the record's mean level
    y: Array  # a row for each draw of the noise
    options: dict[str, Any]


def curve(shape: str, top: float, rng: Generator) -> Curve:
    """A random curve of variance 1, with little above `top` cycles a period unless it is sharp."""
    k, places = np.arange(1, max(int(top), 3) + 1), rng.random(3)
    sizes = {
        "plain": rng.uniform(0.1, 0.6) ** k,
        "power law": k ** -rng.uniform(1.2, 3),
        "lines": np.isin(k, rng.choice(k, 3)) + 0.5**k,
        "packet": np.exp(-(((k - rng.uniform(0.3, 0.8) * k.size) / (1 + k.size / 12)) ** 2)),
    }
    phases, heights = rng.random(k.size), rng.normal(size=3)
    sharpness = 10 ** rng.uniform(0.7, 2.3)

    def raw(t: Array) -> Array:
        if shape == "pulses":
            return np.exp(sharpness * (np.cos(2 * np.pi * (t[:, None] - places)) - 1)) @ heights
        if shape == "steps":
            return (t[:, None] - places) % 1 @ heights
        return np.cos(2 * np.pi * (t[:, None] * k + phases)) @ sizes[shape]

    size = raw(np.arange(512) / 512).std()
    return lambda t: raw(t) / size


def one_period(rng: Generator) -> Iterator[Case]:
    for n in (12, 24, 64, 200, 1000):
        for shape in 12 * SHAPES:
            t = np.arange(n) / n
            truth = curve(shape, min(n / 4, 60), rng)(t)
            noise = rng.normal(0, 10 ** rng.uniform(-2, -0.2), (6, n))
            yield Case(f"{shape}, {'few' if n < 50 else 'many'}", t, truth, truth + noise, {})


def scattered(rng: Generator) -> Iterator[Case]:
    """One period of uneven samples, or several with white noise."""
    for shape in 4 * SHAPES:
        months = np.repeat(np.arange(12) / 12, 8) + rng.normal(0, 0.002, 96)
        for kind, t in {
            "few uneven": rng.random(25),
            "uneven": rng.random(120),
            "a gap": 0.7 * rng.random(80),
            "near a grid": rng.permutation(months),
            "a star": np.sort(rng.uniform(0, 500, 50)),
            "incommensurate": np.arange(150) / rng.uniform(2.2, 9),
        }.items():
            truth = curve(shape, 4 if kind == "near a grid" else t.size / 10, rng)(t)
            noise = rng.normal(0, 10 ** rng.uniform(-2, -0.3), (1, t.size))
            yield Case(kind, t, truth, truth + noise, {})


def noise_of(kind: str, t: Array, each: int, draws: int, rng: Generator) -> tuple[Array, Array]:
    """Noise of about size 1, and a drift."""
    white, v = rng.standard_normal((draws, t.size)), t / t.max()
    rho, none = rng.uniform(0.4, 0.97), np.zeros((draws, 1))
    if kind in ("red", "red and white"):
        return red(t, each, rho, draws, rng) + white * (kind != "red"), none
    if kind == "resonant":
        return lfilter([0.4], [1, -1.8 * np.cos(rng.uniform(0.2, 1.5)), 0.81], white), none
    if kind == "blue":
        return lfilter([0.8], [1, 0.6], white), none
    if kind == "second cycle":
        turns = rng.uniform(0.3, 4, (draws, 1)) * t + rng.random((draws, 1))
        return white + 4 * np.sin(2 * np.pi * turns), none
    if kind == "walk":
        return white, rng.normal(0, 2 * np.sqrt(np.diff(t, prepend=0)), white.shape).cumsum(axis=1)
    shape = [v, np.exp(3 * v) / 20, np.tanh(6 * v - 2), np.sqrt(v + 0.02)][rng.integers(4)]
    return white, none + (kind == "trend") * 10 ** rng.uniform(0.5, 2.5) * shape


def several_periods(rng: Generator) -> Iterator[Case]:
    """One cycle, seen from 2 to 40 times, in noise of many kinds."""
    for periods, each in [(2, 30), (3, 12), (5, 60), (12, 24), (40, 7)]:
        for layout in ("even", "part", "gappy", "uneven", "nights"):
            for kind in NOISES:
                t = times(layout, periods, each, rng)
                if layout == "part":  # the steps do not divide the period
                    t = t * 1.043
                if layout == "nights":
                    t = np.sort(rng.uniform(0, 10 * periods, 14).repeat(8) + 0.4 * rng.random(112))
                shape = rng.choice(["plain", "plain", "power law", "pulses", "steps"])
                truth, size = curve(shape, each / 4, rng)(t), 10 ** rng.uniform(-1.7, -0.3)
                noise, drift = noise_of(kind, t, each, 12 if layout == "even" else 2, rng)
                level = size * drift.mean(axis=1, keepdims=True)
                y = truth + size * (noise + drift)
                yield Case(f"{kind}/{layout}", t, truth + level, y, {})


def untidy(rng: Generator) -> Iterator[Case]:
    """Wild values, error bars that may be too small, and noise that varies over the period."""
    for shape in 3 * SHAPES:
        for t in (np.arange(100) / 100, np.arange(480) / 24, np.sort(rng.uniform(0, 300, 100))):
            truth, size = curve(shape, 6, rng)(t), 10 ** rng.uniform(-1.7, -0.6)
            noise, bars = rng.normal(0, size, (1, t.size)), np.exp(rng.normal(0, 0.7, t.size))
            wild = (rng.random(t.size) < 0.03) * rng.normal(0, 30 * size, t.size)
            more, loud = rng.normal(0, 2 * size, t.size), np.exp(np.cos(2 * np.pi * t + 1))
            yield Case("wild", t, truth, truth + noise + wild, {"robust": True})
            yield Case("error bars", t, truth, truth + noise * bars, {"sigma": size * bars})
            yield Case("small bars", t, truth, truth + noise * bars + more, {"sigma": size * bars})
            yield Case("varying noise", t, truth, truth + noise * loud, {})


def several_cycles(rng: Generator) -> Iterator[Case]:
    """Two or three periods at once. The longest may swell the shortest, if it is far longer."""
    for kind, (periods, n) in {
        "nested": ((24, 168), 1008),
        "near": ((12.42, 23.93), 720),
        "far apart": ((7, 365.25), 1461),
        "unrelated": ((10, 37.3), 500),
        "three": ((6, 42, 504), 2016),
    }.items():
        for layout in ("even", "gappy", "uneven"):
            for noise_kind in ("white", "red", "red and white", "walk", "trend"):
                t = times(layout, n, 1, rng)
                shapes = rng.choice(["plain", "plain", "power law"], len(periods))
                cycles = [
                    10 ** rng.uniform(-0.5, 0) * curve(shape, min(period / 4, 8), rng)(t / period)
                    for shape, period in zip(shapes, periods, strict=True)
                ]
                swell = rng.choice([0, 0.4]) * (periods[-1] > 8 * periods[0])
                truth = sum(cycles) + swell * cycles[0] * np.cos(2 * np.pi * t / periods[-1])
                size = 10 ** rng.uniform(-1.3, -0.3)
                noise, drift = noise_of(noise_kind, t / periods[-1], int(periods[-1]), 1, rng)
                level, y = size * drift.mean(), truth + size * (noise + drift)
                yield Case(f"{kind}/{noise_kind}", t, truth + level, y, {"period": periods})


FAMILIES = {
    family.__name__: family
    for family in (one_period, scattered, several_periods, several_cycles, untidy)
}


def scores(family: str, seed: int) -> pd.DataFrame:
    """For each case: the RMS error, the band's coverage and width, and whether it warned."""
    rows = []
    for case in FAMILIES[family](np.random.default_rng(seed)):
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            options: dict[str, Any] = {"period": 1} | case.options
            fit = smooth(case.y, case.t, **options)
        lower, upper = fit.band()
        inside = np.mean((lower <= case.truth) & (case.truth <= upper))
        error = signals.rms(fit.values - case.truth)
        rows.append((case.kind, error, inside, signals.rms(upper - lower), bool(said)))
    return pd.DataFrame(rows, columns=["kind", "error", "covered", "width", "warned"])


def report(seed: int = 2) -> Iterator[str]:
    yield "| Records | Cases | RMS error, geometric mean | Band covers | Least for one kind |"
    yield "|---" * 5 + "|"
    for family in FAMILIES:
        table = scores(family, seed)
        error, covered = np.exp(np.log(table.error).mean()), 100 * table.covered.mean()
        kinds = 100 * table.covered.groupby(table.kind.str.split("/").str[0]).mean()
        name, least = family.replace("_", " "), f"{kinds.min():.0f} % ({kinds.idxmin()})"
        yield f"| {name} | {len(table)} | {error:.4f} | {covered:.1f} % | {least} |"
