"""A prior for products of a carrier and a slow function: one variance for each pair of octaves.

A coefficient whose estimate has z^2 = `energy` and precision p, under a prior variance tau, has
the log evidence  (z^2 k + log(1 - k)) / 2  against tau = 0, where k = tau p / (1 + tau p) is the
share of it that is kept. That is the paper's filter factor. A block of coefficients gets the tau
that its mean energy suggests, if the evidence pays for it, and otherwise 0.
"""

import numpy as np

from trigreg_core import Array

ALONE = 4.5  # the log evidence that the first block needs,
EACH_OCTAVE = 0.4  # and this much more for each step away from it
BESIDE = 2.0  # what a block needs that lies beside one that is taken
FAINT, ODDS = np.array([0.3, 1, 3, 10]), 2.0  # short of that: its tau p, and the odds against 0
FOR_A_FLOOR = 12  # slow functions in the last octave, for that to show the noise


def starts(count: int) -> Array:
    """Where the octaves 1, 2-3, 4-7, ... begin, from 0. A short last one joins the one before."""
    edges = 2 ** np.arange(count.bit_length()) - 1
    return edges[:-1] if count > 1 and count - edges[-1] <= edges[-1] / 2 else edges


def variances(
    energy: Array, precision: Array, rows: Array, columns: Array, freedom: Array
) -> Array:
    """By series, carrier and slow function. Blocks begin at `rows` and `columns`.

    `freedom` says, for each series, how sure the noise's power is.
    """

    heights, widths = (
        np.diff(rows, append=energy.shape[1]),
        np.diff(columns, append=energy.shape[2]),
    )

    def total(values: Array) -> Array:
        return np.add.reduceat(np.add.reduceat(values, rows, axis=1), columns, axis=2)

    def spread(values: Array) -> Array:
        return values.repeat(heights, axis=1).repeat(widths, axis=2)

    def evidence_for(tau: Array) -> Array:
        snr = spread(tau) * p
        return total(energy * snr / (1 + snr) - np.log1p(snr)) / 2

    scale = precision.max(axis=(1, 2), keepdims=True) + 1e-300
    p = precision / scale
    squares = total(p * p) + 1e-300
    tau = np.maximum(total((energy - 1) * p), 0) / squares
    # As Student's t is to the normal: a block may stand out because the noise was underrated.
    sure = freedom[:, None, None] / 2
    evidence = sure * np.log1p(np.maximum(evidence_for(tau), 0) / sure)
    steps = np.add.outer(np.arange(rows.size), np.arange(columns.size))
    taken = evidence > ALONE + EACH_OCTAVE * steps
    if not taken.any():
        return np.zeros_like(energy)

    # A cycle that changes in one way is likely to in others at that pace, and a little faster.
    while True:
        likely = taken.any(axis=1, keepdims=True) | taken
        likely[..., 1:] |= taken[..., :-1]
        likely[..., :-1] |= taken[..., 1:]
        more = likely & (evidence > BESIDE) & ~taken
        if not more.any():
            break
        taken |= more
    unit = total(p) / squares  # the tau that is as large as the noise
    odds = np.exp(np.minimum([evidence_for(snr * unit) for snr in FAINT], 50)) * ODDS / len(FAINT)
    kept = np.tensordot(FAINT / (1 + FAINT), odds, 1) / (1 + odds.sum(axis=0))
    return spread(np.where(taken, tau, likely * unit * kept / (1 - kept))) / scale


def floor(energy: Array, rows: Array, columns: Array) -> Array:
    """For each carrier of one series, the factor by which its noise is larger than was thought.

    A cycle that differs from one period to the next, as sunshine does, raises every slow function
    alike. That is noise, and the last octave shows how much.
    """
    last = energy[:, columns[-1] :]
    if last.shape[1] < FOR_A_FLOOR:
        return np.ones(len(energy))
    totals, seen = (np.add.reduceat(one.sum(axis=1), rows) for one in (last, last > 0))
    return np.repeat(np.maximum(totals / np.maximum(seen, 1), 1), np.diff(rows, append=len(energy)))
