"""Random records whose cycle changes, or that have several cycles: errors, bands, false alarms."""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.fresh import Generator, curve
from benchmarks.records import LAYOUTS, cycle, red, times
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
    """Of predictions at every eleventh sample, which the fit does not see."""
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


def report(seed: int = 7) -> Iterator[str]:
    """The model was settled on seed 1."""
    with_change, without = (scores(seed, 4, change) for change in (True, False))
    with_change["ratio"] = np.log(with_change.error / without.error)
    yield "| Change | Found | Error over a fixed cycle's | `predict` covers |\n|---|---|---|---|"
    for kind, own in with_change.groupby("kind", sort=False):
        cells = (
            f"{own.found.mean():.0%} | {np.exp(own.ratio.mean()):.2f} | {own.covered.mean():.1%}"
        )
        yield f"| {kind} | {cells} |"
    yield ""
    yield from false_changes(seed)
    yield ""
    yield from bands(seed)


def false_changes(seed: int, draws: int = 200) -> Iterator[str]:
    """A steady cycle in AR(1) noise: the share that show change, and what that costs."""
    yield "| Periods × samples | ρ | Equispaced | Gappy | Irregular |\n|---|---|---|---|---|"
    rng = np.random.default_rng(seed)
    for periods, each in SIZES:
        for rho in (0.0, 0.5, 0.9):
            cells = []
            for layout in LAYOUTS:
                t = times(layout, periods, each, rng)
                y = cycle(t) + 0.3 * red(t, each, rho, draws, rng)
                fit, fixed = (smooth(y, t, period=1, change=change) for change in (True, False))
                ratio = signals.rms(fit.values - cycle(t)) / signals.rms(fixed.values - cycle(t))
                cells.append(f"{fit.change().any(axis=1).mean():.1%}, {ratio:.2f}")
            yield f"| {periods} × {each} | {rho:g} | {' | '.join(cells)} |"


def bands(seed: int, draws: int = 40) -> Iterator[str]:
    """Coverage for random cycles. The longer one swells the shorter, or not, and both may grow."""
    yield "| Periods | Samples | ρ | Shorter | Longer | Curve | `predict` |\n" + "|---" * 7 + "|"
    rng = np.random.default_rng(seed)
    for periods, n, swell in [
        ((24, 168), 1344, 0),
        ((12.42, 23.93), 720, 0),
        ((7, 365), 1460, 0.4),
    ]:
        for layout in LAYOUTS:
            for rho in (0.0, 0.7):
                inside = [
                    _covered(periods, times(layout, n, 1, rng), swell, rho, rng)
                    for _ in range(draws)
                ]
                cells = " | ".join(f"{share:.1%}" for share in np.mean(inside, axis=0))
                yield f"| {periods[0]}, {periods[1]} | {layout} | {rho:g} | {cells} |"


def _covered(
    periods: tuple[float, float], t: Array, swell: float, rho: float, rng: Generator
) -> list[float]:
    grid, truths = np.arange(420) / 420, []
    for period in periods:
        shape = curve("plain", 3, rng)
        truths.append(shape(t / period) - shape(grid).mean())
    repeating = truths[0] * (1 + swell * np.cos(2 * np.pi * t / periods[1])) + truths[1]
    growth = rng.choice([0, 0.6]) * (t - t.mean()) / np.ptp(t) * (truths[0] + truths[1])
    y, fresh = repeating + growth + 0.4 * red(t, 1, rho, 2, rng)
    fit = smooth(y, t, period=periods)
    limits = [*(one.band() for one in fit.cycles), fit.band(), fit.predict()[1:]]
    pairs = zip(limits, [*truths, repeating, fresh], strict=True)
    return [np.mean((lower <= truth) & (truth <= upper)) for (lower, upper), truth in pairs]
