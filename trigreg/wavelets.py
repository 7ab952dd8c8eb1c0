"""A rival for the comparisons: translation-invariant wavelet shrinkage, on the circle.

It adapts in x, where `smooth` adapts in frequency. A hard threshold (Donoho and Johnstone, 1994;
Coifman and Donoho, 1995) makes a first estimate, which then sets a Wiener filter for each
coefficient (Ghael, Sayeed and Baraniuk, 1997).
"""

import numpy as np
from numpy.polynomial.polynomial import polyval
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
    levels = max(int(np.log2(n / MIN_SCALING_COEFFICIENTS)), 1)
    filters, weights = _detail_filters(name, n, levels), np.cumprod([0.5] * levels)

    def transform(values: Array) -> Array:
        return fft.ifft(filters * fft.fft(values)).real

    def without(details: Array) -> Array:
        """The transform is a tight frame, so its adjoint tells what these details add to y."""
        return y - fft.ifft(filters.conj() * fft.fft(details)).real.T @ weights

    coefficients = transform(y)
    sizes = np.abs(coefficients)
    sigma = np.median(sizes[0]) / ndtri(0.75)
    first = without(coefficients * (sizes <= sigma * np.sqrt(2 * np.log(n))))
    noise = sigma**2 + np.finfo(float).tiny
    return without(coefficients * noise / (transform(first) ** 2 + noise))


def _detail_filters(name: str, n: int, levels: int) -> Array:
    """The undecimated transform's frequency responses, with a row for each level.

    PyWavelets' own `swt` does the same in time, but only where 2^levels divides n.
    """
    import pywt

    wavelet, delay = pywt.Wavelet(name), np.exp(-2j * np.pi * fft.fftfreq(n))
    coarse, details = 1, []
    for _ in range(levels):
        details.append(coarse * polyval(delay, wavelet.dec_hi))
        coarse, delay = coarse * polyval(delay, wavelet.dec_lo), delay**2
    return np.array(details)
