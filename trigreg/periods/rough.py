"""Whether a rough cycle explains a series better than the strict ones that were found for it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import expit, softmax

from trigreg.periods import beats, comb, kinship, resonance
from trigreg.periods.beats import WELL_SEEN, Beats
from trigreg.periods.limits import Limits
from trigreg.periods.lines import Line
from trigreg.periods.series import Series
from trigreg.periods.several import Mixture
from trigreg.periods.trials import CLEAR, NEIGHBOURS, same_peak
from trigreg.periods.verdict import Peak, rounded
from trigreg_core import Array

ON_TIME = 0.01  # cycles: a strict one that wanders less is no part of a rough one
APART = 0.15  # the ratio, less 1, from which two rough frequencies are not the same
CONTENDERS, CONTENDS = 3, 0.3  # peaks of the comb that are followed, and their share of its best
A_LOBE = 0.12  # the share of the variance that a filter's side lobe may have
FAINT, MOST = 4.0, 0.6  # log odds that will do for beats that hold such a share
FLATTENED = 0.85  # the share of a beat that one strict curve must keep
SPIKY = 4.0  # the kurtosis, where normal noise has 3
BURST = 10.0  # times a cycle's frequency, from which its bursts are heard
LOOKS = 3
SLOWER = 0.6  # times a rough cycle's frequency: a second one is sought below that


class Rough(NamedTuple):
    beats: Beats
    series: Series  # less the other cycles
    u: Array  # the peaks of the comb, with this cycle's first
    log_odds: Array
    guide: comb.Trace | None  # in which it was found, if not the series itself
    rings: bool = False  # whether it is a resonance, and no peak of the comb

    @property
    def frequency(self) -> float:
        """A resonance drops a beat where it dies down, so its spectrum has a say too."""
        return float(self.beats.u + self.u[0]) / 2 if self.rings else self.beats.u

    def holds(self, u: float) -> bool:
        """Whether a strict cycle there would be a harmonic of this one, or a multiple."""
        own = self.beats
        multiple = kinship.blurred(own.u, np.array([u, own.spread]))
        return bool(multiple or kinship.blurred(u, np.array([own.u, own.spread])))

    def owns(self, cycle: Line) -> bool:
        """Whether that strict cycle is only what the beats have missed of their own harmonics."""
        own, order = self.beats, round(cycle.u / self.beats.u)
        if not kinship.blurred(cycle.u, np.array([own.u, own.spread])):
            return False
        onward = own.energy[max(order - 1, 0) :].sum() / own.energy.sum()
        return bool(cycle.values.var() < onward * own.variance)


def find(mixture: Mixture) -> list[Rough]:
    """The rough cycles, fastest first. The mixture loses them, and the cycles that they replace."""
    found: list[Rough] = []
    step, top = mixture.series.usual_step, np.inf
    if any(one.u * step > 0.5 and _rules(one, mixture) for one in mixture.cycles):
        return found  # samples that come slower than the cycle cannot follow its beats
    loose = [one for one in mixture.cycles if one.energy.argmax() or not _on_time(one, mixture)]
    for _ in range(LOOKS):
        loose = [one for one in loose if one in mixture.cycles and one.u < top]
        best = _best(mixture, loose, top)
        if best is None:
            break
        u, top = best.u[0], SLOWER * best.u[0]
        if not _shows(best):
            continue
        rivals = [one for one in mixture.cycles if _related(one, best, one in loose)]
        if rivals != loose:
            series = mixture.series.with_y(mixture.without(rivals))
            record = comb.trace(series)
            own = beats.follow(record, u, best.guide) if record else None
            best = best._replace(beats=own or best.beats, series=series)
        if not _strict_stands(mixture, rivals, best):
            mixture.replace(rivals, best.beats.values(best.series.t))
            found.append(best)
    if any(one.beats.variance > kinship.MATTERS * mixture.series.y.var() for one in found):
        return found
    return found + _ringing(mixture)  # a faint one must not hide what fills the record


def _ringing(mixture: Mixture) -> list[Rough]:
    """A resonance, whose turns are too unlike for the comb, and which a few lines can imitate."""
    series, cycles = mixture.series, mixture.cycles
    if not cycles and mixture.rest.plain:
        return []
    top = max(cycles, key=lambda one: one.values.var(), default=None)
    if top and _rules(top, mixture) and _on_time(top, mixture) and not mixture.is_crowded(top):
        return []
    found = resonance.find(series, mixture.wide) if comb.trace(series) else None
    if found is None or found.log_odds < FAINT / 2:
        return []
    rivals = [one for one in cycles if abs(one.loudest - found.u) < found.u / 2 or not one.stands]
    # A crowd of lines is no answer, however well it fits.
    answers = [one for one in rivals if one.stands and not mixture.is_crowded(one)]
    if answers and _lead(mixture, rivals, found.u) < CLEAR:
        return []
    series = series.with_y(mixture.without(rivals))
    record = comb.trace(series)
    if record is None or (own := beats.follow(record, found.u)) is None:
        return []
    # A season whose size varies has a resonance's spectrum too, but its beats keep its clock.
    has_a_clock = len(answers) == 1 and same_peak(answers[0].u, own.u)
    if has_a_clock and np.median(own.match) > WELL_SEEN and own.kept > FLATTENED:
        return []
    mixture.replace(rivals, own.values(series.t))
    return [Rough(own, series, np.array([found.u]), np.array([found.log_odds]), None, True)]


def _best(mixture: Mixture, loose: list[Line], top: float) -> Rough | None:
    """Of the comb's leading peaks, the one whose beats explain most."""
    series = mixture.series.with_y(mixture.without(loose))
    record = comb.trace(series)
    if record is None:
        return None
    views = [(comb.scan(record, mixture.wide.low, mixture.wide.high, top), None)]
    peaks = [(*_peaks(found), guide) for found, guide in [*views, *_bursts(mixture, top)]]
    least = max(FAINT, CONTENDS * max(log_odds.max(initial=0) for _, log_odds, _ in peaks))
    options = []
    if any(_rules(one, mixture) for one in mixture.cycles):
        least = max(least, CLEAR)
    elif not mixture.rest.plain and (events := _events(record, series, *peaks[0][:2])):
        return events
    for u, log_odds, guide in peaks:
        for k in np.flatnonzero(log_odds > least)[:CONTENDERS]:
            order = np.append(k, np.delete(np.arange(u.size), k))
            if own := beats.follow(record, u[k], guide):
                options.append(Rough(own, series, u[order], log_odds[order], guide))
    options = [one for one in options if _shows(one)] or options
    best = max(options, key=lambda one: one.beats.variance * one.log_odds[0], default=None)
    for one in options:  # a harmonic may have the higher odds, and is yet no rival
        if best and one.guide is best.guide and 0 < one.beats.variance < best.beats.variance:
            best.log_odds[best.u == one.u[0]] *= one.beats.variance / best.beats.variance
    return best


def _events(record: comb.Trace, series: Series, u: Array, log_odds: Array) -> Rough | None:
    """Beats too few or too uneven for the comb, but so plain that their own times can be judged."""
    if not 0 < log_odds.max(initial=0) < CLEAR or (own := beats.follow(record, u[0])) is None:
        return None
    rhythm = own.log_odds_of_rhythm - FAINT  # the price of their mean length and spread
    if rhythm < max(FAINT, log_odds[0]):
        return None
    return Rough(own, series, u, np.append(rhythm, log_odds[1:]), None)


def _shows(rough: Rough) -> bool:
    """Whether the beats bear out the comb, which also answers to the side lobes of a filter."""
    own, log_odds = rough.beats, rough.log_odds[0]
    is_seen, share = np.median(own.match) > WELL_SEEN, own.variance / rough.series.y.var()
    is_multiple = kinship.lone_harmonic(own.energy) == own.energy.argmax() + 1
    if is_multiple or abs(np.log(own.u / rough.u[0])) > 2 * APART:
        return False
    if log_odds < CLEAR:
        return bool(is_seen and (share > MOST or rough.guide is not None or own.log_odds_of_rhythm))
    usual = np.median(own.sizes) ** 2 / (np.mean(own.sizes**2) + 1e-300)  # spikes make a few large
    return bool(is_seen or share * usual > A_LOBE)


def _bursts(mixture: Mixture, top: float) -> Iterator[tuple[comb.Comb, comb.Trace]]:
    """Combs of the loudness of faster bands, if the rest comes in spikes.

    A heart's beats differ in shape and ride on a wandering baseline, but each is a burst.
    """
    rest = mixture.rest.data
    if np.mean(rest**4) < SPIKY * np.mean(rest**2) ** 2:
        return
    record = comb.trace(mixture.rest.series)
    low = max(mixture.wide.low, 2 * comb.LEAST_CYCLES)
    while record and 4 * BURST * low < record.seen.size and BURST * low < top:
        guide = record.loudness(BURST * low)
        found = comb.scan(guide, low, min(2.2 * low, mixture.wide.high))
        yield found._replace(log_odds=found.log_odds - FAINT / 2), guide  # one view of many
        low *= 2


def judge(rough: Rough, limits: Limits) -> tuple[list[Peak], float]:
    """As verdict.judge. The comb's odds are approximate, and so are tempered."""
    own, log_odds = rough.beats, np.minimum(rough.log_odds, rough.log_odds[0])
    none = float(expit(FAINT / 2 - log_odds[0]))
    chances = (1 - none) * softmax(log_odds / max(log_odds[0] / CLEAR, 1))
    u, width = np.append(rough.frequency, rough.u[1:]), np.hypot(own.width, rough.frequency - own.u)
    columns = zip(u.tolist(), chances.tolist(), strict=True)
    peaks = [Peak(at, float(width * at / own.u), chance, False) for at, chance in columns]
    # Waking runs early and late, and still keeps to the day. A count of samples is no such clock.
    place, odds = rounded(peaks[0].u, peaks[0].width, rough.series, limits._replace(step=None))
    if odds > 1:
        width = float(np.hypot(peaks[0].width, place - peaks[0].u))
        peaks[0] = Peak(place, width, peaks[0].probability, True)
    return peaks, none


def _on_time(cycle: Line, mixture: Mixture) -> bool:
    """A strict cycle can also be made to wander by lines close beside it."""
    beside = [one for one in mixture.cycles if 0 < abs(one.u - cycle.u) < NEIGHBOURS]
    finding = cycle.finding
    assert finding is not None
    return not beside and finding.timing.wander < ON_TIME and finding.local_margin > CLEAR


def _rules(cycle: Line, mixture: Mixture) -> bool:
    """Whether it is likely, and too large to be a side lobe."""
    return cycle.stands and cycle.values.var() > A_LOBE * mixture.series.y.var()


def _peaks(found: comb.Comb) -> tuple[Array, Array]:
    """Highest first, and none within APART of a higher one."""
    u, log_odds = found.u, found.log_odds.copy()
    kept: list[int] = []
    while len(kept) < 2 * CONTENDERS and np.isfinite(log_odds).any():
        kept.append(int(log_odds.argmax()))
        log_odds[np.abs(np.log(u / u[kept[-1]])) < APART] = -np.inf
    return u[kept], found.log_odds[kept]


def _related(cycle: Line, rough: Rough, is_loose: bool) -> bool:
    """Whether the strict cycle may be a harmonic of the rough one, or a multiple of it."""
    ratio = max(cycle.u / rough.u[0], rough.u[0] / cycle.u)
    # A faint hum that keeps time is near some harmonic by chance.
    is_large = cycle.values.var() > kinship.ALIKE * rough.beats.variance
    is_multiple = is_large and abs(ratio - round(ratio)) < APART
    is_near = ratio < kinship.BLURRED or abs(cycle.loudest - rough.u[0]) < rough.u[0] / 2
    return bool(is_near and (is_loose or is_multiple))


def _lead(mixture: Mixture, rivals: list[Line], u: float) -> float:
    """The log odds of one resonance at u against those strict cycles."""
    record = comb.trace(mixture.series.with_y(mixture.without(rivals)))
    rest = comb.trace(mixture.rest.series)
    assert record is not None and rest is not None
    strict = resonance.log_evidence(rest, u).max() - mixture.price(rivals)
    return float(resonance.log_evidence(record, u)[0] - resonance.PRICE - strict)


def _strict_stands(mixture: Mixture, rivals: list[Line], rough: Rough) -> bool:
    own, steady = rough.beats, [one for one in mixture.cycles if _on_time(one, mixture)]
    if own.variance < 2 * kinship.MATTERS * sum(one.values.var() for one in steady):
        return True  # it is what their curves missed, as at sharp edges
    near = [one for one in steady if one in rivals or abs(one.u - own.u) < own.u / 2]
    near = [one for one in near if kinship.LONE * one.values.var() > own.variance]
    if any(one.finding and one.finding.margin > rough.log_odds[0] for one in near):
        return True
    same = [one for one in rivals if abs(one.u / own.u - 1) < APART and one.finding]
    tones = [one for one in rivals if one.stands and one.loudest == one.u]
    tones = [one for one in tones if abs(one.u - own.u) < own.u / 2]
    if len(tones) > 1 and _lead(mixture, tones, own.u) < 0:  # they beat together
        return True
    if same and np.median(own.match) > WELL_SEEN:
        if own.kept > FLATTENED:  # unless its own check would leave nothing to report
            return any(one.stands for one in same)
    elif len(same) == 1 and same[0].finding and not same[0].finding.timing.rough:
        return True
    rest = comb.trace(mixture.rest.series)
    if not rivals or rest is None:
        return False
    # Each beat has a time and a size of its own, which take a share of any noise.
    free = min(2.5 * own.u / min(mixture.series.n, own.t.size), 0.5)
    lines = sum((line.parent or line) in rivals for line in mixture.lines)
    left = rest.band(own.u / 2, own.t.size).var() / max(1 - 3 * lines / (2 * own.u), 0.1)
    return bool(left < own.left / (1 - free))
