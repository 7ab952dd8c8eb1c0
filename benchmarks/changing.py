"""Random records whose cycle changes, or that have several cycles: errors, bands, false alarms."""

import warnings

import numpy as np
import pandas as pd

from benchmarks.fresh import Generator, curve
from benchmarks.records import red, times
from trigreg import signals, smooth
from trigreg_core import Array

CHANGES = ("none", "growth", "fading", "level", "swell", "walk", "drift", "morph", "mixed")
SIZES = [(4, 30), (12, 12), (40, 24), (150, 7)]  # periods, and samples in each


def changing(kind: str, t: Array, each: int, rng: Generator) -> Array:
    """A cycle of about size 1 that changes in that way, on any level that it follows."""
    first, second = (curve(rng.choice(["plain", "power law"]), each / 3, rng) for _ in range(2))
    v, size = t / t.max(), 10 ** rng.uniform(-1, 0)
    walk = np.interp(v, np.linspace(0, 1, 9), rng.normal(0, 0.3, 9).cumsum())
    return {
        "none": first(t),
        "growth": first(t) * (1 + 2 * size * v),
        "fading": first(t) * np.exp(-4 * size * v),
        "level": (3 + first(t)) * np.exp(size * (v + walk / 2)),
        "swell": first(t) * (1 + size * np.sin(6 * v + rng.uniform(0, 6))),
        "walk": first(t) * (1 + size * walk),
        "drift": first(t + 0.15 * size * walk),
        "morph": first(t) + size * second(t) * np.tanh(4 * v - 2),
        "mixed": (first(t) + 0.3 * size * second(t) * v) * (1 + 2 * size * v),
    }[kind]


def scores(seed: int, draws: int = 2, change: bool = True) -> pd.DataFrame:
    """Of predictions at every seventh sample, which the fit does not see."""
    rng, rows = np.random.default_rng(seed), []
    for periods, each in draws * SIZES:
        for kind in CHANGES:
            for layout, rho in [("even", 0.0), ("even", 0.6), ("uneven", 0.0)]:
                t = times(layout, periods, each, rng)
                truth, level = changing(kind, t, each, rng), 10 ** rng.uniform(-1.5, -0.3)
                y = truth + level * (
                    red(t, each, rho, 1, rng)[0] if rho else rng.normal(size=t.size)
                )
                out = np.arange(t.size) % 11 == 5
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")
                    fit = smooth(y[~out], t[~out], period=1, change=change)
                value, lower, upper = fit.predict(t[out])
                inside = np.mean((lower <= y[out]) & (y[out] <= upper))
                error = signals.rms(value - truth[out]) / level
                rows.append((kind, periods, error, inside, fit.change().any()))
    return pd.DataFrame(rows, columns=["kind", "periods", "error", "covered", "found"])
