"""Iterative prewhitening: find the best component, take it out, and search what is left."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from trigreg.periods import cleaning, groups, quasi_periodic, scan, strict
from trigreg.periods.component import (
    COMPARABLE,
    FAINT_SHARE,
    LIKELY,
    MINOR,
    NOTICEABLE,
    STRONG,
    Component,
    Null,
    total_variance,
)
from trigreg.periods.cycles import distinct_cycles
from trigreg.periods.evidence import Scorer
from trigreg.periods.limits import Limits, widened
from trigreg.periods.null_model import Noise, NoiseModels
from trigreg.periods.odds import assess
from trigreg.periods.prior import FrequencyPrior
from trigreg.periods.series import Series
from trigreg_core import Array

MAX_COMPONENTS = 14
MAX_FRUITLESS = 3  # components that add no cycle, or only a faint one; then the search ends
MAX_ALIASED_COVERAGE = 0.7  # if gaps leave less, plain sinusoids get a start of their own
MAX_SINUSOIDS = 6


class Decomposition(NamedTuple):
    """The periodic components of a series."""

    series: Series  # with y transformed, and with its outliers replaced
    variance: float  # of y as it was searched, to which the components' variances compare
    found: list[Component]
    runner_up: Component  # the best that is left, which was not taken out
    outliers: int


def decompose(series: Series, limits: Limits, report: scan.Report) -> Decomposition:
    """All the components, in the order in which they were found."""
    series = cleaning.stabilized(groups.levelled(series))
    prior = FrequencyPrior(series, limits, widened(series, limits))
    null = Null(cleaning.winsorized(series.y), prior)
    null, best = _without_shocks(null, _best(null, report, True), report)
    null, best, outliers = _without_outliers(series, null, best)
    first, series, variance = null, null.series, null.y.var()
    found, best, null = _prewhiten(null, best, report)
    if not any(limits.holds(one.u) for one in [*found, best]):  # the candidates must lie inside
        best = strict.best(Null(null.y, replace(null.prior, wide=limits)), report, False)
    sizes = sorted(one.variance for one in found if not one.line_width)
    if series.coverage < MAX_ALIASED_COVERAGE and sum(sizes[:-1]) > NOTICEABLE * variance:
        modes = _sinusoids(first, replace(found[0], line_width=0.0))
        if len(modes) > 1 and _log_evidence(first, modes) > _log_evidence(first, found):
            found = modes
    if total_variance(found) < COMPARABLE * variance:
        found += _bursts(null, found)
    return Decomposition(series, variance, found, best, outliers)


def _prewhiten(
    null: Null, best: Component, report: scan.Report
) -> tuple[list[Component], Component, Null]:
    """The components from `best` on, the last one proposed, and the null model of the rest."""
    variance = null.y.var()
    found: list[Component] = []
    while best.support > LIKELY and len(found) < MAX_COMPONENTS:
        found, rest = _backfit([*found, best], null.y - best.values)
        prior = replace(null.prior, found=tuple(one.u for one in found if not one.line_width))
        null = Null(rest, prior)
        fruitful = sum(one.variance > FAINT_SHARE * variance for one in distinct_cycles(found))
        if len(found) - fruitful >= MAX_FRUITLESS:
            break
        best = _best(null, report, rest.var() > MINOR * variance)
    return found, best, null


def _best(null: Null, report: scan.Report, is_thorough: bool) -> Component:
    """The best component of either kind.

    A row of broad lines can cover several strict cycles at once, and so beat any one of them.
    So a strict cycle is taken first if it beats broad lines at its own frequency, and holds most
    of the line that covers it. So is a sure one of a customary period, such as a day.
    """
    found = strict.best(null, report, is_thorough)
    is_customary = null.prior.is_customary(found.u, found.width)
    is_plain = (found.is_coherent or is_customary) and found.support > STRONG
    broad = None if is_plain and found.excess == 1 else quasi_periodic.best(null)
    if broad is None:
        return found
    order = min(round(found.u * (found.power.argmax() + 1) / broad.u), broad.power.size)
    holds_its_line = is_customary or found.power.max() > broad.power[order - 1] / 2
    if (is_plain and holds_its_line) or found.rank > broad.rank:
        return found
    return (broad.support > LIKELY and strict.within(null, broad)) or broad


def _without_outliers(series: Series, null: Null, best: Component) -> tuple[Null, Component, int]:
    """The first cycle scored on the values as they are, but for outliers; and their number.

    If that costs it most of its evidence, the noise has long tails, and y stays winsorized.
    """
    outliers = 0
    for _ in range(2):  # outliers distort the first curve, which then shows only some of them
        if best.line_width or best.support < -STRONG:
            break
        own, count = cleaning.cleaned(series, best)
        if np.array_equal(own.y, null.y):
            break
        cleaned = Null(own.y, replace(null.prior, series=own))
        scorer = Scorer(own.y, replace(best.scorer.noise, series=own), cleaned.prior)
        rescored = strict.settle(
            cleaned, scorer, scan.ranked(scorer, best.trials[: scan.SHORTLIST])
        )
        needed = min(best.support - LIKELY, STRONG) if best.support > LIKELY else STRONG / 2
        if rescored.support < needed:
            break
        null, best, outliers = cleaned, rescored, count
        if not count:
            break
    return null, best, outliers


def _without_shocks(null: Null, best: Component, report: scan.Report) -> tuple[Null, Component]:
    """The values without their spikes and level shifts, if that shows a better component."""
    if best.support < STRONG and cleaning.has_shocks(null.scorer):
        calm = Null(cleaning.without_shocks(null.scorer), null.prior)
        other = _best(calm, report, True)
        if other.support > max(best.support, LIKELY) + STRONG / 2:
            return calm, other
    return null, best


def _sinusoids(null: Null, template: Component) -> list[Component]:
    """A second decomposition, into plain sinusoids: the highest peak each time.

    Between gaps, the harmonics of a wrong alias of one cycle can fit the aliases of another.
    """
    series, prior, rest = null.series, null.prior, null.y
    white = Noise(series, null.scorer.noise.jitter)
    found: list[Component] = []
    while len(found) < MAX_SINUSOIDS:
        scorer = Scorer(rest, white, prior)
        peaks = scan.highest_peaks(scorer, prior.wide.high, scan.MIN_PEAKS).u
        newest = strict.refitted(template, scorer, scorer.start(peaks, 1), peaks.size)
        if newest.trials["log_odds"][0] < STRONG:
            break
        found, rest = _backfit(*_backfit([*found, newest], rest - newest.values))
    noise, assessed = NoiseModels(series, rest).best(), []
    for one in found:
        scorer = Scorer(rest + one.values, noise, prior)
        assessed.append(assess(Null(scorer.y, prior), scorer, scorer.polish(one.trials)))
    return [one for one in assessed if one.support > LIKELY]


def _log_evidence(null: Null, found: list[Component]) -> float:
    """Roughly that of y with all these components: of what they leave, less Schwarz's penalty."""
    rest, penalty = null.y - sum(one.values for one in found), np.log(null.series.n)
    lines = sum(np.count_nonzero(one.power > rest.var() / null.series.n) + 1 for one in found)
    return Null(rest, null.prior).scorer.log_evidence - penalty * lines


def _bursts(null: Null, found: list[Component]) -> list[Component]:
    """A cycle of bursts, unless it is only the noise that follows a strict cycle."""
    bursts = quasi_periodic.of_bursts(null) if cleaning.has_shocks(null.scorer) else None
    if bursts is None or bursts.support < STRONG:
        return []
    # Bursts within a factor e^2 of such a cycle's frequency count as its harmonics or multiples.
    is_known = any(one.is_coherent and abs(np.log(one.u / bursts.u)) < 2 for one in found)
    return [] if is_known else [bursts]


def _backfit(found: list[Component], rest: Array) -> tuple[list[Component], Array]:
    """Each strict component fitted again with the others taken out, under the latest noise."""
    newest = found[-1]
    if len(found) == 1 or newest.line_width:
        return found, rest
    noise = newest.scorer.noise
    tried = 1 if noise.series.is_dense else scan.MIN_PEAKS  # aliases may change places
    for k, one in enumerate(found):
        if not one.line_width and newest.variance > FAINT_SHARE * one.variance:
            scorer = Scorer(rest + one.values, noise, one.scorer.prior)
            found[k] = strict.refitted(one, scorer, one.trials, tried)
            rest = scorer.y - found[k].values
    return found, rest
