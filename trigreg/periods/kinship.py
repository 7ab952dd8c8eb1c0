"""Which lines of a spectrum are one cycle, and which are several."""

import numpy as np

from trigreg.periods.lines import Line
from trigreg.periods.trials import AGREES, NEIGHBOURS, SAME_PEAK
from trigreg_core import Array

LONE = 10.0  # times the variance of the harmonics beside it: such a line is no part of their comb
LEAST_LONE = 4  # a curve may well have two humps, or three on a swell
MATTERS = 0.01  # of a curve's variance
ALIKE = 0.25  # the least ratio of two variances that are of one size
SLACK = 0.15  # cycles a record, by which the lines around a peak can push it
SKIRT = 0.03  # of a cycle's frequency: faint lines so near to a harmonic are its own
RESOLVED = 0.75  # cycles a record, between two lines that can be told apart
MOST_HARMONIC = 2000
BLURRED = 12  # harmonics of a rough cycle, beyond which they have merged into noise
MIXED = 2  # multiples of the slower cycle in a sum or a difference


def lone_harmonic(energy: Array) -> int | None:
    """The first harmonic that is a cycle of its own, with the curve only a common multiple.

    The harmonics of one shape rise and fall together, whereas two cycles leave gaps in the comb.
    """
    strongest, padded = int(energy.argmax()) + 1, np.pad(energy, 2)
    for order in np.flatnonzero(energy > MATTERS * energy.sum()) + 1:
        own, beside = energy[order - 1], np.sort(padded[order + np.array([-1, 0, 2, 3])])
        lower = energy[2 * strongest - 1 : order - 1 : strongest].max(initial=0)
        fades_away = order > strongest and order % strongest == 0 and lower > own
        is_second = order in (2 * strongest, 3 * strongest)
        is_high = order >= LEAST_LONE or (order == LEAST_LONE - 1 and own > LONE * energy[0])
        if is_high and own > LONE * beside[-2] and not (fades_away or is_second):
            return int(order)
    return None


def parents(
    found: Array, cycles: list[Line], lines: list[Line], step: float | None
) -> list[Line | None]:
    """For each peak, the cycle of which it is a harmonic, sideband or sum; None if it is new.

    `found` has a row each for the peaks' frequencies, errors and variances. Any of `lines`
    may be a sideband's partner.
    """
    u, width, energy = found
    others = np.array([(line.u, line.energy[0]) for line in lines]).reshape(-1, 2)
    known = np.vstack([others, np.column_stack([u, energy])]).T
    owner = np.full(u.size, -1)
    for number, cycle in enumerate(cycles):
        own = _harmonic(found, cycle, step) | _sideband(found, cycle, known)
        for other in cycles:
            if other.u < cycle.u:
                own |= _mixed(found, cycle, other)
        owner[own & (owner < 0)] = number
    return [cycles[number] if number >= 0 else None for number in owner]


def just_missed(places: Array, found: Array) -> Array:
    """Whether a peak lies beside each place and none on it, as 23.93 hours do beside twice 12."""
    beside = np.abs(found[0, :, None] - places) < 1.5 * SAME_PEAK
    return beside.any(axis=0) & ~_matches(found, places, 0.0).any(axis=0)


def _matches(found: Array, places: Array, widths: Array | float) -> Array:
    slack = np.minimum(SLACK + AGREES * np.hypot(found[1, :, None], widths), SAME_PEAK / 2)
    return np.abs(found[0, :, None] - places) < slack


def _harmonic(found: Array, cycle: Line, step: float | None) -> Array:
    """At a multiple of its frequency, or where a grid folds that to, and as weak as one is."""
    order, energy = np.arange(1, MOST_HARMONIC + 1), cycle.energy
    places = order * cycle.u
    if step is not None:
        places = np.abs(places - np.rint(places * step) / step)
    padded = np.pad(energy, (0, MOST_HARMONIC), mode="edge")[:MOST_HARMONIC]
    tail = np.minimum(1, 2 * energy.size / order) ** 2
    most = LONE * np.maximum(energy.sum() / order**2, padded * tail)  # a jump's fall as 1 / l^2
    own = _matches(found, places, order * cycle.width) & (found[2, :, None] < most)
    # Turns that differ in a pattern of two or three.
    parts = np.array([1 / 2, 1 / 3, 2 / 3, 3 / 2, 4 / 3, 5 / 3])
    halves = _matches(found, cycle.u * parts, cycle.width)
    halves &= found[2, :, None] < energy.sum() * np.where(parts > 1 / 2, ALIKE, 1)
    return own.any(axis=1) | halves.any(axis=1)


def _sideband(found: Array, cycle: Line, known: Array) -> Array:
    """A cycle that swells or wavers has lines of one size on both sides of each harmonic."""
    u, _, energy = found
    order = np.maximum(np.rint(u / cycle.u), 1).astype(int)
    offset = u - order * cycle.u
    carrier = np.pad(cycle.energy, (0, 1))[np.minimum(order - 1, cycle.energy.size)]
    mirror = np.abs((u - 2 * offset)[:, None] - known[0]) < SAME_PEAK / 2
    mirror &= np.abs(offset[:, None]) > SAME_PEAK / 2  # else it would be its own
    mirrored = (mirror & (known[1] > ALIKE * energy[:, None])).any(axis=1)
    most = np.maximum((order > 1) * carrier, (carrier > 0) * MATTERS * cycle.energy.sum())
    faint = (energy < most) & (np.abs(offset) < max(NEIGHBOURS, SKIRT * cycle.u))
    unresolved = (np.abs(offset) < RESOLVED) & (order == 1)
    weaker = energy < cycle.energy.sum()
    return unresolved | (mirrored & weaker) | faint


def _mixed(found: Array, fast: Line, slow: Line) -> Array:
    """At j times the one frequency plus or minus k times the other, and weaker than either.

    A difference must be much weaker, as tides show: M2 less K1 is O1, a cycle in its own right.
    """
    # Holidays give a week sidebands at every harmonic of the year.
    most_k = int(np.clip(min(slow.energy.size, fast.u / slow.u / 4), MIXED, BLURRED))
    orders = np.arange(1, fast.energy.size + 1), np.r_[-most_k:0, 1 : most_k + 1]
    j, k = (grid.ravel() for grid in np.meshgrid(*orders))
    places, widths = np.abs(j * fast.u + k * slow.u), np.hypot(j * fast.width, k * slow.width)
    weaker = min(fast.energy.sum(), slow.energy.sum())
    most = weaker * np.where(k > 0, 1, ALIKE) / np.abs(j * k)
    return (_matches(found, places, widths) & (found[2, :, None] < most)).any(axis=1)


def blurred(u: Array | float, rough: Array) -> Array:
    """Whether each lies in the first harmonics of a rough cycle, given its frequency and spread."""
    own, spread = np.reshape(rough, (-1, 2)).T
    turns = np.asarray(u)[..., None] / own
    order = np.maximum(np.rint(turns), 1)
    near = np.abs(turns - order) < order * np.maximum(2 * spread, NEIGHBOURS / 2 / own)
    return (near & (order <= BLURRED)).any(axis=-1)
