"""The energy that is left between the curve's harmonics.

A record of M periods has its curve at M, 2M, ... cycles a record. The frequencies in between
hold trend and noise alone.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trigreg.model import ownership
from trigreg.model.cycle import Cycle
from trigreg.model.modulation import Modulation
from trigreg.model.part import Part
from trigreg.model.sampling import Sampling
from trigreg.model.schedule import Schedule
from trigreg.model.tones import Tones
from trigreg.model.trend import slow_modes
from trigreg.solvers.slow_modes import SlowModes
from trigreg_core import Array

CLEAR = 0.4  # cycles a record: a frequency any nearer to a harmonic is mostly that harmonic
ROOM = 0.25  # share of the frequencies that must be clear of all the periods
LEAST_LEFT = 0.1  # share of a frequency that the fit must leave, for it to count
SHORT = 2000  # samples; with more, the slow modes take too little from other frequencies to matter
CELL_WIDTH = 0.12  # in log(frequency)
LINE_BLOCK, LINE_HEIGHT = 8, 15.0  # a line has this times the median energy of so many
ROUND_OFF = 1e-10  # of the curve's energy: what is left below that is no noise, however smooth


class Periodogram(NamedTuple):
    """Energies, a row for each series; white noise gives sigma^2 throughout."""

    frequency: Array  # rising, in cycles a record, folded as the sampling folds them
    energy: Array
    freedom: Array  # the degrees of freedom behind each energy
    modes: int  # so many of the first are those of the slow modes
    cycles: Array  # `frequency` before it was folded

    def pooled(self) -> Periodogram:
        """The modes as they are, and the rest in cells, with lines cut down."""
        modes = self.modes
        frequency, energy, count = (a[..., modes:] for a in self[:3])
        blocks = np.pad(energy, ((0, 0), (0, -frequency.size % LINE_BLOCK)), mode="symmetric")
        medians = np.sort(blocks.reshape(len(energy), -1, LINE_BLOCK))[..., LINE_BLOCK // 2]
        ceiling = LINE_HEIGHT * np.repeat(medians, LINE_BLOCK, axis=1)[:, : frequency.size]
        energy = np.minimum(energy, ceiling)
        starts = np.flatnonzero(np.diff(np.floor(np.log(frequency) / CELL_WIDTH), prepend=-np.inf))
        middle = np.add.reduceat(frequency, starts) / np.diff(starts, append=frequency.size)
        total = np.add.reduceat(count, starts, axis=1)
        mean = np.add.reduceat(energy * count, starts, axis=1) / np.maximum(total, 1e-300)
        frequency = np.append(self.frequency[:modes], middle)
        return Periodogram(
            frequency,
            np.hstack([self.energy[:, :modes], mean]),
            np.hstack([self.freedom[:, :modes], total]),
            modes,
            frequency,
        )


def measure(
    y: Array, cycle: Cycle, schedule: Schedule, others: Sequence[Part] = ()
) -> tuple[Periodogram, Array, Array]:
    """Of what the cycle and the slow modes leave of y; also its variance, and the freedom of that.

    The cycle's low harmonics are fitted anew. Each energy is divided by the share of it that the
    fit has left. `others` are the shorter cycles and the like, which y no longer holds.
    """
    slow = slow_modes(schedule, cycle.sampling)
    modes, residual = slow.split(y - cycle.values)
    low, degree = slow.harmonics, slow.size
    cycle_dof = (np.maximum(cycle.dof, 2 * low + 1) + sum(part.dof for part in others))[:, None]
    curves = sum(part.values.var(axis=1) for part in (cycle, *others) if isinstance(part, Cycle))
    floor = ROUND_OFF * (curves + ROUND_OFF * y.var(axis=1)) + 1e-250
    spare = np.maximum(schedule.n - cycle_dof[:, 0] - degree, 1)

    # Mode k is a wave of about k / 2 cycles, and more once the harmonics are taken out of it.
    cycles, span = schedule.cycles, schedule.span
    edge = min(degree / 2 * span / max(span - 1, 0.9), cycles[-1] - 1.5) if degree else 0.0
    harmonic = np.rint(cycles / span).astype(int)
    offset, wanted = cycles - span * harmonic, cycles > edge
    left = _left_by_modes(schedule, slow)
    wanted &= (left > LEAST_LEFT) & _between_harmonics(cycle.sampling, schedule)
    wanted[-1] = True
    kept = np.hstack([np.zeros((len(y), low + 1)), 1 - cycle.removed[:, low:]])
    kept[:, 1 : low + 1] = schedule.n > SHORT  # or else `left` has them already
    taken = np.pad(kept, ((0, 0), (0, 1))).take(harmonic[wanted], axis=1, mode="clip")
    taken *= np.sinc(offset[wanted]) ** 2 if schedule.several_periods else 1 / max(span, 1)
    left = (1 - taken) * left[wanted]
    # What change has taken is put back in full, or fitting noise would make it look quieter still.
    beside = _left_by(others, cycle.sampling, schedule).compress(wanted, 1) if others else 1.0
    # Off a full lattice, each fitted term also takes a little from every frequency.
    left *= np.maximum(1 - (1 - schedule.filled) * cycle_dof / schedule.places, LEAST_LEFT)

    freedom = 2 * min(schedule.places / schedule.slots, 1)  # however many frequencies share n
    energy = schedule.energy(residual).compress(wanted, 1)
    energy /= np.maximum(left, 1e-3) * beside**2
    cycles = np.append(np.linspace(0, edge, degree + 1)[1:], cycles[wanted])
    data = Periodogram(
        schedule.folded(cycles),
        np.hstack([modes**2, energy]) + floor[:, None],
        np.hstack([np.ones_like(modes), left * (freedom * beside**2)]),
        degree,
        cycles,
    )
    return data, np.square(residual, out=residual) @ schedule.weights / spare + floor, spare


def _between_harmonics(sampling: Sampling, schedule: Schedule) -> Array:
    """Which frequencies lie clear of the harmonics, of every period that leaves room for that."""
    if "clear" not in schedule.shared:
        cycles, clear = schedule.cycles, np.ones(schedule.cycles.size, dtype=bool)
        for period, own in enumerate(sampling.periods):
            span = schedule.span * own.rate
            nearest = np.minimum(np.rint(cycles / span), ownership.top_degree(sampling, period))
            fewer = clear & (np.abs(cycles - span * nearest) >= CLEAR)
            roomy = fewer.mean() > ROOM if own is not sampling else schedule.several_periods
            clear = fewer if roomy else clear
        schedule.shared["clear"] = clear
    return schedule.shared["clear"]


def _left_by(parts: Sequence[Part], sampling: Sampling, schedule: Schedule) -> Array:
    """The share of each frequency, which has two degrees of freedom, that those parts leave."""
    rates = [one.rate for one in sampling.periods]
    taken = np.zeros((len(parts[0].dof), schedule.cycles.size))
    for part in (part for part in parts if isinstance(part, Modulation | Tones)):
        if isinstance(part, Modulation) and part.cycle is None:
            continue  # a first guess, of one degree of freedom
        for row in np.flatnonzero(part.dof).tolist():
            frequencies, dof = part.lines(row, rates)
            place = np.rint(frequencies * schedule.span).astype(int).clip(0, taken.shape[1] + 1)
            taken[row] += np.bincount(place, dof / 2, taken.shape[1] + 2)[1:-1]
    return np.maximum(1 - taken, LEAST_LEFT)


def _left_by_modes(schedule: Schedule, slow: SlowModes) -> Array:
    """The share of white noise that slow modes and low harmonics leave at each frequency."""
    if schedule.n > SHORT:
        return np.ones(schedule.cycles.size)
    if "left" not in schedule.shared:
        taken = schedule.energy(slow.orthonormal()).sum(axis=0)
        schedule.shared["left"] = np.maximum(1 - taken, 0)
    return schedule.shared["left"]
