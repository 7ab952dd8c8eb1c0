"""The real FFT of many rows, whose length may be a poor one.

Thirty years have 10,957 days, a prime. For such a length SciPy makes a complex transform of
each real row, so two rows can share one: as its real and its imaginary part.
"""

from functools import lru_cache
from typing import Literal

import numpy as np
from scipy import fft

from trigreg_core import Array

LARGE_FACTOR = 100
FEWEST_ROWS = 4  # from which pairs are quicker

Norm = Literal["backward", "forward", "ortho"]


@lru_cache(maxsize=32)
def is_poor(n: int) -> bool:
    """Whether n has a large prime factor."""
    for factor in range(2, LARGE_FACTOR):
        while n % factor == 0:
            n //= factor
    return n > 1


def rfft(rows: Array, norm: Norm = "backward") -> Array:
    count, n = rows.shape
    if count < FEWEST_ROWS or not is_poor(n):
        return fft.rfft(rows, norm=norm)
    (first, second), sizes = _pairs(rows)
    both = fft.fft(first + 1j * second, norm=norm, overwrite_x=True)
    # The transform of a real row is its own mirror image, and that of an imaginary one minus that.
    own, mirrored = both[:, : n // 2 + 1], both.take(-np.arange(n // 2 + 1), axis=1).conj()
    return np.vstack([own + mirrored, (mirrored - own) * 1j])[:count] * (sizes / 2)


def irfft(spectra: Array, n: int, norm: Norm = "backward") -> Array:
    """Harmonics beyond those given are 0."""
    count, size = spectra.shape
    if count < FEWEST_ROWS or not is_poor(n):
        return fft.irfft(spectra, n, norm=norm)
    (first, second), sizes = _pairs(spectra)
    both, second = np.zeros((len(first), n), complex), 1j * second
    both[:, : n - size : -1] = (first - second)[:, 1:].conj()
    both[:, :size] = first + second
    both = fft.ifft(both, norm=norm, overwrite_x=True)
    return np.vstack([both.real, both.imag])[:count] * sizes


def _pairs(rows: Array) -> tuple[Array, Array]:
    """Two halves, and the rows' sizes. At size 1, no row drowns in its partner's round-off."""
    sizes = np.maximum(np.abs(rows).max(axis=1, keepdims=True), 1e-300)
    scaled = np.empty((len(rows) + len(rows) % 2, rows.shape[1]), rows.dtype)
    np.multiply(rows, 1 / sizes, out=scaled[: len(rows)])
    scaled[len(rows) :] = 0
    return scaled.reshape(2, -1, rows.shape[1]), sizes
