"""Simulated records with a known curve. Times count periods."""

import warnings

import numpy as np

from trigreg import smooth

METHODS = ["auto", "gcv", "lcurve", "morozov"]
LAYOUTS = ["even", "gappy", "uneven"]


def cycle(t):
    return np.sin(2 * np.pi * t) + 0.4 * np.cos(4 * np.pi * t + 1)


def times(layout, periods, each, rng):
    t = np.arange(int(periods * each)) / each
    if layout == "gappy":
        lost = (rng.random(t.size) < 0.15) | (np.abs(t / periods - 0.4) < 0.05)
        lost[[0, -1]] = False
        return t[~lost]
    return np.sort(rng.uniform(0, periods, t.size)) if layout == "uneven" else t


def lingering(t, scale, draws, rng):
    """Rows of noise with variance 1 and correlation exp(-lag / scale)."""
    noise, links = rng.standard_normal((draws, t.size)), np.exp(-np.diff(t) / scale)
    for i, link in enumerate(links):
        noise[:, i + 1] = link * noise[:, i] + np.sqrt(1 - link**2) * noise[:, i + 1]
    return noise


def by(method, y, t, sigma, **options):
    """Only Morozov is told the noise level; the paper's strategies may end at their range."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*(end of its range|L-curve's corner)")
        sigma = sigma if method == "morozov" else None
        return smooth(y, t, **{"period": 1} | options, method=method, sigma=sigma)


def coverage(limits, truth):
    return np.mean((limits[-2] <= truth) & (truth <= limits[-1]))


def warnings_of(*arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        smooth(*arguments, **options)
    return [str(warning.message) for warning in caught]
