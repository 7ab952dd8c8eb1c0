"""Local features: accuracy against wavelets, false jumps, and limits for jumps and peaks."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from benchmarks.fresh import Curve, Generator, curve
from benchmarks.records import red, times
from trigreg import gallery, signals, smooth
from trigreg_core import Array

# Of the time since a random place, from -1/2 to 1/2, and a random width. Few are among our shapes.
EVENTS: dict[str, Callable[[Array, float], Array]] = {
    "box": lambda t, w: 1.0 * (np.abs(t) < 6 * w),
    "stairs": lambda t, w: np.floor(np.clip(t / (3 * w), 0, 3)) / 3,
    "transit": lambda t, w: -np.sqrt(np.maximum(1 - (t / (3 * w)) ** 2, 0)),
    "ramps": lambda t, w: np.clip(4 - np.abs(t) / w, 0, 1),
    "line": lambda t, w: 2 / (1 + (3 * t / w) ** 2),
    "flare": lambda t, w: 2 * np.exp(-np.abs(t) / np.where(t < 0, w / 6, 2 * w)),
    "daylight": lambda t, w: 2 * np.maximum(np.cos(2 * np.pi * t) - 10 * w, 0),
    "knock": lambda t, w: (t > 0) * np.exp(-np.abs(t) / (2 * w)) * np.sin(4 * t / w),
}


def mixed(event: str, rng: Generator) -> Curve:
    """A smooth curve with that event, and half the time a second one of any kind."""
    names = [event, *rng.choice(list(EVENTS), rng.integers(2))]
    places, widths = rng.random(2), rng.uniform(0.01, 0.04, 2)
    base, size = curve("plain", 6, rng), rng.uniform(0, 0.5)

    def at(t: Array) -> Array:
        each = zip(names, places, widths, strict=False)
        return size * base(t) + sum(EVENTS[n]((t - p) % 1 - 0.5, w) for n, p, w in each)

    return at


def fresh_signals(seed: int) -> dict[str, signals.Signal]:
    rng = np.random.default_rng(seed)
    curves = {event: mixed(event, rng) for event in EVENTS}
    return {name: lambda x, f=f: f(x / (2 * np.pi)) for name, f in curves.items()}  # type: ignore[misc]


def accuracy(draws: int = 8, seed: int = 2) -> Iterator[str]:
    """The error over the oracle's at N = 512: geometric means over the three noise levels."""
    yield "| Signal | trigreg | `jumps=False` | sym8 | Best wavelet | Band covers |"
    yield "|---" * 6 + "|"
    sets = {"gallery": signals.GALLERY, "four": signals.LOCAL, "mixed": fresh_signals(seed)}
    for title, chosen in sets.items():
        table = gallery.by_signal(gallery.against_rivals(512, draws, gallery=chosen))
        table.loc[f"*{title}*"] = gallery.geometric_mean(table)
        for name, row in table.iterrows():
            cells = " | ".join(f"{row[k]:.2f}" for k in ("auto", "harmonics", "sym8", "wavelets"))
            yield f"| {name} | {cells} | {100 * row.coverage:.0f} % |"


def false_jumps(curves: int = 40, seed: int = 2) -> Iterator[str]:
    """Smooth curves of four families, with five draws of the noise each."""
    rng = np.random.default_rng(seed)
    yield "| Smooth records | With a jump |\n|---|---|"
    for layout, periods, each, rho in [
        ("even", 1, 24, 0),
        ("even", 1, 500, 0),
        ("even", 1, 500, 0.8),
        ("even", 1, 500, 0.95),
        ("even", 10, 24, 0.8),
        ("even", 3, 365, 0.95),
        ("uneven", 10, 24, 0.8),
    ]:
        jumps = 0
        for shape in ("plain", "power law", "lines", "packet") * (curves // 4):
            t = times(layout, periods, each, rng)
            noise = red(t, each, rho, 5, rng) if rho else rng.standard_normal((5, t.size))
            y = curve(shape, min(each / 4, 30), rng)(t) + 10 ** rng.uniform(-2, -0.3) * noise
            fit = smooth(y, t, period=1)
            jumps += sum(map(bool, fit.jumps))
        name = f"{periods} × {each}, {layout}, ρ = {rho}"
        yield f"| {name} | {jumps} of {5 * curves} |"


def places(cases: int = 100, seed: int = 2) -> Iterator[str]:
    """A box on a smooth curve, 1.5 to 15 noise levels high."""
    rng = np.random.default_rng(seed)
    yield "| Sampling | Jumps found | Within their limits | Band covers, between samples too |"
    yield "|---" * 4 + "|"
    for layout, periods, each in [("even", 1, 300), ("gappy", 12, 24), ("uneven", 10, 20)]:
        rows, x = [], rng.random(500)
        for _ in range(cases):
            t, base = times(layout, periods, each, rng), curve("plain", 6, rng)
            ends = rng.random() + np.array([0, rng.uniform(0.2, 0.5)])
            truth = base(np.append(t, x)) + ((np.append(t, x) - ends[0]) % 1 < np.ptp(ends))
            y = truth[: t.size] + rng.normal(0, 10 ** -rng.uniform(0.18, 1.18), t.size)
            fit = smooth(y, t, period=1)
            inside = [any((ends - j.x_lower) % 1 <= j.x_upper - j.x_lower) for j in fit.jumps]
            lower, upper = fit.band(x)
            covered = np.mean((lower <= truth[t.size :]) & (truth[t.size :] <= upper))
            rows.append((len(inside), sum(inside), covered))
        found, right, covered = 100 * pd.DataFrame(rows).mean()
        yield f"| {layout} | {found / 2:.0f} % | {100 * right / found:.0f} % | {covered:.0f} % |"


def report() -> Iterator[str]:
    for part in (accuracy, false_jumps, places):
        yield from part()
        yield ""
