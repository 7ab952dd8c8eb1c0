"""The one test of whether times keep to an equispaced grid, which may have gaps and repeats."""

from typing import NamedTuple

import numpy as np

from trigreg_core import Array

LOOSE = 0.11  # of a step: months differ by this much, and so may a logger's clock
MOSTLY = 0.8  # share of the intervals that must be whole steps; by chance it is 2 * LOOSE
EXACT = 1e-6  # of a step


class Lattice(NamedTuple):
    """Time j lies near min(times) + slot[j] * step."""

    step: float
    slot: Array
    misfit: float  # the furthest that a time is from its slot, in steps, beyond its rounding

    @property
    def exact(self) -> bool:
        return self.misfit <= EXACT


def intervals(times: Array, rounding: float = 0.0) -> Array:
    """Between the distinct times, in order. Floating point may have moved each by `rounding`."""
    lags = np.diff(times)
    lags = lags if np.all(lags >= 0) else np.diff(np.sort(times))
    return lags[lags > 2 * rounding]


def span(times: Array) -> float:
    """The length of a record, with a mean interval for its last sample."""
    return np.ptp(times) * times.size / (times.size - 1)


def place(times: Array, step: float, rounding: float = 0.0) -> Lattice:
    """The times on the grid of that step."""
    position = (times - times.min()) / step
    slot = np.rint(position)
    misfit = np.abs(position - slot).max() - 2 * rounding / step
    return Lattice(step, slot.astype(int), max(misfit, 0.0))


def whole_steps(lags: Array, step: float, within: float = LOOSE) -> tuple[Array, Array]:
    """The nearest number of steps to each lag, at least 1; and whether it is `within` that."""
    steps = lags / step
    multiples = np.maximum(np.rint(steps), 1)
    return multiples, np.abs(steps - multiples) < within


def find(times: Array, rounding: float = 0.0, within: float = LOOSE) -> Lattice | None:
    """The coarsest grid on which most intervals are `within` that of a whole number of steps."""
    lags = np.sort(intervals(times, rounding))
    if lags.size == 0:
        return None
    # Dates rounded to days lie on a grid even if no two of them are neighbours.
    differences = np.diff(lags, prepend=0)
    finest = differences[differences > EXACT * lags[0] + 4 * rounding].min(initial=lags[0])
    for step in (lags[lags.size // 2], lags[0], finest):
        multiples, whole = whole_steps(lags, step, min(within + 4 * rounding / step, LOOSE))
        if whole.mean() >= MOSTLY:
            return place(times, float(lags[whole].sum() / multiples[whole].sum()), rounding)
    return None
