"""The best strictly periodic component of a series."""

from dataclasses import replace
from typing import Any

import numpy as np

from trigreg.periods import quasi_periodic, scan
from trigreg.periods.component import (
    COMPARABLE,
    DECISIVE,
    LIKELY,
    MIN_ORDER,
    MINOR,
    STRONG,
    Component,
    Null,
)
from trigreg.periods.evidence import MIN_HOPE, USUAL_HARMONICS, Scorer
from trigreg.periods.harmonics import MAX_EXACT
from trigreg.periods.null_model import Noise, max_degree
from trigreg.periods.odds import assess
from trigreg.periods.scan import FEW_HARMONICS
from trigreg_core import Array

CHANCE_SHARE = 1.5  # over a line's half width: what its highest ordinate seldom exceeds
LONE_SHARE = 0.667  # of a curve's evidence; a high harmonic with more is a tone of its own
PULSE_MARGIN = 1.3  # the period P / m holds 1 / m of a narrow pulse, so it needs that much more
# The changes over the record that are tried for the logarithm of a cycle's size.
GROWTHS = np.array([-4, -2, -1, 1, 2])
MAX_FADING_CYCLES = 40  # with more, broad lines show a cycle that fades


def best(null: Null, report: scan.Report, is_thorough: bool) -> Component:
    """Scan, refine and score.

    A cycle can pass for red noise, and red noise can hide a cycle. So a thorough search starts
    from white noise too. It also lets a cycle whose size varies fade or grow.
    """
    noise = null.scorer.noise
    found = settle(null, null.scorer, scan.shortlist(null.scorer, report, locally=True))
    if not is_thorough:
        return found
    if found.support < DECISIVE and found.excess > 1:
        found = max(found, _fading(null, found), key=lambda one: one.rank)

    def left(one: Component) -> Any:
        """The variance that it leaves. Its own would mislead, if the trend cancels much of it."""
        return np.var(null.y - one.values)

    is_modest = found.support < DECISIVE or left(found) > (1 - MINOR) * null.y.var()
    if is_modest and (noise.degree or not noise.is_white):
        white = Scorer(null.y, Noise(null.series, noise.jitter, degree=1), null.prior)
        other = settle(null, white, scan.shortlist(white, report, locally=False))
        loser, found = sorted([other, found], key=lambda one: (one.support > STRONG, one.rank))
        if loser.support > STRONG:  # of two that are sure, the one that leaves less comes first
            found, loser = sorted([found, loser], key=left)
        found = replace(found, trials=np.append(found.trials, loser.trials))
    return found


def within(null: Null, broad: Component) -> Component | None:
    """A strict cycle that holds more of a quasi-periodic one than chance would allow.

    The highest ordinate of a line of half width w, in cycles per record, holds about 1 / w of it.
    """
    lines = Scorer(broad.values, Noise(null.series, degree=2), null.prior)
    peak = scan.highest_peaks(lines, 0.5 / null.series.step, 1).u
    trial = lines.refine(lines.start(peak, 1), average=False)
    by_chance = np.maximum(CHANCE_SHARE / (broad.line_width * peak), COMPARABLE)
    if not np.any(lines.explained(trial) > by_chance):
        return None
    found = settle(null, null.scorer, null.scorer.polish(null.scorer.start(peak, USUAL_HARMONICS)))
    return found if found.support > LIKELY else None


def settle(null: Null, scorer: Scorer, field: Array) -> Component:
    """The leader of these trials, with the harmonics that it needs and noise fitted beside it."""
    field = scorer.enrich(field)
    if field["log_odds"][0] > MIN_HOPE:
        noise = null.models.best(scorer.curve(field).values)
        scorer = Scorer(null.y, noise, null.prior)
        close, behind = np.split(field, [scan.contenders(field)])
        field = np.append(scorer.enrich(scorer.polish(close)), behind)
    found = assess(null, scorer, field)
    shorter = _shortest(found)
    if shorter is not found:  # it has the evidence of its multiple, or its own if that is more
        own = assess(null, scorer, shorter.trials)
        odds, support = max(own.log_odds, found.log_odds), max(own.support, found.support)
        found = replace(own, log_odds=odds, support=support)
    if found.u < quasi_periodic.MIN_REPEATS and found.power.argmax() > 1:
        # Of so many periods and harmonics, one will match two or three stretches of slow noise.
        return replace(found, log_odds=found.log_odds - DECISIVE, support=found.support - DECISIVE)
    return found


def refitted(component: Component, scorer: Scorer, rivals: Array, count: int) -> Component:
    """At the best of the first `count` rivals, when those are scored again."""
    first, rest = np.split(rivals, [count])
    leader, *_ = trials = np.append(scorer.polish(first), rest)
    curve = scorer.curve(trials)
    return replace(
        component,
        u=leader["u"],
        width=leader["width"] * np.sqrt(component.excess),
        values=curve.values,
        variance=curve.values.var(),
        power=curve.power,
        scorer=scorer,
        trials=trials,
    )


def _shortest(component: Component) -> Component:
    """At a shorter period, if that explains much of its curve.

    A common multiple of two periods fits both, so it beats either alone. Its true rival is the
    pair. Taking the shorter period out first lets the rest compete in the next round: as further
    harmonics of the multiple, or as a cycle of its own. Only a curve whose largest harmonic is not
    its first is suspect.
    """
    prior, u = component.scorer.prior, component.u
    lines = u * np.arange(1, component.power.size + 1)
    evidence = component.power * component.scorer.noise.wave_energy(lines)
    lone = lines[(evidence > LONE_SHARE * evidence.sum()) & (lines > u * FEW_HARMONICS)]
    if prior.wide.holds(lone).any():  # a faint tone where the noise is low, such as mains hum
        tone = component.scorer.start(lone, USUAL_HARMONICS)
        return refitted(component, component.scorer, tone, 1)
    if component.power.argmax() == 0:
        return component
    curve = Scorer(component.values, Noise(prior.series), prior)
    high = min(u * (component.power.size + 1), prior.wide.high)
    peaks = scan.highest_peaks(curve, high, scan.MIN_PEAKS).u
    rivals = curve.polish(curve.start(np.append(peaks, u), FEW_HARMONICS))
    order = rivals["u"] / u
    rivals["harmonics"] = np.maximum(component.power.size / order, USUAL_HARMONICS)
    is_fit = curve.explained(rivals) > np.maximum(COMPARABLE, PULSE_MARGIN / order)
    rivals = rivals[is_fit & (order > MIN_ORDER)]
    return _shortest(refitted(component, component.scorer, rivals, 1)) if rivals.size else component


def _fading(null: Null, steady: Component) -> Component:
    """The same cycle, with a size that falls or rises exponentially."""
    growths = GROWTHS[np.abs(GROWTHS) <= steady.u / 2]  # a faster one is a single event
    if not 2 <= steady.u <= MAX_FADING_CYCLES or null.series.n * steady.power.size > MAX_EXACT:
        return steady
    trials = np.repeat(steady.trials[:1], growths.size)
    trials["growth"] = growths
    white = Scorer(null.y, Noise(null.series, degree=max_degree(null.series)), null.prior)
    return settle(null, steady.scorer, steady.scorer.polish(white.polish(trials)))
