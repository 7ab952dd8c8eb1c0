"""Which terms a record's model has, and which frequencies belong to which of its periods."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np

from trigreg.model import shapes
from trigreg.model.modulation import POLYNOMIALS
from trigreg.model.periodic import FeatureBasis, Periodic
from trigreg.model.sampling import Sampling
from trigreg.model.slow_modes import SlowModes
from trigreg.model.terms import (
    MESH_CELLS,
    SLOW,
    SQRT2,
    Explicit,
    Factor,
    Harmonics,
    Product,
    Term,
    Times,
)
from trigreg.numerics import nufft
from trigreg_core import Array

RESOLUTION = 0.5  # cycles per record: frequencies that are any nearer count as one
MAX_NESTED_RATIO = 64  # a week keeps the detail of its days; a year of days modulates the day
MIN_MODULATING_RATIO = 8  # a period that is any nearer to another makes combination tones with it
TONE_PENALTY = 9.0  # for each combination tone, in -2 log likelihood

MIN_MODES, MAX_MODES, MODES_PER_PERIOD = 8, 64, 3  # of the slow basis
SAFE_MODES_PER_PERIOD = 1.6  # near 2, the trend can draw a change of the cycle
FIRST_RANDOM_MODE = 7  # the modes before it may be a steady change, however few the periods
MAX_SHAPE_MODES = 16  # that may modulate a single harmonic
CARRIER_DEGREE, MODULATOR_DEGREE = 12, 12
FEATURE_DEGREE = 256  # to which a cycle with features is expanded, for its slope
MIN_MESH_SAMPLES = 2**15  # from which products are tabulated on a mesh


def cycle(sampling: Sampling, period: int, max_degree: int) -> Harmonics:
    """The harmonics of one period. A frequency that two periods share belongs to the shorter.

    The first harmonic always stays. Two periods as near as that get a warning, and a sound sum.
    """
    phases = sampling.periods[period]
    ratios = _ratios(sampling, period)
    # Beyond these, the harmonics of one period would stand in for those of another.
    limits = [ratio / 2 for ratio in ratios if ratio > MAX_NESTED_RATIO]
    if sampling.several and sampling.steady and not phases.points:
        limits.append(sampling.samples_per_period(period) / 2 + 0.49)
    degree = int(min(sampling.max_degree(period), max_degree, *limits))
    harmonic = np.arange(degree or 1) + 1
    allowed = np.ones(harmonic.size, dtype=bool)
    for other, ratio in enumerate(ratios):
        nearest = np.clip(np.rint(harmonic / ratio), 1, sampling.max_degree(other))
        allowed &= np.abs(harmonic - nearest * ratio) * sampling.periods_seen(period) >= RESOLUTION
    allowed[0] = True
    term = Harmonics(period, phases, allowed)
    term.prior[term.active] = (term.active // 2 + 1) ** -3.0
    return term


def nested(sampling: Sampling, period: int) -> int:
    """How many times the nearest shorter period that divides this one fits into it; or 0."""
    return min(map(round, filter(_divides, _ratios(sampling, period))), default=0)


def _ratios(sampling: Sampling, period: int) -> list[float]:
    """How many times each shorter period fits into this one."""
    return [one.rate / sampling.periods[period].rate for one in sampling.periods[:period]]


def _divides(ratio: float) -> bool:
    return math.isclose(ratio, round(ratio)) and ratio <= MAX_NESTED_RATIO


def level(sampling: Sampling) -> Term:
    """The mean level, with a flat prior."""
    function = partial(_of_time, _ones, 0)
    return Explicit("level", 0, function, sampling.times, 0.0, np.zeros(1, int), 0.0)


def features(sampling: Sampling, period: int, basis: FeatureBasis, penalties: Array) -> Explicit:
    """Local features of one cycle. They start with a flat prior."""
    groups = shapes.membership(basis.features).argmax(axis=0)
    function, rate = partial(_of_time, basis, period), sampling.periods[period].rate
    return Explicit("features", period, function, sampling.times, rate, groups, penalties)


def level_shifts(sampling: Sampling, dates: Array, penalty: float) -> Term:
    """A step at each of these slow times, with mean 0 over the samples. The first prior is flat."""
    column = dates[:, None]
    function = partial(_steps, column, np.mean(sampling.slow_time > column, 1, keepdims=True))
    return Explicit("shifts", 0, function, sampling.times, 0.0, np.arange(dates.size), penalty)


def slow_modes(sampling: Sampling) -> SlowModes:
    """As many as tell each of the shortest periods from the next, within limits."""
    wanted = np.clip(MODES_PER_PERIOD * sampling.periods_seen(0), MIN_MODES, MAX_MODES)
    return SlowModes(sampling.slow_time, int(max(min(wanted, sampling.intervals.size / 3), 2)))


def trend(sampling: Sampling, modes: SlowModes, slow_first: bool, change: bool) -> Product:
    """The slow modes alone: a product with the carrier 1.

    At first only the line and the parabola are active or, with `slow_first`, all of them. Modes
    as fast as the cycle are allowed only if a `change` term is their rival.
    """
    cells = _cells(sampling)
    one = Factor(_ones, SLOW, np.zeros(1), np.zeros(1, int), sampling.slow_time, min(cells, 1))
    slow = _slow_factor(sampling, modes, 8 * cells)
    periods = sampling.periods_seen(0)
    safe = slow.number <= max(SAFE_MODES_PER_PERIOD * periods, 2)
    term = Product("trend", 0, one, slow, safe[None] | change, periods)
    term.prior = slow_first * np.where(safe, 1, 0.01 * change) / slow.number**2
    term.prior[:POLYNOMIALS] = 1
    return term


def modulations(sampling: Sampling, cycles: list[Harmonics], modes: SlowModes) -> Iterator[Term]:
    """Each cycle's change along the record, and the interactions of each two cycles.

    The carriers are placeholders until the cycles have been fitted; see `carriers`.
    """
    cells = _cells(sampling)
    slow = _slow_factor(sampling, modes, cells)
    blank = [carriers(sampling, one, one.function()) for one in cycles]
    periods = [sampling.periods_seen(one.period) for one in cycles]
    for cycle, carrier, seen in zip(cycles, blank, periods, strict=True):
        if seen > 2.5:
            limit = np.where(
                carrier.number < 2, MODES_PER_PERIOD * seen, min(seen, MAX_SHAPE_MODES)
            )
            for longer in periods[cycle.period + 1 :]:
                # A day that changes with the weekday is a week, so change must be slower than that.
                if _divides(seen / longer):
                    limit = np.minimum(limit, max(longer, 1))
            allowed = np.greater_equal.outer(limit, slow.number)
            yield Product("change", cycle.period, carrier, slow, allowed, seen - 1)

    tones = []  # each as multiples of the times
    unit = np.eye(len(sampling.times))
    for (i, short), (k, long) in combinations(enumerate(periods), 2):
        ratio = short / long
        # If one period divides the other, all their products are harmonics of the longer already.
        if _divides(ratio) or short - long < RESOLUTION:
            continue
        if ratio < MIN_MODULATING_RATIO:
            tones += [unit[i] + sign * unit[k] for sign in (-1, 1)]
            continue
        degree = int(min(MODULATOR_DEGREE, ratio / 2.5))
        harmonic, phases = np.arange(degree) + 1, sampling.periods[k]
        waves, number = Periodic(_unit_spectra(harmonic, degree)), harmonic.repeat(2)
        modulator = Factor(waves, k, phases.rate * number, number, phases.time, cells)
        allowed = np.ones((blank[i].number.size, number.size), bool)
        yield Product("interaction", i, blank[i], modulator, allowed, ratio / 3)
    if tones:
        groups = np.arange(len(tones)).repeat(2)
        frequency = np.dot(tones, [*periods, 0])[groups] / sampling.span
        function = partial(_tones, tones)
        term = Explicit("interaction", 0, function, sampling.times, frequency, groups, TONE_PENALTY)
        term.prior.fill(1)  # the first turn, or the slow terms would draw a tone with many modes
        yield term


def carriers(sampling: Sampling, term: Harmonics, fitted: Periodic) -> Factor:
    """What may be modulated: the fitted cycle, its slope, and its first harmonics less those two.

    So a change of size, or a shift in time, needs a single carrier. The harmonics are for changes
    of shape, and are grouped by octave.
    """
    low = term.harmonic[term.count > 0][:CARRIER_DEGREE]
    needed = fitted.degree if fitted.sizes is None else max(fitted.degree, FEATURE_DEGREE)
    degree = np.clip(needed, low.max(), term.count.size)
    harmonic = np.arange(degree + 1)
    whole = fitted.expanded(max(fitted.points, 4 * degree))[harmonic]
    whole[1] += 1e-30  # gives a cycle of size 0 a direction
    both = np.array([whole, 1j * harmonic * whole])
    sizes = np.linalg.norm(both, axis=1, keepdims=True) / SQRT2
    both /= sizes
    waves = _unit_spectra(low, degree)
    spectrum = np.vstack([both, waves - (waves @ both.conj().T).real / 2 @ both])
    shares = np.abs(spectrum) ** 2 + 1e-12
    shares /= shares.sum(axis=1, keepdims=True)

    # The first carrier has the features themselves, and not their harmonics.
    first = fitted.mixed(np.eye(len(spectrum), 1) / sizes[0])
    spectrum[0] = first.spectrum[0, harmonic]
    functions = replace(first, spectrum=spectrum)
    _, octave = np.unique(np.log2(low).astype(int), return_inverse=True)
    groups = np.append([0, 1], 2 + octave.repeat(2))
    frequency, time = term.phases.rate * harmonic, term.phases.time
    typical = np.sqrt(shares @ frequency**2)
    return Factor(
        functions, term.period, typical, groups, time, _cells(sampling), (frequency, shares)
    )


def _cells(sampling: Sampling) -> int:
    return MESH_CELLS * (sampling.n > MIN_MESH_SAMPLES)


def _slow_factor(sampling: Sampling, modes: SlowModes, cells: int) -> Factor:
    return Factor(modes, SLOW, modes.frequency, modes.number, sampling.slow_time, cells)


def _unit_spectra(harmonics: Array, degree: int) -> Array:
    """The spectra of sqrt(2) cos and sqrt(2) sin at each of these harmonics."""
    return SQRT2 * np.kron(np.equal.outer(harmonics, np.arange(degree + 1)), [[1], [-1j]])


# Terms hold these functions, not lambdas, so that a fit can be pickled.


def _ones(time: Array) -> Array:
    return np.ones((1, time.size))


def _of_time(function: Callable[[Array], Array], period: int, times: Times) -> Array:
    return function(times[period])


def _steps(dates: Array, means: Array, times: Times) -> Array:
    return (times[SLOW] > dates) - means


def _tones(multiples: list[Array], times: Times) -> Array:
    return SQRT2 * nufft.waves(np.inner(np.transpose(times), multiples)).view(float).T
