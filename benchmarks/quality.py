"""Accuracy at several sizes, the coverage of the band, and prediction of real data."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import trigreg_core as core
from trigreg import gallery, resources, signals, smooth


def accuracy() -> Iterator[str]:
    yield "| N | Automatic | GCV | Morozov | L-curve | Worst case against GCV |"
    yield "|---" * 6 + "|"
    for n in (128, 200, 501, 2001):
        errors = gallery.errors(n)
        means, against = gallery.geometric_mean(gallery.ratios(errors)), errors.auto / errors.gcv
        cells = " | ".join(f"{means[name]:.2f}" for name in ("auto", "gcv", "mor", "corner"))
        signal, level = against.idxmax()
        yield f"| {n} | {cells} | {against.max():.2f} ({signal}, {level} dB) |"


def coverage(draws: int = 20) -> Iterator[str]:
    """On the gallery at 20 dB: 501 even or random x, or four periods of 250 with rho = 0.7."""
    rng = np.random.default_rng(0)
    yield "| Sampling | Coverage | Lowest for one signal |\n|---|---|---|"
    for kind in ("even", "uneven", "AR(1)"):
        shares = {}
        for name, signal in signals.GALLERY.items():
            inside = []
            for _ in range(draws):
                x = rng.uniform(-np.pi, np.pi, 501) if kind == "uneven" else core.nodes(501)
                x = 2 * np.pi * np.arange(1000) / 250 if kind == "AR(1)" else x
                truth = signal(x - 1)
                noise = signals.noise(truth, 20, rng)
                if kind == "AR(1)":
                    noise = lfilter([np.sqrt(1 - 0.7**2)], [1, -0.7], noise)
                lower, upper = smooth(truth + noise, x, period=2 * np.pi).band()
                inside.append(np.mean((lower <= truth) & (truth <= upper)))
            shares[name] = 100 * float(np.mean(inside))
        worst, mean = min(shares, key=shares.__getitem__), np.mean(list(shares.values()))
        yield f"| {kind} | {mean:.1f} % | {shares[worst]:.0f} % ({worst}) |"


def holdout(stars: Path | None) -> Iterator[str]:
    """Seattle by year; the light curves, if their folder is given, by row number mod 5."""
    weather = pd.read_csv(resources.data("seattle-weather.csv"), parse_dates=["date"])
    sets: dict[str, tuple[Any, ...]] = {
        "Seattle highs": (weather.date, weather.temp_max, None, "year", weather.date.dt.year)
    }
    if stars:
        linear = pd.read_csv(stars / "LINEAR_11375941.csv")
        lyrae = pd.read_csv(stars / "rrlyrae_1729301.csv").query("band == 'g' and mag < 90")
        for name, star, days in [
            ("LINEAR star", linear, 2.58014 / 24),
            ("RR Lyrae", lyrae, 0.513424783059),
        ]:
            folds = np.arange(len(star)) % 5
            sets[name] = (star.iloc[:, 0], star.mag, None, days, folds)
            sets[f"{name}, with its errors"] = (star.iloc[:, 0], star.mag, star.magerr, days, folds)
    yield "| Data | Automatic | GCV |\n|---|---|---|"
    for name, (x, y, sigma, period, folds) in sets.items():
        cells = []
        for method in ("auto", "gcv"):
            misses = []
            for out in (folds == fold for fold in np.unique(folds)):
                errors = None if sigma is None else sigma[~out]
                fit = smooth(y[~out], x[~out], period=period, sigma=errors, method=method)
                misses += list(fit(x[out]) - y[out])
            cells.append(f"{signals.rms(misses):.4f}")
        yield f"| {name} | {' | '.join(cells)} |"
