"""Least squares for slow functions, jointly with the waves that they resemble.

With A the waves and B the slow functions at the samples, [A B] = QR. The last columns of Q are
the slow modes: orthonormal on any samples, and blind to those waves.
"""

import numpy as np
from scipy import linalg, sparse

from trigreg_core import Array

RIDGE = 1e-13  # gaps make the columns dependent, to round-off


class SlowModes:
    """`waves` has a row for each wave, and B = `splines` @ `basis`. Series share the factors."""

    def __init__(
        self, waves: Array, splines: sparse.csr_array, basis: Array, weights: Array
    ) -> None:
        self._waves, self._splines, self._basis, self._weights = waves, splines, basis, weights
        self.harmonics, self.size, weighted = len(waves) // 2, basis.shape[1], waves * weights
        self._transposed = splines.T  # shares the arrays, but takes long to set up
        self.to_waves = self.against_splines(waves)  # A'W times a spline, from its coefficients
        self.gram = _gram(splines, weights)
        to_slow = basis.T @ self.gram
        mixed = self.to_waves @ basis
        gram = np.block([[weighted @ waves.T, mixed], [mixed.T, to_slow @ basis]])
        gram += RIDGE * np.trace(gram) * np.eye(len(gram))
        self._factor = linalg.cholesky(gram, check_finite=False)
        self.to_modes = self._rotate(np.vstack([self.to_waves, to_slow]))[len(waves) :]

    def modes(self, rows: Array) -> Array:
        return self._rotate(self._sums(rows))[len(self._waves) :].T

    def split(self, rows: Array) -> tuple[Array, Array]:
        """Each row's slow modes, and what they and the waves leave over."""
        z, low = self._rotate(self._sums(rows)), len(self._waves)
        periodic, slow = np.split(linalg.solve_triangular(self._factor, z), [low])
        fitted = periodic.T @ self._waves
        fitted += self.at_samples((self._basis @ slow).T)
        return z[low:].T, np.subtract(rows, fitted, out=fitted)

    def against_splines(self, rows: Array) -> Array:
        return (self._transposed @ (rows * self._weights).T).T

    def at_samples(self, coefficients: Array) -> Array:
        """The splines that have these rows of coefficients."""
        return np.ascontiguousarray((self._splines @ coefficients.T).T)

    def having(self, modes: Array) -> Array:
        """At the samples, the slow functions that have these rows of modes."""
        r = self._factor[len(self._waves) :, len(self._waves) :]
        return self.at_samples((self._basis @ np.linalg.solve(r, modes.T)).T)

    def orthonormal(self) -> Array:
        """The columns of Q, as rows."""
        return self._rotate(np.vstack([self._waves, self.at_samples(self._basis.T)]))

    def _sums(self, rows: Array) -> Array:
        weighted = rows * self._weights
        return np.hstack(
            [weighted @ self._waves.T, (self._transposed @ weighted.T).T @ self._basis]
        ).T

    def _rotate(self, sums: Array) -> Array:
        """From [A B]'W y to Q'y."""
        return linalg.solve_triangular(self._factor, sums, trans="T", check_finite=False)


def _gram(splines: sparse.csr_array, weights: Array) -> Array:
    """B'WB. Each row has equally many entries, side by side, which beats a sparse product."""
    (n, size), first = splines.shape, splines.indices[splines.indptr[:-1]]
    values, lower = splines.data.reshape(n, -1).T, np.zeros((size, size))
    starts = np.arange(size - len(values) + 1)
    runs = np.flatnonzero(np.diff(first, prepend=-1))  # of samples that share their splines
    for i, weighted in enumerate(values * weights):
        for j in range(i + 1):
            sums = np.add.reduceat(weighted * values[j], runs)
            lower[starts + i, starts + j] += np.bincount(first[runs], sums, starts.size)
    return lower + np.tril(lower, -1).T
