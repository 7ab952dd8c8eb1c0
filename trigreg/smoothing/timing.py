"""Whether a cycle keeps time with the period that was given, by complex demodulation.

The record is cut into blocks of a period or more, and each block gives its own amplitude and
phase to the first few harmonics. A wrong period turns that phase steadily, and a drifting one
makes it wander. The scatter among the blocks is the yardstick, which allows for
noise of any colour.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import fft
from scipy.special import fdtrc

from trigreg.numerics import lattice, nufft
from trigreg.smoothing.regression import TINY
from trigreg_core import Array

HARMONICS = 3
MAX_BLOCKS = 512  # bounds the cost
TRIALS_PER_CYCLE = 64  # of slip over the record, which may reach a quarter of a cycle per block
MIN_LOST_SHARE = 0.03  # of the cycle's energy, to be worth a warning
STRETCHES = 8  # for wandering, which is slower than the blocks
# Noise, or a second cycle nearby, moves the size as much as the phase. Wandering moves mostly the
# phase, unless it has gone so far that much of the energy is out of step.
MIN_PHASE_SHARE, MIN_INCOHERENT_SHARE = 0.75, 0.4


class Demodulated(NamedTuple):
    sums: Array  # of w y exp(-i l theta), by harmonic and block
    weights: Array  # of each block
    span: float  # of the record, in periods


def demodulate(residual: Array, spectrum: Array, time: Array, weights: Array) -> Demodulated:
    """The residual and the mean cycle's `spectrum` enter apart, so that harmonics do not leak."""
    span = lattice.span(time)
    count = int(np.clip(span + 0.1, 2, MAX_BLOCKS))
    block = ((time - time.min()) * (count / span) + 1e-9).astype(int)
    total = np.bincount(block, weights, count)
    sums = np.outer(spectrum[1 : HARMONICS + 1] / 2, total)
    wave, product = nufft.waves(-time), weights * residual
    for row in sums:
        product = product * wave
        np.add.at(row, block, product)
    return Demodulated(sums, total, span)


def better_period(blocks: Demodulated, false_alarms: float) -> float:
    """The factor by which the period should change, or 0 if it seems right.

    A slip of s cycles over the record moves harmonic l to the frequency l s in its row of sums.
    """
    sums, weights, span = blocks
    size = weights.size * TRIALS_PER_CYCLE
    reach = size // 4
    slips = np.arange(-reach, reach)
    spectra = np.abs(fft.fft(sums, size)) ** 2 / weights.sum()
    energy = np.array([row[order * slips] for order, row in enumerate(spectra, 1)]).T
    best = energy.sum(axis=1).argmax()
    steady, slipping = energy[[reach, best]]
    if steady.sum() >= (1 - MIN_LOST_SHARE) * slipping.sum():
        return 0.0
    lead = slipping.argmax()  # only the largest harmonic is tested
    here, there = steady[lead], slipping[lead]
    dof: Any = max(2 * np.count_nonzero(weights) - 3, 1)
    scatter = np.sum(np.abs(sums[lead]) ** 2 / (weights + TINY)) - there
    # A clear cycle has one peak to slide along. With none, every trial is a fresh chance.
    trials = 1 if here > there / 2 else weights.size / 2 * HARMONICS**2
    if trials * _f_test(there - here, scatter / dof, 1, dof) >= false_alarms:
        return 0.0
    return span / (span + slips[best] / TRIALS_PER_CYCLE)


def wanders(blocks: Demodulated, false_alarms: float) -> bool:
    """Whether the phase of the largest harmonic differs between a few long stretches."""
    filled = blocks.weights > 0
    weights, sums = blocks.weights[filled], blocks.sums[:, filled]
    stretches = min(STRETCHES, weights.size)
    starts = np.arange(stretches) * weights.size // stretches
    mass, coarse = np.add.reduceat(weights, starts), np.add.reduceat(sums, starts, axis=1)
    energies = np.sum(np.abs(coarse) ** 2 / mass, axis=1)
    lead = energies.argmax()
    sums, coarse, energy = sums[lead], coarse[lead], energies[lead]
    # The energy that a steady cycle leaves, and the part of that which lies across its direction.
    total = coarse.sum()
    incoherent = energy - abs(total) ** 2 / mass.sum()
    in_phase = np.sum((coarse * np.sign(total).conj()).imag ** 2 / mass)
    # Full blocks count for most: what the samples of a block share does not average out in them.
    pairs = 1 / np.convolve(1 / weights, [1, 1], "valid")
    noise = np.average(np.abs(np.diff(sums / weights)) ** 2 * pairs, weights=pairs) / 2
    dof = stretches - 1
    # Neighbouring differences share a block, which costs a third of their degrees of freedom.
    return (
        _f_test(in_phase / dof, noise, dof, weights.size / 1.5) < false_alarms
        and in_phase - dof * noise > MIN_LOST_SHARE * energy
        and (in_phase > MIN_PHASE_SHARE * incoherent or incoherent > MIN_INCOHERENT_SHARE * energy)
    )


def _f_test(found: float, expected: float, *dof: float) -> float:
    """The chance of so large a ratio of variances. Without noise, `expected` may be 0."""
    return fdtrc(*dof, max(found, 0) / max(expected, TINY))
