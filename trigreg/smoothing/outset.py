"""The parts with which the loop sets out, in the order in which it updates them."""

from dataclasses import replace

import numpy as np
from scipy import linalg

from trigreg.model import courses, ownership
from trigreg.model.cycle import SEARCHES, Cycle
from trigreg.model.modulation import Modulation
from trigreg.model.part import Part
from trigreg.model.sampling import Sampling
from trigreg.model.tones import Tones
from trigreg.model.trend import Trend
from trigreg.numerics import nufft
from trigreg.numerics.rows import sample
from trigreg.smoothing.state import Settings
from trigreg_core import Array

HARMONICS, SAMPLES_A_HARMONIC = 4, 12  # of each period, in the first joint fit
SAMPLED = 2**14


def flat(level: Array, sampling: Sampling, sigma: float) -> dict[str, Part]:
    """For series that are constant."""
    shorter = {f"cycle {i}": Cycle.flat(0 * level, one) for i, one in enumerate(sampling.shorter)}
    return {**shorter, "cycle": Cycle.flat(level, sampling, sigma)}


def parts(y: Array, sampling: Sampling, settings: Settings) -> dict[str, Part]:
    """The longest cycle follows what it makes with the others, or it would take that as its own."""
    if not sampling.schedules:
        return {"cycle": Cycle.flat(np.zeros(len(y)), sampling)}
    *shorter, longest = _together(y, sampling) if sampling.shorter else [_level(y, sampling)]
    found: dict[str, Part] = {"trend": Trend.none(len(y), sampling.schedules[0])}
    found |= {f"cycle {period}": cycle for period, cycle in enumerate(shorter)}
    far, near = ownership.pairs(sampling) if settings.change else ([], [])
    for period, partner in far:
        course = courses.in_period(sampling, period, partner)
        found[f"torus {period} {partner}"] = Modulation.none(y.shape, period, course)
    if near and (tones := Tones.none(len(y), sampling, near)).tones:
        found["tones"] = tones
    if sampling.shorter and sampling.shorter[0].rate > ownership.MOST_NESTED:
        # A search of so long a cycle is dear, and the others hardly move the noise that it sees.
        longest = replace(longest, searches=longest.searches + SEARCHES - 1)
    found["cycle"] = longest
    if settings.change and not sampling.schedules[0].along_repeats:
        for period in range(len(sampling.periods)):
            if in_time := courses.in_time(sampling, period):
                change = Modulation.none(y.shape, period, in_time)
                found[f"change {period}"] = _growing(change, y, [*shorter, longest], sampling)
    return found


def _growing(change: Modulation, y: Array, cycles: list[Cycle], sampling: Sampling) -> Modulation:
    """With a first guess, the cycle times a line, of which the parts before it would keep some.

    Where a low harmonic of the next period may look the same, that comes first.
    """
    own, *longer = cycles[change.period :]
    if not longer or own.sampling.rate < (HARMONICS + 1) * longer[0].sampling.rate:
        return change
    column = own.values * (sampling.turns - sampling.turns.mean())
    left, weighted = y - sum(cycle.values for cycle in cycles), column * sampling.all_weights
    slope = np.vecdot(left, weighted) / (np.vecdot(column, weighted) + 1e-300)
    return replace(change, values=slope[:, None] * column, dof=change.dof + 1)


def _level(y: Array, sampling: Sampling) -> Cycle:
    return Cycle.flat(y.mean(axis=1), sampling)


def _together(y: Array, sampling: Sampling) -> list[Cycle]:
    """Least squares for the first harmonics of all periods at once, beside a line.

    Fitted in turn, the first of two cycles that the samples confuse would take from the second.
    """
    some, periods = sample(sampling.n, SAMPLED), sampling.periods
    most = int(np.clip(sampling.n // (SAMPLES_A_HARMONIC * len(periods)), 1, HARMONICS))
    blocks = []
    for period, own in enumerate(periods):
        degree, owned = (
            min(most, ownership.top_degree(sampling, period)),
            ownership.shared(sampling, period),
        )
        mine = ~np.isin(np.arange(2 * degree) // 2 + 1, [] if owned is None else owned)
        blocks.append(courses.waves(own.turns[some], degree) * mine)
    line = (sampling.turns[some] - sampling.turns[some].mean()) / sampling.in_time.extent
    design = np.column_stack([*blocks, line * sampling.in_time.several_periods, 1 + 0 * line])
    root = np.sqrt(sampling.all_weights[some])[:, None]
    a = linalg.lstsq(design * root, y[:, some].T * root, cond=1e-3)[0].T
    cycles = []
    for own, pairs in zip(periods, np.split(a, np.cumsum([b.shape[1] for b in blocks]), axis=1)):  # noqa: B905
        level = a[:, -1] * (own is sampling)
        spectrum = np.column_stack([level, np.sqrt(2) * (pairs[:, ::2] - 1j * pairs[:, 1::2])])
        cycles.append(replace(Cycle.flat(level, own), values=nufft.synthesize(spectrum, own.theta)))
    return cycles
