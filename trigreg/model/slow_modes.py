"""A basis for whatever changes slowly over the record."""

from functools import lru_cache

import numpy as np

from trigreg.numerics.rows import sample
from trigreg_core import Array

ORTHOGONAL_MODES = 32
MAX_GAP_SHARE = 0.25  # of the record. A longer gap is shortened, or it would use up the modes


class SlowModes:
    """A line, a parabola, and then cosines of rising frequency, nearly orthonormal.

    Mode j, counted from 1, crosses zero about j times. The line and the parabola leave the slopes
    at both ends free, so a smooth drift needs few modes. Each mode has mean 0 over the samples.

    Parameters
    ----------
    times : (n,) array
        The samples' times.
    count : int
        The number of modes, at least 2.

    Attributes
    ----------
    frequency : (count,) array
        Of each mode, in cycles per unit of time.
    """

    def __init__(self, times: Array, count: int) -> None:
        ordered = np.sort(times)
        gaps = np.diff(ordered)
        self.start = ordered[0]
        self.extent = np.ptp(ordered)
        longest = gaps.max()
        for _ in range(8):
            longest = MAX_GAP_SHARE * np.minimum(gaps, longest).sum()
        # The cosines run in a time from 0 to 1 that skips most of each long gap.
        long = np.flatnonzero(gaps > longest)
        corners = np.unique(np.concatenate([[0, gaps.size], long, long + 1]))
        elapsed = np.append(0, np.minimum(gaps, longest).cumsum())
        self._corners = ordered[corners]
        self._elapsed = elapsed[corners] / elapsed[-1]
        self.frequency = np.arange(1, count + 1) / (2 * elapsed[-1])
        self._mixing = _orthonormalizer(count)
        self._means = np.zeros((count, 1))
        self._means = self(ordered[sample(times.size, 2**14)]).mean(axis=1, keepdims=True)

    def __call__(self, times: Array) -> Array:
        """The modes, as a (count, n) array.

        Beyond the record, the line and the parabola go straight on, and the others stay level.
        """
        x = 2 * (times - self.start) / self.extent - 1
        inside = np.clip(x, -1, 1)
        u = np.interp(times, self._corners, self._elapsed)
        polynomials = [np.sqrt(3) * x, np.sqrt(5) / 2 * (3 * inside * (2 * x - inside) - 1)]
        waves = self._mixing @ _raw(u, self.frequency.size)
        return np.vstack([*polynomials, waves]) - self._means

    def beyond(self, times: Array) -> Array:
        """How far each time lies outside the record, in lengths of the record."""
        return np.maximum(np.abs((times - self.start) / self.extent - 0.5) - 0.5, 0)


def _raw(u: Array, count: int) -> Array:
    """1, u, u^2, and cos(pi j u) for j = 1..count - 2, as rows."""
    cosines = np.polynomial.chebyshev.chebvander(np.cos(np.pi * u), count - 2).T
    return np.vstack([cosines[0], u, u * u, cosines[1:]])


@lru_cache(maxsize=64)
def _orthonormalizer(count: int) -> Array:
    """The matrix that turns the raw functions into the modes after the parabola (Gram-Schmidt)."""
    grid = (np.arange(16 * count) + 0.5) / (16 * count)
    triangle = np.linalg.qr(_raw(grid, count).T / np.sqrt(grid.size)).R
    mixing = np.linalg.inv(triangle * np.sign(triangle.diagonal())[:, None]).T
    # Faster modes would get ever taller spikes at both ends, so they stay plain cosines.
    mixing[ORTHOGONAL_MODES + 1 :] = np.sqrt(2) * np.eye(count + 1)[ORTHOGONAL_MODES + 1 :]
    return mixing[3:]
