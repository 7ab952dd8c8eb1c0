"""The inverse Q of the covariance of harmonics plus noise, at the places of one period.

r'Qr is the paper's functional at its minimum, for data r and in units of the noise. So whatever
is fitted by least squares in Q is fitted together with the harmonics. The level is free.
"""

from typing import Protocol

import numpy as np
from scipy import fft, linalg

from trigreg.numerics import convolution
from trigreg.solvers import normal_equations
from trigreg.solvers.uneven import Uneven
from trigreg_core import Array

LEAST_PENALTY = 1e-11
NEGLIGIBLE = 0.01  # the share of a harmonic that is kept, below which it is left out


class Precision(Protocol):
    log_det: float  # of the covariance, but for a constant

    def __call__(self, rows: Array) -> Array:
        """Q times each row."""


class OnGrid:
    """`response` is 1 / (signal + noise) at l = 0, 1, ...; only the `filled` sites have values."""

    def __init__(self, response: Array, sites: int, filled: Array) -> None:
        self.spectrum, self.sites, self.filled = (
            convolution.prepared(response, sites),
            sites,
            filled,
        )
        self.holes = np.setdiff1d(np.arange(sites), filled) if filled.size < sites else filled[:0]
        logs = np.log(response[1:])
        self.log_det = float(-2 * logs.sum() + (sites % 2 == 0) * logs[-1])
        if self.holes.size:
            kernel = fft.irfft(response, sites)
            among = kernel[self.holes[:, None] - self.holes]
            among += 1e-12 * kernel[0] * np.eye(self.holes.size)
            self.factor = linalg.cho_factor(among, check_finite=False)
            self.log_det += 2 * np.log(self.factor[0].diagonal()).sum()

    def __call__(self, rows: Array) -> Array:
        if not self.holes.size:
            return self._filtered(rows)
        # The holes get the values that leave no residual there.
        whole = np.zeros((len(rows), self.sites))
        whole[:, self.filled] = rows
        left = self._filtered(whole)[:, self.holes]
        whole[:, self.holes] = -linalg.cho_solve(self.factor, left.T, check_finite=False).T
        return self._filtered(whole)[:, self.filled]

    def _filtered(self, rows: Array) -> Array:
        return convolution.apply(self.spectrum, rows)


class Anywhere:
    """Q = (W - W B (G + diag(penalty))^-1 B' W / n) / variance, for the basis B and weights W."""

    def __init__(self, solver: Uneven, removed: Array, variance: float) -> None:
        degree = int(np.flatnonzero(removed < 1 - NEGLIGIBLE).max(initial=0)) + 1
        penalty = removed[:degree] / np.maximum(1 - removed[:degree], 1e-9)
        penalty = np.maximum(penalty * 2 / solver.count(degree), LEAST_PENALTY)
        matrix = normal_equations.gram(solver.window, degree, degree)
        matrix = matrix + np.diag(normal_equations.mirrored(penalty, 0))
        factor = linalg.cholesky(matrix, lower=True, check_finite=False)
        angles = np.outer(np.arange(-degree, degree + 1), solver.theta)
        basis = np.sin(angles + np.pi / 4) * (np.sqrt(2 / solver.n / variance) * solver.weights)
        self.explained = linalg.solve_triangular(factor, basis, lower=True, check_finite=False)
        self.weights = solver.weights / variance
        self.log_det = float(
            (solver.n - 1) * np.log(variance)
            + 2 * (np.log(factor.diagonal()).sum() - np.log(penalty).sum())
        )

    def __call__(self, rows: Array) -> Array:
        return rows * self.weights - rows @ self.explained.T @ self.explained


class Beside:
    """The same, where any multiples of some columns are free too. `weighed` is Q times those."""

    def __init__(self, precision: Precision, columns: Array, weighed: Array) -> None:
        self.precision, self.log_det = precision, precision.log_det
        self.explained = inverse_root(columns @ weighed.T) @ weighed

    def __call__(self, rows: Array) -> Array:
        return self.precision(rows) - rows @ self.explained.T @ self.explained


def inverse_root(gram: Array) -> Array:
    """R with R'R the inverse of `gram`, on the directions that it can tell apart."""
    diagonal = gram.diagonal()  # round-off may leave 0 or less for a column that others explain
    scale = np.where(diagonal > 0, diagonal, np.inf) ** -0.5
    if scale.size < 2:
        return np.diag(scale)
    values, vectors = np.linalg.eigh(gram * scale * scale[:, None])
    seen = values > 1e-10
    return (vectors[:, seen] / np.sqrt(values[seen])).T * scale
