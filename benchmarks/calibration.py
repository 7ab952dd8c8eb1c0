"""Whether bands, limits and p-values mean what they say, on data that meet the assumptions.

Each record is a random smooth cycle plus Gaussian noise, white or AR(1). It has no trend, change,
jump or outlier, so every report of one is a false alarm. Only the public interface is used, and a
seed gives the same records to any version, so `--checkout` can compare two.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.fresh import Generator, curve
from benchmarks.records import red, times
from trigreg import signals, smooth
from trigreg_core import Array

# The layout, the number of periods, the samples in each, and the correlation of neighbours.
DESIGNS = [
    ("even", 1, 24, 0.0),
    ("even", 1, 200, 0.0),
    ("uneven", 1, 60, 0.0),
    ("even", 3, 24, 0.0),
    ("even", 3, 24, 0.5),
    ("even", 10, 12, 0.0),
    ("even", 10, 24, 0.5),
    ("even", 10, 24, 0.9),
    ("gappy", 10, 24, 0.0),
    ("gappy", 10, 24, 0.7),
    ("uneven", 10, 24, 0.0),
    ("uneven", 10, 24, 0.7),
]
LAYOUT_NAMES = {"even": "equispaced", "gappy": "gappy", "uneven": "irregular"}
SIZE_SD, DELAY_SD = 0.25, 0.02  # of the periods that differ; the delay is in periods
PHASES = np.arange(2000) / 2000


def trial(t: Array, each: int, rho: float, rng: Generator) -> dict[str, float]:
    """What one record's fit covers and reports, and the p-value of its noise alone."""
    truth, size = curve("plain", 6, rng), 10 ** rng.uniform(-1, 0)
    noise, new_noise = size * red(t, each, rho, 2, rng)
    fit = smooth(truth(t) + noise, t, period=1)
    peak, true_peak = fit.peak(), PHASES[truth(PHASES).argmax()]
    return {
        "Band covers": _inside(fit.band(), truth(t)),
        "Peak's interval covers": (true_peak - peak.x_lower) % 1 <= peak.x_upper - peak.x_lower,
        "`predict` covers": _inside(fit.predict()[1:], truth(t) + new_noise),
        "p < 0.05 with no cycle": smooth(noise, t, period=1).p_value < 0.05,
        "Trend": fit.trend().any(),
        "Change": fit.change().any(),
        "Jump": bool(fit.jumps),
        "Warning": any(fit.notes),
    }


def departures_trial(t: Array, rng: Generator) -> dict[str, float]:
    """Each period has its own size and timing. The truth is the mean of all possible periods."""
    shape, period = curve("plain", 6, rng), t.astype(int)
    sizes, delays = rng.normal([[1], [0]], [[SIZE_SD], [DELAY_SD]], (2, period.max() + 1))
    y = sizes[period] * shape(t - delays[period]) + rng.normal(0, 0.2, t.size)
    nodes, weights = np.polynomial.hermite_e.hermegauss(7)
    truth = np.average([shape(t - DELAY_SD * node) for node in nodes], axis=0, weights=weights)
    fit = smooth(y, t, period=1)
    return {
        "Band covers": _inside(fit.band(), truth),
        "RMS error": signals.rms(fit.values - truth),
    }


def report(draws: int = 200, seed: int = 0) -> Iterator[str]:
    """A rate of 5 % has a standard error of 1.5 % in one row of 200 draws, and 0.4 % over all."""
    rng, rows = np.random.default_rng(seed), {}
    for layout, periods, each, rho in DESIGNS:
        trials = [trial(times(layout, periods, each, rng), each, rho, rng) for _ in range(draws)]
        rows[f"{periods} × {each}, {LAYOUT_NAMES[layout]}, ρ = {rho}"] = pd.DataFrame(trials).mean()
    table = pd.DataFrame(rows).T
    table.loc["**all**"] = table.mean()
    yield f"| Periods × samples | {' | '.join(table)} |\n" + "|---" * (table.shape[1] + 1) + "|"
    for name, shares in table.iterrows():
        yield f"| {name} | {' | '.join(f'{100 * share:.1f} %' for share in shares)} |"

    yield "\n| Periods that differ at random | Band covers | RMS error |\n|---|---|---|"
    for layout, periods, each in [("even", 4, 48), ("even", 12, 24), ("uneven", 12, 24)]:
        trials = [
            departures_trial(times(layout, periods, each, rng), rng) for _ in range(draws // 2)
        ]
        covered, error = pd.DataFrame(trials).mean()
        name = f"{periods} × {each}, {LAYOUT_NAMES[layout]}"
        yield f"| {name} | {100 * covered:.1f} % | {error:.3f} |"


def _inside(limits: tuple[Array, ...], truth: Array) -> float:
    lower, upper = limits
    return float(np.mean((lower <= truth) & (truth <= upper)))
