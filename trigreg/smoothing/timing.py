"""Whether a cycle keeps time with the period that was given, by complex demodulation.

The record is cut into blocks of a period or more, and each block gives its own amplitude and
phase to the first few harmonics. A wrong period turns that phase steadily, and a drifting one
makes it wander. The scatter among the blocks is the yardstick, which allows for
noise of any colour.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.special import fdtrc

from trigreg.numerics import nufft, parabola
from trigreg_core import Array

HARMONICS = 3
MAX_BLOCKS = 512  # bounds the cost
TRIALS_PER_CYCLE = 32  # of slip over the record
MIN_LOST_SHARE = 0.03  # of the cycle's energy, to be worth a warning
STRETCHES = 8  # for wandering, which is slower than the blocks
# Noise, or a second cycle nearby, moves the size as much as the phase. Wandering moves the phase
# three times as much, unless it has gone so far that much of the energy is out of step.
MIN_PHASE_TO_SIZE, MIN_INCOHERENT_SHARE = 3.0, 0.4


class Demodulated(NamedTuple):
    sums: Array  # of w y exp(-i l theta), by harmonic and block
    weights: Array  # of each block
    span: float  # of the record, in periods


def demodulate(residual: Array, spectrum: Array, time: Array, weights: Array) -> Demodulated:
    """The residual and the mean cycle's `spectrum` enter apart, so that harmonics do not leak."""
    span = np.ptp(time) * time.size / (time.size - 1)
    count = int(np.clip(span + 0.1, 2, MAX_BLOCKS))
    block = ((time - time.min()) * (count / span) + 1e-9).astype(int)
    total = np.bincount(block, weights, count)
    wave = nufft.waves(-time)
    product = weights * residual
    sums = []
    for coefficient in spectrum[1 : HARMONICS + 1]:
        product = product * wave
        sums.append(
            coefficient / 2 * total
            + np.bincount(block, product.real, count)
            + 1j * np.bincount(block, product.imag, count)
        )
    return Demodulated(np.array(sums), total, span)


def better_period(blocks: Demodulated, false_alarms: float) -> float:
    """The factor by which the period should change, or 0 if it seems right."""
    sums, weights, span = blocks
    reach = weights.size * TRIALS_PER_CYCLE // 4
    filled = weights > 0
    turned = np.abs(fft.fft(sums, weights.size * TRIALS_PER_CYCLE)) ** 2 / weights.sum()
    harmonics = np.arange(len(sums))[:, None]
    energy = turned[harmonics, (harmonics + 1) * np.arange(-reach, reach + 1) % turned.shape[1]]
    total = energy.sum(axis=0)
    best = np.clip(total.argmax(), 1, total.size - 2)
    lead = energy[:, best].argmax()
    there = energy[lead, best]
    here = energy[lead, reach]
    dof = max(2 * filled.sum() - 3, 1)
    scatter = np.sum(np.abs(sums[lead, filled]) ** 2 / weights[filled]) - there
    # A clear cycle has one peak to slide along. With none, every trial is a fresh chance.
    trials = 1 if here > there / 2 else weights.size / 2 * HARMONICS**2
    lost = total[best] - total[reach] > MIN_LOST_SHARE * total[best]
    if not lost or trials * _f_test(there - here, scatter / dof, 1, dof) >= false_alarms:
        return 0.0
    return float(
        1
        / (
            1
            + (best - reach + parabola.vertex(*total[best - 1 : best + 2])[0])
            / TRIALS_PER_CYCLE
            / span
        )
    )


def wanders(blocks: Demodulated, false_alarms: float) -> bool:
    """Whether the phase of the largest harmonic wanders."""
    weights = blocks.weights[blocks.weights > 0]
    sums = blocks.sums[:, blocks.weights > 0]
    stretches = min(STRETCHES, weights.size)
    starts = np.arange(stretches) * weights.size // stretches
    coarse = np.add.reduceat(sums, starts, axis=1)
    mass = np.add.reduceat(weights, starts)
    energies = np.abs(coarse) ** 2 @ (1 / mass)
    sums = sums[energies.argmax()]
    coarse = coarse[energies.argmax()]
    energy = energies.max()
    # Full blocks count for most: what the samples of a block share does not average out in them.
    pairs = 1 / (1 / weights[1:] + 1 / weights[:-1])
    expected = (
        (stretches - 1)
        / 2
        * np.average(np.abs(np.diff(sums / weights)) ** 2 * pairs, weights=pairs)
    )
    departure = (
        (coarse - mass * coarse.sum() / mass.sum())
        * np.exp(-1j * np.angle(coarse.sum()))
        / np.sqrt(mass)
    )
    in_phase = departure.imag @ departure.imag
    in_size = departure.real @ departure.real
    # Neighbouring differences share a block, which costs a third of their degrees of freedom.
    significant = _f_test(in_phase, expected, stretches - 1, 2 * weights.size / 3) < false_alarms
    of_timing = (
        in_phase > MIN_PHASE_TO_SIZE * in_size or in_phase + in_size > MIN_INCOHERENT_SHARE * energy
    )
    return bool(significant and of_timing and in_phase - expected > MIN_LOST_SHARE * energy)


def _f_test(found: float, expected: float, *dof: float) -> float:
    """The chance of so large a ratio of variances. Without noise, `expected` may be 0."""
    return float(fdtrc(*dof, max(found, 0) / max(expected, 1e-200)))
