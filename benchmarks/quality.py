"""Accuracy at several sizes, and the coverage of the band."""

from collections.abc import Iterator

import numpy as np
from scipy.signal import lfilter

import trigreg_core as core
from trigreg import gallery, signals, smooth


def accuracy() -> Iterator[str]:
    yield "| N | Automatic | GCV | Morozov | L-curve | Worst case against GCV |"
    yield "|---" * 6 + "|"
    for n in (128, 256, 501, 2001):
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
