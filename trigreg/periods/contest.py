"""From a series to scored frequencies: scan, keep the best, look again more closely."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from trigreg.periods import scan
from trigreg.periods.background import Background, explain
from trigreg.periods.evidence import Curve, Evidence, Trials
from trigreg.periods.limits import Limits
from trigreg.periods.series import Series
from trigreg.smoothing.model import outliers
from trigreg_core import Array

# The effort: so many samples times trials in each heat, within the least and the most trials.
PEAKS = (12_000, 4, 300)
SECOND_HEAT = (3_000, 3, 50)
FINALISTS = (1_000, 4, 24)
DIVIDED = (5_000, 2, 12)  # peaks that are tried as a harmonic of a longer period
FEW, SOME, MANY = 4, 10, 64  # harmonics: in the first heat, in the final, and at most
SAMPLES_A_HARMONIC = 6  # for going beyond SOME
MOST_NUMBERS = 8_000_000  # samples times harmonics, which bounds the memory
WORTHWHILE = 3.0  # the gain in log odds for which the harmonics are doubled
CONTENDING = 10.0  # log odds behind the leader, within which a trial is looked at closely
DECISIVE = 30.0  # log odds for which a second scan could add nothing
MULTIPLES = np.array([2, 3, 1 / 2, 1 / 3])
SIDESTEPS = np.array([-0.7, -0.35, 0.35, 0.7])  # a sharp curve has several tops on one peak
CHANGES_OF_LEAD = 3

Report = Callable[[float], None]


@dataclass(frozen=True)
class Outcome:
    evidence: Evidence
    trials: Trials  # best first
    harmonics: int  # that the best needs
    curve: Curve  # of the best
    log_odds_of_none: float  # on the scale of the trials' odds
    wild: Array  # the samples that were set aside


def run(series: Series, limits: Limits, favourites: Array, report: Report) -> Outcome:
    """`favourites` are frequencies that reach the final whatever the scan says."""
    tame = series.tamed()
    nothing, share = explain(tame)
    # Slow noise can hide a cycle, and a cycle can pass for slow noise. So start from both.
    starts = [nothing] if nothing.plain else [nothing, Background(tame, nothing.floor)]
    heats = []
    for number, background in enumerate(starts):
        evidence = Evidence(background, limits)
        stage = _stage(report, 0.7 * number / len(starts), 0.7 / len(starts))
        heats.append((evidence, _heats(evidence, favourites, stage)))
    evidence, trials = max(
        heats, key=lambda heat: heat[0].background.log_evidence + heat[1].log_mass[0]
    )
    field = Trials.join(*(heat[1] for heat in heats))
    curve = evidence.curve(trials[0], _usual(series))
    report(0.75)

    beside = explain(tame, curve.values)[0]
    wild = _wild(series, beside, trials.u[0], curve)
    kept, values = series.subset(~wild), curve.values[~wild]
    if wild.any() or (kept.y != tame.y).any():
        nothing, share = explain(kept)
        beside = explain(kept, values)[0]
    evidence = Evidence(beside, limits)
    field = evidence.climb(field, _usual(series))
    changed = wild.any() or beside.shape not in [start.shape for start in starts]
    margin = beside.log_evidence + field.log_mass.max() - nothing.log_evidence
    if changed and margin < DECISIVE:
        more = _heats(evidence, favourites, _stage(report, 0.8, 0.1))
        field = Trials.join(field, more)
    report(0.9)
    trials, harmonics = _final(evidence, field)
    if harmonics <= SOME:
        close = trials.log_mass > trials.log_mass[0] - CONTENDING
        trials = Trials.join(evidence.allow_for_events(trials[close], harmonics), trials[~close])
        trials = trials.best(len(trials))
    none = nothing.log_evidence - share - beside.log_evidence
    report(1.0)
    curve = evidence.curve(trials[0], harmonics)
    return Outcome(evidence, trials, harmonics, curve, none, wild)


def _stage(report: Report, start: float, length: float) -> Report:
    return lambda done: report(start + length * done)


def _effort(rule: tuple[int, int, int], series: Series) -> int:
    work, least, most = rule
    return min(max(work // series.n, least), most)


def _most(series: Series) -> int:
    return max(min(MANY, MOST_NUMBERS // series.n), FEW)


def _usual(series: Series) -> int:
    return min(SOME, _most(series))


def _heats(evidence: Evidence, favourites: Array, report: Report) -> Trials:
    """Many peaks with few harmonics, then the better ones with more."""
    series = evidence.background.series
    found = scan.Scan(evidence.background, evidence.limits, _effort(PEAKS, series), report)
    trials = evidence.climb(evidence.start(found.peaks), FEW, steps=2)
    trials = trials.best(_effort(SECOND_HEAT, series))
    longer = _fundamentals(evidence, found.strongest[: _effort(DIVIDED, series)])
    others = evidence.start(np.concatenate([longer, trials.u[:2] / 2, favourites]))
    trials = evidence.climb(Trials.join(trials, others), _usual(series), steps=2)
    trials = trials.best(_effort(FINALISTS, series))
    return evidence.weigh(trials, _usual(series)).best(len(trials))


def _fundamentals(evidence: Evidence, peaks: Array) -> Array:
    """For each peak, the u / m whose first harmonics stand out most when they are added up."""
    background, limits, found = evidence.background, evidence.limits, []
    t, weighted = background.series.t, background.weighted(background.data)
    counts = np.arange(1, scan.MAX_HARMONIC + 1)
    for peak in peaks:
        u = peak / counts[1:]
        u = u[(u >= limits.low) & (u <= limits.high)]
        if u.size == 0:
            continue
        energy = scan.harmonic_energies(t, weighted, u) / (weighted @ weighted + 1e-300)
        mean = np.maximum(np.cumsum(energy, axis=1) / counts, 1)
        # The log likelihood ratio for so many energies having that mean, and not 1.
        score = counts * (mean - 1 - np.log(mean))
        found.append(u[score.max(axis=1).argmax()])
    return np.array(found)


def _final(evidence: Evidence, field: Trials) -> tuple[Trials, int]:
    """The leader gets all the harmonics it needs, and meets its multiples on equal terms."""
    series = evidence.background.series
    usual = _usual(series)
    field = field.best(_effort(FINALISTS, series))
    field = _polish(evidence, field, usual).best(len(field))
    harmonics = usual
    for _ in range(CHANGES_OF_LEAD):
        leader, harmonics = _with_enough_harmonics(evidence, field[0], usual)
        entries = [leader, field[1:]]
        for multiple in MULTIPLES:
            own = int(np.clip(harmonics * multiple, usual, _most(series)))
            own = own if series.n >= SAMPLES_A_HARMONIC * usual else usual
            trial = evidence.start(leader.u / multiple)
            trial = replace(trial, energy=leader.energy[: len(trial)])
            entries.append(_polish(evidence, trial, own, leader.log_mass[0]))
        if series.n < scan.BLOCK:
            beside = evidence.climb(evidence.start(leader.u + SIDESTEPS), usual, steps=3)
            entries.append(_polish(evidence, beside.best(2), usual, leader.log_mass[0]))
        if harmonics > usual:
            close = field[1:][field.log_mass[1:] > field.log_mass[0] - CONTENDING]
            entries.append(_polish(evidence, close, harmonics))
        field = Trials.join(*entries).best(2 * len(field) + MULTIPLES.size)
        if abs(field.u[0] - leader.u[0]) < 1:
            break
    return field, harmonics


def _polish(evidence: Evidence, trials: Trials, harmonics: int, lead: float = -np.inf) -> Trials:
    """Choose each trial's prior; those in contention then climb under it, and are weighed anew."""
    trials = evidence.weigh(evidence.climb(trials, harmonics), harmonics)
    close = trials.log_mass > max(lead, trials.log_mass.max(initial=-np.inf)) - CONTENDING
    better = evidence.weigh(evidence.climb(trials[close], harmonics, steps=2), harmonics)
    return Trials.join(better, trials[~close])


def _with_enough_harmonics(evidence: Evidence, trial: Trials, harmonics: int) -> tuple[Trials, int]:
    series = evidence.background.series
    most = min(_most(series), series.n // SAMPLES_A_HARMONIC)
    while harmonics < most:
        more = min(2 * harmonics, most)
        richer = evidence.weigh(trial, more)
        if richer.log_odds[0] < trial.log_odds[0] + WORTHWHILE:
            break
        trial, harmonics = _polish(evidence, richer, more), more
    return trial, harmonics


def _wild(series: Series, background: Background, u: float, curve: Curve) -> Array:
    """Samples far from the curve and from their neighbours in phase, as smooth() tells them."""
    slow = background.steady_part(background.series.y - curve.values)
    theta, weights = 2 * np.pi * (u * series.t % 1), 1 / background.white
    left = max(1 - curve.dof / series.n, 0.1)
    return outliers.far_from_both(series.y - slow, theta, weights, curve.values, 0 * theta, left)
