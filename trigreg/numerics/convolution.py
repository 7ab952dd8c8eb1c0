"""Circular convolution of rows whose length may be a poor one for the FFT.

501 has the factor 167, and a transform of 1024 points is twice as quick. There the row is
padded with zeros, and the kernel is written out to both sides, which gives the same sums.
"""

import numpy as np
from scipy import fft

from trigreg.numerics.transforms import is_poor
from trigreg_core import Array


def length(n: int) -> int:
    """Of the transforms for rows of n points."""
    return fft.next_fast_len(2 * n - 1, real=True) if is_poor(n) else n


def prepared(spectra: Array, n: int) -> Array:
    """From the spectra of kernels on n points, those that `apply` takes."""
    if length(n) == n:
        return spectra
    kernels = fft.irfft(spectra, n)
    between = np.zeros((*kernels.shape[:-1], length(n) - 2 * n + 1))
    return fft.rfft(np.concatenate([kernels, between, kernels[..., 1:]], axis=-1))


def apply(spectra: Array, rows: Array) -> Array:
    """In the precision of the `prepared` spectra."""
    n = rows.shape[-1]
    sums = fft.rfft(rows, length(n)).astype(np.result_type(spectra, np.complex64), copy=False)
    return fft.irfft(spectra * sums, length(n), overwrite_x=True)[..., :n]
