"""The whole search: strict cycles first, then rough ones, which may take their place."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from trigreg.periods import groups, kinship, rough, scan, single, sinusoids
from trigreg.periods.backdrop import Backdrop
from trigreg.periods.finding import LITTLE, Finding
from trigreg.periods.limits import Limits, widened
from trigreg.periods.progress import SearchProgress
from trigreg.periods.rough import Rough
from trigreg.periods.series import Series
from trigreg.periods.several import Mixture
from trigreg.periods.trials import CLEAR, SAME_PEAK, SPACING

WORTH_FITTING = -1.0  # log odds of a first cycle, which may rise once others are fitted
BEAT_ROOM = 10.0  # widths of the values' bulk, that a beat may stand out from it
FEW_CYCLES = 100.0  # in a record; more stand out from any noise as they are


class Outcome(NamedTuple):
    mixture: Mixture
    rough: list[Rough]
    first: Finding  # the best single strict cycle


def find_cycles(series: Series, limits: Limits, progress: SearchProgress) -> Outcome:
    series, wide = groups.levelled(series), widened(series, limits)
    first = _first(series, limits, wide, progress)
    rest = replace(first.evidence.backdrop, series=replace(first.series, growth=0.0))
    mixture = Mixture(rest, limits, wide)
    is_worth_it = first.margin > WORTH_FITTING and not first.is_accident
    strongest = mixture.split(first, first.series) if is_worth_it else None
    if strongest:
        mixture.add(strongest)
    if strongest or rest.colour.gain:
        mixture.extend(progress, revisit=strongest is not first)
    if mixture.rest.colour.gain and not _says_it_all(mixture, first):
        top = _highest(rest, wide.low, wide.high)[0]
        if top < FEW_CYCLES or mixture.has_aliases:
            other = Mixture(rest, limits, wide)
            other.start_from_sinusoids(top)
            if other.lines and other.log_evidence > mixture.log_evidence + CLEAR / 2:
                other.extend(progress)
                mixture = other

    # What was wild beside a strict cycle may be the very beats of a rough one.
    whole = mixture if series.group is not None else mixture.moved_to(series.tamed(BEAT_ROOM))
    found = rough.find(whole)
    if found:
        whole.extend(progress, np.array([(one.beats.u, one.beats.spread) for one in found]))
    return Outcome(whole if found else mixture, found, first)


def _first(series: Series, limits: Limits, wide: Limits, progress: SearchProgress) -> Finding:
    """The best cycle in the range, unless it owes its place to one outside."""
    inside = single.best_cycle(series, limits, progress)
    if wide == limits or not _is_outdone(inside, limits, wide):
        return inside
    outside = single.best_cycle(series, wide, progress)
    if limits.holds(outside.u) or not outside.clear:
        return inside
    # A multiple of a period holds all of its curve, so a tie goes to the shorter.
    is_multiple = abs(outside.u - inside.u * round(outside.u / inside.u)) < SAME_PEAK
    lead = -CLEAR / 2 if is_multiple else CLEAR
    return outside if outside.margin > inside.margin + lead else inside


def _is_outdone(inside: Finding, limits: Limits, wide: Limits) -> bool:
    """Whether some sinusoid outside the range is stronger than any of the cycle's own within it."""
    backdrop, u = inside.evidence.backdrop, inside.u * (inside.waveform.energy.argmax() + 1)
    if not limits.holds(u):
        return True
    sides = (wide.low, limits.low - SAME_PEAK), (limits.high + SAME_PEAK, wide.high)
    own = _highest(backdrop, u - SPACING, u + SPACING)[1]
    return any(low < high and _highest(backdrop, low, high)[1] > own for low, high in sides)


def _says_it_all(mixture: Mixture, first: Finding) -> bool:
    """Whether one cycle leaves so little, or has so much detail, that no blend does better."""
    found = [one.finding for one in mixture.cycles if one.finding and one.finding.clear]
    if len(found) != 1 or not found[0].settled:
        return False
    energy, left = found[0].waveform.energy, mixture.rest.series.y.var() / mixture.series.y.var()
    is_richer = np.count_nonzero(energy > kinship.MATTERS * energy.sum()) > len(sinusoids.OPEN)
    is_whole = found[0] is first and energy.argmax() < 2 and left < LITTLE
    is_fast = found[0].u * mixture.series.usual_step > 0.5  # than the samples, and their noise
    return bool(is_whole or is_fast or (is_richer and not mixture.has_aliases))


def _highest(backdrop: Backdrop, low: float, high: float) -> tuple[float, float]:
    """The frequency and the height of the periodogram's top, against white noise."""
    white = Backdrop(backdrop.series, backdrop.common, degree=backdrop.degree)
    blocks = scan.periodogram(white, low, high, quick=True)
    return max((power.max(), u[power.argmax()]) for u, power in blocks)[::-1]
