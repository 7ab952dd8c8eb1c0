"""A rival for the comparisons: translation-invariant wavelet shrinkage, on the circle.

It adapts in x, where `smooth` adapts in frequency. A hard threshold (Donoho and Johnstone, 1994;
Coifman and Donoho, 1995) makes a first estimate, which then sets a Wiener filter for each
coefficient (Ghael, Sayeed and Baraniuk, 1997).
"""

import numpy as np
from scipy import fft
from scipy.special import ndtri

from trigreg_core import Array

MIN_SCALING_COEFFICIENTS = 8  # sets the depth of the transform


def shrink(y: Array, name: str = "sym8") -> Array:
    """Denoise one period of equispaced samples in white noise.

    Parameters
    ----------
    y : ndarray, shape (N,)
    name : str
        One of PyWavelets' orthogonal wavelets.

    Returns
    -------
    ndarray, shape (N,)

    Examples
    --------
    >>> step = np.repeat([0.0, 1.0], 128)
    >>> y = step + np.random.default_rng(0).normal(0, 0.1, 256)
    >>> print(np.std(shrink(y, "haar") - step) < np.std(y - step) / 3)
    True
    """
    n = y.size
    coarse, details = _responses(name, n, max(int(np.log2(n / MIN_SCALING_COEFFICIENTS)), 1))

    def transform(values: Array) -> Array:
        return fft.irfft(details * fft.rfft(values), n)

    def invert(coefficients: Array) -> Array:
        weights = 0.5 ** np.arange(1, len(details) + 1)
        from_details = weights @ (details.conj() * fft.rfft(coefficients))
        return fft.irfft(from_details + weights[-1] * np.abs(coarse) ** 2 * fft.rfft(y), n)

    coefficients = transform(y)
    sigma = np.median(np.abs(coefficients[0])) / ndtri(0.75)
    first = invert(coefficients * (np.abs(coefficients) > sigma * np.sqrt(2 * np.log(n))))
    signal = transform(first) ** 2
    return invert(coefficients * signal / (signal + sigma**2 + np.finfo(float).tiny))


def _responses(name: str, n: int, levels: int) -> tuple[Array, Array]:
    """The undecimated transform's filters by frequency: the coarsest, and a row for each level.

    PyWavelets' own `swt` does the same in time, but only where 2^levels divides n.
    """
    import pywt

    wavelet, frequency = pywt.Wavelet(name), np.arange(n // 2 + 1)
    low, high = (
        fft.fft(np.bincount(np.arange(len(taps)) % n, taps, n))
        for taps in (wavelet.dec_lo, wavelet.dec_hi)
    )
    coarse, details = np.ones(frequency.size, dtype=complex), []
    for level in range(levels):
        stretched = frequency * 2**level % n
        details.append(coarse * high[stretched])
        coarse = coarse * low[stretched]
    return coarse, np.array(details)
