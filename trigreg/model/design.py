"""Which terms a record's model has, and which frequencies belong to which of its periods."""

from collections.abc import Iterator
from functools import partial
from itertools import combinations

import numpy as np

from trigreg.model.periodic import FeatureBasis, Periodic
from trigreg.model.sampling import Sampling
from trigreg.model.slow_modes import SlowModes
from trigreg.model.terms import MESH_CELLS, Explicit, Factor, Harmonics, Product, Term, Times
from trigreg.numerics.circle import TURN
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
MIN_MESH_SAMPLES = 2**15  # from which products are tabulated on a mesh


def cycle(sampling: Sampling, period: int, max_degree: int, slow_first: bool) -> Harmonics:
    """The harmonics of one period. A frequency that two periods share belongs to the shorter.

    The first harmonic always stays. Two periods as near as that get a warning, and a sound sum.
    With `slow_first`, the first prior leaves out any harmonic that these samples alias.
    """
    rate = sampling.periods[period].rate
    degree = min(sampling.max_degree(period), max_degree)
    shorter = [one.rate / rate for one in sampling.periods[:period]]
    # Beyond these, the harmonics of one period would stand in for those of another.
    limits = [ratio / 2 for ratio in shorter if ratio > MAX_NESTED_RATIO]
    if sampling.several and sampling.steady and not sampling.periods[period].points:
        limits.append(0.5 / (sampling.step * rate) + 0.49)
    harmonic = np.arange(1, max(int(min([degree, *limits])), 1) + 1)
    allowed = np.ones(harmonic.size, dtype=bool)
    for other, ratio in enumerate(shorter):
        nearest = np.clip(np.rint(harmonic / ratio), 1, sampling.max_degree(other))
        allowed &= np.abs(harmonic - nearest * ratio) * rate * sampling.span >= RESOLUTION
    term = Harmonics(period, sampling.periods[period], allowed | (harmonic == 1))
    if slow_first and sampling.steady:
        term.always_active = int(
            np.clip(0.5 / (sampling.step * rate) + 0.01, 1, term.always_active)
        )
    term.prior[term.active] = harmonic.repeat(2)[term.active] ** -3.0
    return term


def nested(sampling: Sampling, period: int) -> int:
    """How many times the nearest shorter period that divides this one fits into it; or 0."""
    ratios = (one.rate / sampling.periods[period].rate for one in sampling.periods[:period])
    return min((round(ratio) for ratio in ratios if _divides(ratio)), default=0)


def _divides(ratio: float) -> bool:
    return abs(ratio - round(ratio)) < 1e-9 * ratio and ratio <= MAX_NESTED_RATIO


def level(sampling: Sampling) -> Term:
    """The mean level, with a flat prior."""
    term = Explicit("level", 0, _ones, sampling.times, np.zeros(1), np.zeros(1, int), 0.0)
    term.prior = np.full(1, np.inf)
    return term


def features(sampling: Sampling, period: int, basis: FeatureBasis, penalties: Array) -> Explicit:
    """Local features of one cycle. They start with a flat prior."""
    groups = np.repeat(np.arange(len(basis.features)), [one.size for one in basis.features])
    function = partial(_of_time, basis, period)
    frequency = np.full(groups.size, sampling.periods[period].rate)
    term = Explicit("features", period, function, sampling.times, frequency, groups, penalties)
    term.prior = np.full(groups.size, np.inf)
    return term


def level_shifts(sampling: Sampling, dates: Array, penalty: float) -> Term:
    """A step at each of these slow times, with mean 0 over the samples. The first prior is flat."""
    function = partial(_steps, dates, np.mean(sampling.slow_time > dates[:, None], axis=1))
    index = np.arange(dates.size)
    term = Explicit("shifts", 0, function, sampling.times, 0.0 * index, index, penalty)
    term.prior = np.full(dates.size, np.inf)
    return term


def slow_modes(sampling: Sampling) -> SlowModes:
    """As many as tell each of the shortest periods from the next, within limits."""
    wanted = np.clip(
        MODES_PER_PERIOD * sampling.span * sampling.shortest.rate, MIN_MODES, MAX_MODES
    )
    return SlowModes(sampling.slow_time, int(max(min(wanted, sampling.intervals.size / 3), 2)))


def trend(sampling: Sampling, modes: SlowModes, slow_first: bool, change: bool) -> Product:
    """The slow modes alone: a product with the carrier 1.

    At first only the line and the parabola are active or, with `slow_first`, all of them. Modes
    as fast as the cycle are allowed only if a `change` term is their rival.
    """
    cells = _cells(sampling)
    one = Factor(_ones_at, -1, np.zeros(1), np.zeros(1, int), sampling.slow_time, min(cells, 1))
    slow = _slow_factor(sampling, modes, 8 * cells)
    periods = sampling.span * sampling.shortest.rate
    safe = slow.number <= max(SAFE_MODES_PER_PERIOD * periods, 2)
    term = Product("trend", 0, one, slow, safe[None] | change, periods)
    first = slow_first * np.where(safe, 1, 0.01 * change) / slow.number**2
    term.prior = np.where(slow.number <= 2, 1.0, first)
    return term


def modulations(sampling: Sampling, cycles: list[Harmonics], modes: SlowModes) -> Iterator[Term]:
    """Each cycle's change along the record, and the interactions of each two cycles.

    The carriers are placeholders until the cycles have been fitted; see `carriers`.
    """
    slow = _slow_factor(sampling, modes, _cells(sampling))
    tones = []
    blank = [carriers(sampling, one, Periodic(np.array([[0, 1 + 0j]]))) for one in cycles]
    for period, carrier in enumerate(blank):
        periods_in_record = sampling.periods_seen(period)
        if periods_in_record > 2.5:
            most = MODES_PER_PERIOD * periods_in_record
            limit = np.where(carrier.number < 2, most, min(most / 3, MAX_SHAPE_MODES))
            for longer in sampling.periods[period + 1 :]:
                # A day that changes with the weekday is a week, so change must be slower than that.
                if _divides(sampling.periods[period].rate / longer.rate):
                    limit = np.minimum(limit, max(sampling.span * longer.rate, 1))
            yield Product(
                "change",
                period,
                carrier,
                slow,
                slow.number <= limit[:, None],
                periods_in_record - 1,
            )
    for (i, short), (k, long) in combinations(enumerate(sampling.periods), 2):
        ratio = short.rate / long.rate
        # If one period divides the other, all their products are harmonics of the longer already.
        if _divides(ratio) or (short.rate - long.rate) * sampling.span < RESOLUTION:
            continue
        if ratio < MIN_MODULATING_RATIO:
            tones += [(i, k, -1), (i, k, 1)]
            continue
        number = np.arange(1, int(min(MODULATOR_DEGREE, ratio / 2.5)) + 1).repeat(2)
        waves = Periodic(_unit_spectra(number[::2], number[-1]))
        modulator = Factor(waves, k, long.rate * number, number, long.time, _cells(sampling))
        allowed = np.ones((blank[i].number.size, number.size), bool)
        yield Product("interaction", i, blank[i], modulator, allowed, ratio / 3)
    if tones:
        multiples = np.zeros((len(tones), len(sampling.periods)))
        for row, (i, k, sign) in enumerate(tones):
            multiples[row, [i, k]] = 1, sign
        frequency = (multiples @ [one.rate for one in sampling.periods]).repeat(2)
        function = partial(_tones, multiples)
        groups = np.arange(len(tones)).repeat(2)
        term = Explicit("interaction", 0, function, sampling.times, frequency, groups, TONE_PENALTY)
        term.prior += 1  # the first turn, or the slow terms would draw a tone with many modes
        yield term


def carriers(sampling: Sampling, term: Harmonics, fitted: Periodic) -> Factor:
    """What may be modulated: the fitted cycle, its slope, and its first harmonics less those two.

    So a change of size, or a shift in time, needs a single carrier. The harmonics are for changes
    of shape, and are grouped by octave.
    """
    harmonic = term.harmonic[term.count > 0][:CARRIER_DEGREE]
    degree, points = max(term.count.size, 1), fitted.points
    whole = np.zeros(max(degree, points // 2) + 1, complex)
    whole[: points // 2 + 1] = 2 * np.fft.rfft(fitted.on_grid(points)[0], norm="forward")
    whole[1] += 1e-30  # gives a cycle of size 0 a direction
    size = np.linalg.norm(whole) / np.sqrt(2)
    whole = whole[: degree + 1]
    slope = 1j * np.arange(degree + 1) * whole
    both = np.array([one * np.sqrt(2) / np.linalg.norm(one) for one in (whole, slope)])
    waves = _unit_spectra(harmonic, degree)
    mixing = np.hstack([-(waves @ both.conj().T).real / 2, np.eye(len(waves))])

    spectrum = np.vstack([both, waves])
    spectrum[0] = np.pad(fitted.spectrum[0], (0, degree))[: degree + 1] / size
    sizes = None if fitted.sizes is None else np.eye(len(spectrum), 1) * fitted.sizes / size
    functions = Periodic(spectrum, fitted.basis, sizes).mixed(
        np.vstack([np.eye(2, len(spectrum)), mixing])
    )
    typical = np.sqrt(np.abs(both) ** 2 @ np.arange(degree + 1) ** 2 / 2)
    frequency = term.phases.rate * np.append(typical, harmonic.repeat(2))
    octave = np.unique(np.log2(harmonic).astype(int), return_inverse=True)[1]
    groups = np.append([0, 1], 2 + octave.repeat(2))
    top = min(max(fitted.degree, harmonic[-1], 32 * (sizes is not None)), degree) + 1
    shares = np.abs(np.vstack([both, mixing @ np.vstack([both, waves])])[:, :top]) ** 2 + 1e-12
    spectra = term.phases.rate * np.arange(top), shares / shares.sum(axis=1, keepdims=True)
    return Factor(
        functions, term.period, frequency, groups, term.phases.time, _cells(sampling), spectra
    )


def _cells(sampling: Sampling) -> int:
    return MESH_CELLS * (sampling.n > MIN_MESH_SAMPLES)


def _slow_factor(sampling: Sampling, modes: SlowModes, cells: int) -> Factor:
    number = np.arange(1, modes.frequency.size + 1)
    return Factor(modes, -1, modes.frequency, number, sampling.slow_time, cells)


def _unit_spectra(harmonics: Array, degree: int) -> Array:
    """The spectra of sqrt(2) cos and sqrt(2) sin at each of these harmonics."""
    at_harmonic = harmonics[:, None, None] == np.arange(degree + 1)
    return (np.sqrt(2) * at_harmonic * np.array([[1], [-1j]])).reshape(-1, degree + 1)


# Terms hold these functions, not lambdas, so that a fit can be pickled.
def _ones(times: Times) -> Array:
    return _ones_at(times[0])


def _ones_at(time: Array) -> Array:
    return np.ones((1, time.size))


def _of_time(basis: FeatureBasis, period: int, times: Times) -> Array:
    return basis(times[period])


def _steps(dates: Array, means: Array, times: Times) -> Array:
    return (times[-1] > dates[:, None]) - means[:, None]


def _tones(multiples: Array, times: Times) -> Array:
    angle = TURN * multiples @ (np.array(times[:-1]) % 1)
    return np.sqrt(2) * np.stack([np.cos(angle), np.sin(angle)], axis=1).reshape(-1, angle.shape[1])
