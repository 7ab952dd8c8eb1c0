"""The covariance of white plus autocorrelated noise, at any times, in O(n).

    C = (1 - share) V + share K

V is diagonal, with the relative variances of the samples. K is a Matern correlation of the time lag
d, with u = d / scale: exp(-u), which on equispaced samples is AR(1), or the smoother
(1 + u) exp(-u).

Regressing each value of the correlated part on the two before it gives a banded L for which
L K L' is diagonal (Vecchia, JRSS B 50, 1988); for exp(-u) that is exact. The white part then makes
L C L' banded as well, so LAPACK can factor it (Ansley, Biometrika 66, 1979).
"""

from typing import Any, NamedTuple, Self

import numpy as np
from scipy.linalg import lapack

from trigreg_core import Array

MAX_CORRELATION = 1 - 1e-8  # between samples at one time, so that K stays positive definite


class Autocorrelation(NamedTuple):
    """The parameters of K, and its share of the variance. Columns of them are several models."""

    share: Array | float = 0.0
    scale: Array | float = 1.0
    smooth: Array | float = 0.0  # 1 for (1 + u) exp(-u), and 0 for exp(-u)

    @classmethod
    def table(cls, rows: Any) -> Self:
        """Several models, from a row of parameters for each."""
        return cls(*np.transpose(rows)[..., None])

    @property
    def reach(self) -> Array | float:
        """The integral of K over the positive lags."""
        return self.scale * (1 + self.smooth)

    def of_correlated_part(self, lag: Array | float) -> Array:
        """K at these lags."""
        u = np.minimum(lag / self.scale, 50.0)
        return MAX_CORRELATION * (1 + self.smooth * u) * np.exp(-u)

    def of_neighbours(self, step: float) -> Array:
        """The correlation of samples that are one step apart."""
        return self.share * self.of_correlated_part(step)

    def spectrum(self, frequency: Array | float, step: float) -> Array:
        """The noise's power at these frequencies if it is sampled every `step`; white noise has 1.

        This is the sum over k of K(k step) exp(i k w), with w = 2 pi step frequency.
        """
        u = step / self.scale
        z = np.exp(-u) * np.exp(2j * np.pi * step * frequency)
        geometric = 1 / (1 - z)  # the sum of z^k from k = 0
        correlated = 1 + 2 * (z * geometric * (1 + self.smooth * u * geometric)).real
        return 1 - self.share + self.share * np.maximum(correlated, 0)


WHITE = Autocorrelation()


class Covariance:
    """C, factored.

    Parameters
    ----------
    times : (n,) array
        In rising order.
    variances : (n,) array
        The diagonal of V.
    model : Autocorrelation
        If it holds k models, `log_det` has k entries, and `whiten` takes one vector and gives k.
    """

    def __init__(self, times: Array, variances: Array, model: Autocorrelation) -> None:
        self.white = not np.any(model.share)
        if self.white:
            self._deviations = np.sqrt(variances)
            self.log_det = 2 * np.log(self._deviations).sum()
            return
        lag = np.diff(times, prepend=-np.inf)
        first = model.of_correlated_part(lag)
        second = model.of_correlated_part(lag + _delayed(lag, 1))
        between = _delayed(first, 1)
        a2 = (second - first * between) / (1 - between**2)  # the Durbin-Levinson recursion
        a1 = first - a2 * between
        innovation = np.maximum(1 - a1 * first - a2 * second, 1 - MAX_CORRELATION)
        a1[..., :1] = a2[..., :2] = 0  # so that several models form one block-diagonal matrix

        white = (1 - model.share) * variances
        before = _delayed(white, 1)
        two_before = _delayed(white, 2)
        near, far = a1 * before, a2 * two_before
        band = np.zeros((3, a1.size), order="F")  # the diagonal of L C L', and the two below it
        band[0] = np.ravel(model.share * innovation + white + a1 * near + a2 * far)
        band[1, :-1] = np.ravel(_delayed(a1, 1) * far - near)[1:]
        band[2, :-2] = -far.ravel()[2:]
        self._factor, _ = lapack.dpbtrf(band, lower=True, overwrite_ab=True)
        self._a1, self._a2 = a1, a2
        self.log_det = 2 * np.log(np.abs(self._factor[0].reshape(a1.shape))).sum(axis=-1)

    def whiten(self, rows: Array) -> Array:
        """W v for each row v, where W' W = C^-1. Noise becomes independent, with variance 1."""
        if self.white:
            return rows / self._deviations
        filtered = rows - self._a1 * _delayed(rows, 1) - self._a2 * _delayed(rows, 2)
        return self._solve(filtered, "N")

    def precision(self, rows: Array) -> Array:
        """C^-1 v for each row v."""
        if self.white:
            return rows / self._deviations**2
        solved = self._solve(self.whiten(rows), "T")
        return solved - np.roll(self._a1 * solved, -1, -1) - np.roll(self._a2 * solved, -2, -1)

    def _solve(self, rows: Array, transpose: str) -> Array:
        columns = rows.reshape(-1, self._a1.size).T
        solved, _ = lapack.dtbtrs(
            self._factor, columns, uplo="L", trans=transpose, overwrite_b=True
        )
        return solved.T.reshape(rows.shape)


def _delayed(values: Array, steps: int) -> Array:
    """Shifted later along the last axis, with zeros in front."""
    shifted = np.zeros_like(values)
    shifted[..., steps:] = values[..., :-steps]
    return shifted
