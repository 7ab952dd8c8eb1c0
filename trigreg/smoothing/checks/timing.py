"""Whether the cycle keeps time with the period that was given.

The record is cut into blocks of a period or more, and each block gives its own amplitude and
phase to the first few harmonics. A wrong period turns that phase steadily; a drifting one makes
it wander. The scatter among the blocks is the yardstick, so noise of any colour is allowed for.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.special import fdtrc

from trigreg.inputs.record import Record
from trigreg.numerics import nufft, parabola
from trigreg.smoothing.checks import chance
from trigreg.smoothing.state import Model
from trigreg_core import Array

HARMONICS = 3
MAX_BLOCKS = 512  # bounds the cost
FINENESS = 32  # trial slips to a cycle
LOST = 0.03  # the share of the cycle's energy that is worth a word
STRETCHES = 8  # for wandering, which is slower than the blocks
# Noise, and a second cycle nearby, move the size as much as the phase. Wandering moves the phase
IN_PHASE = 3.0  # this many times as much,
INCOHERENT = 0.4  # unless it has gone so far that this share of the energy is out of step


class Demodulated(NamedTuple):
    sums: Array  # of w y exp(-i l theta), by series, harmonic and block
    weights: Array  # of each block
    span: float  # of the record, in periods


def check(model: Model, record: Record) -> Iterator[tuple[int, str]]:
    if not model.sampling.schedules:
        return
    schedule, cycle, allowed = model.sampling.schedules[0], model.cycle, 2 * chance.allowed(record)
    top = max(cycle.removed.shape[1], 1)
    blocks = demodulate(
        model.residual(), cycle.whole_spectrum, schedule.times, schedule.weights, top
    )
    factors, wandering = better_period(blocks, allowed), wanders(blocks, allowed)
    for row in np.flatnonzero(~np.isnan(factors) | wandering).tolist():
        message = (
            "The cycle's timing drifts over the record, so no one `period` fits it, and the curve "
            "is flatter than single cycles are. `Fit.predict` follows a slow drift; if it is fast, "
            "fit shorter stretches."
        )
        if not np.isnan(factors[row]):
            # Enough digits that the advice slips by no more than a hundredth of a cycle.
            factor = round(factors[row], int(np.log10(blocks.span)) + 3)
            message = (
                f"The period seems slightly off: the cycle slips by "
                f"{abs(1 / factor - 1) * blocks.span:.2g} of a period over the record, which "
                f"blurs the curve. The data favour about {record.scale.period_text(factor)}; "
                "check `period`. If that does not help, the timing drifts."
            )
        yield row, message


def demodulate(
    residual: Array, spectrum: Array, times: Array, weights: Array, top: int
) -> Demodulated:
    """From the residual and the curve apart, so that no harmonic leaks into another."""
    if (times[1:] < times[:-1]).any():
        order = np.argsort(times)
        residual, times, weights = residual.take(order, axis=1), times[order], weights[order]
    span = np.ptp(times) * times.size / (times.size - 1)
    count = int(np.clip(span + 0.1, 2, MAX_BLOCKS))
    block = ((times - times.min()) * (count / span) + 1e-9).astype(int)
    total, wave = np.bincount(block, weights, count), nufft.waves(-times)
    curve = np.pad(spectrum[:, : HARMONICS + 1], ((0, 0), (0, HARMONICS)))
    sums, factor = [], weights + 0j
    firsts = np.flatnonzero(np.diff(block, prepend=-1))
    for harmonic in range(1, min(HARMONICS, top) + 1):
        factor = factor * wave
        sums.append(np.outer(curve[:, harmonic] / 2, total))
        sums[-1][:, block[firsts]] += np.add.reduceat(residual * factor, firsts, axis=1)
    return Demodulated(np.stack(sums, axis=1), total, span)


def better_period(blocks: Demodulated, allowed: float) -> Array:
    """For each series, the factor by which the period should change; NaN if it is right."""
    sums, weights, span = blocks
    rows, count, filled = np.arange(len(sums)), weights.size, weights > 0
    reach = count / 4  # cycles of slip over the record
    steps = np.arange(-int(reach * FINENESS), int(reach * FINENESS) + 1)
    turned = np.abs(fft.fft(sums, count * FINENESS)) ** 2 / weights.sum()
    harmonics = np.arange(sums.shape[1])[:, None]
    energy = turned[:, harmonics, (harmonics + 1) * steps % turned.shape[2]]
    total = energy.sum(axis=1)
    best = np.clip(total.argmax(axis=1), 1, steps.size - 2)
    lead = energy[rows, :, best].argmax(axis=1)
    there, here = energy[rows, lead, best], turned[rows, lead, 0]

    freedom = max(2 * filled.sum() - 3, 1)
    scatter = (np.abs(sums[rows, lead][:, filled]) ** 2 / weights[filled]).sum(axis=1) - there
    p = _chance(there - here, scatter / freedom, 1, freedom)
    # A clear cycle has one peak to slide along; with none, every trial is a fresh chance.
    trials = np.where(here > there / 2, 1, 2 * reach * HARMONICS**2)
    left, middle, right = (total[rows, best + step] for step in (-1, 0, 1))
    lost = middle - total[:, steps.size // 2] > LOST * middle
    nudge = parabola.vertex(left, middle, right)[0]
    factor = 1 / (1 + (steps[best] + nudge) / FINENESS / span)
    return np.where(lost & (p * trials < allowed), factor, np.nan)


def wanders(blocks: Demodulated, allowed: float) -> Array:
    """For each series, whether the phase of its largest harmonic wanders."""
    weights, sums = blocks.weights[blocks.weights > 0], blocks.sums[..., blocks.weights > 0]
    stretches = min(STRETCHES, weights.size)
    starts = np.arange(stretches) * weights.size // stretches
    coarse, mass = np.add.reduceat(sums, starts, axis=2), np.add.reduceat(weights, starts)
    rows, lead = np.arange(len(sums)), (np.abs(coarse) ** 2 / mass).sum(axis=2).argmax(axis=1)
    sums, coarse = sums[rows, lead], coarse[rows, lead]
    # Full blocks count for most: what the samples of a block share does not average out in them.
    pairs = 1 / (1 / weights[1:] + 1 / weights[:-1])
    noise = np.average(np.abs(np.diff(sums / weights)) ** 2 * pairs, axis=1, weights=pairs)

    whole = coarse.sum(axis=1, keepdims=True)
    departure = (coarse - mass * whole / mass.sum()) * np.exp(-1j * np.angle(whole)) / np.sqrt(mass)
    in_phase, in_size = (departure.imag**2).sum(axis=1), (departure.real**2).sum(axis=1)
    energy, expected = (np.abs(coarse) ** 2 / mass).sum(axis=1), (stretches - 1) * noise / 2
    # Neighbouring differences share a block, which costs a third of their degrees of freedom.
    p = _chance(in_phase, expected, stretches - 1, 2 * weights.size / 3)
    of_timing = (in_phase > IN_PHASE * in_size) | (in_phase + in_size > INCOHERENT * energy)
    return (p < allowed) & (in_phase - expected > LOST * energy) & of_timing


def _chance(found: Array, expected: Array, *freedom: float) -> Array:
    """Of so large a ratio of variances, by Fisher's F. Without noise, `expected` may be 0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return fdtrc(*freedom, np.maximum(found, 0) / np.maximum(expected, 0))
