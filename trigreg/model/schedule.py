"""The samples in the order of time."""

from functools import cached_property
from typing import Any

import numpy as np

from trigreg.numerics import lattice, nufft, transforms
from trigreg_core import Array

MIN_PERIODS = 1.9  # two, give or take a missing end
MIN_SAMPLES = 8  # with fewer, nothing can be told of trend or colour
MUCH = 0.4  # of the samples
SAME_STEP = 0.02  # the share by which two steps may differ, for the rate to count as kept
MAX_FREQUENCIES = 16  # for each sample; only tight clusters of samples ask for more


def spans_periods(times: Array | None) -> bool:
    """Whether the record is long enough to tell what repeats from what does not."""
    if times is None or times.size < MIN_SAMPLES:
        return False
    return bool(np.ptp(times) * times.size / (times.size - 1) >= MIN_PERIODS)


class Schedule:
    """Samples at `times`, which count periods and may come in any order."""

    def __init__(self, times: Array, weights: Array, rounding: float, along_repeats: bool) -> None:
        self.times, self.weights, self.n = times, weights, times.size
        self.along_repeats = along_repeats  # time runs through repeats, so x does not tell it
        self.several_periods = spans_periods(times)
        self.start, self.extent = times.min(), np.ptp(times)
        lags, self._lattice = lattice.intervals(times, rounding), lattice.find(times, rounding)
        self.places = lags.size + 1  # distinct times
        self.steady = self._lattice is not None
        self.step = self._lattice.step if self._lattice else float(np.median(lags))
        self.span = float(self.extent + self.step)  # the periods in the record
        self.slots = self.span / self.step  # the samples that it has room for
        self.cycles = np.arange(1, min(int(self.slots / 2 + 0.01), MAX_FREQUENCIES * self.n) + 1)
        self.shared: dict[object, Any] = {}  # what one series works out for the next to use

    def __getstate__(self) -> dict[str, Any]:
        """A pickled fit needs none of the factorizations."""
        return vars(self) | {"shared": {}}

    @property
    def nyquist(self) -> int | None:
        """The last harmonic that steady sampling does not confuse with a slower wave."""
        return round(0.5 / self.step - 0.01) if self.steady else None

    @cached_property
    def least_nyquist(self) -> int | None:
        """The same at a slower rate that much of the record keeps, as if a logger was reset."""
        if self.filled > 1 - MUCH:
            return self.nyquist
        lags = np.diff(np.unique(self.times))
        is_kept = np.abs(np.diff(lags)) < SAME_STEP * lags[1:]
        step = np.quantile(lags[1:] * is_kept, 1 - MUCH, method="lower") if is_kept.any() else 0
        return round(0.5 / step - 0.01) if step > self.steady * self.step else self.nyquist

    @property
    def filled(self) -> float:
        """The share of its lattice that has samples; 0 if there is no lattice."""
        return min(self.places / self.slots, 1) if self.steady else 0.0

    def folded(self, cycles: Array) -> Array:
        """Steady sampling folds the spectrum, and AR(1) noise is a Lorentzian in this sine."""
        if self.steady:
            return self.slots / np.pi * np.abs(np.sin(np.pi * cycles / self.slots))
        return cycles

    def energy(self, rows: Array) -> Array:
        """The squared Fourier sums of each row at `cycles` cycles a record, over n."""
        grid, top, weighted = self._lattice, self.cycles.size, rows * self.weights
        if grid and grid.exact and self.places == self.n and self.slots <= MAX_FREQUENCIES * self.n:
            on_lattice = weighted
            if not (round(self.slots) == self.n and self._in_order):
                on_lattice = np.zeros((len(rows), round(self.slots)))
                on_lattice[:, grid.slot] = weighted
            sums = transforms.rfft(on_lattice)[:, 1 : top + 1]
        else:
            theta = 2 * np.pi * (self.times - self.start) / self.span
            sums = nufft.analyse(theta, weighted, top, eps=1e-7)[:, 1:]
        energy = np.abs(sums)
        return np.multiply(energy, energy / self.n, out=energy)

    def neighbour_correlation(self, residual: Array) -> Array:
        """Of residuals that are about one step apart."""
        scaled = residual * np.sqrt(self.weights)
        before, after = (scaled[:, side] for side in self._neighbours)
        squares = np.vecdot(before, before) + np.vecdot(after, after)
        return 2 * np.vecdot(before, after) / (squares + 1e-300)

    @cached_property
    def _in_order(self) -> bool:
        return bool(np.all(self.times[1:] > self.times[:-1]))

    @cached_property
    def _neighbours(self) -> tuple[Array, Array] | tuple[slice, slice]:
        if self.filled > 1 - 0.5 / self.n and self._in_order:
            return np.s_[:-1], np.s_[1:]
        order = np.argsort(self.times, kind="stable")
        lags = np.diff(self.times[order])
        near = np.abs(lags / self.step - 1) < 0.5
        pairs = np.flatnonzero(near if near.any() else lags > 0)
        return order[pairs], order[pairs + 1]
