"""Whether a rough cycle explains a series better than the strict ones that were found for it."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, softmax

from trigreg.periods import beats, comb, kinship
from trigreg.periods.beats import Beats
from trigreg.periods.evidence import SOME
from trigreg.periods.lines import Line
from trigreg.periods.series import Series
from trigreg.periods.several import Mixture
from trigreg.periods.trials import CLEAR, NEIGHBOURS
from trigreg.periods.verdict import Peak
from trigreg_core import Array

ON_TIME = 0.01  # cycles: a strict one that wanders less is no part of a rough one
APART = 0.15  # the ratio, less 1, from which two rough frequencies are not the same
CONTENDERS, CONTENDS = 3, 0.3  # peaks of the comb that are followed, and their share of its best
WELL_SEEN = 0.8  # the usual match of beats whose times can be trusted
FLATTENED = 0.85  # the share of a beat that one strict curve must keep
SLOWER = 0.6  # times a rough cycle's frequency: a second one is sought below that


class Rough(NamedTuple):
    beats: Beats
    series: Series  # less the other cycles
    u: Array  # the peaks of the comb, with this cycle's first
    log_odds: Array

    def holds(self, u: float) -> bool:
        """Whether a strict cycle there would be a harmonic of this one, or a multiple."""
        own = self.beats
        multiple = kinship.blurred(own.u, np.array([u, own.spread]))
        return bool(multiple or kinship.blurred(u, np.array([own.u, own.spread])))


def best(mixture: Mixture, found: list[Rough]) -> Rough | None:
    """The best rough cycle, if there is one. The mixture then loses it, and what it replaces."""
    loose = [] if found else [one for one in mixture.cycles if not _on_time(one, mixture)]
    record = comb.trace(mixture.series.with_y(mixture.without(loose)))
    if record is None:
        return None
    top = SLOWER * found[-1].beats.u if found else np.inf
    u, log_odds = _peaks(comb.scan(record, mixture.wide.low, mixture.wide.high, top))
    contend = log_odds > max(CLEAR, CONTENDS * log_odds.max(initial=0))
    contend &= ~np.array([_is_ringing(own, mixture) for own in u], bool)
    followed = {k: beats.follow(record, u[k]) for k in np.flatnonzero(contend)[:CONTENDERS]}
    merits = {k: own.variance * log_odds[k] for k, own in followed.items() if own}
    if not merits:
        return None
    k = max(merits, key=lambda k: merits[k])
    rivals = [one for one in mixture.cycles if _related(one, u[k], one in loose)]
    series, own = mixture.series.with_y(mixture.without(rivals)), followed[k]
    if rivals != loose and (record := comb.trace(series)):
        own = beats.follow(record, u[k])
    if own is None or _strict_stands(mixture, rivals, own):
        return None
    mixture.replace(rivals, own.values(series.t))
    order = np.append(k, np.delete(np.arange(u.size), k))
    return Rough(own, series, u[order], log_odds[order])


def judge(rough: Rough) -> tuple[list[Peak], float]:
    """As verdict.judge. The comb's odds are approximate, and so are tempered."""
    own, log_odds = rough.beats, np.minimum(rough.log_odds, rough.log_odds[0])
    none = float(expit(CLEAR / 2 - log_odds[0]))
    chances = (1 - none) * softmax(log_odds / max(log_odds[0] / CLEAR, 1))
    u = np.append(own.u, rough.u[1:])
    columns = zip(u.tolist(), chances.tolist(), strict=True)
    return [Peak(at, own.width * at / own.u, chance, False) for at, chance in columns], none


def _is_ringing(u: float, mixture: Mixture) -> bool:
    """Sharp edges leave ripples at the frequency where their curve's harmonics stop."""
    sharp = [one for one in mixture.cycles if one.energy.size > 2 * SOME]
    return any(0.3 < u / (one.u * one.energy.size) < 2 for one in sharp)


def _on_time(cycle: Line, mixture: Mixture) -> bool:
    """A strict cycle can also be made to wander by lines close beside it."""
    beside = [one for one in mixture.cycles if 0 < abs(one.u - cycle.u) < NEIGHBOURS]
    finding = cycle.finding
    assert finding is not None
    return not beside and finding.timing.wander < ON_TIME and finding.local_margin > CLEAR


def _peaks(found: comb.Comb) -> tuple[Array, Array]:
    """Highest first, and none within APART of a higher one."""
    u, log_odds = found.u, found.log_odds.copy()
    kept: list[int] = []
    while len(kept) < 2 * CONTENDERS and np.isfinite(log_odds).any():
        kept.append(int(log_odds.argmax()))
        log_odds[np.abs(np.log(u / u[kept[-1]])) < APART] = -np.inf
    return u[kept], found.log_odds[kept]


def _related(cycle: Line, u: float, is_loose: bool) -> bool:
    """Whether the strict cycle may be a harmonic of the rough one, or a multiple of it."""
    ratio = max(cycle.u / u, u / cycle.u)
    if is_loose:
        return cycle.u > u / kinship.BLURRED
    return ratio < kinship.BLURRED and abs(ratio / round(ratio) - 1) < APART / round(ratio)


def _strict_stands(mixture: Mixture, rivals: list[Line], own: Beats) -> bool:
    same = [one for one in rivals if abs(one.u / own.u - 1) < APART and one.finding]
    if same and np.median(own.match) > WELL_SEEN:
        if own.kept > FLATTENED:
            return True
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
