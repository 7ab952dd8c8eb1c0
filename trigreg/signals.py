"""Test signals on the circle, and the noise that the paper adds to them."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solve_banded

import trigreg_core as core
from trigreg_core import Array

Signal = Callable[[Array], Array]


def f1(x: ArrayLike) -> Array:
    """exp(cos x), the paper's smooth example."""
    return np.exp(np.cos(x))


def f2(x: ArrayLike) -> Array:
    """exp(cos x) + sin 30x, the paper's oscillating example."""
    return f1(x) + np.sin(30 * np.asarray(x))


def tsunami(x: ArrayLike) -> Array:
    """The periodic solution of u'' + u' + 600 (1 + sin x) u = 1, from Chebfun's gallery."""
    return core.fourier_sum(_tsunami_spectrum(), np.asarray(x, dtype=float))


@cache
def _tsunami_spectrum(degree: int = 64) -> Array:
    # Multiplying by sin x couples only neighbouring frequencies, so the system is tridiagonal.
    k = np.arange(-degree, degree + 1)
    bands = np.array([np.full(k.size, 300j), 600 + 1j * k - k**2, np.full(k.size, -300j)])
    c = solve_banded((1, 1), bands, (k == 0).astype(complex))
    return np.where(k > 0, 2 * c, c)[degree:]


def _wrap(x: Array) -> Array:
    return (x + np.pi) % (2 * np.pi) - np.pi


GALLERY: dict[str, Signal] = {
    "f1": f1,
    "f2": f2,
    "tsunami": tsunami,
    "am": lambda x: np.cos(50 * x) * (1 + 0.2 * np.cos(5 * x)),
    "fm": lambda x: np.cos(50 * x + 4 * np.sin(5 * x)),
    "packet": lambda x: np.exp(-5 * _wrap(x) ** 2) * np.cos(50 * x),
    "bump": lambda x: 1 / (1.05 - np.cos(x)),
    "triangle": lambda x: 1 - 2 * np.abs(_wrap(x)) / np.pi,
    "square": lambda x: np.where(_wrap(x) < 0, -1.0, 1.0),
    "sawtooth": lambda x: _wrap(x) / np.pi,
}


# Donoho and Johnstone, Biometrika 81 (1994), Table 1. Their [0, 1) is our [-pi, pi).
_PLACES = np.array([0.1, 0.13, 0.15, 0.23, 0.25, 0.4, 0.44, 0.65, 0.76, 0.78, 0.81])
_JUMPS = np.array([4, -5, 3, -4, 5, -4.2, 2.1, 4.3, -3.1, 2.1, -4.2])
_HEIGHTS = np.array([4, 5, 3, 4, 5, 4.2, 2.1, 4.3, 3.1, 5.1, 4.2])
_WIDTHS = np.array([5, 5, 6, 10, 10, 30, 10, 10, 5, 8, 5]) / 1000


def _on_circle(f: Signal) -> Signal:
    return lambda x: f(_wrap(x) / (2 * np.pi) + 0.5)


LOCAL: dict[str, Signal] = {
    "blocks": _on_circle(lambda t: (t[..., None] > _PLACES) @ _JUMPS),
    "bumps": _on_circle(lambda t: (1 + np.abs(t[..., None] - _PLACES) / _WIDTHS) ** -4 @ _HEIGHTS),
    "heavisine": _on_circle(
        lambda t: 4 * np.sin(4 * np.pi * t) - np.sign(t - 0.3) - np.sign(0.72 - t)
    ),
    "doppler": _on_circle(lambda t: np.sqrt(t * (1 - t)) * np.sin(2.1 * np.pi / (t + 0.05))),
}


def rms(values: ArrayLike) -> float:
    """The root mean square."""
    return float(np.sqrt(np.mean(np.square(values))))


def noise(clean: Array, snr_db: float, seed: int | np.random.Generator) -> Array:
    """Gaussian white noise with standard deviation rms(clean) 10^(-snr_db / 20)."""
    level = rms(clean) * 10 ** (-snr_db / 20)
    return level * np.random.default_rng(seed).standard_normal(clean.shape)
