"""The slow functions by which a cycle may be multiplied: of the record's time, or of a period.

Each is known at the nodes of a mesh, along which a place runs from 0 to 1.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from trigreg.model import octaves, trend
from trigreg.model.sampling import Sampling
from trigreg.numerics import mesh
from trigreg_core import Array

MODES_A_PERIOD = 0.5  # so their frequencies fill half the room between harmonics, and noise half
FEW_MODES, SPARE = 4, 1.9
SAMPLES_A_MODE = 10
MOST_HARMONICS = 15  # of the longer period
STEPS_A_MODE, LEAST_STEPS = 8, 128


@dataclass(frozen=True)
class Course:
    """`functions` has a column for each, of mean square 1, in the order of their `frequencies`."""

    partner: int | None  # the longer period; None for the record's time
    functions: Array
    frequencies: Array  # in cycles a longest period
    octaves: Array  # where each begins
    start: float = 0.0
    extent: float = 1.0

    @property
    def steps(self) -> int:
        return len(self.functions) - 1

    def place(self, times: list[Array]) -> Array:
        """From the turns of each period. Beyond the record, it is under 0 or over 1."""
        if self.partner is None:
            return (times[-1] - self.start) / self.extent
        return times[self.partner] % 1


def in_time(sampling: Sampling, period: int) -> Course | None:
    """The trend's modes; None if the record is too short for that cycle to show a change."""
    schedule = sampling.in_time
    periods = schedule.span * sampling.periods[period].rate
    room = max(MODES_A_PERIOD * periods, min(periods - SPARE, FEW_MODES)) * (periods > 2.9)
    count = int(min(room, schedule.places / SAMPLES_A_MODE, trend.MOST_MODES - 1))
    if count < 1:
        return None
    functions = trend.modes_at(mesh.nodes(_steps(count)), count)
    frequencies = (np.arange(count) // 2 + 1) / schedule.span
    start, extent = schedule.start, schedule.extent
    return Course(None, functions, frequencies, octaves.starts(count), start, extent)


def in_period(sampling: Sampling, period: int, partner: int) -> Course:
    """cos and sin of the partner's first harmonics."""
    rate = sampling.periods[partner].rate
    room = MODES_A_PERIOD / 2 * sampling.periods[period].rate / rate
    count = max(int(min(room, sampling.n / SAMPLES_A_MODE / 2, MOST_HARMONICS)), 1)
    functions = waves(mesh.nodes(2 * _steps(2 * count)), count)
    frequencies = np.repeat(np.arange(1, count + 1), 2) * rate
    return Course(partner, functions, frequencies, 2 * octaves.starts(count))


def waves(turns: Array, count: int, order: int = 0) -> Array:
    """Columns cos, sin, cos 2, sin 2, ..., of mean square 1; or their derivatives of that order."""
    rate = 2j * np.pi * np.arange(1, count + 1)
    return (np.sqrt(2) * rate**order * np.exp(np.outer(turns, rate))).view(float)


def _steps(count: int) -> int:
    return max(STEPS_A_MODE * count, LEAST_STEPS)
