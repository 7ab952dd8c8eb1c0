"""The whole search: strict cycles first, then rough ones, which may take their place."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from trigreg.periods import groups, rough, scan, single
from trigreg.periods.backdrop import Backdrop
from trigreg.periods.finding import Finding
from trigreg.periods.limits import Limits, widened
from trigreg.periods.progress import SearchProgress
from trigreg.periods.rough import Rough
from trigreg.periods.series import Series
from trigreg.periods.several import Mixture
from trigreg.periods.trials import CLEAR, SAME_PEAK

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
    strongest = mixture.split(first, first.series) if first.margin > WORTH_FITTING else None
    if strongest:
        mixture.add(strongest)
    if strongest or rest.colour.gain:
        mixture.extend(progress, revisit=strongest is not first)
    if mixture.rest.colour.gain and (
        (top := _highest(rest, wide)) < FEW_CYCLES or mixture.has_aliases
    ):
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
    if wide == limits or limits.holds(_highest(inside.evidence.backdrop, wide)):
        return inside
    outside = single.best_cycle(series, wide, progress)
    if limits.holds(outside.u) or not outside.clear:
        return inside
    ratio = max(outside.u / inside.u, inside.u / outside.u)
    related = abs(ratio - round(ratio)) * min(inside.u, outside.u) < SAME_PEAK
    return outside if outside.margin > inside.margin + CLEAR * (-0.5 if related else 1) else inside


def _highest(backdrop: Backdrop, limits: Limits) -> float:
    white = Backdrop(backdrop.series, backdrop.common, degree=backdrop.degree)
    return float(scan.peaks(white, limits, 1, lambda done: None)[0][0])
