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
    number, frequency : (count,) array
        Each mode's j, and its cycles per unit of time.
    """

    def __init__(self, times: Array, count: int) -> None:
        ordered = np.sort(times)
        gaps = np.diff(ordered)
        self.start, self.extent = ordered[0], np.ptp(ordered)
        longest = gaps.max()
        for _ in range(8):
            longest = MAX_GAP_SHARE * np.minimum(gaps, longest).sum()
        # The cosines run in a time from 0 to 1 that skips most of each long gap.
        long = np.flatnonzero(gaps > longest)
        corners = np.unique([0, gaps.size, *long, *(long + 1)])
        elapsed = np.append(0, np.minimum(gaps, longest).cumsum())
        total = elapsed.max()
        self._corners, self._elapsed = ordered[corners], elapsed[corners] / total
        self.number = np.arange(count) + 1
        self.frequency = self.number / (2 * total)
        self._mixing = _orthonormalizer(count)
        self._means: Array | float = 0.0
        self._means = self(ordered[sample(times.size, 2**14)]).mean(axis=1, keepdims=True)

    def __call__(self, times: Array) -> Array:
        """The modes, as a (count, n) array.

        Beyond the record, the line and the parabola go straight on, and the others stay level.
        """
        x = 2 * (times - self.start) / self.extent - 1
        inside = np.clip(x, -1, 1)
        u = np.interp(times, self._corners, self._elapsed)
        polynomials = [3**0.5 * x, 11.25**0.5 * inside * (2 * x - inside)]  # each with variance 1
        waves = self._mixing @ _raw(u, self.frequency.size)
        return np.vstack([*polynomials, waves]) - self._means

    def beyond(self, times: Array) -> Array:
        """How far each time lies outside the record, in lengths of the record."""
        share = (times - self.start) / self.extent
        return np.abs(share - np.clip(share, 0, 1))


def _raw(u: Array, count: int) -> Array:
    """1, u, u^2, and cos(pi j u) for j = 1..count - 2, as rows."""
    ones, *cosines = np.polynomial.chebyshev.chebvander(np.cos(np.pi * u), count - 2).T
    return np.array([ones, u, u * u, *cosines])


@lru_cache(maxsize=64)
def _orthonormalizer(count: int) -> Array:
    """The matrix that turns the raw functions into the modes after the parabola (Gram-Schmidt)."""
    points = 16 * count
    triangle = np.linalg.qr(_raw((np.arange(points) + 0.5) / points, count).T).R
    mixing = np.sqrt(points) * np.linalg.inv(triangle.T)
    # Faster modes would get ever taller spikes at both ends, so they stay plain cosines.
    plain = slice(ORTHOGONAL_MODES + 1, None)
    mixing[plain] = np.sqrt(2) * np.eye(*mixing.shape)[plain]
    return mixing[3:]
